from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import ftirlab

CHART = Path(__file__).parents[1] / "stored" / "of_0.2.0" / "roll"


def test_a_result_shows_itself_with_or_without_an_axis(tmp_path):
    result = ftirlab.digitize_roll(CHART, tmp_path)
    assert "Combined error of the axis" in repr(result)
    assert "<img" in result._repr_html_()
    trace, edited = result.as_plot().curves[:2]
    assert (edited.label, edited.x.size) == ("edited", 41)
    assert trace.x[trace.y.argmin()] == pytest.approx(1e4 / 7, abs=10)

    unmatched = replace(result, axis=None, failure="It matches nowhere.")
    assert "No axis: It matches nowhere." in repr(unmatched)
    assert unmatched.plot(Figure().subplots()).get_xlabel() == "Column (px)"


def test_a_misspelt_keyword_is_named():
    with pytest.raises(ValueError, match="Did you mean 'range'"):
        ftirlab.RollProject(rnage=(2885, 2928))
    with pytest.raises(ftirlab.InputError, match="Did you mean 'folder'"):
        ftirlab.digitize_roll(CHART, foldr="out")


def test_the_docstring_explains_every_key():
    lines = ftirlab.RollProject.__doc__.splitlines()
    explained = {key.strip() for line in lines for key in line.partition(" : ")[0].split(",")}
    assert set(ftirlab.RollProject.model_fields) <= explained
