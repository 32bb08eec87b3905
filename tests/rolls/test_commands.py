import json
import shutil

import cv2
import numpy as np
import pytest
from real_roll import errors_of_the_scan, mirrored_tiles, real_scan, rms, table, window_shifts
from support import cli, cli_error, cli_events, invoke

import ftirlab
from ftirlab.rolls.axis import calibrate_axis
from ftirlab.rolls.export import export_spectrum, matched_reference
from ftirlab.rolls.overlay import write_png
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.references import built_in_reference, fallback_references
from ftirlab_simulators.paper_roll import PaperRoll

RANGE = ("--range", "2893:2920")


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """A small roll, and its picture."""
    truth = built_in_reference(2894, 2921).crop((2894, 2921))
    values = truth.values / truth.values.max()
    roll = PaperRoll(truth.wavenumber, values, per_pixel=0.009, height=1400, pen=5, red_notes=2)
    path = tmp_path_factory.mktemp("drawn") / "rouleau é.png"
    write_png(path, roll.read(0, roll.width))
    return roll, path


def error_from(roll, folder):
    found = table(folder / "spectrum.csv")
    x, y = found["wavenumber"], found["intensity"]
    inside = (x > roll.wavenumber[0]) & (x < roll.wavenumber[-1] - 0.2)
    return rms((y - np.interp(x, roll.wavenumber, roll.intensity))[inside])


def test_the_real_scan(data, tmp_path):
    record = ("--site", "jungfraujoch", "--start", "1951-04-15 07:30 UTC")
    result = cli("roll", "digitize", real_scan(), "--range", "2901:2926", "-o", tmp_path, *record)
    from_lines, from_modern = errors_of_the_scan(tmp_path)
    assert (from_lines < 0.05, from_modern < 0.04) == (True, True)
    found = table(tmp_path / "spectrum.csv")
    assert found.dtype.names == (
        "wavenumber",
        "intensity",
        "uncertainty",
        "flag",
        "wavenumber_uncertainty",
    )
    assert found["intensity"].max() == 1
    assert abs(np.median(found["intensity"][-300:])) < 0.003
    assert not result["axis"]["backward"]
    header = ftirlab.read(tmp_path / "spectrum.sfit4.txt").metadata
    assert header["zenith_angle"] == pytest.approx(result["zenith_angle"], abs=1e-3)


def test_the_real_scan_mirrored_tilted_and_cut(data, tmp_path):
    tiles = mirrored_tiles(tmp_path)
    result = cli("roll", "digitize", *tiles, "--range", "2885:2928", "-o", tmp_path / "out")
    from_lines, from_modern = errors_of_the_scan(tmp_path / "out")
    assert (from_lines < 0.05, from_modern < 0.04, result["axis"]["backward"]) == (True,) * 3


def test_a_project_runs_again_to_the_same_result_and_keeps_its_edits(drawn, tmp_path):
    roll, image = drawn
    cli("roll", "digitize", image, *RANGE, "-o", tmp_path)
    assert error_from(roll, tmp_path) < 0.01
    first = (tmp_path / "spectrum.csv").read_bytes()
    cli("roll", "digitize", tmp_path)
    assert (tmp_path / "spectrum.csv").read_bytes() == first

    edited = RollProject.load(tmp_path).changed(corrections=[(100, 300, 109, 300)], axis="cubic")
    edited.save(tmp_path)
    result = cli("roll", "digitize", image, "-o", tmp_path)
    assert (result["trace"]["points"]["edited"], result["axis"]["model"]) == (10, "flexible")
    other = shutil.copy(image, tmp_path.parent / "other.png")
    assert "another roll" in cli_error("roll", "digitize", other, *RANGE, "-o", tmp_path)

    RollProject.load(tmp_path).changed(edited_on=(10, 10)).save(tmp_path)
    result = cli("roll", "digitize", tmp_path)
    assert result["trace"]["points"]["edited"] == 0
    assert any("edits are not applied" in text for text in result["warnings"])
    assert RollProject.load(tmp_path).corrections


def test_two_pairs_replace_the_range(drawn, tmp_path):
    roll, image = drawn
    pairs = [f"--pair={at}={roll.wavenumber_at(np.array([at]))[0]:.1f}" for at in (500.0, 2500.0)]
    assert cli("roll", "digitize", image, *pairs, "-o", tmp_path)["matched_reference"]
    assert error_from(roll, tmp_path) < 0.01
    assert len(RollProject.load(tmp_path).pairs) == 2


