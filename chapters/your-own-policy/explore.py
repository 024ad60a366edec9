# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Score your own numbers
#
# How far from the best is the rule that you use? Give its numbers and your plant's below and run the
# notebook, or give them on the command line:
#
# ```
# yieldbook run your-own-policy -p damping 0.7 -p risk_weight 1
# ```
#
# The policy is the forecast rule of [the lesson](model). With a `persistence` of 0 it is the damped
# rule, and the defaults make it the usual rule. A period is: receive, order, meet demand. The yield has
# a beta distribution. To score a policy of another form, write it in Python as the lesson does.

# %% tags=["parameters"]
damping = 1
risk_weight = 0
persistence = 0
base_stock = None
demand_mean = 20
demand_cv = 0.2
demand_law = "auto"
yield_mean = 0.5
yield_cv = 0.3
yield_correlation = 0
lead_time = 5
holding_cost = 1
backorder_cost = 19
seed = 1

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from yieldbook.display import COLOURS, figure, report, say, show, show_table
from yieldbook.models import Estimate, Rule, compare, simulate, tune_rule
from yieldbook.models.bounds import lower_bound
from yieldbook.studies import your_own_policy

case = your_own_policy.Case(
    damping=damping,
    risk_weight=risk_weight,
    persistence=persistence,
    base_stock=base_stock,
    demand_mean=demand_mean,
    demand_cv=demand_cv,
    demand_law=demand_law,
    yield_mean=yield_mean,
    yield_cv=yield_cv,
    yield_correlation=yield_correlation,
    lead_time=lead_time,
    holding_cost=holding_cost,
    backorder_cost=backorder_cost,
    seed=seed,
)
line, unit_costs, yours = case.line(), (holding_cost, backorder_cost), case.policy()
damped, correlated = tune_rule(line, *unit_costs, seed=seed), bool(yield_correlation and yield_cv)
policies = {"your policy": yours}
if correlated:
    policies["forecast rule"] = your_own_policy.tune_forecast_rule(line, *unit_costs, seed=seed)

# As in the benchmark: the damped rule's cost, plus a paired difference, on fresh random numbers.
bound = None if correlated else lower_bound(line, *unit_costs, rule=damped, seed=seed + 1)
anchor = bound and bound.cost
anchor = anchor or simulate(line, 4_000_000, policy=damped, seed=seed + 1).cost(None, *unit_costs)
costs = {"damped rule": anchor}
for name, policy in policies.items():
    more = compare(line, policy, damped, *unit_costs, seed=seed + 2)
    error = np.hypot(anchor.standard_error, more.standard_error)
    costs[name] = Estimate(anchor.value + more.value, error)
policies["damped rule"] = damped

cost, rival = costs["your policy"], min(list(policies)[1:], key=lambda name: costs[name].value)
more = compare(line, yours, policies[rival], *unit_costs, seed=seed + 2)
gap = Estimate(*(100 * x / costs[rival].value for x in (more.value, more.standard_error)))
digits = f"z,.{max(2, 2 - int(np.log10(demand_mean * holding_cost)))}f"
if abs(gap.value) <= max(2 * gap.standard_error, 0.005):
    verdict = f"That is as good as the tuned {rival}, within noise."
else:
    side = "more" if gap.value > 0 else "less"
    verdict = f"That is **{abs(gap.value):.2f}% {side}** than the tuned {rival}."
bound_gap = bound and 100 * (cost.value / bound.value - 1)
if bound:
    verdict += (
        f" No policy can cost less than {bound.value:{digits}}, so yours is at most about "
        f"**{max(bound_gap, 0):.1f}%** above the optimum."
    )
else:
    verdict += " For correlated yields we have no useful lower bound."

# %% [markdown]
# ## The answer

# %%
say(f"Your policy costs **{cost:{digits}}** a period. {verdict}", box="answer")

