"""The kernels' cache on disk, as a new process meets it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import vpsolver as vp
from vpsolver.support import compiling

SOLVE = """
import vpsolver as vp
print(vp.solve(vp.Instance(8, [4, 3, 2], [3, 2, 5], binary=True)).objective)
"""
# The package's own kernels take a minute to compile, and this one goes the same way.
TINY = """
from vpsolver.support import compiling

@compiling.kernel
def successor(number: int) -> int:
    return number + 1

compiling._PACKAGES = ()
compiling.load_kernels()
print(successor(4))
"""
# Permissions do not stop root, so the process itself refuses to write where `refuses` says.
REFUSING = """
import errno, os, sys

def hook(event, arguments):
    writes = event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
    path = str(arguments[0]) if writes else os.devnull
    if path != os.devnull and {refuses}:
        raise OSError(errno.{code}, os.strerror(errno.{code}))

sys.addaudithook(hook)
"""
READ_ONLY = REFUSING.format(refuses="True", code="EROFS")


@pytest.fixture
def run(tmp_path):
    """Run a script that prints 5 in a new process, and return its standard error."""

    def run(script, before="", **variables):
        # Older versions of Numba take a new time of writing for a change.
        if not (path := tmp_path / "script.py").exists():
            path.write_text(script)
        done = subprocess.run(
            [sys.executable, "-c", f"{before}\nimport script"],
            cwd=tmp_path,
            env=os.environ | variables,
            capture_output=True,
            text=True,
        )
        assert done.stdout == "5\n", done.stderr
        return done.stderr

    return run


@pytest.fixture
def tiny(run, tmp_path):
    """Run the tiny kernel, whose cache is beside it or else in the user's folder."""
    home = str(tmp_path / "home")
    return lambda before="": run(TINY, before, NUMBA_CACHE_DIR="", HOME=home, XDG_CACHE_HOME=home)


def test_every_kernel_is_found():
    compiling.load_kernels()
    sources = Path(vp.__file__).parent.rglob("*.py")
    num_marked = sum(path.read_text("utf-8").count("\n@kernel\n") for path in sources)
    assert sum(bool(kernel.signatures) for kernel in compiling._kernels) == num_marked


@pytest.mark.parametrize("before", ["", READ_ONLY], ids=["writable", "read-only"])
def test_a_later_process_compiles_nothing(run, before):
    compiling.load_kernels()
    assert run(SOLVE, before) == ""


def test_a_read_only_cache_is_used_though_another_folder_is_writable(tiny):
    assert "later runs reuse them" in tiny()
    assert tiny(REFUSING.format(refuses="'__pycache__' in path", code="EACCES")) == ""


def test_a_read_only_install_compiles_in_memory_and_says_so(tiny):
    messages = tiny(READ_ONLY)
    assert messages.count("compiling") == 1
    assert "set NUMBA_CACHE_DIR" in messages


def test_a_full_disk_costs_only_the_cache(tiny):
    assert "not kept" in tiny(REFUSING.format(refuses="'.nb' in path", code="ENOSPC"))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_is_cut_short_is_compiled_again_once(tiny, tmp_path, suffix):
    tiny()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(path, path.stat().st_size // 2)
    assert "compiling" in tiny()
    assert tiny() == ""


def test_without_the_compiler_a_solve_says_why_it_cannot_run():
    example = Path(__file__).parents[2] / "instances" / "example.json"
    done = subprocess.run(
        [sys.executable, "-m", "vpsolver", "solve", example],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode
    assert "NUMBA_DISABLE_JIT is set" in done.stderr
    assert "Traceback" not in done.stderr
