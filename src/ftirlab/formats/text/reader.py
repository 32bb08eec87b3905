"""Spectra and interferograms as columns of text."""

import re
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.decoding import may_be_garbled
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import (
    EMISSIVITY,
    TRANSMITTANCE,
    UNSTATED,
    Spectrum,
)
from ftirlab.formats import advice
from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.percent import PLAINLY_PERCENT, percent_or_fraction, share_like_percent
from ftirlab.formats.source import Contents, Source
from ftirlab.formats.text import headings
from ftirlab.formats.text.columns import axes_of_values, axis_is_last, counts_rows, has_centre_burst
from ftirlab.formats.text.headings import BRIGHTNESS, CALIBRATION, IMAGINARY, NOISE, stem
from ftirlab.formats.text.sideways import tables_by_row
from ftirlab.formats.text.table import Table, parse_table, with_plain_signs
from ftirlab.formats.text.traces import is_sampled_in_time

_SAMPLE = "sample"
_IN_TIME = "it seems to be an oscilloscope's trace, sampled in time."
_METADATA = {"format": "text"}
_COMPANIONS = {NOISE, CALIBRATION, IMAGINARY, "uncertainty", "wavenumber_uncertainty"}
_COMPANIONS |= {"flag", "reason"}
_HIGHEST_WAVENUMBER = (60, 16_000)
"""The range in which an infrared spectrum ends. Micrometres end below it, nanometres above."""


def contents(source: Source) -> Contents:
    by_row = partial(tables_by_row, decimal=source.options.decimal)
    if not source.options.step and (rows := source.naming(by_row, with_plain_signs(source.text))):
        return Contents(
            {name: partial(_only_spectrum, source, table) for name, table in rows.items()},
            aliases={str(number): name for number, name in enumerate(rows, 1)},
        )
    table = parse_table(source.text, source.path, source.options.decimal)
    if source.options.step and is_sampled_in_time(table):
        doubt = Notice(
            f"{source.path}: {_IN_TIME} A step holds only if the mirror's speed was steady, and "
            "is that speed over the sampling rate, not the laser's wavelength.",
            advice=advice.LASER,
            code="sampled-in-time",
            source="file",
        )
        table = replace(table, warnings=(*table.warnings, doubt))
    if len(table.headings) == 1:
        return Contents.of({"1": _samples(source, table)})
    if table.headings[0].lower() == headings.OUR_PATH and not source.options.axis:
        return Contents.of({"interferogram": _interferogram(source, table)})
    with np.errstate(all="ignore"):
        spectra = _Spectra(source, table)
    names: dict[str, int] = {}
    for place in spectra.axes:
        name = table.headings[place] or str(place + 1)
        names[f"{name} ({place + 1})" if name in names else name] = place
    aliases = {stem(name): name for name in reversed(names)}
    aliases |= {str(place + 1): name for name, place in names.items()}
    ranked = all(stem(name) in {*_COMPANIONS, BRIGHTNESS} for name in list(names)[1:])
    blocks = {name: partial(spectra.read, place) for name, place in names.items()}
    return Contents(blocks, ranked=ranked, aliases=aliases)


def _only_spectrum(source: Source, table: Table) -> Spectrum:
    return _Spectra(source, table).read(1)


def _samples(source: Source, table: Table) -> Spectrum:
    if source.options.step is None:
        if is_sampled_in_time(table):
            raise source.error(_IN_TIME, advice.LASER)
        raise source.error(
            "it has one column of numbers, so no values or no axis.", advice.BARE_SAMPLES
        )
    if (gaps := np.diff(table.lines) > np.diff(table.lines).min(initial=len(source.text))).any():
        raise source.error(f"a sample may be missing after line {table.lines[:-1][gaps][0]}.")
    x, values = np.arange(len(table.rows)), table.rows[:, 0]
    return spectrum_from(
        source, x, values, axis=_SAMPLE, unit=UNSTATED, metadata=_METADATA, warnings=table.warnings
    )


