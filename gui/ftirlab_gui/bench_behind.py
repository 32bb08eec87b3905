"""What stays in sight of a bench while another tab is in front: its state, and Abort."""

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QWidget

from ftirlab_gui import widgets
from ftirlab_gui.live_workspace import LiveWorkspace
from ftirlab_gui.tabs import Tabs

_POLL = 200  # ms; as soon as anyone could look


class BenchBehind(QWidget):
    def __init__(self, tabs: Tabs) -> None:
        super().__init__()
        self._tabs = tabs
        self.state = widgets.Badge()
        tip = "Stop the bench at once and make its devices safe. While you type, it is Shift+Esc"
        self.abort = widgets.button("Abort", self._abort, "Esc", tip)
        QShortcut(QKeySequence("Shift+Esc"), self).activated.connect(self.abort.click)
        self.abort.setStyleSheet(
            "background: #b3261e; color: white; font-weight: bold; padding: 2px 22px;"
        )
        layout = widgets.row(None, self.state, self.abort)
        layout.setContentsMargins(0, 1, 4, 1)
        self.setLayout(layout)
        widgets.keep_place(self)
        self.hide()
        tabs.pages.currentChanged.connect(self._refresh)
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_POLL)

    def _refresh(self) -> None:
        """Hidden, it leaves Esc to the bench's own button."""
        bench = self._tabs.bench
        self.setVisible(bench is not None and bench is not self._tabs.front)
        if bench and self.isVisible():
            self.state.say(*_state_of(bench))

    def _abort(self) -> None:
        if bench := self._tabs.bench:
            bench.live.abort()
            self._tabs.bring_forward(bench)


def _state_of(bench: LiveWorkspace) -> tuple[str, str]:
    if not bench.prompt.isHidden():
        return "The bench is waiting for you", "warning"
    if bench.state == "failed":
        return "The bench has failed", "error"
    if bench.state == "busy" or bench.live.repeating:
        return "The bench is at work", "good"
    return "The bench is open", "plain"
