from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from yieldbook import InputError
from yieldbook.models import Line, beta_yield, demand_law, simulate
from yieldbook.models.serial import SerialLine, _line, simulate_serial

LINE = SerialLine(
    yield_means=[0.9, 0.7, 0.8, 0.95],
    yield_sds=[0.2, 0.15, 0.2, 0.05],
    stage_times=[1, 3, 0, 2],
    demand_mean=20,
    demand_cv=0.3,
)


def plain_run(line, ends, demands, rates):
    """Add up the position afresh in each period, as equation 2 does."""
    finish, means = np.cumsum(line.stage_times), np.array(line.yield_means)
    stock, orders, stocks = 0.0, [], []
    for now, demand in enumerate(demands):
        position = stock
        for placed in range(max(now - line.lead_time, 0), now):
            seen = max([end for end in ends if finish[end - 1] <= now - placed], default=0)
            position += orders[placed] * rates[:seen, placed].prod() * means[seen:].prod()
        orders.append(max(-position, 0) / means.prod())
        if (due := now - line.lead_time) >= 0:
            stock += orders[due] * rates[:, due].prod()
        stock -= demand
        stocks.append(stock)
    return stocks, orders


@pytest.mark.parametrize("times", [[1, 3, 0, 2], [0, 0, 2, 1], [0, 0, 0, 0]])
@pytest.mark.parametrize("ends", [(4,), (1, 4), (1, 2, 3, 4)])
def test_the_stages_follow_the_plain_run_across_pieces(times, ends, monkeypatch):
    monkeypatch.setattr("yieldbook.models._simulator._CHUNK", 170)
    line = replace(LINE, stage_times=times)
    skip, laws = _line.warm_up(line), _line._stage_laws(line, "beta")
    demands, *rates = (
        law.sample(np.random.default_rng([5, 0, use]), skip + 30)
        for use, law in enumerate([demand_law("normal", 20, 0.3), *laws])
    )
    stocks, orders = np.array(plain_run(line, ends, demands, np.array(rates)))[:, skip:]
    costs = simulate_serial(line, ends, 32 * 30, seed=5).run_costs(0, 1, 1, unit_cost=3)
    assert costs[0] == approx(np.abs(stocks).mean() + 3 * orders.mean())


@pytest.mark.parametrize("law", ["beta", "normal"])
@pytest.mark.parametrize("times", [[1, 3, 0, 2], [0, 0, 0, 0], [0, 2, 1, 1]])
@pytest.mark.parametrize("inspections", [(), (1,), (1, 2, 3)])
def test_the_lemmas_are_exact_under_the_linear_rule(law, times, inspections):
    line = replace(LINE, stage_times=times)
    run = simulate_serial(line, inspections, 100_000, yield_law=law, negative_orders=True)
    assert run.stock_variance.agrees_with(line.stock_variance(inspections))
    assert run.order_variance.agrees_with(line.order_variance)


def test_one_stage_costs_what_the_single_stage_simulator_says():
    line = replace(LINE, yield_means=[0.6], yield_sds=[0.3], stage_times=[3])
    single = Line(
        demand=demand_law("normal", 20, 0.3), yield_model=beta_yield(0.6, 0.5), lead_time=3
    )
    run = simulate_serial(line, seed=2)
    assert run.cost(110, 1, 9).agrees_with(simulate(single, 200_000).cost(110, 1, 9))
    assert run.idle_share.value > 0.01


def test_a_sure_yield_reduces_to_the_newsvendor():
    line = replace(LINE, yield_means=[0.5], yield_sds=[0], stage_times=[1], demand_cv=0.2)
    # Two periods' demand has a deviation of 4√2. At 90%, z = 1.28155 and its density is 0.175498.
    assert line.base_stock((), 1, 9) == approx(40 + 1.28155 * 32**0.5, abs=1e-4)
    assert line.safety_stock((), 9, 1) == approx(-1.28155 * 32**0.5, abs=1e-4)
    assert line.stock_cost((), 1, 9) == approx(1.75498 * 32**0.5, abs=1e-4)
    assert simulate_serial(line).safety_stock(1, 9).agrees_with(1.28155 * 32**0.5)


def test_the_safety_stock_scatters_as_its_standard_error_says():
    found = [simulate_serial(LINE, [2], 20_000, seed=s).safety_stock(1, 19) for s in range(30)]
    scatter = np.std([each.value for each in found], ddof=1)
    # The deviation of 30 values has a relative error of 13%, and this allows three of those.
    assert scatter == approx(np.mean([each.standard_error for each in found]), rel=0.39)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"yield_sds": [0.1]}, "yield_sds has 1 entries and yield_means has 4"),
        ({"stage_times": [1] * 5}, "stage_times has 5 entries and yield_means has 4"),
        ({"stage_times": [1, 1, 1, 0.5]}, "stage_times must be a whole number .* or a list"),
        ({"stage_times": [50_000] * 4}, "stage_times must add up"),
        ({"yield_sds": [0.4] * 4}, "yield_sds .* no finite variance"),
        ({"yield_means": [1e-4] * 4}, "yield_means must multiply"),
    ],
)
def test_a_bad_line_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        replace(LINE, **change)


@pytest.mark.parametrize("inspections", [[0], [5], [1.5], [True], 2])
def test_an_inspection_must_follow_a_stage(inspections):
    with pytest.raises(InputError, match="inspections must be"):
        LINE.stock_variance(inspections)


def test_a_spread_that_no_beta_law_has_is_refused_by_stage():
    with pytest.raises(InputError, match=r"yield_sds has 0\.3 at stage 4"):
        simulate_serial(replace(LINE, yield_sds=[0, 0, 0, 0.3]))
