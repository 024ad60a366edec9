"""Play a policy through cycles: plan, test, see the yields, and plan again."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Literal

import numpy as np

from yieldbook._checked import Within, require
from yieldbook._errors import InputError
from yieldbook._machine import Progress
from yieldbook.models import Estimate
from yieldbook.studies.co_production._case import (
    FIRST_STAGE_FACTOR,
    Case,
    scales,
    soft_holding_costs,
)
from yieldbook.studies.co_production._planner import Model, Planner
from yieldbook.studies.co_production._scenarios import Scenarios, draw

Policy = Literal["scenario", "two-opt"]
# A batch covers many periods and its scrap, so it can be larger than any input.
_Quantity = Annotated[float, Within(least=0)]
_MOST_TRIALS = 256
# A gain below this share of revenue is within the noise of the trial cycles.
_NEGLIGIBLE = 2e-4


@dataclass(frozen=True, eq=False)
class Cycles:
    """What happened. Arrays run over cycles and then over periods, unless they say otherwise.

    A *chain* is `linked_cycles` cycles in a row, and starts empty. Chains are independent.
    """

    quantity: float
    """The batch of an empty plant."""
    planning: Scenarios
    actual: Scenarios
    positions: np.ndarray
    """What the planner saw: the stocks less the period's demand, and the soft bins."""
    planned_costs: np.ndarray
    """The optimum of each programme that was solved."""
    tests: np.ndarray
    stocks: np.ndarray
    """At the end of the period."""
    profits: np.ndarray
    """Each chain's profit, divided by its periods."""
    quantities: np.ndarray
    """Each cycle's batch."""
    factor: float
    """The batches over those of the first-stage programme, where that chose them."""

    @property
    def profit(self) -> Estimate:
        """The mean profit a period. Its standard error is for the given `planning`."""
        return Estimate.from_samples(self.profits)

    @property
    def backorders(self) -> Estimate:
        """The mean number of chips owed at the end of a period."""
        owed = np.maximum(-self.stocks, 0).sum(axis=2)
        return Estimate.from_samples(owed.reshape(len(self.profits), -1).mean(axis=1))


def play(
    case: Case,
    planning: Scenarios,
    actual: Scenarios,
    quantity: float,
    policy: Policy = "scenario",
    *,
    factor: float = 1.0,
) -> Cycles:
    """Start `quantity` chips in each `actual` future, and plan each period on `planning`.

    A cycle that is linked to the one before takes over its stock, soft bins and backorders, and
    starts `factor` times the first stage's batch. As in the thesis, no plan looks beyond its cycle.
    """
    quantity = require("quantity", quantity, _Quantity)
    factor = require("factor", factor, _Quantity)
    two_opt = require("policy", policy, Policy) == "two-opt"
    if planning.fractions.shape[1:] != actual.fractions.shape[1:]:
        raise InputError("planning and actual must have the same periods, soft bins and grades.")
    count, periods, bins, grades = actual.fractions.shape
    linked = case.linked_cycles
    if count % linked:
        raise InputError(f"actual has {count} cycles, which is not a multiple of linked_cycles.")
    model: Model = "static" if two_opt else "second stage"
    holding, progress = soft_holding_costs(case, bins), Progress("co-production")
    positions, stocks = (np.empty((count, periods, size)) for size in (grades + bins, grades))
    planned, tests = np.empty((count, periods)), np.empty(actual.fractions.shape)
    quantities, chains = np.full(count, quantity), count // linked
    stock, soft, cost = np.zeros((chains, grades)), np.zeros((chains, bins)), np.zeros(chains)
    for link in range(linked):
        rows = slice(link, None, linked)
        if link:
            left = np.hstack([stock, soft])
            quantities[rows] = factor * Planner(case, planning, "first stage").best(left)[0][:, 0]
        soft = soft + quantities[rows, None] * actual.shares[rows]
        cost += case.production_cost * quantities[rows]
        for t in range(periods):
            positions[rows, t] = position = np.hstack([stock - actual.demand[rows, t], soft])
            future = planning.ahead(t).merged() if two_opt else planning.ahead(t)
            decisions, planned[rows, t] = Planner(case, future, model).best(position)
            tests[rows, t] = now = decisions[:, : bins * grades].reshape(chains, bins, grades)
            passed = np.einsum("nij,nijk->nk", now, actual.yields[rows, t])
            stocks[rows, t] = stock = position[:, :grades] + passed
            soft = np.maximum(soft - now.sum(axis=2), 0)
            cost += now.sum(axis=1) @ case.test_costs + soft @ holding
            cost += np.maximum(stock * case.holding_costs, -stock * case.backorder_costs).sum(1)
            progress(f"period {link * periods + t + 1} of {linked * periods}")
    demand = actual.demand.reshape(chains, -1, grades).sum(axis=1)
    profits = ((demand - np.maximum(-stock, 0)) @ case.prices - cost) / (linked * periods)
    history = positions, planned, tests, stocks
    return Cycles(quantity, planning, actual, *history, profits, quantities, factor)


