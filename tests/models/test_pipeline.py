import itertools
import signal
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx
from quantecon.markov import DiscreteDP
from scipy import optimize, stats

from yieldbook import InputError
from yieldbook.models import Discrete, Fixed, Line, Normal, Rule, UnstableError, simulate
from yieldbook.models.pipeline import (
    CapWarning,
    Pipeline,
    _memory,
    evaluate,
    optimise,
    replay,
    solve,
    solve_finite,
)
from yieldbook.models.pipeline._general import General
from yieldbook.models.pipeline._tables import Tables
from yieldbook.models.pipeline._tuned import Tuned

pytestmark = pytest.mark.filterwarnings("ignore::yieldbook.models.pipeline.CapWarning")

RISK, SAFE, PARTIAL = Discrete([0.2, 0.8]), Fixed(1), Discrete([0.1, 0.3, 0.6], [0, 0.5, 1])
SMALL = Pipeline(
    demand=Discrete([0.3, 0.4, 0.3]),
    yields=[RISK, SAFE],
    holding_cost=1,
    backorder_cost=6,
    discount=0.9,
    order_cap=3,
    stock_cap=5,
)
ROOMY = replace(SMALL, order_cap=12, stock_cap=30)
FREE = replace(SMALL, discount=None, order_cap=None, stock_cap=None)
TRACKING = ["never", "always", "choice"]


def outcomes(law):
    return [(law.value, 1)] if isinstance(law, Fixed) else list(zip(*law._table, strict=True))


def written_out(case):
    """Return the states, the actions and the peer's problem, from every path of one period."""

    def survive(size, laws):
        for path in itertools.product(*map(outcomes, laws)):
            left = size
            for rate, _ in path:
                left = int(left * rate + 0.5)
            yield left, np.prod([chance for _, chance in path])

    def slot(size, seen):
        return size, seen and (size > 0 or case.tracking == "always")

    flags = {"never": [False], "always": [True], "choice": [False, True]}[case.tracking]
    slots = list(dict.fromkeys(slot(q, f) for f in flags for q in range(case.order_cap + 1)))
    stocks = range(0 if case.lost_sales else -case.stock_cap, case.stock_cap + 1)
    states = list(itertools.product(stocks, *[slots] * case.lead_time))
    place = {state: i for i, state in enumerate(states)}
    costs = np.zeros((len(states), len(slots)))
    moves = np.zeros((len(states), len(slots), len(states)))
    for (s, (stock, oldest, *rest)), (a, new) in itertools.product(
        enumerate(states), enumerate(slots)
    ):
        costs[s, a] = (case.fee * new[1] + case.order_cost) * (new[0] > 0) + case.unit_cost * new[0]
        aged = [
            [(slot(left, seen), p) for left, p in survive(size, [law] if seen else [])]
            for (size, seen), law in zip([*rest, new], reversed(case.yields), strict=True)
        ]
        arrivals = survive(oldest[0], [] if oldest[1] else case.yields)
        for path in itertools.product(arrivals, outcomes(case.demand), *aged):
            (good, demand, *later), chances = zip(*path, strict=True)
            left, chance = stock + good - demand, np.prod(chances)
            costs[s, a] += chance * max(case.holding_cost * left, -case.backorder_cost * left)
            moves[s, a, place[min(max(left, stocks[0]), stocks[-1]), *later]] += chance
    stock, *orders = map(np.array, zip(*states, strict=True))
    state = case.state(stock, [o[:, 0] for o in orders], [o[:, 1] for o in orders])
    return state, slots, DiscreteDP(-costs, moves, case.discount or 0.5)


@pytest.mark.parametrize("tracking", TRACKING)
@pytest.mark.parametrize("yields", [[RISK], [RISK, SAFE], [SAFE, RISK], [PARTIAL, RISK]])
def test_values_policies_and_costs_agree_with_quantecon(yields, tracking):
    case = replace(SMALL, yields=yields, tracking=tracking, fee=0.2)
    state, slots, peer = written_out(case)
    theirs, ours = peer.solve("policy_iteration"), solve(case, method="uncollapsed")
    assert ours.value_error < 1e-3
    assert ours.value(state) == approx(-theirs.v, abs=ours.value_error + 1e-9)
    chosen = [slots.index(a) for a in zip(ours.order(state), ours.track(state), strict=True)]
    assert peer.evaluate_policy(np.array(chosen)) == approx(theirs.v, abs=2 * ours.value_error)
    (law,) = theirs.mc.stationary_distributions
    assert ours.error_bound < 1e-3
    assert ours.cost == approx(-law @ theirs.v, abs=ours.error_bound)


