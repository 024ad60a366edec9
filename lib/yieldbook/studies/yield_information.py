"""The value of real-time yield information (Dettenbach 2015, chapter 3).

The exact solver is `yieldbook.models.pipeline`. Equation numbers are the thesis's.
"""

from collections.abc import Sequence
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import ceil, sqrt
from typing import Annotated, Any, Literal

import numpy as np
from scipy import stats

from yieldbook._checked import (
    CriticalRatio,
    Rare,
    Seed,
    Within,
    require,
    require_between,
    require_cost_ratio,
)
from yieldbook._errors import InputError
from yieldbook.models import Discrete, Fixed, Law, Line, Normal, TruncatedNormal
from yieldbook.models.pipeline import Pipeline, PipelineCase, require_solvable, solve

_Demand = Literal["poisson", "geometric", "binomial"]
_LeadTime = Annotated[int, Within(1, 1_000)]
_MOST_WORK = 4 * 10**9
"""States times possible demands. A larger problem takes more than some minutes."""


@dataclass(frozen=True, kw_only=True)
class Case(PipelineCase):
    """A `PipelineCase`, for the exact solver or for simulation."""

    stock_cap: Annotated[
        Annotated[int, Within(1, 1_000_000)] | None,
        Rare("largest stock or backlog; without it, the chapter chooses", "units"),
    ] = None
    seed: Seed = 1

    _THESIS_CAP = 15

    def _check(self) -> None:
        if not self.demand.mean:
            raise InputError("demand_pmf must give some probability to a demand above 0.")
        require_cost_ratio(*self.unit_costs, most=1e9)
        super()._check()

    def _check_memory(self) -> None:
        # A fresh context has the whole machine's memory, so that a sweep runs fewer cases at once
        # and does not simulate one that it could solve.
        if Context().run(self.method) == "exact":
            require_solvable(self.pipeline(True), self.pipeline(False))
        elif not self.discount:
            self.require_tame()
        # Even an exact page tunes OPT by simulation, and below this the yield's CV passes 5.
        require_between("yield_mean", self.yield_mean, 0.039, 1)

    def require_tame(self) -> None:
        """Refuse a case whose cost comes from events that a simulation would seldom meet."""
        if self.yield_mean < 0.2 or not 1e-4 <= self.backorder_cost / self.holding_cost <= 1e4:
            raise InputError(
                "This case is too large to solve exactly. To simulate it, yield_mean must be at least "
                "0.2, and backorder_cost from 0.0001 to 10,000 times holding_cost."
            )

    def method(self) -> Literal["exact", "simulated"]:
        """Say "exact" if the solver fits in the free memory and takes some minutes at most."""
        with suppress(InputError):
            blind = self.pipeline(False)
            if blind.states * int(np.count_nonzero(self.demand.probabilities)) <= _MOST_WORK:
                require_solvable(self.pipeline(True), blind)
                return "exact"
        return "simulated"

    def line(self, informed: bool) -> Line:
        """Return the case for simulation, with no caps and no rounding."""
        return _line(self.demand, self._yields, informed)

    def pipeline(self, informed: bool) -> Pipeline:
        """Return the case for the exact solver."""
        # Both of the thesis's pairs of caps are in this ratio.
        usual = ceil(10 * self.order_cap / 3) if self.discount and self.order_cap else None
        tracking = "always" if informed else "never"
        return self._pipeline(stock_cap=self.stock_cap or usual, tracking=tracking)


def _line(demand: Law, yields: Sequence[Law], informed: bool) -> Line:
    lead_time = len(yields)
    return Line(
        demand=demand,
        yield_model=yields,
        lead_time=lead_time,
        informed=informed,
        receive_first=False,
    )


def thesis_case(demand: _Demand, yield_mean: float, lead_time: int, critical_ratio: float) -> Case:
    """Return a case of section 3.6.1. The demand's cut-off tail is spread evenly over the rest.

    >>> case = thesis_case("poisson", yield_mean=0.9, lead_time=1, critical_ratio=0.9)
    >>> [round(solve(case.pipeline(informed)).cost, 1) for informed in (True, False)]
    [40.7, 44.4]
    """
    law, top, order_cap = {
        "poisson": (stats.poisson(2), 6, 15),
        "geometric": (stats.geom(1 / 3, loc=-1), 12, 15),
        "binomial": (stats.binom(24, 0.5), 18, 36),
    }[require("demand", demand, _Demand)]
    ratio = require("critical_ratio", critical_ratio, CriticalRatio)
    return Case(
        demand_pmf=law.pmf(np.arange(top + 1)) + law.sf(top) / (top + 1),
        yield_mean=yield_mean,
        lead_time=lead_time,
        holding_cost=1,
        backorder_cost=ratio / (1 - ratio),
        discount=0.9,
        order_cap=order_cap,
    )


