"""One AIRS instrument, flown over made-up weather."""

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.names import PathLike
from ftirlab.core.writing import write_text
from ftirlab.physics.airs_channels import DETECTORS, gap_wavenumbers, l1b_wavenumbers
from ftirlab_simulators.airs.absorbers import HIGHEST, LOWEST
from ftirlab_simulators.airs.faults import (
    FILL,
    add_edges,
    add_noise,
    add_pops,
    add_spikes,
    cross_wire,
    noise_radiance,
)
from ftirlab_simulators.airs.granule import SimulatedGranule
from ftirlab_simulators.airs.instrument import draw_instrument
from ftirlab_simulators.airs.orbit import DAY, FOOTPRINTS, GRANULES, SCANS, geolocation
from ftirlab_simulators.airs.scenes import global_scenes, swath_scenes, with_plume
from ftirlab_simulators.airs.transfer import radiances

_GAIN_BIT, _POP_BIT, _NOISE_BIT = 32, 16, 8
_LARGEST_SHIFT_PPM = 1000


class AirsSimulator:
    """The seed fixes the state of the detectors and their noise, but not the scenes."""

    def __init__(self, seed: int = 0) -> None:
        _check_seed(seed)
        self.seed = seed
        self.instrument = draw_instrument(seed)

    def granule(
        self,
        number: int,
        scans: int = SCANS,
        *,
        faults: bool = True,
        plume: bool = False,
        shift_ppm: float = 0.0,
    ) -> SimulatedGranule:
        """Granule ``number`` of the day. Channels lie ``shift_ppm`` above their nominal centres."""
        if not 1 <= number <= GRANULES:
            raise InputError(f"A granule number is from 1 to {GRANULES}, not {number}.")
        if not 1 <= scans <= SCANS:
            raise InputError(f"A granule has from 1 to {SCANS} scans, not {scans}.")
        if not abs(shift_ppm) <= _LARGEST_SHIFT_PPM:
            raise InputError(f"The shift must be within {_LARGEST_SHIFT_PPM} ppm, not {shift_ppm}.")
        swath = (scans, FOOTPRINTS)
        place = geolocation(number, scans)
        scenes = swath_scenes(number, place)
        in_plume: Array = np.zeros(swath, bool)
        if plume:
            scenes = with_plume(scenes)
            in_plume = scenes.gases["ammonia"].sum(axis=1).reshape(swath) > 0

        def view(wavenumber: Array) -> Array:
            return radiances(scenes, wavenumber).reshape(*swath, -1)

        truth, observed = view(l1b_wavenumbers()), l1b_wavenumbers() * (1 + 1e-6 * shift_ppm)
        measured = view(observed) if shift_ppm else truth.copy()
        quality, spikes, edges = self._measure(measured, truth, number, faults)
        fields = {
            "radiances": measured,
            **quality,
            **place,
            "state": np.zeros(swath, np.int32),
            "landFrac": scenes.land.reshape(swath).astype(np.float32),
            "topog": scenes.elevation.reshape(swath).astype(np.float32),
            "nominal_freq": l1b_wavenumbers().astype(np.float32),
            "spectral_freq": observed.astype(np.float32),
            "spectral_freq_unc": (1e-6 * observed).astype(np.float32),
        }
        name = f"AIRS.{DAY:%Y.%m.%d}.{number:03d}.L1B.AIRS_Rad.v5.0.0.0.SIMULATED.hdf"
        gaps = view(gap_wavenumbers())
        return SimulatedGranule(
            name=name,
            fields=fields,
            truth=truth,
            gap_truth=gaps,
            spikes=spikes,
            edges=edges,
            plume=in_plume,
        )

    def spectra(self, count: int, wavenumber: Array, seed: int = 0) -> Array:
        """Noise-free radiances of global scenes, which depend on ``seed`` alone."""
        _check_seed(seed)
        wavenumber = np.asarray(wavenumber, float)
        if count < 1:
            raise InputError(f"Ask for at least one spectrum, not {count}.")
        inside = (wavenumber >= LOWEST) & (wavenumber <= HIGHEST)
        if wavenumber.ndim != 1 or not wavenumber.size or not inside.all():
            raise InputError(f"Give a list of wavenumbers from {LOWEST:g} to {HIGHEST:g} cm-1.")
        return radiances(global_scenes(count, seed), wavenumber)

    def write_properties(self, path: PathLike) -> None:
        """This instrument's channel properties, in JPL's text layout."""
        write_text(path, self.instrument.properties_text(), "ascii")

    def _measure(
        self, measured: Array, truth: Array, number: int, faults: bool
    ) -> tuple[dict[str, Array], Array, Array]:
        """Spoil ``measured`` in place. Returns the quality fields, the spikes and the edges."""
        instrument, rng = self.instrument, np.random.default_rng([4, self.seed, number])
        nen = noise_radiance(instrument.nedt if faults else instrument.healthy_nedt)
        flags = np.zeros((len(measured), DETECTORS), np.uint8)
        spikes, edges = np.zeros(measured.shape, bool), np.zeros(measured.shape[:2], bool)
        if faults:
            edges = add_edges(measured, instrument.misalignment)
            cross_wire(measured)
        add_noise(measured, nen, rng)
        if faults:
            flags[add_pops(measured, instrument, rng)] = _POP_BIT
            spikes = add_spikes(measured, truth, instrument.dead, rng)
            measured[..., instrument.dead] = nen[instrument.dead] = FILL
            flags[:, instrument.dead] = _GAIN_BIT
        summary = np.bitwise_or.reduce(flags, axis=0)
        summary[(instrument.dead | instrument.noisy) & faults] |= _NOISE_BIT
        quality = {
            "NeN": nen,
            "CalFlag": flags,
            "CalChanSummary": summary,
            "CalScanSummary": np.bitwise_or.reduce(flags[:, instrument.ab_state < 6], axis=1),
            "ExcludedChans": instrument.ab_state.copy(),
        }
        return quality, spikes, edges


def _check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"A seed is a whole number from 0 up, not {seed}.")
