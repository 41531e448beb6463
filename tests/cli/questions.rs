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
