"""Reading further edges or pairs as the result's own edges were read."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.core.settings import checked_reading
from kromfac_spark.read import is_dataframe

T = TypeVar("T")
_WEIGHTS = ("weight_column", "count_repeats")


def options_for(edges: Any, run: Mapping[str, Any], given: Mapping[str, Any]) -> ReadOptions:
    """The fit's direction and modes, and its weights unless `given` says where they are."""
    fitted = run["input"]["options"]
    checked_reading(given).refuse("a fitted result", "crawled")
    options: dict[str, Any] = {name: bool(fitted.get(name)) for name in ("directed", "two_mode")}
    for name, value in options.items():
        if given.get(name) not in (None, value):
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"This result was fitted {'with' if value else 'without'} {flag}.")
    if not run["weighted"]:
        if any(given.get(name) for name in _WEIGHTS):
            raise InputError("This result was fitted without weights, so new edges can have none.")
    elif given.keys().isdisjoint(_WEIGHTS):
        options |= {name: fitted[name] for name in _WEIGHTS}
        if options["weight_column"] is not None and isinstance(edges, list | tuple | np.ndarray):
            options["weight_column"] = 3
    return checked_reading({**given, **options})


def with_fitted_ends(
    read: Callable[[ReadOptions], T], edges: Any, options: ReadOptions, run: Mapping[str, Any]
) -> T:
    """Read with the two columns that the fit was told to take, if the input has them."""
    source, target = (run["input"]["options"][f"{end}_column"] for end in ("source", "target"))
    if source is not None and options.source_column is None and _has_columns(edges):
        try:
            return read(replace(options, source_column=source, target_column=target))
        except InputError as error:
            if not any(f"no column {name!r}" in str(error) for name in (source, target)):
                raise
    return read(options)


def matched_modes(modes: Sequence[str], fitted: tuple[str, ...]) -> tuple[str, ...]:
    """The result's sides in the order of an input's columns: by name, or else by position."""
    swapped = modes[0] == fitted[1] or modes[1] == fitted[0]
    return fitted[::-1] if swapped else fitted


def _has_columns(edges: Any) -> bool:
    is_table = is_dataframe(edges) or hasattr(edges, "__arrow_c_stream__")
    return is_table or isinstance(edges, str | os.PathLike)
