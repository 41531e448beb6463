//! Which literal to try next.

use super::heap::Heap;
use super::mask::Mask;
use super::ranking::Ranking;
use super::search::Search;
use super::trail::Lit;

#[derive(Clone, Default)]
pub(super) struct Brancher {
    /// By variable: recent part in conflicts.
    activity: Vec<f32>,
    increment: f32,
    /// By variable, for those that a clause of the problem mentions: the literal to try.
    phases: Vec<Lit>,
    heap: Heap,
    ranking: Ranking,
}

impl Brancher {
    pub(super) fn new() -> Self {
        Self { increment: 1.0, ..Self::default() }
    }

    pub(super) fn add_variable(&mut self) {
        self.activity.push(0.0);
        self.phases.push(Lit::NONE);
        self.heap.add_variable();
    }

    /// Has a variable decided before the search may end, at first as `phase`.
    pub(super) fn require(&mut self, phase: Lit) {
        if self.phases[phase.variable()] == Lit::NONE {
            self.phases[phase.variable()] = phase;
            self.heap.insert(phase.variable(), &self.activity);
        }
    }

    #[inline]
    pub(super) fn freed(&mut self, lit: Lit) {
        if self.phases[lit.variable()] != Lit::NONE {
            self.phases[lit.variable()] = lit;
            self.heap.insert(lit.variable(), &self.activity);
        }
    }

    pub(super) fn decay(&mut self) {
        self.increment /= 0.98;
        if self.increment > 1e6 {
            self.activity
                .iter_mut()
                .for_each(|activity| *activity = (*activity / self.increment).max(1e-12));
            self.increment = 1.0;
        }
    }
}

impl<const W: usize> Search<W> {
    #[inline]
    pub(super) fn bump(&mut self, lit: Lit) {
        let brancher = &mut self.brancher;
        brancher.activity[lit.variable()] += brancher.increment;
        brancher.heap.raise(lit.variable(), &brancher.activity);
    }

    /// `None` once every constraint holds.
    pub(super) fn decide(&mut self) -> Option<Lit> {
        let in_scope = self.best_scope_pair();
        let brancher = &mut self.brancher;
        while brancher
            .heap
            .top()
            .is_some_and(|variable| !self.trail.is_open(Lit::positive(variable)))
        {
            brancher.heap.pop(&brancher.activity);
        }
        match (in_scope, brancher.heap.top()) {
            (Some(pair), Some(top))
                if brancher.activity[pair.variable()] > brancher.activity[top] =>
            {
                Some(pair)
            }
            (_, Some(top)) => Some(brancher.phases[top]),
            (pair, None) => pair,
        }
    }

    fn best_scope_pair(&mut self) -> Option<Lit> {
        let scopes = self.scopes.list.iter().zip(&self.scopes.alive).enumerate();
        let open = scopes.filter_map(|(at, (scope, &alive))| {
            let true_pairs = scope.pairs.iter().filter(|pair| self.trail.is_true(pair.0));
            let whole = true_pairs.fold(alive, |splits, pair| splits & pair.1);
            let leaders = scope.steps().iter().map(|&step| self.blocks.leader(step.into()));
            (Mask::<W>::of(leaders).len() > scope.limit)
                .then_some((at, if whole == 0 { alive } else { whole }))
        });
        let [s, t] =
            self.brancher.ranking.best_pair(&self.scopes.list, open, &self.blocks.leader)?;
        Some(self.trail.pair(s, t))
    }
}
