import math

import numpy as np
import pytest

from ftirlab import InputError, Spectrum
from ftirlab.display.roll_pictures import (
    Area,
    place_after,
    places_to_check,
    reference_line_near,
    roll_photograph,
)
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