@pytest.mark.parametrize("yields", [[RISK, SAFE], [PARTIAL, RISK]])
def test_a_finite_horizon_agrees_with_backward_induction(yields):
    case = replace(SMALL, yields=yields, tracking="choice", fee=0.1)
    state, slots, peer = written_out(case)
    later = np.zeros(peer.num_states)
    for plan in reversed(solve_finite(case, 6)):
        chosen = [slots.index(a) for a in zip(plan.order(state), plan.track(state), strict=True)]
        assert peer.T_sigma(np.array(chosen))(later) == approx(
            later := peer.bellman_operator(later)
        )
        assert plan.value(state) == approx(-later)


EXTRAS = [{}, {"lost_sales": True}, {"order_cost": 2, "unit_cost": 0.3}]


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize("tracking", TRACKING)
@pytest.mark.parametrize(
    ("demand", "yields"), [(SMALL.demand, [RISK, SAFE]), (Fixed(1), [PARTIAL])]
)
def test_with_no_discount_the_cost_is_that_of_the_linear_programme(demand, yields, tracking, extra):
    case = replace(
        SMALL, discount=None, demand=demand, yields=yields, tracking=tracking, fee=0.2, **extra
    )
    _, slots, peer = written_out(case)
    # The unknowns are the long-run shares of each state and action, which must balance.
    balance = np.eye(peer.num_states).repeat(len(slots), axis=0) - peer.Q.reshape(
        -1, peer.num_states
    )
    sides = np.vstack([balance.T, np.ones(len(balance))])
    least = optimize.linprog(
        -peer.R.ravel(), A_eq=sides, b_eq=np.arange(len(sides)) == len(sides) - 1
    ).fun
    best = solve(case, method="uncollapsed")
    assert best.error_bound < 1e-3
    assert best.cost == best.cost_per_period == approx(least, abs=best.error_bound + 1e-6)


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize("tracking", TRACKING)
def test_caps_left_to_the_solver_give_the_cost_of_wide_ones_and_of_a_simulation(tracking, extra):
    case = replace(FREE, tracking=tracking, fee=0.3, **extra)
    best, wide = solve(case), solve(replace(case, order_cap=20, stock_cap=50), method="uncollapsed")
    assert not best.binding_caps
    assert best.cost == approx(wide.cost, abs=2e-3)
    assert replay(case, best.order, best.track, periods=200_000).agrees_with(best.cost)


@pytest.mark.parametrize(("lead_time", "least"), [(1, 4.041), (2, 4.395)])
def test_lost_sales_cost_what_they_do_on_zipkins_test_bed(lead_time, least):
    chances = stats.poisson.pmf(range(30), 5)
    case = replace(
        FREE, demand=Discrete(chances), yields=[SAFE] * lead_time, backorder_cost=4, lost_sales=True
    )
    assert solve(case).cost == approx(least, abs=5e-4)


def test_a_unit_cost_gives_the_optimum_that_invman_publishes():
    # reduced_exact_verification_instance.json, in NimaMan/invman on GitHub
    case = Pipeline(
        demand=Discrete([0.05, 0.15, 0.3, 0.25, 0.15, 0.1]),
        yields=[Discrete([0.25, 0.75]), SAFE],
        holding_cost=1,
        backorder_cost=9,
        unit_cost=1,
        discount=0.99,
        order_cap=8,
        stock_cap=50,
    )
    first, state = solve_finite(case, 5)[0], case.state(4, [3, 2])
    assert (first.value(state), first.order(state)) == approx((40.0598976099, 4), abs=1e-9)


