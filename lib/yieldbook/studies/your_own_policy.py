"""A rule that forecasts correlated yields, and a plant on which to try a reader's numbers."""

from dataclasses import dataclass, replace
from math import exp, inf, log
from typing import Annotated, Any

import numpy as np
from scipy.optimize import minimize

from yieldbook._checked import (
    About,
    Checked,
    Floats,
    Level,
    Number,
    Positive,
    Share,
    Within,
    YieldCV,
    YieldMean,
    require_between,
)
from yieldbook.models import ExampleCase, Line, State, UnstableError, simulate, starting_rule

_Correlation = Annotated[float, Within(0, 0.9)]


@dataclass(frozen=True, kw_only=True)
class ForecastRule(Checked):
    """The damped rule, with a forecast of each coming yield in place of the mean yield.

    The forecast for the k-th arrival keeps `persistence`**k of the last yield's distance from the
    mean. With no persistence this is the `Rule` whose factor is `damping` / `yield_mean`.
    """

    yield_mean: Share
    damping: Positive
    base_stock: Level
    risk_weight: Number = 0
    persistence: _Correlation = 0

    def __call__(self, state: State) -> Any:
        position, surprise = state.stock, state.last_yield - self.yield_mean
        for order in state.open_orders:
            surprise = self.persistence * surprise
            position = position + (self.yield_mean + surprise) * order
        gap = self.base_stock + self.risk_weight * state.position_sd - position
        return self.damping * np.maximum(gap, 0) / (self.yield_mean + self.persistence * surprise)


@dataclass(frozen=True, kw_only=True)
class Case(ExampleCase):
    """A plant with a beta yield, and the numbers of a `ForecastRule` for it.

    Each period: receive, order, meet demand.
    """

    damping: Annotated[
        float, Within(0.1, 1.5), About("share of the gap that an order is to close")
    ] = 1
    risk_weight: Annotated[
        float, Within(-2, 4), About("rise of the target with the open orders' risk")
    ] = 0
    persistence: Annotated[
        _Correlation, About("share of a yield's surprise that the policy expects in the next")
    ] = 0
    base_stock: Annotated[
        Level | None, About("the target without risk; if blank, the best one", "units")
    ] = None
    yield_mean: YieldMean = 0.5
    yield_cv: YieldCV = 0.3
    yield_correlation: Annotated[_Correlation, About("correlation of successive yields")] = 0
    lead_time: Annotated[int, Within(1, 52), About("time from order to arrival", "periods")] = 5

    def _check(self) -> None:
        require_between("demand_cv", self.demand_cv, 0.01, 2)
        require_between("yield_mean", self.yield_mean, 0.01, 1)
        require_between("yield_cv", self.yield_cv, 0, 0.8)
        super()._check()

    def line(self) -> Line:
        return self._line(lead_time=self.lead_time, yield_correlation=self.yield_correlation)

    def policy(self) -> ForecastRule:
        """Return the rule with these numbers. A missing base stock is set on the case's seed."""
        rule = ForecastRule(
            yield_mean=self.yield_mean,
            damping=self.damping,
            base_stock=self.base_stock or 0,
            risk_weight=self.risk_weight,
            persistence=self.persistence,
        )
        if self.base_stock is not None:
            return rule
        costs = self.holding_cost, self.backorder_cost
        return with_best_base_stock(self.line(), rule, *costs, seed=self.seed)[0]


def with_best_base_stock(
    line: Line,
    rule: ForecastRule,
    holding_cost: float,
    backorder_cost: float,
    *,
    periods: int = 1_000_000,
    seed: int = 1,
) -> tuple[ForecastRule, float]:
    """Return the rule at its best base stock, with its cost there. The line must have backorders.

    A higher base stock raises every stock by as much, so the best is a quantile of one run.
    """
    stock = simulate(line, periods, policy=replace(rule, base_stock=0), seed=seed).stock
    level = -float(np.quantile(stock, holding_cost / (holding_cost + backorder_cost)))
    cost = np.maximum(holding_cost * (stock + level), -backorder_cost * (stock + level)).mean()
    return replace(rule, base_stock=level), float(cost)


def tune_forecast_rule(
    line: Line, holding_cost: float, backorder_cost: float, *, seed: int = 1
) -> ForecastRule:
    """Search the damping and the risk weight, with the line's correlation as the persistence."""
    costs = holding_cost, backorder_cost
    start = starting_rule(replace(line, yield_correlation=0), *costs)

    def best(point: Floats, periods: int) -> tuple[ForecastRule, float]:
        rule = ForecastRule(
            yield_mean=line.yield_mean,
            damping=exp(point[0]),
            base_stock=0,
            risk_weight=point[1],
            persistence=line.yield_correlation,
        )
        return with_best_base_stock(line, rule, *costs, periods=periods, seed=seed)

    def cost(point: Floats) -> float:
        try:
            return best(point, 100_000)[1]
        except UnstableError:
            return 1e200

    first = np.array([log(start.factor * line.yield_mean), start.risk_weight])
    simplex = [first, first - (0.4, 0), first + np.array([0, 0.8])]
    options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": inf, "maxfev": 20}
    return best(minimize(cost, first, method="Nelder-Mead", options=options).x, 1_000_000)[0]
