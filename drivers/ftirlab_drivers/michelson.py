"""A home-built Michelson: the detector on one channel of an oscilloscope, its laser on another."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ftirlab.analysis import laser
from ftirlab.analysis.scans import find_centre_burst, has_clear_burst, lag
from ftirlab.bench import Context, Spectrometer
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import (
    CENTRED_ON_BURST,
    RESOLUTION_TIMES_PATH,
    Interferogram,
    TransformSettings,
)
from ftirlab.core.notice import Notice
from ftirlab.core.settings import Duration, Positive, Range
from ftirlab_drivers.links.visa import VisaLink, VisaSettings
from ftirlab_drivers.oscilloscopes import Keysight, Oscilloscope, Rigol

Channel = Annotated[int, Field(ge=1, le=4)]


class MichelsonSettings(VisaSettings):
    resolution: Positive
    """In cm-1. The sweep must reach 0.9 / resolution cm of path on both sides of the burst."""

    detector_channel: Channel = 1
    laser_channel: Channel = 2

    laser_wavelength: Annotated[float, Field(ge=300, le=2000)] = 632.991
    """In vacuum, nm. The default is a helium-neon laser's."""

    range: Range | None = None
    scans: Annotated[int, Field(ge=1)] = 1

    points: Annotated[int, Field(ge=1000)] = 1_000_000
    """The most to fetch per channel from a Keysight."""

    timeout: Duration = 10.0
    trigger_timeout: Duration = 60.0

    @model_validator(mode="after")
    def _two_channels(self) -> Self:
        if self.detector_channel == self.laser_channel:
            raise ValueError("The detector and the laser need different channels.")
        return self


class ScopeMichelson(Spectrometer[MichelsonSettings]):
    """Set the timebase, ranges and trigger on the oscilloscope, to hold one forward sweep."""

    settings_model = MichelsonSettings

    def __init__(self, name: str, settings: MichelsonSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._link = VisaLink(self)
        self._scope: Oscilloscope | None = None
        self._step = settings.laser_wavelength * 1e-7 / 2
        self._reach = int(RESOLUTION_TIMES_PATH / settings.resolution / self._step)
        self._template: Array | None = None

    def open(self) -> str:
        identity = self._link.query("*IDN?", _maker_and_model)
        maker = identity.upper()
        if "RIGOL" in maker:
            self._scope = Rigol(self, self._link, identity)
        elif "KEYSIGHT" in maker or "AGILENT" in maker:
            self._scope = Keysight(self, self._link, self.settings.points)
        else:
            raise self.error("*IDN?", f"'{identity}' is neither a Rigol nor a Keysight.")
        return identity

    def close(self) -> None:
        self._link.close()

    def duration(self, scans: int | None) -> float:
        return 5.0 * (scans or self.settings.scans)

    def acquire(self, label: str, scans: int | None = None) -> Interferogram:
        captures = [self._sweep() for _ in range(scans or self.settings.scans)]
        clipped = Notice(
            f"{label}: the detector's channel is clipped, which distorts the whole spectrum. "
            "Raise its volts per division, and measure again.",
            code="clipped",
            source="bench",
        )
        settings = TransformSettings(
            resolution=self.settings.resolution, range=self.settings.range, centres=(self._reach,)
        )
        return Interferogram(
            np.array([sweep for sweep, _ in captures], dtype=np.float32),
            self._step,
            settings=settings,
            metadata={CENTRED_ON_BURST: True},
            warnings=((clipped,) if any(is_clipped for _, is_clipped in captures) else ()),
        )

    def _sweep(self) -> tuple[Array, bool]:
        assert self._scope
        channels = (self.settings.detector_channel, self.settings.laser_channel)
        self._scope.capture(channels, self.settings.trigger_timeout)
        detector, fringes = map(self._scope.trace, channels)
        try:
            sweep = laser.resample(detector.volts, laser.zero_crossings(fringes.volts))
        except InputError as error:
            raise self.error("resample", str(error)) from None
        return self._centred(sweep), detector.clipped

    def _centred(self, sweep: Array) -> Array:
        """The trigger jitters, so every sweep is matched to the first, whatever its sign."""
        if not has_clear_burst(sweep):
            raise self.error(
                "resample", "there is no centre burst. Is the detector cooled and lit?"
            )
        if self._template is None:
            centre = find_centre_burst(sweep)
        else:
            centre = self._reach + lag(sweep, self._template, either_sign=True)
        shorter = min(centre, sweep.size - 1 - centre)
        if shorter < self._reach:
            raise self.error(
                "resample",
                f"the record reaches {shorter * self._step:.3f} cm from the burst, and the "
                f"resolution needs {self._reach * self._step:.3f}. Centre the burst.",
            )
        centred = sweep[centre - self._reach : centre + self._reach + 1]
        if self._template is None:
            self._template = centred
        return centred


def _maker_and_model(identity: str) -> str:
    maker, model, _serial, _firmware = identity.split(",")
    return f"{maker} {model}"
