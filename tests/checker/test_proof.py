"""True proofs are certified, and no change to a proof or its instance certifies a false claim."""

import json
import random
from copy import deepcopy
from dataclasses import replace
from functools import cache
from math import inf

import pytest

import vpsolver as vp
from benchmarks.proofs import small
from tests.checker import reference
from tests.proofs.cases import COSTS, PAIRS, proved
from tests.search import cases
from vpsolver.checker.proof import check_proof
from vpsolver.checker.tuning import DEFAULT_TUNING, CheckerTuning
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.pipeline.parameters import Parameters


def with_proof(result, proof):
    return replace(result, certificate=replace(result.certificate, proof=proof))


def shown(instance, proof, tuning=DEFAULT_TUNING):
    """Return the bound that the checker takes a proof to show, or None if it rejects it."""
    try:
        return check_proof(instance, proof, WorkLimit(inf), tuning)
    except vp.VerificationError:
        return None


@cache
def samples():
    """Return tiny instances with their optima and true proofs, among which are all steps."""
    instances = [instance for instance, _ in cases.GAPS.values()]
    instances += [*map(small, range(36)), vp.Instance(9, [3] * 5, rule=PAIRS)]
    results = [(instance, proved(instance)) for instance in instances]
    # Lists of patterns close most tiny trees before any branch on copies.
    unlisted = [cases.GAPS[name][0] for name in ("odd cycles", "copy limits")]
    no_lists = Parameters(max_node_patterns=0)
    results += [(instance, proved(instance, parameters=no_lists)) for instance in unlisted]
    return [
        (instance, inf if result.objective is None else result.objective, result.certificate.proof)
        for instance, result in results
        if result.certificate and result.certificate.proof
    ]


def test_the_samples_have_every_step_and_the_reference_agrees_with_them():
    steps = [s for *_, proof in samples() for part in proof["parts"] for s in part["steps"]]
    assert {step["step"] for step in steps} == {"branch", "cut", "list", "leaf"}
    assert any(step.get("copies") for step in steps)
    assert any(step.get("scale") == 0 for step in steps)
    for instance, optimum, proof in samples():
        assert shown(instance, proof) == reference.shown(instance, proof) == optimum


def test_a_proof_of_less_than_the_claim_is_partial():
    result = proved(COSTS)
    proof = deepcopy(result.certificate.proof)
    proof["parts"][0]["bound"] = 16
    report = vp.certify(COSTS, with_proof(result, proof))
    assert (report.verdict, report.bound) == ("partial", 16)
    assert "its proof goes no further" in report.summary


@pytest.mark.parametrize(
    ("goals", "verdict"),
    [(["cost"], "certified"), (["cost", "patterns"], "partial"), (["patterns", "cost"], "partial")],
)
def test_no_goal_but_cost_is_certified(goals, verdict):
    report = vp.certify(COSTS, proved(COSTS, goals=goals))
    assert report.verdict == verdict
    assert report.bound == 17 or goals[0] != "cost"
    assert ("'patterns'" in report.summary) == (verdict == "partial")


