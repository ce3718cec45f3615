"""``.afg``: an instance and its arc-flow graph, as VPSolver's ``vbp2afg`` writes them.

An ``.mvp`` instance between ``#INSTANCE_BEGIN#`` and ``#INSTANCE_END#``. Then, between
``#GRAPH_BEGIN#`` and ``#GRAPH_END#``, fields such as ``$NV{5};``: the number of bin types, the
source, the target of each bin type, the label of a loss arc, the numbers of nodes and of arcs, and
the arcs. An arc is a tail, a head and a label, which counts through the options of all item types.
A feedback arc leads from each target to the source.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from vpsolver.errors import InputError
from vpsolver.formats import mvp
from vpsolver.formats.draft import Draft, has_conflicts
from vpsolver.formats.text.source import Source
from vpsolver.formats.vector_form import VectorForm, to_vector_form
from vpsolver.graph import Graph, build_graph
from vpsolver.instance import Instance
from vpsolver.support.files import FilePath

_BEGIN = "#GRAPH_BEGIN#"
_END = "#GRAPH_END#"
_FIELDS = ("NBTYPES", "S", "Ts", "LOSS", "NV", "NA", "ARCS")
_LISTS = ("Ts", "ARCS")
_FIELD = re.compile(r"\$(\w+)\s*\{([^{}]*)\}\s*;\s*")
_NOT_A_COUNT = re.compile(r"[^0-9\s,][^\s,]*|[0-9]{19}")

_Arc = tuple[int, int, int]
"""The tail, the head and the label of an arc."""


def recognises(source: Source) -> bool:
    """Return whether the file begins with an instance and goes on to a graph."""
    return source.text.lstrip().startswith("#INSTANCE_BEGIN#") and _BEGIN in source.text


def parse(source: Source) -> list[Instance]:
    """Read the instance alone: a graph that lacked a pattern would prove a false optimum."""
    head = source.text.partition(_BEGIN)[0]
    if not head.strip():
        raise source.error(f"expected an instance before {_BEGIN}")
    return mvp.parse(replace(source, text=head))


def read_afg(path: FilePath) -> tuple[Instance, Graph]:
    """Read an ``.afg`` file's instance and its graph.

    As in `Graph.from_arrays`, every path is checked to be a valid pattern, but not that every
    pattern is a path. Feedback arcs, and nodes on no path, are left out.

    Raises
    ------
    InputError
        Naming the file and the cause.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must name a file, not {path!r:.60}")
    source = Source.load(Path(path))
    if _BEGIN not in source.text:
        raise source.error(f"the file holds no graph: {_BEGIN} is missing")
    [instance] = parse(source)
    fields = _fields(source)
    try:
        return instance, _graph(instance, fields)
    except InputError as error:
        error.args = (f"{source.place()}: {error}",)
        raise


def _fields(source: Source) -> dict[str, list[int]]:
    """Return the numbers in each field of the file's graph, by the field's name."""
    text = source.text

    def error(message: str, position: int) -> InputError:
        return source.error(message, text.count("\n", 0, position) + 1)

    fields = {}
    position = len(text) - len(text.partition(_BEGIN)[2].lstrip())
    for name in _FIELDS:
        found = _FIELD.match(text, position)
        if not found or found[1] != name:
            raise error(f"expected ${name}{{...}};", position)
        bad = _NOT_A_COUNT.search(text, *found.span(2))
        if bad:
            raise error(f"${name} takes whole numbers from 0, not {bad[0]!r:.60}", bad.start())
        fields[name] = list(map(int, found[2].replace(",", " ").split()))
        if name not in _LISTS and len(fields[name]) != 1:
            raise error(f"${name} takes one number", position)
        position = found.end()
    if text[position:].rstrip() != _END:
        raise error(f"expected {_END}, and nothing after it", position)
    return fields


def _graph(instance: Instance, fields: dict[str, list[int]]) -> Graph:
    """Return the graph that the `fields` of a file describe, without feedback or useless arcs."""
    [start] = fields["S"]
    [loss] = fields["LOSS"]
    [num_nodes] = fields["NV"]
    ends = fields["Ts"]
    pieces = _pieces(instance, loss)
    if not fields["NBTYPES"] == [len(ends)] == [len(instance.bins)]:
        raise InputError(f"$NBTYPES and $Ts must match the {len(instance.bins)} bin types")
    if start in ends or max(start, *ends) >= num_nodes:
        raise InputError(f"$S and $Ts must be different nodes below $NV, which is {num_nodes}")

    feedback = {(end, start, loss) for end in ends}
    arcs = [arc for arc in _arcs(fields, pieces) if arc not in feedback]
    # VPSolver leads a small bin's target on to a larger one's, but no arc leaves a target here.
    tails = {tail for tail, _, _ in arcs}
    targets = list(ends)
    for kind, end in enumerate(ends):
        if end in tails or end in ends[:kind]:
            targets[kind] = num_nodes + kind
            arcs.append((end, targets[kind], loss))

    from_start = _reachable([start], ((tail, head) for tail, head, _ in arcs))
    to_target = _reachable(targets, ((head, tail) for tail, head, _ in arcs))
    arcs = [
        (tail, head, label)
        for tail, head, label in arcs
        if tail in from_start and head in to_target
    ]
    return Graph.from_arrays(
        instance,
        tails=[tail for tail, _, _ in arcs],
        heads=[head for _, head, _ in arcs],
        items=[pieces[label][0] for _, _, label in arcs],
        options=[pieces[label][1] for _, _, label in arcs],
        source=start,
        targets=targets,
    )


