//! The JSON of the policy designer's commands. The walk-through shows their text.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn each_question_has_its_documented_keys() {
    let sandbox = Sandbox::new();
    let ask = |command: &str| sandbox.run(&format!("wsp {command} --json")).has(0, &[]).json();
    assert_eq!(ask("explain triangle.txt")["constraints"], json!([0, 1, 2]));
    assert_eq!(ask("explain path.txt")["verdict"], "sat");
    assert_eq!(
        ask("candidates path.txt --assign s1=u2")["candidates"],
        json!({"s2": ["u1"], "s3": ["u2"]})
    );
    assert_eq!(ask("min-users path.txt")["users"], 2);
    assert_eq!(ask("min-users triangle.txt")["verdict"], "unsat");
    assert_eq!(ask("min-users triangle.txt --any-users")["users"], 3);
    let resilience = ask("resilience path.txt");
    assert_eq!(
        (&resilience["resilience"], resilience["blocking"].as_array().unwrap().len()),
        (&json!(0), 1)
    );
    assert_eq!(
        [1, 2].map(|most| ask(&format!("solve path.txt --plans {most}"))["complete"].clone()),
        [false, true]
    );
}

#[test]
fn each_question_takes_a_time_limit() {
    let sandbox = Sandbox::new();
    sandbox.out("wsp generate phase -k 90 --separations 230 -o hard");
    for command in ["explain", "candidates", "min-users", "resilience", "solve --plans 2"] {
        let run = sandbox.run(&format!("wsp {command} hard --timeout 0.2 --json")).has(3, &[]);
        assert_eq!(run.json()["verdict"], "unknown");
    }
}

#[test]
fn a_staff_file_gives_roles_managers_and_levels() {
    let sandbox = Sandbox::new();
    let workflow = json!({
        "steps": ["ask", "grant"], "users": [], "roles": {"clerk": {"steps": ["ask"]}, "head": {"steps": ["grant"]}},
        "constraints": [
            {"type": "related", "relation": "senior_to", "left": ["grant"], "right": ["ask"]},
            {"type": "separation", "steps": ["ask", "grant"], "level": "site"},
        ],
    });
    sandbox.write("workflow", workflow.to_string());
    sandbox.write("staff", "user,role,manager,site\nana,clerk,cy,york\nbo,clerk,cy,hull\ncy,head,,york\ndee,head,,bath\n");
    let run = sandbox.run("wsp solve workflow --staff staff --plans 2").has(0, &["unique"]);
    assert_eq!(run.out, "sat\nask: bo\ngrant: cy\n");
}

#[test]
fn absences_in_mid_run_come_with_a_run_that_gets_stuck() {
    let sandbox = Sandbox::new();
    let ask = |mode: &str| {
        sandbox
            .run(&format!("wsp resilience data/purchase-order.json --mode {mode} --json"))
            .has(0, &[])
            .json()
    };
    assert_eq!(
        ["static", "decremental", "dynamic"].map(|mode| ask(mode)["resilience"].clone()),
        [1, 0, 0]
    );
    let run = ask("dynamic")["run"].as_array().unwrap().clone();
    assert_eq!(
        run.last().unwrap(),
        &json!({"away": ["ana"], "step": "sign-receipt", "user": null})
    );
}

#[test]
fn what_has_been_found_by_the_time_limit_is_given_and_marked() {
    let sandbox = Sandbox::new();
    let cut_short = |command: &str| {
        sandbox
            .run(&format!("wsp {command} --timeout 1 --json"))
            .has(3, &["no final answer"])
            .json()
    };
    sandbox.out("wsp generate phase -k 70 --separations 700 -o tight");
    let conflict = cut_short("explain tight");
    assert!(conflict["minimal"] == false && conflict["constraints"].as_array().unwrap().len() > 20);
    sandbox.out("wsp generate custom -k 40 -n 2000 --add 60:separation --add 30:at_most -o loose");
    let bounds = cut_short("resilience loose");
    assert!(
        bounds["resilience"].is_null()
            && bounds["lower_bound"].as_u64() < bounds["upper_bound"].as_u64()
    );
    assert_eq!(bounds["blocking"].as_array().unwrap().len() - 1, bounds["upper_bound"]);
    sandbox.out("wsp generate phase -k 90 --separations 230 -o hard");
    assert!(cut_short("candidates hard")["open"]["s1"].as_array().unwrap().len() > 100);
}

#[test]
fn a_large_conflict_is_summed_up() {
    let sandbox = Sandbox::new();
    let cycle = (1..=21).map(|step| format!("Separation-of-duty s{step} s{}\n", step % 21 + 1));
    sandbox.write(
        "cycle",
        format!("#Steps: 21\n#Users: 2\n#Constraints: 21\n{}", cycle.collect::<String>()),
    );
    let summary = ["about 21 steps", "21 of type separation", "and 18 more, on lines 7-24"];
    assert!(sandbox.run("wsp explain cycle").has(0, &summary).out.lines().count() < 12);
    sandbox.run("wsp explain cycle --all").has(0, &["line 24: s1, s21"]);
}

#[test]
fn with_any_users_nobody_who_is_inactive_gets_a_step() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.json",
        r#"{"steps": ["a", "b"], "users": ["left", "ida"], "inactive": ["left"], "authorizations": {},
            "constraints": [{"type": "separation", "steps": ["a", "b"]}]}"#,
    );
    let found = sandbox.run("wsp min-users p.json --any-users").has(0, &["ida", "new-user-1"]);
    assert!(!found.out.contains("left"), "{found:?}");
}
