"""Writing instances: each format says the same problem, or refuses."""

from vpsolver.formats.writers.draft import Draft
from vpsolver.formats.writers.saving import (
    TARGETS,
    choose_format,
    write,
    write_afg,
    write_all,
)

__all__ = ["TARGETS", "Draft", "choose_format", "write", "write_afg", "write_all"]
