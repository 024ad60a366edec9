"""A case with all-or-nothing yield, for the exact solver or for simulation."""

from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass
from math import ceil
from typing import Annotated, Literal

import numpy as np
from scipy import stats

from yieldbook._checked import (
    About,
    BackorderCost,
    Checked,
    CriticalRatio,
    HoldingCost,
    Seed,
    Share,
    Within,
    require,
    require_between,
)
from yieldbook._errors import InputError
from yieldbook.models import DemandPMF, Discrete, Fixed, Line, OrderCap, order_cap_for, whole_demand
from yieldbook.models.pipeline import Pipeline, require_solvable
from yieldbook.models.pipeline._model import Discount
from yieldbook.studies.yield_information._rules import LeadTime

_Demand = Literal["poisson", "geometric", "binomial"]
_StockCap = Annotated[int, Within(1, 1_000_000)]
_MOST_WORK = 4 * 10**9
"""States times possible demands. A larger problem takes more than some minutes."""


@dataclass(frozen=True, kw_only=True)
class Case(Checked):
    """A stock whose orders are lost whole, if at all, in the first period of the lead time.

    Costs are a period's, and no cap binds but one that is given. A `discount` takes the thesis's
    definition of a cost, and its caps.
    """

    demand_pmf: DemandPMF
    yield_mean: Annotated[Share, About("probability that an order survives")]
    lead_time: Annotated[LeadTime, About("time from order to arrival", "periods")]
    holding_cost: HoldingCost
    backorder_cost: BackorderCost
    discount: Discount = None
    order_cap: OrderCap = None
    stock_cap: Annotated[
        _StockCap | None,
        About("largest stock or backlog; without it, the chapter chooses", "units", advanced=True),
    ] = None
    seed: Seed = 1

    def _check(self) -> None:
        if not (demand := self.demand.mean):
            raise InputError("demand_pmf must give some probability to a demand above 0.")
        odds = self.backorder_cost / self.holding_cost
        require_between("backorder_cost / holding_cost", odds, 1e-9, 1e9)
        if self.discount and not self.order_cap:
            cap = order_cap_for(self.demand_pmf, self.yield_mean, usual=15)
            object.__setattr__(self, "order_cap", cap)
        elif self.order_cap and (supply := self.order_cap * self.yield_mean) <= demand:
            raise InputError(
                f"order_cap times yield_mean must be above the mean demand, {demand:.4g}, not "
                f"{supply:.4g}: backorders would grow without end."
            )

    def _check_memory(self) -> None:
        # A fresh context has the whole machine's memory, so that a sweep runs fewer cases at once
        # and does not simulate one that it could solve.
        if Context().run(self.method) == "exact":
            require_solvable(self.pipeline(True), self.pipeline(False))
        elif not self.discount:
            self.require_tame()
        # Even an exact page tunes OPT by simulation, and the tuner takes a yield CV of up to 5.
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

    @property
    def demand(self) -> Discrete:
        """The distribution that `demand_pmf` lists or names."""
        return whole_demand(self.demand_pmf)

    @property
    def critical_ratio(self) -> float:
        """The ratio b / (b + h)."""
        return self.backorder_cost / (self.backorder_cost + self.holding_cost)

    def line(self, informed: bool) -> Line:
        """Return the case for simulation, with no caps and no rounding."""
        risk = Discrete((1 - self.yield_mean, self.yield_mean))
        yields = [risk] + [Fixed(1)] * (self.lead_time - 1)
        return Line(
            demand=self.demand,
            yield_model=yields,
            lead_time=self.lead_time,
            informed=informed,
            receive_first=False,
        )

    def pipeline(self, informed: bool) -> Pipeline:
        """Return the case for the exact solver."""
        stock_cap = self.stock_cap
        if self.discount:
            if self.order_cap is None:
                raise InputError(
                    "demand_pmf is too large for the solver. Count it in larger units."
                )
            # Both of the thesis's pairs of caps are in this ratio.
            stock_cap = stock_cap or ceil(10 * self.order_cap / 3)
        return Pipeline(
            demand=self.demand,
            yields=self.line(informed).yield_model,
            holding_cost=self.holding_cost,
            backorder_cost=self.backorder_cost,
            discount=self.discount,
            order_cap=self.order_cap,
            stock_cap=stock_cap,
            tracking="always" if informed else "never",
        )


def thesis_case(demand: _Demand, yield_mean: float, lead_time: int, critical_ratio: float) -> Case:
    """Return a case of section 3.6.1. The demand's cut-off tail is spread evenly over the rest.

    >>> from yieldbook.models.pipeline import solve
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