@pytest.mark.parametrize("tracking", ["never", "always"])
@pytest.mark.parametrize("order_cost", [5, 64, 90])
@pytest.mark.parametrize("chances", [[0.2, 0.3, 0.1, 0.4], [0, 0, 0, 0, 0, 1]])
def test_with_an_order_cost_and_a_sure_yield_the_best_s_s_rule_is_optimal(
    chances, order_cost, tracking
):
    case = replace(
        FREE, demand=Discrete(chances), yields=[SAFE], order_cost=order_cost, tracking=tracking
    )
    left = np.arange(-20, 61)[:, None] - np.arange(2 * len(chances) - 1)
    each, least = np.maximum(left, -6 * left) @ np.convolve(chances, chances), np.inf
    for size in range(1, 50):
        # The periods that a cycle spends at each depth below S, as in Zheng and Federgruen (1991).
        moves = sum(chance * np.eye(size, k=step) for step, chance in enumerate(chances))
        visits = np.linalg.inv(np.eye(size) - moves)[0]
        least = min(least, (order_cost + np.convolve(each, visits, "valid").min()) / visits.sum())
    assert solve(case).cost == approx(least, abs=1e-3)


def test_with_no_discount_a_value_is_the_extra_cost_of_starting_there():
    case = replace(FREE, demand=Fixed(1), yields=[SAFE])
    # From nothing one unit waits a period. Three units are held for 2 + 1 periods, and none waits.
    assert solve(case).value(case.state([0, 3], [0])) == approx([0, 3 - 6], abs=1e-3)


def test_a_rule_takes_no_numbers_by_position():
    with pytest.raises(TypeError):
        Rule(1.25, 60)


@pytest.mark.parametrize("price", [evaluate, replay])
def test_a_policy_sees_arrays_of_one_shape_and_its_orders_are_rounded_and_capped(price):
    def network(state):
        inputs = np.column_stack(
            [state.stock, *state.open_orders, state.position, state.position_sd]
        )
        return np.maximum(6.3 - inputs @ [0, 0, 0, 1.2, 0], 0)

    def by_hand(state):
        return np.minimum(np.floor(network(state) + 0.5 + 1e-9), 3).astype(int)

    case = replace(FREE, order_cap=3)
    own, whole = (price(case, policy) for policy in (network, by_hand))
    assert own.cost == whole.cost if price is evaluate else own == whole


@pytest.mark.parametrize("case", [FREE, ROOMY, replace(FREE, demand=Discrete([0.6, 0, 0.4]))])
@pytest.mark.parametrize("constant", [0, 1, 2])
def test_a_constant_order_is_unstable_under_backorders_even_if_it_meets_mean_demand(case, constant):
    with pytest.raises(UnstableError, match="unstable"):
        evaluate(case, lambda state: constant)


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize("informed", [False, True])
def test_one_policy_costs_the_same_on_a_simulated_line_and_in_the_exact_chain(informed, lost_sales):
    shared, costs = (
        {"demand": FREE.demand, "lost_sales": lost_sales},
        {"unit_cost": 0.2, "order_cost": 1},
    )
    case = replace(FREE, tracking="always" if informed else "never", **shared, **costs)
    line = Line(
        yield_model=case.yields,
        lead_time=2,
        informed=informed,
        receive_first=False,
        whole_units=True,
        **shared,
    )
    best = solve(case)

    def own(state):
        return np.clip(5.2 + 0.3 * state.open_orders[0] + state.position_sd - state.position, 0, 4)

    for policy, exact in (best.order, best.cost), (own, evaluate(case, own).cost):
        assert simulate(line, 200_000, policy=policy).cost(None, 1, 6, **costs).agrees_with(exact)


def test_a_stable_policy_is_not_called_unstable_for_meeting_a_cap():
    assert evaluate(SMALL, Rule(factor=1, base_stock=40)).cost < np.inf
    # With lost sales, never ordering loses all demand and no more.
    assert evaluate(replace(FREE, lost_sales=True), lambda state: 0).cost == approx(6)


def test_the_table_of_a_policy_with_a_sure_yield_orders_up_to_the_newsvendors_level():
    table = solve(replace(FREE, yields=[SAFE])).table()
    # Two periods' demand is at most 3 with probability 0.91, the first above 6 / 7.
    assert (table["stock"] + table["open_order_1"] + table["order"] == 3).all()
    assert table["probability"].sum() == approx(1)


