# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own policy: write it, score it, train one
#
# A planner has an idea. The textbook sets her safety stock as if every unit that she starts were good,
# and she keeps running short. Why not simply hold half as much again? A colleague has a grander one:
# let a neural network decide. Each could pick a plant, simulate it, and report a saving. But a saving
# on which rival, and on a plant chosen by whom? And how much was there to save at all?
#
# A *benchmark* settles the first two questions. It is a fixed list of problems, called *instances*, with
# the costs of the known policies. A *lower bound* settles the third: it is a cost that no policy can
# beat. This chapter's benchmark has the instances of the two theses behind this book, each with a bound.
#
# You will learn to score a policy of your own, to train a network by pathwise gradients, and to find
# the assumption on which a good rule depends. You need [the damped rule](../better-rule/model), and a
# little numpy.
#
# ## A policy in five lines
#
# A *policy* is a function from the *state*, which is what the planner knows, to her order. The
# textbook's policy is MULT. It orders the gap from the inventory position $X$ up to a base stock $S$,
# times the inflation factor $F$. With a lead time of $L$, the base stock covers $L + 1$ demands of
# mean $\mu_D$ and standard deviation $\sigma_D$. Our planner multiplies its safety stock by 1.5:
#
# $$ S = (L+1)\,\mu_D + 1.5\,z\,\sigma_D\sqrt{L+1}. \tag{padded} $$
#
# The safety factor $z$ is the standard normal quantile at the *critical ratio* $b/(b+h)$, where $h$ is
# the cost of a unit in stock and $b$ that of a backorder. Take $L = 3$, a demand of 20 ± 4 and a ratio
# of 0.95, so that $z = 1.645$. Then $S$ is 80 + 1.5 × 13.2, or about 100 units.
#
# The numbers differ from plant to plant. So we hand in a function that takes an instance, and returns
# the policy for it. The cell below is a whole program. It scores her idea on the instances of
# [Dettenbach's](#cite:dettenbach-2015) Table 3-5 that have a lead time of 5. Leave out `chosen` in the
# last line, and it scores every instance of the benchmark, in a few minutes.

# %%
import numpy as np
from scipy.stats import norm

from yieldbook import benchmark


def mine(instance):
    line, periods = instance.line, instance.lead_time + 1
    safety = norm.ppf(instance.critical_ratio) * line.demand.sd * periods**0.5
    level = periods * line.demand.mean + 1.5 * safety
    return lambda state: line.inflation_factor * np.maximum(level - state.position, 0)


chosen = [each for each in benchmark.instances("dettenbach-3-5") if each.lead_time == 5]
table = benchmark.score(mine, chosen)

# %% [markdown]
# The policy acts on many simulated runs at once, so `state.position` is an array. That is why it says
# `np.maximum` and not `max`. A state also has `stock`, `open_orders`, `position_sd` and `last_yield`:
# see [the library](../library).
#
# ## Reading the table
#
# `table` is a pandas DataFrame with a row for each instance. Here are four, which differ only in the
# yield's coefficient of variation (CV). A name lists the demand's CV, the yield's CV, the lead time and
# the critical ratio.

# %% tags=["hide-input"]
# The open cells leave out type annotations, as a reader would.
# ruff: noqa: ANN001, ANN201, ANN202
from dataclasses import replace

import pandas as pd

from yieldbook.chapters.your_own_policy import reference
from yieldbook.display import finding, say, show_table, sliders
from yieldbook.ledger import stored
from yieldbook.models import Estimate, compare, tune_rule

