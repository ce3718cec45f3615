"""How a results file knows an instance again."""

import hashlib
import json

import numpy as np

from vpsolver.errors import GraphTooLargeError
from vpsolver.formats.compatibility import later_features
from vpsolver.graph import build_within
from vpsolver.graph.budget import Budget
from vpsolver.instance import Instance
from vpsolver.support.clock import Clock, DeadlineError


def of_data(instance: Instance) -> str:
    """Return a fingerprint of an instance's name and contents, and of whether it has a rule.

    Results files hold these, so a new fact may be added only where an instance makes use of it.
    """
    bins = [(kind.capacity, kind.cost, kind.available) for kind in instance.bins]
    limits = instance.max_copies, instance.conflicts, instance.kerf, instance.max_items
    facts: list[object] = [instance.name, bins, instance.options, instance.demands, limits]
    if later := later_features(instance):
        facts.append(later)
    if instance.rule is not None:
        facts.append("rule")
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()


def of_rule(instance: Instance, graph_budget: float, time_limit: float | None) -> str | None:
    """Return a fingerprint of what a rule does, or ``None`` if the limits are too tight to tell.

    A function's code does not show that, since it may read anything. But the graph's paths are
    exactly the patterns allowed, at their costs, so equal graphs and data mean equal problems.
    """
    try:
        graph = build_within(instance._problem, 4, Budget(graph_budget, Clock(time_limit)))
    except (GraphTooLargeError, DeadlineError):
        return None
    costs = sorted(graph._arc_costs().items())
    digest = hashlib.sha256(json.dumps([graph.num_nodes, costs], default=str).encode())
    for column in (graph.tails, graph.heads, graph.items, graph.options):
        digest.update(np.asarray(column, "<i8").tobytes())
    return digest.hexdigest()
