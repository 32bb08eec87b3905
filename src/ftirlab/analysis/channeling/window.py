"""One stretch of a spectrum, and the part of its model that is linear: the background."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array, Band, block_means
from ftirlab.physics.channeling import FringeModel


def has_continuum(values: Array) -> bool:
    """Whether there is light for a fringe to ride on, rather than noise around zero."""
    return bool(np.mean(values) > 0.2 * np.mean(np.abs(values)))


class Splines:
    """Quadratic B-splines on even intervals, as sparse matrices: three reach each point."""

    def __init__(self, x: Array, intervals: int) -> None:
        from scipy import sparse

        # Written out, since SciPy's take longer to import than a small spectrum takes to fit.
        place = (x - x[0]) * (intervals / (x[-1] - x[0]))
        first = np.minimum(place.astype(int), intervals - 1)
        share = place - first
        rising, falling = share**2 / 2, (1 - share) ** 2 / 2
        self.count = intervals + 2
        self._values = np.column_stack([falling, 1 - falling - rising, rising])
        self._edges = np.searchsorted(first, np.arange(intervals + 1))
        columns, rows = first[:, None] + np.arange(3), 3 * np.arange(x.size + 1)
        self.to_points: Any = sparse.csr_array(
            (self._values.ravel(), columns.ravel(), rows), (x.size, self.count)
        )
        self.to_terms: Any = self.to_points.T

    def normal(self, weights: Array) -> Array:
        """The weighted sums of their products."""
        normal, weighted = np.zeros((self.count, self.count)), self._values * weights[:, None]
        for first, points in enumerate(starmap(slice, pairwise(self._edges))):
            own = slice(first, first + 3)
            normal[own, own] += weighted[points].T @ self._values[points]
        return normal


@dataclass(frozen=True, eq=False)
class Window:
    """``weights`` are inverse noise on any scale, and zero on masked lines.

    The background is a parabola, as in SFIT4, or with more ``intervals`` a quadratic spline.
    ``wings`` is one further shape in it: what the masked lines absorb beyond their masks.
    Slopes count from the centre, or ``from_start`` as in SFIT4.
    """

    x: Array
    y: Array
    transmittance: Array | None
    model: FringeModel
    intervals: int
    weights: Array
    wings: Array | None = None
    from_start: bool = False

    @property
    def band(self) -> Band:
        return float(self.x[0]), float(self.x[-1])

    @property
    def width(self) -> float:
        return float(self.x[-1] - self.x[0])

    @property
    def centre(self) -> float:
        return float(self.x[0] + self.width / 2)

    @property
    def origin(self) -> float:
        return float(self.x[0]) if self.from_start else self.centre

    @cached_property
    def clear(self) -> Array:
        """The modelled transmittance, or ones."""
        return np.ones(self.x.size) if self.transmittance is None else self.transmittance

    @cached_property
    def splines(self) -> Splines:
        return Splines(self.x, self.intervals)

    def masked(self, weights: Array, wings: Array | None) -> "Window":
        changed = replace(self, weights=weights, wings=wings)
        vars(changed)["splines"] = self.splines  # the costly part, and unchanged
        return changed

    def binned(self, size: int, intervals: int) -> "Window":
        """Means of neighbouring points, for a quick look at long periods."""
        x, y, clear = (block_means(each, size) for each in (self.x, self.y, self.clear))
        given = None if self.transmittance is None else clear
        weights = self.weights[: x.size * size].reshape(-1, size).min(axis=1)
        return Window(x, y, given, self.model, intervals, weights)

    def part(self, points: slice, intervals: int) -> "Window":
        given = None if self.transmittance is None else self.transmittance[points]
        x, y = self.x[points], self.y[points]
        return Window(x, y, given, self.model, intervals, np.ones(x.size))


class Background:
    """The best background for one shape of spectrum: y = background x shape."""

    def __init__(self, window: Window, shape: Array) -> None:
        self._scale = shape * window.weights
        self._splines, self._wings = window.splines, window.wings
        normal = self._splines.normal(self._scale**2)
        if self._wings is not None:
            column = self._onto_terms(self._scale**2 * self._wings)
            normal = np.block([[normal, column[:-1, None]], [column[None]]])
        # A slight tie between neighbours carries the spline across a masked band.
        steps = np.diff(np.eye(len(normal))[: self._splines.count], axis=0)
        tie = 1e-8 * np.trace(normal) / len(normal) * (window.intervals > 1)
        self._inverse = np.linalg.pinv(normal + tie * steps.T @ steps, 1e-14, hermitian=True)
        terms = self._inverse @ self._onto_terms(self._scale * window.weights * window.y)
        self.values = self._from_terms(terms)
        self.continuum = np.asarray(self._splines.to_points @ terms[: self._splines.count])

    def project_out(self, rows: Array) -> Array:
        """What the background cannot absorb of each weighted row."""
        terms = self._inverse @ self._onto_terms((rows * self._scale).T)
        return np.asarray(rows - self._from_terms(terms).T * self._scale)

    def _onto_terms(self, values: Array) -> Array:
        terms = np.asarray(self._splines.to_terms @ values)
        return terms if self._wings is None else np.r_[terms, [self._wings @ values]]

    def _from_terms(self, terms: Array) -> Array:
        if self._wings is None:
            return np.asarray(self._splines.to_points @ terms)
        return np.asarray(
            self._splines.to_points @ terms[:-1] + np.multiply.outer(self._wings, terms[-1])
        )
