"""Reference spectra. The truths here come from Beer's law and a line shape of their own."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from support import cli, cli_error, planck, save

from ftirlab import InputError, Spectrum, absorber_from, read, read_reference, retrieve_gas

AXIS = np.arange(850.0, 1050.0, 0.125)
BAND = 0.2 * np.exp(-(((AXIS - 947) / 4) ** 2))
SF6 = "references/sulphur_hexafluoride.jdx"


def molecules(pascals, metres, kelvin=293.15):
    """Per cm2."""
    return pascals / (1.380649e-23 * kelvin) * metres * 1e-4


def views(axis, absorbance, gas=296.15, behind=330.0):
    """Sample and background, with a Gaussian line shape 1 cm-1 wide, and noise."""
    clear, emitted = planck(axis, behind), planck(axis, gas)
    sharp = emitted + (clear - emitted) * 10**-absorbance
    step, random = np.diff(axis).mean(), np.random.default_rng(1)
    grid = np.arange(max(axis[0] + 5, 700), min(axis[-1] - 5, 1400), 0.5)
    return [
        Spectrum(
            grid,
            np.interp(grid, axis, gaussian_filter1d(each, 1 / 2.355 / step))
            + random.normal(0, 0.01, grid.size),
            name=name,
        )
        for name, each in (("sample", sharp), ("background", clear))
    ]


def gas_command(folder, pair):
    files = [save(folder / f"{each.name}.csv", each) for each in pair]
    return "gas", "--pair", *files, "--path-length", 0.5


@pytest.mark.parametrize(
    ("stated", "pascals", "metres"),
    [
        ({"partial_pressure": "50 mmHg", "path_length": "5 CM"}, 6666.1, 0.05),
        ({"partial_pressure": "7.6 Torr", "path_length": "100 mm"}, 1013.25, 0.1),
        ({"partial_pressure": "0,2kPa", "path_length": "2 M", "pressure": "0.5 atm"}, 200, 2),
        ({"partial_pressure": "1E-3 atm", "path_length": "1.5 meters"}, 101.325, 1.5),
        ({"partial_pressure": "40 PPM", "path_length": "1000 CM"}, 4.053, 10),
        ({"concentrations": "(NCU)\n(SF6, 10, ppm)", "path_length": "1 m", "pressure": "500 hPa"},
         0.5, 1),
        ({"concentrations": "100 ppm-m"}, 10.1325, 1),
        ({"state": "GAS (150 mmHg DILUTED TO A TOTAL PRESSURE OF 600 mmHg WITH N2)",
          "path_length": "5 CM"}, 19998.4, 0.05),
        ({"state": "GAS (20 mmHg, N2 ADDED, TOTAL PRESSURE 600 mmHg)", "path_length": "5 CM"},
         2666.4, 0.05),
    ],
)  # fmt: skip
def test_a_stated_amount_gives_the_cross_section(stated, pascals, metres):
    expected = BAND * np.log(10) / molecules(pascals, metres)
    for values, unit in (
        (BAND, "absorbance"),
        (10**-BAND, "transmittance"),
        (10 ** (2 - BAND), "%T"),
    ):
        found = absorber_from(Spectrum(AXIS, values, unit, metadata=stated))
        assert found.unit == "cm2/molecule"
        assert found.values == pytest.approx(expected, abs=1e-4 * expected.max())


@pytest.mark.parametrize(
    "stated",
    [
        {"partial_pressure": "50 mmHg"},
        {"partial_pressure": "50", "path_length": "5 CM"},
        {"partial_pressure": "50 mmHg", "path_length": "5 CM AND 10 CM"},
        {"pressure": "600 mmHg", "path_length": "5 CM"},
        {"state": "GAS (10 AND 100 mmHg)", "path_length": "5 CM"},
        {"state": "GAS (TOTAL PRESSURE 600 mmHg)", "path_length": "5 CM"},
        {"state": "GAS (IN 600 mmHg N2)", "path_length": "5 CM"},
        {"concentrations": "(NCU) (A, 1, ppm) (B, 2, ppm)", "path_length": "5 CM"},
    ],
)
def test_an_unclear_amount_is_not_guessed(stated):
    assert absorber_from(Spectrum(AXIS, BAND, metadata=stated)).unit == "absorbance"


@pytest.mark.parametrize("pressure", ["101.3 Pa", "101.3 kPa"])
def test_absorbance_per_ppm_metre_and_an_amount_that_overrides(pressure):
    stated = {"pressure": pressure, "temperature": "23 C"}
    reference = Spectrum(AXIS, BAND, "absorbance/(ppm m)", metadata=stated)
    peak = 0.2 * np.log(10) / molecules(0.1013, 1, 296.15)
    assert absorber_from(reference).values.max() == pytest.approx(peak, rel=1e-6, abs=0)
    assert absorber_from(reference, 4).values.max() == pytest.approx(peak / 4, rel=1e-6, abs=0)


def test_a_baseline_is_removed_and_mentioned():
    reference = absorber_from(Spectrum(AXIS, 0.9 * 10**-BAND, "transmittance"), 10)
    result = retrieve_gas(
        [views(AXIS, BAND)], 1, reference=reference, gas_temperature=296.15, line_shape="gaussian"
    )
    assert result.column.value == pytest.approx(10 * 296.15 / 293.15, rel=0.01)
    assert any("baseline had to be guessed, at 0.90" in text for text in result.warnings)


def test_other_conditions_and_doubtful_interferents_are_mentioned():
    stated = {"resolution": 8.0, "temperature": "220 K", "pressure": "20 Torr"}
    reference = Spectrum(AXIS, BAND * 1e-16, "cm2/molecule", metadata=stated)
    others = [Spectrum(AXIS, np.roll(BAND, 4), name="twin"), Spectrum(AXIS, BAND, name="copy")]
    result = retrieve_gas([views(AXIS, 0 * BAND)], 1, reference=reference, interferents=others)
    warnings = " ".join(result.warnings)
    assert "twin looks much like" in warnings
    assert "copy is spectrum itself" in warnings
    for words in ("resolution of 8 cm-1 is coarser", "measured at 220 K", "measured at 2666 Pa"):
        assert words in warnings


def test_the_coblentz_spectra(data):
    ammonia = absorber_from(read_reference(data / "references/ammonia.jdx"))
    assert ammonia.metadata["amount"] == pytest.approx(3289, abs=1)
    band = ammonia.crop((700, 1250))
    absorbance = band.values * molecules(50 * 133.322, 0.05) / np.log(10)
    baseline = read(data / "references/ammonia.jdx").crop((700, 1250)).values * 10**absorbance
    assert baseline == pytest.approx(0.89, abs=0.015)
    assert np.abs(ammonia.crop((2000, 2200)).values).max() < 0.005 * band.values.max()
    ethylene = absorber_from(read_reference(data / "references/ethylene.jdx"))
    assert ethylene.metadata["amount"] == pytest.approx(150 / 600 * 0.05e6)


def test_the_cross_section_nearest_to_the_gas_is_used(tmp_path):
    text = ""
    for kelvin, first, factor in ((220, 850, 2), (296, 1500, 0.1), (296, 850, 1)):
        values = factor * BAND * np.log(10) / molecules(0.101325, 10, 296.15)
        text += f"SF6 {first} {first + 199.875} {AXIS.size} {kelvin} 760\n"
        text += "".join(f"{each:.3E}\n" for each in values.round(30))
    (tmp_path / "sf6.xsc").write_text(text)
    command = gas_command(tmp_path, views(AXIS, 2 * BAND))
    result = cli(
        *command,
        "--reference",
        tmp_path / "sf6.xsc",
        "--gas-temperature",
        "23C",
        "--line-shape",
        "gaussian",
    )
    assert (result["gas"], result["column"]["value"]) == ("SF6", pytest.approx(20, rel=0.01))


@pytest.fixture(scope="module")
def sf6(data):
    spectrum = read(data / SF6).crop((690, 1410))
    assert spectrum.values.max() == pytest.approx(0.049062, rel=1e-4)
    return spectrum


@pytest.mark.parametrize(("column", "tolerance"), [(1, 0.15), (10, 0.02), (300, 0.01)])
def test_nist_sf6_retrieves_a_known_amount(data, sf6, tmp_path, column, tolerance):
    command = gas_command(tmp_path, views(sf6.wavenumber, column * sf6.values))
    result = cli(*command, "--reference", data / SF6)
    found = result["column"]
    assert (result["gas"], result["detected"]) == ("Sulfur Hexafluoride", True)
    assert abs(found["value"] - column) < min(tolerance * column, 2 * found["uncertainty"])
    assert not any("not fit" in text for text in result["warnings"])


@pytest.mark.parametrize("method", ["pointwise", "ratio", "ridge"])
def test_nist_sf6_by_the_textbook_methods(data, sf6, tmp_path, method):
    command = gas_command(tmp_path, views(sf6.wavenumber, 2 * sf6.values, gas=293.15))
    result = cli(*command, "--reference", data / SF6, "--method", method)
    assert result["column"]["value"] == pytest.approx(2 * 293.15 / 296.15, rel=0.03)


@pytest.fixture
def practical(lab, lab_calibration):
    pair = lab / "G4_STOMACH_AMMONIA.0.dpt", lab / "G4_STOMACH_EMPTYBUCKET.0.dpt"
    return "gas", "--pair", *pair, "-c", lab_calibration, "--path-length", 0.26


def test_ridge_on_the_practical_with_every_nist_interferent(data, practical):
    result = cli(*practical, "--method", "ridge", "--interferent", data / "references/*.jdx")
    gases = result["pairs"][0]["gases"]
    assert (len(gases), gases[:2]) == (10, ["NH3", "Acetone"])
    assert any("ammonia.jdx is NH3 itself" in text for text in result["warnings"])
    assert result["r2"] > 0.85
    # Nobody knows the truth. The students report 419 ppm m, and ridge reads low.
    assert 400 < result["column"]["value"] < 950


def test_a_chart_is_doubted_and_a_shape_is_refused(data, practical):
    result = cli(
        *practical, "--reference", data / "references/ammonia.jdx", "--line-shape", "gaussian"
    )
    assert result["gas"] == "AMMONIA"
    assert any("not fit for quantitative work: it was digitized" in t for t in result["warnings"])
    assert "--reference-amount" in cli_error(
        *practical, "--reference", data / "references/water.jdx"
    )


def test_what_is_no_reference():
    for values, unit, message in [
        (100 * 10**-BAND, "transmittance", "percent"),
        (0 * BAND, "transmittance", "transmits nothing"),
        (BAND * np.nan, "absorbance", "missing"),
        (BAND, "reflectance", "not a gas reference"),
    ]:
        with pytest.raises(InputError, match=message):
            absorber_from(Spectrum(AXIS, values, unit))
