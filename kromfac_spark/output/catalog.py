"""The tables of a result. An entry here gives a table its file, loading, CSV and attribute."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

FORMAT_VERSION = 3


class Entry(NamedTuple):
    since: int = FORMAT_VERSION
    """The first format that has the table."""
    needs: str | None = None
    """The setting, read option or input without which a run does not have it."""
    csv: bool = False
    """Whether `--csv` writes it too."""
    commands: tuple[str, ...] = ("detect",)


TABLES = {
    "memberships": Entry(since=1, csv=True),
    "communities": Entry(since=2, csv=True),
    "nodes": Entry(since=3, csv=True),
    "hierarchy": Entry(since=3, needs="hierarchy", csv=True),
    "hierarchy_memberships": Entry(since=3, needs="hierarchy", csv=True),
    "community_attributes": Entry(since=3, needs="attributes"),
    "predicted_edges": Entry(since=2, needs="crawled"),
    "frontier": Entry(since=2, needs="crawled"),
    "node_names": Entry(since=2, needs="names"),
    "model": Entry(since=3),
    "model_communities": Entry(since=3),
    "losses": Entry(since=1),
    "recovered_nodes": Entry(since=1, commands=("detect", "complete")),
}
"""The recovered edges are apart, because they may be too many for the driver."""


def table_names(command: str, given: Mapping[str, Any], version: int = FORMAT_VERSION) -> list[str]:
    """The tables of a run. `given` has its settings, read options and inputs by name."""
    return [
        name
        for name, entry in TABLES.items()
        if command in entry.commands
        and version >= entry.since
        and (entry.needs is None or given.get(entry.needs) not in (None, False))
    ]


def file_of(table: str) -> str:
    return "losses.csv" if table == "losses" else f"{table}.parquet"


def file_names(tables: Collection[str], *, csv: bool = False, gephi: bool = False) -> list[str]:
    """The CSV files include those of the tables that are derived for an earlier format."""
    sheets = (name for name, e in TABLES.items() if e.csv and (name in tables or not e.needs))
    return [
        *["communities.txt"] * ("memberships" in tables),
        *map(file_of, tables),
        *("recovered_edges.parquet", "run.json", "report.html"),
        *(f"{name}.csv" for name in sheets if csv),
        *["graph.gexf"] * gephi,
    ]
