"""Checks that an input means what it was read as.

A check is a function from its subject to any number of findings. `table` has the checks on the
first rows of a table (`sample`), and `graph` and `ids` those on the finished graph (`reading`).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, TypeVar

from kromfac_spark.core.errors import InputError

Subject = TypeVar("Subject")


class Finding(NamedTuple):
    level: Literal["note", "warning", "refusal"]
    text: str


def note(text: str) -> Finding:
    """A fact that the user may want to know."""
    return Finding("note", text)


def warning(text: str) -> Finding:
    """A sign that the graph may be wrong."""
    return Finding("warning", text)


def refusal(text: str) -> Finding:
    """A likely misreading. The text gives the cause and the flags that settle it."""
    return Finding("refusal", text)


def listed(values: Any, most: int = 3) -> str:
    """The first few of a list or an Arrow array of text, for a message."""
    shown = ", ".join(repr(str(value)[:40]) for value in values[:most]) or "none"
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def run_checks(
    checks: Iterable[Callable[[Subject], Iterable[Finding]]], subject: Subject
) -> list[Finding]:
    """The notes and warnings of the checks, in order. The first refusal raises InputError."""
    findings = []
    for check in checks:
        for finding in check(subject):
            if finding.level == "refusal":
                raise InputError(finding.text)
            findings.append(finding)
    return findings
