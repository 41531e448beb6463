//! What a search has settled so far, and taking it back.
//!
//! A *slot* is a step's user, or its unit at a level; a *value* is one such user or unit. Slots
//! that must have the same value form a *block*, which has a set of the values that it may still
//! take. Anybody may read the [`Blocks`]. A propagator changes them through a [`View`] alone, and
//! gives a [`Reason`] for each change. A search owns the [`State`], and decides and backtracks.

mod blocks;
mod domain;
mod fact;
mod history;
mod implication_graph;
mod notes;
mod numbering;
mod proof_log;
mod slots;
mod trail;
mod view;

use std::sync::Arc;

use indexmap::IndexSet;

pub(super) use crate::engine::mask::Mask;
pub(super) use blocks::{Blocks, Events, TrailedInt};
pub(super) use domain::{Chunk, Domain, set_of};
pub(super) use fact::{Claim, Conflict, Fact, ScopeId, SetId, Slot, Value};
pub(super) use implication_graph::{ImplicationGraph, Reason};
pub(super) use numbering::{Numbering, UserValue};
pub(crate) use proof_log::Certifying;
pub(super) use proof_log::{Chain, Membership, ProofLog, Rule, Sum, SumRule};
pub(super) use slots::{Layer, Slots};
pub(super) use trail::{Cause, Lit, Trail};
pub(super) use view::View;

use self::notes::Deduction;
use crate::error::Result;
use crate::model::{Problem, Step};
use crate::tuning::Tuning;

#[derive(Clone)]
pub(super) struct State<const W: usize> {
    blocks: Blocks<W>,
    /// Only a search that learns keeps one. Without it, reasons are never worked out.
    graph: Option<Box<ImplicationGraph<W>>>,
    /// Only while a certificate is written.
    pub(super) proof_log: Option<Box<ProofLog>>,
    /// The scopes that the proof log has yet to declare.
    scopes: IndexSet<Mask<W>>,
}

