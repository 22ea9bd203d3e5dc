"""Finding the GraphFrames JARs that match the installed Spark."""

import atexit
import contextlib
import os
import shutil
import subprocess
import tempfile
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from kromfac_spark.core.cache import cache_folder
from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.spark.internals import spark_home

_GROUP = "io.graphframes"
_USUAL_SCALA = {"3": "2.12", "4": "2.13"}
_TESTED_RELEASES = {"3": "0.11.0", "4": "0.12.3"}
"""Both by Spark's major version."""

_IVY_SETTINGS = """<ivysettings>
  <settings defaultResolver="central"/>
  <resolvers><ibiblio name="central" m2compatible="true"/></resolvers>
</ivysettings>"""


class Build(NamedTuple):
    """The versions of a Spark and of its Scala. Spark 3 is built for two."""

    spark: str
    scala: str | None = None

    @property
    def major(self) -> str:
        major = self.spark.partition(".")[0]
        if major not in _USUAL_SCALA:
            raise InputError(f"GraphFrames needs Spark 3.5 or 4, not Spark {self.spark}.")
        return major

    @property
    def suffix(self) -> str:
        return f"spark{self.major}_{self.scala or _USUAL_SCALA[self.major]}"


def coordinates(build: Build) -> str:
    """The value for `--packages`."""
    return f"{_GROUP}:graphframes-{build.suffix}:{_releases(build.major)[0]}"


def find_jars(build: Build, ivy_settings: str | None = None) -> list[Path]:
    """The JARs in the folder KROMFAC_JARS if that is set, else from Maven, downloaded once."""
    if folder := os.environ.get("KROMFAC_JARS"):
        if jars := sorted(Path(folder).resolve().glob("*graphframes*.jar")):
            return jars
        raise InputError(f"KROMFAC_JARS is {folder}, which holds no GraphFrames JAR.")

    major, cache = build.major, _writable_cache()
    artifacts = [f"graphframes-{build.suffix}", f"graphframes-graphx-{build.suffix}"]
    choices = [[cache / f"{name}-{v}.jar" for name in artifacts] for v in _releases(major)]
    for jars in choices:
        if all(jar.exists() for jar in jars):
            return jars
    for jars in choices:
        if all(_download(jar, ivy_settings) for jar in jars):
            return jars
    raise InputError(
        "Could not download the GraphFrames JARs. Give spark-submit "
        f"--packages {coordinates(build)}, or without a network set KROMFAC_JARS "
        "to the jars folder that `kromfac bundle` makes."
    )


def java() -> str:
    """The Java that Spark's own scripts would start."""
    home = os.environ.get("JAVA_HOME")
    if found := shutil.which("java", path=str(Path(home, "bin")) if home else None):
        return found
    where = f"JAVA_HOME ({home})" if home else "PATH"
    raise InputError(f"Spark needs Java 17 or 21, and there is no java in {where}.")


def _releases(major: str) -> list[str]:
    """The release of the Python package, then the one to fall back on if that has no JAR."""
    try:
        installed = metadata.version("graphframes-py")
    except metadata.PackageNotFoundError:
        installed = _TESTED_RELEASES[major]
    return list(dict.fromkeys([installed, _TESTED_RELEASES[major]]))


def _writable_cache() -> Path:
    folder = cache_folder("jars").absolute()
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if os.access(folder, os.W_OK) or any(folder.glob("*.jar")):
        return folder
    scratch = tempfile.mkdtemp(prefix="kromfac-jars-")  # a container may have no home
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)


def _download(jar: Path, ivy_settings: str | None) -> bool:
    """Fetch one JAR with the Ivy that Spark ships. It appears whole or not at all."""
    artifact, release = jar.stem.rsplit("-", 1)
    with tempfile.TemporaryDirectory(dir=jar.parent) as scratch:
        if ivy_settings is None:
            ivy_settings = str(Path(scratch, "settings.xml"))
            Path(ivy_settings).write_text(_IVY_SETTINGS)
        command = [java(), "-cp", str(spark_home() / "jars" / "*"), "org.apache.ivy.Main"]
        command += ["-settings", ivy_settings.removeprefix("file://"), "-cache", scratch]
        command += ["-dependency", _GROUP, artifact, release, "-notransitive", "-confs", "default"]
        command += ["-retrieve", str(Path(scratch, "[artifact].[ext]"))]
        subprocess.run(command, capture_output=True, check=False)
        fetched = Path(scratch, f"{artifact}.jar")
        if fetched.exists():
            fetched.replace(jar)
    return jar.exists()
