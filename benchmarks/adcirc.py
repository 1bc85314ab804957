"""Reading a mesh beside numpy. `python -m benchmarks.adcirc` shows how the text readers grow."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.harness import Case, peak_bytes

NODES = 1_000_000
FIXTURES = Path(__file__).parent.parent / "fixtures"


def write_mesh(path, nodes):
    """Rows of 1000 nodes, shaken, in the columns that mesh generators use."""
    from estran.text import format_rows

    random, ids = np.random.default_rng(0), 1 + np.arange(nodes).reshape(-1, 1000)
    rows, columns = np.indices(ids.shape) + random.uniform(-0.3, 0.3, (2, *ids.shape))
    depth = random.lognormal(3, 2, ids.shape).clip(max=8000)
    points = np.stack([ids, -80 + columns / 100, 20 + rows / 500, depth], axis=-1)
    sw, se, nw, ne = ids[:-1, :-1], ids[:-1, 1:], ids[1:, :-1], ids[1:, 1:]
    corners = np.stack([sw, se, ne, sw, ne, nw], axis=-1).reshape(-1, 3)
    count = len(corners)
    with path.open("wb") as file:
        file.write(f"benchmark\n{count} {nodes}\n".encode())
        file.writelines(format_rows(points, "i10,3f17.10"))
        table = np.column_stack([1 + np.arange(count), np.full(count, 3), corners])
        file.writelines(format_rows(table, "i0,4(1x,i0)"))
        file.writelines([b"1\n1000\n1000\n", *format_rows(ids[0], "i0"), b"0\n0\n"])


def prepare(data):
    if not (data / "fort.14").exists():
        write_mesh(data / "fort.14", NODES)


def ours(data):
    from estran.adcirc import read_mesh

    def read():
        mesh = read_mesh(data / "fort.14")
        return mesh.x, mesh.y, mesh.depth, mesh.elements

    return read


def loadtxt(data):
    def read():
        with (data / "fort.14").open() as file:
            file.readline()
            elements, nodes = map(int, file.readline().split())
            points = np.loadtxt(file, max_rows=nodes, usecols=(1, 2, 3), unpack=True)
            corners = np.loadtxt(file, np.int64, max_rows=elements, usecols=(2, 3, 4))
        return *points, corners - 1

    return read


CASES = [
    Case(
        "read a mesh of 1 million nodes",
        "numpy loadtxt",
        3,
        prepare,
        ours,
        loadtxt,
        np.testing.assert_equal,
        7,
    ),
]


def write_log(path, steps):
    """Progress at every step, and a warning at every hundredth."""
    start = (FIXTURES / "adcirc/fort.16").read_text().partition(" TIME STEP =      12")[0]
    step = " TIME STEP =      12     ITERATIONS =   10     TIME =  0.28800000E+05\n"
    with path.open("w") as file:
        file.write(start)
        file.writelines([step * 100 + "WARNING: wind: a snap is late\n"] * (steps // 100))


def write_innovations(path, rows):
    import estran

    sample = estran.coamps.read_innovations(FIXTURES / "coamps/innovations.txt")
    many = sample.isel(obs=np.arange(rows) % sample.sizes["obs"])
    estran.coamps.write_innovations(path, many, overwrite=True)


def _measure(reader, path):
    import xarray  # noqa: F401  # so that its import is not timed

    import estran

    read = getattr(estran.coamps if "innovations" in reader else estran.adcirc, reader)
    before, start = peak_bytes(), time.perf_counter()
    read(path)
    return time.perf_counter() - start, peak_bytes() - before


def growth(data):
    print("| work | size | file | time | memory added |\n|---|--:|--:|--:|--:|")
    for reader, write, usual, unit in (
        ("read_mesh", write_mesh, NODES, "nodes"),
        ("read_log", write_log, 1_500_000, "steps"),
        ("read_innovations", write_innovations, 100_000, "rows"),
    ):
        for size in (usual, 10 * usual):
            write(path := data / "growth.txt", size)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, added = pool.submit(_measure, reader, path).result()
            cells = f"{path.stat().st_size / 1e6:,.0f} MB | {seconds:.2f} s | {added / 1e6:,.0f} MB"
            print(f"| {reader} | {size:,} {unit} | {cells} |", flush=True)
            path.unlink()


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "build/bench")
    folder.mkdir(parents=True, exist_ok=True)
    growth(folder)
