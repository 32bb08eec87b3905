"""Labels that a spreadsheet would run, and file names that are not UTF-8."""

import csv
import json
import os
import sys

import numpy as np
import pytest
import tomli_w
from support import blackbody_views, cli, cli_events, invoke, planck, raw, save

import ftirlab
from ftirlab.core.plots import Curve, Plot
from ftirlab.formats.text.writer import write_plot_csv

LABELS = ["a\r=2+2", "b;=1+1", "c\n@SUM(1)", "d\t+1", ' ="e"', 'f;"-1', "g\u2028=1"]
GRID = np.arange(500.0, 2500.0, 0.5)


def formulas_in(path):
    """As a spreadsheet sees the file, whichever mark it splits at."""
    lines = path.read_bytes().decode("utf-8-sig").splitlines()
    cells = [cell for mark in ",;\t" for row in csv.reader(lines, delimiter=mark) for cell in row]
    starts = [cell.strip() for cell in cells if cell.strip().startswith(("=", "+", "@", "-"))]
    return [cell for cell in starts if not cell.startswith(("-0.", "-1.", "-2."))]


def test_labels_stay_text_in_results_and_plots(tmp_path):
    x = GRID[600:1400]
    ftirlab.write(tmp_path / "a.nc", ftirlab.Spectrum(x, planck(x, 300), ftirlab.RADIANCE))
    (tmp_path / "p.toml").write_text(tomli_w.dumps({"surfaces": dict.fromkeys(LABELS, "a.nc")}))
    cli("analyze", tmp_path / "p.toml", "-o", tmp_path / "out")
    curves = tuple(Curve(label, x, x) for label in LABELS)
    write_plot_csv(
        tmp_path / "out/plot.csv", Plot(title="", x_label="x", y_label="y", curves=curves)
    )
    assert (tmp_path / "out/results.csv").read_text("utf-8-sig").count("=2+2") >= 1
    for path in (tmp_path / "out").rglob("*.csv"):
        assert formulas_in(path) == [], path


@pytest.mark.parametrize(
    ("stem", "shown"),
    # Only Linux allows such a name.
    [(b"caf\xe9;=1+1\r=2+2", "caf\u00e9,=1+1 =2+2")]
    if sys.platform == "linux"
    else [(b"b;=1+1", "b,=1+1")],
)
def test_an_odd_file_name_goes_through_a_run_and_its_reports(tmp_path, stem, shown):
    name = os.fsdecode(stem)
    (folder := tmp_path / name.replace("\r", "")).mkdir()
    ftirlab.calibrate(blackbody_views((280, 350))).save(calibration := folder / f"{folder.name}.h5")
    wall = save(folder / f"{name}.dpt", raw(planck(GRID, 300), noise=0.02))
    save(folder / "second.dpt", raw(planck(GRID, 301), noise=0.02))
    run = folder / f"{name}-run.h5"
    events = cli_events(
        "watch", folder, "--pattern", "*.dpt", "--existing", "--count", 2,
        "-c", calibration, "-o", run, "--report", folder / "live",
    )  # fmt: skip
    assert invoke("temperature", wall, "-c", calibration).exit_code == 0
    calibration.unlink()
    replayed = cli("replay", run)
    assert replayed["results"] == events[-1]["results"]
    stored = json.loads((folder / "live/results.json").read_bytes())
    assert "\\ud" not in json.dumps([events, replayed, stored])
    assert shown in (folder / "live/trends.csv").read_text("utf-8-sig")
    assert formulas_in(folder / "live/trends.csv") == []
