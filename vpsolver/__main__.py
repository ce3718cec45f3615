"""``python -m vpsolver``: the same program as ``vpsolver``."""

from vpsolver.cli import main

if __name__ == "__main__":
    main(prog_name="vpsolver")
