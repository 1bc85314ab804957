"""`python -m benchmarks [AREA...]` prints the table of docs/performance.md."""

import argparse
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Figures, measure

AREAS = ("fa", "jobs", "many_fields", "hycom", "nest", "adcirc", "startup")


def _cells(figures: Figures) -> str:
    return f"{figures.seconds * 1e3:,.2f} ms, {figures.peak_bytes / 1e6:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("areas", nargs="*", default=AREAS, help=", ".join(AREAS))
    parser.add_argument("--only", default="", help="run the cases whose title holds this text")
    parser.add_argument("--data", type=Path, default=Path("build/bench"))
    options = parser.parse_args()
    options.data.mkdir(parents=True, exist_ok=True)
    print("| work | peer | estran: time, peak | peer: time, peak | ratio | target |")
    print("|---|---|--:|--:|--:|--:|")
    for area in options.areas:
        for case in import_module(f"benchmarks.{area}").CASES:
            if options.only in case.work:
                ours, theirs = measure(case, options.data)
                ratio = theirs.seconds / ours.seconds
                target = f"{case.target:.2g}x" + ("" if ratio >= case.target else ", missed")
                row = (case.work, case.peer, _cells(ours), _cells(theirs), f"{ratio:.2f}x", target)
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
