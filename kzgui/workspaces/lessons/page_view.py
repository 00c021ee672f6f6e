"""The text of a lesson's page, with its formulas."""

import html
import re

from PySide6.QtCore import QByteArray, QEvent, QRectF, Qt, QUrl
from PySide6.QtGui import QFontInfo, QImage, QPainter, QResizeEvent, QTextDocument
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QTextBrowser

from kzgui.widgets import theme
from kzgui.workspaces.lessons.text import FORMULA, Page

_SIZES = (1.6, 1.45, 1.3, 1.2, 1.1, 1.0, 0.9, 0.8, 0.75)  # multiples of the font size
_LETTERS = 46  # that a line must hold for the font to be enlarged
_MARGIN = 3 * theme.SPACE


class PageView(QTextBrowser):
    """Shows one page, in the largest font at which all of it is in view."""

    def __init__(self) -> None:
        self._page = Page("", (), 0)
        self.formulas: dict[str, bytes] = {}
        self._shown: QTextDocument | None = None
        super().__init__()
        self.setAccessibleName("The lesson's text")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def show_page(self, page: Page) -> None:
        self._page = page
        self._fit()

    def show_formulas(self, formulas: dict[str, bytes]) -> None:
        """Show the formulas, which are given as SVG by their LaTeX source."""
        self.formulas = formulas
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange):
            self._fit()

    def _fit(self) -> None:
        # Not the viewport's own size, which changes while a scroll bar is shown.
        room = self.maximumViewportSize()
        usual_line = self.fontMetrics().horizontalAdvance("n" * _LETTERS)
        for size in _SIZES:
            if size > 1 and size * usual_line > room.width():
                continue
            document = self._typeset(size, room.width())
            if document.size().height() <= room.height():
                break
        earlier, self._shown = self._shown, document
        document.setParent(self)
        self.setDocument(document)
        if earlier:
            earlier.deleteLater()

    def _typeset(self, size: float, width: int) -> QTextDocument:
        document = QTextDocument()
        font = theme.scaled(self.font(), size)
        document.setDefaultFont(font)
        document.setDocumentMargin(_MARGIN)
        parts = [f"<h3>{html.escape(self._page.title)}</h3>"]
        for paragraph in self._page.paragraphs:
            if not (formula := FORMULA.fullmatch(paragraph)):
                text = re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", html.escape(paragraph))
                parts.append(f"<p>{text}</p>")
            elif svg := self.formulas.get(formula[1]):
                name = f"formula{len(parts)}"
                # With room for a scroll bar.
                image = self._render(svg, QFontInfo(font), width - 3 * _MARGIN)
                kind = QTextDocument.ResourceType.ImageResource
                document.addResource(kind, QUrl(name), image)
                parts.append(f'<p align="center"><img src="{name}"></p>')
        document.setHtml("".join(parts))
        document.setTextWidth(width)
        return document

    def _render(self, svg: bytes, font: QFontInfo, widest: int) -> QImage:
        """Draw a formula in the text's size and colour, at most `widest` pixels wide."""
        renderer = QSvgRenderer(QByteArray(svg))
        natural = renderer.defaultSize()
        scale = min(1.25 * font.pixelSize() / 100, max(1, widest) / natural.width())
        ratio = self.devicePixelRatioF()
        image = QImage(
            natural * scale * ratio, QImage.Format.Format_ARGB32_Premultiplied
        )
        image.fill(Qt.GlobalColor.transparent)
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            renderer.render(painter, QRectF(image.rect()))
            painter.setCompositionMode(
                QPainter.CompositionMode.CompositionMode_SourceIn
            )
            painter.fillRect(image.rect(), theme.scheme().text)
        image.setDevicePixelRatio(ratio)
        return image
