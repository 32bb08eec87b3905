"""Finding a gas's infrared spectrum in the NIST Chemistry WebBook."""

import html
import re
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

_MOST_BYTES = 16 * 2**20
_MOST_SPECTRA = 12
_CAS = r"[0-9]{2,7}-[0-9]{2}-[0-9]"
_CAS_OF_PAGE = re.compile(rf"CAS Registry Number:</strong>\s*({_CAS})")
_SEARCH_RESULT = re.compile(r'<li><a href="/cgi/cbook\.cgi\?ID=C([0-9]{5,10})\b[^"<]*">([^<]*)<')


@dataclass(frozen=True)
class WebBook:
    server: str
    deadline: float

    def spectrum(self, gas: str, index: int | None) -> bytes:
        cas = _valid_cas(gas) if re.fullmatch(_CAS, gas) else self._search(gas)
        found: list[tuple[Spectrum, bytes]] = []
        for each in range(_MOST_SPECTRA) if index is None else [index]:
            content = self._get(JCAMP=f"C{cas.replace('-', '')}", Index=each, Type="IR")
            if not content or b"Spectrum not found" in content[:200]:
                break
            spectrum = read_reply(content, partial(_read_of_cas, cas))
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
        try:
            content = download(url, self.deadline, _MOST_BYTES)
        except DownloadError as error:
            if error.status == 404:
                return b""
            if error.status:
                raise DownloadError(f"{error} Try again later.") from error
            raise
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
