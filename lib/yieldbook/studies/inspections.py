"""Where to inspect a serial line (Sonntag and Kiesmüller 2017).

Equation numbers are the paper's. The line itself is `yieldbook.models.serial`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf, sqrt
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from yieldbook._checked import About, Floats, NonNegative, OneOrEach, Within, require
from yieldbook._compiled import kernel
from yieldbook.models.serial import Advice, SerialCase, SerialLine, advise

_Integers = NDArray[np.int64]
_Costs = OneOrEach[NonNegative]


@dataclass(frozen=True, kw_only=True)
class Case(SerialCase):
    """A serial line with its costs. `periods` and `seed` are for a simulation of it."""

    production_costs: Annotated[_Costs, About("cost of work at each stage", "per unit")]
    inspection_fixed_costs: Annotated[
        _Costs, About("cost of an inspection after each stage", "per batch")
    ]
    inspection_unit_costs: Annotated[
        _Costs, About("cost of checking a unit after each stage", "per unit")
    ]
    disposal_costs: Annotated[_Costs, About("cost of discarding after each stage", "per unit")]
    periods: Annotated[
        int,
        Within(1_000, 100_000_000),
        About("length of the simulation", "periods", label="Periods to simulate", advanced=True),
    ] = 200_000

    _REPEATED = (
        *SerialLine._REPEATED,
        "production_costs",
        "inspection_fixed_costs",
        "inspection_unit_costs",
        "disposal_costs",
    )


@dataclass(frozen=True)
class Plan:
    """A placement, its safety stock by equation 10, and its mean costs a period."""

    inspections: tuple[int, ...]
    safety_stock: float
    production_cost: float
    inspection_cost: float
    disposal_cost: float
    stock_cost: float

    @property
    def total_cost(self) -> float:
        return self.production_cost + self.inspection_cost + self.disposal_cost + self.stock_cost


def plan_at(case: Case, inspections: Iterable[int] = ()) -> Plan:
    """Price inspections after these stages, counted from 1, and after the last (equation 16).

    A discarded unit is charged once. Equation 20 charges it again at each later inspection.

    >>> case = Case(
    ...     yield_means=[0.5, 1], yield_sds=[0, 0], stage_times=[1, 1], production_costs=[1, 3],
    ...     inspection_fixed_costs=[5, 5], inspection_unit_costs=[0, 0], disposal_costs=[0, 0],
    ...     demand_mean=10, demand_cv=0, holding_cost=1, backorder_cost=9,
    ... )
    >>> plan_at(case).total_cost, plan_at(case, [1]).total_cost
    (85.0, 60.0)
    """
    placement = require("case", case, Case).placement(inspections)
    ends = np.array(placement)
    starts, last = np.append(0, ends[:-1]), ends - 1
    good = _good_units(case)
    checked, discarded = good[starts], good[starts] - good[ends]
    fixed = np.array(case.inspection_fixed_costs)[last].sum()
    return Plan(
        placement,
        case.safety_stock(placement, *case.unit_costs),
        float(checked @ np.add.reduceat(case.production_costs, starts)),
        float(checked @ np.array(case.inspection_unit_costs)[last] + fixed),
        float(discarded @ np.array(case.disposal_costs)[last]),
        case.stock_cost(placement, *case.unit_costs),
    )


def best_plan(case: Case) -> Plan:
    """Return the cheapest of all placements, found by shortest paths and not by enumeration.

    The chapter proves the method. Each path takes time in the square of the number of stages.

    >>> case = Case(
    ...     yield_means=[0.95] * 10, yield_sds=[0.2375] * 10, stage_times=[1] * 10,
    ...     production_costs=[2] * 10, inspection_fixed_costs=[5] * 10,
    ...     inspection_unit_costs=[0.2] * 10, disposal_costs=[0] * 10,
    ...     demand_mean=20, demand_cv=0.1, holding_cost=1, backorder_cost=99,
    ... )
    >>> best_plan(case).inspections
    (2, 4, 6, 8, 10)
    """
    ends, _ = _search(*_problem(require("case", case, Case)))
    return plan_at(case, ends.tolist())


def checked_plans(case: Case) -> tuple[list[Plan], Advice]:
    """Return the formulas' best plan and its rivals, and what a simulation makes of them.

    On an erratic line, inspections may not save the stock that the formulas promise. So the rivals
    are the best plan if they saved none, and the last inspection alone.
    """
    steady = best_plan(replace(case, yield_sds=(0,) * case.stages))
    placements = dict.fromkeys([best_plan(case).inspections, steady.inspections, case.placement()])
    plans = [plan_at(case, ends) for ends in placements]
    rivals = [(case, plan.inspections, plan.total_cost - plan.stock_cost) for plan in plans]
    return plans, advise(case, rivals, case.periods)


def _good_units(case: Case) -> Floats:
    """Return the mean good units of a batch after 0, 1, …, n stages."""
    return case.order_mean * np.cumprod((1.0, *case.yield_means))


_GOOD, _WORK, _PER_UNIT, _PER_BATCH, _DELAY, _VARIANCE = range(6)


def _problem(case: Case) -> tuple[Floats, float, float]:
    """Return the table that `_segment` reads, the variance due to demand, and k.

    The table has a column for each of 0, 1, …, n stages done. The total cost is the segments'
    running costs plus k times the root of the stock's variance.
    """
    table = np.zeros((6, case.stages + 1))
    table[_GOOD] = _good_units(case)
    good, work, per_unit, per_batch, delay, variance = table[:, 1:]
    work[:] = np.cumsum(case.production_costs)
    per_unit[:] = work + case.inspection_unit_costs + case.disposal_costs
    per_batch[:] = case.inspection_fixed_costs - good * case.disposal_costs
    delay[:] = np.maximum(np.cumsum(case.stage_times), 1)
    variance[:] = np.cumsum(case.error_variances)
    of_demand = (case.lead_time + 1) * (case.demand_mean * case.demand_cv) ** 2
    spread = sqrt(of_demand + delay[-1] * variance[-1])
    cost = case.stock_cost((), *case.unit_costs)
    return table, of_demand, cost / spread if spread else 0.0


@kernel(inline="always")
def _segment(table: Floats, start: int, end: int) -> tuple[float, float]:
    """Return the running cost and the variance of the stages between two inspections."""
    per_unit = table[_PER_UNIT, end] - table[_WORK, start]
    return (
        table[_GOOD, start] * per_unit + table[_PER_BATCH, end],
        table[_DELAY, end] * (table[_VARIANCE, end] - table[_VARIANCE, start]),
    )


@kernel(error_model="numpy", _nrt=False)
def _shortest_path(
    table: Floats, of_demand: float, price: float, least: Floats, previous: _Integers
) -> tuple[float, float, float]:
    """Minimise running cost plus `price` times variance, and return those three numbers.

    `least` is room to work in. The path is left in `previous`: the inspection before each.
    """
    least[0] = 0.0
    for end in range(1, len(least)):
        shortest, before = inf, 0
        for start in range(end):
            running, variance = _segment(table, start, end)
            length = least[start] + (running + price * variance)
            if length < shortest:
                shortest, before = length, start
        least[end], previous[end] = shortest, before
    all_running, all_variance, end = 0.0, of_demand, len(least) - 1
    while end:
        running, variance = _segment(table, previous[end], end)
        all_running, all_variance = all_running + running, all_variance + variance
        end = previous[end]
    return price, all_running, all_variance


@kernel(error_model="numpy")
def _search(table: Floats, of_demand: float, k: float) -> tuple[_Integers, int]:
    """Return the best placement, last stage first, and the number of shortest paths it took."""
    stages = table.shape[1] - 1
    least, previous = np.empty(stages + 1), np.empty(stages + 1, np.int64)
    most = fewest = of_demand
    most += _segment(table, 0, stages)[1]
    for stage in range(stages):
        fewest += _segment(table, stage, stage + 1)[1]
    # With no variance at all, its price does not matter.
    low, high = (k / (2 * sqrt(most)), k / (2 * sqrt(fewest))) if fewest > 0 else (0.0, 0.0)

    left = _shortest_path(table, of_demand, low, least, previous)
    best, chosen, paths = left[1] + k * sqrt(left[2]), previous.copy(), 1
    # Prices up to `left` are settled. `ahead` holds the higher ones tried so far, nearest last.
    ahead, price = [left][:0], high
    while price > left[0]:
        ahead.append(_shortest_path(table, of_demand, price, least, previous))
        paths += 1
        cost = ahead[-1][1] + k * sqrt(ahead[-1][2])
        if cost < best:
            best, chosen, previous = cost, previous, chosen
        while ahead:
            price = _price_to_try(left, ahead[-1], k, best)
            if price > left[0]:
                break
            left = ahead.pop()

    end, count = stages, 0
    while end:
        previous[count] = end
        end, count = chosen[end], count + 1
    return previous[:count], paths


@kernel(error_model="numpy")
def _price_to_try(
    left: tuple[float, float, float], right: tuple[float, float, float], k: float, best: float
) -> float:
    """Return where two placements tie, or 0 if no price between theirs can beat `best`."""
    (low, running_low, variance_low), (high, running_high, variance_high) = left, right
    if variance_low <= variance_high:
        return 0.0
    tie = (running_high - running_low) / (variance_low - variance_high)
    if not low < tie < high:
        return 0.0
    # The chord's slope, written as a weighted mean so that rounding cannot push it out of range.
    slope = variance_high + (variance_low - variance_high) * (tie - low) / (high - low)
    bound = running_low + low * (variance_low - slope) + k * sqrt(slope)
    return tie if bound < best else 0.0