cases = st.builds(
    lambda weights, good, lead_time, **rest: replace(
        SMALL,
        demand=Discrete(np.array(weights) / sum(weights)),
        yields=[Discrete([1 - good, good])] + [SAFE] * (lead_time - 1),
        **rest,
    ),
    weights=st.lists(st.integers(0, 5), min_size=1, max_size=12).filter(any),
    good=st.sampled_from([0.3, 0.8, 1.0]),
    lead_time=st.integers(1, 3),
    backorder_cost=st.floats(0.5, 50),
    order_cap=st.integers(1, 9),
    stock_cap=st.integers(4, 25),
    tracking=st.sampled_from(TRACKING),
    fee=st.sampled_from([0, 0.37]),
    order_cost=st.sampled_from([0, 0, 2.9]),
    unit_cost=st.sampled_from([0, 0, 0.43]),
    lost_sales=st.booleans(),
)


@pytest.mark.slow
@settings(max_examples=60)
@example(replace(SMALL, demand=Fixed(0), yields=[RISK], backorder_cost=1, order_cap=1, stock_cap=4))
@given(cases)
def test_the_tuned_path_agrees_with_the_general_one(case):
    tuned, general = solve(case, method="uncollapsed"), solve(case, method="general")
    assert tuned._values == approx(
        general._values, abs=tuned.value_error + general.value_error + 1e-7
    )
    assert (tuned._actions == general._actions).mean() > 0.999
    assert tuned.cost == approx(general.cost, abs=1e-3)
    assert tuned.probabilities.sum() == approx(1)
    assert tuned.error_bound < 1e-3


@settings(max_examples=25)
@given(cases)
def test_free_information_never_raises_the_cost_from_an_empty_pipeline(case):
    start = case.state(np.arange(0 if case.lost_sales else -4, 5), [0] * case.lead_time)
    never, always, choice = (
        optimise(replace(case, tracking=mode, fee=0), method="uncollapsed").value(start)
        for mode in TRACKING
    )
    assert (always <= never + 2e-3).all()
    assert choice == approx(always, abs=2e-3)


@pytest.mark.parametrize("first", [RISK, PARTIAL])
def test_with_information_the_position_is_enough(first):
    case = replace(ROOMY, yields=[first, SAFE, SAFE], tracking="always", fee=0.5)
    short, full = solve(case), solve(case, method="uncollapsed")
    state = case.state(np.arange(-6, 6)[:, None], [2, np.arange(4), 1])
    assert short.cost == approx(full.cost, abs=1e-3)
    assert short.value(state) == approx(full.value(state), abs=1e-3)
    assert (short.order(state) == full.order(state)).all()


@pytest.mark.parametrize("method", ["uncollapsed", "general"])
@pytest.mark.parametrize("tracking", ["never", "always"])
def test_a_long_run_is_the_same_from_the_long_run_of_another_policy(tracking, method):
    case = replace(ROOMY, tracking=tracking)
    other = evaluate(case, Rule(base_stock=9, factor=1.1), method=method)
    for run in solve, partial(evaluate, order=Rule(base_stock=4, factor=1.3)):
        cold, warm = run(case, method=method), run(case, method=method, start=other)
        assert warm.cost == approx(cold.cost, abs=cold.error_bound + warm.error_bound)


@pytest.mark.parametrize("tracking", TRACKING)
@pytest.mark.parametrize("lead_time", [1, 2, 3])
def test_sweeps_in_place_equal_plain_ones(lead_time, tracking):
    tables = Tables(replace(SMALL, yields=[RISK] + [SAFE] * (lead_time - 1), tracking=tracking))
    values = np.random.default_rng(1).random(tables.size)
    plain = values.copy()
    for _ in range(lead_time):
        General(tables).sweep(plain.copy(), plain)
    Tuned(tables, 1).turn(values, hasten=False)
    assert values == approx(plain)


def test_threads_change_nothing():
    case = replace(ROOMY, yields=[RISK, SAFE, SAFE])
    assert (optimise(case, threads=1)._values == optimise(case, threads=2)._values).all()


