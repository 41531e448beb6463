//! All that a propagator may do to the state.

use std::ops::Deref;

use super::blocks::{Blocks, TrailedInt};
use super::domain::{Chunk, Domain};
use super::fact::{Conflict, Fact, Slot};
use super::implication_graph::{ImplicationGraph, Reason};
use super::notes::Deduction;
use super::proof_log::{ProofLog, Rule};
use crate::engine::mask::Mask;

/// Each deduction comes with a closure, `why`, that names the facts from which it follows. They
/// must hold at the time. It is called only if the search learns. From those facts, the checker of
/// certificates must be able to make the deduction by the `rule`.
pub(crate) struct View<'a, const W: usize> {
    blocks: &'a mut Blocks<W>,
    graph: Option<&'a mut ImplicationGraph<W>>,
    proof_log: Option<&'a mut ProofLog>,
}

impl<const W: usize> Deref for View<'_, W> {
    type Target = Blocks<W>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref(&self) -> &Blocks<W> {
        self.blocks
    }
}

impl<'a, const W: usize> View<'a, W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(
        blocks: &'a mut Blocks<W>,
        graph: Option<&'a mut ImplicationGraph<W>>,
        proof_log: Option<&'a mut ProofLog>,
    ) -> Self {
        Self { blocks, graph, proof_log }
    }

    /// Whether something has changed of which the propagators have yet to hear.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn has_events(&self) -> bool {
        self.blocks.has_changed
    }

    /// Has all reasons from now on include that a selector has no values but its present ones.
    pub(crate) fn depend_on(&mut self, selector: Option<Slot>) {
        if let Some(graph) = &mut self.graph {
            graph.selector = selector;
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn is_certifying(&self) -> bool {
        self.proof_log.is_some()
    }

    /// Writes the line of a deduction that has just been made.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn cite(&mut self, fact: Option<Fact>, rule: Rule<'_>, conflict: Option<&Conflict>) {
        if let Some(proof_log) = &mut self.proof_log {
            std::hint::cold_path();
            let start = proof_log.text.len();
            proof_log.deduce(fact, rule);
            if let Some(graph) = &mut self.graph
                && let Some(deduction) = if conflict.is_some() {
                    Some(Deduction::Conflict)
                } else {
                    graph.deduction(fact)
                }
            {
                graph.note(deduction, proof_log, start);
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn imply(
        &mut self,
        fact: Fact,
        rule: Rule<'_>,
        why: impl Fn(&mut Reason<'_, W>),
    ) -> Result<(), Conflict> {
        let outcome = match (self.blocks.truth(fact), &mut self.graph) {
            (Some(true), _) => return Ok(()),
            (_, Some(graph)) => graph.imply(self.blocks, fact, &why),
            (Some(false), None) => Err(Conflict(())),
            (None, None) => {
                self.blocks.apply(fact);
                Ok(())
            }
        };
        self.cite(Some(fact), rule, outcome.as_ref().err());
        outcome
    }

    /// Takes from a slot the values that are not in `kept`. The reason need only rule those out.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn narrow(
        &mut self,
        slot: Slot,
        kept: &[Chunk],
        rule: Rule<'_>,
        why: impl Fn(&mut Reason<'_, W>),
    ) -> Result<(), Conflict> {
        let values = self.blocks.values(slot);
        let outcome = match &mut self.graph {
            _ if values.is_within(kept) => return Ok(()),
            Some(graph) => graph.narrow(self.blocks, slot, kept, &why),
            None if values.meets(kept) => {
                self.blocks.narrow(slot, kept);
                Ok(())
            }
            None => Err(Conflict(())),
        };
        self.cite(None, rule, outcome.as_ref().err());
        outcome
    }

    /// Implies that all these slots differ. The rule must give that at once.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn part_all(
        &mut self,
        slots: Mask<W>,
        rule: Rule<'_>,
        why: impl Fn(&mut Reason<'_, W>),
    ) -> Result<(), Conflict> {
        if self.graph.is_none() && self.one_a_block(slots) == slots {
            if slots.iter().any(|slot| slots.without(self.known_apart(slot)).len() > 1) {
                self.blocks.part_all(slots);
                self.cite(None, rule, None);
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
        for first in slots.iter() {
            for second in
                slots.without(self.known_apart(first)).iter().take_while(|&second| second < first)
            {
                self.imply(Fact::apart(first, second), rule, why)?;
            }
        }
        Ok(())
    }

    /// The facts that `why` names cannot all hold.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn fail(&mut self, rule: Rule<'_>, why: impl Fn(&mut Reason<'_, W>)) -> Conflict {
        let conflict = match &mut self.graph {
            Some(graph) => graph.fail(self.blocks, &why),
            None => Conflict(()),
        };
        self.cite(None, rule, Some(&conflict));
        conflict
    }

    /// Those of some slots of its layer that cannot share a value with this one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn barred(&mut self, slot: Slot, among: Mask<W>) -> Mask<W> {
        self.blocks.barred(slot, among)
    }

    /// As [`barred`](Self::barred), but the answer is entered in `known_apart` on both sides.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn compare(&mut self, slot: Slot, among: Mask<W>) {
        let members = self.members(slot);
        let mut barred = self.barred(slot, among);
        while let Some(other) = barred.first() {
            barred = barred.without(self.members(other));
            if !members.without(self.known_apart(other)).is_empty() {
                self.blocks.note_apart(slot, other);
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn set_trailed(&mut self, trailed: TrailedInt, value: u64) {
        self.blocks.set_trailed(trailed, value);
    }

    /// Counts work that changes nothing, in about nanoseconds.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn spend(&mut self, work: usize) {
        self.blocks.spend(work);
    }
}
