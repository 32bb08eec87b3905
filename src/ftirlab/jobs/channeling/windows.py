"""Which parts of a file are fitted, and which of SFIT4's bands each of them is."""

from collections.abc import Iterator
from dataclasses import dataclass

from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.formats import MeasurementFile, sfit4_ascii, sfit4_control, sfit4_results
from ftirlab.formats.reading import as_spectrum
from ftirlab.formats.sfit4_control import BeamBlock
from ftirlab.formats.source import Source
from ftirlab.jobs.channeling.request import Request


@dataclass(frozen=True)
class Microwindow:
    """``given`` is what the control file has for SFIT4's ``band``."""

    block: str | None
    band: int
    range: Band | None
    given: BeamBlock | None


class Windows:
    """The measured blocks of an SFIT4 file. Several scans of one window share its number."""

    def __init__(self, file: MeasurementFile) -> None:
        self._path, self.is_fit = file.path, sfit4_results.is_fit(file.path)
        names = [name for name in file.blocks if self.is_fit and name.startswith("observed")]
        if sfit4_ascii.recognizes(Source(file.path)):
            names = file.blocks
        self.spectra = {name: as_spectrum(file.read(name)) for name in names}
        self.numbers: dict[str, int] = {}
        for name, spectrum in self.spectra.items():
            earlier = (n for other, n in self.numbers.items() if self._are_one(name, other))
            following = max(self.numbers.values(), default=0) + 1
            self.numbers[name] = spectrum.metadata.get("window") or next(earlier, following)

    @property
    def are_several(self) -> bool:
        return len(set(self.numbers.values())) > 1

    def holding(self, wanted: Band) -> list[str]:
        """All scans of the window that holds most of a range."""
        if not self.spectra:
            return []
        best = max(self.spectra, key=lambda name: self.spectra[name].overlap(wanted))
        return self.numbered(self.numbers[best])

    def numbered(self, band: int) -> list[str]:
        if names := [name for name, number in self.numbers.items() if number == band]:
            return names
        known = ", ".join(map(str, sorted(set(self.numbers.values()))))
        raise InputError(f"{self._path} has no window {band}. It has: {known}.")

    def _are_one(self, name: str, other: str) -> bool:
        one, two = self.spectra[name], self.spectra[other]
        return all(abs(a - b) < 2 * one.step for a, b in zip(one.band, two.band, strict=True))


def microwindows(file: MeasurementFile, request: Request) -> list[Microwindow]:
    """Unless the request singles one out, these are all that the file or the control file has."""
    windows = Windows(file)
    return [
        each for band in _bands(windows, request) for each in _of_band(file, windows, request, band)
    ]


def _bands(windows: Windows, request: Request) -> list[int | None]:
    """None leaves the number to the file."""
    if request.band or not request.start:
        return [request.band]
    listed = sfit4_control.read_bands(request.start)
    wanted = request.options.get("range")
    if not wanted and request.block in windows.spectra:
        wanted = windows.spectra[request.block].band
    if not wanted:
        return [*listed] or [1]
    overlaps = {n: min(w[1], wanted[1]) - max(w[0], wanted[0]) for n, w in listed.items() if w}
    best = max(overlaps, key=overlaps.__getitem__, default=0)
    return [best if best and overlaps[best] > 0 else next(iter(listed), 1)]


def _of_band(
    file: MeasurementFile, windows: Windows, request: Request, band: int | None
) -> Iterator[Microwindow]:
    given = sfit4_control.read_block(request.start, band) if request.start and band else None
    wanted = request.options.get("range") or (given.window if given else None)
    names: list[str]
    if request.block:
        names = [request.block]
    elif wanted:
        names = windows.holding(wanted)
    else:
        names = windows.numbered(band) if band and windows.are_several else list(windows.numbers)
    blocks: list[str | None] = [*names] or [file.window_for(wanted)]
    for name in blocks:
        own = windows.numbers.get(name or "")
        if windows.is_fit and windows.are_several and band and own not in (None, band):
            raise InputError(
                f"{file.path}: the chosen range or block is its window {own}, not band {band}."
            )
        yield Microwindow(name, band or own or 1, wanted, given)
