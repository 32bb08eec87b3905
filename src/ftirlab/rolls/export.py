"""A folder of results: the spectrum in two layouts, its housekeeping, and the overlay."""

from collections.abc import Mapping, Sequence
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import find_objects, label, uniform_filter1d

from ftirlab._version import __version__
from ftirlab.core.arrays import Array
from ftirlab.core.json_text import to_json
from ftirlab.core.notice import Notice, warnings_to_json
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import checksums_within, guarded, remove_stale, together, write_text
from ftirlab.formats.sfit4_writer import write_sfit4_ascii
from ftirlab.formats.text.writer import format_columns
from ftirlab.rolls.axis import Axis
from ftirlab.rolls.credit import credit_text
from ftirlab.rolls.digitized import Digitized, normalized
from ftirlab.rolls.file_names import (
    CREDIT,
    HOUSEKEEPING,
    OVERLAY,
    SFIT4,
    SPECTRUM,
    SUN,
    TRACE,
    UNMATCHED,
)
from ftirlab.rolls.freshness import made_from
from ftirlab.rolls.overlay import draw_overlay, write_png
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.sun import Site, sun_track
from ftirlab.rolls.trace import Flag

# Several times what sampling needs, so that the spectrum can be interpolated freely.
_POINTS_PER_RESOLUTION = 10
# What the files of Makkor et al. (2025) state. No more is ever claimed.
_PAPERS_SIGNAL_TO_NOISE = 100.0


def export_roll(result: Digitized, folder: Path) -> dict[str, Any]:
    """Write what there is, and return the housekeeping.

    Without an axis, an earlier spectrum stays as it is: see `folder_for_trace`.
    """
    findings = {
        "matched_reference": matched_reference(result.axis),
        **result.to_json(),
        "failure": result.failure and _without_folders(result.failure, result.project),
        "made_from": made_from(result.project),
    }
    with guarded(result.project.files), together():
        _export_trace(result, home := folder_for_trace(result, folder))
        if home != folder:
            return {**findings, "warnings": list(result.warnings)}
        for name in (TRACE, OVERLAY):
            remove_stale(folder / UNMATCHED / name)
        columns = result.columns() if result.axis else None
        return export_spectrum(columns, result.project, folder, findings, result.warnings)


def folder_for_trace(result: Digitized, folder: Path) -> Path:
    """A trace that matches nowhere must not replace the one that a spectrum was made from."""
    return folder / UNMATCHED if result.axis is None and (folder / SPECTRUM).exists() else folder


def _export_trace(result: Digitized, folder: Path) -> None:
    trace, axis = result.trace, result.axis
    intensity, uncertainty = normalized(trace, result.zero)
    in_pixels = {"column": trace.column, "row": trace.row}
    values = {"intensity": intensity, "uncertainty": uncertainty, "flag": trace.flag}
    if axis:
        values |= {"wavenumber": axis.wavenumber, "wavenumber_uncertainty": axis.uncertainty}
    write_text(folder / TRACE, format_columns(in_pixels | values))
    wavenumber = axis.wavenumber if axis else None
    zero = result.zero.on_sheet(trace.column)
    write_png(folder / OVERLAY, draw_overlay(result.sheet, trace, zero, wavenumber))


def matched_reference(axis: Axis | None) -> str | None:
    return Path(axis.reference).name if axis and axis.reference else None


@together()
def export_spectrum(
    columns: Mapping[str, Array] | None,
    project: RollProject,
    folder: Path,
    findings: Mapping[str, Any],
    warnings: Sequence[str],
    source: Path | None = None,
) -> dict[str, Any]:
    """``source`` is the file that the spectrum was read from, if any."""
    warnings = [_without_folders(warning, project, source) for warning in warnings]
    title = project.title or folder.resolve().name
    housekeeping = {
        "ftirlab": __version__,
        "title": title,
        "site": project.site,
        "start": project.start.isoformat() if project.start else None,
        "end": project.end.isoformat() if project.end else None,
        "temperature": project.temperature,
        "humidity": project.humidity,
        "notes": project.notes,
        "credit": project.credit,
        "licence": project.licence,
        "resolution": project.resolution,
        "reference": project.reference.name if project.reference else "built-in",
        "added_lines": [path.name for path in project.lines],
        **findings,
    }
    if columns:
        write_text(folder / SPECTRUM, format_columns(columns))
        for name in (SFIT4, SUN, CREDIT):
            remove_stale(folder / name)
        if text := credit_text(title, project.credit, project.licence):
            write_text(folder / CREDIT, text)
        if project.site and project.start:
            housekeeping |= _export_with_sun(columns, project, folder, warnings)
        else:
            warnings.append(
                Notice(
                    f"{SFIT4} and {SUN} are written once the start and site are given.",
                    code="no-time-or-site",
                    source="roll",
                )
            )
    housekeeping |= warnings_to_json(warnings)
    document = {**housekeeping, "checksums": checksums_within(folder)}
    write_text(folder / HOUSEKEEPING, to_json(document, indent=2) + "\n")
    return housekeeping


