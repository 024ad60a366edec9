# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Yield models: how much to start?
#
# A plant sells about 20 units a day. On average, four in five of the units that it starts come out
# good. So it should start 25 a day, and keep a little stock for busy days. Or should it?
#
# That depends on *how* the fifth unit is lost. A plant that loses a unit here and there needs
# little extra stock. One that loses every fifth batch needs a great deal. The share of production
# that comes out good is called the *yield*, and this book is about planning when it is random.
#
# You will learn to choose a stock level by its cost, to describe a random yield, to order by a
# simple rule, and to tune that rule by simulation. The later chapters build on all four. You need
# means, variances, the normal distribution and derivatives, but no inventory theory. We draw on the
# opening chapters of [Sonntag (2017)](#cite:sonntag-2017) and
# [Dettenbach (2015)](#cite:dettenbach-2015).
#
# ## The plant
#
# The plant makes one product. Time passes in *periods*, such as days, which we number by $t$. The
# units that it starts in one period are a *batch*, also called an *order*. A customer who finds the
# shelf empty waits, and is served from a later batch. Each unit of waiting demand is a *backorder*.
#
# One number describes both the shelf and the queue. The *net stock* is the units on the shelf less
# the backorders. A net stock of 5 means five units on the shelf, and one of $-3$ means an empty
# shelf and three backorders. We write $I_t$ for the net stock at the end of period $t$.
#
# For now, production takes no time. Four things happen in each period, in this order.
#
# 1. We look at the net stock, and start a batch of $Q_t$ units.
# 2. The batch arrives. Its defects are thrown away, and its *good output* $Y(Q_t)$ joins the stock.
# 3. Customers ask for $D_t$ units. This *demand* is random, and independent of everything else.
# 4. We pay a *holding cost* $h$ for each unit left on the shelf, and a *backorder cost* $b$ for each
#    backorder.
#
# So the stock rises by the good output and falls by the demand:
#
# $$ I_t = I_{t-1} + Y(Q_t) - D_t. \tag{balance} $$
#
# Write $x^+$ for $\max(x, 0)$. Then $I_t^+$ units are on the shelf, and $(-I_t)^+$ are backordered.
# The period costs $h I_t^+ + b\,(-I_t)^+$, and we want the mean of that cost to be small.

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
import pandas as pd
import sympy as sp
from scipy import optimize, special, stats

from yieldbook import models
from yieldbook.display import COLOURS, figure, say, show, show_table, sliders
from yieldbook.models import Estimate
from yieldbook.studies import yield_models

plant = yield_models.Case(
    demand_mean=20, demand_cv=0.2, yield_mean=0.8, yield_cv=0.2, holding_cost=1, backorder_cost=19
)
h, b, demand = plant.holding_cost, plant.backorder_cost, plant.demand
rng = np.random.default_rng(1)

opening, good, asked = 5, 18, 26
closing = opening + good - asked
assert closing < 0
say(rf"""
    One synthetic plant serves as our example throughout. It has $h = {h:g}$ and $b = {b:g}$. Suppose
    that it opens with {opening} units, its batch gives {good} good ones, and customers ask for
    {asked}. It ends with a net stock of ${opening} + {good} - {asked} = {closing}$, and pays
    {-closing} × {b:g} = {-closing * b:g}.

    Its demand is normal, with a mean $\mu_D = {demand.mean:g}$ and a standard deviation
    $\sigma_D = {demand.sd:g}$. A standard deviation divided by its mean is a *coefficient of
    variation*, or CV. The CV of demand is $c_D = {plant.demand_cv}$.
""")

# %% [markdown]
# Why do we count no cost of production? Every customer is served in the end, so in the long run
# the good output equals the demand, however we order. A price on good units would add the same to
# every plan, and could not change which is best. Nor could a price on units started, so long as
# the mean share that is good does not depend on the batch.
#
# ## Perfect yield: the newsvendor
#
# Begin with a plant that has no defects, and with a single period. We can then choose exactly how
# many units $y$ are in stock when the customers come. Too many cost $h$ each, and too few cost $b$
# each. This is the *newsvendor's problem*, after a seller who must buy the day's papers before she
# knows how many she can sell. With $\operatorname{E}$ for the mean, the period's mean cost is
#
# $$ \begin{aligned}
# G(y) = {} & h\operatorname{E}[(y - D)^+] \\
#           & + b\operatorname{E}[(D - y)^+].
# \end{aligned} \tag{period-cost} $$
#
# To find the best $y$, ask what one more unit would do.
#
# 1. With probability $P(D \le y)$ we had enough already. The unit is left over, and costs $h$.
# 2. With probability $1 - P(D \le y)$ we were short. The unit prevents a backorder, and saves $b$.
#
# The slope of $G$ is that mean cost less that mean saving:
#
# $$ G'(y) = (h + b)\,P(D \le y) - b. \tag{slope} $$
#
# The slope rises with $y$, from $-b$ to $h$. A function whose slope rises is *convex*: it is shaped
# like a bowl, and is least where its slope is zero.

# %% [markdown] tags=["result"]
# **Result {newsvendor-level}.** With perfect yield, the best stock to have before demand is the
# *newsvendor's level* $S_0$, at which
#
# $$ P(D \le S_0) = \frac{b}{b+h}. \tag{newsvendor} $$
#
# The fraction on the right is called the *critical ratio*.

# %% [markdown]
# The level below which a random quantity falls with a given probability is its *quantile* at that
# probability. So $S_0$ is the quantile of demand at the critical ratio. For normal demand, look up
# the same quantile of the standard normal distribution, and call it the *safety factor* $z$. Then
#
# $$ S_0 = \mu_D + z\,\sigma_D. \tag{normal-level} $$
#
# The first term covers the mean demand. The second is the *safety stock*, which is the net stock
# that is left, on average, at the end of the period.

