"""Ordering under each yield model, with no lead time (Sonntag, chapter 1; Dettenbach, chapter 2)."""

from yieldbook.studies.yield_models._case import (
    Case,
    best_rule,
    economic_batch,
    economic_batch_cost,
    period_cost,
    rule_cost,
)
from yieldbook.studies.yield_models._programme import Policy, Programme

__all__ = [
    "Case",
    "Policy",
    "Programme",
    "best_rule",
    "economic_batch",
    "economic_batch_cost",
    "period_cost",
    "rule_cost",
]
