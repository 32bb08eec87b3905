"""Bruker OPUS files. Capitals in comments are OPUS's parameter names."""

import math
import re
from datetime import datetime, timedelta, timezone
from functools import partial
from typing import Any

import numpy as np

from ftirlab.core.interferogram import Interferogram, Measurement, TransformSettings
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import ABSORBANCE, SIGNAL, TRANSMITTANCE, Spectrum
from ftirlab.formats.axes import WAVENUMBER, spectrum_from
from ftirlab.formats.source import Contents, Source, StoredResult
from ftirlab.formats.vendors.binary import even_axis, samples_of, stated
from ftirlab.formats.vendors.opus_blocks import OpusBlocks, Parameters
from ftirlab.formats.vendors.units import POINTS, RAMAN_SHIFT

MAGIC = b"\n\n\xfe\xfe"

_LEAST_PROCESSED_LAST = ("sm", "rf", "igsm", "igrf", "phsm", "phrf", "tr", "match")
_OPUS_NAMES = {"ab": "a", "scsm": "sm", "scrf": "rf", "refl": "r"}
_AXES = {"WN": WAVENUMBER, "LGW": WAVENUMBER, "MI": "um", "PNT": POINTS, "MIN": "minutes"}
_UNITS = {
    "": SIGNAL, "a": ABSORBANCE, "t": TRANSMITTANCE, "r": "reflectance", "ph": "rad",
    "km": "kubelka-munk", "tr": "trace", "ra": "raman", "e": "emission", "pw": "power",
    "logr": "log reflectance", "atr": "atr", "pas": "photoacoustic",
}  # fmt: skip
_APODIZATIONS = {
    "BX": "boxcar",
    "TR": "triangular",
    "HG": "happ-genzel",
    "B3": "blackman-harris-3",
    "B4": "blackman-harris-4",
    "NBW": "norton-beer-weak",
    "NBM": "norton-beer-medium",
    "NBS": "norton-beer-strong",
}
_PHASES = {"ML": "mertz", "PW": "power"}
_METADATA = {
    "snm": "sample", "ins": "instrument", "dtc": "detector", "ass": "scans", "srn": "serial_number",
    "apt": "aperture", "bms": "beamsplitter", "opf": "optical_filter", "vel": "velocity",
    "chn": "port",
}  # fmt: skip
# Found by comparison with the spectra that OPUS stores.
_SCALE = 15798 / 8
_EDGE_TAPER = 1 / 64


def recognizes(source: Source) -> bool:
    return source.start.startswith(MAGIC)


def contents(source: Source) -> Contents:
    file = _OpusFile(source)
    blocks = {name: partial(file.read, name) for name in file.blocks}
    # The sample's signal; the reference's only if the file holds nothing else.
    single = "rf" if all(name.split("_")[0].endswith("rf") for name in blocks) else "sm"
    channel = "" if {"ig" + single, single} & blocks.keys() else "_2ch"
    raw = tuple(name for name in (f"ig{single}{channel}", single + channel) if name in blocks)
    results = [StoredResult(name[2:], name) for name in blocks if name.startswith("ig")]
    results += [StoredResult(ratio, "igsm", "igrf") for ratio in ("a", "t", "r")]
    return Contents(
        blocks,
        ranked=True,
        aliases=_OPUS_NAMES,
        raw=raw,
        stored_results=tuple(results),
        parameters=file.listed,
    )


