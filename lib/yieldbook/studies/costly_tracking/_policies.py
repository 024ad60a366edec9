"""A case, its three best policies, and the fee at which two of them break even."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Annotated, Literal

from scipy.optimize import brentq

from yieldbook._checked import (
    About,
    BackorderCost,
    Checked,
    HoldingCost,
    NonNegative,
    Share,
    Within,
    require,
)
from yieldbook._errors import InputError
from yieldbook.models import (
    DemandPMF,
    Discrete,
    Fixed,
    OrderCap,
    UnstableError,
    order_cap_for,
    whole_demand,
)
from yieldbook.models.pipeline import CapWarning, Pipeline, Solution, require_solvable, solve
from yieldbook.models.pipeline._model import Discount

_Tracking = Literal["never", "always", "choice"]
_Charge = Literal["period", "order"]


@dataclass(frozen=True, kw_only=True)
class Case(Checked):
    """A stock whose orders survive their first period whole, or not at all.

    Costs are a period's, and no cap binds but an `order_cap` that is given. A `discount` takes the
    thesis's definition of a cost, and its cap on orders.
    """

    demand_pmf: DemandPMF
    yield_mean: Annotated[Share, About("probability that an order survives")]
    lead_time: Annotated[int, Within(1, 20), About("time from order to arrival", "periods")]
    holding_cost: HoldingCost
    backorder_cost: BackorderCost
    discount: Discount = None
    order_cap: OrderCap = None

    def _check(self) -> None:
        if self.discount and not self.order_cap:
            if (cap := order_cap_for(self.demand_pmf, self.yield_mean, usual=10)) is None:
                raise InputError(
                    "demand_pmf is too large for the solver. Count it in larger units."
                )
            object.__setattr__(self, "order_cap", cap)
        supply = (self.order_cap or inf) * self.yield_mean
        if supply <= (demand := whole_demand(self.demand_pmf).mean):
            raise InputError(
                f"order_cap times yield_mean is {supply:g}, and must be above the mean of "
                f"demand_pmf, {demand:g}. Otherwise backorders grow for ever."
            )

    def pipeline(self, tracking: _Tracking, fee: float = 0) -> Pipeline:
        """Return the case as the solver takes it. The fee is for each tracked order."""
        first = Discrete((1 - self.yield_mean, self.yield_mean))
        return Pipeline(
            demand=whole_demand(self.demand_pmf),
            yields=[first] + [Fixed(1)] * (self.lead_time - 1),
            holding_cost=self.holding_cost,
            backorder_cost=self.backorder_cost,
            discount=self.discount,
            order_cap=self.order_cap,
            tracking=tracking,
            fee=fee,
        )

    def _check_memory(self) -> None:
        require_solvable(self.pipeline("never"), self.pipeline("choice"))

    @property
    def _per_period(self) -> float:
        """The share of a cost that falls to one period."""
        return 1 - (self.discount or 0)

    @property
    def _tolerance(self) -> float:
        """The thesis's accuracy, in whatever unit the costs have."""
        return 1e-3 * min(self.holding_cost, self.backorder_cost)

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
    return fee if charge == "period" else _fee_per_order(case, never, fee)


def _fee_per_order(case: Case, never: float, guess: float) -> float:
    def excess(fee: float) -> float:
        return min(always_cost(case, fee, "order") - never, never)

    # This ends: at a fee high enough nothing is ordered, and backorders pile up.
    while excess(guess) < 0:
        guess *= 2
    return brentq(excess, 0, guess, xtol=case._per_period * case._tolerance)