def places(value):
    """Yield the container and key of everything inside a JSON value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def test_a_changed_number_or_step_is_judged_as_the_reference_does():
    draw, verdicts = random.Random(0), []
    for instance, optimum, true in samples():
        for _ in range(40):
            proof = deepcopy(true)
            part = draw.choice(proof["parts"])
            if draw.random() < 0.2:
                step = part["steps"].pop(draw.randrange(len(part["steps"])))
                if draw.random() < 0.5:
                    part["steps"].insert(draw.randint(0, len(part["steps"])), step)
            else:
                holder, key = draw.choice([(h, k) for h, k in places(part) if type(h[k]) is int])
                old = holder[key]
                changes = [old + 1, old - 1, -old, 0, 2 * old, old * 9 // 10, old + 2**64]
                holder[key] = draw.choice(changes)
            if part["bound"] is not None and draw.random() < 0.3:
                part["bound"] += 1
            verdicts.append(bound := shown(instance, proof))
            assert bound == reference.shown(instance, proof), proof
            assert bound is None or bound <= optimum
    assert 0.3 < verdicts.count(None) / len(verdicts) < 0.9


def test_a_rule_with_too_many_states_is_judged_alike():
    blind = CheckerTuning(max_moves=0)
    for instance, optimum, proof in samples():
        for other in [instance, *easier(instance)] if instance.rule else ():
            assert shown(other, proof, blind) == reference.shown(other, proof)
        assert shown(instance, proof, blind) == optimum


def test_a_rule_with_costs_is_certified_without_visiting_every_pattern():
    draw = random.Random(0)
    times = [draw.randint(1, 9) for _ in range(60)]
    longest = vp.Rule(0, lambda most, item, _: max(most, times[item]), cost=lambda most, _: most)
    instance = vp.Instance(capacity=10, weights=[1] * 60, rule=longest)
    result = proved(instance)
    assert result.status == "optimal"
    assert vp.certify(instance, result, work_limit=10**7).verdict == "certified"


def test_no_higher_bound_follows_from_a_true_proof():
    for instance, optimum, true in samples():
        for number in range(len(true["parts"]) * (optimum < inf)):
            for higher in (true["parts"][number]["bound"] + 1, None):
                proof = deepcopy(true)
                proof["parts"][number]["bound"] = higher
                assert shown(instance, proof) is None


def easier(instance):
    """Yield instances that may have a cheaper packing."""
    bins, demands = instance.bins, instance.demands
    for dropped in range(len(instance.conflicts))[:4]:
        yield instance.replace(
            conflicts=[c for k, c in enumerate(instance.conflicts) if k != dropped]
        )
    yield instance.replace(demands=[max(demands[0] - 1, 0), *demands[1:]])
    yield instance.replace(bins=[replace(b, capacity=[c + 5 for c in b.capacity]) for b in bins])
    yield instance.replace(bins=[replace(b, available=None, classes=None) for b in bins])
    yield instance.replace(bins=[replace(bins[0], cost=max(bins[0].cost - 1, 0)), *bins[1:]])
    yield instance.replace(max_copies=None, max_items=None, max_classes=None, kerf=0)
    yield instance.replace(penalties=[penalty / 2 for penalty in instance.penalties])
    if instance.rule is not None:
        yield instance.replace(rule=replace(instance.rule, accepts=None, capacity=None))
        yield instance.replace(rule=replace(instance.rule, cost=lambda *_: -4))


def test_a_true_proof_is_rejected_for_an_instance_with_a_cheaper_packing():
    num_rejected = 0
    for instance, _, proof in samples():
        for other in easier(instance):
            bound = shown(other, proof)
            assert bound == reference.shown(other, proof)
            if bound is None:
                num_rejected += 1
            else:
                least = vp.solve(other, method="gilmore-gomory").objective
                assert least is None or bound <= least
    assert num_rejected > 50


def test_a_promise_of_monotone_is_not_trusted():
    # Three copies together are a bargain, against the promise.
    def rule(bargain):
        return vp.Rule(
            0, lambda n, *_: n + 1, cost=lambda n, _: bargain if n == 3 else 2 * n, monotone=True
        )

    honest = vp.Instance(capacity=9, weights=[3], demands=[3], rule=rule(6))
    proof = proved(honest).certificate.proof
    assert shown(honest, proof) == 7
    assert shown(honest.replace(rule=rule(0)), proof) is None


def proof_of(*steps, unit=(1, 1), bound=17):
    return {"version": 1, "parts": [{"unit": [*unit], "bound": bound, "steps": [*steps]}]}


def duals(name, scale=1, **numbers):
    rows = [int(key[1:]) for key in numbers]
    return {"step": name, "rows": rows, "duals": [*numbers.values()], "scale": scale}


BRANCH = {"step": "branch", "kinds": [0], "copies": [], "most": 1}
LOW, HIGH, EVERY = duals("leaf", r0=7, r4=-4), duals("leaf", r4=10), duals("list", 0)


def cut(row, weight):
    return {"step": "cut", "rows": [row], "weights": [weight], "divisor": 2}


@pytest.mark.parametrize(
    ("proof", "message"),
    [
        (proof_of(BRANCH, LOW), "part 0 of the proof: it is cut short: 1 of its cases"),
        (proof_of(BRANCH, LOW, HIGH, HIGH), "step 3: it comes after the last leaf"),
        (proof_of(BRANCH, HIGH, LOW), "step 1: the number for row 4 has the wrong sign"),
        (proof_of(LOW), "step 0: a row is 4, but must be from 0 to 3"),
        (proof_of(duals("leaf", r0=6)), "step 0: a pattern is worth more than it costs"),
        (proof_of(duals("leaf", 3, r0=16)), "step 0: the duals of the leaf fall short"),
        (proof_of(duals("leaf", -1)), "the scale is -1, but must be from 0"),
        (proof_of(duals("list", r0=6), EVERY | {"step": "leaf"}), "step 0: a pattern is worth"),
        (proof_of(duals("leaf", 2, r0=1), unit=(10, 1), bound=2), "cost 7 is no multiple of the"),
        (proof_of(cut(0, 1), HIGH), "a cut must come after a list"),
        (proof_of(EVERY, cut(1, -1), HIGH), "the number for row 1 has the wrong sign"),
        (proof_of(EVERY, cut(0, 1), cut(4, 1), HIGH), "a cut may add up no cuts"),
        (proof_of(duals("leaf", r0=10**100)), "at most 100 digits"),
        (proof_of(duals("leaf", r0=True)), "must be a whole number"),
        (proof_of() | {"version": 2}, "its version is not 1"),
        (proof_of() | {"parts": []}, "it has 0 parts, but the instance has 1"),
    ],
)
def test_a_fault_is_named_with_its_place(proof, message):
    result = vp.solve(COSTS)
    assert vp.certify(COSTS, with_proof(result, proof_of(BRANCH, LOW, HIGH)))
    with pytest.raises(vp.VerificationError, match=message):
        vp.certify(COSTS, with_proof(result, proof))


def test_a_list_ends_with_its_side_of_a_branch():
    # The first side rules the full large bin out, which the second side must not rely on.
    first = [BRANCH | {"most": 0}, duals("list", 1, r0=5, r4=-50), duals("leaf", r0=7, r4=-4)]
    assert shown(COSTS, proof_of(*first, duals("leaf", r0=7), bound=18)) is None
    assert shown(COSTS, proof_of(*first, duals("leaf", r0=5), bound=15)) == 15


def test_numbers_beyond_64_bits_are_exact():
    big = 2**64
    low = duals("leaf", big, r0=7 * big, r4=-4 * big)
    assert shown(COSTS, proof_of(BRANCH, low, HIGH)) == 17
    assert shown(COSTS, proof_of(BRANCH, low | {"scale": big - 1}, HIGH)) is None
    assert shown(COSTS, proof_of(duals("leaf", r0=2**63))) is None


def test_anything_in_place_of_anything_is_rejected_or_harmless():
    draw = random.Random(1)
    junk = [None, True, 1.5, "1", "leaf", [], {}, [[]], [[0, 0]], [[0, 9, 1]], -1, 10**5000, (1,)]
    junk.append(json.loads("[" * 200 + "]" * 200))
    for instance, optimum, true in samples():
        for _ in range(40):
            whole = [deepcopy(true)]
            holder, key = draw.choice([*places(whole)])
            if draw.random() < 0.2 and holder is not whole:
                del holder[key]
            else:
                holder[key] = draw.choice(junk)
            bound = shown(instance, whole[0])
            assert bound is None or bound <= optimum


def test_a_damaged_file_is_refused_or_harmless(tmp_path):
    (instance, optimum), draw, path = (
        cases.GAPS["odd cycles"],
        random.Random(2),
        tmp_path / "r.json",
    )
    vp.save_result(proved(instance), path)
    text, refused = path.read_text(), 0
    for _ in range(200):
        place = draw.randrange(text.index('"proof"'), len(text))
        ending = draw.choice(["", *[text[place + draw.choice([0, 1, 9]) :]] * 5])
        path.write_text(text[:place] + draw.choice(["", *'9-[]{},".e']) + ending)
        try:
            assert vp.certify(instance, vp.load_result(path)).bound <= optimum
        except (vp.InputError, vp.VerificationError):
            refused += 1
    assert refused > 150


def test_a_very_deep_proof_needs_no_recursion():
    depth, never = 3000, BRANCH | {"most": -1}
    steps = [BRANCH, LOW, *[never, None] * depth, HIGH]
    steps[3:-1:2] = [duals("leaf", 0, **{f"r{5 + k}": -1}) for k in range(depth)]
    assert shown(COSTS, proof_of(*steps)) == 17


@pytest.mark.parametrize(
    "steps", [[EVERY] * 100_000, [BRANCH | {"kinds": [0] * 10**6}], [EVERY, duals("leaf", r0=99)]]
)
def test_a_very_large_proof_or_list_ends_at_the_work_limit(steps):
    instance = vp.Instance(capacity=60, weights=[1] * 60, conflicts=[(0, 1)])
    certificate = vp.Certificate((0,) * 60, 0, True, proof_of(*steps, bound=2))
    forged = replace(vp.solve(instance), certificate=certificate)
    assert vp.certify(instance, forged, work_limit=10**6).verdict == "unfinished"
