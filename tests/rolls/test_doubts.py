"""Pictures and levels that would give a wrong spectrum that looks sure."""

import cv2
import lab_chart
import numpy as np
import pytest
from drawn_rolls import ArraySheet, DrawnRoll, as_jpeg
from real_roll import real_scan
from support import real_data

import ftirlab
from ftirlab.core.notice import notices
from ftirlab.display.roll_pictures import spectrum_plot
from ftirlab.pipeline.roll import Digitizer
from ftirlab.rolls.digitized import normalized
from ftirlab.rolls.pen import find_zero, follow_pen
from ftirlab.rolls.trace import Flag

COLUMNS = np.arange(1500)
SIGNAL = (0.98 + 0.02 * np.sin(COLUMNS / 60)) * (
    1 - sum(depth * np.exp(-(((COLUMNS - at) / 22) ** 2)) for at, depth in [(400, 0.7), (900, 0.5)])
)


def codes(result):
    return {notice.code for notice in notices(result.warnings)}


@pytest.fixture(scope="module")
def roll():
    return DrawnRoll(SIGNAL, height=900)


def test_a_level_that_the_trace_passes_is_doubted(tmp_path):
    project = ftirlab.RollProject(
        tiles=[lab_chart.draw_chart(tmp_path / "chart.png")],
        ticks=[(100, 4000), (1500, 2000), (3740, 400)],
        zero_row=lab_chart.ZERO_ROW,
        full_row=lab_chart.FULL_ROW,
    )
    with Digitizer() as digitizer:
        assert "level-passed" not in codes(digitizer.run(project))
        # The chart runs from 4.6 to 92 %. These are its lines of 20 and 80 %.
        high_zero = digitizer.run(project.changed(zero_row=780))
        low_full = digitizer.run(project.changed(full_row=270))
    assert any("below the zero level by up to 19 %" in each for each in high_zero.warnings)
    assert any("above the 100 % level by up to 15 %" in each for each in low_full.warnings)


def test_a_line_that_leaves_the_picture_is_named_and_gives_no_sure_zero(roll):
    assert not codes(follow_pen(roll))
    sheet = ArraySheet(roll.pixels[: int(roll.row.max()) - 60])
    trace = follow_pen(sheet)
    assert "cut-off" in codes(trace)
    intensity, uncertainty = normalized(trace, find_zero(trace, sheet))
    seen = trace.flag == Flag.SEEN
    assert np.mean((np.abs(intensity - SIGNAL[trace.column]) > 3 * uncertainty)[seen]) < 0.01


def test_a_continuum_that_leaves_the_picture_is_named(roll):
    assert "cut-off" in codes(follow_pen(ArraySheet(roll.pixels[int(roll.row.min()) + 4 :])))


@pytest.mark.parametrize("colour", [(30, 60, 190), (30, 130, 60), (20, 20, 20)])
def test_a_second_pen_is_named_unless_the_colour_is_given(roll, colour):
    line = np.c_[COLUMNS, 40 + 0.8 * roll.row[::-1] + 9 * np.sin(COLUMNS / 17)].astype(np.int32)
    sheet = ArraySheet(cv2.polylines(roll.pixels.copy(), [line], False, colour, 4, cv2.LINE_AA))
    assert "second-pen" in codes(follow_pen(sheet))
    assert "second-pen" not in codes(follow_pen(sheet, ink=colour))


def test_the_real_roll_has_one_pen_and_its_shutter_raises_no_doubt():
    path = real_data("other_labs/damaged_rolls/red_baseline.jpg")
    with Digitizer() as digitizer:
        result = digitizer.run(ftirlab.RollProject(tiles=[path], range=(2885, 2928)))
    assert codes(result) == {"forked-ink"}
    for plot in (result.as_plot(), spectrum_plot(result)):
        assert "#ff8200" in [curve.colour for curve in plot.curves]  # as forks are in overlay.png


def test_in_coarse_grey_no_ruling_ends_the_trace_and_no_pencil_tops_it():
    scan = cv2.imread(str(real_scan()), cv2.IMREAD_COLOR_RGB)
    small = cv2.resize(scan, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    grey = cv2.cvtColor(cv2.cvtColor(small, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
    truth, trace = follow_pen(ArraySheet(small)), follow_pen(ArraySheet(as_jpeg(grey, 95)))
    assert trace.column[-1] < 2290  # the shutter closes at 2285, and the pen is lost
    assert trace.row[trace.flag == Flag.SEEN].min() > truth.row.min() - trace.pen_width
