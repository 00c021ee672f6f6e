"""A lesson's text: Markdown, with LaTeX between dollar signs."""

import html
import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from PySide6.QtCore import QByteArray, QEvent, QRectF, Qt, QUrl
from PySide6.QtGui import QImage, QPainter, QTextDocument
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QFrame, QTextBrowser

_FORMULA = re.compile(r"\$\$(.+?)\$\$", re.DOTALL)
_OVERSAMPLING = 3


@dataclass(frozen=True)
class Text:
    body: str
    tries: dict[str, str]
    """Each button's label, and what to watch for after pressing it."""

    @classmethod
    def of(cls, name: str) -> "Text":
        body, *sections = (
            (files("kzassets.lessons") / f"{name}.md").read_text("utf-8").split("\n## ")
        )
        pairs = (section.partition("\n") for section in sections)
        return cls(body, {label: " ".join(rest.split()) for label, _, rest in pairs})


@cache
def typeset(latex: str) -> bytes:
    """As SVG, at a type size of 100."""
    import ziamath

    ziamath.config.svg2 = False  # Qt does not know SVG 2's symbols
    return str(ziamath.Latex(latex, size=100).svg()).encode()


class TextView(QTextBrowser):
    def __init__(self, title: str, body: str) -> None:
        super().__init__()
        self._title = title
        self._body = body
        self.formulas: dict[str, bytes] = {}
        self.setAccessibleName("The lesson's text")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.document().setDocumentMargin(10)
        self._fill()

    def typeset_all(self) -> dict[str, bytes]:
        """Slow enough to belong on another thread."""
        return {latex: typeset(latex) for latex in _FORMULA.findall(self._body)}

    def show_formulas(self, formulas: dict[str, bytes]) -> None:
        self.formulas = formulas
        self._fill()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (
            QEvent.Type.PaletteChange,
            QEvent.Type.FontChange,
        ) and hasattr(self, "formulas"):
            self._fill()
        super().changeEvent(event)

    def _fill(self) -> None:
        parts = [f"<h3>{html.escape(self._title)}</h3>"]
        images = {}
        for paragraph in self._body.strip().split("\n\n"):
            if not (formula := _FORMULA.fullmatch(paragraph)):
                parts.append(
                    "<p>"
                    + re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", html.escape(paragraph))
                    + "</p>"
                )
            elif formula[1] in self.formulas:
                name = f"formula{len(parts)}"
                images[name] = self._render(self.formulas[formula[1]])
                width = round(images[name].width() / _OVERSAMPLING)
                parts.append(
                    f'<p align="center"><img src="{name}" width="{width}"></p>'
                )
        self.setHtml("".join(parts))
        for name, image in images.items():
            scale = self.devicePixelRatioF() / _OVERSAMPLING
            fitted = image.scaledToWidth(
                round(image.width() * scale), Qt.TransformationMode.SmoothTransformation
            )
            self.document().addResource(
                QTextDocument.ResourceType.ImageResource, QUrl(name), fitted
            )
        self.document().markContentsDirty(0, self.document().characterCount())

    def _render(self, svg: bytes) -> QImage:
        renderer = QSvgRenderer(QByteArray(svg))
        # As wide as the page is, less its margins and a scroll bar.
        widest = min(380, self.fontMetrics().horizontalAdvance("0" * 41)) - 46
        scale = min(
            self.fontInfo().pixelSize() * 1.3 / 100,
            widest / renderer.defaultSize().width(),
        )
        image = QImage(
            renderer.defaultSize() * scale * _OVERSAMPLING,
            QImage.Format.Format_ARGB32_Premultiplied,
        )
        image.fill(Qt.GlobalColor.transparent)
        with QPainter(image) as painter:
            renderer.render(painter, QRectF(image.rect()))
            painter.setCompositionMode(
                QPainter.CompositionMode.CompositionMode_SourceIn
            )
            painter.fillRect(image.rect(), self.palette().text())
        return image
