"""Which two columns hold the ends of the edges, judged by their names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import combinations
from typing import Any

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.messages import listed


class UnclearEnds(InputError):
    """The names of the columns do not say which two are the ends."""


def _set(text: str) -> set[str]:
    return set(text.split())


def _pairs(text: str) -> set[tuple[str, ...]]:
    return {tuple(pair.split("/")) for pair in text.split()}


_STARTS = _set("source src from origin orig sender quelle von origen fuente origem bron")
_ENDS = _set(
    "target tgt trg dst dest destination to sink receiver recipient cible ziel nach destino doel"
)
_ENDPOINTS = {(start, end) for start in _STARTS for end in _ENDS} | _pairs(
    "follower/followee follower/followed follower/following caller/callee citing/cited ego/alter "
    "parent/child head/tail bait/prey"
)
# As in node1 and node2. Without a word before them, these may be ids or dates.
_SUFFIXES = _pairs("0/1 1/2 a/b u/v i/j x/y s/t one/two first/second left/right start/end")
_NODE_WORDS = _set(
    "id ids nid key name node nodes vertex vertices endpoint numeric user account address ip actor "
    "author character contact friend member person station gene protein interactor symbol entity "
    "page paper product item participant"
)
_WEIGHT_WORDS = _set("weight weights w wt score strength rating count poids gewicht peso")
_OTHER_WORDS = _set(
    "value amount distance sign time timestamp timeset ts date datetime year type kind label "
    "relation relationship interaction directed index unnamed edge row comment note notes "
    "predicate"
)
_MEASURE_WORDS = _set(
    "value values amount similarity confidence probability prob correlation frequency freq n num "
    "counts duration intensity volume total calls messages passengers flow affinity"
)
_KINDS_OF_NODE = [
    _set(kind)
    for kind in (
        "user customer client buyer person people member author actor student reviewer patient "
        "employee viewer listener reader voter developer player director friend account",
        "item product movie film book song track game video album recipe asin sku",
        "paper article publication document doc post page thread",
        "group club team event course board company business organization project repo subreddit",
        "tag topic keyword term word category genre skill",
        "artist",
        "venue place location store hotel restaurant",
        "gene protein",
        "drug compound",
        "disease",
        "plant",
        "pollinator",
    )
]
_GENERATED = re.compile(r"(_c|_|f|c|v|x|col|column)?[ _]?(\d+)", re.IGNORECASE)


def words(name: str) -> list[str]:
    """`FromNodeId`, `from_node_id` and `From node ID` are the same three words."""
    name = unicodedata.normalize("NFKC", name)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    spaced = re.sub(r"(?i)^\W*(source|target|src|dst|from|to)(?=id|node)", r"\1 ", spaced)
    return re.findall(r"\d+|[^\W\d_]+", spaced.lower().replace("nodeid", "node id"))


def is_weight(name: str) -> bool:
    return not _WEIGHT_WORDS.isdisjoint(words(name)[-1:])


def likely_weight(names: Sequence[str]) -> int | None:
    """The position of the first name that is most like a weight's."""
    measures = (i for i, name in enumerate(names) if not _MEASURE_WORDS.isdisjoint(words(name)))
    return next((i for i, name in enumerate(names) if is_weight(name)), next(measures, None))


def weight_position(
    names: Sequence[str] | None, width: int, ends: tuple[int, int], options: ReadOptions
) -> int | None:
    """The column that the user gave for the weights, or else the one that is named like them."""
    if options.weight_column is None:
        return likely_weight(["" if i in ends else name for i, name in enumerate(names or ())])
    position = find_column(options.weight_column, names, width, "--weight-column")
    if position in ends:
        raise InputError(f"--weight-column {options.weight_column} is an end of the edges.")
    return position


def weight_attribute(names: Sequence[Any], options: ReadOptions) -> Any:
    """As `weight_position`, among the names of a graph's edge attributes."""
    texts = [str(name) for name in names]
    if options.weight_column is None:
        position = likely_weight(texts)
        return None if position is None else names[position]
    for fold in (str, str.casefold):
        for name, text in zip(names, texts, strict=True):
            if fold(text) == fold(str(options.weight_column)):
                return name
    raise InputError(
        f"no edge has the attribute {options.weight_column!r} for --weight-column. "
        f"The edges have {listed(texts, 20) if texts else 'no attributes'}."
    )


def are_two_modes(source: str, target: str) -> bool:
    """Whether the names are those of different kinds of thing, as `userId` and `movieId` are."""
    kinds = [
        {index for index, kind in enumerate(_KINDS_OF_NODE) if not kind.isdisjoint(words(name))}
        for name in (source, target)
    ]
    return all(kinds) and kinds[0].isdisjoint(kinds[1])


def mode_names(ends: Sequence[str | int]) -> tuple[str, str]:
    """The prefixes of ids in two-mode data: the columns' names if they have any."""
    source, target = map(str, ends)
    unnamed = are_generated([source, target]) or source == target or ":" in source + target
    return ("source", "target") if unnamed or not (source and target) else (source, target)


