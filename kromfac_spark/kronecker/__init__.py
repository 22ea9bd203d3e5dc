"""Stages 1 and 2: fit a Kronecker model to the observed graph, and draw the part that is unseen."""

from kromfac_spark.kronecker.completion import complete
from kromfac_spark.kronecker.em import fit_kronecker
from kromfac_spark.kronecker.likelihood import log_likelihood
from kromfac_spark.kronecker.model import KroneckerModel

__all__ = ["KroneckerModel", "complete", "fit_kronecker", "log_likelihood"]
