"""The problem as arrays.

A *slot* is what is known of one open order: a quantity, and whether it is tracked. An action is
the slot of the new order. Arrays over states have an axis for each open order, oldest first, and
the stock last, so that neighbouring stocks are neighbours in memory.

If all the risk is in the first period, a tracked order is as good as stock for every decision still
to come, since no later order can overtake it. A *reduced* state counts it so. It is charged the mean
cost of the period in which the newest open order arrives: no decision can change the earlier ones.
If all orders are tracked, the state *collapses* to the stock and the newest order. With a choice,
the tracked orders are *folded* into the stock, and a slot holds only an untracked quantity.
"""

from functools import cached_property, reduce
from math import ceil, prod
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from yieldbook._checked import Floats
from yieldbook._errors import InputError
from yieldbook.models._laws import Law
from yieldbook.models.pipeline._lanes import WIDTH
from yieldbook.models.pipeline._model import Pipeline, State, Whole, atoms, nearest, whole

Method = Literal["auto", "reduced", "uncollapsed", "general"]


class Tables:
    """The slots, transitions and costs of a pipeline, under `caps`."""

    def __init__(
        self, pipeline: Pipeline, method: Method = "uncollapsed", caps: dict[str, int] | None = None
    ) -> None:
        self.pipeline, self.method, self.caps = pipeline, method, caps or pipeline._first_caps
        self.free = [name for name in self.caps if getattr(pipeline, name) is None]
        self.cap, stock_cap = self.caps.values()
        self.discount, self.per_period = pipeline.discount or 1.0, 1 - (pipeline.discount or 0)
        laws, tracking, lead_time = pipeline.yields, pipeline.tracking, pipeline.lead_time
        early = all(law.mean == 1 for law in laws[1:])
        lumpy = all(set(atoms(law, "yields")[0]) <= {0, 1} and law.mean > 1e-6 for law in laws)
        # With lost sales it matters when each unit arrives, and not only how many do.
        reduces = method in ("auto", "reduced") and early and not pipeline.lost_sales
        pays = method == "reduced" or pipeline.order_cap is None or pipeline.states > 10**6
        self.folded = reduces and tracking == "choice" and lumpy and lead_time > 1 and pays
        self.axes = 1 if reduces and tracking == "always" else lead_time
        self.skipped = lead_time - (1 if self.folded else self.axes)
        """By how many periods a state's cost is charged early."""
        # The large orders are the tracked ones, and folded they add no slots.
        self.largest = self.cap * (3 if self.folded and pipeline.order_cap is None else 1)
        self.quantities = np.arange(self.cap + 1)
        self.tracked = np.full(self.cap + 1, tracking == "always")
        if tracking == "choice":
            self.quantities = np.concatenate([self.quantities, np.arange(1, self.largest + 1)])
            self.tracked = np.arange(len(self.quantities)) > self.cap
        self.actions = len(self.quantities)
        self.slots = self.cap + 1 if self.folded else self.actions
        self.start = 0 if pipeline.lost_sales else stock_cap
        """The flat index of the state with no stock and no open orders."""
        self.levels = self.start + stock_cap + 1 + (lead_time - self.axes) * self.cap
        if self.folded:
            covered = ceil(lead_time * pipeline.demand.mean) + self.largest - self.cap
            self.levels = max(self.levels + covered, WIDTH)
        self.shape = (self.slots,) * self.axes + (self.levels,)
        self.size = prod(self.shape)
        suited = lumpy and (early or tracking == "never") and self.levels >= WIDTH
        self.tuned = suited and method != "general"
        """Whether orders arrive whole or not at all, and any loss is seen at once or never."""
        each = pipeline.order_cost + pipeline.fee * self.tracked
        self.fees = each * (self.quantities > 0) + pipeline.unit_cost * self.quantities
        self.charges = self.fees / max(self.discount**self.skipped, 1e-200)
        """Each action's fee as the recursion counts it: it is due `skipped` periods earlier."""
        # An order's effect is a small part of the value with a discount near 0, because it comes
        # late, and near 1, because it passes.
        part = min(self.discount ** (self.axes - 1), 1 - (pipeline.discount or 0.999))
        self.tie = max(1e-9 * min(10 * part, 1), 1e-14)
        """An action must be better by this share to beat an earlier one: smaller, or untracked."""
        sizes, self.chances = atoms(pipeline.demand, "demand")
        self.demands = sizes.astype(np.int64)
        # Under a fee, orders cover whole periods, so a cap can bind one that stops short of it.
        step = ceil(pipeline.demand.mean / (self.chances[sizes > 0].sum() or 1)) or 1
        short = np.where((each > 0) & (pipeline.order_cap is None), step, 1)
        room = np.where(self.tracked, self.largest, self.cap) - self.quantities
        self.at_cap = (room < short) & (self.quantities > 0)

    def wider(self, names: list[str]) -> "Tables":
        """Return the tables with these caps raised. An order's cap is dear, so it rises by less."""
        steps = {"order_cap": 1.25, "stock_cap": 2}
        caps = self.caps | {name: ceil(steps[name] * self.caps[name]) for name in names}
        return Tables(self.pipeline, self.method, caps)

    def new_actions(self) -> Any:
        return np.empty(self.size, np.min_scalar_type(self.actions))

    @cached_property
    def ageing(self) -> list[Floats]:
        """For each period of the lead time, the matrix from a slot to what it is seen to become."""
        matrices = []
        known = np.flatnonzero(self.tracked)
        places = self.slot(np.arange(self.cap + 1), True)
        for law in self.pipeline.yields[: self.axes]:
            matrix = np.diag(1.0 * ~self.tracked)
            matrix[np.ix_(known, places)] = self._survival(law)[self.quantities[known]]
            matrices.append(matrix)
        return matrices

    @cached_property
    def arrivals(self) -> Floats:
        """For each slot of the oldest order, the probabilities of 0, 1, 2, … good units."""
        unseen = reduce(np.matmul, map(self._survival, self.pipeline.yields[: self.axes]))
        seen = np.eye(self.cap + 1)
        return np.where(self.tracked[:, None], seen[self.quantities], unseen[self.quantities])

    @cached_property
    def costs(self) -> Floats:
        """The mean cost of a period, by the slot of the oldest order and the stock."""
        after = self.losses(self.levels + self.cap)
        return self.arrivals @ np.lib.stride_tricks.sliding_window_view(after, self.levels)

    @cached_property
    def dearest(self) -> float:
        """No period costs more than this."""
        reach = self.cap * (self.axes if self.folded else 1)
        return float(self.losses(self.levels + reach).max() + self.fees.max())

    def losses(self, levels: int) -> Floats:
        """Return what a state is charged if no order is in doubt, from the lowest supply up."""
        return self.loss(np.arange(levels) - self.start, self.skipped + 1)

    def charged(self, rows: Whole, levels: Whole) -> Floats:
        """Return the mean cost of the stock that each of these states is charged."""
        if self.folded:
            return self.cost(self.state(rows, levels), self.axes)
        return self.costs.take(rows // self.slots ** (self.axes - 1) * self.levels + levels)

    def cost(self, state: State, periods: int) -> Floats:
        """Return the mean cost of the stock after so many periods, if the state can be reduced."""
        orders = list(zip(state.open_orders, state.tracked, strict=True))[:periods]
        sure = state.stock + sum(size * tracked for size, tracked in orders)
        doubtful = [part for size, tracked in orders if (part := size * ~tracked).any()]
        low, good = np.min(sure, initial=0), self.pipeline.yield_mean
        high = np.max(sure + sum(doubtful), initial=0)
        losses = self.loss(np.arange(low, high + 1), periods)

        def mean(supply: Whole, left: list[Whole]) -> Floats:
            if not left:
                return losses[supply]
            return good * mean(supply + left[0], left[1:]) + (1 - good) * mean(supply, left[1:])

        return mean(sure - low, doubtful)

    def loss(self, supply: Whole, periods: int) -> Floats:
        """Return the mean cost of what is left of `supply` after so many periods' demand."""
        total = reduce(np.convolve, [np.bincount(self.demands, self.chances)] * periods)
        # The mean stock on hand rises by P(demand <= y) from a supply of y to one of y + 1.
        on_hand = np.concatenate([[0], np.cumsum(np.cumsum(total))])
        left = on_hand[np.clip(supply, 0, len(total))] + np.maximum(supply - len(total), 0)
        # Backorders are summed from the top: as a difference, a dear one would magnify rounding.
        short = np.append(np.cumsum(np.cumsum(total[:0:-1]))[::-1], 0)
        owed = short[np.clip(supply, 0, len(total) - 1)] + np.maximum(-supply, 0)
        return self.pipeline.holding_cost * left + self.pipeline.backorder_cost * owed

    def slot(self, quantity: Whole, tracked: ArrayLike) -> Whole:
        if self.pipeline.tracking != "choice":
            return quantity
        return quantity + self.cap * ((quantity > 0) & np.asarray(tracked, dtype=bool))

    def index(self, state: State) -> Whole:
        """Return the flat index of each state. A stock beyond the cap counts as at the cap."""
        if len(state.open_orders) != self.pipeline.lead_time:
            raise InputError(
                f"This plan is for a lead time of {self.pipeline.lead_time}, and the state has "
                f"{len(state.open_orders)} open orders."
            )
        row: Whole = np.zeros((), dtype=np.int64)
        for size, tracked in list(zip(state.open_orders, state.tracked, strict=True))[-self.axes :]:
            if self.folded:
                size = size * ~tracked
            if state.pipeline.order_cap != self.cap:
                whole("Under this plan's order_cap, open_orders", size, 0, self.cap)
            row = row * self.slots + self.slot(size, tracked)
        return row * self.levels + np.clip(self.level(state), 0, self.levels - 1)

    def level(self, state: State) -> Whole:
        """Return the index of the stock, with the orders that count as stock."""
        seen = map(np.multiply, state.open_orders, state.tracked)
        return (
            self.start
            + state.stock
            + sum(seen if self.folded else state.open_orders[: self.skipped])
        )

    def state(self, rows: Whole, levels: Whole) -> State:
        """Return the states with these flat indices of slots, and indices of stock."""
        merged = [np.zeros_like(rows) for _ in self.pipeline.yields[self.axes :]]
        slots = [*merged, *np.unravel_index(rows, self.shape[:-1])]
        sizes, tracked = (tuple(own[s] for s in slots) for own in (self.quantities, self.tracked))
        return State(self.pipeline, levels - self.start, sizes, tracked)

    def every_stock(self, rows: Whole) -> State:
        """Return all the states of these rows. What their stocks share is worked out once."""
        shared = self.state(rows, np.full_like(rows, self.start))
        stocks = np.arange(self.levels) - self.start
        sizes, tracked = (
            tuple(np.repeat(own, self.levels, axis=1))
            for own in (shared.open_orders, shared.tracked)
        )
        state = State(self.pipeline, np.tile(stocks, len(rows)), sizes, tracked)
        vars(state)["position"] = (shared.position[:, None] + stocks).ravel()
        vars(state)["position_sd"] = shared.position_sd.repeat(self.levels)
        return state

    def _survival(self, law: Law) -> Floats:
        sizes = np.arange(self.cap + 1)
        matrix = np.zeros((self.cap + 1, self.cap + 1))
        for rate, chance in zip(*atoms(law, "yields"), strict=True):
            matrix[sizes, nearest(rate * sizes)] += chance
        return matrix
