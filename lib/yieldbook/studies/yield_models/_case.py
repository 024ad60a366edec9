"""A plant with its fitted yield model, and the costs that need no recursion."""

from dataclasses import dataclass
from functools import cached_property
from math import hypot, log, sqrt
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from yieldbook import models
from yieldbook._checked import (
    About,
    NonNegative,
    Positive,
    Rare,
    YieldMean,
    require,
    require_between,
)
from yieldbook._errors import InputError
from yieldbook.models import Law, Rule, YieldModel

_Name = Literal[
    "proportional",
    "binomial",
    "additive",
    "all-or-nothing",
    "uniform",
    "interrupted-geometric",
    "random-capacity",
    "decreasing",
    "increasing",
]
_WHOLE = ("binomial", "uniform", "interrupted-geometric")


@dataclass(frozen=True, kw_only=True)
class Case(models.ExampleCase):
    """A stock with no lead time, and a yield model fitted at the usual batch.

    The binomial, all-or-nothing and interrupted geometric models have one parameter, so they fit
    `yield_mean` alone. The uniform model has none: half of a batch is good on average.

    >>> case = Case(yield_model="decreasing")
    >>> round(float(case.model.mean(25)), 6), round(float(case.model.variance(25)), 6)
    (20.0, 16.0)
    """

    yield_model: Annotated[_Name, About("how good output depends on the batch")] = "proportional"
    yield_mean: YieldMean = 0.8
    yield_cv: Annotated[
        NonNegative, About("CV of the usual batch's good output", example="0.2")
    ] = 0.2
    order_cost: Annotated[
        Positive,
        Rare("for the economic batch only", "per batch", label="Set-up cost"),
    ] = 100

    def _check(self) -> None:
        ratio = self.backorder_cost / self.holding_cost
        require_between("backorder_cost / holding_cost", ratio, 0.01, 1000)
        most = 1e6 if self.yield_model in _WHOLE else 1e12
        require_between("demand_mean", self.demand_mean, 1e-6, most)
        require_between("demand_cv", self.demand_cv, 0, 3)
        require_between("yield_mean", self.good_share, 0.01, 1)
        if self.model.mean(1e6 * self.usual_batch) <= self.demand_mean * (1 + 1e-6):
            raise InputError(
                f"No batch gives more than demand_mean under this {self.yield_model} yield_model, "
                "so backorders would grow without end. Raise yield_mean or yield_cv."
            )
        if self._spread < 1e-5 * self.demand_mean:
            raise InputError(
                "demand_cv must be at least 1e-05 when the yield is certain. With nothing random, "
                f"order {self.demand_mean / self.good_share:g} each period, at no cost."
            )

    @property
    def good_share(self) -> float:
        """The mean share of the usual batch that is good: `yield_mean`, if the model uses it."""
        return 0.5 if self.yield_model == "uniform" else self.yield_mean

    @property
    def usual_batch(self) -> float:
        """The batch whose mean output is a period's mean demand; whole if units are counted."""
        batch = self.demand_mean / self.good_share
        return float(max(round(batch), 1)) if self.yield_model in _WHOLE else batch

    @cached_property
    def model(self) -> YieldModel:
        """The fitted model. A loss, a capacity or a time of change has a gamma law."""
        name, mean, batch = self.yield_model, self.yield_mean, self.usual_batch
        if name == "binomial":
            return models.Binomial(mean)
        if name == "all-or-nothing":
            return models.AllOrNothing(mean)
        if name == "uniform":
            return models.DiscreteUniform()
        if name == "interrupted-geometric" and mean == 1:
            return models.Proportional(models.Fixed(1))
        if name == "proportional" or mean == 1:
            return models.Proportional(self.yield_rate)
        if name == "interrupted-geometric":
            failure = brentq(
                lambda p: (1 - p) * -special.expm1(batch * special.log1p(-p)) / p - mean * batch,
                1e-30,
                1,
                xtol=1e-30,
            )
            return models.InterruptedGeometric(failure)
        if name == "additive":
            return models.Additive(self._change_after(0, 1))
        if name == "random-capacity":
            return models.RandomCapacity(self._change_after(1, 0))
        if name == "decreasing":
            return models.Decreasing(1, mean / 2, self._change_after(1, mean / 2))
        return models.Increasing(mean / 2, 1, self._change_after(mean / 2, 1))

    def _change_after(self, early: float, late: float) -> Law:
        """Fit N, where the first N units yield at the early rate and the rest at the late one."""
        share = (self.yield_mean - late) / (early - late)
        per_cv = self.yield_mean / abs(early - late)

        def law(cv: float) -> Law:
            def excess(size: float) -> float:
                return 1 - share - _shortfall(models.Gamma(size, size * cv), 1.0)

            size = brentq(excess, share / 2, 1e9) if excess(1e9) > 0 else 1e9
            return models.Gamma(size, size * cv)

        def yield_cv(cv: float) -> float:
            return sqrt(models.RandomCapacity(law(cv)).variance(1)) / per_cv

        widest = min(3.0, sqrt(15 / -log(1 - share)))  # keeps the mean of N within reach
        if self.yield_cv > (most := yield_cv(widest)):
            raise InputError(
                f"yield_cv must be at most {most:.3g} for {self.yield_model} yield with a "
                f"yield_mean of {self.yield_mean:g}, not {self.yield_cv:g}."
            )
        if self.yield_cv <= yield_cv(1e-4):
            return models.Fixed(share * self.usual_batch)
        unit = law(brentq(lambda cv: yield_cv(cv) - self.yield_cv, 1e-4, widest))
        return models.Gamma(unit.mean * self.usual_batch, unit.sd * self.usual_batch)

    @property
    def line(self) -> models.Line:
        """The plant, for the simulator."""
        return models.Line(demand=self.demand, yield_model=self.model, lead_time=0)

    @property
    def newsvendor_level(self) -> float:
        """The best stock to have before demand, if this period were the last."""
        return float(self.demand.quantile(self.critical_ratio))

    @property
    def _spread(self) -> float:
        grain = 0.5 if self.yield_model in _WHOLE else 0
        return hypot(self.demand.sd, sqrt(self.model.variance(self.usual_batch)), grain)


