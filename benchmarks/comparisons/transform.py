"""Interferogram to spectrum on real OPUS files, beside Orange's irfft and ft4ftirs.

Accuracy is the rms difference from the spectrum that OPUS stored, over its peak. ftirlab uses the
file's settings, and is judged with no fitted scale. Each peer gets a fitted scale, the file's
non-linearity correction or none, the scan whole or cut as OPUS cuts it, and the best of its own
settings for that spectrum.

Speed is per scan in a stream, one call per scan, with both directions where the file has them.
Ours is `ftirlab.transform`, checks included. A peer is built beforehand, makes OPUS's grid, and is
spared the non-linearity. All correct the phase or take the modulus, as the file asks, and get the
file's single-precision samples. The bare FFT is scipy's, in double precision like ours.
"""

from contextlib import suppress
from functools import cache, partial
from importlib.metadata import distribution
from importlib.util import module_from_spec, spec_from_file_location
from itertools import product

import ft4ftirs
import numpy as np
from ft4ftirs.processing.apodization import WINDOW_REGISTRY
from measuring import Row, best_of
from scipy import fft
from support import real_data

import ftirlab

SCANS = 20
PHASE_RESOLUTIONS = (8, 16, 32, 36, 64, 100, 128)
FT4FTIRS_WINDOWS = {
    "blackman-harris-3": "BlackmanHarris3Term",
    "norton-beer-medium": "NortonBeerMedium",
}


@cache
def irfft():
    """Loaded by its file, since its package would import all of Orange."""
    path = distribution("orange-spectroscopy").locate_file("orangecontrib/spectroscopy/irfft.py")
    spec = spec_from_file_location("irfft", path)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def orange(scan, filling, window, phase, phase_resolution):
    """A function from sweeps and their centres to wavenumbers and values, as is the next."""
    kinds = irfft().PhaseCorrection
    correction = {"mertz": kinds.MERTZ, "signed": kinds.MERTZSIGNED, "power": kinds.NONE}[phase]
    settings = (scan.step, window, filling, phase_resolution, correction)
    one, several = irfft().IRFFT(*settings), irfft().MultiIRFFT(*settings)

    def spectrum(sweeps, centres):
        if len(centres) > 1 and len(set(centres)) == 1:  # its quicker way needs one centre for all
            results = [several(np.asarray(sweeps), zpd=centres[0])]
        else:
            results = [one(sweep, zpd=at) for sweep, at in zip(sweeps, centres, strict=True)]
        rows = [np.sqrt(a**2 + b**2) if phase == "power" else a for a, b, _ in results]
        return results[0][2], np.vstack(rows).mean(axis=0)

    return spectrum


def ft4(scan, filling, window, phase, phase_resolution):
    laser = 0.5 / scan.step
    corrector = {
        "mertz": ft4ftirs.MertzPhaseCorrector(
            phase_resolution_cm=phase_resolution, laser_wavenumber=laser
        ),
        "smoothed": ft4ftirs.SavitzkyGolayPhaseCorrector(phase_resolution),
        "power": None,
    }[phase]
    apodizer = ft4ftirs.Apodizer.from_name(window, laser)
    transform = ft4ftirs.SpectralPipeline(apodizer, corrector, filling)

    def spectrum(sweeps, centres):
        total = 0
        for sweep, centre in zip(sweeps, centres, strict=True):
            measured = ft4ftirs.Interferogram(sweep, laser, zpd_finder=lambda _, at=centre: at)
            one = transform(measured)
            total = total + one.intensities
        return one.wavenumbers, total / len(sweeps)

    return spectrum


def opus_files():
    """By file: the name, interferogram and OPUS's spectrum of its sample and its reference."""
    for path in sorted((real_data() / "opus").glob("*.0*")):
        blocks = []
        for block, kind in (("sm", "sample"), ("rf", "reference")):
            with suppress(ftirlab.InputError):
                scan, stored = ftirlab.read(path, "ig" + block), ftirlab.read(path, block)
                blocks.append((f"{path.name} ({kind})", scan, stored))
        if blocks:
            yield blocks


