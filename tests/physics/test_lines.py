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
from ftirlab.physics.ammonia import partition_sum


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
    [{"temperature": -20}, {"temperature": np.nan}, {"pressure": -1}, {"mole_fraction": 300}],
)
def test_cross_section_refuses_an_impossible_gas(state):
    with pytest.raises(InputError, match="Give kelvin, pascal, and a fraction"):
        cross_section(ammonia_lines(), np.arange(960, 970, 0.01), **state)


@pytest.mark.parametrize("axis", [[], 967, [967], [968, 967], [965, 966, 968], [965, np.nan, 967]])
def test_cross_section_refuses_what_is_no_even_axis(axis):
    with pytest.raises(InputError, match="evenly spaced"):
        cross_section(ammonia_lines(), axis)


def test_a_temperature_beyond_hitrans_tables_is_refused(data):
    lines = read_reference(data / "linelists/NH3_1000-2000.par.gz")
    with pytest.raises(InputError, match="no partition sum of NH3 at 20000 K"):
        cross_section(lines, np.arange(1060, 1070, 0.01), 20000)


@pytest.mark.parametrize(("step", "pressure"), [(0.01, 101325), (0.03, 101325), (0.004, 30000)])
def test_thousands_of_lines_sum_to_their_voigt_profiles(step, pressure):
    """So many are summed by convolution, but for the narrowest."""
    lines, random = ammonia_lines(), np.random.default_rng(0)
    lines = lines.select(random.integers(len(lines), size=3000))
    widths = random.lognormal(-2.8, 0.5, 3000)
    lines = replace(lines, position=random.uniform(940, 1020, 3000), air_width=widths)
    axis = np.arange(970, 990, step)
    offset = axis[::37] - lines.position[:, None]
    doppler = lines.position[:, None] * np.sqrt(8.314463e3 * 296 / 17.026549) / 299792458
    profiles = voigt_profile(offset, doppler, widths[:, None] * pressure / 101325)
    expected = lines.strength @ (profiles * (np.abs(offset) <= 25))
    found = cross_section(lines, axis, pressure=pressure)[::37]
    assert found == pytest.approx(expected, rel=5e-4, abs=0)
