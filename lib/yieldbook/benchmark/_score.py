"""Evaluate a policy on instances, beside their reference values."""

import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from math import hypot, inf, nan
from pickle import PicklingError
from typing import Annotated, Any
from zlib import crc32

import pandas as pd
from joblib import Parallel, delayed

from yieldbook._checked import AtLeastOne, Within, require
from yieldbook._errors import InputError
from yieldbook._machine import Progress, cores
from yieldbook.benchmark import _instances
from yieldbook.benchmark._instances import Instance, reference, rules
from yieldbook.models import Estimate, Policy, UnstableError, compare, simulate
from yieldbook.models.pipeline import CapWarning, evaluate

TUNING_SEEDS = range(10**9)
"""The seeds to tune and train on. Each instance is scored on a seed of its own, above these."""

PERIODS = 200_000
PUBLISHED = (
    "MULT",
    "OPT",
    "usual",
    "normal_fit",
    "skew_normal_fit",
    "gev_fit",
    "steady_state",
    "MULT_sS",
)
_TuningSeed = Annotated[int, Within(least=0, below=TUNING_SEEDS.stop)]
_WORTH_A_PROCESS = 150  # instances


def scoring_seed(instance: Instance) -> int:
    return TUNING_SEEDS.stop + crc32(instance.name.encode()) % TUNING_SEEDS.stop


def exact_cost(instance: Instance, policy: Policy) -> float | None:
    """Return the policy's cost, or None if it must be simulated."""
    if (pipeline := instance.pipeline) is None:
        return None
    # The solver's states have no last_yield or period, and a policy may reach too many of them.
    # A mistake in the policy comes up again in the simulation.
    with warnings.catch_warnings(action="ignore", category=CapWarning), suppress(AttributeError):
        try:
            return evaluate(pipeline, policy, tolerance=1e-4).cost
        except UnstableError:
            raise
        except InputError:
            pass
    return None


def extra_cost(
    instance: Instance, policy: Policy, rival: Policy, seed: int, periods: int
) -> Estimate:
    costs = instance.holding_cost, instance.backorder_cost
    return compare(
        instance.line,
        policy,
        rival,
        *costs,
        periods=periods,
        seed=seed,
        order_cost=instance.order_cost,
    )


def _cost(instance: Instance, policy: Policy, seed: int, periods: int) -> Estimate:
    if (exact := exact_cost(instance, policy)) is not None:
        return Estimate(exact, 0)
    if known := reference(instance):
        # A control variate: the damped rule's cost is known far better than one run would give it.
        extra = extra_cost(instance, policy, rules(instance)["damped"], seed, periods)
        return Estimate(
            known["damped"] + extra.value, hypot(known["damped_error"], extra.standard_error)
        )
    runs = simulate(instance.line, periods, policy=policy, seed=seed)
    return runs.cost(
        None, instance.holding_cost, instance.backorder_cost, order_cost=instance.order_cost
    )


def _row(
    make_policy: Callable[[Instance], Policy], instance: Instance, seed: int | None, periods: int
) -> dict[str, Any]:
    try:
        if not callable(policy := make_policy(instance)):
            raise InputError(f"Your function must return a function of the state, not {policy!r}.")
        cost = _cost(instance, policy, scoring_seed(instance) if seed is None else seed, periods)
    except UnstableError:
        cost = Estimate(inf, nan)
    except Exception as error:
        if isinstance(error, AttributeError) and error.obj is instance:
            raise InputError(
                f"An instance has no {error.name}. score takes a function from an instance to a "
                "policy. To use one policy everywhere, write score(lambda instance: policy)."
            ) from error
        error.add_note(f"The instance was {instance.name}.")
        raise
    known = reference(instance)
    bound, best = known.get("lower_bound", nan), known.get("best_known", nan)
    return {
        "set": instance.set,
        "instance": instance.name,
        "cost": cost.value,
        "standard_error": float(cost.standard_error),
        "lower_bound": bound,
        "best_known": best,
        "gap_percent": 100 * (cost.value / best - 1),
        "bound_gap_percent": 100 * (cost.value / bound - 1),
    } | {name: known[name] for name in PUBLISHED if name in known}


def score(
    make_policy: Callable[[Instance], Policy],
    instances: Iterable[Instance] | None = None,
    *,
    seed: int | None = None,
    periods: int = PERIODS,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Return a policy's cost a period on each instance, or on all, beside the reference values.

    `gap_percent` is above `best_known`, and `bound_gap_percent` above `lower_bound`. Each published
    rule has a column of costs. The cost is exact where the standard error is 0, and infinite where
    the stock drifts away. Otherwise it is simulated, on the published rules' random numbers.

    make_policy: takes an instance, and returns a policy for it. A policy must keep no memory.
    seed: one of `TUNING_SEEDS`, to try a policy out without touching the scoring seeds.
    jobs: the number of processes. By default it is 1 for under 300 instances.

    >>> from yieldbook.benchmark import instances
    >>> table = score(lambda instance: rules(instance)["OPT"], instances("ours-lost-sales"))
    >>> bool((table.cost - table.OPT).abs().max() < 1e-3), bool(table.gap_percent.min() > 0)
    (True, True)
    """
    chosen = _instances.instances() if instances is None else list(instances)
    if not callable(make_policy) or not chosen or not all(isinstance(x, Instance) for x in chosen):
        raise InputError(
            'score takes a function and a list of instances: score(mine, instances("sonntag-2")).'
        )
    seed = None if seed is None else require("seed", seed, _TuningSeed)
    periods = require("periods", periods, Annotated[int, Within(least=10_000)])
    if jobs is None:
        jobs = max(min(cores(), len(chosen) // _WORTH_A_PROCESS), 1)
    jobs = require("jobs", jobs, AtLeastOne)
    rows: list[dict[str, Any]] = []
    progress = Progress("scoring")

    def finish(processes: int) -> None:
        tasks = (delayed(_row)(make_policy, each, seed, periods) for each in chosen[len(rows) :])
        for row in Parallel(processes, return_as="generator")(tasks):
            rows.append(row)
            progress(f"{len(rows):,} of {len(chosen):,} instances")

    try:
        finish(jobs)
    except (PicklingError, BrokenExecutor):  # Some functions cannot be sent to another process.
        finish(1)
    return pd.DataFrame(rows)
