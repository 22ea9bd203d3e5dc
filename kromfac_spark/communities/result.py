"""What stage 4 hands on, in node numbers."""

from dataclasses import dataclass

from scipy import sparse

from kromfac_spark.communities.fitted import Fitted
from kromfac_spark.core.arrays import Floats, Ints

REASONS = (
    None,
    "no edges",
    "component too small",
    "outside the communities asked for",
    "community too small",
    "weak links to any community",
    "below the least confidence",
    "below the membership threshold",
    "communities are full",
    "no path to a community",
)
"""Why a node is in no community."""


@dataclass(frozen=True)
class Hierarchy:
    """The communities of all levels as the columns of one matrix, the coarsest level first."""

    memberships: sparse.csr_array  # strengths, of the observed nodes
    confidence: Floats  # for each of `memberships.data`
    levels: Ints  # by column, as are the next three
    parents: Ints  # a column, or -1 at level 0
    conductance: Floats
    evidence: Floats
    usual: int  # the level whose columns are those of `Detection.memberships`


@dataclass(frozen=True)
class Detection:
    memberships: sparse.csr_array
    """Strengths: N + î nodes by communities, the largest community first."""
    confidence: Floats  # for each of `memberships.data`; NaN at recovered nodes
    reasons: Ints  # by observed node: an index into REASONS
    internal_edges: Ints  # by community, as are the next two
    conductance: Floats
    evidence: Floats
    losses: Floats
    """D_i for i = 0..H, and NaN where there was no fit or no loss."""
    regularized_losses: Floats
    selected: int  # î
    mode: str  # "single" or "distributed"
    regularization: float  # λ
    structured: bool  # False if the graph may be random
    warnings: list[str]
    sketch: Ints  # for a run that starts from this one
    attribute_weights: Floats  # by column of the attributes, its share of the weight in the fit
    fitted: Fitted  # for new nodes
    hierarchy: Hierarchy | None = None
    factors: sparse.csr_array | None = None
    """With direction, the strengths as a source in row 2u and as a target in row 2u + 1."""
