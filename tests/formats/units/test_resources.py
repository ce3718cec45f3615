"""The units of processors and memory are brought to one unit, or refused."""

from fractions import Fraction
from pathlib import Path

import pytest

import vpsolver as vp


@pytest.fixture
def shares(load):
    """Return each item's share of the first bin, in each dimension in turn."""

    def shares(items, bins, **arguments):
        if "\n" in bins:
            Path("bins.csv").write_text(bins)
            instance = load("a.csv", items, bins="bins.csv", **arguments)
        else:
            instance = load("a.csv", items, capacity=bins, **arguments)
        rooms = instance.bins[0].capacity
        return [Fraction(w, c) for row in instance.weights for w, c in zip(row, rooms, strict=True)]

    return shares


@pytest.mark.parametrize(
    ("items", "bins"),
    [
        ("CPU\n0.5\n2", "CPU\n8000m"),
        ("CPU\n0.5\n2", "8000m"),
        ("size\n0.5\n2", "vCPU\n8000m"),
        ("CPU\n500m\n2", "8"),
        ("CPU\n500m\n2000m", "8"),
        ("CPU\n500m\n2000m", "Cores\n8\n3500m"),
        ("CPU\n500m\n2 cores", "8 vCPUs"),
        ("size\n500m\n2000m", "8cores"),
        ("CPU (cores)\n500m\n2", "8"),
        ("CPU request (millicores)\n500\n2000", "8"),
        ("cpu_milli\n500\n2000", "CPU\n8"),
        ("cpuMilli\n500\n2000", "cpu_m\n8000"),
        ("milliCPU\n500\n2000", "CPU (cores)\n8"),
        ("cpu_millicores\n500\n2000", "mCPU\n8000"),
        ("num_gpu\n0.5\n2", "gpu_milli\n8000"),
        ("Pod,CPU\n,milli\na,500\nb,2000", "8"),
        ("Pod,CPU\na,500m\nb,2\nTotal,2.5", "8"),
        ("Memory\n512Mi\n2Gi", "8Gi"),
        ("Memory\n524288Ki\n2GiB", "RAM (MiB)\n8192"),
        ("Memory\n500M\n2G", "8GB"),
        ("Disk\n500000k\n2000000 kB", "0.008T"),
        ("memory_gi\n0.5\n2", "memory_bytes\n8589934592"),
        ("Memory request (M)\n500\n2G", "8G"),
        ("size\n64Gi\n256Gi", "1Ti"),
        ("Pod,Memory\na,512Mi\nb,2Gi\nTotal,2.5Gi", "8Gi"),
    ],
)
def test_items_and_bins_come_to_one_unit(shares, items, bins):
    assert shares(items, bins) == [Fraction(1, 16), Fraction(1, 4)]


def test_decimal_and_binary_units_differ(shares):
    assert shares("Memory\n1G\n1Gi\n0", "1GiB") == [Fraction(10**9, 2**30), 1, 0]


def test_a_bare_memory_size_takes_the_unit_of_the_other_side(shares):
    assert shares("Memory\n2Gi", "8") == shares("Memory\n2", "8Gi") == [Fraction(1, 4)]


@pytest.mark.parametrize(
    ("items", "bins"), [("CPU\n250m", "1000"), ("CPU\n250", "1000m"), ("CPU (m)\n25", "100")]
)
def test_plain_thousandths_stay_so_with_a_warning(shares, caplog, items, bins):
    assert shares(items, bins) == [Fraction(1, 4)]
    assert "is read as thousandths of a core, and not as cores" in caplog.text


@pytest.mark.parametrize(
    ("items", "bins", "cause"),
    [
        ("CPU\n100m", "128", "may be in cores or in thousandths"),
        ("CPU\n100", "128000m", "may be in cores or in thousandths"),
        ("CPU\n250m\n1", "2000", "may be in cores or in thousandths"),
        ("CPU\n250m\n1500", "2000m", "1500 in 'CPU' may be cores or thousandths"),
        ("CPU,Optional\n250m,1", "128", "may be in cores or in thousandths"),
        ("CPU\n250m\n5000m", "4000", r"5000, but the largest bin holds 4000 \(in millicores"),
        ("CPU\n1\n8", "3500m", "size 8, but the largest bin holds 3.5"),
        ("size\n1.5", "7800m", "may be metres or thousandths of a core"),
        ("Memory\n512Mi\n2Gi", "8192", "has several: give it one, such as MiB"),
        ("Memory\n512", "Memory\n8Gi\n900Mi", "has several"),
        ("Memory\n512Mi\n2", "8Gi", "give every cell the unit"),
        ("Memory\n400m", "8Gi", "is in GiB, but the items' 'Memory' is in m"),
        ("CPU\n500m", "8Gi", "use one unit"),
        ("Bandwidth\n100 Mb", "1 GB", "use one unit"),
        ("Length\n2k", "9000", "known only of memory"),
        ("CPU,Qty\n1,2k", "8", "must be a plain number, not '2k'"),
        ("CPU,Limit\n1,2Gi", "8", "'Limit' holds numbers"),
    ],
)
def test_a_doubt_about_a_unit_is_an_error(shares, items, bins, cause):
    with pytest.raises(vp.InputError, match=cause):
        shares(items, bins)


