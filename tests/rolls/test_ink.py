"""Notes in the pen's own ink, the closed shutter, and scans in grey or at a low resolution."""

import cv2
import numpy as np
import pytest
from drawn_rolls import INK, NOTES, PENS, ArraySheet, DrawnRoll, Layer, as_jpeg
from real_roll import real_scan, rms, table
from support import real_data

import ftirlab
from ftirlab.core.notice import notices
from ftirlab.core.spectrum import Spectrum
from ftirlab.formats import read_spectrum
from ftirlab.rolls.digitized import normalized
from ftirlab.rolls.edits import corrected, doubtful_places
from ftirlab.rolls.file_names import HOUSEKEEPING, SFIT4
from ftirlab.rolls.pen import ZeroLevel, follow_pen, guided_by
from ftirlab.rolls.pen.branches import with_branches
from ftirlab.rolls.pen.grey import is_grey
from ftirlab.rolls.pen.shutter import flag_shutter
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.references import built_in_reference
from ftirlab.rolls.trace import Branch, Flag, Trace

COLUMNS = np.arange(1800)
WAVENUMBER = 1000 + COLUMNS / 140
LINES = {250: 0.5, 560: 0.8, 900: 0.6, 1230: 0.7, 1540: 0.4}
ZERO, SCALE = 900, 720
WHEN_AND_WHERE = {
    "start": "1951-03-12T10:26:00+00:00",
    "site": {"latitude": 46.55, "longitude": 7.98, "altitude": 3580},
}


def signal(lines=LINES):
    depth = sum(each * np.exp(-(((COLUMNS - at) / 16) ** 2) / 2) for at, each in lines.items())
    return (0.98 + 0.02 * np.sin(COLUMNS / 60)) * (1 - depth)


def trace_of(values):
    even = np.ones(len(values))
    return Trace(COLUMNS, ZERO - SCALE * values, even, np.zeros_like(even, np.uint8), (0, 0, 0), 5)


def codes(result):
    return {notice.code for notice in notices(result.warnings)}


def saved(pixels, path):
    cv2.imwrite(str(path), pixels[..., ::-1])
    return path


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(NOTES)))
def test_deep_lines_survive_a_note_of_any_kind(seed, kind):
    """A wave may be half as long as this roll, so that two of them would be a second trace."""
    roll = DrawnRoll(
        signal(), [kind] * (1 if kind == "wave" else 4), seed, PENS[seed % 3], height=1000
    )
    trace = follow_pen(roll)
    error = np.abs(trace.row - roll.row[trace.column])
    assert len(error) == roll.width
    # A tick that hangs from a tip hides it, and the tip is then bridged.
    for tip in LINES:
        assert error[tip] < (0.05 if trace.flag[tip] == Flag.BRIDGED else 0.02) * SCALE
    assert not np.any((error > 0.05 * SCALE) & (error > 3 * trace.uncertainty))


@pytest.mark.parametrize("pen", PENS)
def test_a_clean_roll_has_no_fork_and_no_shutter(pen):
    trace = follow_pen(DrawnRoll(signal(), pen=pen, height=1000))
    assert not trace.branches
    assert not trace.warnings
    assert not np.isin(trace.flag, (Flag.FORKED, Flag.SHUTTER)).any()


def test_a_short_cut_is_not_taken_but_leaves_a_doubt_until_it_is_masked():
    roll = DrawnRoll(signal(), height=1000)
    ends = [(column, round(roll.row[column])) for column in (490, 630)]
    cv2.line(roll.pixels, *ends, (215, 50, 55), 4, cv2.LINE_AA)
    trace, short_cut = follow_pen(roll), np.mean(ends, axis=0)[1]
    assert trace.row[560] == pytest.approx(roll.row[560], abs=3)
    assert trace.flag[560] == Flag.FORKED
    assert 2 < (trace.row[560] - short_cut) / trace.uncertainty[560] < 3
    assert any(first < 560 < last for first, last in doubtful_places(trace))
    assert "forked-ink" in codes(trace)
    masked = follow_pen(roll, masks=[(540, 0, 580, int(short_cut) + 20)])
    assert (masked.flag[560], masked.uncertainty[560] < 5) == (Flag.SEEN, True)


