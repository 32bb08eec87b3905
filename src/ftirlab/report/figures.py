"""Plots as images. Matplotlib is used without pyplot, so no window or global state is involved."""

import io
import math
from typing import Any

import numpy as np

from ftirlab.core.names import readable
from ftirlab.core.plots import PALETTE, Curve, Plot

_WIDTH = 9.0  # inches
_DPI = 120
_LEGEND_COLUMNS = 4  # of labels cut to 36 letters, across that width


def render_png(plot: Plot) -> bytes:
    from matplotlib.figure import Figure

    ratios = [3, 1] if plot.residual else [3]
    legend_rows = math.ceil(len(plot.curves) / _LEGEND_COLUMNS) if len(plot.curves) > 1 else 0
    # Margins in inches, set by hand: an automatic layout draws everything twice.
    top, bottom = 0.12 + 0.21 * legend_rows, 0.5
    height = top + 0.9 * sum(ratios) + bottom
    figure = Figure(figsize=(_WIDTH, height))
    figure.subplots_adjust(0.115, bottom / height, 0.98, 1 - top / height, hspace=0.1)
    panels = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    main = panels[0]
    for number, curve in enumerate(plot.curves):
        _draw(main, _within(curve, plot), number)
    main.set_ylabel(readable(plot.y_label))
    if plot.y_range:
        main.set_ylim(plot.y_range)
    handles, labels = main.get_legend_handles_labels()
    if len(labels) > 1:
        legend = main.legend(
            handles, [label.replace("$", r"\$") for label in labels], fontsize="small",
            frameon=False, loc="lower left", bbox_to_anchor=(0, 1),
            ncols=_LEGEND_COLUMNS, borderaxespad=0.1,
        )  # fmt: skip
        for line in legend.get_lines():
            line.set_linewidth(2)
    if plot.residual:
        _draw(panels[1], _within(plot.residual, plot), 0)
        panels[1].axhline(0, color="black", linewidth=0.5)
        panels[1].set_ylabel(readable(plot.residual.label))
    panels[-1].set_xlabel(plot.x_label)
    main.xaxis.set_inverted(plot.descending)
    for panel in panels:
        panel.grid(alpha=0.25)
        panel.margins(x=0.02 if plot.curves[0].kind == "points" else 0)
        panel.spines[["top", "right"]].set_visible(False)
        panel.ticklabel_format(useOffset=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    return image.getvalue()


def _within(curve: Curve, plot: Plot) -> Curve:
    if plot.x_range is None:
        return curve
    shown = (curve.x >= plot.x_range[0]) & (curve.x <= plot.x_range[1])
    error = None if curve.error is None else curve.error[shown]
    return Curve(curve.label, curve.x[shown], np.asarray(curve.y)[shown], curve.kind, error)


def _draw(panel: Any, curve: Curve, number: int) -> None:
    colour = PALETTE[number % len(PALETTE)]
    # Matplotlib leaves labels that begin with an underscore out of the legend.
    style: dict[str, Any] = {
        "label": " " + " ".join(readable(curve.label[:36]).split()),
        "color": colour,
        "linewidth": 0.8,
    }
    if curve.kind in ("points", "marks"):
        many = curve.x.size > 60
        size = 1.5 if many else 5
        panel.errorbar(
            curve.x,
            curve.y,
            curve.error,
            fmt="o",
            markersize=size,
            ecolor=(colour, 0.2 if many else 1),
            **style,
        )
    elif curve.kind == "context":
        panel.plot(curve.x, curve.y, **style | {"color": PALETTE[-1], "zorder": 1})
    else:
        panel.plot(
            curve.x, curve.y, linestyle=("-", "--", ":")[number // len(PALETTE) % 3], **style
        )