known = benchmark.references()
rows = table.set_index("instance").loc[[f"dettenbach-3-5/0.2/0.{k}/5/0.95" for k in (1, 2, 3, 4)]]
show_table(
    rows.drop(columns="set").rename(index=lambda name: name.partition("/")[2]).T,
    "Four rows of the table, turned on their side. All but the gaps are costs a period.",
    ".2f",
)
calm, wild = rows.iloc[0], rows.iloc[-1]
assert calm.cost > calm.MULT and wild.OPT < wild.cost < wild.MULT
say(f"""
    Read the last column. Her policy costs {wild.cost:.1f} a period, and MULT costs {wild.MULT:.1f}. She
    could report a saving of {1 - wild.cost / wild.MULT:.0%}. But MULT is a weak rival. OPT, the thesis's
    better rule, costs {wild.OPT:.1f}. The *usual* rule, which is MULT with the best base stock, costs
    {wild.usual:.1f}. And the best policy known costs {wild.best_known:.1f}, so her *gap* is
    {wild.gap_percent:.0f}%. In the first column the yield is nearly sure, and her extra stock does harm.
    One multiplier cannot suit both plants, as a single test case would never have shown.
""")

# %% [markdown]
# The unknown optimum $C^*$ lies between the lower bound and the best cost known. So a policy that costs
# $C$ has two gaps, and the truth is between them:
#
# $$ \frac{C}{\text{best known}} \le \frac{C}{C^*} \le \frac{C}{\text{lower bound}}. \tag{gaps} $$
#
# The table gives both, in percent. The second, the *optimality gap*, is a certificate: whatever is
# invented later will save no more than that. Where the case is small, dynamic programming gives $C^*$
# and your policy's cost exactly, and the standard error is 0. Elsewhere the bound comes from
# [an information relaxation](../better-rule/bound), and three habits keep the simulation fair.
#
# 1. **Common random numbers.** Your policy and the published rules meet the same demands and yields, so
#    a difference in cost comes from the policies.
# 2. **A control variate.** The damped rule runs on these numbers too, and its true cost is known closely.
#    If it comes out 0.3 too high, the run was unlucky, and 0.3 is taken off your cost as well.
# 3. **Separate seeds.** A policy looks too good on the random numbers that tuned it. So tune on any seed
#    below a billion, as with `score(mine, chosen, seed=1)`. Without a seed, `score` uses others.
#
# For a paper, `table.to_csv("scores.csv")` and `table.to_latex(escape=True)` do the rest. The chart
# shows the certificates of the known rules. Raise the ratio and the lead time, and see how far apart
# the rules are once the yield is erratic.

# %% tags=["hide-input"]
large = known.query("set == 'dettenbach-3-5' and demand_cv == 0.2")
names = {"yield_cv": "yield CV", "lead_time": "lead time", "ratio": "critical ratio"}
gaps = 100 * (large[["OPT", "usual", "damped"]].div(large.lower_bound, axis=0) - 1)
sliders(
    gaps.join(large[list(names)].rename(columns=names)).melt(
        list(names.values()), var_name="rule", value_name="cost above the lower bound (%)"
    ),
    "The linear rules drift away from the bound as the yield varies more. The damped rule stays near it.",
    x="yield CV",
    y="cost above the lower bound (%)",
    by="rule",
    start={"lead time": 5, "critical ratio": 0.95},
    alt="Cost above the lower bound against the yield's CV. The lines of OPT and the usual rule rise, "
    "and that of the damped rule stays near zero.",
)

# %% [markdown]
# ## Training a network
#
# Now for the colleague's idea, on the plant of the table's last column. Its state $x$ is six numbers:
# the net stock $I$ and the five open orders, oldest first. The mean yield is 0.5, so the position counts
# each at half, and a typical order is 40. We start from the usual rule, and let a
# *neural network* add a correction. The network forms 16 weighted sums of the state, bends each with
# the function tanh, and adds them up with further weights. It knows nothing of damping or risk.

# %%
instance = next(each for each in chosen if each.name.endswith("/0.2/0.4/5/0.95"))
line, usual = instance.line, benchmark.rules(instance)["usual"]
typical = np.array([20.0, 40, 40, 40, 40, 40])
in_position = np.array([1, 0.5, 0.5, 0.5, 0.5, 0.5])


