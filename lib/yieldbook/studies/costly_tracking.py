"""Which orders are worth a tracking fee (Dettenbach 2015, chapter 4).

The solver is `yieldbook.models.pipeline`. Here are the thesis's comparison of three policies,
and a simple rule that the thesis leaves open.
"""

import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from math import inf, sqrt
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from yieldbook._checked import About, Checked, NonNegative, Within, require
from yieldbook.models import Rule, UnstableError, cost_per_sd, safety_factor
from yieldbook.models.pipeline import (
    CapWarning,
    Pipeline,
    PipelineCase,
    Solution,
    State,
    evaluate,
    require_solvable,
    solve,
)

_Tracking = Literal["never", "always", "choice"]
_Charge = Literal["period", "order"]


@dataclass(frozen=True, kw_only=True)
class Case(PipelineCase):
    """A `PipelineCase` whose orders can be tracked for a fee."""

    lead_time: Annotated[int, Within(1, 20), About("time from order to arrival", "periods")]

    _THESIS_CAP = 10

    def pipeline(self, tracking: _Tracking, fee: float = 0) -> Pipeline:
        """Return the case as the solver takes it. The fee is for each tracked order."""
        return self._pipeline(tracking=tracking, fee=fee)

    def _check_memory(self) -> None:
        require_solvable(self.pipeline("never"), self.pipeline("choice"))

    @property
    def _per_period(self) -> float:
        """The share of a cost that falls to one period."""
        return 1 - (self.discount or 0)

    @property
    def _tolerance(self) -> float:
        """The thesis's accuracy, in whatever unit the costs have."""
        return 1e-3 * min(self.unit_costs)

    @cached_property
    def _untracked(self) -> Solution:
        self._check_memory()  # Refuse now, not after a long solve of this smaller problem.
        return self._solve("never", 0)

    def _solve(self, tracking: _Tracking, fee: float) -> Solution:
        with warnings.catch_warnings(action="ignore", category=CapWarning):
            return solve(self.pipeline(tracking, fee), tolerance=self._tolerance)


def best_policy(case: Case, tracking: _Tracking, fee: float = 0) -> Solution:
    """Return the best policy that tracks "never", "always" or by "choice" (equation 21).

    Its cost is right to within `error_bound`, which is a thousandth of the smaller unit cost if
    rounding allows. `binding_caps` says whether the case's `order_cap` binds; there is no warning.
    """
    return case._untracked if tracking == "never" else case._solve(tracking, fee)


def always_cost(case: Case, fee: float, charge: _Charge = "period") -> float:
    """Return the least cost of tracking everything, with the fee due each "period" or "order".

    With a discount, it is infinite if orders do not repay their fee, so that backorders pile up for ever.
    """
    if require("charge", charge, _Charge) == "order":
        try:
            return best_policy(case, "always", fee).cost
        except UnstableError:
            if not case.discount or not fee:
                raise
            return inf
    return best_policy(case, "always").cost + require("fee", fee, NonNegative) / case._per_period


@dataclass(frozen=True)
class BreakEven:
    """The fee c* at which tracking everything costs `never_cost`, and the best choice there."""

    fee: float
    never_cost: float
    flexible: Solution

    @property
    def gain_percent(self) -> float:
        """What choosing order by order saves: the thesis's ΔV."""
        return 100 * (1 - self.flexible.cost / self.never_cost) if self.never_cost else 0.0


def break_even(case: Case, charge: _Charge = "period") -> BreakEven:
    """Return an entry of Table 4-2. Its fee is charged each "period"; the other way is "order".

    >>> case = Case(demand_pmf=[0, 0, 1], yield_mean=0.8, lead_time=2,
    ...             holding_cost=1, backorder_cost=19, discount=0.9)
    >>> found = break_even(case)
    >>> round(found.fee, 1), round(found.gain_percent, 1)
    (1.4, 13.8)
    """
    fee = break_even_fee(case, charge)
    return BreakEven(fee, best_policy(case, "never").cost, best_policy(case, "choice", fee))


