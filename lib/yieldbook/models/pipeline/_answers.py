"""What the solver returns."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from yieldbook._checked import Floats
from yieldbook.models import _policy
from yieldbook.models.pipeline._memory import require_room
from yieldbook.models.pipeline._model import State, Whole
from yieldbook.models.pipeline._tables import Tables


class CapWarning(UserWarning):
    """A cap on the orders or the stock is met often enough to change the answer."""


def _binding(tables: Tables, at_order_cap: float, at_stock_cap: float) -> dict[str, float]:
    # Rare periods make more of the cost where a shortage is very dear, or demand is itself rare.
    pipeline, busy = tables.pipeline, tables.chances[tables.demands > 0].sum() or 1
    scale = min(100 * pipeline.holding_cost / pipeline.backorder_cost, 1) * min(2 * busy, 1)
    # The stock cap writes backorders off, so it does harm at a much smaller share.
    caps = ("order_cap", at_order_cap, 1e-3), ("stock_cap", at_stock_cap, 1e-6)
    return {name: float(share) for name, share, limit in caps if share > limit * scale}


def warn_of_caps(tables: Tables, at_order_cap: float, at_stock_cap: float, depth: int) -> None:
    for name, share in _binding(tables, at_order_cap, at_stock_cap).items():
        message = (
            f"{name} = {tables.caps[name]} binds in {100 * share:.2g}% of "
            "periods. The answer holds for this cap; raise it to see what it changes."
        )
        warnings.warn(message, CapWarning, stacklevel=depth)


@dataclass(frozen=True, eq=False)
class Performance:
    """The long run of a policy that starts with no stock and no open orders.

    cost: the long-run mean cost of a period. With a discount it is that over 1 - discount: the
        discounted cost, averaged over the long-run law of the state.
    error_bound: how far `cost` can be from the policy's true cost. Without a discount, `evaluate`
        estimates it from how fast the law settles.
    at_order_cap, at_stock_cap, tracked_share: the shares of periods with an order at its cap, with
        the stock at its cap, and with a tracked order.
    probabilities: the long-run law of the states in `visited`.
    """

    cost: float
    error_bound: float
    at_order_cap: float
    at_stock_cap: float
    tracked_share: float
    probabilities: Floats = field(repr=False)
    _indices: Whole = field(repr=False)
    _tables: Tables = field(repr=False)

    @property
    def cost_per_period(self) -> float:
        """The long-run mean cost of a period, which is what `replay` estimates."""
        return self.cost * self._tables.per_period

    @property
    def caps(self) -> dict[str, int]:
        """The order_cap and stock_cap that were given, or that the solver chose."""
        return self._tables.caps | {"order_cap": self._tables.largest}

    @property
    def binding_caps(self) -> dict[str, float]:
        """The caps that are met often enough to matter, each with its share of periods."""
        return _binding(self._tables, self.at_order_cap, self.at_stock_cap)

    @property
    def visited(self) -> State:
        """The states that are reached.

        Where the state is reduced, tracked orders may be counted as stock.
        """
        # This leaves room to look these states up in a plan.
        require_room(self._tables, (17 * self._tables.pipeline.lead_time + 64) * len(self._indices))
        return self._tables.state(*np.divmod(self._indices, self._tables.levels))


@dataclass(frozen=True, eq=False)
class Plan:
    """The best decision and the value of every state, after `sweeps` steps of value iteration.

    No value is further than `value_error` from the optimum. Without a discount, that bound is on
    the cost of a period, and a value is the extra cost of a start there and not with nothing.
    """

    value_error: float
    sweeps: int
    _values: Floats = field(repr=False)
    _actions: Any = field(repr=False)
    _tables: Tables = field(repr=False)

    def order(self, state: _policy.State) -> Whole:
        """Return the quantity to order: of equally good ones, the smallest. This is a policy.

        A simulated `Line` must count whole units, and order before it receives.
        """
        if not isinstance(state, State):
            state = self._tables.pipeline.state(state.stock, state.open_orders)
        return self._tables.quantities[self._actions[self._tables.index(state)]]

    def track(self, state: State) -> Any:
        """Say whether to track that order. In a tie it is not tracked."""
        return self._tables.tracked[self._actions[self._tables.index(state)]]

    def value(self, state: State) -> Floats:
        """Return the least cost from this state on. It warns of a stock beyond the cap."""
        tables = self._tables
        index, level = tables.index(state), tables.level(state)
        if np.any((level < 0) | (level >= tables.levels)):
            cap = tables.caps["stock_cap"]
            message = f"A stock beyond stock_cap = {cap} is valued as if at that cap."
            warnings.warn(message, CapWarning, stacklevel=2)
        total = tables.discount**tables.skipped * self._values[index]
        for period in range(tables.skipped):
            total = total + tables.discount**period * tables.cost(state, period + 1)
        return total


@dataclass(frozen=True, eq=False)
class Solution(Performance, Plan):
    """The best policy with its long run.

    Its `error_bound` covers the distance to the optimum too. With a discount, that is the mean of
    the optimal value over the states that the policy visits.
    """

    def table(self, least: float = 1e-6) -> pd.DataFrame:
        """Return the decision in each state of `visited` with at least this probability.

        The rows rise by position, and open order 1 is the oldest.
        """
        tables, kept = self._tables, self.probabilities >= least
        state = tables.state(*np.divmod(self._indices[kept], tables.levels))
        columns: dict[str, Any] = {"stock": state.stock}
        choice = tables.pipeline.tracking == "choice"
        for age, size in enumerate(state.open_orders):
            columns[f"open_order_{age + 1}"] = size
            if choice:
                columns[f"tracked_{age + 1}"] = state.tracked[age]
        columns |= {"position": state.position, "order": self.order(state)}
        if choice:
            columns["track"] = self.track(state)
        table = pd.DataFrame(columns | {"probability": self.probabilities[kept]})
        return table.sort_values(["position", "stock"], ignore_index=True)
