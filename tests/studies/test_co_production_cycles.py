"""Cycles that hand on their stock, and costs that differ between soft bins and between tests."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from yieldbook.studies.co_production import Case, draw, gain_percent, play, simulate, solve_on_highs

LINKED = Case(
    periods=2,
    test_precision=10,
    test_costs=[3, 1],
    soft_holding_cost=[1.5, 0.3],
    scenarios=8,
    cycles=6,
    linked_cycles=3,
)
# Twice the certified gap, since HiGHS has tolerances too.
SLACK = 2e-5 * np.dot(LINKED.prices, LINKED.demand_means)


@pytest.mark.parametrize("policy", ["scenario", "two-opt"])
@pytest.mark.parametrize(("pretest", "holding"), [(True, [1.5, 0.3]), (False, [0.9])])
def test_linked_cycles_earn_what_a_plain_account_of_each_period_gives(policy, pretest, holding):
    case, run = LINKED, simulate(LINKED, policy, pretest=pretest)
    for chain in range(2):
        stock, soft, profit = np.zeros(2), 0, 0
        for n in range(3 * chain, 3 * chain + 3):
            soft = soft + run.quantities[n] * run.actual.shares[n]
            profit -= case.production_cost * run.quantities[n]
            for t in range(case.periods):
                tests, demand = run.tests[n, t], run.actual.demand[n, t]
                assert run.positions[n, t] == approx([*(stock - demand), *soft], abs=1e-9)
                made = (tests[..., None] * run.actual.yields[n, t]).sum(axis=(0, 1))
                sold = np.minimum(demand + (-stock).clip(0), stock.clip(0) + made)
                stock, soft = stock + made - demand, soft - tests.sum(axis=1)
                profit += sold @ case.prices - tests.sum(axis=0) @ case.test_costs - soft @ holding
                profit -= stock.clip(0) @ case.holding_costs
                profit -= (-stock).clip(0) @ case.backorder_costs
        assert run.profits[chain] == approx(profit / 6)


@pytest.mark.parametrize("as_in_study", [True, False])
def test_each_later_batch_is_the_best_for_what_was_left(as_in_study):
    run = simulate(replace(LINKED, as_in_study=as_in_study))
    assert (run.factor == 1) == as_in_study
    assert run.quantities[[0, 3]] == approx(run.quantity)
    for n in 1, 2, 4, 5:
        soft = (run.positions[n - 1, -1, 2:] - run.tests[n - 1, -1].sum(axis=1)).clip(0)
        left = [*run.stocks[n - 1, -1], *soft]
        exact = solve_on_highs(LINKED, run.planning, "first stage", left, produce=True)
        # The cost is flat at its minimum, so the quantity is less sharp than the cost.
        assert run.quantities[n] == approx(run.factor * exact.quantity, rel=5e-3)
        again = solve_on_highs(LINKED, run.planning.ahead(0), "second stage", run.positions[n, 0])
        assert run.planned_costs[n, 0] == approx(again.cost, abs=SLACK)


def test_a_surplus_is_used_up_before_more_is_made():
    sure = Case(periods=1, demand_cv=0, pretest_means=[1, 1], test_means=[[1, 1], [1, 1]])
    sure = replace(sure, linked_cycles=3, soft_holding_cost=[0.5, 7])
    run = play(sure, draw(sure, 1), draw(sure, 3), 100)
    # Each cycle needs 40 chips. All land in bin 1, where 60 and then 20 wait.
    assert run.quantities == approx([100, 0, 20], abs=0.02)
    assert run.profits == approx([1100 - (120 * 6 + 80 * 0.5) / 3], abs=0.1)


@pytest.mark.slow
def test_more_capacity_earns_more_with_unsteady_yields():
    limited = Case(periods=10, capacity=58.9, test_precision=10, scenarios=32, cycles=300)
    few, many = (simulate(replace(limited, capacity=limit)) for limit in (58.9, None))
    gain = gain_percent(many.profits, few.profits)
    assert gain.value > 2 * gain.standard_error
    study = simulate(replace(limited, capacity=None, as_in_study=True))
    assert study.profit.value < few.profit.value and study.quantity < many.quantity


@pytest.mark.parametrize("price", [60, 25])
def test_the_batch_earns_as_much_as_the_best_of_a_grid_worked_out_by_hand(price):
    one_grade = {"demand_means": [20], "pretest_means": [1], "test_means": [[0.5]]}
    costs = {"test_costs": 4, "soft_holding_cost": 0, "holding_costs": 0, "backorder_costs": 0}
    case = Case(periods=1, capacity=None, prices=price, test_loads=1, **one_grade, **costs)
    case = replace(case, demand_cv=0, test_precision=4, production_cost=1, cycles=2)
    yields = stats.beta.ppf((np.arange(2000) + 0.5) / 2000, 2, 2)

    # Demand is sure, so a chip that is not worth testing is not worth starting either.
    def profit(batch):
        return price * np.minimum(batch * yields, 20).mean() - 5 * batch

    best = max(map(profit, np.linspace(1, 150, 600)))
    # The search gives up a gain below 0.02% of revenue, and its parabola may miss by as much.
    slack = 2 * 2e-4 * 20 * price
    assert profit(simulate(case).quantity) == approx(best, abs=slack)
    assert profit(simulate(replace(case, as_in_study=True)).quantity) < best - 10 * slack


def test_a_result_of_the_last_release_keeps_its_batch_and_profit():
    run = simulate(Case(periods=3, test_precision=10, scenarios=16, cycles=6, **Case._UNRECORDED))
    assert (run.quantity, run.profit.value) == approx((155.4354998, 698.6838766))


def test_cycles_are_rounded_up_to_whole_chains():
    run = simulate(replace(LINKED, cycles=7))
    assert (len(run.tests), len(run.profits)) == (9, 3)


def test_the_command_takes_linked_cycles_and_costs_by_bin_and_test(cli, tmp_path):
    names = "periods test_precision test_costs soft_holding_cost scenarios cycles linked_cycles"
    options = [word for n in names.split() for word in ("-p", n, json.dumps(getattr(LINKED, n)))]
    assert cli("run", "co-production", *options, "-o", tmp_path / "out").exit_code == 0
    results = json.loads((tmp_path / "out" / "results.json").read_text())["results"]
    assert results["profit_with_pretest"] == approx(simulate(LINKED).profit.value)


def test_each_test_yields_what_section_5_5_1_says():
    future = draw(LINKED, 5)
    best, usable = np.moveaxis(future.fractions, -1, 0)
    assert future.yields[..., 0, :] == approx(np.stack([best * usable, (1 - best) * usable], -1))
    assert future.yields[..., 1, :] == approx(np.stack([0 * usable, usable], -1))


@pytest.mark.parametrize("stratified", [False, True])
def test_erratic_demand_keeps_its_mean_unless_the_normal_law_is_named(stratified):
    case = Case(demand_cv=1)
    demand = draw(case, 4000, stratified=stratified).demand
    # These 40,000 exponential demands give the mean to 0.5%, and the deviation to 0.7%.
    assert (demand.mean(), demand.std()) == approx((20, 20), rel=0.025)
    # The mean of max(1 + Z, 0) is Phi(1) + phi(1).
    cut = draw(replace(case, **Case._UNRECORDED), 4000, stratified=stratified).demand
    assert cut.mean() == approx(20 * 1.0833, rel=0.02)
