import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from etalons import airy
from support import cli

import ftirlab
from ftirlab.cli import ftirlab as root

X = np.arange(900, 920, 0.02)


def measured(path, day, amplitude=2e-3, phase=910.0):
    values = 1 + amplitude * np.cos(2 * np.pi * (X - phase) / 0.9)
    values += np.random.default_rng(day).normal(0, 3e-4, X.size)
    ftirlab.write(path, ftirlab.Spectrum(X, values, metadata={"time": f"2024-03-{day:02}T12:00"}))
    return path


def test_a_wandering_phase_is_followed_in_the_order_of_time_past_a_bad_file(tmp_path):
    days = [3, 1, 5, 2, 4]
    files = [measured(tmp_path / f"run{n}" / "s.t15asc", n, phase=910 + 0.3 * n) for n in days]
    files.insert(2, tmp_path / "broken.t15asc")
    files[2].write_text("not a spectrum")
    files.append(measured(tmp_path / "flat.t15asc", 6, amplitude=0))
    arguments = ["channeling", *files, "-o", tmp_path / "out", "--workers", 1, "--json"]
    outcome = CliRunner().invoke(root, list(map(str, arguments)))
    assert outcome.exit_code == 1
    document = json.loads(outcome.stdout)
    assert [each["file"] for each in document["results"]] == list(map(str, files))
    assert [each["status"] for each in document["results"]].count("done") == 6
    (fringe,) = document["fringes"]
    assert (fringe["seen_in"], fringe["changes"]) == (5, ["amplitude", "phase"])

    with (tmp_path / "out" / "series.csv").open(encoding="utf-8") as table:
        *seen, flat, broken = csv.DictReader(table)
    phases = [float(row["phase [cm-1]"]) for row in seen]
    assert np.diff(phases) == pytest.approx([0.3] * 4, abs=0.01)
    assert (flat["amplitude"], float(flat["upper limit"]) > 0) == ("", True)
    assert "broken.t15asc" in broken["error"]
    assert (tmp_path / "out" / "run3" / "s" / "corrected.t15asc").exists()
    assert "changing amplitude and phase" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_stable_fringe_in_two_processes(tmp_path):
    for day in (1, 2, 3):
        measured(tmp_path / f"{day}.t15asc", day)
    (fringe,) = cli("channeling", tmp_path / "*.t15asc", "--workers", 2)["fringes"]
    assert (fringe["seen_in"], fringe["changes"]) == (3, [])
    assert fringe["amplitude"]["value"] == pytest.approx(2e-3, rel=0.02)


@pytest.mark.parametrize(("noise", "changes"), [(3e-4, ["amplitude"]), (3e-2, [])])
def test_a_fringe_that_vanishes_is_not_stable_unless_noise_could_hide_it(tmp_path, noise, changes):
    files = [measured(tmp_path / f"{day}.t15asc", day) for day in (1, 2, 3)]
    files.append(tmp_path / "flat.t15asc")
    flat = np.random.default_rng(0).normal(1, noise, X.size)
    ftirlab.write(files[-1], ftirlab.Spectrum(X, flat))
    (fringe,) = cli("channeling", *files, "--workers", 1)["fringes"]
    assert (fringe["seen_in"], fringe["changes"]) == (3, changes)


def test_a_series_of_films_lists_their_thicknesses(tmp_path):
    x = np.arange(1000.0, 3000.0, 4.0)
    for thickness in (20, 30):
        ftirlab.write(tmp_path / f"{thickness}.csv", ftirlab.Spectrum(x, airy(x, thickness, 1.5)))
    out = tmp_path / "out"
    cli("channeling", tmp_path / "*.csv", "--refractive-index", 1.5, "--workers", 1, "-o", out)
    with (out / "series.csv").open(encoding="utf-8") as table:
        found = [float(row["thickness [um]"]) for row in csv.DictReader(table)]
    assert found == pytest.approx([20, 30], rel=1e-3)


def test_one_file_needs_no_heavy_library(tmp_path):
    script = (
        "import sys; from ftirlab.cli import ftirlab; "
        "ftirlab(['channeling', sys.argv[1]], standalone_mode=False); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, str(measured(tmp_path / "a.t15asc", 1))]
    loaded = subprocess.run(command, capture_output=True, check=True).stdout.split()
    assert b"ftirlab.jobs.channeling" in loaded
    heavy = b"matplotlib pandas scipy.signal scipy.stats scipy.interpolate scipy.ndimage"
    assert not {*heavy.split()} & {*loaded}
