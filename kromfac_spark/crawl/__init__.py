"""What a crawl says about the part of the graph that it did not see. See docs/crawls.md.

All edges of a visited node are known. The other observed nodes are the frontier, and the pairs
among them are unknown. Unseen nodes have no visited neighbour. In a directed graph a visit shows
only outgoing arcs, so all arcs that leave the frontier are unknown.
"""

from kromfac_spark.crawl.predictions import Predictions, predict
from kromfac_spark.crawl.size import SizeEstimate, estimate_size

__all__ = ["Predictions", "SizeEstimate", "estimate_size", "predict"]
