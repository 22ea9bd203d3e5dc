"""Between local paths and `file:` URIs as Hadoop writes them, which is without percent-encoding."""

import os
import re
from pathlib import PurePath


def file_uri(path: PurePath) -> str:
    """Of an absolute path. Without the third slash, the drive in file://C:/out would be a host."""
    text = path.as_posix()
    return f"file://{text}" if text.startswith("/") else f"file:///{text}"


def without_file_scheme(text: str, *, windows: bool = os.name == "nt") -> str:
    """The path in `file:/path` or `file:///path`. Any other text is returned as it is."""
    found = re.match(r"file:(?://(?:localhost)?)?(/.*)", text, re.DOTALL)
    if not found:
        return text
    return found[1][1:] if windows and re.match(r"/[A-Za-z]:", found[1]) else found[1]
