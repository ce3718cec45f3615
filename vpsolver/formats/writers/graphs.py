"""``.afg``: an instance and its graph, in the layout that `vpsolver.formats.afg` describes."""

import numpy as np

from vpsolver.errors import InputError
from vpsolver.formats.writers.draft import Draft, rivals
from vpsolver.formats.writers.vectors import Vectors, flatten
from vpsolver.graph import Graph, build_graph
from vpsolver.instance import Instance


def afg(instance: Instance, draft: Draft) -> str:
    """Build the instance's graph, and return the text of its file."""
    flat = flatten(instance, draft)
    graph = build_graph(instance, draft.step, graph_budget=draft.graph_budget)
    if not _holds_in(flat, instance, graph):
        graph = build_graph(flat.instance(), draft.step, graph_budget=draft.graph_budget)
    return _text(flat, graph, draft)


def afg_of(instance: Instance, graph: Graph, draft: Draft) -> str:
    """Return the text of a file that holds a given graph."""
    if not graph._suits(instance._problem):
        raise InputError("the graph was built for an instance with other sizes, rules or demands")
    flat = flatten(instance, draft)
    if not _holds_in(flat, instance, graph):
        raise draft.refusal(
            "this graph, whose paths hold weightless or conflicting copies that no dimension "
            "can count",
            "write(instance, path) builds one that it can",
        )
    return _text(flat, graph, draft)


def _holds_in(flat: Vectors, instance: Instance, graph: Graph) -> bool:
    """Return whether each arc is one copy, and each path a pattern of the instance as written.

    A path may hold more copies than the demand, for which the added dimensions have no room.
    """
    if (graph.copies > 1).any():
        return False
    weighty = all(any(option) for options in instance.expanded().options for option in options)
    if weighty and (instance.binary or not any(rivals(instance))):
        return True
    try:
        Graph.from_arrays(
            flat.instance(),
            graph.tails,
            graph.heads,
            graph.items,
            options=graph.options,
            targets=list(graph.targets),
        )
    except InputError:
        return False
    return True


def _text(flat: Vectors, graph: Graph, draft: Draft) -> str:
    firsts = np.cumsum([0, *map(len, flat.options)])
    loss = int(firsts[-1])
    labels = np.where(graph.items < 0, loss, firsts[graph.items] + graph.options)
    columns = (graph.tails.tolist(), graph.heads.tolist(), labels.tolist())
    arcs = [f"{tail} {head} {label}" for tail, head, label in zip(*columns, strict=True)]
    arcs += [f"{target} 0 {loss}" for target in graph.targets]
    lines = [
        "#INSTANCE_BEGIN#",
        "$INSTANCE{",
        draft.lines(flat.mvp_rows()) + "};",
        "$VTYPE{I};",
        # Covering, unlike equality, is right even for a graph that lacks the smaller patterns.
        f"$CTYPE{{{','.join('>' * len(flat.demands))}}};",
        "$METHOD{-3};",
        "$RELAX{0};",
        f"$BINARY{{{int(flat.binary)}}};",
        "#INSTANCE_END#",
        "#GRAPH_BEGIN#",
        f"$NBTYPES{{{len(flat.bins)}}};",
        "$S{0};",
        f"$Ts{{{','.join(map(str, graph.targets))}}};",
        f"$LOSS{{{loss}}};",
        f"$NV{{{graph.num_nodes}}};",
        f"$NA{{{len(arcs)}}};",
        "$ARCS{",
        *arcs,
        "};",
        "#GRAPH_END#",
    ]
    return "\n".join(lines) + "\n"
