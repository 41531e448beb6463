//! `check` as a gate, and its page.

use serde_json::json;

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
