//! From BPMN's elements to the few kinds of node that a flow has.

mod events;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::is_a_step;
use super::models::{Models, called_name};
use super::remarks::Remarks;
use super::xml::{Element, attribute, children, content, id, kind, label, referred};
use crate::error::Result;
use crate::model::{Action, BearsOn, Edge, Flow, MOST_NESTED, MOST_NODES, Node, quoted};

const SUB_PROCESSES: [&str; 3] = ["subProcess", "transaction", "adHocSubProcess"];

pub(super) fn is_a_flow_node(element: Element<'_>) -> bool {
    let kind = kind(element);
    ["Task", "Event", "Gateway", "Choreography"].iter().any(|end| kind.ends_with(end))
        || matches!(kind, "task" | "callActivity")
        || SUB_PROCESSES.contains(&kind)
}

fn is_set(element: Element<'_>, name: &str) -> Option<bool> {
    attribute(element, name).map(|value| matches!(value, "true" | "1"))
}

fn is_triggered(element: Element<'_>) -> bool {
    is_set(element, "triggeredByEvent") == Some(true)
}

/// Whether an activity may run no time at all.
fn can_be_skipped(activity: Element<'_>) -> bool {
    let may_have_no_round = |loops: Element<'_>| match kind(loops) {
        "standardLoopCharacteristics" => is_set(loops, "testBefore") == Some(true),
        "multiInstanceLoopCharacteristics" => !children(loops, "loopCardinality")
            .any(|count| content(count).parse().is_ok_and(|count: u64| count > 0)),
        _ => false,
    };
    let is_a_skip = |attribute: roxmltree::Attribute<'_, '_>| {
        attribute.name() == "skipExpression" && !attribute.value().trim().is_empty()
    };
    activity.attributes().any(is_a_skip) || activity.children().any(may_have_no_round)
}

/// The first node of an element, and the last.
type Ports = [usize; 2];

/// Where some elements go.
#[derive(Clone, Default)]
struct Site<'a> {
    body: Option<usize>,
    /// That of the whole process.
    outermost: Option<usize>,
    /// The boundary events around, the innermost last: each with its node and the frame that it ends.
    catchers: Vec<(Element<'a>, usize, usize)>,
    /// The processes that are being called, and what that puts before the ids.
    calls: Vec<Element<'a>>,
    prefix: String,
}

struct Lowering<'a, 'b> {
    models: &'b Models<'a>,
    remarks: &'b mut Remarks<'a>,
    flow: Flow,
    /// By node.
    origins: Vec<Element<'a>>,
    /// The node that has last been made to set off a process or a sub-process.
    entries: FxHashMap<Element<'a>, usize>,
    /// The ids of nodes and the names of scopes.
    taken_names: FxHashSet<String>,
}

pub(super) struct Lowered<'a> {
    pub(super) flow: Flow,
    /// By node: the element that it was made for.
    pub(super) origins: Vec<Element<'a>>,
}

pub(super) fn lower<'a>(models: &Models<'a>, remarks: &mut Remarks<'a>) -> Result<Lowered<'a>> {
    let (flow, origins, entries, taken_names) = Default::default();
    let mut lowering = Lowering { models, remarks, flow, origins, entries, taken_names };
    let calls = models.descendants().filter(|&element| kind(element) == "callActivity");
    let called: FxHashSet<_> = calls.filter_map(|call| models.called(call)).collect();
    let pools: FxHashSet<_> =
        models.pools().filter_map(|pool| models.process_of_pool(pool)).collect();
    let ends_early = ["terminateEventDefinition", "errorEventDefinition", "cancelEventDefinition"];
    let mut elements = models.roots().flat_map(|root| root.descendants());
    let needs_frames =
        elements.any(|element| ends_early.contains(&kind(element)) || is_triggered(element));
    let runs_alone = |process: &Element<'a>| pools.contains(process) || !called.contains(process);
    let processes = children(models.workflow(), "process");
    for process in processes.sorted_by_key(|process| !runs_alone(process)) {
        if runs_alone(&process) || !lowering.entries.contains_key(&process) {
            let site = &Site {
                calls: vec![process],
                prefix: if id(process).is_empty() {
                    format!("{}/", models.line(process))
                } else {
                    String::new()
                },
                ..Site::default()
            };
            let start = lowering.node(process, site, "start", Action::Start)?;
            let entry = match needs_frames {
                true => lowering.framed(process, process, site, &[])?[0],
                false => lowering.contents(process, site)?,
            };
            lowering.edge(start, entry, "");
        }
    }
    match lowering.flow.excess() {
        Some((node, cause)) => Err(models.error(lowering.origins[node], cause)),
        None => Ok(Lowered { flow: lowering.flow, origins: lowering.origins }),
    }
}

