"""The manual, as it is installed with the program. It needs no network."""

import re
from pathlib import Path

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QImage, QTextCursor, QTextDocument
from PyQt6.QtWidgets import QLineEdit, QListWidget, QTextBrowser, QWidget

from ftirlab.core.shipped import manual_folder
from ftirlab_gui import widgets
from ftirlab_gui.equations import typeset

_FIRST_PAGES = ("README", "application", "practical")
_FOR_THE_SITE = "index.md"
_WIDEST_PICTURE = 720  # pixels; it fits the window as that opens
_GAP = 8  # pixels between paragraphs


class Manual(QWidget):
    """A window of its own, so that it can stand beside what it describes."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__()
        QWidget.setParent(self, parent, Qt.WindowType.Window)
        self.setWindowTitle("ftirlab manual")
        self.resize(1060, 640)
        folder = manual_folder()
        pages = [path for path in folder.glob("docs/*.md") if path.name != _FOR_THE_SITE]
        paths = sorted([folder / "README.md", *pages], key=_rank)
        self._texts = {path.resolve(): path.read_text("utf-8") for path in paths}
        self.page = next(iter(self._texts))
        self.search, self.contents, self.text = QLineEdit(), QListWidget(), QTextBrowser()
        self.search.setPlaceholderText("Search")
        self.search.setClearButtonEnabled(True)
        self.contents.addItems(
            text.partition("\n")[0].lstrip("# ") for text in self._texts.values()
        )
        self.text.setOpenLinks(False)
        side = widgets.holding(widgets.column(self.search, self.contents))
        side.setFixedWidth(250)
        self.setLayout(widgets.row(side, self.text, margin=6))
        self.contents.currentRowChanged.connect(self._turn_to)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)
        self.text.anchorClicked.connect(self.follow)

    def open_page(self, name: str, section: str = "") -> None:
        self.contents.setCurrentRow([path.stem for path in self._texts].index(name))
        self.show()
        self.raise_()
        self._scroll_to(section)

    def follow(self, link: QUrl) -> None:
        """Only the web's addresses leave the manual."""
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
            return
        target = (self.page.parent / link.path()).resolve() if link.path() else self.page
        if target in self._texts:
            self.open_page(target.stem, link.fragment())

    def _turn_to(self, row: int) -> None:
        if row < 0:
            return
        self.page = list(self._texts)[row]
        text, equations = typeset(self._texts[self.page], self.text.palette().text().color())
        document = QTextDocument(self.text)
        document.setDocumentMargin(16)
        document.setMarkdown(text)
        for name in re.findall(r"!\[[^]]*]\(([^)]+)\)", text):
            picture = equations[name] if name in equations else QImage(str(self.page.parent / name))
            if picture.width() > _WIDEST_PICTURE:
                smooth = Qt.TransformationMode.SmoothTransformation
                picture = picture.scaledToWidth(_WIDEST_PICTURE, smooth)
            document.addResource(
                QTextDocument.ResourceType.ImageResource.value, QUrl(name), picture
            )
        _space_out(document)
        self.text.setDocument(document)
        self._find_next()

    def _scroll_to(self, section: str) -> None:
        document = self.text.document()
        assert document
        block = document.begin()
        while section and block.isValid():
            slug = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and slug == section:
                self.text.moveCursor(QTextCursor.MoveOperation.End)  # so that it comes to the top
                self.text.setTextCursor(QTextCursor(block))
                return
            block = block.next()

    def _filter(self, words: str) -> None:
        matches = [words.lower() in text.lower() for text in self._texts.values()]
        for row, found in enumerate(matches):
            self.contents.setRowHidden(row, not found)
        if any(matches) and not matches[self.contents.currentRow()]:
            self.contents.setCurrentRow(matches.index(True))
        self.text.moveCursor(QTextCursor.MoveOperation.Start)
        self._find_next()

    def _find_next(self) -> None:
        if (words := self.search.text()) and not self.text.find(words):
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(words)


def _rank(path: Path) -> tuple[int, str]:
    return (*_FIRST_PAGES, path.stem).index(path.stem), path.stem


def _space_out(document: QTextDocument) -> None:
    """Qt sets a heading hard against the text before it."""
    block = document.begin()
    while block.isValid():
        if (style := block.blockFormat()).headingLevel():
            style.setTopMargin(2 * _GAP)
            style.setBottomMargin(_GAP)
            QTextCursor(block).setBlockFormat(style)
        block = block.next()
