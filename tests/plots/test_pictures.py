from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pytest

import vpsolver as vp
from vpsolver.plots import layout, plot_graph, plot_packing

matplotlib = pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("error")

TIMES = "\N{MULTIPLICATION SIGN}"


def saved(figure, kind="svg"):
    stream = BytesIO()
    figure.savefig(stream, format=kind)
    return stream.getvalue()


def texts(figure):
    return [node.text for node in ElementTree.fromstring(saved(figure)).findall(".//{*}text")]


def packing(instance, **options):
    return plot_packing(instance, vp.solve(instance), **options)


def boxes(figure, colour):
    patches = figure.axes[0].patches
    return [box for box in patches if matplotlib.colors.to_hex(box.get_facecolor()) == colour]


def test_a_packing_shows_counts_names_and_waste_in_the_users_units():
    shown = texts(packing(vp.Instance(2.5, [1.2], [6], names=["shelf"], name="job")))
    assert shown[:3] == ["job", "optimal: 3 bins, 96.0% full", f"3 {TIMES}"]
    assert shown.count("shelf") == shown.count("1.2") == 2
    assert "waste 0.1 of 2.5" in shown


def test_bin_types_share_one_scale():
    instance = vp.Instance(bins=[vp.BinType(10, 3), vp.BinType(5, 1)], weights=[9, 4])
    assert sorted(box.get_width() for box in boxes(packing(instance), "#f1f3f6")) == [240, 480]


def test_the_kerf_lies_between_pieces_only():
    figure = packing(vp.Instance(480, [230], [2], kerf=10))
    first, second = boxes(figure, "#8cc0dc")
    assert second.get_x() - first.get_x() == pytest.approx(240)
    assert first.get_width() == pytest.approx(230)
    assert "waste 10 of 480" in texts(figure)


def test_each_dimension_has_its_use():
    shown = texts(packing(vp.Instance([10, 8], [[5, 2]])))
    assert "room used: 50.0% of dim 0, 25.0% of dim 1" in shown
    assert {"waste 5 of 10", "waste 6 of 8"} <= set(shown)


def test_the_least_used_patterns_and_emptiest_dimensions_are_summarised():
    weights = [[1, 2, 3, 4, 5, 6, 7, size] for size in (8, 9, 10)]
    shown = texts(packing(vp.Instance([10] * 8, weights, [2, 9, 3]), max_patterns=1))
    assert {f"9 {TIMES}", "dim 7", "Not shown: 2 more patterns, in 5 bins."} <= set(shown)
    assert "Only the 6 fullest of 8 dimensions are shown." in shown
    assert "dim 1" not in shown


def test_many_small_copies_make_one_block():
    figure = packing(vp.Instance(5000, [1], [5000], names=["shim"]))
    assert f"5,000 {TIMES} shim" in texts(figure)
    assert len(figure.axes[0].patches) == 3


def test_pieces_that_share_a_bin_differ_in_colour():
    figure = packing(vp.Instance(10, [5] * 13, [1] + [0] * 11 + [1]))
    assert len(boxes(figure, "#8cc0dc")) == 1


def test_a_weightless_piece_is_listed_below_its_bar():
    assert "air: 0" in texts(packing(vp.Instance(0, [0], names=["air"])))


def test_an_empty_packing_has_only_a_heading():
    assert texts(packing(vp.Instance(5, [1], [0]))) == ["Packing", "optimal: 0 bins, 0.0% full"]


def test_a_missing_or_foreign_packing_is_refused(example):
    with pytest.raises(vp.InputError, match="no packing to draw: the status is infeasible"):
        packing(vp.Instance(bins=vp.BinType(8, available=1), weights=[5, 5]))
    with pytest.raises(vp.VerificationError):
        plot_packing(vp.Instance(3, [1]), vp.solve(example))


def test_odd_names_stay_text(odd, caplog):
    names = ["<b>", "$x^$", '"', "\\N", "a\\x00\\n\\x1b", "棚板", "&lt;", "\\ud800"]
    figure = packing(odd)
    assert {*names, "</svg>$\\frac$"} <= set(texts(figure))
    assert saved(figure, "png").startswith(b"\x89PNG")
    figure = plot_graph(vp.build_graph(odd), odd)
    assert {f"{name}: size 9" for name in names} <= set(texts(figure))
    assert saved(figure, "png").startswith(b"\x89PNG")
    assert not [record for record in caplog.records if record.name.startswith("matplotlib")]


def test_equal_names_get_their_index():
    assert {"leg #0", "leg #1"} <= set(texts(packing(vp.Instance(9, [5, 4], names=["leg"] * 2))))


def test_svg_is_reproducible_and_leaves_the_settings_alone(example):
    before = matplotlib.rcParams.copy()
    first, second = (saved(plot_graph(vp.build_graph(example))) for _ in range(2))
    assert first == second
    assert matplotlib.rcParams.copy() == before


