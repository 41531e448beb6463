//! All that a propagator may do to the state.

use std::ops::Deref;

use super::blocks::{Blocks, Cell};
use super::fact::{Conflict, Fact, Slot};
use super::journal::{Journal, Reason};
use super::mask::Mask;
use super::notes::Subject;
use super::transcript::{Rule, Transcript};
use super::values::{Chunk, Values};

/// Each deduction comes with a closure, `why`, that names the facts from which it follows. They
/// must hold at the time. It is called only if the search learns. From those facts, the checker of
/// certificates must be able to make the deduction by the `rule`.
pub(crate) struct View<'a, const W: usize> {
    blocks: &'a mut Blocks<W>,
    journal: Option<&'a mut Journal<W>>,
    transcript: Option<&'a mut Transcript>,
}

impl<const W: usize> Deref for View<'_, W> {
    type Target = Blocks<W>;

    #[inline(always)]
    fn deref(&self) -> &Blocks<W> {
        self.blocks
    }
}

impl<'a, const W: usize> View<'a, W> {
    #[inline(always)]
    pub(super) fn new(
        blocks: &'a mut Blocks<W>,
        journal: Option<&'a mut Journal<W>>,
        transcript: Option<&'a mut Transcript>,
    ) -> Self {
        Self { blocks, journal, transcript }
    }

    /// Whether something has changed of which the propagators have yet to hear.
    #[inline(always)]
    pub(crate) fn has_news(&self) -> bool {
        self.blocks.has_changed
    }

    /// Has all reasons from now on include that a switch has no values but its present ones.
    pub(crate) fn depend_on(&mut self, switch: Option<Slot>) {
        self.journal.iter_mut().for_each(|journal| journal.switch = switch);
    }

    #[inline(always)]
    pub(crate) fn is_certifying(&self) -> bool {
        self.transcript.is_some()
    }

    /// Writes the line of a deduction that has just been made.
    #[inline(always)]
    fn cite(&mut self, fact: Option<Fact>, rule: Rule<'_>, has_failed: bool) {
        if let Some(transcript) = &mut self.transcript {
            std::hint::cold_path();
            let start = transcript.text.len();
            transcript.deduce(fact, rule);
            if let Some(journal) = &mut self.journal
                && let Some(subject) =
                    if has_failed { Some(Subject::Conflict) } else { journal.subject(fact) }
            {
                journal.note(subject, transcript, start);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn imply(
        &mut self,
        fact: Fact,
        rule: Rule<'_>,
        why: impl Fn(&mut Reason<'_, W>),
    ) -> Result<(), Conflict> {
        let outcome = match (self.blocks.truth(fact), &mut self.journal) {
            (Some(true), _) => return Ok(()),
            (_, Some(journal)) => journal.imply(self.blocks, fact, &why),
            (Some(false), None) => Err(Conflict(())),
            (None, None) => {
                self.blocks.apply(fact);
                Ok(())
            }
        };
        self.cite(Some(fact), rule, outcome.is_err());
        outcome
    }

    /// Takes from a slot the values that are not in `kept`. The reason need only rule those out.
    #[inline(always)]
    pub(crate) fn narrow(
        &mut self,
        slot: Slot,
        kept: &[Chunk],
        rule: Rule<'_>,
        why: impl Fn(&mut Reason<'_, W>),
    ) -> Result<(), Conflict> {
        let values = self.blocks.values(slot);
        let outcome = match &mut self.journal {
            _ if values.is_within(kept) => return Ok(()),
            Some(journal) => journal.narrow(self.blocks, slot, kept, &why),
            None if values.meets(kept) => {
                self.blocks.narrow(slot, kept);
                Ok(())
            }
            None => Err(Conflict(())),
        };
        self.cite(None, rule, outcome.is_err());
        outcome
    }

    /// Implies that all these slots differ. The rule must give that at once.
    #[inline(always)]
    pub(crate) fn part_all(
        &mut self,
        slots: Mask<W>,
        rule: Rule<'_>,
        why: impl Fn(&mut Reason<'_, W>),
    ) -> Result<(), Conflict> {
        if self.journal.is_none() && self.one_a_block(slots) == slots {
            if slots.iter().any(|slot| slots.without(self.known_apart(slot)).len() > 1) {
                self.blocks.part_all(slots);
                self.cite(None, rule, false);
            }
            return Ok(());
        }
        self.part_each_pair(slots, rule, &why)
    }

    #[inline(never)]
    fn part_each_pair(
        &mut self,
        slots: Mask<W>,
        rule: Rule<'_>,
        why: &dyn Fn(&mut Reason<'_, W>),
    ) -> Result<(), Conflict> {
        for s in slots.iter() {
            for t in slots.without(self.known_apart(s)).iter().take_while(|&t| t < s) {
                self.imply(Fact::apart(s, t), rule, why)?;
            }
        }
        Ok(())
    }

    /// The facts that `why` names cannot all hold.
    #[inline(always)]
    pub(crate) fn fail(&mut self, rule: Rule<'_>, why: impl Fn(&mut Reason<'_, W>)) -> Conflict {
        let conflict = match &mut self.journal {
            Some(journal) => journal.fail(self.blocks, &why),
            None => Conflict(()),
        };
        self.cite(None, rule, true);
        conflict
    }

    /// Those of some slots of its layer that cannot share a value with this one.
    #[inline(always)]
    pub(crate) fn barred(&mut self, slot: Slot, among: Mask<W>) -> Mask<W> {
        self.blocks.barred(slot, among)
    }

    /// As [`barred`](Self::barred), but the answer is entered in `known_apart` on both sides.
    #[inline(always)]
    pub(crate) fn compare(&mut self, slot: Slot, among: Mask<W>) {
        let (members, mut barred) = (self.members(slot), self.barred(slot, among));
        while let Some(other) = barred.first() {
            barred = barred.without(self.members(other));
            if !members.without(self.known_apart(other)).is_empty() {
                self.blocks.note_apart(slot, other);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn set_cell(&mut self, cell: Cell, value: u64) {
        self.blocks.set_cell(cell, value);
    }

    /// Counts work that changes nothing, in about nanoseconds.
    #[inline(always)]
    pub(crate) fn spend(&mut self, work: usize) {
        self.blocks.spend(work);
    }
}
