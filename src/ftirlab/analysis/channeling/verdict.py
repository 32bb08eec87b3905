"""PS or IP? They differ only within deep lines, where an IP fringe lives on and a PS one fades."""

import math
from dataclasses import dataclass

import numpy as np

from ftirlab.analysis.channeling.fit import sigmas
from ftirlab.analysis.channeling.search import Found
from ftirlab.analysis.noise import correlated_variance
from ftirlab.core.arrays import Array
from ftirlab.core.estimate import Estimate
from ftirlab.physics.channeling import FringeModel

# The share that persists in deep lines is 0 for PS and 1 for IP. A verdict needs it far from one,
# and near the other, allowing for a rough model of the lines. All three were chosen by trial.
_EXCLUDED = 4.0  # sigma
_NEAR = 0.3
_FEWEST_BLACK_POINTS = 12


@dataclass(frozen=True)
class ModelChoice:
    """``persistence`` is the share of the fringe that survives in black lines: 0 or 1."""

    persistence: Estimate

    @property
    def model(self) -> FringeModel | None:
        """None if the data cannot tell, or fit neither."""
        share, sigma = self.persistence.value, self.persistence.uncertainty
        nearer = float(share > 0.5)
        if abs(share - (1 - nearer)) > _EXCLUDED * sigma and abs(share - nearer) < max(
            _NEAR, 3 * sigma
        ):
            return "IP" if nearer else "PS"
        return None

    def __str__(self) -> str:
        if not math.isfinite(self.persistence.uncertainty):
            return "The data cannot tell PS from IP: that takes a fringe, and saturated lines."
        finding = (
            f"The data favour {self.model}" if self.model else "The data cannot tell PS from IP"
        )
        return f"{finding}: {self.persistence} of the fringe persists in deep lines (PS 0, IP 1)."


def judge(pieces: list[Found]) -> ModelChoice:
    shares = [_persistence(piece) for piece in pieces if piece.solution.beams]
    weights = np.array([1 / max(sigma, 1e-9) ** 2 for _, sigma in shares])
    if not weights.sum() > 1e-2:
        return ModelChoice(Estimate(math.nan, math.inf, ""))
    mean = np.average([share for share, _ in shares], weights=weights)
    return ModelChoice(Estimate(mean, weights.sum() ** -0.5, ""))


def _persistence(found: Found) -> tuple[float, float]:
    solution = found.solution
    window = solution.window
    if window.transmittance is None:
        return _in_black_lines(found)
    difference = (1 - window.clear) * solution.swing * solution.background.values * window.weights
    pattern = solution.background.project_out(difference[None])[0]
    others = solution.slopes(sigmas(found.priors, found.zero_sigma) > 0)
    share, sigma = _regress(pattern, others, solution.residual)
    return share + (window.model == "IP"), sigma


def _in_black_lines(found: Found) -> tuple[float, float]:
    """With no model of the lines, their black cores are the only place to look."""
    solution = found.solution
    window, continuum = solution.window, solution.background.continuum
    lit = continuum > 0.2 * continuum.max()
    seen = window.y / np.where(lit, continuum, np.inf)
    clear = lit & (window.weights > 0)
    if not clear.any():
        return 0.0, math.inf
    noise = np.std((seen - solution.shape)[clear])
    dark = lit & (seen < 0.03 + 1.5 * np.abs(solution.swing).max() + 4 * noise)
    if not dark.any():
        return 0.0, math.inf
    from scipy import ndimage

    # The outer parts of a dark stretch are the line's flanks.
    depth, (runs, _) = ndimage.distance_transform_cdt(dark), ndimage.label(dark)
    black = dark & (depth > 0.4 * np.bincount(runs)[runs] / 2 + 1)
    if black.sum() < _FEWEST_BLACK_POINTS:
        return 0.0, math.inf
    return _regress(solution.swing[black], np.ones((1, black.sum())), seen[black])


def _regress(pattern: Array, others: Array, values: Array) -> tuple[float, float]:
    """The size of a pattern in the values, beyond what the other rows explain."""
    both = np.array([pattern, values])
    if others.size:
        scaled = others / np.maximum(np.linalg.norm(others, axis=1, keepdims=True), 1e-300)
        both -= np.linalg.lstsq(scaled.T, both.T, rcond=None)[0].T @ scaled
    norm = float(both[0] @ both[0])
    if not norm > 1e-20 * float(values @ values):
        return 0.0, math.inf
    gain = both[0] / norm
    size = float(gain @ both[1])
    rest = both[1] - size * both[0]
    variance = max(float(correlated_variance(gain, rest)), float((gain**2) @ rest**2))
    return size, math.sqrt(variance)
