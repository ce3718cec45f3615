"""Pinning a release: ``python -m tests.releases.record tests/releases/COMMIT``, at that commit.

Give the instances below whatever is new in the release first.

| in the folder | holds |
| --- | --- |
| surface.json | the public names, signatures, flags and JSON keys |
| instances/, attributes.json | instances as JSON, and what each holds |
| saved.jsonl, results.jsonl | their results, from `save_result` and from `solve_many` |
| files/, files.json | instances in the other formats, how to read each, and what it holds |
| results/ | results that need more than their instance: one under a rule, and one of a model |
| goals/, proofs/ | instances, and results with goals or a proof: saved, and from `solve_many` |
| plans/ | the cutting plans of saved.jsonl, as tables |
"""

import json
import sys
from pathlib import Path

import vpsolver as vp
from tests.releases import surface
from tests.search import cases

_OF_INSTANCE = "options demands max_copies conflicts kerf max_items names name binary optional "
_OF_INSTANCE += "penalties classes max_classes dimensions"
_OF_BINS = "capacity cost available name classes"
_ATTRIBUTES = [*_OF_INSTANCE.split(), *(f"bins.{name}" for name in _OF_BINS.split())]

_TABLES = ("csv", "tsv", "xlsx")
_PLAIN = vp.Instance(100, [45, 36, 31, 14], [9, 6, 3, 2], name="plain")
_INSTANCES = [
    (_PLAIN, ("vbp", "afg", "bpplib", "csv")),
    (vp.Instance(8, [4, 3, 2], [3, 2, 5], binary=True, name="binary"), ("vbp", "2bp", "csv")),
    (vp.Instance(9, [4, 3, 2], conflicts=[(0, 2)], name="rivals"), ("conflicts", "vbp", "csv")),
    (vp.Instance(1, [0] * 3, conflicts=[(0, 1), (1, 2)], name="colours"), ("col",)),
    (vp.Instance(bins=vp.BinType(8, available=1), weights=[5, 5], name="infeasible"), ()),
    (
        vp.Instance(
            bins=[vp.BinType((10, 4), 3), vp.BinType((6, 6), 2, 1)],
            options=[[(5, 2)], [(9, 5), (5, 6)]],
            demands=[4, 1],
            name="options",
        ),
        ("mvp", "afg"),
    ),
    (
        vp.Instance(
            bins=[
                vp.BinType(1.3, 11, name="short oak", classes=["Oak"]),
                vp.BinType(2.4, 17.5, 2, name="long", classes=["Oak", "Ash"]),
            ],
            weights=[0.9, 0.45, 0.6, 0.125],
            demands=[2, 3, 0, 1],
            optional=[0, 2, 4, 0],
            penalties=[0, 1.5, 6, 0],
            classes=["Oak", "Oak", "Ash", None],
            max_classes=1,
            kerf=0.004,
            names=["upright", "\u00e9tag\u00e8re", "\u6a19\u7c64", "=spare"],
            name="materials",
        ),
        _TABLES,
    ),
    (
        vp.Instance(
            bins=vp.BinType((16, 64), name="host"),
            weights=[(2, 8), (2, 8), (2, 8), (4, 4), (1, 30)],
            demands=[1, 1, 1, 3, 2],
            max_copies=[1, 1, 1, 2, None],
            conflicts=[("db-1", "db-2", "db-3"), ("web", "cache")],
            classes=["a", "a", "b", "c", None],
            max_classes=2,
            max_items=3,
            names=["db-1", "db-2", "db-3", "web", "cache"],
            dimensions=["CPU", "RAM"],
            name="groups",
        ),
        _TABLES,
    ),
    (vp.Instance(9, [2, 3, 4], classes=[7, 7, 8], max_classes=1, name="numbered"), ()),
    # The last item's numbers add up those above it, as a row of totals would.
    (vp.Instance(9, [2, 3, 5], [1, 1, 2], names=["a", "b", "all"], name="all"), _TABLES),
]

WITH_RULE = _PLAIN.replace(
    rule=vp.Rule(0, lambda count, *_: count + 1, cost=lambda count, _: 0.25 * (count > 2))
)
"""The instance of results/rule.json: a bin with more than two pieces costs extra."""

GOALS = ("packed", "balance", "cost", "patterns", "offcut")
_WITH_GOALS = [
    vp.Instance(bins=vp.BinType(9, available=3), weights=[4, 3, 2], demands=[2, 2, 3], name="even"),
    vp.Instance(
        bins=vp.BinType(3.5, 1.25, available=2),
        weights=[1.9, 1],
        demands=[0, 1],
        optional=[3, 3],
        name="short",
    ),
    vp.Instance(bins=vp.BinType(8, available=1), weights=[5, 5], name="infeasible"),
]

