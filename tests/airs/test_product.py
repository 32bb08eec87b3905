"""What readers of NASA's product look for, from a granule that pyhdf alone wrote."""

import numpy as np
import pytest
import xarray
from airs_data import real_granule_fields, table, write_granule
from support import cli

from ftirlab.airs.clock import time_unit

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")  # netCDF4's import

CARRIED = {
    "BT_diff_SO2": np.float32([[-0.5]]),
    "Rdiff_lwindow": np.float32([[0.25]]),
    "Rdiff_swindow": np.float32([[0.125]]),
    "SceneInhomogeneous": np.uint8([[128]]),
    "dust_flag": np.int16([[-1]]),
    "dust_score": np.int16([[380]]),
    "spectral_clear_indicator": np.int16([[2]]),
    "sun_glint_distance": np.int16([[30000]]),
    "sat_lat": np.float64([5.5]),
    "sat_lon": np.float64([134.5]),
    "satheight": np.float32([705.25]),
    "scan_node_type": np.int8([68]),
}
SWATH = {
    "granule_number": 166,
    "start_Time": 316542931.0,
    "end_Time": 316543291.0,
    "eq_x_tai": 316543180.5,
}


def add_swath_attributes(path):
    """As HDF-EOS stores them: each a table of the class Attr0.0, with the one field AttrValues."""
    from pyhdf.HDF import HC, HDF
    from pyhdf.VS import VS

    tables = VS(file := HDF(str(path), HC.WRITE))
    for name, value in SWATH.items():
        kind = HC.INT32 if isinstance(value, int) else HC.FLOAT64
        tables.storedata("AttrValues", [value], kind, name, "Attr0.0")
    tables.end()
    file.close()


@pytest.fixture(scope="module")
def made(data, tmp_path_factory):
    folder, fields = tmp_path_factory.mktemp("product"), real_granule_fields(data) | CARRIED
    fields["nominal_freq"][:] = -9999
    fields["topog"] = np.zeros((3, 3), np.float32)
    add_swath_attributes(source := write_granule(folder / "real.hdf", fields))
    (job,) = cli("airs", "l1c", source, "-o", folder, "--no-picture")["jobs"]
    return fields, job, xarray.load_dataset(job["output"], engine="netcdf4")


def test_the_fields_of_level_1b_are_carried_over_with_their_types(made):
    _, job, product = made
    for name, values in CARRIED.items():
        np.testing.assert_array_equal(product[name].values, values, strict=True)
    assert {name: product.attrs[name] for name in SWATH} == SWATH
    assert "topog" not in product
    assert {"field-left-out", "shipped-components"} <= {each["code"] for each in job["notices"]}


def test_the_channel_map_and_the_wavenumbers_are_the_real_ones(data, made):
    product, real = made[2], table(data / "airs/l1b_channels.csv")["l1c_channel"]
    assert np.array_equal(product.ChanMapL1b, np.where(real > 0, real, -1))
    assert np.array_equal(product.nominal_freq, table(data / "airs/l1c_channels.csv")["wavenumber"])


def test_noise_and_sides_are_the_detectors_and_a_fill_has_its_uncertainty(data, made):
    fields, _, product = made
    spectrum, epochs = product.isel(GeoTrack=0, GeoXTrack=0), "airs/cal_prop_six_epochs.csv"
    kept = spectrum.L1cSynthReason.values == 0
    detectors, real = spectrum.ChanID.values[kept] - 1, table(data / epochs)
    sides = real["ab_weight"][real["epoch"] == "2003-01-10"]
    assert np.array_equal(spectrum.NeN[kept], fields["NeN"][detectors])
    assert np.array_equal(spectrum.AB_Weight[kept], sides[detectors])
    assert (spectrum.NeN[~kept] == 999).all()
    assert (spectrum.AB_Weight[~kept] == -1).all()
    assert np.array_equal(spectrum.fill_uncertainty > 0, ~kept)


def test_xarray_decodes_the_time_to_utc_and_the_numbers_stay(made):
    _, job, product = made
    # 3663 days and 59729 s of TAI, of which five were leap seconds.
    assert product.Time.values[0, 0] == np.datetime64("2003-01-12T16:35:24")
    assert xarray.load_dataset(job["output"], decode_times=False).Time.item() == 316542929


@pytest.mark.parametrize(
    ("seconds", "epoch"),
    [(757382408, "1992-12-31 23:59:51"), (757382410, "1992-12-31 23:59:50"), (-9999, "00:00:00")],
)
def test_the_leap_second_before_2017(seconds, epoch):
    assert time_unit(np.array([seconds, -9999.0])).endswith(epoch)
