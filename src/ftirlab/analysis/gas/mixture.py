"""The gases of a retrieval: which they are, and their optical depths on one fine grid."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from ftirlab.analysis.gas.absorber import (
    Absorber,
    Cell,
    GasModel,
    gas_name,
    significant_lines,
    states_amount,
)
from ftirlab.analysis.gas.reference import absorber_from, is_same_gas, joined_lines
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import Spectrum
from ftirlab.physics.absorption import line_widths
from ftirlab.physics.ammonia import ammonia_lines
from ftirlab.physics.line_shape import Convolver, LineShape
from ftirlab.physics.lines import REFERENCE_TEMPERATURE, LineList

# The line shape's wings reach in from beyond the range: a sinc's fall to 0.3 % in 250 points.
_MARGIN_POINTS, _MARGINS = 250, (2.0, 25.0)  # cm-1
_COARSEST_STEP = 0.02  # cm-1: a quarter of a usual half width at 1 atm
_MOST_POINTS = 4_000_000  # 32 MB for each of some dozens of cross-sections


class Mixture:
    """Those gases that absorb in the windows, in their order. ``step`` is the measurement's."""

    def __init__(
        self, absorbers: Mapping[str, Absorber], windows: Sequence[Band], step: float, cell: Cell
    ) -> None:
        margin = float(np.clip(_MARGIN_POINTS * step, *_MARGINS))
        low, high = max(windows[0][0] - margin, 1.0), windows[-1][1] + margin
        near = {
            name: significant_lines(each, (low, high)) if isinstance(each, LineList) else each
            for name, each in absorbers.items()
        }
        fine = min(_needed_step(each, step, cell.pressure) for each in near.values())
        if (high - low) / fine > _MOST_POINTS:
            raise InputError(
                f"At {cell.pressure:g} Pa the lines are too narrow to model over "
                f"{windows[0][0]:g}:{windows[-1][1]:g} cm-1. Choose a narrower range. "
                "(Pressure is in pascal.)"
            )
        self.cell, self.windows = cell, tuple(windows)
        self.pivot = (windows[0][0] + windows[-1][1]) / 2
        self.wavenumber = x = np.arange(low, high, fine)
        self.convolver = Convolver(x)
        self._inside = np.any([(x >= first) & (x <= last) for first, last in windows], axis=0)
        models = {name: GasModel(each, x, cell) for name, each in near.items()}
        peaks = {
            name: self.peak(each.thin_depth(REFERENCE_TEMPERATURE)) for name, each in models.items()
        }
        self.names = [name for name in models if peaks[name] > 0]
        self.gases = [models[name] for name in self.names]
        self.unit_columns = np.array([1 / peaks[name] for name in self.names])
        """Of each gas, about the column whose strongest line has an optical depth of one."""

    def __len__(self) -> int:
        return len(self.gases)

    def peak(self, depth: Array) -> float:
        return float(depth.max(where=self._inside, initial=0))

    def depths(
        self, columns: Sequence[float], temperature: float, broadenings: Sequence[float]
    ) -> Array:
        """One row for each gas."""
        rows = zip(self.gases, columns, broadenings, strict=True)
        return np.array([gas.optical_depth(column, temperature, b) for gas, column, b in rows])

    def as_seen(self, shape: LineShape, temperature: float, wavenumber: Array) -> Array:
        """Each cross-section, at the instrument's resolution."""
        sections = np.array([gas.cross_section(temperature) for gas in self.gases])
        return self.convolver(sections, shape, wavenumber)


def _needed_step(absorber: Absorber, measured: float, pressure: float) -> float:
    """Two points to a half width keep a line's area. To show its shape takes five."""
    if isinstance(absorber, Spectrum):
        return min(
            _COARSEST_STEP, max(float(np.median(np.diff(absorber.wavenumber))), measured / 8)
        )
    if not len(absorber):
        return _COARSEST_STEP
    widths = np.hypot(*line_widths(absorber, REFERENCE_TEMPERATURE, pressure))
    narrow = float(np.quantile(widths, 0.1, weights=absorber.strength, method="inverted_cdf"))
    return min(_COARSEST_STEP, narrow / 2, max(measured, narrow / 5))


class Gases:
    """The gases that are sought and those that interfere, by name, each of them once.

    It keeps the cross-sections of its last few ranges for any number of retrievals.
    """

    def __init__(
        self, reference: Absorber | Sequence[Absorber] | None, interferents: Sequence[Absorber]
    ) -> None:
        sought = reference if isinstance(reference, Sequence) else filter(None, [reference])
        self.absorbers: dict[str, Absorber] = {}
        self.notices: list[str] = []
        for each in map(absorber_from, [*sought] or [ammonia_lines()]):
            if not states_amount(each):
                raise InputError(
                    f"{each.name} does not state how much gas it shows. Use it as an interferent, "
                    "or give its amount in ppm m",
                    advice=Advice(
                        "(--reference-amount, or reference_amount in a file).", "in Settings."
                    ),
                )
            self._add(each, "reference")
        self.sought = dict(self.absorbers)
        for each in map(absorber_from, interferents):
            self._add(each, "interferent")
        # A retrieval needs two: before and after its axis is corrected.
        self.mixture = lru_cache(maxsize=3)(self._mixture)

    def _add(self, gas: Absorber, role: str) -> None:
        if isinstance(gas, Spectrum):
            self.notices += gas.warnings
        twin = next((name for name, each in self.absorbers.items() if is_same_gas(each, gas)), None)
        if twin is None:
            name = gas_name(gas)
            while name in self.absorbers:
                name += "'"
            self.absorbers[name] = gas
        elif (joined := joined_lines(self.absorbers[twin], gas)) is not None:
            self.absorbers[twin] = joined
        else:
            text = f"The {role} {gas.name} is {twin} itself, and was not used."
            self.notices.append(Notice(text, code="interferent-unused", source="gas"))

    def _mixture(self, windows: tuple[Band, ...], step: float, cell: Cell) -> Mixture:
        mixture = Mixture(self.absorbers, windows, step, cell)
        if (first := next(iter(self.sought))) not in mixture.names:
            low, high = windows[0][0], windows[-1][1]
            raise InputError(f"{first} does not absorb in {low:g}:{high:g} cm-1.")
        return mixture
