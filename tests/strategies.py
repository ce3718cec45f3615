"""The package's strategy, with the features that it leaves off for users switched on."""

from functools import partial

from vpsolver import validation

instances = partial(
    validation.instances,
    kerf=None,
    piece_limits=None,
    optional=None,
    classes=None,
    conflict_groups=None,
)