# %% tags=["hide-input"]
ratio, level = b / (b + h), plant.newsvendor_level
z = stats.norm.ppf(ratio)
assert np.isclose(level, demand.mean + z * demand.sd)
tried = np.array([20, 24, level, 30, 34])
prices = pd.DataFrame(
    {"chance of no backorder": demand.cdf(tried), "cost": yield_models.period_cost(plant, tried)},
    index=pd.Index([f"{y:.1f}" for y in tried], name="stock y"),
)
assert prices.cost.argmin() == 2 and prices.cost.iloc[0] > 2 * prices.cost.iloc[-1]
say(rf"""
    Our plant's critical ratio is {b:g} / {b + h:g} = {ratio}, so it should end {ratio:.0%} of its
    periods with no backorder. A table of the normal distribution gives $z = {z:.3f}$. So $S_0$ is
    {demand.mean:g} + {z:.3f} × {demand.sd:g} = {level:.1f} units, of which {z * demand.sd:.1f} are
    safety stock. Missing that level from below costs much more than missing it from above, as the
    table shows. Its costs are [equation](#period-cost), integrated over the normal density.
""")
show_table(
    prices, "A period's mean cost with perfect yield", {prices.columns[0]: ".1%", "cost": ".2f"}
)

# %% [markdown]
# If we open with a net stock $I$, we order $(S_0 - I)^+$: what is missing, or nothing if we have
# enough. This is an *order-up-to* or *base-stock* policy. (A *policy* says what to order in every
# situation.) It is best for many periods too. Demand leaves us below $S_0$, and the next order
# brings us back, so every period can have the least possible cost.
#
# ## Ways to lose units
#
# Now let some units fail. A *yield model* gives the distribution of the good output $Y(Q)$ for every
# batch $Q$. To choose one, ask what the failures have in common. Here are four answers.
#
# **Binomial yield: nothing.** Each unit is good with probability $p$, whatever happens to the
# others. Think of hidden cavities in castings. One unit's output is 1 or 0, with the variance
# $p(1-p)$. Variances of independent terms add, so a batch has $Q$ times that variance.
#
# **Proportional yield: the batch's conditions.** The wafers in a furnace share its temperature, so
# they do well or badly together. One random share $Z$ of the whole batch is good:
#
# $$ Y(Q) = Z\,Q. \tag{proportional} $$
#
# We call $Z$ the *yield rate*, and write $\mu_Z$, $\sigma_Z$ and $c_Z$ for its mean, standard
# deviation and CV. Each batch draws a new rate. Multiplying $Z$ by $Q$ multiplies its variance by
# $Q^2$. Most of this book uses this model, and gives $Z$ a *beta distribution*: a family that lies
# between 0 and 1, and is fixed by its mean and variance.
#
# **All-or-nothing yield: their whole fate.** A flood takes the entire shipment, or none of it. This
# is the extreme of proportional yield, in which $Z$ is 1 with probability $p$, and otherwise 0.
#
# **Additive yield: a cause that ignores the batch.** A thief takes what one person can carry,
# however large the delivery. A random number $N$ of units goes missing, with the mean $\mu_N$ and
# the standard deviation $\sigma_N$, and $Y(Q) = Q - N$.
#
# | model | mean of $Y(Q)$ | variance of $Y(Q)$ |
# |---|---|---|
# | binomial | $pQ$ | $p(1-p)\,Q$ |
# | proportional | $\mu_Z Q$ | $\sigma_Z^2\,Q^2$ |
# | all or nothing | $pQ$ | $p(1-p)\,Q^2$ |
# | additive | $Q - \mu_N$ | $\sigma_N^2$ |

# %% tags=["hide-input"]
names = ["binomial", "proportional", "all-or-nothing", "additive", "random-capacity"]
names += ["interrupted-geometric", "decreasing", "increasing"]
fitted = {name: replace(plant, yield_model=name).model for name in names}
assert all(np.isclose(model.mean(25), 20) for model in fitted.values())
assert np.allclose(
    [fitted[name].variance(25) for name in ("proportional", "additive", names[4], *names[6:])], 16
)
rate, loss = plant.model.rate, fitted["additive"].loss
sd = {name: np.sqrt(fitted[name].variance([25, 100])) for name in names[:4]}
say(rf"""
    Our plant has proportional yield, with $\mu_Z = {rate.mean:g}$ and $\sigma_Z = {rate.sd:g}$. A
    batch of 25 gives {25 * rate.mean:g} good units on average, with a standard deviation of
    {rate.sd:g} × 25 = {sd["proportional"][0]:.0f}. The other models can give the same mean. With
    $p = {rate.mean:g}$, the standard deviation is only {sd["binomial"][0]:.0f} under binomial yield,
    but {sd["all-or-nothing"][0]:.0f} under all-or-nothing yield. An additive loss with
    $\mu_N = {loss.mean:.0f}$ and $\sigma_N = {loss.sd:.0f}$ matches our plant in both mean and
    spread, but only at this batch size, as [Figure](#spread) shows.
""")

fig, ax = figure()
sizes = np.arange(1, 101)
for name, style in ("proportional", "-"), ("additive", "--"), ("binomial", ":"):
    ax.plot(sizes, np.sqrt(fitted[name].variance(sizes)), style, label=name)