def forked(taken, other, handicap):
    place = slice(500, 620)
    return with_branches(
        trace_of(taken), [Branch(COLUMNS[place], trace_of(other).row[place], handicap)]
    )


ERASED = signal({**LINES, 560: 0})


@pytest.mark.parametrize("air_mass", [0.3, 1, 3])
def test_the_reference_brings_back_a_line_and_says_so(air_mass):
    trace = forked(ERASED, signal(), 3)
    guided = guided_by(Spectrum(WAVENUMBER, signal() ** air_mass), trace, WAVENUMBER, ZERO)
    assert guided.row == pytest.approx(trace_of(signal()).row, abs=1)
    assert np.flatnonzero(guided.flag == Flag.GUIDED).tolist() == list(range(500, 620))
    assert guided.uncertainty[560] >= 0.8 * 0.96 * SCALE / 2
    assert not guided.usable[560]
    assert "1004.00 cm-1" in guided.warnings[-1]


def test_the_reference_changes_nothing_where_it_agrees_or_the_user_has_chosen():
    reference = Spectrum(WAVENUMBER, signal())
    right = forked(signal(), ERASED, 0)
    edited = corrected(forked(ERASED, signal(), 0), [(550, 200, 570, 200)])
    for trace in (right, edited):
        assert guided_by(reference, trace, WAVENUMBER, ZERO) is trace


def test_a_reference_that_lacks_lines_does_not_erase_one():
    lacking = Spectrum(WAVENUMBER, signal({250: 0.5, 900: 0.6, 1540: 0.4}))
    trace = forked(signal(), ERASED, 0)
    assert guided_by(lacking, trace, WAVENUMBER, ZERO) is trace


def test_a_note_above_the_continuum_that_was_taken_for_the_pen_does_not_scale_the_roll():
    trace = forked(signal({**LINES, 560: -0.3}), ERASED, 1)
    intensity, _ = normalized(trace, ZeroLevel(ZERO, 0, "known"))
    assert intensity[700:] == pytest.approx(signal()[700:], abs=0.01)


@pytest.mark.parametrize("closed", [np.s_[:150], np.s_[1650:], np.s_[1020:1130]])
def test_a_closed_shutter_is_flagged_wherever_it_is(closed):
    values = signal()
    values[closed] = 0
    shut = flag_shutter(trace_of(values)).flag == Flag.SHUTTER
    assert shut[closed].all()
    assert shut.sum() < len(COLUMNS[closed]) + 40


def test_a_saturated_line_is_no_shutter():
    black = np.exp(-40 * np.exp(-(((COLUMNS - 1060) / 35) ** 2) / 2))
    assert not flag_shutter(trace_of(signal() * black)).flag.any()


def test_sfit4_gets_the_longest_stretch_with_the_shutter_open(tmp_path):
    truth, wavenumber = built_in_reference(2890, 2925), np.linspace(2890, 2925, 3500)
    values = np.interp(wavenumber, truth.wavenumber, truth.values / truth.values.max())
    values[(wavenumber > 2898) & (wavenumber < 2899.5) | (wavenumber > 2924)] = 0
    scan = saved(DrawnRoll(values, height=1000).pixels, tmp_path / "roll.png")
    project = RollProject(tiles=[scan], range=(2890, 2925), **WHEN_AND_WHERE)
    result = ftirlab.digitize_roll(project, tmp_path / "out")
    spectrum, rows = result.spectrum(), table(tmp_path / "out/spectrum.csv")
    assert spectrum.band == pytest.approx((2890, 2924), abs=0.2)
    assert not spectrum.crop((2898.1, 2899.4)).valid.any()
    assert set(rows["flag"][rows["intensity"] < 0.02]) == {6}
    sfit4 = read_spectrum(tmp_path / "out" / SFIT4)
    assert sfit4.band == pytest.approx((2899.5, 2924), abs=0.2)
    assert "longest open stretch" in (tmp_path / "out" / HOUSEKEEPING).read_text("utf-8")


