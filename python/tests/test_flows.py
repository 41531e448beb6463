"""Process models."""

import pickle

import pytest
import wspkit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_model_is_solved_explained_and_followed(project):
    folder = project / "data/expenses"
    model = wspkit.Instance.from_dict(
        {"steps": [], "users": []}, process=folder / "process.bpmn", staff=folder / "staff.csv"
    )
    answer = wspkit.solve(pickle.loads(pickle.dumps(model)))
    assert answer.kind == "one-plan" and not wspkit.verify(model, answer.plan)
    short = model.in_progress(absent=["m2"])
    assert wspkit.solve(short).route == ["claim", "check", "approve-high", "pay"]
    assert wspkit.explain(short).runs.choices[-1] == wspkit.Choice("Amount?", ["over 1,000"])
    assert wspkit.solve(short.on_route(["claim", "check", "approve", "pay"])).verdict == "sat"
    assert len(wspkit.repair(short, alternatives=2).alternatives) == 2
    monitor = wspkit.Monitor(model)
    assert not monitor.may("claim", "m1") and monitor.take("Submit claim", "e1")
    assert [model.label(each.step) for each in monitor.candidates()] == ["Check receipts"]
