"""`kromfac bundle`: everything that spark-submit ships to a cluster, in one folder."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from kromfac_spark.core.errors import InputError

_ENTRIES = ("kromfac_spark.zip", "environment.tar.gz", "jars", "detect.py", "complete.py")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", required=True, type=Path, metavar="DIR", help="the folder to write"
    )
    parser.add_argument(
        "--spark-version",
        metavar="VERSION",
        help="the cluster's Spark, which decides the JARs (default: the one installed here)",
    )
    parser.add_argument(
        "--scala-version",
        choices=("2.12", "2.13"),
        help="the Scala of the cluster's Spark (default: 2.12 for Spark 3, and 2.13 for Spark 4)",
    )
    parser.add_argument(
        "--no-environment",
        action="store_true",
        help="leave out numpy, numba and the other libraries, for nodes that have them",
    )
    parser.add_argument(
        "--no-kernels",
        action="store_true",
        help="leave out the compiled kernels, which each executor then compiles on every run",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier bundle")


def run(args: argparse.Namespace) -> None:
    import pyspark

    from kromfac_spark.engine.spark import bundle, jars

    output: Path = args.output
    if output.exists() and not output.is_dir():
        raise InputError(f"--output {output} is a file, not a folder.")
    for name in _ENTRIES:
        if (output / name).exists() and not args.overwrite:
            raise InputError(f"{output / name} exists. Give --overwrite to replace it.")

    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output, prefix=".draft-") as scratch:
        draft = Path(scratch)
        spark = args.spark_version or pyspark.__version__
        bundle.write_jars(draft, jars.Build(spark, args.scala_version))
        with tempfile.TemporaryDirectory(prefix="kromfac-") as kernels:
            package = bundle.write_package(
                draft, None if args.no_kernels else _compile(Path(kernels))
            )
        bundle.write_jobs(draft)
        if not args.no_environment:
            _say("Packing the libraries")
            bundle.check_imports(bundle.write_environment(draft), package)
        for old in output.glob("jars/graphframes-*.jar"):  # two releases must never mix
            old.unlink()
        for file in sorted(path for path in draft.rglob("*") if path.is_file()):
            target = output / file.relative_to(draft)
            target.parent.mkdir(exist_ok=True)
            shutil.move(file, target)
            print(target)


def _compile(folder: Path) -> list[Path]:
    from kromfac_spark.cli.warm_up import compile_into

    _say("Compiling the kernels that the installed package lacks, which can take a minute or two")
    try:
        return compile_into(folder)
    except OSError as error:
        raise OSError(f"{error} --no-kernels leaves them out.") from None


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
