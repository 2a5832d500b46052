"""Means of samples, with their confidence intervals."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

_CONFIDENCE = 0.95


class Estimate(NamedTuple):
    mean: float
    std: float
    samples: int

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        sample = np.asarray(values, float)
        std = float(sample.std(ddof=1)) if len(sample) > 1 else 0.0
        return cls(float(sample.mean()), std, len(sample))

    @classmethod
    def paired(cls, values: ArrayLike, against: ArrayLike) -> Self:
        """The difference between two samples whose members met the same traffic."""
        return cls.of(np.subtract(values, against))

    @property
    def margin(self) -> float:
        """Half of Student's 95% interval for the mean. One sample gives no limit."""
        if self.samples < 2:
            return math.inf
        score = float(stdtrit(self.samples - 1, (1 + _CONFIDENCE) / 2))
        return score * self.std / math.sqrt(self.samples)

    @property
    def low(self) -> float:
        return self.mean - self.margin

    @property
    def high(self) -> float:
        return self.mean + self.margin

    def text(self, style: str = ".1f") -> str:
        mean = format(self.mean, style)
        return f"{mean}±{self.margin:{style.removeprefix('+')}}" if self.samples > 1 else mean
