"""Policies: what one sees, what it may answer, and the rule that the studies use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from yieldbook._checked import Checked, Floats, Level, NonNegative, Number, Within
from yieldbook._errors import InputError

ENDLESS = 1e100
"""A stock or an order of this size has grown without bound."""


class UnstableError(InputError):
    """The stock drifts away under a policy, which therefore has no long-run cost."""


class State:
    """What is known at a decision. Its arrays have one shape, with an entry for each run.

    stock: the net stock, which is negative while units are owed.
    open_orders: oldest first. Each counts what is left of it after the losses seen so far.
    position, position_sd: the stock plus the open orders' mean output, and that output's deviation.
    last_yield: in a simulation, the yield rate of the last order that has shown it, or the mean.
    period: in a simulation, the number of periods since the run started.
    """

    stock: NDArray[Any]
    open_orders: Sequence[NDArray[Any]]
    position: Floats
    position_sd: Floats
    last_yield: Floats
    period: NDArray[np.int64]


Policy = Callable[[State], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class Rule(Checked):
    """Order `factor` times the gap from the inventory position up to a target.

    The target is `base_stock` plus `risk_weight` standard deviations of the open orders' output.
    Nothing is ordered while the gap is below `least_gap`, which makes an (s, S) rule.

    >>> float(Rule(factor=0.5, base_stock=100, risk_weight=1).order(position=80, position_sd=10))
    15.0
    """

    factor: Annotated[float, Within(above=0, most=ENDLESS)]
    base_stock: Level
    risk_weight: Number = 0
    least_gap: NonNegative = 0

    shifts: ClassVar[bool] = False
    """A subclass that can be tuned sets this itself: a higher base stock only raises its stock."""

    def order(self, position: ArrayLike, position_sd: ArrayLike = 0) -> Any:
        """Return the quantity to order, with no rounding."""
        gap = self.base_stock + self.risk_weight * np.asarray(position_sd) - np.asarray(position)
        return self.factor * np.where(gap >= self.least_gap, gap, 0)

    def __call__(self, state: State) -> Any:
        # The deviation is dear to work out on the exact solver's millions of states.
        needed = self.risk_weight or type(self) is not Rule
        return self.order(state.position, state.position_sd if needed else 0)


def orders_of(policy: Policy, state: State) -> Floats:
    """Return a policy's order for each entry of the state, or say what is wrong with it."""
    if not callable(policy):
        raise InputError(f"policy must be a Rule or a function of the state, not {policy!r}.")
    try:
        wanted = policy(state)
    except (ValueError, TypeError) as error:
        if not any(sign in str(error) for sign in ("truth value of an array", "Python scalar")):
            raise
        raise InputError(
            "The policy takes the state's arrays for single numbers, but they have an entry for "
            "each run. Write np.where(condition, a, b) for `if`, np.maximum and np.minimum for "
            "max and min, & and | for `and` and `or`, and numpy's functions for math's."
        ) from error
    return checked_orders(wanted, state.stock.shape)


def checked_orders(wanted: ArrayLike, shape: tuple[int, ...]) -> Floats:
    orders = np.asarray(wanted)
    if orders.dtype.kind not in "biuf" or orders.shape not in (shape, ()):
        found = f"the shape {orders.shape}" if orders.ndim else repr(wanted)
        raise InputError(
            f"A policy must return numbers in the shape of state.stock, {shape}, not {found}. "
            "End it with `return orders.reshape(state.stock.shape)`."
        )
    if not np.isfinite(most := orders.max(initial=0)):
        raise InputError(
            f"A policy must return finite orders, not {most}: NaN and infinity come from a "
            "division by zero or the root of a negative. Guard it, as in x / np.maximum(y, 1e-9)."
        )
    if (least := orders.min(initial=0)) < 0:
        raise InputError(
            f"A policy must not return a negative order, such as {least:g}. "
            "Write np.maximum(orders, 0)."
        )
    if most >= ENDLESS:
        raise UnstableError("The orders grow without bound: this policy is unstable.")
    return np.full(shape, orders, dtype=float)