def _without_folders(text: str, project: RollProject, source: Path | None = None) -> str:
    """The catalogue publishes the housekeeping, so it names no folder."""
    files = filter(None, (source, *project.files))
    notice = Notice.of(text)
    for file in sorted(files, key=lambda file: -len(str(file))):
        text = text.replace(str(file), file.name)
    return notice.reworded(text)


def _export_with_sun(
    columns: Mapping[str, Array], project: RollProject, folder: Path, warnings: list[str]
) -> dict[str, Any]:
    assert project.site
    assert project.start
    site = Site(project.site.latitude, project.site.longitude, project.site.altitude)
    track = sun_track(site, project.start, project.end or project.start)
    if track.warnings:
        warnings += (
            *track.warnings,
            Notice(f"{SFIT4} and {SUN} are therefore not written.", code="no-sun", source="roll"),
        )
        return {}
    write_text(folder / SUN, track.to_csv())
    columns = _with_the_shutter_open(columns, warnings)
    noise = columns.get("uncertainty")
    utc = track.middle_time.astimezone(UTC)
    stated = f"{utc:%d/%m/%Y, %H:%M:%S} UTC, RES={project.resolution:.4f}  APOD FN = TRI"
    header = {
        "title": f"{stated}  {project.title}",
        "time": utc,
        "zenith_angle": track.middle_zenith_angle,
        "latitude": site.latitude,
        "longitude": site.longitude,
        # Our uncertainty is the digitizer's alone; the recorder had its own noise.
        "signal_to_noise": _PAPERS_SIGNAL_TO_NOISE
        if noise is None
        else min(_PAPERS_SIGNAL_TO_NOISE, 1 / float(np.median(noise))),
    }
    wavenumber, intensity, *_ = columns.values()
    even = _on_even_grid(wavenumber, intensity, project.resolution)
    write_sfit4_ascii(folder / SFIT4, Spectrum(*even, metadata=header))
    return {
        "zenith_angle": track.middle_zenith_angle,
        "zenith_angle_range": [track.zenith_angle.min(), track.zenith_angle.max()],
        "air_mass_range": [track.air_mass.min(), track.air_mass.max()],
    }


def _with_the_shutter_open(
    columns: Mapping[str, Array], warnings: list[str]
) -> Mapping[str, Array]:
    """The longest such stretch, since SFIT4's layout has neither flags nor gaps."""
    if "flag" not in columns:
        return columns
    stretches = [each for (each,) in find_objects(label(columns["flag"] != Flag.SHUTTER)[0])]
    longest = max(stretches, key=lambda each: each.stop - each.start)
    kept = {name: values[longest] for name, values in columns.items()}
    if len(stretches) > 1:
        low, high = kept["wavenumber"][[0, -1]]
        warnings.append(
            Notice(
                f"The shutter was closed within the roll, so {SFIT4} holds only its longest open "
                f"stretch, {low:.2f} to {high:.2f} cm-1. {SPECTRUM} holds all of it.",
                code="shutter-within",
                source="roll",
            )
        )
    return kept


def _on_even_grid(wavenumber: Array, intensity: Array, resolution: float) -> tuple[Array, Array]:
    span = wavenumber[-1] - wavenumber[0]
    count = min(wavenumber.size, int(span / resolution * _POINTS_PER_RESOLUTION) + 2)
    grid = np.linspace(wavenumber[0], wavenumber[-1], count)
    # An odd width, since an even one would shift every line by half a point.
    averaged = uniform_filter1d(intensity, (wavenumber.size // count - 1) | 1, mode="nearest")
    return grid, np.interp(grid, wavenumber, averaged)
