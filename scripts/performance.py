#!/usr/bin/env python3
"""Makes the sets, races wsp against the baselines, and writes the tables of docs/performance.md.

It needs wsp on the PATH, and the packages of baselines/requirements.txt. The same command resumes.
"""

import argparse
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from sets import SCRIPTS, SETS, finishes, has_costs, make, write_table, wsp

PEERS = {
    "drawn": "kissat,kissat-direct-ordered,cpsat,cpsat-lp-direct",
    "structured": "cpsat-lp-direct,kissat-direct,kissat-direct-ordered,cpsat-direct",
    "classics": "kissat-direct-ordered,kissat-direct,cpsat-lp-direct",
    "wide": "kissat,kissat-direct-ordered,cpsat,cpsat-lp-direct",
    "long": "kissat",
    "costs": "rc2,cpsat,rc2-direct,cpsat-direct-ordered",
    "few-user-costs": "rc2-direct-ordered,rc2,cpsat-direct-ordered,cpsat",
    "hard": "cadical,kissat,kissat-direct-ordered,cpsat-lp-direct",
}
# How many times the usual limit these sets get.
LONGER = {"long": 3, "hard": 6}

# Shorter times mostly measure the start of a process.
TRIVIAL_S = 0.1
# What a baseline gets on top of the limit, to build its model.
BUILDING_S = 60


@dataclass
class Race:
    """One instance. An unsolved run has None."""

    family: str
    ours: float | None
    theirs: float | None


def race(name: str, instances: Path, folder: Path, limit: float) -> list[Race]:
    baseline = [sys.executable, str(SCRIPTS / "baselines/baseline.py"), f"--timeout={limit}"]
    external = f"--external=peers={shlex.join([*baseline, PEERS[name]])} {{task}} {{instance}}"
    for_all_peers = len(PEERS[name].split(",")) * (limit + BUILDING_S)
    bench = ["bench", instances, *["--optimize"] * has_costs(name)]
    of_wsp, of_peers = folder / f"{name}-wsp.csv", folder / f"{name}-peers.csv"
    wsp(*bench, "--solver", "auto", "--timeout", 2 * limit, "-o", of_wsp)
    wsp(*bench, external, "--solver", "peers", "--timeout", for_all_peers, "-o", of_peers)
    peers = finishes(of_peers, "peers", "search_s", limit)
    races = []
    for path, ours in finishes(of_wsp, "auto", "cpu_s", limit).items():
        theirs = peers[path]
        if ours and theirs and ours.answer != theirs.answer:
            sys.exit(f"{path}: wsp says {ours.answer}, and a peer {theirs.answer}")
        seconds = [finish.seconds if finish else None for finish in (ours, theirs)]
        races.append(Race(Path(path).parent.name, *seconds))
    return races


def table_row(name: str, races: list[Race], limit: float) -> str:
    pairs = [
        (race.ours or limit, race.theirs or limit) for race in races if race.ours or race.theirs
    ]
    ratios = [theirs / ours for ours, theirs in pairs if max(ours, theirs) > TRIVIAL_S]
    solved = f"{sum(bool(race.ours) for race in races)}, {sum(bool(race.theirs) for race in races)}"
    lost = sum(ours > max(TRIVIAL_S, 2 * theirs) for ours, theirs in pairs)
    figures = ["", "", ""]
    if ratios:
        sums = sum(theirs for _, theirs in pairs) / sum(ours for ours, _ in pairs)
        figures = [f"{float(f'{x:.2g}'):g}" for x in (geometric_mean(ratios), sums, min(ratios))]
    return f"| {name} | {len(races)} | {solved} | {len(ratios)} | {' | '.join(figures)} | {lost} |"


def table(races: list[Race], limit: float) -> str:
    families = sorted({race.family for race in races})
    lines = [
        "| | instances | solved by `wsp`, by a peer | compared | mean | sums | worst | lost |",
        "| --- |" + " ---: |" * 7,
        table_row("all", races, limit),
    ]
    for family in families if len(families) > 1 else []:
        lines.append(
            table_row(f"`{family}`", [race for race in races if race.family == family], limit)
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the sets and the results")
    parser.add_argument("--sets", default=",".join(SETS), help="those to generate")
    parser.add_argument(
        "--hard", type=Path, help="a checkout of the public set, or its hard folder"
    )
    parser.add_argument("--seed", type=int, default=201, help="the first")
    parser.add_argument(
        "--short", action="store_true", help="few seeds and short limits, as a test"
    )
    parser.add_argument("--page", type=Path, help="by default docs/performance.md, unless --short")
    arguments = parser.parse_args()
    page = arguments.page or (None if arguments.short else SCRIPTS.parent / "docs/performance.md")
    seeds, limit = (1, 0.5) if arguments.short else (3, 10.0)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    sets = {name: arguments.folder / name for name in arguments.sets.split(",") if name}
    if not sets.keys() <= set(SETS):
        parser.error(f"the sets are {', '.join(SETS)}")
    for name, folder in sets.items():
        if not folder.exists():
            make(name, folder, arguments.seed, seeds)
    if arguments.hard:
        sets["hard"] = next(arguments.hard.rglob("4-constraint-hard"), arguments.hard)
    for name, folder in sets.items():
        set_limit = LONGER.get(name, 1) * limit
        text = table(race(name, folder, arguments.folder, set_limit), set_limit)
        print(f"{name}\n\n{text}\n", flush=True)
        if page:
            write_table(page, name, text)


if __name__ == "__main__":
    main()