ax.set(xlabel="batch (units started)", ylabel="standard deviation of output (units)")
ax.legend()
show(
    fig,
    "Four times the batch has four times the spread under proportional yield, twice the spread under "
    "binomial yield, and the same under additive yield. (A small batch cannot lose more than it "
    "has, which bends the additive curve on the left.)",
    alt="Standard deviation against batch: a straight line for proportional yield, a square root "
    "for binomial yield, and a curve that levels off for additive yield.",
    anchor="spread",
)

# %% [markdown]
# ## One period with a random yield
#
# With perfect yield, $S_0$ had two jobs. It was the *threshold*, the stock below which we order at
# all. It was also the level that we order *up to*. We now ask what becomes of each.
#
# ### Additive yield: a second demand
#
# This is the easy case. From an opening stock $I$, the period ends with $I + Q - (D + N)$. The loss
# takes units away just as a customer does. So we are newsvendors again, and face the demand $D + N$.
# Means add, and so do the variances, since $D$ and $N$ are independent. A loss cannot be negative, so
# it is normal only as an approximation. If we take both as normal,
# [equation](#normal-level) tells us to order up to
#
# $$ \begin{aligned}
# I + Q = {} & \mu_D + \mu_N \\
#            & + z\sqrt{\sigma_D^2 + \sigma_N^2}.
# \end{aligned} \tag{additive-level} $$

# %% tags=["hide-input"]
normal_loss = models.Normal(25 - plant.model.mean(25), 25 * rate.sd)
both_sd = np.hypot(demand.sd, normal_loss.sd)
additive_level = demand.mean + normal_loss.mean + z * both_sd
needed = demand.sample(rng, 200_000) + normal_loss.sample(rng, 200_000)
covered = Estimate.from_samples(needed <= additive_level)
assert covered.agrees_with(ratio)
say(f"""
    With our numbers the square root is {both_sd:.2f}, and the level is {demand.mean:g} +
    {normal_loss.mean:.0f} + {z:.3f} × {both_sd:.2f} = {additive_level:.1f}. It covers demand and loss in
    {covered.value:.1%} of {len(needed):,} random trials, as it should. We have done two things: made
    up for the *mean* loss, and raised the safety stock from {z * demand.sd:.1f} to {z * both_sd:.1f}
    for its *spread*. Those two steps recur throughout the book.
""")

# %% [markdown]
# Order-up-to survives, then. The threshold needs more care, because a batch cannot lose more than it
# holds: its output is really $(Q - N)^+$, and with no order there is no loss. A small order is mostly
# lost, and one large enough to help brings the whole risk of the loss. So when the stock is nearly
# high enough, it is better to order nothing.
#
# ### Proportional yield: the risk grows with the order
#
# Here the stock after delivery is $I + ZQ$, so we choose $Q$ to minimise the mean of $G(I + ZQ)$.
# One more unit started adds $Z$ units to the stock. By the chain rule, the slope of the mean cost is
#
# $$ \operatorname{E}[\,Z\,G'(I + ZQ)\,]. $$
#
# This slope rises with $Q$, because $G'$ rises. So it pays to order exactly when the slope is
# negative at $Q = 0$. There it equals $\mu_Z G'(I)$, which is negative when $I < S_0$. The threshold
# has not moved. A tiny order carries a tiny risk, so it is worth placing whenever more stock is
# welcome.
#
# To find how much to order, set the slope to zero. Put in [equation](#slope) for $G'$, and divide by
# $(h + b)\,\mu_Z$.

# %% [markdown] tags=["result"]
# **Result {one-period}.** For one period under proportional yield, order only if $I < S_0$. The best
# batch $Q$ then satisfies
#
# $$ \begin{aligned}
# & \operatorname{E}\left[\frac{Z}{\mu_Z}\,P(D \le I + ZQ \mid Z)\right] \\
# & \qquad = \frac{b}{b+h}.
# \end{aligned} \tag{weighted} $$

# %% [markdown]
# Read it from the inside. For each possible yield rate, take the chance that the stock covers
# demand. Then average those chances, with the weight $Z/\mu_Z$. This is
# [equation](#newsvendor) again, except that good batches count for more, because an extra unit
# started helps only as far as it survives. The left side rises with $Q$, so a computer finds the
# batch by trying larger and smaller values.

# %% tags=["hide-input"]
# Quadrature: a few rates, with chances that stand in for the beta distribution.
nodes, weights = special.roots_jacobi(24, rate.beta - 1, rate.alpha - 1)
rates, chances = (nodes + 1) / 2, weights / weights.sum()


def weighted_chance(batch: float, stock: float) -> float:
    return chances @ (rates * demand.cdf(stock + rates * batch)) / rate.mean


def best_batch(stock: float) -> float:
    return optimize.brentq(lambda batch: weighted_chance(batch, stock) - ratio, -1, 200)


programme = yield_models.Programme(plant)
one_period = programme.best(discount=0)
for stock in (-10, 0, 20):
    assert abs(one_period.batch(stock) - best_batch(stock)) < programme.step / rate.mean
say(f"""
    From an empty stock, a batch of 25 makes the left side {weighted_chance(25, 0):.2f}, far short of
    {ratio}. It takes a batch of {best_batch(0):.1f}, which brings the stock to
    {rate.mean * best_batch(0):.1f} on average. From a stock of 20 the best batch is
    {best_batch(20):.1f}, which brings it to only {20 + rate.mean * best_batch(20):.1f}. A direct
    search for the cheapest batch agrees with both.

    So no single level suits every opening stock, and order-up-to is lost ([Figure](#aims)). A larger
    gap needs a larger batch. That batch is riskier, and so needs a wider margin.
""")

