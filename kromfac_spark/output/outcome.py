"""What the stages leave for the result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kromfac_spark.communities import Detection
    from kromfac_spark.crawl import Predictions, SizeEstimate
    from kromfac_spark.crawl.community_sizes import CommunitySizes
    from kromfac_spark.kronecker import KroneckerModel
    from kromfac_spark.kronecker.ranking import Ranking
    from kromfac_spark.output.recovered import RecoveredEdges
    from kromfac_spark.tracking.previous import Alignment


@dataclass(frozen=True)
class Outcome:
    """In node numbers. A field is None where its stage did not run."""

    model: KroneckerModel | None
    ranking: Ranking
    detection: Detection | None
    recovered: RecoveredEdges
    size: SizeEstimate | None = None
    predictions: Predictions | None = None
    previous: Alignment | None = None
    community_sizes: CommunitySizes | None = None
