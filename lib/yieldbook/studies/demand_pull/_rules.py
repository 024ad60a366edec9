"""Ordering rules, what they do to stock, and the choice of their settings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from yieldbook._checked import Checked, Floats, ListOf, NonNegative, Positive, Probability, require
from yieldbook._compiled import kernel
from yieldbook._errors import InputError
from yieldbook.studies.demand_pull._case import Case, Settings, Weeks
from yieldbook.studies.demand_pull._market import Market

_DAYS_A_WEEK = 7
_MOST_STOCK = 1e295  # Sums over weeks and runs stay finite.
_Record = tuple[Floats, Floats, Floats, Floats, NDArray[np.int8]]  # A `Run`'s fields, for a kernel.


@dataclass(frozen=True, eq=False)
class Run:
    """What a rule did, by run and week, after the warm-up. Measures have an entry a run.

    stock: at the end of the week; below zero it is a backlog.
    buffer: the level that this stock was judged against.
    steps: the branch of the paper's procedure, such as 21 for step 2.1, or 0 for none.
    """

    demand: Floats
    stock: Floats
    orders: Floats
    buffer: Floats
    steps: NDArray[np.int8]

    @property
    def average_stock(self) -> Floats:
        """The mean of the stock on the shelf (our reading of equation 9)."""
        return np.maximum(self.stock, 0).mean(axis=1)

    @property
    def service_level(self) -> Floats:
        """The share of demand met in its own week (equations 10 and 11); 1 if there is none."""
        wanted = np.maximum(self.demand, 0)
        late = np.minimum(wanted, np.maximum(-self.stock, 0)).sum(axis=1)
        total = wanted.sum(axis=1)
        return 1 - late / np.where(total > 0, total, 1)

    def inventory_dollar_days(self, unit_value: float = 1) -> Floats:
        """Return the value of the units held times the days that they were held."""
        return _dollar_days(self.stock, unit_value)

    def throughput_dollar_days(self, unit_value: float = 1) -> Floats:
        """Return the value of the units delivered late times the days that they were late."""
        return _dollar_days(-self.stock, unit_value)


def _dollar_days(units: Floats, unit_value: float) -> Floats:
    weekly = _DAYS_A_WEEK * require("unit_value", unit_value, NonNegative)
    return weekly * np.maximum(units, 0).sum(axis=1)


@dataclass(frozen=True, kw_only=True)
class BufferRule(Settings):
    """Demand-pull with buffer management: classic, or with the paper's step 3.

    The pause is our addition; `pause=0` is the rule as the paper words it.

    >>> from yieldbook.studies.demand_pull import from_history
    >>> run = BufferRule(initial_buffer=90).run(from_history([0, 40, 70, 40], None, lead_time=1))
    >>> run.stock[0].tolist(), run.orders[0].round(1).tolist()
    ([50.0, 20.0, 79.7], [40.0, 99.7, 40.0])
    """

    use_forecasts: bool = False

    @classmethod
    def of(cls, case: Case, *, use_forecasts: bool) -> "BufferRule":
        """Take the settings from a case."""
        shared = {name: getattr(case, name) for name in vars(Settings())}
        return cls(use_forecasts=use_forecasts, **shared)

    def run(self, market: Market) -> Run:
        """Follow the rule through each history, from a full buffer at the end of the warm-up."""
        if self.initial_buffer is not None:
            first = np.full(len(market.demand), self.initial_buffer)
        elif not (first := market.first_buffer).any():
            raise InputError(
                "The warm-up has no demand or forecast above 0 to size the buffer by. "
                "Give initial_buffer."
            )
        run = Run(*(record := _empty_record(market)))
        pause = market.lead_time if self.pause is None else self.pause
        outlook = market.outlook if self.use_forecasts else market.demand
        zones = self.red_weeks, self.green_weeks, self.raise_share, self.cut_share, pause
        looks = self.use_forecasts, self.forecast_zones == "all"
        _manage_buffer(record, outlook, market.lead_time, first, zones, looks)
        if not (np.abs(run.stock) < _MOST_STOCK).all() or not (run.orders < _MOST_STOCK).all():
            raise InputError(
                "The buffer grows without bound: it is raised again and again before the earlier "
                "rises arrive. Lengthen pause or red_weeks, or lower raise_share."
            )
        return run


@dataclass(frozen=True, kw_only=True)
class ReorderRule(Checked):
    """The (s, S), (s, Q), (R, S) and (R, s, S) policies, on the inventory position.

    Every `review_weeks` (R), a position at or below `reorder_point` (s) is raised by an order: up
    to S = s + `batch`, or with `whole_batches` by the fewest lots of Q = `batch` that pass s.
    With no batch it is (R, S). Stock starts at s + `batch`.

    >>> from yieldbook.studies.demand_pull import from_history
    >>> market = from_history([0, 4, 4, 4], None, lead_time=1)
    >>> ReorderRule(reorder_point=10, batch=6).run(market).orders[0].tolist()
    [0.0, 8.0, 0.0]
    """

    reorder_point: NonNegative
    batch: NonNegative = 0
    review_weeks: Weeks = 1
    whole_batches: bool = False

    def _check(self) -> None:
        if self.whole_batches:
            require("batch", self.batch, Positive)

    def run(self, market: Market) -> Run:
        """Follow the rule through each history."""
        run = Run(*(record := _empty_record(market)))
        run.buffer[:] = self.reorder_point + self.batch
        settings = self.reorder_point, float(self.batch), self.review_weeks, self.whole_batches
        _reorder(record, market.lead_time, settings)
        return run


_Rule = TypeVar("_Rule", bound=BufferRule | ReorderRule)


def tune(rules: Iterable[_Rule], market: Market, targets: Sequence[float]) -> list[_Rule | None]:
    """For each target, return the rule of least mean stock whose mean service level reaches it.

    The entry is None if no rule does. Score the choices on another market than this one.

    >>> from yieldbook.studies.demand_pull import from_history
    >>> rules = [ReorderRule(reorder_point=level) for level in (6, 9, 12)]
    >>> [r.reorder_point for r in tune(rules, from_history([10] * 5, None, 1), [0.8, 1])]
    [9.0, 12.0]
    """
    targets = require("targets", targets, ListOf[Probability])
    scored = []
    for rule in rules:
        run = rule.run(market)
        scored.append((run.average_stock.mean(), run.service_level.mean(), rule))
    scored.sort(key=lambda score: score[0])
    # 93 of 100 units must reach a target of 0.93, which 1 - 0.07 rounds to just below.
    return [next((rule for _, met, rule in scored if met >= aim - 1e-12), None) for aim in targets]


def _empty_record(market: Market) -> _Record:
    demand = market.demand[:, market.lead_time :]
    stock, orders, buffer = np.zeros((3, *demand.shape))
    return demand, stock, orders, buffer, np.zeros(demand.shape, np.int8)


@kernel
def _step_3(expected: float, buffer: float, adjusted: float, order: float) -> tuple[int, float]:
    """Return the branch that the expected stock calls for, and what it adds to the order."""
    if expected < 0:
        return 31, buffer / 3 - expected
    if expected > buffer / 2:
        return 32, -order
    if expected >= buffer / 3:
        return (33, -order) if adjusted > 0 else (34, 0.0)
    return (35, 0.0) if adjusted >= 0 else (36, buffer / 3 - expected)


@kernel
def _manage_buffer(
    record: _Record,
    outlook: Floats,
    lead_time: int,
    first: Floats,
    zones: tuple[int, int, float, float, int],
    looks: tuple[bool, bool],
) -> None:
    demand, stocks, orders, buffers, steps = record
    red_weeks, green_weeks, raise_share, cut_share, pause = zones
    use_forecasts, in_all_zones = looks
    for run in range(len(stocks)):
        stock = position = buffer = first[run]
        adjusted, to_withhold, red, green, free_from = 0.0, 0.0, 0, 0, 0
        for week in range(stocks.shape[1]):
            if week >= lead_time:
                stock += orders[run, week - lead_time]
            stock -= demand[run, week]
            position -= demand[run, week]
            stocks[run, week], buffers[run, week] = stock, buffer

            red = red + 1 if stock < buffer / 3 else 0
            green = green + 1 if stock > 2 * buffer / 3 else 0
            step, change = 0, 0.0
            if week >= free_from and (red >= red_weeks or green >= green_weeks):
                step = 21 if red else 22
                change = buffer * (raise_share if red else -cut_share)
                buffer += change
                red, green, free_from = 0, 0, week + 1 + pause

            due = demand[run, week] + change - to_withhold
            order, to_withhold = max(0.0, due), max(0.0, -due)
            if use_forecasts and not step and (in_all_zones or red + green == 0):
                expected = position - outlook[run, lead_time + week]
                step, extra = _step_3(expected, buffer, adjusted, order)
                order += extra
                adjusted += extra
            position += order
            orders[run, week], steps[run, week] = order, step


@kernel
def _reorder(record: _Record, lead_time: int, rule: tuple[float, float, int, bool]) -> None:
    (demand, stocks, orders, _, _), (point, batch, review_weeks, whole_batches) = record, rule
    for run in range(len(stocks)):
        stock = position = point + batch
        for week in range(stocks.shape[1]):
            if week >= lead_time:
                stock += orders[run, week - lead_time]
            stock -= demand[run, week]
            position -= demand[run, week]
            stocks[run, week] = stock
            if position <= point and (week + 1) % review_weeks == 0:
                short = point - position
                order = batch * (short // batch + 1) if whole_batches else batch + short
                position += order
                orders[run, week] = order
