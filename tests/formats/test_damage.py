"""Files past the limits, and files damaged at random."""

import io
import random
import tracemalloc
from pathlib import Path
from zipfile import ZipFile

import pytest

import vpsolver as vp
from vpsolver.support import limits

FOLDER = Path(__file__).parents[2] / "instances"
SAMPLES = sorted(path.name for path in FOLDER.iterdir() if path.suffix != ".md")
ITEMS_FOR = {"stock.csv": "cutlist.csv", "timber.csv": "frames.csv"}
PATCHES = [
    *(bytes([byte]) for byte in b"019-.,;e \t\r\n{}[]\"'|$#\x00\xe9\xff"),
    *(word.encode() for word in ("", "1e999999999", "9" * 400, "nan", "null", "1,200", "\ufeff")),
    *(
        word.encode()
        for word in ("\u00b2", "\uff11", "Total", "mm", "sep=", "```", "size", "\\ud800")
    ),
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 0, 1, 1, 3, 20, len(data)])
        patch = rng.choice([*PATCHES, data[start:end] * 2, data[: rng.randint(0, 30)]])
        data = data[:start] + patch + data[end:]
    return data


def mutated_workbook(data, rng):
    """Damage one of the packed parts or, now and then, the archive itself."""
    with ZipFile(io.BytesIO(data)) as old, ZipFile(packed := io.BytesIO(), "w") as new:
        chosen = rng.choice([*old.namelist(), None])
        for part in old.namelist():
            new.writestr(part, mutated(old.read(part), rng) if part == chosen else old.read(part))
    return packed.getvalue() if chosen else mutated(data, rng)


@pytest.mark.parametrize("name", SAMPLES)
def test_mutations_give_an_instance_or_an_error_that_names_the_file(tmp_path, name):
    rounds = 300
    rng, data = random.Random(name), (FOLDER / name).read_bytes()
    messages, mutate = [], mutated_workbook if name.endswith(".xlsx") else mutated
    capacity = 2400 if name.endswith((".csv", ".xlsx")) else None
    for _ in range(rounds):
        path = tmp_path / rng.choice([name, "bare"])
        path.write_bytes(mutate(data, rng))
        try:
            if name in ITEMS_FOR:
                assert vp.read(FOLDER / ITEMS_FOR[name], bins=path).names
            else:
                assert vp.read_all(path, capacity=capacity)
        except vp.InputError as error:
            messages.append(str(error))
    assert 0 < len(messages) < rounds
    assert all(message.startswith((str(tmp_path), str(FOLDER))) for message in messages)


@pytest.mark.parametrize("name", ["parcels.vbp", "crates.mvp", "rolls.txt"])
def test_a_lost_or_repeated_number_is_always_noticed(refusal, name):
    lines = [line.split() for line in (FOLDER / name).read_text().splitlines()]
    for row, words in enumerate(lines):
        for index in range(len(words)):
            for copies in (0, 2):
                changed = words[:index] + [words[index]] * copies + words[index + 1 :]
                text = "\n".join(map(" ".join, [*lines[:row], changed, *lines[row + 1 :]]))
                assert refusal(name, text).startswith(name)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.vbp", f"1 8 {10**6} 4 1", "the file is too short for so many"),
        ("a.vbp", f"{10**5} 8", "the file is too short for so many"),
        ("a.txt", f"{10**6}\n8\n4", "the file lists 1"),
        ("a.col", f"p edge {10**11} 0", "the limit is 1,000,000"),
        ("a.vbp", "100001 " + "1 " * 100002, "the limit is 100,000"),
        ("a.json", "[" * 10**5, "nested too deeply for an instance: the limit is 20"),
        ("a.json", '{"bins": [' + "0," * 10**4 + "0]}", "the limit is 10,000"),
        ("a.txt", "1" + "\n" * (10**7 + 1), "the limit is 10,000,000"),
        ("a.csv", "size" + ",x" * 999 + "\n1" * 50001, "the limit is 50,000,000"),
    ],
    ids=range(9),
)
def test_limits(refusal, name, content, cause):
    assert cause in refusal(name, content)


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    with (tmp_path / "a.vbp").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(vp.InputError, match="exceeds the limit of 128 MiB"):
        vp.read(tmp_path / "a.vbp")


@pytest.mark.parametrize(
    ("name", "content", "arguments"),
    [
        ("a.vbp", "Order 17\n\n1\n8\n1\n2.5\u00a03\n$binary{0};", {}),
        ("a", "# Order 17\n1\n8\n1\n2.5\t3\n", {}),
        ("a.vbp", "1 8 1 2,5 3", {"decimal": ","}),
        ("a.json", '```json\n{"Capacity":\u00a08, "weights": [2.5], "DEMANDS": [3]}\n```', {}),
    ],
)
def test_harmless_changes_are_not_damage(load, name, content, arguments):
    assert load(name, content, **arguments) == vp.Instance(8, [2.5], [3], name="a")


@pytest.mark.parametrize(
    ("format", "header"),
    [
        ("vbp", "1\n9\n2000000\n"),
        ("vbp", "1 9 2000000 "),
        ("mvp", "1\n1\n9 1 -1\n2000000\n"),
        ("afg", "#INSTANCE_BEGIN#\n1\n1\n9 1 -1\n2000000\n"),
        ("bpplib", "2000000\n9\n"),
        ("conflicts", "2000000 9\n"),
        ("classes", "2000000 2 9 1\n"),
        ("knapsacks", "1\n2000000\n9\n"),
        ("col", "p edge 2000000 1\n"),
        ("2bp", "1 PROBLEM CLASS\n2000000\n1 1\n9 9\n"),
    ],
)
def test_a_header_past_a_limit_is_refused_before_the_rest_is_split(refusal, format, header):
    text = header + f"10 10{header[-1]}" * 300_000
    tracemalloc.start()
    message = refusal("a.txt", text, format=format)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert "is 2000000, but the limit is 1,000,000" in message
    assert peak < 8 * len(text)
