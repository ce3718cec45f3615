"""The formats of the published benchmark sets: one dimension, and one plain bin type."""

import re
from collections.abc import Sequence

from vpsolver.formats.writers.draft import Draft, copy_limits, one_based_ids, rivals
from vpsolver.instance import Instance

_2BP_NAME = re.compile(r"cl_([0-9]{1,9})_[0-9]+_([0-9]{1,9})")


def bpplib(instance: Instance, draft: Draft) -> str:
    """Return the text of a BPPLIB file, with demands unless all are 1."""
    instance = _one_dimension(instance, draft)
    _require_no_conflicts(instance, draft)
    _drop_limits(instance, draft)
    draft.drop_names(instance)
    width = 2 if set(instance.demands) - {1} else 1
    pairs = zip(instance.weights, instance.demands, strict=True)
    rows = [(size, demand)[:width] for (size,), demand in pairs]
    return draft.lines([[instance.num_items], instance.capacity, *rows])


def conflicts(instance: Instance, draft: Draft) -> str:
    """Return the text of a file of bin packing with conflicts."""
    instance = _single_copies(instance, draft)
    rows = [
        [item + 1, *size, *(other + 1 for other in others if other > item)]
        for item, (size, others) in enumerate(zip(instance.weights, rivals(instance), strict=True))
    ]
    return draft.lines([[instance.num_items, *instance.capacity], *rows])


def col(instance: Instance, draft: Draft) -> str:
    """Return the text of a DIMACS colouring file."""
    instance = _single_copies(instance, draft)
    for item, (size,) in enumerate(instance.weights):
        if size:
            what = f"the size of {instance.describe_item(item)}"
            raise draft.refusal(what, "write conflicts or json")
    if instance.capacity != (1,):
        draft.note("the capacity is left out, since nothing has a size")
    edges = [f"e {u + 1} {v + 1}\n" for u, v in instance.conflicts if u != v]
    return f"p edge {instance.num_items} {len(edges)}\n{''.join(edges)}"


def bar_relaxations(instances: Sequence[Instance], draft: Draft) -> str:
    """Return the text of a ``.2bp`` file, in which a size is a width and a demand a height."""
    numbered = enumerate(instances, start=1)
    return "\n".join(_bars(instance, position, draft) for position, instance in numbered)


def _bars(instance: Instance, position: int, draft: Draft) -> str:
    instance = _one_dimension(instance, draft)
    _require_no_conflicts(instance, draft)
    for item, most in enumerate(instance._problem.max_copies.tolist()):
        if most > 1:
            what = f"that {instance.describe_item(item)} may repeat in a bin"
            raise draft.refusal(what, "its patterns are binary; write vbp or json")
    if instance.num_items and not instance.binary:
        draft.note("patterns become binary, which changes no packing here")
    draft.drop_names(instance)
    found = _2BP_NAME.fullmatch(instance.name or "")
    group, number = (int(found[1]), int(found[2])) if found else (0, position)
    name = f"cl_{group:02d}_{instance.num_items:03d}_{number:02d}"
    if instance.name not in (None, name):
        draft.note(f"{instance.name!r} is named {name!r} in this file")
    [width] = instance.capacity
    draft.note("an instance has no bin height: it is written as the width, or the tallest item")
    head = [
        f"{group} PROBLEM CLASS\n",
        f"{instance.num_items} N. OF ITEMS\n",
        f"{number} {position} RELATIVE AND ABSOLUTE N. OF INSTANCE\n",
        f"{draft.number(max([width, *instance.demands]))} {draft.number(width)} HBIN,WBIN\n",
    ]
    items = zip(instance.demands, instance.weights, strict=True)
    return "".join(head) + draft.lines([height, *size] for height, size in items)


def _one_dimension(instance: Instance, draft: Draft) -> Instance:
    draft.require_plain_bins(instance)
    draft.require_one_option(instance)
    if instance.num_dimensions > 1:
        raise draft.refusal(f"{instance.num_dimensions} dimensions", "write vbp or json")
    if instance.max_items is not None:
        raise draft.refusal("max_items", "write vbp or json")
    return draft.fold_kerf(instance)


def _single_copies(instance: Instance, draft: Draft) -> Instance:
    instance = _one_dimension(instance, draft)
    for item, demand in enumerate(instance.demands):
        if demand != 1:
            raise draft.refusal(f"that {instance.describe_item(item)} has a demand of {demand}")
    _drop_limits(instance, draft)
    draft.drop_names(instance, one_based_ids(instance))
    return instance


def _require_no_conflicts(instance: Instance, draft: Draft) -> None:
    if any(rivals(instance)):
        raise draft.refusal("conflicts", "write json or csv")


def _drop_limits(instance: Instance, draft: Draft) -> None:
    """Refuse a copy limit, unless it rules out no packing."""
    fitting = instance._problem.fitting_copies.tolist()
    for item, limit in enumerate(copy_limits(instance)):
        if limit is None:
            continue
        if limit < min(instance.demands[item], fitting[item]):
            what = f"the copy limit of {instance.describe_item(item)}"
            raise draft.refusal(what, "write vbp or json")
        draft.note("copy limits that no bin can exceed are left out")
