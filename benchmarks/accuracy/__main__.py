"""python -m benchmarks.accuracy [SECTION ...] [--repetitions R] [--write]: Markdown tables."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.accuracy import (
    coverage,
    designs,
    gains,
    missing,
    paper_in_practice,
    paper_tables,
)
from benchmarks.accuracy.bench import Bench, open_pool
from benchmarks.accuracy.markdown import replace_section

SECTIONS = {
    "paper-tables": paper_tables.published_tables,
    "paper-in-practice": paper_in_practice.gains_and_coverage,
    "populations": gains.on_real_populations,
    "paper-model": gains.on_the_papers_model,
    "shapes": gains.on_other_shapes,
    "rival": gains.against_the_rival,
    "causes": gains.by_cause,
    "coverage-model": coverage.on_the_papers_model,
    "coverage-populations": coverage.on_real_populations,
    "designs": designs.weighted_against_unweighted,
    "censoring": missing.dependent_censoring,
    "nonresponse": missing.nonresponse,
    "held-out": gains.on_held_out_populations,
}
ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "accuracy-tables.md"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy")
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; default: all")
    add("--repetitions", type=count, default=1000, help="samples a cell (default: 1000)")
    add("--replicates", type=count, default=100, help="under censoring weights (default: 100)")
    add("--seed", type=int, default=1)
    add("--processes", type=count, default=2)
    add(
        "--populations",
        type=Path,
        default=ROOT.parent / "shared" / "populations",
        metavar="FOLDER",
        help="CSV files with the columns time, event and x; the folder surveys lies beside it",
    )
    add("--write", action="store_true", help="also put the tables into docs/accuracy-tables.md")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")
    return arguments


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def section_lines(name: str, bench: Bench) -> Iterator[str]:
    yield f"`{name}`: {bench.repetitions:,} samples a cell, seed {bench.seed}.\n"
    yield from SECTIONS[name](bench)
    yield from (f"\n{refusal}" for refusal in bench.refusals)


def main() -> None:
    arguments = parse_arguments()
    options = (arguments.repetitions, arguments.seed, arguments.populations, arguments.replicates)
    with open_pool(arguments.processes) as pool:
        for name in arguments.sections or SECTIONS:
            bench, text = Bench(*options, pool), ""
            for line in section_lines(name, bench):
                print(line, flush=True)
                text += f"{line}\n"
            if arguments.write:
                PAGE.write_text(replace_section(PAGE.read_text("utf-8"), name, text), "utf-8")
            print(f"\n{name}: {bench.cpu_seconds:.0f} CPU seconds\n", file=sys.stderr)


if __name__ == "__main__":
    main()
