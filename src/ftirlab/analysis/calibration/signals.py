"""Measurements as the arrays that a calibration works on, all with one phase reference."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ftirlab.analysis.calibration.slips import LARGEST_SLIP, Blocks
from ftirlab.analysis.fourier import Transformed, transform
from ftirlab.analysis.scans import coadd, find_centre_burst, has_clear_burst
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import (
    CENTRED_ON_BURST,
    Interferogram,
    Measurement,
    TransformSettings,
)
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import SIGNAL, UNSTATED, Spectrum, require_spectrum

_SAME_STEP = 2e-5  # a laser's stated wavenumber is adjusted by less; 0.02 cm-1 at 1000
_SAME_LENGTH = 0.01  # programs round a scan's length differently, but another resolution doubles it
_WHOLE_BURST = 0.8  # of a sweep's swing: a burst's side lobes stay below this
_MOST_ROLLED = 0.25  # of a side; what wraps around then lies where the window has nearly faded
_WANDERING = 0.25  # of a file's scans: one slip in many does not make a wandering instrument


@dataclass(frozen=True)
class ScanGeometry:
    """How the interferograms of a calibration were measured, and are transformed.

    All are transformed about the same sample. Each burst's own peak would not do: it changes
    sign, and moves, as the scene becomes colder than the instrument.

    Attributes
    ----------
    wanders
        Whether zero path falls on another sample from scan to scan, as it does where an
        instrument does not count fringes through the mirror's turn.
    gain_divided_out
        False in a calibration of 0.1.0, which took OMNIC's samples as they were amplified.
    """

    settings: TransformSettings
    step: float
    samples: int
    backward: tuple[bool, ...]
    wanders: bool = False
    gain_divided_out: bool = True

    @classmethod
    def of(cls, interferograms: Sequence[Interferogram]) -> "ScanGeometry":
        averages = [coadd(each) for each in interferograms]
        strongest = max(averages, key=lambda each: float(np.ptp(each.sweeps)))
        centres = strongest.settings.centres or tuple(map(find_centre_burst, strongest.sweeps))
        settings = replace(strongest.settings, phase="complex", centres=centres)
        wanders = any(
            each.metadata.get(CENTRED_ON_BURST)
            or average.metadata.get("moved_scans", 0) >= _WANDERING * len(each.sweeps)
            or tuple(map(_centre, average.sweeps, centres)) != centres[: len(average.sweeps)]
            for each, average in zip(interferograms, averages, strict=True)
        )
        return cls(settings, strongest.step, strongest.sweeps.shape[1], strongest.backward, wanders)

    def cycles(self, wavenumber: Array) -> Array:
        """Per sample."""
        return self.settings.nominal_wavenumber(wavenumber) * self.step

    def blocks(self, wavenumber: Array) -> Blocks:
        return Blocks.of(self.cycles(wavenumber))

    def spectra(
        self, data: Interferogram | Transformed, slips: Sequence[int] = ()
    ) -> list[Spectrum]:
        """The complex spectrum of each direction. An FFT that is already the right one is used.

        ``slips`` are undone in the samples: turning the phase would leave the window off centre.
        """
        averaged = data.averaged if isinstance(data, Transformed) else coadd(data)
        self._require_alike(averaged)
        if not self.gain_divided_out and "divided_by_gain" in averaged.metadata:
            data = averaged = _amplified_again(averaged)
        usual = np.array(self.settings.centres)
        offsets = np.array([*map(_centre, averaged.sweeps, usual)]) - usual
        shorter_sides = np.minimum(usual, self.samples - usual)
        rolled = np.where(np.abs(offsets) < _MOST_ROLLED * shorter_sides, offsets, 0)
        centres = tuple((usual + offsets - rolled).tolist())
        shifts = rolled + slips if len(slips) else rolled
        settings = replace(
            self.settings, centres=centres, nonlinearity=averaged.settings.nonlinearity
        )
        if shifts.any():
            pairs = zip(averaged.sweeps, shifts, strict=True)
            moved = np.array([np.roll(sweep, -slip) for sweep, slip in pairs])
            averaged = replace(averaged, sweeps=moved)
        elif isinstance(data, Transformed) and averaged.step == self.step:
            used = replace(data.settings, phase="complex", centres=data.plan.centres)
            if used == settings:
                return replace(data, settings=settings).directions()
        return Transformed.of(replace(averaged, step=self.step, settings=settings)).directions()

    def _require_alike(self, averaged: Interferogram) -> None:
        samples = averaged.sweeps.shape[1]
        if (
            averaged.backward != self.backward
            or abs(averaged.step / self.step - 1) >= _SAME_STEP
            or abs(samples / self.samples - 1) > _SAME_LENGTH
        ):
            raise InputError(
                f"{averaged.name} was scanned differently ({len(averaged.backward)} x "
                f"{samples} samples of {averaged.step:.6g} cm) from the blackbodies "
                f"({len(self.backward)} x {self.samples} of {self.step:.6g} cm). "
                "Measure all with the same resolution and acquisition mode."
            )

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "ScanGeometry":
        settings = TransformSettings.from_json(stored["settings"])
        backward, wanders = tuple(stored["backward"]), stored.get("wanders", False)
        geometry = cls(settings, stored["step"], stored["samples"], backward, wanders)
        return replace(geometry, gain_divided_out=stored.get("gain_divided_out", False))


def _amplified_again(scan: Interferogram) -> Interferogram:
    gain = scan.metadata["divided_by_gain"]
    doubt = Notice(
        f"{scan.name} has the gain {gain:g}, and the calibration, made by ftirlab 0.1.0, holds "
        "only if all its blackbodies had that gain too. Make it again from the same files.",
        code="gain-unknown",
        source="calibration",
    )
    return replace(scan, sweeps=scan.sweeps * gain, warnings=(*scan.warnings, doubt))


def _centre(sweep: Array, usual: int) -> int:
    """The usual one, unless the burst is so far from it that a search for slips might miss it."""
    reach = LARGEST_SLIP // 2
    nearby = sweep[max(usual - reach, 0) : usual + reach + 1]
    if (nearby.size and np.ptp(nearby) > _WHOLE_BURST * np.ptp(sweep)) or not has_clear_burst(
        sweep
    ):
        return usual
    return find_centre_burst(sweep)


def raw_spectra(
    data: Measurement | Transformed, scan: ScanGeometry | None, slips: Sequence[int] = ()
) -> list[Spectrum]:
    """One spectrum per direction: complex ones if there is a scan, else the usual one."""
    if isinstance(data, Transformed):
        return scan.spectra(data, slips) if scan else [data.spectrum()]
    if isinstance(data, Interferogram):
        return scan.spectra(data, slips) if scan else [transform(data)]
    require_spectrum(data)
    if data.unit not in (SIGNAL, UNSTATED):
        raise InputError(f"{data.name} is in {data.unit}, so it is not a raw spectrum.")
    if scan:
        raise InputError(
            f"{data.name} is a spectrum, but the calibration was made from interferograms. "
            "Give the interferogram, or calibrate from spectra."
        )
    return [data]
