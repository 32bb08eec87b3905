"""Sections as one self-contained HTML page."""

import base64
import html
import re
from collections.abc import Sequence
from importlib.resources import files

from ftirlab._version import __version__
from ftirlab.core.drawing import render_png
from ftirlab.core.plots import Plot
from ftirlab.core.report_parts import Section
from ftirlab.report.coursework import Coursework
from ftirlab.report.glossary import terms_in
from ftirlab.report.zoom_data import ZoomData

_ESCAPED_SIMPLE_TAG = re.compile(r"&lt;(/?(?:b|i|em|strong|sub|sup|br))\s*/?&gt;", re.IGNORECASE)


def render_page(
    title: str,
    facts: Sequence[str],
    sections: Sequence[Section],
    warnings: Sequence[str] = (),
    coursework: Coursework | None = None,
) -> str:
    """The warnings follow the first section. With ``coursework``, the others are an appendix."""
    import jinja2

    zoom = ZoomData()
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.filters.update(image=_data_address, zoomable=zoom.add, simple_html=_simple_html)
    lessons = coursework.lessons if coursework else ()
    parts = [part for section in sections for part in section.parts]
    parts += [part for lesson in lessons for part in lesson.parts]
    return environment.from_string(_resource("page.html")).render(
        title=title,
        facts=facts,
        sections=sections,
        warnings=warnings,
        coursework=coursework,
        terms=terms_in([*parts, *warnings]),
        zoom=zoom,
        script=_resource("page.js"),
        version=__version__,
    )


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _data_address(plot: Plot) -> str:
    return "data:image/png;base64," + base64.b64encode(render_png(plot)).decode()


def _simple_html(text: str) -> str:
    """A guide's markup. Any tag that does more than style text is shown as it was written."""
    return _ESCAPED_SIMPLE_TAG.sub(r"<\1>", html.escape(html.unescape(text)))
