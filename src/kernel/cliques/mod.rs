//! The graph of separations, and its *cliques*: sets of steps of which each two are separated.
//!
//! | file | finds |
//! | --- | --- |
//! | `mod.rs` | Large cliques, greedily. |
//! | `exact.rs` | A clique of a given size, if there is one. |
//! | `full.rs` | Cliques that need every user who may take one of their steps. |

mod exact;
mod full;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;

use itertools::Itertools;

pub(crate) use self::exact::CliqueSearch;
pub(crate) use self::full::full_cliques;
use crate::model::{Kind, Lists, Problem, Step};

/// A separation is left out of a graph if its pairs would take the graph past this.
const MOST_PAIRS: usize = 1 << 23;

/// Up to so many steps, a graph also has a bit for each pair. That takes at most 512 KiB.
const MOST_STEPS_WITH_BITS: usize = 2048;

pub(crate) struct Graph {
    /// By step, ascending.
    neighbours: Lists,
    /// By step and step, whether they are joined. It is empty in a large graph.
    bits: Vec<u64>,
    steps: usize,
}

impl Graph {
    /// Joins each two steps that are in one of the scopes.
    pub(crate) fn new<'a>(steps: usize, scopes: impl Iterator<Item = &'a [Step]>) -> Self {
        let mut room = MOST_PAIRS;
        let mut kept = Vec::new();
        for scope in scopes {
            if let Some(left) = room.checked_sub(scope.len().pow(2)) {
                room = left;
                kept.push(scope);
            }
        }
        let pairs = kept.iter().flat_map(|&scope| {
            scope.iter().flat_map(move |&first| scope.iter().map(move |&second| (first, second)))
        });
        let pairs = pairs.filter(|(first, second)| first != second);
        let neighbours = Lists::grouped(steps, pairs).into_sets();
        let mut bits = Vec::new();
        if steps <= MOST_STEPS_WITH_BITS {
            bits.resize((steps * steps).div_ceil(64), 0);
            for step in 0..steps {
                for pair in neighbours.iter(step).map(|other| step * steps + other) {
                    bits[pair / 64] |= 1 << (pair % 64);
                }
            }
        }
        Self { neighbours, bits, steps }
    }

    /// The steps that need different units of a level, or with none different users.
    pub(crate) fn of(problem: &Problem, level: Option<usize>) -> Self {
        let separations = problem.constraints.iter().filter(|constraint| {
            constraint.kind == Kind::Separation && (level.is_none() || constraint.level == level)
        });
        Self::new(problem.steps, separations.map(|separation| &separation.steps[..]))
    }

    pub(crate) fn neighbours(&self, step: Step) -> impl ExactSizeIterator<Item = Step> + Clone {
        self.neighbours.iter(step)
    }

    pub(crate) fn degree(&self, step: Step) -> usize {
        self.neighbours.get(step).len()
    }

    pub(crate) fn are_joined(&self, first: Step, second: Step) -> bool {
        let pair = first * self.steps + second;
        match self.bits.get(pair / 64) {
            Some(word) => word >> (pair % 64) & 1 == 1,
            None => self.neighbours.get(first).binary_search(&(second as u32)).is_ok(),
        }
    }

    /// Adds to a clique each of the candidates that still fits, in their order. All must be joined
    /// to the whole clique. Returns the work that it took.
    pub(crate) fn grow(&self, clique: &mut Vec<Step>, mut candidates: Vec<Step>) -> usize {
        let mut work = 0;
        while let Some(&next) = candidates.first() {
            clique.push(next);
            work += 10 * candidates.len();
            candidates.retain(|&other| self.are_joined(next, other));
        }
        work
    }

    /// Puts first the steps that are joined to most of the others. Returns the work that it took.
    fn sort_by_links(&self, steps: &mut [Step], is_listed: &mut [bool]) -> usize {
        for &step in &*steps {
            is_listed[step] = true;
        }
        steps.sort_by_cached_key(|&step| {
            Reverse(self.neighbours(step).filter(|&other| is_listed[other]).count())
        });
        for &step in &*steps {
            is_listed[step] = false;
        }
        steps.iter().map(|&step| 20 + self.degree(step)).sum()
    }

    /// The largest of the greedy cliques from the steps with most neighbours.
    pub(crate) fn large_clique(&self) -> Vec<Step> {
        const MOST_WORK: usize = 2_000_000;
        let mut best = Vec::new();
        let mut work = 0;
        let mut is_listed = vec![false; self.steps];
        for start in (0..self.steps).sorted_by_key(|&step| Reverse(self.degree(step))) {
            if work > MOST_WORK || self.degree(start) < best.len() {
                break;
            }
            let mut candidates = self.neighbours(start).collect_vec();
            work += self.sort_by_links(&mut candidates, &mut is_listed);
            let mut clique = vec![start];
            work += self.grow(&mut clique, candidates);
            if clique.len() > best.len() {
                best = clique;
            }
        }
        best
    }
}
