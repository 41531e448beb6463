//! The whole check of drawn companies, in which everybody may start a case and a manager approves it.

use serde_json::{Map, Value, json};

use crate::suite::{median, timed};

const STEPS: usize = 40;
const ROLES: usize = 12;

/// A small generator of its own, so that the companies do not depend on the library's.
struct Draw {
    state: u64,
}

impl Draw {
    fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.state >> 33) as usize % bound
    }
}

/// A tree with 5 to 10 reports for each manager. Step 0 is the request and step 1 the manager's approval.
/// Each other step belongs to a role, of which some have a handful of members and some a tenth of the
/// staff. With an even seed, the chief executive has an approver and some managers have a deputy.
fn company(people: usize, seed: u64) -> Value {
    let draw = &mut Draw { state: seed };
    let user = |number: usize| format!("p{number}");
    let step = |number: usize| format!("s{number}");
    let span = 5 + draw.below(6);
    let reports_to: Map<_, _> =
        (1..people).map(|number| (user(number), json!(user((number - 1) / span)))).collect();
    let managers = 0..=(people - 2) / span;
    let mut roles = Map::new();
    roles.insert(
        "staff".into(),
        json!({"users": (0..people).map(user).collect::<Vec<_>>(), "steps": [step(0)]}),
    );
    roles.insert(
        "managers".into(),
        json!({"users": managers.clone().map(user).collect::<Vec<_>>(), "steps": [step(1)]}),
    );
    let owners: Vec<usize> = (0..STEPS).map(|_| draw.below(ROLES)).collect();
    for role in 0..ROLES {
        let size = if role % 3 == 0 { 6 + draw.below(6) } else { people / (10 + draw.below(40)) };
        let members: std::collections::BTreeSet<_> =
            (0..size).map(|_| user(draw.below(people))).collect();
        let steps: Vec<_> = (2..STEPS).filter(|&number| owners[number] == role).map(step).collect();
        roles.insert(format!("role{role}"), json!({"users": members, "steps": steps}));
    }
    let mut constraints = vec![
        json!({"type": "related", "relation": "manager_of", "left": [step(1)], "right": [step(0)]}),
    ];
    for _ in 0..STEPS {
        let first = draw.below(STEPS - 1);
        let second = first + 1 + draw.below((STEPS - 1 - first).min(6));
        constraints.push(json!({"type": "separation", "steps": [step(first), step(second)]}));
    }
    for _ in 0..4 {
        constraints.push(
            json!({"type": "separation", "steps": [step(0), step(2 + draw.below(STEPS - 2))]}),
        );
    }
    let mut approvers = Vec::new();
    if seed.is_multiple_of(2) {
        approvers.push([user(1), user(0)]);
        for manager in managers.skip(1).filter(|_| draw.below(4) == 0) {
            let team =
                (manager * span + 1..=manager * span + span).filter(|&person| person < people);
            approvers.extend(team.map(|person| [user((manager - 1) / span), user(person)]));
        }
    }
    json!({"steps": (0..STEPS).map(step).collect::<Vec<_>>(), "users": (0..people).map(user).collect::<Vec<_>>(),
        "requester": step(0), "roles": roles, "management": {"reports_to": reports_to, "approvers": approvers},
        "constraints": constraints})
}

/// The seconds and the bytes that one check takes, and the questions that it leaves open.
fn check(people: usize, seed: u64) -> (f64, f64, Value) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("company.json");
    std::fs::write(&path, company(people, seed).to_string()).unwrap();
    let mut wsp = std::process::Command::new(env!("CARGO_BIN_EXE_wsp"));
    wsp.arg("check").arg(&path).args(["--json", "--threads", "1", "--peak-memory"]);
    let (output, seconds) = timed(|| wsp.output().unwrap());
    let findings: Value = serde_json::from_slice(&output.stdout).unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    (
        seconds,
        messages.split_whitespace().last().unwrap().parse().unwrap(),
        findings["open"].clone(),
    )
}

pub fn companies() {
    let small: Vec<_> = (1..=20).map(|seed| check(2_000, seed)).collect();
    let in_time = small.iter().filter(|(seconds, _, open)| *seconds <= 2.0 && *open == json!([]));
    let times = small.iter().map(|&(seconds, ..)| seconds);
    println!(
        "2,000 requesters: {} of 20 final within 2 s, in {:.2} s (at most {:.2} s)",
        in_time.count(),
        median(times.clone()),
        times.fold(0.0, f64::max)
    );
    for (seed, (seconds, bytes, _)) in (1..=4).zip(small) {
        let (more_seconds, more_bytes, open) = check(20_000, seed);
        println!(
            "20,000 requesters, seed {seed}: {:.1} times the time, {:.1} times the memory, open: {open}",
            more_seconds / seconds,
            more_bytes / bytes
        );
    }
}
