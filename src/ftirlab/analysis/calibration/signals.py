"""Measurements as the arrays that a calibration works on, all with one phase reference."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ftirlab.analysis.calibration.slips import LARGEST_SLIP
from ftirlab.analysis.fourier import Transformed, transform
from ftirlab.analysis.scans import coadd, find_centre_burst, has_clear_burst
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, Measurement, TransformSettings
from ftirlab.core.spectrum import SIGNAL, UNSTATED, Spectrum, require_spectrum


@dataclass(frozen=True)
class ScanGeometry:
    """How the interferograms of a calibration were measured, and are transformed.

    All are transformed about the same sample. Each burst's own peak would not do: it changes
    sign, and moves, as the scene becomes colder than the instrument.
    """

    settings: TransformSettings
    step: float
    samples: int
    backward: tuple[bool, ...]

    @classmethod
    def of(cls, interferograms: Sequence[Interferogram]) -> "ScanGeometry":
        strongest = max(map(coadd, interferograms), key=lambda each: float(np.ptp(each.sweeps)))
        centres = strongest.settings.centres or tuple(map(find_centre_burst, strongest.sweeps))
        settings = replace(strongest.settings, phase="complex", centres=centres)
        return cls(settings, strongest.step, strongest.sweeps.shape[1], strongest.backward)

    def spectra(self, data: Interferogram | Transformed) -> list[Spectrum]:
        """The complex spectrum of each direction. An FFT that is already the right one is used."""
        averaged = data.averaged if isinstance(data, Transformed) else coadd(data)
        samples = averaged.sweeps.shape[1]
        same = averaged.backward == self.backward and abs(averaged.step / self.step - 1) < 2e-5
        if not same or abs(samples / self.samples - 1) > 0.01:
            raise InputError(
                f"{averaged.name} was scanned differently ({len(averaged.backward)} x "
                f"{samples} samples of {averaged.step:.6g} cm) from the blackbodies "
                f"({len(self.backward)} x {self.samples} of {self.step:.6g} cm). "
                "Measure all with the same resolution and acquisition mode."
            )
        centres = tuple(map(_centre, averaged.sweeps, self.settings.centres or ()))
        settings = replace(
            self.settings, centres=centres, nonlinearity=averaged.settings.nonlinearity
        )
        if isinstance(data, Transformed) and averaged.step == self.step:
            used = replace(data.settings, phase="complex", centres=data.plan.centres)
            if used == settings:
                return replace(data, settings=settings).directions()
        return Transformed.of(replace(averaged, step=self.step, settings=settings)).directions()

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "ScanGeometry":
        settings = TransformSettings.from_json(stored["settings"])
        return cls(settings, stored["step"], stored["samples"], tuple(stored["backward"]))


def _centre(sweep: Array, usual: int) -> int:
    nearby = sweep[max(usual - LARGEST_SLIP, 0) : usual + LARGEST_SLIP + 1]
    if np.ptp(nearby) > 0.8 * np.ptp(sweep) or not has_clear_burst(sweep):
        return usual
    return find_centre_burst(sweep)


def raw_spectra(data: Measurement | Transformed, scan: ScanGeometry | None) -> list[Spectrum]:
    """One spectrum per direction: complex ones if there is a scan, else the usual one."""
    if isinstance(data, Transformed):
        return scan.spectra(data) if scan else [data.spectrum()]
    if isinstance(data, Interferogram):
        return scan.spectra(data) if scan else [transform(data)]
    require_spectrum(data)
    if data.unit not in (SIGNAL, UNSTATED):
        raise InputError(f"{data.name} is in {data.unit}, so it is not a raw spectrum.")
    if scan:
        raise InputError(
            f"{data.name} is a spectrum, but the calibration was made from interferograms. "
            "Give the interferogram, or calibrate from spectra."
        )
    return [data]
