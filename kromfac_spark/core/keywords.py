"""Messages are written with flags. A caller in Python reads them with keywords."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import FORMATS, ReadOptions
from kromfac_spark.core.settings import Settings

_FIELDS = (*fields(Settings), *fields(ReadOptions))
_SWITCHES = {field.name for field in _FIELDS if str(field.type).startswith("bool")}
_KEYWORDS = {field.name for field in _FIELDS} | {"names", "previous"}
_FLAG = re.compile(
    r"(?<![^\s(])--(?P<no>no-)?(?P<name>[a-z]+(?:-[a-z]+)*)(?: \(\w+\))?"
    rf"(?: (?P<value>\d+(?:\.\d+)?(?!,\d)|paper|all|value|{'|'.join(FORMATS)})\b(?![-:])"
    r"|(?<=[Pp]ass --weight-column) (?P<column>'[^']*'|\S*[^\s.]))?"
)


def with_keywords(message: str) -> str:
    """`--total-nodes` is `total_nodes`, and `--no-header` is `header=False`."""

    def keyword(flag: re.Match[str]) -> str:
        name, value = flag["name"].replace("-", "_"), flag["value"] or flag["column"]
        if name not in _KEYWORDS:
            return flag[0]
        if name in _SWITCHES:
            return f"{name}={not flag['no']}{f' {value}' if value else ''}"
        if value is None:
            return name
        return f"{name}={value}" if value[0] in "0123456789'" else f"{name}={value!r}"

    return _FLAG.sub(keyword, message)


@contextmanager
def keyword_errors() -> Iterator[None]:
    """Around, or as a decorator of, a call from Python."""
    try:
        yield
    except InputError as error:
        if (message := with_keywords(str(error))) == str(error):
            raise
        raise InputError(message).with_traceback(error.__traceback__) from None
