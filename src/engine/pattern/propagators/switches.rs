//! Constraints that need not hold, each behind a switch whose value is the way it is dealt with.
//!
//! A way has propagators of its own, which sleep until the switch demands at least that way. On
//! waking they hear that everything has changed.

use crate::budget::Budget;
use crate::engine::pattern::propagators::build::build_switched;
use crate::engine::pattern::propagators::family::Family;
use crate::engine::pattern::propagators::propagator::{Proposal, Stage};
use crate::engine::pattern::state::{
    Blocks, Cell, Changes, Conflict, Fact, Mask, Rule, Slot, Slots, State, Value, Values, View,
};
use crate::error::Result;
use crate::model::{Constraint, Price, Problem};

/// The ways to deal with one constraint, as the values of a switch: what each demands, and its price.
pub(in crate::engine::pattern) struct Choice {
    pub(in crate::engine::pattern) ways: Vec<(Vec<Constraint>, Price)>,
    /// Whether each way demands less than the one before, and costs no less.
    pub(in crate::engine::pattern) is_nested: bool,
}

/// Switches that only assumptions set. One that is not set demands nothing.
#[derive(Clone)]
pub(in crate::engine::pattern) struct Switchboard<const W: usize> {
    pub(super) switches: Vec<Switch<W>>,
    pub(super) news: Changes<W>,
}

impl<const W: usize> Switchboard<W> {
    pub(in crate::engine::pattern) fn new(
        (problem, choices): (&Problem, &[Choice]),
        slots: &Slots,
        state: &mut State<W>,
        budget: &Budget,
    ) -> Result<Self> {
        let news = Changes::everything(Mask::of(0..slots.count()));
        Ok(Self { switches: switches((problem, choices), slots, state, budget)?, news })
    }

    pub(super) fn propagate(&mut self, view: &mut View<'_, W>) -> Result<(), Conflict> {
        let news = std::mem::take(&mut self.news);
        view.spend(20 * self.switches.len());
        self.switches.iter_mut().try_for_each(|switch| switch.propagate(view, &news))
    }
}

pub(super) fn narrowest<const W: usize>(
    switches: &mut [Switch<W>],
    blocks: &Blocks<W>,
    stage: Stage,
) -> Option<Proposal> {
    let proposals = switches.iter_mut().filter_map(|switch| switch.propose(blocks, stage));
    proposals.min_by_key(|proposal| proposal.width)
}

#[derive(Clone)]
pub(super) struct Switch<const W: usize> {
    pub(super) slot: Slot,
    /// By value. No propagators stand for a way that cannot be.
    ways: Vec<Option<Vec<Family<W>>>>,
    pub(super) prices: Vec<Price>,
    is_nested: bool,
    /// The way that is awake, plus one.
    awake: Cell,
}

pub(super) fn switches<const W: usize>(
    (problem, choices): (&Problem, &[Choice]),
    slots: &Slots,
    state: &mut State<W>,
    budget: &Budget,
) -> Result<Vec<Switch<W>>> {
    let ways = choices.iter().flat_map(|choice| &choice.ways).map(|way| &way.0[..]);
    let mut built = build_switched(problem, slots, state, ways, budget)?.into_iter();
    let switches = choices.iter().zip(slots.first_switch()..).map(|(choice, slot)| Switch {
        slot,
        ways: built.by_ref().take(choice.ways.len()).collect(),
        prices: choice.ways.iter().map(|way| way.1).collect(),
        is_nested: choice.is_nested,
        awake: state.new_cell(),
    });
    Ok(switches.collect())
}

impl<const W: usize> Switch<W> {
    /// The cheapest way that is left, and its price.
    #[inline(always)]
    pub(super) fn cheapest(&self, blocks: &Blocks<W>) -> (Price, Value) {
        let ways = blocks.values(self.slot).each().map(|way| (self.prices[way], way));
        if self.is_nested { { ways }.next() } else { ways.min() }.unwrap_or_default()
    }

    pub(super) fn propagate(
        &mut self,
        view: &mut View<'_, W>,
        news: &Changes<W>,
    ) -> Result<(), Conflict> {
        let (mut news, before) = (*news, view.cell(self.awake) as usize);
        let mut awake = before;
        if news.narrowed.contains(self.slot) {
            let left = || view.values(self.slot).each();
            let impossible = left().find(|&way| self.ways[way].is_none());
            if let Some(way) = impossible {
                return view.imply(!Fact::is(self.slot, way), Rule::Given, |_| ());
            }
            if self.is_nested || view.size(self.slot) == 1 {
                awake = left().last().map_or(0, |way| way + 1);
            }
        }
        if awake != before {
            view.set_cell(self.awake, awake as u64);
            news = Changes::everything(Mask::of(0..view.slots()));
        }
        let Some(Some(families)) = awake.checked_sub(1).map(|way| &mut self.ways[way]) else {
            return Ok(());
        };
        view.depend_on(Some(self.slot));
        let outcome =
            families.iter_mut().try_for_each(|family| match family.watched().meets(&news.any()) {
                true => family.propagate(view, &news),
                false => Ok(()),
            });
        view.depend_on(None);
        outcome
    }

    fn propose(&mut self, blocks: &Blocks<W>, stage: Stage) -> Option<Proposal> {
        let families = self.ways[(blocks.cell(self.awake) as usize).checked_sub(1)?].as_mut()?;
        let own = families.iter_mut().filter(|family| family.stage() == Some(stage));
        own.filter_map(|family| family.propose(blocks)).min_by_key(|proposal| proposal.width)
    }
}
