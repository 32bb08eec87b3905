"""Writing a folder of results: the report, and the same numbers as CSV and JSON."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ftirlab.core.json_text import to_json
from ftirlab.core.names import as_cell, safe_name
from ftirlab.core.notice import warnings_to_json
from ftirlab.core.report_parts import ResultLine, Section, results_table
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import checksums_within, remove_stale, together, write_text
from ftirlab.formats.text.writer import write_csv
from ftirlab.report.coursework import Coursework
from ftirlab.report.page import render_page

PAGE = "report.html"


class TrendRow(NamedTuple):
    """A row of trends.csv. ``notices`` holds the codes of that frame's warnings."""

    frame: int
    time: str
    label: str
    quantity: str
    value: float
    uncertainty: float
    unit: str
    notices: str


@dataclass(frozen=True)
class Report:
    """``spectra`` go into the folders that their keys name, one file for each label."""

    title: str
    facts: Sequence[str]
    lines: Sequence[ResultLine]
    sections: Sequence[Section]
    spectra: Mapping[str, Mapping[str, Spectrum]]
    trend_rows: Sequence[TrendRow]
    results: Mapping[str, Any]
    settings: Mapping[str, Any]
    warnings: Sequence[str]
    coursework: Coursework | None = None


@together()
def write_report(folder: Path, report: Report) -> list[Path]:
    """In place of an earlier report in this folder. Gives the files written, the page first."""
    for path in (*_spectra_of_earlier_report(folder), folder / "trends.csv"):
        remove_stale(path)
    headlines = [line for line in report.lines if line.headline]
    opening = results_table(headlines) if headlines else "No temperature or gas was measured."
    sections = [Section("Results", [opening]), *report.sections]
    files = {name: _write_spectra(folder, name, each) for name, each in report.spectra.items()}
    document = {
        "about": report.facts,
        "results": report.results,
        "radiances": files.get("radiance", {}),
        "files": files,
        **warnings_to_json(report.warnings),
        "settings": report.settings,
    }
    if report.coursework:
        document["practical"] = report.coursework.to_json()
    page = render_page(report.title, report.facts, sections, report.warnings, report.coursework)
    write_text(folder / PAGE, page)
    headings = ("quantity", "of", "value", "uncertainty", "unit", "remark")
    _write_table(folder / "results.csv", headings, map(_results_row, report.lines))
    names = [PAGE, "results.json", "results.csv"]
    if report.trend_rows:
        _write_table(folder / "trends.csv", TrendRow._fields, map(_trend_row, report.trend_rows))
        names.append("trends.csv")
    document["checksums"] = checksums_within(folder)
    write_text(folder / "results.json", to_json(document, indent=2) + "\n")
    names += [name for by_label in files.values() for name in by_label.values()]
    return [folder / name for name in names]


def _spectra_of_earlier_report(folder: Path) -> list[Path]:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        earlier = json.loads((folder / "results.json").read_bytes())
        files = earlier.get("files") or {"radiance": earlier["radiances"]}
        return [
            folder / safe_name(kind) / Path(name).name
            for kind, by_label in files.items()
            for name in by_label.values()
        ]
    return []


def _write_spectra(folder: Path, kind: str, by_label: Mapping[str, Spectrum]) -> dict[str, str]:
    """Gives each label's file."""
    written: dict[str, str] = {}
    stems: set[str] = set()
    for label, spectrum in by_label.items():
        stem = f"{safe_name(kind)}/{safe_name(label)}"
        while stem.lower() in stems:
            stem += "_"
        stems.add(stem.lower())
        written[label] = f"{stem}.csv"
        write_csv(folder / written[label], spectrum)
    return written


def _results_row(line: ResultLine) -> list[str]:
    estimate = line.estimate
    numbers = [f"{estimate.value:.8g}", f"{estimate.uncertainty:.3g}"]
    before, after = (line.quantity, line.of), (estimate.unit, line.remark)
    return [*map(as_cell, before), *numbers, *map(as_cell, after)]


def _trend_row(row: TrendRow) -> list[object]:
    return [as_cell(cell) if isinstance(cell, str) else cell for cell in row]


def _write_table(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([headings, *rows])
    # The mark makes Excel read accents correctly.
    write_text(path, text.getvalue(), "utf-8" if text.getvalue().isascii() else "utf-8-sig")
