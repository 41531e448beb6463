//! At-most constraints over few steps, as tables.
//!
//! Such a constraint holds exactly if all the pairs of some *split* are true: a way to divide its
//! steps among `limit` users. Invariant: a split is alive while none of its pairs is false.
//! Changes are logged, and backtracking undoes the log in reverse.

use itertools::Itertools;

use super::mask::Mask;
use super::search::{Conflict, Search};
use super::trail::{Lit, Reason};
use crate::model::Step;

/// A set of one scope's splits.
pub(super) type Splits = u64;

pub(super) const MOST_STEPS: usize = 8;

#[derive(Clone)]
pub(super) struct Scope {
    /// By two places among the steps: the splits that put them together. Here and in `places`,
    /// the places past the last repeat the first.
    pub(super) needing: [[Splits; MOST_STEPS]; MOST_STEPS],
    pub(super) places: [u16; MOST_STEPS],
    length: u8,
    pub(super) limit: usize,
    /// The pairs that can be true, each with the splits that need it.
    pub(super) pairs: Vec<(Lit, Splits)>,
    pub(super) all: Splits,
}

impl Scope {
    /// Ascending.
    #[inline(always)]
    pub(super) fn steps(&self) -> &[u16] {
        &self.places[..usize::from(self.length).min(MOST_STEPS)]
    }

    /// Visits all the places and maybe some repeats, in a loop that the compiler can unroll.
    #[inline(always)]
    pub(super) fn each_place(&self, mut visit: impl FnMut(usize)) {
        const USUAL: usize = 5;
        for place in 0..USUAL {
            visit(place);
        }
        for place in USUAL..self.steps().len() {
            visit(place);
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Scopes {
    pub(super) list: Vec<Scope>,
    pub(super) alive: Vec<Splits>,
    /// By variable: the scopes that have this pair, and their splits that need it.
    pub(super) uses: Vec<Vec<(u32, Splits)>>,
    /// The trail's length at the time, the scope, and its splits before.
    log: Vec<(u32, u32, Splits)>,
}

impl Scopes {
    pub(super) fn backtrack(&mut self, length: usize) {
        while let Some((_, scope, alive)) = self.log.pop_if(|change| change.0 as usize > length) {
            self.alive[scope as usize] = alive;
        }
    }
}

impl<const W: usize> Search<W> {
    /// Adds an at-most constraint as a table, unless it has too many splits.
    pub(super) fn add_scope(&mut self, steps: &[Step], limit: usize) -> bool {
        if steps.len() > MOST_STEPS || limit >= steps.len() {
            return false;
        }
        let mut splits = Vec::new();
        self.find_splits(steps, limit, &mut Vec::new(), &mut splits);
        if splits.len() > Splits::BITS as usize {
            return false;
        }
        let index = self.scopes.list.len() as u32;
        let all = (0..splits.len()).map(|at| 1 << at).sum();
        let own = |place: usize| if place < steps.len() { place } else { 0 };
        let mut scope = Scope {
            needing: [[0; MOST_STEPS]; MOST_STEPS],
            places: std::array::from_fn(|place| steps[own(place)] as u16),
            length: steps.len() as u8,
            limit,
            pairs: Vec::new(),
            all,
        };
        (0..steps.len()).for_each(|place| scope.needing[place][place] = all);
        for [(p, &s), (q, &t)] in steps.iter().enumerate().array_combinations() {
            let together = |split: &Vec<Mask<W>>| {
                split.iter().any(|block| block.contains(s) && block.contains(t))
            };
            let needing: Splits = splits.iter().positions(together).map(|at| 1 << at).sum();
            (scope.needing[p][q], scope.needing[q][p]) = (needing, needing);
            if needing != 0 {
                let lit = self.watched_pair(s, t);
                self.scopes.uses[lit.variable()].push((index, needing));
                scope.pairs.push((lit, needing));
            }
        }
        scope.needing =
            std::array::from_fn(|p| std::array::from_fn(|q| scope.needing[own(p)][own(q)]));
        self.scopes.list.push(scope);
        self.scopes.alive.push(all);
        true
    }

    /// Extends `blocks` by the remaining steps in every way that separations and rights allow.
    fn find_splits(
        &mut self,
        steps: &[Step],
        limit: usize,
        blocks: &mut Vec<Mask<W>>,
        found: &mut Vec<Vec<Mask<W>>>,
    ) {
        if blocks.len() + steps.len() < limit || found.len() > Splits::BITS as usize {
            return;
        }
        let Some((&step, rest)) = steps.split_first() else { return found.push(blocks.clone()) };
        for at in 0..blocks.len() {
            if (blocks[at] & self.trail.apart[step]).is_empty()
                && self.staff.can_perform(blocks[at] | Mask::of([step]))
            {
                blocks[at].insert(step);
                self.find_splits(rest, limit, blocks, found);
                blocks[at].remove(step);
            }
        }
        if blocks.len() < limit {
            blocks.push(Mask::of([step]));
            self.find_splits(rest, limit, blocks, found);
            blocks.pop();
        }
    }

    /// A pair has become false.
    #[inline]
    pub(super) fn strike_splits(&mut self, variable: usize) -> Result<(), Conflict> {
        for at in 0..self.scopes.uses[variable].len() {
            let (scope, needing) = self.scopes.uses[variable][at];
            let alive = &mut self.scopes.alive[scope as usize];
            if *alive & needing != 0 {
                self.scopes.log.push((self.trail.literals.len() as u32, scope, *alive));
                *alive &= !needing;
                self.enforce_scope(scope)?;
            }
        }
        Ok(())
    }

    /// Makes true the pairs that all living splits need.
    #[inline]
    pub(super) fn enforce_scope(&mut self, scope: u32) -> Result<(), Conflict> {
        let alive = self.scopes.alive[scope as usize];
        if alive == 0 {
            return Err(self.conflict_over(Lit::FALSE, Reason::Scope(scope)));
        }
        for &(lit, needing) in &self.scopes.list[scope as usize].pairs {
            // If it is false, it is still to be processed, and will then strike out the rest.
            if alive & !needing == 0 && self.trail.is_open(lit) {
                self.trail.assign(lit, Reason::Scope(scope));
            }
        }
        Ok(())
    }
}
