"""Between kelvin and the unit that a controller displays."""

from ftirlab.core.quantities import ZERO_CELSIUS

# Kelvin at the unit's zero, and kelvin per degree.
_SCALES = {"K": (0.0, 1.0), "C": (ZERO_CELSIUS, 1.0), "F": (ZERO_CELSIUS - 32 / 1.8, 1 / 1.8)}


def to_kelvin(degrees: float, unit: str) -> float:
    zero, size = _SCALES[unit]
    return zero + degrees * size


def from_kelvin(kelvin: float, unit: str) -> float:
    zero, size = _SCALES[unit]
    return (kelvin - zero) / size
