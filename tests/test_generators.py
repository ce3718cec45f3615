import json
from fractions import Fraction

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp
from vpsolver import generators
from vpsolver.cli import main


@pytest.mark.parametrize(
    ("number", "capacity", "largest"), [(1, 10, 10), (2, 30, 10), (3, 40, 35), (6, 300, 100)]
)
def test_a_uniform_class_spans_the_papers_ranges(number, capacity, largest):
    instance = generators.paper_class(number, 2000)
    assert (instance.capacity, instance.binary) == ((capacity,), True)
    assert {w for (w,) in instance.weights} == set(instance.demands) == set(range(1, largest + 1))


def test_seven_in_ten_of_class_7_are_wide_and_low():
    instance = generators.paper_class(7, 3000)
    sides = zip(instance.weights, instance.demands, strict=True)
    assert sum(w >= 66 and h <= 50 for (w,), h in sides) / 3000 == pytest.approx(0.7, abs=0.03)


@pytest.mark.parametrize("threshold", [False, True])
@pytest.mark.parametrize("density", [0, 0.2, 0.8, 1])
def test_conflicts_have_the_density_asked_for(density, threshold):
    instance = generators.conflict_class(400, density, threshold=threshold)
    assert len(instance.conflicts) / (400 * 399 / 2) == pytest.approx(density, abs=0.06)


def test_a_threshold_graphs_neighbourhoods_are_nested():
    pairs = generators.conflict_class(30, 0.5, threshold=True).conflicts
    near = [{j for pair in pairs if i in pair for j in pair} - {i} for i in range(30)]
    assert all(
        near[i] - {j} <= near[j] or near[j] - {i} <= near[i] for i in range(30) for j in range(i)
    )


@pytest.mark.parametrize(("number", "sign", "middle"), [(7, -1, 0), (8, 1, 120)])
def test_vector_classes_7_and_8_tie_their_dimensions(number, sign, middle):
    weights = generators.vector_class(number, 300, num_dimensions=3).weights
    assert max(abs(b + sign * a - middle) for a, b, _ in weights) == 10


@given(
    st.integers(0, 12),
    st.fixed_dictionaries(
        {
            "capacity": st.sampled_from([12, 100, 1000]),
            "num_dimensions": st.integers(1, 3),
            "max_demand": st.sampled_from([1, 5, 100]),
            "density": st.sampled_from([0, 0.5, 1]),
            "seed": st.integers(0, 99),
        }
        | dict.fromkeys(["binary", "overlapping", "slack"], st.booleans())
    ),
)
def test_a_planted_optimum_is_the_optimum(num_items, arguments):
    instance, optimum = generators.planted(num_items, **arguments)
    assert instance.num_items == num_items
    assert max(instance.demands, default=1) <= arguments["max_demand"]
    volume = sum(w[0] * n for w, n in zip(instance.weights, instance.demands, strict=True))
    assert optimum - 1 < Fraction(volume, arguments["capacity"]) <= optimum
    assert vp.solve(instance).objective == optimum


def test_a_seed_fixes_the_instance():
    assert generators.planted(5, seed=3) == generators.planted(5, seed=3)
    assert generators.planted(5, seed=3).instance.weights != generators.planted(5).instance.weights


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("paper 9 --seed 4", generators.paper_class(9, 20, seed=4)),
        ("conflicts --density 0.3 --threshold", generators.conflict_class(20, 0.3, threshold=True)),
        ("vector 8 --dimensions 3 --items 7", generators.vector_class(8, 7, num_dimensions=3)),
        ("planted --max-demand 9 --slack", generators.planted(20, max_demand=9, slack=True)[0]),
    ],
)
def test_the_command_writes_what_the_function_returns(arguments, expected, tmp_path):
    words = ["generate", *arguments.split()]
    assert vp.Instance(**json.loads(CliRunner().invoke(main, words).stdout)) == expected
    CliRunner().invoke(main, [*words, "-o", str(tmp_path / "a.json")])
    assert vp.read(tmp_path / "a.json") == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("paper 11", "class is 11"),
        ("conflicts --density 2", "density"),
        ("planted --items -1", "num_items"),
    ],
)
def test_a_bad_argument_is_named(arguments, cause):
    done = CliRunner().invoke(main, ["generate", *arguments.split()])
    assert done.exit_code == 2
    assert cause in done.stderr
