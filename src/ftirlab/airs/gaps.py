"""The channels between the modules of AIRS, each a weighted mean of four measured ones.

The form is that of section 4 of the Level 1C ATBD, which does not say how to find the weights.
"""

from dataclasses import dataclass

import numpy as np

from ftirlab.airs.convolve import (
    Convolver,
    bridged,
    is_l1c_grid,
    require_coverage,
    scene_temperature,
    training_blocks,
)
from ftirlab.airs.gap_fit import BUDDIES, Moments, fit_gap, squared_error
from ftirlab.core.arrays import Array, rms
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.physics.airs_channels import DETECTORS, L1C_CHANNELS, l1c_sources, l1c_wavenumbers

# Chosen by trial on computed spectra, with the charge for distance in gap_fit.py.
_REACH = 150.0  # cm-1 on each side of a gap
# Each trial fit then has three quarters of the spectra.
_FOLDS = 4
_RUN = 8  # successive spectra resemble each other, so they share a fold
_FEWEST_SPECTRA = _FOLDS * _RUN
# Fewer get a warning. This and the share that a buddy may lack were chosen by trial.
_ENOUGH_SPECTRA = 300
_MOST_MISSING = 0.05
_LEAST_SPREAD = 8.0  # K, standard deviation in the window; about half that of the globe
# The air is clear here, so the spread is that of surfaces and clouds.
_WINDOW = 900.0  # cm-1
# Twice the algorithm document's goal for a reconstruction.
_LARGE_ERROR = 1.0  # K


@dataclass(frozen=True, eq=False)
class GapWeights:
    """For each gap channel, four detectors (from zero) and their weights, which sum to 1.

    ``error`` is the cross-validated rms in K, with the noise of AIRS, on scenes like the
    ``spectra`` that were trained on.
    """

    channels: Array
    weights: Array
    error: Array
    spectra: int
    warnings: tuple[str, ...] = ()

    def fill(self, temperature: Array) -> Array:
        """Brightness temperatures of the gap channels, from those of the 2378 detectors."""
        if temperature.shape[-1:] != (DETECTORS,):
            raise InputError(
                f"Gap fill needs spectra of {DETECTORS} channels, not the shape "
                f"{temperature.shape}."
            )
        weights = self.weights.astype(np.result_type(temperature, np.float32))
        filled = np.take(temperature, self.channels[:, 0], axis=-1) * weights[:, 0]
        for place in range(1, BUDDIES):
            filled += np.take(temperature, self.channels[:, place], axis=-1) * weights[:, place]
        return np.asarray(filled)


class _Gap:
    """The sums over the training spectra for one gap and the detectors around it."""

    def __init__(self, targets: Array, allowed: Array) -> None:
        wavenumber = l1c_wavenumbers()
        low, high = wavenumber[targets[[0, -1]]]
        near = allowed & (wavenumber > low - _REACH) & (wavenumber < high + _REACH)
        self.name = f"the gap from {low:.0f} to {high:.0f} cm-1"
        self.targets = targets
        self.columns = np.r_[targets, np.flatnonzero(near)]
        size = self.columns.size
        self.counts = np.zeros(_FOLDS, int)
        self.missing = np.zeros(size, int)
        self.sums = np.zeros((_FOLDS, size))
        self.products = np.zeros((_FOLDS, size, size))

    def add(self, temperature: Array, missing: Array) -> None:
        usable = ~missing[:, self.targets].any(axis=1)
        values = temperature[:, self.columns][usable]
        self.missing += missing[:, self.columns][usable].sum(axis=0)
        folds = (self.counts.sum() + np.arange(len(values))) // _RUN % _FOLDS
        for fold in np.unique(folds):
            part = values[folds == fold]
            self.counts[fold] += len(part)
            self.sums[fold] += part.sum(axis=0)
            self.products[fold] += part.T @ part

    def result(self) -> tuple[Array, Array, Array]:
        count, targets = self.counts.sum(), self.targets.size
        if count < _FEWEST_SPECTRA:
            raise InputError(
                f"Only {count} training spectra have usable radiances throughout {self.name}; "
                f"gap fill needs {_FEWEST_SPECTRA}. Give warmer or less noisy scenes, and check "
                "that the unit is mW/(m2 sr cm-1)."
            )
        eligible = (self.missing <= _MOST_MISSING * count)[targets:]
        if eligible.sum() < BUDDIES:
            raise InputError(
                f"Fewer than {BUDDIES} channels within {_REACH:.0f} cm-1 of {self.name} are both "
                "usable in AIRS and present in the training spectra."
            )
        squares = np.zeros(targets)
        for fold in np.eye(_FOLDS, dtype=bool):
            fitted = fit_gap(self._moments(~fold), eligible)
            squares += squared_error(self._moments(fold), *fitted) * self.counts[fold] / count
        chosen, weights = fit_gap(self._moments(np.ones(_FOLDS, bool)), eligible)
        return l1c_sources()[self.columns[targets + chosen]], weights, np.sqrt(squares)

    def _moments(self, folds: Array) -> Moments:
        share = folds / self.counts[folds].sum()
        return Moments(
            l1c_wavenumbers()[self.columns],
            share @ self.sums,
            np.tensordot(share, self.products, 1),
            self.targets.size,
        )


