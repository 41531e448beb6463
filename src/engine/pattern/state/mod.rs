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
mod notes;
mod slots;
mod trail;
mod transcript;
mod values;
mod view;

pub(super) use blocks::{Blocks, Cell, Changes};
pub(super) use fact::{Claim, Conflict, Fact, ScopeId, SetId, Slot, Value};
pub(super) use journal::{Journal, Reason};
pub(super) use mask::Mask;
pub(super) use slots::{Layer, Slots};
pub(super) use trail::{Cause, Lit, Trail};
pub(crate) use transcript::Certifying;
pub(super) use transcript::{Rule, Transcript};
pub(super) use values::{Chunk, Values};
pub(super) use view::View;

use self::notes::Subject;
use crate::error::Result;
use crate::model::{Problem, Step};

#[derive(Clone)]
pub(super) struct State<const W: usize> {
    blocks: Blocks<W>,
    /// Only a search that learns keeps one. Without it, reasons are never worked out.
    journal: Option<Box<Journal<W>>>,
    /// Only while a certificate is written.
    pub(super) transcript: Option<Box<Transcript>>,
    /// The scopes that the transcript has yet to declare.
    scopes: Vec<Mask<W>>,
}

impl<const W: usize> State<W> {
    /// Each slot is a block, with these values.
    pub(super) fn new(values: Vec<Vec<Chunk>>, transcript: Option<Transcript>) -> Self {
        let transcript = transcript.map(Box::new);
        Self { blocks: Blocks::new(values), journal: None, transcript, scopes: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn blocks(&self) -> &Blocks<W> {
        &self.blocks
    }

    #[inline(always)]
    pub(super) fn view(&mut self) -> View<'_, W> {
        View::new(&mut self.blocks, self.journal.as_deref_mut(), self.transcript.as_deref_mut())
    }

    /// Keeps a set of values that facts can refer to.
    pub(super) fn name_set(&mut self, values: Vec<Chunk>) -> SetId {
        self.journal.iter_mut().for_each(|journal| journal.name_set(values.clone()));
        self.blocks.name_set(values)
    }

    /// Gives a constraint's slots a number that rules can refer to.
    pub(super) fn name_scope(&mut self, slots: Mask<W>) -> ScopeId {
        let number = ScopeId(self.scopes.len() as u32);
        self.scopes.extend(self.transcript.is_some().then_some(slots));
        number
    }

    /// Starts the certificate. `steps` has the instance's own number of each step.
    pub(super) fn declare(
        &mut self,
        problem: &Problem,
        slots: &Slots,
        steps: &[Step],
    ) -> Result<()> {
        let named = (&self.blocks, &std::mem::take(&mut self.scopes)[..]);
        self.transcript.iter_mut().try_for_each(|own| own.declare(problem, slots, steps, named))
    }

    /// A copy for a search, whose transcript starts a chain of its own.
    pub(super) fn fork(&self) -> Self {
        let transcript = self.transcript.as_ref().map(|own| Box::new(own.fork(false)));
        Self { transcript, ..self.clone() }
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

    /// Opens a new level with no decision, for an assumption that takes none or several.
    pub(super) fn open_level(&mut self) {
        self.blocks.open_level();
        self.journal.iter_mut().for_each(|journal| journal.open_level());
    }

    /// Opens a new level, on which a fact that was open holds.
    #[inline(always)]
    pub(super) fn decide(&mut self, fact: Fact) {
        debug_assert_eq!(self.blocks.truth(fact), None);
        self.blocks.open_level();
        match &mut self.journal {
            Some(journal) => journal.decide(&mut self.blocks, fact),
            None => {
                self.transcript.iter_mut().for_each(|own| own.assume(&[fact]));
                self.blocks.apply(fact)
            }
        }
    }

    /// Makes a literal true. Fails, leaving it false, if the blocks rule it out.
    pub(super) fn assign(&mut self, lit: Lit, cause: Cause) -> Result<(), Conflict> {
        if let (Some(transcript), Cause::Clause(clause), 0) =
            (&mut self.transcript, cause, self.blocks.level())
        {
            transcript.line(b"use", [clause as usize]);
        }
        let (journal, blocks) = self.with_journal();
        journal.assign(blocks, lit, cause)
    }

    /// Appends the false literals that made a literal true, unless a clause did.
    pub(super) fn explain(&mut self, lit: Lit, out: &mut Vec<Lit>) {
        self.with_journal().0.explain(lit, out);
        if let (Some(journal), Some(transcript)) = (&mut self.journal, &mut self.transcript)
            && journal.trail().of(lit).cause == Cause::Blocks
        {
            journal.note(Subject::Literal(lit), transcript, transcript.text.len());
        }
    }

    /// Writes that the assumptions lead, by way of some explained literals in the order of the
    /// trail, to the last conflict or else to a false clause. With none, that is so at the root.
    pub(super) fn transcribe(&mut self, assumed: &[Lit], way: &[Lit], false_clause: Option<u32>) {
        let (Some(journal), Some(transcript)) = (&mut self.journal, &mut self.transcript) else {
            return;
        };
        if !assumed.is_empty() {
            let facts: Vec<Fact> = assumed.iter().map(|&lit| journal.trail().fact(lit)).collect();
            transcript.assume(&facts);
        }
        journal.notes.start_lemma();
        for &lit in way {
            match journal.trail().of(lit).cause {
                Cause::Clause(clause) => transcript.line(b"use", [clause as usize]),
                _ => journal.notes.recite(Subject::Literal(lit), transcript),
            }
        }
        match false_clause {
            Some(clause) => transcript.line(b"use", [clause as usize]),
            None => journal.notes.recite(Subject::Conflict, transcript),
        }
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
