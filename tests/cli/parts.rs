//! `split` and `join`.

use serde_json::json;

use crate::sandbox::Sandbox;

/// Solves the parts in a folder.
fn solve(folder: &str) -> String {
    format!(
        "for f in {folder}/*.json; do wsp solve $f --certificate ${{f%.json}}.cert > ${{f%.json}}.out; done"
    )
}

/// `whole.json` in four parts in `p`, each with its answer.
fn solved(at_most: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.out(&format!("wsp generate phase -k 25 --at-most {at_most} -o whole.json"));
    sandbox.run("wsp split whole.json --parts 4 -o p").has(0, &["4 part(s)"]);
    sandbox.out(&solve("p"));
    sandbox
}

const UNSAT: usize = 30;

#[test]
fn unsat_takes_every_part_and_says_whether_it_is_certified() {
    let sandbox = solved(UNSAT);
    let join = |before: &str, code| {
        sandbox.run(&format!("{before}; wsp join whole.json p --json")).has(code, &[]).json()
    };
    let unsat = |certified| json!({"verdict": "unsat", "certified": certified, "missing": []});
    assert_eq!(join("wsp split whole.json --parts 4 -o p >&2", 0), unsat(true));
    assert_eq!(join("rm p/part-2.cert", 0), unsat(false));
    for lost in ["echo unknown > p/part-2.out", ": > p/part-2.out", "rm p/part-2.out"] {
        assert_eq!(join(lost, 3)["missing"], json!(["p/part-2.json"]));
    }
    let again = join("wsp split p/part-2.json --parts 2 -o p/part-2 >&2", 3);
    assert_eq!(again["missing"], json!(["p/part-2/part-1.json", "p/part-2/part-2.json"]));
    assert_eq!(join(&solve("p/part-2"), 0), unsat(true));
    sandbox.run("wsp split whole.json --parts 3 -o p").has(2, &["another split"]);
}

#[test]
fn a_missing_changed_or_foreign_part_never_gives_unsat() {
    let sandbox = solved(UNSAT);
    sandbox.out("wsp generate phase -k 25 --seed 1 -o other.json");
    for (damage, cause) in [
        ("rm q/part-3.*", "may leave out a plan"),
        ("rm q/*", "may leave out a plan"),
        ("rm q/part-3.json", "this part is missing"),
        ("for e in json out cert; do cp q/part-1.$e q/part-2.$e; done", "may leave out a plan"),
        ("cp other.json q/part-9.json", "no part of the instance"),
        ("sed -i '$d' q/part-1.cert", "part-1.cert"),
        ("printf 'sat\\ns1: u1\\n' > q/part-1.out", "invalid plan"),
    ] {
        let run = sandbox.run(&format!("rm -rf q; cp -r p q; {damage}; wsp join whole.json q"));
        assert_eq!(run.has(1, &[cause]).out, "", "{damage}");
    }
    sandbox.run("wsp join other.json p").has(1, &["no part of the instance"]);
}

#[test]
fn one_valid_plan_is_enough() {
    let sandbox = solved(5);
    let only_the_last_plan =
        "cp $(grep -lx sat p/*.out | tail -n 1) plan; rm p/*; mv plan p/part-4.out";
    sandbox.out(&format!("{only_the_last_plan}; echo rubbish > p/part-1.out"));
    sandbox.run("wsp join whole.json p | wsp verify whole.json -").has(0, &["valid"]);
}

#[test]
fn the_parts_of_any_example_give_its_verdict() {
    let sandbox = Sandbox::new();
    let files = sandbox.out("ls data/*.json data/paper/*.json; for f in data/suite/[bchrt]*; do ls $f/* | grep -v solution | head -n 1; done");
    for file in files.lines().chain(["tests/fixtures/flows/expenses/process.bpmn --staff tests/fixtures/flows/expenses/staff.csv"])
    {
        sandbox.out(&format!("rm -rf p; wsp split {file} --parts 3 -o p"));
        // With no answer yet, this checks the cover.
        sandbox.run(&format!("wsp join {file} p")).has(3, &["no answer: p/part-1.json"]);
        let [whole, joined] =
            [format!("wsp solve {file}"), format!("{}; wsp join {file} p", solve("p"))]
                .map(|script| sandbox.out(&script));
        assert_eq!(whole.lines().next(), joined.lines().next(), "{file}");
    }
}
