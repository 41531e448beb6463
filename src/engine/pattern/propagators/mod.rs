//! The propagators, one file a family of constraints, and running them to a fixed point.
//!
//! A new family is a type that implements [`Propagator`], a line in `propagators!` and an arm in
//! `build.rs`.

mod at_least;
mod at_most;
#[cfg(test)]
mod audit;
mod build;
mod capacity;
mod counting;
mod crew;
mod dependent;
mod dispatch;
mod holders;
mod index;
mod levels;
mod needed;
mod objective;
mod partitions;
mod places;
mod propagator;
mod related;
mod same;
mod selectors;
mod staffing;
mod super_user;
mod tables;
mod teams;
mod weights;

use std::sync::Arc;

pub(super) use objective::{Objective, Relaxation, Terms};
pub(super) use selectors::{Choice, Selectors};
pub(super) use staffing::Next;

use self::dispatch::AnyPropagator;
use self::propagator::{Proposal, Stage};
use self::staffing::Staffing;
use super::state::{Certifying, Conflict, Events, Mask, Numbering, ProofLog, Slots, State};
use crate::budget::Budget;
use crate::error::Result;
use crate::model::Problem;

#[derive(Clone)]
struct Scheduled<const W: usize> {
    propagator: AnyPropagator<W>,
    watched: Mask<W>,
    /// What has changed since it last ran.
    events: Events<W>,
}

#[derive(Clone)]
pub(super) struct Propagators<const W: usize> {
    entries: Vec<Scheduled<W>>,
    /// The entries that have events, as bits.
    waiting: u32,
    staffing: Staffing<W>,
    pub(super) numbering: Arc<Numbering>,
}

/// A point of the search: what is settled, and the propagators that go with it.
#[derive(Clone)]
pub(super) struct Node<const W: usize> {
    pub(super) state: State<W>,
    pub(super) propagators: Propagators<W>,
}

impl<const W: usize> Node<W> {
    /// A problem with nothing left to deduce. `None` if that shows that there is no plan.
    pub(super) fn root(
        problem: &Problem,
        slots: &Slots,
        certifying: Option<&Certifying>,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let proof_log = certifying.map(|certifying| ProofLog::new(problem, slots, certifying));
        let mut state = State::new(slots.first_values(problem), proof_log, budget.tuning.clone());
        let propagators = Propagators::new(problem, slots, &mut state, budget)?;
        if let Some(certifying) = certifying {
            state.declare(problem, slots, &certifying.steps)?;
        }
        Ok(propagators.map(|propagators| Self { state, propagators }))
    }

    /// With a last propagator, which runs once the others have nothing to deduce. `None` at a conflict.
    pub(super) fn with(mut self, propagator: impl Into<AnyPropagator<W>>) -> Option<Self> {
        let propagator = propagator.into();
        let Propagators { entries, waiting, .. } = &mut self.propagators;
        let watched = propagator.watched();
        *waiting |= 1 << entries.len();
        entries.push(Scheduled { propagator, watched, events: Events::everything(watched) });
        self.propagate().ok().map(|()| self)
    }

    /// A copy for a search, whose proof log starts a chain of its own.
    pub(super) fn fork(&self) -> Self {
        Self { state: self.state.fork(), propagators: self.propagators.clone() }
    }

    pub(super) fn propagate(&mut self) -> Result<(), Conflict> {
        self.propagators.propagate(&mut self.state)
    }

    pub(super) fn objective(&mut self) -> Option<&mut Objective<W>> {
        match &mut self.propagators.entries.last_mut()?.propagator {
            AnyPropagator::Objective(objective) => Some(objective),
            _ => None,
        }
    }
}

