"""The Params of both stages: the columns, and each setting of `KroMFac` in camel case."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any, Self

import numpy as np
from pyspark.ml.param import Param, Params

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import DETECTOR_NAMES, Settings, refuse_unknown

COLUMNS = {"srcCol": "source_column", "dstCol": "target_column", "weightCol": "weight_column"}
"""The keyword of `fit` that each stands for."""
_PATHS = ("attributes", "crawled", "node_list", "previous")
_READING = ("count_repeats", "directed", "two_mode", *_PATHS)
_DEFAULTS = {"srcCol": "src", "dstCol": "dst"}


def _camel(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(word.title() for word in rest)


SETTINGS = {_camel(field.name): field.name for field in fields(Settings)}
READING = COLUMNS | {_camel(name): name for name in _READING}


class KroMFacParams(Params):
    """Each Param has its `getName` and `setName`. Its value is checked when a stage is fitted."""

    def __init__(self, **params: Any) -> None:
        super().__init__()
        defaults = {name: getattr(Settings, key) for name, key in SETTINGS.items()} | _DEFAULTS
        self._setDefault(**{name: defaults.get(name) for name in SETTINGS | READING})
        self.setParams(**params)

    def setParams(self, **params: Any) -> Self:
        refuse_unknown(params, SETTINGS | READING, f" for {type(self).__name__}")
        return self._set(**params)

    def _keywords(self, names: dict[str, str]) -> dict[str, Any]:
        values = {keyword: self.getOrDefault(name) for name, keyword in names.items()}
        return {keyword: value for keyword, value in values.items() if value not in (None, "")}


def _plain(value: Any) -> Any:
    """A value that can be saved as JSON."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if not isinstance(value, str | int | float | None):
        raise InputError(f"A Param must be text, a number or a list, not a {type(value).__name__}.")
    return value


def _built_in(detector: Any) -> Any:
    """A saved stage must not be able to name code."""
    if detector not in DETECTOR_NAMES:
        raise InputError(f"The Param detector must be one of {', '.join(DETECTOR_NAMES)}.")
    return detector


def _accessors(name: str) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def get(self: KroMFacParams) -> Any:
        return self.getOrDefault(name)

    def put(self: KroMFacParams, value: Any) -> KroMFacParams:
        return self._set(**{name: value})

    return get, put


def _declare(name: str, keyword: str) -> None:
    doc = f"as {keyword} in KroMFac and its fit; see docs/settings.md"
    check = _built_in if keyword == "detector" else _plain
    setattr(KroMFacParams, name, Param(Params._dummy(), name, doc, check))
    for verb, method in zip(("get", "set"), _accessors(name), strict=True):
        setattr(KroMFacParams, f"{verb}{name[0].upper()}{name[1:]}", method)


for _name, _keyword in (SETTINGS | READING).items():
    _declare(_name, _keyword)
