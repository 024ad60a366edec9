import json
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from yieldbook import InputError, inputs
from yieldbook.ledger import stored
from yieldbook.models import Estimate
from yieldbook.studies.demand_pull import (
    BufferRule,
    Case,
    ReorderRule,
    draw,
    error_scale,
    from_history,
    tune,
)

NAN = np.nan


def by_hand(demand, forecasts=None, lead_time=1, **settings):
    """Run a buffer of 90, whose zones end at 30 and 60. A forecast is made in its week."""
    warm_up = [0] * lead_time
    tail = [0] * (lead_time + 1)
    rolling = None if forecasts is None else np.tile([[*warm_up, *forecasts, *tail]], (2, 1)).T
    market = from_history([*warm_up, *demand, *tail], rolling, lead_time)
    rule = BufferRule(initial_buffer=90, use_forecasts=forecasts is not None, **settings)
    run = rule.run(market)
    return run.steps[0, : len(demand)].tolist(), run.orders[0, : len(demand)].tolist()


def test_step_2_1_a_red_week_raises_the_buffer_and_orders_the_rise():
    assert by_hand([70]) == ([21], approx([70 + 0.33 * 90]))


def test_step_2_2_a_green_week_withholds_orders_until_the_cut_is_absorbed():
    assert by_hand([10, 10, 15], pause=5) == ([22, 0, 0], approx([0, 0, 35 - 0.33 * 90]))


@pytest.mark.parametrize("demand", [30, 45, 60])
def test_step_2_3_a_yellow_week_orders_the_demand_and_the_edges_are_yellow(demand):
    assert by_hand([demand]) == ([0], [demand])


@pytest.mark.parametrize(
    ("demand", "forecasts", "steps", "orders"),
    [
        ([40], [70], [31], [40 + 20 + 30]),
        ([40], [4], [32], [0]),
        # After 3.1 has added 31, the second week ends at 50 with 40 expected.
        ([40, 71], [51, 10], [31, 33], [71, 0]),
        ([40], [5], [34], [40]),
        ([40], [20], [34], [40]),
        ([40], [21], [35], [40]),
        ([40], [50], [35], [40]),
        ([40, 71], [51, 40], [31, 35], [71, 71]),
        # After 3.2 has withheld 40, the second week ends at 45.
        ([40, 5], [4, 10], [32, 34], [0, 5]),
        ([40, 5], [4, 35], [32, 36], [0, 5 + 30 - 10]),
    ],
)
def test_each_branch_of_step_3(demand, forecasts, steps, orders):
    assert by_hand(demand, forecasts) == (steps, approx(orders))


def test_a_reactor_counts_only_weeks_in_a_row():
    assert by_hand([70, 40, 70, 70], red_weeks=2)[0] == [0, 0, 0, 21]
    assert by_hand([10, 40, 10, 10], green_weeks=2)[0] == [0, 0, 0, 22]


@pytest.mark.parametrize(
    ("pause", "steps"), [(0, [21, 21, 21, 21]), (1, [21, 0, 21, 0]), (None, [21, 0, 0, 21])]
)
def test_the_pause_spaces_the_changes(pause, steps):
    assert by_hand([500] * 4, lead_time=2, pause=pause)[0] == steps


def test_forecasts_speak_in_a_red_week_only_if_all_zones_are_allowed():
    assert by_hand([70], [50], red_weeks=2) == ([0], [70])
    assert by_hand([70], [50], red_weeks=2, forecast_zones="all") == ([31], [70 + 30 + 30])


