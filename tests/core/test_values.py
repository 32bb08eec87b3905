import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from ftirlab import Estimate, InputError, Interferogram, Spectrum, StorageError
from ftirlab.core import writing
from ftirlab.core.json_text import to_json
from ftirlab.core.names import as_cell, safe_name
from ftirlab.core.quantities import parse_band, parse_duration, parse_number, parse_temperature
from ftirlab.core.spectrum import on_one_grid
from ftirlab.core.writing import replacing


@pytest.mark.parametrize(
    "text", ["40C", "40 °C", "40,0c", "313.15K", " 313,15 k ", "104F", "+40degC"]
)
def test_temperatures_as_people_type_them(text):
    assert parse_temperature(text) == pytest.approx(313.15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("40", "no unit"),
        (313.15, "no unit"),
        ("-5K", "-5C"),
        ("warm", "not a temperature"),
        ("nanK", "not a"),
    ],
)
def test_doubtful_temperatures_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_temperature(text)


def test_durations_ranges_and_numbers():
    assert [parse_duration(text) for text in ("90s", "1,5 min", 90, "0.025h")] == [90] * 4
    assert {parse_band(text) for text in ("800:1200", "1200:800", "800-1200", (800, 1200))} == {
        (800, 1200)
    }
    assert parse_number("0,26") == parse_number("0.26") == parse_number("0,260") == 0.26
    for parse, text in [
        (parse_duration, "soon"),
        (parse_band, "800:800"),
        (parse_number, "101,325"),
        (parse_number, "inf"),
    ]:
        with pytest.raises(InputError):
            parse(text)


def test_an_estimate_shows_two_digits_of_its_uncertainty():
    assert str(Estimate(303.6612, 0.1134, "K")) == "303.66 ± 0.11 K"
    assert str(Estimate(3155.2, 86.4, "ppm m")) == "3155 ± 86 ppm m"


@pytest.mark.parametrize("axis", [[3, 2, 1], [1, 1, 2], [1, np.nan, 3], [1, 2]])
def test_a_spectrum_needs_an_ascending_axis_of_its_own_length(axis):
    with pytest.raises(InputError):
        Spectrum(axis, [1, 2, 3])


def test_an_interferogram_needs_samples_and_a_step():
    for sweeps, step in [(np.zeros(3), 1e-4), (np.zeros(99), 0)]:
        with pytest.raises(InputError):
            Interferogram(sweeps, step)


def test_parts_of_one_grid_are_cropped_and_other_grids_refused():
    axis = 600 + 0.24106 * np.arange(1000)
    whole, part = Spectrum(axis, axis), Spectrum(axis[100:900].round(3), axis[100:900])
    first, second = on_one_grid([whole, part])
    assert np.array_equal(first.values, second.values)
    for other in (axis + 0.1, axis[::2]):
        with pytest.raises(InputError, match="different wavenumber grid"):
            on_one_grid([whole, Spectrum(other, other)])


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old")

    def fail_halfway():
        with replacing(path) as temporary:
            temporary.write_text("half")
            raise OSError(28, "disk")

    with pytest.raises(StorageError, match=r"result\.csv"):
        fail_halfway()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_json_is_strict():
    document = to_json({"a": np.nan, "b": np.float32(1), "c": Estimate(1, np.inf, "K")})
    assert json.loads(document) == {
        "a": None,
        "b": 1,
        "c": {"value": 1, "uncertainty": None, "unit": "K"},
    }


def test_labels_stay_text_in_spreadsheets_and_file_names():
    assert as_cell("=1+1") == "'=1+1"
    assert [safe_name(name) for name in ("../up", "a:b", "CON", "..")] == [
        "up",
        "a_b",
        "_CON",
        "unnamed",
    ]


@pytest.mark.parametrize(("refusals", "content"), [(2, "new"), (3, "old")])
def test_a_file_that_windows_holds_open_is_waited_for(tmp_path, monkeypatch, refusals, content):
    path, replace, left = tmp_path / "result.txt", Path.replace, iter(range(refusals, -1, -1))
    writing.write_text(path, "old")

    def busy(source, target):
        if next(left):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(writing, "_PAUSES_FOR_AN_OPEN_FILE", (0, 0))
    monkeypatch.setattr(Path, "replace", busy)
    told = pytest.raises(StorageError, match="open in another program")
    with told if content == "old" else nullcontext():
        writing.write_text(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == [content]
