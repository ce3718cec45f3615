"""Imports run one way, in the order that docs/architecture.md gives."""

import ast
import re
from pathlib import Path

import vpsolver as vp

ROOT = Path(__file__).parents[1]


def layers():
    """Read the table of layers, and return each top-level module's place in it."""
    rows = re.findall(r"^\| \d+ \| (.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.M)
    names = [name for row in rows for name in re.findall(r"`(\w+)", row)]
    return {name: place for place, name in enumerate(names)}


def imports(node):
    """Yield what a module imports from the package at run time, but for its notebook displays."""
    if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("vpsolver"):
        parts = node.module.split(".")
        yield from parts[1:2] or [alias.name for alias in node.names]
    elif getattr(node, "name", None) != "_repr_html_" and not (
        isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    ):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_no_module_imports_one_that_is_listed_after_it():
    places = layers() | {"__version__": -1}
    upward = {
        (str(path.relative_to(ROOT)), imported)
        for path in (ROOT / "vpsolver").rglob("*.py")
        if not (owner := path.relative_to(ROOT).parts[1].removesuffix(".py")).startswith("__")
        for imported in imports(ast.parse(path.read_text()))
        if places[imported] > places[owner]
    }
    assert upward == set()


def test_the_api_page_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/api.md").read_text()))
    assert set(vp.__all__) - listed == set()
