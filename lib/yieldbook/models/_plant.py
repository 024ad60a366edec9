"""One period of a line, and the two ways to repeat it: under a compiled rule, or any policy."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from yieldbook._checked import AtLeastOne, Floats, Level, NonNegative, Positive, require
from yieldbook._compiled import kernel
from yieldbook._errors import InputError
from yieldbook.models._kernels import HALF, PROPORTIONAL, Recipe, mean_output, new_memo, output
from yieldbook.models._line import Line
from yieldbook.models._policy import Policy, Rule, State, checked_orders, orders_of

_STOCK, _POSITION, _VARIANCE = range(3)


class _Layout(NamedTuple):
    """A line as numbers. A negative `rework_time` means disposal.

    delays, later: for each stage, when its yield is seen, and the mean yield of those after it.
        With one stage they and `risks` are tuples, which compile to a loop of its own.
    """

    lead_time: int
    rework_time: int
    capacity: float
    lost_sales: bool
    whole_batches: bool
    whole_units: bool
    delays: Any
    later: Any
    risks: Any
    recipe: Recipe
    memo: Floats


@kernel(inline="always")
def _day(calendar: Floats, period: int) -> Any:
    return np.uint64(period) & np.uint64(len(calendar) - 1)


@kernel(inline="always", error_model="numpy")
def one_period(
    line: _Layout, calendar: Floats, now: int, totals: Any, order: float, demand: float, noise: Any
) -> Any:
    """Start a batch, receive what is due, and meet demand.

    `totals` are the stock, the position and its variance. `calendar` is a ring that holds what
    each coming period adds to them, so the work does not grow with the lead time.
    """
    stock, position, variance = totals
    batch = order if order < line.capacity else line.capacity
    good = batch = np.floor(batch + HALF) if line.whole_batches else batch
    planned = expected = mean_output(line.recipe, batch)
    risk = line.risks[0] * expected * expected
    position, variance = position - demand, variance + risk
    for stage in range(len(line.delays)):
        good = output(line.recipe, good, noise[stage], line.memo)
        good = np.floor(good + HALF) if line.whole_units else good
        known, seen = good * line.later[stage], _day(calendar, now + line.delays[stage])
        left = line.risks[stage + 1] * known * known
        calendar[seen, _POSITION] += known - expected
        calendar[seen, _VARIANCE] += left - risk
        expected, risk = known, left
    calendar[_day(calendar, now + line.lead_time), _STOCK] += good
    if line.rework_time >= 0:
        calendar[_day(calendar, now + max(line.rework_time, 1)), _POSITION] += batch - good
        calendar[_day(calendar, now + line.lead_time + line.rework_time), _STOCK] += batch - good

    today, tomorrow = _day(calendar, now), _day(calendar, now + 1)
    stock = net = stock + (calendar[today, _STOCK] - demand)
    if line.lost_sales and net < 0:
        stock, position = 0.0, position - net
    calendar[today, _STOCK] = calendar[today, _POSITION] = calendar[today, _VARIANCE] = 0.0
    position = position + calendar[tomorrow, _POSITION] + planned
    return (stock, position, variance + calendar[tomorrow, _VARIANCE]), batch, net, good


# The loops allocate nothing. Without numba's runtime they do no reference counting either.
@kernel(error_model="numpy", _nrt=False)
def _advance(
    line: _Layout,
    calendars: Floats,
    start: int,
    carried: Floats,
    rule: tuple[float, float, float, float],
    orders: Floats,
    draws: Floats,
    history: Floats,
) -> None:
    """Fill in each run's batches, net stocks and outputs, under `orders` if any, or the rule."""
    factor, base_stock, risk_weight, least_gap = rule
    for run in range(len(calendars)):
        calendar, totals = calendars[run], (carried[0, run], carried[1, run], carried[2, run])
        for i in range(draws.shape[2]):
            gap = base_stock - totals[_POSITION]
            if risk_weight:
                gap += risk_weight * sqrt(max(totals[_VARIANCE], 0.0))
            order = orders[run] if len(orders) else factor * gap if gap >= least_gap else 0.0
            totals, history[0, run, i], history[1, run, i], good = one_period(
                line, calendar, start + i, totals, order, draws[0, run, i], draws[1:, run, i]
            )
            if len(history) > 2:
                history[2, run, i] = good
        carried[0, run], carried[1, run], carried[2, run] = totals


