"""Gas references from HITRAN and the NIST Chemistry WebBook, checked before they are cached."""

import html
import math
import re
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlencode, urlsplit

from ftirlab.analysis.gas import absorber_from, stated
from ftirlab.analysis.gas.doubts import about_flaws
from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError, StorageError
from ftirlab.core.files import MOST_BYTES, reason, replacing
from ftirlab.core.spectrum import ABSORBANCE_PER_PPM_M, CROSS_SECTION, Spectrum
from ftirlab.formats import read_spectrum
from ftirlab.formats.hitran import read_line_lists
from ftirlab.physics.lines import LineList
from ftirlab.physics.molecules import quiet_hapi
from ftirlab.pipeline.reference_cache import cache_folder, cache_name
from ftirlab.workflows.download import DownloadError, download

HITRAN = "https://hitran.org"
WEBBOOK = "https://webbook.nist.gov"
DEADLINE = 600.0
"""For all the requests of one reference together, s."""

_MOST_WEBBOOK_BYTES = 16 * 2**20
_MOST_SPECTRA = 12
_LEAST_ABUNDANCE = 1e-4
_CAS = r"[0-9]{2,7}-[0-9]{2}-[0-9]"
_CAS_OF_PAGE = re.compile(rf"CAS Registry Number:</strong>\s*({_CAS})")
_SEARCH_RESULT = re.compile(r'<li><a href="/cgi/cbook\.cgi\?ID=C([0-9]{5,10})\b[^"<]*">([^<]*)<')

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
    book = _WebBook(_checked(server or WEBBOOK), time.monotonic() + DEADLINE)
    path = cache_folder() / f"{cache_name(gas)}{'' if index is None else f'_index{index}'}.jdx"
    spectrum, downloaded = _cached(path, partial(book.spectrum, gas, index), _read_gas, refresh)
    absorber = absorber_from(spectrum)
    warnings = list(about_flaws(absorber))
    if isinstance(absorber, Spectrum) and absorber.unit != CROSS_SECTION:
        warnings.append(f"{path} states no amount of gas, so it serves as an interferent only.")
    details = {
        "gas": spectrum.metadata.get("title", gas),
        **{key: spectrum.metadata.get(key) for key in ("cas", "resolution", "owner")},
        "unit": spectrum.unit,
        "range": spectrum.band,
    }
    return Fetched(path, downloaded, details, (*spectrum.warnings, *warnings))


@dataclass(frozen=True)
class _WebBook:
    server: str
    deadline: float

    def spectrum(self, gas: str, index: int | None) -> bytes:
        cas = _valid_cas(gas) if re.fullmatch(_CAS, gas) else self._search(gas)
        found: list[tuple[Spectrum, bytes]] = []
        for each in range(_MOST_SPECTRA) if index is None else [index]:
            content = self._get(JCAMP=f"C{cas.replace('-', '')}", Index=each, Type="IR")
            if not content or b"Spectrum not found" in content[:200]:
                break
            spectrum = _read_reply(content, partial(_read_of_cas, cas))
            if index is not None or not stated.is_condensed(spectrum):
                found.append((spectrum, content))
            if spectrum.unit == ABSORBANCE_PER_PPM_M:
                break
        if not found:
            which = "gas-phase spectrum" if index is None else f"spectrum number {index}"
            raise DownloadError(f"The WebBook has no infrared {which} of {gas} (CAS {cas}).")
        return max(found, key=lambda each: _merit(each[0]))[1]

    def _search(self, gas: str) -> str:
        # A name in capitals can look like a formula.
        for key in ["Formula"] * bool(stated.atoms(gas)) + ["Name"]:
            only = {"NoIon": "on", "cIR": "on"} if key == "Formula" else {}
            page = self._get(**{key: gas}, **only, Units="SI").decode(errors="replace")
            if own := _CAS_OF_PAGE.search(page):
                return own[1]
            results = {
                f"{digits[:-3]}-{digits[-3:-1]}-{digits[-1]}": html.unescape(name)
                for digits, name in _SEARCH_RESULT.findall(page)
            }
            if len(results) == 1:
                return next(iter(results))
            if results:
                listed = "; ".join(f"{cas} {name!r}" for cas, name in list(results.items())[:8])
                raise InputError(f"Several compounds match {gas}. Give a CAS number: {listed}.")
        raise DownloadError(f"The WebBook names no compound for '{gas}'. Try its CAS number.")

    def _get(self, **query: object) -> bytes:
        """Empty if there is no such page."""
        url = f"{self.server}/cgi/cbook.cgi?{urlencode(query)}"
        try:
            content = download(url, self.deadline, _MOST_WEBBOOK_BYTES)
        except DownloadError as error:
            if error.status == 404:
                return b""
            if error.status:
                raise DownloadError(f"{error} Try again later.") from error
            raise
        if not content.strip():
            raise DownloadError("The WebBook's reply is empty. Try again later.")
        return content


def _cached(
    path: Path, get: Callable[[], bytes], read: Callable[[Path], T], refresh: bool
) -> tuple[T, bool]:
    """What the file holds, and whether it was downloaded. A damaged copy is fetched anew."""
    if not refresh:
        with suppress(InputError):
            return read(path), False
    content = get()
    _read_reply(content, read)
    with replacing(path) as temporary:
        temporary.write_bytes(content)
    return read(path), True


def _read_reply(content: bytes, read: Callable[[Path], T]) -> T:
    if content.lstrip().startswith(b"<"):
        raise DownloadError(
            "The server sent a web page instead of data. It may be down, or this network may "
            "want you to sign in. Nothing was stored."
        )
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "reply")
            path.write_bytes(content)
            return read(path)
    except InputError as error:
        message = str(error).replace(str(path), "The server's reply")
        raise DownloadError(f"{message} Nothing was stored.") from error
    except OSError as error:
        raise StorageError(f"The reply cannot be saved for checking ({reason(error)}).") from error


def _read_gas(path: Path) -> Spectrum:
    spectrum = read_spectrum(path)
    absorber_from(spectrum)
    return spectrum


def _read_of_cas(cas: str, path: Path) -> Spectrum:
    spectrum = read_spectrum(path)
    if (own := str(spectrum.metadata.get("cas", "")).strip()) != cas:
        raise InputError(f"{path} is of CAS {own or 'unknown'}, not of {cas}.")
    return spectrum


def _merit(spectrum: Spectrum) -> tuple[bool, bool]:
    return spectrum.unit == ABSORBANCE_PER_PPM_M, stated.amount(spectrum, 1.0) is not None


def _valid_cas(cas: str) -> str:
    check, *digits = map(int, reversed(cas.replace("-", "")))
    if sum(place * digit for place, digit in enumerate(digits, 1)) % 10 != check:
        raise InputError(f"{cas} is not a CAS number: its check digit is wrong.")
    return cas


def _isotopologues(gas: str) -> tuple[str, list[int]]:
    """HITRAN's spelling of a formula, and the global numbers of its common isotopologues."""
    rows = [(row[4], row[0]) for row in quiet_hapi().ISO.values() if row[2] >= _LEAST_ABUNDANCE]
    if own := [(name, number) for name, number in rows if name.lower() == gas.strip().lower()]:
        return own[0][0], [number for _, number in own]
    raise InputError(
        f"HITRAN has no lines of '{gas}'. Leave out --range for a NIST spectrum, or choose from: "
        f"{', '.join(dict.fromkeys(name for name, _ in rows))}."
    )


def _checked(server: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(server)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return server.rstrip("/")
    raise InputError(f"The server '{server}' must be an address like https://example.org.")
