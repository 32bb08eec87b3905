"""Figures for a paper: black on white, at the width of a page, with text that stays text."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np

from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.core.names import readable
from ftirlab.core.plots import (
    PALETTE,
    WAVENUMBER_AXIS,
    ColourMap,
    Curve,
    Photograph,
    Picture,
    Plot,
    colour_of,
)
from ftirlab.core.writing import write_bytes
from ftirlab.formats.text.writer import write_colour_map_csv, write_plot_csv

_WIDTH, _HEIGHT = 170 / 25.4, 3.6  # inches: the two columns of most journals
_DPI = 600  # what journals ask of line art
_FONT = 9  # points
_LEGEND_FONT = 7.5
_LEGEND_LETTERS = 105  # that fit across the figure in that font
_SAMPLE_LETTERS = 7  # as many as a legend's piece of line and its gaps are wide
_MOST_MARKERS = 60  # more of them merge into a thick line
_ROOM_FOR_TEXTS = 0.16  # of the height, for the label of the highest peak
_ROOM_FOR_AN_AXIS = 0.5  # inches
# With no date and no version in it, the same figure is the same file.
_UNDATED: dict[str, dict[str, None]] = {
    ".pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    ".svg": {"Date": None, "Creator": None},
    ".png": {"Software": None},
}
_EDITABLE_TEXT: Any = {"svg.fonttype": "none", "svg.hashsalt": "ftirlab", "pdf.fonttype": 42}


def export(picture: Picture, path: Path) -> None:
    """As a figure, or as all of its numbers, by the ending of the name."""
    suffix = path.suffix.lower()
    if suffix in _UNDATED:
        write_bytes(path, _render(picture, suffix))
    elif suffix != ".csv":
        raise InputError(f"{path}: end the name with .pdf, .svg, .png or .csv.")
    elif isinstance(picture, Plot):
        write_plot_csv(path, picture)
    elif isinstance(picture, Photograph):
        write_plot_csv(path, picture.plot)
    else:
        write_colour_map_csv(path, picture)


def _render(picture: Picture, suffix: str) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_WIDTH, _HEIGHT), layout="constrained")
    if isinstance(picture, Plot):
        _draw_plot(figure, picture)
    elif isinstance(picture, Photograph):
        _draw_photograph(figure, picture)
    else:
        _draw_colour_map(figure, picture)
    for panel in figure.axes:
        panel.tick_params(labelsize=_FONT - 1)
        for axis in (panel.xaxis, panel.yaxis):
            axis.label.set_fontsize(_FONT)
    image = io.BytesIO()
    with rc_context(_EDITABLE_TEXT):
        figure.savefig(image, format=suffix[1:], dpi=_DPI, metadata=_UNDATED[suffix])
    return image.getvalue()


def _draw_plot(figure: Any, plot: Plot) -> None:
    ratios = [3, 1] if plot.residual else [3]
    panels = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    main, named, number = panels[0], [], 0
    for curve in plot.curves:
        colour = PALETTE[-1] if curve.kind == "context" else colour_of(number)
        number += curve.kind != "context"
        drawn = _draw_curve(main, curve, curve.colour or colour, plot.x_range)
        if curve.label:
            named.append((drawn, _plain(curve.label)))
    main.set_ylabel(_plain(plot.y_label))
    if plot.residual:
        _draw_curve(panels[1], plot.residual, PALETTE[0], plot.x_range)
        panels[1].axhline(0, color="black", linewidth=0.5)
        panels[1].set_ylabel(_plain(plot.residual.label))
    panels[-1].set_xlabel(_plain(plot.x_label))
    for panel in panels:
        panel.margins(x=0.02 if plot.curves[0].kind in ("points", "marks") else 0)
        panel.minorticks_on()
        panel.tick_params(which="both", direction="in", top=True, right=True)
        panel.ticklabel_format(useOffset=False)
    _set_limits(main, plot)
    figure.align_ylabels(panels)
    legend_height = _add_legend(figure, named) if len(named) > 1 else 0.0
    figure.set_figheight(_HEIGHT + (0.8 if plot.residual else 0.0) + legend_height)


def _set_limits(panel: Any, plot: Plot) -> None:
    if plot.x_range:
        panel.set_xlim(plot.x_range)
    panel.xaxis.set_inverted(plot.descending)
    if plot.y_range:
        panel.set_ylim(plot.y_range)
    elif labelled := next((each for each in plot.curves if each.texts), None):
        low, high = panel.get_ylim()
        room = _ROOM_FOR_TEXTS * (high - low)
        panel.set_ylim((low - room, high) if labelled.texts_below else (low, high + room))


def _draw_curve(panel: Any, curve: Curve, colour: str, band: Band | None) -> Any:
    shown = slice(None)
    if band and curve.kind != "marks":  # with a point beyond each end, so that it meets the frame
        first, last = np.searchsorted(curve.x, band)
        shown = slice(max(first - 1, 0), last + 1)
    x, y = curve.x[shown], curve.y[shown]
    error = None if curve.error is None else curve.error[shown]
    if curve.kind == "marks" or (curve.kind == "points" and x.size <= _MOST_MARKERS):
        _label_points(panel, curve)
        return panel.errorbar(x, y, error, fmt="o", markersize=2.5, linewidth=0.7, color=colour)[0]
    if error is not None:
        panel.fill_between(x, y - error, y + error, color=colour, alpha=0.25, linewidth=0)
    dashes = "--" if curve.kind == "recorded" else "-"
    depth = 1 if curve.kind == "context" else 2
    return panel.plot(x, y, dashes, color=colour, linewidth=0.7, zorder=depth)[0]


def _label_points(panel: Any, curve: Curve) -> None:
    for x, y, text in zip(curve.x, curve.y, curve.texts, strict=False):
        panel.annotate(
            text,
            (x, y),
            xytext=(0, -4 if curve.texts_below else 4),
            textcoords="offset points",
            rotation=90,
            fontsize=_LEGEND_FONT - 0.5,
            horizontalalignment="center",
            verticalalignment="top" if curve.texts_below else "bottom",
        ).set_in_layout(False)


def _add_legend(figure: Any, named: list[tuple[Any, str]]) -> float:
    """Above the plot, where it hides nothing. Gives its height in inches."""
    lines, labels = zip(*named, strict=True)
    columns = max(1, _LEGEND_LETTERS // (max(map(len, labels)) + _SAMPLE_LETTERS))
    legend = figure.legend(
        lines,
        [f" {label}" for label in labels],  # one that began with an underscore would be left out
        loc="outside upper center",
        ncols=columns,
        fontsize=_LEGEND_FONT,
        frameon=False,
        handletextpad=0.3,
    )
    for line in legend.get_lines():
        line.set_linewidth(1.5)
    return math.ceil(len(labels) / columns) * 1.5 * _LEGEND_FONT / 72


def _draw_photograph(figure: Any, photograph: Photograph) -> None:
    panel, plot = figure.subplots(), photograph.plot
    panel.imshow(photograph.pixels, extent=photograph.edges)
    panel.set_autoscale_on(False)
    named = [
        (_draw_curve(panel, curve, colour, None), _plain(curve.label))
        for curve, colour in zip(plot.curves, photograph.colours, strict=True)
    ]
    panel.set(xlabel=plot.x_label, ylabel=plot.y_label)
    left, right, bottom, top = photograph.edges
    height = min(_WIDTH * abs((bottom - top) / (right - left)), _WIDTH)
    figure.set_figheight(height + _ROOM_FOR_AN_AXIS + (_add_legend(figure, named) if named else 0))


def _draw_colour_map(figure: Any, image: ColourMap) -> None:
    panel, (low, high) = figure.subplots(), image.levels
    drawn = panel.imshow(
        image.rows,
        extent=(*image.band, len(image.rows) - 0.5, -0.5),
        aspect="auto",
        interpolation="none",
        vmin=low,
        vmax=high,
    )
    panel.set(xlabel=WAVENUMBER_AXIS, ylabel=image.y_label)
    panel.yaxis.get_major_locator().set_params(integer=True)
    figure.colorbar(drawn, label=image.colour_label).formatter.set_useOffset(False)


def _plain(text: str) -> str:
    """Matplotlib would read what stands between two dollar signs as mathematics."""
    return " ".join(readable(text).split()).replace("$", r"\$")
