"""A granule at a glance: three maps, and one spectrum before and after."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ftirlab.airs.granule import Granule
from ftirlab.airs.overview import Overview
from ftirlab.analysis.cleaning import Doubt, Reason, Verdict
from ftirlab.core.names import readable
from ftirlab.core.plots import PALETTE, WAVENUMBER_AXIS
from ftirlab.physics.airs_channels import l1b_wavenumbers, l1c_wavenumbers
from ftirlab.physics.radiation import brightness_temperature

_EMPTY_BAND = 1900.0  # cm-1, within the gap that is not filled
_MARKS = {Verdict.NEW_FEATURE: "o", Verdict.FOREIGN: "x", Verdict.EMPTY: "s"}


def quick_look(overview: Overview, granule: Granule) -> bytes:
    """A PNG image."""
    figure = Figure(figsize=(12, 8))
    grid = figure.add_gridspec(
        2, 3, left=0.06, right=0.96, bottom=0.07, top=0.89, hspace=0.35, wspace=0.28
    )
    name = readable(Path(granule.name).name).replace("$", r"\$")
    title = f"{name}, SIMULATED" if granule.simulated else name
    figure.suptitle(f"{title}. Not the operational product.")
    _draw_maps([figure.add_subplot(grid[0, column]) for column in range(3)], overview)
    _draw_spectrum(figure.add_subplot(grid[1, :]), overview, granule)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return image.getvalue()


def _draw_maps(panels: list[Any], overview: Overview) -> None:
    maps: tuple[tuple[Any, ...], ...] = (
        ("Window at 900 cm⁻¹ (K)", overview.window, {"cmap": "cividis"}),
        ("Inhomo850 (K)", overview.inhomo850, {"cmap": "RdBu_r", "vmin": -3, "vmax": 3}),
        (
            "Values replaced",
            np.ma.masked_where(overview.verdict >= Verdict.FOREIGN, overview.replaced),
            {},
        ),
    )
    for panel, (title, values, style) in zip(panels, maps, strict=True):
        image = panel.imshow(values, origin="lower", aspect="auto", interpolation="none", **style)
        panel.figure.colorbar(image, ax=panel)
        panel.set(title=title, xlabel="Footprint", ylabel="Scan")
    for verdict, marker in _MARKS.items():
        scans, footprints = np.nonzero(overview.verdict == verdict)
        if scans.size:
            label = f"{verdict.name.replace('_', ' ').lower()}: {scans.size}"
            panels[2].plot(footprints, scans, marker, markersize=2, color=PALETTE[1], label=label)
    if overview.verdict.any():
        panels[2].legend(fontsize="small", markerscale=2)


def _draw_spectrum(panel: Any, overview: Overview, granule: Granule) -> None:
    x, example = l1c_wavenumbers(), overview.example
    place, reason = example.place, example.reason
    after = brightness_temperature(x, example.radiance)
    before = brightness_temperature(l1b_wavenumbers(), granule["radiances"][place])
    panel.plot(l1b_wavenumbers(), before, ".", markersize=2, color=PALETTE[-1], label="Level 1B")
    cut = np.searchsorted(x, _EMPTY_BAND)
    line = np.insert(x, cut, np.nan), np.insert(after, cut, np.nan)
    panel.plot(*line, linewidth=0.5, color=PALETTE[0], label="Level 1C")
    for label, chosen, colour in (("Gap", reason == Reason.GAP, 2), ("Replaced", reason > 1, 1)):
        label = f"{label}: {chosen.sum()}"
        panel.plot(x[chosen], after[chosen], ".", markersize=3, color=PALETTE[colour], label=label)
    poor = example.doubt == Doubt.POOR_FILL
    style = {"markersize": 4, "fillstyle": "none", "markeredgewidth": 0.4, "color": "black"}
    panel.plot(x[poor], after[poor], "o", label=f"Poor fill: {poor.sum()}", **style)
    if np.isfinite(after).any():
        panel.set_ylim(np.nanmin(after) - 10, np.nanmax(after) + 45)
    title = f"Scan {place[0]}, footprint {place[1]}"
    panel.set(title=title, xlabel=WAVENUMBER_AXIS, ylabel="Brightness temperature (K)")
    panel.legend(fontsize="small", markerscale=2, ncols=5, loc="upper right")
    panel.grid(alpha=0.25)
