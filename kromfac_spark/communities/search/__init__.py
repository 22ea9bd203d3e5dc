"""The multilevel search: a tree of disjoint modules, and its cuts."""

from kromfac_spark.communities.search.level import Level, Modules
from kromfac_spark.communities.search.natural import natural, plain
from kromfac_spark.communities.search.partition import Partition, Search

__all__ = ["Level", "Modules", "Partition", "Search", "natural", "plain"]
