from dataclasses import replace

import pytest

from ftirlab import Estimate, Frame, Spectrum
from ftirlab.pipeline.history import MOST_LABELS
from ftirlab.pipeline.pipeline import Outcome
from ftirlab.pipeline.trends import Trends

DATA = Spectrum([900, 901], [1, 1])


def reading(index, value=1.0, label="wall", time=None, unit="ppm m"):
    frame = Frame(DATA, label, index=index, time=time)
    return Outcome(frame, readings={"column_of_NH3": Estimate(value, value / 10, unit)})


def trends_of(*outcomes, start=None):
    trends = Trends(start)
    for outcome in outcomes:
        trends.add(outcome)
    return trends


def curves(trends, **options):
    return {each.label: each for plot in trends.plots(**options).values() for each in plot.curves}


@pytest.mark.parametrize(
    ("start", "times", "axis", "places"),
    [
        (None, (None, None), "Frame", [3, 7]),
        (None, (6000, None), "Frame", [3, 7]),
        (None, (None, 6090), "Frame", [3, 7]),
        (None, (6000, 6090), "Time (min)", [0, 1.5]),
        (5400, (6000, 6090), "Time (min)", [10, 11.5]),
    ],
)
def test_a_trend_counts_minutes_from_the_start_or_else_frames(start, times, axis, places):
    trends = trends_of(reading(3, 20, time=times[0]), reading(7, 30, time=times[1]), start=start)
    plot = trends.plots()["column_of_NH3"]
    assert (plot.title, plot.y_label) == ("Column of NH3", "Column of NH3 (ppm m)")
    (curve,) = plot.curves
    assert (plot.x_label, curve.x.tolist(), curve.y.tolist()) == (axis, places, [20, 30])
    assert (curve.kind, curve.error.tolist()) == ("points", [2, 3])


def test_a_pure_number_has_no_unit_in_brackets():
    assert trends_of(reading(0, unit="")).plots()["column_of_NH3"].y_label == "Column of NH3"


def test_a_revision_moves_or_removes_its_point_and_is_no_repeat():
    trends = trends_of(reading(0), replace(reading(0, 5), revised=True), reading(1, label="sky"))
    assert (trends.repeats, curves(trends)["wall"].y.tolist()) == (False, [5])
    trends.add(reading(2, 6))
    assert (trends.repeats, list(curves(trends, fewest_points=2))) == (True, ["wall"])
    trends.add(replace(reading(0), revised=True, readings={}))
    assert curves(trends)["wall"].y.tolist() == [6]


def test_a_frame_that_only_its_revision_gives_a_reading_gets_a_point():
    assert curves(trends_of(replace(reading(4), revised=True)))["wall"].x.tolist() == [4]


def test_of_too_many_labels_the_shortest_trend_goes():
    tiles = (reading(2 + number, label=f"tile {number}") for number in range(MOST_LABELS))
    kept = curves(trends_of(reading(0), reading(1), *tiles))
    assert list(kept) == ["wall", *(f"tile {number}" for number in range(1, MOST_LABELS))]


def test_a_long_trend_is_thinned_evenly_and_a_revision_does_not_fill_it_in():
    trends = trends_of(*map(reading, range(4100)), replace(reading(1), revised=True))
    assert curves(trends)["wall"].x.tolist() == list(range(0, 4100, 4))
