//! Elements that throw events, and the activities that catch them.
//!
//! An activity that can be interrupted gets two scopes. Its *body* holds its own tokens. Its *frame* holds
//! the body and one more token, which either waits for the body to be empty or sets off an event.

use itertools::Itertools;

use super::{Lowering, Ports, SUB_PROCESSES, Site, is_set, is_triggered};
use crate::error::Result;
use crate::model::{Action, BearsOn, Scope};
use crate::policy::bpmn::expressions::is_an_expression;
use crate::policy::bpmn::is_a_step;
use crate::policy::bpmn::xml::{Element, attribute, children, id, kind, label, referred};

/// Codes may be expressions, so it is not always known whether an event catches an error.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    Never,
    Maybe,
    Surely,
}

impl<'a> Lowering<'a, '_> {
    /// Whether one definition of an event catches what another throws.
    fn fit(&self, catching: Element<'a>, throwing: Element<'a>) -> Fit {
        let [caught, thrown] =
            [catching, throwing].map(|definition| attribute(definition, "errorRef").map(referred));
        let code = |definition: Element<'a>, error: Option<&str>| {
            attribute(self.models.get(definition, error?)?, "errorCode")
                .filter(|code| !is_an_expression(code))
        };
        // Across files, an error is known only by its code.
        let is_one_file = self.models.file_number(catching) == self.models.file_number(throwing);
        match code(catching, caught).zip(code(throwing, thrown)) {
            _ if caught.is_none() || caught == thrown && is_one_file => Fit::Surely,
            Some((caught, thrown)) if caught != thrown => Fit::Never,
            Some(_) if !is_one_file => Fit::Surely,
            _ => Fit::Maybe,
        }
    }

    /// Whether a boundary event of a sub-process or a call is set off only by the end events within that.
    fn comes_only_from_ends(&mut self, event: Element<'a>, inner: Element<'a>) -> bool {
        let is_thrown = |of_kind: &str| {
            let ends = inner.descendants().filter(|&inside| kind(inside) == "endEvent");
            let mut thrown = ends.filter_map(|end| self.definition(end, of_kind));
            self.definition(event, of_kind).is_some_and(|catching| {
                thrown.any(|throwing| self.fit(catching, throwing) != Fit::Never)
            })
        };
        if is_thrown("cancel") {
            return true;
        }
        let is_a_program = |inside: Element<'_>| {
            kind(inside) == "callActivity" || kind(inside).ends_with("Task") && !is_a_step(inside)
        };
        if !is_thrown("error") || inner.descendants().any(is_a_program) {
            return false;
        }
        if inner.descendants().any(|inside| kind(inside) == "userTask") {
            self.remarks.assume(
                event,
                BearsOn::Sat,
                "only an end event sets it off, although a user task could throw its error too",
            );
        }
        true
    }

    /// A task, a gateway or an event, with nothing inside it.
    pub(super) fn single(&mut self, element: Element<'a>, site: &Site<'a>) -> Result<usize> {
        let thrown = ["error", "cancel"]
            .into_iter()
            .find_map(|kind| Some((kind, self.definition(element, kind)?)));
        let action = match kind(element) {
            _ if is_a_step(element) => {
                self.models.step_of(element).map_or(Action::Pass, Action::Step)
            }
            "eventBasedGateway" if attribute(element, "eventGatewayType") == Some("Parallel") => {
                Action::Inclusive
            }
            "exclusiveGateway" | "eventBasedGateway" => Action::Exclusive,
            "parallelGateway" => Action::Parallel,
            "inclusiveGateway" => Action::Inclusive,
            "complexGateway" => {
                self.remarks.assume(
                    element,
                    BearsOn::Both,
                    "its rule is not read, so it is taken as an inclusive gateway",
                );
                Action::Inclusive
            }
            "endEvent" if self.definition(element, "terminate").is_some() => {
                site.body.map_or(Action::Pass, Action::Cancel)
            }
            "endEvent" if thrown.is_some() => Action::Exclusive,
            _ => Action::Pass,
        };
        let node = self.node(
            element,
            site,
            if action == Action::Exclusive && thrown.is_some() { "throws" } else { "" },
            action,
        )?;
        let Some((of_kind, definition)) =
            thrown.filter(|_| kind(element) == "endEvent" && action == Action::Exclusive)
        else {
            return Ok(node);
        };
        // Any event around may catch it, up to one that is sure to.
        let (mut ends, mut sure) = (Vec::new(), None);
        for &(event, port, frame) in site.catchers.iter().rev() {
            if let Some(catching) =
                self.definition(event, of_kind).filter(|_| sure.is_none_or(|sure| sure == frame))
            {
                let fit = self.fit(catching, definition);
                if fit != Fit::Never {
                    sure = sure.or((fit == Fit::Surely).then_some(frame));
                    ends.push((frame, Some(port)));
                }
            }
        }
        ends.extend(
            [site.body, site.outermost]
                .into_iter()
                .flatten()
                .dedup()
                .filter(|_| sure.is_none())
                .map(|scope| (scope, None)),
        );
        for (index, (scope, port)) in ends.into_iter().enumerate() {
            let end =
                self.node(element, site, &format!("ends {}", index + 1), Action::Cancel(scope))?;
            self.edge(node, end, "");
            if let Some(port) = port {
                self.edge(end, port, "");
            }
        }
        Ok(node)
    }

    /// An activity or a process, whose body is the contents of `inner`, or else that element itself.
    pub(super) fn framed(
        &mut self,
        element: Element<'a>,
        inner: Element<'a>,
        site: &Site<'a>,
        events: &[(Element<'a>, usize)],
    ) -> Result<Ports> {
        let name = self.unique(&format!("{}{} frame", site.prefix, id(element)));
        let frame = self.flow.scopes.len();
        self.flow.scopes.extend([
            Scope { name: name.clone(), around: site.body },
            Scope { name: name.replace(" frame", ""), around: Some(frame) },
        ]);
        let around = &Site { body: Some(frame), ..site.clone() };
        let mut within = Site {
            body: Some(frame + 1),
            outermost: site.outermost.or(Some(frame + 1)),
            ..site.clone()
        };
        within.catchers.extend(events.iter().map(|&(event, port)| (event, port, frame)));
        let entry = self.node(element, site, "begins", Action::Pass)?;
        let guard = self.node(element, around, "events", Action::Exclusive)?;
        let exit = self.node(element, around, "is done", Action::Wait(frame + 1))?;
        let has_contents = kind(inner) == "process" || SUB_PROCESSES.contains(&kind(inner));
        let first = if has_contents {
            self.contents(inner, &within)?
        } else {
            self.single(inner, &within)?
        };
        for (from, to) in [(entry, guard), (entry, first), (guard, exit)] {
            self.edge(from, to, "");
        }
        let handlers = inner.children().filter(|&child| has_contents && is_triggered(child));
        let handlers: Vec<_> = handlers
            .map(|handler| {
                self.framed(handler, handler, &within, &[]).map(|ports| (handler, ports[0]))
            })
            .try_collect()?;
        for &(event, port) in events.iter().chain(&handlers) {
            let is_a_handler = is_triggered(event);
            let start = children(event, "startEvent").next().unwrap_or(event);
            let is_thrown = ["error", "escalation"]
                .iter()
                .any(|of_kind| self.definition(start, of_kind).is_some());
            if !is_a_handler && has_contents && self.comes_only_from_ends(event, inner) {
                continue;
            } else if is_a_step(element) {
                self.remarks.assume(
                    event,
                    BearsOn::Unsat,
                    "it may come before its task is performed, or after",
                );
            } else if is_thrown && has_contents {
                self.remarks.assume(
                    event,
                    BearsOn::Unsat,
                    "it may be set off at any point, since tasks can throw such events too",
                );
            }
            let interrupts =
                is_set(start, if is_a_handler { "isInterrupting" } else { "cancelActivity" })
                    != Some(false)
                    && self.definition(start, "compensate").is_none();
            let action = if interrupts {
                Action::Cancel(frame + usize::from(is_a_handler))
            } else {
                Action::Pass
            };
            let trigger = self.node(event, around, "is set off", action)?;
            let words = [label(start), label(event), "an event".into()]
                .into_iter()
                .find(|words| !words.is_empty());
            self.edge(guard, trigger, &words.unwrap_or_default());
            (is_a_handler || !interrupts).then(|| self.edge(trigger, guard, ""));
            self.edge(trigger, port, "");
        }
        Ok([entry, exit])
    }
}
