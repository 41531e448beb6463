//! `report`: scores, and names that stay text.

use serde_json::json;

use crate::sandbox::Sandbox;

const HEADER: &str = "instance,solver,status,wall_s,timeout_s\n";

#[test]
fn scores_follow_their_definitions() {
    let sandbox = Sandbox::new();
    sandbox.write("r.csv", format!("{HEADER}a,x,sat,1,10\nb,x,timeout,10,10\nc,x,unsat,3,10\na,y,sat,4,10\nb,y,unsat,2,10\nc,y,unsat,9,10\n"));
    let report = sandbox.run("wsp report r.csv --json").has(0, &[]).json();
    let score = |score: &serde_json::Value| {
        json!([score["solver"], score["solved"], score["par2_s"], score["unique_wins"]])
    };
    assert_eq!(score(&report["solvers"][0]), json!(["y", 3, 5.0, 1]));
    assert_eq!(score(&report["solvers"][1]), json!(["x", 2, 8.0, 0]));
    assert_eq!(score(&report["virtual_best"]), json!(["virtual best", 3, 2.0, 0]));
}

#[test]
fn each_folder_is_scored_apart() {
    let sandbox = Sandbox::new();
    let rows = "s/a/1,x,sat,1,10\ns/a/2,x,sat,3,10\ns/b/1,x,timeout,10,10\n\
                s/a/1,y,sat,5,10\ns/a/2,y,sat,7,10\ns/b/1,y,unsat,0.5,10\n";
    sandbox.write("r.csv", format!("{HEADER}{rows}"));
    let text = sandbox.out("wsp report r.csv -o r.html");
    let lines = text.lines().filter(|line| line.starts_with("s/"));
    assert_eq!(
        lines.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect::<Vec<_>>(),
        [
            "s/a x 2 2 2.0000 1.00",
            "s/a y 2 2 6.0000 3.00",
            "s/b y 1 1 0.5000 1.00",
            "s/b x 1 0 20.0000 40.00"
        ]
    );
    assert!(sandbox.read("r.html").contains("<td class=\"number\">40.00</td>"));
    let report = sandbox.run("wsp report r.csv --json").json();
    assert_eq!(report["families"][1]["solvers"][1]["ratio_to_best"], 40.0);
}

#[test]
fn contradictions_and_mixed_limits_are_not_passed_over() {
    let sandbox = Sandbox::new();
    sandbox.write("r.csv", format!("{HEADER}a,x,sat,1,10\na,y,unsat,1,10\n"));
    sandbox.run("wsp report r.csv").has(1, &["a: sat from x; unsat from y"]);
    sandbox.write("other.csv", format!("{HEADER}b,x,sat,1,20\n"));
    sandbox.run("wsp report r.csv other.csv").has(2, &["different limits"]);
}

#[test]
fn names_stay_text_in_html_and_are_no_formulas_in_csv() {
    let sandbox = Sandbox::new();
    sandbox.write("=1+<img src=x>.txt", crate::sandbox::PATH);
    sandbox.out("wsp bench '=1+<img src=x>.txt' --solver auto --solver '@<b>' --external '@<b>=wsp solve {instance}' --timeout 30 -o r.csv --report r.html");
    assert!(sandbox.read("r.csv").contains("\n'=1+<img src=x>.txt,'@<b>,sat,"));
    let page = sandbox.read("r.html");
    assert!(
        page.contains("<td>=1+&lt;img src=x&gt;.txt</td>")
            && !page.contains("<img")
            && !page.contains("<b>")
    );
    assert!(
        page.matches("<svg").count() >= 5 && !page.contains(" src=\"") && !page.contains("<link")
    );
}

#[test]
fn a_file_that_went_through_a_spreadsheet_still_opens() {
    let sandbox = Sandbox::new();
    sandbox.write("r.csv", "My runs\r\nInstance;Solver;Status;Wall_s;Steps;Memory_MiB;Timeout_s\r\n1.0;x;SAT;1,5;20.0;64.0;10\r\n");
    sandbox.run("wsp report r.csv -o r.html").has(0, &["1.5000", "64 MiB"]);
    assert!(sandbox.read("r.html").contains(">1.0</td>"));
}

#[test]
fn a_very_long_name_is_shown_whole() {
    let (sandbox, name) = (Sandbox::new(), "n".repeat(70_000));
    sandbox.write(
        "r.csv",
        format!("instance,solver,status,wall_s\n{name}/a,{name},sat,1\nb,auto,sat,2\n"),
    );
    sandbox.run("wsp report r.csv -o r.html").has(0, &[&name, "2 instances"]);
}

#[test]
fn only_its_scores_start_with_a_strategys_name() {
    let text = Sandbox::new().out(
        "wsp generate phase -k 6 -n 8 --count 3 -o s
         wsp bench s --solver auto,brute,auto:nokernel --timeout 60 -o r.csv",
    );
    let lines = |name: &str| {
        text.lines().filter(|line| line.split_whitespace().next() == Some(name)).count()
    };
    assert_eq!((lines("auto"), lines("brute")), (1, 1), "{text}");
    assert!(text.lines().filter(|line| line.contains("auto")).count() > 2, "{text}");
}
