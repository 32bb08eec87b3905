"""Sections as one self-contained HTML page."""

import base64
from collections.abc import Sequence
from importlib.resources import files

from ftirlab._version import __version__
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import Section
from ftirlab.report.figures import render_png


def render_page(
    title: str, facts: Sequence[str], sections: Sequence[Section], warnings: Sequence[str] = ()
) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.filters["image"] = _data_address
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        title=title, facts=facts, sections=sections, warnings=warnings, version=__version__
    )


def _data_address(plot: Plot) -> str:
    return "data:image/png;base64," + base64.b64encode(render_png(plot)).decode()
