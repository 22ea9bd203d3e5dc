"""Packing this package and its libraries for executors, from what is installed here."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.spark.jars import Build, find_jars

PACKAGE = Path(__file__).parents[2]

_NEEDED = ("kromfac_spark.pipeline", "kromfac_spark.graph", "pandas", "pyarrow.parquet")

_PYTHON = """#!/bin/sh
# The node's own Python, with the libraries of this archive ahead of its own.
libraries=$(cd "$(dirname "$0")/../lib" && pwd)
PYTHONPATH="${{PYTHONPATH:+$PYTHONPATH:}}$libraries" exec "${{KROMFAC_PYTHON:-{python}}}" "$@"
"""

_DISTUTILS = """# For PySpark 3.5. setuptools does this in a .pth file, which is not run here.
import sys

from setuptools import _distutils

sys.modules[__name__] = _distutils
"""

_JOB = """import sys

from kromfac_spark.cli import main

sys.exit(main(["{command}", *sys.argv[1:]]))
"""


def write_package(folder: Path, kernels: Iterable[Path] | None = ()) -> Path:
    """The package as a zip, for --py-files, with `kernels` beside its own. None leaves out all."""
    from kromfac_spark.core.jit import SHIPPED

    left_out = {"__pycache__", *([SHIPPED] if kernels is None else [])}
    path = folder / f"{PACKAGE.name}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in sorted(PACKAGE.rglob("*")):
            if left_out.isdisjoint(file.relative_to(PACKAGE).parts):
                archive.write(file, file.relative_to(PACKAGE.parent))
        for file in kernels or ():
            archive.write(file, f"{PACKAGE.name}/{SHIPPED}/{file.name}")
    return path


def write_jobs(folder: Path) -> None:
    for command in ("detect", "complete"):
        (folder / f"{command}.py").write_text(_JOB.format(command=command))


def write_jars(folder: Path, build: Build) -> None:
    (folder / "jars").mkdir()
    for jar in find_jars(build):
        shutil.copy(jar, folder / "jars")


def write_environment(folder: Path) -> Path:
    """The libraries, native code included, and a `bin/python` that finds them; for --archives."""
    python = f"python{sys.version_info.major}.{sys.version_info.minor}"
    scripts = {"bin/python": _PYTHON.format(python=python)}
    if sys.version_info >= (3, 12):
        scripts["lib/distutils.py"] = _DISTUTILS
    path = folder / "environment.tar.gz"
    with tarfile.open(path, "w:gz", compresslevel=1, dereference=True) as archive:
        for name, script in scripts.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mode = len(script), 0o755
            archive.addfile(entry, io.BytesIO(script.encode()))
        for library in libraries():
            if library.files is None:
                raise InputError(f"Cannot pack {library.name}: install it with pip.")
            for file in library.files:
                source = Path(file.locate())
                if ".." not in file.parts and source.is_file():
                    archive.add(source, f"lib/{file}")
    return path


def check_imports(environment: Path, package: Path, modules: Iterable[str] = _NEEDED) -> None:
    """Import the modules in a Python that has nothing but the two archives, as an executor will."""
    with tempfile.TemporaryDirectory(dir=environment.parent) as folder:
        subprocess.run(["tar", "-xzf", environment.absolute()], cwd=folder, check=True)
        done = subprocess.run(
            [Path(folder, "bin/python").absolute(), "-S", "-c", f"import {', '.join(modules)}"],
            cwd=folder,
            env={
                **os.environ,
                "PYTHONPATH": str(package.absolute()),
                "KROMFAC_PYTHON": sys.executable,
            },
            capture_output=True,
            text=True,
            check=False,
        )
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise InputError(
            f"The packed libraries do not work on their own ({cause}). Build the bundle in a "
            "virtual environment that pip alone has filled, or give --no-environment."
        )


def libraries() -> list[metadata.Distribution]:
    """All that the package requires, but for PySpark, which a cluster brings itself."""
    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    found: dict[str, metadata.Distribution] = {}
    waiting = [metadata.distribution("kromfac-spark")]
    while waiting:
        for requirement in map(Requirement, waiting.pop().requires or []):
            name = canonicalize_name(requirement.name)
            needed = requirement.marker is None or requirement.marker.evaluate({"extra": ""})
            if needed and name != "pyspark" and name not in found:
                found[name] = metadata.distribution(name)
                waiting.append(found[name])
    return list(found.values())
