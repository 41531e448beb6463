//! The token game of a flow.
//!
//! Tokens lie on *places*: one for each node, and one for each edge into a join. The search for routes has
//! two more kinds. A token on a *siding* waits to be cancelled. An *offer* is a token that an inclusive
//! node may or may not have put on an edge.

use std::collections::VecDeque;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::model::{Action, Flow, Lists, Step};

/// So many tokens on a place stand for any number from there up.
const MANY: usize = 3;

/// A search that meets more markings than this gives up.
pub(crate) const MOST_MARKINGS: usize = 300_000;

/// The place of each token, ascending.
pub(crate) type Marking = Vec<u32>;

/// A node that has fired, and the edges on which it has put tokens.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Firing {
    pub(crate) node: usize,
    pub(crate) edges: Vec<usize>,
}

/// What a token on some place waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Taker {
    /// This node takes it when it fires.
    Node(usize),
    /// It lies on a siding of this scope, until that is cancelled.
    Cancellation(usize),
}

impl Taker {
    pub(crate) fn node(self) -> Option<usize> {
        if let Self::Node(node) = self { Some(node) } else { None }
    }

    pub(crate) fn cancelled_scope(self) -> Option<usize> {
        if let Self::Cancellation(scope) = self { Some(scope) } else { None }
    }
}

/// The order of branches that lie side by side.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Branches {
    AsListed,
    Mirrored,
}

pub(crate) fn too_many_markings() -> Error {
    Error::Unsupported(format!(
        "the flow's tokens can lie in more than {MOST_MARKINGS} ways, which is the limit"
    ))
}

/// Puts a token on a place, unless that has [`MANY`].
pub(super) fn put_token(marking: &mut Marking, place: u32) {
    let index = marking.partition_point(|&other| other < place);
    if marking.get(index + MANY - 1) != Some(&place) {
        marking.insert(index, place);
    }
}

/// The ways to take one or more of some edges.
pub(super) fn nonempty_subsets(edges: Vec<usize>) -> Result<Vec<Vec<usize>>> {
    if edges.len() > MOST_MARKINGS.ilog2() as usize {
        return Err(too_many_markings());
    }
    Ok(edges.into_iter().powerset().skip(1).collect())
}

pub(crate) struct Net {
    pub(crate) flow: Arc<Flow>,
    /// By node: its edges.
    pub(super) ins: Lists,
    pub(crate) outs: Lists,
    /// The nodes, each before those that it leads to, loops aside.
    pub(crate) downstream: Vec<usize>,
    /// By node: whether its token would go round for ever, and so is taken to be able to end there.
    pub(crate) may_end: Vec<bool>,
    /// By edge into a join: the nodes from which a token can come to it.
    pub(super) sources: FxHashMap<usize, FixedBitSet>,
}

impl Net {
    pub(crate) fn new(flow: Arc<Flow>) -> Self {
        let count = flow.nodes.len();
        let outs = Lists::grouped(count, flow.edges.iter().map(|edge| edge.from).zip(0..));
        let ins = Lists::grouped(count, flow.edges.iter().map(|edge| edge.to).zip(0..));
        let sources = FxHashMap::default();
        let mut net =
            Self { flow, ins, outs, downstream: Vec::new(), may_end: Vec::new(), sources };
        net.downstream = net.in_order(Branches::AsListed);
        net.may_end = net.endless();
        let joins = (0..count).filter(|&node| net.is_a_join(node));
        for join in joins.collect_vec() {
            // Whether such a join is starved is never worth knowing.
            if net.flow.nodes[join].action == Action::Parallel
                && net.flow.nodes[join].scope.is_none()
                && net.ins.get(join).len() == 2
            {
                continue;
            }
            for edge in net.ins.iter(join).collect_vec() {
                let sources = net.upstream([net.flow.edges[edge].from], |node| node != join);
                net.sources.insert(edge, sources);
            }
        }
        net
    }

    pub(crate) fn target(&self, edge: usize) -> usize {
        self.flow.edges[edge].to
    }

    pub(crate) fn step(&self, node: usize) -> Option<Step> {
        if let Action::Step(step) = self.flow.nodes[node].action { Some(step) } else { None }
    }

    /// The scope that a node cancels, if it lies within that itself.
    pub(super) fn cancels_itself(&self, node: usize) -> Option<usize> {
        let Action::Cancel(scope) = self.flow.nodes[node].action else { return None };
        self.flow.is_within(node, scope).then_some(scope)
    }

