from functools import cache

import cv2
import damaged_paper as damage
import numpy as np
import pytest
import tifffile

from ftirlab.pipeline.roll import Digitizer
from ftirlab.rolls.digitized import normalized
from ftirlab.rolls.pen import ZeroLevel
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.straighten import survey_paper
from ftirlab.rolls.trace import Flag, Trace

SIZE = WIDTH, HEIGHT = 2000, 900
ZERO, SCALE, SPACING = 780, 620, 17


def true_intensity(column):
    lines = zip((260, 590, 930, 1240, 1610), (0.5, 0.8, 0.3, 0.7, 0.6), strict=True)
    return 1 - sum(depth * np.exp(-(((column - at) / 45) ** 2)) for at, depth in lines)


@cache
def chart(ruled=True, zero_line=True, shut_from=WIDTH):
    picture = np.full((HEIGHT, WIDTH, 3), (245, 240, 215), np.uint8)
    if ruled:
        picture[np.arange(HEIGHT) % SPACING < 2] = picture[
            :, np.arange(-10, WIDTH - 10) % 90 < 2
        ] = 185
    if zero_line:
        picture[ZERO - 1 : ZERO + 2] = 30
    column = np.arange(WIDTH)
    intensity = true_intensity(column) * np.interp(column, (shut_from, shut_from + 12), (1, 0))
    points = np.column_stack([column, ZERO - SCALE * intensity]) * 16
    cv2.polylines(picture, [points.astype(np.int32)], False, (230, 50, 50), 3, cv2.LINE_AA, 4)
    return cv2.subtract(picture, np.random.default_rng(0).integers(0, 8, picture.shape, np.uint8))


def surveyed(source, picture=None):
    """The paper; a perfect trace on it; and where its points were before the damage."""
    picture = damage.damaged(chart(), source) if picture is None else picture
    column, row = np.arange(40, WIDTH - 40), np.arange(HEIGHT, dtype=float)[:, None]
    x, y = np.broadcast_arrays(*source(column, row))
    miss = y - (ZERO - SCALE * true_intensity(x))
    below, each = (miss > 0).argmax(axis=0), np.arange(len(column))
    row = below - miss[below, each] / (miss[below, each] - miss[below - 1, each])
    trace = Trace(column, row, np.full(len(row), 0.3), np.zeros(len(row), "u1"), (0, 0, 0), 3)
    return survey_paper(damage.Picture(picture), trace), trace, source(column, row)


def misfit(found, true):
    """What remains beside a common shift and scale."""
    return found - np.polyval(np.polyfit(true, found, 1), true)


def codes(paper):
    return {notice.code.removeprefix("paper-") for notice in paper.warnings}


def test_flat_paper_is_left_exactly_as_it_is():
    paper, trace, _ = surveyed(lambda x, y: (x, y))
    assert paper.warnings == ()
    assert np.array_equal(paper.flatten(trace).row, trace.row)
    assert np.array_equal(paper.flatten(trace).uncertainty, trace.uncertainty)
    assert np.array_equal(paper.positions(trace)[0], trace.column)


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (damage.wander(14, 1100), set()),
        (damage.kink(1100, -2), set()),
        (damage.keystone(0.07, 0, SIZE), set()),
        (damage.keystone(0, -0.05, SIZE), set()),
        (damage.tear(1050, 6), {"broken"}),
        (damage.tear(760, SPACING), {"broken"}),
        (damage.tear(700, -26, slant=0.3), {"broken"}),
    ],
)
def test_damage_is_undone_or_counted(source, said):
    paper, trace, (_, true) = surveyed(source)
    flat = paper.flatten(trace)
    error = np.abs(misfit(flat.row, true))
    assert np.median(error) < 0.4 < 0.5 * misfit(trace.row, true).std()
    assert np.mean(error > 3 * flat.uncertainty) < 0.01
    assert np.median(flat.uncertainty) < 0.6
    assert codes(paper) == {"straightened", *said}


def test_lines_that_lean_are_stood_upright():
    paper, trace, (true, _) = surveyed(lambda x, y: (x - 0.03 * y, y))
    assert np.ptp(trace.column - true) > 14
    assert np.ptp(paper.positions(trace)[0] - true) < 1


@pytest.mark.parametrize("swallowed", [25, -18])
def test_paper_that_a_fold_hides_is_put_back(swallowed):
    paper, trace, (true, _) = surveyed(damage.tear(1050, 0, swallowed=swallowed))
    position, uncertainty = paper.positions(trace)
    assert (np.abs(position - true) < 1 + 2 * uncertainty).all()
    assert np.mean(uncertainty > 0) < 0.1
    assert codes(paper) == {"slipped"}


def test_a_tear_in_an_even_ruling_may_be_a_line_off():
    source = damage.tear(1050, 12)
    paper, trace, (_, true) = surveyed(source, damage.damaged(chart(zero_line=False), source))
    flat = paper.flatten(trace)
    assert (np.abs(misfit(flat.row, true)) < 2 * flat.uncertainty).all()
    assert "ruling-ambiguous" in codes(paper)


def test_where_the_ruling_is_hidden_the_uncertainty_grows():
    source = damage.wander(14, 1500)
    picture = damage.creased(damage.damaged(chart(), source), 1130, 400)
    paper, trace, (_, true) = surveyed(source, picture)
    flat = paper.flatten(trace)
    assert np.abs(misfit(flat.row, true)).max() < 2 * flat.uncertainty.max()
    assert abs(trace.column[flat.uncertainty.argmax()] - 1130) < 40
    assert "ruling-hidden" in codes(paper)


