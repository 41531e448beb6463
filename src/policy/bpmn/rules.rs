//! The rules that a model states: `wsp:` properties, and jBPM's excluded owners.

use itertools::Itertools;

use super::Process;
use super::data::{input, output};
use super::expressions::{is_an_expression, items, variable};
use super::models::Models;
use super::remarks::Remarks;
use super::xml::{Element, attribute, kind};
use crate::error::{Error, Result};
use crate::format::draft::Draft;
use crate::io::Source;
use crate::model::{
    BearsOn, Constraint, Kind, MANAGER_OF, MOST_PERFORMERS, SENIOR_TO, Step, quoted,
    unknown_keyword,
};

/// What a `wsp:` property of a task asks for.
#[derive(Clone, Copy)]
enum Property {
    SeparateFrom,
    BindTo,
    Performers,
    Requester,
    /// The name of a relation that the task's user has to that of the other.
    Related(&'static str),
    SameUnitAs,
    OtherUnitThan,
}

const PROPERTIES: [(&str, Property); 8] = [
    ("wsp:separate-from", Property::SeparateFrom),
    ("wsp:bind-to", Property::BindTo),
    ("wsp:performers", Property::Performers),
    ("wsp:requester", Property::Requester),
    ("wsp:manager-of", Property::Related(MANAGER_OF)),
    ("wsp:senior-to", Property::Related(SENIOR_TO)),
    ("wsp:same-unit-as", Property::SameUnitAs),
    ("wsp:other-unit-than", Property::OtherUnitThan),
];

/// A constraint, and where a model states it.
pub(super) struct Rule {
    constraint: Constraint,
    /// The level or the relation that it is about, whose number only a draft can give.
    about: Option<String>,
    file: String,
    line: usize,
}

impl Rule {
    pub(super) fn new(
        constraint: Constraint,
        name: &str,
        models: &Models<'_>,
        element: Element<'_>,
    ) -> Self {
        let (file, line) = (models.source_of(element).name.clone(), models.line(element));
        let mut rule = Self { constraint, about: None, file, line };
        rule.constraint.label.name = Some(name.into());
        rule
    }

    /// Tells a draft which level or relation it needs, so that a staff file is read for it.
    pub(super) fn announce(&mut self, draft: &mut Draft) {
        let Some(name) = &self.about else { return };
        match &mut self.constraint.kind {
            Kind::Related(number) => *number = draft.relation_names.number(name),
            _ => self.constraint.level = Some(draft.level_names.number(name)),
        }
    }

    /// `source` is the instance's own file.
    pub(super) fn add_to(self, draft: &mut Draft, source: &Source) -> Result<()> {
        let Self { mut constraint, about, file, line } = self;
        let lacking = about.and_then(|name| match constraint.kind {
            Kind::Related(_) => draft.lacks_the_relation(&name),
            _ => draft.lacks_the_level(&name),
        });
        if let Some(cause) = lacking {
            return Err(Error::input(&file, line, cause));
        }
        let is_in_the_file = file == source.name;
        if let Some(name) = constraint.label.name.as_mut().filter(|_| !is_in_the_file) {
            *name = format!("{name}, line {line} of {file}").into();
        }
        draft
            .add(is_in_the_file.then_some(line), constraint)
            .map_err(|cause| source.error(1, cause))
    }
}

impl Process {
    pub(super) fn add_rule(&mut self, rule: Rule) {
        let demand = |Rule { constraint, about, .. }: &Rule| {
            (
                constraint.kind.clone(),
                constraint.steps.clone(),
                constraint.right.clone(),
                about.clone(),
            )
        };
        let new = demand(&rule);
        if self.rules.iter().all(|old| demand(old) != new) {
            self.rules.push(rule);
        }
    }

    pub(super) fn read_rules<'a>(
        &mut self,
        models: &Models<'a>,
        remarks: &mut Remarks<'a>,
    ) -> Result<()> {
        for property in
            models.descendants().filter(|element| element.tag_name().name() == "property")
        {
            let name = attribute(property, "name").unwrap_or_default().to_lowercase();
            if !name.starts_with("wsp:") {
                continue;
            }
            let owner = property
                .ancestors()
                .find(|&ancestor| !matches!(kind(ancestor), "" | "extensionElements" | "property"))
                .unwrap_or(property);
            self.read_property(models, owner, property, &name).map_err(|cause| {
                let cause = format!("{}: {cause}", super::xml::named(owner));
                models.source_of(property).error(models.line(property), cause)
            })?;
        }
        self.read_excluded_owners(models, remarks);
        Ok(())
    }

