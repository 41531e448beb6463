//! Clauses in one arena, propagated through two watched literals.
//!
//! Invariant: a clause watches its first two literals, and one that it implied comes first.

use super::trail::{Lit, Reason, Trail};

/// Before its literals, a clause has its length, its glue, and when it last took part in a conflict.
const HEADER: usize = 3;

/// The glue of a clause that is never deleted.
pub(super) const PERMANENT: u32 = 0;

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// Another literal of the clause. While it is true, the clause need not be looked at.
    blocker: Lit,
}

#[derive(Clone, Default)]
pub(super) struct ClauseStore {
    arena: Vec<Lit>,
    /// By literal: the clauses to look at when it becomes false.
    watches: Vec<Vec<Watch>>,
    pub(super) learnt: usize,
}

impl ClauseStore {
    pub(super) fn add_variable(&mut self) {
        self.watches.extend([Vec::new(), Vec::new()]);
    }

    /// With the second arena that `reduce` needs.
    pub(super) fn bytes(&self) -> usize {
        2 * size_of::<Lit>() * self.arena.capacity()
    }

    pub(super) fn literals(&self, clause: u32) -> &[Lit] {
        let start = clause as usize + HEADER;
        &self.arena[start..start + self.arena[clause as usize].index()]
    }

    pub(super) fn glue(&self, clause: u32) -> u32 {
        self.arena[clause as usize + 1].0
    }

    fn last_used(&self, clause: u32) -> u32 {
        self.arena[clause as usize + 2].0
    }

    pub(super) fn mark_used(&mut self, clause: u32, now: u32) {
        self.arena[clause as usize + 2] = Lit(now);
    }

    /// Adds a clause of two literals or more.
    pub(super) fn add(&mut self, literals: &[Lit], glue: u32, now: u32) -> u32 {
        let clause = self.arena.len() as u32;
        self.arena.extend([Lit(literals.len() as u32), Lit(glue), Lit(now)]);
        self.arena.extend_from_slice(literals);
        self.watches[literals[0].index()].push(Watch { clause, blocker: literals[1] });
        self.watches[literals[1].index()].push(Watch { clause, blocker: literals[0] });
        self.learnt += usize::from(glue != PERMANENT);
        clause
    }

    pub(super) fn all(&self) -> impl Iterator<Item = u32> {
        let exists = |clause: u32| ((clause as usize) < self.arena.len()).then_some(clause);
        std::iter::successors(exists(0), move |&clause| {
            exists(clause + (HEADER + self.literals(clause).len()) as u32)
        })
    }

    /// Visits the clauses that watch a literal that has become false. Fails with a false clause.
    #[inline]
    pub(super) fn propagate<const W: usize>(
        &mut self,
        falsified: Lit,
        trail: &mut Trail<W>,
    ) -> Result<(), u32> {
        if self.watches[falsified.index()].is_empty() {
            return Ok(());
        }
        let mut watches = std::mem::take(&mut self.watches[falsified.index()]);
        let mut outcome = Ok(());
        let (mut kept, mut next) = (0, 0);
        while next < watches.len() {
            let watch = watches[next];
            next += 1;
            watches[kept] = watch;
            kept += 1;
            if trail.is_true(watch.blocker) {
                continue;
            }
            let start = watch.clause as usize + HEADER;
            let length = self.arena[watch.clause as usize].index();
            let (watched, rest) = self.arena[start..start + length].split_at_mut(2);
            let other = Lit(watched[0].0 ^ watched[1].0 ^ falsified.0);
            watches[kept - 1].blocker = other;
            if trail.is_true(other) {
                continue;
            }
            watched[0] = other;
            if let Some(fresh) = rest.iter_mut().find(|lit| !trail.is_false(**lit)) {
                if trail.is_true(*fresh) {
                    watched[1] = falsified;
                    watches[kept - 1].blocker = *fresh;
                    continue;
                }
                watched[1] = std::mem::replace(fresh, falsified);
                self.watches[watched[1].index()]
                    .push(Watch { clause: watch.clause, blocker: other });
                kept -= 1;
                continue;
            }
            watched[1] = falsified;
            if trail.is_false(other) {
                outcome = Err(watch.clause);
                break;
            }
            trail.assign(other, Reason::Clause(watch.clause));
        }
        watches.drain(kept..next);
        self.watches[falsified.index()] = watches;
        outcome
    }

    /// Keeps the `keep` learnt clauses with the least glue and the latest use, and all that are
    /// reasons, then packs the arena.
    pub(super) fn reduce<const W: usize>(&mut self, keep: usize, trail: &mut Trail<W>) {
        let worth = |store: &Self, clause| {
            i64::from(store.last_used(clause)) - 100 * i64::from(store.glue(clause))
        };
        let mut ranks: Vec<i64> = self
            .all()
            .filter(|&clause| self.glue(clause) != PERMANENT)
            .map(|clause| worth(self, clause))
            .collect();
        let bar = if keep < ranks.len() {
            *ranks.select_nth_unstable_by(keep, |a, b| b.cmp(a)).1
        } else {
            i64::MIN
        };
        let old = Self { arena: std::mem::take(&mut self.arena), ..Self::default() };
        self.arena.reserve(old.arena.len());
        self.watches.iter_mut().for_each(Vec::clear);
        self.learnt = 0;
        let mut moved_reasons = Vec::new();
        for clause in old.all() {
            let literals = old.literals(clause);
            let is_reason = trail.is_true(literals[0])
                && trail.of(literals[0]).reason == Reason::Clause(clause);
            if is_reason || old.glue(clause) == PERMANENT || worth(&old, clause) > bar {
                let moved = self.add(literals, old.glue(clause), old.last_used(clause));
                moved_reasons.extend(is_reason.then_some((literals[0], moved)));
            }
        }
        for (lit, clause) in moved_reasons {
            trail.variables[lit.variable()].reason = Reason::Clause(clause);
        }
    }
}