def _shortfall(law: Law, level: Any) -> Any:
    """Return E[(level - X)^+]."""
    return level * law.cdf(level) - law.partial_moment(level, 1)


def period_cost(case: Case, available: ArrayLike) -> Any:
    """Return a period's mean cost, given the stock after the delivery. Dettenbach's (1).

    >>> float(period_cost(Case(demand_cv=0), 18))
    38.0
    """
    level = np.asarray(available, dtype=float)
    left = _shortfall(case.demand, level)
    return case.holding_cost * left + case.backorder_cost * (left + case.demand_mean - level)


def best_rule(case: Case, factor: float | None = None, periods: int = 200_000) -> Rule:
    """Return the rule of least simulated cost, among all rules or those with this factor.

    >>> round(best_rule(Case(yield_cv=0), factor=1.25).base_stock)  # the newsvendor's 26.6
    27
    """
    require("case", case, Case)
    search: Any = {"factor": factor, "risk_weight": 0, "periods": periods, "seed": case.seed}
    return models.tune_rule(case.line, *case.unit_costs, **search)


def rule_cost(case: Case, rule: Rule, periods: int = 1_000_000) -> models.Estimate:
    """Simulate a rule's cost a period, on other random numbers than `best_rule` tunes it on."""
    require("case", case, Case)
    runs = models.simulate(case.line, periods, policy=rule, seed=case.seed + 1)
    return runs.cost(None, *case.unit_costs)


def _steady_cost(case: Case, batch: ArrayLike) -> Any:
    """Return the mean cost of a batch's cycle over its mean length, if demand is steady."""
    mean = np.maximum(case.model.mean(batch), 1e-100)
    stock = (mean + case.model.variance(batch) / mean) / 2
    return case.order_cost * case.demand_mean / mean + case.holding_cost * stock


def economic_batch(case: Case) -> float:
    """Return the batch of least order and holding cost, were demand steady and never short.

    Where output has a ceiling, the cost can fall for ever. The batch is then one so large that
    starting more gains nothing.

    >>> round(economic_batch(Case(yield_mean=0.5, yield_cv=0, order_cost=10)), 3)
    40.0
    """
    classic = sqrt(2 * case.order_cost * case.demand_mean / case.holding_cost)
    low, high = classic / 10, 100 * (classic / case.good_share + case.usual_batch)
    for _ in range(5):
        batches = np.geomspace(low, high, 201)
        costs = _steady_cost(case, batches)
        best = int(np.argmax(costs <= costs.min() * (1 + 1e-14)))
        low, high = batches[max(best - 1, 0)], batches[min(best + 1, 200)]
    return float(np.floor(high + 0.501) if case.yield_model in _WHOLE else batches[best])


def economic_batch_cost(case: Case) -> float:
    """Return the order and holding cost a period of starting `economic_batch` units at a time.

    Units that are started and lost cost nothing in themselves.

    >>> round(economic_batch_cost(Case(yield_mean=0.5, yield_cv=0, order_cost=10)), 3)
    20.0
    """
    return float(_steady_cost(case, economic_batch(require("case", case, Case))))
