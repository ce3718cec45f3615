"""What a drawing of a graph says: the words and colours, with no positions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.graph.labels import lay_out
from vpsolver.graph.structure import LOSS, Graph
from vpsolver.instance import Instance
from vpsolver.plots import style
from vpsolver.reports import wording
from vpsolver.reports.cutting_plan import classes_of
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import Exact

_STATE_LENGTH = 28
"""The most characters of a rule's state in a node: longer ones make every column wide."""

_STEPS = {
    None: "Graph",
    1: "Step 1: the initial graph",
    2: "Step 2: with levels",
    3: "Step 3: after the main compression",
    4: "Step 4: after the final compression",
}


class Arc(NamedTuple):
    """An arc as it is drawn. A loss arc has no text, unless a rule gives it a cost."""

    tail: int
    head: int
    colour: str
    text: str
    loss: bool


@dataclass(frozen=True)
class Diagram:
    """A graph in the user's names and units. Each node is a list of lines, the load first."""

    title: str
    notes: list[str]
    nodes: list[list[str]]
    arcs: list[Arc]
    legend: list[tuple[str, str]]


def describe(graph: Graph, instance: Instance | None, shown: Callable[[str], str] = str) -> Diagram:
    """Word a graph. `shown` tells how a name will look, so that look-alikes are told apart."""
    if instance is not None and not graph._suits(instance._problem):
        raise InputError("the graph is not one of this instance: build it with build_graph")
    instance = instance or graph._instance
    problem, names = graph._problem, instance.names if instance else None
    items = problem.items.tolist()
    long, short = (wording.distinct_names(names, set(items), limit, shown) for limit in (32, 10))

    drawn = graph._pieces.tolist()
    copies = dict(zip(drawn, graph.copies.tolist(), strict=True))
    looks, legend, tags = {LOSS: (style.LOSS_COLOUR, "")}, [], {}
    for place, piece in enumerate(sorted(set(drawn) - {LOSS})):
        item, option = items[piece], int(problem.options[piece])
        several = item in items[max(piece - 1, 0) : piece] + items[piece + 1 : piece + 2]
        sizes = instance.options[item][option] if instance else _load(graph, problem.weights[piece])
        tags[piece] = short[item] + f"/{option}" * several
        text = wording.vector(sizes, instance) if names is None and len(sizes) == 1 else tags[piece]
        # Without options, a colour follows the item type, as in the picture of a packing.
        alone = problem.num_pieces == problem.num_items
        looks[piece] = style.colour(item if alone else place), wording.times(copies[piece], text)
        name = long[item] + f" (option {option})" * several
        labels = classes_of(instance, [item]) if instance else ()
        classed = "".join(f", class {wording.plain(str(label), 32)}" for label in labels)
        legend.append((looks[piece][0], f"{name}: size {wording.vector(sizes, instance)}{classed}"))
    legend += [(style.LOSS_COLOUR, "loss arc")] * (LOSS in copies)

    notes = [
        f"{wording.counted(graph.num_nodes, 'node')}, {wording.counted(graph.num_arcs, 'arc')}"
    ]
    if instance and instance.name:
        notes[0] = f"{wording.plain(instance.name)}: {notes[0]}"
    if instance and instance.dimensions:
        notes.append(wording.with_dimensions("A node shows its load", instance) + ".")
    if instance and any(instance.kerf):
        notes.append(
            f"A load counts a kerf of {wording.vector(instance.kerf, instance)} after each piece."
        )
    ends = zip(graph.tails.tolist(), graph.heads.tolist(), drawn, strict=True)
    arcs = [Arc(tail, head, *looks[piece], piece == LOSS) for tail, head, piece in ends]
    if costs := graph._arc_costs():
        notes.append("A number with a sign is what the rule adds to the cost of the bin.")
    for arc, cost in costs.items():
        arcs[arc] = arcs[arc]._replace(
            text=f"{arcs[arc].text} {'+' * (cost > 0)}{wording.number(cost)}".strip()
        )
    nodes = _nodes(graph, instance, tags) + _targets(graph, instance, shown)
    return Diagram(_STEPS[graph.step], notes, nodes, arcs, legend)


def _load(graph: Graph, row: IntArray) -> list[Exact]:
    return [load * unit for load, unit in zip(row.tolist(), graph.units, strict=False)]


def _nodes(graph: Graph, instance: Instance | None, tags: dict[int, str]) -> list[list[str]]:
    """Return the lines of each inner node. A part of the label that is always zero is left out."""
    width = graph._problem.num_dimensions
    own = instance.num_dimensions if instance else width
    inner = graph.labels[: graph.targets.start]
    indexed = graph.step is not None and bool(inner[:, width].any())
    # In place of the sets and the level, a graph has its rule's state or its count of classes.
    classed = graph.step is not None and graph._problem.has_machine
    levelled = graph.step == 2 and not classed
    # Compression merges nodes that differ in these, so that no one is true of the new node.
    marked = classed and graph.step in (1, 2)
    states = _states(graph) if marked and graph._problem.rule else []
    counting = marked and not states and bool(inner[:, -1].any())
    sets = inner[:, width + 1 : -1 if levelled or classed else None]
    ranked = lay_out(graph._problem).pieces.tolist() if graph.step and sets.any() else []
    nodes = []
    for node, (row, words) in enumerate(zip(inner, sets, strict=True)):
        load = _load(graph, row)
        lines = [wording.vector(load[:own], instance, 4)]
        lines += [wording.counted(int(count), "piece") for count in load[own:]]
        lines += [f"index {row[width]}"] if indexed else []
        lines += [f"level {row[-1]}"] if levelled else []
        lines += [f"{row[-1]} class{'es' * int(row[-1] != 1)}"] if counting else []
        lines += [f"state {states[node]}"] if states else []
        bits = int.from_bytes(words.astype("<i8").tobytes(), "little")
        if closed := [tags.get(piece, "") for k, piece in enumerate(ranked) if bits >> k & 1]:
            text = f"no {', '.join(closed)}"
            lines.append(text if len(text) <= 24 and all(closed) else f"{len(closed)} closed")
        nodes.append(lines)
    return nodes


def _states(graph: Graph) -> list[str]:
    """Word the rule's state at each inner node. States that would look alike get a number."""
    states = [graph._state_of(node) for node in range(graph.targets.start)]
    places = {state: place for place, state in enumerate(dict.fromkeys(states))}
    texts = wording.distinct_names(list(map(_state_text, places)), places.values(), _STATE_LENGTH)
    return [texts[places[state]] for state in states]


def _state_text(state: object) -> str:
    """Write a state briefly, and alike in every run, which a set's own order would not be."""
    if isinstance(state, frozenset):
        return f"{{{', '.join(sorted(map(_state_text, state), key=lambda s: (len(s), s)))}}}"
    if isinstance(state, tuple):
        return f"({', '.join(map(_state_text, state))})"
    return str(state) or "''"


def _targets(
    graph: Graph, instance: Instance | None, shown: Callable[[str], str]
) -> list[list[str]]:
    """Return the lines of each target: its capacity, its bin type, and the classes it takes."""
    names = wording.bin_names(instance, 20, shown) if instance else {}
    nodes = []
    for kind, target in enumerate(graph.targets):
        room = instance.bins[kind].capacity if instance else _load(graph, graph.labels[target])
        name = names.get(kind, "target" + f" {kind}" * (len(graph.targets) > 1))
        nodes.append([wording.vector(room, instance, 4), name])
        if instance and (labels := instance.bins[kind].classes) is not None:
            nodes[-1].append(f"takes {wording.class_list(labels, 20, 2) or 'no class'}")
    return nodes
