"""What a retrieval of emissivity gives."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from ftirlab.analysis.temperature import LESS_EMISSIVE
from ftirlab.core.arrays import Band
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import warnings_to_json
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.presentable import Presentable
from ftirlab.core.spectrum import Spectrum

Method: TypeAlias = Literal["measured", "highest", "smoothness"]


@dataclass(frozen=True, eq=False, repr=False)
class EmissivityResult(Presentable):
    """A surface's emissivity and temperature.

    Attributes
    ----------
    emissivity
        Its ``noise`` is the whole uncertainty of each point, the temperature's share included.
        It is masked where the surface cannot be told from its surroundings.
    temperature
        Its uncertainty includes the method's assumption, the surroundings and the calibration.
    method
        Where the temperature came from: ``measured``, ``highest`` or ``smoothness``.
    range
        Where the temperature was looked for, and where `mean` is taken, cm-1.
    highest_at
        For ``highest``: the wavenumber at which the emissivity reaches that value.
    spread
        For ``smoothness``: how much the temperature differs between parts of the range, K.
    highest
        For ``highest``: the emissivity that was assumed. In a room, nothing can check it.
    if_less_emissive
        For ``highest``: how the temperature would change if that were 0.02 less, K.
    """

    emissivity: Spectrum
    temperature: Estimate
    method: Method
    range: Band
    highest_at: float | None = None
    spread: float | None = None
    warnings: tuple[str, ...] = ()
    highest: Estimate | None = None
    if_less_emissive: float | None = None

    @property
    def mean(self) -> Estimate:
        """Its uncertainty is the points' mean one, since most of that is common to them."""
        part = self._in_range()
        assert part.noise is not None
        return Estimate(part.values.mean(), part.noise.mean(), "")

    @property
    def basis(self) -> str:
        """What the temperature rests on, in a few words."""
        if self.highest:
            assumed = (
                f"an assumed emissivity of {self.highest.value:g} at {self.highest_at:.0f} cm-1"
            )
            if self.if_less_emissive is None:
                return assumed
            return f"{assumed}; {LESS_EMISSIVE:g} less gives {self.if_less_emissive:+z.1f} K"
        if self.method == "smoothness":
            return f"the sky's lines; windows differ by {self.spread:.2f} K"
        return "measured"

    def to_json(self) -> dict[str, Any]:
        return {
            "temperature": self.temperature.to_json(),
            "mean_emissivity": self.mean.to_json(),
            "method": self.method,
            "highest": self.highest and self.highest.to_json(),
            "if_less_emissive": self.if_less_emissive,
            "highest_at": self.highest_at,
            "spread": self.spread,
            "range": list(self.range),
            **warnings_to_json(self.warnings),
        }

    def _in_range(self) -> Spectrum:
        part = self.emissivity.crop(self.range)
        return part.select(part.valid)

    def as_plot(self) -> Plot:
        spectrum, (low, high) = self.emissivity, self.range
        assert spectrum.noise is not None
        x, values, margin = spectrum.wavenumber, spectrum.values, 0.15 * (high - low)
        assumed = f", if it reaches {self.highest.value:g}" if self.highest else ""
        curves = (
            Curve(f"At {self.temperature}{assumed}", x, values),
            Curve("One sigma", x, values + spectrum.noise, "context"),
            Curve("", x, values - spectrum.noise, "context"),
        )
        least, most = np.nanquantile(spectrum.crop(self.range).values, [0.005, 0.995])
        return Plot(
            f"Emissivity: {spectrum.name}",
            "Emissivity",
            curves,
            x_range=(low - margin, high + margin),
            y_range=(min(float(least), 0.9) - 0.05, max(float(most), 1.0) + 0.05),
            span=self.range,
        )

    def _summary(self) -> dict[str, object]:
        return {
            "Of": self.emissivity.name,
            "Temperature": self.temperature,
            "Which rests on": self.basis,
            "Mean emissivity": self.mean,
        }
