# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own rule
#
# Which three numbers should your spreadsheet have, what do they save, and could any policy do
# much better? Change the values below and
# run the notebook, or give them on the command line:
#
# ```
# yieldbook run better-rule -p lead_time 10 -p yield_cv 0.3
# ```
#
# A period is: order, receive, meet demand. So `lead_time` orders are open at each decision. Demand is
# normal, or gamma where normal demand would often be negative.
# With `yield_model = "proportional"` a share of each
# order is good, and that share has a beta distribution. With `"all-or-nothing"` an order arrives whole
# with probability `yield_mean`, and `yield_cv` is not used. The defaults are the crystals of
# [the lesson](model), with a shorter lead time.

# %% tags=["parameters"]
demand_mean = 20
demand_cv = 0.2
demand_law = "auto"
yield_model = "proportional"
yield_mean = 0.5
yield_cv = 0.4
lead_time = 5
holding_cost = 1
backorder_cost = 19
seed = 1

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from yieldbook.display import figure, report, say, show, show_table, warn_of_negative_demand
from yieldbook.models import Estimate, simulate, tune_rule
from yieldbook.models.bounds import lower_bound
from yieldbook.studies import better_rule

case = better_rule.Case(
    demand_mean=demand_mean,
    demand_cv=demand_cv,
    demand_law=demand_law,
    yield_model=yield_model,
    yield_mean=yield_mean,
    yield_cv=yield_cv,
    lead_time=lead_time,
    holding_cost=holding_cost,
    backorder_cost=backorder_cost,
    seed=seed,
)
line, unit_costs = case.line(), (holding_cost, backorder_cost)
rules = better_rule.rivals(line, *unit_costs, seed=seed)
# Fresh random numbers, since a rule looks too good on those that tuned it.
runs = {
    name: simulate(line, 4_000_000, policy=own, seed=seed + 1).run_costs(None, *unit_costs)
    for name, own in rules.items()
    if name != "one run"
}
costs = {name: Estimate.from_samples(own) for name, own in runs.items()}
rule, cost = rules["tuned"], costs["tuned"]
# With nothing random, all that is left of a cost is rounding.
sure = not (line.demand.sd or line.yield_model[0].sd)
saving = {
    name: Estimate(0, 0) if sure else better_rule.percent_above(runs["tuned"], runs[name])
    for name in ("OPT", "usual")
}
saving = {name: Estimate(-own.value, own.standard_error) for name, own in saving.items()}

# The answer is the tuned rule, unless the usual one is clearly the cheaper.
beaten = saving["usual"].value < -2 * saving["usual"].standard_error
advised, advised_cost = (rules["usual"], costs["usual"]) if beaten else (rule, cost)
digits = f"z,.{max(2, 2 - int(np.log10(demand_mean * holding_cost)))}f"

if beaten:
    verdict = (
        f"It is the usual rule: the search found none as good, and its own costs {cost:{digits}}."
    )
else:
    verdict = (
        f"It saves {saving['usual']:z.2f}% on the usual rule, whose factor is 1 / `yield_mean`, and "
        f"{saving['OPT']:z.2f}% on Dettenbach's OPT."
    )
    if saving["usual"].value <= 2 * saving["usual"].standard_error:
        verdict += " That last gain is within noise, so either of the two will do."
if not sure and cost.standard_error > 0.02 * cost.value:
    again = tune_rule(line, *unit_costs, seed=seed + 2)
    again = simulate(line, 4_000_000, policy=again, seed=seed + 1).cost(None, *unit_costs)
    verdict += (
        " Rare periods make much of the cost here. Tuned on other random numbers, the damped rule "
        f"costs {again:{digits}}."
    )

bound = lower_bound(line, *unit_costs, rule=advised, seed=seed)
gap = bound.gap
if gap is None:
    highest = advised_cost.value + 3 * advised_cost.standard_error
    gap = 0.0 if sure else max(100 * (highest / bound.value - 1), 0.0)
certificate = (
    f"It costs **at most {np.ceil(100 * gap) / 100:.2f}% more** than the best of all policies."
)
if gap > 2:
    certificate += " The bound is weak for this case, so the true gap may be far smaller."

# %% [markdown]
# ## The answer

# %%
say(
    f"""
    Order **{advised.factor:.4g} × max({advised.base_stock:z.6g} {"−" if advised.risk_weight < 0 else "+"}
    {abs(advised.risk_weight):.3g} × risk − position, 0)**. The position is the net stock plus
    {yield_mean:g} times the sum of the open orders. The risk is {line.yield_model[0].sd:.4g} times
    the root of the sum of their squares.

    This rule costs **{advised_cost:{digits}}** a period. {verdict}

    {certificate}
""",
    box="answer",
)

