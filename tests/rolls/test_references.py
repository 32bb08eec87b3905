import numpy as np
import pytest
from scipy.signal import find_peaks

import ftirlab
from ftirlab import Spectrum
from ftirlab.core.errors import InputError
from ftirlab.rolls.references import built_in_reference, fallback_references, load_reference
from ftirlab.rolls.resolution import degrade
from ftirlab.rolls.solar_lines import read_solar_lines, solar_carbon_monoxide

EVEN = np.linspace(900, 1100, 100_001)
UNEVEN = 1e4 / np.linspace(1e4 / 900, 1e4 / 1100, 100_001)
CENTRE, SIGMA = 1000.0137, 0.004


def narrow_line(axis):
    return 1 - 0.8 * np.exp(-0.5 * ((axis - CENTRE) / SIGMA) ** 2)


def sinc_squared_line(axis, resolution):
    path = 0.9 / resolution
    return 1 - 0.8 * SIGMA * np.sqrt(2 * np.pi) * path * np.sinc((axis - CENTRE) * path) ** 2


def minima(spectrum, prominence):
    y = spectrum.values
    at = find_peaks(-y, prominence=prominence * y.max())[0]
    vertex = (y[at - 1] - y[at + 1]) / (2 * (y[at - 1] - 2 * y[at] + y[at + 1]))
    return spectrum.wavenumber[at] + vertex * spectrum.step


