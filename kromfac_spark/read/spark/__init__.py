"""Reading on Spark.

reader       decides whether the driver or the executors read an input
hadoop       lists and opens remote files on the driver
frames       selects the edges of a DataFrame, and fetches them from Spark Connect
scans        has executors parse files and DataFrames into pieces
pieces       is the executors' side of that, and of numbering
distributed  builds the Graph from the pieces
"""
