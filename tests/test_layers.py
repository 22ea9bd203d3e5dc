"""Imports go one way through the layers of docs/architecture.md, also inside functions."""

import ast
from pathlib import Path

import kromfac_spark

PACKAGE = Path(kromfac_spark.__file__).parent
LAYERS = [
    "core",
    "engine",
    "graph",
    "read",
    "kronecker",
    "attributes",
    "communities",
    "crawl",
    "tracking",
    "output",
    "detector",
    "pipeline",
    "using",
    "result",
    "api",
    "ml",
    "__init__",
    "evaluation",
    "cli",
    "__main__",
]


def imported_layers(source):
    """The first name after `kromfac_spark.` in each import of this source."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would escape this check"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for package, *rest in (name.split(".") for name in names):
            if package == "kromfac_spark":
                yield rest[0] if rest and rest[0] in LAYERS else "__init__"


def test_no_import_goes_up():
    upward = [
        f"{path.relative_to(PACKAGE)} imports {layer}"
        for path in PACKAGE.rglob("*.py")
        for layer in imported_layers(path.read_text())
        if LAYERS.index(layer) > LAYERS.index(path.relative_to(PACKAGE).with_suffix("").parts[0])
    ]
    assert upward == []


def test_an_import_inside_a_function_is_seen():
    source = "def f():\n    from kromfac_spark import cli, KroMFac\n    import kromfac_spark.api"
    assert list(imported_layers(source)) == ["cli", "__init__", "api"]


def test_at_most_six_modules_lie_at_the_top():
    assert len(list(PACKAGE.glob("*.py"))) <= 6
