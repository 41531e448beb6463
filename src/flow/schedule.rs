//! The few moves from a marking that are enough to find all routes.
//!
//! The order in which parallel branches go on changes no route, so in each marking only one node is
//! fired, in all its ways. A cancellation can catch a token anywhere. So a token that might be
//! cancelled may instead go to a siding, and a run that leaves one there does not count.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::tokens::{Firing, Marking, Net, Taker};
use crate::model::Action;

pub(super) struct Schedule {
    net: Arc<Net>,
    /// By node: its position downstream.
    pub(super) ranks: Vec<usize>,
    /// By scope: the nodes from which a token can come to cancel it.
    cancellers: Vec<FixedBitSet>,
    /// By scope: whether only its own nodes cancel or await it, and the scopes within it.
    is_closed: Vec<bool>,
}

impl Schedule {
    pub(super) fn new(net: Arc<Net>) -> Self {
        let flow = &net.flow;
        let mut ranks = vec![0; net.downstream.len()];
        for (rank, &node) in net.downstream.iter().enumerate() {
            ranks[node] = rank;
        }
        let mut by_scope = vec![Vec::new(); flow.scopes.len()];
        let mut is_closed = vec![true; flow.scopes.len()];
        for (node, definition) in flow.nodes.iter().enumerate() {
            if let Action::Cancel(scope) | Action::Wait(scope) = definition.action {
                by_scope[scope]
                    .extend((definition.action == Action::Cancel(scope)).then_some(node));
                for around in flow.outwards(Some(scope)) {
                    is_closed[around] &= flow.is_within(node, around);
                }
            }
        }
        let cancellers = |scope: usize| {
            let around = flow.outwards(Some(scope)).collect_vec();
            // A wait for this scope cannot be passed while a token lies on the scope's siding.
            let is_passable = |node: usize| match flow.nodes[node].action {
                Action::Wait(awaited) => !around.contains(&awaited),
                _ => true,
            };
            net.upstream(around.iter().flat_map(|&scope| &by_scope[scope]).copied(), is_passable)
        };
        Self { cancellers: (0..flow.scopes.len()).map(cancellers).collect(), net, ranks, is_closed }
    }

    /// The node to fire: the one furthest downstream, so that tokens do not pile up without need. A
    /// cancellation waits for all else in its scope.
    fn next_node(&self, marking: &[u32]) -> Option<usize> {
        let flow = &self.net.flow;
        let mut enabled = self.net.enabled(marking);
        enabled.sort_unstable_by_key(|&node| std::cmp::Reverse(self.ranks[node]));
        let cancelled = |node: usize| {
            if let Action::Cancel(scope) = flow.nodes[node].action { Some(scope) } else { None }
        };
        let goes_first = |other: usize, scope: usize| {
            let is_as_wide = cancelled(other)
                .is_some_and(|other_scope| flow.outwards(Some(scope)).contains(&other_scope));
            let is_narrower = cancelled(other)
                .is_some_and(|other_scope| flow.outwards(Some(other_scope)).contains(&scope));
            !is_as_wide && (is_narrower || flow.is_within(other, scope))
        };
        let can_go = |&&node: &&usize| {
            cancelled(node)
                .is_none_or(|scope| !enabled.iter().any(|&other| goes_first(other, scope)))
        };
        enabled.iter().find(can_go).or(enabled.first()).copied()
    }

    /// Whether each token on a siding can still be cancelled.
    pub(super) fn can_finish(&self, marking: &[u32]) -> bool {
        let takers = marking.iter().map(|&place| self.net.taker(place));
        let nodes = takers.clone().filter_map(Taker::node).collect_vec();
        let mut doomed = takers.filter_map(Taker::cancelled_scope);
        doomed.all(|scope| nodes.iter().any(|&node| self.cancellers[scope][node]))
    }

    /// Forgets what no longer matters about tokens that have to be cancelled, so that markings merge.
    fn simplified(&self, mut marking: Marking) -> Marking {
        let (net, flow) = (&self.net, &self.net.flow);
        loop {
            let doomed = marking
                .iter()
                .filter_map(|&place| net.taker(place).cancelled_scope())
                .collect_vec();
            let is_lost = |node: usize| {
                flow.nodes[node].scope.is_some_and(|scope| doomed.contains(&scope))
                    && net.is_starved(&marking, node)
            };
            marking = marking
                .iter()
                .copied()
                .filter(|&place| !net.taker(place).node().is_some_and(is_lost))
                .collect();
            let waits_in_vain = |node: usize| {
                let Action::Wait(body) = flow.nodes[node].action else { return false };
                doomed.iter().any(|&scope| flow.outwards(Some(scope)).contains(&body))
            };
            // A closed scope in which nothing can move is as good as one token on the siding around it.
            let closed = doomed
                .iter()
                .flat_map(|&scope| flow.outwards(Some(scope)))
                .filter(|&scope| self.is_closed[scope]);
            let still = closed.filter_map(|scope| {
                let inside = marking
                    .iter()
                    .copied()
                    .filter(|&place| net.lies_in(place, scope))
                    .collect_vec();
                let around = flow.scopes[scope].around?;
                let is_still =
                    inside.iter().all(|&place| net.taker(place).node().is_none_or(waits_in_vain));
                let siding =
                    inside.iter().map(|&place| net.siding(net.node_at(place), around)).max()?;
                (is_still && inside != [siding]).then_some((scope, siding))
            });
            let Some((scope, siding)) = { still }.next() else { return marking };
            marking.retain(|&place| place != siding && !net.lies_in(place, scope));
            marking.insert(marking.partition_point(|&place| place < siding), siding);
        }
    }

    pub(super) fn moves_from(&self, marking: &[u32]) -> Vec<(Option<Firing>, Marking)> {
        let net = &self.net;
        let Some(node) = self.next_node(marking) else { return Vec::new() };
        let mut moves = net
            .fire(marking, node)
            .into_iter()
            .map(|(firing, after)| (Some(firing), after))
            .collect_vec();
        // A token is sent to a siding only before a step, a cancellation or the way out of its scope.
        // Anywhere else, catching it a node later gives the same route.
        let tells = |scope: usize| {
            matches!(net.flow.nodes[node].action, Action::Step(_) | Action::Cancel(_))
                || net.outs.iter(node).any(|edge| !net.flow.is_within(net.target(edge), scope))
        };
        for scope in net.flow.nodes[node]
            .scope
            .into_iter()
            .filter(|&scope| !self.cancellers[scope].is_clear() && tells(scope))
        {
            for mut rest in net.without_its_tokens(marking, node) {
                if let Err(place) = rest.binary_search(&net.siding(Some(node), scope)) {
                    rest.insert(place, net.siding(Some(node), scope));
                }
                moves.push((None, rest));
            }
        }
        moves.into_iter().map(|(firing, after)| (firing, self.simplified(after))).collect()
    }
}
