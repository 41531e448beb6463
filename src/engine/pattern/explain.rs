//! Why a propagator set a literal. Explanations are worked out only when a conflict asks for them.
//!
//! An explanation is a list of false literals, all assigned before the literal it explains.
//! Together with that literal they form a clause that every valid plan satisfies.

use super::mask::Mask;
use super::scopes::Splits;
use super::search::Search;
use super::trail::{Lit, Reason, Subject};
use crate::model::Step;

/// One row of a block, and the true literals that put it there.
#[derive(Clone, Copy)]
pub(super) struct Tie {
    /// When the later of the two literals was assigned.
    pub(super) position: u32,
    pub(super) row: usize,
    pub(super) causes: [Lit; 2],
}

/// Stands in for a literal where none is needed.
const ALWAYS: Lit = Lit(Lit::FALSE.0 ^ 1);

impl<const W: usize> Search<W> {
    /// Appends the explanation of `lit`, as of the time when the trail had `before` literals.
    pub(super) fn explain(&mut self, lit: Lit, reason: Reason, before: u32, out: &mut Vec<Lit>) {
        let (s, t) = match self.trail.of(lit).subject {
            Subject::Pair(s, t) => (usize::from(s), usize::from(t)),
            Subject::Selector(row) => (usize::from(row), 0),
            Subject::Helper => (0, 0),
        };
        match reason {
            Reason::None => {}
            Reason::Clause(clause) => {
                out.extend(self.clauses.literals(clause).iter().filter(|&&other| other != lit))
            }
            Reason::Joined(a, b) => self.push_causes(
                [self.link(s, a.into()), self.link(a.into(), b.into()), self.link(t, b.into())],
                out,
            ),
            Reason::Apart => self.explain_apart(s, t, before, out),
            Reason::NoCommonUser => self.explain_no_user(&[s, t], Mask::EMPTY, before, out),
            Reason::NoneConfined(step) => {
                self.explain_no_user(&[step.into()], Mask::of([s]), before, out)
            }
            Reason::Scope(scope) => self.explain_scope(lit, scope, before, out),
        }
    }

    #[inline]
    pub(super) fn push_causes(&self, causes: impl IntoIterator<Item = Lit>, out: &mut Vec<Lit>) {
        for cause in causes {
            if self.trail.of(cause).level > 0 {
                out.push(!cause);
            }
        }
    }

    /// The true literal that puts two steps into one block.
    #[inline]
    fn link(&self, s: Step, t: Step) -> Lit {
        if s == t { ALWAYS } else { self.trail.pair(s, t) }
    }

    /// When a literal was assigned, with all facts at time 0.
    #[inline]
    fn time(&self, lit: Lit) -> u32 {
        let variable = self.trail.of(lit);
        if variable.level == 0 { 0 } else { variable.position }
    }

    /// The false pair between the two blocks that could have implied the literal earliest.
    fn explain_apart(&self, s: Step, t: Step, before: u32, out: &mut Vec<Lit>) {
        let block = |step| self.blocks.members[self.blocks.leader(step)];
        let mut best = (u64::MAX, [ALWAYS; 3]);
        for x in block(s).iter() {
            for y in (self.trail.apart[x] & block(t)).iter() {
                let causes = [self.link(s, x), self.link(t, y), !self.trail.pair(x, y)];
                let times = causes.map(|cause| u64::from(self.time(cause)));
                let cost =
                    times[0].max(times[1]).max(times[2]) << 32 | (times[0] + times[1] + times[2]);
                if cost < best.0 {
                    best = (cost, causes);
                }
            }
        }
        debug_assert!(best.0 >> 32 < u64::from(before));
        self.push_causes(best.1, out);
    }

    /// Appends the rows that `anchor`'s block had at a time, but for those in `rows` already.
    /// Returns all of them.
    pub(super) fn gather_ties(
        &self,
        anchor: Step,
        mut rows: Mask<W>,
        before: u32,
        ties: &mut Vec<Tie>,
    ) -> Mask<W> {
        let is_early = |lit: Lit| self.trail.of(lit).position < before;
        for step in self.blocks.members[self.blocks.leader(anchor)].iter() {
            let link = self.link(anchor, step);
            if !is_early(link) {
                continue;
            }
            rows.insert(step);
            if self.time(link) > 0 {
                ties.push(Tie { position: self.time(link), row: step, causes: [link, ALWAYS] });
            }
            for row in self.blocks.confining[step].without(rows).iter() {
                let selector = self.blocks.selector(row).lit;
                if self.trail.is_true(selector) && is_early(selector) {
                    rows.insert(row);
                    ties.push(Tie {
                        position: self.time(link).max(self.time(selector)),
                        row,
                        causes: [link, selector],
                    });
                }
            }
        }
        rows
    }

    /// Drops rows, the latest first, for as long as the rest still has no user.
    fn explain_no_user(
        &mut self,
        anchors: &[Step],
        given: Mask<W>,
        before: u32,
        out: &mut Vec<Lit>,
    ) {
        let mut ties = std::mem::take(&mut self.ties);
        let mut rows = anchors
            .iter()
            .fold(given, |rows, &anchor| self.gather_ties(anchor, rows, before, &mut ties));
        ties.sort_unstable_by_key(|tie| tie.position);
        while let Some(tie) = ties.pop() {
            rows.remove(tie.row);
            if self.staff.can_perform(rows) {
                rows.insert(tie.row);
                self.push_causes(tie.causes, out);
            }
        }
        self.ties = ties;
    }

    /// False pairs that strike out every split that does without `lit`, the latest dropped first.
    fn explain_scope(&self, lit: Lit, scope: u32, before: u32, out: &mut Vec<Lit>) {
        let scope = &self.scopes.list[scope as usize];
        let mut to_strike = scope.all;
        let mut strikes = [(0, Lit::NONE, 0 as Splits); 28];
        let mut count = 0;
        for &(pair, needing) in &scope.pairs {
            if pair == lit {
                to_strike &= !needing;
            } else if self.trail.is_false(pair) && self.trail.of(pair).position < before {
                strikes[count] = (self.time(pair), pair, needing);
                count += 1;
            }
        }
        let strikes = &mut strikes[..count];
        strikes.sort_unstable_by_key(|strike| strike.0);
        let mut by_earlier = [0; 29];
        (0..count).for_each(|at| by_earlier[at + 1] = by_earlier[at] | strikes[at].2);
        for (at, &(_, pair, needing)) in strikes.iter().enumerate().rev() {
            if to_strike & !by_earlier[at] != 0 {
                to_strike &= !needing;
                self.push_causes([!pair], out);
            }
        }
    }
}
