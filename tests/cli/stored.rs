//! Files that users have stored must open in every later release. The fixtures never change.

use serde_json::{Value, json};

use crate::sandbox::{PROJECT, Sandbox};

const THE_PLAN: &str = "sat\ndraft: ana\nreview: cy\nsign: dée\npay: bo\naudit: eli\nfile: ana\ncopy: ana\nnotify: eli\narchive: fay\n";

#[test]
fn a_version_1_instance_opens_whole() {
    let sandbox = Sandbox::new();
    let rewritten = sandbox.run("wsp convert v1/instance.json --to json").json();
    let original: Value = serde_json::from_str(&sandbox.read("v1/instance.json")).unwrap();
    assert_eq!(rewritten, original);
    let plans = sandbox
        .run("wsp solve v1/instance.json --plans 9")
        .has(0, &[THE_PLAN, "2 plans: that is all"]);
    assert_eq!(plans.out.matches("sat\n").count(), 2);
}

#[test]
fn a_version_1_formula_decodes() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.out("wsp decode v1/instance.json v1/instance.cnf v1/model.out"), THE_PLAN);
    sandbox.run("echo 1 0 | wsp decode v1/easy.txt v1/easy.cnf -").has(0, &["sat\ns1"]);
}

#[test]
fn a_version_1_result_file_opens_whole() {
    let report = Sandbox::new().run("wsp report v1/results.csv --json").json();
    assert_eq!((&report["instances"], &report["timeout_s"]), (&json!(3), &json!(5.0)));
    let score = |name: &str| {
        let solvers = report["solvers"].as_array().unwrap();
        let score = solvers.iter().find(|score| score["solver"] == name).unwrap();
        ["sat", "unsupported"].map(|status| score[status].as_u64().unwrap())
    };
    assert_eq!(
        [score("auto"), score("pattern"), score("varisat:direct")],
        [[3, 0], [2, 1], [3, 0]]
    );
}

#[test]
fn the_schema_takes_what_the_reader_takes() {
    let mut schemas = boon::Schemas::new();
    let mut compiler = boon::Compiler::new();
    let schema =
        compiler.compile(&format!("{PROJECT}/docs/instance.schema.json"), &mut schemas).unwrap();
    let agree = |document: &Value| {
        let is_read = document.to_string().parse::<wspkit::Instance>().is_ok();
        assert_eq!(schemas.validate(document, schema).is_ok(), is_read, "{document}");
        is_read
    };
    let sandbox = Sandbox::new();
    sandbox.out("wsp generate mixed --count 100 -o mixed");
    sandbox.out("wsp generate mixed-costs --seed 50 --count 50 -o mixed");
    let files = (0..100).map(|seed| format!("mixed/{seed}.json"));
    for file in files
        .chain(["v1/instance.json", "v1/costs.json", "data/purchase-order.json"].map(String::from))
    {
        assert!(agree(&serde_json::from_str(&sandbox.read(&file)).unwrap()));
    }
    let whole: Value = serde_json::from_str(&sandbox.read("v1/instance.json")).unwrap();
    for (index, constraint) in whole["constraints"].as_array().unwrap().iter().enumerate() {
        for key in constraint.as_object().unwrap().keys().map(String::as_str).chain(["lmit"]) {
            let mut changed = whole.clone();
            changed["constraints"][index][key] = json!(-1);
            assert!(!agree(&changed));
            changed["constraints"][index].as_object_mut().unwrap().remove(key);
            agree(&changed);
        }
    }
}

#[test]
fn a_formula_decodes_whose_instance_uses_a_level_and_a_relation_twice() {
    let decoded = Sandbox::new().out("cd v1; wsp decode twice.json twice.cnf twice.out");
    assert_eq!(decoded, "sat\ndraft: ida\ncheck: kai\nsign: jo\n");
}

#[test]
fn a_version_1_certificate_is_accepted() {
    assert_eq!(Sandbox::new().out("wsp verify v1/refuted.json v1/refuted.cert"), "valid\n");
}

#[test]
fn a_version_2_certificate_is_accepted_as_that_only() {
    let sandbox = Sandbox::new();
    let verify = "wsp verify tests/fixtures/v2/refuted.json";
    assert_eq!(sandbox.out(&format!("{verify} tests/fixtures/v2/refuted.cert")), "valid\n");
    sandbox.out("sed '1s/2/1/' tests/fixtures/v2/refuted.cert >older.cert");
    sandbox.run(&format!("{verify} older.cert")).has(2, &["needs version 2"]);
}

#[test]
fn version_1_costs_open_whole() {
    let sandbox = Sandbox::new();
    let original: Value = serde_json::from_str(&sandbox.read("v1/costs.json")).unwrap();
    assert_eq!(sandbox.run("wsp convert v1/costs.json --to json").json(), original);
}

/// The files of `tests/fixtures/stored` were written when the kernel had only the rules up to `users`.
#[test]
fn files_from_before_the_rules_for_sparse_instances_still_work() {
    let sandbox = Sandbox::new();
    let run = |command: &str| sandbox.run(&format!("cd tests/fixtures/stored; wsp {command}"));
    run("kernel sparse.json").has(0, &["the kernel settles it: sat"]);
    run("decode sparse.json sparse.cnf sparse.out").has(0, &["sat\nopen: ana\ncheck: bo\n"]);
    run("decode sparse.json sparse.wcnf sparse-costs.out").has(0, &["least cost: 1\n"]);
    run("verify graph.txt graph.cert").has(0, &["valid"]);
    let joined = run("join graph.txt parts --json").json();
    assert_eq!((&joined["verdict"], &joined["certified"]), (&json!("unsat"), &json!(true)));
}

/// The release that made these files added a lane to the candidates, and gave a task with no rights to nobody.
#[test]
fn what_was_made_from_a_misread_model_works_with_its_converted_instance() {
    let sandbox = Sandbox::new();
    let run =
        |command: &str| sandbox.run(&format!("cd tests/fixtures/stored/misread && wsp {command}"));
    let way = "what that release's `wsp convert --to json` writes";
    run("decode lane.bpmn --staff staff.csv lane.cnf lane.out")
        .has(2, &["fingerprints differ", way]);
    run("decode lane.json lane.cnf lane.out").has(0, &["sat\n"]);
    run("verify bare.bpmn --staff staff.csv bare.cert").has(1, &[way]);
    run("verify bare.json bare.cert").has(0, &["valid"]);
}