def is_attribute(name: str) -> bool:
    """Whether a column of this name says something about an edge, and so is not one of its ends."""
    found = words(name)
    return not found or is_weight(name) or found[0] in _OTHER_WORDS


def is_node(name: str) -> bool:
    found = {word for word in words(name) if len(word) > 1 and not word.isdigit()}
    return bool(found) and found <= _NODE_WORDS


def endpoint_pairs(names: Sequence[str], by_suffix: bool = True) -> list[tuple[int, int]]:
    """The pairs of columns that are named most like the ends of an edge. Several is a tie.

    Names such as source and target always count, and with `by_suffix` so do node1 and node2.
    """
    ranked: dict[int, list[tuple[int, int]]] = {}
    for (i, first), (j, second) in combinations(enumerate(map(words, names[:200])), 2):
        differing = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
        if len(first) != len(second) or len(differing) != 1:
            continue
        (pair,) = differing
        shared = set(first) - set(pair)
        of_nodes, leading = shared <= _NODE_WORDS, (i, j) == (0, 1)
        for ends, columns in ((pair, (i, j)), (pair[::-1], (j, i))):
            if ends in _ENDPOINTS and (of_nodes or (leading and by_suffix)):
                rank = 0 if not shared else 1 if of_nodes else 4
            elif by_suffix and ends in _SUFFIXES and shared and of_nodes:
                rank = 2 if len(shared) == 1 else 3
            elif by_suffix and ends in _SUFFIXES and (leading or ends in (("u", "v"), ("i", "j"))):
                rank = 4
            else:
                continue
            if shared.isdisjoint(_WEIGHT_WORDS | _OTHER_WORDS):
                ranked.setdefault(rank, []).append(columns)
    return ranked[min(ranked)] if ranked else []


def choose(names: Sequence[str] | None, width: int, options: ReadOptions) -> tuple[int, int]:
    """The positions of the source and the target. `names` is None if there is no header."""
    if width < 2:
        raise InputError("there is only one column, and an edge needs two ends.")
    if options.source_column is not None and options.target_column is not None:
        source = find_column(options.source_column, names, width, "--source-column")
        target = find_column(options.target_column, names, width, "--target-column")
        if source == target:
            raise InputError("--source-column and --target-column are the same column.")
        return source, target
    if names is None:
        return 0, 1
    indexed = width > 2 and words(names[0]) in ([], ["unnamed", "0"])
    if are_generated(names[indexed:]):
        return (1, 2) if indexed else (0, 1)
    found = endpoint_pairs(names)
    if not found and "__index_level_1__" in names[1:]:  # pandas' MultiIndex, saved as Parquet
        found = [(names.index("__index_level_1__") - 1, names.index("__index_level_1__"))]
    if not found:
        others = [i for i, name in enumerate(names) if not is_attribute(name)]
        if options.weight_column is not None:
            weight = find_column(options.weight_column, names, width, "--weight-column")
            others = [i for i in others if i != weight]
        if len(others) > 2:
            others = [i for i in others if words(names[i])[0] not in _MEASURE_WORDS]
        if len(others) == 3:
            others = [i for i in others if words(names[i]) != ["id"]]
        if len(others) == 2 and not _lacks_partner([names[i] for i in others]):
            found = [(others[0], others[1])]
    if len(found) != 1:
        raise UnclearEnds(
            f"it is not clear which of the columns {listed(names, 20)} are the two ends of an "
            "edge. Name them with --source-column and --target-column."
            + (" For a matrix, pass --input-format matrix." if width > 3 else "")
        )
    return found[0]


def ends_are_named(names: Sequence[str] | None, options: ReadOptions) -> bool:
    """Whether the user or a familiar header says which columns are the ends."""
    if options.source_column is not None:
        return True
    return names is not None and not are_generated(names) and bool(endpoint_pairs(names))


def _lacks_partner(names: list[str]) -> bool:
    """As in `source,id`: one end is named, and what is left is not plainly the other."""
    named = [not {*_STARTS, *_ENDS}.isdisjoint(words(name)) for name in names]
    return sum(named) == 1


def are_generated(names: Sequence[str]) -> bool:
    """Whether a library made up the names, as pandas does 0, 1, 2 and Spark _c0, _c1, _c2."""
    return all(map(_GENERATED.fullmatch, names))


def find_column(column: str | int, names: Sequence[str] | None, width: int, flag: str) -> int:
    if isinstance(column, str):
        for fold in (str, lambda name: name.strip().casefold()):
            matches = [i for i, name in enumerate(names or ()) if fold(name) == fold(column)]
            if len(matches) > 1:
                raise InputError(f"several columns are named {column!r}. Give {flag} as a number.")
            if matches:
                return matches[0]
    if str(column).isdecimal() and 1 <= int(column) <= width:
        return int(column) - 1
    known = f"are {listed(names, 20)}" if names else f"have no names, and count from 1 to {width}"
    raise InputError(f"there is no column {column!r} for {flag}. The columns {known}.")
