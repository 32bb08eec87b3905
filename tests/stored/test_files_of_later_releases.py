"""Files that `version_1` lacks, each written by the release that its folder names. Never remake.

The one change to them is that paths were replaced by ones of a Windows computer.
"""

from pathlib import Path

import numpy as np
import pytest
from support import planck

import ftirlab
from ftirlab.display.saved_settings import changes_to_load
from ftirlab.experiment.guide_progress import Progress

STORED = Path(__file__).parent
NEWER = STORED / "of_0.2.0"


@pytest.mark.parametrize("release", ["more_of_0.1.0", "of_0.2.0"])
def test_a_run_is_replayed_with_the_calibration_that_it_has_attached(release):
    path = STORED / release / "run_with_attachments.h5"
    calibration = (STORED / "version_1" / "calibration.h5").read_bytes()
    with ftirlab.Run(path) as run:
        assert run.attachments() == {"D:/bench/morning.h5": calibration}
        assert [frame.label for frame in run] == ["wall"]
    wall = ftirlab.replay(path).results["temperature"]["wall"]["temperature"]
    assert wall["value"] == pytest.approx(290.663, abs=0.01)


def test_a_calibration_of_version_2_keeps_its_instrument_and_its_time():
    calibration = ftirlab.Calibration.load(NEWER / "calibration.h5")
    assert calibration.instrument == {"serial_number": "A-17"}
    assert calibration.to_json()["time"] == "2026-12-01T09:10:00+00:00"
    x = np.arange(700.0, 1400, 10)
    radiance = calibration.apply(ftirlab.Spectrum(x, 3 * planck(x, 300) + 50))
    assert radiance.values == pytest.approx(planck(x, 300), abs=0.03)


def test_a_saved_practical_keeps_what_was_typed_and_chosen():
    progress = Progress.load(NEWER / "group.practical")
    assert (progress.names, progress.group) == ("Group three", "3")
    assert progress.answers == {0: "It is colder than the room: 2 °C."}
    assert (progress.sources[0].name, progress.sources[0].typed) == ("cold.dpt", "2C")
    assert progress.own_guide().file.steps[0].title == "Blackbody 1"


def test_saved_settings():
    changes = changes_to_load(NEWER / "settings.toml", {})
    assert changes["gas"]["path_length"] == 0.26
    assert changes["temperature"]["range"] == [850, 1100]
