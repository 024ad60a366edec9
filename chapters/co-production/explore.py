# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own plant
#
# Would a pre-test pay in your plant? Change the values below and run the notebook, or give them on
# the command line:
#
# ```
# yieldbook run co-production -p capacity 60 -p periods 10
# ```
#
# Lists have an entry for each grade, from the best down, and up to four grades will do.
# `test_means` holds the mean of each $\beta_{ik}$ of [the model](model), with a row for each soft
# bin. A *precision* is the sum of a beta distribution's two shape parameters: the larger, the
# steadier the yield. For unlimited capacity give `None`, or `null` on the command line. Any demand,
# price or cost may be zero. The defaults are the lesson's plant, with nearly steady yields.
#
# `pretest_means` holds the means of $\beta_1$ and $\beta_2$. `demand_cv` is demand's standard deviation
# divided by its mean. Each plan uses `scenarios` futures, and `cycles` cycles are simulated. A profit
# a period is that of a cycle divided by `periods`. By default demand is normal and cut off at zero, or
# gamma where normal demand would often be negative.
#
# `test_loads` are the tests' times and `test_costs` their costs; either may differ between tests.
# `soft_holding_cost` is one number, or a list with one for each soft bin. An unsorted chip then
# costs the mean of the sorted ones. With `linked_cycles` above 1, that many cycles in a row hand on
# their stock and backorders, and each batch is chosen in view of what was left.
#
# The thesis takes the batch from a programme that foresees the yields, and so keeps too small a
# reserve where they are unsteady. This page corrects that batch by simulation. Turn on `as_in_study`
# for the thesis's own, which is also a few times quicker.

# %% tags=["parameters"]
periods = 5
capacity = 54.03
demand_means = [20, 20]
demand_cv = 0.2
demand_law = "auto"
prices = [30, 25]
production_cost = 5
test_costs = [1, 1]
test_loads = [1.2, 1]
soft_holding_cost = 0.8
holding_costs = [1, 1]
backorder_costs = [9, 9]
pretest_means = [0.5, 0.9]
pretest_precision = 100
test_means = [[0.842, 0.95], [0.158, 0.85]]
test_precision = 1000
scenarios = 64
cycles = 500
linked_cycles = 1
seed = 1
as_in_study = False

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
from scipy.stats import norm

from yieldbook.display import figure, report, say, show, warn_of_negative_demand
from yieldbook.models import Estimate
from yieldbook.studies import co_production

case = co_production.Case(
    periods=periods,
    capacity=capacity,
    demand_means=demand_means,
    demand_cv=demand_cv,
    demand_law=demand_law,
    prices=prices,
    production_cost=production_cost,
    test_costs=test_costs,
    test_loads=test_loads,
    soft_holding_cost=soft_holding_cost,
    holding_costs=holding_costs,
    backorder_costs=backorder_costs,
    pretest_means=pretest_means,
    pretest_precision=pretest_precision,
    test_means=test_means,
    test_precision=test_precision,
    scenarios=scenarios,
    cycles=cycles,
    linked_cycles=linked_cycles,
    seed=seed,
    as_in_study=as_in_study,
)
runs = {
    "with": co_production.simulate(case),
    "without": co_production.simulate(case, pretest=False),
}
gain = Estimate.from_samples(runs["with"].profits - runs["without"].profits)

# %% [markdown]
# ## The answer


# %% tags=["hide-input"]
def digits(*values: float) -> str:
    """Return a format that shows three figures of the largest value, in any unit."""
    return f",.{max(1, 2 - int(np.floor(np.log10(max(np.abs(values)) or 100))))}f"


chips = digits(*(run.quantity for run in runs.values()))
money = digits(*(run.profit.value for run in runs.values()))
if gain.value > 2 * gain.standard_error:
    verdict = f"Pay at most **{gain:{money}} a period** for a pre-test: that is what it gains."
else:
    verdict = f"Pay **nothing** for a pre-test: it gains {gain:z{money}} a period."
