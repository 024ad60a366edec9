from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from yieldbook import InputError
from yieldbook.chapters.better_rule import scores, tables
from yieldbook.models import (
    Beta,
    Discrete,
    Estimate,
    Fixed,
    Gamma,
    Line,
    Normal,
    Rule,
    damped_variance,
    simulate,
    starting_rule,
    tune_rule,
)
from yieldbook.models.pipeline import evaluate, solve
from yieldbook.studies.better_rule import Case, percent_above, rivals
from yieldbook.studies.yield_information import thesis_case

STAGES = Line(
    demand=Gamma(20, 4),
    yield_model=[Beta(8, 2), Fixed(0.9), Beta(6, 2)],
    lead_time=3,
    informed=True,
    receive_first=False,
)


def plain_costs(rule, lead_time=10, plants=500, periods=2_000):
    """The default case from its description: order, receive, meet demand. It uses only numpy."""
    rng = np.random.default_rng(99)
    stock, costs = np.zeros(plants), np.zeros(plants)
    open_orders = np.full((lead_time, plants), 40.0)
    for period in range(-200, periods):
        position = stock + 0.5 * open_orders.sum(axis=0)
        risk = 0.2 * np.sqrt((open_orders**2).sum(axis=0))
        order = rule.factor * np.maximum(rule.base_stock + rule.risk_weight * risk - position, 0)
        # Beta(2.625, 2.625) has the mean 0.5 and the standard deviation 0.2.
        stock += open_orders[0] * rng.beta(2.625, 2.625, plants) - rng.normal(20, 4, plants)
        open_orders = np.vstack([open_orders[1:], order])
        costs += (period >= 0) * np.maximum(stock, -19 * stock)
    return costs / periods


def test_a_plain_simulation_confirms_the_rules_cost_and_opts_at_lead_time_10():
    line, plain = Case(lead_time=10).line(), {}
    rules = rivals(line, 1, 19)
    for name in "tuned", "OPT":
        plain[name] = plain_costs(rules[name])
        ours = simulate(line, policy=rules[name], seed=2).cost(None, 1, 19)
        assert ours.agrees_with(Estimate.from_samples(plain[name]))
    extra = percent_above(plain["OPT"], plain["tuned"])
    assert extra.value > 10 * extra.standard_error
    # OPT's second factor is the best order for one period with a need of one unit.
    left = np.arange(2, 8, 0.01)[:, None] * np.random.default_rng(1).beta(2.625, 2.625, 20_000) - 1
    one_period = 2 + 0.01 * np.maximum(left, -19 * left).mean(axis=1).argmin()
    assert rules["OPT"].factor == approx((2 + one_period) / 2, rel=0.01)


@pytest.mark.parametrize("receive_first", [False, True])
@pytest.mark.parametrize("informed", [False, True])
def test_the_variance_is_that_of_a_simulation_whose_orders_stay_positive(informed, receive_first):
    line = replace(STAGES, lead_time=4, informed=informed, receive_first=receive_first)
    stock = simulate(line, policy=Rule(factor=0.7, base_stock=0)).stock
    simulated = Estimate.from_samples(((stock - stock.mean()) ** 2).mean(axis=1))
    assert simulated.agrees_with(damped_variance(line, 0.7))


def test_with_a_sure_yield_the_rule_is_the_newsvendors():
    line = Case(yield_cv=0, lead_time=3).line()
    # Four periods' demand has the mean 80 and the deviation 8, and z is 1.28155 at 90%.
    assert vars(starting_rule(line, 1, 9)) == approx(
        {"factor": 2, "base_stock": 90.2524, "risk_weight": 0, "least_gap": 0}
    )
    assert tune_rule(line, 1, 9).base_stock == approx(90.2524, abs=0.1)


def test_the_formulas_are_close_to_the_search_where_the_stock_is_nearly_normal():
    line = Case(lead_time=10).line()
    start, tuned = (
        simulate(line, policy=find(line, 1, 19), seed=2).run_costs(None, 1, 19)
        for find in (starting_rule, tune_rule)
    )
    assert abs(percent_above(start, tuned).value) < 0.25  # the chapter's target for a gap


