import gzip
from dataclasses import replace

import numpy as np
import pytest
from analysis.test_gas import PATH, built_in_depth, pair
from support import cli, cli_error, planck, save

import ftirlab
from ftirlab.experiment.analysis import Analysis
from ftirlab.formats import MeasurementFile
from ftirlab.formats.sfit4_control import read_block

CONTROL = """\
band = 1 2
band.2.nu_start = 902.0
band.2.nu_stop = 930.D0
band.2.beam = 1 2
band.2.beam = 2          # a later list replaces the earlier
band.2.beam.model = ip
band.2.beam.1.apriori = 0.1 5.0 900.0 0.0
! band.2.beam.2.apriori = 1 1 1 1
band.2.beam.2.apriori = 0.005 0.92
                        910.3 0.0
band.2.beam.2.sigma = 1.0 0.0 0.01 0.0
"""


def rippled(spectrum, amplitude, period, phase=0.0):
    wave = np.cos(2 * np.pi * spectrum.wavenumber / period + phase)
    return replace(spectrum, values=spectrum.values * (1 + amplitude * wave))


@pytest.fixture
def lamp(tmp_path):
    x = np.arange(900, 940, 0.02)
    flat = ftirlab.Spectrum(x, np.random.default_rng(0).normal(2, 1e-3, x.size))
    save(tmp_path / "lamp.dpt", rippled(flat, 2e-3, 0.92))
    return tmp_path / "lamp.dpt"


def test_from_a_file_to_sfit4_and_back(lamp, tmp_path):
    (beam,) = cli("channeling", lamp, "-o", tmp_path / "out")["beams"]
    assert {key: beam[key]["value"] for key in ("amplitude", "period", "slope")} == pytest.approx(
        {"amplitude": 2e-3, "period": 0.92, "slope": 0}, rel=0.03
    )
    corrected = ftirlab.read(tmp_path / "out" / "corrected.csv").values
    assert (corrected.mean(), corrected.std()) == pytest.approx((2, 1e-3), rel=0.05)
    control = tmp_path / "out" / "beams.ctl"
    assert "band.1.beam = 1\nband.1.beam.model = PS\n" in control.read_text()
    assert "air gap" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    (again,) = cli("channeling", lamp, "--start", control)["beams"]
    assert again["amplitude"]["value"] == pytest.approx(beam["amplitude"]["value"], rel=0.01)


def test_start_values_from_a_control_file(lamp, tmp_path):
    (path := tmp_path / "sfit4.ctl").write_text(CONTROL)
    assert read_block(path, 2).sigmas == [pytest.approx((0.005, 0, 9.103, 0))]
    result = cli("channeling", lamp, "--start", path, "--band", 2)
    assert (result["model"], result["range"]) == ("IP", pytest.approx([902, 930], abs=0.03))
    assert [beam["period"]["value"] for beam in result["beams"]] == [0.92]
    assert "band.1.beam" in cli_error("channeling", lamp, "--start", path)
    path.write_text(CONTROL.replace(".sigma", ".sa"))
    assert "no longer reads" in cli_error("channeling", lamp, "--start", path, "--band", 2)


def test_sfit4s_results_are_read(data):
    fit, whole = (data / "channeling" / f"bremen_hno3.{end}" for end in ("pbpfile", "spc.all"))
    assert MeasurementFile(fit).blocks == ["observed", "fitted", "difference"]
    observed, fitted, difference = (ftirlab.read(fit, name) for name in MeasurementFile(fit).blocks)
    assert (len(observed), observed.band[0]) == (1328, pytest.approx(867.5007, abs=1e-4))
    assert difference.values.std() == pytest.approx(0.00357, rel=0.01)
    assert observed.values - fitted.values == pytest.approx(difference.values, abs=2e-5)
    assert ftirlab.read(whole).values[0] == pytest.approx(0.972419)
    assert cli("channeling", fit)["residual_rms"] < 0.00357
    binary = ftirlab.read(data / "solar" / "boulder_20110623_4200-5000.bnr.gz")
    assert (len(binary), binary.band) == (637195, pytest.approx((4199.997, 5000.002), abs=1e-3))


