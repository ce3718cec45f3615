"""The published sets of other problems, each read into its rule from the manual's gallery."""

import json
import re
from pathlib import Path

import vpsolver as vp
from docs import gallery


def read(path: Path, problem: str) -> vp.Instance:
    """Read a file of one of the problems."""
    text = path.read_text()
    if problem == "pagination":
        document = json.loads(text)
        instance = gallery.pagination(document["tiles"], document["capacity"])
    elif problem == "fragmentation":
        lines = (line.replace(",", " ").split() for line in text.splitlines())
        items = [tuple(map(int, line)) for line in lines if len(line) == 2]
        instance = gallery.fragmentation(items, *map(int, re.findall(r"_[WB](\d+)", path.stem)))
    elif problem == "batch":
        values = [int(value) for value in re.findall(r"\d+:(\d+)", text)]
        jobs = zip(values[: len(values) // 2], values[len(values) // 2 :], strict=True)
        instance = gallery.batches(jobs, int(path.stem.split("_")[0][1:]))
    else:
        numbers = list(map(int, text.split()))
        if problem == "fragile":
            instance = gallery.fragile(numbers[2::2], numbers[3::2])
        elif problem == "skiving":
            instance = gallery.skiving(numbers[2:], numbers[1])
        else:
            rows = sorted(zip(numbers[5::3], numbers[3::3], numbers[4::3], strict=True))
            instance = gallery.open_end(numbers[1], [weight for *_, weight in rows])
    return instance.replace(name=path.stem)
