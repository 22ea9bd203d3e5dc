"""Compiles the kernels into the wheel, so that a first run need not.

They serve the Python, numba and kind of processor that built them; others compile at run time.
HATCH_BUILD_NO_HOOKS=true leaves them out.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Kernels(BuildHookInterface):
    def dependencies(self) -> list[str]:
        required = self.metadata.core.dependencies
        return [name for name in required if not name.startswith(("pyspark", "graphframes"))]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="kromfac-")
        if version == "editable":
            return
        sys.path.insert(0, self.root)
        from kromfac_spark.cli.warm_up import compile_into
        from kromfac_spark.core.jit import SHIPPED

        try:
            kernels = compile_into(Path(self._folder.name))
        except OSError as error:
            return self.app.display_warning(f"{error} They will be compiled at run time.")
        for file in kernels:
            build_data["force_include"][str(file)] = f"kromfac_spark/{SHIPPED}/{file.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
