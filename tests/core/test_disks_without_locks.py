import errno
from pathlib import Path

import h5py
import pytest
from support import GRID, blackbody_views

from ftirlab import Calibration, Frame, Run, Spectrum, calibrate
from ftirlab.runs import Recorder


@pytest.fixture(params=[errno.ENOLCK, errno.ENOTSUP])
def no_locks(request, monkeypatch):
    """As HDF5 behaves there: it makes the file, and then fails to lock it."""
    original = h5py.File.__init__

    def initialize(self, name, mode="r", *arguments, **options):
        if isinstance(name, str | Path) and options.get("locking") is not False:
            if mode != "r":
                Path(name).touch()
            raise OSError(request.param, "Unable to open file (unable to lock file)")
        original(self, name, mode, *arguments, **options)

    monkeypatch.setattr(h5py.File, "__init__", initialize)


def test_runs_and_calibrations_are_written_and_read(tmp_path, no_locks):
    with Recorder(tmp_path / "run.h5", {}) as recorder:
        recorder.add(Frame(Spectrum(GRID, GRID), "ramp"))
    with Run(tmp_path / "run.h5") as run:
        assert [frame.label for frame in run] == ["ramp"]
    calibrate(blackbody_views((280, 350))).save(tmp_path / "cal.h5")
    assert len(Calibration.load(tmp_path / "cal.h5").blackbodies) == 2
