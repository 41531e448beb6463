//! Flows with far too many routes to list, and any folder of models.

use std::fmt::Write;

use serde_json::json;
use wspkit::{Options, Reader};

use crate::suite::{Suite, timed};

const CHOICES: usize = 60;

/// Each choice is between two tasks.
fn choices_in_a_row() -> String {
    let mut text = String::from("<startEvent id='g0'/>");
    for index in 0..CHOICES {
        let split = format!("x{index}");
        let next = format!("g{}", index + 1);
        write!(text, "<exclusiveGateway id='{split}'/><exclusiveGateway id='{next}'/>").unwrap();
        let mut flows = vec![[format!("g{index}"), split.clone()]];
        for task in [2 * index, 2 * index + 1].map(|step| format!("s{}", step + 1)) {
            write!(text, "<userTask id='{task}'/>").unwrap();
            flows.extend([[split.clone(), task.clone()], [task, next.clone()]]);
        }
        flows.iter().for_each(|[from, to]| {
            write!(text, "<sequenceFlow sourceRef='{from}' targetRef='{to}'/>").unwrap()
        });
    }
    format!(
        "<definitions xmlns='http://www.omg.org/spec/BPMN/20100524/MODEL'><process id='p'>{text}</process></definitions>"
    )
}

/// The kind of answer, and the seconds that reading and solving take.
fn answer(reader: &Reader, policy: &str) -> (&'static str, f64) {
    let options = Options::new().timeout(std::time::Duration::from_secs(1));
    let kind = || {
        wspkit::solve(&reader.read_bytes("policy", policy.as_bytes()).ok()?, &options).ok()?.runs
    };
    timed(|| kind().map_or("open", |runs| runs.kind.name()))
}

pub fn many_routes() {
    let reader = Reader::new().process_bytes("model", choices_in_a_row().as_bytes()).unwrap();
    let mut times = std::collections::BTreeMap::<_, Vec<f64>>::new();
    for (users, window, count) in itertools::iproduct!(2..=4, [6, 120], [60, 120, 180, 300, 500]) {
        let family = format!(
            "custom -k 120 -n {users} --min-rights {} --max-rights 120 --add {count}:separation,window={window}",
            140 - 10 * users
        );
        for seed in 1..=5 {
            let (kind, seconds) = answer(
                &reader,
                &wspkit::generate(family.split(' '), seed)
                    .unwrap()
                    .to_text(wspkit::Format::Json)
                    .unwrap(),
            );
            times.entry(kind).or_default().push(seconds);
        }
    }
    for file in Suite::given().iter().flat_map(Suite::files) {
        let (_, seconds) = answer(
            &Reader::new().process(file).unwrap(),
            &json!({"users": ["a", "b", "c"]}).to_string(),
        );
        times.entry("given models").or_default().push(seconds);
    }
    for (kind, times) in times {
        let count = times.len();
        let worst = times.iter().copied().fold(0.0, f64::max);
        println!("{kind}: {count}, in {:.3} s (at most {worst:.3} s)", crate::suite::median(times));
    }
}

/// Branches of 15 tasks each: three stages with a loop and a choice, which may reject the case.
fn branches_side_by_side(count: usize, gateway: &str, rejection: Option<&str>) -> String {
    let mut text = format!("<startEvent id='in'/><{gateway} id='split'/><{gateway} id='join'/>");
    let mut paths = vec!["in>split".to_owned()];
    for branch in 0..count {
        let mut last = "split".to_owned();
        for stage in 0..3 {
            let mut elements = ["enter", "check", "amend", "low", "high"]
                .map(|task| format!("<userTask id='#{task}'/>"))
                .concat();
            elements += "<exclusiveGateway id='#ok'/><exclusiveGateway id='#sum'/><exclusiveGateway id='#on'/>";
            let mut ways =
                "#enter>#check>#ok>#amend>#enter #ok>#sum>#low>#on #sum>#high>#on".to_owned();
            if let Some(definition) = rejection {
                elements += &format!("<endEvent id='#no'><{definition}/></endEvent>");
                ways += " #sum>#no";
            }
            let prefix = format!("b{branch}s{stage}");
            text += &elements.replace('#', &prefix);
            paths.push(format!("{last}>{}", ways.replace('#', &prefix)));
            last = prefix + "on";
        }
        paths.push(format!("{last}>join"));
    }
    for path in paths.iter().flat_map(|paths| paths.split(' ')) {
        for (from, to) in path.split('>').zip(path.split('>').skip(1)) {
            write!(text, "<sequenceFlow sourceRef='{from}' targetRef='{to}'/>").unwrap();
        }
    }
    format!(
        "<definitions xmlns='http://www.omg.org/spec/BPMN/20100524/MODEL'><process id='p'>{text}</process></definitions>"
    )
}

/// Branches that may be left out or may end the case, against the same ones that all run to their end.
pub fn independent_branches() {
    let terminate = Some("terminateEventDefinition");
    let kinds = [
        ("parallel", "parallelGateway", None),
        ("parallel, may reject", "parallelGateway", terminate),
        ("inclusive", "inclusiveGateway", None),
        ("inclusive, may reject", "inclusiveGateway", terminate),
    ];
    for count in [12, 48] {
        let separated = |branch| json!({"type": "separation", "steps": [format!("b{branch}s0enter"), format!("b{branch}s2high")]});
        let rules: Vec<_> = (0..count).map(separated).collect();
        let policy = json!({"users": ["a", "b"], "constraints": rules}).to_string();
        let mut plain = None;
        for (name, gateway, rejection) in kinds {
            let model = branches_side_by_side(count, gateway, rejection);
            let reader = Reader::new().process_bytes("model", model.as_bytes()).unwrap();
            let answers = [(); 3].map(|()| answer(&reader, &policy));
            let (kind, _) = answers[0];
            let seconds = crate::suite::median(answers.map(|(_, seconds)| seconds));
            let ratio = seconds / *plain.get_or_insert(seconds);
            println!(
                "{count} branches, {name}: {kind} in {seconds:.3} s, {ratio:.1} times the first"
            );
        }
    }
}
