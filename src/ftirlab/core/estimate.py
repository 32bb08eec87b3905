"""A number with its uncertainty."""

import math
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Estimate:
    """A fitted quantity with its uncertainty.

    Parameters
    ----------
    value : float
        The bare number, in ``unit``.
    uncertainty : float
        Its standard uncertainty (one sigma), in ``unit``.
    unit : str
        Such as ``"K"`` or ``"ppm m"``; empty for a pure number.

    Examples
    --------
    >>> skin = ftirlab.Estimate(303.652, 0.113, "K")
    >>> print(skin)
    303.65 ± 0.11 K
    >>> skin.value
    303.652
    """

    value: float
    uncertainty: float
    unit: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", float(self.value))
        object.__setattr__(self, "uncertainty", float(self.uncertainty))

    @property
    def decimals(self) -> int:
        """How many decimals show the uncertainty to two digits."""
        if not 0 < self.uncertainty < math.inf:
            return 2
        return min(6, max(0, 1 - math.floor(math.log10(self.uncertainty))))

    def scaled(self, factor: float, unit: str) -> "Estimate":
        """The same quantity times an exact factor."""
        return Estimate(self.value * factor, self.uncertainty * abs(factor), unit)

    def to_json(self) -> dict[str, float | str]:
        return {"value": self.value, "uncertainty": self.uncertainty, "unit": self.unit}

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        return f"{self.value:{spec}} ± {self.uncertainty:{spec}} {self.unit}".rstrip()

    def __str__(self) -> str:
        if self.uncertainty == 0 and not self.unit and self.value.is_integer():
            return f"{self.value:.0f}"  # a count
        places = self.decimals
        return f"{self.value:z.{places}f} ± {self.uncertainty:.{places}f} {self.unit}".rstrip()

    def _repr_html_(self) -> str:
        return escape(str(self))
