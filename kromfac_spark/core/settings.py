"""The settings of a run, and the checks that they pass before any work."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import wraps
from numbers import Integral, Real
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, ParamSpec, TypeVar

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions

if TYPE_CHECKING:
    from kromfac_spark.core.detector import Detector

P = ParamSpec("P")
R = TypeVar("R")

MAX_MISSING = 100_000_000
MAX_INITIATOR_SIZE = 16
PRESETS = ("default", "paper")
CENTRALITIES = ("degree", "katz")
FIT_MODES = ("auto", "single", "distributed")
DETECTOR_NAMES = ("bigclam", "copra", "slpa", "vgraph")
WAYS_TO_GIVE_M = ("missing", "total_nodes", "observed_fraction")
_RECOVERY = ("centrality", "initiator_size", "initiator", "influence_threshold", "regularization")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What decides a result, besides the graph. What a user gives comes in through `checked`."""

    missing: int | None = None  # M
    total_nodes: int | None = None
    observed_fraction: float | None = None
    missing_edges: int | None = None
    communities: int | Literal["auto"] = "auto"  # C
    resolution: float = 1.0
    max_memberships: int | None = None
    hierarchy: bool = False
    min_size: int | None = None
    max_size: int | None = None
    min_confidence: float | None = None
    assign_all: bool = False
    predictions: int | None = None
    seed: int = 0
    preset: Literal["default", "paper"] = "default"
    centrality: Literal["degree", "katz"] = "degree"
    initiator_size: int | Literal["auto"] = "auto"  # N0
    initiator: tuple[tuple[float, ...], ...] | None = None  # Θ_init
    influence_threshold: float | None = None  # ε
    membership_threshold: float | None = None  # δ
    tolerance: float = 1e-3  # η
    regularization: float | None = None  # λ
    added_nodes: int | None = None  # a fixed i, in place of the search for î
    detector: str | Detector = "bigclam"
    fit_mode: Literal["auto", "single", "distributed"] = "auto"

    @staticmethod
    def checked(options: Mapping[str, Any]) -> Settings:
        """Settings from a user's options, or an InputError that names the one at fault."""
        refuse_unknown(options, _CHECKS)
        given = {
            name: _CHECKS[name](name, value) for name, value in options.items() if value is not None
        }
        if "initiator" in given and given.get("initiator_size", "auto") == "auto":
            given["initiator_size"] = len(given["initiator"])
        settings = Settings(**given)
        settings._refuse_contradictions()
        return settings

    @property
    def count(self) -> int | None:
        """C, if it was given."""
        return None if self.communities == "auto" else self.communities

    @property
    def is_default_fit(self) -> bool:
        """False for the paper's preset and for other detectors, which fit each i afresh."""
        return self.detector == "bigclam" and self.preset == "default"

    @property
    def gives_missing(self) -> bool:
        """Whether the user said how many nodes are missing."""
        return any(getattr(self, name) is not None for name in WAYS_TO_GIVE_M)

    def missing_nodes(self, observed: int, private: int = 0) -> int:
        """M for a graph of `observed` nodes. Raises if the settings do not suit that graph.

        The `private` ones among them have no known edges, so a user counts them as missing.
        """
        if self.communities != "auto" and self.communities > observed:
            raise InputError(
                f"{flag('communities')} is {self.communities:,}, "
                f"but the graph has only {observed:,} nodes."
            )
        if (needed := (self.count or 1) * (self.min_size or 0)) > observed and self.count:
            raise InputError(
                f"{self.count:,} communities of {flag('min_size')} {self.min_size:,} need "
                f"{needed:,} nodes, but the graph has only {observed:,}."
            )
        if self.total_nodes is not None:
            source, missing = "total_nodes", self.total_nodes - observed
        elif self.observed_fraction is not None:
            total = min((observed - private) / self.observed_fraction, 2.0**63)
            source, missing = "observed_fraction", max(round(total) - observed, 0)
        else:
            source, missing = "missing", max((self.missing or 0) - private, 0)
        if missing < 0:
            raise InputError(
                f"{flag(source)} is {self.total_nodes:,}, "
                f"but the graph already has {observed:,} nodes."
            )
        if missing > MAX_MISSING:
            raise InputError(
                f"{flag(source)} makes {missing:,} nodes missing; the limit is {MAX_MISSING:,}."
            )
        self._refuse_more_than(missing)
        return missing

    def require_crawl(self, reading: ReadOptions) -> None:
        """Raises if a setting is only for another kind of input."""
        if self.predictions is not None and reading.crawled is None:
            raise InputError("--predictions is for the frontier of a crawl: give --crawled.")
        rows = self.initiator or ()
        if rows != tuple(zip(*rows, strict=True)) and not (reading.directed or reading.two_mode):
            raise InputError(f"{flag('initiator')} must be symmetric, as the graph is undirected.")
        if reading.directed and not self.is_default_fit:
            other = "--preset paper" if self.preset == "paper" else "this --detector"
            raise InputError(f"--directed is not available with {other}, which ignores direction.")

    def changed_since(self, recorded: Mapping[str, Any]) -> list[str]:
        """The settings that differ from a run.json's. One that it lacks had its default."""
        before = Settings().as_json() | dict(recorded)
        return [name for name, value in self.as_json().items() if value != before[name]]

    def for_recovery(self) -> list[str]:
        """The settings that were changed and matter only where nodes are missing."""
        return [name for name in _RECOVERY if getattr(self, name) != getattr(Settings, name)]

    def as_json(self) -> dict[str, Any]:
        """Every setting, in a form that `checked` takes back."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.initiator is not None:
            values["initiator"] = [list(row) for row in self.initiator]
        if isinstance(self.detector, _Imported):
            values["detector"] = self.detector.name
        elif callable(self.detector):  # only the program that passed it can pass it again
            name = getattr(self.detector, "__name__", type(self.detector).__name__)
            values["detector"] = f"<{name}>"
        return values

    def _refuse_contradictions(self) -> None:
        ways = [flag(name) for name in WAYS_TO_GIVE_M if getattr(self, name) is not None]
        if len(ways) > 1:
            raise InputError(f"{' and '.join(ways)} each say how many nodes are missing: give one.")
        if self.missing is not None:
            self._refuse_more_than(self.missing)
        if self.initiator is not None and len(self.initiator) != self.initiator_size:
            raise InputError(
                f"{flag('initiator')} has {len(self.initiator)} rows, "
                f"but {flag('initiator_size')} is {self.initiator_size}."
            )
        if self.added_nodes is not None and self.regularization is not None:
            raise InputError(
                f"{flag('added_nodes')} fixes the number that {flag('regularization')} "
                "would choose: give one."
            )
        if self.preset == "paper" and self.fit_mode == "distributed":
            raise InputError(
                f"{flag('fit_mode')} distributed is not available with --preset paper."
            )
        if self.resolution != 1 and self.communities != "auto":
            raise InputError(
                "--communities fixes the number that --resolution would choose: give one."
            )
        if self.resolution != 1 and self.preset == "paper":
            raise InputError("--resolution is not available with --preset paper.")
        if self.min_size and self.max_size and self.min_size > self.max_size:
            raise InputError(
                f"{flag('min_size')} is {self.min_size:,}, "
                f"which is above {flag('max_size')}, {self.max_size:,}."
            )
        if self.assign_all and self.min_confidence:
            raise InputError(
                f"{flag('assign_all')} keeps the memberships that {flag('min_confidence')} "
                "would drop: give one."
            )
        if self.hierarchy and not self.is_default_fit:
            raise InputError("--hierarchy needs the default --preset and --detector.")
        if self.detector != "bigclam":
            for name in ("membership_threshold", "tolerance", "fit_mode", "resolution"):
                if getattr(self, name) != getattr(Settings, name):
                    raise InputError(f"{flag(name)} is for BIGCLAM, not for another --detector.")

    def _refuse_more_than(self, missing: int) -> None:
        if self.missing_edges and not missing:
            raise InputError(
                f"{flag('missing_edges')} is {self.missing_edges:,}, but no nodes are missing."
            )
        if self.added_nodes is not None and self.added_nodes > missing:
            raise InputError(
                f"{flag('added_nodes')} is {self.added_nodes:,}, "
                f"but only {missing:,} nodes are missing."
            )


def checked_reading(options: Mapping[str, Any]) -> ReadOptions:
    refuse_unknown(options, [field.name for field in fields(ReadOptions)], " for reading edges")
    return ReadOptions(**options)


def fields_among(kind: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that belong to the fields of a dataclass. Every field must be there."""
    return {field.name: values[field.name] for field in fields(kind)}