# %% tags=["hide-input"]
fig, ax = figure(height=2.2)
means, errors = zip(*((own.value, own.standard_error) for own in costs.values()), strict=True)
ax.errorbar(means, list(costs), xerr=2 * np.array(errors), fmt="o", label="± 2 standard errors")
if bound:
    ax.axvline(bound.value, color=COLOURS[1], linestyle="--", label="lower bound")
ax.set(xlabel="cost a period", ylim=(-0.5, len(costs) - 0.5))
fig.legend(loc="outside upper center", ncols=2)
show(
    fig,
    "How far the policies are apart. The axis does not start at zero.",
    alt="A point for each policy's cost, with its margin of error, and any lower bound as a line.",
)


def numbers(rule: Rule) -> dict[str, float]:
    own = {name: getattr(rule, name, 0) for name in ("base_stock", "risk_weight", "persistence")}
    return {"damping": rule.factor * yield_mean} | own


table = pd.DataFrame({name: numbers(own) | {"cost": costs[name]} for name, own in policies.items()})
show_table(
    table.T.rename(columns=lambda name: name.replace("_", " ")),
    "Each policy's numbers, and its cost a period",
    {"damping": ".2f", "risk weight": "z.2f", "base stock": ",.5g", "cost": digits},
)
report(
    base_stock=yours.base_stock,
    cost=cost.value,
    standard_error=cost.standard_error,
    rival_cost=costs[rival].value,
    gap_percent=gap.value,
    lower_bound=bound and bound.value,
    bound_gap_percent=bound_gap,
)

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# The first three need only a calculator. Each has a hint, and a box that checks your number without
# showing the solution.

# %% [markdown] tags=["exercise"]
# ### Exercise 1: A claim in a manuscript
#
# A manuscript's policy costs 52.0 a period on an instance, and it reports its saving on MULT, which costs
# 80.0. The best cost known is 50.0, and the lower bound is 49.5. What saving does it report? By at least
# and at most how many percent does its policy cost more than the optimum?

# %% [markdown] tags=["hint"]
# A saving is a share of the rival's cost. For the rest use [equation](#gaps).

# %% tags=["solution"]
from yieldbook.display import answer

saving, least, most = 100 * (1 - 52 / 80), 100 * (52 / 50 - 1), 100 * (52 / 49.5 - 1)
assert 0 < least < most < saving
say("""
    The saving is 1 − 52/80. The optimum is at most 50.0 and at least 49.5, so the gaps are 52/50 − 1 and
    52/49.5 − 1. The policy is worse than one already known, however large its saving sounds.
""")
answer("reported saving, in %", saving)
answer("least gap, in %", least)
answer("largest gap, in %", most)

# %% [markdown] tags=["exercise", "personal"]
# ### Exercise 2: After a bad batch
#
# Each student has other numbers here. To get yours, put your name into the notebook's next cell.

# %% tags=["exercise", "personal", "hide-input"]
student = "your name"

from yieldbook.display import own_numbers, say

mine = own_numbers(
    student,
    mean=(0.7, 0.75, 0.8),
    last=(0.3, 0.35, 0.4, 0.45, 0.5),
    rho=(0.5, 0.6, 0.7, 0.8),
    stock=range(5, 21),
    older=range(20, 41, 2),
    newer=range(20, 41, 2),
    target=range(90, 121, 5),
)
say(f"""
    A plant has a lead time of 3 and a mean yield of {mine.mean}. Today's batch has arrived, with a yield
    of {mine.last}, and the stock is now {mine.stock}. An order of {mine.older} units is due in one period,
    and one of {mine.newer} in two. The forecast rule has $\\rho = {mine.rho}$, a base stock of
    {mine.target}, a damping of 1 and no risk weight. What position does it expect, and what does it
    order? What would the usual rule order, with the same base stock?
""")

# %% [markdown] tags=["hint", "personal"]
# Use [equation](#forecast) with $k = 1$ and $k = 2$ for the open orders, and with $k = 3$ for the new
# one. The order is the gap divided by its own forecast yield.

# %% tags=["solution", "personal"]
from yieldbook.display import answer

