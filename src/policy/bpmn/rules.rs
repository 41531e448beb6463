//! The rules that a model states: `wsp:` properties, and jBPM's excluded owners.

use itertools::Itertools;

use super::data::{input, output};
use super::expressions::{is_an_expression, items, variable};
use super::models::Models;
use super::remarks::Remarks;
use super::xml::{Element, attribute, kind};
use super::{Process, Rule};
use crate::error::Result;
use crate::model::{BearsOn, Constraint, Kind, MOST_PERFORMERS, Step, quoted, unknown_keyword};

const RULES: [&str; 3] = ["wsp:separate-from", "wsp:bind-to", "wsp:performers"];

impl Process {
    /// `element` is where it is stated.
    pub(super) fn add_rule(
        &mut self,
        kind: Kind,
        steps: &[Step],
        name: &str,
        models: &Models<'_>,
        element: Element<'_>,
    ) {
        let mut constraint = Constraint::new(kind, steps.iter().copied());
        constraint.label.name = Some(name.into());
        let is_the_same = |Rule { constraint: old, .. }: &Rule| {
            old.kind == constraint.kind && old.steps == constraint.steps
        };
        if !self.rules.iter().any(is_the_same) {
            let (file, line) = (models.source_of(element).name.clone(), models.line(element));
            self.rules.push(Rule { constraint, file, line });
        }
    }

    pub(super) fn read_rules<'a>(
        &mut self,
        models: &Models<'a>,
        remarks: &mut Remarks<'a>,
    ) -> Result<()> {
        let properties =
            models.descendants().filter(|element| element.tag_name().name() == "property");
        for (property, name) in properties
            .filter_map(|property| Some((property, attribute(property, "name")?.to_lowercase())))
            .filter(|(_, name)| name.starts_with("wsp:"))
        {
            let owner = property
                .ancestors()
                .find(|&ancestor| !matches!(kind(ancestor), "" | "extensionElements" | "property"))
                .unwrap_or(property);
            let line = models.line(property);
            let value = attribute(property, "value").unwrap_or_default();
            let failed = |cause: String| {
                models
                    .source_of(property)
                    .error(line, format!("{}: {cause}", super::xml::named(owner)))
            };
            let step = models
                .step_of(owner)
                .ok_or_else(|| failed(format!("only a human task can have {name}")))?;
            let kind = match RULES.iter().position(|&rule| rule == name) {
                Some(0) => Kind::Separation,
                Some(1) => Kind::Binding,
                Some(_) => {
                    let count =
                        value.parse().ok().filter(|count| (1..=MOST_PERFORMERS).contains(count));
                    let count = count.ok_or_else(|| {
                        failed(format!(
                            "{name} takes a number from 1 to {MOST_PERFORMERS}, not {}",
                            quoted(value)
                        ))
                    })?;
                    self.performers.extend((count > 1).then_some((step, count)));
                    continue;
                }
                None => return Err(failed(unknown_keyword("rule", &name, &RULES))),
            };
            // A label may hold a comma itself.
            let others = match self.steps.is_known(value) {
                true => vec![value],
                false if value.contains([',', ';']) => {
                    value.split([',', ';']).map(str::trim).filter(|part| !part.is_empty()).collect()
                }
                false
                    if value.contains(' ')
                        && value.split_whitespace().all(|part| self.steps.is_known(part)) =>
                {
                    value.split_whitespace().collect()
                }
                false => vec![value],
            };
            for other in others {
                // An id is first of all that of a task in the same file.
                let beside_it = models.get(owner, other).and_then(|task| models.step_of(task));
                let other = beside_it.map_or_else(|| self.steps.find(other), Ok);
                let other = other.map_err(|cause| failed(format!("{name}: {cause}")))?;
                self.add_rule(kind.clone(), &[step, other], &name, models, property);
            }
        }
        self.read_excluded_owners(models, remarks);
        Ok(())
    }

    /// One that is fed from another task's actor is a separation, and a constant is a user.
    fn read_excluded_owners<'a>(&mut self, models: &Models<'a>, remarks: &mut Remarks<'a>) {
        let tasks = &models.tasks;
        let actors = tasks.iter().map(|&task| output(task, "ActorId").variables).collect_vec();
        for (step, &task) in tasks.iter().enumerate() {
            let owners = input(task, "ExcludedOwnerId");
            let variables = owners.variables.iter().map(String::as_str);
            for entry in variables.chain(owners.texts.iter().flat_map(|list| items(list))) {
                let name = variable(entry).unwrap_or(entry);
                let feeds_it =
                    |variables: &Vec<String>| variables.iter().any(|variable| variable == name);
                let is_beside_it = |&other: &Step| {
                    other != step && models.file_number(tasks[other]) == models.file_number(task)
                };
                let feeders = actors.iter().positions(feeds_it).filter(is_beside_it).collect_vec();
                for &other in &feeders {
                    self.add_rule(
                        Kind::Separation,
                        &[step, other],
                        "ExcludedOwnerId",
                        models,
                        task,
                    );
                }
                if !feeders.is_empty() {
                    continue;
                }
                if is_an_expression(entry) || feeds_it(&owners.variables) {
                    let words = format!(
                        "the excluded owner {} is no other task's ActorId, and is not kept from it",
                        quoted(name)
                    );
                    remarks.assume(task, BearsOn::Sat, words);
                } else {
                    self.rights.tasks[step].excluded_users.push(entry.into());
                }
            }
        }
    }
}
