//! The few moves from a marking that are enough to find all routes.
//!
//! The order in which parallel branches go on changes no route, so in each marking only one node is
//! fired, in all its ways. A cancellation can catch a token anywhere. So a token that might be
//! cancelled may instead go to a siding, and a run that leaves one there does not count.

use std::cmp::Reverse;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::merging::Merger;
use super::tokens::{Branches, Firing, Marking, Net, Taker, nonempty_subsets, put_token};
use crate::error::Result;
use crate::model::Action;

#[derive(Clone)]
pub(super) enum Move {
    Fires(Firing),
    /// The last firing of the node that this edge comes from has put a token on it too.
    TakesAnOffer(usize),
    /// A token goes to a siding, or an offer is declined.
    Unseen,
}

pub(super) struct Schedule {
    net: Arc<Net>,
    /// By node: its position downstream.
    ranks: Vec<usize>,
    /// By scope: the nodes from which a token can come to cancel it.
    cancellers: Vec<FixedBitSet>,
    merger: Merger,
}

impl Schedule {
    pub(super) fn new(net: Arc<Net>) -> Self {
        let flow = &net.flow;
        let mut ranks = vec![0; net.downstream.len()];
        // The highest rank fires first, so this makes branches run as they are listed. That is the order
        // of steps in the diagrams of routes, where adding a step costs least at the top.
        for (rank, node) in net.in_order(Branches::Mirrored).into_iter().enumerate() {
            ranks[node] = rank;
        }
        let mut by_scope = vec![Vec::new(); flow.scopes.len()];
        for (node, definition) in flow.nodes.iter().enumerate() {
            if let Action::Cancel(scope) = definition.action {
                by_scope[scope].push(node);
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
        let cancellers = (0..flow.scopes.len()).map(cancellers).collect();
        Self { merger: Merger::new(net.clone()), net, ranks, cancellers }
    }

    /// The node to fire: the one furthest downstream, so that tokens do not pile up without need. A
    /// cancellation waits for all else in its scope.
    fn next_node(&self, marking: &[u32]) -> Option<usize> {
        let flow = &self.net.flow;
        let mut enabled = self.net.enabled(marking);
        enabled.sort_unstable_by_key(|&node| Reverse(self.ranks[node]));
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

    /// A marking with a node's token on a siding.
    fn parking(&self, marking: &[u32], node: usize, scope: usize) -> Vec<(Move, Marking)> {
        let siding = self.merger.siding(Some(node), scope);
        let mut moves = Vec::new();
        for mut rest in self.net.without_its_tokens(marking, node) {
            if !rest.contains(&siding) {
                put_token(&mut rest, siding);
            }
            moves.push((Move::Unseen, rest));
        }
        moves
    }

    /// Of two tokens that would each cancel the other, at most one gets to do so. To settle at once
    /// which one does not keeps such tokens from gathering.
    fn settling_rivals(&self, marking: &[u32]) -> Option<Vec<(Move, Marking)>> {
        let net = &self.net;
        let nodes = marking.iter().filter_map(|&place| net.taker(place).node());
        let cancelling = nodes.filter(|&node| net.cancels_itself(node).is_some());
        let rivals = cancelling
            .array_combinations()
            .find(|&[first, second]| net.cancels_itself(first) == net.cancels_itself(second))?;
        let mut moves = Vec::new();
        for node in rivals.into_iter().dedup() {
            moves.extend(self.parking(marking, node, net.flow.nodes[node].scope?));
        }
        Some(moves)
    }

    /// Settles an offer that leads to a node or comes from it, since that node is about to fire.
    fn settling_an_offer(&self, marking: &[u32], node: usize) -> Option<Vec<(Move, Marking)>> {
        let net = &self.net;
        let mut offered = marking.iter().filter_map(|&place| net.offered_edge(place));
        let edge =
            offered.find(|&edge| net.target(edge) == node || net.flow.edges[edge].from == node)?;
        let declined =
            marking.iter().copied().filter(|&place| place != net.offer(edge)).collect_vec();
        let mut taken = declined.clone();
        put_token(&mut taken, net.place(edge));
        Some(vec![(Move::TakesAnOffer(edge), taken), (Move::Unseen, declined)])
    }

    /// Twenty ways out of an inclusive node can be taken in a million combinations. So only the first
    /// way that is taken gets a token at once. Each later one gets an offer, to be settled in its turn.
    fn splitting(&self, marking: &[u32], node: usize) -> Result<Vec<(Move, Marking)>> {
        let net = &self.net;
        // These nodes go by which tokens are there, and must not take an offer for one.
        let needs_to_know = |&edge: &usize| {
            let target = net.target(edge);
            net.is_a_join(target)
                || matches!(net.flow.nodes[target].action, Action::Wait(_) | Action::Cancel(_))
        };
        let (at_once, mut in_turn): (Vec<_>, Vec<_>) = net.outs.iter(node).partition(needs_to_know);
        in_turn.sort_by_key(|&edge| Reverse(self.ranks[net.target(edge)]));
        let mut moves = Vec::new();
        let mut take = |edges: Vec<usize>, offered: &[usize]| {
            for (firing, mut after) in net.fire_along(marking, node, vec![edges]) {
                offered.iter().for_each(|&edge| put_token(&mut after, net.offer(edge)));
                moves.push((Move::Fires(firing), after));
            }
        };
        for edges in nonempty_subsets(at_once)? {
            take(edges, &in_turn);
        }
        for (position, &edge) in in_turn.iter().enumerate() {
            take(vec![edge], &in_turn[position + 1..]);
        }
        if net.may_end[node] {
            take(Vec::new(), &[]);
        }
        Ok(moves)
    }

    fn firing(&self, marking: &[u32], node: usize) -> Result<Vec<(Move, Marking)>> {
        let net = &self.net;
        let definition = &net.flow.nodes[node];
        let mut moves = Vec::new();
        if definition.action == Action::Inclusive && net.outs.get(node).len() > 1 {
            moves = self.splitting(marking, node)?;
        } else {
            for (firing, after) in net.fire(marking, node)? {
                moves.push((Move::Fires(firing), after));
            }
        }
        // A token is sent to a siding only before a step, a cancellation or the way out of its scope.
        // Anywhere else, catching it a node later gives the same route.
        if let Some(scope) = definition.scope.filter(|&scope| !self.cancellers[scope].is_clear())
            && (matches!(definition.action, Action::Step(_) | Action::Cancel(_))
                || net.outs.iter(node).any(|edge| !net.flow.is_within(net.target(edge), scope)))
        {
            moves.extend(self.parking(marking, node, scope));
        }
        Ok(moves)
    }

    /// Each move with the marking after it.
    pub(super) fn moves_from(&self, marking: &[u32]) -> Result<Vec<(Move, Marking)>> {
        let Some(node) = self.next_node(marking) else { return Ok(Vec::new()) };
        let settling =
            self.settling_rivals(marking).or_else(|| self.settling_an_offer(marking, node));
        let moves = match settling {
            Some(moves) => moves,
            None => self.firing(marking, node)?,
        };
        Ok(moves.into_iter().map(|(how, after)| (how, self.merger.merged(after))).collect())
    }
}
