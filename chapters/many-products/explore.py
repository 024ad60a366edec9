# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A release list for all your items
#
# What should you start of each item now? Give a history of demand, one of lots, and a list of your
# items with today's stock. Without them, this page shows an example. [The lesson](model) explains the
# rounding, and how a full line is shared.

# %% tags=["parameters"]
demand_file = ""
yield_file = ""
items_file = ""
line_capacity = None
service_level = 0.95
holding_cost = 1
season = None
forecast_column = ""
demand_column = ""
demand_options = []
yield_column = ""
yield_options = []
items_options = []

# %% tags=["hide-input"]
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from yieldbook.chapters.many_products import planning, sheets
from yieldbook.display import (
    counted,
    describe,
    figure,
    literal,
    offer,
    reading,
    report,
    say,
    show,
    show_table,
)
from yieldbook.studies import many_products

case = many_products.Case(
    demand_file=demand_file,
    yield_file=yield_file,
    items_file=items_file,
    line_capacity=line_capacity,
    service_level=service_level,
    holding_cost=holding_cost,
    season=season,
    forecast_column=forecast_column,
    demand_column=demand_column,
    demand_options=demand_options,
    yield_column=yield_column,
    yield_options=yield_options,
    items_options=items_options,
)
result, is_example = planning.plan(case), not items_file
needs, releases = result.needs, result.releases
statuses = Counter(row["status"] for row in result.rows)
histories = {title: history for title, history in result.histories.items() if history}
period = (histories["Demand"].period if histories else None) or "period"
load, asked = needs.load(releases), needs.load(free := needs.rounded())

# %% [markdown]
# ## The answer

# %% tags=["remove-input"]
when = "now" if period == "period" else "today" if period.endswith("day") else f"this {period}"
amount = f"{releases.sum():,.0f} units of {counted(int((releases > 0).sum()), 'item')}"
headline = f"**Start {amount} {when}.**"
if is_example:
    headline = f"""**An example, not advice.** The line of the synthetic sample would start {amount}.
        For your own line, give your three files."""
elif not len(releases):
    headline = "**No item could be planned.**"
headline += f""" The list has {counted(len(result.rows), "item")}: {statuses["not planned"]:,} with a
    reason and no number, {statuses["check"]:,} to check, and {statuses["ok"]:,} that need nothing more.
    Lead times count **{period}s**."""
if line_capacity is not None and load < asked:
    headline += f""" The items ask for {asked:,.0f} of the line's capacity of {line_capacity:,.10g}, so
        it is shared by marginal cost. That cuts {counted(int((releases < free).sum()), "item")}, and uses
        {load:,.0f}."""
elif line_capacity is not None:
    headline += f" They use {load:,.0f} of the line's capacity of {line_capacity:,.10g}."
if line_capacity is not None and statuses["not planned"]:
    headline += " None of it is kept for the items with no number."
headline = " ".join(headline.split())

paragraphs = [headline, *(reading(h, f"{t} of the largest item") for t, h in histories.items())]
notes = [headline.replace("**", "")]
notes += [reading(h, f"{t} of the largest item", plain=True) for t, h in histories.items()]
if unused := result.items.unused:
    paragraphs.append(f"**Not used of the items file:** {', '.join(map(literal, unused))}.")
    notes.append(f"Not used of the items file: {', '.join(map(repr, unused))}.")
say("\n\n".join(paragraphs), box="answer")
for warning in result.warnings:
    say(literal(warning), box="warning")
notes += [f"Warning: {warning}" for warning in result.warnings]
notes.append(
    "The projection takes demand and yield as forecast. Open batches arrive one a period, in their "
    "order. Later starts keep to each item's own limits, but not to the line's capacity."
)
offer("releases.xlsx", sheets.workbook(result, notes), "Download the list as a workbook")
offer("releases.csv", sheets.csv_file(result), "Download the list as CSV")

# %% tags=["remove-input"]
first = pd.DataFrame(result.rows[:50], columns=["item", *result.items.sites, *result.columns[1:4]])
caption = "The release list, with the items that need a person first"
caption += f": 50 of {len(result.rows):,}" * (len(result.rows) > 50)
show_table(first.set_index("item"), "An example. " * is_example + caption, ",.0f")

# %% [markdown]
# ## What it rests on
#
# Each item follows [the adaptive rule](../your-own-line/model), as your-own-line does with its
# `method` set to adaptive. The download has more columns than this page. `before_rounding` has that
# rule's release, and `before_sharing`
# the cheapest batch within the item's own limits. `expected_service` is the chance that the item has
# no backorder in the period in which today's batch arrives.

