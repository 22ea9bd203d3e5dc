"""Choosing one of the graphs, relations, layers or sheets in a file (`--network`)."""

from __future__ import annotations

from collections.abc import Sequence

from kromfac_spark.core.errors import InputError
from kromfac_spark.read.messages import listed

ALL = "all"
"""Stands for every relation of a graph, unless one has this name."""


def choose(names: Sequence[str], wanted: str | int | None, noun: str) -> int:
    """The position of the one that is wanted, by name or else by position from 1."""
    if wanted is None and len(names) == 1:
        return 0
    for fold in (str, str.casefold) if isinstance(wanted, str) else ():
        if fold(str(wanted)) in (folded := list(map(fold, names))):
            return folded.index(fold(str(wanted)))
    if str(wanted) in (positions := [str(index + 1) for index in range(len(names))]):
        return positions.index(str(wanted))
    held = f"{len(names):,} {noun}s" if names[1:] else f"one {noun}"
    held += f": {listed(names, 20)}" if any(names) else ""
    merge = f", or merge them with --network {ALL}" if noun in ("relation", "layer") else ""
    lack = "" if wanted is None else f"there is no {noun} {wanted!r}. "
    raise InputError(
        f"{lack}The file holds {held}. Choose one with --network, by name or position{merge}."
    )


def are_merged(names: Sequence[str], wanted: str | int | None) -> bool:
    return wanted == ALL and ALL not in names