@pytest.mark.parametrize("axis", [EVEN, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize("resolution", [0.25, 1.0])
def test_a_narrow_line_becomes_a_sinc_squared(axis, resolution):
    result = degrade(Spectrum(axis, narrow_line(axis)), resolution)
    truth = sinc_squared_line(result.wavenumber, resolution)
    assert np.abs(result.values - truth).max() < 2e-3 * (1 - truth.min())


def test_a_gap_stays_masked_and_is_refused_within_the_range(tmp_path):
    values = np.where((EVEN > 950) & (EVEN < 960), np.nan, narrow_line(EVEN))
    result = degrade(Spectrum(EVEN, values), 0.25)
    assert result.wavenumber[~result.valid][[0, -1]] == pytest.approx([950, 960], abs=0.02)
    assert np.nanmin(result.values) == pytest.approx(sinc_squared_line(CENTRE, 0.25), abs=2e-4)

    np.savez(tmp_path / "gap.npz", EVEN, values)
    with pytest.raises(InputError, match=r"no data in 950\.0:960\.0"):
        load_reference(tmp_path / "gap.npz", 940, 1010)
    beside = load_reference(tmp_path / "gap.npz", 965, 1010)
    assert beside.valid.all()
    assert beside.band == pytest.approx((960, 1025), abs=0.02)


def test_a_falling_archive_is_cut_and_degraded_once(tmp_path):
    np.savez(tmp_path / "sharp.npz", y=narrow_line(UNEVEN)[::-1], x=UNEVEN[::-1])
    once = load_reference(tmp_path / "sharp.npz", 990, 1010)
    assert once.band == pytest.approx((975, 1025), abs=0.02)
    ftirlab.write(tmp_path / "once.csv", once)
    again = load_reference(tmp_path / "once.csv", 990, 1010)
    for each in (once, again):
        assert each.values == pytest.approx(sinc_squared_line(each.wavenumber, 0.25), abs=1e-4)
    assert load_reference(tmp_path / "once.csv", 990, 1010, 0.5).values.min() > 0.985


def test_absorbance_becomes_dips(tmp_path):
    ftirlab.write(tmp_path / "a.csv", Spectrum(EVEN, -np.log10(narrow_line(EVEN)), "absorbance"))
    result = load_reference(tmp_path / "a.csv", 990, 1010)
    assert result.values == pytest.approx(sinc_squared_line(result.wavenumber, 0.25), abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((6000, 6040), "not covered by the built-in reference"),
        ((2928, 2885), "from low to high"),
        ((2885, 2928, 0), "above 0"),
        ((2885, 2928, float("nan")), "above 0"),
        ((2885, 2928, 0.02), "goes down to a resolution of 0.1"),
    ],
)
def test_what_the_built_in_reference_cannot_give(arguments, message):
    with pytest.raises(InputError, match=message):
        load_reference(None, *arguments)


def test_a_coarse_resolution_gets_a_warning():
    assert load_reference(None, 1000, 1040, 0.4).warnings == ()
    assert "off by 0.25" in load_reference(None, 1000, 1040, 0.7).warnings[0]


def test_the_fallback_deepens_water_and_not_carbon_dioxide(tmp_path):
    water, carbon_dioxide = 795.9, 801.6
    dry, humid, _ = fallback_references(None, 790, 810)
    left = np.interp([water, carbon_dioxide], dry.wavenumber, humid.values / dry.values)
    assert dry.values.mean() < built_in_reference(790, 810).values.mean() - 0.01
    assert left[0] < 0.8
    assert left[1] > 0.98
    assert fallback_references(tmp_path / "own.npz", 790, 810) == []


def test_estimated_water_lines_against_a_measured_spectrum(data):
    """The table had no line list in this range."""
    measured = load_reference(data / "solar" / "bremen_20100418_800-1200.t15asc.gz", 820, 920)
    theirs = minima(measured.crop((820, 920)), 0.1)
    _, humid, _ = fallback_references(None, 820, 920)
    nearest = np.abs(theirs[:, None] - minima(humid, 0.01)).min(axis=1)
    assert (theirs.size > 12, nearest.max() < 0.08, np.median(nearest) < 0.01) == (True,) * 3


def test_computed_solar_lines_against_the_list_of_sfit4(data):
    listed = read_solar_lines(data / "linelists" / "solar_lines_120402.dat.gz")
    computed = solar_carbon_monoxide()
    strong = computed.position[computed.strength > 0.5]
    assert listed.position.size == 42145
    assert (
        np.percentile(
            np.abs(strong[:, None] - listed.position[listed.strength > 0.1]).min(axis=1), 95
        )
        < 0.005
    )


def test_a_damaged_solar_list_names_its_line(tmp_path):
    (tmp_path / "solar.dat").write_text("title\n$\n  700.128399  1.136E-02  6.0")
    with pytest.raises(InputError, match="line 3"):
        read_solar_lines(tmp_path / "solar.dat")


def test_unusable_files(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, EVEN, narrow_line(EVEN))
    with pytest.raises(InputError, match=r"not covered by .*900\.0:1100\.0"):
        load_reference(path, 1090, 1130)
    assert "hardly any lines" in load_reference(path, 910, 920).warnings[0]
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        load_reference(path, 990, 1010)
    np.savez(path, EVEN, EVEN, EVEN)
    with pytest.raises(InputError, match="two arrays"):
        load_reference(path, 990, 1010)


def test_the_built_in_reference_matches_a_separate_reduction_of_atran(data):
    theirs = ftirlab.read(data / "solar" / "atran_12km_za45_500-5000_res0.25.csv.gz")
    ours = built_in_reference(500, 5000, resolution=0.9 / 4)  # that one runs to 4 cm
    difference = np.interp(theirs.wavenumber, ours.wavenumber, ours.values) - theirs.values
    assert np.abs(difference).max() < 0.004


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("solar/bremen_20100418_800-1200.t15asc.gz", 815, 1185),
        ("scans/jungfraujoch_roll/S16428AC_025_trian_zf2.dpt", 2400, 3300),
    ],
)
def test_built_in_positions_against_measured_spectra(data, name, low, high):
    measured = minima(load_reference(data / name, low, high).crop((low, high)), 0.03)
    ours = minima(built_in_reference(low, high), 0.001)
    offset = measured - ours[np.abs(measured[:, None] - ours).argmin(axis=1)]
    paired = offset[np.abs(offset) < 0.1]
    assert paired.size > 0.7 * offset.size > 150
    assert abs(np.median(paired)) < 0.006
    assert paired.std() < 0.03


@pytest.mark.parametrize(
    "name",
    ["jungfraujoch_roll/S16428AC_025_trian_zf2.dpt", "jungfraujoch_1951_spectra/simulated.npz"],
)
def test_the_authors_references_end_at_the_same_path_difference(data, name):
    def last_path(spectrum):
        values = (spectrum.values - spectrum.values.mean()) * np.hanning(len(spectrum))
        amplitude = np.abs(np.fft.rfft(values))
        return np.fft.rfftfreq(len(spectrum), spectrum.step)[amplitude > 1e-4 * amplitude.max()][-1]

    theirs = load_reference(data / "scans" / name, 2850, 2950)
    assert "resampled" in theirs.history[-1]
    assert last_path(theirs) == pytest.approx(last_path(built_in_reference(2850, 2950)), abs=0.05)
