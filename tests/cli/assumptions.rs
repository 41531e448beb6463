//! What a verdict rests on, and the files do not settle.

use serde_json::json;

use crate::flows::{model, tasks};
use crate::sandbox::Sandbox;

/// Two separated tasks of the group `clerks`. The first has this extension too.
fn four_eyes(extension: &str) -> String {
    format!(
        "<userTask id='a' c:candidateGroups='clerks'><extensionElements>{extension}</extensionElements></userTask>
         <userTask id='b' c:candidateGroups='clerks'><extensionElements><c:properties>
           <c:property name='wsp:separate-from' value='a'/></c:properties></extensionElements></userTask>"
    )
}

fn with_clerks(elements: &str, flows: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("staff.csv", "user,role\nana,clerks\nbo,clerks\n");
    sandbox.write("m.bpmn", model(elements, flows));
    sandbox
}

const CHECK: &str = "wsp check m.bpmn --staff staff.csv";

#[test]
fn a_model_that_settles_everything_passes_a_strict_check() {
    let harmless = "<c:formData/><c:inputOutput/><c:executionListener event='end' class='Log'/>";
    let sandbox = with_clerks(&four_eyes(harmless), "in>a>b");
    let found = sandbox.run(&format!("{CHECK} --strict --json")).has(0, &[]).json();
    assert_eq!((&found["assumptions"], &found["always_stuck"]), (&json!([]), &json!(false)));
}

#[test]
fn each_assumption_stands_beside_the_verdict_and_fails_a_strict_check() {
    let clerk = "<userTask id='a' c:candidateGroups='clerks'/>";
    let property = "<c:properties><c:property name='Four-Eyes' value='b'/></c:properties>";
    let cases = [
        (clerk.into(), "in>a", "no rule was found"),
        (four_eyes("<c:secondReview/>"), "in>a>b", "extension \"secondReview\" is not read"),
        (
            four_eyes("<c:taskListener class='X'/>"),
            "in>a>b",
            "extension \"taskListener\" is not read",
        ),
        (four_eyes(property), "in>a>b", "extension \"Four-Eyes\" is not read"),
        (
            four_eyes("") + "<callActivity id='c' calledElement='q'/>",
            "in>a>b>c",
            "steps there are left out",
        ),
        (
            four_eyes("")
                + "<exclusiveGateway id='x'/><parallelGateway id='y'/><exclusiveGateway id='z'/><endEvent id='e'/>",
            "in>a>b>x>y x>z>y x>e",
            "a token can be left waiting at \"y\"",
        ),
    ];
    for (elements, flows, words) in cases {
        let sandbox = with_clerks(&elements, flows);
        let found = sandbox.run(&format!("{CHECK} --json -o page.html")).has(0, &[]).json();
        let assumptions = found["assumptions"].as_array().unwrap();
        assert!(
            assumptions.len() == 1 && assumptions[0].as_str().unwrap().contains(words),
            "{found}"
        );
        assert!(sandbox.read("page.html").contains("Assumed: m.bpmn"));
        sandbox
            .run(&format!("{CHECK} --strict"))
            .has(3, &["rests on 1 assumption.", "- Assumed: m.bpmn"]);
        let reading = sandbox.run("wsp inspect m.bpmn --staff staff.csv --json").json();
        assert_eq!(reading["assumptions"], found["assumptions"]);
    }
}

#[test]
fn an_assumption_that_only_adds_runs_bears_on_a_failure_alone() {
    let elements = four_eyes("") + "<boundaryEvent id='t' attachedToRef='a'/>";
    let sandbox = with_clerks(&elements, "in>a>b");
    sandbox.run(&format!("{CHECK} --strict")).has(0, &[]);
    sandbox
        .run(&format!("sed -i /bo/d staff.csv; {CHECK} --strict"))
        .has(1, &["- Assumed: ", "it may come before its task"]);
}

#[test]
fn a_model_in_which_every_run_gets_stuck_fails_the_check() {
    let elements =
        tasks("a b c") + "<exclusiveGateway id='x'/><parallelGateway id='y' name='Both &lt;done'/>";
    let sandbox = with_clerks(&elements, "in>x>a>y>c x>b>y");
    let run =
        sandbox.run(&format!("{CHECK} -o page.html")).has(1, &["Both <done", "staffing: sat"]);
    assert!(run.out.starts_with("No run of this model reaches its end"), "{}", run.out);
    assert!(!sandbox.read("page.html").contains("<done"));
    let found = sandbox.run(&format!("{CHECK} --json")).has(1, &[]).json();
    assert_eq!((&found["verdict"], &found["always_stuck"]), (&json!("sat"), &json!(true)));
}

#[test]
fn a_process_that_another_may_start_twice_is_an_assumption() {
    let sandbox = with_clerks(&(four_eyes("") + "<startEvent id='again'/>"), "in>a again>b");
    sandbox.run(&format!("{CHECK} --strict")).has(0, &[]);
    sandbox.write(
        "m.bpmn",
        sandbox.read("m.bpmn").replace(
            "</definitions>",
            "<process id='q'><sendTask id='s'/></process></definitions>",
        ),
    );
    sandbox.run(&format!("{CHECK} --strict")).has(3, &["from one of its start events"]);
}
