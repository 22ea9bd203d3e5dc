"""Reading in this process."""

from __future__ import annotations

import os
from typing import Any

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.graph import Graph
from kromfac_spark.read import find_parts, paths
from kromfac_spark.read.assemble import local_graph
from kromfac_spark.read.objects import read_object


def read(edges: Any, options: ReadOptions) -> Graph:
    if not isinstance(edges, str | os.PathLike):
        source, origin = read_object(edges, options), "The input"
    else:
        origin = os.fspath(edges)
        if options.input_format == "table":
            raise InputError(f"{origin}: a catalog table needs Spark. Pass --master.")
        parts = find_parts(origin)
        source = paths.read_parts(parts, paths.common_format(parts, options), options)
    return local_graph(source, options, find_parts, origin, whole_job=True)
