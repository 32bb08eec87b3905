"""The tables that come with ftirlab. tools/make_airs_tables.py computes them."""

from functools import cache
from importlib.resources import files

import numpy as np

from ftirlab.airs.first_pass import ComputedLines
from ftirlab.airs.gaps import GapWeights
from ftirlab.analysis.cleaning.basis import Basis
from ftirlab.analysis.cleaning.buddies import train_buddies
from ftirlab.analysis.cleaning.model import Channels, CleaningModel
from ftirlab.analysis.cleaning.outliers import TEMPERATURES
from ftirlab.analysis.cleaning.scale import TemperatureScale
from ftirlab.core.arrays import Array
from ftirlab.physics.airs_channels import DETECTORS, l1b_wavenumbers, module_numbers
from ftirlab.physics.radiation import planck_slope

# About how far a computed spectrum lies from a measured one, and the noise of the median detector.
_MODEL_ERROR, _NEDT = 0.5, 0.2  # K
# Enough scenes to rank buddies by, in the ranges of temperature that they reach.
_DRAWS = 100


@cache
def shipped_lines() -> ComputedLines:
    return ComputedLines(_tables()["mean"].astype(float), _tables()["variations"].astype(float))


@cache
def shipped_gap_weights() -> GapWeights:
    arrays = (_tables()[f"gap_{name}"] for name in ("channels", "weights", "error"))
    channels, weights, error = arrays
    return GapWeights(channels, weights, error, int(_tables()["gap_spectra"]))


@cache
def shipped_basis() -> Basis:
    lines = shipped_lines()
    spread = np.linalg.norm(lines.variations, axis=1) / _MODEL_ERROR
    components = (lines.variations / spread[:, None]).astype(np.float32)
    uncertainty = np.full(DETECTORS, _MODEL_ERROR, np.float32)
    return Basis(lines.mean.astype(np.float32), components, spread**2, uncertainty)


@cache
def shipped_scale() -> TemperatureScale:
    scale = TemperatureScale.suited_to(l1b_wavenumbers(), np.zeros((1, DETECTORS)))
    return scale.above_noise(_NEDT * planck_slope(l1b_wavenumbers(), 250.0))


@cache
def shipped_cleaning_model() -> CleaningModel:
    """For a granule with too few spectra to learn from. It knows clear skies over the sea."""
    lines, every = shipped_lines(), np.ones(DETECTORS, bool)
    scores = np.random.default_rng(0).standard_normal((_DRAWS, len(lines.variations)))
    noise = np.full(DETECTORS, _NEDT)
    scatter = np.full((TEMPERATURES.size, DETECTORS), _MODEL_ERROR, np.float32)
    return CleaningModel(
        scale=shipped_scale(),
        basis=shipped_basis(),
        buddies=train_buddies(lines.mean + scores @ lines.variations, module_numbers(), every),
        channels=Channels(every, every, scatter, noise, noise),
        spectra=int(_tables()["computed_spectra"]),
        error=_MODEL_ERROR,
    )


@cache
def _tables() -> dict[str, Array]:
    with (files("ftirlab.airs") / "data/tables.npz").open("rb") as file, np.load(file) as tables:
        return dict(tables)