RATIOS = 0.85, 0.9, 0.95, 0.99
"""The critical ratios b / (b + h), with h = 1, at which each case of section 3.6 is run."""

SMALL_CASES: list[tuple[Any, float, int]] = [
    (demand, yield_mean, lead_time)
    for demand, longest in (("poisson", 4), ("geometric", 4), ("binomial", 3))
    for yield_mean, lead_time in product((0.9, 0.94, 0.98), range(1, longest + 1))
]
"""The rows of Table 3-4, as the first arguments of `thesis_case`."""

LARGE_CASES = list(product((0.2, 0.4), (0.1, 0.2, 0.3, 0.4), (1, 5, 10, 30)))
"""Those of Table 3-5, as the first arguments of `large_line`."""


def large_line(
    demand_cv: float, yield_cv: float, lead_time: int, informed: bool = False, risk: int = 1
) -> Line:
    """Return a line of Table 3-5: a demand near 20, and a yield near 0.5 in the period `risk`.

    Both are normal before they are truncated, demand at zero and the yield to [0, 1].
    """
    rate = TruncatedNormal(0.5, 0.5 * yield_cv)
    yields = [rate if age == risk else Fixed(1) for age in range(1, lead_time + 1)]
    return _line(TruncatedNormal(20, 20 * demand_cv, high=1e6), yields, informed)


def mult_base_stock(demand: Discrete | Normal, lead_time: int, critical_ratio: float) -> float:
    """Return the base stock that would be best with perfect yield (equation 15).

    >>> mult_base_stock(Discrete([0.5, 0.5]), lead_time=1, critical_ratio=0.7)
    1.0
    """
    periods = require("lead_time", lead_time, _LeadTime) + 1
    ratio = require("critical_ratio", critical_ratio, CriticalRatio)
    if isinstance(demand, Normal):
        return float(Normal(periods * demand.mean, sqrt(periods) * demand.sd).quantile(ratio))
    if not isinstance(demand, Discrete) or demand.values is not None:
        raise InputError("demand must be a Discrete law on 0, 1, 2, …")
    chances = np.array(demand.probabilities) / sum(demand.probabilities)
    total = reduce(np.convolve, [chances] * periods)
    return float(Discrete(tuple(total)).quantile(ratio))


@dataclass(frozen=True, kw_only=True)
class ReorderRule:
    """At a position of `reorder_point` or less, order up to `base_stock`. `cost` is a period's."""

    reorder_point: int
    base_stock: int
    cost: float


def best_reorder_rule(
    demand: Discrete, lead_time: int, holding_cost: float, backorder_cost: float, order_cost: float
) -> ReorderRule:
    """Return the (s, S) rule of least mean cost under perfect yield, where no policy does better.

    >>> best = best_reorder_rule(Discrete([0, 1]), 1, 1, backorder_cost=99, order_cost=8)
    >>> best.reorder_point, best.base_stock, round(best.cost, 4)
    (1, 5, 3.5)
    """
    pipeline = Pipeline(
        demand=demand,
        yields=[Fixed(1)] * require("lead_time", lead_time, _LeadTime),
        holding_cost=holding_cost,
        backorder_cost=backorder_cost,
        order_cost=order_cost,
        tracking="always",
    )
    best = solve(pipeline, tolerance=1e-6 * min(holding_cost, backorder_cost))
    ordering = best.table(least=0).query("order > 0")
    base_stock = int((ordering["position"] + ordering["order"]).max())
    below = np.arange(int(ordering["position"].max()), base_stock)
    point = below[best.order(pipeline.state(below, [0] * lead_time)) > 0].max()
    return ReorderRule(reorder_point=int(point), base_stock=base_stock, cost=best.cost)
