import sys
from pathlib import Path

import numpy as np
import pytest

from ftirlab.core.errors import InputError, StorageError
from ftirlab.physics.airs_channels import gap_wavenumbers, l1b_wavenumbers
from ftirlab.physics.radiation import brightness_temperature, planck_slope
from ftirlab_simulators.airs import AirsSimulator
from ftirlab_simulators.airs.instrument import CROSS_WIRED

WAVENUMBER = l1b_wavenumbers()
SIMULATOR = AirsSimulator(1)


def kelvin(radiance):
    return brightness_temperature(WAVENUMBER, radiance)


def channel(wavenumber):
    return np.abs(WAVENUMBER - wavenumber).argmin()


@pytest.fixture(scope="module")
def granule():
    return SIMULATOR.granule(9, 12)


@pytest.fixture(scope="module")
def faultless():
    return SIMULATOR.granule(9, 3, faults=False)


def test_the_number_fixes_the_scenes_and_the_seed_the_instrument(granule, faultless):
    first, again, other = (AirsSimulator(seed).granule(9, 1) for seed in (1, 1, 2))
    assert np.array_equal(first.fields["radiances"], again.fields["radiances"])
    assert np.array_equal(first.truth, other.truth)
    assert not np.array_equal(first.fields["NeN"] < 0, other.fields["NeN"] < 0)
    np.testing.assert_allclose(faultless.truth, granule.truth[:3], rtol=1e-4)


def test_the_orbit_passes_through_day_night_and_polar_cold(granule):
    day, pole = SIMULATOR.granule(1, 1), SIMULATOR.granule(5, 1)
    assert day.fields["solzen"].max() < 40
    assert granule.fields["solzen"].min() > 120
    assert pole.fields["Latitude"].min() > 70
    assert kelvin(pole.truth)[..., channel(900)].max() < 275
    assert kelvin(day.truth)[..., channel(900)].max() > 285
    # The equator is crossed northward at 13:30 local time.
    assert day.fields["Longitude"][0, 44:46].mean() % 360 == pytest.approx(180 + 22.5, abs=0.1)


def test_spectra_resemble_those_of_a_real_forward_model(data):
    reference = kelvin(np.load(data / "airs" / "l1b_simulated_48.npz")["radiance"]).mean(axis=0)
    made = kelvin(SIMULATOR.spectra(200, WAVENUMBER)).mean(axis=0)
    assert np.corrcoef(reference, made)[0, 1] > 0.9


def test_scenes_are_varied_and_earthly():
    spectra = kelvin(SIMULATOR.spectra(300, WAVENUMBER))
    assert 185 < spectra.min() < 210
    assert 300 < spectra.max() < 325
    spread = np.linalg.svd(spectra - spectra.mean(axis=0), compute_uv=False) / np.sqrt(300)
    assert 30 < np.sum(spread > 0.2) < 80


def test_weather_is_coherent(granule):
    window = kelvin(granule.truth)[..., channel(900)]
    assert window.std() > 3
    assert np.corrcoef(window[1:].ravel(), window[:-1].ravel())[0, 1] > 0.8


def test_spectra_are_smooth_and_independent_of_the_other_channels():
    base, near, far = (
        SIMULATOR.spectra(5, WAVENUMBER * (1 + ppm * 1e-6), seed=3) for ppm in (0, 5, 10)
    )
    assert base.dtype == np.float32
    np.testing.assert_allclose(SIMULATOR.spectra(5, WAVENUMBER[::7], 3), base[:, ::7], rtol=1e-4)
    assert not np.allclose(SIMULATOR.spectra(5, WAVENUMBER, 4), base, rtol=0.01)
    assert np.abs(kelvin(far) - kelvin(base)).max() > 0.1
    assert np.abs(kelvin((base + far) / 2) - kelvin(near)).max() < 0.01


def test_gap_truth_continues_the_measured_spectrum(faultless):
    beside = np.abs(gap_wavenumbers() - 904.1).argmin()
    gap = brightness_temperature(gap_wavenumbers(), faultless.gap_truth)
    assert gap.shape == (3, 90, 331)
    assert np.abs(gap[..., beside] - kelvin(faultless.truth)[..., channel(903.8)]).max() < 1


def test_without_faults_only_the_stated_noise_remains(faultless):
    nen = faultless.fields["NeN"]
    error = (faultless.fields["radiances"] - faultless.truth) / nen
    assert error.std() == pytest.approx(1, abs=0.01)
    assert np.abs(error).max() < 6
    assert np.median(nen / planck_slope(WAVENUMBER, 250)) == pytest.approx(0.2, abs=0.03)
    assert not any(mask.any() for mask in (faultless.spikes, faultless.edges, faultless.plume))
    assert not faultless.fields["CalChanSummary"].any()


def test_every_fault_is_declared(granule):
    fields = granule.fields
    dead, pops = fields["NeN"] < 0, fields["CalFlag"] == 16
    assert dead.sum() == 60
    assert (fields["radiances"][..., dead] == -9999).all()
    assert (fields["CalChanSummary"][dead] == 40).all()
    assert np.sum(fields["NeN"] / planck_slope(WAVENUMBER, 250) > 0.85) == 100

    error = (fields["radiances"] - granule.truth) / fields["NeN"]
    declared = granule.spikes | granule.edges[..., None] | pops[:, None] | dead
    declared[..., CROSS_WIRED] = True
    assert np.abs(error[~declared]).max() < 6
    assert np.abs(error[..., CROSS_WIRED]).max() > 6
    assert pops.any()
    assert np.abs(error.mean(axis=1)[pops]).min() > 1
    assert granule.spikes.mean() == pytest.approx(1e-4, rel=0.3)
    sizes = np.abs(kelvin(fields["radiances"]) - kelvin(granule.truth))[granule.spikes]
    assert 12 < np.nanmedian(sizes) < 23


