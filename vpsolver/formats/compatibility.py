"""Keeping what is written readable by the first release, wherever the instance allows."""

from dataclasses import replace

from vpsolver.instance import Instance


class Caption(str):
    """A name that a table gives in passing: the heading of a size, or the name of a bin type.

    Reports use it like any other name, but it is no reason to write a file that the first release
    cannot open. It stays a caption when an instance is made or copied.
    """

    __slots__ = ()

    def __str__(self) -> str:
        return self


def as_written(instance: Instance) -> Instance:
    """Return `instance` without its captions, unless its file needs a later release anyway."""
    names = [*(instance.dimensions or ()), *(kind.name for kind in instance.bins)]
    has_only_captions = {type(name) for name in names if name is not None} == {Caption}
    if not has_only_captions:
        return instance
    has_groups = any(len(entry) > 2 for entry in instance.conflicts)
    if has_groups or later_features(instance):
        return instance
    bins = [replace(kind, name=None) for kind in instance.bins]
    return instance.replace(bins=bins, dimensions=None)


def later_features(instance: Instance) -> dict[str, object]:
    """Return the optional copies and the classes of `instance`, which the first release lacks.

    Whatever has its default value is left out.
    """
    bin_classes = [kind.classes for kind in instance.bins]
    features = {
        "optional": instance.optional if any(instance.optional) else None,
        "penalties": instance.penalties if any(instance.penalties) else None,
        "classes": instance.classes,
        "max_classes": instance.max_classes,
        "bin_classes": None if set(bin_classes) == {None} else bin_classes,
    }
    return {key: value for key, value in features.items() if value is not None}
