"""Another commit of this project as a solver: installed in an environment of its own.

The environment is kept in the temporary folder, and used again by later runs. The commit is given
each instance as a JSON file, and is called through its public interface alone.
"""

import io
import json
import subprocess
import sys
import tarfile
import venv
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

import vpsolver as vp

_ROOT = Path(__file__).parents[1]
_SERVER = """
import json, sys
import vpsolver as vp
for line in sys.stdin:
    path, limit = json.loads(line)
    heard = []
    result = vp.solve(vp.read(path), time_limit=limit, callback=heard.append)
    facts = result.status, result.objective, result.bound, result.seconds
    trace = [(each.seconds, each.objective, each.bound) for each in (*heard, result)]
    print(json.dumps([*facts, result.statistics.closed_by, trace], default=float), flush=True)
"""


class Commit:
    """A process that solves instances with the code of a commit."""

    def __init__(self, name: str):
        self._process = subprocess.Popen(
            [_install(name), "-P", "-c", _SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def solve(self, instance: vp.Instance, limit: float) -> list:
        """Return the status, objective, bound, seconds and closing phase."""
        return self._ask(instance, limit)[:-1]

    def trace(self, instance: vp.Instance, limit: float) -> list:
        """Return the seconds, the objective and the bound at each step of a solve."""
        return self._ask(instance, limit)[-1]

    def _ask(self, instance: vp.Instance, limit: float) -> list:
        with TemporaryDirectory() as folder:
            path = Path(folder, "instance.json")
            vp.write(instance, path)
            print(json.dumps([str(path), limit]), file=self._process.stdin, flush=True)
            return json.loads(self._process.stdout.readline())


def _install(name: str) -> Path:
    """Return the Python of an environment that holds the commit."""
    full = _git("rev-parse", "--verify", f"{name}^{{commit}}").decode().strip()
    home = Path(gettempdir(), f"vpsolver-{full}")
    python = home / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not (home / "installed").exists():
        venv.create(home, clear=True, with_pip=True)
        with TemporaryDirectory() as source:
            with tarfile.open(fileobj=io.BytesIO(_git("archive", full))) as archive:
                archive.extractall(source, filter="data")
            subprocess.run([python, "-m", "pip", "install", "--quiet", source], check=True)
        (home / "installed").touch()
    return python


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=_ROOT, check=True, stdout=subprocess.PIPE).stdout
