"""Amplitude, period and phase over time: the table, the plots and the verdict of a series."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.analysis.channeling.limits import UpperLimit
from ftirlab.analysis.channeling.series import QUANTITIES, Fringe, Sighting, fringes_in
from ftirlab.core.arrays import Array
from ftirlab.core.estimate import Estimate
from ftirlab.core.names import as_cell
from ftirlab.core.plots import Curve, Plot
from ftirlab.core.report_parts import Section, Table
from ftirlab.core.writing import together, write_text
from ftirlab.jobs.batch import JobResult

_HEADINGS = (
    "file,time,fringe,amplitude,amplitude uncertainty,period [cm-1],period uncertainty [cm-1],"
    "phase [cm-1],phase uncertainty [cm-1],upper limit,error,thickness [um],"
    "thickness uncertainty [um]"
)
_MOST_PLOTTED = 6  # fringes; as many as there are colours that stay apart
_PER_MILLE = 1000
_HOURS_UP_TO = 72  # a longer series is drawn in days


class Series:
    """The results of a batch. They are put in the order of time if each file states one."""

    def __init__(self, results: Sequence[JobResult]) -> None:
        done = [each for each in results if each.status == "done"]
        self.failed = [each for each in results if each.status != "done"]
        known = [(time, each) for each in done if (time := _time_of(each.summary))]
        known = sorted(known, key=lambda pair: pair[0]) if len(known) == len(done) else []
        self.times = [time for time, _ in known]
        self.done = [each for _, each in known] or done
        self.fringes = fringes_in(
            [
                one
                for place, each in enumerate(self.done)
                for one in _sightings(place, each.summary)
            ],
            [_limits(each.summary) for each in self.done],
        )

    def to_json(self) -> list[dict[str, Any]]:
        return [
            {
                **{quantity: fringe.summary(quantity).to_json() for quantity in QUANTITIES},
                "range": list(fringe.sightings[0].band),
                "seen_in": len(fringe.sightings),
                "changes": [quantity for quantity in QUANTITIES if fringe.changes(quantity)],
            }
            for fringe in self.fringes
        ]

    def overview(self) -> Table:
        """Each value is the mean, with the scatter from spectrum to spectrum."""
        rows = [
            [
                number,
                "{:.1f}:{:.1f}".format(*fringe.sightings[0].band),
                f"{len(fringe.sightings)} of {len(self.done)}",
                fringe.summary("amplitude").scaled(_PER_MILLE, "per mille"),
                fringe.summary("period"),
                fringe.summary("phase"),
                _verdict(fringe, len(self.done)),
            ]
            for number, fringe in enumerate(self.fringes, 1)
        ]
        headings = ["Fringe", "Range", "Seen in", "Amplitude", "Period", "A maximum at", "Stable?"]
        return Table(headings, rows)

    @together()
    def write(self, folder: Path, warnings: Sequence[str]) -> None:
        from ftirlab.report.page import render_page

        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(self._rows())
        write_text(folder / "series.csv", f"{_HEADINGS}\n{text.getvalue()}")
        facts = [f"{len(self.done)} spectra", *(["in the order given"] * (not self.times))]
        failures = [f"{each.job.source} failed: {each.error}" for each in self.failed]
        page = render_page(
            "Channeling of a series", facts, self._sections(), [*failures, *warnings]
        )
        write_text(folder / "report.html", page)

    def _rows(self) -> Iterator[list[object]]:
        """A file without a fringe has a row too, for its upper limit or its error."""
        found: list[list[list[object]]] = [[] for _ in self.done]
        for number, fringe in enumerate(self.fringes, 1):
            for one in fringe.sightings:
                estimates = (one.amplitude, one.period, one.phase)
                found[one.place].append([number, *_cells(*estimates, one.thickness)])
        for each, rows in zip(self.done, found, strict=True):
            name, time = as_cell(str(each.job.source)), as_cell(str(each.summary["time"] or ""))
            for row in rows or [[""] * 9]:
                yield [name, time, *row[:7], f"{each.summary['upper_limit']:.3g}", "", *row[7:]]
        for each in self.failed:
            yield [as_cell(str(each.job.source)), *[""] * 9, as_cell(each.error or ""), "", ""]

    def _sections(self) -> list[Section]:
        if not self.done:
            return [Section("Fringes", ["No file could be fitted."])]
        overview: list[str | Table | Plot] = ["No fringe was found."]
        if self.fringes:
            overview = [self.overview(), "Each value is the mean, with the scatter of the spectra."]
        return [Section("Fringes", overview), Section("Over the series", [*self._plots()])]

    def _plots(self) -> Iterator[Plot]:
        x, label = self._axis()

        def curves(quantity: str) -> Iterator[Curve]:
            for fringe in self.fringes[:_MOST_PLOTTED]:
                period, own = fringe.summary("period").value, fringe.values(quantity)
                zero, scale = {
                    "amplitude": (0.0, _PER_MILLE),
                    "period": (period, 100 / period),
                    "phase": (own[0].value, 1 / period),
                }[quantity]
                values, errors = np.array([(each.value - zero, each.uncertainty) for each in own]).T
                places = [each.place for each in fringe.sightings]
                yield Curve(
                    f"{period:.4g} cm⁻¹", x[places], scale * values, "points", scale * errors
                )

        limits = _PER_MILLE * np.array([each.summary["upper_limit"] for each in self.done])
        limit = Curve("Upper limit of others", x, limits, "context")
        yield Plot("Amplitude", "Amplitude (‰)", (*curves("amplitude"), limit), label)
        if self.fringes:
            yield Plot("Period", "Period, from its mean (%)", tuple(curves("period")), label)
            yield Plot("Phase", "Shift of a maximum (periods)", tuple(curves("phase")), label)

    def _axis(self) -> tuple[Array, str]:
        if len(set(self.times)) < 2:
            return np.arange(1.0, len(self.done) + 1), "Number of the spectrum"
        hours = np.array([(time - self.times[0]).total_seconds() / 3600 for time in self.times])
        since = f"since {self.times[0]:%Y-%m-%d %H:%M}"
        return (
            (hours, f"Hours {since}") if hours[-1] < _HOURS_UP_TO else (hours / 24, f"Days {since}")
        )


def _cells(*estimates: Estimate | None) -> Iterator[str]:
    for each in estimates:
        yield from (f"{each.value:.10g}", f"{each.uncertainty:.10g}") if each else ("", "")


def _time_of(summary: Mapping[str, Any]) -> datetime | None:
    try:
        time = datetime.fromisoformat(summary["time"])
    except (TypeError, ValueError):
        return None
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def _sightings(place: int, summary: Mapping[str, Any]) -> Iterator[Sighting]:
    def estimate(stored: Mapping[str, Any]) -> Estimate:
        sigma = stored["uncertainty"]  # JSON has no infinity
        return Estimate(stored["value"], np.inf if sigma is None else sigma, stored["unit"])

    for window in summary.get("windows", [summary]):
        for beam in window["beams"]:
            amplitude, period, phase = (estimate(beam[each]) for each in QUANTITIES)
            thickness = estimate(beam["thickness"]) if beam["thickness"] else None
            yield Sighting(place, tuple(beam["range"]), amplitude, period, phase, thickness)


def _limits(summary: Mapping[str, Any]) -> list[UpperLimit]:
    return [
        UpperLimit(tuple(limit["range"]), tuple(limit["periods"]), limit["amplitude"])
        for window in summary.get("windows", [summary])
        for limit in window["upper_limits"]
    ]


def _verdict(fringe: Fringe, spectra: int) -> str:
    if len(fringe.sightings) < 2:
        return "seen only once"
    changing = [quantity for quantity in QUANTITIES if fringe.changes(quantity)]
    if changing:
        return f"no: changing {' and '.join(changing)}"
    return "yes, within the noise" if len(fringe.sightings) == spectra else "yes, where it was seen"
