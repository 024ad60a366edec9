"""A rule that forecasts correlated yields, and a plant on which to try a reader's numbers."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from yieldbook._checked import About, Level, Share, Within, YieldCV, YieldMean, require_between
from yieldbook.models import ExampleCase, Line, Rule, State, tune_rule

_Correlation = Annotated[float, Within(0, 0.9)]


@dataclass(frozen=True, kw_only=True)
class ForecastRule(Rule):
    """The damped rule, with a forecast of each coming yield in place of the mean yield.

    The forecast for the k-th arrival keeps `persistence`**k of the last yield's distance from the
    mean. With no persistence this is the `Rule`.
    """

    yield_mean: Share
    persistence: _Correlation = 0

    shifts = True

    def __call__(self, state: State) -> Any:
        position, surprise = state.stock, state.last_yield - self.yield_mean
        for order in state.open_orders:
            surprise = self.persistence * surprise
            position = position + (self.yield_mean + surprise) * order
        wanted = self.yield_mean * self.order(position, state.position_sd)
        return wanted / (self.yield_mean + self.persistence * surprise)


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
        return Line(
            demand=self.demand,
            yield_model=self.yield_rate,
            lead_time=self.lead_time,
            yield_correlation=self.yield_correlation,
        )

    def policy(self) -> Rule:
        """Return the rule with these numbers. A missing base stock is set on the case's seed."""
        kind = partial(ForecastRule, yield_mean=self.yield_mean, persistence=self.persistence)
        given: Any = {"factor": self.damping / self.yield_mean, "risk_weight": self.risk_weight}
        if self.base_stock is None:
            return tune_rule(self.line(), *self.unit_costs, kind=kind, seed=self.seed, **given)
        return kind(base_stock=self.base_stock, **given)


def tune_forecast_rule(
    line: Line, holding_cost: float, backorder_cost: float, *, seed: int = 1
) -> Rule:
    """Return the best `ForecastRule` whose persistence is the line's correlation."""
    kind = partial(ForecastRule, yield_mean=line.yield_mean, persistence=line.yield_correlation)
    return tune_rule(line, holding_cost, backorder_cost, kind=kind, periods=100_000, seed=seed)
