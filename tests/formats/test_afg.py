"""Graph files: our own round trip, damaged files, and the exchange with VPSolver itself."""

import os
import random
import re
from importlib import import_module

import highspy
import pytest
from hypothesis import given, settings

import vpsolver as vp
from benchmarks import peer
from tests.strategies import instances
from vpsolver.validation import brute_force

EXAMPLE = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)
BINS = [vp.BinType((8, 3), cost=3), vp.BinType((5, 3), 2, available=2), vp.BinType((1, 1))]
CASES = {
    "binary": EXAMPLE,
    "repeats": EXAMPLE.replace(binary=False, demands=[1, 0, 9]),
    "bins": vp.Instance(bins=BINS, options=[[(4, 1), (3, 2)], [(9, 1), (2, 1)]], demands=[3, 2]),
    "conflicts": EXAMPLE.replace(max_copies=[1, None, 3], conflicts=[(0, 1), (0, 2)]),
    "kerf": EXAMPLE.replace(binary=False, kerf=0.5, max_items=2),
    "weightless": vp.Instance(capacity=8, weights=[0, 5], demands=[7, 2], max_copies=[2, None]),
    "one binary copy": vp.Instance(capacity=8, options=[[2, 3]], binary=True),
    "binary options": vp.Instance(capacity=8, options=[[2, 3]], demands=[4], binary=True),
}

needs_peer = pytest.mark.skipif(not peer.is_installed(), reason="pip install --no-deps pyvpsolver")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("graphs") / "graph.afg"


def run_peer(program, *paths):
    words = [program.encode(), *map(os.fsencode, paths)]
    assert not import_module(f"_{program}").swig_main(len(words), words)


def optimum_over(path):
    instance, graph = vp.read_afg(path)
    return vp.build_model(instance, graph=graph).solve().objective


@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_a_graph_reads_back_with_its_size_and_patterns(path, step):
    graph = vp.build_graph(EXAMPLE, step)
    vp.write_afg(EXAMPLE, graph, path)
    instance, copy = vp.read_afg(path)
    assert instance == vp.read(path) == EXAMPLE.replace(name="graph")
    assert (copy.num_nodes, copy.num_arcs) == (graph.num_nodes, graph.num_arcs)
    assert copy.patterns() == graph.patterns()


@settings(max_examples=80)
@given(instance=instances(max_items=4))
def test_the_files_graph_has_the_instances_optimum(path, instance):
    try:
        vp.write(instance, path)
    except vp.InputError as error:
        assert re.search("may repeat|decimal form|optional copies|classes", str(error))  # noqa: PT017
    else:
        assert optimum_over(path) == brute_force.optimum(instance)


def test_a_graph_that_lacks_patterns_does_not_change_the_instances_optimum(path):
    alone = vp.Graph.from_arrays(EXAMPLE, [0, 0, 0], [1, 1, 1], [0, 1, 2])
    vp.write_afg(EXAMPLE, alone, path)
    assert (vp.solve(vp.read(path)).objective, optimum_over(path)) == (5, 10)


def test_a_graph_file_is_known_by_its_content(tmp_path):
    vp.write(EXAMPLE, tmp_path / "graph", format="afg")
    assert vp.read(tmp_path / "graph") == EXAMPLE.replace(name="graph")


def test_a_graph_that_the_file_would_misstate_is_refused(path):
    with pytest.raises(vp.InputError, match="other sizes"):
        vp.write_afg(EXAMPLE.replace(capacity=9), vp.build_graph(EXAMPLE), path)
    with pytest.raises(vp.InputError, match="weightless"):
        vp.write_afg(CASES["weightless"], vp.build_graph(CASES["weightless"]), path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("$NA{10}", "$NA{99999999999}", "NA is 99999999999, but .ARCS has 30 numbers"),
        ("$NV{5}", "$NV{x}", "line 25: .NV takes whole numbers"),
        ("$LOSS{3}", "$LOSS{2}", "label of an item"),
        ("$Ts{4}", "$Ts{4,3}", "must match the 1 bin types"),
        ("4 0 3", "4 0 7", "unknown node or label"),
        ("8 1 -1", "6 1 -1", "over the capacity of 6"),
        ("#GRAPH_END#", "", "expected #GRAPH_END#"),
        ("#GRAPH_BEGIN#", "", "holds no graph"),
    ],
)
def test_a_damaged_graph_is_refused_with_the_cause(path, old, new, cause):
    vp.write(EXAMPLE, path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(vp.InputError, match=f"graph.afg.*{cause}"):
        vp.read_afg(path)


def test_a_mutated_file_gives_a_graph_or_our_own_error(path):
    vp.write(CASES["bins"], path)
    text, rng = path.read_text(), random.Random(0)
    refusals = []
    for _ in range(500):
        at = rng.randrange(len(text))
        patch = rng.choice(["", *"0123456789-,{};$ \n", "9" * 30])
        path.write_text(text[:at] + patch + text[at + rng.randrange(3) :])
        try:
            vp.read_afg(path)
        except vp.InputError as error:
            refusals.append(str(error))
    assert 250 < len(refusals) < 500
    assert all(message.startswith(str(path)) for message in refusals)


@needs_peer
@pytest.mark.parametrize("name", CASES)
def test_the_peer_makes_a_model_of_our_graph_with_our_optimum(path, name):
    vp.write(CASES[name], path)
    run_peer("afg2mps", path, path.with_suffix(".mps"))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path.with_suffix(".mps")))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert highs.getObjectiveValue() == pytest.approx(brute_force.optimum(CASES[name]))


@needs_peer
@pytest.mark.parametrize("name", CASES)
def test_we_solve_over_the_peers_graph(path, name):
    vp.write(CASES[name], path.with_suffix(".mvp"))
    run_peer("vbp2afg", path.with_suffix(".mvp"), path)
    assert optimum_over(path) == brute_force.optimum(CASES[name])
    assert vp.solve(vp.read(path)).objective == brute_force.optimum(CASES[name])