def network(x: np.ndarray, weights: list) -> tuple:
    first, shift, second, direct, level = weights
    inputs = (x - typical) / 20  # numbers near 1 train best
    hidden = np.tanh(inputs @ first + shift)
    correction = 20 * (hidden @ second + inputs @ direct + level)
    order = usual.factor * (usual.base_stock - x @ in_position) + correction
    return np.maximum(order, 0), inputs, hidden


# %% [markdown]
# To improve the weights we need the slope of the cost in each. Draw the demands and yields first, and
# hold them fixed. The cost of the run is then an ordinary function of the weights, and the chain rule
# gives its slope: the *pathwise gradient*. Its mean is the slope of the mean cost.
#
# Follow one extra unit ordered in period $t$. In period $t + L$ it adds its yield $Z$ to the stock,
# which costs $hZ$ if the stock is positive and saves $bZ$ if it is not. With $Z = 0.6$, $h = 1$ and
# $b = 19$, that is 0.6 more or 11.4 less. The unit also changes later states, and so later orders. To
# count all this at once, go backwards in time. Let $a_t$ be the slope of all cost from period $t$ on
# in the state $x_t$, and $c$ the cost of one period's closing stock. Then
#
# $$ a_t = \big(c'(x_{t+1}) + a_{t+1}\big)\,\frac{\mathrm{d}x_{t+1}}{\mathrm{d}x_t}. \tag{backwards} $$
#
# Here $a_t$ and $c'$ are rows of six slopes, and $a$, which the code calls `later`, is zero after the last
# period. The last factor is a 6 × 6 matrix, and includes the policy's response. A weight's slope is then
# a sum over the periods: the cost's slope in the order, times the order's slope in that weight.
# This is *backpropagation through time*. Libraries
# such as PyTorch do it for you, but here it takes only a few lines.


# %%
def gradient(x: np.ndarray, demands: np.ndarray, yields: np.ndarray, weights: list) -> tuple:
    """Run forwards and then backwards. Return the last state, the cost, and its slopes."""
    first, _, second, direct, _ = weights
    h, b, cost, tape = instance.holding_cost, instance.backorder_cost, 0, []
    for demand, rate in zip(demands, yields, strict=True):
        order, inputs, hidden = network(x, weights)
        stock = x[:, 0] + rate * x[:, 1] - demand
        x = np.column_stack([stock, x[:, 2:], order])
        cost += np.maximum(h * stock, -b * stock).sum()
        tape.append((stock, order, rate, inputs, hidden))

    later, slopes = np.zeros_like(x), [0] * len(weights)
    for stock, order, rate, inputs, hidden in reversed(tape):
        by_stock = later[:, 0] + np.where(stock > 0, h, -b)
        by_order = later[:, -1] * (order > 0)
        by_sums = np.outer(by_order, second) * (1 - hidden**2)
        parts = (
            inputs.T @ by_sums,
            by_sums.sum(0),
            by_order @ hidden,
            by_order @ inputs,
            by_order.sum(),
        )
        slopes = [slope + 20 * part for slope, part in zip(slopes, parts, strict=True)]
        later = np.column_stack([by_stock, rate * by_stock, later[:, 1:-1]])
        later += by_sums @ first.T + np.outer(by_order, direct - usual.factor * in_position)
    return x, cost, slopes


# %% [markdown]
# Training is *stochastic gradient descent*. Run 256 plants for 40 periods, move each weight a little
# against its slope, and go on from where the plants stand. We use the common variant *Adam*, which
# divides a running mean of each slope by its running size, so that one step length suits all weights.

# %%
rng = np.random.default_rng(1)
weights = [rng.normal(0, 0.3, (6, 16)), rng.normal(0, 0.5, 16), *map(np.zeros, (16, 6, 1))]
x, means, squares, steps = np.tile(typical, (256, 1)), [0] * 5, [0] * 5, 300
for step in range(1, steps + 1):
    draws = [
        law.sample(rng, 40 * 256).reshape(40, 256) for law in (line.demand, line.yield_model[0])
    ]
    x, _, slopes = gradient(x, *draws, weights)
    for i, slope in enumerate(slopes):
        means[i], squares[i] = 0.9 * means[i] + 0.1 * slope, 0.99 * squares[i] + 0.01 * slope**2
        size = np.sqrt(squares[i] / (1 - 0.99**step)) + 1e-9
        weights[i] -= 0.02 * (1 - step / steps) * means[i] / (1 - 0.9**step) / size


