import tracemalloc
from dataclasses import replace

import h5py
import numpy as np
import pytest
from airs_data import spoilt
from support import calibration_steps, cli, cli_error, cli_events, coarse_bench, procedure_file

import ftirlab
from ftirlab.jobs import spectrum_sets


@pytest.fixture
def saved(model, tmp_path):
    model.save(tmp_path / "model.h5")
    return tmp_path / "model.h5"


@pytest.fixture
def spectra(grating, tmp_path):
    def write(name, radiance, **more):
        np.savez(tmp_path / name, wavenumber=grating.wavenumber, radiance=radiance, **more)
        return tmp_path / name

    return write


@pytest.mark.parametrize("arrange", [np.ascontiguousarray, np.asfortranarray])
def test_train_and_apply(grating, tmp_path, monkeypatch, arrange):
    monkeypatch.setattr(spectrum_sets, "_VALUES_IN_BLOCK", 5000)
    x, model, out = grating.wavenumber[::-1], tmp_path / "m.h5", tmp_path / "out.npz"
    given, dead, _ = spoilt(x, grating.radiance(30, 1)[:, ::-1], np.random.default_rng(0))
    given = arrange(given, np.float32)
    np.savez(tmp_path / "a.npz", wavenumber=grating.wavenumber, radiance=grating.radiance(99, 0))
    np.savez_compressed(tmp_path / "b.npz", wavenumber=x, radiance=given, site=np.arange(30))

    assert cli("clean", "train", tmp_path / "a.npz", "-o", model)["spectra"] == 99
    summary = cli("clean", "apply", tmp_path / "b.npz", "-m", model, "-o", out)
    assert summary["replaced"]["missing"] == dead.sum()
    with np.load(out) as result:
        assert np.array_equal(result["wavenumber"], x)
        assert np.array_equal(result["radiance"] == given, result["reason"] == 0)
        assert np.abs(grating.error(result["radiance"][:, ::-1], 1)).max() < 0.5
        assert result["verdict"].tolist() == [0] * 30
        assert np.array_equal(result["fill_uncertainty"] > 0, result["reason"] > 0)
        assert not result["doubt"].any()
        assert result["site"].tolist() == list(range(30))
    assert cli("info", model)["channels"] == 400


@pytest.mark.parametrize("select", ["diverse", "random"])
def test_training_holds_only_its_sample(grating, spectra, tmp_path, monkeypatch, select):
    monkeypatch.setattr(spectrum_sets, "_VALUES_IN_BLOCK", 100_000)
    large = spectra("large.npz", np.tile(grating.radiance(500, 0), (24, 1)))
    options = ["-o", tmp_path / "m.h5", "--most-spectra", 60, "--select", select]
    cli("clean", "train", spectra("small.npz", grating.radiance(70, 0)), *options)  # the imports
    tracemalloc.start()
    summary = cli("clean", "train", large, *options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (summary["spectra"], summary["offered"]) == (60, 12000)
    assert peak < large.stat().st_size / 4


def test_a_csv_file_says_that_it_leaves_doubts_out(grating, saved, tmp_path):
    radiance = grating.radiance(1, 1)
    radiance[0, 60] *= 2
    np.savez(source := tmp_path / "one.npz", wavenumber=grating.wavenumber, radiance=radiance)
    for name, told in (("out.csv", True), ("out.npz", False)):
        result = cli(
            "clean", "apply", source, "-m", saved, "--keep", "1:9999", "-o", tmp_path / name
        )
        assert result["doubted"]
        assert ("doubts-left-out" in [each["code"] for each in result["notices"]]) == told


def test_spectrum_files_and_limits(grating, saved, tmp_path):
    for number, radiance in enumerate(grating.radiance(2, 1)):
        radiance[5] = np.nan
        spectrum = ftirlab.Spectrum(grating.wavenumber, radiance, ftirlab.RADIANCE)
        ftirlab.write(tmp_path / f"scene {number}.csv", spectrum)
    (tmp_path / "limits.toml").write_text("bad_channels = [2]\nleast_outlier = 4\n")
    options = ["-m", saved, "--limits", tmp_path / "limits.toml", "--set", "least_outlier=3"]
    cli("clean", "apply", tmp_path / "scene 0.csv", *options, "-o", tmp_path / "out.csv")
    _, radiance, reason = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).T
    assert np.isfinite(radiance).all()
    assert reason[:7].tolist() == [0, 2, 0, 0, 0, 3, 0]
    cli("clean", "apply", tmp_path / "scene*.csv", "-m", saved, "-o", tmp_path / "all.npz")
    assert np.load(tmp_path / "all.npz")["file"].tolist() == [0, 1]
    many = ["clean", "apply", tmp_path / "scene*.csv", "-m", saved, "-o", tmp_path / "all.csv"]
    assert "holds one spectrum" in cli_error(*many)


