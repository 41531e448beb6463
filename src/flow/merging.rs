//! Forgets what no longer matters about a marking, so that markings with the same futures are one.
//!
//! Without this, each of ten branches would leave a trace of how it ended, and the markings of the last
//! branch would be there once for each combination of those traces.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::tokens::{Marking, Net, Taker, put_token};
use crate::model::Action;

pub(super) struct Merger {
    net: Arc<Net>,
    /// By scope: whether only its own nodes cancel or await it, and the scopes within it.
    is_closed: Vec<bool>,
    inclusive_joins: Vec<usize>,
    /// By node: the first node of its scope from which a token can come to just the same edges of
    /// inclusive joins. `None` if a token can come to no such edge.
    parked_as: Vec<Option<usize>>,
    /// By node: the first cancellation that has just the same effect, or else the node itself.
    stand_ins: Vec<usize>,
}

fn closed_scopes(net: &Net) -> Vec<bool> {
    let flow = &net.flow;
    let mut is_closed = vec![true; flow.scopes.len()];
    for (node, definition) in flow.nodes.iter().enumerate() {
        if let Action::Cancel(scope) | Action::Wait(scope) = definition.action {
            for around in flow.outwards(Some(scope)) {
                is_closed[around] &= flow.is_within(node, around);
            }
        }
    }
    is_closed
}

fn parked_as(net: &Net, inclusive_joins: &[usize]) -> Vec<Option<usize>> {
    let nodes = &net.flow.nodes;
    let mut firsts = vec![None; nodes.len()];
    // Nodes stay in one class for as long as the same edges have been found below them.
    let mut classes = nodes.iter().map(|node| node.scope).collect_vec();
    let mut unused_class = net.flow.scopes.len();
    let mut is_above_a_join = vec![false; nodes.len()];
    for edge in inclusive_joins.iter().flat_map(|&join| net.ins.iter(join)) {
        let mut refined = FxHashMap::default();
        for node in net.sources[&edge].ones() {
            let Some(class) = &mut classes[node] else { continue };
            let next = unused_class + refined.len();
            *class = *refined.entry(*class).or_insert(next);
            is_above_a_join[node] = true;
        }
        unused_class += refined.len();
    }
    let mut first_of_class = FxHashMap::default();
    for node in (0..nodes.len()).filter(|&node| is_above_a_join[node]) {
        firsts[node] = Some(*first_of_class.entry(classes[node]).or_insert(node));
    }
    firsts
}

fn stand_ins(net: &Net) -> Vec<usize> {
    let mut first_with_effect = FxHashMap::default();
    let mut stand_ins = Vec::new();
    for (node, definition) in net.flow.nodes.iter().enumerate() {
        stand_ins.push(match net.cancels_itself(node) {
            Some(scope) => {
                let targets = net.outs.iter(node).map(|edge| net.place(edge)).collect_vec();
                let effect = (scope, definition.scope, targets, net.may_end[node]);
                *first_with_effect.entry(effect).or_insert(node)
            }
            None => node,
        });
    }
    stand_ins
}

fn count(marking: &[u32], place: u32) -> usize {
    marking.iter().filter(|&&other| other == place).count()
}

impl Merger {
    pub(super) fn new(net: Arc<Net>) -> Self {
        let is_inclusive =
            |&node: &usize| net.flow.nodes[node].action == Action::Inclusive && net.is_a_join(node);
        let inclusive_joins = (0..net.flow.nodes.len()).filter(is_inclusive).collect_vec();
        Self {
            is_closed: closed_scopes(&net),
            parked_as: parked_as(&net, &inclusive_joins),
            stand_ins: stand_ins(&net),
            inclusive_joins,
            net,
        }
    }

    /// The place on which a node's token waits to be cancelled. Nodes share their scope's siding,
    /// except those that an inclusive join may wait for: the join must still see where they were.
    pub(super) fn siding(&self, node: Option<usize>, scope: usize) -> u32 {
        match node.and_then(|node| self.parked_as[node]) {
            Some(node) => self.net.siding_of_node(node),
            None => self.net.siding_of_scope(scope),
        }
    }

    /// A marking with the same futures.
    pub(super) fn merged(&self, mut marking: Marking) -> Marking {
        for place in &mut marking {
            if let Some(&stand_in) = self.stand_ins.get(*place as usize) {
                *place = stand_in as u32;
            }
        }
        marking.sort_unstable();
        loop {
            self.thin_out_joins(&mut marking);
            if !self.sum_up_a_still_scope(&mut marking) {
                break;
            }
        }
        self.drop_tokens_behind_a_held_join(&mut marking);
        marking
    }

    fn doomed_scopes(&self, marking: &[u32]) -> Vec<usize> {
        marking.iter().filter_map(|&place| self.net.taker(place).cancelled_scope()).collect()
    }

    /// Forgets by which edges the tokens at a join have come, where that can no longer matter.
    fn thin_out_joins(&self, marking: &mut Marking) {
        let net = &self.net;
        let takers = marking.iter().filter_map(|&place| net.taker(place).node());
        let joins = takers.filter(|&node| net.is_a_join(node)).unique().collect_vec();
        for join in joins {
            if net.flow.nodes[join].action == Action::Inclusive {
                self.gather_at_an_inclusive_join(marking, join);
            } else if net.is_starved(marking, join) {
                self.leave_one_at_a_starved_join(marking, join);
            }
        }
    }

