"""The window typesets with Matplotlib's mathtext, which knows less LaTeX than the site does."""

import re

import pytest
from PyQt6.QtGui import QColor
from support import ROOT

from ftirlab_gui.equations import typeset

PAGES = {path.name: path.read_text("utf-8") for path in sorted((ROOT / "docs").glob("*.md"))}
WITH_EQUATIONS = [name for name, text in PAGES.items() if "$$" in text]


def test_the_methods_are_among_the_pages():
    assert "methods.md" in WITH_EQUATIONS


@pytest.mark.parametrize("name", WITH_EQUATIONS)
def test_every_equation_becomes_a_picture(name):
    text, pictures = typeset(PAGES[name], QColor("black"))
    assert "$" not in text  # nor is there any within a line, which the window cannot show
    assert all(picture.width() > picture.height() > 10 for picture in pictures.values())
    # Without the blank lines, GitHub would take an equation for a part of the paragraph.
    assert len(re.findall(r"\n\n!\[equation]\(\S+\)\n\n", text)) == len(pictures)
