"""Splitting a budget between inspections and steadier yields (Sonntag 2017, chapter 4).

Equation numbers are the paper's. The search is ours. For given inspections the variance of the
stock is convex in the investments, so a tangent plane bounds it from below. That bound says when a
split is the best one, and when a placement of inspections cannot win.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from yieldbook._checked import (
    LARGEST,
    About,
    Floats,
    ListOf,
    NonNegative,
    Within,
    hints,
    require,
    require_entries,
)
from yieldbook._errors import InputError
from yieldbook.models.serial import Advice, SerialCase, SerialLine, advise

_Stages = NDArray[np.intp]
_Scale = Annotated[float, Within(1e-3, LARGEST)]

_GAP = 1e-9  # A variance is proved to be within this share of the least.
_SLACK = 1 + 1e-12  # Three prices of 0.1 fit a budget of 0.3.
_MOST_ROUNDS = 500
_MOST_CELLS = 20_000_000  # Placements times stages: a few seconds.
_CELLS_AT_ONCE = 50_000


@dataclass(frozen=True, kw_only=True)
class Case(SerialCase):
    """A serial line, a budget, and the prices of the two things that it can buy."""

    budget: Annotated[NonNegative, About("money for inspections and investments", "dollars")]
    inspection_price: Annotated[
        NonNegative | ListOf[NonNegative],
        About("price of an added inspection, or one a stage (the last is not paid)", "dollars"),
    ]
    investment_scale: Annotated[
        _Scale | ListOf[_Scale],
        About(
            "investment that divides a yield's deviation by e, or one a stage",
            "dollars",
            label="Investment that cuts a deviation by 63%",
            example="100000",
        ),
    ]


@dataclass(frozen=True)
class Plan:
    """A use of the budget, and what the steady-state formula says of it.

    `inspections` ends with the last stage, which is always inspected. `line` is the line after the
    investments. `cost` is for holding and backorders in a period; the budget is not part of it.
    """

    inspections: tuple[int, ...]
    investments: tuple[float, ...]
    line: SerialLine
    safety_stock: float
    cost: float


def plan_at(case: Case, inspections: Iterable[int], investments: Sequence[float]) -> Plan:
    """Return what given inspections and investments achieve (equations 4, 5 and 7).

    >>> case = Case(yield_means=[0.8], yield_sds=[0.2], stage_times=[1], demand_mean=20,
    ...             demand_cv=0.1, holding_cost=1, backorder_cost=99,
    ...             budget=70, inspection_price=30, investment_scale=100)
    >>> round(plan_at(case, [], [69.3]).line.yield_sds[0], 3)
    0.1
    """
    placement = case.placement(inspections)
    amounts = require("investments", investments, ListOf[NonNegative])
    require_entries("investments", amounts, "yield_means", case.stages, "stage")
    spent = _price(case, placement) + sum(amounts)
    if spent > case.budget * _SLACK**2:
        raise InputError(
            f"inspections and investments cost {spent:g}, but budget is {case.budget:g}."
        )
    sds = tuple(case.yield_sds * np.exp(-np.divide(amounts, case.investment_scale)))
    stages = {name: getattr(case, name) for name in hints(SerialLine) if name != "yield_sds"}
    line = SerialLine(yield_sds=sds, **stages)
    terms = placement, *case.unit_costs
    return Plan(placement, amounts, line, line.safety_stock(*terms), line.stock_cost(*terms))


def best_split(case: Case, inspections: Iterable[int]) -> Plan:
    """Return the best use of the money that given inspections leave.

    >>> case = Case(yield_means=[0.9, 0.9], yield_sds=[0.2, 0.2], stage_times=[1, 1],
    ...             demand_mean=20, demand_cv=0.1, holding_cost=1, backorder_cost=99,
    ...             budget=70, inspection_price=30, investment_scale=100)
    >>> [round(amount, 1) for amount in best_split(case, [1]).investments]
    [3.9, 36.1]
    """
    placement = case.placement(inspections)
    if (price := _price(case, placement)) > case.budget * _SLACK:
        raise InputError(f"inspections cost {price:g}, but budget is {case.budget:g}.")
    return _best_of(case, np.array([placement[:-1]], dtype=np.intp) - 1)


def best_plans(case: Case) -> list[Plan]:
    """Return the best plan with 0, 1, 2, ... added inspections, as far as the budget reaches."""
    return [_best_of(case, placements) for placements in _affordable(case)]


def best_plan(case: Case) -> Plan:
    """Return the global optimum of problem 6. A tie goes to fewer inspections.

    >>> case = Case(yield_means=[0.95] * 5, yield_sds=[0.0475] * 5, stage_times=[1] * 5,
    ...             demand_mean=20, demand_cv=0.1, holding_cost=1, backorder_cost=99,
    ...             budget=65_000, inspection_price=30_000, investment_scale=100_000)
    >>> plan = best_plan(case)
    >>> plan.inspections, round(plan.safety_stock, 2)
    ((2, 5), 14.77)
    """
    plans = best_plans(case)
    least = min(plan.cost for plan in plans)
    return next(plan for plan in plans if plan.cost <= least * (1 + _GAP))


def checked_plans(case: Case, plans: Sequence[Plan]) -> tuple[list[Plan], Advice]:
    """Return the likeliest of `best_plans`, then today's line, and what a simulation makes of them.

    They are the formula's best two, and the one that adds no inspection: on an erratic line
    inspections save less than the formula promises.
    """
    least = min(plan.cost for plan in plans) * (1 + _GAP)
    likeliest = sorted(plans, key=lambda plan: max(plan.cost, least))[:2]
    rivals = [*dict.fromkeys([*likeliest, plans[0]]), plan_at(case, [], [0] * case.stages)]
    lines = [(plan.line, plan.inspections, 0.0) for plan in rivals]
    return rivals, advise(case, lines)


def _prices(case: Case) -> Floats:
    return np.broadcast_to(case.inspection_price, case.stages)


def _price(case: Case, placement: tuple[int, ...]) -> float:
    return float(_prices(case)[np.array(placement[:-1], dtype=np.intp) - 1].sum())


def _affordable(case: Case) -> list[_Stages]:
    """Return a table for each number of added inspections: a row a placement, stages from 0."""
    prices = _prices(case)[:-1]
    tables = [np.empty((1, 0), dtype=np.intp)]
    while True:
        table = tables[-1]
        later = np.arange(len(prices)) > table.max(axis=1, initial=-1)[:, None]
        fits = later & (prices <= case.budget * _SLACK - prices[table].sum(axis=1)[:, None])
        if not fits.any():
            return tables
        if (sum(map(len, tables)) + fits.sum()) * case.stages > _MOST_CELLS:
            raise InputError(
                f"At this inspection_price, budget buys more than {_MOST_CELLS // case.stages:,} "
                f"placements on {case.stages} stages, which is too many to search. Merge stages, "
                "or rule some out by a price above the budget."
            )
        rows, added = np.nonzero(fits)
        tables.append(np.column_stack([table[rows], added]))


def _best_of(case: Case, placements: _Stages) -> Plan:
    """Return the best plan that has one of these placements."""
    seen = case.delays(range(1, case.stages + 1))
    least, added, amounts = np.inf, placements[0], np.zeros(case.stages)
    step = max(_CELLS_AT_ONCE // case.stages, 1)
    for start in range(0, len(placements), step):
        block = placements[start : start + step]
        delays = np.full((len(block), case.stages), seen[-1], dtype=float)
        np.put_along_axis(delays, block, seen[block], axis=1)
        delays = np.minimum.accumulate(delays[:, ::-1], axis=1)[:, ::-1]
        money = np.maximum(case.budget - _prices(case)[block].sum(axis=1), 0)
        if found := _search(case, delays, money, least):
            least, row, amounts = found
            added = block[row]
    # Rounding can lift a stage that gets all the money just above it.
    return plan_at(case, added + 1, np.minimum(amounts, case.budget).tolist())


def _search(
    case: Case, delays: Floats, money: Floats, to_beat: float
) -> tuple[float, int, Floats] | None:
    """Return the least exposure, its row and its investments, or None if it is above `to_beat`.

    Each row is a placement. All rows are improved at once, and a row drops out as soon as its
    lower bound is above what another has reached.
    """
    squared_cvs = np.divide(case.yield_sds, case.yield_means) ** 2
    folds = np.broadcast_to(case.investment_scale, case.stages) / 2
    rows, amounts = np.arange(len(delays)), np.zeros_like(delays)
    with np.errstate(divide="ignore"):
        first_dollar = np.log(squared_cvs) - np.log(folds)
    for _ in range(_MOST_ROUNDS):
        squares = squared_cvs * np.exp(-amounts / folds)
        exposure, weights = _exposure(squares, delays)
        gains = weights * squares / folds
        gaps = money * gains.max(axis=1) - (gains * amounts).sum(axis=1)
        best = int(exposure.argmin())
        # The floor is for a budget so large that the variance is lost to underflow.
        proved = gaps <= _GAP * exposure + 1e-250
        open_ = ~proved & (exposure - gaps <= min(exposure[best], to_beat))
        if not open_.any():
            return (exposure[best], rows[best], amounts[best]) if exposure[best] < to_beat else None
        open_[best] = True
        rows, delays, money, weights = rows[open_], delays[open_], money[open_], weights[open_]
        amounts = _level(first_dollar + np.log(weights), folds, money)
    raise InputError(
        "No split of the budget could be proved best at the precision of the arithmetic: the "
        "entries of investment_scale are too far apart, or yield_sds bring the CV too close to 1."
    )


def _exposure(squares: Floats, delays: Floats) -> tuple[Floats, Floats]:
    """Return the yield's part of the stock's variance, over E[D^2], and its derivatives.

    `squares` holds each stage's squared CV, and the derivatives are by those.
    """
    moments = np.cumprod(1 + squares, axis=1)
    terms = delays * squares * moments / (1 + squares)
    # Rounding must not close the room of a line whose CV is a hair below 1.
    room = np.maximum(2 - moments[:, -1:], 1e-16)
    exposure = terms.sum(axis=1, keepdims=True) / room
    later = exposure * room - terms.cumsum(axis=1)
    pull = delays * moments + later + exposure * moments[:, -1:]
    return exposure[:, 0], pull / ((1 + squares) * room)


def _level(heights: Floats, folds: Floats, money: Floats) -> Floats:
    """Spend each row's money on cutting its greatest heights down to one level.

    A stage's height falls by one for each `folds` dollars.
    """
    heights = heights - heights.max(axis=1, keepdims=True)
    order = np.argsort(-heights, axis=1)
    volumes = np.cumsum(np.take_along_axis(heights, order, axis=1) * folds[order], axis=1)
    levels = (volumes - money[:, None]) / np.cumsum(folds[order], axis=1)
    amounts = folds * np.maximum(heights - levels.max(axis=1, keepdims=True), 0)
    spent = amounts.sum(axis=1)
    return amounts * (money / np.where(spent > 0, spent, 1))[:, None]