def _interferogram(source: Source, table: Table) -> Interferogram:
    if (missing := np.isnan(table.rows).any(axis=1)).any():
        raise source.error(f"line {table.lines[missing][0]} lacks a sample of the interferogram.")
    path = table.rows[:, 0]
    with np.errstate(all="ignore"):
        steps = np.diff(path)
        step = float(path[-1] - path[0]) / max(1, steps.size)
        uneven = ~(np.abs(steps / step - 1) < 0.01)
    if uneven.any() or not 0 < step < np.inf:
        raise source.error("the path difference of an interferogram must rise in even steps.")
    return Interferogram(
        table.rows[:, 1:].T,
        step,
        tuple(heading.startswith("backward") for heading in table.headings[1:]),
        name=str(source.path),
        metadata=_METADATA,
        warnings=table.warnings,
    )


class _Spectra:
    """The columns of values in a table, each with its axis."""

    def __init__(self, source: Source, table: Table) -> None:
        self._source, self._table, self._options = source, table, source.options
        self.axes = axes_of_values(table)
        self._side_by_side = len(set(self.axes.values())) > 1
        self._default = next(iter(self.axes), None)
        no_values = _COMPANIONS if table.headings[0] == headings.OUR_AXIS else _COMPANIONS - {NOISE}
        if self._default is None or stem(table.headings[self._default]) in no_values:
            raise source.error("it has no values: every one is missing or NaN.")
        self._warnings = list(table.warnings)
        if axis_is_last(table):
            self._warnings.append(
                Notice(
                    f"{source.path}: its last column is taken as the axis, since only that one "
                    "runs in even steps. If that is wrong, give the axis a heading, like cm-1.",
                    code="axis-in-last-column",
                    source="file",
                )
            )
        if not self._options.encoding and may_be_garbled("\n".join(table.headings), source.content):
            self._warnings.append(
                Notice(
                    f"{source.path}: its code page is not known, so its headings may be misread.",
                    advice=advice.ENCODING,
                    code="unknown-encoding",
                    source="file",
                )
            )

    def read(self, column: int) -> Spectrum:
        with np.errstate(all="ignore"):
            return self._read(column)

    def _read(self, column: int) -> Spectrum:
        table, path, warnings = self._table, self._source.path, list(self._warnings)
        rows = self._rows_of(column)
        x, lines = table.rows[rows, self.axes[column]], table.lines[rows]
        self._check_order(x, lines)
        try:
            axis = self._axis(self.axes[column])
            unit, factor = self._unit(column)
        except InputError as error:
            raise self._source.error(str(error)) from None
        values: Array = table.rows[rows, column] * factor
        if axis is None and counts_rows(x) and has_centre_burst(values):
            axis = _SAMPLE
        elif axis is None and not _HIGHEST_WAVENUMBER[0] < x.max() < _HIGHEST_WAVENUMBER[1]:
            warnings.append(
                Notice(
                    f"{path}: its axis, {x.min():g} to {x.max():g}, has no unit and is taken as "
                    "cm-1, which is unusual in the infrared.",
                    advice=advice.AXIS,
                    code="axis-in-doubt",
                    source="file",
                )
            )
        ours = {
            name: table.rows[rows, place] * factor for name, place in self._ours(column).items()
        }
        missing = np.isnan(values)
        if missing.any() and NOISE not in ours:
            warnings.append(
                Notice(
                    f"{path}: {missing.sum()} values are missing or NaN, the first on line "
                    f"{lines[missing][0]}. They are masked.",
                    code="missing-values",
                    source="file",
                )
            )
        if (unit, factor) == (TRANSMITTANCE, 1):
            unit, doubts = self._percent_or_fraction(column, values)
            warnings += doubts
        return spectrum_from(
            self._source,
            x,
            values + 1j * ours[IMAGINARY] if IMAGINARY in ours else values,
            axis=axis or WAVENUMBER,
            unit=unit,
            metadata=_METADATA,
            warnings=warnings,
            noise=ours.get(NOISE),
            # The file keeps only the errors' combined size, so they count as one, fully correlated.
            calibration_errors=ours[CALIBRATION][None] if CALIBRATION in ours else None,
        )

    def _percent_or_fraction(self, column: int, values: Array) -> tuple[str, list[str]]:
        settled = self._options.unit or self._table.headings[column] == f"value [{TRANSMITTANCE}]"
        if not settled:
            # JASCO's programs write TRANSMITTANCE above values in percent.
            jasco = any(re.match(r"\W*ORIGIN\W+JASCO", line) for line in self._table.titles)
            return percent_or_fraction(self._source, TRANSMITTANCE, values, usually_percent=jasco)
        if share_like_percent(values) <= PLAINLY_PERCENT:
            return TRANSMITTANCE, []
        doubt = Notice(
            f"{self._source.path}: its transmittance seems to be in percent, but it does not say "
            "so.",
            advice=advice.PERCENT,
            code="percent-in-doubt",
            source="file",
        )
        return TRANSMITTANCE, [doubt]

    def _ours(self, column: int) -> dict[str, int]:
        """The columns that ftirlab writes beside the values."""
        if column != self._default:
            return {}
        beside = [place for place, axis in self.axes.items() if axis == self.axes[column]]
        named = {stem(self._table.headings[place]): place for place in beside[1:]}
        if stem(self._table.headings[column]) == EMISSIVITY and headings.UNCERTAINTY in named:
            named[NOISE] = named[headings.UNCERTAINTY]
        return {name: named[name] for name in (NOISE, CALIBRATION, IMAGINARY) if name in named}

    def _rows_of(self, column: int) -> slice:
        """A spectrum beside others may begin later or end earlier than the table."""
        if not self._side_by_side:
            return slice(None)
        filled = np.isfinite(self._table.rows[:, [self.axes[column], column]]).any(axis=1)
        first, last = np.flatnonzero(filled)[[0, -1]]
        return slice(first, last + 1)

    def _check_order(self, x: Array, lines: Array) -> None:
        if np.isnan(x).any():
            raise self._source.error(f"line {lines[np.isnan(x)][0]} has no wavenumber.")
        if x.size < 2:
            raise self._source.error("a spectrum needs at least two points.")
        out_of_order = np.diff(x) * np.sign(np.median(np.diff(x))) <= 0
        if out_of_order.any():
            whole = bool((x % 1 == 0).all())
            raise self._source.error(
                f"the wavenumber on line {lines[1:][out_of_order][0]} repeats or is out of order. "
                "The axis must rise or fall throughout."
                + " Are there decimal commas or thousands separators?"
                * whole,
                advice.DECIMAL if whole else None,
            )

    def _axis(self, column: int) -> str | None:
        heading = self._table.headings[column]
        axis = self._options.axis or headings.axis_in(heading)
        if axis is None or (axis == headings.WAVELENGTH and self._titled_axis in ("um", "nm")):
            axis = self._titled_axis
        if axis == headings.WAVELENGTH and heading != f"x [{axis}]":
            raise InputError(
                "its wavelengths have no unit, and some programs put that word above wavenumbers. "
                "Add cm-1, um or nm to the heading, or say which it is.",
                advice=advice.AXIS,
            )
        return axis

    def _unit(self, column: int) -> tuple[str, float]:
        heading = self._table.headings[column]
        if column != self._default and stem(heading) in ("flag", "reason"):
            return UNSTATED, 1.0
        if self._options.unit is not None:
            return headings.unit_of(self._options.unit)
        # PerkinElmer heads every spectrum "A", unlike someone who names columns A, B and C.
        alike = {self._table.headings[place] for place in self.axes} == {heading}
        own = headings.unit_in(headings.spelled_out(heading) if alike else heading)
        if own[0] == UNSTATED or (own == (TRANSMITTANCE, 1) and self._titled_unit[0] == own[0]):
            return self._titled_unit
        return own

    @cached_property
    def _titled_axis(self) -> str | None:
        return headings.axis_in_titles(self._table.titles)

    @cached_property
    def _titled_unit(self) -> tuple[str, float]:
        return headings.unit_in_titles(self._table.titles)
