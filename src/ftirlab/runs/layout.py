"""How frames and events are laid out in a run.

HDF5's single-writer mode survives a kill but allows no new objects, so everything goes into
four flat datasets that only grow. A row of the index is written last, and holds a checksum.
"""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.frame import BlackbodyState, Frame, FrameHeading
from ftirlab.core.interferogram import Interferogram, Measurement, TransformSettings
from ftirlab.core.notice import warnings_from_json, warnings_to_json
from ftirlab.core.spectrum import Spectrum

KIND = "run"
FORMAT_VERSION = 1

INDEX = np.dtype(
    [
        ("frame", "<i8"),  # the frame's number, or -1 for another event
        ("kind", "S16"),  # a frame's role, or the event's name
        ("log_start", "<i8"),
        ("log_size", "<i8"),
        ("samples_start", "<i8"),
        ("samples_size", "<i8"),
        ("samples_bits", "<i8"),  # 32 or 64: which dataset holds them
        ("crc32", "<i8"),
    ]
)
_FRAME_FIELDS = (
    "label",
    "role",
    "scene",
    "index",
    "time",
    "emissivity",
    "temperatures",
    "calibration_round",
    "step",
)


def samples_dataset(bits: int) -> str:
    return f"samples{bits}"


def checksum(text: bytes, samples: Array) -> int:
    return zlib.crc32(samples.data, zlib.crc32(text))


def encode(frame: Frame) -> tuple[dict[str, Any], Array]:
    """A frame's header and its samples."""
    header = {"event": "frame", **{name: getattr(frame, name) for name in _FRAME_FIELDS}}
    header |= warnings_to_json(frame.warnings)
    header["blackbody"] = frame.blackbody and vars(frame.blackbody)
    data = frame.data
    described: dict[str, Any] = {
        "name": data.name,
        "metadata": data.metadata,
        **warnings_to_json(data.warnings),
    }
    if isinstance(data, Interferogram):
        samples = data.sweeps
        described |= {"step": data.step, "backward": data.backward, "settings": vars(data.settings)}
        kind = "interferogram"
    else:
        rows = {"wavenumber": data.wavenumber, "values": data.values.real}
        if np.iscomplexobj(data.values):
            rows["imaginary"] = data.values.imag
        if data.noise is not None:
            rows["noise"] = data.noise
        errors = () if data.calibration_errors is None else data.calibration_errors
        samples = np.array([*rows.values(), *errors])
        described |= {"unit": data.unit, "history": data.history, "rows": list(rows)}
        kind = "spectrum"
    header["data"] = {"kind": kind, "shape": samples.shape, **described}
    return header, np.ascontiguousarray(samples).reshape(-1)


def decode(header: Mapping[str, Any], samples: Array) -> Frame:
    fields = {name: header[name] for name in _FRAME_FIELDS}
    fields["warnings"] = warnings_from_json(header)
    blackbody = header["blackbody"] and BlackbodyState(**header["blackbody"])
    return Frame(_measurement(header["data"], samples), blackbody=blackbody, **fields)


def _measurement(data: Mapping[str, Any], samples: Array) -> Measurement:
    table = samples.reshape(data["shape"])
    common = {
        "name": data["name"],
        "metadata": data["metadata"],
        "warnings": warnings_from_json(data),
    }
    if data["kind"] == "interferogram":
        settings = TransformSettings.from_json(data["settings"])
        return Interferogram(table, data["step"], tuple(data["backward"]), settings, **common)
    rows = dict(zip(data["rows"], table, strict=False))
    errors = table[len(rows) :]
    return Spectrum(
        rows["wavenumber"],
        rows["values"] + 1j * rows["imaginary"] if "imaginary" in rows else rows["values"],
        data["unit"],
        noise=rows.get("noise"),
        calibration_errors=errors if len(errors) else None,
        history=tuple(data["history"]),
        **common,
    )


def decode_heading(header: Mapping[str, Any], bits: int) -> FrameHeading:
    data = header["data"]
    rows, points = data["shape"]
    names = ("label", "role", "scene", "index", "time", "calibration_round")
    return FrameHeading(
        **{name: header[name] for name in names},
        blackbody=header["blackbody"] and BlackbodyState(**header["blackbody"]),
        size=(rows if data["kind"] == "interferogram" else 1) * points * bits // 8,
    )
