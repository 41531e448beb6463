"""Process models."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
import wspkit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_model_is_solved_explained_and_followed(project):
    folder = project / "tests/fixtures/flows/expenses"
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


def test_no_question_says_unsat_about_an_adaptive_flow(project):
    flow = wspkit.Instance.read(project / "tests/fixtures/flows/adaptive.json")
    answer = wspkit.solve(flow)
    assert (answer.verdict, answer.kind, answer.plan) == ("sat", "adaptive", None)
    assert wspkit.check(flow).verdict == wspkit.explain(flow).verdict == "sat"
    assert wspkit.Monitor(flow).can_finish()
    assert not wspkit.verify(flow, {"phone": "bo", "review": "ana"})
    assert wspkit.repair(flow).cost == wspkit.repair(flow, waive=True).cost == 1
    about_one_plan = [
        wspkit.min_users,
        wspkit.resilience,
        lambda flow: wspkit.resilience(flow, mode="decremental"),
        lambda flow: wspkit.resilience(flow, mode="dynamic"),
        lambda flow: list(wspkit.plans(flow)),
        wspkit.optimize,
        wspkit.pareto_front,
        lambda flow: wspkit.encode(flow).decode(None),
        lambda flow: wspkit.encode_wcnf(flow).decode(None),
    ]
    for question in about_one_plan:
        with pytest.raises(wspkit.NoSinglePlan, match="no single plan serves all routes"):
            question(flow)
    with ThreadPoolExecutor(2) as executor:
        assert wspkit.solve(flow, executor=executor, parts=2).verdict == "sat"
    assert wspkit.solve(flow.one_plan_for_all_routes()).verdict == "unsat"


def test_the_rights_of_tasks_and_the_assumptions_are_given(project):
    folder = project / "tests/fixtures/stored/misread"
    reading = wspkit.inspect(folder / "bare.bpmn", staff=folder / "staff.csv")
    assert [task.source for task in reading.tasks] == ["candidates", "everybody"]
    found = wspkit.check(wspkit.Instance.read(folder / "bare.bpmn", staff=folder / "staff.csv"))
    assert found.assumptions == reading.assumptions and len(found.assumptions) == 2
    assert not found.always_stuck


def test_the_answers_hold_for_every_requester():
    policy = {
        "steps": ["ask", "allow"],
        "users": ["top", "ida"],
        "management": {"reports_to": {"ida": "top"}},
        "constraints": [
            {"type": "related", "relation": "manager_of", "left": ["allow"], "right": ["ask"]}
        ],
    }
    instance = wspkit.Instance.from_dict(policy, requester="ask")
    assert pickle.loads(pickle.dumps(instance)).requester == "ask"
    with ThreadPoolExecutor(2) as executor:
        assert wspkit.solve(instance, executor=executor).stuck_requesters == ["top"]
    assert wspkit.solve(instance.requested_by("ida")).plan == {"ask": "ida", "allow": "top"}
    assert wspkit.explain(instance).requester == "top"
    action = wspkit.check(instance).actions[0]
    assert (action.approvers, action.removes.stuck_requesters) == ([("ida", "top")], ["top"])
    chosen = wspkit.Instance.from_dict({**policy, "order": [["ask", "allow"]]})
    assert wspkit.check(chosen).first_step == wspkit.FirstStep("ask", ["top"])
