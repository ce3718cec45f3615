"""Solving many instances: on several processes or machines, with a record that can be resumed."""

from vpsolver.experiments.running import solve_many
from vpsolver.experiments.scheduling import Attempt

__all__ = ["Attempt", "solve_many"]