def plain_buffer(demand, outlook, lead_time, rule):
    """The kernel's twin: a queue of orders, and one order-up-to level."""
    stock = buffer = rule.initial_buffer
    queue, total, zones, rest, path = [0] * lead_time, 0, "", 0, []
    for sold, forecast in zip(demand[lead_time:], outlook[lead_time:], strict=True):
        stock += queue.pop(0) - sold
        path.append(stock)
        zones += "r" if stock < buffer / 3 else "g" if stock > 2 * buffer / 3 else "y"
        rest -= 1
        if rest < 0 and zones.endswith(("r" * rule.red_weeks, "g" * rule.green_weeks)):
            buffer *= 1 + rule.raise_share if zones[-1] == "r" else 1 - rule.cut_share
            zones, rest = "", rule.pause
        position = stock + sum(queue)
        order = usual = max(0, buffer + total - position)
        if rule.use_forecasts and zones and (zones[-1] == "y" or rule.forecast_zones == "all"):
            expected = position - forecast
            if expected < (buffer / 3 if total < 0 else 0):
                order += buffer / 3 - expected
            elif expected > buffer / (3 if total > 0 else 2):
                order = 0
        total += order - usual
        queue.append(order)
    return path


@given(
    st.integers(1, 6),
    st.integers(0, 1000),
    st.builds(
        BufferRule,
        use_forecasts=st.booleans(),
        red_weeks=st.integers(1, 3),
        green_weeks=st.integers(1, 3),
        raise_share=st.floats(0, 1),
        cut_share=st.floats(0, 0.6),
        pause=st.integers(0, 8),
        initial_buffer=st.floats(100, 2000),
        forecast_zones=st.sampled_from(["yellow", "all"]),
    ),
)
def test_the_kernel_agrees_with_its_plain_twin(lead_time, seed, rule):
    market = draw(Case(lead_time=lead_time, weeks=50, runs=2, seed=seed))
    run = rule.run(market)
    plain = plain_buffer(market.demand[1], market.forecasts[1].sum(axis=1), lead_time, rule)
    assert run.stock[1] == approx(plain, abs=1e-9 * run.buffer.max())
    assert (run.orders >= 0).all()


@given(st.integers(1, 4), st.integers(1, 300), st.integers(1, 3), st.booleans())
def test_the_textbook_policies_agree_with_a_plain_loop(lead_time, batch, review, whole):
    market = draw(Case(lead_time=lead_time, weeks=40, runs=2))
    rule = ReorderRule(reorder_point=250, batch=batch, review_weeks=review, whole_batches=whole)
    stock, queue, path = 250 + batch, [0] * lead_time, []
    for week, sold in enumerate(market.demand[0, lead_time:], start=1):
        stock += queue.pop(0) - sold
        queue.append(0)
        while week % review == 0 and (position := stock + sum(queue)) <= 250:
            queue[-1] += batch if whole else 250 + batch - position
        path.append(stock)
    assert rule.run(market).stock[0] == approx(path)


def test_a_fixed_buffer_has_the_backlog_of_the_normal_loss_function():
    market = draw(Case(season_amplitude=0, lead_time=4, runs=4000, weeks=12))
    run = BufferRule(initial_buffer=410, raise_share=0, cut_share=0).run(market)
    loss = 20 * (stats.norm.pdf(0.5) - 0.5 * stats.norm.sf(0.5))
    assert Estimate.from_samples((-run.stock[:, -1]).clip(0)).agrees_with(loss)
    assert run.stock == approx(ReorderRule(reorder_point=410).run(market).stock)


def test_a_backlog_is_late_once_but_costs_dollar_days_each_week():
    market = from_history([0, 0, 0, 4, 10, 3, -2], None, lead_time=3)
    run = ReorderRule(reorder_point=10).run(market)
    assert run.stock[0].tolist() == [6, -4, -7, -1]
    assert run.average_stock == approx([6 / 4])
    assert run.service_level == approx([1 - (4 + 3) / 17])
    assert run.inventory_dollar_days(2) == approx([2 * 7 * 6])
    assert run.throughput_dollar_days(2) == approx([2 * 7 * 12])


@pytest.mark.parametrize("mape", [0.05, 0.119, 0.121, 0.5, 1, 10])
def test_the_error_scale_gives_the_mape_by_quadrature(mape):
    scale = error_scale(mape)
    found, _ = integrate.quad(
        lambda z: abs(max(-1, scale * z)) * stats.norm.pdf(z), -30, 30, points=[-1 / scale, 0]
    )
    assert found == approx(mape, rel=1e-7)  # quad's own tolerance is 1.5e-8


