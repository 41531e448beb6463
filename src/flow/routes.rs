//! The routes of a flow, from the graph of its markings.
//!
//! The order in which parallel branches go on changes no route, so in each marking only one node is
//! fired, in all its ways. A cancellation can catch a token anywhere. So a token that might be
//! cancelled may instead go to a siding, and a run that leaves one there does not count.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::families::{Families, StepSets};
use super::tokens::{Firing, MOST_MARKINGS, Marking, Net, Taker, too_many_markings};
use crate::error::{Error, Result};
use crate::model::{Action, Flow, Known, Step};

pub(crate) struct Routes {
    pub(crate) net: Net,
    pub(crate) families: Families,
    /// By node: its position downstream.
    ranks: Vec<usize>,
    /// By scope: the nodes from which a token can come to cancel it.
    cancellers: Vec<FixedBitSet>,
    /// By scope: whether only its own nodes cancel or await it, and the scopes within it.
    is_closed: Vec<bool>,
    markings: IndexSet<Marking, FxBuildHasher>,
    /// By marking: what can happen, unless a token goes to a siding, and the marking after that.
    moves: Vec<Vec<(Option<Firing>, usize)>>,
    /// By marking: what finished runs perform from there on.
    futures: Vec<StepSets>,
    /// Joins at which a run can end with a token left, and nodes at which tokens can pile up.
    pub(crate) stuck_at: BTreeSet<usize>,
    pub(crate) piled_at: BTreeSet<usize>,
}

