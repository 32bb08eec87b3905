import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from ftirlab.cli.reference import command
from ftirlab.core.errors import InputError
from ftirlab.physics.atmosphere import layers, solar_transmittance, standard_atmosphere, typical_ppm
from ftirlab.physics.lines import LineList
from ftirlab.rolls.references import load_reference
from ftirlab.rolls.solar_reference import solar_reference

AIR_PER_PASCAL = 6.02214e23 / (0.0289644 * 9.80665) * 1e-4  # molecules per cm2
WIDTH = 0.07


def one_line(strength, name="CO2"):
    """Its strength and width do not depend on temperature."""
    columns = (2500.0, strength, 0.0, WIDTH, WIDTH, 0.0, 0.0, 44.0)
    return LineList(name, *(np.array([each]) for each in columns), lambda _: 1.0)


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def test_the_standard_atmosphere_against_its_table():
    temperature, pressure = standard_atmosphere(np.array([0, 5e3, 20e3, 50e3]))
    assert temperature == pytest.approx([288.15, 255.68, 216.65, 270.65], abs=0.01)
    assert pressure == pytest.approx([101325, 54048, 5529.3, 79.78], rel=2e-4)


@pytest.mark.parametrize(("angle", "air_mass"), [(0, 1), (60, 1.994), (80, 5.56)])
def test_the_column_is_the_weight_of_the_air_times_the_air_mass(angle, air_mass):
    column = sum(layer.column for layer in layers("CO2", 0, angle, ppm=400))
    assert column == pytest.approx(400e-6 * 101325 * AIR_PER_PASCAL * air_mass, rel=0.005)


def test_an_evenly_mixed_gas_lies_at_half_the_pressure_of_the_ground():
    """In hydrostatic balance, each pascal holds as many molecules as any other."""
    path = layers("NH3", 0, 0, ppm=0.001)
    mean = np.average([each.pressure for each in path], weights=[each.column for each in path])
    assert mean == pytest.approx(101325 / 2, rel=0.002)
    assert [each.mole_fraction for each in path] == pytest.approx([1e-9] * len(path), abs=1e-15)
    assert path[-1].pressure == pytest.approx(48.3 / 2, rel=0.03)  # 48.3 Pa at 54 km


def test_water_lies_low_and_ozone_high_in_their_usual_amounts():
    """The standard atmosphere has 14 mm of precipitable water and 340 Dobson units of ozone."""
    water, ozone = layers("H2O", 0, 0), layers("O3", 0, 0)
    assert sum(each.column for each in water) / 3.343e21 == pytest.approx(14, rel=0.3)
    assert sum(each.column for each in ozone) / 2.687e16 == pytest.approx(340, rel=0.2)
    assert max(water, key=lambda each: each.column).pressure > 70_000
    assert max(ozone, key=lambda each: each.column).pressure < 7000
    assert typical_ppm("O2", 3000) == pytest.approx(209_500)


def test_the_pieces_of_a_wide_range_join_with_no_gap_and_no_point_twice():
    axis = solar_transmittance([one_line(1e-26)], (2520, 2630), 20_000, 0).wavenumber
    assert (axis[0], axis[-1]) == (2520, 2630)
    steps = np.diff(axis)
    assert np.unique(steps.round(7)).size == 2  # one for each piece
    assert 0.001 < steps.min() <= steps.max() < 0.00501
    with pytest.raises(InputError, match="not 2500:2500"):
        solar_transmittance([one_line(1e-26)], (2500, 2500), 0, 0)


def test_a_low_suns_ray_from_a_mountain_is_a_chord_through_spheres():
    """Through the lowest 500 m, from 6375 km off the centre and at 89 degrees, it is 25.7 km."""
    slant, vertical = (layers("CO2", 4000, angle)[0].column for angle in (89, 0))
    assert slant / vertical == pytest.approx(25.69 / 0.5, rel=0.003)


def test_a_gas_broadens_its_own_lines_by_its_share_of_the_air():
    """A far wing is in proportion to the width, and half of the molecules here triple it."""
    usual = one_line(1e-26)
    depths = [
        -np.log(solar_transmittance([lines], (2510, 2511), 0, 0, {"CO2": 5e5}).values[0])
        for lines in (usual, replace(usual, self_width=3 * usual.air_width))
    ]
    assert depths[1] / depths[0] == pytest.approx(2, rel=1e-3)


