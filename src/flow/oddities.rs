//! Where a flow's tokens do what its author hardly meant, and how that is taken.

use itertools::Itertools;

use super::routes::Routes;
use crate::model::{Action, Assumed, BearsOn, OnePlan, quoted};

fn names(routes: &Routes, nodes: impl Iterator<Item = usize>) -> String {
    const MOST: usize = 10;
    let name = |node: usize| {
        let node = &routes.net.flow.nodes[node];
        quoted(if node.label.is_empty() { &node.id } else { &node.label })
    };
    nodes.map(name).unique().take(MOST).join(", ")
}

/// A token that waits for a scope is stuck only because one within that scope is.
fn stuck_at(routes: &Routes) -> String {
    let is_a_join = |&node: &usize| !matches!(routes.net.flow.nodes[node].action, Action::Wait(_));
    names(routes, routes.stuck_at.iter().copied().filter(is_a_join))
}

/// For routes that have been followed from the start.
pub(super) fn always_stuck_at(routes: &Routes) -> Option<String> {
    Some(stuck_at(routes)).filter(|places| !places.is_empty() && !routes.can_end_cleanly())
}

pub(super) fn assumptions(one_plan: &OnePlan, routes: &Routes, file: &str) -> Vec<Assumed> {
    let mut assumed = Vec::new();
    let mut assume = |bears_on, what: &str, places: String, consequence: &str| {
        if !places.is_empty() {
            let text = format!("{file}: {what} {places}: {consequence}");
            assumed.push(Assumed { text, bears_on });
        }
    };
    let stuck = stuck_at(routes);
    assume(BearsOn::Sat, "a token can be left waiting at", stuck, "such a run counts as finished");
    let piled = names(routes, routes.piled_at.iter().copied());
    assume(BearsOn::Unsat, "tokens can pile up at", piled, "any number may come out");
    let endless = names(routes, routes.net.may_end.iter().positions(|&may_end| may_end));
    assume(BearsOn::Both, "a loop has no way out at", endless, "a run may end there");
    let idle = (0..one_plan.steps.len()).filter(|&step| one_plan.is_idle(step)).collect_vec();
    assume(BearsOn::Sat, "no run performs", one_plan.steps.phrase(&idle), "no user is needed");
    assumed
}