@cache
def newsvendor(periods):
    total = np.polynomial.polynomial.polypow([0.3, 0.4, 0.3], periods)
    left = np.arange(10)[:, None] - np.arange(len(total))
    return (np.maximum(left, -6 * left) @ total).min()


@pytest.mark.parametrize("tracking", TRACKING)
def test_perfect_yield_reduces_to_the_newsvendor(tracking):
    best = solve(replace(ROOMY, yields=[SAFE, SAFE], tracking=tracking))
    assert best.cost == approx(newsvendor(3) / 0.1, abs=best.error_bound + 1e-9)


@pytest.mark.parametrize("tracking", TRACKING)
@pytest.mark.parametrize("yields", [[RISK, SAFE], [PARTIAL, RISK]])
def test_exact_evaluation_agrees_with_simulation(yields, tracking):
    case = replace(ROOMY, yields=yields, tracking=tracking, fee=0.3)
    track = (lambda state: state.position < 2) if tracking == "choice" else None
    rule = Rule(base_stock=5.3, factor=1.4)
    assert replay(case, rule, track).agrees_with(evaluate(case, rule, track).cost_per_period)


@pytest.mark.parametrize("method", ["auto", "general"])
def test_a_periodic_chain_has_its_mean_over_the_cycle(method):
    case = replace(SMALL, demand=Fixed(1), yields=[SAFE])
    # Three at a time: the stock ends at 2, 1 and 0 in turn.
    run = evaluate(case, lambda state: 3 * (state.position <= 1), method=method)
    assert run.cost == approx(1 / 0.1, abs=1e-3)