def learned(state) -> np.ndarray:
    return network(np.stack([state.stock, *state.open_orders], axis=-1), weights)[0]


result = benchmark.score(lambda instance: learned, [instance], periods=1_000_000).iloc[0]

# %% tags=["hide-input"]
# The slope along a random direction, against a difference of two costs.
direction = [rng.normal(size=own.shape) for own in weights]
up, down = (
    gradient(x, *draws, [w + move * d for w, d in zip(weights, direction, strict=True)])[1]
    for move in (1e-8, -1e-8)
)
slopes = gradient(x, *draws, weights)[2]
along = sum((slope * d).sum() for slope, d in zip(slopes, direction, strict=True))
assert np.isclose(along, (up - down) / 2e-8, rtol=1e-3)

row, agent = known.loc[instance.name], stored("your-own-policy", "ppo").iloc[0]
costs = pd.Series(
    {
        "usual rule": row.usual,
        "network": result.cost,
        "damped rule": row.damped,
        "lower bound": row.lower_bound,
    }
)
above = 100 * (costs / row.lower_bound - 1)
more = compare(line, learned, benchmark.rules(instance)["damped"], 1, 19, periods=1_000_000, seed=2)
more = Estimate(100 * more.value / row.damped, 100 * more.standard_error / row.damped)
assert above["usual rule"] > 2 and 0 < above["network"] < 1 and abs(more.value) < 0.2
show_table(
    pd.DataFrame({"cost a period": costs, "% above the bound": above}),
    "A few seconds of training take the network about as far as the damped rule.",
    ".2f",
)
say(
    f"""
    A folded check confirms the gradient against a difference of two costs. The network's
    {sum(own.size for own in weights)} weights have closed most of the usual rule's gap. Its cost less
    that of the damped rule, which has three numbers, is {more:+.2f}%. Should we try a larger network,
    or train for a night? The bound says that no effort can save more than {above["network"]:.1f}%.
""".replace("± +", "± ")
)

# %% [markdown]
# ### Without a model
#
# Pathwise gradients need the plant's equations, and a cost that changes smoothly with the order.
# *Reinforcement learning* needs neither. It tries random changes to its orders, and sees what they earn.
# Its libraries expect a *Gymnasium environment*, and with the extra `gym` installed any line is one:
#
# ```python
# import gymnasium
# import yieldbook.gym
#
# env = gymnasium.make("yieldbook/Line-v0", line=line, holding_cost=1, backorder_cost=19)
# observation, info = env.reset(seed=1)
# observation, reward, ended, cut_off, info = env.step([40.0])
# ```

# %% tags=["remove-input"]
assert agent.instance == instance.name and agent.gap_percent > more.value
say(f"""
    We trained Stable-Baselines3's *proximal policy optimisation* (PPO) on this plant once, from scratch
    and without tuning its settings, and stored the result. After {agent.steps:,} periods and
    {agent.seconds:.0f} seconds it cost {agent.gap_percent:.1f}% more than the best policy known. Longer
    training may well do better. But a method that must discover how orders turn into stock pays for it.
""")

