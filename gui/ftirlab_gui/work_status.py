"""Says that a slow result is on its way, and how far the work on earlier frames has come."""

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QProgressBar, QWidget

from ftirlab.display.worker import Worker
from ftirlab_gui import widgets

_SLOW = 0.5  # s; a shorter wait passes for the pace of the frames
_POLL = 100  # ms
_WIDTH = 250  # px, for the longest text


class WorkStatus(QWidget):
    """It keeps its room while it is empty, so that nothing beside it moves."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self.bar = QProgressBar()
        self.bar.setFixedWidth(_WIDTH)
        self.cancel = widgets.button(
            "Cancel", worker.cancel_chores, tip="Leave the earlier frames as they are"
        )
        for part in (self.bar, self.cancel):
            policy = part.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            part.setSizePolicy(policy)
        self.setLayout(widgets.row(self.bar, self.cancel))
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_POLL)
        self._refresh()

    def _refresh(self) -> None:
        chores, seconds = self._worker.chores(), self._worker.busy_for
        self.bar.setVisible(chores is not None or seconds > _SLOW)
        self.cancel.setVisible(chores is not None)
        if seconds > _SLOW or chores is None:
            self._show(f"Working on it ({seconds:.0f} s)…", 0, 1)
        else:
            self._show(f"{chores.title}: %v of %m", chores.done, chores.total)

    def _show(self, text: str, done: int, total: int) -> None:
        self.bar.setFormat(text)
        self.bar.setRange(0, total)
        self.bar.setValue(done)
