"""The cleaner's settings."""

from typing import Literal, Self

import numpy as np
from pydantic import PositiveInt, model_validator

from ftirlab.core.arrays import Array
from ftirlab.core.settings import NonNegative, Positive, Range, Settings, Temperature


class CleaningLimits(Settings):
    """Noise is in kelvin. A bad channel is replaced; a suspect one is not used to replace."""

    bad_noise: Positive | None = None
    """A channel with more noise than this is bad."""

    bad_ratio: Positive = 3.0
    """So is one with more than this many times its baseline noise."""

    suspect_noise: Positive | None = None
    """A channel with more noise than this is suspect."""

    suspect_ratio: Positive = 1.75
    """So is one with more than this many times its baseline noise."""

    quiet_noise: NonNegative = 0.85
    """With less noise than this, a channel passes both ratios."""

    coldest: Temperature | None = None
    """A value below this brightness temperature, by five times its noise, is bad."""

    hottest: Temperature | None = None
    """So is one that far above this brightness temperature."""

    bad_channels: tuple[PositiveInt, ...] = ()
    """Channels that are always replaced, counted from 1 in the order of the training set."""

    least_outlier: Positive = 2.0
    """A value nearer than this many kelvin to its reconstruction is no outlier."""

    keep: tuple[Range, ...] = ()
    """Ranges in which an outlier is taken for a real line, however narrow it is."""

    reconstruction: Literal["fit", "project"] = "fit"
    """Fit the components to the usable channels, or fill from buddies and project once."""

    def keeps(self, wavenumber: Array) -> Array:
        low, high = np.reshape(self.keep, (-1, 2)).T[:, :, None]
        return np.asarray(((wavenumber >= low) & (wavenumber <= high)).any(axis=0))

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.coldest and self.hottest and self.coldest >= self.hottest:
            raise ValueError("'coldest' must be below 'hottest'.")
        return self
