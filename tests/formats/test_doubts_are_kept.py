"""A doubted spectrum that is saved and read again is still doubted."""

import numpy as np
from support import cli, planck

import ftirlab

X = np.arange(700.0, 1400)
DOUBT = ftirlab.Notice("Two scans were left out, at 5 °C.", "scans-left-out", "transform")


def test_netcdf_keeps_the_warnings_with_their_codes(tmp_path):
    for data in (
        ftirlab.Spectrum(X, X, warnings=(DOUBT,)),
        ftirlab.Interferogram(np.sin(X), 1e-4, warnings=(DOUBT,)),
    ):
        ftirlab.write(tmp_path / "doubted.nc", data)
        (warning,) = ftirlab.read(tmp_path / "doubted.nc").warnings
        assert (warning, warning.code, warning.source) == (DOUBT, "scans-left-out", "transform")


def test_a_temperature_from_a_saved_radiance_has_the_doubts_of_its_calibration(tmp_path):
    def view(kelvin):
        return ftirlab.Spectrum(X, 3 * planck(X, kelvin) + 50)

    ftirlab.calibrate([(view(280), 280), (view(350), 350)]).save(tmp_path / "two.h5")
    ftirlab.write(tmp_path / "raw.nc", view(300))
    cli("radiance", tmp_path / "raw.nc", "-c", tmp_path / "two.h5", "-o", tmp_path / "wall.nc")
    notices = cli("temperature", tmp_path / "wall.nc")["notices"]
    assert [each["code"] for each in notices] == ["two-temperatures"]
