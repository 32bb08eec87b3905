"""The Sun's own lines: SFIT4's list of them, and carbon monoxide from its molecular constants."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval2d

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.formats.source import Source
from ftirlab.physics.constants import C2

# Dunham coefficients of 12C16O in cm-1: a row for each power of v + 1/2, and a column for each of
# J (J + 1). From Guelachvili et al., J. Mol. Spectrosc. 98, 64 (1983), as RADIS tabulates them.
_DUNHAM = np.array(
    [
        [0.0, 1.931280862, -6.120747566e-6, 5.335386989e-12],
        [2169.813079, -1.750410135e-2, 9.449843093e-10, -1.512462732e-13],
        [-13.28790587, 5.422101371e-7, -1.430768382e-10, -1.4712951e-15],
        [1.041444739e-2, 1.311844382e-8, -2.027592559e-12, 0.0],
        [6.921598529e-5, 1.401093703e-9, 1.660533203e-13, 0.0],
        [1.657890319e-7, -3.829907475e-12, -4.714582132e-15, 0.0],
        [2.466226718e-9, -1.434127145e-12, 0.0, 0.0],
        [-8.630071431e-10, 0.0, 0.0, 0.0],
    ]
)
_LEVELS, _ROTATIONS = 14, 100  # higher ones are too faint for a pen
_TEMPERATURE = 4500.0  # K, of the coolest layer, where the molecules are
# The optical depth of a line that starts from the lowest level, for one and for two quanta. These
# are rough: the first suits the tuning half of the drafts best, and the second is less by
# the squared ratio of the transition moments.
_DEPTHS = {1: 0.4, 2: 0.0016}
_DOPPLER = 8e-6  # a line's 1/e half width over its wavenumber: 2.4 km/s
_REDSHIFT = 2.1e-6  # by the Sun's gravity
_WIDTHS_REACHED = 30
_COLUMNS = (slice(0, 12), slice(12, 23), slice(23, 34), slice(34, 45))


@dataclass(frozen=True, eq=False)
class SolarLines:
    """Positions and 1/e half widths in cm-1, peak optical depths, and how far the wings reach."""

    position: Array
    strength: Array
    width: Array
    wing: Array

    def transmittance(self, axis: Array) -> Array:
        """At the centre of the disc, in the model of Hase et al. that SFIT4 uses."""
        depth = np.zeros(axis.size)
        reach = _WIDTHS_REACHED * self.width
        starts, stops = np.searchsorted(axis, (self.position - reach, self.position + reach))
        for line in np.flatnonzero(stops > starts):
            near = slice(starts[line], stops[line])
            away = np.abs(axis[near] - self.position[line]) / self.width[line]
            wings = abs(self.wing[line]) * (-0.54 + away * (0.33 + away * (0.12 + 0.342 * away)))
            depth[near] += self.strength[line] * np.exp(-(away**2) / np.sqrt(np.abs(1 + wings)))
        # Even an opaque line shines, with the light of the cool layer that it is formed in.
        continuum = 5700 + 0.28 * (axis - 2000)
        floor = np.expm1(C2 * axis / continuum) / np.expm1(C2 * axis / 4000)
        return np.asarray(floor + (1 - floor) * np.exp(-depth))


@cache
def solar_carbon_monoxide() -> SolarLines:
    """Most of the Sun's lines at 1700-2330 and 3900-4360 cm-1. Only their positions are exact."""

    def energy(level: Array, rotation: Array) -> Array:
        return np.asarray(polyval2d(level + 0.5, rotation * (rotation + 1), _DUNHAM))

    level, rotation, turn, quanta = (
        each.ravel() for each in np.meshgrid(range(_LEVELS), range(_ROTATIONS), (-1, 1), (1, 2))
    )
    lower = energy(level, rotation)
    position = (energy(level + quanta, rotation + turn) - lower) * (1 - _REDSHIFT)
    vibration = (level + 1) * np.where(quanta == 1, _DEPTHS[1], _DEPTHS[2] * (level + 2) / 2)
    population = np.exp(-C2 * (lower - lower.min()) / _TEMPERATURE)
    depth = vibration * (rotation + (turn > 0)) * population
    # A strong line forms higher up, and grows only slowly.
    return SolarLines(position, np.log1p(depth), _DOPPLER * position, np.zeros(position.size))


def holds_solar_lines(source: Source) -> bool:
    return any(line.strip() == "$" for line in source.opening.splitlines())


def read_solar_lines(path: Path) -> SolarLines:
    """SFIT4's ``solar.dat``: a header that ends with ``$``, then records in fixed columns."""
    lines = Source(path).text.splitlines()
    first = next((at + 1 for at, line in enumerate(lines) if line.strip() == "$"), len(lines))
    rows = []
    for number, line in enumerate(lines[first:], first + 1):
        if line.strip() in ("", "$"):
            continue
        try:
            row = [float(line[column]) for column in _COLUMNS]
        except ValueError:
            row = [np.nan]
        if not (np.isfinite(row).all() and row[0] > 0 and row[2] > 0):
            raise InputError(f"{path}: line {number} is not a solar line in SFIT4's layout.")
        rows.append(row)
    if not rows:
        raise InputError(f"{path} holds no solar lines.")
    return SolarLines(*np.array(rows).T)