@pytest.mark.parametrize(("step", "num_losses"), [(1, 6), (2, 16), (3, 7), (4, 5)])
def test_every_loss_arc_is_dashed(example, step, num_losses):
    graph = vp.build_graph(example, step)
    num_dashed = saved(plot_graph(graph)).count(b"stroke-dasharray") - 1  # One is the legend's.
    assert num_dashed == (graph.items < 0).sum() == num_losses


def test_a_large_or_long_graph_is_refused_with_a_remedy(example):
    with pytest.raises(vp.GraphTooLargeError, match=r"22 arcs.*can show 10: write it as DOT"):
        plot_graph(vp.build_graph(example, 2), max_arcs=10)
    with pytest.raises(vp.GraphTooLargeError, match="a path of 31 arcs"):
        plot_graph(vp.build_graph(vp.Instance(30, [1], [30])))


@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_arcs_avoid_nodes_and_each_other(step):
    bins = [vp.BinType(12), vp.BinType(9)]
    graph = vp.build_graph(vp.Instance(bins=bins, weights=[5, 4, 4, 3], demands=[2] * 4), step)
    ends = list(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True))
    sizes = [(30.0 + 20 * (node % 3), 30.0) for node in range(graph.num_nodes)]
    placed = layout.place(sizes, ends, [20.0] * len(ends), graph.targets)
    t = np.linspace(0, 1, 20)[:, None]
    basis = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    points = np.vstack(
        [basis @ curve[k : k + 4] for curve in placed.curves for k in range(0, len(curve) - 1, 3)]
    )
    for centre, size in zip(placed.centres, placed.sizes, strict=True):
        assert not (abs(points - centre) < np.array(size) / 2 - 0.01).all(axis=1).any()
    gaps = abs(np.array(placed.texts)[:, None] - placed.texts)
    assert (gaps < (20, 11)).all(axis=2).sum() == len(ends)


def test_a_packing_shows_names_classes_and_what_is_left_out():
    instance = vp.Instance(
        bins=vp.BinType([10, 8], cost=0, available=1, name="host"),
        weights=[[5, 2], [9, 1]],
        demands=[1, 0],
        optional=[0, 2],
        penalties=3,
        names=["db", "batch"],
        classes=["gold", None],
        dimensions=["CPU", "RAM"],
    )
    assert {
        *("host", "gold", "CPU", "RAM"),
        "optimal: 1 bin, cost 6",
        "room used: 50.0% of CPU, 25.0% of RAM",
        f"Left out: 2 {TIMES} batch. The penalties add 6.",
    } <= set(texts(packing(instance)))


def test_a_packing_without_bins_lists_the_first_that_are_left_out():
    shown = texts(packing(vp.Instance(5, [1] * 8, [0] * 8, optional=1)))
    assert shown[-1] == "Left out: #0, #1, #2, #3, #4, #5 and 2 more, at no cost."


@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_a_graph_with_classes_names_its_targets(step):
    bins = [vp.BinType(8, name=f"{wood} board", classes=[wood]) for wood in ("oak", "ash", "elm")]
    instance = vp.Instance(bins=bins, weights=[4, 3], demands=[2, 2], classes=["oak", "ash"])
    shown = texts(plot_graph(vp.build_graph(instance, step), instance))
    assert {"oak board", "elm board", "takes ash", "#0: size 4, class oak"} <= set(shown)
    assert not any(text.startswith(("level", "no ")) or "closed" in text for text in shown)


def test_each_materials_patterns_stand_together():
    instance = vp.Instance(9, [8, 8, 7], [3, 2, 1], classes=["oak", "ash", "oak"], max_classes=1)
    shown = texts(packing(instance))
    assert [text for text in shown if text in ("oak", "ash")] == ["oak", "oak", "ash"]


def test_a_packing_shows_its_goals():
    goals = {"cost": vp.GoalValue(1, 1), "offcut": vp.GoalValue(5, 6)}
    result = vp.Result(vp.Status.FEASIBLE, 1, 1, (vp.Pattern(1, 0, (0,), (0,)),), goals=goals)
    shown = texts(plot_packing(vp.Instance(9, [4]), result))
    assert shown[2:4] == ["goal cost: 1", "goal offcut: 5, bound 6"]


def test_a_split_is_drawn_on_the_scale_of_its_fullest_bin_and_keeps_its_name():
    instance = vp.Instance(bins=vp.BinType(12, available=2, name="shift"), weights=[5, 4, 3])
    written = texts(plot_packing(instance, vp.solve(instance, goals=["balance"])))
    assert {"waste 0 of 7", "waste 2 of 7", "shift"} <= set(written)