@pytest.mark.parametrize(
    ("items", "bins"),
    [
        ("Length\n1.5", "6000m"),
        ("LENGTH (M)\n1.5M", "6000 m"),
        ("size\n0.01", "40m"),
        ("Weight\n1.5G", "6000 g"),
        ("Memory\n1.5m", "6000"),
        ("Length,Grade Ti\n1.5,a", "6000"),
    ],
)
def test_other_meanings_of_the_letters_are_kept(shares, items, bins):
    assert shares(items, bins) == [Fraction(1, 4000)]


def test_three_dimensions_are_matched_by_meaning(shares):
    pods = "name,num_gpu,cpu_milli,memory_mib\nfit,1,6000,2048"
    nodes = "name,Memory,CPU,gpu,count\nbig,16Gi,24,2,5"
    assert shares(pods, nodes) == [Fraction(1, 2), Fraction(1, 4), Fraction(1, 8)]


def test_two_columns_of_one_resource_may_be_asked_for(shares):
    pods, nodes = "gpu,gpu_milli\n1,250", "gpu_milli,gpu\n1000,2"
    assert shares(pods, nodes, columns={"gpu_milli": "size"}) == [Fraction(1, 2), Fraction(1, 4)]


def test_the_kerf_is_converted_too(load, refusal):
    assert load("a.csv", "CPU\n1", capacity="4000m", kerf="250m").kerf == (Fraction(1, 4),)
    assert "only the kerf has a unit" in refusal("a.csv", "CPU\n1", capacity=4, kerf="250m")


def test_the_names_of_dimensions_give_units_in_other_formats(load):
    text = '{"capacity": [9, 600], "weights": [[2, 512]], "dimensions": ["cpu", "memory_mib"]}'
    assert load("a.json", text, capacity="7500m,2Gi").capacity == (Fraction(15, 2), 2048)


@pytest.mark.parametrize(
    ("items", "bins", "expected"),
    [
        ("Disk\n20Gi", "Disk\n85899345920", [Fraction(1, 4)]),
        ("Memory\n512Mi\n1Gi", "4294967296", [Fraction(1, 8), Fraction(1, 4)]),
        ("memory_mib\n1024", "Memory\n8589934592", [Fraction(1, 8)]),
        ("Memory\n2147483648", "8Gi", [Fraction(1, 4)]),
        ("Memory\n250e6\n500M", "1G", [Fraction(1, 4), Fraction(1, 2)]),
        ("Memory\n1073741824\n512Mi", "4Gi", [Fraction(1, 4), Fraction(1, 8)]),
        ("Memory\n1717986918400m\n512Mi", "8Gi", [Fraction(1, 5), Fraction(1, 16)]),
        ("Memory\n1Gi", "3435973836800m", [Fraction(5, 16)]),
        ("Memory\n1Gi", "Memory\n3435973836800m", [Fraction(5, 16)]),
        (
            "ephemeral-storage,nvidia.com/gpu\n10Gi,1",
            "amd.com/gpu,Disk\n4,80Gi",
            [Fraction(1, 8), Fraction(1, 4)],
        ),
    ],
)
def test_memory_is_read_as_kubernetes_prints_it(shares, items, bins, expected):
    assert shares(items, bins) == expected


@pytest.mark.parametrize(
    ("items", "bins"),
    [("Memory\n64Mi", "268435456"), ("Size\n16Ki", "65536"), ("Memory\n500000000", "8000000Ki")],
)
def test_a_bare_number_that_may_be_bytes_is_refused(shares, items, bins):
    with pytest.raises(vp.InputError, match=r"may be in bytes or in [KM]iB"):
        shares(items, bins)


def test_a_bare_number_that_cannot_be_bytes_keeps_the_other_sides_unit(shares, caplog):
    assert shares("Memory\n4096Mi", "2097152") == [Fraction(1, 512)]
    assert not caplog.text
    assert shares("Memory\n512Mi", "16384000") == [Fraction(1, 32000)]
    assert "is read as MiB, though it is very large" in caplog.text
    assert shares("Size (kB)\n70", "700000") == [Fraction(1, 10000)]
    assert "is read as kB, and not as bytes" in caplog.text


@pytest.mark.parametrize(
    ("items", "bins", "cause"),
    [
        ("Memory\n1Gi\n512m", "4Gi", "'512m' is not in GiB"),
        ("Memory\n512m", "34359738368", "may be in bytes or in m"),
        ("CPU\n100M", "4000m", "line 2: the value of 'CPU' is in M, which is millions"),
        ("CPU\n100m", "4000M", "the capacity is in M, which is millions"),
    ],
)
def test_the_case_of_an_m_matters(shares, items, bins, cause):
    with pytest.raises(vp.InputError, match=cause):
        shares(items, bins)
