"""A new wavenumber axis for a spectrum that was digitized elsewhere."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.names import safe_name
from ftirlab.core.spectrum import Spectrum
from ftirlab.core.writing import guarded, require_replaceable
from ftirlab.formats import MeasurementFile, read_spectrum, sfit4_ascii
from ftirlab.jobs.batch import Job
from ftirlab.jobs.batch.receipts import fingerprint, is_up_to_date, write_receipt
from ftirlab.jobs.digitizing import summarize_housekeeping
from ftirlab.rolls.calibration import Matcher
from ftirlab.rolls.digitized import describe_axis
from ftirlab.rolls.export import export_spectrum, matched_reference
from ftirlab.rolls.file_names import HOUSEKEEPING, RESULTS, SFIT4, SPECTRUM, SUN, TRACE
from ftirlab.rolls.project import FILE_NAME, RollProject
from ftirlab.rolls.sun import Site, sun_track
from ftirlab.rolls.trace import NO_EVIDENCE

_SAME_SUN = 0.5  # degrees; an hour is several, except around noon
_CARRIED = ("uncertainty", "flag")


@guarded()
def recalibrate(path: Path, folder: Path, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Write the spectrum on its new axis, and return the housekeeping."""
    if (folder / FILE_NAME).exists() or path.resolve() == (folder / TRACE).resolve():
        raise InputError(f"{folder} holds the input or a roll project. Choose another folder.")
    given = read_spectrum(path)
    for name in (SPECTRUM, SFIT4, SUN, HOUSEKEEPING):
        require_replaceable(folder / name)
    spectrum, carried = given.select(given.valid), _carried_columns(path, given)
    project = RollProject().changed(**{"title": path.stem, **_from_header(spectrum), **changes})
    keys = project.changed(range=project.range or spectrum.band)
    usable = ~np.isin(carried["flag"], NO_EVIDENCE) if carried else None
    matcher = Matcher(keys, project.axis, project.pairs, is_picture=False)
    axis = matcher.axis(spectrum.wavenumber, spectrum.values, usable)
    shift = axis.wavenumber - spectrum.wavenumber
    findings = {
        "matched_reference": matched_reference(axis),
        "calibrated": True,
        "source": path.name,
        "range": [axis.wavenumber[0], axis.wavenumber[-1]],
        "axis": describe_axis(axis),
        "median_correction": float(np.median(np.abs(shift))),
    }
    # The reader's remark on further columns does not apply to those that are carried over.
    warnings = (*(() if carried else given.warnings), *axis.warnings)
    columns = {
        "wavenumber": axis.wavenumber,
        "intensity": spectrum.values,
        **carried,
        "wavenumber_uncertainty": axis.uncertainty,
    }
    return export_spectrum(columns, project, folder, findings, warnings, path)


def recalibration_job(path: Path, folder: Path) -> Job:
    """Our own spectra all have one name, and go by that of their folder."""
    name = path.resolve().parent.name if path.name in (SPECTRUM, SFIT4) else path.stem
    return Job(path, folder / safe_name(name))


def recalibrate_in_batch(path: Path, folder: Path, changes: Mapping[str, Any]) -> dict[str, Any]:
    inputs = fingerprint(path.absolute(), changes)
    housekeeping = recalibrate(path, folder, changes)
    write_receipt(folder, inputs, (folder / name for name in RESULTS))
    moved = housekeeping["median_correction"]
    return {**summarize_housekeeping(housekeeping), "median_correction": moved}


def is_recalibrated(job: Job, changes: Mapping[str, Any]) -> bool:
    return is_up_to_date(job.target, fingerprint(job.source.absolute(), changes))


def _carried_columns(path: Path, spectrum: Spectrum) -> dict[str, Array]:
    if not spectrum.valid.all() or MeasurementFile(path).blocks[:3] != ["intensity", *_CARRIED]:
        return {}
    return {name: read_spectrum(path, name).values for name in _CARRIED}


def _from_header(spectrum: Spectrum) -> dict[str, Any]:
    """A header names no time zone. Its time counts as UTC if that gives its own zenith angle."""
    header = spectrum.metadata
    if header.get("format") != sfit4_ascii.FORMAT:
        return {}
    found = {"resolution": header.get("resolution") or None}
    if header["time"] and abs(header["latitude"]) <= 90:
        site = {
            "latitude": header["latitude"],
            "longitude": round((header["longitude"] + 180) % 360 - 180, 6),
        }
        time = datetime.fromisoformat(header["time"]).replace(microsecond=0, tzinfo=UTC)
        sun = sun_track(Site(**site), time, time).middle_zenith_angle
        if abs(sun - header["zenith_angle"]) < _SAME_SUN:
            found |= {"start": time, "site": site}
    return found
