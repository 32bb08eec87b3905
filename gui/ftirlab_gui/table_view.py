"""Shows any `Table`."""

import textwrap

from PyQt6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ftirlab.core.report_parts import Table
from ftirlab_gui import widgets

_WIDEST_HEADING = 13  # letters, in one of five columns on a small screen


def _in_two_lines(heading: str) -> str:
    return textwrap.fill(heading, _WIDEST_HEADING, break_long_words=False)


class TableView(QTableWidget):
    def __init__(self) -> None:
        super().__init__()
        self.table: Table | None = None
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        headings, numbers = self.horizontalHeader(), self.verticalHeader()
        assert headings is not None
        assert numbers is not None
        headings.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        numbers.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        headings.sectionResized.connect(lambda *_: self.resizeRowsToContents())
        numbers.hide()

    def show_table(self, table: Table | None) -> None:
        if table is self.table:
            return
        self.table = table
        self.setRowCount(len(table.rows) if table else 0)
        if table:
            self.setColumnCount(len(table.headings))
            self.setHorizontalHeaderLabels(map(_in_two_lines, table.headings))
            for row, cells in enumerate(table.rows):
                for column, cell in enumerate(cells):
                    self.setItem(row, column, QTableWidgetItem(widgets.typeset(str(cell))))