# %% [markdown]
# ## Change an assumption
#
# If so little is left to gain, the open problems must lie where the theses' assumptions fail. One is
# that yields are independent. In a real plant a worn tool or a poor lot of material spoils several
# batches in a row. The set `ours-correlated` has such yields: each keeps about the share $\rho$ of the
# last one's distance from the mean, as in an *autoregressive* series.
#
# That hurts twice. Bad batches come together, so the stock varies more. And the position is wrong: it
# counts each open order at the mean yield $\mu_Z$, although the last yield $Z_0$ says otherwise. The mend
# is to forecast. For the order that arrives $k$ periods from now, expect the yield
#
# $$ \hat Z_k = \mu_Z + \rho^k\,(Z_0 - \mu_Z). \tag{forecast} $$
#
# With $\mu_Z = 0.5$, $\rho = 0.6$ and a last yield of 0.3, the next three forecasts are 0.38, 0.428 and
# 0.457. The *forecast rule* is the damped rule with these in place of $\mu_Z$, both in the position and
# in the inflation factor. On these lines the period's batch is received before the order, so $L - 1$
# orders are open, and today's is the $L$-th to arrive. As a rival, `unaware` copies the line without
# its correlation, and has `tune_rule` set the damped rule for that.


# %%
def forecasting(instance):
    tuned = benchmark.references(instance.set).loc[instance.name]
    mean, rho = instance.yield_mean, instance.line.yield_correlation

    def policy(state):
        ahead = range(1, instance.lead_time + 1)
        *coming, own = (mean + rho**k * (state.last_yield - mean) for k in ahead)
        position = state.stock + sum(z * q for z, q in zip(coming, state.open_orders, strict=True))
        target = tuned.forecast_base_stock + tuned.forecast_risk_weight * state.position_sd
        damping = tuned.forecast_factor * instance.yield_mean
        return damping * np.maximum(target - position, 0) / own

    return policy


def unaware(instance):
    independent = replace(instance.line, yield_correlation=0)
    return tune_rule(independent, instance.holding_cost, instance.backorder_cost)


streaky = [each for each in benchmark.instances("ours-correlated") if each.lead_time == 5]
mended, ignored = (benchmark.score(policy, streaky) for policy in (forecasting, unaware))

# %% tags=["hide-input"]
correlated = known.query("set == 'ours-correlated'")
own = correlated.loc[mended.instance]
assert np.allclose(mended.cost, own.forecast)
costs = pd.DataFrame(
    {
        "damped, tuned for independent yields": ignored.cost.to_numpy(),
        "damped, tuned anew": own.damped.to_numpy(),
        "forecast rule": mended.cost.to_numpy(),
    },
    index=pd.Index(own.yield_correlation, name="correlation"),
)
assert (costs.diff(axis=1).iloc[:, 1:] < 0).all().all()
show_table(costs, "Cost a period under correlated yields, at a lead time of 5", ".1f")
loss, middle = 100 * (correlated.damped / correlated.forecast - 1), costs.loc[0.6]
say(f"""
    At $\\rho = 0.6$, the rule that was nearly optimal costs {middle.iloc[0] / middle.iloc[2] - 1:.0%} more
    than the forecast rule. Tuning its three numbers anew recovers most of that, but leaves
    {middle.iloc[1] / middle.iloc[2] - 1:.1%}: no choice of them can use the last yield. Over the set's
    {len(loss)} instances that remainder runs from {loss.min():.1f} to {loss.max():.1f}%. Here we have no
    good bound, so a better policy may be waiting for you.
""")

# %% [markdown]
# ## All policies on all sets
#
# The sets named for Dettenbach are the cases of his Tables 3-4 and 3-5. In the *informed* ones a yield
# is seen after one period, and not only on arrival. `sonntag-2` has the skewed yields of
# [Sonntag's](#cite:sonntag-2017) chapter 2, without her rounding to whole units, and `sonntag-5-rework`
# the cases of her chapter 5. The three last sets are ours. A dash means that a rule is not made for a set.