def refuses_unknown_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Makes a misspelt keyword an InputError with a suggestion, like an unknown key in a file."""
    known = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        refuse_unknown(keywords, known, f" for {function.__qualname__.removesuffix('.__init__')}")
        return function(*arguments, **keywords)

    return checked


def flag(name: str) -> str:
    """How a message names a setting, for readers who typed a flag, a key or a keyword."""
    return f"--{name.replace('_', '-')} ({name})" if "_" in name else f"--{name}"


def refuse_unknown(names: Iterable[str], known: Collection[str], place: str = "") -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise InputError(f"Unknown setting {name!r}{place}.{hint}")


Check = Callable[[str, Any], Any]
"""Takes a setting's name and value, and returns the value as a plain Python one."""


def whole(least: int, most: int = 2**63 - 1) -> Check:
    def check(name: str, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise InputError(
                f"{flag(name)} must be a whole number, {least} or more, not {value!r}."
            )
        if int(value) > most:
            raise InputError(f"{flag(name)} is {value:,}; the limit is {most:,}.")
        return int(value)

    return check


def _number(wording: str, allowed: Callable[[float], bool]) -> Check:
    def check(name: str, value: Any) -> float:
        real = isinstance(value, Real) and not isinstance(value, bool)
        if not (real and -1e300 < value < 1e300 and allowed(value)):
            raise InputError(f"{flag(name)} must be a number {wording}, not {value!r}.")
        return float(value)

    return check


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{flag(name)} must be true or false, not {value!r}.")
    return bool(value)


def _one_of(choices: tuple[str, ...]) -> Check:
    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise InputError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}.")
        return value

    return check


