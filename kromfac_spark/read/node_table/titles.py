"""What a column holds, judged by its title and its cells."""

from collections.abc import Iterable
from itertools import count

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.read.columns import is_node, words

NUMBER = r"^-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d{1,2})?$"
"""Text that loses nothing as a number, unlike `007` or `+4930`."""
_NAME_WORDS = {"name", "label", "title", "symbol", "nom", "nombre", "nome", "naam", "titel"}
_NAME_PREFIXES = {"display", "full", "preferred", "node", "vertex"}


def id_score(title: str) -> int:
    """From 3 for `id` down to 0 for the untitled column that pandas and R number rows in."""
    found = words(title)
    if not title or found[:1] == ["unnamed"] or found in (["index"], ["row"]):
        return 0
    if found in (["id"], ["node"], ["node", "id"]):
        return 3
    return 2 if found[-1:] == ["id"] or (is_node(title) and not name_score(title)) else 1


def name_score(title: str) -> int:
    """2 for `name` or `display_name`, 1 for `team_name` or `username`, and 0 for `age`."""
    *before, last = words(title) or [""]
    if last in _NAME_WORDS | {"display"} and _NAME_PREFIXES.issuperset(before):
        return 2
    return int(last in _NAME_WORDS or last.endswith("name"))


def is_title(field: str) -> bool:
    """Whether a field is a usual title for ids or names. `user` is one, and `user7` is not."""
    return not field[-1:].isdigit() and (id_score(field) > 1 or name_score(field) > 0)


def is_numeric(cells: pa.Array) -> bool:
    return pc.all(pc.match_substring_regex(cells, NUMBER), min_count=0).as_py()


def distinct_titles(titles: Iterable[str], taken: Iterable[str]) -> list[str]:
    """The titles, with a number after any that repeats an earlier or a taken one in any case."""
    seen, distinct = {title.casefold() for title in taken}, []
    for title in titles:
        choices = (title if n == 1 else f"{title} ({n})" for n in count(1))
        distinct.append(next(choice for choice in choices if choice.casefold() not in seen))
        seen.add(distinct[-1].casefold())
    return distinct