class _OpusFile:
    def __init__(self, source: Source) -> None:
        self._source, self._file = source, OpusBlocks(source)
        if not self._file.data:
            raise source.error("the OPUS file holds no spectrum or interferogram.")
        self._warnings = tuple(
            Notice(
                f"{source.path}: it describes a block '{name}' that it does not hold.",
                code="missing-block",
                source="file",
            )
            for name in self._file.lost
        )

    @property
    def blocks(self) -> list[str]:
        """Names of the data blocks, the most processed first."""
        rank = {name: place for place, name in enumerate(_LEAST_PROCESSED_LAST, 1)}
        return sorted(self._file.data, key=lambda key: (rank.get(key.split("_")[0], 0), key))

    def read(self, key: str) -> Measurement:
        return (
            self._interferogram(key) if self._file.data[key].kind == "ig" else self._spectrum(key)
        )

    def listed(self, key: str) -> Parameters:
        stored = self._parameters(key) | self._file.read(key)[1]
        return {code.upper(): stored[code] for code in sorted(stored)}

    def _parameters(self, key: str) -> Parameters:
        own = self._file.reference if self._file.data[key].is_reference else {}
        return self._file.sample | own

    def _number(self, parameters: Parameters, code: str, default: float | None = None) -> float:
        if code not in parameters and default is not None:
            return default
        try:
            if math.isfinite(value := float(parameters[code])):
                return value
        except (KeyError, ValueError):
            pass
        raise self._source.damaged(f"its parameter {code.upper()} is missing or not a number")

    def _metadata(self, key: str, status: Parameters) -> dict[str, Any]:
        parameters = self._parameters(key)
        named = {name: parameters.get(code) for code, name in _METADATA.items()}
        # ASG and ARG are the gains that were used; SGN and RGN may only say "automatic".
        is_reference = self._file.data[key].is_reference
        used, asked, first = ("arg", "rgn", "pgr") if is_reference else ("asg", "sgn", "pgn")
        named["gain"] = parameters.get(used, parameters.get(asked))
        named["preamplifier_gain"] = parameters.get(first)
        return stated(format="OPUS", block=key, title=named["sample"], time=_time(status), **named)

    def _spectrum(self, key: str) -> Spectrum:
        (values, status), parameters = self._file.read(key), self._parameters(key)
        first, last = self._number(status, "fxv"), self._number(status, "lxv")
        x, code = even_axis(self._source, first, last, values.size), str(status.get("dxu", ""))
        if code == "LGW":
            with np.errstate(over="ignore"):
                x = np.exp(x)
        metadata = self._metadata(key, status)
        if "res" in parameters and parameters.get("apf") in _APODIZATIONS:
            metadata["resolution"] = self._number(parameters, "res")
            metadata["apodization"] = _APODIZATIONS[parameters["apf"]]
        entry = self._file.data[key]
        axis, unit = _AXES.get(code, code or "arbitrary"), _UNITS.get(entry.kind, "")
        if entry.kind == "ra" and axis == WAVENUMBER:
            axis = RAMAN_SHIFT
        if entry.derivative:
            unit = f"derivative of {unit or 'a spectrum'}"
        return spectrum_from(
            self._source,
            x,
            values,
            axis=axis,
            unit=unit,
            metadata=metadata,
            warnings=self._warnings,
        )

    def _interferogram(self, key: str) -> Interferogram:
        (values, status), parameters = self._file.read(key), self._parameters(key)
        number, samples = partial(self._number, parameters), samples_of(self._source, values)
        if number("lfl", 0) != 0 or not number("hfl") > 0:
            raise self._source.error(
                "the interferogram is undersampled (its low folding limit is not 0), which is not "
                "supported. Use the spectrum that OPUS stored."
            )
        if number("gbw", 0) > 0:
            length = samples.size // 2
            sweeps = np.array([samples[:length], samples[length : 2 * length][::-1]])
            centres = [number("pkl", -1), length - 1 - number("prl", length)]
        else:
            sweeps, centres = samples[None], [number("pkl", -1)]
        # PKL and PRL are the first channel's.
        known = self._file.data[key].channel == 1 and all(
            0 < centre < sweeps.shape[1] - 1 for centre in centres
        )
        return Interferogram(
            sweeps,
            # LWN and SSP each mislead in some files; the high folding limit never does.
            step=1 / (2 * number("hfl")),
            backward=(False, True)[: len(sweeps)],
            settings=self._settings(key, tuple(map(int, centres)) if known else None),
            name=str(self._source.path),
            metadata=self._metadata(key, status),
            warnings=self._warnings,
        )

    def _settings(self, key: str, centres: tuple[int, ...] | None) -> TransformSettings:
        parameters = self._parameters(key)
        number, band = partial(self._number, parameters), None
        if key[2:] in self._file.data:
            stored = self._spectrum(key[2:])
            band = (stored.band[0] - stored.step / 2, stored.band[1] + stored.step / 2)
        elif "hfq" in parameters and "lfq" in parameters:
            low, high = sorted((number("hfq"), number("lfq")))
            band = (low, high)
        corrected = number("nli", 0) and "nla" in parameters
        # A code that we do not know passes through, to be refused unless the user overrides it.
        apodization, phase = str(parameters.get("apf", "B3")), str(parameters.get("phz", "ML"))
        return TransformSettings(
            apodization=_APODIZATIONS.get(apodization, apodization),
            phase=_PHASES.get(phase, phase),
            resolution=number("res") if "res" in parameters else None,
            phase_resolution=number("phr", 32.0),
            zero_filling=int(number("zff", 2)),
            range=band,
            nonlinearity=(number("nla"), number("nlb")) if corrected else None,
            centres=centres,
            edge_taper=_EDGE_TAPER,
            scale=_SCALE,
        )


def _time(status: Parameters) -> str | None:
    """From DAT, with the year first or last, and TIM, like 11:44:26.088 (GMT+1)."""
    date, (clock, _, zone) = str(status.get("dat")), str(status.get("tim")).partition(" ")
    layout = "%Y/%m/%d" if date[4:5] == "/" else "%d/%m/%Y"
    try:
        time = datetime.strptime(
            f"{date} {clock}", f"{layout} %H:%M:%S" + (".%f" if "." in clock else "")
        )
        if shift := re.fullmatch(r"\(GMT([+-])(\d\d?)(?::(\d\d))?\)", zone):
            offset = timedelta(hours=int(shift[2]), minutes=int(shift[3] or 0))
            time = time.replace(tzinfo=timezone(offset if shift[1] == "+" else -offset))
    except ValueError:
        return None
    return time.isoformat()