one, two, three = (mine.mean + mine.rho**k * (mine.last - mine.mean) for k in (1, 2, 3))
position = mine.stock + one * mine.older + two * mine.newer
plain = mine.stock + mine.mean * (mine.older + mine.newer)
say(f"""
    The forecasts are {one:.4f}, {two:.4f} and {three:.4f}. So the position is {mine.stock} +
    {one:.4f} × {mine.older} + {two:.4f} × {mine.newer} = {position:.2f}, and the order is
    ({mine.target} − {position:.2f}) / {three:.4f}. The usual rule counts both open orders at the mean
    yield. It sees a position of {plain:.2f}, and orders ({mine.target} − {plain:.2f}) / {mine.mean}.
""")
answer("forecast position, in units", position)
answer("order of the forecast rule, in units", (mine.target - position) / three)
answer("order of the usual rule, in units", (mine.target - plain) / mine.mean)

# %% [markdown] tags=["exercise"]
# ### Exercise 3: A pathwise gradient by hand
#
# A plant with no stock starts 40 units, once, for a demand of 20. A unit left over costs 1, and a unit
# short costs 9. In four simulated runs the yields are 0.4, 0.55, 0.6 and 0.7. What is the mean slope of
# the cost in the order? Where does one step of gradient descent lead, if it moves the order by 10 times
# that slope? Why would the method be blind to a fixed cost for placing an order?

# %% [markdown] tags=["hint"]
# In each run one more unit ordered gives $Z$ more good units. Is that run short, or has it stock left?

# %% tags=["solution"]
rates = np.array([0.4, 0.55, 0.6, 0.7])
slope = np.where(40 * rates > 20, rates, -9 * rates).mean()
at_40, at_41 = (np.maximum(q * rates - 20, 9 * (20 - q * rates)).mean() for q in (40, 41))
assert np.isclose(slope, at_41 - at_40)
say("""
    The first run is short, so its slope is −9 × 0.4. The others have stock left, with the slopes 0.55,
    0.6 and 0.7. The mean is negative, so the step raises the order. A fixed cost is a jump at an order of
    zero. Its slope is zero everywhere else, so no path ever shows it.
""")
answer("mean slope, in cost per unit", slope)
answer("order after the step, in units", 40 - 10 * slope)

# %% [markdown] tags=["exercise"]
# ### Exercise 4: Mend the rule for order costs
#
# In the instance `ours-order-cost/1/20/0.9` each order costs 20. Score this (s, S) policy on it: if the
# position is 10 or less, order the gap up to 24, divided by the mean yield, and otherwise nothing. How far
# above the optimum is it, and how far is the damped rule? The last question is open: can you get within
# 0.5%?

# %% [markdown] tags=["hint"]
# The instance is in `benchmark.instances("ours-order-cost")`, and `benchmark.rules(instance)` has its
# damped rule. Write the condition with `np.where`.

# %% tags=["solution"]
from yieldbook import benchmark
from yieldbook.models import State


def waiting(state: State) -> np.ndarray:
    return np.where(state.position <= 10, (24 - state.position) / 0.9, 0)


chosen = [x for x in benchmark.instances("ours-order-cost") if x.name.endswith("/1/20/0.9")]
waits = benchmark.score(lambda instance: waiting, chosen).iloc[0]
eager = benchmark.score(lambda instance: benchmark.rules(instance)["damped"], chosen).iloc[0]
assert waits.standard_error == 0 and 0 < waits.gap_percent < eager.gap_percent
answer("gap of the (s, S) policy, in %", waits.gap_percent, tolerance=0.03)
answer("gap of the damped rule, in %", eager.gap_percent, tolerance=0.03)

# %% [markdown] tags=["solution"]
# The damped rule pays for an order in nearly every period, and the (s, S) policy in about one of three.
# To do better, try other levels, and let the reorder point rise with `state.position_sd`: a large
# order may be lost whole. `solve(instance.pipeline)`, from `yieldbook.models.pipeline`, shows the optimum.