def extreme(seed):
    """Return a small case from the edges of what a pipeline admits."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def risk():
        good = pick(0.02, 0.37, 0.83, 1 - 1e-6, 1)
        return pick(Discrete([1 - good, good]), Discrete([1 - good, good]), PARTIAL, Fixed(0.7))

    unit, ratio = pick(1e-9, 1, 1e3), pick(1e-6, 0.13, 7.3, 1e3, 1e9)
    rare = Discrete([0.97, 0, 0, 0.03])
    yields = pick([risk()], [risk(), SAFE], [risk(), risk()])
    return Pipeline(
        demand=pick(Fixed(0), Fixed(1), Fixed(2), rare, Discrete(rng.dirichlet([1] * 3))),
        yields=yields,
        holding_cost=unit,
        backorder_cost=unit * ratio,
        discount=pick(1e-8, 1e-3, 0.4, 0.9, 0.995),
        order_cap=pick(1, 2, 3) if len(yields) == 1 else pick(1, 2),
        stock_cap=pick(1, 4),
        tracking=pick(*TRACKING),
        fee=pick(0, 0.31) * unit * min(ratio, 1),
    )


@pytest.mark.filterwarnings("ignore:The stock still drifts")
@pytest.mark.parametrize("seed", range(30))
def test_at_the_edges_the_policy_and_its_long_run_agree_with_the_chain_written_out(seed):
    case = extreme(seed)
    state, slots, peer = written_out(case)
    ours, everywhere = solve(case, method="uncollapsed"), np.arange(peer.num_states)
    chosen = [slots.index(a) for a in zip(ours.order(state), ours.track(state), strict=True)]
    values = -peer.solve("policy_iteration", max_iter=20).v
    assert ours.value(state) == approx(values, abs=ours.value_error + 1e-12 * values.max())

    # An order is judged by what it can change: the costs from its arrival on.
    fees = [case.fee * (seen and size > 0) for size, seen in slots]
    futures = case.discount * peer.Q @ values + fees
    regret = futures[everywhere, chosen] - futures.min(axis=1)
    stake = min(case.holding_cost, case.backorder_cost) * case.discount**case.lead_time
    ties_and_rounding = 1e-8 * case.discount**case.lead_time + 1e-13 * case.discount
    assert regret.max() <= 0.02 * stake + ties_and_rounding * values.max()

    # Waiting half the time keeps the long run, and removes any period.
    moves = (peer.Q[everywhere, chosen] + np.eye(len(values))) / 2
    for _ in range(50):
        moves = moves @ moves
        moves /= moves.sum(axis=1, keepdims=True)
    (start,) = np.flatnonzero((state.stock == 0) & (sum(state.open_orders) == 0))
    mean = moves[start] @ -peer.R[everywhere, chosen]
    assert ours.cost == approx(mean / (1 - case.discount), rel=1e-3, abs=ours.error_bound)


@pytest.mark.parametrize("tracking", TRACKING)
@pytest.mark.parametrize(("discount", "unit"), [(1e-5, 1), (0.02, 1), (0.5, 1e-9), (0.9999, 1e9)])
def test_no_discount_or_unit_of_money_moves_the_newsvendor(discount, unit, tracking):
    case = replace(ROOMY, yields=[SAFE] * 3, order_cap=5, tracking=tracking, discount=discount)
    best = solve(replace(case, holding_cost=unit, backorder_cost=6 * unit))
    assert best.cost_per_period / unit == approx(newsvendor(4), rel=1e-6)


def test_a_simulation_waits_for_a_slow_start_and_refuses_an_endless_one():
    # The first 400 periods build the stock up, and then it stays.
    case = replace(SMALL, demand=Fixed(1), yields=[SAFE], order_cap=2)
    assert replay(case, Rule(base_stock=402, factor=1), periods=10_000).value == 400
    with pytest.raises(UnstableError, match="unstable"):
        replay(case, lambda state: 0, periods=1)


@pytest.mark.parametrize("tracking", TRACKING)
def test_a_simulation_takes_a_plans_own_tracking(tracking):
    case = replace(ROOMY, tracking=tracking, fee=0.1)
    best = solve(case)
    assert replay(case, best.order, best.track, periods=100_000).agrees_with(best.cost_per_period)


@pytest.mark.parametrize(
    "changes",
    [
        {"yields": [RISK, SAFE, SAFE], "order_cap": 20},
        {"yields": [RISK] * 7, "stock_cap": 6, "order_cap": 3},  # reaches most of its states
        {"yields": [RISK], "order_cap": 100, "stock_cap": 300},
        {"yields": [PARTIAL, RISK], "order_cap": 40, "stock_cap": 2},
    ],
)
def test_a_solve_stays_within_the_free_memory_or_is_refused(changes, monkeypatch):
    case = replace(ROOMY, discount=0.3, demand=Discrete([0.2] * 5), **changes)

    def peak(budget):
        monkeypatch.setattr(
            _memory, "free_memory", lambda: budget - tracemalloc.get_traced_memory()[0]
        )
        tracemalloc.start()
        try:
            best = solve(case)
            best.order(best.visited)
        except InputError:
            return tracemalloc.get_traced_memory()[1], False
        else:
            return tracemalloc.get_traced_memory()[1], True
        finally:
            tracemalloc.stop()

    solve(case)  # Loading the kernels is not counted.
    monkeypatch.setattr(_memory, "_TRIFLE", 0)
    needed, _ = peak(10**12)
    used, solved = peak(budget := int(0.95 * needed))
    assert used <= budget and not solved
    assert peak(3 * needed)[1]


def test_a_long_run_that_is_not_reached_is_not_passed_off_as_known():
    # Each lost order adds a backorder for good, but only one in a million is lost.
    case = replace(SMALL, demand=Fixed(1), yields=[Discrete([1e-6, 1 - 1e-6])], order_cap=1)
    with pytest.warns(RuntimeWarning, match="still drifts"):
        best = solve(case)
    assert best.cost == approx(6 * 5 / 0.1, abs=best.error_bound)


def test_a_rare_cap_is_named_where_it_is_dear():
    case = replace(ROOMY, demand=Discrete([0.9999, 0.0001], [0, 30]), stock_cap=200)
    assert solve(case).at_order_cap < 1e-3
    assert "order_cap" in solve(case).binding_caps
    with pytest.warns(CapWarning, match="beyond stock_cap = 5"):
        optimise(SMALL).value(SMALL.state(-6, [0, 0]))


def test_a_binding_cap_is_named():
    with pytest.warns(CapWarning, match="order_cap = 2 binds"):
        solve(replace(ROOMY, order_cap=2, stock_cap=100))
    with pytest.warns(CapWarning, match="stock_cap = 5 binds"):
        solve(replace(ROOMY, stock_cap=5))
    with pytest.warns(CapWarning, match="order_cap = 1 binds"):
        solve_finite(replace(ROOMY, order_cap=1), 5)


@pytest.mark.filterwarnings("error")
def test_wide_caps_give_no_warning():
    assert solve(ROOMY).at_stock_cap < 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: solve(replace(ROOMY, yields=[RISK] * 10)),
            r"8,409,368,002,789 states .* MB .* OPT",
        ),
        (lambda: solve(replace(ROOMY, yields=[RISK] * 500)), r"e\+558 states"),
        (lambda: solve(replace(SMALL, discount=1)), "at most 0.9999"),
        (lambda: replace(SMALL, demand=Normal(2, 1)), "demand must be Discrete"),
        (lambda: replace(SMALL, demand=Fixed(1.5)), "whole values"),
        (lambda: replace(SMALL, yields=[]), "at least 1"),
        (lambda: replace(SMALL, yields=[Fixed(2)]), r"in \[0, 1\]"),
        (lambda: evaluate(SMALL, lambda state: state.stock), "negative order"),
        (lambda: evaluate(SMALL, lambda state: 2 if state.stock < 0 else 0), "Write np.where"),
        (lambda: replay(SMALL, lambda state: np.nan), "finite orders"),
        (lambda: solve(replace(SMALL, discount=None, order_cap=1)), "grow without end"),
        (lambda: solve(replace(FREE, demand=Fixed(0))), "mean above 0"),
        (lambda: solve(replace(FREE, yields=[Discrete([0.99, 0.01]), SAFE])), "take too long"),
        (lambda: solve_finite(FREE, 3), "needs order_cap and stock_cap"),
        (lambda: evaluate(replace(SMALL, tracking="choice"), lambda state: 1), "track must"),
        (lambda: solve(SMALL, start=solve(ROOMY)), "start must be on the same states"),
        (lambda: solve(SMALL, start=optimise(SMALL)), "start must be a result of solve"),
        (lambda: SMALL.state(0, [1]), "2 entries"),
        (lambda: SMALL.state(0, [1, 1], [True, False]), 'a tracked order, but tracking is "never"'),
        (lambda: replay(SMALL, lambda s: 1, lambda s: True), 'a tracked .* tracking is "never"'),
        (
            lambda: replay(replace(SMALL, tracking="always"), lambda s: 1, lambda s: False),
            'an untracked .* tracking is "always"',
        ),
        (lambda: replay(replace(SMALL, yields=[RISK] * 3), solve(SMALL).order), "lead time of 2"),
        (lambda: solve(SMALL).order(ROOMY.state(0, [0, 4])), "from 0 to 3, not 4"),
        (lambda: solve(replace(SMALL, discount=1e-11)), "discount must be at least 1.01e-10"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_a_long_solve_shows_progress_and_stops_on_ctrl_c():
    program = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts out ignoring it
from yieldbook._machine import Progress
from yieldbook.models import Discrete, Fixed, pipeline
Progress.INTERVAL = 0
pipeline.solve(pipeline.Pipeline(
    demand=Fixed(1), yields=[Discrete([0.1, 0.9])] * 2, holding_cost=1, backorder_cost=9,
    discount=0.9999, order_cap=20, stock_cap=20_000,
))"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stderr=subprocess.PIPE, text=True
    ) as job:
        try:
            assert "sweep 1, error at most" in job.stderr.readline()
            job.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in job.communicate(timeout=60)[1]
        finally:
            job.kill()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("stock_cap", [13, 40])
def test_with_a_fee_no_order_that_is_best_only_on_average_is_pruned(stock_cap):
    pipeline = Pipeline(
        demand=Discrete([1]),
        yields=[Discrete([0.2, 0.8]), Fixed(1), Fixed(1)],
        holding_cost=1,
        backorder_cost=19,
        discount=0.9,
        order_cap=4,
        stock_cap=stock_cap,
        tracking="choice",
        fee=1,
    )
    tuned, general = (optimise(pipeline, tolerance=1e-6, method=m) for m in ("auto", "general"))
    assert np.abs(tuned._values - general._values).max() <= tuned.value_error + general.value_error
