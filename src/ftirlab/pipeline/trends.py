"""Readings over time, in bounded memory."""

import math
from dataclasses import dataclass, field

import numpy as np

from ftirlab.core.plots import Curve, Plot
from ftirlab.pipeline.history import MOST_LABELS
from ftirlab.pipeline.pipeline import Outcome

_MOST_POINTS = 2000  # about one for each pixel across a screen


@dataclass
class _Series:
    """Keeps every ``stride``-th point, and doubles the stride whenever it is full."""

    unit: str
    points: dict[int, tuple[float, float, float]] = field(default_factory=dict)
    seen: int = 0
    stride: int = 1

    @property
    def is_timed(self) -> bool:
        return not any(math.isnan(minutes) for minutes, _, _ in self.points.values())

    def curve(self, label: str, *, timed: bool) -> Curve:
        points = self.points.items()
        rows = [(minutes if timed else index, *reading) for index, (minutes, *reading) in points]
        x, y, error = np.array(sorted(rows)).T
        return Curve(label, x, y, "points", error)


class Trends:
    """Every reading of every label, thinned evenly once there are thousands."""

    def __init__(self, start: float | None = None) -> None:
        self._series: dict[str, dict[str, _Series]] = {}
        self._start = start

    def add(self, outcome: Outcome) -> None:
        frame = outcome.frame
        if self._start is None:
            self._start = frame.time
        minutes = math.nan if frame.time is None else (frame.time - (self._start or 0)) / 60
        if outcome.revised:  # a reading that it no longer gives is out of date
            for quantity in self._series.keys() - outcome.readings.keys():
                if stale := self._series[quantity].get(frame.series):
                    stale.points.pop(frame.index, None)
        for quantity, reading in outcome.readings.items():
            by_label = self._series.setdefault(quantity, {})
            if frame.series not in by_label and len(by_label) >= MOST_LABELS:
                shortest, _ = min(by_label.items(), key=lambda item: item[1].seen)
                del by_label[shortest]
            series = by_label.setdefault(frame.series, _Series(reading.unit))
            if frame.index not in series.points:
                series.seen += 1
                if (series.seen - 1) % series.stride or (outcome.revised and series.stride > 1):
                    continue
            series.points[frame.index] = (minutes, reading.value, reading.uncertainty)
            if len(series.points) > _MOST_POINTS:
                series.points = dict(sorted(series.points.items())[::2])
                series.stride *= 2

    @property
    def repeats(self) -> bool:
        """Whether any label has been measured more than once."""
        return any(each.seen > 1 for labels in self._series.values() for each in labels.values())

    def plots(self, fewest_points: int = 1) -> dict[str, Plot]:
        """One plot per quantity, with a curve for each label that has enough points.

        Its axis is the time, unless one of its frames does not state that.
        """
        plots = {}
        for quantity, by_label in self._series.items():
            timed = all(each.is_timed for each in by_label.values())
            curves = [
                series.curve(label, timed=timed)
                for label, series in by_label.items()
                if len(series.points) >= fewest_points
            ]
            if curves:
                title = quantity[0].upper() + quantity[1:].replace(
                    "_", " "
                )  # a formula keeps its case
                unit = next(iter(by_label.values())).unit
                axis = "Time (min)" if timed else "Frame"
                y_label = f"{title} ({unit})" if unit else title
                plots[quantity] = Plot(title, y_label, tuple(curves), axis)
        return plots
