"""The options of `detect` and `complete`, from flags and from a settings file."""

from __future__ import annotations

import argparse
import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from kromfac_spark.cli.inspect import add_names_argument, add_read_arguments
from kromfac_spark.core import settings
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.core.settings import WAYS_TO_GIVE_M, Settings
from kromfac_spark.output.storage import local_path

_SETTINGS = [field.name for field in fields(Settings)]
_READING = [field.name for field in fields(ReadOptions)]
_TEXTS = ["edges", "output", "master", "previous"]
_SWITCHES = ["overwrite", "resume", "quiet", "gephi", "csv"]
_DETECT_ONLY = ["previous", "names", "name_column", "csv", "gephi", "predictions"]
KEYS = [*_SETTINGS, *_READING, *_TEXTS, *_SWITCHES, "names", "cores"]


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that a command was asked to do, checked."""

    command: str
    edges: str
    output: str
    settings: Settings
    reading: ReadOptions
    master: str | None = None
    cores: int | None = None
    overwrite: bool = False
    resume: bool = False
    quiet: bool = False
    previous: str | None = None
    names: str | list[str] | None = None
    csv: bool = False
    gephi: bool = False


def add_job_arguments(parser: argparse.ArgumentParser, *, detect: bool) -> None:
    """Every default is None, so that a flag that was not given leaves the settings file's value."""
    parser.usage = f"%(prog)s EDGES --output DIR {'' if detect else '--missing M '}[options]"
    add = parser.add_argument
    add("edges", metavar="EDGES", nargs="?", help="the edges: a file, a folder of parts or a glob")
    add("--output", "-o", metavar="DIR", help="the folder for the result; on Spark, any URI")
    add("--config", metavar="FILE", help="settings as TOML, or an earlier run.json; flags win")
    add("--seed", type=int, metavar="S", help="the seed of all random choices (default 0)")
    add(
        "--preset",
        choices=settings.PRESETS,
        help="paper finds communities with the paper's initialisation, objective and threshold",
    )

    add = parser.add_argument_group(
        "how much is missing",
        "Give at most one of the first three. The default is 0, or an estimate with --crawled.",
    ).add_argument
    add("--missing", type=int, metavar="M", help="nodes that were never observed; 0 for none")
    add("--total-nodes", type=int, metavar="T", help="nodes in all, observed or not")
    add("--observed-fraction", type=float, metavar="Q", help="the share of nodes seen, such as 0.7")
    add(
        "--missing-edges",
        type=int,
        metavar="E",
        help="edges lost with those nodes (default: as if nodes went missing at random)",
    )
    if detect:
        _add_community_arguments(parser)

    add = parser.add_argument_group("recovering the missing nodes").add_argument
    add("--centrality", choices=settings.CENTRALITIES, help="what ranks them (default degree)")
    add(
        "--influence-threshold",
        type=float,
        metavar="EPSILON",
        help="the centrality that makes one influential (default: half the graph's largest)",
    )
    add(
        "--initiator-size",
        type=_count,
        metavar="N0|auto",
        help="rows of the Kronecker initiator (default auto: from the degrees)",
    )
    add("--initiator", metavar="THETA", help="the initiator to start from, as '0.9,0.6;0.6,0.2'")

    add = parser.add_argument_group("running").add_argument
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--master", metavar="URL", help="run on Spark, such as 'local[4]' (default: no Spark)")
    add("--cores", type=int, metavar="N", help="cores to use without Spark (default: all)")
    add("--overwrite", **switch, help="replace the folder's result, once the new one is whole")
    add("--resume", **switch, help="go on from the last stage that an interrupted run finished")
    add("--quiet", "-q", **switch, help="print nothing but errors")
    if detect:
        add = parser.add_argument_group("results for people").add_argument
        add_names_argument(add)
        add("--csv", **switch, help="also write the main tables as CSV")
        add("--gephi", **switch, help="also write graph.gexf, which Gephi opens")
    add_read_arguments(parser)


