# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A better rule: damp the orders, and watch the risk
#
# A plant grows crystals. A batch spends ten weeks in the furnace and in finishing, and on average
# half of it is good. One Monday the planner finds that the batch just delivered was nearly all
# scrap. Her rule tells her to make up the whole loss at once, so she starts a batch of twice the
# usual size. For the next ten weeks, much of her supply hangs on the yield of that one batch.
#
# She could have spread the repair over several weeks. And while a large batch is under way, she could
# aim for a little more stock. This chapter turns those two thoughts into a rule with three numbers,
# which fits in one cell of a spreadsheet. [The second lesson](bound) proves that, once it is tuned, the
# rule typically costs only a fraction of a percent more than the best of all policies.
#
# You will learn to read a simple rule off an optimal policy, to derive the variance of the stock
# under that rule, and to set its numbers with and without a simulation. You need
# [the newsvendor](../yield-models/model), and the idea of an optimal policy from
# [the chapter on yield information](../yield-information/model).
#
# ## The plant and the usual rule
#
# In each period the planner first orders a quantity $Q$. She then receives the order that she placed
# $L$ periods ago, and meets the demand $D$. What she cannot meet is backordered. A unit in stock at
# the end of the period costs $h$, and a backorder costs $b$. She wants the least mean cost a period,
# in the long run.
#
# Only a random share $Z$ of an order is good, and she learns that *yield rate* when the order arrives.
# So at each decision $L$ orders $q_1, \dots, q_L$ are open, and their yields are unknown. Yield rates
# and demands are all independent. We write $\mu$, $\sigma$ and $c = \sigma/\mu$ for a mean, a standard
# deviation and a coefficient of variation (CV).
#
# Her *inventory position* is the net stock $I$ plus the good units that she expects:
#
# $$ X = I + \mu_Z\,(q_1 + \dots + q_L). \tag{position} $$
#
# The [linear inflation rule](../yield-models/model) orders $F$ times the *gap* from $X$ up to a
# *base stock* $S$. With the inflation factor $F = 1/\mu_Z$, the good units expected of the order
# close the whole gap. We call this, with the best $S$, the *usual rule*.
#
# ## What the optimal policy does instead
#
# The plant is a *Markov decision process*, whose state is the net stock and each open order. The
# number of states grows exponentially with the lead time, which is called the *curse of
# dimensionality*. So we can compute the optimal policy only for a short lead time and small
# quantities. But a small case can show us what the usual rule gets wrong.

# %% tags=["hide-input"]
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from yieldbook.display import COLOURS, figure, say, show, show_table, sliders
from yieldbook.models import Estimate, Rule, damped_variance, simulate, starting_rule, tune_rule
from yieldbook.models._newsvendor import safety_factor
from yieldbook.models.pipeline import CapWarning, evaluate, solve
from yieldbook.studies.better_rule import Case, percent_above, rivals
from yieldbook.studies.yield_information import thesis_case

warnings.simplefilter("ignore", CapWarning)  # All policies here have the thesis's cap on orders.
small = replace(thesis_case("binomial", 0.9, 2, 0.95), discount=None)
problem, small_line = small.pipeline(False), small.line(False)
best = solve(problem)
usual = tune_rule(small_line, 1, small.backorder_cost, factor=1 / 0.9, risk_weight=0)

stocks = np.arange(-2, 38)
even, uneven = problem.state(stocks, [13, 13]), problem.state(stocks, [0, 26])
slope = -np.polyfit(even.position[8:-8], best.order(even)[8:-8], 1)[0]
assert slope < 0.85 * usual.factor and (best.order(uneven) >= best.order(even)).all()
assert (best.order(uneven) - best.order(even))[8:-8].mean() > 1
say(f"""
    Take a case from the thesis of [Dettenbach (2015)](#cite:dettenbach-2015), with the lead time
    $L = {small.lead_time}$. Demand is about {small.demand.mean:.0f} units a period.
    An order arrives whole with probability
    {small.yield_mean}, and is otherwise lost. The costs are $h = 1$ and
    $b = {small.backorder_cost:.0f}$. We solve it for the least mean cost a period, with no
    discount.
""")
fig, ax = figure()
ax.plot(even.position, usual.order(even.position, 0), ":", color=COLOURS[6], label="usual rule")
ax.plot(even.position, best.order(even), label="optimal, with open orders of 13 and 13")
ax.plot(uneven.position, best.order(uneven), "--", label="optimal, with open orders of 0 and 26")
ax.set(xlabel="inventory position (units)", ylabel="order (units)")
ax.legend()
show(
    fig,
    "The optimal order is flatter than the usual rule's, and larger when the open orders are uneven.",
    alt="Order against inventory position. The usual rule is a steep line. Two flatter lines show "
    "the optimal orders, the one for uneven open orders above the other.",
    anchor="optimal",
)

