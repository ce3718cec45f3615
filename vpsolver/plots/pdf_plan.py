"""Makes ``.pdf`` a format of the cutting plan. Matplotlib is imported only when one is written."""

from vpsolver.reports.cutting_plan import Plans
from vpsolver.reports.plan_files import WRITERS
from vpsolver.support.extras import require


def to_pdf(plans: Plans) -> bytes:
    """Return a PDF that holds every plan, each from a new page."""
    require("matplotlib", "plot")
    from vpsolver.plots.pages import write_pages
    from vpsolver.plots.printout import Printout

    out = Printout()
    for instance, plan in plans:
        write_pages(out, instance, plan)
    return out.finish()


WRITERS[".pdf"] = to_pdf
