"""Every public name explains itself: real arguments, what it returns, a source and an example."""

import doctest
import inspect
from pathlib import Path

import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import ftirlab

NAMES = [name for name in ftirlab.__all__ if callable(getattr(ftirlab, name))]
FUNCTIONS = [name for name in NAMES if not inspect.isclass(getattr(ftirlab, name))]
NOT_OUR_STYLE = {
    "GL01",  # our summary stands on the line of the opening quotes, as PEP 257 allows
    "ES01",  # a second paragraph is there only if there is more to say
    "SA01",  # the reference groups related names
}
REFERENCE = Path(__file__).parent.parent / "docs" / "reference.rst"


@pytest.mark.parametrize("name", NAMES)
def test_a_docstring_follows_numpys_rules(name):
    errors = validate(f"ftirlab.{name}")["errors"]
    assert [error for error in errors if error[0] not in NOT_OUR_STYLE] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns_and_cites_a_source(name):
    sections = NumpyDocString(inspect.getdoc(getattr(ftirlab, name)))
    assert sections["Returns"]
    assert sections["References"]


def test_only_a_drivers_own_keys_hide_behind_two_stars():
    def hides(name):
        parameters = inspect.signature(getattr(ftirlab, name)).parameters.values()
        return any(each.kind is each.VAR_KEYWORD for each in parameters)

    assert list(filter(hides, FUNCTIONS)) == ["open_device"]


@pytest.mark.parametrize("name", NAMES)
def test_an_example_runs_and_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = {"ftirlab": ftirlab, "np": np, "Path": Path}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(getattr(ftirlab, name), name, globs=given):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0


def test_the_reference_lists_every_name():
    assert set(NAMES) - set(REFERENCE.read_text(encoding="utf-8").split()) == set()
