"""A lesson's text: pages of Markdown, with LaTeX between dollar signs.

A line of `---` begins another page about the opening case. A line of `## ` and a title
begins one that has a case of its own.
"""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

FORMULA = re.compile(r"\$\$(.+?)\$\$", re.DOTALL)


@dataclass(frozen=True)
class Page:
    """One page of a lesson. A paragraph is text, or one formula."""

    title: str
    paragraphs: tuple[str, ...]
    case: int
    """The index of its runs in the lesson's `CASES`."""


def pages_of(name: str, title: str) -> list[Page]:
    """Read a lesson's pages. `title` is that of the opening ones."""
    text = (files("kzassets.lessons") / f"{name}.md").read_text("utf-8")
    opening, *sections = text.split("\n## ")
    pages = [Page(title, _paragraphs(body), 0) for body in opening.split("\n---\n")]
    for case, section in enumerate(sections, 1):
        heading, _, body = section.partition("\n")
        pages.append(Page(heading, _paragraphs(body), case))
    return pages


def typeset_all(pages: list[Page]) -> dict[str, bytes]:
    """Return each formula as SVG. This is slow enough to belong on another thread."""
    paragraphs = (paragraph for page in pages for paragraph in page.paragraphs)
    formulas = filter(None, map(FORMULA.fullmatch, paragraphs))
    return {formula[1]: _typeset(formula[1]) for formula in formulas}


def _paragraphs(body: str) -> tuple[str, ...]:
    return tuple(body.strip().split("\n\n"))


@cache
def _typeset(latex: str) -> bytes:
    """Return a formula as SVG, at a font size of 100."""
    import ziamath

    ziamath.config.svg2 = False  # Qt does not know SVG 2's symbols
    return str(ziamath.Latex(latex, size=100).svg()).encode()
