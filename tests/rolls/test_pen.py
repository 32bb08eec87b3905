import tracemalloc

import cv2
import numpy as np
import pytest
from drawn_rolls import ArraySheet
from PIL import Image, ImageDraw
from support import real_data

from ftirlab.core.arrays import rms
from ftirlab.core.errors import InputError
from ftirlab.rolls.pen import column_mean, find_zero, follow_pen
from ftirlab.rolls.references import load_reference
from ftirlab.rolls.trace import Flag
from ftirlab_simulators.paper_roll import PaperRoll

WIDTH, HEIGHT, ZERO, SCALE = 3000, 1000, 880, 750
COLUMNS = np.arange(WIDTH)
RED, BLUE, BLACK, PENCIL = (220, 40, 40), (30, 50, 170), (25, 25, 25), (110, 110, 110)
YELLOW, WHITE, BROWN = (245, 230, 180), (250, 250, 250), (180, 140, 80)
TICKS = tuple(range(150, 2700, 331))
LINES = ((330, 0.5, 18), (700, 0.8, 25), (1010, 0.3, 12), (1640, 0.7, 20), (2290, 0.6, 30))


def rows(lines=LINES, shutter=True, ripple=0.02):
    signal = 1 - ripple * (1 + np.sin(COLUMNS / 70))
    for centre, depth, width in lines:
        signal = signal * np.maximum(
            1 - depth * np.exp(-(((COLUMNS - centre) / width) ** 2) / 2), 0
        )
    if shutter:
        signal = signal / (1 + np.exp(np.minimum((COLUMNS - 2780) / 4, 50)))
    return ZERO - SCALE * signal


def paper(colour=YELLOW, ruling=BROWN, zero_line=None):
    image = np.tile(np.array(colour, np.uint8), (HEIGHT, WIDTH, 1))
    image[11::30], image[12::30] = ruling, ruling
    image[:, 70::200], image[:, 71::200] = ruling, ruling
    if zero_line:
        image[zero_line - 2 : zero_line + 3] = BLACK
    return image


def draw(image, row, ink=RED, pen=5, ticks=(), notes=False):
    """Unlike the simulator: hard edges, even ink and bold print."""
    for column in (250, 900, 1550, 2200) if notes else ():
        cv2.putText(image, "557", (column + 200, 600), cv2.FONT_HERSHEY_SIMPLEX, 1, PENCIL, 2)
        place = (column, int(row[column]) + 45)
        cv2.putText(image, "CH4 29", place, cv2.FONT_HERSHEY_SIMPLEX, 1.3, ink, pen + 2)
    cv2.polylines(image, [np.c_[COLUMNS, row.round()].astype(np.int32)], False, ink, pen)
    for column in ticks:
        cv2.line(image, (column, int(row[column])), (column, int(row[column]) - 60), ink, pen)
    return image


def error(trace, row):
    return trace.row - row[trace.column]


@pytest.fixture(scope="module")
def solar():
    return load_reference(real_data("solar/bremen_20100418_800-1200.t15asc.gz"), 1110, 1126, 0.25)


@pytest.fixture(scope="module")
def real_scan():
    path = real_data("scans/jungfraujoch_roll/copyscan_2901_2926_a.jpg")
    return cv2.imread(str(path), cv2.IMREAD_COLOR_RGB)


@pytest.mark.parametrize("pen", [4.5, 9, 18])
def test_a_real_spectrum_comes_back_far_better_than_by_the_column_mean(solar, pen):
    roll = PaperRoll(solar.wavenumber, solar.values / solar.values.max(), 3, pen=pen, red_notes=10)
    trace, baseline = follow_pen(roll), column_mean(roll)
    truth = roll.row_at(np.arange(roll.width))
    assert len(trace.column) == roll.width
    assert rms(error(trace, truth)) < 0.002 * roll.full_scale
    assert rms(error(trace, truth)) < rms(error(baseline, truth)) / 10
    assert np.mean(np.abs(error(trace, truth)) < 2 * trace.uncertainty) > 0.9
    assert np.median(trace.uncertainty) < 0.002 * roll.full_scale
    assert trace.row.min() == pytest.approx(truth.min(), abs=3)
    assert find_zero(trace, roll).row == pytest.approx(roll.zero_row, abs=1)