# %% [markdown]
# [Figure](#optimal) shows two departures.
#
# 1. **The optimal lines are flatter.** At the far left, where a loss has lowered the position, the
#    optimal policy orders less than the usual rule. With plenty in stock it orders more. It keeps
#    its orders more alike.
# 2. **There are two lines.** Open orders of 13 and 13 give the same position as orders of 0 and 26,
#    so the usual rule cannot tell them apart. But in the second case a single accident takes
#    everything, and the optimal policy orders more.
#
# One number measures the second effect. An open order $q$ gives $Zq$ good units, with the variance
# $\sigma_Z^2 q^2$. Variances of independent terms add, so the output of all open orders has the
# standard deviation
#
# $$ \sigma_X = \sigma_Z \sqrt{q_1^2 + \dots + q_L^2}. \tag{risk} $$
#
# We call it the *risk* of the position. Because of the squares, a given total is least risky when it
# is split evenly. That is also the reason for the first effect: orders that are alike carry less risk.

# %% tags=["hide-input"]
states, weights = best.visited, best.probabilities
columns = np.column_stack([np.ones(len(weights)), states.position, states.position_sd])
orders, root = best.order(states), np.sqrt(weights)
fit = np.linalg.lstsq(columns * root[:, None], orders * root, rcond=None)[0]
explained = 1 - weights @ (orders - columns @ fit) ** 2 / (
    weights @ (orders - weights @ orders) ** 2
)
assert explained > 0.97 and fit[2] > 0
say(rf"""
    Here $\sigma_Z = \sqrt{{0.9 \times 0.1}} = {small_line.yield_model[0].sd:.1f}$.
    Orders of 13 and 13 have a risk of
    {even.position_sd[0]:.1f} units, and orders of 0 and 26 one of {uneven.position_sd[0]:.1f}.

    Are the position and its risk all that matters? Fit the optimal orders by least squares, with each
    state weighted by how often it occurs. The fit is
    $Q = {fit[0]:.1f} - {-fit[1]:.2f}\,X + {fit[2]:.2f}\,\sigma_X$, and it explains {explained:.1%} of
    their variance. Orders as uneven as 0 and 26 are rare, so the fit catches only part of their effect.
    The usual rule has $1/\mu_Z = {usual.factor:.2f}$ in place of {-fit[1]:.2f},
    and no last term.
""")

# %% [markdown]
# ## The rule
#
# Replacing a table of optimal orders by a formula with a few numbers is called *policy function
# approximation*. Our fit is a linear inflation rule whose target moves with the risk. To see it, take the
# coefficient of $X$ outside a bracket.

# %% tags=["remove-input"]
say(rf"""
    The fit becomes $Q = {-fit[1]:.2f}\,({-fit[0] / fit[1]:.1f} + {-fit[2] / fit[1]:.2f}\,\sigma_X - X)$.
    Its three numbers make the rule.
""")

# %% [markdown] tags=["result"]
# **Result {damped-rule}.** The *damped rule* has a factor $F$, a base stock $S$ and a *risk weight*
# $w$. It orders
#
# $$ Q = F \max(S + w\,\sigma_X - X,\ 0). \tag{rule} $$

# %% [markdown]
# The good units expected of the order close the share $g = F\mu_Z$ of the gap. We call $g$ the
# *damping*. The usual rule has $g = 1$ and $w = 0$, and a smaller $g$ damps more. In a spreadsheet, with
# the open orders in a range named `open`, the rule is
#
# ```text
# = F * MAX(0, S
#     + w * yield_sd * SQRT(SUMSQ(open))
#     - stock - yield_mean * SUM(open))
# ```
#
# Here is the same in Python, for the small case, with round numbers near those of the fit.