say(
    f"""
    {verdict} With one, start **{runs["with"].quantity:{chips}} chips** a cycle and earn
    {runs["with"].profit:{money}} a period. Without one, start
    **{runs["without"].quantity:{chips}}** and earn {runs["without"].profit:{money}}. Both plants
    follow the scenario policy and meet the same simulated demands. The standard errors are for these
    very plans; another seed also plans on other scenarios.
""",
    box="answer",
)
for name, run in runs.items():
    if run.factor != 1:
        study = co_production.simulate(replace(case, as_in_study=True), pretest=name == "with")
        extra = Estimate.from_samples(run.profits - study.profits)
        say(f"""
            {name.title()} a pre-test, the thesis's programme would start {study.quantity:{chips}} chips.
            Our batch changes the profit by {extra:{money}} a period, in cycles that played no part
            in choosing it.
        """)
if case.linked_cycles > 1:
    later = [run.quantities.reshape(-1, case.linked_cycles)[:, 1:].mean() for run in runs.values()]
    say(f"""
        Those batches are for an empty plant. A cycle that takes over stock and backorders starts
        {later[0]:{chips}} chips on average with a pre-test, and {later[1]:{chips}} without.
    """)
if not any(case.demand_means):
    say("There is no demand, so nothing is made.", box="note")
elif not any(run.quantity for run in runs.values()):
    say(
        "At these prices, costs, yields and capacity it does not pay to start a chip. All demand "
        "stays backordered, and any loss is the cost of those backorders.",
        box="warning",
    )
elif case.production_cost == 0 and not np.any(case.soft_holding_cost):
    say("Chips cost nothing to start or to keep untested, so more would do as well.", box="note")
if demand_law == "auto":
    warn_of_negative_demand(demand_cv, demand_law)
elif demand_law == "normal" and case.demand_cv and any(case.demand_means):
    z = 1 / case.demand_cv
    excess = case.demand_cv * norm.pdf(z) - norm.sf(z)
    if excess > 0.005:
        say(
            f"Normal demand with this CV is negative in {norm.sf(z):.0%} of periods. That "
            f"counts as zero, so mean demand is {excess:.1%} above what you gave.",
            box="warning",
        )

# %% tags=["hide-input"]
fig, (left, right) = figure(1, 2, height=3.2)
steps = np.arange(1, case.periods + 1)
for (name, run), line in zip(runs.items(), ["-o", "--s"], strict=True):
    load = run.tests.sum(axis=2).mean(axis=0) @ case.test_loads
    left.plot(steps, load, line, markersize=3, label=f"{name} a pre-test")
    right.plot(steps, np.maximum(-run.stocks, 0).sum(axis=2).mean(axis=0), line, markersize=3)
for ax, label in (left, "test capacity used"), (right, "backorders (chips)"):
    ax.set(xlabel="period", ylabel=label, ylim=(0, 1.1 * ax.get_ylim()[1]))
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
left.legend(loc="lower left")
show(
    fig,
    "The mean cycle. Where the testers cannot keep up, backorders grow. Testers can also be full "
    "because they work ahead, and late backorders can come from soft bins that have run out.",
    alt="Capacity used and backorders in each period, with and without a pre-test.",
)
report(
    profit_with_pretest=runs["with"].profit.value,
    profit_without_pretest=runs["without"].profit.value,
    profit_with_pretest_error=runs["with"].profit.standard_error,
    profit_without_pretest_error=runs["without"].profit.standard_error,
    gain=gain.value,
    gain_error=gain.standard_error,
    quantity_with_pretest=runs["with"].quantity,
    quantity_without_pretest=runs["without"].quantity,
    formula_quantity_with_pretest=runs["with"].quantity / runs["with"].factor,
    formula_quantity_without_pretest=runs["without"].quantity / runs["without"].factor,
)

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# The first three need only a calculator. The lesson's plant is this page's default.

# %% [markdown] tags=["exercise"]
# ### Exercise 1: The base capacity
#
# Demand in the lesson's plant shifts to 15 chips of grade 1 and 30 of grade 2 a period. Put every
# yield at its mean. Soft bin 1 gets only test 1, which passes 0.80 of its chips as grade 1 and 0.15 as
# grade 2. Soft bin 2 gets only test 2, which passes 0.85. The tests take 1.2 and 1 units of time. How many
# chips get each test, and how much capacity does that need?

