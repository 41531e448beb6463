//! BPMN 2.0 models: their human tasks, their flow, and the rights and rules that they hold.
//!
//! Elements are known by their namespace, and edges come from `sequenceFlow` alone. Where a meaning is
//! unclear, more runs are allowed and an assumption says so.
//!
//! | file | job |
//! | --- | --- |
//! | `xml.rs`, `data.rs`, `expressions.rs` | The file, a task's inputs and outputs, and constants in expressions. |
//! | `models.rs` | The workflow's file together with those whose processes it calls. |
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
mod models;
mod remarks;
mod rights;
mod rules;
mod variables;
mod xml;

use std::borrow::Cow;
use std::collections::BTreeMap;

use itertools::Itertools;
pub(crate) use xml::looks_like_xml;

use self::lowering::Lowered;
use self::models::Models;
use self::remarks::Remarks;
use self::rights::ModelRights;
use self::rules::Rule;
use self::xml::{Element, Xml, id, kind};
use super::sheet::reading::TaskReading;
use crate::error::Result;
use crate::format::draft::Draft;
use crate::io::Source;
use crate::model::{Assumed, BearsOn, Flow, Names, Step};

pub(crate) struct Process {
    name: String,
    pub(crate) steps: Names,
    flow: Flow,
    rights: ModelRights,
    rules: Vec<Rule>,
    performers: BTreeMap<Step, usize>,
    requester: Option<Step>,
    assumed: Vec<Assumed>,
    warnings: Vec<String>,
}

fn is_a_step(element: Element<'_>) -> bool {
    matches!(kind(element), "userTask" | "manualTask" | "task")
}

/// A model's text, in which each element of a flow has an id.
fn text_with_ids<'a>(source: &'a Source, warnings: &mut Vec<String>) -> Result<Cow<'a, str>> {
    let text = xml::text(source);
    let xml = Xml::parse(source, &text)?;
    let lacks_an_id =
        |&element: &Element<'_>| lowering::is_a_flow_node(element) && id(element).is_empty();
    let unnamed = xml.root().descendants().filter(lacks_an_id).collect_vec();
    let Some(&first) = unnamed.first() else { return Ok(text.clone()) };
    let cause = format!(
        "{} element(s) have no id, and are called unnamed-1 and so on. The first is this {}",
        unnamed.len(),
        kind(first)
    );
    warnings.push(source.warning(xml.line(first), cause));
    Ok(xml.with_ids(&unnamed).into())
}

impl Process {
    /// The first of the `sources` is the workflow, and the others have processes that it may call.
    pub(crate) fn read(sources: &[&Source]) -> Result<Self> {
        let mut warnings = Vec::new();
        let texts: Vec<_> =
            sources.iter().map(|source| text_with_ids(source, &mut warnings)).try_collect()?;
        let files: Vec<_> = sources
            .iter()
            .zip(&texts)
            .map(|(source, text)| Xml::parse(source, text))
            .try_collect()?;
        let models = &Models::new(&files)?;
        if models.tasks.is_empty() {
            let cause = "this model has no human task: no userTask, manualTask or task";
            return Err(sources[0].error(models.line(models.workflow()), cause));
        }
        for source in models.unused_sources() {
            warnings.push(format!(
                "{}: {} calls no process of this file",
                source.name, sources[0].name
            ));
        }
        let mut remarks = Remarks::default();
        for message in models.descendants().filter(|&element| kind(element) == "messageFlow") {
            let words = "messages are not followed, so pools run side by side";
            remarks.assume(message, BearsOn::Both, words);
        }
        let steps = models.step_names(&mut warnings)?;
        let Lowered { flow, origins } = lowering::lower(models, &mut remarks)?;
        let of_the_initiator = variables::tasks_of_the_initiator(models, &flow, &origins);
        let mut process = Self {
            name: sources[0].name.clone(),
            steps,
            flow: Flow { drawings: diagram::drawings(models), ..flow },
            rights: ModelRights::read(models, &of_the_initiator, &mut remarks),
            rules: Vec::new(),
            performers: BTreeMap::new(),
            requester: None,
            assumed: Vec::new(),
            warnings,
        };
        process.read_rules(models, &mut remarks)?;
        process.requester = process.requester.or(of_the_initiator.first().copied());
        process.bind_by_variables(models, &origins, &mut remarks);
        extensions::note_unread(models, &mut remarks);
        Ok(Self { assumed: remarks.into_assumptions(models), ..process })
    }

    /// All that the other files may name as roles.
    pub(crate) fn role_names(&self) -> impl Iterator<Item = &String> {
        self.rights.role_names()
    }

    pub(crate) fn user_names(&self) -> impl Iterator<Item = &String> {
        self.rights.user_names()
    }

    /// Adds its roles and rights to those that the draft has, whose users must include its own. The draft
    /// also learns which levels and relations the rules need.
    pub(crate) fn grant(&mut self, draft: &mut Draft) {
        self.rules.iter_mut().for_each(|rule| rule.announce(draft));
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
        draft.requester = draft.requester.or(self.requester);
        draft.warnings.extend(warnings);
        draft.assumed.extend(assumed);
        let tasks = rights.settle(draft, policy_roles, &name);
        for rule in rules {
            rule.add_to(draft, source)?;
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