# %%
def order(stock: float, open_orders: list[float]) -> float:
    position = stock + 0.9 * sum(open_orders)
    risk = 0.3 * sum(q**2 for q in open_orders) ** 0.5
    return 0.8 * max(48 + 1.5 * risk - position, 0)


for open_orders in [13, 13], [0, 26]:
    print(f"stock 20, {open_orders}: order {order(20, open_orders):.1f}")

# %% tags=["hide-input"]
assert np.allclose([0.8, 48, 1.5], [-fit[1], -fit[0] / fit[1], -fit[2] / fit[1]], rtol=0.05)
unit_costs = 1, small.backorder_cost
variants = {
    "usual rule": usual,
    "damping alone": tune_rule(small_line, *unit_costs, risk_weight=0),
    "risk weight alone": tune_rule(small_line, *unit_costs, factor=usual.factor),
    "both": tune_rule(small_line, *unit_costs),
}
recovered = pd.DataFrame(
    {
        name: {
            "damping g": rule.factor * small.yield_mean,
            "risk weight w": rule.risk_weight,
            "% above the optimum": 100 * (evaluate(problem, rule).cost / best.cost - 1),
        }
        for name, rule in variants.items()
    }
).T
excess = recovered["% above the optimum"]
assert excess.iloc[0] > excess.iloc[1:3].max() and 0 < excess["both"] < excess.iloc[1:3].min() / 4
say(f"""
    What does each change recover? We set each variant's numbers by simulation, as described below,
    round its orders to whole units, and compute its cost without simulation, as for the optimum.
    The usual rule costs {excess["usual rule"]:.1f}% more than the optimum. Either change alone recovers
    a part of that. Together they leave {excess["both"]:.2f}%.
""")
show_table(recovered, "The two changes in the small case", ".2f")

# %% [markdown]
# ## Why damping helps
#
# A [newsvendor's cost](../yield-models/model) is in proportion to the standard deviation of a normal
# stock. So we ask how the variance of the stock depends on $g$. To keep the algebra linear, set $w = 0$
# and let orders be negative.
#
# **The gap.** Write $G_t = S - X_t$ for the gap in period $t$. The order is expected to give $g\,G_t$
# good units. What it really gives differs from that by a *surprise* $\varepsilon_t$, of mean zero. Call
# the surprise's variance $v$. From one decision to the next, three things change the gap. The order
# closes the share $g$ of it. Demand widens it. And the order of period $t - L$ arrives, so its surprise
# enters the position. The gap thus follows an *autoregressive* process:
#
# $$ G_{t+1} = (1-g)\,G_t + D_t - \varepsilon_{t-L}. \tag{gap} $$
#
# In the long run $G_{t+1}$ and $G_t$ have the same mean and the same variance. The three terms on the
# right are uncorrelated. Demand is independent of the rest. The surprise of order $t - L$ stays hidden
# until after the decision in period $t$, and so has mean zero whatever $G_t$ is. Take
# means on both sides, and then variances. The factor $1-g$ enters the variance squared, and
# $1 - (1-g)^2 = g\,(2-g)$, so
#
# $$ \operatorname{E} G = \frac{\mu_D}{g}, \quad
# \operatorname{Var} G = \frac{\sigma_D^2 + v}{g\,(2-g)}. \tag{gap-moments} $$
#
# **The surprise.** The expected output $g\,G$ thus has the mean $\mu_D$ and the variance
# $g^2 \operatorname{Var} G = r\,(\sigma_D^2 + v)$. Here $r = g/(2-g)$ is the share of the noise that the
# rule passes on to its orders. At $g = 1/2$ that share is only a third. Orders that vary more than
# demand are known as the *bullwhip effect*, and damping is its usual cure.
#
# A surprise is the expected output times
# $Z/\mu_Z - 1$, whose variance is $c_Z^2$. So $v$ is $c_Z^2$ times the mean square of the expected
# output, which is $\mu_D^2 + r\,(\sigma_D^2 + v)$. Surprises make orders uneven, and uneven orders make
# larger surprises. Solving for $v$ closes that loop:
#
# $$ v = \frac{c_Z^2\,(\mu_D^2 + r\,\sigma_D^2)}{1 - r\,c_Z^2}. \tag{surprise} $$
#
# **The stock.** After ordering, the position is $S - (1-g)\,G_t$. By the end of period $t + L$, this
# order and the $L$ open ones have arrived, each with its surprise, and $L + 1$ demands have been met.
# The stock then has the mean $S - (L + 1/g)\,\mu_D$. Its variance is $(1-g)^2 \operatorname{Var} G$ plus
# $(L+1)(\sigma_D^2 + v)$. Since $(1-g)^2 = 1 - g\,(2-g)$, the sum is short.

