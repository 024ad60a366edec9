"""The kernel that moves the law of the state one period on, over the reached states alone."""

from typing import Any

import numpy as np

from yieldbook._checked import Floats
from yieldbook._compiled import kernel
from yieldbook.models.pipeline._backward import Shape
from yieldbook.models.pipeline._lanes import WIDTH, lean, load, prefetch, spread, store
from yieldbook.models.pipeline._model import Whole

Reached = tuple[Whole, Floats]
"""A law of the state: the rising flat indices that have a probability, and those probabilities."""


@lean
def _supply(
    shape: Shape, rows: Floats, actions: Any, law: Reached, cursors: Any, block: int
) -> Any:
    """Add a block's stock and arrivals to the row of the new order's slot. Return their range."""
    (indices, masses), span, margin = law, rows.shape[1], shape.demands[-1]
    bottom, top = span, 0
    for oldest in range(shape.slots):
        origin, k = (oldest * shape.blocks + block) * shape.levels - margin, cursors[oldest]
        size, arrives = shape.quantities[oldest], shape.arrives[oldest]
        while k < len(indices) and indices[np.uint64(k)] < origin + margin + shape.levels:
            index, mass = indices[np.uint64(k)], masses[np.uint64(k)]
            action, at = actions[np.uint64(index)], index - origin
            rows[action, np.uint64(at)] += mass * (1 - arrives)
            rows[action, np.uint64(at + size)] += mass * arrives
            bottom, top, k = min(bottom, at), max(top, at + size + 1), k + 1
        cursors[oldest] = k
        # There are more streams through memory than the processor follows by itself.
        prefetch(actions, origin + shape.levels + margin + shape.levels // 2)
        for ahead in range(k, k + 4 * WIDTH, WIDTH):
            prefetch(indices, ahead)
            prefetch(masses, ahead)
    for action in range(1, len(rows)):
        # A folded order leaves its slot empty, and raises the stock if it survives.
        good, folded = shape.survives[action], action >= shape.slots
        into = shape.quantities[action] if folded else action * span
        for i in range(bottom, top if good < 1 or folded else 0, WIDTH):
            both = load(rows, action * span + i)
            store(rows, action * span + i, 0.0)
            store(rows, i, (1 - good) * both + load(rows, i))
            store(rows, into + i, good * both + load(rows, into + i))
    return bottom, top + len(rows) - shape.slots


@kernel(error_model="numpy")
def forward(
    shape: Shape, actions: Any, law: Reached, later: Reached, negligible: float, wait: float
) -> tuple[int, float]:
    """Write the next period's law to `later`. Return its length (-1 for lack of room) and its move."""
    levels, slots, demands, chances = shape.levels, shape.slots, shape.demands, shape.chances
    (indices, masses), (new_indices, new_masses) = law, later
    # A row has the stocks from `first` to `last`, with room for a demand on either side.
    first, last = demands[-1], demands[-1] + levels - 1
    span = last + first + 2 * (shape.quantities.max() + WIDTH)
    supply, stock = np.zeros((len(shape.quantities), span)), np.zeros(span)
    cursors = np.searchsorted(indices, np.arange(slots) * shape.blocks * levels)
    filled, seen, moved = 0, 0, 0.0
    for block in range(shape.blocks):
        bottom, top = _supply(shape, supply, actions, law, cursors, block)
        for slot in range(slots):
            origin, low, high = (block * slots + slot) * levels - first, span, 0
            for i in range(bottom, top, WIDTH):
                if spread(0.0) < load(supply, slot * span + i):
                    low, high = min(low, i - first), i + WIDTH
            for i in range(low, high, WIDTH):
                total = spread(0.0)
                for k in range(len(demands)):
                    total = chances[k] * load(supply, slot * span + i + demands[k]) + total
                store(stock, i, total)
                store(supply, slot * span + i, 0.0)
            for i in range(low, first):
                stock[first], stock[i], low = stock[first] + stock[i], 0.0, first
            for i in range(last + 1, high):
                stock[last], stock[i], low = stock[last] + stock[i], 0.0, min(low, last)
            high = min(high, last + 1)
            while seen < len(indices) and indices[np.uint64(seen)] <= origin + last:
                at, old = indices[np.uint64(seen)] - origin, masses[np.uint64(seen)]
                moved += 2 * max(old - stock[np.uint64(at)], 0.0)
                stock[np.uint64(at)] += wait / (1 - wait) * old
                low, high, seen = min(low, at), max(high, at + 1), seen + 1
            if filled + levels > len(new_indices):
                return -1, 0.0
            for i in range(low, high):
                mass, stock[np.uint64(i)] = (1 - wait) * stock[np.uint64(i)], 0.0
                new_indices[np.uint64(filled)], new_masses[np.uint64(filled)] = origin + i, mass
                filled += mass > negligible
    return filled, moved
