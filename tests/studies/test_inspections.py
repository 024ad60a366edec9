from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from yieldbook import InputError
from yieldbook.studies import inspections
from yieldbook.studies.inspections import Case, best_plan, plan_at


def random_line(seed, stages):
    """Let variance dominate in many lines, since only then does the search have to branch."""
    rng = np.random.default_rng(seed)

    def costs(scale):
        return scale * 10 ** rng.uniform(-2, 0) * rng.random(stages) * (rng.random(stages) < 0.9)

    means = rng.uniform(0.2 ** (1 / stages), 1, stages)
    shares = rng.dirichlet(np.full(stages, 0.5)) * 0.7 ** np.linspace(0, 10 * rng.random(), stages)
    return Case(
        yield_means=means,
        yield_sds=means * np.sqrt(rng.uniform(1, 1.99) ** shares - 1),
        stage_times=rng.integers(0, 6, stages),
        production_costs=costs(1 / stages),
        inspection_fixed_costs=costs(30),
        inspection_unit_costs=costs(0.1),
        disposal_costs=costs(0.5),
        demand_mean=20,
        demand_cv=rng.choice([0, 0.02, 0.3]),
        holding_cost=1,
        backorder_cost=rng.choice([0.2, 9, 99]),
    )


def by_enumeration(case):
    stages = range(1, case.stages)
    every = (x for count in range(case.stages) for x in combinations(stages, count))
    return min(plan_at(case, x).total_cost for x in every)


def test_the_search_matches_enumeration_on_random_lines():
    paths = []
    for seed in range(300):
        case = random_line(seed, stages=1 + seed % 8)
        assert best_plan(case).total_cost == approx(by_enumeration(case), rel=1e-10), seed
        paths.append(inspections._search(*inspections._problem(case))[1])
    assert sum(count > 2 for count in paths) >= 20, "too few of these lines make it branch"


@pytest.mark.parametrize("seed", range(10))
def test_the_search_matches_a_list_of_all_undominated_placements_on_long_lines(seed):
    case = random_line(seed, stages=40)
    table, of_demand, k = inspections._problem(case)
    fronts = [np.array([[0, of_demand]])]
    for end in range(1, 41):
        points = np.vstack([fronts[a] + inspections._segment(table, a, end) for a in range(end)])
        points = points[np.lexsort(points.T[::-1])]
        fronts.append(points[points[:, 1] <= np.minimum.accumulate(points[:, 1])])
    running, variance = np.transpose(fronts[-1])
    assert best_plan(case).total_cost == approx(min(running + k * np.sqrt(variance)), rel=1e-10)


def test_a_placement_costs_what_a_hand_count_gives():
    case = replace(
        random_line(1, stages=3),
        yield_means=[0.5, 0.8, 0.5],
        yield_sds=[0, 0, 0],
        production_costs=[1, 2, 3],
        inspection_fixed_costs=[7, 8, 9],
        inspection_unit_costs=[0.1, 0.2, 0.3],
        disposal_costs=[4, 5, 6],
    )
    # 100 units enter, 40 pass the inspection after stage 2, and 20 pass the last.
    plan = plan_at(case, [2])
    assert plan.production_cost == approx(100 * (1 + 2) + 40 * 3)
    assert plan.inspection_cost == approx(8 + 100 * 0.2 + 9 + 40 * 0.3)
    assert plan.disposal_cost == approx(60 * 5 + 20 * 6)


@pytest.mark.parametrize(
    "change",
    [
        {"yield_sds": [0] * 6, "demand_cv": 0},
        {"stage_times": [0] * 6},
        {"yield_means": [1] * 6, "yield_sds": [0] * 6, "inspection_fixed_costs": [0] * 6},
        {"holding_cost": 1e-12, "backorder_cost": 1e12},
        {"demand_mean": 1e12},
    ],
)
def test_the_search_copes_with_ties_and_extremes(change):
    case = replace(random_line(3, stages=6), **change)
    assert best_plan(case).total_cost == approx(by_enumeration(case), rel=1e-10)


def test_a_list_of_costs_of_the_wrong_length_is_refused_by_name():
    with pytest.raises(InputError, match="disposal_costs has 2 entries and yield_means has 3"):
        replace(random_line(1, stages=3), disposal_costs=[0, 0])
