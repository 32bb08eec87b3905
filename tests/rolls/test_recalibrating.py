import drafts
import numpy as np
import pytest
from real_roll import table
from support import cli, cli_error

from ftirlab import RollProject
from ftirlab.rolls.axis import NoMatchError
from ftirlab.rolls.calibration import Matcher
from ftirlab.rolls.references import built_in_reference
from ftirlab.rolls.trace import Flag

AXIS = np.arange(2400, 2440, 0.04)
CENTRES = np.random.default_rng(5).uniform(2385, 2455, 70)


def codes(result):
    return [notice["code"] for notice in result["notices"]]


@pytest.fixture
def unknown_lines(tmp_path):
    """A spectrum that lies 0.6 cm-1 too high, of lines that no built-in reference has."""
    depth = 0.3 * np.exp(-(((AXIS[:, None] - CENTRES) / 0.15) ** 2)).sum(axis=1)
    np.savetxt(tmp_path / "old.dat", np.c_[AXIS + 0.6, np.exp(-depth)])
    return ("roll", "recalibrate", tmp_path / "old.dat", "-o", tmp_path / "out")


def error_and_sigma(tmp_path):
    found = table(tmp_path / "out" / "spectrum.csv")
    return np.abs(found["wavenumber"] - AXIS), found["wavenumber_uncertainty"]


def test_pairs_rescue_a_spectrum_that_matches_nothing(unknown_lines, tmp_path):
    assert "pick" in cli_error(*unknown_lines)
    result = cli(*unknown_lines, "--pair", "2405.6=2405", "--pair", "2425.6=2425")
    assert "axis-from-pairs" in codes(result)
    error, sigma = error_and_sigma(tmp_path)
    assert error.max() < 1e-3
    assert sigma[-1] > sigma[375] > 2 * sigma[125]


def test_pairs_need_no_reference_that_covers_them(unknown_lines, tmp_path):
    result = cli(*unknown_lines, "--pair", "2405.6=6405", "--pair", "2425.6=6425")
    assert result["range"][0] == pytest.approx(6400)
    assert {"off-the-range", "axis-from-pairs"} <= set(codes(result))


def test_a_solar_list_is_added_with_one_option(unknown_lines, tmp_path):
    records = [f"{at:12.6f}{3:11.3E}{0.04:11.3E}{0:11.3E}{0:11.3E}{0:11.3E} Fe" for at in CENTRES]
    (tmp_path / "solar.dat").write_text("\n".join(["made up", "$", *records, ""]))
    result = cli(*unknown_lines, "--lines", tmp_path / "solar.dat")
    assert result["matched_reference"].endswith("with added lines")
    assert result["added_lines"] == ["solar.dat"]
    error, sigma = error_and_sigma(tmp_path)
    assert np.median(error) < 0.02
    assert (error < 3 * sigma).all()
    assert "give it as the reference" in cli_error(*unknown_lines, "--lines", tmp_path / "old.dat")


def test_a_fetched_gas_is_added_by_its_name(unknown_lines, tmp_path, monkeypatch):
    monkeypatch.setenv("FTIRLAB_CACHE", str(tmp_path))
    assert "reference fetch" in cli_error(*unknown_lines, "--lines", "HCl")
    record = "151{:12.6f} 1.000E-19 1.000E+00.05000.200  100.00000.500.000000"
    (tmp_path / "references").mkdir()
    (tmp_path / "references" / "hcl_2385-2455.par").write_text(
        "".join(record.format(at).ljust(160) + "\n" for at in np.sort(CENTRES))
    )
    assert cli(*unknown_lines, "--lines", "HCl")["matched_reference"].endswith("added lines")
    assert np.median(error_and_sigma(tmp_path)[0]) < 0.02


def test_points_that_the_reference_chose_are_no_evidence(tmp_path):
    truth = built_in_reference(2894, 2934).crop((2894, 2934))
    flag = np.where(truth.wavenumber > 2922, Flag.GUIDED, Flag.SEEN)
    rows = np.c_[truth.wavenumber, truth.values, 0.01 + 0 * flag, flag, 0.5 + 0 * flag]
    header = "wavenumber,intensity,uncertainty,flag,wavenumber_uncertainty"
    np.savetxt(tmp_path / "own.csv", rows, delimiter=",", header=header, comments="")
    result = cli("roll", "recalibrate", tmp_path / "own.csv", "-o", tmp_path / "out")
    assert max(line["wavenumber"] for line in result["axis"]["lines"]) < 2922
    found = table(tmp_path / "out" / "spectrum.csv")
    assert (",".join(found.dtype.names), found["flag"].tolist()) == (header, flag.tolist())


@pytest.mark.parametrize(
    ("stamp", "line"), [("30081951161300", 2136.17), ("12031951102600", 2978.83)]
)
def test_a_line_near_the_end_of_a_draft(data, tmp_path, stamp, line):
    cli("roll", "recalibrate", drafts.draft_file(stamp), "-o", tmp_path)
    found = table(tmp_path / "spectrum.csv")
    near = found[np.abs(found["wavenumber"] - line) < 0.45]
    depth = np.clip(np.median(near["intensity"]) - near["intensity"], 0, None)
    missed = abs(np.average(near["wavenumber"], weights=depth) - line)
    assert missed < 2 * np.median(near["wavenumber_uncertainty"]) < 0.15
    columns = (found[name] for name in ("wavenumber", "intensity", "wavenumber_uncertainty"))
    shift, sigma, _ = drafts.windows(*columns, 3, 0.8).T
    assert (np.abs(shift) < 3 * sigma).all()
    assert np.median(sigma) < 0.08


def test_a_few_water_lines_do_not_match_their_mirror_image(data):
    old, intensity = drafts.read_draft(drafts.draft_file("03071951062600"))
    assert Matcher(RollProject(range=(836, 856))).axis(old, intensity).correlation > 0.9
    with pytest.raises(NoMatchError):
        Matcher(RollProject(range=(791.1, 810.3))).axis(old, intensity)
