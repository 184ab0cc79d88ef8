"""python benchmarks/run.py [topic ...]

Runs every `bench_<topic>.py`, or those named, and prints a Markdown table for each. It exits with 1 if a target is
missed or a topic could not run. Use an environment that has Tranchelet's `test` extra, on an otherwise idle machine.
"""

import argparse
import importlib
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from harness import Row, Unavailable

TOPICS = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))


def _machine() -> str:
    from llvmlite.binding import get_host_cpu_name

    system = f"{platform.system()} {platform.machine()} ({get_host_cpu_name()}), {os.cpu_count()} cores"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy"))
    return f"{system}, Python {platform.python_version()}, {libraries}"


def _line(row: Row) -> str:
    figure = f"{row.figure:,.0f}" if row.figure >= 100 else f"{row.figure:.3g}"
    return f"| {row.case} | {row.ours} | {row.peer} | {figure} {row.unit} | {row.target} | {row.note} |"


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("topics", nargs="*", metavar="topic", help=f"any of {', '.join(TOPICS)}")
    topics = parser.parse_args().topics or TOPICS
    if unknown := [topic for topic in topics if topic not in TOPICS]:
        parser.error(f"there is no topic {unknown[0]}; choose from {', '.join(TOPICS)}")
    print(_machine())
    passed = True
    for topic in topics:
        print(
            f"\n## {topic}\n\n| case | Tranchelet | against | result | target | accuracy and notes |\n{'| --- ' * 6}|"
        )
        try:
            for row in importlib.import_module(f"bench_{topic}").rows():
                print(_line(row), flush=True)
                passed &= row.met
        except Unavailable as reason:
            print(f"\nNot run: {reason}.")
            passed = False
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
