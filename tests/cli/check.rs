//! `check` as a gate, and its page.

use serde_json::json;

use crate::flows::model;
use crate::sandbox::Sandbox;

const EXPENSES: &str = "wsp check tests/fixtures/flows/expenses/process.bpmn --staff";

#[test]
fn the_exit_code_is_a_gate() {
    let sandbox = Sandbox::new();
    let order = "wsp check data/purchase-order.json";
    sandbox.run(&format!("{order} --min-resilience 1")).has(0, &[]);
    sandbox.run(&format!("{order} --min-resilience 2")).has(1, &["2 absence(s) can block it"]);
    sandbox.write("staff.csv", "user,role\ne,Employee\nm,Manager\nf,Finance\ng,Finance\n");
    let found =
        sandbox.run(&format!("{EXPENSES} staff.csv --json -o page.html")).has(1, &[]).json();
    assert_eq!(
        (&found["kind"], found["grants"].as_array().unwrap().len()),
        (&json!("blocked-route"), 1)
    );
    assert!(sandbox.read("page.html").contains("one route cannot be staffed"));
}

#[test]
fn what_the_time_limit_leaves_is_open() {
    let sandbox = Sandbox::new();
    sandbox.out("wsp generate phase -k 100 -o hard.json");
    let found =
        sandbox.run("wsp check hard.json --timeout 2 --json -o page.html").has(3, &[]).json();
    assert_eq!(found["open"], json!(["verdict", "key_users", "unusable_rights", "resilience"]));
    assert!(sandbox.read("page.html").contains("Still open"));
}

#[test]
fn a_baseline_shows_what_is_new_and_what_is_gone() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "more.csv",
        sandbox.read("tests/fixtures/flows/expenses/staff.csv").replace("terminated", "active"),
    );
    sandbox.out(&format!("{EXPENSES} tests/fixtures/flows/expenses/staff.csv --json > old.json"));
    let found =
        sandbox.run(&format!("{EXPENSES} more.csv --json --baseline old.json")).has(0, &[]).json();
    assert_eq!(found["key_users"], json!(["f1", "f2"]));
    assert_eq!(found["changes"]["gone"]["key_users"], json!(["m1", "m2"]));
    assert_eq!(found["changes"]["new"]["conflicting_rights"][0][0], "m3");
    sandbox
        .run(&format!("{EXPENSES} more.csv --baseline data/purchase-order.json"))
        .has(2, &["purchase-order.json:", "no result of `wsp check --json`"]);
}

#[test]
fn the_example_has_a_fault_that_its_first_actions_mend() {
    let sandbox = Sandbox::new();
    let check = "wsp check data/expenses/process.bpmn --staff";
    let found = sandbox.run(&format!("{check} data/expenses/staff.csv --json")).has(1, &[]).json();
    assert_eq!(found["stuck_requesters"], json!(["d1", "e3"]));
    let approvers = [0, 1].map(|index| &found["actions"][index]["approvers"]);
    assert_eq!(approvers, [&json!([["m1", "d1"]]), &json!([["d1", "e3"]])]);
    sandbox.out(
        "sed '1s/$/,approver/; /^d1/s/$/,m1/; /^e3/s/$/,d1/' data/expenses/staff.csv > mended.csv",
    );
    sandbox
        .run(&format!("{check} mended.csv --column approver=approver"))
        .has(0, &["always be finished"]);
}

#[test]
fn without_a_requester_it_says_who_would_get_stuck_and_leaves_them_the_right() {
    let sandbox = Sandbox::new();
    let check = format!("{EXPENSES} tests/fixtures/flows/expenses/staff.csv");
    sandbox.run(&check).has(0, &["started by Manager One (m1)", "--requester claim"]);
    let found = sandbox.run(&format!("{check} --json")).json();
    assert_eq!(found["first_step"], json!({"step": "claim", "stuck": ["m1", "m2", "f1", "f2"]}));
    let revokes =
        found["actions"].as_array().unwrap().iter().map(|action| action["revokes"].to_string());
    assert!(!revokes.collect::<String>().contains("\"claim\""));
}

#[test]
fn a_blocked_route_is_blamed_only_on_the_choice_that_causes_it() {
    let sandbox = Sandbox::new();
    sandbox.write("staff.csv", "user,role\nida,clerks\n");
    let choices =
        "<exclusiveGateway id='first'/><exclusiveGateway id='second'/><exclusiveGateway id='on'/>";
    let task = |id: &str, group: &str| format!("<userTask id='{id}' c:candidateGroups='{group}'/>");
    let blamed = |unstaffed: &str| {
        let tasks = ["a", "b", "c", "d", "e"]
            .map(|id| task(id, if id == unstaffed { "none" } else { "clerks" }));
        sandbox.write(
            "m.bpmn",
            model(&(tasks.concat() + choices), "in>a>first>b>on first>c>on>second>d second>e"),
        );
        sandbox.run("wsp check m.bpmn --staff staff.csv").has(1, &[]).out
    };
    assert!(blamed("a").contains("no route can be staffed") && !blamed("a").contains("It happens"));
    assert!(blamed("c").contains("It happens when “first” goes to “c”.\n"));
    assert!(blamed("e").contains("It happens when “second” goes to “e”.\n"));
}

#[test]
fn a_deputy_gets_no_second_side_of_a_separation() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.json",
        r#"{"steps": ["enter", "release", "file"], "users": ["ida", "jo", "kai", "lee"],
            "authorizations": {"ida": ["enter", "file"], "jo": ["enter", "file"], "kai": ["release", "file"]},
            "constraints": [{"type": "separation", "steps": ["enter", "release"]}]}"#,
    );
    let found = sandbox.run("wsp check p.json --json").json();
    assert_eq!(found["deputies"][0]["grants"], json!([["lee", "release"]]));
    assert_eq!(found["actions"][0]["grants"], json!([["lee", "release"]]));
}