# %% [markdown] tags=["result"]
# **Result {variance}.** Under the linear rule with damping $0 < g < 2$, and if $r\,c_Z^2 < 1$, the stock
# at the end of a period has the variance
#
# $$ \sigma_I^2 = (\sigma_D^2 + v)\left(L + \frac{1}{g\,(2-g)}\right). \tag{stock-variance} $$
#
# If the yield is random at all, the best $g$ is below 1.

# %% [markdown]
# To see the last claim, look at the two brackets. The second is least at $g = 1$, where its slope is
# zero, so a little damping costs next to nothing. The first always rises with $g$, because $r$ and
# with it $v$ do. So a little damping saves something.
# The longer the lead time, the less the term $1/(g\,(2-g))$ counts beside $L$,
# and the more it pays to damp. With a sure yield $v$ is zero, and the usual rule is best.
#
# To check the formula, build the crystal plant. A list of one yield puts the whole loss into the first
# period on the way, though the planner sees it only on arrival. She orders before she receives.

# %%
from yieldbook.models import Line, Normal, beta_yield

line = Line(
    demand=Normal(mean=20, sd=4),
    yield_model=[beta_yield(0.5, yield_cv=0.4)],
    lead_time=10,
    receive_first=False,
)

# %% tags=["hide-input"]
plant, L = Case(lead_time=10), line.lead_time
assert plant.line() == line
mu, sigma, c = line.demand.mean, line.demand.sd, plant.yield_cv


def surprise(g: float) -> float:
    r = g / (2 - g)
    return c**2 * (mu**2 + r * sigma**2) / (1 - r * c**2)


rows = {}
for g in 0.25, 0.5, 1:
    periods = L + 1 / (g * (2 - g))
    formula = (sigma**2 + surprise(g)) * periods
    stock = simulate(line, policy=Rule(factor=g / plant.yield_mean, base_stock=0), keep=True).stock
    simulated = Estimate.from_samples(((stock - stock.mean()) ** 2).mean(axis=1))
    assert np.isclose(formula, damped_variance(line, g / plant.yield_mean))
    assert simulated.agrees_with(formula) if g < 1 else abs(simulated.value / formula - 1) < 0.03
    rows[g] = {
        "v": surprise(g),
        "second bracket": periods,
        "formula": formula,
        "simulated": simulated,
    }
table = pd.DataFrame(rows).T.rename_axis("damping g")
assert table["formula"].astype(float).idxmin() == 0.5
say(rf"""
    Back to the crystals. They have $L = {L}$, a normal demand with $\mu_D = {mu:.0f}$ and
    $\sigma_D = {sigma:.0f}$, and a beta yield with $\mu_Z = {plant.yield_mean}$ and $c_Z = {c}$. At
    $g = 1$ we have $r = 1$, so $v$ is {c**2:.2f} × {mu**2 + sigma**2:.0f} / {1 - c**2:.2f}. Going
    from $g = 1$ to $g = 1/2$ lowers $v$ from {surprise(1):.1f} to {surprise(0.5):.1f}, and raises the
    second bracket only from {L + 1} to {table["second bracket"][0.5]:.2f}. Going on to $1/4$ is too much.
    The simulation allows no negative orders, and still comes close; ± marks its standard error. In the
    chart, raise the yield's CV and watch each minimum deepen and move to the left. Demand needs no slider.
    The first bracket works out to $(\sigma_D^2 + c_Z^2\,\mu_D^2)/(1 - r\,c_Z^2)$, so demand scales the
    variance alike at every $g$.
""")
show_table(
    table,
    "The variance of the crystals' stock",
    {"v": ".1f", "second bracket": ".2f", "formula": ".0f", "simulated": ".0f"},
)

points = []
for yield_cv in 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8:
    for lead_time in 1, 5, 10, 30:
        own = Case(yield_cv=yield_cv, lead_time=lead_time).line()
        undamped = damped_variance(own, 2)
        points += [
            (yield_cv, f"lead time {lead_time}", g, 100 * (ratio**0.5 - 1))
            for g in np.arange(1, 12.1, 0.25) / 10
            if (ratio := damped_variance(own, 2 * g) / undamped) < 1.1**2
        ]