impl<const W: usize> State<W> {
    /// Each slot is a block, with these values.
    pub(super) fn new(
        values: Vec<Vec<Chunk>>,
        proof_log: Option<ProofLog>,
        tuning: Arc<Tuning>,
    ) -> Self {
        let proof_log = proof_log.map(Box::new);
        Self {
            blocks: Blocks::new(values, tuning),
            graph: None,
            proof_log,
            scopes: IndexSet::new(),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn blocks(&self) -> &Blocks<W> {
        &self.blocks
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn view(&mut self) -> View<'_, W> {
        View::new(&mut self.blocks, self.graph.as_deref_mut(), self.proof_log.as_deref_mut())
    }

    /// Keeps a set of values that facts can refer to.
    pub(super) fn name_set(&mut self, values: Vec<Chunk>) -> SetId {
        if let Some(graph) = &mut self.graph {
            graph.name_set(values.clone());
        }
        self.blocks.name_set(values)
    }

    /// Gives a constraint's slots a number that rules can refer to.
    pub(super) fn name_scope(&mut self, slots: Mask<W>) -> ScopeId {
        if self.proof_log.is_none() {
            return ScopeId::default();
        }
        let (position, _) = self.scopes.insert_full(slots);
        ScopeId(position as u32)
    }

    /// Starts the certificate. `steps` has the instance's own number of each step.
    pub(super) fn declare(
        &mut self,
        problem: &Problem,
        slots: &Slots,
        steps: &[Step],
    ) -> Result<()> {
        let named = (&self.blocks, &std::mem::take(&mut self.scopes));
        self.proof_log.iter_mut().try_for_each(|log| log.declare(problem, slots, steps, named))
    }

    /// A copy for a search, whose proof log starts a chain of its own.
    pub(super) fn fork(&self) -> Self {
        let proof_log = self.proof_log.as_ref().map(|log| Box::new(log.fork(Chain::New)));
        Self { proof_log, ..self.clone() }
    }

    /// It is 0 at first.
    pub(super) fn new_trailed(&mut self) -> TrailedInt {
        self.blocks.new_trailed()
    }

    /// What has changed since the last call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take_events(&mut self) -> Option<Events<W>> {
        self.blocks.take_events()
    }

    /// From now on, records why each fact holds. What holds already needs no reason.
    pub(super) fn keep_graph(&mut self) {
        self.graph = Some(Box::new(ImplicationGraph::new(self.blocks.clone())));
    }

    pub(super) fn graph(&self) -> &ImplicationGraph<W> {
        self.graph.as_ref().expect("only a search that keeps a graph asks for it")
    }

    fn with_graph(&mut self) -> (&mut ImplicationGraph<W>, &mut Blocks<W>) {
        (self.graph.as_mut().expect("this search keeps a graph"), &mut self.blocks)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    /// It is made if the fact has none yet.
    pub(super) fn literal(&mut self, fact: Fact) -> Lit {
        self.with_graph().0.literal(fact)
    }

    pub(super) fn level(&self) -> usize {
        self.blocks.level()
    }

    /// Opens a new level with no decision, for an assumption that takes none or several.
    pub(super) fn open_level(&mut self) {
        self.blocks.open_level();
        if let Some(graph) = &mut self.graph {
            graph.open_level();
        }
    }

    /// Opens a new level, on which a fact that was open holds.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn decide(&mut self, fact: Fact) {
        debug_assert_eq!(self.blocks.truth(fact), None);
        self.blocks.open_level();
        match &mut self.graph {
            Some(graph) => graph.decide(&mut self.blocks, fact),
            None => {
                if let Some(log) = &mut self.proof_log {
                    log.assume(&[fact]);
                }
                self.blocks.apply(fact)
            }
        }
    }

    /// Makes a literal true. Fails, leaving it false, if the blocks rule it out.
    pub(super) fn assign(&mut self, literal: Lit, cause: Cause) -> Result<(), Conflict> {
        if let (Some(proof_log), Cause::Clause(clause), 0) =
            (&mut self.proof_log, cause, self.blocks.level())
        {
            proof_log.line(b"use", [clause as usize]);
        }
        let (graph, blocks) = self.with_graph();
        graph.assign(blocks, literal, cause)
    }

    /// Appends the false literals that made a literal true, unless a clause did.
    pub(super) fn explain(&mut self, literal: Lit, out: &mut Vec<Lit>) {
        let (graph, _) = self.with_graph();
        graph.explain(literal, out);
        if let (Some(graph), Some(proof_log)) = (&mut self.graph, &mut self.proof_log)
            && graph.trail().of(literal).cause == Cause::Blocks
        {
            graph.note(Deduction::Literal(literal), proof_log, proof_log.text.len());
        }
    }

    /// Writes that the assumptions lead, by way of some explained literals in the order of the
    /// trail, to the last conflict or else to a false clause. With none, that is so at the root.
    pub(super) fn transcribe(&mut self, assumed: &[Lit], chain: &[Lit], false_clause: Option<u32>) {
        let (Some(graph), Some(proof_log)) = (&mut self.graph, &mut self.proof_log) else {
            return;
        };
        if !assumed.is_empty() {
            let facts: Vec<Fact> =
                assumed.iter().map(|&literal| graph.trail().fact(literal)).collect();
            proof_log.assume(&facts);
        }
        graph.notes.start_lemma();
        for &literal in chain {
            match graph.trail().of(literal).cause {
                Cause::Clause(clause) => proof_log.line(b"use", [clause as usize]),
                _ => graph.notes.recite(Deduction::Literal(literal), proof_log),
            }
        }
        match false_clause {
            Some(clause) => proof_log.line(b"use", [clause as usize]),
            None => graph.notes.recite(Deduction::Conflict, proof_log),
        }
    }

    /// Takes back all above a level, telling `freed` of each literal.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn backtrack(&mut self, level: usize, freed: impl FnMut(Lit)) {
        if level < self.level() {
            self.blocks.backtrack(level);
            if let Some(graph) = &mut self.graph {
                graph.backtrack(level, freed);
            }
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.blocks.bytes() + self.graph.as_ref().map_or(0, |graph| graph.bytes())
    }
}
