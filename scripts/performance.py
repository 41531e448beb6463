#!/usr/bin/env python3
"""Makes the sets, races wsp against the baselines, and writes the tables of docs/performance.md.

It needs wsp on the PATH, and the packages of baselines/requirements.txt. The same command resumes.
"""

import argparse
import csv
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from statistics import geometric_mean

SCRIPTS = Path(__file__).resolve().parent
PEERS = {"hard": ["cadical", "kissat"], "costs": ["rc2", "cpsat"]}
USUAL_PEERS = ["kissat", "cpsat"]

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


def wsp(*words: object) -> subprocess.CompletedProcess[str]:
    run = subprocess.run(["wsp", *map(str, words)], capture_output=True, text=True, check=False)
    if run.returncode not in (0, 3):
        sys.exit(f"{shlex.join(run.args)}:\n{run.stdout}{run.stderr}")
    return run


def write_at_the_turn(seed: int, file: Path) -> bool:
    """Bisects the separations towards the turn of the verdict, and stops where wsp takes long."""

    def verdict(separations: int) -> str:
        wsp("generate", "drawn", "--seed", seed, "--separations", separations, "-o", file)
        return wsp("solve", file, "--threads", 1, "--timeout", 1).stdout.split("\n")[0]

    sat, unsat = 0, 1 << 14
    if verdict(sat) != "sat" or verdict(unsat) == "sat":
        return False
    while unsat - sat > 1:
        middle = (sat + unsat) // 2
        match verdict(middle):
            case "sat":
                sat = middle
            case "unsat":
                unsat = middle
            case _:
                break
    return True


def make(name: str, folder: Path, first_seed: int, seeds: int) -> None:
    draft = folder.with_suffix(".draft")
    if name == "drawn":
        draft.mkdir(exist_ok=True)
        file, numbers = folder.with_suffix(".json"), count(first_seed)
        for _ in range(4 * seeds**2):
            seed = next(seed for seed in numbers if write_at_the_turn(seed, file))
            file.replace(draft / f"{seed}.json")
    else:
        script = SCRIPTS / {"wide": "make-wide-set.sh", "costs": "make-cost-set.sh"}[name]
        subprocess.run([script, draft, str(first_seed), str(seeds)], check=True)
        # Building their models takes the baselines most of a short run.
        for family in ["departments", "enterprise", "long", "seniority"] if seeds == 1 else []:
            shutil.rmtree(draft / family, ignore_errors=True)
    draft.rename(folder)


def race(name: str, instances: Path, results: Path, limit: float) -> list[Race]:
    peers, options = PEERS.get(name, USUAL_PEERS), ["--optimize"] * (name == "costs")
    for peer in peers:
        baseline = [sys.executable, str(SCRIPTS / "baselines/baseline.py"), f"--timeout={limit}"]
        options.append(f"--external={peer}={shlex.join([*baseline, peer])} {{task}} {{instance}}")
    options += ["--solver", ",".join(["auto", *peers]), "--timeout", str(limit + BUILDING_S)]
    wsp("bench", instances, *options, "-o", results)
    times: dict[str, dict[bool, float]] = defaultdict(dict)
    with results.open(newline="") as file:
        for row in csv.DictReader(file):
            is_ours, own = row["solver"] == "auto", times[row["instance"]]
            if row["status"] in ("crash", "memout", "unsupported"):
                sys.exit(f"{row['solver']} on {row['instance']}: {row['status']}: {row['note']}")
            if row["status"] in ("sat", "unsat"):
                seconds = max(0.001, float(row["cpu_s" if is_ours else "search_s"]))
                if seconds < own.get(is_ours, limit):
                    own[is_ours] = seconds
    return [
        Race(Path(path).parent.name, own.get(True), own.get(False)) for path, own in times.items()
    ]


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
            table_row(f"`{family}`", [own for own in races if own.family == family], limit)
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the sets and the results")
    parser.add_argument("--sets", default="drawn,wide,costs", help="those to generate")
    parser.add_argument(
        "--hard", type=Path, help="a checkout of the public set, or its hard folder"
    )
    parser.add_argument("--seed", type=int, default=101, help="the first")
    parser.add_argument(
        "--short", action="store_true", help="few seeds and short limits, as a test"
    )
    parser.add_argument("--page", type=Path, help="by default docs/performance.md, unless --short")
    arguments = parser.parse_args()
    page = arguments.page or (None if arguments.short else SCRIPTS.parent / "docs/performance.md")
    seeds, limit = (1, 0.5) if arguments.short else (3, 10.0)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    sets = {name: arguments.folder / name for name in arguments.sets.split(",") if name}
    if not sets.keys() <= {"drawn", "wide", "costs"}:
        parser.error("the sets are drawn, wide and costs")
    for name, folder in sets.items():
        if not folder.exists():
            make(name, folder, arguments.seed, seeds)
    if arguments.hard:
        sets["hard"] = next(arguments.hard.rglob("4-constraint-hard"), arguments.hard)
    for name, folder in sets.items():
        own_limit = 6 * limit if name == "hard" else limit
        text = table(race(name, folder, arguments.folder / f"{name}.csv", own_limit), own_limit)
        print(f"{name}\n\n{text}\n", flush=True)
        if page:
            place = re.compile(rf"(?<=<!-- {name} -->\n\n)(\|.*\n)+")
            before, _, after = place.split(page.read_text())
            page.write_text(f"{before}{text}\n{after}")


if __name__ == "__main__":
    main()
