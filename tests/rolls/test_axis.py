import gzip
import struct

import drafts
import numpy as np
import pytest
from PIL import Image

from ftirlab import Spectrum
from ftirlab.core.arrays import rms
from ftirlab.core.errors import InputError
from ftirlab.rolls.axis import NoMatchError, calibrate_axis, local_shifts
from ftirlab.rolls.references import built_in_reference, fallback_references
from ftirlab.rolls.resolution import degrade
from ftirlab_simulators.paper_roll import PaperRoll

ROUGH = (1012.0, 1058.5)
COLUMNS = np.arange(10000.0)
TRUTH = 1010 + 0.005 * COLUMNS + 0.15 * np.sin(COLUMNS / 1300)
CENTRES = np.random.default_rng(0).uniform(950, 1450, 550)
STRENGTHS = np.random.default_rng(1).lognormal(-2, 0.8, CENTRES.size)


def sky(wavenumber, centres=CENTRES, strengths=STRENGTHS):
    near = (centres > wavenumber.min() - 2) & (centres < wavenumber.max() + 2)
    shapes = np.exp(-(((wavenumber[:, None] - centres[near]) / 0.16) ** 2))
    return np.exp(-shapes @ strengths[near])


def pairs_at(*columns):
    return [(column, TRUTH[column]) for column in columns]


@pytest.fixture(scope="module")
def reference():
    uneven = 960 + np.cumsum(np.random.default_rng(2).uniform(0.02, 0.06, 11000))
    return Spectrum(uneven, sky(uneven))


@pytest.fixture(scope="module")
def trace():
    """Three times the reference's air mass, a sloping continuum, an offset and noise."""
    noise = np.random.default_rng(3).normal(0, 15, COLUMNS.size)
    return sky(TRUTH) ** 3 * (3000 - 0.05 * COLUMNS) - 4400 + noise


def test_a_wobbling_axis_comes_back_with_its_errors(trace, reference):
    axis = calibrate_axis(COLUMNS, trace, ROUGH, reference)
    error = axis.wavenumber - TRUTH
    assert rms(error) < 0.006
    assert (np.abs(error) < 3 * axis.uncertainty).all()
    assert (axis.backward, axis.warnings) == (False, ())
    assert axis.held_out_rms == pytest.approx(rms([line.residual for line in axis.lines]))
    assert axis.combined_error == pytest.approx(np.hypot(axis.held_out_rms, 0.01))
    fits = {fit.model: fit for fit in axis.comparison}
    assert list(fits) == ["linear", "quadratic", "cubic", "flexible"]
    assert fits["linear"].chi_square > fits["quadratic"].chi_square > fits["cubic"].chi_square
    assert all(fit.held_out_rms > fit.shift_std for fit in fits.values())


@pytest.mark.parametrize(("model", "degree"), [("linear", 1), ("quadratic", 2), ("cubic", 3)])
def test_polynomials_are_least_squares_through_the_lines(trace, reference, model, degree):
    axis = calibrate_axis(COLUMNS, trace, ROUGH, reference, model=model)
    places, wavenumbers = np.array([(line.position, line.wavenumber) for line in axis.lines]).T
    expected = np.polynomial.Polynomial.fit(places, wavenumbers, degree)(COLUMNS)
    assert axis.wavenumber == pytest.approx(expected, abs=1e-4)
    assert np.mean(np.abs(axis.wavenumber - TRUTH) < 2 * axis.uncertainty) > 0.95
    if model == "linear":
        assert "the flexible one" in axis.warnings[0]


def test_a_piece_that_is_cut_out_is_doubted(trace, reference):
    kept = np.delete(np.arange(COLUMNS.size), np.s_[8000:8260])  # 1.3 cm-1
    axis = calibrate_axis(COLUMNS[: kept.size], trace[kept], ROUGH, reference)
    error = np.abs(axis.wavenumber - TRUTH[kept])
    assert error.max() > 0.5
    assert "axis-stepped" in [notice.code for notice in axis.warnings]
    assert np.mean(error > 3 * axis.uncertainty) < 0.05
    assert axis.uncertainty[:6000].max() < 0.05


