"""The results of finished stages, kept so that a killed run can go on."""

from __future__ import annotations

import io
import json
import sys
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import flag
from kromfac_spark.output.folder import OutputFolder

T = TypeVar("T")

_IDENTITY = "identity.json"


class Checkpoints:
    """The stages of one run. `identity` is all that decides its result, from `identity_of`."""

    def __init__(self, folder: OutputFolder, identity: dict[str, Any], *, resume: bool) -> None:
        self._folder, self._identity = folder, identity
        self._ours, change = False, ""
        if resume and (earlier := folder.recall(_IDENTITY)):
            with suppress(ValueError, KeyError, TypeError):  # if it is damaged, start afresh
                change, self._ours = what_changed(json.loads(earlier), identity), True
        if change:
            raise InputError(
                f"Cannot resume the run in {folder.location}: {change}. "
                "Leave out --resume to start afresh."
            )

    def save(self, stage: str, result: Any) -> None:
        """Arrays and JSON, not a pickle, so that reading a folder never runs code from it."""
        arrays: list[Any] = []
        outline = json.dumps(_outline(result, arrays))
        archive = io.BytesIO()
        np.savez(archive, *arrays, outline=outline)
        self._folder.remember(f"{stage}.npz", archive.getvalue())

    def load(self, stage: str, kind: type[T]) -> T | None:
        """None if the stage did not finish, or if its file has been damaged since."""
        if not self._ours:  # only as the first stage begins, so that a refused run discards nothing
            self._folder.forget()
            self._folder.remember(_IDENTITY, json.dumps(self._identity).encode())
            self._ours = True
        if (data := self._folder.recall(f"{stage}.npz")) is None:
            return None
        try:
            with np.load(io.BytesIO(data)) as archive:
                result = _rebuilt(json.loads(archive["outline"][()]), archive)
        except (zipfile.BadZipFile, EOFError, KeyError, TypeError, ValueError):
            return None
        return result if isinstance(result, kind) else None


def _outline(value: Any, arrays: list[Any]) -> tuple[str, Any]:
    """The kind of a value and its parts, for JSON. Its arrays are appended to `arrays`."""
    if isinstance(value, np.ndarray | np.generic):
        arrays.append(value)
        return "array", f"arr_{len(arrays) - 1}"
    if sparse.issparse(value):
        rows = value.tocsr()
        return "csr", _outline([(rows.data, rows.indices, rows.indptr), rows.shape], arrays)
    if names := _fields(kind := type(value)):
        parts = {name: _outline(getattr(value, name), arrays) for name in names}
        return f"{kind.__module__}:{kind.__name__}", parts
    if isinstance(value, dict):
        return "dict", [_outline(item, arrays) for item in value.items()]
    if isinstance(value, list | tuple):
        return kind.__name__, [_outline(item, arrays) for item in value]
    return "plain", value


def _rebuilt(outline: list[Any], arrays: Mapping[str, Any]) -> Any:
    kind, parts = outline
    if kind == "plain":
        return parts
    if kind == "array":
        return arrays[parts][()]
    if kind == "csr":
        return sparse.csr_array(*_rebuilt(parts, arrays))
    if container := {"dict": dict, "list": list, "tuple": tuple}.get(kind):
        return container(_rebuilt(part, arrays) for part in parts)
    module, name = kind.split(":")
    record = vars(sys.modules[module])[name]
    if not (_fields(record) and record.__module__.startswith("kromfac_spark.")):
        raise TypeError(f"{kind} is not one of this package's records")
    return record(**{name: _rebuilt(parts[name], arrays) for name in _fields(record)})


def _fields(kind: type) -> Sequence[str]:
    """Those of a dataclass or a named tuple, and none for any other type."""
    return [f.name for f in fields(kind)] if is_dataclass(kind) else getattr(kind, "_fields", ())


def identity_of(run: dict[str, Any]) -> dict[str, Any]:
    """The part of a run's record that must be the same for a resumed run."""
    return {
        "command": run["command"],
        "digest": run["input"]["digest"],
        "previous": run["input"].get("previous_digest"),
        "version": run["versions"]["kromfac_spark"],
        "settings": run["settings"],
    }


def what_changed(before: dict[str, Any], now: dict[str, Any]) -> str:
    """In words; empty if nothing did."""
    changes = [
        f"the setting {flag(name)} has changed from {_show(before['settings'][name])} "
        f"to {_show(value)}"
        for name, value in now["settings"].items()
        if before["settings"].get(name, value) != value
    ]
    if before["digest"] != now["digest"]:
        changes.append("the input has changed")
    if before.get("previous") != now["previous"]:
        changes.append("the result that it started from (--previous) has changed")
    if before["command"] != now["command"]:
        changes.append(f"it was a run of kromfac {before['command']}")
    if before["version"] != now["version"]:
        changes.append(f"it was a run of version {before['version']}")
    return "; ".join(changes)


def _show(value: Any) -> str:
    return "unset" if value is None else str(value)
