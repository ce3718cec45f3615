"""The list of components, and the match that decides which of them run."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import vpsolver as vp
from docs import gallery
from tests.search.cases import GAPS, crowded, only, planted
from tests.search.variants import best_packing, small, with_rule
from vpsolver.methods import components
from vpsolver.methods.components import COMPONENTS, GILMORE_GOMORY, REQUIRED
from vpsolver.problem.features import ANY, STANDARD, Component, Feature, features_of
from vpsolver.search import branch_and_price
from vpsolver.search.interfaces import Heuristic, Separator, Stage
from vpsolver.search.state.search import Search
from vpsolver.solving import solve_with
from vpsolver.validation import brute_force

NAMES = [component.name for component in COMPONENTS]
PLAIN = vp.Instance(10, [5, 4, 3], [3, 3, 3])


@pytest.mark.parametrize(
    ("feature", "changes"),
    [
        (Feature.NONE, {}),
        (Feature.SEVERAL_DIMENSIONS, {"capacity": [9, 9], "weights": [[1, 2], [2, 1], [3, 3]]}),
        (Feature.SEVERAL_BIN_TYPES, {"bins": [vp.BinType(9), vp.BinType(12, 2)]}),
        (Feature.LIMITED_STOCK, {"bins": vp.BinType(10, available=5)}),
        (Feature.OPTIONS, {"options": [[1, 2], [3], [4]]}),
        (Feature.COPY_LIMITS, {"binary": True}),
        (Feature.CONFLICTS, {"conflicts": [(0, 1, 2)]}),
        (Feature.OPTIONAL_COPIES, {"optional": [1, 0, 0]}),
        (Feature.ONE_CLASS_PER_BIN, {"classes": ["a", "b", "c"], "max_classes": 1}),
        (Feature.CLASS_LIMIT, {"classes": ["a", "b", "c"], "max_classes": 2}),
        (Feature.RULE, {"rule": vp.Rule(0, lambda *_: 0)}),
    ],
)
def test_a_problem_names_its_features(feature, changes):
    assert features_of(PLAIN.replace(**changes)._problem) == feature


def test_a_component_runs_on_just_what_it_accepts_and_needs():
    ran = []

    def noting(name, **match):
        return Heuristic(name, lambda _: iter(ran.append(name) or ()), Stage.BEFORE_ROOT, **match)

    own = [
        noting("any", accepts=ANY),
        noting("refuses", accepts=STANDARD & ~Feature.CONFLICTS),
        noting("needs", needs=Feature.CONFLICTS | Feature.OPTIONS),
        noting("lacks", needs=Feature.OPTIONS),
    ]
    solve_with(PLAIN.replace(conflicts=[(0, 1)]), [*own, *COMPONENTS])
    assert ran == ["any", "needs"]


def test_a_refusal_names_each_feature():
    with pytest.raises(vp.InputError, match="the toy model cannot state a rule or rows"):
        Component("toy").check(Feature.RULE | Feature.ROWS | Feature.CONFLICTS)


def test_the_names_differ_and_the_main_loop_knows_none():
    assert len(set(NAMES)) == len(NAMES)
    assert {*REQUIRED, *GILMORE_GOMORY} <= set(NAMES)
    listed = set(re.findall(r"\.([A-Z_]+),", Path(components.__file__).read_text()))
    assert listed
    assert not listed & set(vars(branch_and_price))


@cache
def known():
    """Instances with their optima: plain ones in one and two dimensions, and with every feature."""
    plain = [planted(seed, 3, capacity=40, dimensions=1 + seed % 2) for seed in range(4)]
    plain += [vp.Instance(10, [6, 5, 4, 3], [1, 3, 1, 3], classes=[*"abac"], max_classes=2)]
    solved = [(each, brute_force.optimum(each)) for each in [*plain, *map(crowded, range(4))]]
    others = [small(2), small(9), with_rule(small(4), 4)]
    ring = [(item, (item + 1) % 5) for item in range(5)]
    others += [
        gallery.batches([(9, 3), (8, 4), (7, 5), (6, 4), (5, 3)], 10).replace(conflicts=ring)
    ]
    others += [gallery.batches([(9, 2), (6, 6), (5, 2), (9, 4), (7, 5)], 10)]
    return [*GAPS.values(), *solved, *((each, best_packing(each)) for each in others)]


def is_technique(component):
    """Say whether a component has no code of its own, and only switches some on."""
    return not any(map(callable, vars(component).values()))


@pytest.mark.parametrize("name", [name for name in NAMES if name not in REQUIRED])
def test_each_component_is_used_and_keeps_every_optimum(name, monkeypatch):
    [component], calls = [each for each in COMPONENTS if each.name == name], []
    for key, function in vars(component).items():
        if callable(function):
            component = replace(
                component, **{key: lambda *given, f=function: calls.append(1) or f(*given)}
            )
    uses = Search.uses

    def noting(search, asked):
        if asked is component and uses(search, asked):
            calls.append(1)
        return uses(search, asked)

    if is_technique(component):
        monkeypatch.setattr(Search, "uses", noting)
    others = only()
    if isinstance(component, Separator) or name == "strong branching":
        others = only("enumeration")
    for instance, optimum in known():
        result = solve_with(instance, [*others[:1], component, *others[1:]], time_limit=60)
        assert (result.objective, result.bound) == (optimum, optimum)
    assert calls


def test_a_separator_that_returns_no_rows_is_named_and_switched_off(failures, caplog):
    faulty = Separator("careless", lambda lp: None)
    assert solve_with(GAPS["odd cycles"][0], [faulty, *only("enumeration")]).objective == 6
    assert caplog.text.count("the component 'careless' failed") == 1
    assert "return Rows" in str(failures.pop())
