"""The package's errors and warning."""


class InputError(ValueError):
    """Bad arguments or input. The command line prints the message alone and exits with 2."""


class Unavailable(OSError):
    """A file system does not answer. Unlike bad input, this may pass on a retry."""


class KroMFacWarning(UserWarning):
    """The run went on, but its input or its result is in doubt."""
