"""Run some Python commands at the same time, print what each said, and fail if any did."""

import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor


def run(command: str) -> bool:
    """Run Python with some arguments, report on it in one piece, and say if it passed."""
    start = time.monotonic()
    done = subprocess.run(
        [sys.executable, *shlex.split(command)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    outcome = "FAILED" if done.returncode else "passed"
    seconds = time.monotonic() - start
    print(f"{outcome} in {seconds:.0f} s: python {command}\n{done.stdout}", end="", flush=True)
    return not done.returncode


if __name__ == "__main__":
    with ThreadPoolExecutor(len(sys.argv)) as pool:
        sys.exit(not all(list(pool.map(run, sys.argv[1:]))))
