import contextlib
import gzip
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import fftconvolve
from scipy.special import voigt_profile

from ftirlab import InputError, ammonia_lines, cross_section, read_reference
from ftirlab.physics import molecules
from ftirlab.physics.absorption import molecules_per_ppm_m, number_density
from ftirlab.physics.ammonia import partition_sum
from ftirlab.physics.lines import LineList


@pytest.mark.parametrize(
    ("position", "strength"),
    [(930.7570, 5.493e-19), (967.3463, 5.195e-19), (927.3230, 4.528e-19), (965.3539, 4.349e-19)],
)
def test_built_in_lines_are_hitrans(position, strength):
    lines = ammonia_lines()
    nearest = np.argmin(np.abs(lines.position - position))
    assert lines.position[nearest] == pytest.approx(position, abs=0.005)
    assert lines.strength[nearest] == pytest.approx(strength, rel=0.02, abs=0)


def test_partition_sum_is_hitrans():
    assert [partition_sum(kelvin) for kelvin in (200, 296, 400)] == pytest.approx(
        [951.0, 1725.2, 2790.0], rel=2e-3
    )


def test_built_in_band_matches_the_published_cross_section(data):
    table = np.loadtxt(
        data / "linelists/NH3_cross_section_296K_1atm.csv.gz", delimiter=",", skiprows=1
    )
    fine, kernel = np.arange(650, 1300, 0.02), np.sinc(np.arange(-2500, 2501) * 0.02) ** 2
    blurred = fftconvolve(cross_section(ammonia_lines(), fine), kernel / kernel.sum(), "same")
    ours = np.interp(table[:, 0], fine, blurred)
    assert np.abs(ours - table[:, 1]).max() < 0.02 * table[:, 1].max()
    assert ours.sum() / table[:, 1].sum() == pytest.approx(0.99, abs=0.01)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("kelvin", "atmospheres", "fraction", "step"),
    [(296, 1, 0, 0.01), (350, 1, 0.1, 0.02), (230, 0.01, 0, 0.0005)],
)
def test_cross_section_agrees_with_hapi(data, tmp_path, kelvin, atmospheres, fraction, step):
    records = gzip.decompress((data / "linelists/NH3_1000-2000.par.gz").read_bytes()).splitlines()
    records = [record for record in records if 1060 < float(record[3:15]) < 1072]
    (tmp_path / "lines.data").write_bytes(b"\n".join(records) + b"\n")
    wavenumber = np.arange(1058, 1074, step)
    with contextlib.redirect_stdout(io.StringIO()):
        import hapi

        (tmp_path / "lines.header").write_text(json.dumps(hapi.HITRAN_DEFAULT_HEADER))
        hapi.db_begin(str(tmp_path))
        _, theirs = hapi.absorptionCoefficient_Voigt(
            SourceTables="lines",
            Environment={"T": kelvin, "p": atmospheres},
            Diluent={"air": 1 - fraction, "self": fraction},
            WavenumberGrid=wavenumber,
            WavenumberWing=25,
        )
    lines = read_reference(tmp_path / "lines.data")
    ours = cross_section(lines, wavenumber, kelvin, atmospheres * 101325, fraction)
    assert np.abs(ours - theirs).max() < 1e-3 * theirs.max()


@pytest.mark.parametrize(
    "state",
    [
        *({"temperature": each} for each in (-20, 0, np.nan, np.inf)),
        *({"pressure": each} for each in (-1, np.inf)),
        *({"mole_fraction": each} for each in (-0.1, 1.1)),
    ],
)
def test_cross_section_refuses_an_impossible_gas(state):
    with pytest.raises(InputError, match="Give kelvin, pascal, and a fraction"):
        cross_section(ammonia_lines(), np.arange(960, 970, 0.01), **state)


@pytest.mark.parametrize(
    "axis", [[], 967, [967], [968, 967], [965, 966, 968], [965, 965.01, 965.03], [965, np.nan, 967]]
)
def test_cross_section_refuses_what_is_no_even_axis(axis):
    with pytest.raises(InputError, match="evenly spaced"):
        cross_section(ammonia_lines(), axis)


def test_a_temperature_beyond_hitrans_tables_is_refused(data):
    lines = read_reference(data / "linelists/NH3_1000-2000.par.gz")
    with pytest.raises(InputError, match="no partition sum of NH3 at 20000 K"):
        cross_section(lines, np.arange(1060, 1070, 0.01), 20000)


@pytest.mark.parametrize(
    ("step", "pressure", "masses"),
    [
        (0.01, 101325, [17]),
        (0.03, 101325, [17]),
        (0.004, 30000, [17]),
        (0.0072, 101325, [17]),  # the FFT's length is odd
        (0.002, 20000, [17, 2]),  # the Doppler widths are too unlike to be convolved together
    ],
)
def test_thousands_of_lines_sum_to_their_voigt_profiles(step, pressure, masses):
    """So many are summed by convolution, but for the narrowest."""
    lines, random = ammonia_lines(), np.random.default_rng(0)
    lines = lines.select(random.integers(len(lines), size=3000))
    widths = random.lognormal(-2.8, 0.5, 3000)
    lines = replace(lines, position=random.uniform(940, 1020, 3000), air_width=widths)
    lines = replace(lines, mass=random.choice(masses, 3000))
    axis = np.arange(970, 990, step)
    offset = axis[::37] - lines.position[:, None]
    doppler = (lines.position * np.sqrt(8.314463e3 * 296 / lines.mass) / 299792458)[:, None]
    profiles = voigt_profile(offset, doppler, widths[:, None] * pressure / 101325)
    expected = lines.strength @ (profiles * (np.abs(offset) <= 25))
    found = cross_section(lines, axis, pressure=pressure)[::37]
    assert found == pytest.approx(expected, rel=5e-4, abs=0)


