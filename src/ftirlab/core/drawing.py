"""A `Plot` drawn by Matplotlib, which is imported only then."""

import io
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ftirlab.core.names import readable
from ftirlab.core.plots import PALETTE, Curve, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH = 9.0  # inches
_DPI = 120
_LEGEND_COLUMNS = 4  # of labels cut to 36 letters, across that width


def render_png(plot: Plot) -> bytes:
    """Without pyplot, so that no window or global state is involved."""
    from matplotlib.figure import Figure

    fill(figure := Figure(), plot)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    return image.getvalue()


def fill(figure: "Figure", plot: Plot) -> "Axes":
    """Size an empty figure for the plot, and draw it. Gives the panel of the data."""
    ratios = [3, 1] if plot.residual else [3]
    legend_rows = math.ceil(len(plot.curves) / _LEGEND_COLUMNS) if len(plot.curves) > 1 else 0
    # Margins in inches, set by hand: an automatic layout draws everything twice.
    top, bottom = 0.12 + 0.21 * legend_rows, 0.5
    height = top + 0.9 * sum(ratios) + bottom
    figure.set_size_inches(_WIDTH, height)
    figure.subplots_adjust(0.115, bottom / height, 0.98, 1 - top / height, hspace=0.1)
    panels = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    main: Axes = panels[0]
    _draw_curves(main, plot, first_colour=0)
    _add_legend(main, loc="lower left", bbox_to_anchor=(0, 1), ncols=_LEGEND_COLUMNS)
    if plot.residual:
        _draw(panels[1], _within(plot.residual, plot), 0)
        panels[1].axhline(0, color="black", linewidth=0.5)
        panels[1].set_ylabel(readable(plot.residual.label))
    panels[-1].set_xlabel(plot.x_label)
    for panel in panels:
        panel.grid(alpha=0.25)
        panel.margins(x=0.02 if plot.curves and plot.curves[0].kind == "points" else 0)
        panel.spines[["top", "right"]].set_visible(False)
        panel.ticklabel_format(useOffset=False)
    return main


def draw_over(panel: "Axes", plot: Plot) -> None:
    """On someone else's panel, in colours that it does not hold yet."""
    earlier = panel.get_ylabel().split("\n") if panel.lines and panel.get_ylabel() else []
    _draw_curves(panel, plot, first_colour=len(panel.lines))
    # The earlier curves may be in another unit, and must not pass for this one's.
    panel.set_ylabel("\n".join(dict.fromkeys([*earlier, panel.get_ylabel()])))
    panel.set_xlabel(plot.x_label)
    _add_legend(panel)


def _draw_curves(panel: "Axes", plot: Plot, first_colour: int) -> None:
    for number, curve in enumerate(plot.curves, first_colour):
        _draw(panel, _within(curve, plot), number)
    panel.set_ylabel(readable(plot.y_label))
    if plot.y_range:
        panel.set_ylim(plot.y_range)
    if plot.descending:
        panel.xaxis.set_inverted(True)


def _add_legend(panel: "Axes", **place: Any) -> None:
    handles, labels = panel.get_legend_handles_labels()
    if len(labels) > 1:
        plain = [label.replace("$", r"\$") for label in labels]
        legend = panel.legend(
            handles, plain, fontsize="small", frameon=False, borderaxespad=0.1, **place
        )
        for line in legend.get_lines():
            line.set_linewidth(2)


def _within(curve: Curve, plot: Plot) -> Curve:
    if plot.x_range is None:
        return curve
    shown = (curve.x >= plot.x_range[0]) & (curve.x <= plot.x_range[1])
    error = None if curve.error is None else curve.error[shown]
    return Curve(curve.label, curve.x[shown], np.asarray(curve.y)[shown], curve.kind, error)


def _draw(panel: Any, curve: Curve, number: int) -> None:
    colour = PALETTE[number % len(PALETTE)]
    # Matplotlib leaves labels that begin with an underscore out of the legend.
    label = " ".join(readable(curve.label[:36]).split())
    style: dict[str, Any] = {
        "label": f" {label}" if label else None,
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
