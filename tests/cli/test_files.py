import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import GRID, blackbody_views, cli, cli_error, invoke, planck, raw, save

from ftirlab import Spectrum
from ftirlab.cli import ftirlab


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for view, kelvin in blackbody_views((280, 315, 350), noise=0.01):
        save(tmp_path / f"bb{kelvin}.dpt", view)
    save(tmp_path / "wall é.dpt", raw(planck(GRID, 296), noise=0.01, seed=9))
    cli("calibrate", "bb280.dpt=280K", "bb315.dpt=41.85C", "bb350.dpt=350K", "-o", "cal.h5")
    return tmp_path


def test_calibrate_radiance_temperature(files):
    cli("radiance", "wall é.dpt", "-c", "cal.h5", "-o", "wall.csv")
    table = np.loadtxt("wall.csv", delimiter=",", skiprows=1)
    assert np.interp(1000, *table.T[:2]) == pytest.approx(planck(1000, 296), rel=1e-3)
    direct, by_file = (
        cli("temperature", *arguments)["results"][0]["temperature"]
        for arguments in (["wall é.dpt", "-c", "cal.h5"], ["wall.csv", "--range", "900:1100"])
    )
    for kelvin in (direct, by_file):
        assert (kelvin["value"], kelvin["unit"]) == (pytest.approx(296, abs=0.01), "K")
        assert 0.07 < kelvin["uncertainty"] < 0.12


def test_wildcards_are_expanded(files):
    results = cli("temperature", "bb*.dpt", "-c", "cal.h5")["results"]
    assert [each["file"] for each in results] == ["bb280.dpt", "bb315.dpt", "bb350.dpt"]


def test_files_that_cannot_be_fitted_cost_the_others_nothing(tmp_path):
    good = save(tmp_path / "good.csv", Spectrum(GRID, planck(GRID, 280)))
    dark = save(tmp_path / "dark.csv", Spectrum(GRID, -planck(GRID, 280)))
    result = invoke("temperature", dark, tmp_path / "gone.csv", good, "--json")
    document = json.loads(result.stdout)
    assert [each["temperature"]["value"] for each in document["results"]] == [pytest.approx(280)]
    assert [each["file"] for each in document["failures"]] == [
        str(dark),
        str(tmp_path / "gone.csv"),
    ]
    assert (result.exit_code, "dark.csv" in result.stderr) == (1, True)


