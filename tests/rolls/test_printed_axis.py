import lab_chart
import numpy as np
import pytest
from real_roll import table
from support import cli, cli_error

import ftirlab
from ftirlab.core.errors import InputError
from ftirlab.rolls.axis import printed_axis

WAVENUMBER = np.arange(4000.0, 399, -2)
COLUMN = lab_chart.column_of(WAVENUMBER)


def ticks_at(*values):
    return [(round(float(lab_chart.column_of(value))), value) for value in values]


def codes(axis):
    return [notice.code for notice in axis.warnings]


@pytest.mark.parametrize(
    "values", [lab_chart.TICKS, (4000, 3000, 1500, 400), (4000, 3300, 2600, 1700, 900, 400)]
)
def test_a_change_of_scale_is_found_or_given(values):
    found, given = (printed_axis(COLUMN, ticks_at(*values), "cm-1", at) for at in ([], [2000]))
    assert "changes at 2000 cm-1" in found.warnings[0]
    assert "scale-change-found" not in codes(given)
    for axis in (found, given):
        assert np.abs(axis.wavenumber - WAVENUMBER).max() < 0.5
        assert axis.backward


def test_two_changes_of_scale():
    column = COLUMN + 1.4 * np.maximum(1000 - WAVENUMBER, 0)
    chosen = np.isin(WAVENUMBER, (4000, 3000, 2000, 1500, 1000, 700, 400))
    axis = printed_axis(column, np.c_[column, WAVENUMBER][chosen].tolist())
    assert "1000 and 2000" in axis.warnings[0]
    assert axis.wavenumber == pytest.approx(WAVENUMBER, abs=0.1)


def test_a_prism_chart_is_even_in_wavelength_whatever_its_labels():
    column = np.arange(0.0, 5001)
    wavelength = 2.5 + column / 400
    in_um = printed_axis(column, [(200, 3), (2200, 8), (5000, 15)], "um")
    in_cm = printed_axis(
        column, [(0, 4000), (1000, 2000), (3000, 1000), (4000, 800), (5000, 666.67)]
    )
    assert (codes(in_um), codes(in_cm)) == ([], ["scale-reciprocal"])
    for axis in (in_um, in_cm):
        assert axis.wavenumber == pytest.approx(1e4 / wavelength, abs=0.05)
        assert axis.uncertainty[0] > 10 * axis.uncertainty[-1]


@pytest.mark.parametrize(("right", "typed"), [(3500, 350), (1200, 1250), (400, 450), (4000, 4100)])
def test_a_mistyped_tick_is_named_and_has_no_effect(right, typed):
    ticks = [(at, typed if value == right else value) for at, value in ticks_at(*lab_chart.TICKS)]
    axis = printed_axis(COLUMN, ticks)
    assert f"={typed} does not fit the others, which put {right} there" in axis.warnings[0]
    assert np.abs(axis.wavenumber - WAVENUMBER).max() < 0.5


@pytest.mark.parametrize("slip", [-15, -6, 6, 10, 20])
@pytest.mark.parametrize("misplaced", [4000, 3000, 2000, 1200, 400])
def test_a_tick_beside_its_mark_stays_within_the_uncertainty(misplaced, slip):
    ticks = ticks_at(4000, 3000, 2000, 1200, 400)
    ticks = [(at + slip * (value == misplaced), value) for at, value in ticks]
    try:
        axis = printed_axis(COLUMN, ticks, "cm-1", [2000])
    except InputError as refusal:
        assert "cannot tell which" in str(refusal)  # noqa: PT017
        return
    assert (np.abs(axis.wavenumber - WAVENUMBER) < 3 * axis.uncertainty).all()


def test_a_tick_beside_its_mark_is_named():
    ticks = ticks_at(*lab_chart.TICKS)
    assert codes(printed_axis(COLUMN, ticks, "cm-1", [2000])) == []
    axis = printed_axis(COLUMN, [(at + 8 * (v == 1200), v) for at, v in ticks], "cm-1", [2000])
    assert codes(axis) == ["ticks-disagree"]
    assert "the one at 1200" in axis.warnings[0]


def test_the_uncertainty_holds_on_stretched_paper_with_careless_ticks():
    random, within = np.random.default_rng(0), []
    for _ in range(20):
        column = COLUMN + random.normal(0, 3) * np.sin(COLUMN / 700 + random.uniform(0, 7))
        chosen = np.isin(WAVENUMBER, lab_chart.TICKS)
        ticks = np.c_[column[chosen] + random.normal(0, 1.2, 9), WAVENUMBER[chosen]]
        axis = printed_axis(column, ticks.tolist())
        assert codes(axis) == ["scale-change-found"]
        within.append(np.abs(axis.wavenumber - WAVENUMBER) / axis.uncertainty)
    assert np.mean(np.array(within) < 2) > 0.9 > np.mean(np.array(within) < 1)


def test_too_few_ticks_are_doubted():
    axis = printed_axis(COLUMN[:1000], ticks_at(4000, 2500))
    assert codes(axis) == ["axis-unchecked", "beyond-the-ticks"]
    assert np.isnan(axis.held_out_rms)


@pytest.mark.parametrize(
    ("ticks", "changes", "message"),
    [
        (ticks_at(4000), [], "2 to 60"),
        ([(100, 4000), (900, -3)], [], "positive"),
        ([(100, 2.5), (3000, 15)], [], "If they are in um"),
        (ticks_at(4000, 3000, 2500), [2000], "both sides"),
        (ticks_at(4000, 400), [2000], "at least 3"),
        ([(100, 4000), (800, 350), (1500, 2000)], [], "too few agree"),
        ([(100, 4000), (800, 3100), *ticks_at(2000, 1200, 400)], [2000], "3100"),
        ([(100, 4000), (800, 2000)], [], "reaches zero"),
    ],
)
def test_ticks_that_give_no_axis(ticks, changes, message):
    try:
        said = " ".join(printed_axis(COLUMN, ticks, "cm-1", changes).warnings)
    except InputError as error:
        said = str(error)
    assert message in said


def test_a_drawn_chart_comes_out_as_transmittance(tmp_path):
    image, out = lab_chart.draw_chart(tmp_path / "chart.png"), tmp_path / "out"
    ticks = [f"--tick={at}={value}" for at, value in ticks_at(*lab_chart.TICKS)]
    levels = ("--zero-row", lab_chart.ZERO_ROW, "--full-row", lab_chart.FULL_ROW)
    result = cli("roll", "digitize", image, *ticks, *levels, "-o", out)
    assert (result["axis"]["model"], result["matched_reference"]) == ("printed", None)
    found = table(out / "spectrum.csv")
    x, y = found["wavenumber"], found["transmittance"]
    assert np.abs(lab_chart.band_errors(x, y)).max() < 2
    assert np.median(np.abs(y - lab_chart.transmittance(x))) < 0.002
    spectrum = ftirlab.read(out / "spectrum.csv")
    assert (spectrum.unit, spectrum.values.tolist()) == ("transmittance", y.tolist())
    assert len(cli("roll", "catalog", out, "-o", tmp_path / "archive")["spectra"]) == 1
    assert "--range" in cli_error("roll", "digitize", out, "--tick", "none")
    assert "COLUMN=NUMBER" in cli_error("roll", "digitize", out, "--tick", "4000")
