from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize

from yieldbook import InputError
from yieldbook.studies import quality_budget
from yieldbook.studies.quality_budget import Case, best_plan, best_plans, best_split, plan_at


def line(stages=5, cv=0.05, **changes):
    """Return the case of section 4, on any number of stages."""
    values = {
        "yield_means": [0.95] * stages,
        "yield_sds": [0.95 * cv] * stages,
        "stage_times": [1] * stages,
        "demand_mean": 20,
        "demand_cv": 0.1,
        "holding_cost": 1,
        "backorder_cost": 99,
        "budget": 65_000,
        "inspection_price": 30_000,
        "investment_scale": 100_000,
    }
    return Case(**values | changes)


def random_case(seed, stages):
    rng = np.random.default_rng(seed)
    means = rng.uniform(0.6, 1, stages)
    return line(
        yield_means=means,
        yield_sds=means * rng.uniform(0, np.sqrt(2 ** (1 / stages) - 1), stages),
        stage_times=rng.integers(0, 6, stages).tolist(),
        inspection_price=rng.uniform(2_000, 50_000, stages),
        investment_scale=rng.uniform(30_000, 300_000, stages),
    )


def placements(case):
    """Yield each affordable placement, with the money that it leaves."""
    prices = np.broadcast_to(case.inspection_price, case.stages)
    for count in range(case.stages):
        for added in combinations(range(1, case.stages), count):
            if (left := case.budget - sum(prices[stage - 1] for stage in added)) >= 0:
                yield added, left


def test_section_4_second_best_split_at_high_variability():
    printed = [3_800] * 3 + [11_700] * 2
    assert best_split(line(cv=0.35), [3]).investments == approx(printed, abs=50)


def test_one_stage_gets_everything_and_matches_the_formulas_of_section_3():
    sd = 0.95 * 0.2 * np.exp(-0.65)
    order_variance = ((sd / 0.95) ** 2 * 400 + 4) / (0.95**2 - sd**2)
    variance = 4 * 4 + 3 * (order_variance + (20 / 0.95) ** 2) * sd**2
    plan = best_plan(line(1, 0.2, stage_times=[3]))
    assert plan.investments == approx([65_000])
    assert plan.safety_stock == approx(2.326348 * np.sqrt(variance))


@pytest.mark.parametrize("seed", range(5))
def test_no_point_of_a_grid_beats_the_best_plan(seed):
    case, steps = random_case(seed, 3), 16
    shares = [np.array(p) / steps for p in product(range(steps + 1), repeat=3) if sum(p) == steps]
    grid = min(plan_at(case, at, left * s).cost for at, left in placements(case) for s in shares)
    # A step moves a log variance by at most 0.27, so half of one costs under 1% at second order.
    assert grid * 0.99 < best_plan(case).cost <= grid * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_a_general_solver_finds_the_same_cost_for_every_placement(seed):
    case = random_case(seed, 4)
    for added, left in placements(case):
        found = minimize(
            lambda w, at=added, left=left: np.log(plan_at(case, at, left * w / w.sum()).cost),
            np.ones(4),
            bounds=[(1e-12, None)] * 4,
            options={"ftol": 1e-14, "gtol": 1e-9},
        )
        assert best_split(case, added).cost == approx(np.exp(found.fun), rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_dropping_placements_by_their_bounds_loses_no_winner(seed, monkeypatch):
    case = random_case(seed, 8)
    each = [best_split(case, added) for added, _ in placements(case)]
    monkeypatch.setattr(quality_budget, "_CELLS_AT_ONCE", 40)
    plans = best_plans(case)
    assert len(plans) == max(len(plan.inspections) for plan in each)
    for count, plan in enumerate(plans, start=1):
        least = min(other.cost for other in each if len(other.inspections) == count)
        assert plan.cost == approx(least, rel=2e-9)


@given(
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 1000), st.floats(0, 8)), min_size=1, max_size=6
    ),
    st.floats(0, 1e12),
    st.floats(0, 1e6),
)
def test_the_best_plan_is_affordable_and_beats_an_even_split(stages, budget, price):
    shares, times, powers = map(np.array, zip(*stages, strict=True))
    count = len(stages)
    case = line(
        count,
        yield_sds=0.95 * shares * np.sqrt(1.999 ** (1 / count) - 1),
        stage_times=times,
        investment_scale=10**powers,
        budget=budget,
        inspection_price=price,
    )
    plan = best_plan(case)
    assert sum(plan.investments) + price * (len(plan.inspections) - 1) <= budget * (1 + 1e-9)
    assert plan.cost <= plan_at(case, [], [budget / count] * count).cost * (1 + 2e-9)


def test_a_line_with_nothing_to_improve_buys_nothing():
    plan = best_plan(line(cv=0))
    assert (plan.inspections, sum(plan.investments)) == ((5,), 0)
    assert plan.safety_stock == approx(2.326348 * 2 * np.sqrt(6))


def test_a_budget_that_just_covers_the_inspections_buys_them():
    case = line(4, budget=0.3, inspection_price=0.1)
    assert best_plan(case).inspections == (1, 2, 3, 4)


def test_the_plan_does_not_depend_on_the_sign_of_the_safety_stock():
    assert best_plan(line(backorder_cost=0.1)).inspections == best_plan(line()).inspections


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: line(stage_times=[1, 1]), "stage_times has 2"),
        (lambda: line(inspection_price=[1, 1]), "inspection_price has 2"),
        (lambda: line(cv=0.4), "no finite variance"),
        (lambda: line(budget=-1), "budget must be"),
        (lambda: line(investment_scale=0), "investment_scale must be"),
        (lambda: best_split(line(), [1, 2, 3]), "cost 90000, but budget is 65000"),
        (lambda: plan_at(line(), [1], [10_000] * 5), "cost 80000, but budget is 65000"),
        (lambda: plan_at(line(), [], [1, 2]), "investments has .* and yield_means has 5"),
        (lambda: best_plan(line(60, inspection_price=1)), "too many to search"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