def test_a_backward_roll_is_found_only_if_allowed(trace, reference):
    axis = calibrate_axis(COLUMNS, trace[::-1], ROUGH, reference)
    assert axis.backward
    assert rms(axis.wavenumber[::-1] - TRUTH) < 0.006
    with pytest.raises(NoMatchError):
        calibrate_axis(COLUMNS, trace[::-1], ROUGH, reference, either_direction=False)


def test_zero_and_masked_stretches_are_left_out(trace, reference):
    spoilt, usable = trace.copy(), np.ones(COLUMNS.size, bool)
    spoilt[8500:] = -4400
    spoilt[3000:5000], usable[3000:5000] = trace[3020:5020], False
    axis = calibrate_axis(COLUMNS, spoilt, ROUGH, reference, usable=usable)
    assert not any(3000 < line.position < 5000 or line.position > 8500 for line in axis.lines)
    assert (np.abs(axis.wavenumber - TRUTH) < 3 * axis.uncertainty).all()
    assert axis.uncertainty[-1] > axis.uncertainty[4000] > 2 * axis.uncertainty[6500]
    assert "No line fixes the axis between 102" in axis.warnings[0]


@pytest.mark.parametrize("shift", [-35, 20, 47, 90, 160, 230, 300])
def test_a_wrong_range_is_refused(trace, reference, shift):
    with pytest.raises(NoMatchError, match="range is wrong"):
        calibrate_axis(COLUMNS, trace, (ROUGH[0] + shift, ROUGH[1] + shift), reference)


def test_a_match_at_the_edge_of_the_search_is_searched_again(trace, reference):
    axis = calibrate_axis(COLUMNS, trace, (1015.5, 1065.5), reference)
    assert rms(axis.wavenumber - TRUTH) < 0.006
    assert "well off the rough range" in axis.warnings[0]


def test_the_best_reference_wins_wherever_it_stands(trace, reference):
    astray = CENTRES + np.random.default_rng(6).normal(0.1, 0.08, CENTRES.size)
    moved = Spectrum(reference.wavenumber, sky(reference.wavenumber, astray), name="poor")
    short = reference.crop((960, 1040))
    assert calibrate_axis(COLUMNS, trace, ROUGH, moved).reference == "poor"
    for first, second in ((reference, moved), (moved, reference), (short, reference)):
        axis = calibrate_axis(COLUMNS, trace, ROUGH, first, fallbacks=[second])
        assert axis.matched is reference
        assert rms(axis.wavenumber - TRUTH) < 0.006
    with pytest.raises(NoMatchError, match="does not cover"):
        calibrate_axis(
            COLUMNS, trace[::-1], ROUGH, short, fallbacks=[moved], either_direction=False
        )


def test_other_refusals_name_their_cause(trace, reference):
    with pytest.raises(NoMatchError, match="does not cover"):
        calibrate_axis(COLUMNS, trace, ROUGH, reference.crop((960, 1040)))
    with pytest.raises(NoMatchError, match="too few lines"):
        calibrate_axis(COLUMNS, np.ones(COLUMNS.size), ROUGH, reference)
    with pytest.raises(NoMatchError, match="usable points"):
        calibrate_axis(COLUMNS, trace * np.nan, ROUGH, reference)
    with pytest.raises(NoMatchError):
        calibrate_axis(COLUMNS, np.random.default_rng(4).normal(size=10000), ROUGH, reference)


def test_evenly_spaced_lines_need_a_pair(reference):
    comb = np.arange(950, 1100, 1.5), np.full(100, 0.5)
    even = Spectrum(reference.wavenumber, sky(reference.wavenumber, *comb))
    arguments = COLUMNS, sky(TRUTH, *comb), ROUGH, even
    with pytest.raises(NoMatchError, match="rival"):
        calibrate_axis(*arguments)
    with pytest.raises(NoMatchError, match="running the other way"):
        calibrate_axis(*arguments, pairs=pairs_at(5000))
    axis = calibrate_axis(*arguments, pairs=pairs_at(3000, 7000))
    assert rms(axis.wavenumber - TRUTH) < 0.01


