# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How close to optimal?
#
# The thesis calls its scenario policy ε-optimal, and makes several claims about the best plan. This
# page tries them, on the cases of [the overview](results) and on small trees that can be solved whole.

# %% tags=["hide-input"]
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from yieldbook.chapters.co_production import cases, tables
from yieldbook.chapters.co_production.cases import PLANT, PRECISION, case_of
from yieldbook.display import erratum, say, show_table
from yieldbook.ledger import Ledger
from yieldbook.models import Estimate
from yieldbook.studies import co_production

ledger = Ledger("co-production")
runs = tables.Runs()

# %% [markdown]
# ## The sampling gap
#
# How much does a decision lose because it was planned on a sample? Draw fresh, independent
# scenarios. On them, compare the decision with the best one for that very sample. The best one is
# fitted to the sample, so on average the difference overstates the loss. Repeating this gives an
# upper confidence limit (Bayraksan and Morton's method, which the thesis cites).

# %% tags=["hide-input"]
ledger.unavailable(
    "claims",
    ["the sampling gap is below 0.01%"],
    "it depends on the thesis's program and its unprinted number of scenarios",
)
gaps = {}
for row, T in ("low, low", 5), ("high, low", 5), ("high, unlimited", 5):
    case, many = replace(case_of(row, T), cycles=2), runs(row, T, "with")
    run = co_production.simulate(case, quantity=many.quantities[0])
    samples = []
    for stream in range(10, 20):
        fresh = co_production.draw(case, 500, stream=stream)
        first = co_production.Planner(case, fresh, "first stage")
        second = co_production.Planner(case, fresh.ahead(0), "second stage")
        start = run.positions[0, 0]
        excess = [
            first.cost(run.quantity) - first.best()[1].item(),
            second.cost(run.tests[0, 0], start) - second.best(start)[1].item(),
        ]
        samples.append(100 * np.array(excess) / (T * many.profits.mean()))
    gaps[row] = np.mean(samples, axis=0) + stats.t.ppf(0.95, 9) * stats.sem(samples)
gaps = pd.DataFrame(gaps, index=["Q", "the first tests"]).T.rename_axis("variability, capacity")
show_table(gaps, "Upper 95% limit of the sampling gap at T = 5, in percent of profit", ".3f")
say(f"""
    The largest limit is {gaps.max(axis=None):.3f}%. The thesis reports less than 0.01%, with a
    number of scenarios that it does not print. Both figures measure the distance to the optimum of
    the programme *with foresight*. Neither says how far the policy is from the best one.
""")

# %% [markdown]
# ## The true optimum, on small trees
#
# The thesis has no optimum to compare with. We get one by making the world small. In this
# synthetic version of its cases, every random event is the toss of a coin: one for the pre-test,
# and in each period one for demand and one for the yields. Then we can list every path, solve the
# tree, and play both policies on every path. Each policy plans on all paths too, so the table
# has no sampling error.

# %% tags=["hide-input"]