def test_bad_input_is_named(grating, spectra, saved, tmp_path):
    good, out = spectra("good.npz", grating.radiance(6, 1)), tmp_path / "out.npz"

    def refusal(source, *more, model=saved, target=out):
        return cli_error("clean", "apply", source, "-m", model, "-o", target, *more)

    np.savez(
        other := tmp_path / "other.npz", wavenumber=np.arange(1, 51), radiance=np.ones((2, 50))
    )
    assert "other.npz has 50 channels" in refusal(other)
    np.savez(other, wavenumber=grating.wavenumber, values=np.ones(3))
    assert "no array 'radiance'" in refusal(other)
    assert "Python objects" in refusal(spectra("objects.npz", np.array([None])))
    assert "shapes" in refusal(spectra("cube.npz", np.ones((2, 3, 400))))
    assert "no spectra" in refusal(spectra("none.npz", np.ones((0, 400))))
    other.write_bytes(good.read_bytes()[:-400])
    assert "cut off" in refusal(other)
    content = bytearray(good.read_bytes())
    content[9000] ^= 1
    other.write_bytes(content)
    assert "damaged" in refusal(other)
    assert "not a cleaning model" in refusal(good, model=good)
    assert "also an input" in refusal(good, target=good)
    assert "holds a measurement" in refusal(good, target=spectra("more.npz", np.ones((2, 400))))
    assert "Did you mean 'least_outlier'" in refusal(good, "--set", "least_outliers=3")
    with h5py.File(saved, "a") as file:
        del file["basis/mean"]
    assert "model is damaged" in refusal(good)
    assert not out.exists()
    assert not list(tmp_path.glob(".*"))


def test_a_run_trains_the_live_stage(tmp_path):
    steps = [*calibration_steps(), *[{"do": "acquire", "scene": "wall"}] * 12]
    run, model = tmp_path / "run.h5", tmp_path / "model.h5"
    bench = coarse_bench(tmp_path)
    cli_events("run", procedure_file(tmp_path, *steps), "--bench", bench, "-o", run)
    assert cli("clean", "train", run, "-o", model)["spectra"] == 12
    cli("clean", "apply", run, "-m", model, "-o", tmp_path / "out.npz")
    with np.load(tmp_path / "out.npz") as out:
        assert out["frame"].tolist() == list(range(2, 14))
        spectrum = ftirlab.Spectrum(out["wavenumber"], out["radiance"][0], ftirlab.RADIANCE)

    struck = spectrum.values.copy()
    struck[place := np.searchsorted(spectrum.wavenumber, 1000)] *= 3
    pipeline = ftirlab.Pipeline({"cleaning": {"model": str(model)}}, strict=True)
    (outcome,) = pipeline.process(ftirlab.Frame(replace(spectrum, values=struck), "wall"))
    assert outcome.products["radiance"].values[place] == pytest.approx(spectrum.values[place], 0.01)
    assert outcome.readings["replaced_channels"].value >= 1
    assert spectrum.wavenumber[place] in pipeline.plots(outcome)["cleaning"].curves[1].x

    replayed = cli("replay", run, "--set", f"cleaning.model={model}", "-o", tmp_path / "again")
    assert replayed["results"]["cleaning"]["wall"]["flagged"] == {}
