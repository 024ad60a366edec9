from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from yieldbook import InputError
from yieldbook.models import Estimate
from yieldbook.studies.co_production import (
    Case,
    Planner,
    base_capacity,
    draw,
    every_path,
    gain_percent,
    play,
    simulate,
    solve_on_highs,
)

SMALL = Case(periods=3, test_precision=10, scenarios=16, cycles=6, as_in_study=True)


def slack(case, cost=0):
    """Twice the gap at which the cutting planes stop, since HiGHS has tolerances too."""
    return 2 * (1e-5 * np.dot(case.prices, case.demand_means) + 1e-7 * cost)


def random_plant(rng, grades, periods):
    def some(high, *shape):
        # Zeros and ties make the programmes degenerate.
        return rng.choice([0, high, *rng.uniform(0, high, 4)], shape or grades)

    scale = 10.0 ** rng.integers(-2, 5)
    return Case(
        periods=periods,
        capacity=[None, 0, 8 * grades * scale, 15 * grades * scale][rng.integers(4)],
        demand_means=scale * (1 + some(20)),
        demand_cv=some(1)[0],
        prices=1 + some(40),
        test_costs=some(3),
        test_loads=0.5 + some(1),
        soft_holding_cost=some(2)[0],
        holding_costs=some(2),
        backorder_costs=some(20),
        pretest_means=0.5 + some(0.5),
        test_means=some(1, grades, grades),
        test_precision=10.0 ** rng.integers(0, 7),
    )


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    grades=st.integers(1, 4),
    periods=st.integers(1, 5),
    pretest=st.booleans(),
    model=st.sampled_from(["first stage", "second stage", "static"]),
)
def test_cutting_planes_reach_the_optimum_that_highs_finds(seed, grades, periods, pretest, model):
    rng = np.random.default_rng(seed)
    case = random_plant(rng, grades, periods)
    future = draw(case, 8, pretest=pretest)
    future = future.merged() if model == "static" else future
    bins, unit = future.shares.shape[1], np.mean(case.demand_means)
    positions = unit * np.hstack([rng.normal(0, 1, (2, grades)), rng.uniform(0, 5, (2, bins))])
    planner = Planner(case, future, model)
    for position in [None] if model == "first stage" else positions:
        (decision,), (cost,) = planner.best(position)
        exact = solve_on_highs(case, future, model, position).cost
        assert cost == approx(exact, abs=slack(case, exact))
        assert planner.cost(decision, position) == approx(cost, abs=slack(case, exact))


@pytest.mark.parametrize(("policy", "model"), [("scenario", "second stage"), ("two-opt", "static")])
def test_warm_starts_stay_exact_over_many_cycles(policy, model):
    case = replace(SMALL, periods=6, cycles=120)
    run = simulate(case, policy)
    for cycle in run.positions[:, 1, 0].argsort()[[48, 49, 98, -1]]:
        future = run.planning.ahead(1)
        future = future.merged() if policy == "two-opt" else future
        exact = solve_on_highs(case, future, model, run.positions[cycle, 1]).cost
        assert run.planned_costs[cycle, 1] == approx(exact, abs=slack(case, exact))


def test_one_grade_with_perfect_yield_is_the_newsvendor():
    case = Case(
        periods=1,
        capacity=None,
        demand_means=[20],
        prices=[30],
        test_costs=[1],
        test_loads=[1],
        holding_costs=[1],
        backorder_costs=[9],
        pretest_means=[1],
        test_means=[[1]],
        scenarios=500,
    )
    under, over = 30 + 9 - 1 - 5, 5 + 0.8
    # Neighbouring quantiles of the 2,000 scenarios are 0.01 apart there, and the cost is flat.
    best = stats.norm.ppf(under / (under + over), 20, 4)
    assert simulate(case).quantity == approx(best, abs=0.1)


def test_the_tree_s_optimum_is_what_the_policy_earns_in_a_single_period():
    case = replace(SMALL, periods=1)
    paths = every_path(case)
    tree = solve_on_highs(case, paths, "tree")
    earned = play(case, paths, paths, tree.quantity).profit.value
    assert earned == approx(20 * 30 + 20 * 25 - tree.cost, abs=slack(case))