erratic = Case(lead_time=L, demand_cv=2 * plant.demand_cv).line()
shares = [damped_variance(own, 1) / damped_variance(own, 2) for own in (line, erratic)]
assert np.isclose(*shares)
names = ["yield CV", "lead time", "damping g", "change in the stock's deviation (%)"]
grid = pd.DataFrame(points, columns=names)
for _, curve in grid.groupby(names[:2]):
    assert 0 < curve[names[3]].argmin() < len(curve) - 1
sliders(
    grid,
    "Against the usual rule, damping lowers the stock's standard deviation most when the yield is "
    "erratic and the lead time long.",
    x=names[2],
    y=names[3],
    by="lead time",
    start={names[0]: 0.6},
    alt="The stock's standard deviation against the damping, for four lead times. Each curve has its "
    "minimum below 1, and the longest lead time has the deepest.",
)

# %% [markdown]
# ## Why the risk gets a weight
#
# [Equation](#stock-variance) is an average over all periods. On a given day the planner knows more,
# since she can see her open orders. They add $\sigma_X^2$ to the variance of the stock, where on
# average they add $L\,v$. Call the rest of the variance $R$. A newsvendor would hold the safety stock
# $z\sqrt{\sigma_X^2 + R}$, where the *safety factor* $z$ is the standard normal quantile at $b/(b+h)$.
#
# So the safety stock should rise with the risk. Its slope in $\sigma_X$ is
# $z\,\sigma_X/\sqrt{\sigma_X^2 + R}$. The rule replaces the curve by its tangent on a typical day, when
# $\sigma_X^2 = L\,v$ and the root is $\sigma_I$:
#
# $$ w = z\,\frac{\sqrt{L\,v}}{\sigma_I}. \tag{weight} $$
#
# The weight is near $z$ when the open orders cause most of the variance, and near zero when demand does.
#
# ## Setting the three numbers
#
# **By formula.** Take the $g$ that minimises [equation](#stock-variance), and $w$ from
# [equation](#weight). Then choose $S$ to give the stock the mean $z\,\sigma_I$. The risk term already
# raises the target by about $w\sqrt{L\,v}$, so we take that off:
#
# $$ \begin{aligned}
# S = {} & (L + 1/g)\,\mu_D \\
#        & + z\,\sigma_I - w\sqrt{L\,v}.
# \end{aligned} \tag{start} $$

# %% tags=["hide-input"]
costs = plant.holding_cost, plant.backorder_cost
start, z = starting_rule(line, *costs), safety_factor(*costs)
g = start.factor * plant.yield_mean
spread, typical = damped_variance(line, start.factor) ** 0.5, (L * surprise(g)) ** 0.5
assert np.isclose(start.risk_weight, z * typical / spread)
assert np.isclose(start.base_stock, (L + 1 / g) * mu + z * spread - start.risk_weight * typical)
say(rf"""
    The crystals cost $h = {costs[0]:.0f}$ and $b = {costs[1]:.0f}$, so $z = {z:.3f}$. The variance is
    least at $g = {g:.3f}$, which makes $F = {start.factor:.2f}$. There $\sigma_I = {spread:.1f}$ and
    $\sqrt{{L\,v}} = {typical:.1f}$, so $w = {start.risk_weight:.2f}$. The base stock is
    {(L + 1 / g) * mu:.1f} + {z * spread:.1f} − {start.risk_weight * typical:.1f}, or
    {start.base_stock:.1f} units. (The terms are rounded, so their last digits need not add up.)
""")

# %% [markdown]
# **By simulation.** The formulas take the stock to be normal, which it is not if orders are lost whole.
# A simulation needs no such assumption, and it need not search in three dimensions. Raising $S$ by one
# unit raises the stock by one unit in every period, and in the long run changes no order. So one run at
# $S = 0$ evaluates every $S$. The best is the least $S$ that, added to that run's stocks, leaves the
# share $b/(b+h)$ of all periods with no backorder.
#
# That leaves $F$ and $w$. `tune_rule` starts from the formulas, and walks downhill by Nelder and Mead's
# method, which needs no derivatives. Every trial meets the same demands and yields, called *common random
# numbers*, so that a difference in cost comes from the rule. Minimising over one fixed sample is a
# *sample average approximation*. A tuned rule looks a little too good on that sample, so we evaluate it
# on another.

