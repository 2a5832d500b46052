"""Seeded random numbers that belong to one search, so that threads do not share them."""

import math

import numpy as np

from nextleg.arrays import Longs
from nextleg.compiled import inlined


def new_dice(seed: int) -> Longs:
    return np.array([hash((seed, 1))], dtype=np.int64)


@inlined
def below(dice: Longs, bound: int) -> int:
    """From the high bits of Knuth's 64-bit linear congruential generator."""
    dice[0] = dice[0] * 6364136223846793005 + 1442695040888963407
    bits: int = (dice[0] >> 33) & 0x7FFFFFFF
    return (bits * bound) >> 31


@inlined
def tolerance(dice: Longs, temperature: float) -> float:
    """How much worse a step may be: the Metropolis rule, drawn before the step is priced."""
    return -temperature * math.log((below(dice, 1 << 30) + 1) / (1 << 30))
