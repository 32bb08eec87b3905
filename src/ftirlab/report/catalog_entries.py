"""Finding and reading the result folders of digitized rolls."""

import csv
import io
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pydantic

from ftirlab.core.arrays import Array
from ftirlab.core.decoding import read_text
from ftirlab.core.errors import InputError, reason
from ftirlab.rolls.file_names import HOUSEKEEPING, SPECTRUM
from ftirlab.rolls.freshness import OUTDATED, doubt_about_results
from ftirlab.rolls.trace import Flag

CATALOG_MARK = "ftirlab-catalog.txt"

_HEADER = "wavenumber,intensity,uncertainty,flag"
_FLAG_CODES = {key: flag for flag in Flag for key in (flag.name.lower(), str(flag.value))}
_Time = Annotated[pydantic.AwareDatetime, pydantic.Strict()]


class _Record(pydantic.BaseModel):
    @pydantic.field_validator("*")
    @classmethod
    def _nan_is_unknown(cls, value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value


class Place(_Record):
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None


class Axis(_Record):
    model: str | None = None
    combined_error: float | None = None


class Housekeeping(_Record):
    """What the catalogue shows of housekeeping.json. The range is taken from the spectrum."""

    ftirlab: str | None = None
    title: str | None = None
    site: Place | None = None
    start: _Time | None = None
    end: _Time | None = None
    temperature: float | None = None
    humidity: float | None = None
    notes: str | None = None
    zenith_angle: float | None = None
    axis: Axis | None = None
    warnings: list[str] | None = None
    failure: str | None = None
    credit: str | None = None
    licence: str | None = None

    @property
    def altitude(self) -> float | None:
        """Release 0.1.0, which had no key for the licence, wrote 0 where it was unknown."""
        altitude = self.site.altitude if self.site else None
        is_old = self.ftirlab and "licence" not in self.model_fields_set
        return None if is_old and altitude == 0 else altitude


@dataclass(frozen=True, eq=False)
class Points:
    """The columns of spectrum.csv."""

    wavenumber: Array
    intensity: Array
    uncertainty: Array
    flag: Array | None


def find_results(folder: Path) -> dict[Path, str | None]:
    """Result folders at any depth, outside catalogues; with the reason if one cannot be opened."""
    found: dict[Path, str | None] = {}

    def note(error: OSError) -> None:
        found[Path(error.filename)] = f"The folder cannot be opened ({reason(error)})."

    for parent, folders, names in os.walk(folder, onerror=note):
        if CATALOG_MARK in names:
            folders.clear()
        elif SPECTRUM in names or HOUSEKEEPING in names:
            found[Path(parent)] = None
    return dict(sorted(found.items()))


def read_housekeeping(path: Path) -> Housekeeping:
    try:
        return Housekeeping.model_validate_json(read_text(path))
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: {key + ': ' if key else ''}{first['msg']}.") from None


def read_current_housekeeping(folder: Path) -> Housekeeping:
    """Results that are older than their project are refused. If they only may be, it says so."""
    record = read_housekeeping(folder / HOUSEKEEPING)
    if (doubt := doubt_about_results(folder)) is None:
        return record
    if doubt.code == OUTDATED:
        raise InputError(doubt)
    return record.model_copy(update={"warnings": [doubt, *(record.warnings or ())]})


def read_points(path: Path) -> Points:
    """Uncertainty and flag may be absent. A flag is given by its name or by its number."""
    reader = csv.reader(io.StringIO(read_text(path)))
    rows = []
    try:
        header = [cell.strip() for cell in next(reader, [])]
        if header[1:2] == ["transmittance"]:  # of a chart with a 100 % level
            header[1] = "intensity"
        if header[:2] != ["wavenumber", "intensity"]:
            raise InputError(f"{path}: its first line must be {_HEADER}.")
        for cells in filter(None, reader):
            row = dict(zip(header, cells, strict=True))
            values = (float(row.get(name) or "nan") for name in ("intensity", "uncertainty"))
            flag = _FLAG_CODES[row["flag"].strip()] if "flag" in row else Flag.SEEN
            rows.append((float(row["wavenumber"]), *values, flag))
    except InputError:
        raise
    except (ValueError, KeyError, csv.Error):
        raise InputError(f"{path}: line {reader.line_num} is cut off or damaged.") from None
    axis, intensity, uncertainty, flags = np.array(rows).reshape(-1, 4).T
    if np.isfinite(intensity).sum() < 2:
        raise InputError(f"{path}: it has fewer than two points.")
    if not (np.isfinite(axis).all() and (np.diff(axis) > 0).all()):
        raise InputError(f"{path}: its wavenumbers do not rise throughout.")
    return Points(axis, intensity, uncertainty, flags.astype(int) if "flag" in header else None)
