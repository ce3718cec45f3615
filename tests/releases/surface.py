"""The public surface as plain data: names, signatures, flags and the keys of JSON output."""

import dataclasses
import inspect
import json
from enum import Enum
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from click.testing import CliRunner

from vpsolver.cli import main

MODULES = {
    "vpsolver": None,
    "vpsolver.graph.paper": "initial_graph add_levels main_compression final_compression",
    "vpsolver.validation": None,
    "vpsolver.validation.brute_force": None,
    "vpsolver.generators": "paper_class conflict_class vector_class planted Planted",
    "vpsolver.plots": None,
    "vpsolver.compat": "InfeasibleError mvpsolver2013 mvpsolver2016",
    "vpsolver.compat.vbpsolver": None,
    "vpsolver.compat.mvpsolver": None,
}
"""The public modules, with their public names where they have no ``__all__``."""

_INSTANCES = Path(__file__).parents[2] / "instances"


def names():
    """Describe each public object under every name by which it may be imported."""
    found = {}
    for path, listed in MODULES.items():
        module = import_module(path)
        for name in listed.split() if listed else module.__all__:
            thing = getattr(module, name)
            home = getattr(thing, "__module__", path)
            for place in {path, home if home.count(".") == 1 else path}:
                found |= describe(f"{place}:{name}", thing)
    return dict(sorted(found.items()))


def describe(name, thing):
    """Return the facts on an object, and on each of its public members."""
    if not inspect.isclass(thing):
        return {name: {"parameters": _parameters(thing)} if inspect.isfunction(thing) else {}}
    facts = {name: {"bases": [base.__name__ for base in thing.__mro__[1:-1]]}}
    if issubclass(thing, Enum):
        return facts | {f"{name}.{member.name}": {"value": member.value} for member in thing}
    if inspect.isfunction(thing.__init__) or issubclass(thing, tuple):
        facts[name]["parameters"] = _parameters(thing)
    own = [base for base in thing.__mro__ if base.__module__.startswith("vpsolver")]
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    for member in [*fields, *(key for base in own for key in vars(base))]:
        if not member.startswith("_") or member == "_repr_html_":
            value = getattr(thing, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            facts[f"{name}.{member}"] = {"parameters": _parameters(value)} if is_method else {}
    return facts


def _parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def flags(command=main, path="vpsolver"):
    """Describe each option and argument of each command."""
    found = {path: {}}
    for parameter in command.params:
        default = parameter.default
        facts = {
            "required": parameter.required,
            "takes_value": not getattr(parameter, "is_flag", False),
            "default": str(default) if isinstance(default, str | int | float) and default else None,
            "choices": list(map(str, getattr(parameter.type, "choices", ()))),
        }
        found |= {f"{path} {flag}": facts for flag in [*parameter.opts, *parameter.secondary_opts]}
    for name, inner in command.commands.items() if isinstance(command, click.Group) else ():
        found |= flags(inner, f"{path} {name}")
    return found


def json_keys():
    """Run each command that prints JSON, and list the keys of its line with their types."""
    example = str(_INSTANCES / "example.json")
    gap = str(_INSTANCES / "gap.json")
    with TemporaryDirectory() as folder:
        runs = {
            "solve": [example, "--output", f"{folder}/result.json"],
            "verify": [example, f"{folder}/result.json"],
            "bound": [example],
            "graph": [example],
            "boxes": [str(_INSTANCES / "cartons.json")],
            "compare": [example],
            "export": [example, "-o", f"{folder}/model.lp"],
            "plot": [example, "-o", f"{folder}/packing.svg"],
            "convert": [example, f"{folder}/example.vbp"],
            "solve with optional copies": [
                str(_INSTANCES / "frames.csv"),
                *("--bins", str(_INSTANCES / "timber.csv")),
            ],
            "solve with goals": [example, "--goals", "cost,patterns,balance"],
            "solve with a proof": [gap, "--proof", "--output", f"{folder}/proof.json"],
            "verify with a proof": [gap, f"{folder}/proof.json"],
            "solve without a packing": [str(_INSTANCES / "short.json")],
        }
        lines = {
            name: CliRunner().invoke(main, [name.split()[0], *words, "--json"]).stdout
            for name, words in runs.items()
        }
    return {name: sorted(set(_keys(json.loads(line), ""))) for name, line in lines.items()}


def _keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list) and value:
        yield from _keys(value[0], f"{path}[]")
    else:
        yield f"{path}: {type(value).__name__}"
