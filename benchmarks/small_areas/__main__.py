"""python -m benchmarks.small_areas [real] [generated] [service] [--repetitions R]"""

import argparse
from pathlib import Path

from benchmarks.small_areas import accuracy, service

SECTIONS = ("real", "generated", "service")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.small_areas")
    parser.add_argument("sections", nargs="*", help=f"{', '.join(SECTIONS)}; default: all")
    parser.add_argument("--repetitions", type=int, default=200, help="samples a cell")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--data",
        type=Path,
        default=Path(__file__).resolve().parents[3] / "shared",
        help="a folder with " + ", ".join(path for path, *_ in accuracy.REAL),
    )
    asked = parser.parse_args()
    if unknown := set(asked.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()!r}: choose from {', '.join(SECTIONS)}")
    tables = {
        "real": accuracy.on_real_areas(asked.data, asked.repetitions, asked.seed),
        "generated": accuracy.on_generated_areas(asked.repetitions, asked.seed),
        "service": service.against_no_domains(),
    }
    for name in asked.sections or SECTIONS:
        for line in tables[name]:
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