def _add_community_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("finding communities").add_argument
    add("--communities", type=_count, metavar="C|auto", help="how many to find (default auto)")
    add(
        "--resolution",
        type=float,
        metavar="R",
        help="2 gives twice as many communities, and 0.5 half as many (default 1)",
    )
    add(
        "--max-memberships",
        type=int,
        metavar="K",
        help="the most communities that a node may be in; 1 gives a partition",
    )
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--hierarchy", **switch, help="also write the communities at every level")
    add("--min-size", type=int, metavar="K", help="drop communities with fewer nodes")
    add("--max-size", type=int, metavar="K", help="split communities with more nodes")
    add("--min-confidence", type=float, metavar="P", help="drop memberships that are less sure")
    add("--assign-all", **switch, help="give a community to every node with a path to one")
    add("--previous", metavar="DIR", help="an earlier result to start from; communities keep ids")
    add(
        "--predictions",
        type=int,
        metavar="K",
        help="with --crawled, how many frontier edges to predict (default: as many as expected)",
    )
    add(
        "--membership-threshold",
        type=float,
        metavar="DELTA",
        help="the least strength that counts as a membership (default: from the graph)",
    )
    add(
        "--regularization",
        type=float,
        metavar="LAMBDA",
        help="the reward for adding recovered nodes; more adds more (default: from the graph)",
    )
    add(
        "--added-nodes",
        type=int,
        metavar="I",
        help="add this many recovered nodes, not the best number",
    )
    add(
        "--tolerance",
        type=float,
        metavar="ETA",
        help=f"the relative gain below which a fit stops (default {Settings.tolerance})",
    )
    add(
        "--detector",
        metavar="NAME",
        help="bigclam (the default), copra, slpa, vgraph, or your own as module:callable",
    )
    add(
        "--fit-mode",
        choices=settings.FIT_MODES,
        help="fit in one task, or distributed over the executors (default auto: by size)",
    )


def job_of(args: argparse.Namespace) -> Job:
    options = {} if args.config is None else read_config(Path(args.config))
    flags = {key: value for key in KEYS if (value := getattr(args, key, None)) is not None}
    for rivals in (WAYS_TO_GIVE_M, ("added_nodes", "regularization"), ("master", "cores")):
        if not flags.keys().isdisjoint(rivals):  # a flag also wins over another way to say it
            options = {key: value for key, value in options.items() if key not in rivals}
    if "resolution" in flags:
        options.pop("communities", None)
    if flags.get("communities", "auto") != "auto":
        options.pop("resolution", None)
    if "initiator" in flags:  # it sets its own size
        options.pop("initiator_size", None)
    options |= flags

    for keys, kind, wording in ((_TEXTS, str, "text"), (_SWITCHES, bool, "true or false")):
        for key in keys:
            if key in options and not isinstance(options[key], kind):
                raise InputError(f"The setting {key} must be {wording}, not {options[key]!r}.")
    if isinstance(names := options.get("names"), list) and len(names) == 1:
        options["names"] = names = names[0]
    several = names if isinstance(names, list) else [names or ""]
    if names == [] or not all(isinstance(path, str) for path in several):
        raise InputError(f"The setting names must be a path or a list of paths, not {names!r}.")
    for key in ("previous", "names"):
        if options.get(key) == "":  # as from an unset shell variable
            raise InputError(f"--{key} is empty. Give a path, or leave it out.")
    for key, wanted in (("edges", "EDGES, the file to read"), ("output", "--output DIR")):
        if not options.get(key):
            raise InputError(f"Give {wanted}.")
    if "cores" in options:
        settings.whole(1, 4096)("cores", options["cores"])
    if args.command == "complete":  # one settings file can serve both commands
        options = {key: value for key, value in options.items() if key not in _DETECT_ONLY}

    def take(keys: list[str]) -> dict[str, Any]:
        return {key: options.pop(key) for key in keys if key in options}

    checked, reading = Settings.checked(take(_SETTINGS)), ReadOptions(**take(_READING))
    checked.require_crawl(reading)
    if args.command == "complete" and not checked.gives_missing and reading.crawled is None:
        raise InputError(
            "Say how many nodes to recover, with --missing, --total-nodes or --observed-fraction, "
            "or give --crawled to have it estimated."
        )
    return Job(command=args.command, settings=checked, reading=reading, **options)


def read_config(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        text = local_path(path).read_text("utf-8-sig")
        is_json = text.lstrip().startswith("{")
        options = json.loads(text) if is_json else tomllib.loads(text)
        if is_json and "format_version" in options:
            given = options["input"]
            options = {**options["settings"], **given["options"], "edges": given["edges"]}
            options |= {key: given.get(key) for key in ("previous", "names")}
    except OSError as error:
        raise InputError(f"Cannot read the settings file {path}: {error.strerror}.") from None
    except (KeyError, TypeError):
        raise InputError(f"{path} is not a run.json that kromfac wrote.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The settings file {path} cannot be parsed: {error}.") from None

    found: dict[str, Any] = {}
    for written, value in options.items():
        key = written.replace("-", "_")
        settings.refuse_unknown([key if key in KEYS else written], KEYS, f" in {path}")
        if key in found:
            raise InputError(f"{path} sets {key} twice.")
        found[key] = value
    return {key: value for key, value in found.items() if value is not None}


def _count(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text
