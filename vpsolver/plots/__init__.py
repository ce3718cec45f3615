"""Pictures of packings and graphs.

`plot_packing` and `plot_graph` need matplotlib, which the ``plot`` extra brings, and import it only
when called. They return a figure that pyplot does not know of, so there is nothing to close.
"""

from vpsolver.plots import pdf_plan as _pdf_plan  # noqa: F401 (it registers the plan to print)
from vpsolver.plots.dot import to_dot
from vpsolver.plots.graph import plot_graph
from vpsolver.plots.packing import plot_packing

__all__ = ["plot_graph", "plot_packing", "to_dot"]
