"""Array aliases and a few small helpers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Band: TypeAlias = tuple[float, float]
"""Lowest and highest wavenumber, cm-1."""

SIGMA_PER_MAD = 1.4826
"""The standard deviation of Gaussian noise, in median absolute deviations."""


def rms(values: ArrayLike) -> float:
    """Root mean square, of the modulus if the values are complex."""
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def robust_sigma(values: Array) -> float:
    """Standard deviation from the median absolute deviation, so that outliers do not count."""
    return SIGMA_PER_MAD * float(np.median(np.abs(values - np.median(values))))


def block_means(values: Array, size: int) -> Array:
    """Of each ``size`` values in a row. Those that are left over at the end are dropped."""
    return np.asarray(values[: values.size // size * size].reshape(-1, size).mean(axis=1))
