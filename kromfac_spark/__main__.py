"""`python -m kromfac_spark` is the `kromfac` command."""

from kromfac_spark.cli import main

raise SystemExit(main())