def test_forecast_errors_grow_in_line_with_the_distance():
    market = draw(Case(forecast_mape=0.1, runs=200))
    for ahead in (1, 5, 9):
        errors = abs(market.forecasts[:, :-ahead, ahead - 1] / market.demand[:, ahead:] - 1)
        assert Estimate.from_samples(errors).agrees_with(0.1 * ahead / 9)
    assert market.mape == approx(errors.mean())


def test_the_pattern_adds_life_cycle_trend_and_season_and_stops_at_zero():
    case = Case(lead_time=1, weeks=5, noise_sd=0, life_cycle=[1, 3, 0], season_weeks=4)
    demand = draw(replace(case, demand_slope=-10)).demand[0]
    assert demand == approx([100 - 10 + 30, 200 - 20, 300 - 30 - 30, 150 - 40, 0])


def test_tuning_takes_the_least_stock_that_meets_the_target_or_nothing():
    rules = [ReorderRule(reorder_point=level) for level in (30, 5, 20, 15)]
    market = from_history([0, 10, 20, 10], None, lead_time=1)
    assert [rule.reorder_point for rule in tune(rules, market, [0.3, 0.8, 1])] == [5, 15, 20]
    assert tune(rules[1:2], market, [0.9]) == [None]


def test_one_forecast_a_week_is_the_same_as_rolling_ones_that_never_change():
    demand, single = np.random.default_rng(1).uniform(50, 150, (2, 30))
    rolling = np.column_stack([pd.Series(single).shift(-k) for k in range(1, 6)])
    one, many = from_history(demand, single, 3), from_history(demand, rolling, 3)
    assert np.array_equal(one.forecasts, many.forecasts)
    assert one.filled == many.filled == 0
    assert one.mape == approx(np.mean(abs(single - demand)[3:] / demand[3:]))
    assert one.first_buffer == approx([3 * single[1:4].max()])


@pytest.mark.parametrize("columns", [1, 3])
def test_an_order_uses_no_later_demand_and_no_forecast_not_yet_made(columns):
    rng = np.random.default_rng(1)
    demand, forecasts = rng.uniform(50, 150, 60), rng.uniform(0, 300, (60, columns))
    forecasts[5::7] = NAN
    rule = BufferRule(use_forecasts=True, forecast_zones="all")
    orders = rule.run(from_history(demand, forecasts, 3)).orders[0]
    for today in range(3, 55):
        other_demand, other_forecasts = demand.copy(), forecasts.copy()
        other_demand[today + 1 :] = 1e4
        other_forecasts[today + (4 if columns == 1 else 1) :] = 1e4
        other = rule.run(from_history(other_demand, other_forecasts, 3)).orders[0]
        assert np.array_equal(other[: today - 2], orders[: today - 2])
        assert other[today - 2] != orders[today - 2]


def test_missing_forecasts_take_the_nearer_one_or_the_demand_and_are_counted():
    rolling = np.tile([1.0, 2.0], (7, 1))
    rolling[3] = NAN, 8
    market = from_history([5] * 7, rolling, lead_time=3)
    assert market.forecasts[0, [0, 3]].tolist() == [[1, 2, 2], [5, 8, 8]]
    assert market.filled == 3