_WITH_PROOFS = [
    *(case.replace(name=name.replace(" ", "-")) for name, (case, _) in cases.GAPS.items()),
    cases.mycielski(5).replace(name="deep"),
    vp.Instance(
        bins=[vp.BinType(10, 2.5), vp.BinType(6, 1.75)],
        weights=[5, 5, 11],
        demands=[3, 5, 0],
        optional=[0, 0, 2],
        penalties=[0, 0, 0.5],
        classes=["a", "b", "a"],
        max_classes=1,
        name="parts",
    ),
]


def attribute(instance, name):
    """Return an attribute of an instance, or with "bins." one of each bin type, as text."""
    owners = instance.bins if name.startswith("bins.") else [instance]
    return repr([getattr(owner, name.removeprefix("bins.")) for owner in owners])


def _attributes(instance, but=()):
    return {name: attribute(instance, name) for name in _ATTRIBUTES if name not in but}


def _write_file(instance, format, folder):
    """Write an instance, and return the file's name with how to read it and what it holds."""
    path = folder / f"{instance.name}.{format}"
    if format not in _TABLES:
        vp.write(instance, path, format=format)
        return path.name, {"arguments": {}, "attributes": _attributes(vp.read(path))}
    bins = folder / f"{instance.name}-bins.{format}"
    vp.write(instance, path, bins_path=bins)
    arguments = {
        "bins": bins.name,
        "kerf": list(map(float, instance.kerf)),
        "max_items": instance.max_items,
        "max_classes": instance.max_classes,
    }
    # A table holds the instance itself, whatever its release read from it. It states a group by
    # a label, which also keeps the copies of each member apart.
    groups = [group for group in instance.conflicts if len(group) > 2]
    alone = [(item, item) for group in groups for item in group]
    held = instance.replace(conflicts=[*instance.conflicts, *alone])
    return path.name, {"arguments": arguments, "attributes": _attributes(held)}


def _lines(entries):
    """Return a JSON object with a line for each entry."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def _save_results(instances, path, **settings):
    lines = []
    for instance in instances:
        vp.save_result(vp.solve(instance, **settings), path, name=instance.name)
        lines.append(path.read_bytes())
    path.write_bytes(b"".join(lines))


def _record_solves(instances, folder, **settings):
    """Write instances, their saved results, and the results file of an experiment on them."""
    (folder / "instances").mkdir(parents=True)
    for instance in instances:
        vp.write(instance, folder / "instances" / f"{instance.name}.json")
    _save_results(instances, folder / "saved.jsonl", **settings)
    paths = sorted((folder / "instances").iterdir())
    vp.solve_many(paths, results=folder / "results.jsonl", **settings)


def record(folder):
    """Write everything that pins this version into a new folder."""
    for part in ("files", "results", "plans"):
        (folder / part).mkdir(parents=True)
    parts = {"names": surface.names(), "flags": surface.flags(), "json": surface.json_keys()}
    blocks = ",\n".join(f'"{part}": {_lines(facts)}' for part, facts in parts.items())
    (folder / "surface.json").write_text("{\n" + blocks + "\n}\n")

    _record_solves([instance for instance, _ in _INSTANCES], folder)
    paths = sorted((folder / "instances").iterdir())
    vp.solve_many(paths, results=folder / "results.jsonl", time_limit=30, seed=7, backend="scipy")
    _record_solves(_WITH_GOALS, folder / "goals", goals=GOALS)
    _record_solves(_WITH_PROOFS, folder / "proofs", proof=True)

    attributes, files = {}, {}
    for instance, formats in _INSTANCES:
        attributes[instance.name] = _attributes(instance)
        files.update(_write_file(instance, format, folder / "files") for format in formats)
        result = vp.load_result(folder / "saved.jsonl", name=instance.name)
        if result.patterns:
            vp.write_plan(instance, result, folder / "plans" / f"{instance.name}.csv")
    (folder / "attributes.json").write_text(_lines(attributes) + "\n")
    (folder / "files.json").write_text(_lines(files) + "\n")

    vp.save_result(vp.solve(WITH_RULE), folder / "results" / "rule.json")
    vp.save_result(vp.solve(WITH_RULE, proof=True), folder / "results" / "rule-proof.json")
    model = vp.build_model(_PLAIN)
    model.add_constraint(model.bin_variables, lower=11)
    vp.save_result(model.solve(), folder / "results" / "model.json")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