def test_a_lorentz_line_through_a_hydrostatic_atmosphere():
    """Integrated over pressure, the depth is S N / (2 pi w) ln(1 + (w / offset)^2)."""
    pressure, strength = 65_100, 1e-23  # at 3580 m
    spectrum = solar_transmittance([one_line(strength)], (2495, 2505), 3580, 0, {"CO2": 400})
    offset = np.array([0.03, 0.1, 0.5, 3.0])
    area, width = strength * 400e-6 * pressure * AIR_PER_PASCAL, WIDTH * pressure / 101325
    depth = -np.log(np.interp(2500 + offset, spectrum.wavenumber, spectrum.values))
    truth = area / (2 * np.pi * width) * np.log1p((width / offset) ** 2)
    assert depth == pytest.approx(truth, rel=0.01)


def test_a_weak_line_keeps_its_area_and_is_counted_once():
    spectrum = solar_reference([one_line(1e-26)] * 2, (2480, 2520), 0, 0, ppm={"co2": 311})
    area = np.trapezoid(1 - spectrum.values, spectrum.wavenumber)
    assert area == pytest.approx(1e-26 * 311e-6 * 101325 * AIR_PER_PASCAL, rel=0.005)
    assert spectrum.wavenumber[spectrum.values.argmin()] == pytest.approx(2500, abs=spectrum.step)
    assert "No lines of H2O, O3, N2O, CO, CH4" in spectrum.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zenith_angle": 90}, "zenith angle"),
        ({"altitude": 1e5}, "altitude"),
        ({"resolution": 0}, "resolution"),
        ({"band": (900, 950)}, "None of the lines"),
        ({"ppm": {"CH4": 1}}, "amount is given for CH4"),
        ({"ppm": {"CO2": -1}}, "cannot hold"),
        ({"ppm": {"CO2": 1.01e6}}, "cannot hold"),
        ({"line_lists": [one_line(1e-22, "NH3")]}, "no built-in amount of NH3"),
    ],
)
def test_refusals(change, message):
    usual = {"line_lists": [one_line(1e-22)], "band": (2490, 2510), "altitude": 0}
    with pytest.raises(InputError, match=message):
        solar_reference(**{**usual, "zenith_angle": 0, **change})


def test_against_a_measured_solar_spectrum(data, tmp_path):
    lists = [data / "linelists" / f"{name}.par.gz" for name in ("CH4_2833-3246", "H2O_2000-3333")]
    where = ("--range", "2885:2928", "--altitude", 3580, "--zenith-angle", 70)
    result = run("solar", *lists, *where, "-o", tmp_path / "solar.csv", "--json")
    assert [gas["gas"] for gas in json.loads(result.stdout)["gases"]] == ["CH4", "H2O"]

    ours = load_reference(tmp_path / "solar.csv", 2885, 2928)
    assert "resampled" in ours.history[-1]
    path = data / "scans" / "jungfraujoch_roll" / "S16428AC_025_trian_zf2.dpt"
    measured = load_reference(path, 2885, 2928)
    shifts = np.arange(-0.05, 0.05, 0.001)
    moved = [np.interp(ours.wavenumber + s, measured.wavenumber, measured.values) for s in shifts]
    correlation = np.corrcoef(ours.values, moved)[0, 1:]
    assert correlation.max() > 0.97
    assert abs(shifts[correlation.argmax()]) < 0.005


def test_a_spectrum_is_no_line_list(tmp_path):
    (tmp_path / "a.csv").write_text("1,2\n2,3\n")
    where = ("--range", "2885:2928", "--altitude", 0, "--zenith-angle", 0)
    result = run("solar", tmp_path / "a.csv", *where, "-o", tmp_path / "b.csv")
    assert "not a HITRAN line list" in result.stderr
    assert result.exit_code == 1


def test_list():
    low, high = (json.loads(run("list", "--altitude", m, "--json").stdout) for m in (0, 3580))
    assert low["built_in"]["range"] == [450, 5050]
    assert high["ppm"]["H2O"] < low["ppm"]["H2O"] / 3
    assert "ATRAN" in run("list").stdout
