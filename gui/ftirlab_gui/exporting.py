"""Saving any view as a figure or as numbers."""

from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QWidget

from ftirlab.core.names import safe_name
from ftirlab.core.plots import ColourMap, Picture, Plot
from ftirlab.core.writing import guarded
from ftirlab.display.worker import Worker, explain
from ftirlab.report.paper import export
from ftirlab_gui import widgets

_KINDS = "PDF figure (*.pdf);;SVG figure (*.svg);;PNG figure, 600 dpi (*.png);;Numbers (*.csv)"


class Exporter(QObject):
    """The window's own. Drawing a figure takes a second or two, for which Abort must not wait."""

    _saved = pyqtSignal(str, arguments=["message"])
    _failed = pyqtSignal(str, arguments=["message"])

    def __init__(self, window: QWidget, banner: widgets.Banner) -> None:
        super().__init__()
        QObject.setParent(self, window)
        self._banner = banner
        self._worker: Worker | None = None
        self._saved.connect(banner.show_notice)
        self._failed.connect(banner.show_error)

    def export(self, picture: Picture, path: Path) -> None:
        def save() -> None:
            kept: list[str] = []
            try:
                with guarded(tell=kept.append):
                    export(picture, path)
            except Exception as error:
                self._failed.emit(explain(error))
            else:
                self._saved.emit(" ".join([f"Saved {path}", *kept]))

        self._banner.show_notice(f"Saving {path.name}…")
        self._worker = self._worker or Worker("export")
        self._worker.submit(save)

    def finish(self) -> None:
        """Wait for what is being saved."""
        worker, self._worker = self._worker, None
        if worker:
            worker.close()
            worker.thread.join()


def ask_and_export(view: QWidget, picture: Plot | ColourMap) -> None:
    if path := ask_for_figure_file(view, picture.title):
        export_from(view, picture, path)


def ask_for_figure_file(view: QWidget, title: str) -> Path | None:
    return widgets.ask_new_file(view, "Export", Path(safe_name(title) + ".pdf"), _KINDS)


def export_from(view: QWidget, picture: Picture, path: Path) -> None:
    top = view
    while parent := top.parentWidget():  # a floating dock is a window of its own
        top = parent
    if exporter := top.findChild(Exporter):
        exporter.export(picture, path)
    else:
        export(picture, path)
