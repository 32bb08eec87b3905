"""The files that were opened last."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QSettings

_KEY = "recent"
_MOST = 10  # as most programs keep; a longer menu is slower to read than a folder


class RecentFiles:
    def __init__(self, memory: QSettings) -> None:
        self._memory = memory

    def paths(self) -> list[Path]:
        """The newest first. They are not looked for: a lost network drive would hang the window."""
        return [Path(name) for name in self._memory.value(_KEY, [], list)]

    def note(self, paths: Sequence[Path]) -> None:
        newest_first = dict.fromkeys([*(path.absolute() for path in paths), *self.paths()])
        self._memory.setValue(_KEY, [str(path) for path in newest_first][:_MOST])