# %% tags=["remove-input"]
if asked:
    prices = np.geomspace(1e-3, 1.01, 60) * needs.highest_price()
    loads = [needs.load(needs.rounded(price)) for price in [0, *prices]]
    extra = [(needs.cost(needs.rounded(price)) - needs.cost(free)).sum() for price in [0, *prices]]
    fig, ax = figure()
    ax.plot(loads, extra)
    ax.plot(load, (needs.cost(releases) - needs.cost(free)).sum(), "o")
    ax.set(xlabel="capacity that is used now", ylabel="extra cost of stock and backorders")
    show(
        fig,
        "What less capacity costs, in the periods in which the batches arrive. The dot is this list.",
        alt="The extra cost against the capacity used. It falls to zero where all batches fit.",
    )
if histories:
    describe(replace(histories["Demand"], problems=()), "The largest item's demand")

# %% [markdown]
# ## Your own files
#
# ```
# yieldbook run many-products -p demand_file orders.csv -p yield_file lots.xlsx \
#     -p items_file items.xlsx -p line_capacity 5000
# ```
#
# The files of demand and of lots are those of [your own line](../your-own-line/explore), with a column
# that names the item. That column is found by its values. The items file has a row for each item:
#
# ```text
# item,stock,open_batches,lead_time,service_level,batch_multiple
# 007,120,250; 240,3,98%,10
# A-17,-15,0,1,,
# ```
#
# | column | holds | if it is blank |
# |---|---|---|
# | `item` | its code. Case and spacing do not matter, but 007 is not 7 | no number |
# | `stock` | the shelf after this period's delivery, less backorders | no number |
# | `open_batches` | what is started and not yet received, the next to arrive first | none |
# | `lead_time` | periods of the demand file, from start to delivery | no number |
# | `service_level` | the share of periods to end with no backorder | the parameter |
# | `batch_multiple` | a batch is a multiple of this | 1 |
# | `minimum_batch` | a batch is 0, or at least this | 0 |
# | `capacity` | the item's largest batch | no limit |
# | `holding_cost` | the cost of a unit in stock for a period | the parameter |
# | `usage` | the line's capacity that one unit takes, such as its minutes | 1 |
# | `demand_options`, `yield_options` | answers to its own doubts, as `fix=extremes; gaps=zero` | none |
#
# Only the first four columns are required. `holding_cost` and `usage` matter only on a full line. If an
# item is stocked at several sites, give it a row for each, and a column such as `warehouse` that has
# the same name in the file of demand.
#
# - An item is **not planned** if its records are doubtful, if it has fewer than six periods of demand,
#   or if the items file or the demand file lacks it. Its note says how to settle that. To settle a
#   doubt for all items, put the same answer into the parameter `demand_options` or `yield_options`.
# - An item is marked **check** if a capacity cuts its batch, if it will run short before a new batch
#   can arrive, if it has no lots, or if it is started after 13 periods with no demand.
# - An item with fewer than ten lots borrows its yield from the others, by [equation](#credibility).
# - A doubt that many items share is asked once, as a question about the file.
# - `items_options` names a column that has another heading, as in `stock=On hand`. In the other two,
#   `item=COLUMN` names the column of items, and `item=none` gives all items the same lots.
#
# ## The results

# %% tags=["remove-input"]
report(
    is_example=is_example,
    period=histories["Demand"].period if histories else None,
    items=len(result.rows),
    not_planned=statuses["not planned"],
    to_check=statuses["check"],
    total_release=int(releases.sum()),
    capacity_asked=asked,
    capacity_used=load,
)

# %% [markdown] tags=["exercise"]
# ## Exercises
#
# The first two need only a calculator and a table of the normal distribution.

# %% [markdown] tags=["exercise"]
# ### Exercise 1: A new item's yield
#
# A plant's items have a mean yield of 0.85, and their own means differ with a standard deviation of
# 0.04. One item's lots differ with a standard deviation of 0.08. A new item's first two lots yield 0.65
# and 0.75. How many lots are the other items worth, and what yield do you plan with?

# %% [markdown] tags=["hint"]
# Use [equation](#credibility). It takes variances, and not standard deviations.

# %% tags=["solution"]
from yieldbook.display import answer

borrowed = many_products.Pool(0.85, 0.04**2, 0.08**2).borrow(np.array([0.65, 0.75]))[0]
assert np.isclose(borrowed, (2 * 0.7 + 4 * 0.85) / 6)
worth = 0.08**2 / 0.04**2
answer("lots that the others are worth", worth)
answer("yield to plan with", borrowed)
say(f"""
    Two lots of its own stand against {worth:.0f} borrowed ones, so its own mean of 0.7 gets
    {2 / (2 + worth):.0%} of the weight.
""")

