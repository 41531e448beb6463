#!/usr/bin/env python3
"""Measures what each search of `auto` is worth, by switching it off.

It runs on the sets that performance.py has made in FOLDER, and writes its two tables into
docs/performance.md. It needs wsp on the PATH. The same command resumes.
"""

import argparse
import sys
from pathlib import Path
from statistics import geometric_mean

from sets import SCRIPTS, SETS, Finish, finishes, has_costs, write_table, wsp

# By search: the settings under which it never runs. They are in the order of `wsp tuning`, as in
# the names of a result file.
WHEN_SOLVING = {
    "depth-first and counting": "signed-alone=1",
    "signed": "signed-most-steps=0:focus-share=0",
    "signed and cdcl": "cdcl-most-share=0",
    "focus": "focus-share=0",
    "counting": "counting-share=0",
    "colouring": "colouring-share=0:colouring-trust=0",
    "local": "auto-local-share=0:auto-local-gain=0:auto-local-sharing-gain=0",
    "the SAT solver": "auto-sat-weight=0:auto-few-users=0",
    "mwp": "auto-mwp-share=0",
}
WHEN_OPTIMIZING = {
    "cdcl": "cdcl-most-share=0",
    "lns": "lns-most-share=0:lns-least-share=0",
    "cores": "cores-share=0:cores-fee-share=0",
    "local": "descent-share=0",
}

# By instance. An unsolved one has None.
Runs = dict[str, Finish | None]


def cell(usual: Runs, without: Runs, limit: float) -> str:
    """How many times as long it takes without the search, and how many more stay unsolved."""
    ratios = []
    for path, first in usual.items():
        second = without[path]
        if first and second and first.answer != second.answer:
            sys.exit(f"{path}: {first.answer} with all searches, and {second.answer} without one")
        if first or second:
            ratios.append(
                (second.seconds if second else limit) / (first.seconds if first else limit)
            )
    unsolved = sum(run is None for run in without.values()) - sum(
        run is None for run in usual.values()
    )
    mean = f"{geometric_mean(ratios):.2f}" if ratios else ""
    return f"{mean} ({unsolved:+})" if unsolved else mean


def column(instances: Path, switches: dict[str, str], task: list[str], limit: float) -> list[str]:
    results = instances.with_name(f"{instances.name}-portfolio.csv")
    strategies = ["auto", *(f"auto:{settings}" for settings in switches.values())]
    solvers = [f"--solver={strategy}" for strategy in strategies]
    wsp("bench", instances, *task, *solvers, "--timeout", limit, "-o", results)
    usual, *others = (finishes(results, strategy, "cpu_s", limit) for strategy in strategies)
    return [cell(usual, without, limit) for without in others]


def table(sets: list[Path], switches: dict[str, str], task: list[str], limit: float) -> str:
    columns = [column(instances, switches, task, limit) for instances in sets]
    lines = [
        f"| without | {' | '.join(instances.name for instances in sets)} |",
        "| --- |" + " ---: |" * len(sets),
    ]
    for search, *cells in zip(switches, *columns, strict=True):
        lines.append(f"| {search} | {' | '.join(cells)} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="that of performance.py")
    parser.add_argument("--timeout", type=float, default=3, help="seconds for each run")
    parser.add_argument("--page", type=Path, default=SCRIPTS.parent / "docs/performance.md")
    arguments = parser.parse_args()
    sets = [arguments.folder / name for name in SETS if (arguments.folder / name).is_dir()]
    if not sets:
        parser.error(f"{arguments.folder} has no sets. Run performance.py on it first")
    with_costs = [instances for instances in sets if has_costs(instances.name)]
    plain = [instances for instances in sets if instances not in with_costs]
    for name, chosen, switches, task in [
        ("solving", plain, WHEN_SOLVING, []),
        ("optimizing", with_costs, WHEN_OPTIMIZING, ["--optimize"]),
    ]:
        if chosen:
            text = table(chosen, switches, task, arguments.timeout)
            print(f"{name}\n\n{text}\n", flush=True)
            write_table(arguments.page, name, text)


if __name__ == "__main__":
    main()
