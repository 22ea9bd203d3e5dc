"""Finding the GraphFrames JARs that match the installed Spark."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from kromfac_spark.errors import InputError

_GROUP = "io.graphframes"
_BUILDS = {"3": ("spark3_2.12", "0.11.0"), "4": ("spark4_2.13", "0.12.3")}
"""By Spark's major version: the build of GraphFrames, and the release that is tested on it."""

_IVY_SETTINGS = """<ivysettings>
  <settings defaultResolver="central"/>
  <resolvers><ibiblio name="central" m2compatible="true"/></resolvers>
</ivysettings>"""


def coordinates(spark_version: str) -> str:
    """The value for `--packages`."""
    build, release = _build(spark_version)
    return f"{_GROUP}:graphframes-{build}:{release}"


def find_jars(spark_version: str, ivy_settings: str | None = None) -> list[Path]:
    """The JARs in the folder KROMFAC_JARS if that is set, else from Maven, downloaded once."""
    if folder := os.environ.get("KROMFAC_JARS"):
        if jars := sorted(Path(folder).resolve().glob("*graphframes*.jar")):
            return jars
        raise InputError(f"KROMFAC_JARS is {folder}, which holds no GraphFrames JAR.")
    build, release = _build(spark_version)
    cache = _cache_folder()
    jars = []
    for artifact in (f"graphframes-{build}", f"graphframes-graphx-{build}"):
        jar = cache / f"{artifact}-{release}.jar"
        if not jar.exists() and not _download(artifact, release, jar, ivy_settings):
            raise InputError(
                f"Could not download the GraphFrames JAR {jar.name}. Give spark-submit "
                f"--packages {coordinates(spark_version)}, or without a network set KROMFAC_JARS "
                "to the jars folder that `kromfac bundle` makes."
            )
        jars.append(jar)
    return jars


def spark_home() -> Path:
    from pyspark.find_spark_home import _find_spark_home

    return Path(_find_spark_home())


def java() -> str:
    """The Java that Spark's own scripts would start."""
    home = os.environ.get("JAVA_HOME")
    if found := shutil.which("java", path=str(Path(home, "bin")) if home else None):
        return found
    where = f"JAVA_HOME ({home})" if home else "PATH"
    raise InputError(f"Spark needs Java 17 or later, and there is no java in {where}.")


def _build(spark_version: str) -> tuple[str, str]:
    major = spark_version.partition(".")[0]
    if major not in _BUILDS:
        raise InputError(f"GraphFrames needs Spark 3.5 or 4, and this is Spark {spark_version}.")
    return _BUILDS[major]


def _cache_folder() -> Path:
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "kromfac", "jars")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # containers often have no home to write to
        return Path(tempfile.mkdtemp(prefix="kromfac-jars-"))
    return folder


def _download(artifact: str, release: str, target: Path, ivy_settings: str | None) -> bool:
    """Fetch one JAR with the Ivy that Spark ships. The target appears whole or not at all."""
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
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
            fetched.replace(target)
    return target.exists()
