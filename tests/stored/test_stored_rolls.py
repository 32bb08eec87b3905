"""Roll projects that can be digitized again, each written by the release that its folder names."""

from pathlib import Path

import numpy as np
import pytest
from real_roll import rms, table

import ftirlab
from ftirlab.rolls.trace import Flag

STORED = Path(__file__).parent


def test_a_project_of_0_1_0_gives_its_spectrum_with_its_edits_in_place(tmp_path):
    folder = STORED / "more_of_0.1.0" / "roll"
    then, result = table(folder / "spectrum.csv"), ftirlab.digitize_roll(folder, tmp_path)
    now = result.columns()
    assert now["intensity"] == pytest.approx(then["intensity"], abs=0.005)
    assert np.flatnonzero(now["flag"] == Flag.EDITED).tolist() == list(range(700, 721))
    assert (now["flag"][300:306] == Flag.BRIDGED).all()
    assert rms(now["wavenumber"] - then["wavenumber"]) < 0.01  # the error that 0.1.0 stated
    assert ftirlab.RollProject.load(tmp_path) == ftirlab.RollProject.load(folder)
    assert (tmp_path / "roll.toml").read_text("utf-8").startswith("format = 1\n")


def test_a_project_of_0_2_0_keeps_its_ticks_its_levels_and_its_terms(tmp_path):
    result = ftirlab.digitize_roll(STORED / "of_0.2.0" / "roll", tmp_path)
    project, spectrum = result.project, result.spectrum()
    assert (project.credit, project.licence) == ("Université de Liège", "CC BY 4.0")
    assert (project.site.altitude, project.straighten, project.scale_changes) == (None, False, (5,))
    # A band that is drawn at 7 um, and one that is traced by hand at 3.6 um
    depths = np.interp([1e4 / 7, 1e4 / 3.6], spectrum.wavenumber, spectrum.values)
    assert (spectrum.unit, depths) == ("transmittance", pytest.approx([0.4, 0.75], abs=0.01))
    assert (tmp_path / "roll.toml").read_text("utf-8").startswith("format = 2\n")
