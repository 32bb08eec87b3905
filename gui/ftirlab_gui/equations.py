"""The manual's equations as pictures, since Qt's Markdown has no mathematics."""

import io
import re

from PyQt6.QtGui import QColor, QImage

_EQUATION = re.compile(r"^\$\$\n(.+?)\n\$\$$", re.MULTILINE | re.DOTALL)
_POINTS, _DPI = 12, 110  # a little larger than the text, so that indices can be read


def typeset(markdown: str, colour: QColor) -> tuple[str, dict[str, QImage]]:
    """The text with a picture in each equation's place, and those pictures by name."""
    pictures: dict[str, QImage] = {}

    def pictured(equation: re.Match[str]) -> str:
        name = f"equation-{len(pictures)}"
        pictures[name] = _picture(" ".join(equation[1].split()), colour)
        return f"![equation]({name})"

    return _EQUATION.sub(pictured, markdown), pictures


def _picture(latex: str, colour: QColor) -> QImage:
    from matplotlib.figure import Figure

    figure, file = Figure(), io.BytesIO()
    figure.text(0, 0, f"${latex}$", size=_POINTS, color=colour.name(), math_fontfamily="stix")
    figure.savefig(file, dpi=_DPI, transparent=True, bbox_inches="tight", pad_inches=0.05)
    return QImage.fromData(file.getvalue())
