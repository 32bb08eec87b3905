"""Apodization functions, which set the instrument line shape.

Each takes u, the path difference as a fraction of the greatest one. Coefficients: Norton and
Beer, J. Opt. Soc. Am. 66, 259 (1976) with the erratum of 1977; Harris, Proc. IEEE 66, 51 (1978).
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError

Window = Callable[[Array], Array]


def _cosines(*weights: float) -> Window:
    return lambda u: np.asarray(np.polynomial.chebyshev.chebval(np.cos(np.pi * u), weights))


def _norton_beer(*weights: float) -> Window:
    return lambda u: np.asarray(np.polynomial.polynomial.polyval(1 - u**2, weights))


WINDOWS: dict[str, Window] = {
    "boxcar": np.ones_like,
    "triangular": lambda u: 1 - u,
    "hann": _cosines(0.5, 0.5),
    "happ-genzel": _cosines(0.54, 0.46),
    "blackman-harris-3": _cosines(0.42323, 0.49755, 0.07922),
    "blackman-harris-4": _cosines(0.35875, 0.48829, 0.14128, 0.01168),
    "norton-beer-weak": _norton_beer(0.384093, -0.087577, 0.703484),
    "norton-beer-medium": _norton_beer(0.152442, -0.136176, 0.983734),
    "norton-beer-strong": _norton_beer(0.045335, 0.0, 0.554883, 0.0, 0.399782),
    # Cut at four standard deviations, where it has fallen to 3e-4.
    "gaussian": lambda u: np.exp(-8 * u**2),
}


def window(name: str) -> Window:
    """The named function, valid for 0 <= u <= 1."""
    if name not in WINDOWS:
        raise InputError(f"Unknown apodization '{name}'. Choose one of: {', '.join(WINDOWS)}.")
    return WINDOWS[name]


@cache
def width_times_path(name: str) -> float:
    """Full width at half maximum of the line shape (cm-1), times the greatest path (cm)."""
    u = (np.arange(512) + 0.5) / 512
    offsets, weights = np.linspace(0, 1, 501), window(name)(u)

    def height(offset: float) -> float:
        return float(np.cos(2 * np.pi * offset * u) @ weights / weights.sum())

    # No side lobe comes back up to half of the peak, so there is one crossing.
    below = bisect_left(offsets.tolist(), True, key=lambda offset: height(offset) < 0.5)
    crossing = offsets[[below, below - 1]]
    return 2 * float(np.interp(0.5, [*map(height, crossing)], crossing))
