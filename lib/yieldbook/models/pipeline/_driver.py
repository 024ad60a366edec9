"""Drive an engine backwards by value iteration, and forwards to the long run of a policy."""

import warnings
from math import log
from typing import Any

import numpy as np

from yieldbook._checked import AtLeastOne, Floats, Positive, require
from yieldbook._errors import InputError
from yieldbook._machine import Progress, cores
from yieldbook.models.pipeline._answers import Performance, Plan
from yieldbook.models.pipeline._forward import Reached
from yieldbook.models.pipeline._general import General
from yieldbook.models.pipeline._memory import in_words, require_feasible
from yieldbook.models.pipeline._model import Pipeline, Whole
from yieldbook.models.pipeline._tables import Tables
from yieldbook.models.pipeline._tuned import Tuned

_MOST_STEPS = 100_000
_GUESSES, _SETTLE = 60, 200
_TURNS = 3
BATCH = 1 << 16


def iterate(tables: Tables, tolerance: float, threads: int | None) -> tuple[Plan, float]:
    """Run value iteration. Return its plan, and what the last sweep added to the values."""
    threads = require("threads", cores() if threads is None else threads, AtLeastOne)
    require_feasible(tables, threads)
    progress, pipeline = Progress(f"solving {in_words(tables.size)} states"), tables.pipeline
    # MacQueen: the optimum lies between values + reach * low and values + reach * high.
    # Odoni: without a discount, the least cost of a period lies between low and high.
    reach = tables.discount / tables.per_period
    # An order changes no cost until it arrives, so it changes the values by that much less.
    felt = tables.discount ** (pipeline.lead_time - tables.skipped)
    rounding = 1e-13 * reach * tables.dearest / (1 - (pipeline.discount or 0.999))
    tolerance = max(in_proportion(pipeline, tolerance) * min(10 * felt, 1), rounding)
    values, spare = np.zeros(tables.size), np.empty(tables.size)
    engine, sweeps, earlier = engine_for(tables, threads), 0, (0, np.inf)
    while True:
        low, high = engine.sweep(values, spare)
        values, spare, sweeps = spare, values, sweeps + 1
        error = reach * (high - low) / 2
        progress(f"sweep {sweeps}, error at most {error:.2g}")
        if error <= tolerance and sweeps >= tables.axes:
            break
        # The bounds hold whatever a sweep starts from, so a guess can only cost time.
        if pipeline.discount is None and sweeps > _GUESSES:
            if sweeps > _MOST_STEPS:
                raise InputError("The stock settles too slowly. Take longer periods.")
            # Part of a step back keeps the values of a periodic policy from cycling.
            spare -= values
            spare /= 4
            values += spare
        elif isinstance(engine, Tuned):
            if tables.axes < sweeps < _GUESSES:
                engine.hasten(values, spare)
            turns = _sweeps_left(earlier, (sweeps, error), tolerance) // tables.axes
            earlier = sweeps, error
            for _ in range(int(min(turns, _TURNS))):
                engine.turn(values, hasten=tables.axes < sweeps < _GUESSES - tables.axes)
                sweeps += tables.axes
    del spare
    actions = engine.greedy(values)
    plan = Plan(tables.discount**tables.skipped * error, sweeps, values, actions, tables)
    if pipeline.discount is None:
        values -= plan.value(pipeline.state(0, [0] * pipeline.lead_time))
    else:
        values += reach * (low + high) / 2
    return plan, (low + high) / 2


def _sweeps_left(earlier: tuple[int, float], last: tuple[int, float], tolerance: float) -> float:
    """Guess how many sweeps can go unmeasured, from the error after two numbers of sweeps."""
    if last[1] <= tolerance:
        return 0
    if not last[1] < earlier[1] < np.inf:
        return _MOST_STEPS
    return (last[0] - earlier[0]) * log(last[1] / tolerance) / log(earlier[1] / last[1] + 1e-9)


def long_run(tables: Tables, actions: Any, tolerance: float, law: Reached) -> Performance:
    """Follow the law of the state until it stands still."""
    progress = Progress(f"long run of {in_words(tables.size)} states")
    # If a step moves the law by m, then t steps move it by at most t m. Without a discount, we take
    # it that a law which has all but settled moves as much again for 100 steps, or a tenth of
    # those that it took.
    harm = tables.dearest * (1 / tables.per_period**2 if tables.pipeline.discount else 200)
    enough = min(max(tolerance / harm, 1e-13), 1e-7)
    negligible, engine = enough / (8 * tables.size), engine_for(tables, 1)
    engine.start(law)
    for step in range(1, _MOST_STEPS + 1):
        # A chain that is slow to settle may be periodic, and so is made to wait half the time.
        moved = engine.forward(actions, negligible, 0.5 * (step >= _SETTLE))
        progress(f"step {step}")
        if moved <= enough:
            break
    error = float(harm * (moved / 2 + 2 * negligible * tables.size))
    if not tables.pipeline.discount:
        error *= max(step / 1_000, 1)
    if moved > max(enough, 1e-9):
        error = max(error, tables.dearest / tables.per_period)
        message = f"The stock still drifts after {step:,} periods: its long-run cost is not known."
        warnings.warn(message, RuntimeWarning, stacklevel=5)
    indices, masses = engine.law()
    del engine
    masses /= masses.sum()
    by_action, at_edge, period = averages(tables, actions, indices, masses)
    tracked = tables.tracked & (tables.quantities > 0)
    fees, at_cap, seen = (float(by_action @ each) for each in (tables.fees, tables.at_cap, tracked))
    cost = (period + fees) / tables.per_period
    return Performance(cost, error, at_cap, at_edge, seen, masses, indices, tables)


def averages(
    tables: Tables, actions: Any, indices: Whole, masses: Floats
) -> tuple[Floats, float, float]:
    """Return the probability of each action and of a stock at its cap, and the stock's mean cost."""
    by_action, at_edge, cost, levels = np.zeros(tables.actions), 0.0, 0.0, tables.levels
    lowest = -1 if tables.pipeline.lost_sales else 0
    for start in range(0, len(indices), BATCH):
        part, mass = indices[start : start + BATCH], masses[start : start + BATCH]
        rows = part // levels
        level = part - rows * levels
        by_action += np.bincount(actions.take(part), mass, tables.actions)
        at_edge += float(mass[(level == lowest) | (level == levels - 1)].sum())
        # With @, BLAS would wake threads that then spin beside the kernels.
        cost += float((mass * tables.charged(rows, level)).sum())
    return by_action, at_edge, cost


def in_proportion(pipeline: Pipeline, tolerance: float) -> float:
    """Tighten a tolerance that would swallow the unit costs."""
    unit = min(pipeline.holding_cost, pipeline.backorder_cost)
    return min(require("tolerance", tolerance, Positive), unit * max(tolerance, 1e-3))


def engine_for(tables: Tables, threads: int) -> General | Tuned:
    return Tuned(tables, threads) if tables.tuned else General(tables)
