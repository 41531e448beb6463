//! The findings in plain words, for the terminal and for the top of the page.

use std::fmt;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::blame::Blame;
use super::findings::{DeadEnd, Findings, Question};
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
            Self::FirstStep => "who would get stuck by starting a case",
            Self::Actions => "what to do",
        }
    }
}

impl Findings {
    pub(super) fn in_words(mut self, instance: &Instance) -> Self {
        self.headline = match (self.verdict, self.runs.as_ref().map(|runs| runs.kind)) {
            (Verdict::Unknown, _) => "It is not known whether the workflow can always be finished.",
            _ if !self.stuck_requesters.is_empty() => "The workflow cannot always be finished: some who may start a case can get stuck.",
            (Verdict::Unsat, _) if instance.requester.is_some() => "The workflow cannot be finished: nobody may start a case.",
            _ if matches!(self.blame, Some(Blame::EveryRoute)) => "The workflow cannot be finished: no route can be staffed.",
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
            self.requesters(instance),
            self.fixes(instance),
            self.weaknesses(instance),
            Vec::from_iter((!self.open.is_empty()).then_some(open)),
        ];
        Self { advice: advice.concat(), ..self }
    }

    fn requesters(&self, instance: &Instance) -> Vec<String> {
        let people =
            |users: &[String]| listed(users.iter().map(|user| person(instance, user)), ", ");
        let mut lines = Vec::new();
        if let [first, others @ ..] = &self.stuck_requesters[..] {
            let example = if others.is_empty() {
                String::new()
            } else {
                format!(" The cause is shown for {}.", person(instance, first))
            };
            lines.push(format!(
                "A case can get stuck if it is started by {}.{example}",
                people(&self.stuck_requesters)
            ));
        }
        if let Some(first) = self.first_step.as_ref().filter(|first| !first.stuck.is_empty()) {
            let option = shlex::try_quote(&first.step).map_or(first.step.clone(), Into::into);
            lines.push(format!(
                "A case can get stuck if it is started by {}, who may take {}. The verdict supposes that you choose who does. If you do not, check with --requester {}.",
                people(&first.stuck),
                step(instance, &first.step),
                option.replace(char::is_control, " ")
            ));
        }
        lines
    }

    fn fixes(&self, instance: &Instance) -> Vec<String> {
        let mut lines = Vec::new();
        let choices = match (&self.blame, &self.runs) {
            (Some(Blame::Choices(choices)), _) => &choices[..],
            (None, Some(runs)) if runs.kind == FlowKind::LostInPlay => &runs.choices,
            _ => &[],
        };
        if !choices.is_empty() {
            let choices = choices.iter().map(|choice| {
                format!("“{}” goes to “{}”", choice.at, choice.taken.join("” and “"))
                    .replace(char::is_control, " ")
            });
            lines.push(format!("It happens when {}.", listed(choices, ", and ")));
        } else if !self.stuck_requesters.is_empty() && matches!(self.blame, Some(Blame::EveryRoute))
        {
            lines.push("No route can be staffed then.".into());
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
        let has_an_action = self.actions.first().is_some_and(|action| {
            action.removes.unsat || !action.removes.stuck_requesters.is_empty()
        });
        let fewest = self.grants.iter().filter(|_| !has_an_action);
        lines.extend(
            fewest.map(|granted| format!("To fix it, grant {}.", grants(instance, granted))),
        );
        let opening = match (has_an_action, &self.grants) {
            (true, _) => "In place of a grant or an approver, you could waive",
            (false, Some(_)) => "Or else waive",
            (false, None) => "To fix it, waive",
        };
        lines.extend(
            self.waivers
                .iter()
                .map(|waived| format!("{opening} {}.", listed(waived.iter().map(rule), "; "))),
        );
        if self.verdict == Verdict::Unsat
            && !has_an_action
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

    /// The dead ends, but for those that only follow from requesters being stuck, which another line says.
    fn telling_dead_ends(&self, instance: &Instance) -> Vec<&DeadEnd> {
        let freeing =
            self.actions.iter().filter(|action| !action.removes.stuck_requesters.is_empty());
        let mended = freeing.flat_map(|action| &action.removes.unusable_rights);
        let mut told: FxHashSet<(&str, &str)> =
            mended.map(|(user, step)| (&**user, &**step)).collect();
        let request = instance.requester().unwrap_or_default();
        told.extend(self.stuck_requesters.iter().map(|user| (&**user, &*request)));
        let is_news = |dead_end: &&DeadEnd| {
            dead_end.users.iter().any(|user| !told.contains(&(user, &dead_end.step)))
        };
        self.dead_ends.iter().filter(is_news).collect()
    }

    /// The actions that the text and the page show, with a line for the rest.
    pub(super) fn first_actions(&self) -> Vec<String> {
        const SHOWN: usize = 10;
        let mut lines =
            self.actions.iter().take(SHOWN).map(|action| action.text.clone()).collect_vec();
        if self.actions.len() > SHOWN {
            lines.push(format!("The JSON result has {} more.", self.actions.len() - SHOWN));
        }
        lines
    }

    fn weaknesses(&self, instance: &Instance) -> Vec<String> {
        let mut lines = Vec::new();
        let people =
            |users: &[String]| listed(users.iter().map(|user| person(instance, user)), ", ");
        let most_needed =
            self.deputies.iter().sorted_by_key(|key| std::cmp::Reverse(key.requesters.len()));
        for key in most_needed.take(NAMED) {
            let steps = listed(key.steps.iter().map(|name| step(instance, name)), ", ");
            let place = if steps.is_empty() { steps } else { format!(" at {steps}") };
            let whose = match &key.requesters[..] {
                [] => "the workflow".into(),
                requesters => format!("the cases of {}", people(requesters)),
            };
            lines
                .push(format!("Without {}, {whose} can stop{place}.", person(instance, &key.user)));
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
        let dead_ends = self.telling_dead_ends(instance);
        for dead_end in dead_ends
            .iter()
            .sorted_by_key(|dead_end| std::cmp::Reverse(dead_end.users.len()))
            .take(NAMED)
        {
            let step = step(instance, &dead_end.step);
            let rules = listed(dead_end.constraints.iter().map(rule), "; ");
            lines.push(format!(
                "{step} leads to a dead end if it goes to {}, because of {rules}.",
                people(&dead_end.users)
            ));
        }
        let unnamed = dead_ends.len() > NAMED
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
            .try_for_each(|line| writeln!(f, "- {line}"))?;
        if !self.actions.is_empty() {
            writeln!(f, "What to do, in this order:")?;
        }
        (1..)
            .zip(self.first_actions())
            .try_for_each(|(number, line)| writeln!(f, "{number}. {line}"))
    }
}