def is_compiled(line: Line, policy: Policy) -> bool:
    """Say whether the policy is a `Rule` as the compiled loop knows it."""
    return (
        isinstance(policy, Rule)
        and (type(policy).__call__, type(policy).order) == (Rule.__call__, Rule.order)
        and (line._model._recipe.kind == PROPORTIONAL or not policy.risk_weight)
    )


@dataclass(frozen=True)
class Trace:
    """Periods of a line. `outputs` are the good parts of `batches`, whenever they arrive.

    `stock` is the closing net stock, and `lost` the demand that a line with lost sales did not meet.
    """

    demands: Floats
    batches: Floats
    outputs: Floats
    stock: Floats
    lost: Floats

    def costs(
        self,
        holding_cost: float,
        backorder_cost: float,
        *,
        unit_cost: float = 0,
        order_cost: float = 0,
    ) -> Floats:
        """Return each period's cost."""
        of_stock = stock_costs(self.stock - self.lost, holding_cost, backorder_cost)
        return of_stock + order_costs(self.batches, self.batches > 0, unit_cost, order_cost)


def stock_costs(net: Floats, holding_cost: float, backorder_cost: float) -> Floats:
    holding = require("holding_cost", holding_cost, Positive)
    return np.maximum(holding * net, -require("backorder_cost", backorder_cost, Positive) * net)


def order_costs(units: Floats, orders: Any, unit_cost: float, order_cost: float) -> Floats:
    of_units = require("unit_cost", unit_cost, NonNegative) * units
    return of_units + require("order_cost", order_cost, NonNegative) * orders


