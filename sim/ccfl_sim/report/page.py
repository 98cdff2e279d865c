"""A self-contained HTML page. Everything passed in is text, and is escaped."""

import base64
import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import repeat
from pathlib import Path
from string import Template

SHORT_CELL = 30
"""Characters, up to which a cell is never wrapped."""
_VERDICTS = {"pass": "pass", "held": "pass", "FAIL": "fail", "FAILED": "fail", "unsafe": "fail"}

Span = tuple[float, float] | None
"""The seconds that the plots go to at a click."""


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, style: str = "", span: Span = None) -> None:
        self._parts.append(f'<p class="{escape(style)}"{_link(span)}>{escape(text)}</p>')

    def image(self, png: bytes, description: str) -> None:
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        self._parts.append(f'<img alt="{escape(description)}" src="{source}">')

    def scope(self, data: Mapping[str, object]) -> None:
        """Plots that zoom and pan. A page has one at most."""
        described = json.dumps(data).replace("<", "\\u003c")
        self._parts += [
            '<div id="scope"><noscript>The plots need JavaScript.</noscript></div>',
            f'<script type="application/json" id="run">{described}</script>',
            f'<script type="module">\n{_beside("scope.js")}</script>',
        ]

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[object]],
        spans: Iterable[Span] | None = None,
    ) -> None:
        lines = ["<tr>" + "".join(f"<th>{escape(name)}</th>" for name in header) + "</tr>"]
        for row, span in zip(rows, spans or repeat(None), strict=False):
            cells = (f"<td{_style(str(cell))}>{escape(str(cell))}</td>" for cell in row)
            lines.append(f"<tr{_link(span)}>{''.join(cells)}</tr>")
        self._parts.append('<div class="table"><table>\n' + "\n".join(lines) + "\n</table></div>")

    def html(self) -> str:
        template = Template(_beside("page.html"))
        return template.substitute(title=escape(self._title), body="\n".join(self._parts))


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _link(span: Span) -> str:
    return f' tabindex="0" data-from="{span[0]:.9f}" data-to="{span[1]:.9f}"' if span else ""


def _style(text: str) -> str:
    style = "long" if len(text) > SHORT_CELL else _VERDICTS.get(text)
    return f' class="{style}"' if style else ""
