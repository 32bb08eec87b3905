"""What the window needs of the bench, the practical and the replay."""

import queue
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QTimer, pyqtSignal
from PyQt6.QtWidgets import QWidget

from ftirlab.core.events import Event
from ftirlab.display.events import (
    Failed,
    Remarked,
    SettingsInForce,
)
from ftirlab.display.worker import Worker
from ftirlab_gui.input_guard import InputGuard
from ftirlab_gui.views import Views
from ftirlab_gui.widgets import Banner

_TICK = 5  # ms; a small part of the 30 ms between the frames of a fast spectrometer
_MOST_EVENTS_PER_TICK = 200  # so that a flood of them cannot keep a click on Abort waiting


class Workspace(QWidget):
    """Threads never touch a widget: a timer fetches their events and their newest snapshot."""

    closed = pyqtSignal(list, arguments=["unsafe"])
    """With a message for each device that may not be safe."""

    wrote = pyqtSignal(Path, arguments=["path"])
    """It has begun a file that the user may want to open later."""

    name = ""
    views: Views | None = None

    def __init__(self, worker: Worker, banner: Banner) -> None:
        super().__init__()
        self.worker, self.banner = worker, banner
        InputGuard(self)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK)

    def use_views(self, views: Views, configure: Callable[[str, Mapping[str, Any]], None]) -> None:
        """``configure`` gets the changes of settings that the user asks for."""
        self.views = views
        views.settings_changed.connect(configure)
        views.form.said.connect(self.banner.show_notice)
        views.form.failed.connect(self.banner.show_error)

    def reason_to_ask(self) -> str | None:
        """What closing would interrupt or lose, if anything."""
        return None

    def begin_closing(self) -> None:
        """``closed`` follows, once the devices are safe."""
        self.worker.close()
        self._finish([])

    def wait_until_safe(self) -> None:
        """Block until then, for when there is no event loop left."""

    def on_event(self, event: Event) -> None:
        match event:
            case Failed(message):
                self.banner.show_error(message)
            case Remarked(message):
                self.banner.show_notice(message)
            case SettingsInForce(settings) if self.views:
                self.views.form.show_settings(settings)

    def refresh(self) -> None:
        """Show the newest snapshot, if there is a new one."""

    def _finish(self, unsafe: list[str]) -> None:
        self._timer.stop()
        self.closed.emit(unsafe)

    def _tick(self) -> None:
        for _ in range(_MOST_EVENTS_PER_TICK):
            try:
                event = self.worker.events.get_nowait()
            except queue.Empty:
                break
            self.on_event(event)
        if self._timer.isActive():
            self.refresh()
