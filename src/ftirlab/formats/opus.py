"""Bruker OPUS files, through brukeropus. Capitals in comments are OPUS's parameter names."""

import struct
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.core.errors import InputError
from ftirlab.core.files import read_bytes
from ftirlab.core.interferogram import Interferogram, Measurement, TransformSettings
from ftirlab.core.spectrum import ABSORBANCE, SIGNAL, TRANSMITTANCE, Spectrum
from ftirlab.formats.source import Contents, Source

MAGIC = b"\n\n\xfe\xfe"

_HEADER = struct.Struct("<4sd3i")
_ENTRY = struct.Struct("<3i")
_LEAST_PROCESSED_LAST = ("sm", "rf", "igsm", "igrf", "phsm", "phrf")
_OPUS_NAMES = {"ab": "a", "scsm": "sm", "scrf": "rf", "refl": "r"}
_UNITS = {"a": ABSORBANCE, "t": TRANSMITTANCE, "r": "reflectance", "sm": SIGNAL, "rf": SIGNAL}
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
_METADATA = {"snm": "sample", "ins": "instrument", "dtc": "detector", "ass": "scans"}
# Found by comparison with the spectra that OPUS stores.
_SCALE = 15798 / 8
_EDGE_TAPER = 1 / 64


def recognizes(source: Source) -> bool:
    return source.start.startswith(MAGIC)


def contents(source: Source) -> Contents:
    file = OpusFile(source.path)
    blocks = {name: partial(file.read, name) for name in file.blocks}
    # The sample's signal; the reference's only if the file holds nothing else.
    single = "rf" if all(name.split("_")[0].endswith("rf") for name in blocks) else "sm"
    raw = tuple(name for name in ("ig" + single, single) if name in blocks)
    return Contents(blocks, ranked=True, aliases=_OPUS_NAMES, raw=raw)


class OpusFile:
    """The blocks of one OPUS file."""

    def __init__(self, path: Path) -> None:
        from brukeropus import read_opus

        self._path = path
        _check_complete(path)
        try:
            self._file = read_opus(str(path))
        except Exception as error:  # brukeropus lets any error of its parsing through
            raise InputError(f"{path}: the OPUS file is damaged ({error!r}).") from error
        if not self._file.data_keys:
            raise InputError(f"{path}: the OPUS file holds no single spectrum or interferogram.")

    @property
    def blocks(self) -> list[str]:
        """Names of the data blocks, the most processed first."""
        rank = {name: place for place, name in enumerate(_LEAST_PROCESSED_LAST, 1)}
        return sorted(self._file.data_keys, key=lambda key: (rank.get(key.split("_")[0], 0), key))

    def read(self, key: str) -> Measurement:
        try:
            return self._interferogram(key) if key.startswith("ig") else self._spectrum(key)
        except KeyError as error:
            raise InputError(
                f"{self._path}: block {key} lacks the parameter {str(error).upper()}."
            ) from error

    def _parameters(self, key: str) -> dict[str, Any]:
        parameters = dict(self._file.params.items())
        if key.split("_")[0].endswith("rf"):
            parameters.update(self._file.rf_params.items())
        return parameters

    def _metadata(self, key: str) -> dict[str, Any]:
        parameters = self._parameters(key)
        named = {name: parameters[code] for code, name in _METADATA.items() if code in parameters}
        return {"format": "OPUS", "block": key, **named}

    def _spectrum(self, key: str) -> Spectrum:
        data, parameters = getattr(self._file, key), self._parameters(key)
        if data.params.dxu not in ("WN", "MI", "LGW"):
            raise InputError(f"{self._path}: the axis of block {key} is not a wavenumber.")
        order = np.argsort(data.wn)
        metadata = self._metadata(key)
        if "res" in parameters and parameters.get("apf") in _APODIZATIONS:
            metadata["resolution"] = parameters["res"]
            metadata["apodization"] = _APODIZATIONS[parameters["apf"]]
        kind = key.split("_")[0]
        unit = _UNITS.get(kind, "rad" if kind.startswith("ph") else str(data.label).lower())
        return Spectrum(data.wn[order], data.y[order], unit, str(self._path), metadata=metadata)

    def _interferogram(self, key: str) -> Interferogram:
        parameters = self._parameters(key)
        if parameters.get("lfl", 0) != 0 or not parameters["hfl"] > 0:
            raise InputError(
                f"{self._path}: the interferogram is undersampled (its low folding limit is not "
                "0), which is not supported. Use the spectrum that OPUS stored."
            )
        samples = getattr(self._file, key).y
        if parameters.get("gbw", 0) > 0:
            length = samples.size // 2
            sweeps = np.array([samples[:length], samples[length : 2 * length][::-1]])
            centres = [parameters.get("pkl", -1), length - 1 - parameters.get("prl", length)]
        else:
            sweeps, centres = samples[None], [parameters.get("pkl", -1)]
        known = all(0 < centre < sweeps.shape[1] - 1 for centre in centres)
        return Interferogram(
            sweeps,
            # LWN and SSP each mislead in some files; the high folding limit never does.
            step=1 / (2 * parameters["hfl"]),
            backward=(False, True)[: len(sweeps)],
            settings=self._settings(key, tuple(centres) if known else None),
            name=str(self._path),
            metadata=self._metadata(key),
        )

    def _settings(self, key: str, centres: tuple[int, ...] | None) -> TransformSettings:
        parameters = self._parameters(key)
        band = None
        if key[2:] in self.blocks:
            stored = self._spectrum(key[2:])
            band = (stored.band[0] - stored.step / 2, stored.band[1] + stored.step / 2)
        elif "hfq" in parameters and "lfq" in parameters:
            low, high = sorted((parameters["hfq"], parameters["lfq"]))
            band = (low, high)
        corrected = parameters.get("nli") and "nla" in parameters
        # A code that we do not know passes through, to be refused unless the user overrides it.
        apodization, phase = parameters.get("apf", "B3"), parameters.get("phz", "ML")
        return TransformSettings(
            apodization=_APODIZATIONS.get(apodization, apodization),
            phase=_PHASES.get(phase, phase),
            resolution=parameters.get("res"),
            phase_resolution=parameters.get("phr", 32.0),
            zero_filling=int(parameters.get("zff", 2)),
            band=band,
            nonlinearity=(parameters["nla"], parameters["nlb"]) if corrected else None,
            centres=centres,
            edge_taper=_EDGE_TAPER,
            scale=_SCALE,
        )


def _check_complete(path: Path) -> None:
    """Compare the block directory with the file's length, which brukeropus does not do."""
    content = read_bytes(path)
    needed = _HEADER.size
    if len(content) >= needed:
        _, _, start, capacity, _ = _HEADER.unpack_from(content)
        if start < _HEADER.size or capacity <= 0:
            raise InputError(f"{path}: the OPUS file is damaged (its directory is invalid).")
        needed = start + capacity * _ENTRY.size
        if len(content) >= needed:
            for _, words, offset in _ENTRY.iter_unpack(content[start:needed]):
                if offset <= 0:
                    break
                needed = max(needed, offset + 4 * words)
    if len(content) < needed:
        raise InputError(
            f"{path}: the file is cut off: it has {len(content)} bytes of at least {needed}. "
            "Copy it again, once OPUS has finished writing."
        )
