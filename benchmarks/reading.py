"""Time reading at 10,000 and 100,000 item types: ``python benchmarks/reading.py``."""

import json
import random
import tempfile
import time
import tracemalloc
from pathlib import Path

import vpsolver as vp

CAPACITY = 6000


def files(num_items: int) -> dict[str, str]:
    """Return one seeded cutting stock instance in each format, by suffix."""
    rng = random.Random(0)
    items = [(rng.randint(100, 3000), rng.randint(1, 50)) for _ in range(num_items)]
    weights, demands = zip(*items, strict=True)
    return {
        "csv": "name,length,qty\n" + "".join(f"p{i},{w},{d}\n" for i, (w, d) in enumerate(items)),
        "vbp": f"1\n{CAPACITY}\n{num_items}\n" + "".join(f"{w} {d}\n" for w, d in items),
        "json": json.dumps({"capacity": CAPACITY, "weights": weights, "demands": demands}),
    }


def main() -> None:
    """Print the processor time of a read, and the peak memory of a second, traced one."""
    with tempfile.TemporaryDirectory() as folder:
        for num_items in (10_000, 100_000):
            for suffix, text in files(num_items).items():
                path = Path(folder, f"items.{suffix}")
                path.write_text(text)
                capacity = CAPACITY if suffix == "csv" else None
                start = time.process_time()
                vp.read(path, capacity=capacity)
                seconds = time.process_time() - start
                tracemalloc.start()
                vp.read(path, capacity=capacity)
                peak = tracemalloc.get_traced_memory()[1] / 2**20
                tracemalloc.stop()
                print(f"{suffix:5} {num_items:7} items {seconds:6.2f} s {peak:6.1f} MiB")


if __name__ == "__main__":
    main()
