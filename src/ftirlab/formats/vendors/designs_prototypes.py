"""Files of Designs & Prototypes (D&P) field spectrometers: .cbb, .wbb, .sam and .dwr.

The layout was measured on files of one Model 102. The header's fields are those that Carl
Salvaggio and Ryan LaClair (RIT) list.
"""

import math
import re
from datetime import datetime
from typing import Any

import numpy as np

from ftirlab.core.interferogram import RESOLUTION_TIMES_PATH, Interferogram, TransformSettings
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.core.spectrum import SIGNAL, Spectrum
from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.source import Contents, Source, StoredResult
from ftirlab.formats.vendors.binary import array, stated, unpack, words

_MARK = b"D&P\0"
_VERSION = 102
_HEADER_SIZE = 1224
_POINTS = 2048  # of the stored spectrum, before any zero filling
_KINDS = ("cbb", "wbb", "sam", "dwr")
_NOT_SET = -100.0  # C
_LASERS = (0.3, 2.0)  # um: from the ultraviolet to beyond the longest diode laser in use
_LARGEST_DISPERSION = 0.1  # of the highest wavenumber; the Model 102 states 0.03
_LOWEST = 400.0  # cm-1; its detectors are blind below 600, where the sweeps hold only vibration
_VOLTS_PER_COUNT = 10 / 2**15  # found by comparison with the stored spectra
_FROM_THE_MAKERS = 0.03  # of the peak; real views of a faint plate differ by up to 0.012
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def recognizes(source: Source) -> bool:
    return source.start.startswith(_MARK)


def contents(source: Source) -> Contents:
    file = _DpFile(source)
    return Contents(
        {"spectrum": file.spectrum, "igsm": file.interferogram},
        ranked=True,
        raw=("igsm", "spectrum"),
        stored_results=(StoredResult("spectrum", "igsm", tolerance=_FROM_THE_MAKERS),),
    )


class _DpFile:
    def __init__(self, source: Source) -> None:
        self._source = source
        if unpack(source, "<i", 4) != (_VERSION,):
            raise source.error(
                "this D&P file has a layout that ftirlab does not know, perhaps the older one. "
                "Export its spectrum as text."
            )
        laser, slope, intercept = unpack(source, "<d16x2d", 616)
        samples, zero_filling, count = unpack(source, "<i16xi8xi", 660)
        if not _LASERS[0] < laser < _LASERS[1]:
            raise source.damaged(f"it states a laser of {laser:g} um")
        self._step = laser * 1e-4
        highest = 1 / (2 * self._step)
        exponents = (intercept, slope * highest + intercept)
        if not all(
            -math.inf < each < math.log10(_LARGEST_DISPERSION * highest) for each in exponents
        ):
            raise source.damaged("its dispersion constants are impossible")
        self._shape = (source.counted(count, "sweeps"), source.counted(samples))
        self._counts = array(source, "<i2", _HEADER_SIZE, count * samples)
        self._zero_filling = source.counted(zero_filling, "as its zero filling", 32)
        end = _HEADER_SIZE + self._counts.nbytes
        self._stored = array(source, "<f4", end, _POINTS * zero_filling)
        if spare := len(source.content) - end - self._stored.nbytes:
            raise source.damaged(f"it has {spare} bytes more than its header accounts for")
        self._settings = TransformSettings(
            apodization="happ-genzel",
            phase="power",
            resolution=RESOLUTION_TIMES_PATH / (_POINTS * self._step),
            zero_filling=2 * self._zero_filling,
            range=(_LOWEST, (1 + _LARGEST_DISPERSION) * highest),
            scale=_VOLTS_PER_COUNT / (2 * _POINTS * self._step),
            dispersion=(slope, intercept) if slope or intercept else None,
        )

    def spectrum(self) -> Spectrum:
        nominal = np.arange(self._stored.size) / (2 * self._step * self._stored.size)
        settings = self._settings
        shape = {"resolution": settings.resolution, "apodization": settings.apodization}
        return spectrum_from(
            self._source,
            settings.true_wavenumber(nominal),
            self._stored,
            axis=WAVENUMBER,
            unit=SIGNAL,
            metadata=self._metadata() | shape,
        )

    def interferogram(self) -> Interferogram:
        """The sweeps alternate in direction, and are stored in the order of time."""
        sweeps = self._counts.reshape(self._shape).astype(np.float32)
        sweeps[1::2] = sweeps[1::2, ::-1]
        return Interferogram(
            sweeps,
            self._step,
            backward=tuple(number % 2 == 1 for number in range(len(sweeps))),
            settings=self._settings,
            name=str(self._source.path),
            metadata=self._metadata(),
        )

    def _metadata(self) -> dict[str, Any]:
        """Temperatures are in kelvin."""
        (date,) = unpack(self._source, "<28s", 12)
        model, serial = map(words, unpack(self._source, "<36s36s", 472))
        *celsius, emissivity = unpack(self._source, "<6d", 704)
        ambient, instrument, warm, cold, plate = map(_kelvin, celsius)
        kind = self._kind()
        # Every file holds a plate's values, but in all except a .dwr they are the last plate's.
        is_plate = kind == "dwr"
        only_blackbody = None if warm and cold else warm or cold
        return stated(
            format="D&P",
            instrument=f"D&P {model}".strip(),
            serial_number=serial,
            time=_time(words(date)),
            scans=self._shape[0],
            ambient_temperature=ambient,
            instrument_temperature=instrument,
            blackbody_temperature={"cbb": cold, "wbb": warm, "": only_blackbody}.get(kind),
            plate_temperature=plate if is_plate else None,
            plate_emissivity=emissivity if is_plate and 0 <= emissivity < 1 else None,
        )

    def _kind(self) -> str:
        """Only the name says what was viewed. If that was changed, the header may have the old."""
        (first_name,) = unpack(self._source, "<340s", 48)
        for name in (self._source.path.name.removesuffix(".gz"), words(first_name)):
            if (ending := name.lower().rpartition(".")[2]) in _KINDS:
                return ending
        return ""


def _kelvin(celsius: float) -> float | None:
    return celsius + ZERO_CELSIUS if _NOT_SET < celsius < math.inf else None


def _time(text: str) -> str | None:
    """Local time, like Tue Jun 04 13:53:12 2013. strptime would expect the user's language."""
    if not (found := re.fullmatch(r"\w+ (\w+) (\d+) (\d+):(\d+):(\d+) (\d{4})", text)):
        return None
    day, hour, minute, second, year = map(int, found.groups()[1:])
    try:
        return datetime(year, _MONTHS.index(found[1]) + 1, day, hour, minute, second).isoformat()
    except ValueError:
        return None
