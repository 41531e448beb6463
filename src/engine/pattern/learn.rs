//! From a conflict to a learnt clause: the first unique implication point, then minimization.

use std::ops::Range;

use super::search::Search;
use super::trail::{Lit, Reason};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Mark {
    #[default]
    None,
    /// In the clause, or implied by it.
    Covered,
    NotCovered,
}

#[derive(Clone, Default)]
pub(super) struct Analysis {
    /// The false clause on the way in, the learnt one on the way out.
    pub(super) clause: Vec<Lit>,
    pub(super) marks: Vec<Mark>,
    marked: Vec<usize>,
    /// Explanations, each after its length. They serve for as long as their literal stays.
    explanations: Vec<Lit>,
    /// By level: the number of the last conflict whose clause had a literal there.
    level_stamps: Vec<u64>,
}

impl<const W: usize> Search<W> {
    /// Where the explanation of a true literal is stored.
    fn explanation(&mut self, lit: Lit) -> Range<usize> {
        let variable = *self.trail.of(lit);
        if variable.explained == 0 {
            let mut stored = std::mem::take(&mut self.analysis.explanations);
            stored.push(Lit::NONE);
            let start = stored.len();
            self.explain(lit, variable.reason, variable.position, &mut stored);
            stored[start - 1] = Lit((stored.len() - start) as u32);
            self.analysis.explanations = stored;
            self.trail.variables[lit.variable()].explained = start as u32;
        }
        let start = self.trail.of(lit).explained as usize;
        start..start + self.analysis.explanations[start - 1].index()
    }

    fn mark(&mut self, lit: Lit, mark: Mark) {
        self.analysis.marks[lit.variable()] = mark;
        self.analysis.marked.push(lit.variable());
    }

    /// Turns `analysis.clause`, which has a literal of the current level, into a clause with only
    /// one such, its first. The second has the next highest level. Returns the clause's glue.
    pub(super) fn analyse(&mut self) -> u32 {
        /// How far minimization follows explanations.
        const DEPTH: usize = 3;
        const MOST_STORED: usize = 1 << 14;
        if self.analysis.explanations.len() > MOST_STORED + 8 * self.trail.literals.len() {
            self.analysis.explanations.clear();
            self.trail
                .literals
                .iter()
                .for_each(|lit| self.trail.variables[lit.variable()].explained = 0);
        }
        let mut clause = std::mem::take(&mut self.analysis.clause);
        let start = self.analysis.explanations.len();
        self.analysis.explanations.append(&mut clause);
        clause.push(Lit::NONE);
        let mut causes = start..self.analysis.explanations.len();
        let (mut pending, mut position) = (0, self.trail.literals.len());
        clause[0] = loop {
            for at in causes {
                let lit = self.analysis.explanations[at];
                let level = self.trail.of(lit).level as usize;
                if level > 0 && self.analysis.marks[lit.variable()] == Mark::None {
                    self.mark(lit, Mark::Covered);
                    self.bump(lit);
                    if level == self.trail.level() { pending += 1 } else { clause.push(lit) }
                }
            }
            let is_marked = |lit: &Lit| self.analysis.marks[lit.variable()] == Mark::Covered;
            position = self.trail.literals[..position]
                .iter()
                .rposition(is_marked)
                .expect("a conflict involves the current level");
            let latest = self.trail.literals[position];
            pending -= 1;
            if pending == 0 {
                break !latest;
            }
            if let Reason::Clause(reason) = self.trail.of(latest).reason {
                self.clauses.mark_used(reason, self.conflicts as u32);
            }
            causes = self.explanation(latest);
        };
        self.analysis
            .level_stamps
            .resize(self.analysis.level_stamps.len().max(self.trail.level() + 1), 0);
        let mut glue = 0;
        for &lit in &clause {
            let stamp = &mut self.analysis.level_stamps[self.trail.of(lit).level as usize];
            glue += u32::from(std::mem::replace(stamp, self.conflicts) != self.conflicts);
        }
        let asserted = clause[0];
        clause.retain(|&lit| lit == asserted || !self.follows_from_the_rest(lit, DEPTH));
        self.analysis
            .marked
            .drain(..)
            .for_each(|variable| self.analysis.marks[variable] = Mark::None);
        if let Some(second) = (1..clause.len()).max_by_key(|&at| self.trail.of(clause[at]).level) {
            clause.swap(1, second);
        }
        self.analysis.clause = clause;
        glue
    }

    /// Whether a false literal's explanation, followed down to a depth, ends in the clause.
    fn follows_from_the_rest(&mut self, lit: Lit, depth: usize) -> bool {
        if depth == 0 || self.trail.of(lit).reason == Reason::None {
            return false;
        }
        self.explanation(!lit).all(|at| {
            let cause = self.analysis.explanations[at];
            let level = self.trail.of(cause).level as usize;
            match self.analysis.marks[cause.variable()] {
                Mark::Covered => true,
                Mark::NotCovered => false,
                Mark::None if level == 0 => true,
                Mark::None => {
                    let covered = self.analysis.level_stamps[level] == self.conflicts
                        && self.follows_from_the_rest(cause, depth - 1);
                    self.mark(cause, if covered { Mark::Covered } else { Mark::NotCovered });
                    covered
                }
            }
        })
    }
}
