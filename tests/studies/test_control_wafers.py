from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from yieldbook import InputError
from yieldbook.studies.control_wafers import Case, best_plan, bisect, grades, plan_at

FAB = Case(
    monthly_lots=280,
    product_mix=[1, 3],
    uses_per_lot=[[8, 4], [1, 1], [0, 2]],
    process_days=[1.2, 1, 2],
    new_wafer_cost=100,
    cost_decay=0.2,
    holding_rate=0.06,
)


def test_equations_1_to_5_by_hand():
    first = grades(replace(FAB, rework_rate=0.1))[0]
    assert first.demand_mean == approx(55)
    assert first.demand_variance == approx(2.75**2)
    assert (first.lead_time_mean, first.lead_time_variance) == approx((3.8, 0.36))


@given(st.floats(0.01, 0.99))
def test_equation_10_is_the_slope_of_equation_7(level):
    grade = grades(FAB)[1]
    rise = grade.costs(level + 1e-6).total - grade.costs(level - 1e-6).total
    assert grade.slope(level) == approx(rise / 2e-6, abs=1e-3)


@given(st.floats(0, 800), st.floats(1e-9, 100))
def test_no_service_level_beats_the_best(decay, rate):
    all_grades = grades(replace(FAB, cost_decay=decay, holding_rate=rate))
    best = best_plan(all_grades).total_cost
    for level in (1e-9, 0.001, 0.3, 0.9, 0.999, 1 - 1e-9):
        assert best <= plan_at(all_grades, [level] * 3).total_cost * (1 + 1e-12)


@pytest.mark.parametrize(("rate", "level"), [(0.001, 1), (1, 0)])
def test_without_randomness_it_is_all_or_nothing(rate, level):
    case = replace(FAB, demand_cv=0, lead_time_multiples=[3, 3, 3], holding_rate=rate)
    assert best_plan(grades(case)).service_levels == approx([level] * 3)


def test_the_papers_bisection_finds_the_optimum_or_says_that_it_cannot():
    found = [bisect(grade.slope)[-1] for grade in grades(FAB)]
    assert found == approx(best_plan(grades(FAB)).service_levels, abs=1e-7)
    with pytest.raises(InputError, match="outside the paper's bracket"):
        bisect(grades(replace(FAB, holding_rate=1e-6))[0].slope)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"holding_rate": -1}, "holding_rate must be a number above 0"),
        ({"holding_rate": True}, "holding_rate must be a number"),
        ({"holding_rate": "0.1"}, "holding_rate must be a number"),
        ({"monthly_lots": np.nan}, "monthly_lots must be a number"),
        ({"product_mix": [0, 0]}, "product_mix must have an entry above 0"),
        ({"product_mix": {1, 3}}, "product_mix must be a number .* or a list"),
        ({"product_mix": [1, 2, 3]}, "Row 1 of uses_per_lot has 2 entries and product_mix has 3"),
        ({"product_mix": [1, 0]}, "Row 3 of uses_per_lot must have an entry above 0"),
        ({"process_days": [1]}, "uses_per_lot has 3 rows and process_days has 1"),
        ({"lead_time_multiples": [5, 3, 2]}, "three numbers in rising order"),
    ],
)
def test_impossible_cases_are_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        replace(FAB, **change)


def test_numpy_values_are_accepted():
    assert replace(FAB, product_mix=np.array([1, 3]), monthly_lots=np.int64(280)) == FAB


def test_one_number_serves_for_a_whole_list():
    numbers = replace(FAB, product_mix=1, process_days=2, lead_time_multiples=3)
    assert numbers == replace(
        FAB, product_mix=[1, 1], process_days=[2, 2, 2], lead_time_multiples=[3, 3, 3]
    )
    assert replace(FAB, uses_per_lot=5).uses_per_lot == ((5, 5),) * 3
    with pytest.raises(InputError, match="how many grades"):
        replace(FAB, uses_per_lot=5, process_days=1)


def test_no_point_of_a_fine_grid_beats_the_best_level_at_any_scale():
    z = np.linspace(-19, 19, 7601)
    served, short = stats.norm.cdf(z), stats.norm.sf(z)
    for seed in range(300):
        rng = np.random.default_rng(seed)
        lots, uses, days, price, decay, rate, period, cv = 10 ** rng.uniform(-12, 12, 8)
        decay = rng.choice([0, decay, rng.random()])
        low, likely, high = np.sort(10 ** rng.uniform(-3, 3, 3))
        case = Case(
            monthly_lots=lots,
            product_mix=1,
            uses_per_lot=[[uses]],
            process_days=days,
            new_wafer_cost=price,
            cost_decay=decay,
            holding_rate=rate,
            period_days=period,
            demand_cv=cv,
            demand_law="normal",
            lead_time_multiples=[low, likely, high],
        )
        # Equation 7, as a share of the cost of buying every wafer new.
        lead = days * (low + 4 * likely + high) / 6
        sd = np.sqrt((days * (high - low) / 6) ** 2 + lead * cv**2)
        costs = short + np.exp(-decay) * served * (1 + rate * (lead + z * sd))
        found = best_plan(grades(case)).total_cost / (price * lots * uses / period)
        assert found <= costs.min() + 1e-12 * abs(costs.min()), seed
        # Half a step of 0.005 costs second order, in the size of the terms.
        assert found == approx(costs.min(), rel=1e-3, abs=1e-3), seed


def test_a_tiny_holding_rate_is_not_lost_beside_the_price_of_a_wafer():
    # If reclaiming costs as much as buying, only holding is left, and its rate cancels.
    usual, tiny = (grades(replace(FAB, cost_decay=0, holding_rate=rate)) for rate in (1, 1e-20))
    assert best_plan(tiny).service_levels == approx(
        best_plan(usual).service_levels, abs=0, rel=1e-8
    )


def test_a_demand_too_large_to_square_is_refused_by_its_parameters():
    with pytest.raises(InputError, match="period_days"):
        replace(FAB, period_days=1e-300)


@pytest.mark.parametrize(
    "change",
    [
        {"demand_cv": 3, "holding_rate": 0.2},
        {"demand_cv": 1},
        {"lead_time_multiples": [0.1, 0.2, 9]},
        {"demand_cv": 0.9, "holding_rate": 300, "process_days": 2},
    ],
)
def test_a_grade_that_would_go_negative_gets_the_best_level_for_gamma_demand(change):
    case = replace(FAB, **change)
    grade = grades(case)[0]
    mean, sd = grade.demand_mean * grade.lead_time_mean, grade.lead_demand_sd
    levels = np.append(np.geomspace(1e-12, 0.01, 2000), np.linspace(0.01, 0.9999, 20_000))
    stock = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).ppf(levels)
    per_wafer = 100 * (1 - levels) + grade.reclaim_cost * levels
    costs = grade.demand_mean * per_wafer + case.holding_rate * grade.reclaim_cost * levels * stock
    plan = best_plan([grade])
    assert plan.service_levels[0] == approx(levels[costs.argmin()], abs=1e-4)
    assert plan.total_cost == approx(costs.min()) and plan.costs[0].holding >= 0
    assert grades(replace(case, **Case._UNRECORDED))[0] == replace(grade, demand_law="normal")


def test_steady_demand_stays_normal():
    assert grades(FAB) == grades(replace(FAB, demand_law="normal"))
