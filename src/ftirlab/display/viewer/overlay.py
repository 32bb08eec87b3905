"""Spectra over one another: one plot for each quantity, so that an axis never lies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ftirlab.analysis.transmission import RATIO_UNITS, as_absorbance, as_transmittance
from ftirlab.core.arrays import Band
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.plots import WAVELENGTH_AXIS, WAVENUMBER_AXIS, Curve, Plot, value_axis
from ftirlab.core.spectrum import (
    ABSORBANCE,
    PERCENT_TRANSMITTANCE,
    RADIANCE,
    SIGNAL,
    TRANSMITTANCE,
    Spectrum,
)
from ftirlab.pipeline.plots import useful_band

RATIO_CHOICES = {
    "As stored": None,
    "Absorbance": ABSORBANCE,
    "Transmittance": TRANSMITTANCE,
    "Transmittance (%)": PERCENT_TRANSMITTANCE,
}

_MICROMETRES_PER_CM = 1e4
# A mid-infrared single beam is often stored down to 0 cm-1, where the wavelength has no end.
_MID_INFRARED = (
    400.0,
    1000.0,
)  # cm-1: where KBr ends, and what a far-infrared spectrum stays below


def in_unit(data: Measurement, unit: str | None) -> Measurement:
    """Absorbance and transmittance as one another. Anything else stays as it is."""
    if isinstance(data, Interferogram) or not unit or data.unit == unit:
        return data
    if data.unit not in RATIO_UNITS or "axis" in data.metadata:
        return data
    ratio = as_transmittance(data)
    if unit == PERCENT_TRANSMITTANCE:
        noise = None if ratio.noise is None else 100 * ratio.noise
        return replace(ratio, values=100 * ratio.values, noise=noise, unit=unit)
    return as_absorbance(ratio) if unit == ABSORBANCE else ratio


def title_of(data: Measurement) -> str:
    """Of the plot that it belongs in."""
    if isinstance(data, Interferogram):
        return "Interferogram"
    label = value_axis(data.unit)
    name = label.partition(" (")[0] if data.unit in (SIGNAL, RADIANCE) else label
    return f"{name} against {axis}" if (axis := data.metadata.get("axis")) else name


def overlays(measurements: Sequence[Measurement]) -> dict[str, Plot]:
    """By title. Each curve is named after its measurement."""
    plots: dict[str, Plot] = {}
    for data in measurements:
        title = title_of(data)
        own = _interferogram(data) if isinstance(data, Interferogram) else _spectrum(data, title)
        if earlier := plots.get(title):
            own = replace(earlier, curves=(*earlier.curves, *own.curves))
        plots[title] = own
    return plots


def with_axis(plot: Plot, *, micrometres: bool, descending: bool) -> Plot:
    """A plot against wavenumber, as the user likes to see it. The values do not change."""
    if plot.x_label != WAVENUMBER_AXIS:
        return plot
    curves = tuple(_by_wavelength(each) for each in plot.curves if each.x[-1] > 0)
    if not (micrometres and curves):
        return replace(plot, descending=descending)
    low, high = plot.x_range or (
        min(each.x[0] for each in plot.curves),
        max(each.x[-1] for each in plot.curves),
    )
    if low < _MID_INFRARED[0] / 2 and high > _MID_INFRARED[1]:
        low = _MID_INFRARED[0]
    return replace(
        plot,
        x_label=WAVELENGTH_AXIS,
        curves=curves,
        residual=plot.residual and _by_wavelength(plot.residual),
        x_range=reciprocal((low, high)) if low > 0 else None,
        span=reciprocal(plot.span) if plot.span and plot.span[0] > 0 else None,
        descending=descending,
    )


def reciprocal(band: Band) -> Band:
    """Micrometres from wavenumbers, or the reverse. An end at or below zero has no limit."""
    low, high = (_MICROMETRES_PER_CM / end if end > 0 else np.inf for end in band[::-1])
    return float(low), float(high)


def as_wavenumbers(plot: Plot, band: Band) -> Band | None:
    """A stretch of a plot's axis, if that is a spectral one."""
    return {WAVENUMBER_AXIS: band, WAVELENGTH_AXIS: reciprocal(band)}.get(plot.x_label)


def _by_wavelength(curve: Curve) -> Curve:
    kept = np.flatnonzero(curve.x > 0)[::-1]
    return replace(
        curve,
        x=_MICROMETRES_PER_CM / curve.x[kept],
        y=curve.y[kept],
        error=None if curve.error is None else curve.error[kept],
        texts=tuple(curve.texts[place] for place in kept) if curve.texts else (),
    )


def _spectrum(spectrum: Spectrum, title: str) -> Plot:
    x, axis = spectrum.wavenumber, spectrum.metadata.get("axis")
    curves = [Curve(spectrum.name, x, spectrum.values.real)]
    if np.iscomplexobj(spectrum.values):
        curves.append(Curve(f"{spectrum.name}, imaginary", x, spectrum.values.imag))
    return Plot(
        title,
        value_axis(spectrum.unit),
        tuple(curves),
        x_label=str(axis) if axis else WAVENUMBER_AXIS,
        x_range=useful_band(spectrum) if spectrum.unit == RADIANCE else None,
    )


def _interferogram(data: Interferogram) -> Plot:
    plot = data.as_plot()
    first, *others = plot.curves
    named = [replace(each, label=f"{data.name}, {each.label.lower()}") for each in others]
    return replace(plot, curves=(replace(first, label=data.name), *named))
