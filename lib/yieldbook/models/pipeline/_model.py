"""The problem and its states."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, prod
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from yieldbook._checked import Checked, Flag, Floats, NonNegative, Positive, Share, Within
from yieldbook._errors import InputError
from yieldbook.models import _policy
from yieldbook.models._laws import Law, _Atoms

Whole = NDArray[np.int64]
Policy = Callable[[Any], ArrayLike]
"""A function of a `State`, which may use what this module adds to it."""
LARGEST_CAP = 2_000
OrderCap = Annotated[int, Within(1, LARGEST_CAP)]
_StockCap = Annotated[int, Within(1, 1_000_000)]


def atoms(law: Law, name: str) -> tuple[Floats, Floats]:
    """Return the values of a discrete law, and their probabilities."""
    if not isinstance(law, _Atoms):
        raise InputError(f"{name} must be Discrete, Empirical or Fixed, not {law!r}.")
    return law._table


def nearest(quantity: ArrayLike) -> Whole:
    """Round to whole units, halves up. The margin is for halves that are not exact in binary."""
    return np.floor(np.asarray(quantity) + (0.5 + 1e-9)).astype(np.int64)


@dataclass(frozen=True, kw_only=True)
class Pipeline(Checked):
    """A stock whose open orders pass through one random yield in each period of the lead time.

    Each period: order, receive the oldest open order, meet demand, and pay for the stock or the
    backorders. All quantities are whole, and what survives a period is rounded.

    yields: a discrete law of the yield rate for each period of the lead time, the first first.
    discount: None minimises the long-run mean cost, and every cost is then a period's. A number
        minimises the discounted cost, and a policy's cost is its long-run mean over 1 - discount.
    order_cap: the largest order. The solver widens a cap of None until it does not bind.
    stock_cap: the stock that is carried into the next period is cut to ±stock_cap. None as above.
    tracking: whether losses are seen as they happen ("always"), only on arrival ("never"), or as
        chosen for each order ("choice").
    fee: the cost of tracking an order. No order, no fee.
    unit_cost, order_cost: paid on ordering, for each unit and for each order.
    lost_sales: unmet demand is lost, at `backorder_cost` a unit.
    """

    demand: Law
    yields: Annotated[Sequence[Any], "a Law for each period"]
    holding_cost: Positive
    backorder_cost: Positive
    discount: Annotated[Share | None, "optional"] = None
    order_cap: Annotated[OrderCap | None, "optional"] = None
    stock_cap: Annotated[_StockCap | None, "optional"] = None
    tracking: Literal["never", "always", "choice"] = "never"
    fee: NonNegative = 0
    unit_cost: NonNegative = 0
    order_cost: NonNegative = 0
    lost_sales: Flag = False

    def _check(self) -> None:
        sizes = atoms(self.demand, "demand")[0]
        if (sizes % 1).any() or not 0 <= sizes[0] <= sizes[-1] <= 100_000:
            raise InputError("demand must take whole values from 0 to 100,000.")
        object.__setattr__(self, "yields", tuple(self.yields))
        if not self.yields:
            raise InputError("yields must have a law for each period of the lead time: at least 1.")
        for law in self.yields:
            rates = atoms(law, "Each of yields")[0]
            if not 0 <= rates[0] <= rates[-1] <= 1:
                raise InputError(f"yields must lie in [0, 1], not {rates[0]:g} to {rates[-1]:g}.")

    @property
    def lead_time(self) -> int:
        return len(self.yields)

    @property
    def yield_mean(self) -> float:
        """The mean share of an order that arrives."""
        return prod(law.mean for law in self.yields)

    @property
    def states(self) -> int:
        """The number of states, before any reduction or widening."""
        order_cap, stock_cap = self._first_caps.values()
        slots = order_cap * (2 if self.tracking == "choice" else 1) + 1
        return ((1 if self.lost_sales else 2) * stock_cap + 1) * slots**self.lead_time

    @property
    def _first_caps(self) -> dict[str, int]:
        """The caps that the solver starts from. Its own can replace two lost orders at once."""
        enough = 3 * (self.demand.mean + self.demand.sd) / max(self.yield_mean, 1e-9)
        order_cap = self.order_cap or max(ceil(enough), 2)
        return {"order_cap": order_cap, "stock_cap": self.stock_cap or 3 * order_cap}

    def state(
        self,
        stock: ArrayLike,
        open_orders: Sequence[ArrayLike],
        tracked: Sequence[ArrayLike] | None = None,
    ) -> "State":
        """Return one state or, from arrays, many. Open orders are listed oldest first."""
        flags = [self.tracking == "always"] * self.lead_time if tracked is None else tracked
        if not len(open_orders) == len(flags) == self.lead_time:
            raise InputError(f"open_orders and tracked must have {self.lead_time} entries each.")
        sizes = [whole("open_orders", size, 0, self.order_cap or np.inf) for size in open_orders]
        flags = [self._flags("tracked", *pair) for pair in zip(flags, sizes, strict=True)]
        stock = whole("stock", stock, 0 if self.lost_sales else -np.inf, np.inf)
        stock, *rest = np.broadcast_arrays(stock, *sizes, *flags)
        return State(self, stock, tuple(rest[: len(sizes)]), tuple(rest[len(sizes) :]))

    def _decide(self, order: Policy, track: Policy | None, state: "State") -> tuple[Whole, Any]:
        """Return a policy's orders, rounded and capped, and whether each is tracked."""
        sizes = nearest(np.minimum(_policy.orders_of(order, state), self.order_cap or 1e12))
        wanted = self.tracking == "always" if track is None else _policy.orders_of(track, state)
        flags = self._flags("track", wanted, sizes)
        return sizes, np.broadcast_to(flags, sizes.shape)

    def _flags(self, name: str, tracked: ArrayLike, sizes: Whole) -> NDArray[np.bool_]:
        """Return whether each order is tracked, unless `tracking` rules that out."""
        flags, always = np.asarray(tracked, dtype=bool), self.tracking == "always"
        if self.tracking != "choice" and np.any((flags != always) & (sizes > 0)):
            raise InputError(
                f"{name} gives {'an untracked' if always else 'a tracked'} order, but tracking is "
                f'"{self.tracking}". To decide for each order, use tracking="choice".'
            )
        return flags


