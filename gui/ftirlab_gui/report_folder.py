"""Where a report goes. It is several files with fixed names, so each needs a folder of its own."""

from itertools import count
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from ftirlab_gui import widgets


class ReportFolder:
    """Of one piece of work, which may replace its own earlier report and no one else's."""

    def __init__(self) -> None:
        self._own: Path | None = None

    def ask(self, parent: QWidget, name: str) -> Path | None:
        """A folder that holds other things gets a new one inside, which goes by ``name``."""
        begin = self._own or widgets.documents()
        if chosen := widgets.ask_folder(parent, "Save the report into", begin):
            return self.within(chosen, name)
        return None

    def within(self, chosen: Path, name: str) -> Path:
        if self._own is None or chosen not in (self._own, self._own.parent):
            names = (f"{name} report" + (f" {n}" if n > 1 else "") for n in count(1))
            fresh = next(chosen / each for each in names if not (chosen / each).exists())
            self._own = fresh if any(chosen.glob("*")) else chosen
        return self._own
