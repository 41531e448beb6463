//! VSIDS and phase saving: which variables took part in recent conflicts, and their last values.

use crate::engine::pattern::heap::Heap;
use crate::engine::pattern::state::{Lit, Trail};
use crate::tuning::Tuning;

#[derive(Clone)]
pub(super) struct Activity {
    /// By variable.
    scores: Vec<f32>,
    phases: Vec<Lit>,
    increment: f32,
    heap: Heap,
    decay: f32,
    floor: f32,
}

impl Activity {
    pub(super) fn new(tuning: &Tuning) -> Self {
        let decay = tuning.activity_decay;
        let floor = tuning.activity_floor;
        Self {
            scores: Vec::new(),
            phases: Vec::new(),
            increment: 1.0,
            heap: Heap::default(),
            decay,
            floor,
        }
    }

    #[inline]
    pub(super) fn bump(&mut self, literal: Lit) {
        while self.scores.len() <= literal.variable() {
            self.phases.push(Lit::positive(self.scores.len()));
            self.scores.push(0.0);
            self.heap.add_variable();
        }
        self.scores[literal.variable()] += self.increment;
        self.heap.raise(literal.variable(), &self.scores);
    }

    #[inline]
    pub(super) fn freed(&mut self, literal: Lit) {
        if self.scores.get(literal.variable()).is_some_and(|&score| score > 0.0) {
            self.phases[literal.variable()] = literal;
            self.heap.insert(literal.variable(), &self.scores);
        }
    }

    /// Whether a literal has been in a conflict, and was false when it last had a value.
    pub(super) fn was_false(&self, literal: Lit) -> bool {
        self.phases.get(literal.variable()) == Some(&!literal)
    }

    pub(super) fn decay(&mut self) {
        self.increment /= self.decay;
        if self.increment > 1e20 {
            for score in &mut self.scores {
                *score /= self.increment;
            }
            self.increment = 1.0;
        }
    }

    /// The most active open variable, with its last value, unless its conflicts are long past.
    pub(super) fn most_active(&mut self, trail: &Trail) -> Option<Lit> {
        while self.heap.top().is_some_and(|variable| !trail.is_open(Lit::positive(variable))) {
            self.heap.pop(&self.scores);
        }
        let top = self.heap.top()?;
        (self.scores[top] > self.floor * self.increment).then_some(self.phases[top])
    }
}
