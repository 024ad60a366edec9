"""Kernels that move the law of the state one period on, over the reached states alone."""

from typing import Any, NamedTuple

import numpy as np

from yieldbook._checked import Floats
from yieldbook.models.pipeline._backward import Shape, aligned
from yieldbook.models.pipeline._lanes import (
    WIDTH,
    if_less,
    lean,
    least,
    load,
    prefetch,
    spread,
    store,
)
from yieldbook.models.pipeline._model import Whole

Reached = tuple[Whole, Floats]
"""A law of the state: the rising flat indices that have a probability, and those probabilities."""


class Packed(NamedTuple):
    """The same in less room. Each row of slots keeps one run of whole tiles, from `first`."""

    starts: Whole
    first: Whole
    data: Floats


def new_work(shape: Shape) -> Floats:
    """Return a row of zeros for each action and one more, with a margin for demand on each side."""
    margin = -(-shape.demands[-1] // WIDTH) * WIDTH
    folded = -(-(len(shape.quantities) - shape.slots) // WIDTH) * WIDTH
    return aligned((len(shape.quantities) + 1) * (shape.stride + folded + 2 * margin + 2 * WIDTH))


@lean
def forward(
    shape: Shape,
    work: Floats,
    actions: Any,
    law: Packed,
    later: Packed,
    negligible: float,
    wait: float,
    start: int,
    stop: int,
) -> tuple[int, float]:
    """Append some blocks of the next period's law to `later`, as far as its data has room.

    Return the block that is to be done next, and the probability that moved. With probability
    `wait` the chain stays where it is. Probabilities below `negligible` are dropped.

    `work` holds the supply by action, and then one row of the stock after demand. It is left at zero.
    """
    levels, slots, choices = shape.levels, shape.slots, len(shape.quantities)
    demands, chances = shape.demands, shape.chances
    starts, firsts, data = law
    new_starts, new_firsts, new_data = later
    margin, span = -(-demands[-1] // WIDTH) * WIDTH, len(work) // (choices + 1)
    stock, zero, floor = choices * span + margin, spread(0.0), spread(negligible)
    moved, block = zero, start
    while block < stop and new_starts[block * slots] + slots * (levels + WIDTH) <= len(new_data):
        bottom, top = span, 0
        for oldest in range(slots):
            row = oldest * shape.blocks + block
            first, place = firsts[row], starts[row]
            length = min(starts[row + 1] - place, levels - first)
            if length:
                size, arrives = shape.quantities[oldest], shape.arrives[oldest]
                bottom, top = min(bottom, first), max(top, first + length + size)
                # The next block's row follows this one, and has much the same stocks.
                prefetch(actions, (row + 1) * levels + first)
                prefetch(actions, (row + 1) * levels + first + length)
                for i in range(length, 2 * length, WIDTH):
                    prefetch(data, place + i)
                for i in range(length):
                    mass = data[np.uint64(place + i)]
                    action = np.int64(actions[np.uint64(row * levels + first + i)])
                    at = action * span + margin + first + i
                    work[np.uint64(at)] += mass * (1 - arrives)
                    work[np.uint64(at + size)] += mass * arrives
        for choice in range(1, choices):
            if shape.survives[choice] < 1 or choice >= slots:
                good = shape.survives[choice]
                into = choice * span if choice < slots else shape.quantities[choice]
                for i in range(margin + bottom, margin + top, WIDTH):
                    both = load(work, choice * span + i)
                    store(work, choice * span + i, zero)
                    store(work, i, (1 - good) * both + load(work, i))
                    store(work, into + i, good * both + load(work, into + i))
        top += choices - slots
        for slot in range(slots):
            row, supply, low, high = block * slots + slot, slot * span + margin, span, 0
            for i in range(bottom, top, WIDTH):
                lanes = zero < load(work, supply + i)
                low, high = min(low, i if lanes else span), i + WIDTH if lanes else high
            if high:
                # Two sums at a time hide the latency of each.
                for i in range(low - margin, high, 2 * WIDTH):
                    left = right = zero
                    for k in range(len(demands)):
                        left = chances[k] * load(work, supply + i + demands[k]) + left
                        right = chances[k] * load(work, supply + i + demands[k] + WIDTH) + right
                    store(work, stock + i, left)
                    store(work, stock + i + WIDTH, right)
                for i in range(low, high, WIDTH):
                    store(work, supply + i, zero)
                low -= margin
                for i in range(low, 0):
                    work[stock] += work[stock + i]
                    work[stock + i] = 0
                for i in range(levels, high):
                    work[stock + levels - 1] += work[stock + i]
                    work[stock + i] = 0
                low, high = min(max(low, 0), (levels - 1) // WIDTH * WIDTH), min(high, levels)
            first, place = firsts[row], starts[row]
            last = first + starts[row + 1] - place
            if last > first:
                low, high = min(low, first), max(high, last)
            begin, length, end = low, 0, new_starts[row]
            for i in range(low, high, WIDTH):
                new = load(work, stock + i)
                old = load(data, place + i - first) if first <= i < last else zero
                moved, new = moved - least(old - new, new - old), wait * (old - new) + new
                store(work, stock + i, zero)
                store(new_data, end + i - begin, if_less(floor, new, new, zero))
                length = i + WIDTH - begin if floor < new else length
                begin = begin if length else i + WIDTH
            new_firsts[row], new_starts[row + 1] = begin if length else 0, end + length
        block += 1
    store(work, 0, moved)
    total = sum(work[:WIDTH])
    store(work, 0, zero)
    return block, total


def pack(indices: Whole, masses: Floats, rows: int, levels: int) -> Packed:
    """Return the law with these rising flat indices, and these probabilities."""
    edges = np.searchsorted(indices, np.arange(rows + 1) * levels)
    used = np.flatnonzero(counts := np.diff(edges))
    starts, first = np.zeros(rows + 1, np.int64), np.zeros(rows, np.int64)
    first[used] = (indices[edges[used]] - used * levels) // WIDTH * WIDTH
    origins = used * levels + first[used]
    starts[used + 1] = ((indices[edges[used + 1] - 1] - origins) // WIDTH + 1) * WIDTH
    data = np.zeros(starts.cumsum(out=starts)[-1])
    data[indices + np.repeat(starts[used] - origins, counts[used])] = masses
    return Packed(starts, first, data)


@lean
def unpack(law: Packed, levels: int, indices: Whole, masses: Floats) -> None:
    """Write the flat indices that have a probability, and those probabilities."""
    filled = 0
    for row in range(len(law.first)):
        for place in range(law.starts[row], law.starts[row + 1]):
            if law.data[place] != 0:
                indices[filled] = row * levels + law.first[row] + place - law.starts[row]
                masses[filled] = law.data[place]
                filled += 1
