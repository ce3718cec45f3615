"""Running VPSolver, the C++ program by the method's authors.

Install it with ``pip install --no-deps pyvpsolver``. It is used as a black box: an instance file
goes in, and a graph or model file comes out.
"""

import ctypes
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

import vpsolver as vp
from vpsolver.formats.draft import Draft, has_plain_bins
from vpsolver.formats.writing import write_all

# The child imports the builder alone, so that little of the time limit goes on starting it.
_CHILD = """
import os, sys, _vbp2afg
sys.exit(_vbp2afg.swig_main(len(sys.argv), [os.fsencode(word) for word in sys.argv]))
"""

_SOLVER = """
import os, sys, time, highspy, _afg2mps, _vbp2afg
instance, graph, model, answer = map(os.fsencode, sys.argv[1:])
start = time.perf_counter()
assert not _vbp2afg.swig_main(3, [b"vbp2afg", instance, graph])
assert not _afg2mps.swig_main(3, [b"afg2mps", graph, model])
highs = highspy.Highs()
highs.silent()
for option in [("threads", 1), ("mip_rel_gap", 0.0), ("mip_abs_gap", 0.99999)]:
    highs.setOptionValue(*option)
highs.readModel(os.fsdecode(model))
highs.run()
assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
with open(answer, "w") as file:
    print(round(highs.getObjectiveValue()), time.perf_counter() - start, file=file)
"""


@dataclass(frozen=True)
class Build:
    """The size of a graph, without its feedback arcs, and the time that building it took."""

    num_nodes: int
    num_arcs: int
    seconds: float


def is_installed() -> bool:
    """Return whether the peer's builder can be imported."""
    return find_spec("_vbp2afg") is not None


def write(instance: vp.Instance, folder: Path) -> Path:
    """Write an instance for the peer: as ``.vbp`` where that can state it, or else as ``.mvp``.

    Raises
    ------
    ValueError
        If the peer's formats cannot state the instance.
    """
    plain = has_plain_bins(instance) and all(len(options) == 1 for options in instance.options)
    if not all(isinstance(kind.cost, int) for kind in instance.bins):
        raise ValueError("the peer takes whole numbers only: scale the costs first")
    draft = Draft("vbp" if plain else "mvp")
    path = folder / f"instance.{draft.format}"
    write_all([instance], path, draft)
    return path


def build(path: Path) -> Build:
    """Build the graph of a written instance in this process, beside the file.

    The time includes reading the instance and writing the graph, which the peer cannot leave out.
    """
    import _vbp2afg

    graph = path.with_suffix(".afg")
    graph.unlink(missing_ok=True)
    words = [b"vbp2afg", os.fsencode(path), os.fsencode(graph)]
    with _silenced():
        start = perf_counter()
        status = _vbp2afg.swig_main(len(words), words)
        seconds = perf_counter() - start
    if status:
        raise RuntimeError(f"the peer's builder ended with status {status} on {path}")
    return Build(*_read_size(graph), seconds)


def builds_within(path: Path, seconds: float) -> bool:
    """Return whether the peer builds a graph in time, by trying in a process that can be ended."""
    command = [sys.executable, "-I", "-c", _CHILD, path, path.with_suffix(".afg")]
    try:
        subprocess.run(command, stdout=subprocess.DEVNULL, timeout=seconds, check=True)
    except subprocess.TimeoutExpired:
        return False
    return True


def solve(path: Path, seconds: float) -> tuple[int | None, float]:
    """Return the optimum that HiGHS proves and the time, or else None and the limit."""
    files = [path.with_suffix(suffix) for suffix in (".afg", ".mps", ".answer")]
    command = [sys.executable, "-I", "-c", _SOLVER, path, *files]
    try:
        # Half a second more pays for starting Python.
        subprocess.run(command, stdout=subprocess.DEVNULL, timeout=seconds + 0.5, check=True)
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        return None, seconds
    optimum, taken = files[-1].read_text().split()
    return (int(optimum), float(taken)) if float(taken) <= seconds else (None, seconds)


def _read_size(graph: Path) -> tuple[int, int]:
    """Return the nodes and arcs of an ``.afg`` file, less the feedback arc of each bin type."""
    counts = {}
    with graph.open() as lines:
        for line in lines:
            if found := re.match(r"\$(NBTYPES|NV|NA)\{(\d+)\}", line):
                counts[found[1]] = int(found[2])
            if len(counts) == 3:
                return counts["NV"], counts["NA"] - counts["NBTYPES"]
    raise RuntimeError(f"{graph} does not state the size of its graph")


@contextmanager
def _silenced() -> Iterator[None]:
    """Discard what C code prints, which `contextlib.redirect_stdout` does not reach."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        # C buffers its output, and would otherwise print it once the descriptor is back.
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
