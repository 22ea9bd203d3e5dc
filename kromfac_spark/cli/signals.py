"""Ctrl-C and a scheduler's SIGTERM both unwind the run, so that it releases its lock."""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

STOPPED = "stopped before the end."
GRACE_SECONDS = 5.0


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Raises KeyboardInterrupt for either signal, even if a library wrapped it in another error."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    asked, unwound = threading.Event(), threading.Event()

    def stop(number: int, frame: object) -> None:
        if not asked.is_set():
            import logging

            asked.set()
            logging.disable()  # py4j would log the interruption, with a traceback
            # LLVM can swallow the exception, and a kernel delays it, so exit anyway after a while.
            timer = threading.Timer(GRACE_SECONDS, leave_now)
            timer.daemon = True
            timer.start()
        raise KeyboardInterrupt

    def leave_now() -> None:
        if not unwound.is_set():
            show_cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""
            os.write(2, f"{show_cursor}kromfac: {STOPPED}\n".encode())
        os._exit(1)

    def try_again(error: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised in a finaliser."""
        if error.exc_type is KeyboardInterrupt:
            threading.Timer(0.001, _thread.interrupt_main, signals[:1]).start()
        else:
            hook(error)

    signals = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in signals}
    hook, sys.unraisablehook = sys.unraisablehook, try_again
    try:
        yield
    except Exception as error:
        if asked.is_set():
            raise KeyboardInterrupt from error
        raise
    finally:
        unwound.set()
        sys.unraisablehook = hook
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


@contextmanager
def stoppable_session(master: str | None) -> Iterator["SparkSession"]:
    """A Spark session for a command.

    PySpark installs its own Ctrl-C handler as it starts, so ours is installed again. A failure is
    explained both before the session stops, while the JVM can still be asked, and at its start.
    """
    from kromfac_spark.engine.spark.failures import explained
    from kromfac_spark.engine.spark.session import open_session

    with explained(), open_session(master) as session, explained(), stopping_cleanly():
        yield session
