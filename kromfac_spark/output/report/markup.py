"""Building HTML and SVG so that a user's text can only ever be text."""

import html
import re
from collections.abc import Iterable, Sequence

_VOID = ("input", "meta")


class Markup(str):
    """Text that is already escaped."""


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. In an attribute's name, an underscore is a hyphen, and a last one is dropped."""
    shown = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escape(_rounded(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    inside = "".join(c if isinstance(c, Markup) else _escape(c) for c in children if c is not None)
    return Markup(f"<{name}{shown}>" + ("" if name in _VOID else f"{inside}</{name}>"))


def table(heads: Sequence[str], rows: Iterable[Iterable[object]]) -> Markup:
    def cell(value: object) -> Markup:
        numeric = isinstance(value, int | float) and not isinstance(value, bool)
        return tag("td", number(value), class_="n") if numeric else tag("td", value)  # type: ignore[arg-type]

    head = tag("tr", *(tag("th", text) for text in heads)) if heads else None
    return tag("table", head, *(tag("tr", *map(cell, row)) for row in rows))


def section(anchor: str, title: str, *cards: Markup | None) -> Markup:
    return tag("section", tag("h2", title), tag("div", *cards, class_="cards"), id=anchor)


def card(title: str, text: str, *body: Markup | None, wide: bool = False) -> Markup:
    return tag("article", tag("h3", title), tag("p", text), *body, class_="wide" if wide else None)


def number(value: float) -> str:
    return f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 1000 else f"{value:.4g}"


def _rounded(value: object) -> object:
    return f"{value:.1f}" if isinstance(value, float) else value


def _escape(value: object) -> str:
    visible = re.sub(r"[\x00-\x1f]", lambda match: chr(0x2400 + ord(match[0])), str(value))
    return html.escape(visible)
