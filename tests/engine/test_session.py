import subprocess
import sys

import pytest
from runs import LEFT, RIGHT, cliques

from kromfac_spark import KroMFac
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.progress import TITLES
from kromfac_spark.engine.spark import jars, launch
from kromfac_spark.engine.spark.session import open_session, require_usable


def test_importing_it_does_not_import_spark():
    code = "import sys, kromfac_spark.engine.spark.session; print('pyspark' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize("master", ["local", "local[*]", "local[4,2]", "yarn", "spark://a:1,b:2"])
def test_masters_that_spark_knows_pass(master):
    assert launch.check_master(master) is None


@pytest.mark.parametrize("master", ["", "locl[2]", "local[0]", "local[2", "spark://host"])
def test_other_masters_are_refused(master):
    with pytest.raises(InputError, match="is not a Spark master"):
        launch.check_master(master)


def test_a_spark_that_lacks_a_private_call_is_refused_at_the_start(spark, monkeypatch):
    monkeypatch.delattr(type(spark.sparkContext), "_serialize_to_jvm")
    with pytest.raises(InputError, match=r"lacks SparkContext\._serialize_to_jvm"):
        require_usable(spark)


def test_only_ranking_needs_the_jar_and_its_lack_shows_before_any_work(spark, monkeypatch):
    monkeypatch.setattr("kromfac_spark.engine.spark.session._started", set())
    stages = []
    fit = {"session": spark, "progress": lambda stage, done, total: stages.append(stage)}
    jvm = spark.sparkContext._jvm
    thread = jvm.java.lang.Thread.currentThread()
    loader = thread.getContextClassLoader()
    thread.setContextClassLoader(jvm.java.lang.ClassLoader.getSystemClassLoader())
    try:
        with pytest.raises(InputError, match=r"--packages io\.graphframes:graphframes-spark\d_2"):
            KroMFac(missing=3).fit(cliques(LEFT, RIGHT), **fit)
        assert len(KroMFac(communities=2).fit(cliques(LEFT, RIGHT), **fit).communities) == 2
        assert set(stages) == {TITLES["read"], TITLES["communities"]}
    finally:
        thread.setContextClassLoader(loader)


def test_a_running_session_is_used_and_left_running(spark):
    with open_session("local[1]") as session:
        assert session is spark
    assert spark.range(3).count() == 3


def test_coordinates_follow_spark_and_the_python_package(monkeypatch):
    monkeypatch.setattr(jars.metadata, "version", lambda name: "0.12.1")
    builds = {("3.5.1",): "3_2.12", ("3.5.1", "2.13"): "3_2.13", ("4.0.0",): "4_2.13"}
    for versions, name in builds.items():
        found = jars.coordinates(jars.Build(*versions))
        assert found == f"io.graphframes:graphframes-spark{name}:0.12.1"


def test_local_jars_need_no_network(tmp_path, monkeypatch):
    monkeypatch.setenv("KROMFAC_JARS", str(tmp_path))
    with pytest.raises(InputError, match="holds no GraphFrames JAR"):
        jars.find_jars(jars.Build("4.1.0"))
    (tmp_path / "graphframes-1.jar").touch()
    assert jars.find_jars(jars.Build("4.1.0")) == [tmp_path / "graphframes-1.jar"]


@pytest.mark.spark
def test_a_failed_download_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.delenv("KROMFAC_JARS", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    settings = tmp_path / "ivy.xml"
    settings.write_text(
        '<ivysettings><settings defaultResolver="empty"/><resolvers><filesystem name="empty">'
        f'<artifact pattern="{tmp_path}/[artifact].[ext]"/></filesystem></resolvers></ivysettings>'
    )
    with pytest.raises(InputError, match=r"--packages io\.graphframes.*KROMFAC_JARS"):
        jars.find_jars(jars.Build("4.1.0"), str(settings))


def test_missing_java_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(InputError, match="no java in JAVA_HOME"):
        jars.java()
