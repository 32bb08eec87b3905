"""A chart as a grating spectrometer drew it, by Matplotlib and with none of our code."""

import numpy as np
from matplotlib.figure import Figure

BANDS = {3310: 0.5, 2925: 1.1, 2250: 0.4, 1715: 1.3, 1452: 0.6, 1028: 0.8, 698: 0.9}
ZERO_ROW, FULL_ROW = 950, 100
TICKS = (4000, 3500, 3000, 2500, 2000, 1600, 1200, 800, 400)


def transmittance(wavenumber):
    absorbance = sum(peak / (1 + ((wavenumber - at) / 14) ** 2) for at, peak in BANDS.items())
    return 0.92 * 10**-absorbance


def column_of(wavenumber):
    """Below 2000 cm-1 the scale is twice as wide."""
    return 100 + 0.7 * (4000 - wavenumber) + 0.7 * np.maximum(2000 - wavenumber, 0)


def draw_chart(path):
    width, height = 3840, 1050
    figure = Figure(figsize=(width / 300, height / 300), dpi=300, facecolor="#fbf8ee")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5))
    axes.axis("off")
    ruling = {"color": "#9fc7a5", "linewidth": 0.4}
    axes.vlines(column_of(np.arange(400, 4001, 100)), FULL_ROW, ZERO_ROW, **ruling)
    axes.hlines(np.linspace(FULL_ROW, ZERO_ROW, 11), column_of(4000), column_of(400), **ruling)
    for tick in TICKS:
        axes.text(column_of(tick), ZERO_ROW + 55, tick, ha="center", size=7, color=ruling["color"])
    wavenumber = np.arange(400, 4000.1, 0.5)
    row = ZERO_ROW + (FULL_ROW - ZERO_ROW) * transmittance(wavenumber)
    axes.plot(column_of(wavenumber), row, color="#c8283c", linewidth=1.0)
    figure.savefig(path)
    return path


def band_errors(wavenumber, values):
    """How far the centre of each band, between its flanks at half depth, is from the true one."""

    def centres(y):
        near = [np.abs(wavenumber - at) < 80 for at in BANDS]
        dips = [np.clip((y[each].max() + y[each].min()) / 2 - y[each], 0, None) for each in near]
        return np.array(
            [np.average(wavenumber[n], weights=d) for n, d in zip(near, dips, strict=True)]
        )

    return centres(values) - centres(transmittance(wavenumber))