def whole(name: str, values: ArrayLike, low: float, high: float) -> Whole:
    """Return whole numbers in a range as integers, or refuse them."""
    array = np.asarray(values)
    fits = (low <= array) & (array <= high)
    if array.dtype.kind == "f":
        fits = fits & np.isfinite(array) & (array == np.round(array))
    if not fits.all():
        raise InputError(f"{name} must be whole, from {low:g} to {high:g}, not {array[~fits][0]}.")
    return array.astype(np.int64, copy=False)


@dataclass(frozen=True, eq=False)
class State(_policy.State):
    """What is known at the start of a period, in whole units. The arrays all have one shape.

    `open_orders` runs from the oldest. A tracked order counts what is left of it, and an untracked
    one what was ordered.
    """

    pipeline: Pipeline
    stock: Whole
    open_orders: tuple[Whole, ...]
    tracked: tuple[NDArray[np.bool_], ...]

    @cached_property
    def position(self) -> Floats:  # type: ignore[override]
        """The stock plus the mean output of the open orders, with no rounding."""
        rates = self._unseen([law.mean for law in self.pipeline.yields])
        return self.stock + sum(size * r for size, r in zip(self.open_orders, rates, strict=True))

    @cached_property
    def position_sd(self) -> Floats:  # type: ignore[override]
        """The standard deviation of the output of the open orders, with no rounding."""
        laws = self.pipeline.yields
        means = self._unseen([law.mean for law in laws])
        squares = self._unseen([law.variance + law.mean**2 for law in laws])
        terms = zip(self.open_orders, means, squares, strict=True)
        return np.sqrt(sum(q**2 * np.maximum(s - m**2, 0) for q, m, s in terms))

    def _unseen(self, moments: list[float]) -> list[Any]:
        """For each open order, multiply the moments of the periods whose yield is not known."""
        ages = range(len(moments), 0, -1)
        return [
            np.where(tracked, prod(moments[age:]), prod(moments))
            for age, tracked in zip(ages, self.tracked, strict=True)
        ]
