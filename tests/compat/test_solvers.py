"""The calls as scripts for pyvpsolver make them."""

import json
import math
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from io import StringIO

import numpy as np
import pytest

import vpsolver as vp
from vpsolver.compat import InfeasibleError, call, mvpsolver, mvpsolver2013, vbpsolver

TWO_TYPES = [(10,), (7,), (3,)], [3, 2, 9], [-1, 1, 0], [[(6,)], [(11,), (4,)]], [3, 1]


def hard():
    """Three dimensions and 300 items: a packing comes at once, but no proof for a long time."""
    return (1000,) * 3, np.random.default_rng(0).integers(50, 450, (300, 3)), [1] * 300


@pytest.mark.parametrize(
    "arguments",
    [
        ((10,), [(6,), (4,)], [2, 2]),
        ([10], [[6], [4]], (2, 2)),
        (10, [6, 4], [2, 2]),
        (np.array([10], np.uint64), np.array([[6], [4]], np.uint8), np.array([2, 2])),
        (np.float32(1), np.array([0.6, 0.4], np.float32), np.array([2.0, 2.0])),
        ((0.3, 1e10), [(0.2, 1), (0.1, 1)], [2, 2]),
        (("10",), [("6",), (" 4\n",)], np.array(["2", "2"])),
        ((10,), {1: (4,), 0: (6,)}, {0: 2, 1: 2}),
        ((10,), zip([6, 4]), {"long": 2, "short": 2}.values()),
    ],
)
def test_every_form_of_the_data_gives_the_same_plain_answer(arguments):
    solution = vbpsolver.solve(*arguments, script="any_solver.sh")
    assert repr(solution) == "(2, [[(2, [(0, 0), (1, 0)])]])"


def test_copies_are_listed_by_item_and_keep_their_place_among_zero_demands():
    solution = vbpsolver.solve((10,), [(2,), (99,), (6,), (0,)], [2, 0, 1, 1])
    assert solution == (1, [[(1, [(0, 0), (0, 0), (2, 0), (3, 0)])]])


@pytest.mark.parametrize("convert", [list, np.array])
def test_each_bin_type_has_a_list_and_options_keep_their_numbers(convert):
    capacities, costs, quantities, options, demands = TWO_TYPES
    solution = mvpsolver.solve(*map(convert, (capacities, costs, quantities)), options, demands)
    objective, (large, small, unused) = json.loads(json.dumps(solution))
    assert (objective, small, unused) == (8, [[1, [[0, 0]]]], [])
    assert sorted(large) == [[1, [[0, 0]]], [1, [[0, 0], [1, 1]]]]


@pytest.mark.parametrize("many", [-1, -2, -1.0, "-1", math.inf, np.int8(-1), None, sys.maxsize, 3])
def test_a_quantity_may_stand_for_no_limit(many):
    assert mvpsolver.solve([6, 6], [1, 5], [many, 3], [6], [3])[0] == 3


def test_the_objective_is_a_float_only_where_it_is_not_whole():
    objectives = [mvpsolver.solve([1], [0.1], [-1], [[1]], [count])[0] for count in (3, 10)]
    assert repr(objectives) == "[0.3, 1]"


@pytest.mark.parametrize("flag", [(True,), (False,), (0,), ()])
def test_the_solver_of_2013_takes_its_flag_before_the_files(flag, tmp_path):
    assert mvpsolver2013.solve(*TWO_TYPES, *flag, "", tmp_path / "model")[0] == 8
    assert "Minimize" in (tmp_path / "model").read_text()


def test_the_solvers_with_a_year_are_modules():
    old, new = (import_module(f"vpsolver.compat.mvpsolver{year}") for year in (2013, 2016))
    assert old.solve(*TWO_TYPES, transitive_reduction=False) == new.solve(*TWO_TYPES)


