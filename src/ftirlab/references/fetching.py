"""Gas references from HITRAN and the NIST Chemistry WebBook, checked before they are cached."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from ftirlab.analysis.gas import absorber_from
from ftirlab.analysis.gas.reference_doubts import about_flaws
from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.reading import MOST_BYTES
from ftirlab.core.spectrum import CROSS_SECTION, Spectrum
from ftirlab.core.writing import write_bytes
from ftirlab.formats import read_spectrum
from ftirlab.formats.hitran import read_line_lists
from ftirlab.physics.lines import LineList
from ftirlab.physics.molecules import quiet_hapi
from ftirlab.references.cache import cache_folder, cache_name
from ftirlab.references.download import DownloadError, download
from ftirlab.references.replies import read_reply
from ftirlab.references.webbook import WebBook

HITRAN = "https://hitran.org"
WEBBOOK = "https://webbook.nist.gov"
DEADLINE = 600.0
"""For all the requests of one reference together, s: the largest reply at 0.5 MB a second."""

_LEAST_ABUNDANCE = 1e-4  # rarer isotopologues add a two-hundredth of a band's uncertainty
T = TypeVar("T")


@dataclass(frozen=True)
class Fetched:
    path: Path
    downloaded: bool
    details: dict[str, Any]
    warnings: tuple[str, ...] = ()


def fetch_lines(gas: str, band: Band, server: str | None = None, refresh: bool = False) -> Fetched:
    """HITRAN's lines of a gas, in a range that is widened to whole wavenumbers."""
    name, isotopologues = _isotopologues(gas)
    low, high = math.floor(band[0]), math.ceil(band[1])
    ids = ",".join(map(str, isotopologues))
    url = f"{_checked(server or HITRAN)}/lbl/api?iso_ids_list={ids}&numin={low}&numax={high}"

    def read(path: Path) -> LineList:
        lists = read_line_lists(path)
        if (names := [each.name for each in lists]) != [name]:
            raise InputError(f"{path} holds lines of {', '.join(names)}, not of {name}.")
        if lists[0].position[0] < low - 1 or lists[0].position[-1] > high + 1:
            raise InputError(f"{path} holds lines outside {low}:{high} cm-1.")
        return lists[0]

    def get() -> bytes:
        nothing = f"HITRAN may have no lines of {name} in {low}:{high} cm-1."
        try:
            content = download(url, time.monotonic() + DEADLINE, MOST_BYTES)
        except DownloadError as error:
            if error.status is None:
                raise
            limit = "That is HITRAN's daily limit on queries. Try again tomorrow."
            hint = limit if error.status == 403 else f"It may be down, or {nothing}"
            raise DownloadError(f"{error} {hint}") from error
        if not content.strip():
            raise DownloadError(f"The reply is empty. {nothing}")
        return content

    path = cache_folder() / f"{cache_name(name)}_{low}-{high}.par"
    lines, downloaded = _cached(path, get, read, refresh)
    span = [float(lines.position[0]), float(lines.position[-1])]
    return Fetched(path, downloaded, {"gas": name, "lines": len(lines), "range": span})


def fetch_spectrum(
    gas: str, index: int | None = None, server: str | None = None, refresh: bool = False
) -> Fetched:
    """A WebBook spectrum of a name, formula or CAS number: the best of its gas, or by index."""
    if not (gas := gas.strip()):
        raise InputError("Name a gas, by its name, formula or CAS number.")
    book = WebBook(_checked(server or WEBBOOK), time.monotonic() + DEADLINE)
    path = cache_folder() / f"{cache_name(gas)}{'' if index is None else f'_index{index}'}.jdx"
    spectrum, downloaded = _cached(path, partial(book.spectrum, gas, index), _read_gas, refresh)
    absorber = absorber_from(spectrum)
    warnings = list(about_flaws(absorber))
    if isinstance(absorber, Spectrum) and absorber.unit != CROSS_SECTION:
        warnings.append(
            Notice(
                f"{path} states no amount of gas, so it serves as an interferent only.",
                code="no-amount-stated",
                source="gas",
            )
        )
    details = {
        "gas": spectrum.metadata.get("title", gas),
        **{key: spectrum.metadata.get(key) for key in ("cas", "resolution", "owner")},
        "unit": spectrum.unit,
        "range": spectrum.band,
    }
    return Fetched(path, downloaded, details, (*spectrum.warnings, *warnings))


def _cached(
    path: Path, get: Callable[[], bytes], read: Callable[[Path], T], refresh: bool
) -> tuple[T, bool]:
    """What the file holds, and whether it was downloaded. A damaged copy is fetched anew."""
    if not refresh:
        with suppress(InputError):
            return read(path), False
    content = get()
    read_reply(content, read)
    write_bytes(path, content, updating=True)
    return read(path), True


def _read_gas(path: Path) -> Spectrum:
    spectrum = read_spectrum(path)
    absorber_from(spectrum)
    return spectrum


def _isotopologues(gas: str) -> tuple[str, list[int]]:
    """HITRAN's spelling of a formula, and the global numbers of its common isotopologues."""
    rows = [(row[4], row[0]) for row in quiet_hapi().ISO.values() if row[2] >= _LEAST_ABUNDANCE]
    if own := [(name, number) for name, number in rows if name.lower() == gas.strip().lower()]:
        return own[0][0], [number for _, number in own]
    raise InputError(
        f"HITRAN has no formula '{gas}'. Leave out --range for a NIST spectrum, or choose: "
        f"{', '.join(dict.fromkeys(name for name, _ in rows))}."
    )


def _checked(server: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(server)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return server.rstrip("/")
    raise InputError(f"The server '{server}' must be an address like https://example.org.")