# %% tags=["hide-input"]
warn_of_negative_demand(demand_cv, demand_law)
if bound.value > bound.jensen:
    say(f"""
        By [the information relaxation](bound), no policy costs less than {bound.value:{digits}} a period,
        with 99% confidence. Jensen's bound is {bound.jensen:{digits}}. The gap is measured against a sharper
        estimate of the rule's cost, {bound.cost:{digits}}, from which most of the noise has been removed.
    """)
else:
    say(f"By [Jensen's bound](bound), no policy costs less than {bound.value:{digits}} a period.")

labels = {
    "OPT": "OPT",
    "usual": "usual rule",
    "factor alone": "damping alone",
    "formulas": "damped rule, by formula",
    "tuned": "damped rule, tuned",
}
table = pd.DataFrame(
    {label: vars(rules[name]) | {"cost": costs[name]} for name, label in labels.items()}
)
show_table(
    table.T.drop(columns="least_gap").rename(columns=lambda name: name.replace("_", " ")),
    "Each rule's numbers, and its cost a period",
    {"base stock": ",.6g", "cost": digits},
)
fig, ax = figure(height=2.8)
bars = ax.barh(list(labels.values()), [costs[name].value for name in labels])
ax.bar_label(bars, fmt=lambda value: format(value, digits), padding=3)
ax.invert_yaxis()
ax.margins(x=0.15)
ax.set_xlabel("cost a period")
show(
    fig,
    "What each rule costs, on the same demands and yields.",
    alt="Bars of cost for OPT, the usual rule, damping alone, and the damped rule by formula and tuned.",
)
report(
    factor=rule.factor,
    base_stock=rule.base_stock,
    risk_weight=rule.risk_weight,
    cost=cost.value,
    standard_error=cost.standard_error,
    opt_factor=rules["OPT"].factor,
    opt_base_stock=rules["OPT"].base_stock,
    opt_cost=costs["OPT"].value,
    opt_standard_error=costs["OPT"].standard_error,
    usual_cost=costs["usual"].value,
    lower_bound=bound.value,
    certified_gap_percent=gap,
)

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# The first three need only a calculator. Each has a hint, and a box that checks your number without
# showing the solution.

# %% [markdown] tags=["exercise"]
# ### Exercise 1: Two Mondays
#
# A plant has a yield rate of mean 0.8 and standard deviation 0.2. It uses the damped rule with $F = 0.9$,
# $S = 100$ and $w = 1.5$. On one Monday the net stock is 10, and the four open orders are of 25 units
# each. On another the net stock is 10 again, and the open orders are of 0, 0, 20 and 80. What does the
# plant order on each day?

# %% [markdown] tags=["hint"]
# Find the position by [equation](#position) and its risk by [equation](#risk). Put both into
# [equation](#rule).

# %% tags=["solution"]
from yieldbook.display import answer
from yieldbook.models import Rule

position, risks = 10 + 0.8 * 100, 0.2 * np.sqrt([4 * 25**2, 20**2 + 80**2])
mondays = 0.9 * (100 + 1.5 * risks - position)
assert np.allclose(mondays, Rule(factor=0.9, base_stock=100, risk_weight=1.5).order(90, risks))
say(f"""
    The position is {position:.0f} on both days, but the risks are {risks[0]:.1f} and {risks[1]:.1f}. So
    the targets are {100 + 1.5 * risks[0]:.1f} and {100 + 1.5 * risks[1]:.1f}, and each order is 0.9 times
    the gap to its target.
""")
answer("order on the first Monday, in units", mondays[0])
answer("order on the second Monday, in units", mondays[1])

# %% [markdown] tags=["exercise", "personal"]
# ### Exercise 2: What half damping does
#
# Each student has other numbers here. To get yours, put your name into the notebook's next cell.

# %% tags=["exercise", "personal", "hide-input"]
student = "your name"

import numpy as np

from yieldbook.display import own_numbers, say

mine = own_numbers(
    student,
    mean=range(20, 61, 5),
    sd=range(2, 7),
    cv=np.arange(40, 71, 5) / 100,
    lead_time=range(6, 21),
)
say(f"""
    Demand has the mean {mine.mean} and the standard deviation {mine.sd}. The yield rate has a CV of
    {mine.cv}, and the lead time is {mine.lead_time}. Under the linear rule with no risk weight, what is
    the stock's standard deviation at $g = 1$, and at $g = 1/2$? By how many percent does half damping
    lower it? And what would it be if the orders and the position never varied, which no policy can beat?
""")

# %% [markdown] tags=["hint", "personal"]
# For each $g$, find $r = g/(2-g)$, then $v$ by [equation](#surprise), and then use
# [equation](#stock-variance). Remember the square root. For the last question, every order in
# [equation](#planned) is $\mu_D$, and each of the $L + 1$ periods adds one surprise and one demand.

