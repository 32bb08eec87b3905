"""Moving spectra from the observed wavenumbers of AIRS to the nominal ones.

Appendix C of the Level 1C ATBD, in brightness temperature, as UMBC applies it:
T + a (the change that a cubic spline makes) + b (nominal - observed).
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import minimum_filter1d

from ftirlab.airs.convolve import (
    Convolver,
    bridged,
    is_l1c_grid,
    require_coverage,
    scene_temperature,
    training_blocks,
)
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike
from ftirlab.formats.text.table import read_table
from ftirlab.physics.airs_channels import DETECTORS, MODULES, l1b_wavenumbers
from ftirlab.physics.radiation import planck_slope

# AIRS drifts by about 10 ppm. Its channels are 400 ppm apart, and the correction is first order.
_LARGEST_SHIFT = 100e-6
# About as far as AIRS drifts.
_TRAINING_SHIFT = 10e-6
# Ten for each of a channel's two coefficients.
_FEWEST_SPECTRA = 20
_SPLINE_REACH = 3  # channels; the influence of a value falls fourfold with each
_LEAST_VARIATION = 0.1  # K per channel: slopes that vary less than this leave `a` near 1
_PRIOR_SPECTRA = 1.0  # the weight of b = 0
# The scene for which AIRS's noise is stated. Colder ones are noisier in kelvin, and weigh less.
_WARM_SCENE = 250.0  # K
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False)
class ShiftCoefficients:
    """For each detector, the factor ``a`` on the spline's slope, and ``b`` in K per cm-1."""

    a: Array
    b: Array

    def __post_init__(self) -> None:
        for values in (self.a, self.b):
            if np.shape(values) != (DETECTORS,) or not np.isfinite(values).all():
                raise InputError(f"The shift needs {DETECTORS} finite values each of a and b.")

    @classmethod
    def spline_only(cls) -> "ShiftCoefficients":
        return cls(np.ones(DETECTORS), np.zeros(DETECTORS))


def read_shift_coefficients(path: PathLike) -> ShiftCoefficients:
    """A text table of a and b, a row for each detector, which may begin with its number."""
    table = read_table(Path(path))
    count, width = table.rows.shape
    if count != DETECTORS or width not in (2, 3):
        raise InputError(
            f"{path}: {count} rows of {width} numbers. Shift coefficients are {DETECTORS} rows, "
            "one for each Level 1B channel, of a and b, or of the channel number, a and b."
        )
    incomplete = ~np.isfinite(table.rows).all(axis=1)
    if incomplete.any():
        raise InputError(f"{path}: line {table.lines[incomplete][0]} lacks a value.")
    first = table.rows[:, 0]
    numbered = first[0] in (0, 1) and bool((np.diff(first) == 1).all())
    if width == 3 and not numbered:
        raise InputError(f"{path}: the first of three columns must number the rows in order.")
    if width == 2 and numbered:
        raise InputError(f"{path}: only one column follows the row numbers. Give both a and b.")
    a, b = table.rows[:, -2:].T
    if [heading.lower() for heading in table.headings[-2:]] == ["b", "a"]:
        a, b = b, a
    return ShiftCoefficients(a.copy(), b.copy())


class Shifter:
    """Takes brightness temperatures (n, 2378) at ``observed`` to ``nominal`` wavenumbers.

    A missing value stays missing; for its neighbours, a straight line stands in for it.
    """

    def __init__(
        self, observed: Array, coefficients: ShiftCoefficients, nominal: Array | None = None
    ) -> None:
        nominal = l1b_wavenumbers() if nominal is None else nominal
        nominal = _checked(nominal, l1b_wavenumbers(), "nominal")
        observed = _checked(observed, nominal, "observed")
        self._offset = (coefficients.b * (nominal - observed)).astype(np.float32)
        self._changes = []
        for module in MODULES.values():
            identity = np.eye(module.stop - module.start)
            change = CubicSpline(observed[module], identity)(nominal[module]) - identity
            change[np.abs(change) < _NEGLIGIBLE] = 0  # subnormal numbers multiply slowly
            self._changes.append((change.T * coefficients.a[module]).astype(np.float32))

    def __call__(self, temperature: Array) -> Array:
        if temperature.ndim != 2 or temperature.shape[1] != DETECTORS:
            raise InputError(
                f"The shift needs spectra of {DETECTORS} channels, not the shape "
                f"{temperature.shape}."
            )
        shifted = temperature + self._offset
        for module, change in zip(MODULES.values(), self._changes, strict=True):
            values = temperature[:, module]
            shifted[:, module] += (
                values if np.isfinite(values).all() else bridged(values)
            ) @ change
        return np.asarray(shifted)