fig, ax = figure()
stocks = np.linspace(-20, level, 100)
aims = [stock + rate.mean * best_batch(stock) for stock in stocks]
assert (np.diff(aims[:80]) < 0).all()
ax.plot(stocks, aims, label="proportional yield")
ax.plot(
    [-20, 15], [additive_level - normal_loss.mean] * 2, "--", label="additive yield (large orders)"
)
ax.plot(stocks, 0 * stocks + level, ":", label="perfect yield")
ax.set(xlabel="opening net stock (units)", ylabel="mean stock after delivery (units)")
ax.legend()
show(
    fig,
    "An order-up-to policy is a flat line. Under proportional yield, a large gap calls for a "
    f"higher aim. The additive line is the level of {additive_level:.1f} less the mean loss. "
    "It is drawn only for large orders, which almost always exceed the loss.",
    alt="Two flat lines, and a curve that falls to meet the lower one at its right end.",
    anchor="aims",
)

# %% [markdown]
# ## The linear inflation rule
#
# A real plant runs for many periods, and what is left today is tomorrow's opening stock. The policy
# with the least mean cost a period in the long run is the *optimum*. A computer can find it, as
# "Going further" shows, but it is a long table, with a batch for each stock. A planner would rather
# have a rule with two numbers.
#
# The first is a target, the *base-stock level* $S$. We compare it with what we can already count on,
# the *inventory position* $X_t$. While production takes no time, that is just the opening net stock
# $I_{t-1}$. The second number is the *inflation factor* $F$, by which we multiply the gap to allow
# for defects. Together they make the *linear inflation rule*:
#
# $$ Q_t = F\,(S - X_t)^+. \tag{inflation-rule} $$
#
# The *usual factor* is $F = 1/\mu_Z$, at which the mean good output just fills the gap. Then $F$
# makes up for the mean loss, and $S$ must cover the spread of both demand and yield.

# %% tags=["hide-input"]
factor = 1 / rate.mean
say(f"""
    Our plant's usual factor is 1 / {rate.mean:g} = {factor:g}. With $S = 30$ and a position of 6,
    the gap is {30 - 6}, and we start {factor:g} × {30 - 6} = {factor * (30 - 6):g} units. With a
    position of 32 we start none.
""")

# %% [markdown]
# ## What does a rule cost? Simulation
#
# To find a policy's mean cost is to *evaluate* it. No simple formula does that for our rule, so we
# *simulate*: we draw random yields and demands, play through many periods, and average their costs.
# This is also called the *Monte Carlo* method. The loop below is the four steps of a period.
# In it `factor` is $F$, `rng` draws random numbers, and `rate` and `demand` hold the parameters of
# our plant's beta and normal distributions.

# %%
base_stock, stock, paid = 30, 0, []
for _ in range(20_000):
    batch = factor * max(base_stock - stock, 0)
    stock += rng.beta(rate.alpha, rate.beta) * batch  # the shapes that give our mean and variance
    stock -= rng.normal(demand.mean, demand.sd)
    paid.append(h * max(stock, 0) + b * max(-stock, 0))

print(f"mean cost a period: {np.mean(paid):.2f}")

# %% [markdown]
# Other random draws would give a slightly different mean. The standard deviation of such a result,
# from one run to another, is its *standard error*. **Throughout this book, the number after ± is one
# standard error.** The true value lies within two standard errors of the result about 19 times in
# 20. To halve the error takes four times as many periods.
#
# One long run can estimate its own error. Cut it into 50 stretches, which are nearly independent,
# and divide the standard deviation of their means by $\sqrt{50}$. This is the method of *batch means*.
#
# The book's library does the same work faster, and the later chapters use it. A `Line` is the plant,
# a `Rule` is [equation](#inflation-rule), and `simulate` evaluates that policy on that plant. It shares
# the periods among independent runs. Each begins with a *warm-up* that is not counted, so that its
# starting stock is forgotten.

# %%
line = models.Line(
    demand=models.Normal(20, 4),  # mean and standard deviation
    yield_model=models.beta_yield(0.8, 0.2),  # mean and CV
    lead_time=0,  # production takes no time
)
rule = models.Rule(factor=1.25, base_stock=30)
run = models.simulate(line, periods=200_000, policy=rule, seed=2)
long = run.cost(holding_cost=1, backorder_cost=19)
print(f"mean cost a period: {long:.2f}")

# %% tags=["hide-input"]
short = Estimate.from_path(np.array(paid))
assert np.isclose(long.value, yield_models.rule_cost(plant, rule, 200_000).value)
assert short.agrees_with(long)
say(f"""
    Our own loop gave {short:.2f}, so the true cost is probably between
    {short.value - 2 * short.standard_error:.1f} and {short.value + 2 * short.standard_error:.1f}. The
    library ran ten times as many periods, so its error is smaller.
""")

# %% [markdown]
# Any function from the plant's *state*, which is what the planner knows, to an order is a policy too.
# Suppose that we never start more than 35 units. What does that cost? `compare` gives both policies the
# same demands and yield rates. With such *common random numbers*, chance raises or lowers both costs
# together, and so largely cancels in their difference.


# %%
def at_most_35(state: models.State) -> np.ndarray:
    return np.minimum(1.25 * np.maximum(30 - state.position, 0), 35)


dearer = models.compare(line, at_most_35, rule, h, b, periods=200_000)
print(f"extra cost a period: {dearer:.2f}")

