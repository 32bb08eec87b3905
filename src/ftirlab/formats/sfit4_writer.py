"""Writing SFIT4's ASCII spectra, whose layout is described with their reader."""

import math
import re
from datetime import UTC, datetime
from typing import Annotated

import numpy as np
from pydantic import Field

from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike
from ftirlab.core.notice import Notice
from ftirlab.core.settings import NonNegative, Settings, validate
from ftirlab.core.spectrum import Spectrum, require_wavenumbers
from ftirlab.core.writing import write_text
from ftirlab.formats.axes import is_even
from ftirlab.formats.source import Source

_EQUATOR, _POLE = 6378.137, 6356.752314  # WGS 84 radii, km
_MARK = " (ftirlab)"
_TITLE_LENGTH = 80
_UNEVENNESS = 0.015  # of a step; steps of 0.48 cm-1 that are rounded to two decimals pass


class Header(Settings):
    """Angles are in degrees, and longitude is positive to the east."""

    zenith_angle: Annotated[float, Field(ge=0, le=180)] = 0.0
    latitude: Annotated[float, Field(ge=-90, le=90)] = 0.0
    longitude: Annotated[float, Field(ge=-360, le=360)] = 0.0
    signal_to_noise: NonNegative = 0.0
    time: datetime | None = None
    """Written in UTC if it has a zone, and else as it is."""

    earth_radius: NonNegative | None = None
    title: str | None = None


def write_sfit4_ascii(path: PathLike, spectrum: Spectrum) -> list[str]:
    """One block, with the `Header` from the spectrum's metadata. Gives warnings."""
    first, last = require_wavenumbers(spectrum).band
    unevenness = np.abs(spectrum.wavenumber - np.linspace(first, last, len(spectrum))).max()
    even = unevenness <= _UNEVENNESS * spectrum.step or is_even(spectrum.wavenumber)
    for fine, need in (
        (even, "evenly spaced wavenumbers"),
        (
            spectrum.valid.all(),
            "a value at every point; choose a part with 'ftirlab convert --range'",
        ),
        (np.isrealobj(spectrum.values), "real values"),
    ):
        if not fine:
            raise InputError(f"{path}: an SFIT4 spectrum needs {need}.")
    stated = {k: v for k in Header.model_fields if (v := spectrum.metadata.get(k)) is not None}
    stated["title"] = str(stated.get("title", ""))  # a workbook's may be a number
    header = validate(Header, stated, f"{path}: the SFIT4 header")
    radius = header.earth_radius or earth_radius(header.latitude)
    place = f"{radius:.4f} {header.latitude:.4f} {header.longitude:.4f}"
    title = re.sub(r"[^ -~]", " ", header.title or "").strip()
    records = [
        f" {header.zenith_angle:.4f} {place} {header.signal_to_noise:.6g}",
        f" {_time(header.time)}",
        f" {title.removesuffix(_MARK)[: _TITLE_LENGTH - len(_MARK) - 1]}{_MARK}",
        f" {first:.9f} {last:.9f} {spectrum.step:.14e} {len(spectrum)}",
        *(f"{value:15.7e}" for value in spectrum.values),
    ]
    write_text(path, "\n".join(records) + "\n")
    lacking = [key for key in Header.model_fields if key not in {*stated, "earth_radius", "title"}]
    warning = Notice(
        f"{path}: the header has zeros for {', '.join(lacking)}, which SFIT4 needs for a solar "
        "spectrum. Give them with --header, like --header zenith_angle=63.2.",
        code="empty-header",
        source="file",
    )
    return [warning] if lacking else []


def is_ours(source: Source) -> bool:
    return "".join(source.opening.split("\n")[2:3]).endswith(_MARK)


def earth_radius(latitude: float) -> float:
    """From the centre of the Earth to sea level at this latitude, km."""
    across = _EQUATOR * math.cos(math.radians(latitude))
    along = _POLE * math.sin(math.radians(latitude))
    return math.hypot(_EQUATOR * across, _POLE * along) / math.hypot(across, along)


def _time(time: datetime | None) -> str:
    if time is None:
        return "0 0 0 0 0 0"
    time = time.astimezone(UTC) if time.tzinfo else time
    return f"{time:%Y %m %d %H %M %S}.{time.microsecond // 10000:02d}"