def test_cloud_edges_show_as_a_step_at_850(granule):
    error = kelvin(granule.fields["radiances"]) - kelvin(granule.truth)
    error[granule.spikes] = np.nan
    good = np.flatnonzero(granule.fields["ExcludedChans"] <= 2)
    m09, m08 = good[good < 608][-10:], good[good >= 608][:10]
    scene = np.minimum(kelvin(granule.truth)[..., 608], 250)
    step = np.nanmean(error[..., m09], axis=2) - np.nanmean(error[..., m08], axis=2)
    step *= planck_slope(850, scene) / planck_slope(850, 250)
    assert 0.01 < granule.edges.mean() < 0.05
    assert np.abs(step[~granule.edges]).max() < 0.84
    assert 0.6 < np.abs(step[granule.edges]).min() < 1.5
    assert 3 < np.abs(step).max() < 5
    assert step.min() < -1.69 < 1.69 < step.max()


def test_the_plume_is_ammonia_and_stays_within_its_mask(faultless):
    smoky = SIMULATOR.granule(9, 3, faults=False, plume=True)
    depth = kelvin(faultless.truth) - kelvin(smoky.truth)
    assert 0.05 < smoky.plume.mean() < 0.25
    assert np.abs(depth[~smoky.plume]).max() < 0.001
    assert 3 < depth.max() < 15
    deepest = WAVENUMBER[depth.max(axis=(0, 1)).argmax()]
    assert min(abs(deepest - 967), abs(deepest - 931)) < 3


def test_a_shift_moves_the_measurement_and_not_the_truth(faultless):
    shifted = SIMULATOR.granule(9, 3, faults=False, shift_ppm=20)
    assert np.array_equal(shifted.truth, faultless.truth)
    ratio = shifted.fields["spectral_freq"] / shifted.fields["nominal_freq"]
    np.testing.assert_allclose(ratio, 1 + 20e-6, atol=3e-7)
    band = slice(300, 380)
    change = (shifted.fields["radiances"] - faultless.fields["radiances"])[0, 0, band]
    slope = np.gradient(faultless.truth[0, 0, band], WAVENUMBER[band])
    assert np.corrcoef(change, slope)[0, 1] > 0.9


def test_properties_have_the_real_layout_and_agree_with_the_granule(granule, tmp_path):
    SIMULATOR.write_properties(tmp_path / "channels.anc")
    rows = [row for row in (tmp_path / "channels.anc").read_text().splitlines() if row[0] != "!"]
    assert {len(row) for row in rows} == {86}
    centre, nedt, cij, state = (
        np.array([float(row[start:stop]) for row in rows])
        for start, stop in ((5, 14), (25, 32), (38, 46), (68, 71))
    )
    alive = granule.fields["NeN"] > 0
    nen = nedt * planck_slope(WAVENUMBER, 250)
    np.testing.assert_allclose(centre, WAVENUMBER, atol=1e-3)
    np.testing.assert_allclose(nen[alive], granule.fields["NeN"][alive], rtol=1e-3)
    assert np.array_equal(state, granule.fields["ExcludedChans"])
    assert 0.8 < cij.min() < cij.max() <= 1
    assert 50 < np.sum(cij < 0.92) < 120


@pytest.mark.parametrize("folder", ["plain", "données 測定"])
def test_the_file_holds_every_field_where_a_real_granule_does(tmp_path, folder):
    sd, hdf, vs = (pytest.importorskip(f"pyhdf.{name}") for name in ("SD", "HDF", "VS"))
    granule, before = SIMULATOR.granule(9, 1), Path.cwd()
    granule.write(tmp_path / folder / granule.name)
    assert Path.cwd() == before
    (written,) = (tmp_path / folder).iterdir()
    assert "SIMULATED" in written.name
    path = str(written.rename(tmp_path / "granule.hdf"))

    datasets, file = sd.SD(path), hdf.HDF(path)
    tables = vs.VS(file)
    assert "simulated" in datasets.attributes()
    assert datasets.datasets()["CalFlag"][0] == tuple(
        f"{name}:L1B_AIRS_Science" for name in ("GeoTrack", "Channel")
    )
    for name, values in granule.fields.items():
        if values.ndim > 1:
            np.testing.assert_array_equal(datasets.select(name)[:], values, strict=True)
        else:
            assert name not in datasets.datasets()
            table = tables.attach(name)
            assert np.array_equal(np.ravel(table[:]), values)
            table.detach()
    tables.end()
    file.close()
    datasets.end()


def test_writing_says_what_is_wrong(faultless, tmp_path, monkeypatch):
    pytest.importorskip("pyhdf")
    with pytest.raises(StorageError, match="is a folder"):
        faultless.write(tmp_path)
    monkeypatch.setitem(sys.modules, "pyhdf.error", None)
    with pytest.raises(InputError, match="pip install pyhdf"):
        faultless.write(tmp_path / "granule.hdf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AirsSimulator(-1), "seed"),
        (lambda: SIMULATOR.granule(241), "1 to 240"),
        (lambda: SIMULATOR.granule(1, 0), "scans"),
        (lambda: SIMULATOR.granule(1, 1, shift_ppm=np.nan), "ppm"),
        (lambda: SIMULATOR.spectra(0, WAVENUMBER), "at least one"),
        (lambda: SIMULATOR.spectra(1, np.array([10.0])), "500 to 3000"),
    ],
)
def test_impossible_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