def simulate(
    case: Case, policy: Policy = "scenario", *, pretest: bool = True, quantity: float | None = None
) -> Cycles:
    """Simulate the case's cycles, rounded up to whole chains.

    Without a `quantity`, the first-stage programme proposes one. It foresees the yields, and so
    misjudges the reserve. Unless the case is `as_in_study`, we correct it by the factor that earns
    most in trial cycles, which are independent of those returned.

    Cases with the same seed, periods and cycles meet the same demands.

    >>> sure = Case(periods=1, demand_cv=0, pretest_means=[1, 1], test_means=[[1, 1], [1, 1]])
    >>> round(simulate(sure).profit.value)  # 20 * 30 + 20 * 25 - 40 * (5 + 1)
    860
    """
    planning = draw(case, case.scenarios, pretest=pretest, stratified=True, stream=2)
    actual = draw(case, case.cycles + -case.cycles % case.linked_cycles, pretest=pretest)
    if quantity is not None:
        return play(case, planning, actual, quantity, policy)
    count = FIRST_STAGE_FACTOR * case.scenarios
    first = draw(case, count, pretest=pretest, stratified=True, stream=1)
    proposed = Planner(case, first, "first stage").best()[0].item()

    def run(futures: Scenarios, factor: float) -> Cycles:
        return play(case, planning, futures, factor * proposed, policy, factor=factor)

    if case.as_in_study or not proposed:
        return run(actual, 1.0)
    count = min(count, _MOST_TRIALS)
    count += -count % case.linked_cycles
    trials = draw(case, count, pretest=pretest, stratified=True, stream=3)
    profit = cache(lambda log: run(trials, np.exp(log)).profits.mean())
    return run(actual, float(np.exp(_peak(profit, _NEGLIGIBLE * np.prod(scales(case))))))


def _peak(height: Callable[[float], float], negligible: float) -> float:
    """Return where a hill near 0 is highest, or 0 if it is at most `negligible` lower there."""
    tried = [0, 0.03, -0.03]
    while (best := max(tried, key=height)) in (min(tried), max(tried)) and abs(best) < 1:
        tried.append(2 * best)
    # The steps double, so these are the best point and its two neighbours.
    around = sorted(tried, key=lambda x: abs(x - 1.5 * best))[:3]
    curve, slope, _ = np.polyfit(around, [height(x) for x in around], 2)
    if curve < 0:
        best = max(best, np.clip(-slope / curve / 2, min(around), max(around)), key=height)
    return best if height(best) > height(0) + negligible else 0


def gain_percent(profits: np.ndarray, base: np.ndarray) -> Estimate:
    """Return how far the mean of `profits` is above that of `base`, met in the same cycles.

    The standard error is by the delta method.

    >>> f"{gain_percent(np.array([11.0, 22.0]), np.array([10.0, 20.0])):.1f}"
    '10.0 ± 0.0'
    """
    if base.mean() <= 0:
        raise InputError("base must have a mean above 0 for a percentage of it to make sense.")
    ratio = profits.mean() / base.mean()
    residual = Estimate.from_samples((profits - ratio * base) / base.mean())
    return Estimate(float(100 * (ratio - 1)), 100 * residual.standard_error)