def inputs(scan):
    """The sweeps and their centres, in each form that may suit a peer."""
    raw = scan.sweeps - scan.sweeps.mean(axis=1, keepdims=True, dtype=float)
    forms = [raw]
    if scan.settings.nonlinearity:
        forms.append(raw * (1 + scan.settings.nonlinearity[1] * raw))
    reach = int(0.9 / (scan.settings.resolution * scan.step)) - 1
    centres = scan.settings.centres
    for sweeps in forms:
        yield sweeps, centres
        cut = [
            each[max(at - reach, 0) : at + reach + 1]
            for each, at in zip(sweeps, centres, strict=True)
        ]
        yield cut, [min(at, reach) for at in centres]


def filling_for(peer, window, scan, stored):
    """The peer's least zero filling that gives OPUS's grid."""
    for filling in (1, 2, 4):
        spectrum = peer(scan, filling, window, "power", None)
        if spectrum(scan.sweeps, scan.settings.centres)[0][1] < 1.01 * stored.step:
            return filling
    raise ValueError(f"No zero filling gives the grid of {stored.name}.")


def error(values, stored):
    return np.sqrt(np.mean((values - stored.values) ** 2)) / stored.values.max()


def scaled_error(values, stored):
    return error(values * (values @ stored.values) / (values @ values), stored)


def least_error(peer, windows, phases, scan, stored):
    filling = filling_for(peer, windows[0], scan, stored)
    choices = [("power", None), *product(phases, PHASE_RESOLUTIONS)]
    errors = []
    for window, choice, given in product(windows, choices, list(inputs(scan))):
        values = np.interp(stored.wavenumber, *peer(scan, filling, window, *choice)(*given))
        errors.append(scaled_error(values, stored))
    return np.nanmin(errors)


def accuracy(name, scan, stored):
    values = ftirlab.transform(scan).values
    ours = error(values, stored)
    peers = (
        least_error(orange, list(irfft().ApodFunc), ("mertz", "signed"), scan, stored),
        least_error(ft4, list(WINDOW_REGISTRY), ("mertz", "smoothed"), scan, stored),
    )
    return Row(
        f"Difference from OPUS, {name}",
        f"{ours:.1e} ({scaled_error(values, stored):.2e} if scaled)",
        "Orange {:.2e}, ft4ftirs {:.2e}".format(*peers),
        f"{ours / min(peers):.2g} of the better one's",
        "nearer",
        ours < min(peers),
    )


def stream(work):
    for _ in range(SCANS):
        work()


def speed(name, scan, stored):
    settings = scan.settings
    rivals = [partial(ftirlab.transform, scan)]
    for peer, window in (
        (orange, irfft().ApodFunc.BLACKMAN_HARRIS_3),
        (ft4, FT4FTIRS_WINDOWS[settings.apodization]),
    ):
        filling = filling_for(peer, window, scan, stored)
        spectrum = peer(scan, filling, window, settings.phase, settings.phase_resolution)
        rivals.append(partial(spectrum, scan.sweeps, settings.centres))
    size = round(1 / (stored.step * scan.step))
    rivals.append(partial(fft.rfft, scan.sweeps.astype(float), size))
    times = best_of(*(partial(stream, rival) for rival in rivals), rounds=20)
    ours, *peers, bare = (1e3 * each / SCANS for each in times)
    return Row(
        "Scans like {}: {} x {} samples, {}".format(name, *scan.sweeps.shape, settings.phase),
        f"{ours:.2f} ms",
        "Orange {:.2f} ms, ft4ftirs {:.2f} ms, bare FFT {:.2f} ms".format(*peers, bare),
        f"{min(peers) / ours:.1f} times as fast",
        "twice as fast",
        2 * ours <= min(peers),
    )


def rows():
    files = list(opus_files())
    yield from (accuracy(*block) for blocks in files for block in blocks)
    yield from (speed(*blocks[0]) for blocks in files)
