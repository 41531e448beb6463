//! Who may perform a task of a process model.

use serde_json::json;

use crate::flows::model;
use crate::sandbox::Sandbox;

const STAFF: &str = "user,role,status\nana,Finance,active\nbo,audit,active\ncy,Head,active\ndi,Shop,active\nex,cfo,terminated\n";

fn sandbox_with(text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("staff.csv", STAFF);
    sandbox.write("m.bpmn", text);
    sandbox
}

/// The users of each task, as in `a: ana bo; b:`.
fn rights(text: &str, options: &str) -> String {
    rights_in(&sandbox_with(text), &format!("m.bpmn --staff staff.csv {options}"))
}

fn rights_in(sandbox: &Sandbox, input: &str) -> String {
    let instance: wspkit::Instance =
        sandbox.out(&format!("wsp convert {input} --to json")).parse().unwrap();
    let line = |step: &str| {
        format!("{step}: {}", instance.authorized_users(step).unwrap().join(" ")).trim().to_owned()
    };
    instance.steps().map(|step| line(&step)).collect::<Vec<_>>().join("; ")
}

fn lane(name: &str, members: &str, inner: &str) -> String {
    let members: String =
        members.split(' ').map(|id| format!("<flowNodeRef>{id}</flowNodeRef>")).collect();
    format!("<lane name='{name}'>{members}<childLaneSet>{inner}</childLaneSet></lane>")
}

/// The task `a`, in the lane Finance.
fn in_finance(attributes: &str, content: &str) -> String {
    let lanes = lane("Finance", "a", "");
    model(
        &format!("<laneSet>{lanes}</laneSet><userTask id='a' {attributes}>{content}</userTask>"),
        "in>a",
    )
}

fn owner(kind: &str, text: &str) -> String {
    format!(
        "<{kind}><resourceAssignmentExpression><formalExpression>{text}</formalExpression></resourceAssignmentExpression></{kind}>"
    )
}

fn data_input(name: &str, text: &str) -> String {
    format!(
        "<ioSpecification><dataInput id='{name}' name='{name}'/></ioSpecification><dataInputAssociation>
         <targetRef>{name}</targetRef><assignment><from>{text}</from></assignment></dataInputAssociation>"
    )
}

fn zeebe(attributes: &str) -> String {
    format!("<extensionElements><c:assignmentDefinition {attributes}/></extensionElements>")
}

#[test]
fn the_first_source_that_names_anybody_gives_the_rights() {
    let cases = [
        ("", String::new(), "a: ana"),
        ("c:candidateGroups='cfo'", String::new(), "a:"),
        ("c:candidateGroups='audit' c:candidateUsers='cy, di'", String::new(), "a: bo cy di"),
        ("c:assignee='ex' c:candidateGroups='audit'", String::new(), "a:"),
        ("c:assignee='${boss}' c:candidateGroups='audit'", String::new(), "a: bo"),
        ("c:assignee='${boss}' c:candidateGroups='${team}'", String::new(), "a: ana"),
        ("c:candidateUsers=\"${'cy,di'}\"", String::new(), "a: cy di"),
        ("c:candidateGroups='audit'", owner("humanPerformer", "di"), "a: di"),
        ("", owner("potentialOwner", "user(di), audit"), "a: bo di"),
        ("", zeebe("candidateGroups='=[\"audit\", \"Head\"]'"), "a: bo cy"),
        ("", zeebe("assignee='=\"cy\"' candidateGroups='audit'"), "a: cy"),
        ("", zeebe("assignee='=null' candidateGroups='=[]'"), "a: ana"),
        ("", data_input("ActorId", "di") + &data_input("GroupId", "audit"), "a: bo di"),
        ("", data_input("GroupId", "audit,Head") + &data_input("ExcludedOwnerId", "bo"), "a: cy"),
        ("", data_input("ExcludedOwnerId", "ana"), "a:"),
    ];
    for (attributes, content, expected) in cases {
        assert_eq!(
            rights(&in_finance(attributes, &content), ""),
            expected,
            "{attributes} {content}"
        );
    }
}

#[test]
fn a_user_whom_only_the_model_names_is_an_assumption_or_inactive() {
    for name in ["gone", "ana,bo"] {
        let text = in_finance(&format!("c:assignee='{name}'"), "");
        assert_eq!(rights(&text, ""), format!("a: {name}"));
        assert_eq!(rights(&text, "--unlisted-inactive"), "a:");
        let assumption = format!("Assumed: m.bpmn: no other file lists \"{name}\"");
        sandbox_with(&text)
            .run("wsp check m.bpmn --staff staff.csv --strict")
            .has(3, &[&assumption]);
    }
}

/// The process `p`, with this one after it.
fn with_a_second_process(first: &str, second: &str) -> String {
    first.replace("</definitions>", &format!("<process id='q'>{second}</process></definitions>"))
}

#[test]
fn the_innermost_lane_counts_or_else_that_of_what_holds_the_task() {
    let lanes = lane("Finance", "a b s call", &lane("Head", "a", "")) + &lane("audit", "again", "");
    let elements = format!(
        "<laneSet>{lanes}</laneSet><userTask id='a'/><userTask id='b'/><subProcess id='s'><userTask id='c'/></subProcess>
         <callActivity id='call' calledElement='q'/>"
    );
    let once = with_a_second_process(&model(&elements, "in>a>b>s>call"), "<userTask id='d'/>");
    assert_eq!(rights(&once, ""), "a: cy; b: ana; c: ana; d: ana");
    let twice =
        model(&(elements + "<callActivity id='again' calledElement='q'/>"), "in>a>b>s>call>again");
    let twice = with_a_second_process(&twice, "<userTask id='d'/>");
    assert_eq!(rights(&twice, ""), "a: cy; b: ana; c: ana; d: ana bo");
    sandbox_with(&twice)
        .run("wsp check m.bpmn --staff staff.csv")
        .has(0, &["called from different lanes"]);
}