def test_enough_pairs_replace_a_wrong_range(trace, reference):
    axis = calibrate_axis(COLUMNS, trace, (1200, 1250), reference, pairs=pairs_at(900, 5000, 9000))
    assert rms(axis.wavenumber - TRUTH) < 0.006
    assert sum(line.picked for line in axis.lines) == 3
    assert "well off the rough range" in axis.warnings[0]


def test_a_mistaken_pair_is_named_and_left_out(trace, reference):
    pairs = [*pairs_at(900, 3000, 9000), (6000, TRUTH[6000] + 1)]
    axis = calibrate_axis(COLUMNS, trace, ROUGH, reference, pairs=pairs)
    assert rms(axis.wavenumber - TRUTH) < 0.006
    assert "position 6000 lies +1.00" in axis.warnings[0]
    with pytest.raises(NoMatchError, match="away from the picked pairs"):
        calibrate_axis(COLUMNS, trace, ROUGH, reference, pairs=[(6000, TRUTH[6000] + 2)])


@pytest.mark.parametrize("matches", [True, False])
def test_a_pair_that_is_left_out_changes_nothing(trace, reference, matches):
    signal, right = (
        trace if matches else np.ones(COLUMNS.size),
        pairs_at(900, 3000, 5000, 7000, 9000),
    )
    without, with_it = (
        calibrate_axis(COLUMNS, signal, ROUGH, reference, pairs=pairs)
        for pairs in (right, [*right, (6000, TRUTH[6000] + 2)])
    )
    assert with_it.warnings[0].code == "pair-left-out"
    assert with_it.wavenumber.tolist() == without.wavenumber.tolist()


def test_a_pair_is_believed_where_no_line_can_contradict_it(trace, reference):
    pair = (9900, TRUTH[9900] + 0.4)
    axis = calibrate_axis(COLUMNS, trace, ROUGH, reference, usable=COLUMNS < 6000, pairs=[pair])
    assert axis.wavenumber[9900] == pytest.approx(pair[1], abs=0.05)


def test_a_picture_may_go_on_beyond_its_range(trace, reference):
    for signal, order in ((trace, 1), (trace[::-1], -1)):
        axis = calibrate_axis(COLUMNS, signal, (1028, 1057), reference, overhang=29)
        assert rms(axis.wavenumber[::order] - TRUTH) < 0.006
        assert [notice.code for notice in axis.warnings] == ["beyond-the-range"]
    with pytest.raises(NoMatchError):
        calibrate_axis(COLUMNS, trace, (1045, 1074), reference, overhang=29)


def test_pairs_alone_give_an_axis_and_say_so(reference):
    blank, pairs = np.ones(COLUMNS.size), pairs_at(*range(500, 10000, 1000))
    axis = calibrate_axis(COLUMNS, blank, ROUGH, reference, pairs=pairs)
    assert rms(axis.wavenumber - TRUTH) < 0.03
    assert "10 picked pairs alone" in axis.warnings[0]
    bare = calibrate_axis(COLUMNS, blank, ROUGH, reference, pairs=pairs[::9], model="linear")
    assert np.isnan(bare.held_out_rms)
    assert "No pair is left over" in bare.warnings[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": COLUMNS[::-1]}, "strictly rising"),
        ({"usable": np.ones(3, bool)}, "one length"),
        ({"rough": (1060, 1010)}, "low and then a high"),
        ({"rough": (np.nan, 1010)}, "low and then a high"),
        ({"model": "quartic"}, "no axis model"),
        ({"pairs": [(20000, 1020)]}, "outside the trace"),
        ({"pairs": [(1, np.nan)]}, "two numbers"),
        ({"pairs": [(1, 1020), (2000, 1030), (3000, 1025)]}, "contradict"),
    ],
)
def test_bad_arguments(trace, reference, change, message):
    arguments = {"position": COLUMNS, "intensity": trace, "rough": ROUGH, "reference": reference}
    with pytest.raises(InputError, match=message):
        calibrate_axis(**arguments | change)


