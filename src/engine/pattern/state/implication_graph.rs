//! Mirrors the blocks in literals, and keeps why each is true, for a search that learns.
//!
//! A claim gets a variable when a decision, a deduction or a reason first mentions it. From then
//! on it is assigned as soon as a change of its blocks settles it.

use std::ops::Deref;

use super::blocks::Blocks;
use super::domain::{Chunk, Domain};
use super::fact::{Claim, Conflict, Fact, Slot};
use super::history::History;
use super::notes::{Deduction, Notes};
use super::proof_log::ProofLog;
use super::trail::{Cause, Lit, Trail};
use crate::engine::mask::Mask;

#[derive(Clone)]
pub(crate) struct ImplicationGraph<const W: usize> {
    trail: Trail,
    history: History<W>,
    /// By atom: those with which it has an open variable, and its variables about values.
    open_pairs: Vec<Mask<W>>,
    about_values: Vec<Vec<Lit>>,
    /// The propagators' reasons as false literals, and their length at the start of each level.
    stored: Vec<Lit>,
    marks: Vec<usize>,
    /// The reason being given. After a conflict, a false clause that every plan satisfies.
    clause: Vec<Lit>,
    pub(super) notes: Notes,
    /// The selector on which the present propagator depends.
    pub(super) selector: Option<Slot>,
}

/// Where a propagator names the facts behind a deduction.
pub(crate) struct Reason<'a, const W: usize> {
    blocks: &'a Blocks<W>,
    graph: &'a mut ImplicationGraph<W>,
}

impl<const W: usize> Deref for Reason<'_, W> {
    type Target = Blocks<W>;

    fn deref(&self) -> &Blocks<W> {
        self.blocks
    }
}

impl<const W: usize> Reason<'_, W> {
    pub(crate) fn fact(&mut self, fact: Fact) {
        debug_assert!(self.blocks.holds(fact));
        let literal = self.graph.true_literal(fact);
        self.graph.clause.push(!literal);
    }

    /// Since when a fact has held, on a scale from 0. Older facts make better reasons.
    pub(crate) fn age(&mut self, fact: Fact) -> u32 {
        let literal = self.graph.literal(fact);
        if self.graph.trail.is_true(literal) { self.graph.trail.time(literal) } else { u32::MAX }
    }

    /// That a slot has no values but those that it has now.
    pub(crate) fn values_of(&mut self, slot: Slot) {
        match self.blocks.size(slot) {
            1 => self.fact(Fact::is(slot, self.blocks.first_value(slot))),
            _ => self.within(slot, self.blocks.values(slot)),
        }
    }

    /// That a slot has no values but these.
    pub(crate) fn within(&mut self, slot: Slot, values: &[Chunk]) {
        let ImplicationGraph { trail, history, clause, .. } = self.graph;
        history.explain_within(trail, history.root().leader(slot), values, clause);
    }

    /// That a slot is with those of some slots that are in its block.
    pub(crate) fn block(&mut self, slot: Slot, among: Mask<W>) {
        let members = self.blocks.members(slot) & among;
        for other in members.iter() {
            self.fact(Fact::same(slot, other));
        }
    }

    /// That some slots are in no more blocks than they are now.
    pub(crate) fn blocks_of(&mut self, slots: Mask<W>) {
        for slot in self.blocks.one_a_block(slots).iter() {
            self.block(slot, slots);
        }
    }

    /// All that is known of the blocks of some slots of one layer, among themselves.
    pub(crate) fn everything_about(&mut self, slots: Mask<W>) {
        let firsts = self.blocks.one_a_block(slots);
        for first in firsts.iter() {
            self.block(first, self.blocks.members(first));
            self.values_of(first);
            for second in firsts
                .iter()
                .take_while(|&second| second < first)
                .filter(|&second| !self.blocks.can_share(first, second))
            {
                self.fact(Fact::apart(first, second));
            }
        }
    }

    /// That all these slots differ.
    pub(crate) fn all_apart(&mut self, slots: Mask<W>) {
        for first in slots.iter() {
            let unexplained = slots.without(self.graph.history.root().known_apart(first));
            for second in unexplained.iter().take_while(|&second| second < first) {
                self.fact(Fact::apart(first, second));
            }
        }
    }
}

