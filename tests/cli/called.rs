//! Processes that a model calls, and that lie in other files.

use serde_json::json;

use crate::flows::model;
use crate::sandbox::Sandbox;

/// As [`model`], with another id for its process, and these further elements beside that.
fn library(process: &str, elements: &str, flows: &str, beside: &str) -> String {
    model(elements, flows).replace("<process id='p'>", &format!("{beside}<process id='{process}'>"))
}

fn task(id: &str, group: &str) -> String {
    format!("<userTask id='{id}' c:candidateGroups='{group}'/>")
}

fn with_a_call() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("staff.csv", "user,role\nida,buyers\njo,buyers\n");
    sandbox.write("p.json", r#"{"users": []}"#);
    sandbox.write(
        "main.bpmn",
        model(&(task("a", "buyers") + "<callActivity id='c' calledElement='vet'/>"), "in>a>c"),
    );
    sandbox
}

#[test]
fn the_tasks_of_a_called_process_count_once_its_file_is_given() {
    let sandbox = with_a_call();
    let never_called = format!("<process id='other'>{}</process>", task("z", "nobody"));
    sandbox.write(
        "vet.bpmn",
        library("vet", "<callActivity id='c' calledElement='deep'/>", "in>c", &never_called),
    );
    sandbox.write("deep.bpmn", library("deep", &task("v", "vetters"), "in>v", ""));
    sandbox
        .run("wsp check main.bpmn --staff staff.csv")
        .has(0, &["no file has the process \"vet\""]);
    sandbox
        .run("wsp check main.bpmn --process vet.bpmn --staff staff.csv")
        .has(0, &["vet.bpmn: line 3: ", "\"deep\""]);
    for first in ["main.bpmn", "p.json --process main.bpmn"] {
        let files = format!("{first} --process deep.bpmn --process vet.bpmn --staff staff.csv");
        let found = sandbox.run(&format!("wsp solve {files} --json")).json();
        assert_eq!((&found["verdict"], &found["route"]), (&json!("unsat"), &json!(["a", "v"])));
        sandbox.run(&format!("wsp convert {files} --to json | wsp solve -")).has(0, &["unsat"]);
    }
    sandbox
        .run("wsp solve main.bpmn --process deep.bpmn")
        .has(0, &["deep.bpmn: main.bpmn calls no process of this file"]);
    sandbox.write("old.bpmn", sandbox.read("vet.bpmn"));
    sandbox
        .run("wsp solve main.bpmn --process vet.bpmn --process old.bpmn")
        .has(2, &["both vet.bpmn and old.bpmn"]);
}

#[test]
fn ids_and_lanes_are_those_of_their_own_file() {
    let sandbox = with_a_call();
    let elements = "<laneSet><lane id='l' name='buyers'><flowNodeRef>a</flowNodeRef><flowNodeRef>b</flowNodeRef></lane></laneSet>
        <userTask id='a'/><userTask id='b'><extensionElements><c:properties>
        <c:property name='wsp:separate-from' value='a'/></c:properties></extensionElements></userTask>";
    sandbox.write("vet.bpmn", library("vet", elements, "in>a>b", ""));
    let converted =
        sandbox.run("wsp convert main.bpmn --process vet.bpmn --staff staff.csv --to json");
    let instance = converted.has(0, &["its step is called \"vet/a\""]).json();
    assert_eq!(instance["steps"], json!(["a", "vet/a", "b"]));
    assert_eq!(instance["constraints"][0]["steps"], json!(["vet/a", "b"]));
    assert_eq!(instance["constraints"][0]["name"], "wsp:separate-from, line 5 of vet.bpmn");
}

#[test]
fn an_error_is_caught_across_files_by_its_code() {
    let sandbox = with_a_call();
    let catching = |id: &str, error: &str| {
        format!(
            "<boundaryEvent id='{id}' attachedToRef='c'><errorEventDefinition errorRef='{error}'/></boundaryEvent>"
        )
    };
    let elements = [
        task("a", "buyers"),
        task("b", "buyers"),
        "<callActivity id='c' calledElement='vet'/>".into(),
        catching("t", "e2"),
    ];
    let errors = "<error id='e1' errorCode='LATE'/><error id='e2' errorCode='REFUSED'/>";
    sandbox.write("main.bpmn", library("p", &elements.concat(), "in>c>a t>b", errors));
    let throwing =
        "<manualTask id='v'/><endEvent id='e'><errorEventDefinition errorRef='e1'/></endEvent>";
    sandbox.write(
        "vet.bpmn",
        library("vet", throwing, "in>v>e", "<error id='e1' errorCode='REFUSED'/>"),
    );
    let solve = |route: &str| {
        sandbox.run(&format!(
            "wsp solve main.bpmn --process vet.bpmn --staff staff.csv --route {route}"
        ))
    };
    solve("v,b").has(0, &["sat"]);
    for route in ["v,a", "v", "b"] {
        solve(route).has(2, &["no finished run"]);
    }
}