impl<const W: usize> Propagators<W> {
    fn new(
        problem: &Problem,
        slots: &Slots,
        state: &mut State<W>,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let Some(propagators) = build::build(problem, slots, state, budget)? else {
            return Ok(None);
        };
        let entry = |propagator: AnyPropagator<W>| Scheduled {
            watched: propagator.watched(),
            propagator,
            events: Events::default(),
        };
        let entries = propagators.into_iter().map(entry).filter(|entry| !entry.watched.is_empty());
        let staffing = Staffing::new(slots.layer(None));
        let numbering = slots.numbering.clone();
        let mut propagators = Self { entries: entries.collect(), waiting: 0, staffing, numbering };
        let mut reported = 0;
        propagators.hand_out_events(state, None);
        while propagators.waiting != 0 {
            if propagators.run_first(state).is_err() {
                return Ok(None);
            }
            let effort = state.blocks().work() / 1000;
            budget.spend(0, effort - std::mem::replace(&mut reported, effort))?;
        }
        Ok(Some(propagators))
    }

    /// Tells the propagators what has changed, but for the one at `except`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hand_out_events(&mut self, state: &mut State<W>, except: Option<usize>) {
        let Some(events) = state.take_events() else { return };
        let any = events.any();
        for (index, entry) in self.entries.iter_mut().enumerate() {
            if entry.watched.meets(&any) && except != Some(index) {
                entry.events.add(&events);
                self.waiting |= 1 << index;
            }
        }
    }

    /// Runs the first propagator that has events, and passes on what it changed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run_first(&mut self, state: &mut State<W>) -> Result<(), Conflict> {
        let index = self.waiting.trailing_zeros() as usize;
        self.waiting &= self.waiting - 1;
        let Scheduled { propagator, events, .. } = &mut self.entries[index];
        let (events, mut view) = (std::mem::take(events), state.view());
        view.spend(20 + 10 * W);
        propagator.propagate(&mut view, &events)?;
        let except = propagator.follows_up().then_some(index);
        self.hand_out_events(state, except);
        Ok(())
    }

    /// Deduces all that can be. After a conflict, the state must be taken back a level or more.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn propagate(&mut self, state: &mut State<W>) -> Result<(), Conflict> {
        self.wake(state);
        while self.waiting != 0 {
            self.run_first(state).inspect_err(|_| self.forget_events())?;
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn wake(&mut self, state: &mut State<W>) {
        self.hand_out_events(state, None);
        if self.entries.last().is_some_and(|last| last.propagator.is_due(state.blocks())) {
            self.waiting |= 1 << (self.entries.len() - 1);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn forget_events(&mut self) {
        for entry in &mut self.entries {
            entry.events = Events::default();
        }
        self.waiting = 0;
    }

    /// Whether their proposals take the whole problem into account. Those are better decisions than
    /// the facts that were most active in conflicts.
    pub(super) fn rank_their_choices(&self) -> bool {
        matches!(self.entries.first(), Some(Scheduled { propagator: AnyPropagator::Tables(_), .. }))
    }

    pub(super) fn have_an_objective(&self) -> bool {
        self.entries.iter().any(|entry| matches!(entry.propagator, AnyPropagator::Objective(_)))
    }

    /// What to do once nothing is left to deduce.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn next(&mut self, state: &mut State<W>) -> Result<Next, Conflict> {
        for stage in Stage::IN_ORDER {
            let last = self.entries.last_mut();
            let mut best = last.and_then(|last| last.propagator.steer(&mut state.view(), stage));
            for entry in
                self.entries.iter_mut().filter(|entry| entry.propagator.stage() == Some(stage))
            {
                if best.is_some_and(|best| best.width == Proposal::URGENT) {
                    break;
                }
                state.view().spend(10 * entry.watched.len());
                if let Some(proposal) = entry.propagator.propose(state.blocks())
                    && best.is_none_or(|best| proposal.width < best.width)
                {
                    best = Some(proposal);
                }
            }
            if let Some(Proposal { fact, width }) = best {
                return Ok(Next::Decide(fact, width.max(1)));
            }
        }
        let next = self.staffing.next(&mut state.view())?;
        match self.entries.last_mut() {
            Some(last) => last.propagator.conclude(next, &mut state.view()),
            None => Ok(next),
        }
    }
}