def break_even_fee(case: Case, charge: _Charge = "period") -> float:
    """Return c* alone, without solving for the flexible policy. It is 0 if news saves nothing.

    With a discount and a fee by the order, the cost of tracking everything jumps where its policy
    changes. The fee is then one at which that cost crosses the other, which can be at a jump.
    """
    require("charge", charge, _Charge)
    never = best_policy(case, "never").cost
    saving = never - always_cost(case, 0)
    if saving <= 2 * case._tolerance:
        return 0.0
    fee = case._per_period * saving
    if charge == "period":
        return fee

    def excess(fee: float) -> float:
        return min(always_cost(case, fee, "order") - never, never)

    # This ends: at a fee high enough nothing is ordered, and backorders pile up.
    while excess(fee) < 0:
        fee *= 2
    return brentq(excess, 0, fee, xtol=case._per_period * case._tolerance)


def _order_variance(pipeline: Pipeline) -> float:
    """Return the variance of the output of an order that meets mean demand on average."""
    first = pipeline.yields[0]
    return first.variance * (pipeline.demand.mean / first.mean) ** 2


def worth_of_tracking(state: State, order: NDArray[np.int64] | int) -> NDArray[np.float64]:
    """Estimate what tracking this order saves, from the newsvendor's cost of a normal error.

    Only the risk in the first period of the lead time is counted.

    >>> case = Case(demand_pmf=[0, 0, 1], yield_mean=0.8, lead_time=1,
    ...             holding_cost=1, backorder_cost=9)
    >>> round(float(worth_of_tracking(case.pipeline("choice").state(0, [0]), 5)), 2)
    2.17
    """
    pipeline = state.pipeline
    price = cost_per_sd(pipeline.holding_cost, pipeline.backorder_cost)
    rest = state.position_sd**2 + _order_variance(pipeline)
    rest = rest + (pipeline.lead_time + 1) * pipeline.demand.variance
    own = pipeline.yields[0].variance * np.square(order)
    return pipeline.lead_time * price * (np.sqrt(rest + own) - np.sqrt(rest))


@dataclass(frozen=True, kw_only=True)
class SimpleRule(Checked):
    """Order by a linear rule, and track if `weight` times the worth is above the fee.

    `order` and `track` are what `evaluate` and `replay` take.
    """

    order: Rule
    weight: NonNegative

    def track(self, state: State) -> NDArray[np.bool_]:
        placed = state.pipeline._decide(self.order, None, state)[0]
        return self.weight * worth_of_tracking(state, placed) > state.pipeline.fee


@dataclass(frozen=True)
class PricedRule:
    """A simple rule and its exact cost."""

    rule: SimpleRule
    cost: float


def best_simple_rule(
    case: Case, fee: float, *, weight: float = 0.75, factor: float = 1
) -> PricedRule:
    """Return the simple rule with a searched base stock.

    The search starts at the newsvendor's level, and stops at one that beats four steps each way.
    The default `weight` and `factor` are the best on the thesis's cases at lead times 1 and 2.
    """
    pipeline = case.pipeline("choice", fee)
    periods = case.lead_time + 1
    spread = sqrt(periods * (pipeline.demand.variance + _order_variance(pipeline)))
    step = max(round(spread / 4), 1) / 2
    best = round((periods * pipeline.demand.mean + safety_factor(*case.unit_costs) * spread) / step)

    def rule(steps: int) -> SimpleRule:
        return SimpleRule(order=Rule(factor=factor, base_stock=steps * step), weight=weight)

    @cache
    def cost(steps: int) -> float:
        own, tolerance = rule(steps), case._tolerance
        with warnings.catch_warnings(action="ignore", category=CapWarning):
            return evaluate(
                pipeline, own.order, own.track, tolerance=tolerance, method="reduced"
            ).cost

    while cost(rival := min(range(best - 4, best + 5), key=cost)) < cost(best) - case._tolerance:
        best = rival
    return PricedRule(rule(best), cost(best))
