//! BPMN 2.0 models: their human tasks, their flow, and the rights and rules that they hold.
//!
//! Elements are known by their namespace, and edges come from `sequenceFlow` alone. Where a meaning is
//! unclear, more runs are allowed and an assumption says so.

mod diagram;
mod extensions;
mod lowering;
mod people;
mod remarks;
mod xml;

use std::collections::BTreeMap;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;
pub(crate) use xml::looks_like_xml;

use self::remarks::Remarks;
use self::xml::{Element, Xml, id, kind, label, named};
use crate::error::Result;
use crate::format::draft::Draft;
use crate::io::Source;
use crate::model::{
    Assumed, BearsOn, Constraint, Flow, MOST_FLOW_STEPS, Names, Role, Step, as_set,
};

pub(crate) struct Process {
    name: String,
    pub(crate) steps: Names,
    flow: Flow,
    /// By name: the steps that the model gives each.
    pub(crate) roles: IndexMap<String, Vec<Step>>,
    pub(crate) users: IndexMap<String, Vec<Step>>,
    /// Each with its line.
    rules: Vec<(usize, Constraint)>,
    performers: BTreeMap<Step, usize>,
    assumed: Vec<Assumed>,
}

fn is_a_step(element: Element<'_>) -> bool {
    matches!(kind(element), "userTask" | "manualTask" | "task")
}

impl Process {
    pub(crate) fn read(source: &Source) -> Result<Self> {
        let text = xml::text(source);
        let xml = &Xml::parse(source, &text)?;
        let mut elements = FxHashMap::default();
        let mut tasks = Vec::new();
        let mut remarks = Remarks::default();
        let mut pending = vec![xml.root()];
        while let Some(element) = pending.pop() {
            // What extensions hold is no part of the process, whatever its namespace.
            pending.extend(
                element
                    .children()
                    .rev()
                    .filter(|&child| !matches!(kind(child), "" | "extensionElements")),
            );
            let is_a_node = lowering::is_a_flow_node(element);
            match elements.get(id(element)) {
                _ if id(element).is_empty() && is_a_node => {
                    return Err(xml.error(element, "it has no id"));
                }
                Some(&other)
                    if is_a_node && lowering::is_a_flow_node(other)
                        || kind(other) == "process"
                            && kind(element) == "process"
                            && !id(other).is_empty() =>
                {
                    return Err(xml.error(
                        element,
                        format!("{} on line {} has the same id", named(other), xml.line(other)),
                    ));
                }
                Some(_) if !is_a_node && kind(element) != "process" => {}
                _ => _ = elements.insert(id(element), element),
            }
            tasks.extend(Some(element).filter(|&child| is_a_step(child)));
            if kind(element) == "messageFlow" {
                remarks.assume(
                    element,
                    BearsOn::Both,
                    "messages are not followed, so pools run side by side",
                );
            } else if tasks.len() > MOST_FLOW_STEPS {
                return Err(
                    xml.error(element, format!("a flow may have at most {MOST_FLOW_STEPS} steps"))
                );
            }
        }
        if tasks.is_empty() {
            return Err(source.error(
                xml.line(xml.root()),
                "this model has no human task: no userTask, manualTask or task",
            ));
        }
        let mut steps = Names::steps(0);
        tasks.iter().for_each(|&task| _ = steps.push(id(task)));
        let steps = steps.with_labels(tasks.iter().map(|&task| label(task)).collect());
        let drawings = diagram::drawings(xml, &steps, &elements);
        let flow = Flow { drawings, ..lowering::lower(xml, &steps, &elements, &mut remarks)? };
        let (roles, users, rules, performers, assumed) = Default::default();
        let mut process = Self {
            name: source.name.clone(),
            steps,
            flow,
            roles,
            users,
            rules,
            performers,
            assumed,
        };
        process.read_rights(xml, &tasks, &elements, &mut remarks);
        process.read_rules(xml, &tasks, &mut remarks)?;
        extensions::note_unread(xml, &mut remarks);
        Ok(Self { assumed: remarks.into_assumptions(xml), ..process })
    }

    /// Adds its rights to those that the draft has, whose users must include its own.
    pub(crate) fn grant(&self, draft: &mut Draft) {
        if self.roles.is_empty() && self.users.is_empty() {
            return;
        }
        let no_rights = draft.no_rights();
        let rights = draft.organization.direct_rights.get_or_insert(no_rights);
        let offers =
            self.users.iter().filter_map(|(name, steps)| Some((draft.users.get(name)?, steps)));
        *rights = rights.widened(
            &offers
                .flat_map(|(user, steps)| steps.iter().map(move |&step| (step, vec![user])))
                .collect_vec(),
        );
        let roles = &mut draft.organization.roles;
        for (name, steps) in &self.roles {
            let index = roles.iter().position(|role| role.name == *name).unwrap_or_else(|| {
                roles.push(Role { name: name.clone(), users: Vec::new(), steps: Vec::new() });
                roles.len() - 1
            });
            roles[index].steps = as_set(roles[index].steps.iter().chain(steps).copied());
        }
    }

    /// Gives a draft all that the model says. `source` is the instance's own file.
    pub(crate) fn apply(self, draft: &mut Draft, source: &Source) -> Result<()> {
        self.grant(draft);
        let Self { name, flow, roles, rules, performers, assumed, .. } = self;
        draft.assumed.extend(assumed);
        let unheld = draft
            .organization
            .roles
            .iter()
            .filter(|role| role.users.is_empty() && roles.contains_key(&role.name));
        let unheld = unheld.map(|role| crate::model::quoted(&role.name)).join(", ");
        if !unheld.is_empty() {
            draft.warnings.push(format!("{name}: nobody has the role(s) {unheld}: give their members in the policy, or with --staff"));
        } else if draft.users.len() == 0 {
            draft.warnings.push(format!("{name}: there are no users: give them with --staff"));
        }
        for (line, mut rule) in rules {
            let is_in_the_file = name == source.name;
            rule.label.name = rule.label.name.map(|rule_name| {
                if is_in_the_file {
                    rule_name
                } else {
                    format!("{rule_name}, line {line} of {name}").into()
                }
            });
            draft
                .add(is_in_the_file.then_some(line), rule)
                .map_err(|cause| source.error(1, cause))?;
        }
        for (step, count) in performers {
            let known = draft.performers.entry(step).or_default();
            *known = count.max(*known);
        }
        if !draft.has_a_rule() {
            let text = format!(
                "{name}: no rule was found, such as a separation, so only the rights are checked"
            );
            draft.assumed.push(Assumed { text, bears_on: BearsOn::Sat });
        }
        draft.flow = Some(flow);
        Ok(())
    }
}
