"""The other name that ``pyvpsolver`` has for `mvpsolver`."""

from vpsolver.compat.mvpsolver import print_solution, solve

__all__ = ["print_solution", "solve"]
