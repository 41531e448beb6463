//! BPMN models, flows and several performers.

use serde_json::json;

use crate::sandbox::Sandbox;

const EXPENSES: &str =
    "tests/fixtures/flows/expenses/process.bpmn --staff tests/fixtures/flows/expenses/staff.csv";

/// `flows` has paths such as `a>b>c`, with spaces between them.
pub fn model(elements: &str, flows: &str) -> String {
    let pairs =
        flows.split_whitespace().flat_map(|path| path.split('>').zip(path.split('>').skip(1)));
    let flows = pairs.map(|(from, to)| {
        format!("<sequenceFlow id='{from}-{to}' sourceRef='{from}' targetRef='{to}'/>\n")
    });
    format!(
        "<definitions xmlns='http://www.omg.org/spec/BPMN/20100524/MODEL' xmlns:c='http://camunda.org/schema/1.0/bpmn'>
<process id='p'><startEvent id='in'/>\n{elements}\n{}</process></definitions>",
        flows.collect::<String>()
    )
}

pub fn tasks(ids: &str) -> String {
    ids.split(' ').map(|id| format!("<userTask id='{id}'/>")).collect()
}

#[test]
fn each_kind_of_element_gives_its_routes() {
    let sandbox = Sandbox::new();
    sandbox.write("p.json", r#"{"steps": [], "users": ["u"]}"#);
    let link = "<linkEventDefinition name='on'/>";
    let failing = "<subProcess id='s'><startEvent id='i'/><exclusiveGateway id='x'/><userTask id='a'/><endEvent id='e'><errorEventDefinition/></endEvent>
        <sequenceFlow sourceRef='i' targetRef='x'/><sequenceFlow sourceRef='x' targetRef='a'/><sequenceFlow sourceRef='x' targetRef='e'/></subProcess>
        <boundaryEvent id='t' attachedToRef='s'><errorEventDefinition/></boundaryEvent>";
    let with_another_error = failing
        .replace("Definition/></end", "Definition errorRef='no'/></end")
        .replace("Definition/></bound", "Definition errorRef='fraud'/></bound")
        + "<error id='no' errorCode='NO'/><error id='fraud' errorCode='FRAUD'/>";
    let b_with = |content: &str| format!("{}<userTask id='b'>{content}</userTask>", tasks("a c"));
    let instances = |count: &str| {
        b_with(&format!(
            "<multiInstanceLoopCharacteristics><loopCardinality>{count}</loopCardinality></multiInstanceLoopCharacteristics>"
        ))
    };
    let cases = [
        (tasks("a b c"), "in>a>b a>c", "abc"),
        (tasks("a b c") + "<eventBasedGateway id='x'/>", "in>x>a>c x>b>c", "ac bc"),
        (
            tasks("a b c") + "<inclusiveGateway id='x'/><inclusiveGateway id='y'/>",
            "in>x>a>y>c x>b>y",
            "abc ac bc",
        ),
        (tasks("a b c") + "<boundaryEvent id='t' attachedToRef='a'/>", "in>a>b t>c", "ab ac c"),
        (
            tasks("a b c") + "<boundaryEvent id='t' attachedToRef='a' cancelActivity='false'/>",
            "in>a>b t>c",
            "ab abc",
        ),
        (
            tasks("a b c") + "<endEvent id='e'><terminateEventDefinition/></endEvent>",
            "in>a>e in>b>c",
            "a ab abc",
        ),
        (tasks("b c") + failing, "in>s>b t>c", "ab c"),
        (
            format!(
                "{}<intermediateThrowEvent id='x'>{link}</intermediateThrowEvent><intermediateCatchEvent id='y'>{link}</intermediateCatchEvent>",
                tasks("a b c")
            ),
            "in>a>x y>b",
            "ab abc",
        ),
        (
            tasks("a b c") + "<exclusiveGateway id='x'/><parallelGateway id='y'/>",
            "in>x>a>y>c x>b>y",
            "a b",
        ),
        (tasks("a b c") + "<inclusiveGateway id='x' default='x-c'/>", "in>x>a x>b x>c", "a ab b c"),
        (tasks("a c") + "<userTask id='b' c:skipExpression='${small}'/>", "in>a>b>c", "abc ac"),
        (b_with("<standardLoopCharacteristics testBefore='true'/>"), "in>a>b>c", "abc ac"),
        (b_with("<standardLoopCharacteristics/>"), "in>a>b>c", "abc"),
        (b_with("<multiInstanceLoopCharacteristics c:collection='items'/>"), "in>a>b>c", "abc ac"),
        (instances("${count}"), "in>a>b>c", "abc ac"),
        (instances("2"), "in>a>b>c", "abc"),
        (
            tasks("b c")
                + &failing
                    .replace("subProcess", "transaction")
                    .replace("errorEvent", "cancelEvent"),
            "in>s>b t>c",
            "ab c",
        ),
        // No end event throws this error, so it comes from the task. The other one is not caught.
        (tasks("b c") + &with_another_error, "in>s>b t>c", "ab ac b c"),
    ];
    for (elements, flows, expected) in cases {
        sandbox.write("m.bpmn", model(&elements, flows));
        let is_a_route = |route: &&str| {
            let steps: Vec<String> = route.chars().map(String::from).collect();
            sandbox
                .run(&format!("wsp solve p.json --process m.bpmn --route {}", steps.join(",")))
                .code
                == 0
        };
        let routes: Vec<&str> =
            ["a", "ab", "abc", "ac", "b", "bc", "c"].into_iter().filter(is_a_route).collect();
        assert_eq!(routes.join(" "), expected, "{elements}");
    }
}

#[test]
fn a_loose_arrow_or_a_missing_id_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("p.json", r#"{"steps": [], "users": ["u"]}"#);
    let elements = "<userTask id='a'/><userTask name='Recall'/>\n<task id=''/><endEvent/>\n<sequenceFlow id='loose' sourceRef='a'/>";
    sandbox.write("m.bpmn", format!("\n{}", model(elements, "in>a>gone")));
    sandbox.run("wsp solve p.json --process m.bpmn").has(
        0,
        &[
            "a: u\nRecall: u\nunnamed-2: u\n",
            "line 4: 3 element(s) have no id",
            "line 6: the sequenceFlow \"loose\": it does not join two elements",
            "is left out (so too on line 8)",
        ],
    );
}

#[test]
fn bad_models_are_refused_with_their_place() {
    let sandbox = Sandbox::new();
    let twins = "<task id='a' name='Check'/><task id='b' name='Check'/>";
    let rule = |name: &str, value: &str| {
        format!(
            "{twins}\n<task id='c'><extensionElements><c:properties><c:property name='{name}' value='{value}'/></c:properties></extensionElements></task>"
        )
    };
    let entities =
        "<?xml version='1.0'?>\n<!DOCTYPE d [<!ENTITY x SYSTEM 'triangle.txt'>]><d>&x;</d>";
    let cases = [
        ("<definitions>\n<a></b>".into(), "line 2: this is not XML"),
        ("<html/>".into(), "line 1: this is not BPMN"),
        (entities.into(), "line 2: a DOCTYPE is not read"),
        ("<a>".repeat(100_000), "may nest 250 deep"),
        (model("", ""), "no human task"),
        (model(&tasks("a a"), ""), "has the same id"),
        (
            model(&rule("wsp:separate-from", "Check"), ""),
            "line 4: the task \"c\": wsp:separate-from: the label \"Check\" fits two tasks",
        ),
        (model(&rule("wsp:seperate-from", "a"), ""), "the nearest is \"wsp:separate-from\""),
        (model(&rule("wsp:performers", "0"), ""), "a number from 1 to 100"),
    ];
    for (text, message) in cases {
        sandbox.write("m.bpmn", text);
        sandbox.run("wsp solve m.bpmn").has(2, &["m.bpmn: line ", message]);
    }
    sandbox.write("m.bpmn", model(twins, "in>a>b"));
    sandbox.write("p.json", r#"{"steps": [], "users": ["u"], "authorizations": {"u": ["Check"]}}"#);
    sandbox.run("wsp solve p.json --process m.bpmn").has(2, &["p.json: line 1", "fits two tasks"]);
    sandbox.write("sod.csv", "first,second\nCheck,a\n");
    sandbox
        .run("wsp solve m.bpmn --conflicts sod.csv")
        .has(2, &["sod.csv: line 2", "fits two tasks"]);
}

#[test]
fn encodings_line_ends_and_prefixes_change_nothing() {
    let sandbox = Sandbox::new();
    let text = sandbox
        .read("tests/fixtures/flows/expenses/process.bpmn")
        .replace("Pay out", "Zahlung prüfen");
    let prefixed =
        text.replace("xmlns=", "xmlns:b=").replace("camunda:", "x:").replace(":camunda", ":x");
    let prefixed: String = (prefixed.split_inclusive('<').enumerate())
        .map(|(index, part)| {
            let (slash, rest) = part.strip_prefix('/').map_or(("", part), |rest| ("/", rest));
            let is_bare = index > 1 && !rest.split([' ', '>']).next().unwrap().contains(':');
            format!("{slash}{}{rest}", if is_bare { "b:" } else { "" })
        })
        .collect();
    let utf16 = [0xfeff]
        .into_iter()
        .chain(text.replace("UTF-8", "UTF-16").encode_utf16().collect::<Vec<_>>())
        .flat_map(u16::to_be_bytes);
    let latin =
        text.replace("UTF-8", "ISO-8859-2").chars().map(|character| character as u8).collect();
    let convert = |bytes: Vec<u8>| {
        sandbox.write("m.bpmn", bytes);
        sandbox.out("wsp convert m.bpmn --staff tests/fixtures/flows/expenses/staff.csv --to json")
    };
    let expected = convert(text.clone().into());
    for bytes in [prefixed.into(), text.replace('\n', "\r\n").into(), utf16.collect(), latin] {
        assert_eq!(convert(bytes), expected);
    }
    assert!(expected.contains("Zahlung prüfen"));
}

#[test]
fn a_blocked_route_is_certified_and_exported() {
    let sandbox = Sandbox::new();
    let answer = sandbox
        .run(&format!("wsp solve {EXPENSES} --absent m2 --certificate c --json"))
        .has(0, &[])
        .json();
    assert_eq!(
        (&answer["kind"], &answer["route"]),
        (&json!("blocked-route"), &json!(["claim", "check", "approve-high", "pay"]))
    );
    sandbox.run(&format!("wsp verify {EXPENSES} c --absent m2")).has(0, &["valid"]);
    sandbox.run(&format!("wsp verify {EXPENSES} c")).has(1, &["invalid"]);
    for edit in ["1d", "1s/\"check\",//"] {
        sandbox
            .run(&format!("sed '{edit}' c > d; wsp verify {EXPENSES} d --absent m2"))
            .has(1, &["invalid"]);
    }
    let size = |route: &str| {
        sandbox
            .run(&format!("wsp encode {EXPENSES} {route} --no-kernel -o f --json"))
            .has(0, &[])
            .json()["clauses"]
            .as_u64()
    };
    assert!(size("--route claim,check,approve,pay") < size(""));
    sandbox
        .run(&format!("wsp min-users {EXPENSES}"))
        .has(0, &["one plan for all routes", "fewest users: 5"]);
}

#[test]
fn a_repeated_step_counts_with_each_of_its_users() {
    let sandbox = Sandbox::new();
    let run = "claim: e1\ncheck: f1\namend: e1\ncheck: f2\napprove: f2\npay: f1\n";
    sandbox.write("run.txt", run);
    sandbox
        .run(&format!("wsp verify {EXPENSES} run.txt"))
        .has(1, &["Approve claim=f2, Check receipts=f2"]);
    sandbox.write("run.txt", run.replace("check: f2", "check: f1"));
    sandbox.run(&format!("wsp verify {EXPENSES} run.txt")).has(0, &[]);
    // With a second checker, nobody would be left to approve.
    let next = sandbox.out(&format!(
        "wsp candidates {EXPENSES} --assign amend=e1 --assign claim=e1 --assign check=f1"
    ));
    assert_eq!(next, "Check receipts: f1\n");
}

#[test]
fn performers_need_no_flow() {
    let sandbox = Sandbox::new();
    let policy = |users: &str| {
        let rules = r#""performers": {"approve": 2}, "constraints": [{"type": "separation", "steps": ["order", "approve"]}]"#;
        sandbox.write(
            "p.json",
            format!(r#"{{"steps": ["order", "approve"], "users": [{users}], {rules}}}"#),
        );
    };
    policy(r#""a", "b""#);
    assert_eq!(sandbox.run("wsp explain p.json --json").json()["constraints"], json!([0, 1]));
    policy(r#""a", "b", "c""#);
    let plan = sandbox.run("wsp convert p.json --to json | wsp solve - --assign approve=c --assign approve=a --json").json();
    assert_eq!(plan["plan"], json!({"order": "b", "approve#1": "c", "approve#2": "a"}));
}
