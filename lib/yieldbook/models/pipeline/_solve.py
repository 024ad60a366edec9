"""Solve a pipeline or evaluate a policy, under caps that are given or that do not bind."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from yieldbook._checked import AtLeastOne, Positive, require
from yieldbook._errors import InputError
from yieldbook._machine import Progress, cores
from yieldbook.models._policy import Rule, UnstableError
from yieldbook.models.pipeline._answers import Performance, Plan, Solution, warn_of_caps
from yieldbook.models.pipeline._driver import (
    BATCH,
    averages,
    engine_for,
    in_proportion,
    iterate,
    long_run,
)
from yieldbook.models.pipeline._forward import Reached
from yieldbook.models.pipeline._memory import (
    bytes_to_solve,
    in_words,
    require_feasible,
    require_foresight,
    require_room,
    require_time,
)
from yieldbook.models.pipeline._model import LARGEST_CAP, Pipeline, Policy, atoms, nearest
from yieldbook.models.pipeline._replay import UNSTABLE
from yieldbook.models.pipeline._tables import Method, Tables

_Run = TypeVar("_Run", bound=Performance)


def optimise(
    pipeline: Pipeline,
    *,
    tolerance: float = 1e-3,
    method: Method = "auto",
    threads: int | None = None,
) -> Plan:
    """Return the best policy for an infinite horizon, with every value to within `tolerance`.

    method: "auto" takes the fastest path. "reduced" counts tracked orders as stock wherever that is
        exact, "uncollapsed" never does, and "general" also leaves out the tuned kernels.

    The tolerance is tightened where small unit costs or a small discount would leave the orders
    in doubt, and loosened where rounding cannot reach it; `value_error` is what was reached.
    Raises `InputError` at once if the states do not fit in memory.
    """
    tables = _prepare(pipeline, method)
    if tables.free:  # Only the long run shows whether a cap binds.
        return solve(pipeline, tolerance=tolerance, method=method, threads=threads)
    return iterate(tables, tolerance, threads)[0]


def solve(
    pipeline: Pipeline,
    *,
    tolerance: float = 1e-3,
    method: Method = "auto",
    threads: int | None = None,
    start: Performance | None = None,
) -> Solution:
    """Return the policy of `optimise` with its long run, and its cost to within `tolerance`.

    start: as for `evaluate`.

    >>> from yieldbook.models import Discrete, Fixed
    >>> pipeline = Pipeline(
    ...     demand=Fixed(2), yields=[Discrete([0.2, 0.8])], holding_cost=1, backorder_cost=9,
    ...     tracking="always",
    ... )
    >>> best = solve(pipeline)
    >>> round(best.cost, 1), int(best.order(pipeline.state(stock=0, open_orders=[2])))
    (2.5, 4)
    """
    share = require("tolerance", tolerance, Positive) / 3
    return _widened(_prepare(pipeline, method), partial(_solve, share, threads, start))


def solve_finite(pipeline: Pipeline, periods: int, *, method: Method = "auto") -> list[Plan]:
    """Return the exact plan of each period of a finite horizon, the first first.

    Nothing is paid or refunded after the last period. A discount of None counts as 1. Both caps
    must be given.
    """
    kept: Method = "general" if require("method", method, Method) == "general" else "uncollapsed"
    tables = Tables(require("pipeline", pipeline, Pipeline), kept)
    if tables.free:
        raise InputError(f"A finite horizon needs {' and '.join(tables.free)}.")
    periods = require("periods", periods, AtLeastOne)
    peak = bytes_to_solve(Tables(pipeline, "general"), 1)
    require_room(tables, peak + (10 * tables.size + 1_000) * periods)
    require_foresight(tables)
    progress, plans = Progress(f"solving {in_words(tables.size)} states"), []
    engine, later = engine_for(tables, cores()), np.zeros(tables.size)
    for left in range(periods):
        actions = engine.greedy(later)
        engine.sweep(later, values := np.empty(tables.size))
        plans.append(Plan(0.0, left + 1, later := values, actions, tables))
        progress(f"period {periods - left}")
    engine.start(_first_law(tables, None))
    caps = np.zeros(2)
    for plan in reversed(plans):
        by_action, at_edge, _ = averages(tables, plan._actions, *engine.law())
        caps += np.array([by_action @ tables.at_cap, at_edge])
        engine.forward(plan._actions, 0.0, 0.0)
    warn_of_caps(tables, caps[0] / periods, caps[1] / periods, depth=3)
    return plans[::-1]


def evaluate(
    pipeline: Pipeline,
    order: Policy,
    track: Policy | None = None,
    *,
    tolerance: float = 1e-3,
    method: Method = "auto",
    start: Performance | None = None,
) -> Performance:
    """Return the long run of any policy, without simulation.

    `order` and `track` take a `State` of arrays, and return the quantities and whether to track
    them. Orders are rounded and capped. `track` is needed if, and only if, the pipeline's tracking
    is "choice". If the stock drifts away, `UnstableError` is raised.

    method: "reduced" is quicker, and right for a policy that treats a tracked order as stock.
    start: the long run of a like policy, on the same states. Starting from it saves time, and
        changes the answer only if this policy has more than one long run.
    """
    if method == "auto" and (type(order) is not Rule or track):
        method = "uncollapsed"
    tables = _prepare(pipeline, method)
    if (track is None) == (pipeline.tracking == "choice"):
        raise InputError('track must be given if, and only if, tracking is "choice".')
    return _widened(tables, partial(_evaluate, order, track, tolerance, start))


def require_solvable(*pipelines: Pipeline) -> None:
    """Raise `InputError` now unless each can be solved in turn, while the earlier answers are kept.

    It allows for one widening of an `order_cap` of None.
    """
    kept = 0
    for pipeline in pipelines:
        tables = _prepare(pipeline, "auto")
        tables = tables if pipeline.order_cap else tables.wider(["order_cap"])
        require_feasible(tables, cores(), kept)
        kept += 10 * tables.size


def _widened(tables: Tables, run: Callable[[Tables], _Run]) -> _Run:
    """Run under ever wider caps, until none binds but those that were given."""
    while True:
        found = run(tables)
        if not (tight := [name for name in found.binding_caps if name in tables.free]):
            warn_of_caps(tables, found.at_order_cap, found.at_stock_cap, depth=4)
            return found
        del found
        if tight == ["stock_cap"] and (reached := tables.caps["stock_cap"]) >= 96 * tables.cap:
            raise UnstableError(
                f"Backorders reach {reached:,} units: supply barely keeps up with demand. Raise "
                f"order_cap or yield_mean{', or lower the fee' if tables.fees.any() else ''}."
            )
        tables = tables.wider(tight)


def _solve(
    share: float, threads: int | None, start: Performance | None, tables: Tables
) -> Solution:
    plan, growth = iterate(tables, share, threads)
    share, law = in_proportion(tables.pipeline, share), _first_law(tables, start)
    # The long run's own bound allows for the dearest state, so a rougher one is tried first.
    for allowed in 1_000 * share, share:
        run = long_run(tables, plan._actions, allowed, law)
        # The values give the policy's cost, and the optimum, to within one value error.
        if tables.pipeline.discount is None:
            error = abs(run.cost - growth) + plan.value_error
        else:
            mean = (run.probabilities * plan._values[run._indices]).sum()
            agrees = not tables.skipped and abs(run.cost - mean) <= plan.value_error
            close = agrees and share < run.error_bound <= allowed
            error = (share if close else run.error_bound) + 2 * plan.value_error
        if error <= share + 2 * plan.value_error or run.error_bound > allowed:
            break
        law = run._indices, run.probabilities
    in_ties = tables.tie * run.cost / (1 - (tables.pipeline.discount or 0.999))
    return Solution(**vars(plan) | vars(replace(run, error_bound=error + in_ties)))


def _evaluate(
    order: Policy, track: Policy | None, tolerance: float, start: Performance | None, tables: Tables
) -> Performance:
    require_room(tables, bytes_to_solve(tables, 1))
    require_time(tables)
    pipeline, actions = tables.pipeline, tables.new_actions()
    rows, step = tables.size // tables.levels, max(BATCH // tables.levels, 1)
    for first in range(0, rows, step):
        state = tables.every_stock(np.arange(first, min(first + step, rows)))
        sizes, flags = pipeline._decide(order, track, state)
        if pipeline.order_cap is None:
            sizes = np.minimum(sizes, np.where(flags, tables.largest, tables.cap))
        actions[first * tables.levels :][: len(sizes)] = tables.slot(sizes, flags)
    run = long_run(tables, actions, in_proportion(pipeline, tolerance), _first_law(tables, start))
    if "stock_cap" in run.binding_caps:
        reached = np.bincount(run._indices % tables.levels, minlength=tables.levels) > 0
        sides = [-1] * int(reached[0] and not pipeline.lost_sales) + [1] * int(reached[-1])
        # A policy is asked about a stock beyond the cap only if it does not turn back at the cap.
        for side in sides:
            stocks = side * tables.caps["stock_cap"], side * 10**9
            if all(side * _drift(pipeline, order, stock) > -1e-9 for stock in stocks):
                raise UnstableError(UNSTABLE)
    return run


def _drift(pipeline: Pipeline, order: Policy, stock: int) -> float:
    """Return by how much the mean supply exceeds the mean demand, while the stock is held here."""
    orders, lead_time = [np.zeros(1, np.int64)] * pipeline.lead_time, pipeline.lead_time
    for _ in range(120):
        state = pipeline.state([stock], orders[-lead_time:])
        orders.append(pipeline._decide(order, None, state)[0])
    left, chances = np.ravel(orders[-60:]), np.full(60, 1 / 60)
    for rates, own in (atoms(law, "yields") for law in pipeline.yields):
        left, places = np.unique(nearest(np.outer(left, rates)).ravel(), return_inverse=True)
        chances = np.bincount(places, np.outer(chances, own).ravel())
    return float(left @ chances) - pipeline.demand.mean


def _prepare(pipeline: Pipeline, method: Method) -> Tables:
    """Return the first tables for an infinite horizon."""
    if (require("pipeline", pipeline, Pipeline).discount or 0) > 0.9999:
        raise InputError("discount must be at most 0.9999, or None for the long-run mean cost.")
    if pipeline._first_caps["order_cap"] > LARGEST_CAP:
        raise InputError(
            "demand over yield_mean is too large for the solver. Count in larger units."
        )
    return Tables(pipeline, require("method", method, Method))


def _first_law(tables: Tables, start: Performance | None) -> Reached:
    """Return the flat indices from which a long run starts, and their probabilities."""
    if start is not None and not isinstance(start, Performance):
        raise InputError(f"start must be a result of solve or evaluate, not {start!r}.")
    if start is not None and start._tables.shape == tables.shape:
        return start._indices, start.probabilities
    if start is None or tables.free:
        return np.array([tables.start]), np.ones(1)
    raise InputError(
        f"start must be on the same states: its orders and stock have the shape "
        f"{start._tables.shape}, not {tables.shape}."
    )
