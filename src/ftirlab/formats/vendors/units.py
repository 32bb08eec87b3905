"""The codes and labels by which instruments' files name their axes and units."""

import re

from ftirlab.core.spectrum import ABSORBANCE, PERCENT_TRANSMITTANCE, TRANSMITTANCE, UNSTATED
from ftirlab.formats.axes import WAVENUMBER

POINTS = "points"
RAMAN_SHIFT = "Raman shift"

GALACTIC_AXES = {
    0: "arbitrary", 1: WAVENUMBER, 2: "um", 3: "nm", 4: "seconds", 5: "minutes", 6: "Hz", 7: "kHz",
    8: "MHz", 9: "m/z", 10: "ppm", 11: "days", 12: "years", 13: RAMAN_SHIFT, 14: "eV",
    16: "diode", 17: "channel", 18: "degrees", 19: "F", 20: "C", 21: "K", 22: POINTS, 23: "ms",
    24: "us", 25: "ns", 26: "GHz", 27: "cm", 28: "m", 29: "mm", 30: "hours", 255: POINTS,
}  # fmt: skip
GALACTIC_UNITS = {
    0: UNSTATED, 1: "interferogram", 2: ABSORBANCE, 3: "kubelka-munk", 4: "counts", 5: "volts",
    6: "degrees", 7: "milliamps", 8: "millimeters", 9: "millivolts", 10: "log(1/r)",
    11: "percent", 12: "intensity", 13: "relative intensity", 14: "energy", 16: "decibel",
    19: "fahrenheit", 20: "celsius", 21: "kelvin", 22: "index of refraction",
    23: "extinction coefficient", 24: "real", 25: "imaginary", 26: "complex", 128: TRANSMITTANCE,
    129: "reflectance", 130: "single beam", 131: "emission",
}  # fmt: skip

_AXIS_LABELS = {
    RAMAN_SHIFT: r"raman|shift",
    WAVENUMBER: r"cm\^?-1|1/cm|wavenumber",
    "nm": r"\bnm\b|nanomet",
    "um": r"\b[uµμ]m\b|micromet|micron",
}
_UNIT_LABELS = {
    "a": ABSORBANCE,
    "abs": ABSORBANCE,
    "absorbanceunits": ABSORBANCE,
    "t": TRANSMITTANCE,
    "transmission": TRANSMITTANCE,
    "%t": PERCENT_TRANSMITTANCE,
    "%transmittance": PERCENT_TRANSMITTANCE,
    "%transmission": PERCENT_TRANSMITTANCE,
    "transmittance(%)": PERCENT_TRANSMITTANCE,
}


def axis_named(label: str) -> str:
    known = (axis for axis, sign in _AXIS_LABELS.items() if re.search(sign, label.lower()))
    return next(known, label or "arbitrary")


def unit_named(label: str) -> str:
    return _UNIT_LABELS.get(label.lower().replace(" ", ""), label.lower())
