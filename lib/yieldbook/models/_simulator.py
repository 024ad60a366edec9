"""Run a line under a policy: for its long-run cost, or period by period."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numba
import numpy as np
from numpy.typing import ArrayLike

from yieldbook._checked import AtLeastOne, Count, Flag, Floats, require
from yieldbook._errors import InputError
from yieldbook.models._draws import Sources, draw, kept_draws
from yieldbook.models._estimates import Estimate
from yieldbook.models._kernels import PROPORTIONAL
from yieldbook.models._line import Line
from yieldbook.models._plant import Plant, Trace, is_compiled
from yieldbook.models._policy import ENDLESS, Policy, Rule, UnstableError
from yieldbook.models._pricing import Run, Simulation

_RUNS = 32
_MOST_WARM_UP = 500_000  # periods of a run that the memory can hold for a second try
# Long enough that threads seldom wait for the interpreter, short enough to stay in the cache.
_CHUNK = 16_384


def simulate(
    line: Line,
    periods: int = 1_000_000,
    *,
    policy: Policy | None = None,
    seed: int = 1,
    warm_up: int | None = None,
    keep: bool = False,
    threads: int | None = None,
) -> Simulation:
    """Simulate the line in 32 independent runs, whose spread gives the standard errors.

    A seed gives the same demands and yields to every policy, on any number of threads. If the stock
    drifts away, `UnstableError` is raised.

    policy: any function from a `State` to orders. By default it is the `Rule` with the line's
        `inflation_factor`, at whatever base stock is asked for afterwards.
    warm_up: the periods that each run first discards. By default `line.warm_up`, or more for a
        policy that settles slowly.
    keep: hold every period in memory, and the random numbers for the next call. That takes
        about 40 bytes a period. It is always so for a list of yields, or a policy of your own.

    >>> from yieldbook.models import Fixed, Normal
    >>> line = Line(demand=Normal(20, 4), yield_model=Fixed(1), lead_time=1)
    >>> simulate(line).best(holding_cost=1, backorder_cost=9, whole=True).base_stock
    47.0
    >>> runs = simulate(line, policy=lambda state: np.maximum(47 - state.position, 0))
    >>> round(runs.cost(holding_cost=1, backorder_cost=9).value, 1)
    9.9
    """
    sources = Sources.of(require("line", line, Line))
    length = -(-require("periods", periods, AtLeastOne) // _RUNS)
    rule = Rule(factor=line.inflation_factor, base_stock=0) if policy is None else policy
    skip = require("warm_up", _warm_up(line, rule) if warm_up is None else warm_up, Count)
    numbers = sources, skip + length, _RUNS, require("seed", seed, Count)
    keep = require("keep", keep, Flag)

    def kept(paths: Floats, ceiling: float = ENDLESS) -> tuple[list[Run], Floats]:
        return [Run.of(line, [paths[:, run]], True, ceiling) for run in range(_RUNS)], paths

    shifts, compiled = vars(type(rule)).get("shifts"), is_compiled(line, rule)
    if not (isinstance(rule, Rule) and (shifts or compiled)):
        return Simulation(line, *kept(_side_by_side(line, rule, kept_draws(*numbers), skip)))

    # With backorders at most a level's fraction matters, and a level near zero starts quickly.
    level = rule.base_stock
    low = replace(rule, base_stock=level if line.lost_sales else level % 1 * line.whole_units)

    def again(level: float) -> Simulation:
        other = replace(rule, base_stock=level)
        return simulate(line, periods, policy=other, seed=seed, warm_up=skip, keep=keep)

    def pieces(run: int) -> Iterator[Floats]:
        plant, more = Plant(line), sources.stream(seed, run)
        size, end = min(_CHUNK, 1 + 2**20 // len(sources.models)), skip + length
        for start, stop in pairwise([*range(0, skip, size), *range(skip, end, size), end]):
            history = plant._run(low, more(stop - start)[:, None])[:, 0]
            if start >= skip:
                yield history

    # A heavy risk weight lets each order call for a larger one, up to a stock that never drains.
    surplus = 1e3 * (1 + (skip + length) * line.demand.mean) if rule.risk_weight else ENDLESS
    paths, top = None, low.base_stock + surplus
    if not compiled:
        runs, paths = kept(_side_by_side(line, low, kept_draws(*numbers), skip))
    elif keep or sources.shared:
        runs, paths = kept(Plant(line, _RUNS)._run(low, kept_draws(*numbers))[..., skip:], top)
    else:
        workers = numba.config.NUMBA_NUM_THREADS if threads is None else threads  # type: ignore[attr-defined]
        with ThreadPoolExecutor(require("threads", workers, AtLeastOne)) as pool:
            runs = list(pool.map(lambda run: Run.of(line, pieces(run), False, top), range(_RUNS)))
    return Simulation(line, runs, paths, low.base_stock, None if policy is None else level, again)


def _warm_up(line: Line, policy: Policy) -> int:
    return line._warm_up(policy.factor) if isinstance(policy, Rule) else line.warm_up


def _side_by_side(line: Line, policy: Policy, draws: Floats, skip: int) -> Floats:
    """Return the orders and net stocks after the first `skip` periods.

    numpy is fast only on many runs at once. So each run is cut into stretches, and each of those
    warms up on the periods before it. A policy that forgets its start cannot tell the difference.
    """
    total, usual = draws.shape[2], line.warm_up
    stretches = min(max((total - skip) // (4 * skip), 1), 16) if skip >= usual else 1
    span = -(-(total - skip) // stretches)
    longer = [n for n in (4 * skip, 16 * skip) if skip >= usual and n * stretches <= _MOST_WARM_UP]
    for warm_up in skip, *longer:
        periods = skip + span * np.arange(stretches)[:, None] + np.arange(-warm_up, span)
        own = draws.take(periods, axis=2, mode="wrap").reshape(len(draws), -1, warm_up + span)
        paths = Plant(line, _RUNS * stretches)._run(policy, own)
        if total < usual or _settled(paths[1], max(warm_up, usual), line.demand.mean):
            return paths[..., warm_up:].reshape(2, _RUNS, -1)[..., : total - skip]
    raise UnstableError(
        f"The stock still drifts after {warm_up + span:,} periods, so this policy is unstable and "
        "has no long-run cost. If it only settles very slowly, give a longer warm_up."
    )


def _settled(stock: Floats, warm_up: int, unit: float) -> bool:
    """Say whether the runs have mixed, by Gelman and Rubin's idea, and have left their start."""
    quarter = stock.shape[1] // 4
    parts = [stock[:, k * quarter : (k + 1) * quarter] for k in (1, 2, 3)]
    means = np.array([part.mean(axis=1) for part in parts])
    within, rounding = np.sqrt(np.mean([part.var(axis=1) for part in parts])), 1e-6 * unit
    start = min(warm_up, quarter)
    drift = Estimate.from_samples(means[2] - stock[:, start : 2 * start].mean(axis=1))
    allowed = max(5 * drift.standard_error, 0.05 * within)
    return bool(means.std() <= within + rounding and abs(drift.value) <= allowed + rounding)