def test_info_and_plain_output(files):
    assert cli("info", "cal.h5")["kind"] == "calibration"
    assert cli("info", "bb280.dpt")["points"] == GRID.size
    assert "least-squares" in invoke("info", "cal.h5").stdout
    assert "296.00" in invoke("temperature", "wall é.dpt", "-c", "cal.h5").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "calibrate bb280.dpt=7 bb350.dpt=77 -o new.h5",
            "bb280.dpt: The temperature 7 has no unit",
        ),
        ("calibrate bb280.dpt=7K bb350.dpt=77K -o new.h5", "write 7C"),
        ("calibrate bb280.dpt=77C bb350.dpt=7C -o new.h5", "swapped"),
        ("calibrate bb280.dpt=7C bb350.dpt=7C -o new.h5", "same temperature"),
        ("calibrate bb280.dpt bb350.dpt -o new.h5", "bb280.dpt=40C"),
        ("calibrate bb280.dpt=7C gone.dpt=77C -o new.h5", "gone.dpt: no such file"),
        ("calibrate bb280.dpt=7C bb350.dpt=77C -o bb350.dpt", "also an input"),
        ("calibrate bb280.dpt=7C bb350.dpt=77C -o bb315.dpt", "holds a measurement"),
        ("radiance bb280.dpt -c bb350.dpt -o new.csv", "not a calibration"),
        ("radiance cal.h5 -c cal.h5 -o new.csv", "not a spectrum"),
        ("temperature bb280.dpt", "give a calibration"),
        ("temperature none*.dpt", "No file matches"),
        ("temperature bb280.dpt -c cal.h5 --range 800", "800:1200"),
        ("gas --pair bb280.dpt bb350.dpt --path-length 1", "give a calibration"),
        ("gas --pair bb280.dpt bb350.dpt -c cal.h5 --path-length 0", "path_length"),
        ("convert bb280.dpt -o new.xlsx", ".csv"),
        ("replay cal.h5", "not a run"),
        ("info .", "folder"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(files, arguments, message):
    before = {path: path.read_bytes() for path in files.iterdir()}
    assert message in cli_error(*arguments.split())
    assert {path: path.read_bytes() for path in files.iterdir()} == before


def test_warnings_go_to_the_document_and_to_standard_error(tmp_path):
    path = save(
        tmp_path / "sky.csv", Spectrum(GRID, planck(GRID, 280) * (1 + 0.2 * np.sin(GRID / 30)))
    )
    result = invoke("temperature", path, "--json")
    (warning,) = json.loads(result.stdout)["warnings"]
    assert "not a blackbody" in warning
    assert warning in result.stderr


def test_every_command_has_help_and_json():
    for name in ftirlab.list_commands(None):
        assert "--json" in invoke(name, "--help").stdout
        assert name in invoke("--help").stdout


def test_help_and_import_load_nothing_heavy():
    script = (
        "import sys, ftirlab, ftirlab.cli\n"
        "ftirlab.cli.ftirlab(['--help'], standalone_mode=False)\n"
        "sys.exit(' '.join({'numpy', 'h5py', 'pydantic', 'PyQt6'} & set(sys.modules)) or 0)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""
    )


def test_the_real_practical(lab, tmp_path):
    results = cli("analyze", "lab-report", "--folder", lab, "-o", tmp_path)["results"]
    surfaces = results["temperature"]
    found = [surfaces[name]["temperature"]["value"] for name in ("wall", "stomach")]
    assert found == pytest.approx([293.15, 303.69], abs=0.06)
    assert [fit["is_blackbody"] for fit in surfaces.values()] == [True, True, False]
    stomach, sky = (sample["column"]["value"] for sample in results["gas"]["samples"].values())
    assert stomach == pytest.approx(sky, rel=0.1)
    assert list(results["gas"]["methods"]) == ["fit", "pointwise", "ratio", "ridge"]
    assert json.loads((tmp_path / "results.json").read_text())["results"] == results
    assert "method: ridge" in (tmp_path / "results.csv").read_text()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(re.findall('src="data:image/png', page)) == page.count("src=") == 11
    assert "They differ because" in page


@pytest.mark.parametrize(
    "names",
    [
        ("STOMACH_EMPTYBUCKET", "STOMACH"),
        ("STOMACH", "STOMACH_EMPTYBUCKET"),
        ("WALL_SURFACE", "STOMACH_EMPTYBUCKET"),
    ],
)
def test_real_scenes_without_ammonia_show_none(lab, lab_calibration, names):
    files = [lab / f"G4_{name}.0.dpt" for name in names]
    result = cli("gas", "--pair", *files, "-c", lab_calibration, "--path-length", 0.26)
    column, blind = result["column"], "poor thermal contrast" in " ".join(result["warnings"])
    assert abs(column["value"]) < 2 * column["uncertainty"]
    assert blind == (names[0] == "WALL_SURFACE")
    assert blind or column["uncertainty"] < 10


def test_a_real_pair_the_wrong_way_round_is_refused(lab, lab_calibration):
    files = lab / "G4_SKY.0.dpt", lab / "G4_SKY_AMMONIA.0.dpt"
    assert "swapped" in cli_error(
        "gas", "--pair", *files, "-c", lab_calibration, "--path-length", 0.26
    )


def test_labels_stay_text_in_the_report(files):
    shutil.copy("wall é.dpt", "w.dpt")
    (files / "p.toml").write_text(
        "blackbodies = [{ file = 'bb280.dpt', temperature = '280K' },"
        " { file = 'bb350.dpt', temperature = '350K' }]\n"
        "surfaces = { '=1+1 <script>$x^$' = 'w.dpt' }\n"
    )
    cli("analyze", "p.toml", "-o", "out")
    assert "<script>" not in (files / "out/report.html").read_text(encoding="utf-8")
    assert ",'=1+1" in (files / "out/results.csv").read_text()


def test_a_length_may_have_its_unit_and_a_command_a_typo(lab, lab_calibration):
    pair = ["--pair", lab / "G4_STOMACH_AMMONIA.0.dpt", lab / "G4_STOMACH_EMPTYBUCKET.0.dpt"]
    options = ["-c", lab_calibration, "--method", "pointwise", "--reference", "NH3"]
    result = cli("gas", *pair, *options, "--path-length", "26 cm")
    assert result["column"]["value"] == pytest.approx(0.26 * result["mole_fraction"]["value"])
    assert "Write 26cm" in cli("gas", *pair, *options, "--path-length", 26)["warnings"][0]
    assert "Did you mean 'analyze'" in cli_error("analyse")


def test_a_wall_at_room_temperature_has_no_emissivity_to_fit(lab, lab_calibration):
    command = ["temperature", lab / "G4_WALL_SURFACE.0.dpt", "-c", lab_calibration]
    assert "too like its surroundings" in cli_error(*command, "--emissivity", "fit")