type Why<'a, const W: usize> = &'a dyn Fn(&mut Reason<'_, W>);

impl<const W: usize> ImplicationGraph<W> {
    pub(super) fn new(root: Blocks<W>) -> Self {
        Self {
            trail: Trail::new(),
            open_pairs: vec![Mask::EMPTY; root.slots()],
            about_values: vec![Vec::new(); root.slots()],
            history: History::new(root),
            stored: Vec::new(),
            marks: Vec::new(),
            clause: Vec::new(),
            notes: Notes::default(),
            selector: None,
        }
    }

    pub(crate) fn trail(&self) -> &Trail {
        &self.trail
    }

    /// The clause of the last conflict. It may have repeats.
    pub(crate) fn conflict(&self) -> &[Lit] {
        &self.clause
    }

    pub(super) fn bytes(&self) -> usize {
        self.history.bytes()
            + size_of::<Mask<W>>() * self.open_pairs.len()
            + 100 * self.trail.variables()
            + 4 * self.stored.capacity()
    }

    pub(super) fn literal(&mut self, fact: Fact) -> Lit {
        let atom = |slot: u16| self.history.root().leader(slot.into()) as u16;
        let claim = match fact.claim {
            Claim::Same(first, second) => {
                Claim::Same(atom(first).min(atom(second)), atom(first).max(atom(second)))
            }
            Claim::Is(slot, value) => Claim::Is(atom(slot), value),
            Claim::Within(slot, set) => Claim::Within(atom(slot), set),
        };
        self.trail.find(claim).unwrap_or_else(|| self.new_variable(claim)).signed(fact.holds)
    }

    #[cold]
    fn new_variable(&mut self, claim: Claim) -> Lit {
        if let Some(holds) = self.history.root().truth(Fact { claim, holds: true }) {
            return self.trail.settle(claim, holds);
        }
        let literal = self.trail.new_variable(claim);
        match claim {
            Claim::Same(..) => set_open(&mut self.open_pairs, claim, Pair::Open),
            Claim::Is(atom, _) | Claim::Within(atom, _) => {
                self.about_values[usize::from(atom)].push(literal)
            }
        }
        literal
    }

    fn mark_true(&mut self, literal: Lit, cause: Cause) {
        self.trail.assign(literal, cause);
        set_open(&mut self.open_pairs, self.trail.of(literal).claim, Pair::Assigned);
    }

    /// The literal of a fact that holds in the blocks.
    fn true_literal(&mut self, fact: Fact) -> Lit {
        let literal = self.literal(fact);
        if self.trail.is_open(literal) {
            self.mark_true(literal, Cause::Blocks);
        }
        literal
    }

    pub(super) fn name_set(&mut self, values: Vec<Chunk>) {
        self.history.root.name_set(values);
    }

    pub(super) fn open_level(&mut self) {
        self.trail.open_level();
        self.history.open_level();
        self.marks.push(self.stored.len());
    }

    pub(super) fn decide(&mut self, blocks: &mut Blocks<W>, fact: Fact) {
        self.open_level();
        let literal = self.literal(fact);
        self.assign(blocks, literal, Cause::None).expect("a decision is on an open fact");
    }

    pub(super) fn backtrack(&mut self, level: usize, mut freed: impl FnMut(Lit)) {
        self.trail.backtrack(level, |literal, claim| {
            set_open(&mut self.open_pairs, claim, Pair::Open);
            freed(literal);
        });
        self.history.backtrack(level);
        self.stored.truncate(self.marks[level]);
        self.marks.truncate(level);
    }

    /// The literal must not be true yet.
    pub(super) fn assign(
        &mut self,
        blocks: &mut Blocks<W>,
        literal: Lit,
        cause: Cause,
    ) -> Result<(), Conflict> {
        let fact = self.trail.fact(literal);
        match blocks.truth(fact) {
            Some(true) => self.mark_true(literal, cause),
            Some(false) => {
                self.true_literal(!fact);
                return Err(Conflict(()));
            }
            None => {
                self.mark_true(literal, cause);
                self.history.record(&self.trail, literal);
                blocks.apply(fact);
                match fact.claim {
                    Claim::Same(first, second) if !fact.holds => {
                        let left = blocks.members(first.into());
                        let right = blocks.members(second.into());
                        self.settle_pairs(left, right, Fact::apart);
                    }
                    Claim::Same(slot, _) | Claim::Is(slot, _) | Claim::Within(slot, _) => {
                        self.mirror(blocks, slot.into())
                    }
                }
            }
        }
        Ok(())
    }

    /// Assigns the variables that a block, having grown or lost values, now settles.
    fn mirror(&mut self, blocks: &mut Blocks<W>, slot: Slot) {
        let atoms = blocks.members(slot) & self.history.root().leading();
        let mut open = Mask::EMPTY;
        for atom in atoms.iter() {
            open |= self.open_pairs[atom];
            blocks.spend(20 + W + 5 * self.about_values[atom].len());
            for index in 0..self.about_values[atom].len() {
                let literal = self.about_values[atom][index];
                if self.trail.is_open(literal)
                    && let Some(holds) = blocks.truth(self.trail.fact(literal))
                {
                    self.trail.assign(literal.signed(holds), Cause::Blocks);
                }
            }
        }
        self.settle_pairs(atoms & open, atoms, Fact::same);
        self.settle_pairs(atoms, blocks.barred(slot, open), Fact::apart);
    }

    fn settle_pairs(&mut self, left: Mask<W>, right: Mask<W>, fact: impl Fn(Slot, Slot) -> Fact) {
        for first in left.iter() {
            for second in (self.open_pairs[first] & right).iter() {
                self.true_literal(fact(first, second));
            }
        }
    }

    /// Leaves in `clause` a reason's literals, negated, but for those of the root level.
    fn take_reason(&mut self, blocks: &mut Blocks<W>, why: Why<'_, W>) {
        self.clause.clear();
        self.history.used.clear();
        let selector = self.selector;
        let reason = &mut Reason { blocks, graph: self };
        why(reason);
        if let Some(selector) = selector {
            reason.values_of(selector);
        }
        blocks.spend(100 + 40 * self.clause.len());
        self.clause.retain(|&literal| self.trail.of(literal).level > 0);
    }

    pub(super) fn fail(&mut self, blocks: &mut Blocks<W>, why: Why<'_, W>) -> Conflict {
        self.take_reason(blocks, why);
        Conflict(())
    }

    pub(super) fn imply(
        &mut self,
        blocks: &mut Blocks<W>,
        fact: Fact,
        why: Why<'_, W>,
    ) -> Result<(), Conflict> {
        self.take_reason(blocks, why);
        let literal = self.literal(fact);
        let start = self.stored.len() as u32;
        self.stored.extend_from_slice(&self.clause);
        self.clause.push(literal);
        if self.trail.is_false(literal) {
            return Err(Conflict(()));
        }
        self.assign(blocks, literal, Cause::Stored(start, self.stored.len() as u32))
    }

    pub(super) fn narrow(
        &mut self,
        blocks: &mut Blocks<W>,
        slot: Slot,
        kept: &[Chunk],
        why: Why<'_, W>,
    ) -> Result<(), Conflict> {
        if !blocks.values(slot).meets(kept) {
            let and_no_others = |reason: &mut Reason<'_, W>| {
                why(reason);
                reason.values_of(slot);
            };
            return Err(self.fail(blocks, &and_no_others));
        }
        self.take_reason(blocks, why);
        // Narrowings are built on each other, and repeats would multiply.
        self.clause.sort_unstable();
        self.clause.dedup();
        let atom = self.history.root().leader(slot);
        self.history.record_narrowing(&self.trail, atom, [blocks.values(slot), kept], &self.clause);
        blocks.narrow(slot, kept);
        self.mirror(blocks, slot);
        Ok(())
    }

    /// Puts aside a proof log's text from `start` on, for the last deduction or explanation.
    pub(super) fn note(&mut self, deduction: Deduction, proof_log: &mut ProofLog, start: usize) {
        self.notes.take(deduction, proof_log, start, &self.history.used);
    }

    /// What the last deduction's line is about: a fact, or else a narrowing. `None` at the root.
    pub(super) fn deduction(&mut self, fact: Option<Fact>) -> Option<Deduction> {
        let Some(literal) = fact.map(|fact| self.literal(fact)) else {
            return self.history.last_above_the_root().map(Deduction::Narrowing);
        };
        (self.trail.of(literal).level > 0).then_some(Deduction::Literal(literal))
    }

    pub(super) fn explain(&mut self, literal: Lit, out: &mut Vec<Lit>) {
        let variable = self.trail.of(literal);
        match variable.cause {
            Cause::None | Cause::Clause(_) => {}
            Cause::Stored(start, end) => {
                out.extend_from_slice(&self.stored[start as usize..end as usize])
            }
            Cause::Blocks => {
                self.history.used.clear();
                self.history.explain(&self.trail, self.trail.fact(literal), variable.position, out)
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pair {
    Open,
    Assigned,
}

fn set_open<const W: usize>(open_pairs: &mut [Mask<W>], claim: Claim, pair: Pair) {
    let is_open = pair == Pair::Open;
    if let Claim::Same(first, second) = claim {
        open_pairs[usize::from(first)].set(second.into(), is_open);
        open_pairs[usize::from(second)].set(first.into(), is_open);
    }
}
