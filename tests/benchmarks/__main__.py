"""Run the benchmarks: ``python -m tests.benchmarks [name ...]``, on an otherwise idle machine."""

import importlib
import sys
from pathlib import Path


def main(names):
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark named {sorted(unknown)}; choose from {known}.")
    missed = 0
    print("| Measure | Figure | Required | Note |\n|---|---|---|---|")
    for name in names or known:
        for figure in importlib.import_module(f"tests.benchmarks.bench_{name}").run():
            bounds = (("≥", figure.at_least), ("≤", figure.at_most))
            required = " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
            required += "" if figure.met else " MISSED"
            missed += not figure.met
            value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
            print(f"| {figure.name} | {value} {figure.unit} | {required} | {figure.note} |")
            sys.stdout.flush()
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
