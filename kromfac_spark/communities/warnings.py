"""What a user should know about a result before relying on it."""

import numpy as np

from kromfac_spark.communities.cover.finishing import Finished
from kromfac_spark.communities.result import REASONS
from kromfac_spark.core.settings import Settings, flag
from kromfac_spark.graph import Graph

_LIMITS = {
    "below the membership threshold": "membership_threshold",
    "below the least confidence": "min_confidence",
    "community too small": "min_size",
    "component too small": "min_size",
    "communities are full": "max_size",
}


def warnings_about(
    result: Finished, graph: Graph, settings: Settings, structured: bool
) -> list[str]:
    found, linked, warnings = result.cover.shape[1], np.count_nonzero(graph.degrees), []
    if graph.weighted and not settings.is_default_fit:
        warnings.append(
            "The weights were not used: only the default preset and detector can fit them."
        )
    if graph.attributes is not None and not settings.is_default_fit:
        warnings.append(
            "The attributes were not used to find the communities: only the default preset and "
            "detector can fit them."
        )

    left_out = dict.fromkeys(_LIMITS.values(), 0)
    for reason, name in _LIMITS.items():
        left_out[name] += int(np.sum(result.reasons == REASONS.index(reason)))
    limits = [name for name, count in left_out.items() if count and getattr(settings, name)]
    warnings += [
        f"{flag(name)} {getattr(settings, name):g} leaves {left_out[name]:,} of the {linked:,} "
        "nodes with edges in no community."
        for name in limits
        if 2 * left_out[name] > linked
    ]

    if not structured:
        hint = " Larger weights must mean closer: invert distances or costs." * graph.weighted
        if found > 1 or limits:
            warnings.append(
                "The graph as a whole cannot be told from a random one with the same degrees. "
                f"Check the evidence of each community before you rely on it.{hint}"
            )
        else:
            warnings.append(
                "No community structure was found in the graph as a whole: its edges are about as "
                f"a random graph with the same degrees would have them.{hint}"
            )
    if (wanted := settings.count) and found < wanted:
        cause = "the graph supports" if settings.is_default_fit else "the detector found"
        if given := [name for name in left_out if getattr(settings, name)]:
            cause = f"with {' and '.join(map(flag, given))} there are"
        warnings.append(f"{wanted:,} communities were asked for, but {cause} only {found:,}.")
    return warnings