# %% tags=["solution", "personal"]
from yieldbook.display import answer

risk, deviations = mine.cv**2, {}
for g in 1, 0.5:
    r = g / (2 - g)
    v = risk * (mine.mean**2 + r * mine.sd**2) / (1 - r * risk)
    bracket = mine.lead_time + 1 / (g * (2 - g))
    deviations[g] = ((mine.sd**2 + v) * bracket) ** 0.5
    say(f"""
        At $g = {g}$ we have $r = {r:.3g}$. So $v$ is {risk:.4g} × ({mine.mean**2} + {r:.3g} × {mine.sd**2}) /
        (1 − {r:.3g} × {risk:.4g}) = {v:.1f}. The second bracket is {mine.lead_time} + 1 / {g * (2 - g):g} =
        {bracket:.4g}. The variance is ({mine.sd**2} + {v:.1f}) × {bracket:.4g} = {deviations[g] ** 2:.0f},
        and its root is {deviations[g]:.1f}.
    """)
    answer(f"standard deviation at g = {g}, in units", deviations[g])

lowered = 100 * (1 - deviations[0.5] / deviations[1])
even = (mine.lead_time + 1) * (mine.sd**2 + risk * mine.mean**2)
say(f"""
    Half damping lowers it by 1 − {deviations[0.5]:.2f} / {deviations[1]:.2f} = {lowered:.1f}%. With even
    orders a surprise has the variance {risk:.4g} × {mine.mean**2} = {risk * mine.mean**2:.1f}. The stock's
    variance is then {mine.lead_time + 1} × ({mine.sd**2} + {risk * mine.mean**2:.1f}) = {even:.0f},
    and its root is {even**0.5:.1f}.
""")
answer("fall from half damping, in %", lowered, tolerance=0.05)
answer("standard deviation with even orders, in units", even**0.5)

# %% [markdown] tags=["exercise"]
# ### Exercise 3: A supplier who mostly fails
#
# An order arrives whole with probability 0.4, and is otherwise lost. Find the yield's squared CV. Below
# which damping $g$ does the stock have a finite variance under the linear rule? What does that say of
# the usual rule?

# %% [markdown] tags=["hint"]
# A yield that is 1 with probability $p$, and else 0, has the variance $p\,(1-p)$. Look at the denominator
# of [equation](#surprise).

# %% tags=["solution"]
from yieldbook.models import damped_variance

squared_cv = 0.4 * 0.6 / 0.4**2
limit = 2 / (1 + squared_cv)
failing = better_rule.Case(yield_model="all-or-nothing", yield_mean=0.4).line()
assert (
    damped_variance(failing, 0.99 * limit / 0.4)
    < damped_variance(failing, 1.01 * limit / 0.4)
    == np.inf
)
say(r"""
    The variance is finite while $r\,c_Z^2 < 1$, that is while $g < 2/(1 + c_Z^2)$. The usual rule is past
    that limit: on average, making up for one surprise causes a larger one. A real planner cannot order
    negative amounts, so the formula is only a warning for her, but it tells her to damp.
""")
answer("squared CV of the yield", squared_cv)
answer("largest damping", limit)

# %% [markdown] tags=["exercise"]
# ### Exercise 4: A better rule, or a sensor?
#
# The crystal plant, at a lead time of 10, uses OPT. A sensor would show each batch's yield after one
# period. By how many percent would it cut the cost if the plant keeps OPT? By how many would it cut the
# cost of a plant that uses the tuned rule? The last question is open: what else might a plant gain or
# lose by calmer orders, that this model leaves out?

# %% [markdown] tags=["hint"]
# `better_rule.Case(lead_time=10).line(informed=True)` is the plant with the sensor. Give it to
# `better_rule.rivals`, and evaluate each rule with `simulate` on another seed.

# %% tags=["solution"]
priced = {}
for informed in False, True:
    own = better_rule.Case(lead_time=10).line(informed)
    found = better_rule.rivals(own, 1, 19)
    priced["with sensor" if informed else "without"] = {
        name: simulate(own, policy=found[name], seed=2).cost(None, 1, 19).value
        for name in ("OPT", "tuned")
    }
priced = pd.DataFrame(priced)
worth = 100 * (1 - priced["with sensor"] / priced["without"])
assert 0 < worth["tuned"] < worth["OPT"]
show_table(priced, "Cost a period", ".1f")
answer("saving under OPT, in %", worth["OPT"], tolerance=0.03)
answer("saving under the tuned rule, in %", worth["tuned"], tolerance=0.03)

# %% [markdown] tags=["solution"]
# The sensor is worth less to the better planner: part of what it saved was the price of a poor rule. As
# for calm orders, think of overtime and of a furnace's capacity, which favour them. Then think of a
# fixed cost for each order, or of a demand that shifts for good, which a damped rule follows slowly.
