"""Devices, the files that describe a bench of them, and the procedures that they carry out."""

from ftirlab.bench.devices import (
    Blackbody,
    Context,
    Device,
    DeviceSettings,
    Question,
    Reading,
    SceneSelector,
    Spectrometer,
)

__all__ = [
    "Blackbody",
    "Context",
    "Device",
    "DeviceSettings",
    "Question",
    "Reading",
    "SceneSelector",
    "Spectrometer",
]