@pytest.mark.parametrize(
    ("ink", "colour", "ruling"),
    [
        (RED, WHITE, (240, 170, 170)),
        (BLUE, WHITE, (150, 190, 230)),
        ((120, 50, 160), WHITE, (120, 200, 120)),
        ((20, 130, 60), YELLOW, (230, 140, 90)),
        (BLACK, YELLOW, BROWN),
        (BLACK, WHITE, (170, 170, 170)),
    ],
)
def test_any_ink_is_found_and_followed_through_notes_and_jpeg_noise(ink, colour, ruling):
    image = draw(paper(colour, ruling, 900), rows(), ink, ticks=TICKS, notes=True)
    image = cv2.imdecode(cv2.imencode(".jpg", image[..., ::-1], [1, 80])[1], 1)[..., ::-1]
    trace = follow_pen(ArraySheet(image))
    assert trace.ink == pytest.approx(ink, abs=35)
    assert len(trace.column) == WIDTH
    assert rms(error(trace, rows())) < 0.003 * SCALE
    assert trace.row.min() == pytest.approx(rows().min(), abs=3)


def test_a_thin_line_drawn_by_pillow():
    image = Image.fromarray(paper())
    ImageDraw.Draw(image).line(np.c_[COLUMNS, rows()].ravel().tolist(), RED, 3)
    assert rms(error(follow_pen(ArraySheet(np.array(image))), rows())) < 0.002 * SCALE


def test_upticks_go_and_lines_as_narrow_as_the_pen_stay():
    row = rows([(column + 160, 0.5, 3) for column in TICKS], ripple=0)
    sheet = ArraySheet(draw(paper(), row, pen=7, ticks=TICKS))
    trace = follow_pen(sheet)
    assert trace.upticks == pytest.approx(TICKS, abs=2)
    assert set(trace.flag[list(TICKS)]) == {Flag.UPTICK}
    assert np.abs(error(trace, row)[list(TICKS)]).max() < 1.5
    assert np.abs(error(trace, row)[np.add(TICKS, 160)]).max() < 0.01 * SCALE
    assert not trace.warnings
    kept = follow_pen(sheet, remove_upticks=False)
    assert kept.upticks == ()
    assert error(kept, row)[list(TICKS)].max() < -20  # of 60: the pen's width takes the rest


def test_a_lone_uptick_is_removed_with_a_warning():
    trace = follow_pen(ArraySheet(draw(paper(), rows(), ticks=[1300])))
    assert trace.upticks == pytest.approx([1300], abs=2)
    assert "no even spacing" in trace.warnings[0]


def test_a_given_ink_chooses_between_two_pens():
    other = rows()[::-1] - 60
    sheet = ArraySheet(draw(draw(paper(), other, BLUE), rows()))
    beneath = follow_pen(sheet, ink=BLUE)
    assert np.median(np.abs(error(beneath, other))) < 1
    assert np.mean(np.abs(error(beneath, other)) < 3 * beneath.uncertainty) > 0.99
    assert rms(error(follow_pen(sheet, ink=RED), rows())) < 0.003 * SCALE
    with pytest.raises(InputError, match="that of the paper"):
        follow_pen(sheet, ink=YELLOW)


def test_a_masked_stretch_is_bridged_and_doubted():
    trace = follow_pen(ArraySheet(draw(paper(), rows())), masks=[(1200, 0, 1400, HEIGHT)])
    assert set(trace.flag[1200:1400]) == {Flag.BRIDGED}
    assert np.all(np.abs(error(trace, rows())[1200:1400]) < 2 * trace.uncertainty[1200:1400])
    assert any("bridged" in warning for warning in trace.warnings)


def test_two_traces_are_refused_until_one_is_masked():
    upper, lower = rows() / 2.2, rows()[::-1] / 2.2 + 500
    sheet = ArraySheet(draw(draw(paper(), upper), lower))
    with pytest.raises(InputError, match="more than one trace"):
        follow_pen(sheet)
    assert rms(error(follow_pen(sheet, masks=[(0, 0, WIDTH, 480)]), lower)) < 1


