"""Kernels of value iteration, for orders that arrive whole or not at all.

A *block* fixes all open orders but the oldest. Its states lead only to states that differ in the
newest order and the stock, so a block is worked out in the cache, apart from all others. A *tile* is
WIDTH neighbouring stocks. An action beyond the slots is a tracked order that is folded into the stock.
"""

from typing import Any, NamedTuple

import numpy as np

from yieldbook._checked import Floats
from yieldbook.models.pipeline._lanes import (
    ALL,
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


class Shape(NamedTuple):
    """The tables in the form that the kernels read."""

    levels: int
    slots: int
    blocks: int
    stride: int  # of a row of future values: the levels and the cap, in whole vectors
    discount: float
    tie: float
    convex: bool  # whether the cost can be taken as convex in the order
    demands: Whole
    chances: Floats
    quantities: Whole
    arrives: Floats  # by slot, the chance that the oldest order arrives
    odds: Floats  # against that, so that the mean over the arrival takes one multiplication
    survives: Floats  # by action, the chance that it is not seen to be lost
    charges: Floats
    losses: Floats  # by supply, what a state is charged if no other order is in doubt
    doubtful: int  # how many orders of a block are in doubt in that charge


class Work(NamedTuple):
    """One thread's arrays for a block. A range of actions is a row of first and last."""

    later: Floats  # by action, the fee and discounted value at each stock, with flat margins
    future: Floats  # its mean over demand, by action and stock before demand
    after: Whole  # by tile of `later`, the actions that can be best
    before: Whole  # the same by tile of `future`
    needed: Whole  # by tile of `future`, the actions that will be read
    spare: Floats  # a vector for each action, and a row of stocks
    losses: Floats  # row k: the charge by supply, with k of the block's orders in doubt


def aligned(size: int) -> Floats:
    """Return zeros that start at a line of the cache."""
    room = np.zeros(size + WIDTH)
    skip = -(room.ctypes.data // 8) % WIDTH
    return room[skip : skip + size]


def new_work(shape: Shape) -> Work:
    actions, span = len(shape.quantities), shape.stride + shape.demands[-1] + WIDTH
    after, before, needed = np.empty((3, span // WIDTH, 2), np.int64)
    later, future = aligned(actions * span), aligned(actions * shape.stride)
    spare = aligned(actions * WIDTH + shape.stride)
    losses = np.tile(shape.losses, shape.doubtful + 1)
    return Work(later, future, after, before, needed, spare, losses)


@lean
def _union(ranges: Whole, start: int, stop: int) -> tuple[int, int]:
    first, last = ranges[np.uint64(start), 0], ranges[np.uint64(start), 1]
    for tile in range(start + 1, stop):
        first, last = min(first, ranges[np.uint64(tile), 0]), max(last, ranges[np.uint64(tile), 1])
    return first, last


@lean
def _fill_losses(shape: Shape, losses: Floats, block: int, fresh: bool) -> None:
    """Put the block's orders in doubt one by one, from the first that is not as in the last block."""
    width, every = len(shape.losses), shape.blocks
    good = shape.arrives[1]
    for k in range(shape.doubtful):
        every //= shape.slots
        if fresh or block % every == 0:
            size = block // every % shape.slots
            for i in range(k * width, (k + 1) * (width - shape.slots) - WIDTH, WIDTH):
                store(
                    losses, width + i, good * load(losses, i + size) + (1 - good) * load(losses, i)
                )


@lean
def _fill_future(
    shape: Shape, work: Work, values: Floats, lost: int, gap: int, share: float
) -> None:
    """Fill `future` for the actions that can be best, and add a `share` of the state's own charge.

    Their rows of `values` start at `lost`, `gap` apart. An action that another beats at every stock
    within reach cannot be best, whatever arrives and whatever is demanded. Far from the base stock
    that leaves only no order, or the largest one.
    """
    levels, stride, slots, actions = shape.levels, shape.stride, shape.slots, len(shape.quantities)
    demands, chances, charges, sizes = shape.demands, shape.chances, shape.charges, shape.quantities
    later, future, after, before, needed, _, losses = work
    margin = -(-demands[-1] // WIDTH) * WIDTH
    span = margin + stride
    for action in range(slots):
        row, into = lost + action * gap, action * span
        kept = shape.discount * shape.survives[action]
        gone, fee = shape.discount - kept, charges[action]
        bottom = kept * values[row] + (gone * values[lost] + fee)
        top = kept * values[row + levels - 1] + (gone * values[lost + levels - 1] + fee)
        for i in range(0, margin, WIDTH):
            store(later, into + i, bottom)
        for i in range(margin + levels - levels % WIDTH, span, WIDTH):
            store(later, into + i, top)
        for i in range(0, levels, WIDTH):
            at = min(i, levels - WIDTH)
            rest = gone * load(values, lost + at) + fee
            store(later, into + margin + at, kept * load(values, row + at) + rest)
    # A folded order leaves its slot empty, and raises the stock if it survives.
    for action in range(slots, actions):
        good, fee = shape.survives[action], charges[action]
        for i in range(0, span, WIDTH):
            raised = load(later, min(i + sizes[action], span - WIDTH))
            store(later, action * span + i, good * raised + ((1 - good) * load(later, i) + fee))
    for tile in range(span // WIDTH):
        first = last = 0
        none = previous = load(later, tile * WIDTH)
        for action in range(1, actions):
            this = load(later, action * span + tile * WIDTH)
            if first == action - 1 and (this < previous) == ALL:
                first = last = action
            # Without convexity, an action can be best on average and at no single stock.
            elif this < (least(previous, none) if shape.convex else none):
                last = action
            previous = this
        after[tile, 0], after[tile, 1] = first, last
    for tile in range(stride // WIDTH):
        before[tile, 0], before[tile, 1] = _union(after, tile, tile + margin // WIDTH + 1)
        needed[tile, 0], needed[tile, 1] = actions, -1
    for i in range(0, levels, WIDTH):
        at = min(i, levels - WIDTH)
        start, stop = at // WIDTH, (at + sizes[slots - 1] - 1) // WIDTH + 2
        first, last = _union(before, start, stop)
        for tile in range(start, stop):
            needed[tile, 0] = min(needed[tile, 0], first)
            needed[tile, 1] = max(needed[tile, 1], last)
    for tile in range(stride // WIDTH):
        i, last = tile * WIDTH, needed[tile, 1]
        own = share * load(losses, shape.doubtful * len(shape.losses) + i)
        # Two sums at a time hide the latency of each. The last pair may repeat an action.
        for a in range(needed[tile, 0], last + 1, 2):
            b, sum_a, sum_b = min(a + 1, last), own, own
            for k in range(len(demands)):
                sum_a = chances[k] * load(later, a * span + margin + i - demands[k]) + sum_a
                sum_b = chances[k] * load(later, b * span + margin + i - demands[k]) + sum_b
            store(future, a * stride + i, sum_a)
            store(future, b * stride + i, sum_b)


@lean
def sweep(
    shape: Shape, work: Work, values: Floats, out: Floats, apart: int, start: int, stop: int
) -> tuple[float, float]:
    """Do a step of value iteration on some blocks, and return the least and greatest change.

    A block reads as many rows as it writes, so it can write over them, with half the traffic to
    memory. For that `out` is `values`, and `apart` is the number of rows from one size of the newest
    order to the next. The oldest order takes over that axis, and no change is measured.
    With an `apart` of 0, both arrays are in the usual order.
    """
    levels, stride, slots = shape.levels, shape.stride, shape.slots
    sizes, odds = shape.quantities, shape.odds
    future, before, arrives, inner = work.future, work.before, shape.arrives, max(apart, 1)
    rise = fall = spread(np.inf)
    gap = inner * levels
    for block in range(start, stop):
        source = (block + block // inner * inner * (slots - 1)) * levels
        ahead = (block + 1 + (block + 1) // inner * inner * (slots - 1)) * levels
        target, step = (source, gap) if apart else (block * levels, shape.blocks * levels)
        _fill_losses(shape, work.losses, block, block == start)
        _fill_future(shape, work, values, source, gap, 1.0)
        for a in range(0, slots, 4):
            b, c, d = min(a + 1, slots - 1), min(a + 2, slots - 1), min(a + 3, slots - 1)
            odds_a, odds_b, odds_c, odds_d = odds[a], odds[b], odds[c], odds[d]
            size_a, size_b, size_c, size_d = sizes[a], sizes[b], sizes[c], sizes[d]
            reach = max(size_a, size_b, size_c, size_d)
            for i in range(0, levels, WIDTH):
                at = min(i, levels - WIDTH)
                first, last = _union(before, at // WIDTH, (at + reach - 1) // WIDTH + 2)
                min_a = min_b = min_c = min_d = spread(np.inf)
                for action in range(first, last + 1):
                    row = action * stride + at
                    lost = load(future, row)
                    min_a = least(min_a, odds_a * lost + load(future, row + size_a))
                    min_b = least(min_b, odds_b * lost + load(future, row + size_b))
                    min_c = least(min_c, odds_c * lost + load(future, row + size_c))
                    min_d = least(min_d, odds_d * lost + load(future, row + size_d))
                for oldest, best in (a, min_a), (b, min_b), (c, min_c), (d, min_d):
                    row, new = target + oldest * step + at, arrives[np.uint64(oldest)] * best
                    store(out, row, new)
                    # There are more streams through memory than the processor follows by itself.
                    prefetch(values, ahead + oldest * gap + at)
                    if not apart:
                        old = load(values, row)
                        rise, fall = least(rise, new - old), least(fall, old - new)
                        prefetch(values, row + levels)
                        prefetch(out, row + levels)
    store(work.spare, 0, rise)
    store(work.spare, WIDTH, fall)
    return min(work.spare[:WIDTH]), -min(work.spare[WIDTH : 2 * WIDTH])


@lean
def greedy(shape: Shape, work: Work, values: Floats, actions: Any, start: int, stop: int) -> None:
    """Write the best action for the states of some blocks."""
    levels, stride, slots = shape.levels, shape.stride, shape.slots
    future, before, options = work.future, work.before, work.spare
    chosen = len(shape.quantities) * WIDTH
    for block in range(start, stop):
        _fill_future(shape, work, values, block * slots * levels, levels, 0.0)
        for oldest in range(slots):
            odds, size = shape.odds[oldest], shape.quantities[oldest]
            for i in range(0, levels, WIDTH):
                at, best, choice = min(i, levels - WIDTH), spread(np.inf), spread(0.0)
                first, last = _union(before, at // WIDTH, (at + size - 1) // WIDTH + 2)
                for action in range(first, last + 1):
                    row = action * stride + at
                    option = odds * load(future, row) + load(future, row + size)
                    store(options, action * WIDTH, option)
                    best = least(best, option)
                # A guess of `run_down` can leave values below zero.
                enough = best - shape.tie * least(best, 0.0 - best)
                for action in range(last, first - 1, -1):
                    option = load(options, action * WIDTH)
                    choice = if_less(enough, option, choice, float(action))
                store(options, chosen + at, choice)
            row = (oldest * shape.blocks + block) * levels
            for i in range(levels):
                actions[np.uint64(row + i)] = np.int32(options[np.uint64(chosen + i)])


@lean
def run_down(shape: Shape, values: Floats, earlier: Floats, gap: int) -> None:
    """Value a large stock with no open orders in one pass, from the bottom up.

    Value iteration would need a sweep for each period that the stock lasts. The next sweep should
    add as much to these values as to the highest stock at which one orders. The values with
    one unit just ordered start at `gap`.
    """
    levels, demands, chances = shape.levels, shape.demands, shape.chances
    start = levels
    while start > 0 and values[start - 1] < values[gap + start - 1]:
        start -= 1
    growth = shape.discount * (values[max(start - 1, 0)] - earlier[max(start - 1, 0)])
    still = chances[0] if demands[0] == 0 else 0.0
    for level in range(start + demands[-1], levels):
        total = shape.losses[level] - growth
        for k in range(1 if still else 0, len(demands)):
            total += shape.discount * chances[k] * values[level - demands[k]]
        values[level] = total / (1 - shape.discount * still)