    fn read_property<'a>(
        &mut self,
        models: &Models<'a>,
        owner: Element<'a>,
        element: Element<'a>,
        name: &str,
    ) -> Result<(), String> {
        let step =
            models.step_of(owner).ok_or_else(|| format!("only a human task can have {name}"))?;
        let Some(&(_, property)) = PROPERTIES.iter().find(|(known, _)| *known == name) else {
            return Err(unknown_keyword("rule", name, &PROPERTIES.map(|(known, _)| known)));
        };
        let value = attribute(element, "value").unwrap_or_default();
        let with_a_level = |kind| match value.rsplit_once(':') {
            Some((tasks, level)) if !level.trim().is_empty() => {
                Ok((kind, tasks.trim(), Some(level.trim())))
            }
            _ => Err(format!(
                "{name} takes a task and a level, as in \"order: department\", not {}",
                quoted(value)
            )),
        };
        let (kind, tasks, about) = match property {
            Property::Performers => {
                let count =
                    value.parse().ok().filter(|count| (1..=MOST_PERFORMERS).contains(count));
                let count = count.ok_or_else(|| {
                    format!(
                        "{name} takes a number from 1 to {MOST_PERFORMERS}, not {}",
                        quoted(value)
                    )
                })?;
                self.performers.extend((count > 1).then_some((step, count)));
                return Ok(());
            }
            Property::Requester => return self.mark_as_the_requesters(step, value),
            Property::SeparateFrom => (Kind::Separation, value, None),
            Property::BindTo => (Kind::Binding, value, None),
            Property::Related(relation) => (Kind::Related(0), value, Some(relation)),
            Property::SameUnitAs => with_a_level(Kind::Same)?,
            Property::OtherUnitThan => with_a_level(Kind::Different)?,
        };
        for other in self.tasks_in(tasks) {
            // An id is first of all that of a task in the same file.
            let beside_it = models.get(owner, other).and_then(|task| models.step_of(task));
            let other = beside_it.map_or_else(|| self.steps.find(other), Ok);
            let other = other.map_err(|cause| format!("{name}: {cause}"))?;
            let constraint = match about {
                None => Constraint::new(kind.clone(), [step, other]),
                Some(_) if other == step => return Err(format!("{name} must name another task")),
                Some(_) => Constraint::between(kind.clone(), vec![step], vec![other]),
            };
            self.add_rule(Rule {
                about: about.map(Into::into),
                ..Rule::new(constraint, name, models, element)
            });
        }
        Ok(())
    }

    fn mark_as_the_requesters(&mut self, step: Step, value: &str) -> Result<(), String> {
        match &*value.to_lowercase() {
            "false" | "no" | "0" => Ok(()),
            "" | "true" | "yes" | "1" => match self.requester.replace(step) {
                Some(other) if other != step => Err(format!(
                    "{} has wsp:requester too, and only one task can",
                    self.steps.phrase(&[other])
                )),
                _ => Ok(()),
            },
            _ => Err(format!("wsp:requester takes true or false, not {}", quoted(value))),
        }
    }

    /// The names in a list of tasks. A label may hold a comma or a space itself.
    fn tasks_in<'t>(&self, list: &'t str) -> Vec<&'t str> {
        if self.steps.is_known(list) {
            vec![list]
        } else if list.contains([',', ';']) {
            list.split([',', ';']).map(str::trim).filter(|part| !part.is_empty()).collect()
        } else if list.contains(' ')
            && list.split_whitespace().all(|part| self.steps.is_known(part))
        {
            list.split_whitespace().collect()
        } else {
            vec![list]
        }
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
                    let separation = Constraint::new(Kind::Separation, [step, other]);
                    self.add_rule(Rule::new(separation, "ExcludedOwnerId", models, task));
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
