"""The greatest path difference of the scan, read from the spectrum itself."""

import numpy as np
from scipy import fft, ndimage

from ftirlab.core.spectrum import Spectrum

_MOST_POINTS = 2**17  # enough to place the end to 1e-4
_SIDE = 0.03  # of the whole transform; wide enough to average the beats between lines
_LEAST_FALL = 30.0  # in power; on real spectra, no decay of lines came near this within a side


def path_difference(spectrum: Spectrum) -> float | None:
    """Where the spectrum's Fourier transform falls to nothing, in cm.

    None if there is no such edge: without zero filling, or if the apodization fades out fully.
    """
    x, valid = spectrum.wavenumber[:_MOST_POINTS], spectrum.valid[:_MOST_POINTS]
    step = (x[-1] - x[0]) / (x.size - 1)
    side = int(_SIDE * x.size / 2)
    if side < 8 or valid.sum() < side or np.abs(np.diff(x) - step).max() > 0.1 * step:
        return None
    values = np.interp(x, x[valid], spectrum.values.real[:_MOST_POINTS][valid])
    power = np.abs(fft.rfft((values - values.mean()) * np.hanning(x.size))) ** 2
    level = np.log(power + 1e-30 * power.max() + 1e-300)
    means = ndimage.uniform_filter1d(level, side, origin=(side - 1) // 2)  # of those before
    fall = means[:-side] - means[side:]
    fall[: 3 * side] = 0  # the baseline's own transform falls as steeply
    edge = int(np.argmax(fall))
    stays_low = means[edge + side :].max() < means[edge] - np.log(_LEAST_FALL) / 2
    if fall[edge] < np.log(_LEAST_FALL) or not stays_low:
        return None
    # An edge is often tapered. It is placed where half of the amplitude is left.
    smooth = ndimage.uniform_filter1d(power[edge - side : edge + side], max(side // 4, 1))
    standing = np.flatnonzero(smooth > np.median(smooth[: side // 2]) / 4)
    return float((edge - side + min(standing[-1], side)) / (x.size * step))
