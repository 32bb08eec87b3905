"""A web archive of digitized rolls, which needs neither a server nor a network."""

import hashlib
import json
import os
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np

from ftirlab._version import __version__
from ftirlab.core.decoding import read_text
from ftirlab.core.errors import InputError, reason
from ftirlab.core.json_text import to_json
from ftirlab.core.names import PathLike, safe_name
from ftirlab.core.quantities import format_temperature
from ftirlab.core.writing import guarded, remove_stale, replacing, together, write_text
from ftirlab.report.catalog_entries import (
    CATALOG_MARK,
    Axis,
    Housekeeping,
    Place,
    Points,
    find_results,
    read_current_housekeeping,
    read_points,
)
from ftirlab.rolls.credit import credit_text
from ftirlab.rolls.file_names import CREDIT, HOUSEKEEPING, OVERLAY, SFIT4, SPECTRUM, SUN
from ftirlab.rolls.trace import Flag

DOWNLOADS = {
    SPECTRUM: "Spectrum (CSV)",
    SFIT4: "Spectrum (SFIT4)",
    HOUSEKEEPING: "Housekeeping",
    SUN: "Sun by the minute",
    OVERLAY: "Trace on the scan",
    CREDIT: "Credit and licence",
}

_SPECTRA, _PLOT_DATA = "spectra", "points.js"
_MARK_TEXT = "'ftirlab roll catalog' made this folder, and rewrites it. Open index.html.\n"


@dataclass(frozen=True)
class Entry:
    """A spectrum in the archive. ``key`` names its folder there."""

    key: str
    folder: str
    housekeeping: Housekeeping
    band: tuple[float, float]
    facts: tuple[tuple[str, str], ...]
    downloads: tuple[str, ...]

    @property
    def title(self) -> str:
        return (self.housekeeping.title or "").strip() or self.folder

    @property
    def days(self) -> list[str]:
        """The dates of start and end that are known, on the clock that they were given in."""
        times = (self.housekeeping.start, self.housekeeping.end)
        return sorted(time.date().isoformat() for time in times if time)


@dataclass(frozen=True)
class Catalog:
    """``broken`` gives the reason for each folder that cannot be shown."""

    page: Path
    entries: tuple[Entry, ...]
    broken: dict[str, str]


@guarded()
def write_catalog(
    folder: PathLike,
    target: PathLike,
    title: str = "Digitized spectra",
    *,
    credit: str = "",
    licence: str = "",
) -> Catalog:
    """Archive every result folder below ``folder``. An earlier archive in ``target`` is renewed.

    ``credit`` and ``licence`` hold for every spectrum that does not state its own.
    """
    terms = {"credit": credit.strip(), "licence": licence.strip()}
    folder, target = Path(folder), Path(target)
    _check_folders(folder, target)
    if not (results := find_results(folder)):
        raise InputError(
            f"There are no results below {folder}: no folder holds {SPECTRUM} or {HOUSEKEEPING}. "
            "'ftirlab roll digitize' makes them."
        )
    write_text(target / CATALOG_MARK, _MARK_TEXT)
    entries, broken = [], {}
    for source, fault in results.items():
        name = source.relative_to(folder).as_posix() if source != folder else folder.resolve().name
        name = name.encode(errors="replace").decode()
        if fault:
            broken[name] = fault
            continue
        try:
            entries.append(_archive(source, name, target / _SPECTRA, terms))
        except InputError as error:
            # The archive may be published, so it names no path of this computer.
            broken[name] = str(error).replace(f"{source}{os.sep}", "")
    entries.sort(key=lambda entry: (not entry.days, entry.days[:1], entry.band))
    catalog = Catalog(target / "index.html", tuple(entries), broken)
    _write_page(catalog, title, terms)
    _remove_stale(target / _SPECTRA, {entry.key: entry.downloads for entry in entries})
    return catalog


def _check_folders(folder: Path, target: Path) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder.")
    if folder.resolve().is_relative_to(target.resolve()):
        raise InputError(f"{target} holds the results. Give the archive a folder of its own.")
    if target.is_file():
        raise InputError(f"{target} is a file. Give the name of a folder for the archive.")
    if target.is_dir() and any(target.iterdir()) and not (target / CATALOG_MARK).is_file():
        raise InputError(f"{target} holds other files. Give a new or empty folder for the archive.")