def _checked(wavenumber: Array, expected: Array, name: str) -> Array:
    wavenumber = np.asarray(wavenumber, float)
    if wavenumber.shape != (DETECTORS,):
        raise InputError(
            f"The shift needs {DETECTORS} {name} wavenumbers, not the shape {wavenumber.shape}."
        )
    wrong = np.flatnonzero(~(np.abs(wavenumber / expected - 1) <= _LARGEST_SHIFT))
    if wrong.size:
        raise InputError(
            f"{wrong.size} of the {name} wavenumbers are missing or more than "
            f"{_LARGEST_SHIFT * 1e6:.0f} ppm out: channel {wrong[0] + 1} has "
            f"{wavenumber[wrong[0]]:.3f} for {expected[wrong[0]]:.3f} cm-1. AIRS does not drift "
            "so far. Process these spectra without the frequency shift."
        )
    return wavenumber


class ShiftTrainer:
    """Takes finely sampled spectra batch by batch, and regresses true slopes on the spline's."""

    def __init__(self) -> None:
        nominal = l1b_wavenumbers()
        self._centres = nominal * (1 + _TRAINING_SHIFT * np.array([[0], [-1], [1]]))
        spline = ShiftCoefficients.spline_only()
        self._splines = [Shifter(observed, spline) for observed in self._centres[1:]]
        self._grid = np.empty(0)
        self._convolver: Convolver | None = None
        self._spectra = 0
        self._usable = np.zeros(DETECTORS)
        self._sums = np.zeros((5, DETECTORS))

    def add(self, wavenumber: Array, radiance: Array) -> None:
        for grid, block in training_blocks(wavenumber, radiance):
            seen = self._convolver_for(grid)(block).reshape(len(block), *self._centres.shape)
            truth, *drifted = scene_temperature(self._centres, seen).transpose(1, 0, 2)
            steps = self._centres[0] - self._centres[1:]
            for measured, spline, step in zip(drifted, self._splines, steps, strict=True):
                estimate = spline(measured)
                missing = np.isnan(truth - estimate)
                weight = _sample_weights(measured, missing)
                slope = np.where(missing, 0, (estimate - measured) / step)
                miss = np.where(missing, 0, (truth - estimate) / step)
                terms = (1, slope, slope * slope, miss, slope * miss)
                self._sums += np.array([(weight * term).sum(axis=0) for term in terms]) / len(steps)
                self._usable += (weight > 0).sum(axis=0) / len(steps)
            self._spectra += len(block)

    def result(self) -> ShiftCoefficients:
        """A channel with too few usable values keeps the plain spline."""
        count, slope, square, miss, product = self._sums
        trained = self._usable >= _FEWEST_SPECTRA
        if trained.mean() < 0.5:
            raise InputError(
                f"The shift needs at least {_FEWEST_SPECTRA} training spectra with usable "
                f"radiances in mW/(m2 sr cm-1). Of the {self._spectra} given, most channels have "
                f"{np.median(self._usable):.0f}."
            )
        spacing = np.concatenate([np.gradient(l1b_wavenumbers()[m]) for m in MODULES.values()])
        square = square + (count + _PRIOR_SPECTRA) * (_LEAST_VARIATION / spacing) ** 2
        count = count + _PRIOR_SPECTRA
        determinant = square * count - slope**2
        a = 1 + (product * count - slope * miss) / determinant
        b = (square * miss - slope * product) / determinant
        return ShiftCoefficients(np.where(trained, a, 1), np.where(trained, b, 0))

    def _convolver_for(self, grid: Array) -> Convolver:
        if self._convolver is None or not np.array_equal(grid, self._grid):
            if is_l1c_grid(grid):
                raise InputError(
                    "The shift cannot be trained from spectra on the Level 1C channels: they do "
                    "not show what lies between the channels. Give finer spectra, such as "
                    "IASI's, or a table of coefficients."
                )
            convolver = Convolver(grid, self._centres.ravel())
            covered = convolver.covered.reshape(self._centres.shape).all(axis=0)
            require_coverage(grid, l1b_wavenumbers()[~covered], "Training the shift")
            self._grid, self._convolver = grid.copy(), convolver
        return self._convolver


def _sample_weights(temperature: Array, missing: Array) -> Array:
    """Less where the scene is cold: noise in the radiance makes wild slopes in temperature there.

    The worst of the values that the spline draws on decides.
    """
    nominal = l1b_wavenumbers()
    scene = np.where(missing, _WARM_SCENE, np.minimum(temperature, _WARM_SCENE))
    weight = (planck_slope(nominal, scene) / planck_slope(nominal, _WARM_SCENE)) ** 2
    return np.asarray(minimum_filter1d(weight * ~missing, 2 * _SPLINE_REACH + 1, axis=1))