def lines_at(*positions):
    """Like those of CO2, with a partition sum that is in proportion to the temperature."""
    columns = {"strength": 1e-20, "lower_energy": 500, "air_width": 0.07, "self_width": 0.3}
    columns |= {"width_exponent": 0.7, "air_shift": -0.02, "mass": 44}
    columns = {name: np.full(len(positions), value, float) for name, value in columns.items()}
    return LineList("CO2", np.array(positions, float), **columns, partition_sum=lambda k: k)


@pytest.mark.parametrize(
    ("kelvin", "atmospheres", "fraction", "step"),
    [(296, 1, 0, 0.01), (400, 0.5, 0.25, 0.005), (250, 3, 1, 0.01), (220, 0.005, 0, 0.0002)],
)
def test_one_line_is_the_textbooks_from_its_peak_to_its_wings(kelvin, atmospheres, fraction, step):
    c2, axis = 1.438776877, np.arange(680, 720, step)
    strength = 1e-20 * 296 / kelvin * np.exp(c2 * 500 * (1 / 296 - 1 / kelvin))
    strength *= (1 - np.exp(-c2 * 700 / kelvin)) / (1 - np.exp(-c2 * 700 / 296))
    centre = 700 - 0.02 * atmospheres * (1 - fraction)
    lorentz = (0.07 + 0.23 * fraction) * atmospheres * (296 / kelvin) ** 0.7
    doppler = 3.5812e-7 * 700 * np.sqrt(kelvin / 44) / np.sqrt(2 * np.log(2))
    expected = strength * voigt_profile(axis - centre, doppler, lorentz)
    found = cross_section(lines_at(700), axis, kelvin, atmospheres * 101325, fraction)
    assert np.abs(found - expected).max() < 3e-4 * expected.max()
    np.testing.assert_allclose(found, expected, rtol=5e-3)


def test_a_wing_reaches_25_wavenumbers_from_either_side():
    axis = np.arange(1000, 1020, 0.01)
    found = cross_section(lines_at(980, 1040), axis)
    lorentz_at_21 = 1e-20 * 0.07 / np.pi / 21**2
    assert found[[100, 1900]] == pytest.approx(lorentz_at_21, rel=0.005, abs=0)
    assert not found[600:1400].any()
    assert not cross_section(lines_at(970, 1050), axis).any()


def test_joined_lines_are_in_order_and_keep_their_own_columns():
    joined = lines_at(700, 900).joined(replace(lines_at(800), mass=np.array([45.0])))
    assert (joined.position.tolist(), joined.mass.tolist()) == ([700, 800, 900], [44, 45, 44])


def test_an_ideal_gas_has_loschmidts_number():
    assert number_density(273.15) == pytest.approx(2.686780111e25, rel=1e-9)
    assert molecules_per_ppm_m(273.15, 100_000) == pytest.approx(2.651645804e15, rel=1e-9)


def test_molecules_have_hitrans_names_masses_and_partition_sums():
    assert molecules.molecule_name(2) == "CO2"
    masses = [molecules.molecule_mass(2, isotopologue) for isotopologue in (1, 2, 99)]
    assert masses == pytest.approx([43.98983, 44.993185, 43.98983])
    assert molecules.partition_sum(2, 296) == pytest.approx(286.09, rel=1e-4)
    with pytest.raises(InputError, match="no molecule number 999"):
        molecules.molecule_name(999)


def test_every_strong_built_in_line_is_one_of_hitrans(data):
    """Far out in the branches too, where the dipole moment differs most from the band centre's."""
    real = read_reference(data / "linelists/NH3_1000-2000.par.gz")
    real, ours = real.select(real.strength > 5e-21), ammonia_lines()
    ours = ours.select((ours.position > 1000) & (ours.strength > 1e-20))
    apart = np.abs(real.position - ours.position[:, None])
    real = real.select(np.argmin(apart + np.abs(real.lower_energy - ours.lower_energy[:, None]), 1))
    assert (ours.name, len(ours) > 100) == ("NH3", True)
    assert ours.position == pytest.approx(real.position, abs=0.03)
    assert ours.strength == pytest.approx(real.strength, rel=0.06, abs=0)
    assert np.mean(ours.strength / real.strength) == pytest.approx(1, abs=0.01)
    assert ours.mass == pytest.approx(real.mass)
    for column in ("air_width", "self_width", "width_exponent"):
        means = (np.average(getattr(each, column), weights=real.strength) for each in (ours, real))
        assert next(means) == pytest.approx(next(means), rel=0.1)
    assert 0.05 <= ammonia_lines().air_width.min() < ammonia_lines().air_width.max() <= 0.12
