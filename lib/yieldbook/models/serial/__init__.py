"""A line of stages in series, each with random yield, and inspections after some of them.

The model is that of Sonntag and Kiesmüller (2017). `SerialLine` has their steady-state formulas,
`simulate_serial` runs the line without them, and `advise` holds the one to the other.
"""

from yieldbook.models.serial._advice import Advice, SerialCase, advise
from yieldbook.models.serial._line import SerialLine, simulate_serial

__all__ = ["Advice", "SerialCase", "SerialLine", "advise", "simulate_serial"]