    pub(super) fn is_a_join(&self, node: usize) -> bool {
        matches!(self.flow.nodes[node].action, Action::Parallel | Action::Inclusive)
            && self.ins.get(node).len() > 1
    }

    /// The nodes in reverse postorder, so that each comes before those that it leads to.
    pub(super) fn in_order(&self, branches: Branches) -> Vec<usize> {
        let nodes = 0..self.flow.nodes.len();
        let starts = nodes.clone().filter(|&node| self.flow.nodes[node].action == Action::Start);
        let mut is_seen = vec![false; nodes.len()];
        let mut order = Vec::new();
        let mut pending = nodes.map(|node| (node, false)).collect_vec();
        let push = |pending: &mut Vec<_>, mut next: Vec<usize>| {
            if branches == Branches::Mirrored {
                next.reverse();
            }
            pending.extend(next.into_iter().map(|node| (node, false)));
        };
        push(&mut pending, starts.collect());
        while let Some((node, is_done)) = pending.pop() {
            if is_done {
                order.push(node);
            } else if !std::mem::replace(&mut is_seen[node], true) {
                pending.push((node, true));
                push(&mut pending, self.outs.iter(node).map(|edge| self.target(edge)).collect());
            }
        }
        order.reverse();
        order
    }

    /// The nodes of loops from which a token cannot come to an end.
    fn endless(&self) -> Vec<bool> {
        let count = self.flow.nodes.len();
        let needs = |node: usize| match self.flow.nodes[node].action {
            Action::Exclusive | Action::Inclusive => self.outs.get(node).len().min(1),
            _ => self.outs.get(node).len(),
        };
        let mut lacking = (0..count).map(needs).collect_vec();
        let mut may_end = vec![false; count];
        let mut ending = lacking.iter().positions(|&count| count == 0).collect_vec();
        // Of the nodes that cannot reach an end, the one furthest downstream lies on a loop. Once a
        // run may end there, the nodes before it can reach an end too.
        let mut last_first = self.downstream.iter().rev();
        loop {
            while let Some(node) = ending.pop() {
                for before in self.ins.iter(node).map(|edge| self.flow.edges[edge].from) {
                    ending.extend((lacking[before] == 1).then_some(before));
                    lacking[before] = lacking[before].saturating_sub(1);
                }
            }
            let Some(&node) = last_first.find(|&&node| lacking[node] > 0) else { return may_end };
            (may_end[node], lacking[node]) = (true, 0);
            ending.push(node);
        }
    }

    /// The nodes from which a path of `passable` nodes leads to one of these. Both ends count as
    /// part of the path.
    pub(crate) fn upstream(
        &self,
        nodes: impl IntoIterator<Item = usize>,
        passable: impl Fn(usize) -> bool,
    ) -> FixedBitSet {
        let mut reached = FixedBitSet::with_capacity(self.flow.nodes.len());
        let mut pending = Vec::from_iter(nodes);
        while let Some(node) = pending.pop() {
            if passable(node) && !reached.put(node) {
                pending.extend(self.ins.iter(node).map(|edge| self.flow.edges[edge].from));
            }
        }
        reached
    }

    pub(super) fn place(&self, edge: usize) -> u32 {
        let target = self.target(edge);
        (if self.is_a_join(target) { self.flow.nodes.len() + edge } else { target }) as u32
    }

    pub(super) fn siding_of_scope(&self, scope: usize) -> u32 {
        self.first_siding() + scope as u32
    }

    pub(super) fn siding_of_node(&self, node: usize) -> u32 {
        self.siding_of_scope(self.flow.scopes.len() + node)
    }

    pub(super) fn offer(&self, edge: usize) -> u32 {
        self.siding_of_node(self.flow.nodes.len() + edge)
    }

    pub(super) fn offered_edge(&self, place: u32) -> Option<usize> {
        Some(place.checked_sub(self.offer(0))? as usize)
    }

    /// The node before which a token lies, unless it is on a siding that nodes share.
    pub(crate) fn node_at(&self, place: u32) -> Option<usize> {
        self.taker(place).node().or(self.parked_at(place))
    }

    fn first_siding(&self) -> u32 {
        (self.flow.nodes.len() + self.flow.edges.len()) as u32
    }

