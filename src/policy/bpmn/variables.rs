//! Tasks that go to one user because their assignee is one variable, which nothing changes between them.
//! If that is the engine's variable for whoever started the case, they are the requester's.

use std::cell::LazyCell;

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Process;
use super::assignments::{Assignments, Engine, INITIATOR};
use super::expressions::variable;
use super::lanes::process_of;
use super::lowering::is_a_flow_node;
use super::models::Models;
use super::remarks::Remarks;
use super::rules::Rule;
use super::xml::{Element, attribute, content, kind, referred};
use crate::flow::tokens::Net;
use crate::model::{Action, BearsOn, Constraint, Flow, Kind, Lists, Step, quoted};

/// Whatever its namespace.
fn any_attribute<'a>(element: Element<'a>, name: &str) -> Option<&'a str> {
    element
        .attributes()
        .find(|attribute| attribute.name() == name)
        .map(|attribute| attribute.value().trim())
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|character: char| !character.is_alphanumeric() && character != '_').map(String::from)
}

/// The variables that one part of a model may write. Any word of a script counts.
fn written_by(part: Element<'_>, models: &Models<'_>) -> Vec<String> {
    let is_read_only = any_attribute(part, "writable") == Some("false");
    let keys: &[&str] = match part.tag_name().name() {
        "outputParameter" => &["name"],
        "output" | "out" => &["target"],
        "formField" | "formProperty" if !is_read_only => &["id", "variable"],
        _ => &["resultVariable", "resultVariableName", "taskCompleterVariableName"],
    };
    let mut names =
        keys.iter().filter_map(|key| any_attribute(part, key)).map(String::from).collect_vec();
    let text = content(part);
    if kind(part) == "targetRef"
        && part.parent().is_some_and(|link| kind(link) == "dataOutputAssociation")
    {
        let target = models.get(part, referred(&text));
        names.extend(target.and_then(|target| attribute(target, "name")).map(String::from));
        names.push(text.clone());
    }
    let attributes = part.attributes().map(|attribute| attribute.value());
    names.extend(attributes.filter(|value| value.contains("setVariable")).flat_map(words));
    if part.tag_name().name() == "script" || text.contains("setVariable") {
        names.extend(words(&text));
    }
    names
}

/// By variable: the steps, gateways and events at which it may be written.
fn writers<'a>(models: &Models<'a>) -> FxHashMap<String, Vec<Element<'a>>> {
    let mut writers = FxHashMap::<_, Vec<_>>::default();
    for part in models.descendants().filter(Element::is_element) {
        let names = written_by(part, models);
        if names.is_empty() {
            continue;
        }
        let owner = part.ancestors().find_map(|ancestor| match kind(ancestor) {
            "sequenceFlow" => models.get(ancestor, attribute(ancestor, "sourceRef")?),
            _ => is_a_flow_node(ancestor).then_some(ancestor),
        });
        for name in names {
            writers.entry(name).or_default().extend(owner);
        }
    }
    writers
}

/// Whether a task, or a sub-process around it, has a variable of its own by that name. The element of a
/// multi-instance activity is one.
fn is_local(task: Element<'_>, name: &str) -> bool {
    let activities = task.ancestors().filter(|&ancestor| is_a_flow_node(ancestor));
    let holds_settings = |&child: &Element<'_>| {
        matches!(kind(child), "extensionElements" | "multiInstanceLoopCharacteristics")
    };
    let settings = activities.flat_map(|activity| activity.children()).filter(holds_settings);
    settings.flat_map(|setting| setting.descendants()).any(|part| {
        let keys: &[&str] = match part.tag_name().name() {
            "inputParameter" | "inputDataItem" => &["name", "id"],
            "input" => &["target"],
            _ => &["elementVariable", "inputElement"],
        };
        keys.iter().any(|key| any_attribute(part, key) == Some(name))
    })
}

/// The nodes that one edge or more lead to from these.
fn beyond(nodes: &[usize], next: &Lists, count: usize) -> FixedBitSet {
    let mut reached = FixedBitSet::with_capacity(count);
    let mut pending = nodes.to_vec();
    while let Some(node) = pending.pop() {
        pending.extend(next.iter(node).filter(|&other| !reached.put(other)));
    }
    reached
}

/// The steps that can come before a variable is written at some place, and those that can come after.
struct Sides {
    before: FixedBitSet,
    after: FixedBitSet,
}

impl Sides {
    /// A task writes its variables once it has been performed.
    fn of(nodes: &[usize], flow: &Flow, steps: usize) -> Self {
        let count = flow.nodes.len();
        let forwards = Lists::grouped(count, flow.edges.iter().map(|edge| (edge.from, edge.to)));
        let backwards = Lists::grouped(count, flow.edges.iter().map(|edge| (edge.to, edge.from)));
        let mut earlier = beyond(nodes, &backwards, count);
        earlier.extend(nodes.iter().copied());
        let steps_at = |nodes: FixedBitSet| {
            let mut found = FixedBitSet::with_capacity(steps);
            for node in nodes.ones() {
                if let Action::Step(step) = flow.nodes[node].action {
                    found.insert(step);
                }
            }
            found
        };
        Self { before: steps_at(earlier), after: steps_at(beyond(nodes, &forwards, count)) }
    }

