import json
import shutil
from functools import partial

import numpy as np
import pytest
import xarray
from airs_data import real_granule_fields, table, write_granule
from clusters import dask_cluster, killing_a_worker
from support import cli, cli_error, invoke

from ftirlab.airs.screening import AirsLimits
from ftirlab.jobs.airs import GranuleRecipe, convert_granule, job_for
from ftirlab.jobs.batch import run_batch

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")  # netCDF4's import


def opened(path):
    return xarray.load_dataset(path, engine="netcdf4")


def test_the_product_opens_with_the_netcdf_library(data, real_model, tmp_path):
    source = write_granule(tmp_path / "r\u00e9el 166.hdf", real_granule_fields(data))
    (job,) = cli("airs", "l1c", source, "-m", real_model, "-o", tmp_path / "out")["jobs"]
    product = opened(job["output"])
    assert np.array_equal(product.nominal_freq, table(data / "airs/l1c_channels.csv")["wavenumber"])
    assert product.radiances.dims == ("GeoTrack", "GeoXTrack", "Channel")
    assert (product.radiances > 0).all()
    assert (product.L1cSynthReason == 1).sum() == (product.L1cProc == 128).sum() == 331
    assert product.L1cSynthReason.flag_meanings.split()[3] == "missing"
    assert abs(product.Inhomo850.item()) < 3
    assert (product.Latitude.item(), product.Longitude.item()) == (5.53, 134.42)
    assert "not NASA's operational product" in product.comment
    assert str(tmp_path) not in str(product.attrs)
    assert (tmp_path / "out/r\u00e9el 166.l1c.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize("select", ["scenes", "random"])
def test_granules_alone_train_a_model(data, simulated, tmp_path, select):
    (tmp_path / "cut.hdf").write_bytes((simulated / "plume.hdf").read_bytes()[:99999])
    fields = real_granule_fields(data)
    fields["radiances"][:], fields["NeN"][:] = -9999, -9999
    write_granule(tmp_path / "empty.hdf", fields)
    sources = [simulated / "AIRS*009.*", tmp_path / "*.hdf"]
    options = ["--select", select, "--most-spectra", 40, "--components", 5]
    trained = cli("airs", "train", *sources, *options, "-o", tmp_path / "m.h5")
    assert trained["spectra"] == 40 < trained["offered"]
    for words in ("cut.hdf", "empty.hdf has no usable views"):
        assert words in " ".join(trained["warnings"])
    assert cli("info", tmp_path / "m.h5")["simulated"]
    assert not trained["own_gaps"]


def test_a_granule_alone_gives_every_channel(simulator, tmp_path):
    simulator.granule(9, 1).write(tmp_path / "alone.hdf")
    summary = cli("airs", "l1c", tmp_path / "alone.hdf", "-o", tmp_path, "--no-picture")
    assert "made-up lines" in " ".join(summary["warnings"])
    assert opened(summary["jobs"][0]["output"]).radiances.notnull().all()


def test_a_batch_goes_on_and_skips_what_is_finished(simulated, simulated_model, tmp_path):
    shutil.copy(simulated / "plume.hdf", tmp_path / "b.hdf")
    (tmp_path / "a.hdf").write_text("Please log in")

    def statuses(*more):
        options = ["-m", simulated_model, "-o", tmp_path / "out", "--no-picture", "--workers", 1]
        result = invoke("airs", "l1c", tmp_path / "*.hdf", *options, *more, "--json")
        assert result.exit_code == 1
        return [job["status"] for job in json.loads(result.stdout)["jobs"]]

    assert statuses() == ["failed", "done"]
    assert statuses() == ["failed", "skipped"]
    assert statuses("--shift", "--properties", simulated / "properties.anc") == ["failed", "done"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda fields: fields.pop("NeN"), "lacks the field NeN"),
        (lambda fields: fields.pop("radiances"), "lacks the field radiances"),
        (lambda fields: fields.update(radiances=np.ones((1, 1, 2645), "f4")), "Level 1C already"),
        (lambda fields: fields.update(CalFlag=np.zeros((2, 2378), "u1")), "CalFlag has the shape"),
        (lambda fields: fields.update(nominal_freq=fields["nominal_freq"] + 1), "not the channels"),
        (lambda fields: fields.update(Time=np.zeros((2, 2))), "Time has the shape"),
        (lambda fields: None, "lacks the field spectral_freq"),
    ],
)
def test_a_wrong_granule_is_named(data, tmp_path, change, message):
    change(fields := real_granule_fields(data))
    source = write_granule(tmp_path / "wrong.hdf", fields)
    error = cli_error("airs", "l1c", source, "-o", tmp_path / "out", "--shift")
    assert message in error
    assert not list(tmp_path.glob("out/*"))


def test_a_model_of_something_else_is_refused(data, simulated_model, tmp_path):
    source = write_granule(tmp_path / "real.hdf", real_granule_fields(data))
    command = ["airs", "l1c", source, "-o", tmp_path, "-m"]
    assert "trained on simulated scenes" in cli_error(*command, simulated_model)
    wavenumber, radiance = np.arange(700, 740), np.random.default_rng(0).uniform(50, 60, (9, 40))
    np.savez(tmp_path / "other.npz", wavenumber=wavenumber, radiance=radiance)
    cli("clean", "train", tmp_path / "other.npz", "-o", tmp_path / "other.h5")
    assert "other.h5 has 40 channels" in cli_error(*command, tmp_path / "other.h5")


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_outputs(
    simulated, simulated_model, tmp_path
):
    work = partial(
        convert_granule, recipe=GranuleRecipe(simulated_model, AirsLimits(), picture=False)
    )
    granules = sorted(simulated.glob("AIRS*"))[:2]
    serial, spread = ([job_for(each, tmp_path / name) for each in granules] for name in "ab")
    results = list(run_batch(work, serial, workers=1))
    with dask_cluster(tmp_path) as cluster, killing_a_worker(work, tmp_path, cluster) as held:
        results += run_batch(held, spread, cluster=cluster.scheduler_address)
    assert [result.status for result in results] == ["done"] * 4
    for one, other in zip(serial, spread, strict=True):
        xarray.testing.assert_identical(opened(one.target), opened(other.target))