impl Routes {
    pub(crate) fn new(flow: Arc<Flow>, steps: usize) -> Self {
        let net = Net::new(flow);
        let flow = &net.flow;
        let mut ranks = vec![0; net.downstream.len()];
        for (rank, &node) in net.downstream.iter().enumerate() {
            ranks[node] = rank;
        }
        let in_order = net.downstream.iter().filter_map(|&node| net.step(node)).chain(0..steps);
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
        Self {
            families: Families::new(in_order.unique().collect()),
            cancellers: (0..flow.scopes.len()).map(cancellers).collect(),
            net,
            ranks,
            is_closed,
            markings: IndexSet::default(),
            moves: Vec::new(),
            futures: Vec::new(),
            stuck_at: BTreeSet::new(),
            piled_at: BTreeSet::new(),
        }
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
    fn can_finish(&self, marking: &[u32]) -> bool {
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

    fn moves_from(&self, index: usize) -> Vec<(Option<Firing>, Marking)> {
        let (net, marking) = (&self.net, &self.markings[index]);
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

    /// Whether some run that has been followed so far leaves no token behind.
    pub(crate) fn can_end_cleanly(&self) -> bool {
        self.markings.contains(&Marking::new())
    }

    /// A marking's number. A new one gets the next.
    fn number(&mut self, marking: Marking) -> usize {
        let (number, _is_new) = self.markings.insert_full(marking);
        number
    }

    /// What the finished runs perform from a marking on.
    pub(crate) fn from(&mut self, marking: &[u32]) -> Result<StepSets> {
        let known = self.futures.len();
        let root = self.number(marking.to_vec());
        let mut before = FxHashMap::<usize, Vec<usize>>::default();
        while let Some(index) = Some(self.moves.len()).filter(|&index| index < self.markings.len())
        {
            if index > MOST_MARKINGS {
                return Err(too_many_markings());
            }
            let mut moves = self.moves_from(index);
            let marking = &self.markings[index];
            let takers = marking.iter().map(|&place| self.net.taker(place).node());
            let has_ended = moves.is_empty() && takers.clone().all(|taker| taker.is_some());
            self.stuck_at.extend(takers.flatten().filter(|_| has_ended));
            let piles = marking
                .chunk_by(|first, second| first == second)
                .filter(|tokens| Net::has_a_pile(tokens));
            self.piled_at.extend(piles.flat_map(|tokens| self.net.taker(tokens[0]).node()));
            moves.retain(|(_, after)| self.can_finish(after));
            let moves =
                moves.into_iter().map(|(firing, after)| (firing, self.number(after))).collect_vec();
            for &(_, after) in &moves {
                before.entry(after).or_default().push(index);
            }
            self.moves.push(moves);
            self.futures.push(if has_ended { StepSets::BARE } else { StepSets::NONE });
        }
        // Each marking's futures follow from those after it. With loops, that has to be repeated until
        // nothing changes. Going from the ends backwards takes the fewest rounds.
        let place = |index: usize| {
            self.markings[index]
                .iter()
                .filter_map(|&place| self.net.taker(place).node())
                .map(|node| self.ranks[node])
                .min()
        };
        let places = (known..self.futures.len())
            .map(|index| place(index).unwrap_or(usize::MAX))
            .collect_vec();
        let mut due: BTreeSet<_> = places.iter().copied().zip(known..).collect();
        let mut next_round = BTreeSet::new();
        while let Some(entry @ (_, index)) = due.pop_last() {
            let mut future = self.futures[index];
            for (firing, after) in &self.moves[index] {
                let step = firing.as_ref().and_then(|firing| self.net.step(firing.node));
                let through_move = step
                    .into_iter()
                    .fold(self.futures[*after], |rest, step| self.families.adding(rest, step));
                future = self.families.union(future, through_move);
            }
            if std::mem::replace(&mut self.futures[index], future) != future {
                for earlier in before
                    .get(&index)
                    .into_iter()
                    .flatten()
                    .map(|&index| (places[index - known], index))
                {
                    (if earlier < entry { &mut due } else { &mut next_round }).insert(earlier);
                }
            }
            self.check()?;
            if due.is_empty() {
                std::mem::swap(&mut due, &mut next_round);
            }
        }
        Ok(self.futures[root])
    }

    /// Fails if the families have outgrown their table.
    pub(crate) fn check(&self) -> Result<()> {
        match self.families.has_overflowed() {
            true => Err(Error::Unsupported("the flow's routes are too tangled to be held".into())),
            false => Ok(()),
        }
    }

    /// The routes that agree with what is `known` of some steps.
    pub(crate) fn given(&mut self, known: &[Known]) -> Result<StepSets> {
        let all = self.from(&self.net.start())?;
        Ok(known.iter().fold(all, |routes, &fact| self.families.given(routes, fact)))
    }

    /// The firings of a finished run from a marking that performs just these steps, which must be one of
    /// its futures.
    pub(crate) fn run_for(&mut self, marking: &[u32], steps: &[Step]) -> Result<Vec<Firing>> {
        self.from(marking)?;
        let mut index = self.markings.get_index_of(marking).unwrap_or(0);
        let mut needed = steps.to_vec();
        let mut run = Vec::new();
        loop {
            // Breadth first, to the next step that is new and leaves the others possible, or to the end.
            let mut pending = VecDeque::from([index]);
            let mut trail = FxHashMap::default();
            let (last, new) = 'search: loop {
                let Some(from) = pending.pop_front() else { return Ok(run) };
                if needed.is_empty()
                    && self.moves[from].is_empty()
                    && self.futures[from] == StepSets::BARE
                {
                    break (from, None);
                }
                for (firing, after) in &self.moves[from] {
                    let step = firing.as_ref().and_then(|firing| self.net.step(firing.node));
                    match step.map(|step| (needed.binary_search(&step), steps.contains(&step))) {
                        Some((Ok(place), _)) => {
                            let rest = [&needed[..place], &needed[place + 1..]].concat();
                            if self.families.has_between(self.futures[*after], &rest, steps) {
                                needed = rest;
                                break 'search (from, Some((firing.clone(), *after)));
                            }
                        }
                        Some((_, false)) => {}
                        _ if *after == index || trail.contains_key(after) => {}
                        _ => {
                            trail.insert(*after, (from, firing));
                            pending.push_back(*after);
                        }
                    }
                }
            };
            let back = std::iter::successors(trail.get(&last), |(previous, _)| trail.get(previous))
                .collect_vec();
            run.extend(back.into_iter().rev().filter_map(|&(_, firing)| firing.clone()));
            let Some((firing, after)) = new else { return Ok(run) };
            run.extend(firing);
            index = after;
        }
    }
}
