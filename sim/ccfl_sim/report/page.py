"""A self-contained HTML page. Everything passed in is text, and is escaped."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template

_VERDICTS = {"pass": "pass", "held": "pass", "FAIL": "fail", "FAILED": "fail"}


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, style: str = "") -> None:
        self._parts.append(f'<p class="{escape(style)}">{escape(text)}</p>')

    def image(self, png: bytes, description: str) -> None:
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        self._parts.append(f'<img alt="{escape(description)}" src="{source}">')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = ["<tr>" + "".join(f"<th>{escape(name)}</th>" for name in header) + "</tr>"]
        for row in rows:
            cells = (f"<td{_style(str(cell))}>{escape(str(cell))}</td>" for cell in row)
            lines.append(f"<tr>{''.join(cells)}</tr>")
        self._parts.append("<table>\n" + "\n".join(lines) + "\n</table>")

    def html(self) -> str:
        template = Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
        return template.substitute(title=escape(self._title), body="\n".join(self._parts))


def _style(text: str) -> str:
    return f' class="{_VERDICTS[text]}"' if text in _VERDICTS else ""
