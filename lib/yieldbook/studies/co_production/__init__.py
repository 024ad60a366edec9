"""Co-production with a pre-test (Dettenbach, chapter 5). Equation numbers are the thesis's."""

from yieldbook.studies.co_production._case import Case, base_capacity
from yieldbook.studies.co_production._cycles import Cycles, gain_percent, play, simulate
from yieldbook.studies.co_production._plain import Solution, solve_on_highs
from yieldbook.studies.co_production._planner import Planner
from yieldbook.studies.co_production._scenarios import Scenarios, draw, every_path

__all__ = [
    "Case",
    "Cycles",
    "Planner",
    "Scenarios",
    "Solution",
    "base_capacity",
    "draw",
    "every_path",
    "gain_percent",
    "play",
    "simulate",
    "solve_on_highs",
]
