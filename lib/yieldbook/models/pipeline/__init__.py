"""Optimal orders when open orders can spoil, with or without news of them.

This is the Markov decision process of Dettenbach's chapters 3 and 4.
"""

from yieldbook.models.pipeline._answers import CapWarning, Performance, Plan, Solution
from yieldbook.models.pipeline._case import PipelineCase
from yieldbook.models.pipeline._model import Pipeline, State
from yieldbook.models.pipeline._replay import replay
from yieldbook.models.pipeline._solve import (
    evaluate,
    optimise,
    require_solvable,
    solve,
    solve_finite,
)

__all__ = [
    "CapWarning",
    "Performance",
    "Pipeline",
    "PipelineCase",
    "Plan",
    "Solution",
    "State",
    "evaluate",
    "optimise",
    "replay",
    "require_solvable",
    "solve",
    "solve_finite",
]
