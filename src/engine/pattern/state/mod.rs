//! What a search has settled so far, and taking it back.
//!
//! A *slot* is a step's user, or its unit at a level; a *value* is one such user or unit. Slots
//! that must have the same value form a *block*, which has a set of the values that it may still
//! take. Anybody may read the [`Blocks`]. A propagator changes them through a [`View`] alone, and
//! gives a [`Reason`] for each change. A search owns the [`State`], and decides and backtracks.

mod blocks;
mod fact;
mod history;
mod journal;
mod mask;
mod slots;
mod trail;
mod values;
mod view;

pub(super) use blocks::{Blocks, Cell, Changes};
pub(super) use fact::{Claim, Conflict, Fact, SetId, Slot, Value};
pub(super) use journal::{Journal, Reason};
pub(super) use mask::Mask;
pub(super) use slots::{Layer, Slots};
pub(super) use trail::{Cause, Lit, Trail};
pub(super) use values::{Chunk, Values};
pub(super) use view::View;

#[derive(Clone)]
pub(super) struct State<const W: usize> {
    blocks: Blocks<W>,
    /// Only a search that learns keeps one. Without it, reasons are never worked out.
    journal: Option<Box<Journal<W>>>,
}

impl<const W: usize> State<W> {
    /// Each slot is a block, with these values.
    pub(super) fn new(values: Vec<Vec<Chunk>>) -> Self {
        Self { blocks: Blocks::new(values), journal: None }
    }

    #[inline(always)]
    pub(super) fn blocks(&self) -> &Blocks<W> {
        &self.blocks
    }

    #[inline(always)]
    pub(super) fn view(&mut self) -> View<'_, W> {
        View::new(&mut self.blocks, self.journal.as_deref_mut())
    }

    /// Keeps a set of values that facts can refer to.
    pub(super) fn name_set(&mut self, values: Vec<Chunk>) -> SetId {
        self.blocks.name_set(values)
    }

    /// A word for a propagator, 0 at first, that backtracking restores.
    pub(super) fn new_cell(&mut self) -> Cell {
        self.blocks.new_cell()
    }

    /// What has changed since the last call.
    #[inline(always)]
    pub(super) fn take_changes(&mut self) -> Option<Changes<W>> {
        self.blocks.take_changes()
    }

    /// From now on, records why each fact holds. What holds already needs no reason.
    pub(super) fn keep_journal(&mut self) {
        self.journal = Some(Box::new(Journal::new(self.blocks.clone())));
    }

    pub(super) fn journal(&self) -> &Journal<W> {
        self.journal.as_ref().expect("only a search that keeps a journal asks for it")
    }

    fn with_journal(&mut self) -> (&mut Journal<W>, &mut Blocks<W>) {
        (self.journal.as_mut().expect("this search keeps a journal"), &mut self.blocks)
    }

    #[inline(always)]
    pub(super) fn level(&self) -> usize {
        self.blocks.level()
    }

    /// Opens a new level, on which a fact that was open holds.
    #[inline(always)]
    pub(super) fn decide(&mut self, fact: Fact) {
        debug_assert_eq!(self.blocks.truth(fact), None);
        self.blocks.open_level();
        match &mut self.journal {
            Some(journal) => journal.decide(&mut self.blocks, fact),
            None => self.blocks.apply(fact),
        }
    }

    /// Makes a literal true. Fails, leaving it false, if the blocks rule it out.
    pub(super) fn assign(&mut self, lit: Lit, cause: Cause) -> Result<(), Conflict> {
        let (journal, blocks) = self.with_journal();
        journal.assign(blocks, lit, cause)
    }

    /// Appends the false literals that made a literal true, unless a clause did.
    pub(super) fn explain(&mut self, lit: Lit, out: &mut Vec<Lit>) {
        self.with_journal().0.explain(lit, out);
    }

    /// Takes back all above a level, telling `freed` of each literal.
    #[inline(always)]
    pub(super) fn backtrack(&mut self, level: usize, freed: impl FnMut(Lit)) {
        if level < self.level() {
            self.blocks.backtrack(level);
            if let Some(journal) = &mut self.journal {
                journal.backtrack(level, freed);
            }
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.blocks.bytes() + self.journal.as_ref().map_or(0, |journal| journal.bytes())
    }
}