# %% [markdown]
# ### One run evaluates every base-stock level
#
# To find the best $S$, it seems that we must simulate each level in turn. We need not. Imagine two
# plants with the same demands and yield rates. The second has a base-stock level that is 20 units
# higher, and opens with 20 units more.
#
# 1. Both see the same gap $S - X_t$, so they start the same batch.
# 2. They get the same output and meet the same demand, so the second still has 20 units more.
# 3. The next period therefore begins with equal gaps again, and so on for ever.
#
# Raising $S$ just lifts the whole path of the stock. The distance by which a period ends below the
# base-stock level is the same in both plants. Call it the *shortfall*, $W = S - I_t$. Since
# $I_t = S - W$, the mean cost a period is
#
# $$ \begin{aligned}
# C(S) = {} & h\operatorname{E}[(S - W)^+] \\
#           & + b\operatorname{E}[(W - S)^+].
# \end{aligned} \tag{rule-cost} $$
#
# This is the newsvendor's cost, [equation](#period-cost), with the shortfall in place of demand. We
# already know where that is least.

# %% [markdown] tags=["result"]
# **Result {shortfall}.** For a given inflation factor, the long-run distribution of the shortfall $W$
# does not depend on $S$, since the opening stock is then forgotten. The best base-stock level is its
# quantile at the critical ratio:
#
# $$ P(W \le S) = \frac{b}{b+h}. \tag{best-level} $$

# %% tags=["hide-input"]
usual = yield_models.best_rule(plant, factor=factor)
guess = additive_level - normal_loss.mean
assert abs(usual.base_stock - guess) < 1
say(f"""
    So we simulate once, sort the shortfalls, and take the one that {ratio:.0%} of them lie below. For
    our plant with the usual factor, that gives $S = {usual.base_stock:.1f}$. We have minimised the
    average cost of a sample in place of the true mean cost, which is called *sample average
    approximation*.

    Treating the loss as
    additive comes close: mean demand plus the safety stock of {z * both_sd:.1f} from
    [equation](#additive-level) makes {guess:.1f}. (The factor already makes up for the mean loss.)
    [The shape of the yield](../yield-shape/model) develops such formulas.

    The chart draws $C(S)$ for three yield models. Raise the CV of a batch of 25, and the best level
    moves right, except under binomial yield, whose spread is fixed by $p$. Then make backorders
    cheaper, and it moves left.
""")
rows, simulations = [], {}
for name in ("proportional", "additive", "binomial"):
    for spread in (0.05, 0.1, 0.2, 0.3):
        model = replace(plant, yield_model=name, yield_cv=spread).model
        if model not in simulations:
            line = models.Line(demand=demand, yield_model=model, lead_time=0)
            simulations[model] = models.simulate(line, 30_000)
        rows += [
            (spread, penalty, name, target, simulations[model].cost(target, h, penalty).value)
            for penalty in (4, 9, 19)
            for target in range(22, 43)
        ]
labels = ["CV of output", "backorder cost", "model", "base-stock level (units)", "cost a period"]
sliders(
    pd.DataFrame(rows, columns=labels),
    "The same mean loss needs more stock as the output varies more. The factor is the usual one.",
    x=labels[3],
    y=labels[4],
    by="model",
    start={labels[0]: plant.yield_cv, labels[1]: b},
    alt="Cost against base stock for three yield models. The binomial curve has the lowest minimum.",
    ceiling=25,
)

# %% [markdown]
# ### How good is the rule?
#
# We compare three rules with the optimum.
#
# - **Yield taken as certain** is the plan of our opening story: the usual factor, and the
#   newsvendor's level $S_0$, which allows for busy days but not for poor batches.
# - **Usual factor** keeps that factor, and takes $S$ from [equation](#best-level).
# - **Best factor** also tries many values of $F$. A new factor changes the batches, so each needs a
#   simulation of its own.

# %% tags=["hide-input"]
optimum, tuned = programme.best(), yield_models.best_rule(plant)
naive = models.Rule(factor=factor, base_stock=level)
rules = {"yield taken as certain": naive, "usual factor": usual, "best factor": tuned}

fig, ax = figure()
stocks = np.linspace(-12, 34, 200)
ax.plot(stocks, optimum.batch(stocks), color=COLOURS[0], linewidth=4, alpha=0.5, label="optimum")
rows = {}
for (name, rule), style, colour in zip(rules.items(), [":", "-.", "--"], COLOURS[1:], strict=False):
    wanted = rule.factor * np.maximum(rule.base_stock - stocks, 0)
    ax.plot(stocks, wanted, style, color=colour, label=name)
    cost, simulated = programme.cost(rule), yield_models.rule_cost(plant, rule, 500_000)
    assert simulated.agrees_with(cost)
    rows[name] = [rule.factor, rule.base_stock, simulated, cost]
rows["optimum"] = [None, None, None, optimum.cost]
costs = pd.DataFrame(rows, index=["F", "S", "simulated", "computed"]).T
show_table(costs, "Cost a period: simulated, and computed as under “Going further”", ".2f")
extra = costs["computed"] / optimum.cost - 1
assert tuned.factor > usual.factor and tuned.base_stock < usual.base_stock
assert extra["best factor"] < extra["usual factor"] < extra["yield taken as certain"] / 5
at_30 = programme.cost(models.Rule(factor=factor, base_stock=30))
assert long.value < at_30 and long.agrees_with(at_30)
say(f"""
    The computed cost of $S = 30$ with the usual factor is {at_30:.2f}, so our earlier {long:.2f}
    was low by chance.

    Planning for the mean loss alone costs {extra["yield taken as certain"]:.0%} more than the
    optimum. Raising the base-stock level by {usual.base_stock - level:.1f} units cuts that to
    {extra["usual factor"]:.1%}, and the best factor to {extra["best factor"]:.1%}. That factor is
    above the usual one, because it gives large batches the wider margin that they need, and a lower
    $S$ then suffices. But tuning $S$ alone brings most of the gain, so several later chapters keep
    the usual factor.
""")
ax.set(xlabel="opening net stock (units)", ylabel="batch (units started)")
ax.legend()
show(
    fig,
    "A linear rule loses little because the optimum is itself almost a straight line.",
    alt="Batch against stock. The rule with the best factor lies on the optimum; two others are "
    "flatter.",
)

