//! The findings in plain words, for the terminal and for the top of the page.

use std::fmt;

use itertools::Itertools;

use super::findings::{Findings, Question};
use crate::flow::answer::FlowKind;
use crate::model::{Conflicting, Instance, Verdict, shown};
use crate::optimize::Grant;

/// A sentence names so many, and counts the rest.
const NAMED: usize = 8;

/// A user's id, after the person's name if the staff file has that.
pub(super) fn person(instance: &Instance, id: &str) -> String {
    let name = instance
        .written()
        .users
        .get(id)
        .and_then(|user| instance.written().organization.records.full_names.get(user));
    match name.filter(|name| !name.is_empty() && *name != id) {
        Some(name) => format!("{} ({})", shown(name), shown(id)),
        None => shown(id).into(),
    }
}

pub(super) fn step(instance: &Instance, name: &str) -> String {
    let names = &instance.written().steps;
    format!(
        "“{}”",
        names
            .get(name)
            .map_or(name.into(), |step| names.title(step))
            .replace(char::is_control, " ")
    )
}

/// By its name, if it has one of its own.
pub(super) fn rule(rule: &Conflicting) -> String {
    match rule.name.as_ref().filter(|name| !name.starts_with("wsp:")) {
        Some(name) => format!("“{}” ({})", name.replace(char::is_control, " "), rule.demand),
        None => format!("“{}”", rule.demand),
    }
}

pub(super) fn listed(mut items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let rest = items.len().saturating_sub(NAMED);
    let first = items.by_ref().take(NAMED).join(separator);
    if rest > 0 { format!("{first}{separator}and {rest} more") } else { first }
}

pub(super) fn grants(instance: &Instance, grants: &[Grant]) -> String {
    listed(
        grants.iter().map(|grant| {
            format!("{} to {}", step(instance, &grant.step), person(instance, &grant.user))
        }),
        "; ",
    )
}

pub(super) fn counted(count: usize, [singular, many]: [&str; 2]) -> String {
    format!("{count} {}", if count == 1 { singular } else { many })
}

impl Question {
    pub(super) fn in_words(self) -> &'static str {
        match self {
            Self::Verdict => "whether the workflow can always be finished",
            Self::Cause => "the smallest cause",
            Self::Fixes => "the smallest fixes",
            Self::KeyUsers => "who is indispensable",
            Self::Deputies => "who could stand in",
            Self::UnusableRights => "which rights lead to a dead end",
            Self::DeadEnds => "the rules behind the dead ends",
            Self::Resilience => "how many people may be away",
        }
    }
}

impl Findings {
    pub(super) fn in_words(mut self, instance: &Instance) -> Self {
        self.headline = match (self.verdict, self.runs.as_ref().map(|runs| runs.kind)) {
            (Verdict::Unknown, _) => "It is not known whether the workflow can always be finished.",
            (_, Some(FlowKind::Adaptive)) => "The workflow can always be finished, but only if people are picked with care as it goes.",
            (_, Some(FlowKind::BlockedRoute)) => "The workflow cannot always be finished: one route cannot be staffed.",
            (_, Some(FlowKind::LostInPlay)) => "The workflow can get stuck: somebody has to be picked before it is known who is right.",
            (Verdict::Sat, _) if !self.unusable_rights.is_empty() => "The workflow can always be finished, if its dead ends are avoided.",
            (Verdict::Sat, _) => "The workflow can always be finished.",
            (Verdict::Unsat, _) => "The workflow cannot be finished.",
        }
        .into();
        if let Some(places) = &instance.always_stuck_at {
            let staffing = match self.verdict {
                Verdict::Sat => "Up to there, every run can be staffed.",
                Verdict::Unsat => "Some run cannot be staffed even up to there.",
                Verdict::Unknown => "It is not known whether every run can be staffed up to there.",
            };
            self.headline = format!(
                "No run of this model reaches its end: a token is always left waiting, at {places}. {staffing}"
            );
        }
        let assumed = instance.assumed.iter().filter(|assumed| assumed.underlies(self.verdict));
        self.assumptions = assumed.map(|assumed| assumed.text.clone()).collect();
        if !self.assumptions.is_empty() {
            let count = counted(self.assumptions.len(), ["assumption", "assumptions"]);
            self.headline += &format!(" That rests on {count}.");
        }
        let open = format!(
            "Still open, and so not known to be in order: {}.",
            self.open.iter().map(|question| question.in_words()).join("; ")
        );
        let advice = [
            self.fixes(instance),
            self.weaknesses(instance),
            Vec::from_iter((!self.open.is_empty()).then_some(open)),
        ];
        Self { advice: advice.concat(), ..self }
    }