    /// The node that a siding belongs to, unless it is one that nodes share.
    pub(super) fn parked_at(&self, place: u32) -> Option<usize> {
        let node = place.checked_sub(self.siding_of_node(0))? as usize;
        (node < self.flow.nodes.len()).then_some(node)
    }

    pub(crate) fn taker(&self, place: u32) -> Taker {
        if let Some(edge) = self.offered_edge(place) {
            return Taker::Node(self.target(edge));
        }
        match (place as usize).checked_sub(self.flow.nodes.len()) {
            None => Taker::Node(place as usize),
            Some(edge) if edge < self.flow.edges.len() => Taker::Node(self.target(edge)),
            Some(beyond) => {
                let of_its_node =
                    self.parked_at(place).and_then(|node| self.flow.nodes[node].scope);
                Taker::Cancellation(of_its_node.unwrap_or(beyond - self.flow.edges.len()))
            }
        }
    }

    pub(crate) fn lies_in(&self, place: u32, scope: usize) -> bool {
        let innermost = match self.taker(place) {
            Taker::Node(node) => self.flow.nodes[node].scope,
            Taker::Cancellation(scope) => Some(scope),
        };
        self.flow.outwards(innermost).any(|around| around == scope)
    }

    pub(crate) fn start(&self) -> Marking {
        self.flow
            .nodes
            .iter()
            .positions(|node| node.action == Action::Start)
            .map(|index| index as u32)
            .collect()
    }

    /// The nodes that can fire.
    pub(crate) fn enabled(&self, marking: &[u32]) -> Vec<usize> {
        let has_a_token = |edge: &usize| marking.binary_search(&self.place(*edge)).is_ok();
        let is_enabled = |&node: &usize| match self.flow.nodes[node].action {
            Action::Parallel if self.is_a_join(node) => {
                self.ins.iter(node).all(|edge| has_a_token(&edge))
            }
            // An inclusive join waits for each token that can still come by an edge with no token,
            // unless that token could also come by an edge that has one.
            Action::Inclusive if self.is_a_join(node) => {
                marking.iter().filter_map(|&place| self.node_at(place)).all(|from| {
                    let mut ways =
                        self.ins.iter(node).filter(|edge| self.sources[edge][from]).peekable();
                    ways.peek().is_none() || ways.any(|edge| has_a_token(&edge))
                })
            }
            Action::Wait(scope) => {
                marking.iter().all(|&place| place as usize == node || !self.lies_in(place, scope))
            }
            _ => true,
        };
        marking
            .iter()
            .filter_map(|&place| self.taker(place).node())
            .unique()
            .filter(is_enabled)
            .collect()
    }

    /// Whether a node is a parallel join with an edge that no token can reach any more.
    pub(crate) fn is_starved(&self, marking: &[u32], node: usize) -> bool {
        let is_hopeless = |edge: usize| {
            self.sources.get(&edge).is_some_and(|sources| {
                marking.iter().all(|&place| {
                    place != self.place(edge)
                        && !self.taker(place).node().is_some_and(|from| sources[from])
                })
            })
        };
        self.flow.nodes[node].action == Action::Parallel && self.ins.iter(node).any(is_hopeless)
    }

    /// What can be left once an enabled node has taken its tokens.
    pub(crate) fn without_its_tokens(&self, marking: &[u32], node: usize) -> Vec<Marking> {
        let mut rests = vec![marking.to_vec()];
        for place in
            marking.iter().copied().dedup().filter(|&place| self.taker(place) == Taker::Node(node))
        {
            let count = rests.len();
            if marking.iter().filter(|&&other| other == place).count() == MANY {
                rests.extend_from_within(..);
            }
            rests[..count]
                .iter_mut()
                .for_each(|rest| _ = rest.remove(rest.partition_point(|&other| other < place)));
        }
        rests
    }

    /// Each way in which an enabled node can fire, with the marking after it.
    pub(crate) fn fire(&self, marking: &[u32], node: usize) -> Result<Vec<(Firing, Marking)>> {
        let action = self.flow.nodes[node].action;
        let edges = self.outs.iter(node).collect_vec();
        let mut ways = match action {
            Action::Exclusive if edges.len() > 1 => {
                edges.into_iter().map(|edge| vec![edge]).collect()
            }
            Action::Inclusive if edges.len() > 1 => nonempty_subsets(edges)?,
            _ => vec![edges],
        };
        ways.extend(self.may_end[node].then(Vec::new));
        Ok(self.fire_along(marking, node, ways))
    }