    fn lies_between(&self, first: Step, second: Step) -> bool {
        self.before[first] && self.after[second] || self.before[second] && self.after[first]
    }
}

/// Puts each step into the first group from which no write parts it.
fn unparted_groups(steps: &[Step], writes: &[Sides]) -> Vec<Vec<Step>> {
    let mut groups = Vec::<Vec<Step>>::new();
    for &step in steps {
        let is_parted = |&other: &Step| writes.iter().any(|write| write.lies_between(step, other));
        match groups.iter_mut().find(|group| !group.iter().any(is_parted)) {
            Some(group) => group.push(step),
            None => groups.push(vec![step]),
        }
    }
    groups
}

/// The variable in an assignee's expression.
fn variable_in(expression: &str) -> Option<&str> {
    if expression == INITIATOR { Some(INITIATOR) } else { variable(expression) }
}

/// Whether an engine puts the user who starts a process into this variable.
fn is_the_initiator(name: &str, process: Element<'_>) -> bool {
    name == INITIATOR
        || process.children().any(|event| any_attribute(event, "initiator") == Some(name))
}

/// The tasks that are assigned to whoever started the case, in the order of the flow. Where several
/// processes have such tasks, they are those of the first. A called process may be given another
/// initiator, so it has none.
pub(super) fn tasks_of_the_initiator(
    models: &Models<'_>,
    flow: &Flow,
    origins: &[Element<'_>],
) -> Vec<Step> {
    let calls = models.descendants().filter(|&element| kind(element) == "callActivity");
    let called = calls.filter_map(|call| models.called(call)).collect_vec();
    let writers = LazyCell::new(|| writers(models));
    let is_assigned_so = |&step: &Step| {
        let task = models.tasks[step];
        let assignee = Assignments::of(task, Engine::of(task), models).assignee;
        let name = assignee.expressions.first().and_then(|expression| variable_in(expression));
        let Some((name, process)) = name.zip(process_of(task)) else { return false };
        let is_written_before = |place: &Element<'_>| {
            let nodes = origins.iter().positions(|origin| origin == place).collect_vec();
            process_of(*place) == Some(process)
                && Sides::of(&nodes, flow, models.tasks.len()).after[step]
        };
        is_the_initiator(name, process)
            && !called.contains(&process)
            && !is_local(task, name)
            && !writers.get(name).into_iter().flatten().any(is_written_before)
    };
    let mut steps = (0..models.tasks.len()).filter(is_assigned_so).collect_vec();
    if let Some(&first) = steps.first() {
        steps.retain(|&step| process_of(models.tasks[step]) == process_of(models.tasks[first]));
        let net = Net::new(flow.clone().into());
        let in_order = net.downstream.iter().filter_map(|&node| net.step(node)).collect_vec();
        steps.sort_by_key(|step| in_order.iter().position(|other| other == step));
    }
    steps
}

impl Process {
    /// `origins` are by node of the flow.
    pub(super) fn bind_by_variables<'a>(
        &mut self,
        models: &Models<'a>,
        origins: &[Element<'a>],
        remarks: &mut Remarks<'a>,
    ) {
        let tasks = &models.tasks;
        let mut by_variable = IndexMap::<_, Vec<Step>>::new();
        for (step, task) in self.rights.tasks.iter().enumerate() {
            let Some(expression) = task.assignee_expression.as_deref() else { continue };
            if let Some(name) = variable_in(expression).filter(|name| !is_local(tasks[step], name))
                && !self.performers.contains_key(&step)
            {
                by_variable
                    .entry((process_of(tasks[step]), name.to_owned()))
                    .or_default()
                    .push(step);
            }
        }
        by_variable.retain(|_, steps| steps.len() > 1);
        if by_variable.is_empty() {
            return;
        }
        let writers = writers(models);
        for ((process, name), steps) in by_variable {
            let places = writers.get(&name).into_iter().flatten().unique();
            let writes = places.filter(|&&place| process_of(place) == process).map(|place| {
                let nodes = origins.iter().positions(|origin| origin == place).collect_vec();
                Sides::of(&nodes, &self.flow, tasks.len())
            });
            let writes = writes.collect_vec();
            let is_the_initiator = process.is_some_and(|process| is_the_initiator(&name, process));
            for group in
                unparted_groups(&steps, &writes).into_iter().filter(|group| group.len() > 1)
            {
                let first = tasks[group[0]];
                if !is_the_initiator {
                    let words = format!(
                        "it goes to the same user as {}, since nothing in the model changes their assignee {} between them",
                        self.steps.phrase(&group[1..]),
                        quoted(&name)
                    );
                    remarks.assume(first, BearsOn::Unsat, words);
                }
                let binding = Constraint::new(Kind::Binding, group);
                self.add_rule(Rule::new(binding, &format!("the assignee {name}"), models, first));
            }
        }
    }
}
