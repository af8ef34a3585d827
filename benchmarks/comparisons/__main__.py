"""python -m benchmarks.comparisons [simulation] [timing] [--repetitions N] [--shared FOLDER]"""

import argparse
import time
from pathlib import Path

from benchmarks.comparisons import simulation, timing

PARTS = ("simulation", "timing")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.comparisons")
    parser.add_argument("parts", nargs="*", help=f"{' or '.join(PARTS)}; default: both")
    parser.add_argument("--repetitions", type=int, default=1000, help="twice as many for tests")
    parser.add_argument("--seed", type=int, default=2024)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[3] / "shared")
    arguments = parser.parse_args()
    parts, path = arguments.parts or PARTS, arguments.shared / "surveys" / "nhanes_cause.csv"
    if set(parts) - set(PARTS):
        parser.error(f"the parts are {' and '.join(PARTS)}")
    if "timing" in parts and not path.is_file():
        parser.error(f"{path} is missing: name the folder that holds surveys/ with --shared")
    if "timing" in parts:
        print(*timing.table(path), sep="\n", end="\n\n", flush=True)
    if "simulation" in parts:
        for line in simulation.table(arguments.repetitions, arguments.seed):
            print(line, flush=True)
        print(f"\n{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