# %% tags=["hide-input"]
scores = stored("your-own-policy", "scores").set_index("instance")
assert np.allclose(scores.cost[table.instance], table.cost, rtol=1e-6)
labels = {
    "mine": "five lines",
    "MULT": "MULT",
    "OPT": "OPT",
    "usual": "usual",
    "normal_fit": "normal fit",
    "skew_normal_fit": "skew normal fit",
    "gev_fit": "GEV fit",
    "steady_state": "steady state",
    "MULT_sS": "MULT with (s, S)",
    "damped": "damped",
    "forecast": "forecast",
}
every = known.assign(mine=scores.cost)[list(labels)].rename(columns=labels)
means = (100 * (every.div(known.best_known, axis=0) - 1)).groupby(known.set, sort=False).mean()
short = "3-4, 3-4 inf., 3-5, 3-5 inf., ch. 2, rework, lost sales, order cost, corr."
show_table(
    means.T.set_axis(short.split(", "), axis=1),
    "Mean cost above the best known, in percent. The next table names the sets in full.",
    "z.1f",
)
room = 100 * (known.best_known / known.lower_bound - 1)
bounds = room.groupby(known.set, sort=False).agg(instances="size", mean="mean", largest="max")
bounds["bound"] = known.groupby("set").bound.agg(lambda kinds: kinds.mode()[0])
show_table(
    bounds,
    "What may be left to gain: the best known cost above the lower bound, in percent",
    {"mean": "z.2f", "largest": "z.2f"},
)

# A sample is tuned, evaluated and bounded again.
again = pd.DataFrame(reference.row(benchmark.instances(name)[5]) for name in benchmark.SETS[:6])
again = again.set_index("instance")[["lower_bound", "best_known", "MULT", "OPT", "usual", "damped"]]
drift = (again / known.loc[again.index, again.columns] - 1).abs().max().max()
assert drift < 0.003

bounded = ~known.set.str.contains("rework|ours")
weakest = known.loc[room[bounded].idxmax()]
assert means.damped["ours-order-cost"] > 3 * means["MULT with (s, S)"]["ours-order-cost"]
assert means.damped["ours-lost-sales"] < 1 and weakest.yield_cv == known.yield_cv.max()
say(f"""
    The damped rule also breaks under a cost for each order, since it orders in nearly every period.
    There the old (s, S) rule, which waits until the gap is large, is on average
    {means["MULT with (s, S)"]["ours-order-cost"]:.1f}% above the optimum. Lost sales trouble the
    damped rule far less.

    With rework or correlated yields, the only bound is the cost under a sure yield, which says little.
    Among the other published instances the bound is weakest where the yield varies most: at a CV of
    {weakest.yield_cv:g} and a ratio of {weakest.ratio:g}, it leaves {room[bounded].max():.1f}% open.

    These tables come from stored runs. This build computed {len(again)} of the instances again from the
    start, and no cost or bound moved by more than {100 * drift:.2f}%.
""")
finding(f"""
    On the {bounded.sum():,} published instances without rework, the best known policy is within
    {room[bounded].mean():.2f}% of a lower bound on average, and {(room[bounded] < 1).mean():.0%} are within
    1%. There is more room under correlated yields: in the median case the damped rule costs
    {loss.median():.0f}% more than a rule that forecasts them, and at most {loss.max():.0f}%.
""")

# %% [markdown] tags=["summary"]
# ## Summary
#
# - A policy is a function from the state to an order. Score it on instances that you did not choose,
#   and on random numbers that did not tune it.
# - Its distance from the optimum lies between two gaps, [equation](#gaps). Look at the bound before
#   you spend effort.
# - With the random numbers held fixed, the chain rule gives the slope of the cost in every weight of a
#   network, [equation](#backwards). That trains it in seconds.
# - A rule is near the optimum only under its assumptions. If yields are correlated, forecast them by
#   [equation](#forecast).
#
# Next, [try your own numbers and the exercises](explore).
#
# **Where to read on.** [Alvo, Russo, Kanoria and Lee](https://arxiv.org/abs/2306.11246) train networks
# by pathwise gradients for whole supply chains.
# [Gijsbrechts and others (2022)](https://doi.org/10.1287/msom.2021.1064) try reinforcement learning on
# three other inventory problems. [Zipkin (2008)](https://doi.org/10.1287/opre.1070.0471) gives the usual
# test bed for lost sales, from which our set takes its demand.
