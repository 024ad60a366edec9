"""The serial line and its two studies, over the whole range that their cases admit."""

import json
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from math import erfc, prod

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from yieldbook import InputError
from yieldbook.models.serial import SerialCase, SerialLine, advise, simulate_serial
from yieldbook.studies import inspections, quality_budget

COSTS = "production_costs", "inspection_fixed_costs", "inspection_unit_costs", "disposal_costs"
PLAIN = SerialLine(
    yield_means=[0.9, 0.8], yield_sds=0.1, stage_times=1, demand_mean=20, demand_cv=0.2
)


def magnitude(rng, low=-12, high=12, size=None):
    return 10 ** rng.uniform(low, high, size)


def extreme_line(rng, n):
    """Draw yields near 0 or 1, a CV near 0 or its limit, and times and demand of any size."""
    means = rng.choice([np.ones(n), 1 - magnitude(rng, -12, -1, n), magnitude(rng, -11 / n, 0, n)])
    squared_cv = rng.choice([magnitude(rng, -24, -1), rng.random(), 1 - magnitude(rng, -6, -1)])
    shares = magnitude(rng, rng.choice([-1, -12]), 0, n) * (rng.random(n) < 0.85)
    return {
        "yield_means": means,
        "yield_sds": means * np.expm1(np.log1p(squared_cv) * shares / (shares.sum() or 1)) ** 0.5,
        "stage_times": magnitude(rng, -0.3, rng.choice([0.7, 4]), n).astype(int),
        "demand_mean": magnitude(rng),
        "demand_cv": rng.choice([0, magnitude(rng, -9, 0), magnitude(rng)]),
    }


def placements(stages):
    return [(*x, stages) for k in range(stages) for x in combinations(range(1, stages), k)]


def exact_variance(line, ends):
    """Follow a batch from one inspection to the next, in fractions."""
    means, sds = ([*map(Fraction, values)] for values in (line.yield_means, line.yield_sds))
    squares = [mean**2 + sd**2 for mean, sd in zip(means, sds, strict=True)]
    demand = Fraction(line.demand_mean)
    noise = (demand * Fraction(line.demand_cv)) ** 2
    # An order, at its mean yield, replaces a demand and a surprise of variance E[Q²] Var Z.
    order_square = (demand**2 + noise) / (2 * prod(means) ** 2 - prod(squares))
    total, known = (line.lead_time + 1) * noise, prod(means) ** 2
    for end in ends:
        before, known = known, prod(squares[:end]) * prod(means[end:]) ** 2
        total += max(sum(line.stage_times[:end]), 1) * order_square * (known - before)
    return float(total)


def exact_running_cost(case, ends):
    """Count the units through the stages, in fractions."""
    good = present = Fraction(case.demand_mean) / prod(map(Fraction, case.yield_means))
    total = 0
    for stage in range(case.stages):
        work, fixed, check, discard = (Fraction(getattr(case, name)[stage]) for name in COSTS)
        good *= Fraction(case.yield_means[stage])
        total += work * present
        if stage + 1 in ends:
            total += fixed + check * present + discard * (present - good)
            present = good
    return float(total)


def test_the_variance_matches_exact_arithmetic():
    for seed in range(200):
        line = SerialLine(**extreme_line(np.random.default_rng(seed), 1 + seed % 4))
        for ends in placements(line.stages):
            # A CV within 1e-6 of its limit costs six digits.
            assert line.stock_variance(ends) == approx(exact_variance(line, ends), 1e-8, 0), seed


def test_the_safety_stock_solves_the_newsvendor_problem_at_any_costs():
    sd = PLAIN.stock_variance() ** 0.5
    for prices in magnitude(np.random.default_rng(1), size=(50, 2)).tolist():
        z, cost = PLAIN.safety_stock((), *prices) / sd, 0
        assert erfc(z / 2**0.5) / erfc(-z / 2**0.5) == approx(prices[0] / prices[1], 1e-9, 0)
        for price, centre in zip(prices, (z, -z), strict=True):
            area, _ = quad(lambda x, c=centre: x * np.exp(-((x - c) ** 2) / 2), 0, 25, epsabs=0)
            cost += price * sd * area / (2 * np.pi) ** 0.5
        assert PLAIN.stock_cost((), *prices) == approx(cost, 1e-7, 0)


def test_the_best_inspections_match_exact_enumeration():
    for seed in range(150):
        rng, n = np.random.default_rng(seed), 1 + seed % 5
        costs = {
            name: magnitude(rng) * magnitude(rng, rng.choice([-1, -12]), 0, n) * rng.integers(2)
            for name in COSTS
        }
        prices = {"holding_cost": magnitude(rng), "backorder_cost": magnitude(rng)}
        case = inspections.Case(**extreme_line(rng, n), **costs, **prices)
        k = PLAIN.stock_cost((), **prices) / PLAIN.stock_variance() ** 0.5
        least = min(
            exact_running_cost(case, ends) + k * exact_variance(case, ends) ** 0.5
            for ends in placements(n)
        )
        # The units discarded are a difference, good only to the rounding of the units started.
        rounding = 1e-14 * case.order_mean * max(case.disposal_costs)
        assert inspections.best_plan(case).total_cost == approx(least, 1e-8, rounding), seed


