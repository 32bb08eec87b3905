"""The light and the dark theme."""

from dataclasses import dataclass

from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

from ftirlab.core.plots import PALETTE


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    base: str
    text: str
    faint: str
    curves: tuple[str, ...]
    tints: dict[str, str]
    """Backgrounds of badges and messages, by tone. Their words say the same as their colour."""


LIGHT = Theme(
    "light", "#f1f2f4", "#ffffff", "#1c2024", "#9aa2ab", PALETTE,
    {"good": "#cdebdd", "warning": "#ffe9b3", "error": "#fbd0c4", "plain": "#e0e3e7"},
)  # fmt: skip
DARK = Theme(
    "dark", "#26292e", "#17191c", "#e6e8eb", "#79818b",
    ("#56B4E9", "#E69F00", "#2DBE96", "#CC79A7", "#F0E442", "#3D8FD1", "#B0B0B0"),
    {"good": "#1d4d3b", "warning": "#5c4610", "error": "#72281a", "plain": "#3a3f46"},
)  # fmt: skip

_current = [LIGHT]


def current() -> Theme:
    return _current[0]


def apply(theme: Theme) -> None:
    """Widgets hear of it as a change of palette."""
    _current[0] = theme
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.window), QColor(theme.window))
    for colour, *roles in (
        (theme.base, role.Base, role.ToolTipBase),
        (theme.text, role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        (theme.faint, role.PlaceholderText),
        (theme.curves[0], role.Link),
        (PALETTE[0], role.Highlight),
        ("#ffffff", role.HighlightedText),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.faint))
    if (style := QApplication.style()) is None or style.name() != "fusion":
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)
