"""How the benchmark's stored values are computed: each instance's rules, their costs, and a bound.

Rules are tuned on a seed of `TUNING_SEEDS`, and evaluated exactly or on the scoring seed.
"""

import warnings
from dataclasses import replace
from functools import cache
from math import sqrt
from zlib import crc32

from yieldbook.benchmark import TUNING_SEEDS, Instance
from yieldbook.benchmark._score import PERIODS, exact_cost, extra_cost, scoring_seed
from yieldbook.models import (
    Discrete,
    Estimate,
    Fixed,
    Gamma,
    Normal,
    Rule,
    opt_factor,
    simulate,
    tune_rule,
)
from yieldbook.models.bounds import jensen_bound, lower_bound
from yieldbook.models.pipeline import CapWarning, solve
from yieldbook.studies import rework, yield_shape
from yieldbook.studies.yield_information import best_reorder_rule, mult_base_stock
from yieldbook.studies.your_own_policy import tune_forecast_rule

TUNING_PERIODS = {"sonntag-2": 64_000, "sonntag-5-rework": 32_000, "ours-lost-sales": 32_000}
FITS = {"normal_fit": "normal", "skew_normal_fit": "skew normal", "gev_fit": "GEV"}


def mult_level(instance: Instance) -> float:
    """Return the base stock that would be best if the yield were sure."""
    demand, periods = instance.line.demand, instance.lead_time + 1
    if isinstance(demand, Gamma):
        total = Gamma(periods * demand.mean, sqrt(periods) * demand.sd)
        return float(total.quantile(instance.critical_ratio))
    if instance.set.startswith("dettenbach-3-5"):  # The thesis leaves out the truncation here.
        demand = Normal(20, 20 * instance.parameters["demand_cv"])
    return mult_base_stock(demand, instance.lead_time, instance.critical_ratio)


@cache
def chain(case: yield_shape.Case, fit: str) -> yield_shape.Chain:
    return yield_shape.solve_chain(case, yield_shape.FITS[fit])


def by_formula(instance: Instance) -> dict[str, Rule]:
    """Return the published rules that need no simulation."""
    key, levels = dict(instance.parameters), {"MULT": mult_level(instance)}
    ratio, factor = key.pop("ratio"), instance.line.inflation_factor
    key |= {"demand_mean": 20, "holding_cost": 1, "backorder_cost": 19}
    if instance.set == "sonntag-2":
        case = yield_shape.Case(demand_law=key.pop("demand"), **key)
        levels |= {name: chain(case, fit).base_stock(ratio) for name, fit in FITS.items()}
    if instance.set == "sonntag-5-rework":
        case = rework.Case(**key | {"backorder_cost": instance.backorder_cost})
        levels["steady_state"] = rework.paper_plan(case).base_stock
    rules = {name: Rule(factor=factor, base_stock=level) for name, level in levels.items()}
    if instance.order_cost:
        costs = instance.holding_cost, instance.backorder_cost, instance.order_cost
        pair = best_reorder_rule(instance.line.demand, instance.lead_time, *costs)
        gap = pair.base_stock - pair.reorder_point
        rules["MULT_sS"] = Rule(factor=factor, base_stock=pair.base_stock, least_gap=gap)
    return rules


def policies(instance: Instance) -> dict[str, Rule]:
    """Return every stored policy. The ratios of one line share their tuning seed."""
    line, costs = replace(instance.line, whole_units=False), (1, instance.backorder_cost)
    seed = crc32(instance.name.rpartition("/")[0].encode()) % TUNING_SEEDS.stop
    options = {"seed": seed, "periods": TUNING_PERIODS.get(instance.set, 200_000)}
    usual = opt = tune_rule(line, *costs, factor=line.inflation_factor, risk_weight=0, **options)
    rate = line.yield_model[0] if isinstance(line.yield_model, tuple) else line.yield_model
    if line.rework_time is None and not isinstance(rate, Discrete):
        factor = opt_factor(rate, instance.critical_ratio)
        opt = tune_rule(line, *costs, factor=factor, risk_weight=0, **options)
    found = {"OPT": opt, "usual": usual, "damped": tune_rule(line, *costs, **options)}
    if line.yield_correlation:
        found["forecast"] = tune_forecast_rule(line, *costs, seed=seed)
    return by_formula(instance) | found


def exactly(instance: Instance, rules: dict) -> dict:
    with warnings.catch_warnings(action="ignore", category=CapWarning):
        optimum = solve(instance.pipeline, threads=1).cost
    exact = {rule: exact_cost(instance, rule) for rule in set(rules.values())}
    row = {name: exact[rule] for name, rule in rules.items()} | {f"{x}_error": 0 for x in rules}
    # A rule that is optimal can come out lower, within the solver's tolerance.
    optimum = min(optimum, *exact.values())
    best = {"best_known": optimum, "best_policy": "optimal"}
    return {"lower_bound": optimum, "bound": "optimum"} | best | row


def bounded(instance: Instance, damped: Rule) -> tuple[dict, Estimate]:
    """Return a lower bound, and the damped rule's cost with a small error."""
    line, costs = instance.line, (1, instance.backorder_cost)
    seed = scoring_seed(instance) + TUNING_SEEDS.stop
    if line.rework_time is None and not line.yield_correlation:
        found = lower_bound(line, *costs, rule=damped, seed=seed)
        kind = "relaxation" if found.value > found.jensen else "Jensen"
        row = {"lower_bound": found.value, "bound": kind, "jensen": found.jensen}
        return row | {"damped_gap": found.gap}, found.cost
    # No supply that is ordered before the demand is known can do better than a sure one.
    sure = replace(line, yield_model=Fixed(1), rework_time=None, yield_correlation=0)
    runs = simulate(
        line,
        4_000_000 if line.yield_correlation else 1_000_000,
        policy=damped,
        seed=seed,
        threads=1,
    )
    return {"lower_bound": jensen_bound(sure, *costs), "bound": "sure yield"}, runs.cost(
        None, *costs
    )


def extras(instance: Instance, rules: dict) -> dict[str, Estimate]:
    """Return what each policy costs more than the damped rule, as `score` would find it."""
    seed, damped = scoring_seed(instance), rules["damped"]
    found = {
        rule: extra_cost(instance, rule, damped, seed, PERIODS)
        for rule in set(rules.values()) - {damped}
    }
    return {name: found.get(rule, Estimate(0, 0)) for name, rule in rules.items()}


def by_simulation(instance: Instance, rules: dict) -> dict:
    (row, damped), more = bounded(instance, rules["damped"]), extras(instance, rules)
    costs = {name: damped.value + extra.value for name, extra in more.items()}
    errors = {f"{name}_error": extra.standard_error for name, extra in more.items()}
    best = min(costs, key=costs.get)
    row |= {"best_known": costs[best], "best_policy": best}
    # Where nothing is left to gain, noise can put a cost below the bound. A lower one still holds.
    row["lower_bound"] = min(row["lower_bound"], costs[best])
    return row | costs | errors | {"damped_error": damped.standard_error}


def row(instance: Instance) -> dict:
    """Return an instance's row of the stored table."""
    rules = policies(instance)
    costs = (by_simulation if instance.pipeline is None else exactly)(instance, rules)
    numbers = {
        f"{name}_{field}": value
        for name, rule in rules.items()
        for field, value in vars(rule).items()
        if value or field == "base_stock"
    }
    return {"set": instance.set, "instance": instance.name} | instance.parameters | costs | numbers
