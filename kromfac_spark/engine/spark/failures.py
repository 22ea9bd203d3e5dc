"""Spark's and Hadoop's failures as short messages, and as Python's own kinds of error."""

import errno
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from py4j.protocol import Py4JError, Py4JJavaError, Py4JNetworkError
from pyspark.errors import PySparkException, PythonException

from kromfac_spark.core.errors import InputError

JVM_ERRORS = (Py4JJavaError, PySparkException)
"""PySpark converts some Java exceptions into its own, and passes on the rest."""

_ERROR_NUMBERS = {
    "AccessControlException": errno.EACCES,
    "AccessDeniedException": errno.EACCES,
    "AlreadyBeingCreatedException": errno.EEXIST,
    "FileAlreadyExistsException": errno.EEXIST,
    "PathExistsException": errno.EEXIST,
    "FileNotFoundException": errno.ENOENT,
    "UnknownStoreException": errno.ENXIO,  # no such bucket
    "ParentNotDirectoryException": errno.ENOTDIR,
    "ClassNotFoundException": errno.EPROTONOSUPPORT,  # a file system's JAR is missing
    "UnsupportedFileSystemException": errno.EPROTONOSUPPORT,
    "URISyntaxException": errno.EINVAL,
}

_BAD_PATH = re.compile(r"IllegalArgument|Illegal file pattern|Incomplete HDFS URI")
_FORBIDDEN = re.compile(r"Forbidden|not authorized")  # GCS and ABFS have no exception for it

_LACKS_OF_ROOM = {
    r"is bigger than spark\.driver\.maxResultSize": (
        "A job's results are larger than spark.driver.maxResultSize. Raise it, or set it to 0."
    ),
    r"exceeding (physical )?memory limits|OOMKilled": (
        "The cluster killed an executor for its memory. Raise spark.executor.memoryOverhead, "
        "which holds the Python workers, or lower spark.executor.cores."
    ),
    r"Lost task .*OutOfMemoryError": (
        "An executor's heap is too small. Raise spark.executor.memory, or with a local master "
        "spark.driver.memory."
    ),
    r"^java\.lang\.OutOfMemoryError": "The driver's heap is too small. Raise spark.driver.memory.",
}
_STOPPED = re.compile(r"Spark context stopped|SparkContext was shut down|stopped SparkContext")
_DRIVER_LOST = (
    "Spark's driver has stopped. It does so when its executors keep failing to start, or when it "
    "is killed for lack of memory. The executors' logs or the cluster's UI give the cause."
)


def report(error: BaseException) -> str:
    """The whole message, without Java's stack trace where that can be left out."""
    if isinstance(error, Py4JJavaError):
        try:
            return error.java_exception.toString()
        except (Py4JError, ConnectionError):
            return _DRIVER_LOST
    return str(error)


def reason(error: BaseException) -> str:
    return report(error).strip().partition("\n")[0]


def as_os_error(error: BaseException) -> OSError:
    """A Hadoop exception with the nearest error number, or EIO, and its reason as `strerror`."""
    text = reason(error)
    kinds = [kind for kind in re.findall(r"\w+Exception\b", text) if kind in _ERROR_NUMBERS]
    number = _ERROR_NUMBERS[kinds[0]] if kinds else errno.EIO
    if _BAD_PATH.search(f"{type(error).__name__} {text}"):
        number = errno.EINVAL
    elif _FORBIDDEN.search(text):
        number = errno.EACCES
    return OSError(number, re.sub(r"^(?:(?:\w+\.)+\w+Exception: )+", "", text))


def lack_of_room_in(failure: str) -> InputError | None:
    """The error that names the setting to change, if a job failed for a limit on its memory."""
    remedies = (remedy for sign, remedy in _LACKS_OF_ROOM.items() if re.search(sign, failure))
    return next(map(InputError, remedies), None)


def tidying() -> AbstractContextManager[None]:
    """For clean-up, which fails if Spark has stopped and must not hide the error that says why."""
    return suppress(Py4JError, ConnectionError, AttributeError)  # a stopped context has no _jsc


@contextmanager
def explained() -> Iterator[None]:
    """Raise a failure of the cluster as an OSError of one line. A task's own error is left."""
    try:
        yield
    except (Py4JError, PySparkException, ConnectionError) as error:
        if isinstance(error, BrokenPipeError | PythonException):
            raise
        if isinstance(error, Py4JNetworkError | ConnectionError) or _lost_connection(error):
            raise OSError(_DRIVER_LOST) from error
        if _STOPPED.search(reason(error)):
            raise OSError(_DRIVER_LOST) from error
        if not isinstance(error, Py4JJavaError) or "PythonException" in report(error):
            raise
        raise OSError(f"Spark failed: {as_os_error(error).strerror}") from error


def _lost_connection(error: Exception) -> bool:
    """py4j raises its base class, with this text, for a call that got no answer."""
    return type(error) is Py4JError and "Trace:" not in str(error) and "calling" in str(error)
