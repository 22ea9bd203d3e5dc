"""The `kromfac` command. Only the subcommand that is asked for is imported."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from kromfac_spark.cli.signals import STOPPED, stopping_cleanly
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.version import __version__

COMMANDS = {
    "detect": "find overlapping communities in a partly observed graph",
    "complete": "recover the missing nodes and their edges, and rank them",
    "assign": "place new nodes in the communities of a result",
    "links": "give the probability of an edge for pairs of nodes",
    "compare": "match the communities of two results",
    "inspect": "show how an edge file is read",
    "score": "compare communities with known ones",
    "generate": "make a benchmark graph whose communities are known",
    "sample": "hide part of a graph, to test on what is left",
    "reproduce": "run the paper's experiments",
    "bundle": "pack this package for a Spark cluster",
}
LEAST_ADDRESS_SPACE = 1100 * 2**20


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 2 bad arguments or input, 1 anything else."""
    try:
        with stopping_cleanly():
            _require_address_space()
            args = _parse(sys.argv[1:] if argv is None else list(argv))
            import_module(f"{__name__}.{args.command}").run(args)
            sys.stdout.flush()
    except InputError as error:
        return _fail(2, f"error: {error}")
    except KeyboardInterrupt:
        return _fail(1, STOPPED)
    except BrokenPipeError:  # as from `| head`; keeps Python from flushing again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(1, f"error: {error}")
    except MemoryError:
        return _fail(1, "error: out of memory. Use a larger machine, or Spark with --master.")
    return 0


def _require_address_space() -> None:
    """With too little, LLVM aborts and OpenBLAS hangs, so this comes before either is loaded."""
    if sys.platform != "win32":
        import resource

        if 0 < (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) < LEAST_ADDRESS_SPACE:
            raise InputError(
                f"ulimit -v allows {limit >> 20:,} MiB of address space, and the libraries alone "
                f"map about {LEAST_ADDRESS_SPACE >> 20:,}. Raise it, or limit memory with a cgroup."
            )


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="kromfac",
        description="Find overlapping communities in a graph of which only a part was observed.",
        epilog="Start with: kromfac detect edges.csv --output result",
    )
    parser.add_argument("--version", action="version", version=f"kromfac {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        if argv[:1] == [name]:
            import_module(f"{__name__}.{name}").add_arguments(command)
    return parser.parse_args(argv)


def _fail(status: int, message: str) -> int:
    print(f"kromfac: {message}", file=sys.stderr)
    return status
