"""`kromfac detect` for spark-submit. It takes the same arguments."""

import sys

from kromfac_spark.cli import main

sys.exit(main(["detect", *sys.argv[1:]]))