def test_no_other_inspections_and_no_shift_of_money_beat_the_best_budget():
    for seed in range(100):
        rng, n = np.random.default_rng(seed), 1 + seed % 4
        budget = min(magnitude(rng, -4, 14), 1e12)
        scales = budget * magnitude(rng, -2, 3) * magnitude(rng, -1, 1, n) ** rng.choice([0, 1, 6])
        case = quality_budget.Case(
            **extreme_line(rng, n) | {"demand_cv": 0},
            budget=budget,
            inspection_price=budget * rng.random(n) * rng.choice([0, 0.3, 1]),
            investment_scale=scales.clip(1e-3, 1e12),
            holding_cost=magnitude(rng),
            backorder_cost=magnitude(rng),
        )
        best = quality_budget.best_plan(case)
        found = exact_variance(best.line, best.inspections)
        for ends in placements(n):
            if (left := budget - sum(case.inspection_price[end - 1] for end in ends[:-1])) < 0:
                continue
            # The variance is convex, so a split is best if no step towards a corner lowers it.
            split = np.array(quality_budget.best_split(case, ends).investments)
            for corner in left * np.eye(n):
                for step in 1e-4, 0.03, 1:
                    cut = np.exp(-(split + step * (corner - split)) / case.investment_scale)
                    other = replace(best.line, yield_sds=case.yield_sds * cut)
                    assert found <= exact_variance(other, ends) * (1 + 1e-8) + 1e-200, seed


@pytest.mark.parametrize("seed", range(12))
def test_the_simulator_has_the_exact_variance_at_any_scale(seed):
    rng, n = np.random.default_rng(seed), [1, 3, 12][seed % 3]
    means = magnitude(rng, -9 / n, -0.05, n)
    line = SerialLine(
        yield_means=means,
        yield_sds=means * magnitude(rng, -3, -0.6, n) / n**0.5,
        stage_times=rng.integers(0, 4, n),
        demand_mean=magnitude(rng, high=11),
        demand_cv=magnitude(rng, -4, 1) * (seed % 2),
    )
    found = simulate_serial(line, [1], 32_000, negative_orders=True).stock_variance
    assert abs(found.value - exact_variance(line, sorted({1, n}))) < 4 * found.standard_error


@pytest.mark.parametrize("scale", [2.0**-50, 2.0**35])
def test_the_simulated_safety_stock_and_its_error_scale_with_demand(scale):
    usual, scaled = (
        simulate_serial(replace(PLAIN, demand_mean=20 * x), (), 10_000).safety_stock(1, 9)
        for x in (1, scale)
    )
    assert scaled.value / scale == approx(usual.value)
    assert scaled.standard_error / scale == approx(usual.standard_error)


def test_a_simulation_says_when_it_cannot_know_the_safety_stock():
    def doubt(line, *prices):
        case = SerialCase(
            **vars(line), holding_cost=prices[0], backorder_cost=prices[1], as_in_study=True
        )
        return advise(case, [(line, (), 0)], periods=20_000).doubt

    assert not doubt(PLAIN, 1, 99)
    assert "too few" in doubt(PLAIN, 1, 1e6) and "too few" in doubt(PLAIN, 1e6, 1)
    assert "too few" in doubt(replace(PLAIN, stage_times=50), 1, 99)
    assert "demand_cv" in doubt(replace(PLAIN, demand_cv=50), 1, 1)


@pytest.mark.parametrize("name", ["yield_means", "yield_sds", "stage_times", *COSTS])
def test_one_number_serves_for_every_stage(name):
    numbers = {"yield_means": 0.9, "yield_sds": 0.1, "stage_times": 2} | dict.fromkeys(COSTS, 3)
    rest = {"demand_mean": 20, "demand_cv": 0.1, "holding_cost": 1, "backorder_cost": 9}
    lists = {key: [number] * 3 for key, number in numbers.items()}
    full = inspections.Case(**lists, **rest)
    assert replace(full, **{name: numbers[name]}) == full
    assert inspections.Case(**numbers | {name: lists[name]}, **rest) == full


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(PLAIN, yield_means=0.9, yield_sds=0, stage_times=1), "how many stages"),
        (lambda: replace(PLAIN, yield_sds=2), "yield_sds must be a number .* not 2"),
        (lambda: replace(PLAIN, yield_means=[1] * 2000, yield_sds=1, stage_times=0), "yield_sds"),
        (lambda: simulate_serial(replace(PLAIN, demand_cv=1e12)), "demand_mean times demand_cv"),
    ],
)
def test_a_refusal_names_the_parameter(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_the_line_that_the_page_suggests_runs_without_a_warning(cli):
    done = cli("run", "inspections", "--json", "-p", "yield_sds", 0.03)
    assert json.loads(done.stdout)["parameters"]["yield_sds"] == [0.03] * 10
    assert "Warning" not in done.output
