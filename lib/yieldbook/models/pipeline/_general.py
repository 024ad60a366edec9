"""The general path: any discrete yields, one axis at a time, in numpy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from yieldbook._checked import Floats
from yieldbook.models.pipeline._forward import Reached
from yieldbook.models.pipeline._tables import Tables


class General:
    """Steps backwards and forwards in time, on flat arrays over all states."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        supply = np.arange(tables.levels + tables.cap)[:, None]
        left = np.clip(supply - tables.demands, 0, tables.levels - 1)
        rows, chances = (np.broadcast_to(x, left.shape).ravel() for x in (supply, tables.chances))
        self._demand = sparse.csr_array(
            (chances, (rows, left.ravel())), shape=(len(supply), tables.levels)
        )

    def sweep(self, values: Floats, out: Floats) -> tuple[float, float]:
        """Write one step of value iteration to `out`, and return the least and greatest change."""
        result = out.reshape(self._tables.slots, -1, self._tables.levels)
        for oldest, options in enumerate(self._options(values)):
            result[oldest] = self._tables.costs[oldest] + options.min(axis=1)
        change = out - values
        return float(change.min()), float(change.max())

    def greedy(self, values: Floats) -> Any:
        """Return the best action of each state, if `values` are those of the next period."""
        result = self._tables.new_actions().reshape(self._tables.slots, -1, self._tables.levels)
        for oldest, options in enumerate(self._options(values)):
            least = options.min(axis=1, keepdims=True)
            result[oldest] = (options <= least * (1 + self._tables.tie)).argmax(axis=1)
        return result.ravel()

    def start(self, law: Reached) -> None:
        """Set the law of the state, which `forward` moves."""
        self._law: Floats = np.bincount(*law, self._tables.size).astype(float, copy=False)

    def forward(self, actions: Any, negligible: float, wait: float) -> float:
        """Move the law one period on, and return the probability that moved.

        With probability `wait` the chain stays where it is. What is `negligible` may be dropped.
        """
        tables, levels = self._tables, self._tables.levels
        now, actions = (x.reshape(tables.slots, -1, levels) for x in (self._law, actions))
        supply = np.zeros((now.shape[1], tables.slots, levels + tables.cap))
        younger, stock = np.ogrid[: now.shape[1], :levels]
        for oldest, good in np.argwhere(tables.arrivals):
            chance = tables.arrivals[oldest, good]
            supply[younger, actions[oldest], stock + good] += chance * now[oldest]
        later = supply.reshape(-1, levels + tables.cap) @ self._demand
        change = self._age(later, [matrix.T for matrix in tables.ageing]).ravel() - self._law
        self._law = self._law + (1 - wait) * change
        return float(abs(change).sum())

    def law(self) -> Reached:
        return np.flatnonzero(self._law > 0), self._law[self._law > 0]

    def _options(self, values: Floats) -> Iterator[Floats]:
        """For each oldest slot, yield the future cost by younger slots, action and stock."""
        tables, levels = self._tables, self._tables.levels
        seen = self._age(values, tables.ageing).reshape(-1, levels)
        future = np.ascontiguousarray(seen @ self._demand.T)
        future = future.reshape(-1, tables.slots, levels + tables.cap)
        future = tables.discount * future + tables.charges[:, None]
        for chances in tables.arrivals:
            parts = (chances[q] * future[..., q : q + levels] for q in np.flatnonzero(chances))
            yield sum(parts, next(parts))

    def _age(self, array: Floats, matrices: list[Floats]) -> Floats:
        """Apply each period's matrix along the axis of the order that passes through it."""
        slots = self._tables.slots
        for axis, matrix in enumerate(reversed(matrices)):
            if (matrix.diagonal() < 1).any():
                array = matrix @ array.reshape(slots**axis, slots, -1)
        return array