# %% [markdown] tags=["hint"]
# Start with grade 1, which only test 1 can supply. That test also turns out chips of grade 2, so
# subtract them from the demand before you size test 2.

# %% tags=["solution"]
import pandas as pd

from yieldbook.display import answer, show_table

plant = co_production.Case(cycles=200, as_in_study=True)
shifted = replace(plant, demand_means=[15, 30])
slow = 15 / (0.842 * 0.95)
quick = (30 - slow * (1 - 0.842) * 0.95) / 0.85
base = 1.2 * slow + quick
assert np.isclose(base, co_production.base_capacity(shifted))
answer("chips given test 1", slow)
answer("chips given test 2", quick)
answer("capacity, in units of time", base)

# %% [markdown] tags=["exercise"]
# ### Exercise 2: The same without a pre-test
#
# Without a pre-test, a lot holds 45% of each soft bin's kind of chip, and 10% of scrap. How much
# capacity does the demand of Exercise 1 need then? Suppose that the plant has 110% of the capacity that
# you found in Exercise 1. By how many units of time does it fall behind in each period?

# %% [markdown] tags=["hint"]
# Put the lesson's table of mean yield rates into [equation](#unsorted). Then take the steps of
# Exercise 1 again.

# %% tags=["solution"]
first = 0.45 * 0.842 * 0.95 + 0.45 * 0.158 * 0.85  # the share of grade 1 in an unsorted lot
usable = 0.45 * 0.95 + 0.45 * 0.85


def unsorted_load(high: float, low: float) -> float:
    slow = high / first
    return 1.2 * slow + (low - slow * (usable - first)) / usable


blind = unsorted_load(15, 30)
sure = replace(shifted, periods=1, capacity=None, demand_cv=0, test_costs=[1.01, 1])
sure = replace(sure, pretest_precision=1e6, test_precision=1e6)
used = co_production.simulate(sure, pretest=False).tests.mean(axis=0).sum(axis=(0, 1))
assert np.isclose(used @ plant.test_loads, blind, rtol=0.005)  # the yields still vary by 0.1%
assert blind > 1.1 * base
answer("capacity without a pre-test, in units of time", blind)
answer("time missing in each period", blind - 1.1 * base, tolerance=0.06)
say("""
    The plant cannot meet even mean demand. Its backorders grow in every period, and each is paid for
    in every period that it waits. So their cost in a cycle grows like $T^2$.
""")

# %% [markdown] tags=["exercise", "personal"]
# ### Exercise 3: The profit of a plan
#
# Each student has other numbers here. To get yours, put your name into the notebook's next cell.

# %% tags=["exercise", "personal", "hide-input"]
student = "your name"

from yieldbook.display import own_numbers, say

mine = own_numbers(
    student, batch=range(60, 81), slow=range(26, 28), quick=range(6, 17), price=range(28, 37)
)
say(f"""
    A cycle has one period, with a demand of 20 chips of each grade. You start {mine.batch} chips at 5
    each, and 45% of them land in each soft bin. You give test 1 to {mine.slow} chips from soft bin 1,
    and it passes 80% as grade 1 and 15% as grade 2. You give test 2 to {mine.quick} chips from soft bin
    2, and it passes 85%. A test costs 1. A chip left in a soft bin costs 0.8, a tested one left over 1,
    and a backorder 9. Grade 1 sells at {mine.price}, and grade 2 at 25. How many backorders are there
    at the end? What does the period cost, what is the cost $C$ of the whole cycle, and what is its profit?
""")

# %% [markdown] tags=["hint", "personal"]
# Find the soft bins from [equation](#bins), and the net stocks from [equation](#stock). Then use
# [equation](#period-cost) and [equation](#cycle-cost). A final backorder also loses its sale.

# %% tags=["solution", "personal"]
from yieldbook.display import answer, say

