"""The pictures of the stages' products."""

from collections.abc import Mapping
from dataclasses import replace

from ftirlab.core.arrays import Band
from ftirlab.core.plots import RADIANCE_AXIS, Curve, Plot, value_axis
from ftirlab.core.spectrum import SIGNAL, Spectrum
from ftirlab.physics.radiation import brightness_temperature, planck_slope

MOST_CURVES = 21
"""In one plot of a report: seven colours, in three kinds of line."""
MOST_FITS = 12
"""Plots of one stage in a report, which would otherwise be too long to read."""

_USEFUL_NOISE = 1.0  # K


def signal_plot(spectra: Mapping[str, Spectrum]) -> Plot:
    curves = [Curve(label, each.wavenumber, each.values.real) for label, each in spectra.items()]
    units = {each.unit or SIGNAL for each in spectra.values()}
    return Plot(
        "Raw spectra", value_axis(units.pop() if len(units) == 1 else SIGNAL), tuple(curves)
    )


def radiance_plot(spectra: Mapping[str, Spectrum]) -> Plot:
    curves = [Curve(label, each.wavenumber, each.values) for label, each in spectra.items()]
    band = useful_band(next(iter(spectra.values())))
    return Plot("Calibrated spectra", RADIANCE_AXIS, tuple(curves), x_range=band)


def brightness_plot(spectra: Mapping[str, Spectrum]) -> Plot:
    curves = [
        Curve(label, each.wavenumber, brightness_temperature(each.wavenumber, each.values))
        for label, each in spectra.items()
    ]
    band = useful_band(next(iter(spectra.values())))
    return Plot("Brightness temperature", "Brightness temperature (K)", tuple(curves), x_range=band)


def in_context(plot: Plot, radiance: Spectrum) -> Plot:
    """A fit with the spectrum around it, so that its range can be widened."""
    low, high = float(plot.curves[0].x[0]), float(plot.curves[0].x[-1])
    margin = 0.2 * (high - low)
    some = slice(None, None, max(1, len(radiance) // 15_000))
    around = Curve("", radiance.wavenumber[some], radiance.values[some], "context")
    view = (low - margin, high + margin)
    return replace(plot, curves=(*plot.curves, around), x_range=view, span=(low, high))


def useful_band(radiance: Spectrum) -> Band | None:
    """Where the noise is below a kelvin for a scene at room temperature."""
    if radiance.noise is None:
        return None
    some = slice(None, None, max(1, len(radiance) // 2000))
    points = radiance.wavenumber[some]
    points = points[radiance.noise[some] < _USEFUL_NOISE * planck_slope(points, 293.0)]
    return (float(points[0]), float(points[-1])) if points.size > 1 else None
