"""The picture and the models that a call writes."""

import subprocess
import sys
from xml.etree import ElementTree

import highspy
import pytest

import vpsolver as vp
from vpsolver.compat import InfeasibleError, mvpsolver, vbpsolver

SVG = "{http://www.w3.org/2000/svg}"


def optimum(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(path))
    solver.run()
    return solver.getObjectiveValue()


def shapes(path, kind):
    return list(ElementTree.parse(path).getroot().iter(SVG + kind))


def test_the_models_have_the_same_optimum_and_their_folder_is_made(tmp_path):
    lp, mps = tmp_path / "new" / "a.lp", tmp_path / "new" / "a.mps"
    data = [10, 7], [3, 2.25], [-1, 1], [[6], [11, 4]], [3, 1]
    objective, _ = mvpsolver.solve(*data, "", str(lp), mps)
    assert (objective, optimum(lp), optimum(mps)) == pytest.approx((8.25,) * 3)


def test_the_argument_and_not_the_suffix_says_the_format(tmp_path):
    vbpsolver.solve(10, [6], [1], lp_file=tmp_path / "a.txt", mps_file=tmp_path / "b.lp")
    assert (tmp_path / "a.txt").read_text().startswith("Minimize")
    assert (tmp_path / "b.lp").read_text().startswith("NAME")


def test_the_files_are_written_for_too_few_bins_too(tmp_path):
    with pytest.raises(InfeasibleError):
        mvpsolver.solve([10], [1], [1], [[6]], [2], lp_file=tmp_path / "a.lp")
    assert (tmp_path / "a.lp").exists()


def test_a_small_graph_gets_the_usual_picture(tmp_path):
    pytest.importorskip("matplotlib")
    from vpsolver.plots import plot_graph

    vbpsolver.solve(10, [6, 4], [2, 2], tmp_path / "a.svg")
    plot_graph(vp.build_graph(vp.Instance(10, [6, 4], [2, 2]))).savefig(tmp_path / "b.svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


@pytest.mark.parametrize("data", [(10, [6, 4], [2, 2]), (10, [], []), (99, range(9, 30), [3] * 21)])
def test_without_matplotlib_every_node_and_arc_is_still_drawn(data, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    vbpsolver.solve(*data, svg_file=tmp_path / "a.svg")
    graph = vp.build_graph(vp.Instance(*data))
    assert len(shapes(tmp_path / "a.svg", "path")) == graph.num_arcs
    corners = {(box.get("x"), box.get("y")) for box in shapes(tmp_path / "a.svg", "rect")[1:]}
    assert len(corners) == graph.num_nodes


def test_a_graph_too_long_for_the_usual_picture_is_still_drawn(tmp_path):
    vbpsolver.solve(50, [1], [50], svg_file=tmp_path / "a.svg")
    assert len(shapes(tmp_path / "a.svg", "path")) > 50


def test_a_graph_too_large_to_draw_does_not_lose_the_solve(tmp_path):
    weights = [*range(1, 300), *range(701, 1000)]
    with pytest.warns(UserWarning, match="a.svg was not written: the graph is too large"):
        assert vbpsolver.solve(1000, weights, [1] * 598, tmp_path / "a.svg")[0] == 299
    assert not (tmp_path / "a.svg").exists()


def test_a_bad_path_is_a_warning_for_the_picture_but_an_error_for_a_model(tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(UserWarning, match="not drawn.*folder cannot be made"):
        assert vbpsolver.solve(50, [1], [50], svg_file=tmp_path / "file" / "a.svg")[0] == 1
    with pytest.raises(vp.InputError, match=r"a\.lp: its folder cannot be made"):
        vbpsolver.solve(10, [6], [1], lp_file=tmp_path / "file" / "a.lp")


def test_importing_loads_no_solver_and_no_plotting_library():
    code = "import sys, vpsolver.compat; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert {b"numba", b"scipy", b"highspy", b"matplotlib"} & set(loaded.split()) == set()
