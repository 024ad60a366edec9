"""Time the solver beside quantecon's DiscreteDP and mdpax, and a sweep beside a copy of the values.

All times are CPU times, summed over threads. Run it with: python benchmarks/pipeline.py
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse, stats

from yieldbook.models import Discrete, Fixed, pipeline
from yieldbook.models.pipeline._tables import Tables
from yieldbook.models.pipeline._tuned import Tuned

GOOD, CAP, STOCK, TOLERANCE = 0.9, 15, 50, 1e-3
PMF = stats.poisson.pmf(range(7), 2) + stats.poisson.sf(6, 2) / 7
CASE = pipeline.Pipeline(
    demand=Discrete(PMF),
    yields=[Discrete([1 - GOOD, GOOD]), Fixed(1), Fixed(1)],
    holding_cost=1,
    backorder_cost=9,
    discount=0.9,
    order_cap=CAP,
    stock_cap=STOCK,
)
SLOTS, LEVELS = CAP + 1, 2 * STOCK + 1


def seconds(task: Callable[[], object], repeats: int) -> float:
    best = np.inf
    for _ in range(repeats):
        start = time.process_time()
        task()
        best = min(best, time.process_time() - start)
    return best


def peak_bytes(task: Callable[[], object]) -> int:
    """Return the most that the task holds at once. numpy and numba both report to tracemalloc."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def peer() -> DiscreteDP:
    """Return the case in DiscreteDP's leanest form: sparse, by pairs of state and action."""
    oldest, younger, level, action = (
        axis.ravel() for axis in np.indices((SLOTS, SLOTS**2, LEVELS, SLOTS), dtype=np.int32)
    )
    pairs, reward = np.arange(len(action), dtype=np.int32), np.zeros(len(action))
    moves = sparse.csr_matrix((len(action), CASE.states))
    for arrived, share in (oldest, GOOD), (0, 1 - GOOD):
        for demand, chance in enumerate(PMF):
            stock = level - STOCK + arrived - demand
            reward -= share * chance * np.maximum(stock, -9 * stock)
            to = (younger * SLOTS + action) * LEVELS + np.clip(stock, -STOCK, STOCK) + STOCK
            moves += sparse.csr_matrix((np.full(len(to), share * chance), (pairs, to)), moves.shape)
    return DiscreteDP(reward, moves, CASE.discount, pairs // SLOTS, action)


def cost_of(orders: np.ndarray) -> float:
    table = orders.reshape(SLOTS, SLOTS, SLOTS, LEVELS)
    return pipeline.evaluate(CASE, lambda s: table[*s.open_orders, s.stock + STOCK]).cost


def checked(task: Callable[[], np.ndarray], exact: float) -> float:
    """Return the time that a peer takes to find its orders, which must be optimal."""
    start = time.process_time()
    orders = task()
    taken = time.process_time() - start
    assert abs(cost_of(orders) - exact) < TOLERANCE
    return taken


def against_mdpax(exact: float, ours: dict[str, float]) -> None:
    if not find_spec("mdpax"):
        print("mdpax is not installed, so it is left out.")
        return
    from pipeline_mdpax import Stock, compiled

    problem = Stock((SLOTS, SLOTS, SLOTS, LEVELS), PMF, GOOD, CASE.backorder_cost)
    taken = checked(compiled(problem, CASE.discount, 2 * TOLERANCE), exact)
    ratios = ", ".join(f"{taken / own:.0f} x {name}" for name, own in ours.items())
    print(f"mdpax: {taken:.2f} s = {ratios}")


def main() -> None:
    exact = pipeline.solve(CASE, tolerance=1e-6).cost
    assert abs(pipeline.solve(CASE).cost - exact) < TOLERANCE
    assert abs(pipeline.evaluate(CASE, pipeline.optimise(CASE).order).cost - exact) < TOLERANCE
    problem, times = peer(), {}
    problem.solve("mpi", max_iter=1, k=1)  # Compiling is not counted.
    # Policy iteration is left out: its sparse solves take minutes here.
    for method, options in [("vi", {}), *(("mpi", {"k": k}) for k in (2, 3, 5, 10, 20))]:
        # DiscreteDP promises values within half its epsilon.
        task = partial(problem.solve, method, epsilon=2 * TOLERANCE, max_iter=1000, **options)
        times[task] = taken = checked(lambda task=task: task().sigma, exact)
        print(f"DiscreteDP {method} {options}: {taken:.2f} s")
    best, own = min(*times.values(), seconds(min(times, key=times.get), 1)), {}
    for name in ("optimise", "solve"):
        own[name] = taken = seconds(partial(getattr(pipeline, name), CASE, threads=1), 20)
        print(f"{name}: {1e3 * taken:.1f} ms = {best / taken:.0f} x faster than its best")

    held = sum(a.nbytes for a in (problem.Q.data, problem.Q.indices, problem.Q.indptr, problem.R))
    theirs = held + peak_bytes(partial(problem.solve, "mpi"))
    ours = peak_bytes(partial(pipeline.solve, CASE))
    print(f"memory: {ours / 1e6:.1f} MB against {theirs / 1e6:.0f} MB = 1/{theirs / ours:.0f}")

    values, out = pipeline.optimise(CASE)._values, np.ones(CASE.states)
    copy = seconds(partial(np.copyto, out, values), 500)
    engine = Tuned(Tables(CASE), 1)
    sweeps = {
        "a sweep": seconds(partial(engine.sweep, values, out), 200),
        "a sweep in place": seconds(partial(engine.turn, values, False), 70) / CASE.lead_time,
    }
    for name, sweep in sweeps.items():
        print(f"{name}: {1e3 * sweep:.2f} ms = {sweep / copy:.1f} copies")
    against_mdpax(exact, own)


if __name__ == "__main__":
    main()