def test_a_note_that_passes_for_a_line_is_overruled_once_there_is_an_axis(tmp_path):
    truth, wavenumber = built_in_reference(2890, 2925), np.linspace(2890, 2925, 3500)
    values = np.interp(wavenumber, truth.wavenumber, truth.values / truth.values.max())
    roll, note = DrawnRoll(values, height=1000), Layer(3500, 1000)
    along = np.arange(2130, 2230)
    note.stroke(np.c_[along, roll.row[along] + 90 * np.hanning(100) ** 2], 5)
    scan = saved(note.laid_on(roll.pixels, INK), tmp_path / "roll.png")
    result = ftirlab.digitize_roll(RollProject(tiles=[scan], range=(2890, 2925)), tmp_path / "out")
    rows = table(tmp_path / "out/trace.csv")
    assert result.products["found_trace"].row[2180] > roll.row[2180] + 60
    assert (rows["row"][2180], rows["flag"][2180]) == (pytest.approx(roll.row[2180], abs=3), 5)
    assert "reference-chose" in codes(result)


def test_a_grey_scan_is_traced_although_its_ruling_is_as_dark_as_a_fast_pen():
    roll = DrawnRoll(signal(), pen="fading", height=1000)
    trace = follow_pen(ArraySheet(roll.pixels[..., [1, 1, 1]]))
    assert rms(trace.row - roll.row[trace.column]) < 0.005 * SCALE
    assert len(trace.column) > 0.99 * roll.width
    assert "grey-scan" in codes(trace)


def test_the_heavy_zero_line_of_a_coarse_grey_scan_is_not_taken_for_the_pen():
    grey = cv2.imread(str(real_scan()), cv2.IMREAD_GRAYSCALE)
    small = cv2.resize(grey, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    trace = follow_pen(ArraySheet(as_jpeg(np.dstack([small] * 3), 90)))
    assert np.median(trace.row) == pytest.approx(380, abs=30)  # the zero line is at 1097


def test_one_thin_coloured_line_makes_a_scan_coloured_and_a_tint_does_not():
    pixels = np.full((6000, 400, 3), (240, 225, 200), np.uint8)
    assert is_grey(ArraySheet(as_jpeg(pixels, 70)))
    assert not is_grey(ArraySheet(cv2.line(pixels, (0, 900), (400, 1000), (215, 50, 55))))


@pytest.mark.parametrize("name", ["red_baseline.jpg", "grey.jpg", "150 dpi"])
def test_the_methane_group_of_the_real_roll_keeps_its_depth(name, tmp_path):
    """The depth is that of the damaged scans' description. The shutter closes at 2925.7 cm-1."""
    if name == "150 dpi":
        small = cv2.imread(str(real_scan()), cv2.IMREAD_REDUCED_COLOR_4)
        scan = saved(small[..., ::-1], tmp_path / "small.jpg")
    else:
        scan = real_data(f"other_labs/damaged_rolls/{name}")
    project = RollProject(tiles=[scan], range=(2885, 2928), **WHEN_AND_WHERE)
    result = ftirlab.digitize_roll(project, tmp_path / "out")
    assert result.spectrum().crop((2905, 2908)).values.min() == pytest.approx(0.43, abs=0.03)
    assert ("forked-ink" in codes(result)) == (name == "red_baseline.jpg")
    sfit4 = read_spectrum(tmp_path / "out" / SFIT4)
    assert sfit4.band[1] == pytest.approx(2925.5, abs=0.25)
    assert sfit4.values.min() > 0.25
