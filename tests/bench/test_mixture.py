"""The shipped procedure for a cell in transmission, on its simulated bench."""

import numpy as np
import pytest
from support import ROOT, cli_events

import ftirlab
from ftirlab_simulators.world.transmission import VAPOURS, vapour_absorbance

MIXTURE = {"NH3": 300.0, "Vapour A": 40.0, "Vapour B": 0.0}


def test_three_gases_live_and_again_in_a_replay(tmp_path):
    text = (ROOT / "configs/benches/simulated-cell.toml").read_text()
    filling = ", ".join(f"'{name}' = {column}" for name, column in MIXTURE.items())
    text = text.replace("source = true", f"source = true\nmixture = {{ {filling} }}")
    text = text.replace("speed = 30", "speed = inf").replace("resolution = 1.0", "resolution = 4.0")
    text = text.replace("../references", (ROOT / "configs/references").as_posix())
    (tmp_path / "bench.toml").write_text(text)
    run, live = tmp_path / "run.h5", tmp_path / "live"
    last = cli_events(
        "run", "transmission", "--bench", tmp_path / "bench.toml", "-o", run, "--report", live
    )[-1]
    gases = last["results"]["gas"]["gases"]
    for name, truth in MIXTURE.items():
        column = gases[name]["column"]
        assert abs(column["value"] - truth) < 3 * column["uncertainty"] < 0.1 * truth + 3
    assert gases["Vapour B"]["verdict"] == "not detected"
    assert "calibration" not in last["results"]
    assert "Vapour A" in (live / "trends.csv").read_text(encoding="utf-8")
    assert ftirlab.read(next(live.glob("absorbance/*"))).unit == "absorbance"
    again = ftirlab.replay(run).results["gas"]["samples"]["mixture"]
    assert again["gases"] == last["results"]["gas"]["samples"]["mixture"]["gases"]


@pytest.mark.parametrize("name", VAPOURS)
def test_the_shipped_references_are_those_of_the_simulated_vapours(name):
    reference = ftirlab.read(ROOT / f"configs/references/{name.lower().replace(' ', '-')}.jdx")
    assert reference.values == pytest.approx(
        vapour_absorbance(name, reference.wavenumber), abs=1e-8
    )
    assert np.max(reference.values) > 1e-4
