"""Restating an instance for the benchmark sets' formats: one dimension, and one plain bin type."""

from vpsolver.formats.draft import Draft, copy_limits, has_conflicts, one_based_ids
from vpsolver.instance import Instance


def one_dimension(instance: Instance, draft: Draft) -> Instance:
    """Return the instance with its kerf folded in, or refuse all but one size and one bin."""
    draft.keep_numbers_only(instance)
    draft.require_plain_bins(instance)
    draft.require_one_option(instance)
    if instance.num_dimensions > 1:
        raise draft.refusal(f"{instance.num_dimensions} dimensions", "write vbp or json")
    if instance.max_items is not None:
        raise draft.refusal("max_items", "write vbp or json")
    return draft.fold_kerf(instance)


def single_copies(instance: Instance, draft: Draft) -> Instance:
    """Do the same, and refuse any demand but 1."""
    instance = one_dimension(instance, draft)
    for item, demand in enumerate(instance.demands):
        if demand != 1:
            raise draft.refusal(f"that {instance.describe_item(item)} has a demand of {demand}")
    drop_limits(instance, draft)
    draft.drop_names(instance, one_based_ids(instance))
    return instance


def require_no_conflicts(instance: Instance, draft: Draft) -> None:
    """Refuse conflicts between different item types."""
    if has_conflicts(instance):
        raise draft.refusal("conflicts", "write json or csv")


def drop_limits(instance: Instance, draft: Draft) -> None:
    """Refuse a copy limit, unless it rules out no packing."""
    fitting = instance._problem.fitting_copies.tolist()
    for item, limit in enumerate(copy_limits(instance)):
        if limit is None:
            continue
        if limit < min(instance.demands[item], fitting[item]):
            what = f"the copy limit of {instance.describe_item(item)}"
            raise draft.refusal(what, "write vbp or json")
        draft.note("copy limits that no bin can exceed are left out")
