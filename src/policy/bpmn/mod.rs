//! BPMN 2.0 models: their human tasks, their flow, and the rights and rules that they hold.
//!
//! Elements are known by their namespace, and edges come from `sequenceFlow` alone. Where a meaning is
//! unclear, more runs are allowed and an assumption says so.
//!
//! | file | job |
//! | --- | --- |
//! | `xml.rs`, `data.rs`, `expressions.rs` | The file, a task's inputs and outputs, and constants in expressions. |
//! | `lowering/`, `diagram.rs` | The flow, and its drawing. |
//! | `assignments.rs`, `lanes.rs`, `rights.rs` | Whom the model names for a task, and which of them count. |
//! | `grants.rs` | Those rights together with the other files'. |
//! | `rules.rs`, `variables.rs` | The rules that it states, and the bindings that follow from its assignees. |
//! | `remarks.rs`, `extensions.rs` | The assumptions, and the extensions that are not read. |

mod assignments;
mod data;
mod diagram;
mod expressions;
mod extensions;
mod grants;
mod lanes;
mod lowering;
mod remarks;
mod rights;
mod rules;
mod variables;
mod xml;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
pub(crate) use xml::looks_like_xml;

use self::lowering::Lowered;
use self::remarks::Remarks;
use self::rights::ModelRights;
use self::xml::{Element, Xml, id, kind, label, named};
use super::sheet::reading::TaskReading;
use crate::error::Result;
use crate::format::draft::Draft;
use crate::io::Source;
use crate::model::{Assumed, BearsOn, Constraint, Flow, MOST_FLOW_STEPS, Names, Step};

pub(crate) struct Process {
    name: String,
    pub(crate) steps: Names,
    flow: Flow,
    rights: ModelRights,
    /// Each with its line.
    rules: Vec<(usize, Constraint)>,
    performers: BTreeMap<Step, usize>,
    assumed: Vec<Assumed>,
    warnings: Vec<String>,
}

fn is_a_step(element: Element<'_>) -> bool {
    matches!(kind(element), "userTask" | "manualTask" | "task")
}

impl Process {
    pub(crate) fn read(source: &Source) -> Result<Self> {
        let text = xml::text(source);
        let xml = &Xml::parse(source, &text)?;
        let lacks_an_id =
            |&element: &Element<'_>| lowering::is_a_flow_node(element) && id(element).is_empty();
        let unnamed: Vec<_> = xml.root().descendants().filter(lacks_an_id).collect();
        let Some(&first) = unnamed.first() else { return Self::from_xml(xml) };
        let mut process = Self::from_xml(&Xml::parse(source, &xml.with_ids(&unnamed))?)?;
        let cause = format!(
            "{} element(s) have no id, and are called unnamed-1 and so on. The first is this {}",
            unnamed.len(),
            kind(first)
        );
        process.warnings.push(source.warning(xml.line(first), cause));
        Ok(process)
    }

    fn from_xml(xml: &Xml<'_>) -> Result<Self> {
        let source = xml.source;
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
        let Lowered { flow, origins } = lowering::lower(xml, &steps, &elements, &mut remarks)?;
        let mut process = Self {
            name: source.name.clone(),
            steps,
            flow: Flow { drawings, ..flow },
            rights: ModelRights::read(xml, &tasks, &elements, &mut remarks),
            rules: Vec::new(),
            performers: BTreeMap::new(),
            assumed: Vec::new(),
            warnings: Vec::new(),
        };
        process.read_rules(xml, &tasks, &mut remarks)?;
        process.bind_by_variables(xml, &tasks, &elements, &origins, &mut remarks);
        extensions::note_unread(xml, &mut remarks);
        Ok(Self { assumed: remarks.into_assumptions(xml), ..process })
    }

    /// All that the other files may name as roles.
    pub(crate) fn role_names(&self) -> impl Iterator<Item = &String> {
        self.rights.role_names()
    }

    pub(crate) fn user_names(&self) -> impl Iterator<Item = &String> {
        self.rights.user_names()
    }

    /// Adds its roles and rights to those that the draft has, whose users must include its own.
    pub(crate) fn grant(&self, draft: &mut Draft) {
        self.rights.grant(draft);
    }

    /// As [`grant`](Self::grant), once the sheets have had their say. `policy_roles` are the roles that
    /// the instance's own file defines.
    pub(crate) fn grant_again(&mut self, draft: &mut Draft, policy_roles: &[String]) {
        self.rights.take_pools_for_roles(draft, policy_roles);
        // A rights file may have replaced what was granted before.
        self.rights.grant(draft);
    }

    /// Gives a draft all that the model says, and says where each task's rights come from. `source` is the
    /// instance's own file, and `policy_roles` are the roles that it defines.
    pub(crate) fn apply(
        self,
        draft: &mut Draft,
        source: &Source,
        policy_roles: &[String],
    ) -> Result<Vec<TaskReading>> {
        let Self { name, flow, rights, rules, performers, assumed, warnings, .. } = self;
        draft.warnings.extend(warnings);
        draft.assumed.extend(assumed);
        let tasks = rights.settle(draft, policy_roles, &name);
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
        Ok(tasks)
    }
}
