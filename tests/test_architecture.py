"""The layout that docs/architecture.md describes."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import vpsolver as vp

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "vpsolver").rglob("*.py")
}


def layers():
    """Read the table of layers, and return each top-level module's place in it."""
    rows = re.findall(r"^\| \d+ \| (.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.M)
    names = [name for row in rows for name in re.findall(r"`(\w+)", row)]
    return {name: place for place, name in enumerate(names)}


def imports(module):
    """Return what a module imports from the package: at its top, in functions, or for types."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.ImportFrom) and node.module in MODULES:
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in inner}
    return found


def test_no_module_imports_one_that_is_listed_after_it():
    places = layers()
    upward = {
        (module, imported)
        for module in MODULES.keys() - {"vpsolver", "vpsolver.__main__"}
        for imported in imports(module) - {"vpsolver"}
        if places[imported.split(".")[1]] > places[module.split(".")[1]]
    }
    assert upward == set()


def test_there_is_no_circle_of_imports():
    order = TopologicalSorter({module: imports(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_each_loose_module_at_the_top_defines_a_public_name():
    homes = {getattr(vp, name).__module__ for name in vp.__all__}
    loose = {f"vpsolver.{path.stem}" for path in (ROOT / "vpsolver").glob("[!_]*.py")}
    assert loose - homes == {"vpsolver.generators"}


def test_the_api_page_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/api.md").read_text()))
    assert set(vp.__all__) - listed == set()


@pytest.mark.parametrize(
    ("code", "home"),
    [
        (r"(?<![\w.])Incumbent\(", "pipeline.incumbent"),
        (r"(?<![\w.])Search\(", "search.state.search"),
        (r"(?<![\w.])Monitor\(", "solving"),
        (r"Status\.OPTIMAL if", "pipeline.results"),
        (r"Settings\(gap=", "pipeline.mip"),
    ],
)
def test_each_step_of_the_pipeline_has_one_place(code, home):
    places = [name for name, path in MODULES.items() for _ in re.findall(code, path.read_text())]
    assert places == [f"vpsolver.{home}"]