@pytest.mark.parametrize("policy", ["scenario", "two-opt"])
def test_no_policy_beats_the_tree_and_the_tree_does_not_beat_foresight(policy):
    paths = every_path(SMALL)
    tree, foresight = (solve_on_highs(SMALL, paths, model) for model in ("tree", "first stage"))
    earned = play(SMALL, paths, paths, tree.quantity, policy).profit.value
    assert foresight.cost < tree.cost <= 3 * (20 * 30 + 20 * 25 - earned)


@pytest.mark.parametrize("stratified", [False, True])
def test_draws_have_the_thesis_s_means(stratified):
    future = draw(SMALL, 4000, stratified=stratified)
    assert Estimate.from_samples(future.shares[:, 1]).agrees_with(0.45)
    assert Estimate.from_samples(future.yields[:, 2, 0, 0, 1]).agrees_with(0.95 * 0.158)
    assert Estimate.from_samples((future.demand[:, 1, 0] - 20) ** 2).agrees_with(16)
    assert not future.yields[..., 1, 0].any()


def test_merging_keeps_total_demand_and_capacity():
    future = draw(replace(SMALL, periods=5), 50)
    merged = future.merged()
    assert merged.spans.tolist() == [1, 4]
    assert merged.demand[:, 1] == approx(future.demand[:, 1:].sum(axis=1))


def test_with_no_capacity_nothing_is_made_and_all_demand_stays_owed():
    run = simulate(replace(SMALL, capacity=0))
    assert run.quantity == 0
    assert run.profits == approx(-9 * run.actual.demand.cumsum(axis=1).sum(axis=(1, 2)) / 3)


def test_the_error_of_a_gain_matches_its_spread_over_repeats():
    rng = np.random.default_rng(1)
    base = rng.normal(100, 20, (2000, 200))
    gains = [gain_percent(1.1 * row + rng.normal(30, 5, 200), row) for row in base]
    # The spread of 2,000 repeats is itself known to 1.6%.
    spread = np.std([gain.value for gain in gains])
    assert np.mean([gain.standard_error for gain in gains]) == approx(spread, rel=0.065)


@pytest.mark.parametrize("name", [field.name for field in fields(Case)])
def test_every_parameter_moves_the_profit(name):
    value = getattr(SMALL, name)
    if name == "demand_law":
        value = "gamma"
    elif type(value) is bool:
        value = not value
    elif type(value) is int:
        value += 1
    else:
        value = np.multiply(value, 0.8)
    changed = replace(SMALL, **{name: value})
    assert simulate(changed).profit != simulate(SMALL).profit


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Case(prices=[30]), "prices has 1 entries"),
        (lambda: Case(test_means=[[0.8, 0.9], [0.1]]), "Row 2 of test_means"),
        (lambda: Case(demand_means=[1] * 5), "at most 4"),
        (lambda: Case(soft_holding_cost=[1, 1, 1]), "soft_holding_cost has 3 entries"),
        (lambda: Case(cycles=5, linked_cycles=3), "cycles must be at least 6"),
        (
            lambda: play(Case(linked_cycles=2), draw(SMALL, 2), draw(SMALL, 3), 1),
            "not a multiple of linked_cycles",
        ),
        (lambda: Case(capacity=-1), "capacity must be"),
        (lambda: Case(scenarios=10**7), "scenarios must be at most"),
        (lambda: Case(cycles=10**9), "cycles must be at most"),
        (lambda: base_capacity(Case(test_means=[[0, 1], [1, 1]])), "soft bin 1"),
        (lambda: every_path(Case(periods=6)), "periods must be at most 5"),
        (lambda: simulate(SMALL, "greedy"), "policy must be"),
        (lambda: play(SMALL, draw(SMALL, 2), draw(SMALL, 2), 1, factor=-1), "factor must be"),
        (lambda: solve_on_highs(SMALL, draw(SMALL, 2), "static", [0, 0, -1, 0]), "soft bin"),
        (lambda: Planner(SMALL, draw(SMALL, 2), "static").best([0, 0]), "position must list"),
        (lambda: Planner(SMALL, draw(SMALL, 2), "second stage").cost([1] * 4), "more than"),
        (lambda: gain_percent(np.ones(2), -np.ones(2)), "base must"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()
