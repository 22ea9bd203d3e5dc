"""The detectors that the paper sets against BIGCLAM. None has a loss, so each runs at a fixed i."""

from kromfac_spark.detector import Detector
from kromfac_spark.evaluation.detectors.copra import Copra
from kromfac_spark.evaluation.detectors.slpa import Slpa
from kromfac_spark.evaluation.detectors.vgraph import VGraph

__all__ = ["DETECTORS", "Copra", "Slpa", "VGraph"]

DETECTORS: dict[str, Detector] = {"copra": Copra(), "slpa": Slpa(), "vgraph": VGraph()}
