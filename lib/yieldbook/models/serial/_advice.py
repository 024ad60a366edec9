"""Hold the formulas' plan to a simulation, and replace what the simulation refutes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from yieldbook._checked import AsInStudy, Seed
from yieldbook._errors import InputError
from yieldbook.models._cases import PricedCase
from yieldbook.models._estimates import Estimate
from yieldbook.models._pricing import Simulation
from yieldbook.models.serial._line import SerialLine, simulate_serial, warm_up


@dataclass(frozen=True, kw_only=True)
class SerialCase(SerialLine, PricedCase):
    """A serial line with the costs of its stock."""

    seed: Seed = 1
    as_in_study: AsInStudy = False

    _UNRECORDED: ClassVar[dict[str, Any]] = {"demand_law": "normal", "as_in_study": True}


_MOST_PERIODS = 2_000_000
_STEADY_CV = 0.4  # Up to here the formula's level costs under 5% more: see the inspections chapter.


@dataclass(frozen=True)
class Advice:
    """Which of several plans to follow, and the figures to use for each.

    The figures are the formulas', with no standard error, unless they are `simulated`. There is a
    run for each plan, or none. `doubt` says why the runs check nothing, and is empty if they do.
    """

    choice: int
    safety_stocks: list[Estimate]
    costs: list[Estimate]
    runs: list[Simulation]
    yield_law: str
    doubt: str
    refuted: bool = False
    simulated: bool = False


def _doubt(line: SerialLine, periods: int, tail: float) -> str:
    """Say why a simulated safety stock may be further off than its standard error, or return ""."""
    # Returns take about demand_cv² periods to work off, and gamma demand peaks about as seldom.
    if 4 * line.demand_cv**2 >= warm_up(line):
        return "With so large a demand_cv, the stock takes longer to settle than the warm-up."
    if tail * periods < max(100, 10 * (line.lead_time + 1 + line.demand_cv**2)):
        return (
            f"At this holding_cost and backorder_cost, too few of the {periods:,} "
            "simulated periods fall in the tail that sets the safety stock."
        )
    return ""


def advise(
    case: SerialCase,
    plans: Sequence[tuple[SerialLine, Sequence[int], float]],
    periods: int = 200_000,
) -> Advice:
    """Choose among plans, each a line, its inspections and its other costs a period.

    The first is the formulas' choice. It stands, with its figures, unless a simulation finds
    another plan cheaper, or its safety stock or the cost of that stock over 5% off.
    """
    prices, as_in_study, first = case.unit_costs, case.as_in_study, plans[0][0]
    stocks = [Estimate(line.safety_stock(ends, *prices), 0) for line, ends, _ in plans]
    costs = [Estimate(line.stock_cost(ends, *prices) + rest, 0) for line, ends, rest in plans]
    means, sds = np.hstack([[line.yield_means, line.yield_sds] for line, *_ in plans])
    # The margin keeps rounding from letting in a yield that is exactly at the limit.
    beta = ((sds == 0) | (sds**2 < (1 - 1e-9) * means * (1 - means))).all()
    law: Any = "beta" if beta else "normal"
    reach = (first.lead_time + 1) * first.demand_mean * max(1, 10 * first.demand_cv)
    runs, doubt = [], "This line is too large to simulate."
    # The product sets the time that the warm-up takes, and the reach the size of the stock.
    if first.stages * first.lead_time <= 50_000 and reach <= 1e10:
        rare = sum(prices) / min(prices) * max(200, 20 * (first.lead_time + 1))
        if not as_in_study and rare <= _MOST_PERIODS:
            periods = max(periods, round(rare))
        runs = [
            simulate_serial(line, ends, periods, yield_law=law, seed=case.seed)
            for line, ends, _ in plans
        ]
        doubt = _doubt(first, periods, min(prices) / sum(prices))
    facts = runs, law, doubt
    if doubt:
        if max(first.yield_cv, first.demand_cv) > _STEADY_CV and not as_in_study:
            raise InputError(
                f"The formulas can be far off where the line's yield or demand has a CV above "
                f"{_STEADY_CV}, and no simulation can stand in for them here. {doubt} To see the "
                "formulas' figures all the same, turn on as_in_study."
            )
        return Advice(0, stocks, costs, *facts)

    totals = [
        run.run_costs(run.best(*prices).base_stock, *prices) + rest
        for run, (*_, rest) in zip(runs, plans, strict=True)
    ]
    found = [run.safety_stock(*prices) for run in runs], list(map(Estimate.from_samples, totals))

    def off(simulated: Estimate, formula: Estimate, scale: float, rounding: float) -> bool:
        allowed = max(0.05 * abs(scale), 3 * simulated.standard_error, 1e-9 * rounding)
        return abs(simulated.value - formula.value) > allowed

    savings = [Estimate.from_samples(totals[0] - total) for total in totals]
    sure = [s.value * (s.value > 3 * s.standard_error + 1e-9 * costs[0].value) for s in savings]
    choice = int(np.argmax(sure))
    refuted = (
        choice > 0
        or off(found[0][0], stocks[0], stocks[0].value, reach)
        or off(found[1][0], costs[0], costs[0].value - plans[0][2], reach * max(prices))
    )
    if refuted and not as_in_study:
        return Advice(choice, found[0], found[1], *facts, refuted=True, simulated=True)
    return Advice(0, stocks, costs, *facts, refuted=refuted)