# %% [markdown]
# ## When production takes time
#
# Most batches do not arrive at once. The number of periods from an order to its arrival is the
# *lead time*, $L$. With $L \ge 1$, the first two steps of a period change.
#
# 1. The batch started $L$ periods ago arrives, and we count its good units.
# 2. We look at the inventory position, and start a new batch.
#
# Demand and costs follow as before. (Some chapters order *before* the delivery.
# [How the models relate](../models) says which, and why it matters.)
#
# When we order, $L - 1$ earlier batches are still under way. If we looked at the net stock alone, we
# would order again for a gap that they are about to fill. So the inventory position counts them too.
# We do not know their yields yet, and count each at its *mean* good output:
#
# $$ \begin{aligned}
# X_t = {} & I_{t-1} + Y(Q_{t-L}) \\
#          & + \mu_Z \sum_{k=1}^{L-1} Q_{t-k}.
# \end{aligned} \tag{position} $$
#
# The first line is the net stock after today's delivery. The second is what we expect of the batches
# under way, and is zero if $L = 1$. The rule is still [equation](#inflation-rule).

# %% tags=["hide-input"]
position = 12 + 18 + rate.mean * 30
say(f"""
    Take $L = 2$ and $S = 70$. Yesterday ended with 12 units, today's delivery has 18 good ones, and
    a batch of 30 is under way. The position is 12 + 18 + {rate.mean:g} × 30 = {position:g}. The gap
    is {70 - position:g}, so we start {factor:g} × {70 - position:g} = {factor * (70 - position):g}
    units.
""")

# %% [markdown]
# Why is $S$ so much higher now? With $L = 2$, Monday's order arrives on Wednesday, and Tuesday's not
# until Thursday. So what we have and order on Monday must last through Monday, Tuesday and Wednesday.
# In general, the base-stock level must cover $L + 1$ periods of demand, and a safety stock on top.
# The argument for [Result](#shortfall) holds as before, and [Figure](#paths) shows it at work.

# %% tags=["hide-input"]
line = models.Line(demand=demand, yield_model=plant.model, lead_time=2)
low, high = (models.trace(line, base_stock=target, periods=60) for target in (65, 85))
assert np.allclose(high.batches, low.batches)
assert np.allclose(high.stock, low.stock + 20)
# The stock before demand is the first line of the position's equation.
position = low.stock[9] + low.demands[9] + rate.mean * low.batches[8]
assert np.isclose(low.batches[9], factor * max(65 - position, 0))
runs = models.simulate(line, periods=500_000, seed=1)
best = runs.best(holding_cost=h, backorder_cost=b)

fig, (left, right) = figure(1, 2, height=3.2)
for history, style, name in (high, "-", "$S = 85$"), (low, "--", "$S = 65$"):
    left.plot(np.arange(10, 60), history.stock[10:], style, linewidth=1.5, label=name)
left.set(xlabel="period", ylabel="net stock (units)")
left.margins(y=0.25)
left.legend(ncols=2, loc="upper center")
levels = np.linspace(62, 95, 60)
right.plot(levels, [runs.cost(target, h, b).value for target in levels], color=COLOURS[2])
right.plot(best.base_stock, best.cost, "kv")
right.set(xlabel="base-stock level (units)", ylabel="cost a period")
show(
    fig,
    "A lead time of 2. A higher level lifts the whole path (left), so one simulation evaluates every "
    "level (right). The triangle marks the best.",
    alt="Two parallel paths of stock, and a convex cost curve with its minimum marked.",
    anchor="paths",
)
fresh = models.trace(line, best.base_stock, periods=200_000, seed=2).stock[100:]
direct = Estimate.from_path(np.maximum(h * fresh, -b * fresh))
assert direct.agrees_with(runs.cost(best.base_stock, h, b))
cover = (line.lead_time + 1) * demand.mean
say(f"""
    The best level is {best.base_stock:.1f}: three periods' mean demand of {cover:g}, and
    {best.base_stock - cover:.1f} units more. It costs {runs.cost(best.base_stock, h, b):.2f} a
    period, against {costs["computed"]["usual factor"]:.2f} with no lead time. A fresh run at that
    very level gives {direct:.2f}.
""")

# %% [markdown]
# ## Going further
#
# You now have what the next chapters need, and may skip to the summary. The three topics here can be
# read in any order. All have no lead time.
#
# ### Five more yield models
#
# Under **uniform** yield, every output from 0 to $Q$ is equally likely. It would arise if each run
# had one fault, equally likely at any point, that spoiled the rest. The mean is $Q/2$, and the
# variance is $Q(Q+2)/12$.
#
# In the other four, something changes during the run. The first $N$ units yield at a rate $r_1$ and
# the rest at $r_2$, where $N$ is random. So $M = \min(Q, N)$ units are made before the change, and
#
# $$ Y = r_1 M + r_2\,(Q - M). $$
#
# Only $M$ is random. The mean of $Y$ is $r_2 Q + (r_1 - r_2)\operatorname{E}[M]$, and its variance
# is $(r_1 - r_2)^2$ times that of $M$.
#
# - **Random capacity** has $r_1 = 1$ and $r_2 = 0$. A machine is down for part of the shift, and can
#   make only $N$ units. If $N = 18$, batches of 25 and of 40 both give 18.
# - **Interrupted geometric** yield has the same rates. Before each unit a tool survives with
#   probability $q$, and once broken it spoils the rest. Unit $k$ is good with probability $q^k$, so
#   the mean output is $q + q^2 + \dots + q^Q$.
# - **Decreasing** yield has $r_1 > r_2$, as when a cutter goes blunt.
# - **Increasing** yield has $r_1 < r_2$, as when a machine is set up by trial and error.

