"""What reading tells the user: findings, and errors that say where the input is broken."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from kromfac_spark.core.errors import InputError


class Finding(NamedTuple):
    level: Literal["note", "warning"]
    text: str


def note(text: str) -> Finding:
    """A fact that the user may want to know."""
    return Finding("note", text)


def warning(text: str) -> Finding:
    """A sign that the graph may be wrong."""
    return Finding("warning", text)


class BrokenRow(InputError):
    """A problem at one place: a line's number (0 if it is unknown), or words such as `row 3`."""

    def __init__(self, place: Any, problem: str) -> None:
        super().__init__(place, problem)
        self.place, self.problem = place, problem

    def __str__(self) -> str:
        line = "" if isinstance(self.place, str) else "line "
        return f"{line}{self.place}: {self.problem}" if self.place else self.problem


@contextmanager
def located(origin: str) -> Iterator[None]:
    """Put the name of the input before the message of any error that lacks it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{origin}:", f"{origin},")):
            raise
        mark = "," if isinstance(error, BrokenRow) and error.place else ":"
        raise InputError(f"{origin}{mark} {error}") from None


def listed(values: Any, most: int = 3) -> str:
    """The first few of a list or an Arrow array of text."""
    shown = ", ".join(repr(str(value)[:40]) for value in values[:most]) or "none"
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
