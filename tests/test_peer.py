"""The benchmark's view of the peer: a comparison means little unless both get the same problem."""

import pytest

import vpsolver as vp
from benchmarks import peer
from vpsolver.validation import brute_force

EXAMPLE = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)


@pytest.mark.skipif(not peer.is_installed(), reason="pip install --no-deps pyvpsolver")
def test_the_peers_graph_is_counted_as_in_the_paper_and_built_silently(tmp_path, capfd):
    build = peer.build(peer.write(EXAMPLE, tmp_path))
    assert (build.num_nodes, build.num_arcs) == (5, 9)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    "instance",
    [
        EXAMPLE,
        vp.Instance(capacity=9, weights=[4, 3, 2, 1], conflicts=[(0, 1), (0, 2)]),
        vp.Instance(
            bins=[vp.BinType(8, cost=2), vp.BinType(6, available=3)],
            options=[[4, 5], [2]],
            demands=[3, 4],
            max_copies=[None, 2],
        ),
    ],
    ids=["binary", "conflicts", "bin types, options and limits"],
)
def test_the_written_instance_has_the_same_patterns(tmp_path, instance):
    written = vp.read(peer.write(instance, tmp_path))
    assert brute_force.valid_patterns(written) == brute_force.valid_patterns(instance)
    assert brute_force.optimum(written) == brute_force.optimum(instance)


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (vp.Instance(bins=vp.BinType(1, cost=0.5), weights=[1]), "whole numbers"),
        (EXAMPLE.replace(binary=False, conflicts=[(0, 1)]), "may repeat"),
    ],
)
def test_what_the_peers_formats_cannot_state_is_refused(tmp_path, instance, cause):
    with pytest.raises(ValueError, match=cause):
        peer.write(instance, tmp_path)