@pytest.mark.parametrize("forecasts", [None, [0] * 5])
def test_without_a_forecast_the_warm_up_sizes_the_first_buffer(forecasts):
    assert from_history([3, 7, 50, 50, 50], forecasts, lead_time=2).first_buffer == [14]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Case(where=["SKU=1"]), "where describes a file"),
        (lambda: Case(demand_column="Orders"), "demand_column describes a file"),
        (lambda: Case(forecast_column="Plan"), "forecast_column describes a file"),
        (lambda: Case(lead_time=0), "lead_time must be a whole number at least 1"),
        (lambda: Case(weeks=18), "weeks must be above twice lead_time"),
        (lambda: Case(runs=10**6), "Lower runs"),
        (lambda: Case(cut_share=1), "cut_share must be a number at least 0 and below 1"),
        (lambda: Case(pause=-1), "pause must be a whole number at least 0"),
        (lambda: draw(Case(demand_file="a.csv")), "call from_history"),
        (lambda: from_history([1] * 18, None, 9), "has 18 periods.*needs 19"),
        (lambda: from_history([1, NAN, 1], None, 1), "demand must be one number a week"),
        (lambda: from_history([1] * 3, [1] * 2, 1), "a row for each week"),
        (lambda: from_history([1] * 3, [NAN] * 3, 1), "all blank"),
        (lambda: BufferRule().run(from_history([0, 1, 1], None, 1)), "Give initial_buffer"),
        (lambda: BufferRule(use_forecasts=True).run(from_history([1] * 3, None, 1)), "has none"),
        (lambda: ReorderRule(reorder_point=1, whole_batches=True), "batch must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_the_intel_orders_give_what_the_plain_twin_does(cli, real_file, tmp_path):
    path = real_file("intel-orders-and-forecasts.csv")
    # A stored run that knew no questions: the file's last week is not added to the series as a zero.
    given = {
        "demand_file": str(path),
        "demand_column": "Customer Orders",
        "forecast_column": "Forecasted Demand",
        "where": ["Distribution Center=EPSILON", "SKU=SKU-F-3"],
    }
    record = {"format": 1, "chapter": "demand-pull", "parameters": given}
    (tmp_path / "old.json").write_text(json.dumps(record))
    done = cli("run", "demand-pull", "--json", "-f", "old.json")
    results = json.loads(done.stdout)["results"]
    rows = pd.read_csv(path).query("`Distribution Center` == 'EPSILON' and SKU == 'SKU-F-3'")
    demand, forecast = rows["Customer Orders"].to_numpy(), rows["Forecasted Demand"].to_numpy()
    outlook = [forecast[week + 1 : week + 10].sum() for week in range(len(rows))]
    for name in ("classic", "forecast"):
        first = 9 * forecast[1:10].max()
        rule = BufferRule(use_forecasts=name == "forecast", initial_buffer=first, pause=9)
        stock = np.array(plain_buffer(demand, outlook, 9, rule))
        on_time = (stock + demand[9:]).clip(0, demand[9:])
        assert results["average_stock"][name] == approx(stock.clip(0).mean())
        assert results["service_level"][name] == approx(on_time.sum() / demand[9:].sum())


def test_the_stored_summary_of_intels_series_is_what_the_file_gives(root, real_file):
    path = real_file("intel-orders-and-forecasts.csv")
    script = runpy.run_path(str(root / "data" / "computed" / "demand-pull" / "compute.py"))
    for name, table in script["summaries"](path).items():
        pd.testing.assert_frame_equal(table, stored("demand-pull", name), atol=1e-4)

    ratios = []
    for _, rows in pd.read_csv(path).groupby(["Distribution Center", "SKU"]):
        if len(rows) >= 52:
            demand, forecast = rows["Customer Orders"].tolist(), rows["Forecasted Demand"].tolist()
            outlook = [sum(forecast[week + 1 : week + 10]) for week in range(len(rows))]
            rule = BufferRule(initial_buffer=9 * (max(forecast[1:10]) or max(demand[:9])), pause=9)
            classic, ahead = (
                np.clip(plain_buffer(demand, outlook, 9, one), 0, None).mean()
                for one in (rule, replace(rule, use_forecasts=True))
            )
            ratios.append(ahead / classic)
    kept = stored("demand-pull", "intel-quantiles").query("reading == 'as recorded'")
    assert kept["stock_ratio"].tolist() == approx(np.quantile(ratios, kept["quantile"]), abs=1e-4)


@pytest.mark.parametrize(
    "unused",
    [
        {"runs": 1},
        {"weeks": 0},
        {"seed": -1},
        {"forecast_mape": 30},
        {"demand_base": 0},
        {"demand_slope": None},
        {"season_amplitude": -1},
        {"season_weeks": 0},
        {"noise_sd": NAN},
        {"life_cycle": []},
    ],
)
def test_a_parameter_is_refused_only_where_it_is_used(unused):
    assert Case(demand_file="a.csv", **unused) == Case(demand_file="a.csv")
    with pytest.raises(InputError, match=f"{next(iter(unused))} must be"):
        Case(**unused)
    with pytest.raises(InputError, match="cut_share must be"):
        Case(demand_file="a.csv", cut_share=1, **unused)


def test_a_file_of_rolling_forecasts_gives_the_market_that_wrote_it(tmp_path):
    market = draw(Case(lead_time=3, weeks=30, runs=2))
    table = pd.DataFrame(market.forecasts[0], columns=[f"Forecast {k}" for k in (1, 2, 3)])
    table.assign(Week=range(1, 31), Orders=market.demand[0]).to_csv(tmp_path / "a.csv", index=False)
    case = Case(demand_file=str(tmp_path / "a.csv"), forecast_column="Forecast", lead_time=3)
    history = inputs.for_chapter("demand", vars(case))
    rule = BufferRule.of(case, use_forecasts=True)
    read = from_history(history.values, history.forecasts, case.lead_time)
    assert rule.run(read).stock[0] == approx(rule.run(market).stock[0])


@pytest.mark.slow
def test_a_file_without_forecasts_runs_the_classic_rule_alone(cli, tmp_path):
    (tmp_path / "a.csv").write_text("Week,Orders\n1,90\n2,40\n3,50\n4,30\n")
    done = cli(
        *("run", "demand-pull", "--json", "-p", "demand_file", "a.csv"),
        *("-p", "lead_time", 1, "-p", "runs", 1),
    )
    results = json.loads(done.stdout)["results"]
    assert results["average_stock"] == {"classic": approx((50 + 40 + 60) / 3), "forecast": None}
    assert results["service_level"] == {"classic": 1, "forecast": None}


def test_the_kernel_agrees_with_its_plain_twin_at_any_scale_and_setting():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        base, lead_time = 10 ** rng.uniform(-12, 10), int(rng.choice([1, 2, 13, 104]))
        case = Case(
            lead_time=lead_time,
            weeks=2 * lead_time + 40,
            demand_base=base,
            demand_slope=base * rng.uniform(-0.01, 0.1),
            season_amplitude=base * rng.uniform(0, 2),
            noise_sd=base * 10 ** rng.uniform(-6, 1),
            forecast_mape=10 ** rng.uniform(-6, 1),
            red_weeks=rng.integers(1, 6),
            green_weeks=rng.integers(1, 6),
            raise_share=rng.uniform(0, 2),
            cut_share=1 - 10 ** rng.uniform(-2, 0),
            pause=rng.integers(lead_time // 2, 2 * lead_time),
            initial_buffer=base * lead_time * 10 ** rng.uniform(-2, 2),
            forecast_zones=["yellow", "all"][seed % 2],
            runs=2,
            seed=seed,
        )
        market, rule = draw(case), BufferRule.of(case, use_forecasts=seed % 3 > 0)
        plain = plain_buffer(market.demand[0], market.forecasts[0].sum(axis=1), lead_time, rule)
        assert rule.run(market).stock[0] == approx(plain, abs=1e-9 * max(map(abs, plain))), seed


def test_a_buffer_that_overflows_is_refused_and_not_reported():
    with pytest.raises(InputError, match="Lengthen pause"):
        BufferRule(pause=0).run(draw(Case(weeks=4000, runs=50)))


def test_a_service_level_equal_to_the_target_reaches_it():
    rule, market = ReorderRule(reorder_point=93), from_history([100] * 3, None, lead_time=1)
    assert tune([rule], market, [0.93, 0.9301]) == [rule, None]


def test_one_number_is_a_flat_life_cycle():
    assert Case(life_cycle=2) == Case(life_cycle=[2])