def compare(
    line: Line,
    policy: Policy,
    rival: Policy,
    holding_cost: float,
    backorder_cost: float,
    *,
    periods: int = 1_000_000,
    seed: int = 1,
    **costs: float,
) -> Estimate:
    """Return how much more `policy` costs a period than `rival`, on common random numbers.

    The standard error is that of the paired runs. `costs` are `unit_cost` and `order_cost`, if any.
    """
    skip = max(_warm_up(require("line", line, Line), each) for each in (policy, rival))
    own, other = (
        simulate(line, periods, policy=each, seed=seed, warm_up=skip, keep=True).run_costs(
            None, holding_cost, backorder_cost, **costs
        )
        for each in (policy, rival)
    )
    return Estimate.from_samples(own - other)


def trace(
    line: Line,
    base_stock: float | None = None,
    periods: int = 100,
    *,
    policy: Policy | None = None,
    seed: int = 1,
    starting_stock: float | None = None,
    open_orders: ArrayLike = (),
    demands: ArrayLike | None = None,
    yields: ArrayLike | None = None,
) -> Trace:
    """Return every period of one run with no warm-up, under a policy or the usual rule at a level.

    starting_stock: by default a rule's base stock, or else zero.
    open_orders: at the start, oldest first. The last was placed a period ago.
    demands, yields: a history to replay in place of random ones, a period for each demand. The
        rates go to the batches in turn, the open ones first, and may pass 1.

    >>> from yieldbook.models import Fixed
    >>> line = Line(demand=Fixed(2), yield_model=Fixed(0.5), lead_time=1)
    >>> trace(line, base_stock=4, periods=3, starting_stock=-1).stock.tolist()
    [-3.0, 0.0, 0.0]
    """
    if policy is None and base_stock is not None:
        policy = Rule(factor=require("line", line, Line).inflation_factor, base_stock=base_stock)
    elif policy is None or base_stock is not None:
        raise InputError("Give trace either a base_stock or a policy.")
    if starting_stock is None:
        starting_stock = policy.base_stock if isinstance(policy, Rule) else 0
    plant, waiting = Plant(line, 1, starting_stock), _series("open_orders", open_orders, 0)
    if (early := len(waiting)) > line.lead_time:
        raise InputError(f"open_orders has {early} entries, and lead_time is {line.lead_time}.")
    given = None if demands is None else _series("demands", demands, -np.inf)
    periods = require("periods", periods if given is None else len(given), AtLeastOne)
    draws = draw(line, early + periods, seed=seed)
    draws[0, 0, :early] = 0
    if given is not None:
        draws[0, 0, early:] = given
    if yields is not None:
        rates, needed = _series("yields", yields, 0), early + periods - line.lead_time
        if len(draws) > 2 or line._model._recipe.kind != PROPORTIONAL or len(rates) < needed:
            raise InputError(f"yields needs {needed} rates, and one proportional yield_model.")
        draws[1, 0, : len(rates)] = rates[: early + periods]
    for period, order in enumerate(waiting):
        plant.step(order, draws[..., period])
    plant._first = early
    return plant._trace(draws[0, 0, early:], plant._run(policy, draws[..., early:], 3)[:, 0])


def _series(name: str, values: ArrayLike, least: float) -> Floats:
    series = np.asarray(values, dtype=float)
    if series.ndim != 1 or not np.isfinite(series).all() or series.min(initial=np.inf) < least:
        raise InputError(f"{name} must be a list of finite numbers, none below {least:g}.")
    return series
