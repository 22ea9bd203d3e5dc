"""A map of the largest communities: a disc for each, and a line where two share members."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Floats
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import whole
from kromfac_spark.output.contents import Contents
from kromfac_spark.read.ids import take
from kromfac_spark.read.names import look_up
from kromfac_spark.read.spelling import as_text
from kromfac_spark.using.members import Members

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST = 200
GAP = 0.55  # between discs, in radii of the largest; the names go there
STEPS = 300
NAME_LENGTH = 16


def plot(contents: Contents, largest: int, ax: Axes | None) -> Any:
    """The figure of `ax`, or a new one of pyplot's."""
    largest = whole(1, MOST)("largest", largest)
    try:
        from matplotlib import pyplot
    except ImportError:
        raise InputError("plot needs matplotlib: pip install 'kromfac-spark[figures]'.") from None
    if ax is None:
        _, ax = pyplot.subplots(figsize=(9, 8), layout="constrained")
    ax.set(aspect="equal")
    ax.set_axis_off()
    members = Members.of(contents)
    count = len(members.community_ids)
    if count == 0:
        ax.set_title("No communities were found")
        return ax.figure
    shown = members.matrix[:, :largest]
    _draw(ax, (shown.T @ shown).toarray(), contents)
    which = f"The {largest} largest of {count:,}" if count > largest else f"{count:,}"
    ax.set_title(f"{which} {'community' if count == 1 else 'communities'}")
    return ax.figure


def layout(radii: Floats, similarity: Floats) -> Floats:
    """Centres from a spiral: similar discs attract, all drift inwards, and none may overlap."""
    turns = np.arange(len(radii))
    places = 2 * np.sqrt(turns) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * turns)
    least = np.add.outer(radii, radii) + GAP
    pull = similarity / np.maximum(similarity.sum(axis=1, keepdims=True), 0.05)
    for heat in np.linspace(0.3, -0.1, STEPS).clip(0):
        offsets = np.subtract.outer(places, places)
        distances = np.maximum(np.abs(offsets), 1e-9)
        slack = distances - least
        forces = np.where(slack < 0, 0.5, heat * pull) * slack
        places = places * (1 - heat / 10) - (forces * offsets / distances).sum(axis=1)
    return np.column_stack((places.real, places.imag))


def _draw(ax: Axes, shared: Floats, contents: Contents) -> None:
    """`shared` counts the members that each two communities have in common."""
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Circle

    sizes = shared.diagonal()
    communities = contents.current["communities"].slice(0, len(sizes))
    estimated = "estimated_size" in communities.column_names
    whole_sizes = communities["estimated_size"].to_numpy() if estimated else sizes
    radii, rings = np.sqrt(np.array([sizes, whole_sizes]) / whole_sizes.max())
    overlaps = shared - np.diag(sizes)
    centres = layout(rings, overlaps / (np.add.outer(sizes, sizes) - shared))

    pairs = np.argwhere(np.triu(overlaps))
    widths = 0.3 + 6 * overlaps[*pairs.T] / max(overlaps.max(), 1)
    ax.add_collection(LineCollection(list(centres[pairs]), linewidths=widths, colors="0.84"))
    text: dict[str, Any] = {"ha": "center", "fontsize": 8, "parse_math": False, "zorder": 4}
    ids, names = communities["community_id"].to_pylist(), _strongest_members(contents, sizes)
    for c, (x, y) in enumerate(centres):
        colour = f"C{ids[c] % 10}"
        ax.add_patch(Circle((x, y), radii[c], color="white", zorder=2))
        ax.add_patch(Circle((x, y), radii[c], color=colour, alpha=0.55, zorder=3))
        if estimated:
            ax.add_patch(Circle((x, y), rings[c], color=colour, fill=False, ls="--", zorder=3))
        ax.text(x, y, str(ids[c]), va="center", weight="bold", **text)
        ax.text(x, y - rings[c] - 0.04, f"{names[c]} +{sizes[c] - 1:,}", va="top", **text)
    ax.autoscale_view()

    key = "Discs: members, with the id and the strongest one."
    key += f" Lines: shared members, up to {overlaps.max():,}." * bool(len(pairs))
    key += " Rings: estimated whole size." * estimated
    ax.text(0.5, 0, key, transform=ax.transAxes, va="top", color="0.35", **text)


def _strongest_members(contents: Contents, sizes: Floats) -> list[str]:
    nodes = take(contents.tables["memberships"]["node"].combine_chunks(), np.cumsum(sizes) - sizes)
    labels = as_text(nodes)
    if (names := contents.tables.get("node_names")) is not None:
        labels = pc.coalesce(look_up(names, nodes)["name"].cast(pa.large_string()), labels)
    lines = (" ".join(label.split()) for label in labels.to_pylist())
    return [line if len(line) <= NAME_LENGTH else f"{line[: NAME_LENGTH - 1]}…" for line in lines]
