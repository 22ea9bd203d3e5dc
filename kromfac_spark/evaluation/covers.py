"""Reading files of communities. Ids stay text, exactly as typed."""

import io
import re
import tarfile
import zlib
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.output.storage import local_path
from kromfac_spark.output.text import TEXT, as_text
from kromfac_spark.read import open_text
from kromfac_spark.read.files import Part, is_uri
from kromfac_spark.read.text import whole_text

MIN_LABEL_LINES = 20  # a shorter file is never taken for nodes and their labels
LFR_LINES = re.compile(r"(?:\d+\t(?:\d+ )+\n)++")  # only LFR ends each line with a blank
QUOTED_FIELD = re.compile(r'(?<![^\t\n])"((?:[^"\t\n]|"")*+[\t\n](?:[^"]|"")*+)"(?![^\t\n])')


class Memberships(NamedTuple):
    """Node `nodes[k]` is in community number `communities[k]`."""

    nodes: pa.Array
    communities: Ints

    def over(self, ids: pa.Array) -> sparse.csc_array:
        """The cover as `ids` by communities. Other nodes are left out."""
        rows = pc.index_in(self.nodes, as_text(ids)).fill_null(-1).to_numpy()
        known = rows >= 0
        shape = (len(ids), self.communities.max(initial=-1) + 1)
        entries = np.ones(known.sum(), bool), (rows[known], self.communities[known])
        return sparse.csc_array(entries, shape)


def read_cover(location: str | Path, layout: str | None = None) -> Memberships:
    """`layout` says what a line holds, where the file's name and text do not.

    It is "communities" (the members of one), "circles" (a name, then the members) or "nodes" (a
    node, then its communities).
    """
    path = local_path(require_local(location))
    try:
        if path.is_dir():
            return _read_folder(path)
        if path.suffix == ".parquet":
            return _read_parquet(path)
        if path.name.endswith((".tar", ".tar.gz", ".tgz")):
            return _read_archive(path)
        text = open_text(path).read()
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"There is no file {error.filename or path}.") from None
    except (OSError, EOFError, ValueError, zlib.error, tarfile.TarError) as error:
        raise InputError(f"Cannot read communities from {path}: {error}") from None
    if path.name == "communities.txt" and path.with_name("run.json").exists():
        return _parse(text, layout or "communities", tabs=True)  # a line may be one id with blanks
    layout = layout or _evident_layout(path, text)
    cover = _parse(text, layout or "communities", tabs="\t" in text)
    if layout is None and _looks_like_labels(cover):
        raise InputError(
            f"Each line of {path} seems to be a node and its label, not a community of two. Set "
            "--truth-layout (or --found-layout) to nodes if so, and to communities if not."
        )
    return cover


def require_local(location: str | Path) -> str:
    text = str(location)
    if is_uri(text) and not text.startswith("file:"):
        raise InputError(f"{text}: this must be a local file. Copy it to this machine.")
    return text


def require_members(cover: sparse.csc_array, source: str, graph: str) -> sparse.csc_array:
    if cover.nnz == 0:
        raise InputError(
            f"No node of {source} is in {graph}. Ids must be written alike in both, and separated "
            "by tabs or blanks."
        )
    return cover


def _read_folder(folder: Path) -> Memberships:
    if (folder / "memberships.parquet").exists():
        return _read_parquet(folder / "memberships.parquet")
    if circles := sorted(folder.glob("*.circles")):
        return _join_circles(open_text(path).read() for path in circles)
    for name in ("truth.txt", "communities.txt", "community.dat"):
        if (folder / name).is_file():
            return read_cover(folder / name)
    raise ValueError("it holds no result, truth.txt, community.dat or .circles files")


def _read_parquet(path: Path) -> Memberships:
    table = pq.read_table(path)
    if not {"node", "community"} <= set(table.column_names):
        raise ValueError("it lacks the columns node and community")
    table = table.select(["node", "community"]).drop_null()
    return Memberships(as_text(table["node"].combine_chunks()), _number(table["community"]))


def _read_archive(path: Path) -> Memberships:
    with tarfile.open(path) as archive:
        files = (archive.extractfile(file) for file in archive if file.name.endswith(".circles"))
        circles = [file.read() for file in files if file]
    if not circles:
        raise ValueError("it holds no .circles files")
    parts = (Part(str(path), len(data), partial(io.BytesIO, data)) for data in circles)
    return _join_circles(whole_text(part, None) for part in parts)


def _join_circles(texts: Iterable[str]) -> Memberships:
    return _parse("\n".join(texts), "circles", tabs=True)


def _evident_layout(path: Path, text: str) -> str | None:
    if ".circles" in path.suffixes:
        return "circles"
    named_by_lfr = path.name.startswith("community") and ".dat" in path.suffixes
    return "nodes" if named_by_lfr or LFR_LINES.fullmatch(text) else None


def _looks_like_labels(cover: Memberships) -> bool:
    """Whether many lines all have two fields, of which the second takes far fewer values."""
    sizes = np.bincount(cover.communities)
    if len(sizes) < MIN_LABEL_LINES or np.any(sizes != 2):
        return False
    nodes, labels = (len(cover.nodes[field::2].unique()) for field in (0, 1))
    return 2 * labels <= nodes


def _parse(text: str, layout: str, tabs: bool) -> Memberships:
    """A field is in quotes only if it holds a tab or a line break. It is parsed as a NUL."""
    quoted: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        quoted.append(match[1].replace('""', '"'))
        return "\0"

    if '"' in text:
        text = QUOTED_FIELD.sub(set_aside, text)
    lines = pa.array(text.split("\n"), TEXT)
    if tabs and layout != "nodes":
        rows = pc.split_pattern(lines, "\t")
    else:
        rows = pc.ascii_split_whitespace(lines)
    fields, line = rows.flatten(), pc.list_parent_indices(rows).to_numpy()
    if quoted:
        fields = pc.replace_with_mask(fields, pc.equal(fields, "\0"), pa.array(quoted, TEXT))
    comments = pc.match_substring_regex(lines, "^#+ ").to_numpy(zero_copy_only=False)
    kept = (pc.binary_length(fields).to_numpy() > 0) & ~comments[line]
    fields, line = fields.filter(kept), line[kept]
    first = np.diff(line, prepend=-1) > 0
    row = np.cumsum(first) - 1
    if layout == "communities":
        return Memberships(fields, row)
    if layout == "circles":
        return Memberships(fields.filter(~first), row[~first])
    return Memberships(fields.filter(first).take(row[~first]), _number(fields.filter(~first)))


def _number(labels: pa.Array | pa.ChunkedArray) -> Ints:
    return pc.index_in(labels, pc.unique(labels)).to_numpy()