# %%
rule = tune_rule(line, holding_cost=1, backorder_cost=19, seed=1)
runs = simulate(line, policy=rule, seed=2).run_costs(holding_cost=1, backorder_cost=19)
print(f"F = {rule.factor:.2f}, S = {rule.base_stock:.1f}")
print(f"w = {rule.risk_weight:.2f}")
print(f"cost {Estimate.from_samples(runs):.2f}")

# %% tags=["hide-input"]
labels = {
    "OPT": "OPT",
    "usual": "usual rule",
    "factor alone": "damping alone",
    "formulas": "by formula",
}
others = rivals(line, *costs)
extra = {
    label: {
        "damping g": others[name].factor * plant.yield_mean,
        "% above the tuned rule": percent_above(
            simulate(line, policy=others[name], seed=2).run_costs(None, *costs), runs
        ),
    }
    for name, label in labels.items()
}
above = {label: row["% above the tuned rule"].value for label, row in extra.items()}
assert above["OPT"] > above["usual rule"] > above["damping alone"] > 0 and above["by formula"] < 0.3
say(f"""
    No solver reaches a lead time of {L}, so for now we compare rules. The formulas are about as good as the
    search here, and the usual rule costs {above["usual rule"]:.1f}% more.
    [OPT](../yield-information/model), the better of Dettenbach's two heuristics, costs
    {above["OPT"]:.1f}% more. Despite its name it is not the optimal policy, but a linear inflation rule.
    Its factor lies halfway between the usual one and that of a problem of one period, in which a loss
    can never be repaired.
    That gives $g = {extra["OPT"]["damping g"]:.2f}$, a step in the wrong direction.
""")
show_table(pd.DataFrame(extra).T, "Other rules for the crystals", "z.2f")

# %% [markdown]
# ## Where the ideas come from
#
# Neither change is new. Closing only a share of the gap is the *proportional order-up-to policy*, which
# [Chen and Disney (2007)](#cite:chen-2007) use to calm orders under a sure supply. There it always makes
# the stock vary more, as [Result](#variance) confirms for $v = 0$. With a random yield, calm orders
# are also safer.
# [Inderfurth and Vogelgesang (2013)](#cite:inderfurth-2013) derive safety stocks for a random yield
# that change from period to period, and our risk term is a linear relative of theirs.
# [Huh and Nagarajan (2010)](#cite:huh-2010) show how one simulation gives the best base stock for a
# factor. [The scores](results) set the rule beside later work.

# %% [markdown] tags=["summary"]
# ## Summary
#
# - The optimal policy keeps its orders more alike than the usual rule does, and orders more when the
#   open orders are risky. [Equation](#rule) copies both habits.
# - Uneven orders make larger surprises. So under a random yield some damping always lowers the
#   stock's variance ([Result](#variance)), and a long lead time calls for more.
# - The risk weight is the slope of a newsvendor's safety stock, [equation](#weight).
# - Formulas give a start. A simulation searches two numbers, and gets the base stock as a quantile.

# %% [markdown]
# ## Where to read on
#
# Start with [Huh and Nagarajan (2010)](#cite:huh-2010) for linear inflation rules, and
# [Inderfurth and Kiesmüller (2015)](#cite:inderfurth-2015) for their base stocks at any lead time.
# [Chen and Disney (2007)](#cite:chen-2007) lead into the work on the bullwhip effect, and
# [Voelkel, Sachs and Thonemann (2020)](#cite:voelkel-2020) into approximate dynamic programming.
#
# Next, learn [how good any policy can be](bound), read [how much the rule saves](findings), or
# [try your own plant and the exercises](explore).

# %% [markdown] tags=["verdict"]
# **The rule, checked.** This chapter reproduces no study, so it has no entries in the ledger. Tuned by
# simulation, the rule is within a fraction of a percent of the optimum on each of Dettenbach's solved cases.
# At longer lead times [a lower bound](bound) shows the same on average, but says little where a batch can
# be lost almost whole and shortages are dear.
# All cases have steady demand and no cost for placing an order. See [the scores](results).