class Plant:
    """Runs of a line, side by side, that advance a period at a time. They start with no orders.

    >>> from yieldbook.models import Fixed, draw
    >>> line = Line(demand=Fixed(2), yield_model=Fixed(0.5), lead_time=1)
    >>> plant, draws = Plant(line, starting_stock=3), draw(line, periods=1)
    >>> plant.step(10, draws[..., 0]).stock, plant.state.stock
    (array([1.]), array([6.]))
    """

    def __init__(self, line: Line, runs: int = 1, starting_stock: float = 0) -> None:
        self.line, runs = require("line", line, Line), require("runs", runs, AtLeastOne)
        stock = require("starting_stock", starting_stock, NonNegative if line.lost_sales else Level)
        models, delays = zip(*line._stages, strict=True)
        rework = -1 if line.rework_time is None else line.rework_time
        # Once its defects count too, an order has no surprise left for the position.
        seen = np.array(delays if rework < 0 else np.minimum(delays, max(rework, 1)))
        later = np.cumprod([1.0, *(model._recipe.rate for model in models[:0:-1])])[::-1]
        kind: Any = tuple if len(models) == 1 else np.array
        self._layout = _Layout(
            line.lead_time,
            rework,
            line._largest_batch,
            line.lost_sales,
            line.whole_units or line._model._counts_units,
            line.whole_units,
            kind(seen.tolist()),
            kind(later.tolist()),
            kind(line._risks.tolist()),
            line._model._recipe,
            new_memo(),
        )
        self._calendars = np.zeros((runs, 2 ** (line.lead_time + rework + 2).bit_length(), 3))
        self._totals = np.outer([stock, stock, 0.0], np.ones(runs))
        self._now = self._first = 0
        # Each recent order, newest first: its batch, its output and its random numbers.
        nothing = np.zeros(runs), np.zeros(runs), np.zeros((len(models), runs))
        self._past = deque([nothing] * (line.lead_time + 1), maxlen=line.lead_time + 1)
        self._last_yield = np.full(runs, line.yield_mean)

    @property
    def state(self) -> State:
        """What a policy sees now."""
        return _Seen(self)

    def step(self, orders: ArrayLike, draws: ArrayLike) -> Trace:
        """Place an order in each run, and run a period on its slice of what `draw` gives."""
        draws, shape = np.array(draws, dtype=float), self._totals.shape[1:]
        if draws.shape != (wanted := (1 + len(self.line._stages), *shape)):
            raise InputError(f"draws must have the shape {wanted}, not {draws.shape}.")
        return self._trace(draws[0], self._step(checked_orders(orders, shape), draws).copy())

    def _step(self, orders: Floats, draws: Floats) -> Floats:
        draws = np.array(draws[..., None], order="C")
        history = self._advance((0.0, 0.0, 0.0, 0.0), orders, draws, 3)[..., 0]
        self._past.appendleft((history[0], history[2], draws[1:, :, 0]))
        batch, good, _ = self._past[self.line._stages[-1][1] - 1]
        np.divide(good, batch, out=self._last_yield, where=batch > 0)
        return history

    def _advance(self, rule: tuple[float, ...], orders: Floats, draws: Floats, rows: int) -> Floats:
        history, start = np.empty((rows, *draws.shape[1:])), self._now
        _advance(self._layout, self._calendars, start, self._totals, rule, orders, draws, history)
        self._now += draws.shape[2]
        return history

    def _run(self, policy: Policy, draws: Floats, rows: int = 2) -> Floats:
        """Return batches, net stocks and, as a third row, outputs. Lost sales count as negative."""
        if isinstance(policy, Rule) and is_compiled(self.line, policy):
            rule = policy.factor, policy.base_stock, policy.risk_weight, policy.least_gap
            return self._advance(rule, np.empty(0), np.ascontiguousarray(draws), rows)
        history = np.empty((draws.shape[2], rows, draws.shape[1]))
        for period, record in enumerate(history):
            record[:] = self._step(orders_of(policy, self.state), draws[..., period])[:rows]
        return history.transpose(1, 2, 0)

    def _trace(self, demands: Floats, history: Floats) -> Trace:
        batches, net, good = history
        lost = np.maximum(-net, 0) if self.line.lost_sales else np.zeros(net.shape)
        return Trace(demands, batches, good, net + lost, lost)


class _Seen(State):
    """A copy of what a plant shows. What few policies use is worked out on demand."""

    def __init__(self, plant: Plant) -> None:
        self._line, self._past, self._layout = plant.line, tuple(plant._past), plant._layout
        self.stock, self.position, self._variance = plant._totals.copy()
        if plant.line.receive_first:
            self.stock += plant._calendars[:, plant._now % plant._calendars.shape[1], _STOCK]
        self.last_yield, self._period = plant._last_yield.copy(), plant._now - plant._first

    @cached_property
    def period(self) -> NDArray[np.int64]:  # type: ignore[override]
        return np.full(self.stock.shape, self._period)

    @cached_property
    def open_orders(self) -> list[Floats]:  # type: ignore[override]
        found = []
        for age in range(self._line.lead_time - self._line.receive_first, 0, -1):
            batch, good, noise = self._past[age - 1]
            seen = sum(delay <= age for _, delay in self._line._stages)
            left = good.copy() if seen == len(noise) else batch.copy()
            for rate in noise[: seen % len(noise)]:
                left = np.floor(left * rate + HALF) if self._line.whole_units else left * rate
            found.append(left)
        return found

    @cached_property
    def position_sd(self) -> Floats:  # type: ignore[override]
        if self._layout.recipe.kind == PROPORTIONAL:
            return np.sqrt(np.maximum(self._variance, 0))
        unseen = [batch for batch, *_ in self._past[: self._layout.delays[0] - 1]]
        return np.sqrt(self._line._model.variance([0 * self.stock, *unseen]).sum(axis=0))
