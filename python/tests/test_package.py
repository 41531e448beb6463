"""The command, the docstrings and the doc page."""

import csv
import doctest
import inspect
import shutil
import subprocess
import sysconfig

import wspkit

WSP = shutil.which("wsp", path=sysconfig.get_path("scripts"))


def wsp(*words, code=0, folder=None):
    run = subprocess.run([WSP, *words], capture_output=True, text=True, cwd=folder, check=False)
    assert run.returncode == code, run
    return run.stdout


def test_the_command_is_installed():
    assert wsp("--version").split() == ["wsp", wspkit.__version__]
    wsp("solve", "missing.json", code=2)


def test_generating_gives_what_the_command_writes():
    rules = ["5:separation", "2:at_most"]
    instance = wspkit.generate("custom", k=8, users=20, max_rights=5, add=rules, seed=3)
    words = "generate custom -k 8 -n 20 --max-rights 5 --add 5:separation --add 2:at_most --seed 3"
    assert instance.to_text() == wsp(*words.split())


def test_the_command_starts_itself_for_a_benchmark(triangle, tmp_path):
    (tmp_path / "triangle.json").write_text(triangle.to_text())
    (tmp_path / "wspkit.py").write_text("raise SystemExit('a script of the same name')")
    words = "bench triangle.json --solver auto --certify --timeout 60 -o results.csv"
    wsp(*words.split(), folder=tmp_path)
    [row] = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert (row["status"], row["certificate"]) == ("unsat", "accepted")


def test_the_command_is_an_external_solver(triangle):
    external = {"own": f'"{WSP}" solve {{instance}}'}
    assert wspkit.solve(triangle, solver="own", external=external).verdict == "unsat"


def test_everything_has_a_docstring():
    for name in wspkit.__all__:
        item = getattr(wspkit, name)
        members = [own for key, own in getattr(item, "__dict__", {}).items() if key[0] != "_"]
        # A field's default of None is no member.
        assert all(inspect.getdoc(own) for own in [item, *members] if own is not None), name


def test_the_shown_code_gives_the_shown_output(project, monkeypatch):
    monkeypatch.chdir(project)
    page = (project / "docs/python.md").read_text(encoding="utf-8").replace("```", "")
    test = doctest.DocTestParser().get_doctest(page, {}, "docs/python.md", None, 0)
    for result in [doctest.DocTestRunner().run(test), doctest.testmod(wspkit)]:
        assert result.attempted > 2 and not result.failed