def shortfalls(case: co_production.Case, on_highs: bool = False) -> dict[str, float]:
    """Return the best profit a period, and how far each policy falls short of it in percent."""
    paths = co_production.every_path(case)
    tree = co_production.solve_on_highs(case, paths, "tree")
    best = np.dot(case.prices, case.demand_means) - tree.cost / case.periods
    quantity = co_production.Planner(case, paths, "first stage").best()[0].item()
    # No test plan depends on the first two coins: the pre-test's and the first demand's.
    futures = co_production.Scenarios(
        *(part[: len(part) // 4] for part in (paths.shares, paths.demand, paths.fractions)),
        paths.spans,
    )
    found = {"best profit": best, "best Q": tree.quantity, "first-stage Q": quantity}
    for (label, size), policy in product(
        [("", quantity), (" at the best Q", tree.quantity)], ["scenario", "two-opt"]
    ):
        if on_highs:
            tests = cases.follow(case, futures, paths, size, partial(cases.on_highs, policy=policy))
            profits = cases.replay(case, size, paths, tests)[0]
        else:
            profits = co_production.play(case, futures, paths, size, policy).profits
        found[policy + label] = 100 * (1 - profits.mean() / best)
    return found


trees = pd.DataFrame(
    {
        (row.removeprefix("high, "), T): shortfalls(replace(case_of(row, 1), periods=T))
        for row, T in product(["high, low", "high, unlimited"], [2, 3, 4])
    }
).T.rename_axis(["capacity", "T"])
assert (trees.iloc[:, 3:] > -1e-6).all(axis=None)
formats = dict.fromkeys(trees, ".2f") | dict.fromkeys(trees.columns[:3], ".1f")
show_table(trees, "High variability: the optimum, and each policy's shortfall in percent", formats)
assert trees[["scenario", "two-opt"]].max(axis=None) < 1
assert (trees["two-opt"] < trees["scenario"]).any()
say("Both policies come within one percent. On some trees the heuristic is the better of the two.")

planned = runs("high, unlimited", 10, "with")
more = np.array(
    [
        co_production.simulate(case_of("high, unlimited", 10, seed), quantity=quantity + 20).profits
        for seed, quantity in zip(cases.SEEDS, planned.quantities, strict=True)
    ]
)
larger = tables.estimate(tables.percent_above(more, planned.profits))
assert larger.value > 4 * larger.standard_error
erratum(
    "the ε-optimal policy is not within ε of optimal",
    printed="Section 5.6.1: enough scenarios bring the solution arbitrarily close to the optimum.",
    found=f"""With *all* scenarios it still falls up to {trees["scenario"].max():.2f}% short on these
        trees. Foresight can make the first stage start too few chips. In the thesis's own case of high
        variability, unlimited capacity and $T = 10$, it starts {planned.quantities.mean():.0f}. Starting 20
        more raises the profit by {larger:.2f} percent, to {tables.estimate(more):.0f} a period.""",
    check="""In equations 44 and 50 the later tests carry the scenario's index $m$, so they can
        depend on yields and demands that are still to come.""",
)
say("""
    The thesis's conclusion holds if, on all scenarios, the policy is within its printed 0.01% of the
    optimum. [The page for your own plant](explore) corrects the batch by simulation.
""")
ledger.conclude(
    "optimal",
    f"up to {trees['scenario'].max():.1f}% short with all scenarios",
    trees["scenario"].max() < 0.01,
)
pair = trees.loc["unlimited", 2]
erratum(
    "the static model's first decision",
    printed="Section 5.5.2: the static two-period model has the dynamic one's first decision.",
    found=f"""At $T = 2$, two-opt takes that first decision and then the best second one. On the tree
        with unlimited capacity it earns {pair["two-opt at the best Q"]:.2f}% less than the optimum,
        with the same $Q$.""",
    check="""In the static model the second tests cannot make up for a poor first yield. So it gives
        the first tests a job that the dynamic model does not.""",
)

# %% [markdown]
# ## The structural claims
#
# We [proved](model) the two theorems. Here we also try them on random pairs of plans: the cost of
# the plan halfway between must not exceed the mean of the two costs.

# %% tags=["hide-input"]


def convex(periods: int) -> bool:
    case = replace(case_of("high, unlimited", 1), periods=periods)
    planner = co_production.Planner(case, co_production.draw(case, 200).ahead(0), "static")
    pairs = np.random.default_rng(1).uniform(0, 25, (100, 2, 4 * periods))
    costs = [[planner.cost(x, [-20, -20, 100, 100]) for x in (a, b, (a + b) / 2)] for a, b in pairs]
    return bool((np.array(costs) @ [0.5, 0.5, -1] > -1e-9).all())


one = case_of("high, unlimited", 1)
future, full = co_production.draw(one, 1000, stratified=True).ahead(0), [-20, -20, 100, 100]
planner = co_production.Planner(one, future, "second stage")
mixed, greedy = planner.best([full, [-20, -20, 100, 0]])[0]
on_highs = co_production.solve_on_highs(one, future, "second stage", full).tests[0, 0].ravel()
judges = [
    co_production.Planner(one, co_production.draw(one, 2000, stream=n).ahead(0), "second stage")
    for n in range(10, 30)
]
saving = Estimate.from_samples(
    [judge.cost(greedy, full) - judge.cost(mixed, full) for judge in judges]
)
assert saving.value > 4 * saving.standard_error


def structure(tests: np.ndarray, tree: dict[str, float]) -> dict[str, bool]:
    solver_slack = 100 * PRECISION / tree["best profit"]
    return {
        "in one period soft bin 1 is used up before soft bin 2 is touched": (
            tests[:2].sum() > full[2] - 0.01 or tests[2:].sum() < 0.01
        ),
        "the static two-period model gives the optimal first decision": (
            tree["two-opt at the best Q"] < solver_slack
        ),
        "with enough scenarios the scenario policy is optimal": tree["scenario"] < solver_slack,
    }


concave = [convex(1), convex(2)]
ledger.record(
    "structure",
    {
        "Theorem 5-1: the one-period profit is concave": concave[0],
        "Theorem 5-2: the static two-period profit is concave": concave[1],
        **structure(mixed, pair),
    },
    reason={
        "in one period*": "see the erratum on soft bin 1",
        "the static*": "see the erratum on the static model",
        "with enough*": "see the erratum on the ε-optimal policy",
    },
    cause="known",
    check=structure(on_highs, shortfalls(replace(one, periods=2), on_highs=True)),
)
ledger.show("structure", "Claims of sections 5.5 and 5.6")
ledger.conclude("concave", "another proof, and no exception in random trials", concave)
erratum(
    "soft bin 1 is not always used up first",
    printed="Section 5.5.1: in one period, soft bin 2 is used only when soft bin 1 is empty.",
    found=f"""Take high variability, unlimited capacity, a demand of 20 for each grade and 100 chips
        in each soft bin. The best plan tests {mixed[:2].sum():.1f} chips from bin 1 and
        {mixed[2:].sum():.1f} from bin 2. On fresh scenarios it earns {saving:.2f} more than the best
        plan that uses bin 1 alone.""",
    check="""The two bins' yields are independent. Drawing on both makes the output steadier, and a
        concave profit rewards that.""",
)

# %% [markdown]
# The text we worked from also has two slips of notation. Equation 35 weighs capacity by soft bin,
# where equations 30 and 39 weigh it by test. And the conclusion calls the profit convex.
#
# ## Three grades
#
# The thesis leaves more than two grades open. Nothing in the programme depends on their number.
# Grade $k$ or better is the product of the fractions from $k$ on, and test $j$ sells all that is
# better than grade $j$ as grade $j$. Here is a synthetic plant with three grades and five periods.

# %% tags=["hide-input"]
three = replace(
    PLANT,
    demand_means=[15, 15, 15],
    prices=[35, 30, 25],
    test_costs=[1, 1, 1],
    test_loads=[1.4, 1.2, 1],
    holding_costs=[1, 1, 1],
    backorder_costs=[9, 9, 9],
    pretest_means=[0.5, 0.67, 0.9],
    test_means=[[0.85, 0.95, 0.97], [0.15, 0.88, 0.95], [0.1, 0.15, 0.85]],
    test_precision=100,
    cycles=60,
)
needed, graded = co_production.base_capacity(three), {}
for multiple in 1.1, 1.2, 1.5:
    case = replace(three, capacity=multiple * needed)
    sorted_, blind = (co_production.simulate(case, pretest=pretest) for pretest in (True, False))
    cases.audit(case, sorted_, "scenario")
    graded[f"{multiple:.0%} of base"] = {
        "profit with": sorted_.profit,
        "profit without": blind.profit,
        "gain (%)": co_production.gain_percent(sorted_.profits, blind.profits),
    }
graded = pd.DataFrame(graded).T.rename_axis("capacity")
show_table(graded, f"Three grades: profit a period, over {three.cycles} cycles", ".1f")
assert (np.diff([gain.value for gain in graded["gain (%)"]]) < 0).all()
say("The lesson carries over: the pre-test's gain fades as capacity grows.")

# %%
ledger.close(partial=True)
