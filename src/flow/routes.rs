//! The routes of a flow, from the graph of its markings.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::families::{Families, StepSets};
use super::schedule::{Move, Schedule};
use super::tokens::{Firing, MOST_MARKINGS, Marking, Net, too_many_markings};
use crate::error::{Error, Result};
use crate::model::{Flow, Known, Step, as_set};

pub(crate) struct Routes {
    pub(crate) net: Arc<Net>,
    pub(crate) families: Families,
    schedule: Schedule,
    markings: IndexSet<Marking, FxBuildHasher>,
    /// By marking: each move, and the marking after it.
    moves: Vec<Vec<(Move, usize)>>,
    /// By marking: what finished runs perform from there on.
    futures: Vec<StepSets>,
    /// Joins at which a run can end with a token left, and nodes at which tokens can pile up.
    pub(crate) stuck_at: BTreeSet<usize>,
    pub(crate) piled_at: BTreeSet<usize>,
}

impl Routes {
    pub(crate) fn new(flow: Arc<Flow>, steps: usize) -> Self {
        let net = Arc::new(Net::new(flow));
        let in_order = net.downstream.iter().filter_map(|&node| net.step(node)).chain(0..steps);
        Self {
            families: Families::new(in_order.unique().collect()),
            schedule: Schedule::new(net.clone()),
            net,
            markings: IndexSet::default(),
            moves: Vec::new(),
            futures: Vec::new(),
            stuck_at: BTreeSet::new(),
            piled_at: BTreeSet::new(),
        }
    }

    #[cfg(test)]
    pub(super) fn markings(&self) -> usize {
        self.markings.len()
    }

    /// Whether some run that has been followed so far leaves no token behind.
    pub(crate) fn can_end_cleanly(&self) -> bool {
        self.markings.contains(&Marking::new())
    }

    fn step_of(&self, how: &Move) -> Option<Step> {
        if let Move::Fires(firing) = how { self.net.step(firing.node) } else { None }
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
            let mut moves = self.schedule.moves_from(&self.markings[index])?;
            let marking = &self.markings[index];
            let takers = marking.iter().map(|&place| self.net.taker(place).node());
            let has_ended = moves.is_empty() && takers.clone().all(|taker| taker.is_some());
            self.stuck_at.extend(takers.flatten().filter(|_| has_ended));
            let piles = marking
                .chunk_by(|first, second| first == second)
                .filter(|tokens| Net::has_a_pile(tokens));
            self.piled_at.extend(piles.flat_map(|tokens| self.net.taker(tokens[0]).node()));
            moves.retain(|(_, after)| self.schedule.can_finish(after));
            let moves =
                moves.into_iter().map(|(how, after)| (how, self.number(after))).collect_vec();
            for &(_, after) in &moves {
                before.entry(after).or_default().push(index);
            }
            self.moves.push(moves);
            self.futures.push(if has_ended { StepSets::BARE } else { StepSets::NONE });
        }
        for loop_or_marking in self.groups_from_the_end(known) {
            self.settle_futures(&loop_or_marking, &before)?;
        }
        Ok(self.futures[root])
    }

    /// The markings from the `first` on, in groups that can each reach each other. A group comes after all
    /// that it leads to.
    fn groups_from_the_end(&self, first: usize) -> Vec<Vec<usize>> {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes = (first..self.moves.len()).map(|_| graph.add_node(())).collect_vec();
        for (&node, moves) in nodes.iter().zip(&self.moves[first..]) {
            for after in moves.iter().filter_map(|&(_, after)| after.checked_sub(first)) {
                graph.add_edge(node, nodes[after], ());
            }
        }
        let numbered =
            |group: Vec<NodeIndex>| as_set(group.into_iter().map(|node| first + node.index()));
        kosaraju_scc(&graph).into_iter().map(numbered).collect()
    }

    /// A marking's futures follow from those after it. In a loop, that has to be repeated until nothing
    /// changes, and going backwards takes the fewest rounds. `before` is by marking.
    fn settle_futures(
        &mut self,
        group: &[usize],
        before: &FxHashMap<usize, Vec<usize>>,
    ) -> Result<()> {
        let mut due: BTreeSet<usize> = group.iter().copied().collect();
        let mut next_round = BTreeSet::new();
        while let Some(index) = due.pop_last() {
            let mut future = self.futures[index];
            for (how, after) in &self.moves[index] {
                let rest = self.futures[*after];
                let through_move =
                    self.step_of(how).map_or(rest, |step| self.families.adding(rest, step));
                future = self.families.union(future, through_move);
            }
            if std::mem::replace(&mut self.futures[index], future) != future {
                let earlier = before.get(&index).into_iter().flatten();
                for &earlier in earlier.filter(|earlier| group.binary_search(earlier).is_ok()) {
                    (if earlier < index { &mut due } else { &mut next_round }).insert(earlier);
                }
            }
            self.check()?;
            if due.is_empty() {
                std::mem::swap(&mut due, &mut next_round);
            }
        }
        Ok(())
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
        let mut firings = Vec::new();
        for how in self.moves_for(marking, steps)? {
            match how {
                Move::Fires(firing) => firings.push(firing),
                Move::TakesAnOffer(edge) => {
                    let from = self.net.flow.edges[edge].from;
                    if let Some(split) = firings.iter_mut().rfind(|firing| firing.node == from) {
                        split.edges.push(edge);
                        split.edges.sort_unstable();
                    }
                }
                Move::Unseen => {}
            }
        }
        Ok(firings)
    }

    fn moves_for(&mut self, marking: &[u32], steps: &[Step]) -> Result<Vec<Move>> {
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
                for (how, after) in &self.moves[from] {
                    let step = self.step_of(how);
                    match step.map(|step| (needed.binary_search(&step), steps.contains(&step))) {
                        Some((Ok(place), _)) => {
                            let rest = [&needed[..place], &needed[place + 1..]].concat();
                            if self.families.has_between(self.futures[*after], &rest, steps) {
                                needed = rest;
                                break 'search (from, Some((how.clone(), *after)));
                            }
                        }
                        Some((_, false)) => {}
                        _ if *after == index || trail.contains_key(after) => {}
                        _ => {
                            trail.insert(*after, (from, how));
                            pending.push_back(*after);
                        }
                    }
                }
            };
            let back = std::iter::successors(trail.get(&last), |(previous, _)| trail.get(previous))
                .collect_vec();
            run.extend(back.into_iter().rev().map(|&(_, how)| how.clone()));
            let Some((how, after)) = new else { return Ok(run) };
            run.push(how);
            index = after;
        }
    }
}
