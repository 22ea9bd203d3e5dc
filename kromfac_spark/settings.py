"""The settings of a run."""

from dataclasses import dataclass
from typing import Literal

from kromfac_spark.detector import Detector


@dataclass(frozen=True, kw_only=True)
class Settings:
    missing: int | None = None  # M
    total_nodes: int | None = None
    observed_fraction: float | None = None
    missing_edges: int | None = None
    communities: int | Literal["auto"] = "auto"  # C
    seed: int = 0
    preset: Literal["default", "paper"] = "default"
    centrality: Literal["degree", "katz"] = "degree"
    initiator_size: int = 2  # N0
    initiator: tuple[tuple[float, ...], ...] | None = None  # Θ_init
    influence_threshold: float | None = None  # ε
    membership_threshold: float | None = None  # δ
    tolerance: float = 1e-4  # η
    regularization: float | None = None  # λ
    added_nodes: int | None = None  # a fixed i, in place of the search for î
    detector: str | Detector = "bigclam"
    fit_mode: Literal["auto", "single", "distributed"] = "auto"