my_tests = mine.slow + mine.quick
my_untested = 0.9 * mine.batch - my_tests
my_spare = 0.8 * mine.slow - 20
my_backorders = 20 - 0.15 * mine.slow - 0.85 * mine.quick
my_period = my_tests + 0.8 * my_untested + my_spare + 9 * my_backorders
my_cost = 5 * mine.batch + my_period + 25 * my_backorders
my_worth = 20 * (mine.price + 25)
say(f"""
    1. The soft bins get 0.9 × {mine.batch} = {0.9 * mine.batch:.1f} chips. You test {mine.slow} +
       {mine.quick} = {my_tests}, which leaves {my_untested:.1f} untested.
    2. Grade 1 ends with 0.8 × {mine.slow} − 20 = {my_spare:.1f} chips to spare. Grade 2 ends with
       20 − 0.15 × {mine.slow} − 0.85 × {mine.quick} = {my_backorders:.2f} backorders.
    3. The period costs {my_tests} + 0.8 × {my_untested:.1f} + {my_spare:.1f} + 9 × {my_backorders:.2f} =
       {my_period:.2f}, for the tests, the untested chips, the spare ones and the backorders.
    4. The cycle adds the batch and the lost sales: 5 × {mine.batch} + {my_period:.2f} +
       25 × {my_backorders:.2f} = {my_cost:.2f}.
    5. All demand is worth 20 × ({mine.price} + 25) = {my_worth:,}, so the profit is
       {my_worth:,} − {my_cost:.2f} = {my_worth - my_cost:.2f}.
""")
answer("backorders, in chips", my_backorders, tolerance=0.02)
answer("cost of the period", my_period)
answer("cost of the cycle", my_cost, tolerance=0.005)
answer("profit", my_worth - my_cost)

# %% [markdown] tags=["exercise"]
# ### Exercise 4: Testers in place of a pre-test
#
# The default plant has 110% of its base capacity of 49.12. Instead of a pre-test, it could buy testers.
# Raise its capacity in steps of five percentage points. At what percentage does it first earn, without
# a pre-test, within 1% of what it earns at 110% with one?

# %% [markdown] tags=["hint"]
# Run this page with `cycles = 200`, and note the profit with a pre-test. Then raise `capacity`, and
# watch the profit without one. The lesson's table of testing times says where to start.

# %% tags=["solution"]
base, blind = co_production.base_capacity(plant), unsorted_load(20, 20)
target = co_production.simulate(plant).profits
bought = pd.Series(
    {
        percent: co_production.gain_percent(
            co_production.simulate(
                replace(plant, capacity=percent / 100 * base), pretest=False
            ).profits,
            target,
        )
        for percent in range(110, 140, 5)
    }
).rename_axis("capacity (% of base)")
show_table(
    bought.to_frame("profit against the target (%)"), "Testers in place of a pre-test", ".1f"
)
enough = next(percent for percent, change in bought.items() if change.value > -1)
assert enough > 100 * blind / base
answer("capacity, in % of the base", enough)
say(
    f"Mean demand at mean yields needs only {blind / base:.0%}. The rest is a reserve, since both vary."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 5: A better batch
#
# With `as_in_study`, the first stage plans with foresight, so it tends to start too few chips. Design
# your own rule for $Q$. Try it with unsteady yields (`test_precision = 10`) and unlimited capacity, and
# score it on other cycles than those you tuned it on.
# The last question is open: does your correction grow like $T$, or
# like $\sqrt{T}$?

# %% [markdown] tags=["hint"]
# `co_production.simulate(case, quantity=...)` plays a batch of your choice. Try a few percent more
# than the planned one. Another `seed` in the case gives fresh cycles.

# %% tags=["solution"]
rough = replace(plant, capacity=None, test_precision=10)
planned = co_production.simulate(rough).quantity
factor = max(
    [1, 1.02, 1.04, 1.06, 1.08],
    key=lambda factor: co_production.simulate(rough, quantity=factor * planned).profit.value,
)
fresh = replace(rough, seed=2, cycles=600)
tuned, plain = (co_production.simulate(fresh, quantity=f * planned).profits for f in (factor, 1))
better = co_production.gain_percent(tuned, plain)
assert factor > 1 and better.value > 2 * better.standard_error
say(f"""
    One simple rule is to search by simulation, as this page does by default. For five periods it
    starts {factor - 1:.0%} more chips, and on fresh cycles it gains {better:.2f} percent.
    How that grows with $T$ is yours to
    find. A bolder project is to give the later periods a safety stock inside the programme.
""")
