"""Stage 4: overlapping communities, and the choice of how many recovered nodes to add."""

from kromfac_spark.communities.detection import find_communities
from kromfac_spark.communities.observed import fit_observed
from kromfac_spark.communities.previous import Previous
from kromfac_spark.communities.result import REASONS, Detection, Hierarchy

__all__ = ["REASONS", "Detection", "Hierarchy", "Previous", "find_communities", "fit_observed"]
