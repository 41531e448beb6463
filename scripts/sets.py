"""The sets of instances that docs/performance.md is about, and how wsp is run on them."""

import csv
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from itertools import count
from pathlib import Path

SCRIPTS = Path(__file__).resolve().parent
SETS = ["drawn", "structured", "classics", "wide", "long", "costs", "few-user-costs"]


@dataclass
class Finish:
    """The verdict, with the least cost if one was sought."""

    answer: str
    seconds: float


def wsp(*words: object) -> subprocess.CompletedProcess[str]:
    run = subprocess.run(["wsp", *map(str, words)], capture_output=True, text=True, check=False)
    if run.returncode not in (0, 3):
        sys.exit(f"{shlex.join(run.args)}:\n{run.stdout}{run.stderr}")
    return run


@dataclass
class Family:
    """Words for `wsp generate`. If the `knob` is set, it turns the verdict at most at `highest`."""

    folder: str
    words: str
    knob: str | None = None
    highest: int = 0


FAMILIES = {
    "drawn": [Family("", "drawn", "--separations", 1 << 14)],
    "structured": [
        Family(shape, f"structured --shape {shape}", "--cuts", 1 << 12)
        for shape in ["roster", "cases", "panels", "regions"]
    ],
    "classics": [
        Family("colouring", "colouring -k 90 -n 6", "--edges", 1 << 11),
        Family(
            "frequencies", "frequencies --links 40 -n 12 --distance 3", "--interferences", 1 << 11
        ),
        Family("latin-square", "latin-square -n 33 --holes 380"),
        Family("timetable", "timetable -k 400 -n 14 --students 2500"),
    ],
    "few-user-costs": [
        Family(
            "fees",
            "custom -k 50 -n 14 --min-rights 25 --max-rights 45 --fees 14=20"
            " --add 330:separation --add 30:at_least",
        ),
        Family(
            "grants",
            "custom -k 45 -n 14 --max-rights 20 --any-grant 1"
            " --add 80:separation --add 28:at_most --add 30:at_least",
        ),
        Family(
            "waivers",
            "custom -k 40 -n 5 --min-rights 30 --max-rights 40 --add 235:separation,penalty=1",
        ),
    ],
}


def has_costs(name: str) -> bool:
    return name.endswith("costs")


def write_at_the_turn(family: Family, seed: int, file: Path) -> bool:
    """Bisects the knob towards the turn of the verdict, and stops where wsp takes long."""
    words = ["generate", *family.words.split(), "--seed", seed, "-o", file]
    if family.knob is None:
        wsp(*words)
        return True

    def verdict(setting: int) -> str:
        wsp(*words, family.knob, setting)
        return wsp("solve", file, "--threads", 1, "--timeout", 1).stdout.split("\n")[0]

    sat, unsat = 0, family.highest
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
    if name in FAMILIES:
        file = folder.with_suffix(".json")
        for family in FAMILIES[name]:
            (draft / family.folder).mkdir(parents=True, exist_ok=True)
            numbers = count(first_seed)
            for _ in range(seeds if has_costs(name) else 4 * seeds**2 // len(FAMILIES[name])):
                seed = next(seed for seed in numbers if write_at_the_turn(family, seed, file))
                file.replace(draft / family.folder / f"{seed}.json")
    elif name == "long":
        # Its single instances vary most, so it gets 20 seeds where the wide set has 3.
        words = [str(first_seed), "20" if seeds > 1 else "1", "long"]
        subprocess.run([SCRIPTS / "make-wide-set.sh", draft, *words], check=True)
    else:
        script = SCRIPTS / {"wide": "make-wide-set.sh", "costs": "make-cost-set.sh"}[name]
        subprocess.run([script, draft, str(first_seed), str(seeds)], check=True)
        # Building their models takes the baselines most of a short run.
        for slow in ["departments", "enterprise", "long", "seniority"] if seeds == 1 else []:
            shutil.rmtree(draft / slow, ignore_errors=True)
    draft.rename(folder)


def finishes(results: Path, solver: str, column: str, limit: float) -> dict[str, Finish | None]:
    """By instance: a solver's answer and its seconds in a column, or None if it took too long."""
    found: dict[str, Finish | None] = {}
    with results.open(newline="") as file:
        for row in csv.DictReader(file):
            if row["solver"] != solver:
                continue
            if row["status"] in ("crash", "memout", "unsupported"):
                sys.exit(f"{row['solver']} on {row['instance']}: {row['status']}: {row['note']}")
            found[row["instance"]] = None
            if row["status"] in ("sat", "unsat") and float(row[column]) < limit:
                seconds = max(0.001, float(row[column]))
                found[row["instance"]] = Finish(f"{row['status']} {row['cost']}", seconds)
    return found


def write_table(page: Path, name: str, table: str) -> None:
    """Replaces the table that follows the comment with this name."""
    place = re.compile(rf"(?<=<!-- {name} -->\n\n)(\|.*\n)+")
    before, _, after = place.split(page.read_text())
    page.write_text(f"{before}{table}\n{after}")
