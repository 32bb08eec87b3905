"""The viewer's list: a row for each file, with its other blocks folded beneath it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor, QIcon, QKeyEvent, QPainter, QPixmap
from PyQt6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from ftirlab.display.viewer.entries import Entry, free_name
from ftirlab.display.viewer.worker import BlocksRead

_TICKED, _UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked
_SWATCH = 12  # pixels


class _Row(QTreeWidgetItem):
    def __init__(self, entry: Entry) -> None:
        super().__init__()
        self.entry, self.colour, self.blocks_asked_for = entry, "", False
        self.setFlags(self.flags() | Qt.ItemFlag.ItemIsEditable)
        self.setCheckState(0, _UNTICKED)
        self.setIcon(0, _swatch(""))
        if entry.other_blocks:
            self.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
        self.hold(entry)

    @property
    def caption(self) -> str:
        """Under its file's row, a block need not repeat the file's name."""
        parent = self.parent()
        prefix = f"{parent.entry.name}, " if isinstance(parent, _Row) else ""
        return self.entry.name.removeprefix(prefix)

    def hold(self, entry: Entry) -> None:
        self.entry = entry
        self.setText(0, self.caption)
        self.setText(1, entry.kind)
        self.setToolTip(0, str(entry.file.path if entry.file else entry.name).replace("<", " "))


class FileList(QTreeWidget):
    """Ticked rows are drawn. F2 or a double click renames a row, and Delete takes it away."""

    changed = pyqtSignal(arguments=[])
    blocks_wanted = pyqtSignal(object, arguments=["entry"])

    def __init__(self) -> None:
        super().__init__()
        self.setHeaderLabels(["Name", "Holds"])
        self.setAccessibleName("Open spectra")
        self.setUniformRowHeights(True)
        self.setIndentation(14)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        if header := self.header():
            header.setStretchLastSection(False)
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
            header.resizeSection(1, self.fontMetrics().horizontalAdvance("Background interf.___"))
        self.itemChanged.connect(self._edited)
        self.itemExpanded.connect(self._expanded)
        self.itemDoubleClicked.connect(lambda row: self.editItem(row, 0))
        self.currentItemChanged.connect(self.changed)

    def entries(self) -> list[Entry]:
        return [row.entry for row in self._rows()]

    def ticked(self) -> tuple[Entry, ...]:
        return tuple(row.entry for row in self._rows() if row.checkState(0) == _TICKED)

    def current(self) -> Entry | None:
        row = self.currentItem()
        return row.entry if isinstance(row, _Row) else None

    def names(self) -> set[str]:
        return {row.entry.name for row in self._rows()}

    def add(self, entries: Sequence[Entry], instead_of: Sequence[Entry] = ()) -> None:
        """They are ticked, and the first is highlighted."""
        with self._at_once():
            for row in self._rows():
                if row.entry in instead_of:
                    row.setCheckState(0, _UNTICKED)
            taken = self.names()
            for place, entry in enumerate(entries):
                row = _Row(replace(entry, name=free_name(entry.name, taken)))
                taken.add(row.entry.name)
                row.setCheckState(0, _TICKED)
                self.addTopLevelItem(row)
                if not place:
                    self.setCurrentItem(row)

    def add_blocks(self, blocks: BlocksRead) -> None:
        parent = next((row for row in self._rows() if row.entry.file is blocks.file), None)
        if parent is None:  # it has been taken away meanwhile
            return
        with self._at_once():
            for entry in blocks.entries:
                parent.addChild(row := _Row(entry))
                row.hold(entry)
            for block, cause in blocks.unread.items():
                unread = QTreeWidgetItem(parent, [block, "Cannot be read"])
                unread.setDisabled(True)
                for column in (0, 1):
                    unread.setToolTip(column, cause.replace("<", " "))

    def exchange_current(self, entry: Entry) -> None:
        if isinstance(row := self.currentItem(), _Row):
            with self._at_once():
                row.hold(entry)

    def tick_files(self) -> None:
        with self._at_once():
            for row in self._rows():
                if row.parent() is None:
                    row.setCheckState(0, _TICKED)

    def tick_selected_only(self) -> None:
        with self._at_once():
            for row in self._rows():
                row.setCheckState(0, _TICKED if row.isSelected() else _UNTICKED)

    def remove_selected(self) -> None:
        """A block stays with its file. The files themselves are never touched."""
        with self._at_once():
            for row in self.selectedItems():
                row.setCheckState(0, _UNTICKED)
            for row in [each for each in self.selectedItems() if each.parent() is None]:
                self.takeTopLevelItem(self.indexOfTopLevelItem(row))

    def show_colours(self, colours: Mapping[str, str]) -> None:
        """The list is the plot's legend, too."""
        self.blockSignals(True)
        for row in self._rows():
            if (colour := colours.get(row.entry.name, "")) != row.colour:
                row.colour = colour
                row.setIcon(0, _swatch(colour))
        self.blockSignals(False)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        key = event.key() if event else None
        if key == Qt.Key.Key_Delete:
            self.remove_selected()
        elif key == Qt.Key.Key_F2:
            self.editItem(self.currentItem(), 0)
        else:
            super().keyPressEvent(event)

    def _rows(self) -> Iterator[_Row]:
        for top in map(self.topLevelItem, range(self.topLevelItemCount())):
            assert top
            family = (top, *map(top.child, range(top.childCount())))
            yield from (row for row in family if isinstance(row, _Row))

    @contextmanager
    def _at_once(self) -> Iterator[None]:
        self.blockSignals(True)
        try:
            yield
        finally:
            self.blockSignals(False)
        self.changed.emit()

    def _edited(self, row: QTreeWidgetItem) -> None:
        """A tick or a name. A row that has just been ticked is the one to show."""
        if not isinstance(row, _Row):
            return
        with self._at_once():
            if (typed := row.text(0).strip()) != row.caption:
                others = self.names() - {row.entry.name}
                row.hold(replace(row.entry, name=free_name(typed or row.entry.name, others)))
            elif row.checkState(0) == _TICKED:
                self.setCurrentItem(row)

    def _expanded(self, row: QTreeWidgetItem) -> None:
        if isinstance(row, _Row) and not row.blocks_asked_for:
            row.blocks_asked_for = True
            self.blocks_wanted.emit(row.entry)


def _swatch(colour: str) -> QIcon:
    """With a white edge, so that it shows on the highlight too."""
    square = QPixmap(_SWATCH, _SWATCH)
    square.fill(QColor("white" if colour else "transparent"))
    painter = QPainter(square)
    painter.fillRect(square.rect().adjusted(1, 1, -1, -1), QColor(colour or "transparent"))
    painter.end()
    icon = QIcon(square)
    icon.addPixmap(square, QIcon.Mode.Selected)  # or the highlight would tint it
    return icon