# %% [markdown] tags=["source"]
# Sonntag and Dettenbach give no formula for decreasing and increasing yield, so the single change of
# rate is our choice. In our examples the better rate is 1, and the worse is half the mean yield. A
# loss, a capacity or a time of change has a gamma distribution, which is never negative. We fit it
# to our plant's mean and spread at a batch of 25. No batch loses more than it has, so the additive
# fit is not exactly $\mu_N = 5$ and $\sigma_N = 4$.

# %% tags=["hide-input"]
fitted["uniform"] = models.DiscreteUniform()
fig, axes = figure(3, 3, height=6, sharex=True, sharey=True)
sizes = np.arange(61)
for ax, (name, model) in zip(axes.flat, fitted.items(), strict=True):
    started = rng.integers(1, 61, 250)
    ax.plot(started, model.sample(rng, started), ".", markersize=3, alpha=0.6)
    centre, spread = model.mean(sizes), np.sqrt(model.variance(sizes))
    ax.plot(sizes, centre)
    ax.fill_between(sizes, centre - spread, centre + spread, color=COLOURS[1], alpha=0.2, lw=0)
    ax.set_title(name.replace("-", " "))
fig.supxlabel("batch (units started)", fontsize="medium")
fig.supylabel("good output (units)", fontsize="medium")
show(
    fig,
    "Nine ways to lose units. Dots are synthetic batches, lines are means, and bands reach one "
    "standard deviation each way. In all but the last, a batch of 25 gives 20 good units on "
    "average.",
    alt="Nine scatter plots of output against batch. Some clouds are narrow, some fan out, and "
    "some level off.",
)

moments = {}
for name, model in fitted.items():
    good = model.sample(rng, 40, 100_000)
    mean, variance = Estimate.from_samples(good), Estimate.from_samples((good - good.mean()) ** 2)
    assert mean.agrees_with(model.mean(40))
    assert variance.agrees_with(model.variance(40))
    moments[name] = [float(model.mean(40)), mean, float(model.variance(40)), variance]
unit = np.arange(1, 41)
alive = (1 - fitted["interrupted-geometric"].failure_probability) ** unit
by_sums = alive.sum(), (2 * unit - 1) @ alive - alive.sum() ** 2
assert np.allclose(moments["interrupted-geometric"][::2], by_sums)
show_table(
    pd.DataFrame(moments, index=["mean", "simulated mean", "variance", "simulated variance"]).T,
    "The good output of a batch of 40: each model's formulas agree with a simulation",
    ".2f",
)

# %% [markdown]
# ### Finding the optimum
#
# With perfect yield, the best order for one period was also best in the long run. Such a problem is
# called *myopic*, or short-sighted. A random yield ends this. A low stock tonight forces a large
# batch tomorrow, and a large batch is risky. So today's order changes tomorrow's cost.
#
# The plant is then a *Markov decision process*. In each period we see a state, here the opening stock,
# and choose an *action*, here the batch. The period's cost and the chances of the next state depend on
# those two alone, and not on how we came there.
#
# *Dynamic programming* solves such a process. Let the *value function* $V(I)$ be the least mean
# cost of all the periods to come, if we open with the stock $I$. A cost that lies one period further
# off is multiplied by a *discount factor* $\gamma$, of at most 1. Whatever we order, we pay for today,
# and then carry on as well as possible from where we land. With $y = I + Y(Q)$ for the stock after
# delivery,
#
# $$ \begin{aligned}
# V(I) = \min_{Q \ge 0}\ \operatorname{E}\big[ & G(y) \\
#        & + \gamma\,V(y - D)\big].
# \end{aligned} \tag{recursion} $$
#
# This is *Bellman's equation*. The unknown $V$ stands on both sides. So start from $V = 0$, work out the
# right side for each stock on a grid, call the result $V$, and repeat. That is *value iteration*, and
# each round looks one period further ahead. We take
# $\gamma = 1$. The values then grow without end, but their growth in a round settles at the cost of
# one more period, which is the least mean cost that we seek. With the rule's batch in place of the
# minimum, the same equation evaluates a rule with no simulation.

# %% tags=["hide-input"]
stocks, batches = np.arange(-50, 70, 0.5), np.arange(0, 120, 0.5)
nodes, weights = special.roots_hermitenorm(20)  # quadrature for a normal distribution
demands, demand_chances = demand.mean + demand.sd * nodes, weights / weights.sum()
delivered = stocks[:, None, None] + batches[:, None] * rates  # by stock, batch and yield rate
levels = np.arange(-50, 190, 0.1)

