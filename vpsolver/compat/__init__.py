"""The solvers of ``pyvpsolver``, for scripts that were written for it.

``from vpsolver.compat import vbpsolver, mvpsolver`` replaces ``from pyvpsolver.solvers import``.

>>> objective, solutions = vbpsolver.solve((10,), [(6,), (4,)], [2, 2], script="vpsolver_glpk.sh")
>>> objective, solutions
(2, [[(2, [(0, 0), (1, 0)])]])
"""

from vpsolver.compat import mvpsolver, mvpsolver2013, mvpsolver2016, vbpsolver
from vpsolver.compat.arguments import InfeasibleError

__all__ = ["InfeasibleError", "mvpsolver", "mvpsolver2013", "mvpsolver2016", "vbpsolver"]
