"""The kernels' cache on disk, as a new process meets it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import vpsolver as vp
from vpsolver.support.compiling import load_kernels

SCRIPT = """
import vpsolver as vp
print(vp.__file__)
print(vp.solve(vp.Instance(8, [4, 3, 2], [3, 2, 5], binary=True), method="arcflow").objective)
"""


def solve_in_a_new_process(package, environment):
    """Solve the paper's example with the package in this folder, and return standard error."""
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=package.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout.splitlines() == [str(package / "__init__.py"), "5"], done.stderr
    return done.stderr


def test_a_later_process_compiles_nothing():
    load_kernels()
    assert solve_in_a_new_process(Path(vp.__file__).parent, os.environ) == ""


def test_a_read_only_install_compiles_in_memory_and_says_so(tmp_path):
    package = tmp_path.resolve() / "vpsolver"
    shutil.copytree(Path(vp.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but nobody can make a folder where a file is.
    for marker in package.rglob("__init__.py"):
        marker.with_name("__pycache__").touch()
    (tmp_path / "file").touch()
    nowhere = str(tmp_path / "file" / "home")
    environment = os.environ | {"HOME": nowhere, "XDG_CACHE_HOME": nowhere}
    environment.pop("NUMBA_CACHE_DIR", None)

    messages = solve_in_a_new_process(package, environment)
    assert messages.count("compiling") == 1
    assert "set NUMBA_CACHE_DIR" in messages