def test_a_wrong_range_leaves_nothing_that_looks_calibrated(drawn, tmp_path):
    RollProject(tiles=[drawn[1]], zero_row=5, edited_on=(10, 10)).save(tmp_path)  # a warning
    message = cli_error("roll", "digitize", tmp_path, "--range", "2700:2727")
    assert "range" in message
    assert not (tmp_path / "spectrum.csv").exists()
    assert "wavenumber" not in table(tmp_path / "trace.csv").dtype.names
    housekeeping = json.loads((tmp_path / "housekeeping.json").read_text())
    assert (housekeeping["calibrated"], housekeeping["range"]) == (False, None)
    assert housekeeping["warnings"]
    assert all(f"Warning: {text}" in message for text in housekeeping["warnings"])


def test_a_wrong_range_leaves_earlier_results_alone(drawn, tmp_path):
    cli("roll", "digitize", drawn[1], *RANGE, "-o", tmp_path)
    good = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "unmatched" in cli_error("roll", "digitize", tmp_path, "--range", "2700:2727")
    assert {path: path.read_bytes() for path in good} == good
    assert "wavenumber" not in table(tmp_path / "unmatched/trace.csv").dtype.names
    cli("roll", "digitize", tmp_path)
    assert not list(tmp_path.glob("unmatched/*"))


def test_projects_are_digitized_in_a_batch_unless_up_to_date(drawn, tmp_path):
    def statuses(*options):
        result = invoke("roll", "digitize", tmp_path / "roll-*", "--json", *options)
        assert result.exit_code == 1
        return [job["status"] for job in json.loads(result.stdout)["jobs"]]

    single = cli("roll", "digitize", drawn[1], *RANGE, "-o", tmp_path / "roll-1")
    assert single["matched_reference"] == "the built-in reference"
    project = RollProject.load(tmp_path / "roll-1")
    project.save(tmp_path / "roll-2")
    project.changed(tiles=[tmp_path / "lost.png"]).save(tmp_path / "roll-3")
    assert statuses("--workers", 2) == ["skipped", "done", "failed"]
    assert len({path.read_bytes() for path in tmp_path.glob("roll-[12]/spectrum.csv")}) == 1
    project.changed(axis="cubic").save(tmp_path / "roll-1")
    assert statuses("--workers", 1) == ["done", "skipped", "failed"]
    both = ("roll", "digitize", tmp_path / "roll-1", tmp_path / "roll-2" / "roll.toml")
    assert cli(*both)["skipped"] == 2
    assert "in place" in cli_error(*both, "-o", tmp_path / "out")
    assert "each roll has its own" in cli_error(*both, "--start", "1951-04-15 07:30 UTC")


def test_spectra_are_recalibrated_in_a_batch(tmp_path, monkeypatch):
    truth = built_in_reference(2894, 2921).crop((2894, 2921))
    for name, shift in (("a", 0.3), ("b", -0.5)):
        np.savetxt(tmp_path / f"{name}.dat", np.c_[truth.wavenumber + shift, truth.values])
    batch = ("roll", "recalibrate", tmp_path / "*.dat", "-o", tmp_path / "out", "--workers", 1)
    with monkeypatch.context() as patch:  # no fallback is built, since the first reference matches
        patch.delattr("ftirlab.rolls.references.depth_lower_down")
        moved = [job["median_correction"] for job in cli(*batch)["jobs"]]
    assert moved == pytest.approx([0.3, 0.5], abs=0.01)
    assert (tmp_path / "out" / "b" / "spectrum.csv").exists()
    assert cli(*batch)["skipped"] == 2
    assert cli(*batch, "--axis", "linear")["done"] == 2


def test_the_housekeeping_names_no_folder(tmp_path):
    flat = tmp_path / "flat.dat"
    project = RollProject(reference=flat)
    warnings = export_spectrum(None, project, tmp_path, {}, [f"{flat} is flat."])["warnings"]
    assert warnings == ["flat.dat is flat."]


def test_a_result_that_is_open_elsewhere_is_named(tmp_path, monkeypatch):
    def as_windows_does(path, target):
        raise PermissionError(13, "The process cannot access the file")

    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.replace", as_windows_does)
        with pytest.raises(ftirlab.StorageError, match=r"spectrum\.csv.*another program"):
            export_spectrum({"wavenumber": [1], "intensity": [1]}, RollProject(), tmp_path, {}, [])


