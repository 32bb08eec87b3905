"""What the built-in table of the high air lacks: the lower air, its water, and the Sun's lines."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.formats.hitran import holds_lines, read_line_lists
from ftirlab.formats.source import Source
from ftirlab.physics.absorption import lines_reaching
from ftirlab.physics.atmosphere import GASES, layers, solar_transmittance
from ftirlab.physics.lines import LineList
from ftirlab.rolls.solar_lines import (
    SolarLines,
    holds_solar_lines,
    read_solar_lines,
    solar_carbon_monoxide,
)

STEP = 0.02  # cm-1, that of the water table

_ALTITUDE = 3580.0  # m, that of the water table
_BROADENING = 0.03  # cm-1: the Lorentz half width that the pressure at a high mountain adds
_DARKEST = 1e-3  # below this, the table's transmittance is mostly ringing
# A gas without a usual amount gets this equivalent width for its strongest line: a dip of 10 %.
_TRACE_GAS_AREA = 0.03  # cm-1
_COOL = 250.0  # K, a mean of the air


@cache
def stored_table(name: str) -> dict[str, Array]:
    content = files("ftirlab.rolls").joinpath("data", f"{name}.npz").read_bytes()
    with np.load(io.BytesIO(content)) as stored:
        return dict(stored)


@dataclass(frozen=True, eq=False)
class AddedLines:
    """The user's own: lines of gases in the air, and of the Sun."""

    gases: tuple[LineList, ...] = ()
    sun: SolarLines | None = None

    def __bool__(self) -> bool:
        return bool(self.gases or self.sun)

    @classmethod
    def read(cls, paths: Sequence[Path]) -> "AddedLines":
        """HITRAN line lists, and at most one solar list."""
        gases: list[LineList] = []
        sun = None
        for path in paths:
            source = Source(path)
            if holds_lines(source):
                gases += read_line_lists(path)
            elif not holds_solar_lines(source):
                raise InputError(
                    f"{path} holds neither HITRAN's lines nor SFIT4's solar lines. "
                    "If it is a spectrum, give it as the reference."
                )
            elif sun:
                raise InputError(f"{path} is a second list of solar lines. Give only one.")
            else:
                sun = read_solar_lines(path)
        return cls(tuple(gases), sun)

    def lie_in(self, low: float, high: float) -> bool:
        positions = [lines.position for lines in (*self.gases, self.sun) if lines is not None]
        return any(((each >= low) & (each <= high)).any() for each in positions)


NO_LINES = AddedLines()


@dataclass(frozen=True, eq=False)
class Sky:
    """The parts of a reference on one even axis. Optical depths are straight up from a mountain."""

    axis: Array
    added: AddedLines

    @classmethod
    def over(cls, low: float, high: float, added: AddedLines) -> "Sky":
        return cls(STEP * np.arange(np.ceil(low / STEP), np.floor(high / STEP) + 1), added)

    @cached_property
    def sunlight(self) -> Array:
        return (self.added.sun or solar_carbon_monoxide()).transmittance(self.axis)

    @cached_property
    def water(self) -> Array:
        """From the user's lines where there are any, and else from the built-in table."""
        table, axis = stored_table("water"), self.axis
        counts = np.cumsum(table["count_steps"])
        low, high = table["band"]
        tabulated = np.interp(axis, np.linspace(low, high, counts.size), counts, 0, 0)
        depth = table["faintest"] * np.expm1(tabulated / table["counts_per_e"])
        for lines in self.added.gases:
            if lines.name == "H2O":
                spanned = (axis >= lines.position.min()) & (axis <= lines.position.max())
                depth = np.where(spanned, self._depth_of(lines), depth)
        return np.asarray(depth)

    def added_depth(self, *, water: bool) -> Array:
        """Of the user's gases: either water alone, or all the others."""
        chosen = [lines for lines in self.added.gases if (lines.name == "H2O") == water]
        return sum(map(self._depth_of, chosen), np.zeros(self.axis.size))

    def _depth_of(self, lines: LineList) -> Array:
        axis = self.axis
        band = (axis[0] - STEP, axis[-1] + STEP)
        lines = lines_reaching(lines, band)
        if not len(lines) or not lines.strength.any():
            return np.zeros(axis.size)
        ppm = {}
        if lines.name not in GASES:
            per_ppm = sum(layer.column for layer in layers(lines.name, _ALTITUDE, 0.0, 1.0))
            wanted = _TRACE_GAS_AREA / (lines.strength_at(_COOL).max() * per_ppm)
            ppm[lines.name] = min(float(wanted), 1.0)
        resolved = solar_transmittance([lines], band, _ALTITUDE, 0.0, ppm)
        # Means of the transmittance, since the depth of a saturated core would spread too far.
        area = cumulative_trapezoid(resolved.values, resolved.wavenumber, initial=0)
        edges = np.append(axis - STEP / 2, axis[-1] + STEP / 2)
        means = np.diff(np.interp(edges, resolved.wavenumber, area)) / STEP
        return np.asarray(-np.log(np.maximum(means, 1e-9)))


def depth_lower_down(transmittance: Array) -> Array:
    """The optical depth of the high air, on an axis of STEP, at the pressure of a mountain."""
    interferogram = fft.dct(-np.log(np.maximum(transmittance, _DARKEST)), 1)
    path = np.arange(interferogram.size) / (2 * STEP * (interferogram.size - 1))
    return np.asarray(fft.idct(interferogram * np.exp(-2 * np.pi * _BROADENING * path), 1))
