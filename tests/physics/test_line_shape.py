import numpy as np
import pytest
from scipy.signal import windows

from ftirlab import InputError
from ftirlab.physics.apodization import WINDOWS, width_times_path, window
from ftirlab.physics.line_shape import Convolver, LineShape, interpolate_cubic


@pytest.mark.parametrize(
    ("name", "relative"),
    [
        ("boxcar", 1),
        ("triangular", 1.4683),
        ("norton-beer-weak", 1.2),
        ("norton-beer-medium", 1.4),
        ("norton-beer-strong", 1.6),
    ],
)
def test_line_widths_are_the_published_ones(name, relative):
    assert width_times_path(name) == pytest.approx(0.60335 * relative, rel=2e-3)


def test_every_window_is_one_at_the_centre():
    assert [window(np.zeros(1))[0] for window in WINDOWS.values()] == pytest.approx(
        [1] * len(WINDOWS), abs=1e-4
    )


def test_a_narrow_line_becomes_the_analytic_line_shape():
    fine, shown = np.arange(800, 1200, 0.02), np.arange(990, 1010, 0.13)
    stick = (np.abs(fine - 1000) < 0.01) / 0.02
    seen = Convolver(fine)(stick, LineShape("triangular", 0.8859, shift=0.3), shown)
    assert seen == pytest.approx(np.sinc(shown - 1000.3) ** 2, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "scipys"),
    [
        ("triangular", "bartlett"),
        ("hann", "hann"),
        ("happ-genzel", "hamming"),
        ("blackman-harris-4", "blackmanharris"),
        ("gaussian", ("gaussian", 25)),
    ],
)
def test_windows_are_scipys(name, scipys):
    expected = windows.get_window(scipys, 201, fftbins=False)[100:]
    assert window(name)(np.linspace(0, 1, 101)) == pytest.approx(expected, abs=1e-12)


def test_an_unknown_window_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"'hamming'.*boxcar, triangular"):
        window("hamming")


@pytest.mark.parametrize(
    ("name", "width"), [("boxcar", 0.603355), ("triangular", 0.885893), ("hann", 1)]
)
def test_widths_that_are_known_exactly(name, width):
    """Of sin(x)/x, of its square, and of Hann's window, which is at half height at a zero of it."""
    shape = LineShape.of_path(name, 2.0)
    assert (shape.width, shape.path) == pytest.approx((width / 2, 2.0), rel=2e-5)


@pytest.mark.parametrize(
    "fault",
    [
        {},
        {"efficiency": 0.6},
        {"phase": 0.3},
        {"zero_offset": 0.1},
        {"smear": 0.25},
        {"shift": 0.2, "stretch": 1e-3, "pivot": 900},
    ],
    ids=str,
)
@pytest.mark.parametrize(("form", "edge"), [("boxcar", 1), ("triangular", 0)])
def test_each_fault_of_a_line_shape_is_its_fourier_integral(form, edge, fault):
    path, x = 1.7, (np.arange(1000) + 0.5) / 1000 * 1.7
    shape = LineShape(form, width_times_path(form) / path, **fault)
    fine, shown = np.arange(850, 1150, 0.02), np.arange(995, 1005, 0.13)
    stick = (np.abs(fine - 1000) < 0.01) / 0.02

    centre = 1000 + fault.get("shift", 0) + fault.get("stretch", 0) * (1000 - 900)
    distance = (shown - centre) / (1 + fault.get("stretch", 0))
    weights = np.interp(x, (0, path), (1, edge)) * np.sinc(x * fault.get("smear", 0))
    weights *= np.interp(x, (0, path), (1, fault.get("efficiency", 1)))
    waves = np.cos(2 * np.pi * np.outer(distance, x) + fault.get("phase", 0))
    expected = 2 * path * np.mean(waves * weights, axis=1) * (1 - fault.get("zero_offset", 0))
    assert Convolver(fine)(stick, shape, shown) == pytest.approx(
        expected, abs=7e-4 * expected.max()
    )


def test_a_sinc_is_right_from_a_grid_that_barely_resolves_it():
    fine, shown = np.arange(800, 1200, 0.25), np.arange(998, 1002, 0.07)
    seen = Convolver(fine)((fine == 1000) / 0.25, LineShape.of_path("boxcar", 1.0), shown)
    assert seen == pytest.approx(2 * np.sinc(2 * (shown - 1000)), abs=1e-3)


def test_cubic_interpolation_is_exact_for_a_cubic_and_wraps_around():
    cubic, position = np.polynomial.Polynomial([1, -2, 0.5, 0.3]), np.array([1, 1.25, 4.9])
    assert interpolate_cubic(cubic(np.arange(8.0)), position) == pytest.approx(cubic(position))
    wave, position = np.sin(2 * np.pi * np.arange(64) / 64), np.array([-0.5, 63.5, 64.5])
    expected = np.outer([1, 2], np.sin(2 * np.pi * position / 64))
    assert interpolate_cubic(np.outer([1, 2], wave), position) == pytest.approx(expected, abs=1e-5)