@pytest.mark.parametrize("method", [follow_pen, column_mean])
@pytest.mark.parametrize("page", ["white", "ruled", "zero line", "noise", "notes"])
def test_a_page_without_a_trace_is_refused(method, page):
    image = paper(WHITE, WHITE) if page == "white" else paper(zero_line=ZERO * (page != "ruled"))
    if page == "noise":
        image = cv2.subtract(image, np.random.default_rng(0).integers(0, 25, image.shape, np.uint8))
    for column in range(100, 2800, 500) if page == "notes" else ():
        cv2.putText(image, "CH4 29", (column, 100 + column // 4), 0, 1.3, BLUE, 5)
    with pytest.raises(InputError, match=r"blank|No red line"):
        method(ArraySheet(image))


def test_a_mostly_unseen_trace_is_refused():
    image = draw(paper(), rows())
    gone = COLUMNS % 200 > 70
    image[:, gone] = paper()[:, gone]
    with pytest.raises(InputError, match="is lost in"):
        follow_pen(ArraySheet(image))


@pytest.mark.parametrize(
    ("row", "zero_line", "expected", "source", "warning"),
    [
        (rows(), 892, ZERO, "at rest", None),
        (rows([(1500, 3, 90)], shutter=False), None, ZERO, "at rest", None),
        (rows(shutter=False), 892, 892, "drawn", "border"),
        (rows([(1500, 0.7, 200)], shutter=False), 892, 892, "drawn", "border"),
        (rows(shutter=False), None, rows(shutter=False).max(), "lowest", "relative"),
    ],
)
def test_the_zero_comes_from_the_best_source(row, zero_line, expected, source, warning):
    sheet = ArraySheet(draw(paper(zero_line=zero_line), row))
    zero = find_zero(follow_pen(sheet), sheet)
    assert zero.row == pytest.approx(expected, abs=1.5)
    assert source in zero.source
    assert warning in zero.warnings[0] if warning else not zero.warnings


def test_memory_does_not_grow_with_the_picture():
    class Endless:
        name, height, width = "long", HEIGHT, 20 * WIDTH
        image = draw(paper(), rows(shutter=False, ripple=0))

        def read(self, left, right, step=1):
            return self.image.take(np.arange(left, right) % WIDTH, axis=1)[::step, ::step]

    tracemalloc.start()
    trace = follow_pen(Endless())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(trace.column) == Endless.width
    assert peak < Endless.width * HEIGHT * 3 / 4


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_real_roll(real_scan, mirrored):
    """Against the model-labelled places of the scan's description."""
    sheet = ArraySheet(cv2.flip(real_scan, 1) if mirrored else real_scan)
    trace = follow_pen(sheet)
    row = trace.row[::-1] if mirrored else trace.row
    found = sheet.width - 1 - np.array(trace.upticks) if mirrored else np.array(trace.upticks)
    upticks = [468, 945, 1420, 1897, 2376, 2856, 3328, 3803, 4279, 5224, 5699, 6176, 6649, 7114]
    for column in [*upticks, 7588, 8063, 8535, 9005]:
        assert np.abs(found - column).min() <= 3
    assert len(found) <= 19
    bottoms = {4642: 2845, 4862: 3045, 5005: 2420, 6973: 3430, 7130: 3325, 7277: 3100, 7629: 2125}
    for column, bottom in bottoms.items():
        assert row[column - 25 : column + 25].max() == pytest.approx(bottom, abs=40)
    assert row.min() > 1280
    assert np.abs(np.diff(row[:9100])).max() < 80
    assert not trace.warnings
    zero = find_zero(trace, sheet)
    assert (zero.row, zero.source) == (pytest.approx(4399, abs=8), "the pen at rest")


@pytest.mark.parametrize("part", [np.s_[3600:4300, :6000], np.s_[4300:, :9000], np.s_[:1100]])
def test_real_paper_without_the_trace_is_refused(real_scan, part):
    with pytest.raises(InputError):
        follow_pen(ArraySheet(real_scan[part]))


def chart(name):
    return ArraySheet(cv2.imread(str(real_data(f"scans/other_charts/{name}")))[..., ::-1], name)


@pytest.mark.parametrize(
    ("name", "tops"),
    [
        ("ecg_002-49853179.png", {423: 49, 990: 57, 1554: 57}),
        ("ecg_029-62602410.png", {142: 49, 648: 77, 1137: 63}),
        ("ecg_1470_Page4-38844414.png", {346: 73, 775: 120, 1203: 120}),
    ],
)
def test_the_peaks_of_other_charts_are_not_taken_for_upticks(name, tops):
    trace = follow_pen(chart(name))
    for column, top in tops.items():
        assert trace.row[abs(trace.column - column) < 15].min() == pytest.approx(top, abs=12)


@pytest.mark.parametrize("name", ["magnetoWithGaps.png", "dummy-seismo-small.png"])
def test_real_charts_with_several_traces_are_refused(name):
    with pytest.raises(InputError, match="more than one trace"):
        follow_pen(chart(name))


@pytest.mark.parametrize("name", ["banda.jpg", "m162-06-03-2014.tif"])
def test_faint_rain_charts_are_doubted_or_refused(name):
    try:
        doubts = " ".join(follow_pen(chart(name)).warnings)
    except InputError as refusal:
        doubts = str(refusal)
    assert any(words in doubts for words in ("may be wrong", "too faint"))
