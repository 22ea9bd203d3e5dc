"""Storage through the Hadoop file systems of a Spark session: HDFS, S3, ABFS, GCS and the like."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kromfac_spark.engine.spark.hadoop import HadoopPath


class HadoopStorage:
    """Bytes go through local files, because py4j would copy them several times over."""

    def __init__(self, root: HadoopPath) -> None:
        self._root = root

    def uri(self, name: str) -> str:
        return str(self._root / name)

    def exists(self, name: str) -> bool:
        return (self._root / name).exists()

    def files(self, name: str) -> list[str]:
        path = self._root / name
        if not path.is_dir():
            return [name] if path.exists() else []
        children = sorted(child.name for child in path.iterdir())
        return [file for child in children for file in self.files(f"{name}/{child}")]

    def read(self, name: str) -> bytes | None:
        if not (path := self._root / name).is_file():
            return None
        with tempfile.TemporaryDirectory() as folder:
            path.download(copy := Path(folder, "copy"))
            return copy.read_bytes()

    def write(self, name: str, data: bytes, *, exclusive: bool = False) -> None:
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, "copy")).write_bytes(data)
            (self._root / name).upload(copy, overwrite=not exclusive)

    @contextmanager
    def filling(self, name: str) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)
            for path in Path(folder).rglob("*"):
                if path.is_file():
                    (self._root / name / path.relative_to(folder).as_posix()).upload(path)

    def move(self, source: str, target: str) -> None:
        self.remove(target)
        (self._root / source).rename(self._root / target)

    def remove(self, name: str) -> None:
        path = self._root / name
        if path.is_file() or (path.exists() and not any(path.iterdir())):
            path.call("delete", False)

    def remove_tree(self, name: str) -> None:
        (self._root / name).call("delete", True)
