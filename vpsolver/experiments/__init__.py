"""Solving many instances: on several processes or machines, with a record that can be resumed."""

from vpsolver.experiments.running import Attempt, solve_many

__all__ = ["Attempt", "solve_many"]
