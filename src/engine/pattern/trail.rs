//! Variables, their values, and the order and reasons in which they got them.
//!
//! Invariant: `open` and `apart` mirror the values of the pair variables. Assigning and
//! unassigning are the only two places that change a value, and both update the masks.

use std::ops::Not;

use super::mask::Mask;
use crate::model::Step;

/// Twice the variable, plus one if negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Lit(pub(super) u32);

impl Lit {
    /// The pair variable of all steps that can never share a user.
    pub(super) const FALSE: Self = Self(2);
    /// In the table of pairs: no variable yet.
    pub(super) const NONE: Self = Self(0);

    pub(super) fn positive(variable: usize) -> Self {
        Self(2 * variable as u32)
    }

    pub(super) fn variable(self) -> usize {
        (self.0 / 2) as usize
    }

    pub(super) fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    /// A decision, or a fact from the start.
    None,
    Clause(u32),
    /// True, since the blocks of the two steps were joined through this other pair.
    /// Its steps are given on the sides of the variable's own first and second step.
    Joined(u16, u16),
    /// False, since the blocks of the two steps hold a false pair.
    Apart,
    /// False, since no user may perform both blocks.
    NoCommonUser,
    /// A false selector: none of its users may perform this step's block.
    NoneConfined(u16),
    /// True, since all the remaining splits of this scope need it.
    Scope(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Subject {
    /// "These two steps share a user."
    Pair(u16, u16),
    /// "This row's users perform all its steps."
    Selector(u16),
    Helper,
}

#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub(super) subject: Subject,
    /// Whether a constraint mentions the pair, so that the search wants to hear that it is false.
    pub(super) watched: bool,
    pub(super) reason: Reason,
    pub(super) level: u32,
    pub(super) position: u32,
    /// Which stored explanation is this assignment's; 0 for none.
    pub(super) explained: u32,
}

#[derive(Clone)]
pub(super) struct Trail<const W: usize> {
    steps: usize,
    pairs: Vec<Lit>,
    /// By literal: 1 true, -1 false, 0 open.
    pub(super) values: Vec<i8>,
    pub(super) variables: Vec<Variable>,
    pub(super) literals: Vec<Lit>,
    /// Where each decision level starts in `literals`.
    pub(super) level_starts: Vec<usize>,
    /// For each step, those with which it has a watched pair without a value.
    pub(super) open: Vec<Mask<W>>,
    /// For each step, those with which its pair is false.
    pub(super) apart: Vec<Mask<W>>,
}

impl<const W: usize> Trail<W> {
    pub(super) fn new(steps: usize) -> Self {
        let masks = vec![Mask::EMPTY; steps];
        let mut trail = Self {
            steps,
            pairs: vec![Lit::NONE; steps * steps],
            values: Vec::new(),
            variables: Vec::new(),
            literals: Vec::new(),
            level_starts: Vec::new(),
            open: masks.clone(),
            apart: masks,
        };
        for _ in [Lit::NONE, Lit::FALSE] {
            let constant = trail.new_variable(Subject::Helper);
            trail.assign(!constant, Reason::None);
        }
        trail
    }

    pub(super) fn new_variable(&mut self, subject: Subject) -> Lit {
        let lit = Lit::positive(self.variables.len());
        self.variables.push(Variable {
            subject,
            watched: false,
            reason: Reason::None,
            level: 0,
            position: 0,
            explained: 0,
        });
        self.values.extend([0, 0]);
        if let Subject::Pair(s, t) = subject {
            self.set_pair(s.into(), t.into(), lit);
        }
        lit
    }

    fn set_pair(&mut self, s: Step, t: Step, lit: Lit) {
        self.pairs[s * self.steps + t] = lit;
        self.pairs[t * self.steps + s] = lit;
    }

    /// Makes two steps that have no variable yet differ for good.
    pub(super) fn separate(&mut self, s: Step, t: Step) {
        self.set_pair(s, t, Lit::FALSE);
        self.apart[s].insert(t);
        self.apart[t].insert(s);
    }

    pub(super) fn watch(&mut self, lit: Lit) {
        let is_open = self.is_open(lit);
        let variable = &mut self.variables[lit.variable()];
        if let Subject::Pair(s, t) = variable.subject {
            variable.watched = true;
            self.open[usize::from(s)].set(t.into(), is_open);
            self.open[usize::from(t)].set(s.into(), is_open);
        }
    }

    #[inline]
    pub(super) fn pair(&self, s: Step, t: Step) -> Lit {
        self.pairs[s * self.steps + t]
    }

    #[inline]
    pub(super) fn is_true(&self, lit: Lit) -> bool {
        self.values[lit.index()] > 0
    }

    #[inline]
    pub(super) fn is_false(&self, lit: Lit) -> bool {
        self.values[lit.index()] < 0
    }

    #[inline]
    pub(super) fn is_open(&self, lit: Lit) -> bool {
        self.values[lit.index()] == 0
    }

    #[inline]
    pub(super) fn of(&self, lit: Lit) -> &Variable {
        &self.variables[lit.variable()]
    }

    pub(super) fn level(&self) -> usize {
        self.level_starts.len()
    }

    #[inline]
    pub(super) fn assign(&mut self, lit: Lit, reason: Reason) {
        self.values[lit.index()] = 1;
        self.values[(!lit).index()] = -1;
        let variable = &mut self.variables[lit.variable()];
        (variable.reason, variable.level, variable.position, variable.explained) =
            (reason, self.level_starts.len() as u32, self.literals.len() as u32, 0);
        self.literals.push(lit);
        if let Subject::Pair(s, t) = variable.subject {
            for (s, t) in [(usize::from(s), usize::from(t)), (t.into(), s.into())] {
                self.open[s].remove(t);
                self.apart[s].set(t, !lit.is_positive());
            }
        }
    }

    /// Takes back the values above a level, telling `freed` of each.
    pub(super) fn backtrack(&mut self, level: usize, mut freed: impl FnMut(Lit)) {
        for lit in self.literals.drain(self.level_starts[level]..) {
            self.values[lit.index()] = 0;
            self.values[(!lit).index()] = 0;
            let variable = &self.variables[lit.variable()];
            if let Subject::Pair(s, t) = variable.subject {
                for (s, t) in [(usize::from(s), usize::from(t)), (t.into(), s.into())] {
                    self.open[s].set(t, variable.watched);
                    self.apart[s].remove(t);
                }
            }
            freed(lit);
        }
        self.level_starts.truncate(level);
    }
}
