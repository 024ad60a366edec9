"""Many items on one line: borrow a yield, round a batch, and share capacity by marginal cost."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import ndtr, ndtri

from yieldbook._checked import (
    About,
    Checked,
    Cycle,
    FileOptions,
    Floats,
    NonNegative,
    Positive,
    Rare,
    Service,
)
from yieldbook._errors import InputError

FEW = 10
"""An item with fewer lots borrows. The other items never count for more lots than these."""


@dataclass(frozen=True, kw_only=True)
class Case(Checked):
    """The three files, and what holds for all items. No files mean the synthetic sample."""

    demand_file: Annotated[str, About("of all items", label="history of demand")] = ""
    yield_file: Annotated[str, About("of all items", label="history of lots")] = ""
    items_file: Annotated[
        str, About("a row for each: item, stock, open batches and lead time", label="list of items")
    ] = ""
    line_capacity: Annotated[
        NonNegative | None,
        About("the most to start now, of all items; blank for no limit", "units"),
    ] = None
    service_level: Annotated[Service, About("for an item that has none of its own")] = 0.95
    holding_cost: Annotated[Positive, Rare("for an item that has none", "per period")] = 1
    season: Annotated[Cycle | None, Rare("periods in a cycle, 1 for none; or by the dates")] = None
    forecast_column: Annotated[str, Rare("the column of your own forecasts, if you have any")] = ""
    demand_column: Annotated[str, Rare("the column of demand, if in doubt")] = ""
    demand_options: FileOptions = ()
    yield_column: Annotated[str, Rare("the column of yields or good units, if in doubt")] = ""
    yield_options: FileOptions = ()
    items_options: FileOptions = ()

    def _check(self) -> None:
        files = [name for name in vars(self) if name.endswith("_file")]
        if 0 < len(missing := [name for name in files if not getattr(self, name)]) < len(files):
            raise InputError(f"{missing[0]} is missing. Give all three files.")


@dataclass(frozen=True)
class Pool:
    """The items' mean yield, its variance between items, and that between one item's lots."""

    mean: float
    between: float
    within: float

    def borrow(self, rates: Floats) -> tuple[float, float, float]:
        """Return an item's mean yield, the variance of a lot about it, and that of its error."""
        size, worth = len(rates), self.within / self.between
        own = float(rates.mean()) if size else self.mean
        mean = (size * own + worth * self.mean) / (size + worth)
        squares = float(((rates - own) ** 2).sum())
        lot = (FEW * self.within + squares) / (FEW + max(size - 1, 0))
        return mean, lot, self.within / (size + worth)


def pool(histories: Sequence[Floats]) -> Pool | None:
    """Split the variance of the items' latest yields, if there are enough of them."""
    recent = [rates[-3 * FEW :] for rates in histories if len(rates)]
    sizes, means = np.array([len(r) for r in recent]), np.array([r.mean() for r in recent])
    if not recent or (sizes - 1).sum() < FEW - 1:
        return None
    within = max(sum(len(r) * r.var() for r in recent) / (sizes - 1).sum(), 1e-18)
    # One item tells nothing of how items differ, so it counts as a single lot.
    between = means.var(ddof=1) - within * (1 / sizes).mean() if recent[1:] else within
    return Pool(float(means.mean()), float(max(between, within / FEW)), float(within))


