"""Time and memory to read 1000 products x 100 classes, and ten times that, in each format."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import bnb

CLASSES = 100


def write_all(folder: Path, products: int) -> list[Path]:
    rng = np.random.default_rng(0)
    preference, price = (
        rng.uniform(size=(CLASSES, products)).round(6),
        rng.uniform(1, 3, products).round(2),
    )
    tastes = {f"preference:c{i}": row for i, row in enumerate(preference)}
    wide = pd.DataFrame({"product": range(products), "price": price, **tastes})
    wide.to_csv(folder / "wide.csv", index=False)
    wide.to_csv(folder / "decimal_commas.csv", index=False, sep=";", decimal=",")
    wide.to_excel(folder / "wide.xlsx", index=False)
    long = wide.melt(["product", "price"], var_name="class", value_name="preference")
    long.to_csv(folder / "long.csv", index=False)
    np.savez_compressed(folder / "arrays.npz", preference=preference, revenue=price)
    bnb.write_instance(bnb.Instance(preference, price), folder / "instance.json")
    return sorted(folder.iterdir())


for products in (1000, 10_000):
    with tempfile.TemporaryDirectory() as folder:
        for path in write_all(Path(folder), products):
            tracemalloc.start()
            bnb.read_instance(path)
            peak = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            started = time.perf_counter()
            bnb.read_instance(path)
            seconds = time.perf_counter() - started
            print(f"{products} products, {path.name}: {seconds:.2f} s, {peak:.0f} MB")
