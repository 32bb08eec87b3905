"""Quantities and settings: whatever is typed gives the value that was meant, or our own error."""

import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ftirlab
from ftirlab.core import quantities
from ftirlab.core.settings import validate
from ftirlab.pipeline.settings import stage_classes

PARSERS = [
    getattr(quantities, f"parse_{x}") for x in ("temperature", "duration", "length", "number")
]
nearly_numbers = st.text("0123456789.,:-+eE CKFmchsn°\N{MINUS SIGN}٣", max_size=9) | st.text()
hundredths = st.integers(1, 99_999)
marks, gaps = st.sampled_from(".,"), st.sampled_from(["", " "])


def typed(number, mark):
    return f"{number // 100}{mark}{number % 100:02d}"


@given(hundredths, marks, gaps)
def test_one_temperature_in_any_unit_and_locale(number, mark, gap):
    celsius = number / 100
    for text in (
        f"{typed(number, mark)}{gap}C",
        f"{typed(number, mark)}{gap}°c",
        f"{typed(number + 27315, mark)}{gap}K",
        f"{celsius * 1.8 + 32:.4f}{gap}F",
    ):
        assert quantities.parse_temperature(text) == pytest.approx(celsius + 273.15, abs=1e-8)


@given(hundredths, marks, gaps)
def test_lengths_and_durations_scale_with_their_unit(number, mark, gap):
    text, value = typed(number, mark) + gap, number / 100
    for unit, metres in {"mm": 1e-3, "cm": 0.01, "m": 1, "km": 1e3}.items():
        assert quantities.parse_length(text + unit) == pytest.approx(value * metres)
    for unit, seconds in {"ms": 1e-3, "s": 1, "min": 60, "h": 3600}.items():
        assert quantities.parse_duration(text + unit) == pytest.approx(value * seconds)


@given(st.lists(hundredths, min_size=2, max_size=2, unique=True), marks, st.sampled_from(":-"))
def test_a_range_ascends_however_it_is_typed(ends, mark, between):
    text = between.join(typed(end, mark) for end in ends)
    assert quantities.parse_band(text) == (min(ends) / 100, max(ends) / 100)


@pytest.mark.parametrize("parse", PARSERS)
@given(text=nearly_numbers | st.just("9" * 400 + "K") | st.just("9" * 400))
def test_any_text_gives_a_finite_number_or_our_error(parse, text):
    with suppress(ftirlab.InputError):
        assert math.isfinite(parse(text))


scalars = (
    st.sampled_from(["40C", "0.00001K", "800:1200", "26cm", "fit", "boxcar", "PS", "a.csv", ""])
    | st.booleans()
    | st.integers(-3, 30)
    | st.floats()
    | st.floats(0, 2000)
    | nearly_numbers
)


@pytest.mark.parametrize("stage", stage_classes().values(), ids=stage_classes())
@given(data=st.data())
def test_a_setting_is_refused_or_survives_its_recording(stage, data):
    model = stage.settings_model
    for key in model.model_fields:
        value = data.draw(scalars | st.lists(scalars, max_size=3), key)
        try:
            settings = validate(model, {key: value}, stage.name)
        except ftirlab.InputError:
            continue
        assert validate(model, settings.to_json(), stage.name) == settings
