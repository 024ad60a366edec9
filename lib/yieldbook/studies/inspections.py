"""Where to inspect a serial line (Sonntag and Kiesmüller 2017).

Equation numbers are the paper's. The line itself is `yieldbook.models.serial`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf, sqrt
from operator import itemgetter
from typing import Annotated

import numpy as np

from yieldbook._checked import About, Floats, NonNegative, OneOrEach, Rare, Within, require
from yieldbook._compiled import kernel
from yieldbook.models.serial import Advice, SerialCase, advise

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
        Rare("length of the simulation", "periods", label="Periods to simulate"),
    ] = 200_000

    _REPEATED = (
        *SerialCase._REPEATED,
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
    return plan_at(case, _search(*_problem(require("case", case, Case)))[0])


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


@kernel
def _segment(table: Floats, start: int, end: int) -> tuple[float, float]:
    """Return the running cost and the variance of the stages between two inspections."""
    per_unit = table[_PER_UNIT, end] - table[_WORK, start]
    return (
        table[_GOOD, start] * per_unit + table[_PER_BATCH, end],
        table[_DELAY, end] * (table[_VARIANCE, end] - table[_VARIANCE, start]),
    )


@kernel(error_model="numpy")
def _shortest_path(table: Floats, price: float) -> tuple[float, float, list[int]]:
    """Minimise running cost plus `price` times variance. Return those two, and the inspections."""
    least, previous = np.zeros(table.shape[1]), np.zeros(table.shape[1], np.int64)
    for end in range(1, len(least)):
        shortest, before = inf, 0
        for start in range(end):
            running, variance = _segment(table, start, end)
            length = least[start] + (running + price * variance)
            if length < shortest:
                shortest, before = length, start
        least[end], previous[end] = shortest, before
    all_running, all_variance, ends = 0.0, 0.0, [len(least) - 1]
    while ends[-1]:
        running, variance = _segment(table, previous[ends[-1]], ends[-1])
        all_running, all_variance = all_running + running, all_variance + variance
        ends.append(previous[ends[-1]])
    return all_running, all_variance, ends[:-1]


def _search(table: Floats, of_demand: float, k: float) -> tuple[list[int], int]:
    """Return the best placement, last stage first, and the number of shortest paths it took."""
    found = []

    def path(price: float) -> tuple[float, float, float]:
        running, variance, ends = _shortest_path(table, price)
        found.append((running + k * sqrt(of_demand + variance), ends))
        return price, running, of_demand + variance

    delays, variances = table[_DELAY, 1:], np.diff(table[_VARIANCE])
    most, fewest = of_demand + delays[-1] * variances.sum(), of_demand + delays @ variances
    # With no variance at all, its price does not matter.
    pairs = [[path(k / (2 * sqrt(variance)) if fewest > 0 else 0.0) for variance in (most, fewest)]]
    while pairs:
        left, right = pairs.pop()
        (low, running_low, variance_low), (high, running_high, variance_high) = left, right
        fall = variance_low - variance_high
        if fall > 0 and low < (tie := (running_high - running_low) / fall) < high:
            # The chord's slope, as a weighted mean so that rounding cannot push it out of range.
            slope = variance_high + fall * (tie - low) / (high - low)
            if running_low + low * (variance_low - slope) + k * sqrt(slope) < min(found)[0]:
                pairs += [[middle := path(tie), right], [left, middle]]
    return min(found, key=itemgetter(0))[1], len(found)
