"""From bytes in any encoding and with any line ends, to UTF-8 with line feeds."""

from __future__ import annotations

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from kromfac_spark.core import memory
from kromfac_spark.core.errors import InputError
from kromfac_spark.read.files import Part
from kromfac_spark.read.messages import BrokenRow

MAX_LINE = 2**24

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN_PAGES = ["cp1252", "cp1250", "cp1254", "cp1257", "mac_roman"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "cp950", "gbk"]
# In cp1252, these are controls, or signs and capitals that are odd within a word.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\xa3\xa5\xb1\xb3\xb9\xbc-\xbf][a-z]|[a-z][\x87\x88\x8a\x8e\x9f]"
)
_UPPER_HALF_RUN = re.compile(rb"[\x80-\xff]{3,}")
_ASCII = bytes(range(128))


def whole_text(part: Part, encoding: str | None) -> str:
    chunks, size = [], 0
    for chunk in utf8_chunks(part, encoding):
        chunks.append(chunk)
        size += len(chunk)
        memory.require(memory.BYTES_PER_CHARACTER * size, f"{part.name}: its text")
    return b"".join(chunks).decode()


def load_json(text: str) -> Any:
    """One value, or a list of those on each line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        with suppress(ValueError, RecursionError):
            return json.loads("[" + ",".join(filter(str.strip, text.split("\n"))) + "]")
        raise BrokenRow(error.lineno, f"not valid JSON ({error.msg}).") from None
    except (ValueError, RecursionError):
        raise InputError("the JSON is nested too deeply, or has too long a number.") from None


def utf8_chunks(part: Part, encoding: str | None) -> Iterator[bytes]:
    """The text in pieces that may end anywhere. Sets `part.encoding`."""
    raw = part.chunks()
    head = next(raw, b"")
    marked = _marked_encoding(head)
    encoding = codecs.lookup(encoding).name.removesuffix("-sig") if encoding else marked
    if encoding and marked and marked[:6] != encoding[:6] and not head.startswith(b"<"):
        raise part.error(f"the file is marked as {marked}, but --encoding is {encoding}.")
    part.encoding = encoding or "utf-8"
    decoder = codecs.getincrementaldecoder(part.encoding)()
    may_guess, line, returns = encoding is None, 1, b""
    for chunk in chain([head], raw, [b""]):
        if part.encoding != "utf-8" or not chunk.isascii() or decoder.getstate()[0]:
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                guess = _guess_code_page(decoder.getstate()[0] + chunk) if may_guess else None
                if guess is None or not isinstance(error, UnicodeDecodeError):
                    raise _undecodable(part, error, line) from None
                part.encoding, part.guessed_encoding = guess, True
                decoder = codecs.getincrementaldecoder(guess)()
                text = decoder.decode(error.object)
            may_guess = may_guess and text.isascii()
            # Files that were joined end to end have a byte-order mark at the start of each.
            chunk = text.replace("\ufeff", "").encode()
        chunk = returns + chunk
        returns = chunk[-2:][len(chunk[-2:].rstrip(b"\r")) :]  # may belong to the next line feed
        chunk = _line_feeds(chunk.removesuffix(returns))
        if b"\0" in chunk:
            line += chunk.count(b"\n", 0, chunk.index(b"\0"))
            raise part.error("a NUL byte. The file is damaged, or it is not text.", line)
        line += chunk.count(b"\n")
        yield chunk
    yield _line_feeds(returns)


def whole_lines(part: Part, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same text in pieces that each end with a line feed."""
    rest, line = b"", 1
    for chunk in chunks:
        first = chunk.find(b"\n")
        if len(rest) + (first if first >= 0 else len(chunk)) > MAX_LINE:
            raise part.error(f"longer than the limit of {MAX_LINE >> 20} MiB.", line)
        lines, end, rest = (rest + chunk).rpartition(b"\n")
        if end:
            line += lines.count(b"\n") + 1
            yield lines + end
    if rest:
        yield rest + b"\n"


def _line_feeds(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, the zeros of UTF-16 or an XML declaration gives."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > max(len(head[:400]) // 10, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"<\?xml[^>]*encoding=.((?:iso-8859|windows)-\d+)", head, re.IGNORECASE)
    try:
        return codecs.lookup(declared[1].decode()).name if declared else None
    except LookupError:
        return None


def _guess_code_page(data: bytes) -> str | None:
    """The code page of text that is not UTF-8, or None if some of it is."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:-1][:2000] or lines)  # the last may end within a character
    foreign = len(sample.translate(None, _ASCII))
    as_utf8 = len(sample.decode(errors="ignore").encode().translate(None, _ASCII))
    # In Latin scripts, letters outside ASCII seldom come three in a row.
    latin = 4 * sum(map(len, _UPPER_HALF_RUN.findall(sample))) <= foreign
    if b"\0" in data or 3 * as_utf8 >= 2 * foreign:
        return None
    if latin and any(_decodes(line, "utf-8") for line in lines):
        return None
    guesses = ["cp1252"]
    if not latin or _NOT_WESTERN.search(sample):
        from charset_normalizer import from_bytes

        matches = from_bytes(sample, cp_isolation=_LATIN_PAGES if latin else _OTHER_PAGES)
        guesses[:0] = [match.encoding for match in matches]
    return next((guess for guess in guesses if _decodes(data, guess, final=False)), None)


def _decodes(data: bytes, encoding: str, final: bool = True) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(data, final)
    except UnicodeError:
        return False
    return True


def _undecodable(part: Part, error: UnicodeError, line: int) -> InputError:
    if isinstance(error, UnicodeDecodeError):
        before = error.object[: error.start].decode(error.encoding, "replace")
        line += _line_feeds(before.encode()).count(b"\n")
    return part.error(
        f"not valid {part.encoding}. The file is cut off, mixes encodings or is not text. "
        "Save it as UTF-8, or name its encoding with --encoding.",
        line,
    )
