"""What a drawing of a graph says: the words and colours, with no positions."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.graph.labels import lay_out
from vpsolver.graph.structure import LOSS, Graph
from vpsolver.instance import Instance
from vpsolver.plots import style
from vpsolver.reports import wording
from vpsolver.reports.cutting_plan import classes_of
from vpsolver.support.arguments import Vector, counted
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import Exact
from vpsolver.support.naming import Label

_STATE_LENGTH = 28
"""The most characters of a rule's state in a node: longer ones make every column wide."""
_CLOSED_LENGTH = 24
"""The most characters with which a node names the pieces that cannot follow. More are counted."""

_TITLES = {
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
    is_loss: bool


@dataclass(frozen=True)
class Diagram:
    """A graph in the user's names and units.

    Each node is a list of lines, the load first. Each entry of the legend is a colour and its text.
    """

    title: str
    notes: list[str]
    nodes: list[list[str]]
    arcs: list[Arc]
    legend: list[tuple[str, str]]


class _PieceLook(NamedTuple):
    """How a piece is shown: its arcs' colour and text, its name in a node, and its legend."""

    colour: str
    arc_text: str
    short_name: str
    legend: str


def describe(graph: Graph, instance: Instance | None, shown: Callable[[str], str] = str) -> Diagram:
    """Word a graph. `shown` tells how a name will look, so that look-alikes are told apart."""
    if instance is not None and not graph._suits(instance._problem):
        raise InputError("the graph is not one of this instance: build it with build_graph")
    instance = instance or graph._instance
    looks = _piece_looks(graph, instance, shown)
    costs = graph._arc_costs()
    arcs = _arcs(graph, looks, costs)
    legend = [(look.colour, look.legend) for look in looks.values()]
    if any(arc.is_loss for arc in arcs):
        legend.append((style.LOSS_COLOUR, "loss arc"))
    notes = _notes(graph, instance)
    if costs:
        notes.append("A number with a sign is what the rule adds to the cost of the bin.")
    return Diagram(
        title=_TITLES[graph.step],
        notes=notes,
        nodes=_inner_nodes(graph, instance, looks) + _targets(graph, instance, shown),
        arcs=arcs,
        legend=legend,
    )


def _notes(graph: Graph, instance: Instance | None) -> list[str]:
    """Say how large the graph is, and what its loads measure."""
    size = f"{wording.counted(graph.num_nodes, 'node')}, {wording.counted(graph.num_arcs, 'arc')}"
    if instance is None:
        return [size]
    notes = [f"{wording.plain(instance.name)}: {size}" if instance.name else size]
    if instance.dimensions:
        notes.append(wording.with_dimensions("A node shows its load", instance) + ".")
    if any(instance.kerf):
        kerf = wording.vector(instance.kerf, instance)
        notes.append(f"A load counts a kerf of {kerf} after each piece.")
    return notes


def _piece_looks(
    graph: Graph, instance: Instance | None, shown: Callable[[str], str]
) -> dict[int, _PieceLook]:
    """Return the look of each piece that has an arc, in the order of the pieces."""
    problem = graph._problem
    items = problem.items.tolist()
    num_options = Counter(items)
    names = instance.names if instance else None
    long_names = wording.distinct_names(names, set(items), 32, shown)
    short_names = wording.distinct_names(names, set(items), 10, shown)
    copies = dict(zip(graph._pieces.tolist(), graph.copies.tolist(), strict=True))
    has_options = problem.num_pieces != problem.num_items

    looks = {}
    for place, piece in enumerate(sorted(copies.keys() - {LOSS})):
        item = items[piece]
        option = int(problem.options[piece])
        long_name = long_names[item]
        short_name = short_names[item]
        if num_options[item] > 1:
            long_name += f" (option {option})"
            short_name += f"/{option}"
        if instance is None:
            sizes = _load(graph, problem.weights[piece])
            classes: tuple[Label, ...] = ()
        else:
            sizes = instance.options[item][option]
            classes = classes_of(instance, [item])
        size_text = wording.vector(sizes, instance)
        legend = f"{long_name}: size {size_text}"
        if classes:
            legend += f", class {wording.class_list(classes, length=32)}"
        arc_text = size_text if names is None and len(sizes) == 1 else short_name
        looks[piece] = _PieceLook(
            # Without options, a colour follows the item type, as in the picture of a packing.
            colour=style.colour(place if has_options else item),
            arc_text=wording.times(copies[piece], arc_text),
            short_name=short_name,
            legend=legend,
        )
    return looks


def _arcs(graph: Graph, looks: dict[int, _PieceLook], costs: Mapping[int, Exact]) -> list[Arc]:
    """Return the arcs as they are drawn. `costs` are what a rule adds, by the arc's index."""
    arcs = []
    columns = graph.tails.tolist(), graph.heads.tolist(), graph._pieces.tolist()
    for tail, head, piece in zip(*columns, strict=True):
        if piece == LOSS:
            arcs.append(Arc(tail, head, style.LOSS_COLOUR, "", is_loss=True))
        else:
            arcs.append(Arc(tail, head, looks[piece].colour, looks[piece].arc_text, is_loss=False))
    for index, cost in costs.items():
        sign = "+" if cost > 0 else ""
        text = f"{arcs[index].text} {sign}{wording.number(cost)}"
        arcs[index] = arcs[index]._replace(text=text.strip())
    return arcs


def _load(graph: Graph, row: IntArray) -> Vector:
    """Return the load at the start of a label, in the user's units."""
    return tuple(load * unit for load, unit in zip(row.tolist(), graph.units, strict=False))


def _inner_nodes(
    graph: Graph, instance: Instance | None, looks: dict[int, _PieceLook]
) -> list[list[str]]:
    """Return the lines of each node but the targets. `Graph.labels` says what a label holds."""
    labels = graph.labels[: graph.targets.start]
    num_sizes = instance.num_dimensions if instance else graph._problem.num_dimensions
    nodes = []
    for label in labels:
        load = _load(graph, label)
        lines = [wording.vector(load[:num_sizes], instance, 4)]
        # A limit on the pieces in a bin is one more dimension.
        lines += [wording.counted(int(count), "piece") for count in load[num_sizes:]]
        nodes.append(lines)
    for texts in _label_parts(graph, labels, looks):
        for lines, text in zip(nodes, texts, strict=True):
            if text:
                lines.append(text)
    return nodes


def _label_parts(
    graph: Graph, labels: IntArray, looks: dict[int, _PieceLook]
) -> Iterator[list[str]]:
    """Yield the text at every node for each part of the label that follows the load.

    A part that is zero at every node is left out.
    """
    if graph.step is None:
        return
    problem = graph._problem
    indices = labels[:, problem.num_dimensions]
    if indices.any():
        yield [f"index {index}" for index in indices]

    closed_sets = labels[:, problem.num_dimensions + 1 :]
    last = labels[:, -1]
    if problem.has_machine:
        closed_sets = closed_sets[:, :-1]
        # Compression merges nodes of different states, so that no one is true of the new node.
        is_compressed = graph.step > 2
        if problem.rule and not is_compressed:
            yield [f"state {state}" for state in _states(graph)]
        elif last.any() and not is_compressed:
            yield [counted(int(count), "class", "classes") for count in last]
    elif graph.step == 2:
        closed_sets = closed_sets[:, :-1]
        yield [f"level {level}" for level in last]

    if closed_sets.any():
        ranked = lay_out(problem).pieces.tolist()
        names = [looks[piece].short_name if piece in looks else "" for piece in ranked]
        yield [_closed_text(words, names) for words in closed_sets]


def _closed_text(words: IntArray, names: list[str]) -> str:
    """Name or count the pieces that cannot follow a node. `words` hold a bit for each name."""
    bits = int.from_bytes(words.astype("<i8").tobytes(), "little")
    closed = [name for rank, name in enumerate(names) if bits >> rank & 1]
    if not closed:
        return ""
    text = f"no {', '.join(closed)}"
    if len(text) <= _CLOSED_LENGTH and all(closed):
        return text
    return f"{len(closed)} closed"


def _states(graph: Graph) -> list[str]:
    """Word the rule's state at each inner node. States that would look alike get a number."""
    states = [graph._state_of(node) for node in range(graph.targets.start)]
    places = {state: place for place, state in enumerate(dict.fromkeys(states))}
    texts = wording.distinct_names(list(map(_state_text, places)), places.values(), _STATE_LENGTH)
    return [texts[places[state]] for state in states]


def _state_text(state: object) -> str:
    """Write a state briefly, and alike in every run, which a set's own order would not be."""
    if isinstance(state, frozenset):
        members = sorted(map(_state_text, state), key=lambda text: (len(text), text))
        return "{" + ", ".join(members) + "}"
    if isinstance(state, tuple):
        return f"({', '.join(map(_state_text, state))})"
    return str(state) or "''"


def _targets(
    graph: Graph, instance: Instance | None, shown: Callable[[str], str]
) -> list[list[str]]:
    """Return the lines of each target: its capacity, its bin type, and the classes it takes."""
    names = wording.bin_names(instance, 20, shown) if instance else {}
    nodes = []
    for bin_type, target in enumerate(graph.targets):
        name = f"target {bin_type}" if len(graph.targets) > 1 else "target"
        if instance is None:
            nodes.append([wording.vector(_load(graph, graph.labels[target]), None, 4), name])
            continue
        kind = instance.bins[bin_type]
        lines = [wording.vector(kind.capacity, instance, 4), names.get(bin_type, name)]
        if kind.classes is not None:
            taken = wording.class_list(kind.classes, length=20, limit=2)
            lines.append(f"takes {taken or 'no class'}")
        nodes.append(lines)
    return nodes
