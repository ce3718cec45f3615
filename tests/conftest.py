import gc
import logging
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import vpsolver as vp

# No deadline and no check on speed: the first example may have to compile the kernels.
settings.register_profile(
    "quick",
    max_examples=100,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), max_examples=3000, derandomize=False, print_blob=True
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


QUICK = """
    test_architecture test_instance test_result test_solving
    backends/test_sessions checker/test_enumeration cli/test_inputs cli/test_report cli/test_verify
    compat/test_solvers formats/test_json_file formats/test_vbp_and_mvp formulations
    goals/test_loop graph/test_direct graph/test_graph graph/test_paper methods/test_components
    pipeline/test_failures pipeline/test_incumbent pipeline/test_monitor problem/test_trimming
    reductions/test_presolve releases reports search/pricing verification
""".split()  # noqa: SIM905
"""The files and folders that ``-m quick`` runs: most layers, in about a minute on one core."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    paths = [Path(__file__).parent / name for name in QUICK]
    assert all(path.is_dir() or path.with_suffix(".py").exists() for path in paths)
    for item in items:
        if item.path.with_suffix("") in paths or item.path.parent in paths:
            item.add_marker("quick")


def pytest_collection_finish():
    """Spare the garbage collector the libraries' objects, which it would search again and again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _hear_ctrl_c():
    """Undo what a shell does to its background jobs, which start with Ctrl-C ignored.

    Programs that the tests start inherit an ignored or blocked signal, and so hear it too now.
    """
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


@pytest.fixture(autouse=True)
def failures():
    """The errors of phases that a search outlived. A test that leaves any in this list fails."""
    errors, handler = [], logging.Handler()
    handler.emit = lambda record: errors.extend(filter(None, [getattr(record, "failure", None)]))
    logging.getLogger("vpsolver").addHandler(handler)
    yield errors
    logging.getLogger("vpsolver").removeHandler(handler)
    if errors:
        raise errors[0]


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public instances."""
    folder = os.environ.get("VPSOLVER_DATA")
    if not folder:
        pytest.skip("set VPSOLVER_DATA to the folder of public instances")
    return Path(folder)


@pytest.fixture
def example():
    return vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)


@pytest.fixture
def odd():
    """Names that mean something to HTML, TeX, DOT or XML, or that few fonts have."""
    names = ["<b>", "$x^$", '"', "\\N", "a\x00\n\x1b", "棚板", "&lt;", "\ud800"]
    return vp.Instance(capacity=10, weights=[9] * 8, names=names, name="</svg>$\\frac$")
