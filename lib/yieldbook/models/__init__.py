"""What the studies share: distributions, yield models, a line, its policies and its simulator."""

from yieldbook.models._cases import ExampleCase, LineCase, PricedCase
from yieldbook.models._draws import draw
from yieldbook.models._estimates import Estimate
from yieldbook.models._laws import (
    Beta,
    DemandLaw,
    Discrete,
    Empirical,
    Fixed,
    Gamma,
    Geometric,
    Law,
    Normal,
    TruncatedNormal,
    beta_yield,
    demand_law,
)
from yieldbook.models._line import Line
from yieldbook.models._newsvendor import cost_per_sd, opt_factor, safety_factor
from yieldbook.models._plant import Plant, Trace
from yieldbook.models._policy import Policy, Rule, State, UnstableError
from yieldbook.models._pricing import BaseStock, Simulation, cheapest
from yieldbook.models._simulator import compare, simulate, trace
from yieldbook.models._tuning import damped_variance, starting_rule, tune_rule
from yieldbook.models._yields import (
    Additive,
    AllOrNothing,
    Binomial,
    Decreasing,
    DiscreteUniform,
    Increasing,
    InterruptedGeometric,
    Proportional,
    RandomCapacity,
    Uncut,
    YieldModel,
)

__all__ = [
    "Additive",
    "AllOrNothing",
    "BaseStock",
    "Beta",
    "Binomial",
    "Decreasing",
    "DemandLaw",
    "Discrete",
    "DiscreteUniform",
    "Empirical",
    "Estimate",
    "ExampleCase",
    "Fixed",
    "Gamma",
    "Geometric",
    "Increasing",
    "InterruptedGeometric",
    "Law",
    "Line",
    "LineCase",
    "Normal",
    "Plant",
    "Policy",
    "PricedCase",
    "Proportional",
    "RandomCapacity",
    "Rule",
    "Simulation",
    "State",
    "Trace",
    "TruncatedNormal",
    "Uncut",
    "UnstableError",
    "YieldModel",
    "beta_yield",
    "cheapest",
    "compare",
    "cost_per_sd",
    "damped_variance",
    "demand_law",
    "draw",
    "opt_factor",
    "safety_factor",
    "simulate",
    "starting_rule",
    "trace",
    "tune_rule",
]