    /// One token is enough to say that the run is stuck there. If the join's scope has to be cancelled
    /// anyway, that token may as well be on a siding.
    fn leave_one_at_a_starved_join(&self, marking: &mut Marking, join: usize) {
        let net = &self.net;
        let is_at_the_join = |place: &u32| net.taker(*place) == Taker::Node(join);
        let doomed = self.doomed_scopes(marking);
        let left = match net.flow.nodes[join].scope.filter(|scope| doomed.contains(scope)) {
            Some(_) => self.parked_as[join].map(|node| net.siding_of_node(node)),
            None => marking.iter().copied().find(is_at_the_join),
        };
        marking.retain(|place| !is_at_the_join(place));
        if let Some(place) = left.filter(|place| !marking.contains(place)) {
            put_token(marking, place);
        }
    }

    /// Single tokens on edges by which no other can come are as good as one, on the first such edge.
    fn gather_at_an_inclusive_join(&self, marking: &mut Marking, join: usize) {
        let net = &self.net;
        let nodes = marking.iter().filter_map(|&place| net.node_at(place)).unique().collect_vec();
        let is_over = |edge: &usize| {
            let sources = &net.sources[edge];
            !nodes.iter().any(|&node| sources[node]) && count(marking, net.place(*edge)) <= 1
        };
        let places = net.ins.iter(join).filter(is_over).map(|edge| net.place(edge)).collect_vec();
        let before = marking.len();
        marking.retain(|place| !places.contains(place));
        if marking.len() < before {
            put_token(marking, places[0]);
        }
    }

    /// A closed scope in which nothing can move is as good as one token on the siding around it.
    /// Returns whether there was such a scope.
    fn sum_up_a_still_scope(&self, marking: &mut Marking) -> bool {
        let (net, flow) = (&self.net, &self.net.flow);
        let doomed = self.doomed_scopes(marking);
        let waits_in_vain = |node: usize| {
            let Action::Wait(body) = flow.nodes[node].action else { return false };
            doomed.iter().any(|&scope| flow.outwards(Some(scope)).contains(&body))
        };
        for scope in doomed.iter().flat_map(|&scope| flow.outwards(Some(scope))) {
            let Some(around) = flow.scopes[scope].around.filter(|_| self.is_closed[scope]) else {
                continue;
            };
            let inside =
                marking.iter().copied().filter(|&place| net.lies_in(place, scope)).collect_vec();
            let is_still =
                inside.iter().all(|&place| net.taker(place).node().is_none_or(waits_in_vain));
            let sidings = inside.iter().map(|&place| self.siding(net.node_at(place), around));
            if let Some(siding) = sidings.max().filter(|&siding| is_still && inside != [siding]) {
                marking.retain(|&place| place != siding && !net.lies_in(place, scope));
                put_token(marking, siding);
                return true;
            }
        }
        false
    }

    /// The scope whose cancellation a token waits for, past the closed ones in which it is alone.
    fn resting_scope(&self, marking: &[u32], place: u32) -> Option<usize> {
        let net = &self.net;
        let innermost = match net.taker(place) {
            Taker::Node(node) => return net.flow.nodes[node].scope,
            Taker::Cancellation(scope) => scope,
        };
        let is_alone =
            |scope| marking.iter().filter(|&&other| net.lies_in(other, scope)).count() == 1;
        net.flow.outwards(Some(innermost)).find(|&scope| {
            !self.is_closed[scope] || !is_alone(scope) || net.flow.scopes[scope].around.is_none()
        })
    }

    /// The edges into an inclusive join by which a token can come from a node.
    fn ways_in(&self, join: usize, from: usize) -> Vec<usize> {
        self.net.ins.iter(join).filter(|edge| self.net.sources[edge][from]).collect()
    }

    /// A token on a siding can hold up an inclusive join until both are cancelled. The tokens at that
    /// join, and the others on sidings before it, then change nothing.
    fn drop_tokens_behind_a_held_join(&self, marking: &mut Marking) {
        let net = &self.net;
        let parked = marking.iter().filter_map(|&place| Some((place, net.parked_at(place)?)));
        let Some((holder, held_at)) = parked.min() else { return };
        let scope = self.resting_scope(marking, holder);
        let moving = marking.iter().filter_map(|&place| net.taker(place).node()).collect_vec();
        let can_get_a_token = |edge: usize| {
            marking.contains(&net.place(edge))
                || moving.iter().any(|&node| net.sources[&edge][node])
        };
        let is_held = |&join: &usize| {
            let ways = self.ways_in(join, held_at);
            net.flow.nodes[join].scope == scope
                && !ways.is_empty()
                && !ways.into_iter().any(can_get_a_token)
        };
        let (held, others): (Vec<usize>, Vec<usize>) =
            self.inclusive_joins.iter().copied().partition(is_held);
        let may_still_fire = |&join: &usize| net.ins.iter(join).any(can_get_a_token);
        let open = others.into_iter().filter(may_still_fire).collect_vec();
        let changes_nothing = |place: u32| {
            let Some(node) = net.node_at(place) else { return false };
            let cannot_move = net.parked_at(place).is_some() || held.contains(&node);
            let holds_up_no_more = |&join: &usize| {
                let ways = self.ways_in(join, node);
                ways.is_empty() || ways == self.ways_in(join, held_at)
            };
            place != holder
                && cannot_move
                && self.resting_scope(marking, place) == scope
                && open.iter().all(holds_up_no_more)
        };
        *marking = marking.iter().copied().filter(|&place| !changes_nothing(place)).collect();
    }
}
