import math

import numpy as np
import pytest

from ftirlab import InputError, Spectrum
from ftirlab.display.roll_pictures import (
    Area,
    place_after,
    places_flagged,
    places_to_check,
    reduced_picture,
    reference_line_near,
    roll_photograph,
)
from ftirlab.rolls.ruled_lines import level_line_near, upright_line_near
from ftirlab.rolls.trace import Flag, Trace


class Ramp:
    """Each pixel's red and green say where it lies, in hundreds."""

    name, width, height = "ramp", 12_000, 300

    def read(self, left, right, step=1):
        columns, rows = np.meshgrid(np.arange(left, right, step), np.arange(0, self.height, step))
        return np.dstack([columns // 100, rows // 100, 0 * rows]).astype(np.uint8)


@pytest.fixture
def trace():
    flag = np.zeros(1000, np.uint8)
    flag[100:140], flag[400:403], flag[800:] = Flag.BRIDGED, Flag.GUIDED, Flag.SHUTTER
    return Trace(np.arange(1000) + 50, np.full(1000, 100.0), np.ones(1000), flag, (255, 0, 0), 5.0)


def test_the_shutter_and_every_choice_of_the_reference_are_visited(trace):
    places = places_to_check(trace)
    assert [place.area[:2] for place in places] == [(150, 189), (450, 452), (850, 1049)]
    assert "the reference chose" in places[1].reason
    assert "shutter" in places[2].reason
    assert [place_after(places, column) for column in (-math.inf, 150, 300, 850)] == [0, 1, 1, 0]
    assert [place_after(places, column, backward=True) for column in (150, 450)] == [2, 0]


def test_a_stroke_that_crosses_the_line_twice_is_one_fork(trace):
    trace.flag[[*range(200, 230), *range(240, 260), *range(600, 610)]] = Flag.FORKED
    forks = places_flagged(trace, Flag.FORKED)
    assert [place.area[:2] for place in forks] == [(250, 309), (650, 659)]
    assert places_flagged(trace, Flag.EDITED) == []


def test_a_figure_holds_the_part_in_view_in_its_place(trace):
    photograph = roll_photograph(Ramp(), trace, Area(500, 20_000, 101, 250))
    assert photograph.pixels.shape == (51, 3834, 3)  # every third pixel, from row 99
    assert photograph.edges == (498.5, 498.5 + 3 * 3834, 97.5 + 3 * 51, 97.5)
    assert photograph.pixels[:2, 0, :2].tolist() == [[5, 0], [5, 1]]
    assert [curve.label for curve in photograph.plot.curves] == ["Seen", "Shutter"]
    with pytest.raises(InputError, match="in view"):
        roll_photograph(Ramp(), trace, Area(-900, -100, 0, 300))


def test_a_click_finds_a_reference_line_between_samples():
    wavenumber = np.arange(2900, 2910, 0.05)
    reference = Spectrum(wavenumber, 1 - 0.5 * np.exp(-(((wavenumber - 2903.02) / 0.2) ** 2)))
    assert reference_line_near(reference, 2903.2, 0.3) == pytest.approx(2903.02, abs=0.002)
    with pytest.raises(InputError, match="no line there"):
        reference_line_near(reference, 2903.6, 0.3)


class Ruled:
    """Grainy paper with upright lines at 100 and 121.5, and a tick below the level line at 60."""

    name, width, height = "ruled", 300, 120

    def read(self, left, right, step=1):
        grey = np.random.default_rng(0).normal(235, 5, (self.height, self.width))
        grey[:, 99:102] = grey[:, 120:124] = grey[59:62] = grey[60:80, 200] = 190
        return np.dstack([grey[:, left:right].astype(np.uint8)] * 3)


@pytest.mark.parametrize(
    ("click", "reach", "column"),
    [((108, 20), 30, 100), ((113, 60), 30, 121.5), ((108, 20), 5, 108), ((204, 62), 8, 200)],
)
def test_a_click_finds_the_nearest_printed_line_within_reach(click, reach, column):
    assert upright_line_near(Ruled(), *click, reach) == pytest.approx(column, abs=0.2)


def test_a_line_thinner_than_the_step_stays_in_a_reduced_picture():
    area, pixels = reduced_picture(Ruled(), 153, 273, 6)
    assert (area, pixels.shape) == ((152.5, 272.5, -0.5, 119.5), (20, 20, 3))
    assert pixels[11:13, :, 0].mean(axis=0).argmin() == (200 - 153) // 6


def test_a_click_finds_a_level_line_and_stays_where_there_is_none():
    assert level_line_near(Ruled(), 100, 66, 10) == pytest.approx(60, abs=0.2)
    assert level_line_near(Ruled(), 299, 119, 10) == 119