def test_nothing_to_pack_costs_nothing():
    assert vbpsolver.solve((10, 2), [], []) == (0, [[]])
    assert vbpsolver.solve((10, 2), np.zeros((0, 2)), np.zeros(0)) == (0, [[]])
    assert mvpsolver.solve([(5, 5), (6, 6)], [1, 1], [0, 1], [[]], [0]) == (0, [[], []])
    assert mvpsolver.solve([], [], [], [], []) == (0, [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([10], [1], [2], [[6]], [3]), "cannot hold all the items"),
        (([10, 5], [1, 1], [0, -1], [[6]], [1]), "cannot hold all the items"),
        (([10], [1], [-1], [[6], [11, 12]], [1, 1]), "item 1 has size 11 or 12"),
        (([], [], [], [[6]], [1]), "no bin type"),
    ],
)
def test_no_packing_is_a_runtime_error(arguments, message):
    with pytest.raises(RuntimeError, match=message):
        mvpsolver.solve(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([10], [1, 2], [1], [[6]], [1]), "Cs has 2 entries, but Ws has 1"),
        (([10], [1], -1, [[6]], [1]), "Qs must be a list"),
        (([10], [1], [1], [[6]], [1, 1]), "b has 2 entries, but ws has 1"),
        (([10], [1], [1], [[6]], [1.5]), r"b\[0\] is 1.5, but must be a whole number"),
        (([10, 9], [1, 1], [1, 2.5], [[6]], [1]), r"Qs\[1\].* 2.5, but must be a whole number"),
        (([10, 9], [1, -3], [1, 1], [[6]], [1]), r"Cs\[1\].* negative costs are not .* a Rule"),
        (([10], [1], [math.nan], [[6]], [1]), r"Qs\[0\].* must be finite"),
        (([(10, 2)], [1], [1], [[(6,)]], [1]), "item 0 has 1 weight, but bins have 2"),
        (([10], [1], [-1], [[]], [1]), "item 0 has no options"),
        (([10], [1], [1], [["six"]], [1]), "item 0 must be a number, not 'six'"),
        (([10], [1], [1], {1: [6]}, [1]), "ws must be a list"),
        (([10], [1], [1], [[6]], [1], True), "svg_file must name a file"),
    ],
)
def test_bad_data_is_named_and_not_called_infeasible(arguments, message):
    with pytest.raises(vp.InputError, match=message) as caught:
        mvpsolver.solve(*arguments)
    assert not isinstance(caught.value, InfeasibleError)


def test_a_solve_prints_only_when_asked(capsys):
    vbpsolver.solve(10, [6], [2])
    vbpsolver.solve(10, [6], [2], verbose=False, stats=False)
    assert capsys.readouterr() == ("", "")
    for flags in [(True, None), (None, True)]:
        vbpsolver.solve(10, [6], [2], "", "", "", "vpsolver_scip.sh", "", *flags)
        assert "best 2, lower bound 2\noptimal after" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "seconds"),
    [
        ("Threads=2\n  MIPGap=0 TimeLimit=1.5e1", 15),
        ("--cuts --tmlim 15", 15),
        ("-sec 15 -threads 2", 15),
        ("set timelimit 15", 15),
        ("set limits time 15", 15),
        ("-timeout 15", 15),
        ("TuneTimeLimit=15 Seed=3", None),
        (None, None),
    ],
)
def test_a_time_limit_is_found_in_each_solvers_options(options, seconds):
    assert call._option(options, call._TIME_LIMIT) == seconds


@pytest.mark.parametrize("options", ["Threads=0 TimeLimit=1e100", "Threads=9999", "-timeout 0"])
def test_options_that_mean_no_limit_are_accepted(options):
    assert vbpsolver.solve(10, [6], [2], script_options=options)[0] == 2


def test_a_packing_at_the_time_limit_comes_with_a_warning():
    with pytest.warns(RuntimeWarning, match="may not be optimal") as caught:
        objective, (patterns,) = vbpsolver.solve(*hard(), script_options="TimeLimit=0.5")
    assert caught[0].filename == __file__
    assert sum(count for count, _ in patterns) == objective
    assert sorted(item for _, copies in patterns for item, _ in copies) == list(range(300))


def test_no_packing_at_the_time_limit_is_not_called_infeasible():
    capacity, weights, demands = hard()
    data = [capacity], [1], [100], weights[:, None], demands
    with pytest.raises(TimeoutError, match="before any packing"):
        mvpsolver.solve(*data, script_options="TimeLimit=1e-9")


def test_ctrl_c_stops_the_script_even_when_there_is_a_packing(monkeypatch):
    class Impatient(StringIO):
        def write(self, text):
            if "best" in text and "best none" not in text:
                signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(sys, "stdout", Impatient())
    with pytest.raises(KeyboardInterrupt):
        vbpsolver.solve(*hard(), verbose=True)


def test_threads_of_a_script_may_solve_at_once():
    with ThreadPoolExecutor(3) as pool:
        solutions = pool.map(lambda size: vbpsolver.solve(size, [3, 2], [6, 6]), (3, 5, 15))
    assert [objective for objective, _ in solutions] == [12, 6, 2]


def test_a_solution_is_printed_whole_or_in_halves(capsys):
    solution = 3, [[(2, [(0, 0), (0, 0), (2, 0)]), (1, [(1, 0)])]]
    vbpsolver.print_solution(solution)
    vbpsolver.print_solution(*solution)
    text = "Objective: 3\nSolution:\n2 x [i=1, i=1, i=3]\n1 x [i=2]\n"
    assert capsys.readouterr().out == text * 2


def test_bin_types_and_options_are_printed_from_any_first_number():
    stream = StringIO()
    mvpsolver.print_solution(None, [[], [(1, [(4, 1)])]], i0=0, fout=stream)
    assert stream.getvalue() == (
        "Solution:\nBins of type 0: 0 bins\nBins of type 1: 1 bin\n1 x [i=4 opt=1]\n"
    )


@pytest.mark.parametrize("wrong", [None, 3, [[(1, [(0, 0)])]]])
def test_printing_what_is_no_solution_is_an_error(wrong):
    with pytest.raises(vp.InputError, match="takes the pair"):
        vbpsolver.print_solution(wrong)
