//! The requester, whom we do not choose.

use serde_json::{Value, json};

use crate::flows::model;
use crate::managers::{STAFF, asking};
use crate::sandbox::Sandbox;

const FILES: &str = "m.bpmn --staff staff.csv --requester ask";

/// Whoever asks needs their manager, and `top` has none.
fn with_a_manager() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("staff.csv", STAFF);
    sandbox.write("m.bpmn", asking("wsp:manager-of", "ask"));
    sandbox
}

fn stuck(sandbox: &Sandbox, arguments: &str) -> Value {
    let found = sandbox.run(&format!("wsp solve {arguments} --json")).has(0, &[]).json();
    let stuck = found["stuck_requesters"].clone();
    assert_eq!(found["verdict"] == "sat", stuck == json!([]), "{found}");
    stuck
}

#[test]
fn the_verdict_holds_for_every_requester() {
    let sandbox = with_a_manager();
    sandbox.run("wsp solve m.bpmn --staff staff.csv").has(0, &["sat\nask"]);
    sandbox.run(&format!("wsp solve {FILES}")).has(0, &["unsat\nstuck requesters: top\n"]);
    assert_eq!(stuck(&sandbox, &format!("{FILES} --absent bea")), json!(["top", "ida", "kai"]));
    assert_eq!(stuck(&sandbox, &format!("{FILES} --column approver=Second")), json!([]));
    assert_eq!(stuck(&sandbox, &format!("{FILES} --requested-by top")), json!(["top"]));
    sandbox
        .run(&format!("wsp solve {FILES} --requested-by kai"))
        .has(0, &["ask: kai\nallow: bea", "a case that kai starts"]);
    sandbox.out(&format!("wsp convert {FILES} --to json -o p.json"));
    assert_eq!(stuck(&sandbox, "p.json"), json!(["top"]));
    sandbox.run("wsp explain p.json").has(0, &["in a case that top starts:", "manager_of"]);
    sandbox.run("wsp explain p.json --requested-by ida").has(0, &["nothing conflicts"]);
    sandbox.run("wsp min-users p.json").has(0, &["as if we chose who starts a case"]);
    let everybody = "--absent top --absent bea --absent ida --absent kai";
    sandbox
        .run(&format!("wsp solve p.json {everybody}"))
        .has(0, &["unsat\nnobody may start a case"]);
}

#[test]
fn a_requester_that_cannot_be_is_an_error() {
    let sandbox = with_a_manager();
    sandbox
        .run("wsp solve m.bpmn --staff staff.csv --requester aks")
        .has(2, &["the nearest is \"ask\""]);
    sandbox
        .run("wsp solve m.bpmn --staff staff.csv --requested-by ida")
        .has(2, &["name it with --requester"]);
    sandbox.write(
        "p.json",
        r#"{"steps": ["ask"], "users": ["a", "b"], "requester": "ask", "performers": {"ask": 2}}"#,
    );
    sandbox.run("wsp solve p.json").has(2, &["cannot have several performers"]);
}

#[test]
fn a_certificate_is_about_one_requester() {
    let sandbox = with_a_manager();
    sandbox
        .run(&format!("wsp solve {FILES} --certificate c"))
        .has(0, &["ask about one with --requested-by"]);
    assert!(!sandbox.path("c").exists());
    sandbox.out(&format!("wsp solve {FILES} --requested-by top --certificate c"));
    sandbox.run(&format!("wsp verify {FILES} --requested-by top c")).has(0, &[]);
    assert_ne!(sandbox.run(&format!("wsp verify {FILES} --requested-by ida c")).code, 0);
}

#[test]
fn a_rule_binds_the_requester_on_a_route_that_skips_the_step() {
    let sandbox = Sandbox::new();
    let elements = "<exclusiveGateway id='x'/><userTask id='redo' c:assignee='ida'/><userTask id='long' c:assignee='kai'/>
        <userTask id='short' c:assignee='ida'><extensionElements><c:properties>
        <c:property name='wsp:separate-from' value='redo'/></c:properties></extensionElements></userTask>";
    sandbox.write("m.bpmn", model(elements, "in>x>redo>long x>short"));
    sandbox.run("wsp solve m.bpmn").has(0, &["sat\nredo"]);
    let found = sandbox.run("wsp solve m.bpmn --requester redo --json").json();
    assert_eq!((&found["stuck_requesters"], &found["route"]), (&json!(["ida"]), &json!(["short"])));
    sandbox.write("plan", "redo: ida\nlong: kai\nshort: ida\n");
    sandbox.run("wsp verify m.bpmn plan --requester redo").has(1, &["is broken"]);
    sandbox.write("run", "short: ida\n");
    sandbox.run("wsp verify m.bpmn run --requester redo --requested-by ida").has(1, &["is broken"]);
}

#[test]
fn a_model_names_its_requester_by_a_property_or_an_initiator_variable() {
    let sandbox = Sandbox::new();
    sandbox.write("staff.csv", "user,role\nida,clerks\nkai,heads\n");
    let lane =
        "<laneSet><lane id='l' name='clerks'><flowNodeRef>ask</flowNodeRef></lane></laneSet>";
    let marked = "><extensionElements><c:properties><c:property name='wsp:requester' value='true'/></c:properties></extensionElements></userTask";
    let allow = "<userTask id='allow' c:candidateGroups='heads'><extensionElements><c:properties>
        <c:property name='wsp:separate-from' value='again'/></c:properties></extensionElements></userTask>";
    let cases = [
        ("$INITIATOR", "", "", json!(["kai"])),
        ("${starter}", "", "", json!(["kai"])),
        ("${starter}", lane, "", json!([])),
        ("${starter}", lane, "c:candidateStarterGroups='heads'", json!(["kai"])),
        ("${starter}", "", "c:candidateStarterUsers='ida'", json!([])),
    ];
    for (assignee, lane, starters, expected) in cases {
        let tasks = format!(
            "{lane}{allow}<userTask id='again' c:assignee='{assignee}'/><userTask id='ask' c:assignee='{assignee}'/>"
        );
        let text = model(&tasks, "in>ask>allow>again")
            .replace("id='in'", "id='in' c:initiator='starter'")
            .replace("id='p'", &format!("id='p' {starters}"));
        sandbox.write("m.bpmn", text);
        assert_eq!(stuck(&sandbox, "m.bpmn --staff staff.csv"), expected, "{assignee} {starters}");
        let instance = sandbox.run("wsp convert m.bpmn --staff staff.csv --to json").json();
        assert_eq!(
            (&instance["requester"], &instance["users"]),
            (&json!("ask"), &json!(["ida", "kai"]))
        );
    }
    sandbox
        .write("m.bpmn", model(&format!("{allow}<userTask id='again'{marked}>"), "in>again>allow"));
    assert_eq!(stuck(&sandbox, "m.bpmn --staff staff.csv"), json!(["kai"]));
}
