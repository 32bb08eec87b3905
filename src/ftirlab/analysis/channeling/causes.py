"""Which part of an instrument could make a fringe, and whether its size is usual."""

from typing import NamedTuple

SHORTEST_FILM_PERIOD = 8.0
"""In cm-1. A longer one needs an optical thickness below 0.6 mm, which no instrument's part has."""

# Of the optical thickness. It is loose because the parts below have only typical sizes.
_TOLERANCE = 0.15

# Refractive index and thickness in mm: typical values, and not those of any one instrument.
_PARTS = {
    "the beam splitter's air gap": (1.0, 5.5),
    "a KBr substrate": (1.53, 15.0),
    "a CaF2 substrate": (1.41, 15.0),
    "substrate and compensator together": (1.47, 30.0),
    "a 1 mm Ge window or filter": (4.0, 1.0),
    "a 1 mm ZnSe or KRS-5 window": (2.4, 1.0),
    "a 1 mm sapphire window": (1.7, 1.0),
}
_MATERIALS = {"air": 1.0, "CaF2": 1.41, "KBr": 1.53, "ZnSe": 2.4, "Ge": 4.0}


class Survey(NamedTuple):
    """The strongest fringe of each NDACC spectrometer (Blumenstock et al. 2021, AMT 14, 1239)."""

    detector: str
    band: tuple[float, float]
    least: float
    median: float
    most: float


_SURVEYS = (
    Survey("HgCdTe", (700, 1300), 0.3e-3, 1.2e-3, 21e-3),
    Survey("InSb", (1900, 5000), 0.1e-3, 0.6e-3, 2e-3),
)


def optical_thickness(period: float) -> float:
    """Refractive index times thickness, mm."""
    return 10 / (2 * period)


def thicknesses(period: float) -> dict[str, float]:
    """How thick a plate of each material would be, mm."""
    return {name: optical_thickness(period) / index for name, index in _MATERIALS.items()}


def usual_parts(period: float) -> list[str]:
    """The likeliest first."""
    misses = {
        name: abs(index * thickness / optical_thickness(period) - 1)
        for name, (index, thickness) in _PARTS.items()
    }
    return sorted((name for name in misses if misses[name] < _TOLERANCE), key=misses.__getitem__)


def survey_at(wavenumber: float) -> Survey | None:
    return next((each for each in _SURVEYS if each.band[0] <= wavenumber <= each.band[1]), None)
