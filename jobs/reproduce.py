"""`kromfac reproduce` for spark-submit. It takes the same arguments."""

import sys

from kromfac_spark.cli import main

sys.exit(main(["reproduce", *sys.argv[1:]]))
