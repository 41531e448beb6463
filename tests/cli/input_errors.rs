//! Bad input gets exit 2 with the file, the line and the cause.

use crate::sandbox::Sandbox;

const HEADER: &str = "#Steps: 3\n#Users: 2\n#Constraints: 1\n";

fn json(rest: &str) -> String {
    format!("{{\"steps\": [\"order\", \"pay\"],\n\"users\": [\"ana\", \"bo\"],\n{rest}}}")
}

fn assert_refused(command: &str, cases: &[(String, usize, &str)]) {
    let sandbox = Sandbox::new();
    sandbox.write("policy.json", json("\"roles\": {\"manager\": {\"steps\": [\"pay\"]}}"));
    for (text, line, cause) in cases {
        sandbox.write("bad", text);
        let run = sandbox.run(command).has(2, &[&format!("bad: line {line}: "), cause]);
        assert_eq!(run.out, "");
    }
}

#[test]
fn in_the_list_and_matrix_formats() {
    let list = |line: &str| format!("{HEADER}{line}\n");
    let matrix = |lines: &str| format!("{HEADER}Authorizations:\nuser 1: 1 1 1\n{lines}\n");
    assert_refused(
        "wsp solve bad",
        &[
            (String::new(), 1, "#Steps"),
            ("#Steps: three\n".into(), 1, "whole number"),
            (list("Seperation-of-duty s1 s2"), 4, "\"Separation-of-duty\""),
            (list("Binding-of-data s1 s2"), 4, "\"Binding-of-data\"; those known are"),
            (list("Min-workload 2"), 4, "those known are"),
            (list("Separation-of-duty s1 s4"), 4, "unknown step \"s4\""),
            (list("Separation-of-duty s1"), 4, "expected a step"),
            (list("Authorisations u0 s1"), 4, "unknown user \"u0\""),
            (list("At-most-k -1 s1 s2"), 4, "whole number"),
            (list("One-team s1 s2 (u1"), 4, "expected \")\""),
            (HEADER.into(), 3, "cut off"),
            ("#Steps: 3, #Users: 2, #Constraints: 1\n".into(), 1, "cut off"),
            (
                matrix("user 2: 1 1\nConstraints:\nsod scope 1 2"),
                6,
                "2 entries, but there are 3 steps",
            ),
            (matrix("user 1: 1 1 1"), 6, "a second row"),
            (matrix("user 2: 1 1 1\nConstraints:\nsod scope 1 4"), 8, "unknown step 4"),
            (matrix("Constraints:\nsod scope 1 2"), 7, "user 2 has no row"),
        ],
    );
}

#[test]
fn in_json() {
    let constraint = |text: &str| json(&format!("\"constraints\": [\n{text}]"));
    assert_refused(
        "wsp solve bad",
        &[
            (json("\"constraint\": []"), 3, "\"constraints\""),
            (json("\"users\": []"), 3, "duplicate key"),
            (json("\"version\": 2"), 3, "version 2"),
            (json("\"order\": ["), 3, ""),
            ("{\"steps\": [\"a\",\n\"a\"], \"users\": []}".into(), 2, "duplicate step"),
            (json(r#""authorizations": {"anna": []}"#), 3, "\"ana\""),
            (json(r#""authorizations": {"ana": [], "ana": ["pay"]}"#), 3, "duplicate"),
            (json(r#""order": [["order", "pay"], ["pay", "order"]]"#), 3, "cycle"),
            (json(r#""management": {"reports_to": {"ana": "bo", "bo": "ana"}}"#), 3, "cycle"),
            (json(r#""levels": {"site": [["ana"], ["bo", "ana"]]}"#), 3, "two units"),
            (constraint(r#"{"type": "not_same", "steps": []}"#), 4, "those known are"),
            (constraint(r#"{"type": "seperation", "steps": []}"#), 4, "\"separation\""),
            (constraint(r#"{"type": "separation", "steps": ["order", "pai"]}"#), 4, "\"pay\""),
            (constraint(r#"{"type": "separation", "steps": [], "levl": "x"}"#), 4, "\"level\""),
            (
                constraint(r#"{"type": "separation", "steps": [], "level": "site"}"#),
                4,
                "unknown level",
            ),
            (
                constraint(r#"{"type": "counting", "min": 3, "max": 2, "steps": []}"#),
                4,
                "above max",
            ),
            (constraint(r#"{"type": "same", "left": [], "right": ["pay"]}"#), 4, "empty"),
            (constraint(r#"{"type": "at_most", "steps": []}"#), 4, "limit"),
        ],
    );
}

#[test]
fn in_plans() {
    assert_refused(
        "wsp verify policy.json bad",
        &[
            ("sat\norder: ana\npay: bob\n".into(), 3, "\"bo\""),
            ("ordr: ana\n".into(), 1, "\"order\""),
            ("order: ana\norder: bo\n".into(), 2, "twice"),
            ("unsat\n".into(), 1, "no plan"),
        ],
    );
}

#[test]
fn in_rights_and_staff_files() {
    assert_refused(
        "wsp solve policy.json --rights bad",
        &[
            ("user,step\nana,order\nbo,pai\n".into(), 3, "\"pay\""),
            ("user,step\nanna,order\n".into(), 2, "\"ana\""),
            ("user,order,pay\nana,1,maybe\n".into(), 2, "maybe"),
            ("user,order,pai\nana,1,1\n".into(), 1, "\"pay\""),
        ],
    );
    assert_refused(
        "wsp solve policy.json --staff bad",
        &[
            ("who,site\nzed,york\n".into(), 1, "\"user\" column"),
            ("user,site\nana,york\nana,hull\n".into(), 3, "two units"),
            ("user,manager\nana,bo\nbo,ana\n".into(), 3, "cycle"),
            ("user,role\nana,manger\n".into(), 2, "\"manager\""),
        ],
    );
}

#[test]
fn what_is_odd_but_clear_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "odd",
        "#Steps: 2\n#Users: 1\n#Constraints: 1\nAuthorisations u1 s1\nAuthorisations u1 s2\n",
    );
    let run = sandbox
        .run("wsp solve odd")
        .has(0, &["line 3: #Constraints says 1, but 2 follow", "line 5: a second Authorisations"]);
    assert_eq!(run.out, "sat\ns1: u1\ns2: u1\n");
}

#[test]
fn bad_arguments_are_named() {
    let sandbox = Sandbox::new();
    for (arguments, cause) in [
        ("solve missing.txt", "missing.txt"),
        ("solve path.txt --solver patern", "\"pattern\""),
        ("solve path.txt --timeout soon", "seconds"),
        ("solve path.txt --assign s9=u1", "s9"),
        ("solve path.txt --assign s1=u1 --assign s1=u2", "both"),
        ("solve path.txt --solver splr --proof p", "proofs"),
        ("bench path.txt --solver auto --timeout 1 --shard 0/2 -o r.csv", "from 1"),
    ] {
        sandbox.run(&format!("wsp {arguments}")).has(2, &[cause]);
    }
}