# %% [markdown] tags=["exercise", "personal"]
# ### Exercise 2: Who gets the line?
#
# Each student has other numbers here. To get yours, put your name into the notebook's next cell.

# %% tags=["exercise", "personal", "hide-input"]
student = "your name"

from yieldbook.display import own_numbers, say

mine = own_numbers(
    student,
    wanted=range(300, 401, 10),
    sd=range(40, 81, 5),
    rate=range(60, 91, 5),
    holding=range(2, 5),
    price=range(5, 10),
)
say(f"""
    An item wants a batch of {mine.wanted} units, for a service target of 95%. Its mean yield is
    {mine.rate / 100:.2f}, its net stock has a standard deviation of {mine.sd}, and a unit in stock costs
    {mine.holding} a week. Each unit takes one unit of the line's capacity. The line is full, and the
    shadow price of its capacity is {mine.price}.

    Find the item's backorder cost, its chance of a shortage at that price, and its batch before rounding.
""")

# %% [markdown] tags=["hint", "personal"]
# A target of 95% means $b = 19h$. [Equation](#shortage) gives the chance. Look up its $z$, and solve
# [equation](#standard-stock) for the batch, with $z^* = 1.645$.

# %% tags=["solution", "personal"]
from statistics import NormalDist

from yieldbook.display import answer

my_rate, my_backorder = mine.rate / 100, 19 * mine.holding
my_chance = (mine.holding + mine.price / my_rate) / (mine.holding + my_backorder)
my_z = NormalDist().inv_cdf(1 - my_chance)
my_batch = mine.wanted - mine.sd * (1.645 - my_z) / my_rate
say(f"""
    1. The backorder cost is 19 × {mine.holding} = {my_backorder}.
    2. A good unit takes 1 / {my_rate:.2f} units of capacity, which cost {mine.price / my_rate:.2f}. So the
       chance of a shortage is ({mine.holding} + {mine.price / my_rate:.2f}) / ({mine.holding} +
       {my_backorder}) = {my_chance:.3f}.
    3. That chance belongs to z = {my_z:.3f}. The batch is {mine.wanted} − {mine.sd} × (1.645 −
       {my_z:.3f}) / {my_rate:.2f} = {my_batch:.0f}.
""")
answer("backorder cost", my_backorder)
answer("chance of a shortage, in %", 100 * my_chance)
answer("batch, in units", my_batch, tolerance=0.02)

# %% [markdown] tags=["exercise"]
# ### Exercise 3: When is a pallet worth starting?
#
# An item is made in pallets of 200. Its mean yield is 0.8, its net stock has a standard deviation of 40,
# and its service target is 95%. Rounding to the nearest pallet would start one once the item wants 100
# units. From how many wanted units on is a pallet cheaper than none?

# %% [markdown] tags=["hint"]
# Make a `many_products.Needs` whose `wanted` runs from 0 to 200, and look at its `rounded()`. Guess
# first: which side of the cost curve is steeper?

# %% tags=["solution"]
pallets = many_products.Needs(wanted=np.arange(201.0), yield_mean=0.8, sd=40, batch_multiple=200)
turn = int(pallets.rounded().argmax())
assert 0 < turn < 100
answer("wanted units from which a pallet pays", turn, tolerance=0.03)
say("""
    A unit too few costs more than a unit too many, so the turn comes before the middle. It does not
    come at once, since the safety stock can take a small gap.
""")

# %% [markdown] tags=["exercise"]
# ### Exercise 4: What is overtime worth?
#
# Give the synthetic sample's line 80% of what its items ask for. What would a hundred more units of
# capacity save? Would you pay that for overtime in every week? The second question is open.

# %% [markdown] tags=["hint"]
# `planning.plan(many_products.Case()).needs` has the items. Call `many_products.share` twice, and add up
# `cost`. Then ask which week that cost belongs to, and what a cut does to next week's list.

# %% tags=["solution"]
sample = planning.plan(many_products.Case()).needs
tight = 0.8 * sample.load(sample.rounded())
now, eased = (sample.cost(many_products.share(sample, c)).sum() for c in (tight, tight + 100))
assert eased < now
say(f"""
    A hundred more units save {now - eased:,.0f} in the weeks in which today's batches arrive. But what
    is cut today is asked for again next week. If the line is full then too, the same hundred units go
    on saving, which this figure leaves out. How would you measure the rest?
""")
