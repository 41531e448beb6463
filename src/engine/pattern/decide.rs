//! Which literal to try next.

use super::heap::Heap;
use super::mask::Mask;
use super::search::Search;
use super::trail::{Lit, Subject};

#[derive(Clone, Default)]
pub(super) struct Brancher {
    /// By variable: recent part in conflicts.
    activity: Vec<f32>,
    step_activity: Vec<f32>,
    increment: f32,
    /// By variable, for those that a clause of the problem mentions: the literal to try.
    phases: Vec<Lit>,
    heap: Heap,
    degree: Vec<f32>,
    block_weight: Vec<f32>,
    base: Vec<f32>,
}

impl Brancher {
    pub(super) fn new(steps: usize) -> Self {
        Self {
            increment: 1.0,
            step_activity: vec![0.0; steps],
            degree: vec![0.0; steps],
            block_weight: vec![0.0; steps],
            ..Self::default()
        }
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

    pub(super) fn decay(&mut self, decay: f32) {
        self.increment /= decay;
        if self.increment > 1e6 {
            self.activity
                .iter_mut()
                .chain(&mut self.step_activity)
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
        if let Subject::Pair(s, t) = self.trail.of(lit).subject {
            brancher.step_activity[usize::from(s)] += brancher.increment;
            brancher.step_activity[usize::from(t)] += brancher.increment;
        }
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
        let k = self.knobs;
        let b = &mut self.brancher;
        let steps = b.degree.len();
        if b.base.is_empty() {
            b.base = (0..steps).map(|s| self.trail.apart[s].iter().count() as f32).collect();
        }
        b.block_weight.fill(0.0);
        b.degree.fill(0.0);
        let mut open = Vec::new();
        for (at, scope) in self.scopes.list.iter().enumerate() {
            let leaders = Mask::<W>::of(scope.steps.iter().map(|&s| self.blocks.leader(s)));
            let count = leaders.iter().count();
            if count <= scope.limit {
                continue;
            }
            let mut options = self.scopes.alive[at];
            for &(lit, needing) in &scope.pairs {
                if self.trail.is_true(lit) {
                    options &= needing;
                }
            }
            let n = options.count_ones().max(1) as f32;
            let w = n.powf(-k[6]);
            for l in leaders.iter() {
                b.degree[l] += w;
            }
            open.push((at, leaders, options, n));
        }
        let total: f32 = b.step_activity.iter().sum::<f32>() / steps as f32 + 1e-9;
        let dtotal: f32 = b.degree.iter().sum::<f32>() / steps as f32 + 1e-9;
        for s in 0..steps {
            b.block_weight[self.blocks.leader(s)] += k[7] * b.step_activity[s] / total
                + k[8] * b.degree[s] / dtotal
                + k[9]
                + k[13] * b.base[s] / 6.0;
        }
        let vtotal = b.activity.iter().sum::<f32>() / b.activity.len() as f32 + 1e-9;
        if k[14] > 0.0 {
            let mut score = vec![0.0f32; b.activity.len()];
            let mut best = (-1.0, None);
            for &(at, leaders, options, n) in &open {
                let sum: f32 = leaders.iter().map(|l| b.block_weight[l]).sum();
                for &(lit, needing) in &self.scopes.list[at].pairs {
                    if !self.trail.is_open(lit) {
                        continue;
                    }
                    let Subject::Pair(s, t) = self.trail.of(lit).subject else { continue };
                    let (s, t) = (self.blocks.leader(s.into()), self.blocks.leader(t.into()));
                    let key = self.trail.pair(s, t);
                    let key = if key == Lit::NONE { lit } else { key };
                    let share = (options & needing).count_ones() as f32 / n;
                    score[key.variable()] += share.powf(k[12]) * n.powf(-k[10]) * sum.powf(k[15]);
                    let v = score[key.variable()]
                        * (b.block_weight[s] + b.block_weight[t]).powf(k[14])
                        * (k[11] * b.activity[lit.variable()] / vtotal + 1.0);
                    if v > best.0 {
                        best = (v, Some(lit));
                    }
                }
            }
            return best.1;
        }
        let mut best = (-1.0, None);
        for &(at, leaders, options, n) in &open {
            let sum: f32 = leaders.iter().map(|l| b.block_weight[l]).sum();
            let score = sum / n.powf(k[10]);
            if score > best.0 {
                best = (score, Some((at, options)));
            }
        }
        let (at, options) = best.1?;
        let mut best = (-1.0, None);
        for &(lit, needing) in &self.scopes.list[at].pairs {
            if !self.trail.is_open(lit) {
                continue;
            }
            let Subject::Pair(s, t) = self.trail.of(lit).subject else { continue };
            let w = b.block_weight[self.blocks.leader(s.into())]
                + b.block_weight[self.blocks.leader(t.into())];
            let score = w
                * (k[11] * b.activity[lit.variable()] / vtotal + 1.0)
                * ((options & needing).count_ones() as f32 + 0.01).powf(k[12]);
            if score > best.0 {
                best = (score, Some(lit));
            }
        }
        best.1
    }
}