value, growth = np.zeros(len(stocks)), []
for _ in range(12):
    future = np.interp(levels[:, None] - demands, stocks, value) @ demand_chances
    ahead = yield_models.period_cost(plant, levels) + future
    updated = (np.interp(delivered, levels, ahead) @ chances).min(axis=1)
    growth.append((updated - value)[len(stocks) // 2])
    value = updated

assert np.isclose(growth[-1], optimum.cost, rtol=0.002)  # the two grids differ
assert optimum.threshold > level + programme.step
say(f"""
    At a stock of {stocks[len(stocks) // 2]:g}, our plant's value grows by {growth[0]:.2f},
    {growth[1]:.2f} and {growth[2]:.2f} in the first three rounds, and by {growth[-1]:.2f} in round
    {len(growth)}. The library's faster method, on another grid, gives {optimum.cost:.2f}. Repeating
    the one-period answer would cost {one_period.cost:.2f}. Looking ahead raises the threshold from
    {level:.1f} to {optimum.threshold:.1f}, because a unit in stock today spares us a risky unit of
    tomorrow's order. [Yield information](../yield-information/model) adds a lead time to this method.
""")

# %% [markdown]
# ### Steady demand: the economic batch
#
# Is a random yield always dear? Take a plant that cannot run short. Its demand flows at a steady
# $\mu_D$, and it makes a batch at once whenever the stock reaches zero. Each batch has a *set-up
# cost* $K$. Large batches save set-ups, and small ones save stock. The cheapest size is the
# *economic batch*.
#
# An output $Y$ lasts $Y/\mu_D$ periods, during which the stock falls evenly and averages $Y/2$. That
# cycle costs $K + hY^2/(2\mu_D)$. The long-run cost a period is a cycle's mean cost over its mean
# length. Write $m$ for the mean of $Y$ and $v$ for its variance, so that the mean of $Y^2$ is
# $m^2 + v$. Then
#
# $$ C = \frac{K\mu_D}{m} + \frac{h}{2}\left(m + \frac{v}{m}\right). \tag{steady-cost} $$
#
# With a certain yield $v = 0$, and the slope in $m$ is zero at the classic *economic order quantity*
#
# $$ m_0 = \sqrt{2K\mu_D/h}. \tag{classic} $$
#
# Additive yield has $v = \sigma_N^2$, and proportional yield has $v = c_Z^2\,m^2$. Put each in, and
# set the slope to zero again:
#
# $$ \begin{aligned}
# m_\text{additive} &= \sqrt{m_0^2 + \sigma_N^2}, \\
# m_\text{proportional} &= m_0 \big/ \sqrt{1 + c_Z^2}.
# \end{aligned} $$
#
# An additive error comes once a batch, like the set-up, so we aim for more. A proportional error
# grows with the batch, so we aim for less. The batch to start is $m + \mu_N$ in the first case, and
# $m/\mu_Z$ in the second.

# %% tags=["hide-input"]
m, m0, sigma, cv = sp.symbols("m m0 sigma cv", positive=True)
for variance, aim in (
    (sigma**2, sp.sqrt(m0**2 + sigma**2)),
    (cv**2 * m**2, m0 / sp.sqrt(1 + cv**2)),
):
    assert sp.simplify(sp.diff(m0**2 / m + m + variance / m, m).subs(m, aim)) == 0

classic = np.sqrt(2 * plant.order_cost * demand.mean / h)
more, less = np.hypot(classic, loss.sd), classic / np.hypot(1, plant.yield_cv)
additive = replace(plant, yield_model="additive")
assert np.isclose(more + loss.mean, yield_models.economic_batch(additive))
assert np.isclose(less / rate.mean, yield_models.economic_batch(plant))
assert np.allclose([more, less], classic, rtol=0.03)
say(f"""
    With $K = {plant.order_cost:g}$, our plant has $m_0 = {classic:.1f}$. It should aim for
    {more:.1f} good units under additive yield, and {less:.1f} under proportional yield. A numerical
    search finds the same. The costs are {yield_models.economic_batch_cost(additive):.1f} and
    {yield_models.economic_batch_cost(plant):.1f} a period, against {h * classic:.1f} with a certain
    yield. Here it is nearly enough to make up for the mean loss. What made a random yield dear in
    our first plant was the risk of a shortage.
""")

# %% [markdown]
# ## Where to read on
#
# - **The map of the field:** Yano and Lee (1995), Lot sizing with random yields: a review, *Operations
#   Research* 43(2), 311–334. It sorts the yield models, and the problems that have been solved with each.
# - **The optimum over many periods:** Henig and Gerchak (1990), The structure of periodic review policies
#   in the presence of random yield, *Operations Research* 38(4), 634–643. They prove that it has a
#   threshold, and is not of the order-up-to kind.
# - **The rule:** [Huh and Nagarajan (2010)](#cite:huh-2010) show that its cost is convex in the base-stock
#   level, and compare ways to choose the factor.

# %% [markdown] tags=["summary"]
# ## Summary
#
# - The best stock covers demand with the probability $b/(b+h)$, the critical ratio
#   ([Result](#newsvendor-level)).
# - The mean yield is not enough to plan with. A yield model also says how the spread of the output
#   grows with the batch. Under proportional yield, a larger order needs a wider margin.
# - The linear inflation rule, [equation](#inflation-rule), multiplies the gap between a base-stock
#   level and the inventory position by an inflation factor. In our plant it is close to the optimum.
# - The inventory position is the net stock plus the mean output of the batches under way. With a
#   lead time $L$, the base-stock level must cover $L + 1$ periods.
# - One simulation gives the best base-stock level, as a quantile of the shortfall
#   ([Result](#shortfall)). A simulated figure comes with ± one standard error.
#
# Next, see [what a wrong yield model costs](findings), or
# [try your own plant and the exercises](explore). [The notation page](../notation) lists the symbols.

# %% [markdown] tags=["verdict"]
# **The studies, checked.** Sonntag's and Dettenbach's theses print no numbers here, so we test their
# claims on our synthetic plant. The means and variances hold. So does the claim that proportional
# yield keeps the threshold and loses order-up-to. Dettenbach extends it to all his models, but
# additive yield and random capacity are exceptions. Two formulas in his Example 2-1 lack a square in
# the text we worked from, and its conclusion stands.
# [The comparison](results) tests each claim.