    fn fixes(&self, instance: &Instance) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(runs) = self.runs.as_ref().filter(|runs| !runs.choices.is_empty()) {
            let choices = runs.choices.iter().map(|choice| {
                format!("“{}” goes to “{}”", choice.at, choice.taken.join("” and “"))
                    .replace(char::is_control, " ")
            });
            lines.push(format!("It happens when {}.", listed(choices, ", and ")));
        }
        if let Some(cause) = &self.cause {
            lines.push(match cause.constraints.len() {
                0 => format!(
                    "Nobody may perform {}.",
                    listed(cause.steps.iter().map(|name| step(instance, name)), ", ")
                ),
                1 => format!(
                    "With the present rights, this rule cannot hold: {}.",
                    rule(&cause.constraints[0])
                ),
                _ => format!(
                    "With the present rights, these rules cannot all hold: {}.",
                    listed(cause.constraints.iter().map(rule), "; ")
                ),
            });
        }
        lines.extend(
            self.grants
                .iter()
                .map(|granted| format!("To fix it, grant {}.", grants(instance, granted))),
        );
        let opening = if self.grants.is_some() { "Or else waive" } else { "To fix it, waive" };
        lines.extend(
            self.waivers
                .iter()
                .map(|waived| format!("{opening} {}.", listed(waived.iter().map(rule), "; "))),
        );
        if self.verdict == Verdict::Unsat
            && self.grants.is_none()
            && self.waivers.is_none()
            && !self.open.contains(&Question::Fixes)
        {
            lines.push(
                "Neither grants nor waivers alone would fix it. More people, or both, may.".into(),
            );
        }
        lines
    }

    fn weaknesses(&self, instance: &Instance) -> Vec<String> {
        let mut lines = Vec::new();
        let people =
            |users: &[String]| listed(users.iter().map(|user| person(instance, user)), ", ");
        for key in self.deputies.iter().take(NAMED) {
            let steps = listed(key.steps.iter().map(|name| step(instance, name)), ", ");
            let effect = if key.can_adapt {
                "no one plan serves all routes"
            } else {
                "the workflow can stop"
            };
            let place = if steps.is_empty() { steps } else { format!(" at {steps}") };
            let fix = key.grants.as_ref().map_or(String::new(), |granted| {
                format!(" For a deputy, grant {}.", grants(instance, granted))
            });
            lines.push(format!("Without {}, {effect}{place}.{fix}", person(instance, &key.user)));
        }
        lines.extend(
            (self.key_users.len() > NAMED)
                .then(|| format!("{} more are indispensable.", self.key_users.len() - NAMED)),
        );
        if let Some(found) = self.resilience.as_ref().filter(|_| self.key_users.is_empty()) {
            let bearable = if found.resilience > 0 {
                format!("Any {} may be away. ", counted(found.resilience, ["person", "people"]))
            } else {
                String::new()
            };
            let blocking = if found.blocking.is_empty() {
                String::new()
            } else {
                format!("It stops without all of {}.", people(&found.blocking))
            };
            lines.push(format!("{bearable}{blocking}").trim_end().into());
        }
        for dead_end in self
            .dead_ends
            .iter()
            .sorted_by_key(|dead_end| std::cmp::Reverse(dead_end.users.len()))
            .take(NAMED)
        {
            let step = step(instance, &dead_end.step);
            let rules = listed(dead_end.constraints.iter().map(rule), "; ");
            lines.push(format!("{step} leads to a dead end if it goes to {}, because of {rules}. Take that right away, or widen others.", people(&dead_end.users)));
        }
        let unnamed = self.dead_ends.len() > NAMED
            || self.open.contains(&Question::DeadEnds) && !self.unusable_rights.is_empty();
        lines.extend(unnamed.then(|| {
            format!(
                "In all, {} to a dead end.",
                counted(self.unusable_rights.len(), ["right leads", "rights lead"])
            )
        }));
        let holders =
            self.conflicting_rights.iter().map(|holder| holder.user.clone()).dedup().collect_vec();
        if !holders.is_empty() {
            let count = counted(holders.len(), ["person holds", "people hold"]);
            lines.push(format!("{count} both sides of a separation, which therefore has to be enforced in each run: {}.", people(&holders)));
        }
        if self.inactive.len() + self.passed_over.len() > 0 {
            let [inactive, rows] = [
                counted(self.inactive.len(), ["account is", "accounts are"]),
                counted(self.passed_over.len(), ["row was", "rows were"]),
            ];
            lines.push(format!("In the sheets, {inactive} inactive, and {rows} passed over."));
        }
        lines
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.always_stuck {
            true => writeln!(f, "{}\nstaffing: {}", self.headline, self.verdict)?,
            false => writeln!(f, "{}\n{}", self.verdict, self.headline)?,
        }
        for assumption in &self.assumptions {
            writeln!(f, "- Assumed: {assumption}")?;
        }
        self.advice
            .iter()
            .chain(self.changes.iter().flat_map(|changes| &changes.advice))
            .try_for_each(|line| writeln!(f, "- {line}"))
    }
}
