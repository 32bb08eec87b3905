import gzip
from dataclasses import replace

import damage
import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from support import cli, cli_error, interferogram, planck

import ftirlab
from ftirlab.formats import MeasurementFile


@pytest.fixture
def aeri(data):
    return data / "emission" / "sgpaerich1C1.b1.20190501.000342.nc"


def test_real_aeri_records(aeri):
    file = MeasurementFile(aeri)
    last = file.read(68)
    assert (len(file.blocks), len(last), last.unit) == (68, 2655, ftirlab.RADIANCE)
    assert last.band == pytest.approx((520.2368, 1799.8555), abs=1e-4)
    for band, kelvin in (((675, 680), 287.52), ((985, 990), 285.56)):
        part = last.crop(band)
        found = ftirlab.brightness_temperature(part.wavenumber, part.values).mean()
        assert found == pytest.approx(kelvin, abs=0.006)
    assert not last.warnings
    assert "not the sky" in file.read(7).warnings[0]
    default = file.read()
    assert default.metadata["time"] == "2019-05-01T00:05:48"
    assert "'8' was used" in default.warnings[0]


def test_the_cleaner_trains_on_the_sky_records(aeri, tmp_path):
    assert cli("clean", "train", aeri, "-o", tmp_path / "m.h5", "--components", 3)["spectra"] == 61


def older_aeri(path, form):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("time", None)
        file.createDimension("wnum", 3)
        file.createVariable("wnum", "f4", ("wnum",))[:] = [900, 901, 902]
        file.createVariable("time_offset", "f8", ("time",))[:] = [10, 70]
        file["time_offset"].units = "seconds since 2004-03-02 00:00:00 0:00"
        values = file.createVariable("mean_rad", "i2", ("time", "wnum"))
        values[:] = [[1, 2, 3], [4, -9999, 6]]
        values.setncatts({"units": "W/(m^2 sr cm^-1)", "missing_value": -9999, "scale_factor": 0.5})
    return path


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_files_of_the_netcdf_library(tmp_path, form, pack):
    path = tmp_path / "sky.dat"
    path.write_bytes(pack(older_aeri(tmp_path / "a.cdf", form).read_bytes()))
    second = ftirlab.read(path, 2)
    assert second.values == pytest.approx([2000, np.nan, 3000], nan_ok=True)
    assert second.metadata["time"] == "2004-03-02T00:01:10"


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_damage(tmp_path, form):
    content = older_aeri(tmp_path / "a.cdf", form).read_bytes()
    damage.check_truncation(content, tmp_path)
    assert len(damage.check_mutation(content, tmp_path)) < 60


def test_a_written_spectrum_opens_elsewhere_and_comes_back_whole(tmp_path):
    x = np.arange(800.0, 820)
    values = np.where(x == 805, np.nan, planck(x, 300))
    more = {"noise": x * 0 + 0.1, "calibration_errors": np.ones((3, 20)), "history": ("a", "b")}
    spectrum = ftirlab.Spectrum(
        x, values, ftirlab.RADIANCE, metadata={"title": "Caf\u00e9"}, **more
    )
    ftirlab.write(path := tmp_path / "\u00e9t\u00e9 1.nc", spectrum)
    theirs = xarray.load_dataset(path, engine="netcdf4")
    assert np.array_equal(theirs.radiance.sel(wavenumber=x), values, equal_nan=True)
    assert (theirs.radiance.units, theirs.title) == (ftirlab.RADIANCE, "Caf\u00e9")
    ours = ftirlab.read(path)
    for name in ("wavenumber", "values", "noise", "calibration_errors"):
        assert np.array_equal(getattr(ours, name), getattr(spectrum, name), equal_nan=True)
    assert (ours.history, ours.unit) == (("a", "b"), ftirlab.RADIANCE)
    ftirlab.write(path, replace(spectrum, values=x + 1j, unit=""))
    assert np.array_equal(ftirlab.read(path).values, x + 1j)


def test_an_interferogram_keeps_its_settings(tmp_path):
    scan = interferogram(lambda x: planck(x, 320))
    ftirlab.write(tmp_path / "scan.nc", scan)
    again = ftirlab.transform(ftirlab.read(tmp_path / "scan.nc"))
    assert np.array_equal(again.values, ftirlab.transform(scan).values)


def test_what_is_not_read(tmp_path):
    with h5py.File(path := tmp_path / "other.h5", "w") as file:
        file["pressure"] = [1, 2]
    assert "no spectra" in cli_error("info", path)
    with h5py.File(path, "w") as file:
        file["wnum"] = [1, 2]
        file.create_dataset("mean_rad", (10**9, 2), "f4", chunks=True)
    assert "2000000000 values" in cli_error("info", path)
    (tmp_path / "mine.bin").write_bytes(bytes(16))
    with h5py.File(path, "w") as file:
        file["wnum"] = [1, 2]
        file.create_dataset("mean_rad", (2,), "f8", external=[(str(tmp_path / "mine.bin"), 0, 16)])
    assert "other files" in cli_error("info", path)