def digitized(folder, picture, keys=""):
    tifffile.imwrite(folder / "tile.tif", picture)
    (folder / "roll.toml").write_text(f'format = 1\ntiles = ["tile.tif"]\n{keys}')
    with Digitizer() as digitizer:
        return digitizer.run(RollProject.load(folder))


def bow(x, y):
    return x, y + 12 * np.cos(2 * np.pi * x / WIDTH)


def test_a_drawn_zero_line_is_followed_along_the_wander(tmp_path):
    result = digitized(tmp_path, damage.damaged(chart(), bow))
    column = result.trace.column
    error = normalized(result.trace, result.zero)[0] - true_intensity(column)
    assert np.sqrt(np.mean(error**2)) < 0.003
    assert bow(column, result.zero.on_sheet(column))[1] == pytest.approx(ZERO, abs=1)


def test_edits_stay_in_the_pixels_that_they_were_made_in(tmp_path):
    edits = "corrections = [[1000, 300, 1040, 320]]\nmasks = [[400, 100, 430, 250]]\nzero_row = 790"
    result = digitized(tmp_path, damage.damaged(chart(), bow), f"{edits}\nedited_on = {[*SIZE]}")
    trace = result.trace
    assert trace.column[trace.flag == Flag.EDITED][[0, -1]].tolist() == [1000, 1040]
    assert trace.row[trace.column == 1020] == pytest.approx(310)
    assert trace.flag[trace.column == 415] == Flag.BRIDGED
    assert result.zero.row == 790
    assert result.zero.uncertainty > 8  # it is not known where that row was read


def test_paper_without_ruling_is_doubted(tmp_path):
    result = digitized(tmp_path, damage.damaged(chart(False, False), bow), f"zero_row = {ZERO}")
    intensity, uncertainty = normalized(result.trace, result.zero)
    error = np.abs(intensity - true_intensity(result.trace.column))
    assert (error < 3 * uncertainty).all()
    assert np.mean(error < 3 * 0.0025) < 0.7
    (notice,) = (each for each in result.warnings if each.code == "no-ruling")
    assert "uncertainty" in notice


def test_ticks_and_the_full_level_hold_on_a_chart_that_leans_and_is_folded(tmp_path):
    def source(x, y):
        return damage.tear(1050, 0, swallowed=25)(x - 0.02 * (y - ZERO), y)

    ticks = [[at - 25 * (at > 1050), 3000 - at] for at in (100, 500, 900, 1300, 1600, 1900)]
    keys = f"ticks = {ticks}\nzero_row = {ZERO}\nfull_row = {ZERO - SCALE}"
    result = digitized(tmp_path, damage.damaged(chart(), source), keys)
    true = 3000 - source(result.trace.column, result.trace.row)[0]
    error = np.abs(result.axis.wavenumber - true)
    assert np.median(error) < 1.5  # the lean alone is 12
    assert (error < 3 * result.axis.uncertainty).all()
    assert [line.position for line in result.axis.lines] == [column for column, _ in ticks]
    assert np.median(result.spectrum().values) == pytest.approx(1, abs=0.003)


def test_a_shutter_on_sloping_paper_is_flagged_and_gives_the_zero(tmp_path):
    picture = damage.damaged(chart(zero_line=False, shut_from=1400), damage.wander(14, 1300))
    result = digitized(tmp_path, picture)
    column, shut = result.trace.column, result.trace.flag == Flag.SHUTTER
    assert shut[column > 1412].all()
    assert not shut[column < 1380].any()
    assert np.abs(normalized(result.trace, result.zero)[0][column > 1430]).max() < 0.004


def test_the_edge_of_a_taped_tear_does_not_scale_the_roll():
    source = damage.tear(1440, -14, slant=-0.1)
    picture = damage.creased(damage.damaged(chart(), source), 1420, 100, -0.1)
    paper, trace, (true, _) = surveyed(source, picture)
    zero = ZeroLevel(ZERO, 0.5, "known", paper=paper.anchored(100, ZERO))
    intensity, uncertainty = normalized(trace, zero)
    error = np.abs(intensity - true_intensity(true))
    assert intensity.max() > 1.005  # that edge
    assert np.median(error) < 0.002
    assert np.mean(error > 3 * uncertainty) < 0.01


@pytest.mark.parametrize(("spike", "rows", "sigma"), [(np.s_[:5], 150, 0.3), (np.s_[777], 3, 2.0)])
def test_a_spike_does_not_scale_the_roll_unnoticed(spike, rows, sigma):
    column = np.arange(WIDTH)
    row, doubt = ZERO - SCALE * true_intensity(column), np.full(WIDTH, 0.3)
    row[spike], doubt[spike] = ZERO - SCALE - rows, sigma
    trace = Trace(column, row, doubt, np.zeros(WIDTH, "u1"), (0, 0, 0), 5)
    intensity, uncertainty = normalized(trace, ZeroLevel(ZERO, 0.5, "known"))
    assert (np.abs(intensity - true_intensity(column)) < 3 * uncertainty)[5:].all()
    assert np.median(uncertainty) < 0.003