#[test]
fn a_role_that_gives_nothing_is_not_taken_for_a_slip() {
    let lanes = lane("Finance", "a", &lane("Finance 2", "a", ""));
    let elements = format!(
        "<laneSet>{lanes}</laneSet><userTask id='a'/><userTask id='b' c:assignee='cy' c:candidateGroups='audit'/><userTask id='c' c:candidateGroups='audits'/>"
    );
    assert_eq!(rights(&model(&elements, "in>a>b>c"), ""), "a:; b: cy; c:");
}

#[test]
fn pools_are_roles_if_another_file_knows_one_of_them() {
    let with_pools = |first: &str, second: &str| {
        let pools = format!(
            "<collaboration><participant name='{first}' processRef='p'/><participant name='{second}' processRef='q'/></collaboration></definitions>"
        );
        let text =
            with_a_second_process(&model("<userTask id='a'/>", "in>a"), "<userTask id='b'/>");
        rights(&text.replace("</definitions>", &pools), "")
    };
    assert_eq!(with_pools("Shop", "audit"), "a: di; b: bo");
    assert_eq!(with_pools("Shop", "Buyer"), "a: di; b:");
    assert_eq!(with_pools("cfo", "Buyer"), "a:; b:");
    assert_eq!(with_pools("Us", "Buyer"), "a: ana bo cy di; b: ana bo cy di");
}

#[test]
fn a_task_with_no_rights_is_everybodys_unless_the_other_files_give_the_rights() {
    let elements = "<userTask id='a' c:candidateGroups='audit'/><userTask id='b'/><userTask id='c'/><manualTask id='d'/>";
    let sandbox = sandbox_with(&model(elements, "in>a>b>c>d"));
    let input = "m.bpmn --staff staff.csv";
    assert_eq!(
        rights_in(&sandbox, input),
        "a: bo; b: ana bo cy di; c: ana bo cy di; d: ana bo cy di"
    );
    sandbox
        .run(&format!("wsp check {input}"))
        .has(0, &["everybody may perform the task(s) to which no file gives rights: b, c, d"]);
    sandbox.write("rights.csv", "user,step\ncy,b\ndi,a\n");
    let input = "m.bpmn --staff staff.csv --rights rights.csv";
    assert_eq!(rights_in(&sandbox, input), "a: bo di; b: cy; c:; d: ana bo cy di");
    sandbox.run(&format!("wsp check {input}")).has(1, &["Assumed: m.bpmn: nobody may perform"]);
    let run = sandbox
        .run(&format!("wsp inspect {input}"))
        .has(0, &["gives it to di too, although the engine would not"]);
    assert!(run.out.contains("task \"a\": by its candidates, role \"audit\"\n"), "{}", run.out);
    let reading = sandbox.run(&format!("wsp inspect {input} --json")).json();
    let sources: Vec<_> =
        reading["tasks"].as_array().unwrap().iter().map(|task| &task["source"]).collect();
    assert_eq!(json!(sources), json!(["candidates", "policy", "nobody", "everybody"]));
}

#[test]
fn tasks_with_one_unchanged_variable_go_to_one_user() {
    let writing = |extension: &str| {
        format!(
            "<serviceTask id='w'><extensionElements>{extension}</extensionElements></serviceTask>"
        )
    };
    let output = writing("<c:inputOutput><c:outputParameter name='boss'/></c:inputOutput>");
    let script = "<scriptTask id='w'><script>boss = next()</script></scriptTask>";
    let listener =
        writing("<c:executionListener expression=\"${execution.setVariable('boss', x)}\"/>");
    let form =
        "<extensionElements><c:formData><c:formField id='boss'/></c:formData></extensionElements>";
    let for_each =
        "<multiInstanceLoopCharacteristics c:collection='all' c:elementVariable='boss'/>";
    // The content of the first task, a further element, the flows, and whether the two are bound.
    let cases = [
        ("", "", "in>a>b", true),
        ("", &*output, "in>w>a>b", true),
        ("", &output, "in>a>b>w", true),
        ("", &output, "in>a>w>b", false),
        ("", &writing("<c:output target='other'/>"), "in>a>w>b", true),
        ("", script, "in>a>w>b", false),
        ("", &listener, "in>a>w>b", false),
        ("", "<businessRuleTask id='w' c:resultVariable='boss'/>", "in>b>w>a", false),
        (form, "", "in>a>b", false),
        (form, "", "in>b>a", true),
        (for_each, "", "in>a>b", false),
    ];
    for (content, further, flows, are_bound) in cases {
        let elements = format!(
            "<userTask id='a' c:assignee='${{boss}}'>{content}</userTask>{further}<userTask id='b' c:assignee='#{{ boss }}'>
             <extensionElements><c:properties><c:property name='wsp:separate-from' value='a'/></c:properties></extensionElements></userTask>"
        );
        let sandbox = sandbox_with(&model(&elements, flows));
        let run = sandbox.run("wsp check m.bpmn --staff staff.csv").has(are_bound.into(), &[]);
        assert_eq!(run.out.contains("it goes to the same user as b"), are_bound, "{elements}");
        // Nothing has to be assumed about whoever started the case.
        sandbox.write(
            "m.bpmn",
            sandbox.read("m.bpmn").replace("id='in'", "id='in' c:initiator='boss'"),
        );
        let run = sandbox.run("wsp check m.bpmn --staff staff.csv").has(are_bound.into(), &[]);
        assert!(!run.out.contains("it goes to the same user"), "{elements}");
    }
}