@dataclass(frozen=True, kw_only=True, eq=False)
class Needs:
    """What the items ask of the line, each field with an entry for each or one value for all.

    wanted: the batch that would just meet the service level. It is negative if stock is ample.
    sd: the standard deviation of the net stock in the period in which the batch arrives.
    usage: the line's capacity that one unit takes.
    """

    wanted: Floats
    yield_mean: Floats
    sd: Floats
    service_level: Floats | float = 0.95
    holding_cost: Floats | float = 1
    batch_multiple: Floats | float = 1
    minimum_batch: Floats | float = 0
    capacity: Floats | float = np.inf
    usage: Floats | float = 1

    def _z(self, batches: Floats) -> Floats:
        gain = self.yield_mean * (batches - self.wanted)
        return ndtri(self.service_level) + gain / np.maximum(self.sd, 1e-9)

    def service(self, batches: Floats) -> Floats:
        """Return each item's chance of ending that period with no backorder."""
        return ndtr(self._z(batches))

    def cost(self, batches: Floats) -> Floats:
        """Return each item's expected cost of stock and backorders, in that period."""
        sd, z = np.maximum(self.sd, 1e-9), self._z(batches)
        loss = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z)
        return self.holding_cost * sd * (z + loss / (1 - self.service_level))

    def at_price(self, price: float) -> Floats:
        """Return the batches whose last unit saves just `price` for each unit of capacity."""
        burden = price * self.usage / (self.holding_cost * self.yield_mean)
        z = -ndtri(np.minimum((1 - self.service_level) * (1 + burden), 1))
        cut = np.maximum(self.sd, 1e-9) * (ndtri(self.service_level) - z) / self.yield_mean
        return np.maximum(self.wanted - cut, 0)

    def down(self, batches: Floats | float) -> Floats:
        """Return the largest batch that is allowed and no larger."""
        size = np.floor(np.minimum(batches, self.capacity) / self.batch_multiple + 1e-9)
        return np.where((size := size * self.batch_multiple) < self.minimum_batch, 0, size)

    def up(self, batches: Floats) -> Floats:
        """Return the least batch that is allowed and no smaller, whatever the item's capacity."""
        size = np.ceil(np.maximum(batches, self.minimum_batch) / self.batch_multiple - 1e-9)
        return np.where(batches > 0, size * self.batch_multiple, 0)

    def rounded(
        self, price: float = 0, low: Floats | float = 0, high: Floats | float = np.inf
    ) -> Floats:
        """Return the allowed batches of least cost, from `low` to `high`, if capacity has a price."""
        ideal = np.clip(self.at_price(price), low, self.down(high))
        below, above = self.down(ideal), self.up(ideal)
        extra = self.cost(above) - self.cost(below) + price * self.usage * (above - below)
        return np.where(extra < 0, above, below)

    def highest_price(self) -> float:
        """Return a price at which nothing is worth starting."""
        saved = self.holding_cost * self.yield_mean / (1 - self.service_level)
        return float(np.max(saved / self.usage))

    def load(self, batches: Floats) -> float:
        return float((self.usage * batches).sum())


def _priced(needs: Needs, room: float, low: Floats, high: Floats) -> tuple[Floats, float, int]:
    """Find the least price at which the batches fit, and give what is left to the items on the edge.

    Return the batches, a bound on the least cost, and an item that was split.
    """
    cheap, dear = 0.0, needs.highest_price()
    for _ in range(50):
        price = (cheap + dear) / 2
        cheap, dear = (
            (cheap, price) if needs.load(needs.rounded(price, low, high)) <= room else (price, dear)
        )
    less, more = (needs.rounded(price, low, high) for price in (dear, cheap))
    extra, left = needs.usage * np.maximum(more - less, 0), room - needs.load(less)
    given = np.clip(left - (extra.cumsum() - extra), 0, extra)
    batches = needs.down(less + given / needs.usage)
    return batches, needs.cost(less).sum() - dear * left, int((batches < more).argmax())


def share(needs: Needs, line_capacity: float | None) -> Floats:
    """Return the allowed batches of least total cost that fit the line.

    Lumpy batches make this a knapsack problem. Branch and bound stops within 0.01% of the least
    cost, or after 100 branchings.
    """
    free = needs.rounded()
    if line_capacity is None or needs.load(free) <= (room := line_capacity + 1e-9):
        return free
    best, places = 0 * free, np.arange(len(free))
    waiting = [(-np.inf, 0, best, free)]
    for turn in range(100):
        least = needs.cost(best).sum()
        if not waiting or waiting[0][0] >= least * (1 - 1e-4):
            break
        *_, low, high = heapq.heappop(waiting)
        batches, bound, item = _priced(needs, room, low, high)
        best = batches if needs.cost(batches).sum() < least else best
        raised = np.where(places == item, needs.up(batches + 1), low)
        if raised[item] <= high[item]:
            heapq.heappush(waiting, (bound, 2 * turn, low, np.where(places == item, batches, high)))
            if needs.load(raised) <= room:
                heapq.heappush(waiting, (bound, 2 * turn + 1, raised, high))
    while True:  # What a large batch could not use goes to smaller ones.
        high = needs.down(np.minimum(free, best + (room - needs.load(best)) / needs.usage))
        if ((fuller := _priced(needs, room, best, high)[0]) <= best).all():
            return best
        best = fuller