def _or_auto(count: Check) -> Check:
    def check(name: str, value: Any) -> int | str:
        if not isinstance(value, str):
            return count(name, value)
        if value != "auto":
            raise InputError(f"{flag(name)} must be a whole number or auto, not {value!r}.")
        return value

    return check


def _initiator(name: str, value: Any) -> tuple[tuple[float, ...], ...]:
    try:
        if isinstance(value, str):
            value = [row.replace(",", " ").split() for row in value.split(";")]
        rows = tuple(tuple(map(float, row)) for row in value)
    except (TypeError, ValueError):
        rows = ()
    if not 2 <= len(rows) <= MAX_INITIATOR_SIZE or any(len(row) != len(rows) for row in rows):
        raise InputError(
            f"{flag(name)} must be a square matrix of 2 to {MAX_INITIATOR_SIZE} rows, "
            "such as '0.9,0.6;0.6,0.2'."
        )
    if not all(0 < entry <= 1 for row in rows for entry in row):
        raise InputError(f"Each entry of {flag(name)} must be above 0 and at most 1.")
    return rows


def _detector(name: str, value: Any) -> Any:
    if callable(value):
        return _callable_detector(name, value)
    if value in DETECTOR_NAMES:
        return value
    if not isinstance(value, str) or ":" not in value:
        raise InputError(
            f"{flag(name)} must be one of {', '.join(DETECTOR_NAMES)} or module:callable, "
            f"not {value!r}."
        )
    try:
        detector = resolve_name(value)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"{flag(name)} {value} cannot be loaded: {error}. Is its folder on PYTHONPATH?"
        ) from None
    if not callable(detector):
        raise InputError(f"{flag(name)} {value} is not callable.")
    _callable_detector(name, detector)
    return _Imported(value)


def _callable_detector(name: str, detector: Any) -> Any:
    """Refuses now what would fail only in the last stage."""
    try:
        with suppress(ValueError):  # compiled code may have no signature
            inspect.signature(detector).bind("adjacency", "communities", "seed")
    except TypeError:
        raise InputError(f"{flag(name)} must take (adjacency, communities, seed).") from None
    return detector


@dataclass(frozen=True)
class _Imported:
    """A detector given as module:callable. It keeps that name for run.json."""

    name: str

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return resolve_name(self.name)(*arguments, **keywords)


_positive = _number("above 0", lambda value: value > 0)
_CHECKS: dict[str, Check] = {
    "missing": whole(0, MAX_MISSING),
    "total_nodes": whole(1),
    "observed_fraction": _number("above 0 and at most 1", lambda value: 0 < value <= 1),
    "missing_edges": whole(0),
    "communities": _or_auto(whole(1)),
    "resolution": _positive,
    "max_memberships": whole(1),
    "hierarchy": _switch,
    "min_size": whole(1),
    "max_size": whole(2),
    "min_confidence": _number("from 0 to 1", lambda value: 0 <= value <= 1),
    "assign_all": _switch,
    "predictions": whole(0),
    "seed": whole(0),
    "preset": _one_of(PRESETS),
    "centrality": _one_of(CENTRALITIES),
    "initiator_size": _or_auto(whole(2, MAX_INITIATOR_SIZE)),
    "initiator": _initiator,
    "influence_threshold": _positive,
    "membership_threshold": _positive,
    "tolerance": _positive,
    "regularization": _number("of 0 or more", lambda value: value >= 0),
    "added_nodes": whole(0),
    "detector": _detector,
    "fit_mode": _one_of(FIT_MODES),
}