@together()
def _archive(source: Path, name: str, spectra: Path, terms: Mapping[str, str]) -> Entry:
    # A folder may have come from someone else, and a link in it may lead to any file of ours.
    if links := [each for each in DOWNLOADS if (source / each).is_symlink()]:
        raise InputError(f"{links[0]} is a link, and links are not published. Put the file there.")
    housekeeping = read_current_housekeeping(source)
    if housekeeping.failure:
        raise InputError(f"It is not calibrated. {housekeeping.failure}")
    points = read_points(source / SPECTRUM)
    # Made from the folder's name alone, so that links to a spectrum outlast a rebuild.
    key = f"{safe_name(name)[-40:]}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip(".")
    facts = _facts(housekeeping, points)
    housekeeping, rewritten = _with_terms(housekeeping, source, name, terms)
    downloads = tuple(each for each in DOWNLOADS if each in rewritten or (source / each).is_file())
    for each in downloads:
        if each in rewritten:
            write_text(spectra / key / each, rewritten[each])
        else:
            _copy(source / each, spectra / key / each)
    columns = {
        "wavenumber": points.wavenumber.tolist(),
        "intensity": points.intensity.tolist(),
        "uncertainty": points.uncertainty.tolist(),
        "flag": None if points.flag is None else points.flag.tolist(),
    }
    # A script, since a page that is opened as a file may not fetch data.
    write_text(spectra / key / _PLOT_DATA, f"receivePoints({to_json(key)}, {to_json(columns)});\n")
    band = (float(points.wavenumber[0]), float(points.wavenumber[-1]))
    return Entry(key, name, housekeeping, band, facts, downloads)


def _with_terms(
    record: Housekeeping, source: Path, name: str, terms: Mapping[str, str]
) -> tuple[Housekeeping, dict[str, str]]:
    """With the archive's terms where it has none of its own, and the files that this changes."""
    added = {key: text for key, text in terms.items() if text and not getattr(record, key)}
    if not added:
        return record, {}
    record = record.model_copy(update=added)
    document = json.loads(read_text(source / HOUSEKEEPING)) | added
    if isinstance(checksums := document.get("checksums"), dict):
        checksums.pop(CREDIT, None)
    return record, {
        HOUSEKEEPING: to_json(document, indent=2) + "\n",
        CREDIT: credit_text(record.title or name, record.credit, record.licence),
    }


def _copy(source: Path, target: Path) -> None:
    try:
        original = source.open("rb")
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({reason(error)}).") from error
    with original, replacing(target) as temporary, temporary.open("wb") as copy:
        shutil.copyfileobj(original, copy)


def _facts(record: Housekeeping, points: Points) -> tuple[tuple[str, str], ...]:
    site, axis = record.site or Place(), record.axis or Axis()
    flagged = f"{points.wavenumber.size}, without flags"
    if points.flag is not None:
        counts = zip(*np.unique(points.flag, return_counts=True), strict=True)
        flagged = ", ".join(f"{count} {Flag(int(code)).name.lower()}" for code, count in counts)
    facts = (
        ("Start", record.start and record.start.isoformat(" ", "seconds"), "{}"),
        ("End", record.end and record.end.isoformat(" ", "seconds"), "{}"),
        ("Site", site.name or None, "{}"),
        ("Latitude", site.latitude, "{:.4f}° north"),
        ("Longitude", site.longitude, "{:.4f}° east"),
        ("Altitude", record.altitude, "{:g} m"),
        ("Solar zenith angle", record.zenith_angle, "{:.2f}°"),
        ("Temperature", record.temperature and format_temperature(record.temperature), "{}"),
        ("Humidity", record.humidity, "{:g} %"),
        ("Wavenumber axis", axis.model, "{}"),
        ("Combined error of the axis", axis.combined_error, "{:.2g} cm⁻¹"),
        ("Points", flagged, "{}"),
    )
    return tuple((label, form.format(value)) for label, value, form in facts if value is not None)


@together()
def _write_page(catalog: Catalog, title: str, terms: Mapping[str, str]) -> None:
    import jinja2

    parts = files(__package__) / "catalog_page"
    for name in ("catalog.css", "plot.js", "catalog.js"):
        write_text(catalog.page.with_name(name), (parts / name).read_text("utf-8"))
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    template = environment.from_string((parts / "index.html").read_text("utf-8"))
    page = template.render(
        catalog=catalog, title=title, labels=DOWNLOADS, terms=terms, version=__version__
    )
    write_text(catalog.page, page)


def _remove_stale(spectra: Path, current: dict[str, Collection[str]]) -> None:
    """A roll that has left the results also leaves the archive."""
    for folder in spectra.glob("*"):
        if folder.is_symlink() or not folder.is_dir():
            continue
        wanted = {*current[folder.name], _PLOT_DATA} if folder.name in current else set()
        for name in {*DOWNLOADS, _PLOT_DATA} - wanted:
            remove_stale(folder / name)
        with suppress(OSError):
            folder.rmdir()
