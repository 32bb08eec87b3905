import base64
import json
import re

import numpy as np

from ftirlab.core.plots import Curve, Plot
from ftirlab.core.report_parts import Section, Table
from ftirlab.report.coursework import Coursework, Lesson
from ftirlab.report.page import render_page


def test_the_numbers_to_zoom_into_keep_every_line():
    x = np.linspace(500, 1500, 200_001)
    y = np.ones_like(x)
    y[[7, 123_457, 200_000]], y[5000:6000] = (0.25, 3.0, -2.0), np.nan
    plot = Plot("</script>", "Radiance", (Curve("long", x, y), Curve("short", x[:9], y[:9])))
    page = render_page("Title", [], [Section("Plots", [plot])])
    numbers = json.loads(re.search(r'id="numbers">(.*?)</script>', page)[1])
    arrays = [np.frombuffer(base64.b64decode(each), "<f4") for each in numbers["arrays"]]
    long, short = numbers["plots"][0]["curves"]
    points = dict(zip(arrays[long["y"]].tolist(), arrays[long["x"]].tolist(), strict=True))
    assert np.allclose([points[0.25], points[3.0], points[-2.0]], [500.035, 1117.285, 1500])
    assert arrays[long["x"]].size <= 30_000
    assert (long["thinned"], short["thinned"]) == (True, False)
    assert arrays[short["y"]].tolist() == y[:9].tolist()


def test_only_the_terms_in_use_are_defined():
    page = render_page("Title", [], [Section("Gas", [Table(("Column",), [["3 ± 1 ppm m"]])])])
    assert re.findall("<dt>(.*?)</dt>", page) == ["±", "ppm m"]


def test_an_equation_may_style_text_and_no_more():
    lesson = Lesson("1. One", "a<sub>1</sub>&nbsp;< <img src=x>", [], [], [], "Why?", "")
    work = Coursework("", "", None, [], [lesson], {}, Table(("Step", "File"), []))
    page = render_page("Title", [], [Section("Results")], coursework=work)
    assert "a<sub>1</sub>\xa0&lt; &lt;img src=x&gt;" in page
    assert "Not answered." in page