def test_local_shifts_measure_a_known_offset(trace, reference):
    windows = local_shifts((TRUTH + 0.2)[::-1], trace[::-1], reference)
    assert [window.shift for window in windows] == pytest.approx([0.2] * 8, abs=0.01)
    assert min(window.correlation for window in windows) > 0.9


@pytest.mark.parametrize(("low", "high"), [(1100, 1140), (1000, 1300)])
def test_a_measured_spectrum_on_a_synthetic_roll(data, low, high):
    content = gzip.decompress((data / "solar" / "thule_20190414_750-1350.bnr.gz").read_bytes())
    first, last, _, count = struct.unpack_from("<dddi", content, 92)
    measured = Spectrum(np.linspace(first, last, count), np.frombuffer(content, "<f4", count, 128))
    drawn = degrade(measured.crop((low - 10, high + 10)), 0.25).crop((low, high))
    roll = PaperRoll(drawn.wavenumber, drawn.values / drawn.values.max())
    columns = np.arange(float(roll.width))
    reference = built_in_reference(low - 20, high + 20)
    axis = calibrate_axis(columns, -roll.row_at(columns), (low - 2.5, high + 4), reference)
    assert rms((axis.wavenumber - roll.wavenumber_at(columns))[: roll.spectrum_width]) < 0.01


def test_the_real_scan_agrees_with_its_author_and_a_modern_spectrum(data):
    folder = data / "scans" / "jungfraujoch_roll"
    with Image.open(folder / "copyscan_2901_2926_a.jpg") as image:
        red, green, blue = (np.asarray(band)[1050:4800].astype(np.int16) for band in image.split())
    ink = ((red - green > 55) & (green - blue < 30)).T
    height = np.array([-np.median(np.flatnonzero(rows)) if rows.any() else np.nan for rows in ink])
    columns = np.arange(height.size)
    picked = np.loadtxt(folder / "digitized_copyscan_2901_2926_a_cal_lines.dat")
    text = (folder / "S16428AC_025_trian_zf2.dpt").read_text().replace(",", " ")
    table = np.array(text.split(), float).reshape(-1, 2)
    modern = Spectrum(*table[np.argsort(table[:, 0])].T)
    for order in (1, -1):
        axis = calibrate_axis(
            columns, height[::order], (2885, 2928), built_in_reference(2865, 2948)
        )
        wavenumber = axis.wavenumber[::order]
        assert rms(np.interp(picked[:, 1], columns, wavenumber) - picked[:, 0]) < 0.05
        windows = local_shifts(wavenumber, height, modern, 5.0)
        assert len(windows) == 8
        assert rms([window.shift for window in windows]) < 0.04


def test_drafts_improve_against_an_independent_reference(data):
    """Every sixth draft. benchmarks/rolls.py scores them all."""
    before, after = [], []
    for path in drafts.halves()["tuning"][1::3]:
        old, intensity = drafts.read_draft(path)
        band = old[0], old[-1]
        axis = calibrate_axis(
            old,
            intensity,
            band,
            built_in_reference(*band),
            either_direction=False,
            fallbacks=fallback_references(None, *band),
        )
        for found, scale in ((before, old), (after, axis.wavenumber)):
            found.append(drafts.windows(scale, intensity, axis.uncertainty, 6))
    shift, sigma, _ = np.abs(np.concatenate(after)).T
    assert np.median(np.abs(np.concatenate(before)[:, 0])) > 0.1
    assert np.median(shift) < 0.03
    assert np.mean(shift < 2 * sigma) > 0.95