def test_the_axis_names_the_fallback_that_matched():
    ground, *_ = fallbacks = fallback_references(None, 2894, 2921)
    trace, elsewhere = ground.crop((2894, 2921)), built_in_reference(1000, 1030)
    axis = calibrate_axis(
        trace.wavenumber, trace.values, trace.band, elsewhere, fallbacks=fallbacks
    )
    assert matched_reference(axis) == "the built-in reference (ground)"


def test_a_roll_laid_upside_down(drawn, tmp_path):
    roll, _ = drawn
    write_png(tmp_path / "turned.png", roll.read(0, roll.width)[::-1, ::-1].copy())
    cli("roll", "digitize", tmp_path / "turned.png", *RANGE, "-o", tmp_path / "out")
    assert RollProject.load(tmp_path / "out").upside_down
    assert error_from(roll, tmp_path / "out") < 0.01


def test_mistakes_name_their_cause(drawn, tmp_path):
    cv2.imwrite(str(tmp_path / "blank.png"), np.full((900, 2000, 3), 240, np.uint8))
    out = ("-o", tmp_path / "out")
    assert "blank" in cli_error("roll", "digitize", tmp_path / "blank.png", *RANGE, *out)
    assert "no such file" in cli_error("roll", "digitize", tmp_path / "absent.png", *RANGE, *out)
    assert "--range" in cli_error("roll", "digitize", drawn[1], *out)
    assert "-o" in cli_error("roll", "digitize", drawn[1], *RANGE)


def test_scanning_is_resumed_and_a_bad_tile_is_kept_aside(drawn, tmp_path, monkeypatch):
    roll, _ = drawn
    (inbox := tmp_path / "inbox").mkdir()
    blank = np.full((1400, 2000, 3), 240, np.uint8)
    waiting = [roll.tile(0, 2000, 500), blank, roll.tile(1, 2000, 500)]
    answers = iter(["", "q", "", "", "q"])

    def operator(*_, **__):
        if not (answer := next(answers)):
            write_png(inbox / f"scan{len(waiting)}.png", waiting.pop(0))
        return answer

    monkeypatch.setattr("click.prompt", operator)
    scan = ("roll", "scan", "--scanner", inbox, "-o", tmp_path / "roll")
    assert invoke(*scan, *RANGE).exit_code == 0
    assert "blank" in invoke(*scan, input="n\n").stderr
    project = RollProject.load(tmp_path / "roll")
    assert [tile.name for tile in project.tiles] == ["001.png", "003.png"]
    assert project.tiles[1].read_bytes() == (inbox / "scan1.png").read_bytes()
    assert (tmp_path / "roll" / "tiles" / "002.png").exists()
    cli("roll", "digitize", tmp_path / "roll")
    assert error_from(roll, tmp_path / "roll") < 0.01


def test_scanning_unattended(tmp_path):
    events = cli_events("roll", "scan", "--scanner", "sim", "--tiles", 2, "-o", tmp_path)
    assert [event["event"] for event in events] == ["tile", "tile", "finished"]
    assert 0.05 < events[1]["overlap"] < 0.6
    assert RollProject.load(tmp_path).range == (2885, 2928)


def test_recalibrating_a_draft(data, tmp_path):
    drafts = data / "scans" / "jungfraujoch_1951_spectra"
    draft = drafts / "jfj_12101951145500_calibrated.dat"
    result = cli("roll", "recalibrate", draft, "-o", tmp_path)
    assert result["start"] == "1951-10-12T14:55:00+00:00"
    found, before = table(tmp_path / "spectrum.csv"), ftirlab.read(draft)
    assert found["intensity"].tolist() == before.values.tolist()
    with np.load(drafts / "simulated.npz") as stored:
        reference = stored["simulated_wn"], stored["simulated_in"]
    shifts = window_shifts(found["wavenumber"], found["intensity"], reference, 6, 0.85)
    assert np.median(np.abs(shifts)) < 0.04
    again = ("roll", "recalibrate", tmp_path / "spectrum.csv", "-o", tmp_path)
    assert "also an input" in cli_error(*again)


def test_the_round_trip_of_a_real_spectrum(data, tmp_path):
    bremen = data / "solar" / "bremen_20100418_800-1200.t15asc.gz"
    options = ("--range", "1120:1150", "--pen", 9, "--reference", bremen, "-o", tmp_path)
    result = cli("roll", "validate", bremen, *options)
    ours, papers = result["results"]
    assert ours["wavenumber_error"] < 0.01
    assert ours["intensity_error"] < min(0.003, papers["intensity_error"] / 10)
    assert "flatters" in result["warnings"][0]
    assert (tmp_path / "test-sheet.pdf").read_bytes().startswith(b"%PDF")
