"""Finding a gas's infrared spectrum in the NIST Chemistry WebBook."""

import html
import math
import re
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

from ftirlab.analysis.gas import stated
from ftirlab.core.errors import InputError
from ftirlab.core.spectrum import ABSORBANCE_PER_PPM_M, Spectrum
from ftirlab.formats import read_spectrum
from ftirlab.references.download import DownloadError, download
from ftirlab.references.replies import read_reply

PAUSE = 5.0
"""Between two requests, as the WebBook's robots.txt asks; s."""

_MOST_BYTES = 16 * 2**20  # a quantitative spectrum is under a tenth of this
_MOST_SPECTRA = 12  # a minute of requests
_LONGEST_GAP = 3  # in the indexes, once a spectrum is found; each costs a pause
_RATE_LIMIT = b"Rate limit exceeded"
_TOO_FAST = "The WebBook's rate limit is exceeded. Try again in some minutes. Nothing was stored."
_CAS = r"[0-9]{2,7}-[0-9]{2}-[0-9]"
_CAS_OF_PAGE = re.compile(rf"CAS Registry Number:</strong>\s*({_CAS})")
_SEARCH_RESULT = re.compile(r'<li><a href="/cgi/cbook\.cgi\?ID=C([0-9]{5,10})\b[^"<]*">([^<]*)<')

_last_request: dict[str, float] = {}  # by server, so that the pause holds from gas to gas too


@dataclass(frozen=True)
class WebBook:
    server: str
    deadline: float

    def spectrum(self, gas: str, index: int | None) -> bytes:
        cas = _valid_cas(gas) if re.fullmatch(_CAS, gas) else self._search(gas)
        found: list[tuple[Spectrum, bytes]] = []
        unreadable: list[DownloadError] = []
        last_present = 0
        for each in range(_MOST_SPECTRA) if index is None else [index]:
            if found and each - last_present > _LONGEST_GAP + 1:
                break
            content = self._get(JCAMP=f"C{cas.replace('-', '')}", Index=each, Type="IR")
            if not content or b"Spectrum not found" in content[:200]:
                continue
            last_present = each
            try:
                spectrum = read_reply(content, partial(_read_of_cas, cas))
            except DownloadError as error:
                if not isinstance(error.__cause__, InputError):  # the server, not this spectrum
                    raise
                unreadable.append(error)
                continue
            if index is not None or not stated.is_condensed(spectrum):
                found.append((spectrum, content))
            if spectrum.unit == ABSORBANCE_PER_PPM_M:
                break
        if unreadable and not found:
            raise unreadable[0]
        if not found:
            which = "gas-phase spectrum" if index is None else f"spectrum number {index}"
            raise DownloadError(f"The WebBook has no infrared {which} of {gas} (CAS {cas}).")
        return max(found, key=lambda each: _merit(each[0]))[1]

    def _search(self, gas: str) -> str:
        # A name in capitals can look like a formula.
        for key in (["Formula"] if stated.atoms(gas) else []) + ["Name"]:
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
        raise DownloadError(
            f"The WebBook names no compound for '{gas}'. Try its CAS number, and check that this "
            "network does not want you to sign in."
        )

    def _get(self, **query: object) -> bytes:
        """Empty if there is no such page."""
        url = f"{self.server}/cgi/cbook.cgi?{urlencode(query)}"
        time.sleep(max(_last_request.get(self.server, -math.inf) + PAUSE - time.monotonic(), 0))
        try:
            content = download(url, self.deadline, _MOST_BYTES)
        except DownloadError as error:
            if error.status == 429 or _RATE_LIMIT in error.body:
                raise DownloadError(_TOO_FAST) from error
            if error.status == 404:
                return b""
            if error.status:
                raise DownloadError(f"{error} Try again later.") from error
            raise
        finally:
            _last_request[self.server] = time.monotonic()
        if _RATE_LIMIT in content[:200]:
            raise DownloadError(_TOO_FAST)
        if not content.strip():
            raise DownloadError("The WebBook's reply is empty. Try again later.")
        return content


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