impl<'a> Lowering<'a, '_> {
    /// A call and an element of the process that it calls may have one id, if they are in two files.
    fn unique(&mut self, name: &str) -> String {
        let mut unique = name.to_owned();
        while !self.taken_names.insert(unique.clone()) {
            unique += "'";
        }
        unique
    }

    /// With a `role`, it is a further node for the element.
    fn node(
        &mut self,
        element: Element<'a>,
        site: &Site<'a>,
        role: &str,
        action: Action,
    ) -> Result<usize> {
        let index = self.flow.nodes.len();
        let id = self.unique(format!("{}{} {role}", site.prefix, id(element)).trim_end());
        let label = label(element);
        let is_a_choice = matches!(action, Action::Exclusive | Action::Inclusive);
        let label = if role.is_empty() || is_a_choice { label } else { String::new() };
        self.flow.nodes.push(Node { id, action, label, scope: site.body });
        self.origins.push(element);
        match (index == MOST_NODES).then(|| self.flow.excess()).flatten() {
            Some((node, cause)) => Err(self.models.error(self.origins[node], cause)),
            None => Ok(index),
        }
    }

    fn edge(&mut self, from: usize, to: usize, label: &str) {
        self.flow.edges.push(Edge { from, to, label: label.into() });
    }

    /// A choice between going on to a node and ending there.
    fn optional(
        &mut self,
        element: Element<'a>,
        site: &Site<'a>,
        role: &str,
        node: usize,
    ) -> Result<usize> {
        let choice = self.node(element, site, role, Action::Exclusive)?;
        let end = self.node(element, site, &format!("{role} left out"), Action::Pass)?;
        self.edge(choice, node, "it happens");
        self.edge(choice, end, "");
        Ok(choice)
    }

    /// An event's definition of some kind, which may stand elsewhere.
    fn definition(&self, event: Element<'a>, of_kind: &str) -> Option<Element<'a>> {
        let elsewhere = children(event, "eventDefinitionRef")
            .filter_map(|reference| self.models.get(event, referred(reference.text()?)));
        event
            .children()
            .chain(elsewhere)
            .find(|&definition| kind(definition).strip_suffix("EventDefinition") == Some(of_kind))
    }

    /// The elements of a process or a sub-process. Returns the node that sets them off.
    fn contents(&mut self, container: Element<'a>, site: &Site<'a>) -> Result<usize> {
        let entry = self.node(container, site, "entry", Action::Pass)?;
        self.entries.insert(container, entry);
        let elements = container
            .children()
            .filter(|&child| is_a_flow_node(child) && !is_triggered(child))
            .collect_vec();
        let (boundaries, others): (Vec<_>, Vec<_>) =
            elements.iter().partition(|&&element| kind(element) == "boundaryEvent");
        let mut ports = FxHashMap::<&str, Ports>::default();
        let mut attached = FxHashMap::<_, Vec<_>>::default();
        for &event in boundaries {
            let node = self.node(event, site, "", Action::Pass)?;
            let host = attribute(event, "attachedToRef")
                .map(referred)
                .filter(|&host| others.iter().any(|&&activity| id(activity) == host));
            if let Some(host) = host {
                attached.entry(host).or_default().push((event, node));
            }
            ports.insert(id(event), [node; 2]);
        }
        for &element in others {
            let events = attached.get(id(element)).map_or(&[][..], Vec::as_slice);
            let of_element = self.element(element, site, events)?;
            ports.insert(id(element), of_element);
        }
        let mut is_reached: FxHashSet<&str> =
            attached.values().flatten().map(|&(event, _)| id(event)).collect();
        let mut flows = FxHashMap::<&str, Vec<_>>::default();
        for flow in children(container, "sequenceFlow") {
            let ends = ["sourceRef", "targetRef"]
                .map(|end| attribute(flow, end).filter(|name| ports.contains_key(name)));
            let [Some(from), Some(to)] = ends else {
                self.remarks.assume(flow, BearsOn::Both, "it does not join two elements of its own process or sub-process, and is left out");
                continue;
            };
            flows.entry(from).or_default().push((flow, ports[to][0]));
            is_reached.insert(to);
        }
        for &element in &elements {
            self.onwards(
                element,
                site,
                ports[id(element)][1],
                flows.get(id(element)).map_or(&[], Vec::as_slice),
            )?;
            let name = |event| {
                self.definition(event, "link")
                    .map(|link| attribute(link, "name").map_or_else(|| label(event), Into::into))
            };
            if kind(element) == "intermediateThrowEvent"
                && let Some(link) = name(element)
            {
                let catches = elements.iter().filter(|&&other| {
                    kind(other) == "intermediateCatchEvent" && name(other).as_ref() == Some(&link)
                });
                for &catch in catches.collect_vec() {
                    self.edge(ports[id(element)][1], ports[id(catch)][0], "");
                    is_reached.insert(id(catch));
                }
            }
        }
        let (starts, strays): (Vec<Element<'a>>, Vec<_>) = elements
            .iter()
            .filter(|&&element| !is_reached.contains(id(element)) || kind(element) == "startEvent")
            .partition(|&&element| kind(element) == "startEvent");
        if starts.len() > 1
            && kind(container) == "process"
            && children(container.document().root_element(), "process").nth(1).is_some()
        {
            self.remarks.assume(container, BearsOn::Sat, "it runs once and from one of its start events, although another process might set off several");
        }
        let first = if starts.len() > 1 {
            self.node(container, site, "starts", Action::Exclusive)?
        } else {
            entry
        };
        (first != entry).then(|| self.edge(entry, first, ""));
        for &start in &starts {
            self.edge(
                first,
                ports[id(start)][0],
                &if first == entry { String::new() } else { label(start) },
            )
        }
        let is_ad_hoc = kind(container) == "adHocSubProcess";
        for stray in strays {
            let is_an_exception =
                is_set(stray, "isForCompensation") == Some(true) || kind(stray) == "boundaryEvent";
            let mut first = ports[id(stray)][0];
            if !starts.is_empty() || is_ad_hoc || is_an_exception {
                self.remarks.assume(
                    stray,
                    BearsOn::Both,
                    "no flow leads to it, so it may happen at any time, or never",
                );
                let again = self.node(stray, site, "again", Action::Pass)?;
                self.edge(again, first, "");
                first = self.optional(stray, site, "if", again)?;
                is_ad_hoc.then(|| self.edge(again, first, ""));
            }
            self.edge(entry, first, "");
        }
        Ok(entry)
    }

    /// An element's outgoing flows, each with the node that it leads to.
    fn onwards(
        &mut self,
        element: Element<'a>,
        site: &Site<'a>,
        exit: usize,
        flows: &[(Element<'a>, usize)],
    ) -> Result<()> {
        let is_default = |flow: Element<'_>| attribute(element, "default") == Some(id(flow));
        // A default flow is taken only alone, also out of a gateway that may take several.
        let is_inclusive = self.flow.nodes[exit].action == Action::Inclusive
            && flows.iter().any(|&(flow, _)| is_default(flow));
        let is_conditional = |flow| {
            (is_inclusive || children(flow, "conditionExpression").next().is_some())
                && !is_default(flow)
        };
        let has_conditions = (is_inclusive || !kind(element).ends_with("Gateway"))
            && flows.len() > 1
            && flows.iter().any(|&(flow, _)| is_conditional(flow));
        let [mut choice, mut some] = [exit; 2];
        if has_conditions {
            choice = self.node(element, site, "conditions", Action::Exclusive)?;
            some = self.node(element, site, "conditions that hold", Action::Inclusive)?;
            self.edge(exit, choice, "");
            self.edge(choice, some, "");
            if !flows.iter().any(|&(flow, _)| is_default(flow))
                && !flows.iter().all(|&(flow, _)| is_conditional(flow))
            {
                let end = self.node(element, site, "no condition holds", Action::Pass)?;
                self.edge(choice, end, "");
            }
        }
        for &(flow, to) in flows {
            let from = if is_conditional(flow) {
                some
            } else if is_default(flow) {
                choice
            } else {
                exit
            };
            self.edge(from, to, &label(flow));
        }
        Ok(())
    }

    /// `events` are those on its boundary, each with its node.
    fn element(
        &mut self,
        element: Element<'a>,
        site: &Site<'a>,
        events: &[(Element<'a>, usize)],
    ) -> Result<Ports> {
        let called =
            (kind(element) == "callActivity").then(|| self.models.called(element)).flatten();
        let is_recursive = called.is_some_and(|process| site.calls.contains(&process));
        if site.calls.len() > MOST_NESTED || self.flow.outwards(site.body).count() > MOST_NESTED {
            return Err(self.models.error(
                element,
                format!(
                    "at most {} sub-processes and calls may lie within each other",
                    MOST_NESTED / 2
                ),
            ));
        } else if kind(element) == "callActivity" && called.is_none() {
            let words = match called_name(element) {
                Some(name) => format!(
                    "no file has the process {}, so any steps there are left out. Add its model with --process",
                    quoted(name)
                ),
                None => "it names no process, so any steps there are left out".into(),
            };
            self.remarks.assume(element, BearsOn::Sat, words);
        }
        let [entry, exit] = match called {
            Some(process) if !is_recursive => {
                let calls = [&site.calls[..], &[process]].concat();
                let prefix = format!("{}{}/", site.prefix, id(element));
                self.framed(element, process, &Site { calls, prefix, ..site.clone() }, events)?
            }
            _ if !events.is_empty() || SUB_PROCESSES.contains(&kind(element)) => {
                self.framed(element, element, site, events)?
            }
            _ => [self.single(element, site)?; 2],
        };
        if let Some(process) = called.filter(|_| is_recursive) {
            self.remarks.assume(
                element,
                BearsOn::Both,
                "its process calls itself, which is taken as one more run of it alongside",
            );
            let first = self.entries[&process];
            self.edge(entry, first, "");
        }
        let loops = element.children().find(|&child| kind(child).ends_with("LoopCharacteristics"));
        if loops.is_some_and(|characteristics| kind(characteristics).starts_with("multi"))
            && is_a_step(element)
        {
            self.remarks.assume(
                element,
                BearsOn::Sat,
                "it has several instances, which one user may take: wsp:performers asks for more",
            );
        }
        let mut ports = [entry, exit];
        if loops.is_some() {
            ports = self.repeated(element, site, ports)?;
        }
        if can_be_skipped(element) {
            ports = self.skippable(element, site, ports)?;
        }
        Ok(ports)
    }

    fn skippable(
        &mut self,
        element: Element<'a>,
        site: &Site<'a>,
        [entry, exit]: Ports,
    ) -> Result<Ports> {
        let choice = self.node(element, site, "may be skipped", Action::Exclusive)?;
        let last = self.node(element, site, "is past", Action::Pass)?;
        for (from, to, label) in
            [(choice, entry, ""), (choice, last, "it is skipped"), (exit, last, "")]
        {
            self.edge(from, to, label);
        }
        Ok([choice, last])
    }

    fn repeated(
        &mut self,
        element: Element<'a>,
        site: &Site<'a>,
        [entry, exit]: Ports,
    ) -> Result<Ports> {
        let [first, choice, last] =
            [("rounds", Action::Pass), ("loop", Action::Exclusive), ("loop ends", Action::Pass)]
                .map(|(role, action)| self.node(element, site, role, action));
        let [first, choice, last] = [first?, choice?, last?];
        for (from, to, label) in [
            (first, entry, ""),
            (exit, choice, ""),
            (choice, last, ""),
            (choice, first, "once more"),
        ] {
            self.edge(from, to, label);
        }
        Ok([first, last])
    }
}
