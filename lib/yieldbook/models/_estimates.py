"""Simulated figures with their standard errors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Estimate:
    """A simulated mean. It formats as "value ± standard error".

    >>> f"{Estimate.from_samples([1, 2, 3, 4]):.2f}"
    '2.50 ± 0.65'
    """

    value: float
    standard_error: float

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> "Estimate":
        """Estimate the mean of independent samples."""
        values = np.asarray(samples, dtype=float)
        return cls(float(values.mean()), float(values.std(ddof=1) / np.sqrt(values.size)))

    @classmethod
    def from_path(cls, path: ArrayLike, batches: int = 50) -> "Estimate":
        """Estimate the mean of a correlated series, from the means of long batches."""
        parts = np.array_split(path, min(batches, np.size(path)))
        return cls.from_samples([part.mean() for part in parts])

    def agrees_with(self, other: "float | Estimate", standard_errors: float = 4) -> bool:
        """Say whether the gap to an exact value or an independent estimate is mere noise."""
        other = other if isinstance(other, Estimate) else Estimate(other, 0)
        noise = standard_errors * np.hypot(self.standard_error, other.standard_error)
        # The second term is for rounding, which is all that is left when nothing is random.
        return bool(abs(self.value - other.value) <= noise + 1e-9 * (1 + abs(other.value)))

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec}} ± {self.standard_error:{spec}}"
