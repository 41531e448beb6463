import pickle
from datetime import date
from types import MappingProxyType

import pytest
import wspkit
from wspkit import Instance


def test_an_instance_survives_each_way_out_and_back(order):
    copies = [
        Instance.from_dict(order.to_dict()),
        Instance.parse(order.to_text()),
        pickle.loads(pickle.dumps(order)),
    ]
    assert all(copy.to_text() == order.to_text() for copy in copies)
    assert Instance.parse(order.to_text("list")).steps == [f"s{at}" for at in range(1, 7)]


def test_rights_can_be_looked_up(order):
    assert order.authorized_users("create-order") == ["ana", "bo", "cy"]
    assert order.authorized_steps("eli") == ["create-payment"]
    assert not order.is_authorized("eli", "create-order")
    later = order.in_progress({"create-order": "ana"}, absent=["eli"])
    assert later.authorized_users("create-payment") == ["bo"]


def test_other_containers_stand_for_lists_and_dicts():
    rights = MappingProxyType({"x": ("a",)})
    data = {"steps": set("cab"), "users": (name for name in "xy"), "authorizations": rights}
    instance = Instance.from_dict(data)
    assert (instance.steps, instance.users) == (["a", "b", "c"], ["x", "y"])
    assert instance.authorized_steps("x") == ["a"]


def test_rights_and_staff_come_from_files_with_their_warnings(tmp_path):
    rights, staff = tmp_path / "rights.csv", tmp_path / "staff.csv"
    rights.write_bytes(b"user,step\nzo\xeb,a\nbo,a\n")
    staff.write_text("who,status\nzo\xeb,here\nbo,gone\n", encoding="utf-8")
    with pytest.warns(UserWarning) as warnings:
        instance = Instance.from_dict(
            {"steps": ["a"], "users": []},
            rights=rights,
            staff=staff,
            columns={"user": "who"},
            statuses={"here": True, "gone": False},
        )
    assert instance.authorized_users("a") == ["zo\xeb"]
    assert [str(own.message) for own in warnings] == instance.warnings
    assert any("Windows-1252" in warning for warning in instance.warnings)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_policy_comes_from_sheets_alone_and_its_reading_can_be_seen(tmp_path):
    texts = {
        "rights": "role,a,b\nclerk,R,\nlead,,R\n",
        "staff": "user,role,manager,Exit Date\nida,clerk,out,\njo,lead,ida,03/04/2026\n",
        "conflicts": "rule,first,second\nfour eyes,a,b\n",
        "policy": '{"steps": ["a", "b"], "users": []}',
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    sheets = {name: tmp_path / name for name in texts}
    policy = sheets.pop("policy")
    sheets["as_of"] = date(2026, 3, 20)
    reading = wspkit.inspect(policy, **sheets)
    assert not reading.settled
    assert [len(sheet.doubts) for sheet in reading.sheets] == [1, 1, 0]
    sheets |= {"marks": {"R": True}, "skip_mismatches": True}
    for order, verdict in [("dmy", "sat"), ("mdy", "unsat")]:
        assert wspkit.solve(Instance.read(policy, date_order=order, **sheets)).verdict == verdict
    reading = wspkit.inspect(policy, date_order="mdy", **sheets)
    assert [gone.user for gone in reading.inactive] == ["jo"]
    ignored = Instance.read(policy, columns={"ignore": ["Exit Date", "manager"]}, **sheets)
    assert ignored.to_dict()["constraints"][0]["name"] == "four eyes"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: Instance.from_dict({"steps": ["a", "a"], "users": []}), r"steps\[1\]: dupl"),
        (lambda _: Instance.from_dict({"steps": [object()]}), "no string"),
        (lambda _: Instance.from_dict({"steps": ["\ud800"]}), "not valid JSON"),
        (lambda _: Instance.from_dict([]), "must be an object"),
        (lambda _: Instance.read("missing.json"), "missing.json"),
        (lambda _: wspkit.generate("phaze"), "phase"),
        (lambda _: wspkit.generate("phase", steps=-1), "--steps"),
        (lambda _: wspkit.generate("phase", seed=-1), "seed"),
        (lambda own: own.to_text("xml"), "json, list, matrix"),
        (lambda own: own.authorized_users("create-ordr"), "create-order"),
        (lambda own: wspkit.solve(own, solver="patern"), "pattern"),
        (lambda own: wspkit.solve(own, timeout=float("nan")), "0 or more"),
        (lambda own: wspkit.solve(own, threads=-1), "0 or more"),
        (lambda own: wspkit.verify(own, {"create-order": "nobody"}), "nobody"),
        (lambda own: wspkit.resilience(own, mode="daily"), "dynamic"),
        (lambda own: wspkit.encode(own).decode([2**40]), "no literal"),
    ],
)
def test_bad_input_raises_a_value_error_with_the_cause(order, call, cause):
    with pytest.raises(wspkit.Error, match=cause) as raised:
        call(order)
    assert isinstance(raised.value, ValueError)


def test_a_fault_in_a_file_has_its_place():
    with pytest.raises(wspkit.InputError, match="^text: line 2: ") as raised:
        Instance.parse('{"steps": [],\n"user": []}')
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.file, copy.line) == ("text", 2)


def test_a_misspelt_option_is_refused(order):
    with pytest.raises(TypeError, match="timeout"):
        wspkit.solve(order, time_out=None)


def test_a_graph_takes_its_colours_and_the_kernel_its_rules():
    ring = "p edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n"
    assert wspkit.solve(Instance.parse(ring, colours=2), solver="mwp:join=transform").plan is None
    assert wspkit.min_users(Instance.parse(ring, colours="enough")).users == 3
    three = Instance.parse(ring, colours=3)
    by_the_paper = wspkit.encode(three, rules="paper")
    without_symmetry = wspkit.encode(three, rules="paper", break_symmetry=True)
    assert wspkit.encode(three).variables < without_symmetry.variables < by_the_paper.variables
    with pytest.raises(wspkit.InputError, match="how many colours"):
        Instance.parse(ring)
    with pytest.raises(wspkit.Error, match="unknown kernel rule"):
        wspkit.encode(three, rules="none")


def test_several_tables_of_one_kind_are_joined(tmp_path):
    tables = {
        "hr.csv": "Login,Status\nana,Active\nbo,Terminated\n",
        "members.csv": "User,Role\nana,Clerk\nbo,Clerk\n",
        "tasks.csv": "Role,Task\nClerk,pay\n",
    }
    for name, text in tables.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    instance = wspkit.Instance.from_dict(
        {"steps": ["pay"], "users": []},
        staff=[tmp_path / "hr.csv", str(tmp_path / "members.csv")],
        rights=tmp_path / "tasks.csv",
    )
    assert instance.authorized_users("pay") == ["ana"]