    /// As [`fire`](Self::fire), where each of the `ways` has the edges that get a token.
    pub(crate) fn fire_along(
        &self,
        marking: &[u32],
        node: usize,
        ways: Vec<Vec<usize>>,
    ) -> Vec<(Firing, Marking)> {
        let after = |(mut rest, edges): (Marking, Vec<usize>)| {
            if let Action::Cancel(scope) = self.flow.nodes[node].action {
                rest.retain(|&place| !self.lies_in(place, scope));
            }
            for &edge in &edges {
                put_token(&mut rest, self.place(edge));
            }
            (Firing { node, edges }, rest)
        };
        self.without_its_tokens(marking, node)
            .into_iter()
            .cartesian_product(ways)
            .map(after)
            .collect()
    }

    pub(crate) fn has_a_pile(marking: &[u32]) -> bool {
        marking.windows(MANY).any(|tokens| tokens[0] == tokens[MANY - 1])
    }

    /// The ways to have a step performed next of those that are `watched`: the firings up to it, and the
    /// marking after it. Choices that the step does not wait for are put off.
    pub(crate) fn ways_to(
        &self,
        marking: &[u32],
        step: Step,
        is_watched: impl Fn(Step) -> bool,
        budget: &Budget,
    ) -> Result<Vec<(Vec<Firing>, Marking)>> {
        let nodes = &self.flow.nodes;
        let is_goal = |node: usize| self.step(node) == Some(step);
        let is_silent = |node: usize| self.step(node).is_none_or(|other| !is_watched(other));
        let mut roots = (0..nodes.len()).filter(|&node| is_goal(node)).collect_vec();
        let needed = loop {
            // To get past a wait, its scope has to be emptied.
            let needed =
                self.upstream(roots.iter().copied(), |node| is_goal(node) || is_silent(node));
            let awaited = needed.ones().filter_map(|node| {
                if let Action::Wait(scope) = nodes[node].action { Some(scope) } else { None }
            });
            let empties = |node: usize, scope| {
                self.flow.is_within(node, scope) || nodes[node].action == Action::Cancel(scope)
            };
            let more = awaited
                .flat_map(|scope| (0..nodes.len()).filter(move |&node| empties(node, scope)));
            let before = roots.len();
            roots.extend(more.filter(|&node| !needed[node] && is_silent(node)));
            if roots.len() == before {
                break needed;
            }
        };
        let mut trail = Vec::<(Option<usize>, Firing)>::new();
        let mut ways = Vec::new();
        let mut pending = VecDeque::from([(marking.to_vec(), None)]);
        let mut seen = FxHashSet::default();
        while let Some((marking, last)) = pending.pop_front() {
            budget.spend(0, 1)?;
            let enabled = self.enabled(&marking).into_iter().filter(|&node| needed[node]);
            let mut options = Vec::new();
            for node in enabled {
                options.push((node, self.fire(&marking, node)?));
            }
            // If a node can fire in one way only, and neither is the step nor touches a scope, the
            // order does not matter. So only that node is fired.
            let is_plain = |node: usize| {
                !is_goal(node) && !matches!(nodes[node].action, Action::Cancel(_) | Action::Wait(_))
            };
            let is_forced = |(node, ways): &(usize, Vec<(Firing, Marking)>)| match &ways[..] {
                [(_, after)] => is_plain(*node) && !seen.contains(&(after.clone(), false)),
                _ => false,
            };
            if let Some(index) = options.iter().position(is_forced) {
                options = vec![options.swap_remove(index)];
            }
            for (firing, after) in options.into_iter().flat_map(|(_, ways)| ways) {
                let has_arrived = is_goal(firing.node);
                if seen.len() > MOST_MARKINGS {
                    return Err(too_many_markings());
                } else if seen.insert((after.clone(), has_arrived)) {
                    trail.push((last, firing));
                    if has_arrived {
                        ways.push((firings_up_to(&trail), after));
                    } else {
                        pending.push_back((after, Some(trail.len() - 1)));
                    }
                }
            }
        }
        Ok(ways)
    }
}

/// The firings that have led to the last of a trail, in which each refers to the one before.
fn firings_up_to(trail: &[(Option<usize>, Firing)]) -> Vec<Firing> {
    let back =
        std::iter::successors(trail.last(), |&(previous, _)| previous.map(|index| &trail[index]));
    let mut firings = back.map(|(_, firing)| firing.clone()).collect_vec();
    firings.reverse();
    firings
}