class GapTrainer:
    """Takes gap-free spectra batch by batch, in memory that does not grow with their number.

    ``avoid`` marks the detectors that must not be used.
    """

    def __init__(self, avoid: Array | None = None) -> None:
        avoid = np.zeros(DETECTORS, bool) if avoid is None else np.asarray(avoid)
        if avoid.shape != (DETECTORS,) or avoid.dtype != bool:
            raise InputError(f"The detectors to avoid must be {DETECTORS} true or false values.")
        self._synthetic = np.flatnonzero(l1c_sources() >= DETECTORS)
        allowed = np.isin(l1c_sources(), np.flatnonzero(~avoid))
        runs = np.split(self._synthetic, np.flatnonzero(np.diff(self._synthetic) > 1) + 1)
        self._gaps = [_Gap(targets, allowed) for targets in runs]
        self._grid = np.empty(0)
        self._convolver: Convolver | None = None
        self._spectra = 0
        self._window = np.zeros(3)  # sums of the powers 0, 1 and 2

    def add(self, wavenumber: Array, radiance: Array) -> None:
        """Spectra (n, points), either finely sampled or on the 2645 Level 1C channels."""
        for grid, block in training_blocks(wavenumber, radiance):
            temperature = scene_temperature(l1c_wavenumbers(), self._on_l1c(grid, block))
            complete, missing = bridged(temperature), np.isnan(temperature)
            for gap in self._gaps:
                gap.add(complete, missing)
            window = complete[~missing.all(axis=1), np.searchsorted(l1c_wavenumbers(), _WINDOW)]
            self._window += np.vander(window, 3, increasing=True).sum(axis=0)
            self._spectra += len(block)

    def result(self) -> GapWeights:
        if self._spectra < _FEWEST_SPECTRA:
            raise InputError(
                f"Gap fill needs at least {_FEWEST_SPECTRA} gap-free training spectra, and got "
                f"{self._spectra}. {_ENOUGH_SPECTRA} or more of varied scenes are best."
            )
        parts = [gap.result() for gap in self._gaps]
        channels, weights, error = (np.concatenate(each) for each in zip(*parts, strict=True))
        warnings = self._warnings([part[2] for part in parts])
        return GapWeights(channels, weights, error, self._spectra, warnings)

    def _on_l1c(self, grid: Array, radiance: Array) -> Array:
        if is_l1c_grid(grid):
            return radiance
        if self._convolver is None or not np.array_equal(grid, self._grid):
            convolver = Convolver(grid, l1c_wavenumbers())
            missed = self._synthetic[~convolver.covered[self._synthetic]]
            purpose = f"Unless they are on the {L1C_CHANNELS} Level 1C channels, gap fill"
            require_coverage(grid, l1c_wavenumbers()[missed], purpose)
            self._grid, self._convolver = grid.copy(), convolver
        return self._convolver(radiance)

    def _warnings(self, errors: list[Array]) -> tuple[str, ...]:
        warnings = []
        _, mean, square = self._window / self._window[0]
        spread = np.sqrt(max(square - mean**2, 0))
        if spread < _LEAST_SPREAD:
            warnings.append(
                Notice(
                    f"The gap-free training spectra have little variety: {mean:.0f} K with a "
                    f"spread of {spread:.1f} K at {_WINDOW:.0f} cm-1. In other scenes the gap "
                    "channels will be worse than their stated error. Add warm and cold, clear "
                    "and cloudy scenes.",
                    code="uniform-training",
                    source="airs",
                )
            )
        fewest = min(gap.counts.sum() for gap in self._gaps)
        if fewest < _ENOUGH_SPECTRA:
            warnings.append(
                Notice(
                    f"Gap fill is trained on as few as {fewest} usable spectra. "
                    f"Give {_ENOUGH_SPECTRA} or more.",
                    code="few-spectra",
                    source="airs",
                )
            )
        warnings += [
            Notice(
                f"Even the training spectra are filled only to {rms(error):.1f} K rms in "
                f"{gap.name}. They may be noisy there.",
                code="poor-gap-fill",
                source="airs",
            )
            for gap, error in zip(self._gaps, errors, strict=True)
            if rms(error) > _LARGE_ERROR
        ]
        return tuple(warnings)