@pytest.mark.parametrize(
    "name",
    [
        "channeling/bremen_hno3.pbpfile",
        "channeling/bremen_hno3.spc.all",
        "solar/thule_20190414_750-1350.bnr.gz",
    ],
)
def test_cut_off_results_are_refused(data, tmp_path, name):
    content = (data / name).read_bytes()
    content = gzip.decompress(content) if name.endswith(".gz") else content
    for end in (150, len(content) // 2, len(content) - 60):
        (tmp_path / "cut").write_bytes(content[:end])
        with pytest.raises(ftirlab.InputError, match="cut off"):
            ftirlab.read(tmp_path / "cut")


def test_the_range_chooses_the_block(data):
    result = cli(
        "channeling", data / "channeling" / "nyalesund_20130809_clono2.t15asc", "--range", "782:783"
    )
    assert result["range"] == pytest.approx([782.55, 782.87], abs=0.01)


def test_the_budget_agrees_with_retrievals_of_rippled_spectra():
    sample, background = pair(built_in_depth(300), noise=0.02)
    fixed = {"line_shape": "triangular", "gas_temperature": 296, "gas_temperature_uncertainty": 0}

    def retrieve(spectrum, **options):
        return ftirlab.retrieve_gas([(spectrum, background)], PATH, **fixed, **options)

    plain = retrieve(sample, channeling_periods=[18.5], channeling_amplitudes=[1e-3])
    phases = np.arange(4) * np.pi / 2
    columns = [retrieve(rippled(sample, 1e-3, 18.5, phase)).column.value for phase in phases]
    assert np.std(columns) == pytest.approx(plain.details["channeling"]["total"], rel=0.1)


def test_beams_fitted_with_the_gas(tmp_path):
    sample, background = pair(built_in_depth(300))
    save(tmp_path / "sample.dpt", rippled(sample, 0.01, 6.2))
    save(tmp_path / "background.dpt", background)
    files = ("--pair", tmp_path / "sample.dpt", tmp_path / "background.dpt")
    options = ("--path-length", PATH, "--gas-temperature", "296K", "--line-shape", "triangular")
    result = cli("gas", *files, *options, "--fit-channeling")
    (beam,) = result["channeling"]["beams"]
    assert beam["amplitude"]["value"] == pytest.approx(0.01, rel=0.03)
    assert result["column"]["value"] == pytest.approx(300, rel=0.01)
    assert result["residual_rms"][0] < 0.02
    assert result["channeling"]["unseen"][:2] == [0.005, 0.2]


def test_the_stage_cleans_what_later_stages_see(tmp_path):
    x = np.arange(800, 1200, 0.25)
    values = planck(x, 310) + np.random.default_rng(0).normal(0, 0.02, x.size)
    frame = ftirlab.Frame(rippled(ftirlab.Spectrum(x, values, ftirlab.RADIANCE), 0.02, 3.1), "wall")
    assert "channeling" not in ftirlab.Pipeline().process(frame)[0].products
    analysis = Analysis(ftirlab.Pipeline({"channeling": {"enabled": True}}, strict=True), "Wall")
    (outcome,) = analysis.process(frame)
    assert np.std(outcome.products["radiance"].values - values) < 0.01
    assert outcome.readings["strongest_fringe"].value == pytest.approx(20, rel=0.03)
    assert {"channeling", "periodogram"} < set(analysis.pipeline.plots(outcome))
    assert 0 < outcome.readings["fringe_upper_limit"].value < 1
    report = analysis.write_report(tmp_path).read_text(encoding="utf-8")
    assert "Fringes: wall" in report
    assert "The upper limit is" in report