@pytest.mark.filterwarnings("ignore::yieldbook.models.pipeline.CapWarning")
def test_the_tuned_rule_is_within_its_target_of_the_optimum():
    case = replace(thesis_case("poisson", 0.9, 2, 0.95), discount=None)
    rule, problem = tune_rule(case.line(False), 1, 19), case.pipeline(False)
    assert 1 < evaluate(problem, rule).cost / solve(problem).cost < 1.0025


@pytest.mark.parametrize("seed", range(8))
def test_at_the_edges_the_tuned_rule_is_no_worse_than_the_usual_one(seed):
    rng = np.random.default_rng(seed)
    lumpy = {"yield_model": "all-or-nothing", "yield_mean": rng.choice([0.2, 0.999])}
    shares = {"yield_mean": 0.1, "yield_cv": rng.choice([1e-3, 2])}
    line = Case(
        demand_mean=rng.choice([1e-6, 1e8]),
        demand_cv=rng.choice([0.01, 3]),
        lead_time=int(rng.choice([0, 1, 40])),
        **(lumpy if seed % 2 else shares),
    ).line()
    costs, usual = (1, rng.choice([0.05, 50])), {"factor": 1 / line.yield_mean, "risk_weight": 0}
    tuned, plain = (
        simulate(
            line, 250_000, policy=tune_rule(line, *costs, periods=50_000, **kept), seed=2
        ).run_costs(None, *costs)
        for kept in ({}, usual)
    )
    extra = percent_above(tuned, plain)
    assert extra.value < 1 + 4 * extra.standard_error  # so short a search can lose a percent


def test_the_script_gives_the_stored_variants():
    assert list(tables.variants.index) == [own.name for own in scores.INSTANCES]
    fresh = scores.variants(75)
    kept = tables.variants.loc[fresh.pop("instance")].to_dict()
    assert fresh == approx(kept, rel=1e-4, abs=1e-4)


def test_information_is_valued_on_the_same_cases_with_it_and_without():
    for blind, informed in (
        (tables.large, tables.large_informed),
        (tables.small, tables.small_informed),
    ):
        assert list(blind.index) == [name.replace("-informed", "") for name in informed.index]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Case(yield_model="binomial"), "one of proportional, all-or-nothing"),
        (lambda: Case(yield_mean=0.9), "yield_cv must be at least 0 and below"),
        (lambda: Case(yield_model="all-or-nothing", yield_mean=0.01), "yield_mean must be from"),
        (lambda: Case(yield_mean=0.1, yield_cv=2 + 1e-10), "yield_cv must be from 0 to 2"),
        (lambda: Case(backorder_cost=1e6), "backorder_cost / holding_cost"),
        (lambda: replace(STAGES, lead_time=2), "lead_time only 2"),
        (lambda: tune_rule(STAGES, 1, 9, factor=0), "factor must be"),
        (lambda: tune_rule(replace(STAGES, demand=Fixed(0)), 1, 9), "demand must have a mean"),
        (lambda: starting_rule(Case(), 1, 9), "must be of type"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_factor_alone_is_tuned_even_where_the_formulas_give_no_start():
    # One order in 30 survives, so the yield's CV is 5.4.
    line = Line(demand=Normal(20, 4), yield_model=Discrete([29 / 30, 1 / 30]), lead_time=0)
    found = tune_rule(line, 1, 9, risk_weight=0, periods=20_000)
    scan = [
        simulate(line, 200_000, policy=Rule(factor=factor, base_stock=0), seed=2).best(1, 9).cost
        for factor in (0.5, 1, 2, 4, 30)
    ]
    # The level was set on other random numbers than the scan's, whose levels suit their own.
    assert simulate(line, 200_000, policy=found, seed=2).cost(None, 1, 9).value < 1.02 * min(scan)
