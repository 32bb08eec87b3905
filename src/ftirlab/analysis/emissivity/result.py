"""What a retrieval of emissivity gives."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ftirlab.core.arrays import Band
from ftirlab.core.estimate import Estimate
from ftirlab.core.notice import warnings_to_json
from ftirlab.core.spectrum import Spectrum

Method: TypeAlias = Literal["measured", "highest", "smoothness"]


@dataclass(frozen=True, eq=False)
class EmissivityResult:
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
    """

    emissivity: Spectrum
    temperature: Estimate
    method: Method
    range: Band
    highest_at: float | None = None
    spread: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def mean(self) -> Estimate:
        """Its uncertainty is the points' mean one, since most of that is common to them."""
        part = self._in_range()
        assert part.noise is not None
        return Estimate(part.values.mean(), part.noise.mean(), "")

    @property
    def basis(self) -> str:
        """What the temperature rests on, in a few words."""
        if self.method == "highest":
            return f"highest emissivity at {self.highest_at:.0f} cm-1"
        if self.method == "smoothness":
            return f"the sky's lines; windows differ by {self.spread:.2f} K"
        return "measured"

    def to_json(self) -> dict[str, Any]:
        return {
            "temperature": self.temperature.to_json(),
            "mean_emissivity": self.mean.to_json(),
            "method": self.method,
            "highest_at": self.highest_at,
            "spread": self.spread,
            "range": list(self.range),
            **warnings_to_json(self.warnings),
        }

    def _in_range(self) -> Spectrum:
        part = self.emissivity.crop(self.range)
        return part.select(part.valid)
