import signal
import time
from contextlib import contextmanager

import pytest
from runs import kromfac

from kromfac_spark.cli.signals import stopping_cleanly
from kromfac_spark.engine.spark import session


class Interrupted:
    """A session that gets a Ctrl-C as soon as it is used."""

    def __getattr__(self, name):
        signal.raise_signal(signal.SIGINT)
        raise AssertionError("The run went on after Ctrl-C.")


@contextmanager
def start_as_pyspark_does(master):
    signal.signal(signal.SIGINT, lambda number, frame: None)
    yield Interrupted()


@pytest.mark.parametrize(
    "line", ["detect edges --missing 0 --output out", "inspect edges", "reproduce --output out"]
)
def test_ctrl_c_stops_each_command_on_spark(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(session, "open_session", start_as_pyspark_does)
    monkeypatch.setattr("logging.disable", lambda: None)
    monkeypatch.setattr("kromfac_spark.cli.signals.GRACE_SECONDS", 1e6)  # or it would end pytest
    assert kromfac(*line.split(), "--master", "local") == 1
    assert "stopped before the end" in capsys.readouterr().err


def test_a_signal_during_a_finaliser_still_stops_the_run(monkeypatch):
    class Garbage:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def run():
        Garbage()
        for _ in range(500):
            time.sleep(0.01)

    monkeypatch.setattr("logging.disable", lambda: None)
    monkeypatch.setattr("kromfac_spark.cli.signals.GRACE_SECONDS", 1e6)
    with pytest.raises(KeyboardInterrupt), stopping_cleanly():
        run()