def _pieces(instance: Instance, loss: int) -> dict[int, tuple[int, int]]:
    """Return the item type and the option that each label stands for. A loss has the item -1."""
    pieces: dict[int, tuple[int, int]] = {}
    for item, options in enumerate(instance.options):
        for option in range(len(options)):
            pieces[len(pieces)] = (item, option)
    if loss in pieces:
        raise InputError(f"$LOSS is {loss}, which is the label of an item")
    pieces[loss] = (-1, 0)
    return pieces


def _arcs(fields: dict[str, list[int]], labels: Container[int]) -> list[_Arc]:
    """Return the arcs that the `fields` of a file list, if their nodes and labels exist."""
    [num_nodes] = fields["NV"]
    [num_arcs] = fields["NA"]
    numbers = fields["ARCS"]
    if len(numbers) != 3 * num_arcs:
        raise InputError(
            f"$NA is {num_arcs}, but $ARCS has {len(numbers)} numbers, and needs three per arc"
        )
    arcs = list(zip(numbers[::3], numbers[1::3], numbers[2::3], strict=True))
    for tail, head, label in arcs:
        if max(tail, head) >= num_nodes or label not in labels:
            raise InputError(f"the arc '{tail} {head} {label}' has an unknown node or label")
    return arcs


def _reachable(starts: list[int], steps: Iterable[tuple[int, int]]) -> set[int]:
    """Return the nodes that can be reached from `starts` along the arcs in `steps`."""
    following = defaultdict(list)
    for here, there in steps:
        following[here].append(there)
    seen = set(starts)
    stack = list(starts)
    while stack:
        fresh = set(following[stack.pop()]) - seen
        seen |= fresh
        stack += fresh
    return seen


def dumps(instance: Instance, draft: Draft) -> str:
    """Build the instance's graph, and return the text of its file."""
    form = to_vector_form(instance, draft)
    graph = build_graph(instance, draft.step, graph_budget=draft.graph_budget)
    if not _holds_in(form, instance, graph):
        graph = build_graph(form.instance(), draft.step, graph_budget=draft.graph_budget)
    return _text(form, graph, draft)


def dumps_graph(instance: Instance, graph: Graph, draft: Draft) -> str:
    """Return the text of a file that holds a given graph."""
    if not graph._suits(instance._problem):
        raise InputError("the graph was built for an instance with other sizes, rules or demands")
    form = to_vector_form(instance, draft)
    if not _holds_in(form, instance, graph):
        raise draft.refusal(
            "this graph, whose paths hold weightless or conflicting copies that no dimension "
            "can count",
            "write(instance, path) builds one that it can",
        )
    return _text(form, graph, draft)


def _holds_in(form: VectorForm, instance: Instance, graph: Graph) -> bool:
    """Return whether each arc is one copy, and each path a pattern of the instance as written.

    A path may hold more copies than the demand, for which the added dimensions have no room.
    """
    if (graph.copies > 1).any():
        return False
    all_have_weight = all(any(size) for sizes in instance.expanded().options for size in sizes)
    if all_have_weight and (instance.binary or not has_conflicts(instance)):
        return True
    try:
        Graph.from_arrays(
            form.instance(),
            tails=graph.tails,
            heads=graph.heads,
            items=graph.items,
            options=graph.options,
            targets=list(graph.targets),
        )
    except InputError:
        return False
    return True


def _text(form: VectorForm, graph: Graph, draft: Draft) -> str:
    """Return the text of a file that holds the instance `form` and its `graph`."""
    first_labels = np.cumsum([0, *map(len, form.options)])
    loss = int(first_labels[-1])
    labels = np.where(graph.items < 0, loss, first_labels[graph.items] + graph.options)
    columns = (graph.tails.tolist(), graph.heads.tolist(), labels.tolist())
    arcs = [f"{tail} {head} {label}" for tail, head, label in zip(*columns, strict=True)]
    arcs += [f"{target} 0 {loss}" for target in graph.targets]
    # Covering, unlike equality, is right even for a graph that lacks the smaller patterns.
    senses = ",".join(">" * len(form.demands))
    lines = [
        "#INSTANCE_BEGIN#",
        "$INSTANCE{",
        draft.lines(form.mvp_rows()) + "};",
        "$VTYPE{I};",
        f"$CTYPE{{{senses}}};",
        "$METHOD{-3};",
        "$RELAX{0};",
        f"$BINARY{{{int(form.binary)}}};",
        "#INSTANCE_END#",
        "#GRAPH_BEGIN#",
        f"$NBTYPES{{{len(form.bins)}}};",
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
