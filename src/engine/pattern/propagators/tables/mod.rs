//! Constraints over few slots that ask for sharing, as tables of *splits*: ways to divide the slots.
//!
//! Invariant: in each open table, the living splits are those that keep its blocks whole and join no
//! two that cannot share. Every plan joins all that some living split joins, so what they all join
//! is merged.

mod ranking;
mod table;

pub(super) use table::{Demand, MOST_SLOTS};

use self::ranking::Ranking;
use self::table::{Splits, Table};
use super::index::Index;
use super::propagator::{Propagator, Proposal, Stage};
use crate::engine::bits;
use crate::engine::pattern::state::{
    Blocks, Changes, Conflict, Fact, Layer, Mask, Reason, Slot, State, View,
};

#[derive(Clone, Default)]
pub(super) struct Tables<const W: usize> {
    index: Index<Table, W>,
    /// By page: the tables that have lost splits, and may now force a merge.
    struck: Vec<u64>,
    ranking: Ranking,
}

impl<const W: usize> Tables<W> {
    /// Returns false, and adds nothing, if there are too many splits.
    pub(super) fn add(&mut self, state: &mut State<W>, slots: Mask<W>, demand: Demand) -> bool {
        let Some(table) = Table::new(state, slots, demand) else { return false };
        self.index.push(state, slots, table);
        self.struck.resize(self.index.pages().len(), 0);
        self.struck[self.index.pages().len() - 1] = u64::MAX;
        true
    }

    pub(super) fn add_layer(&mut self, layer: &Layer) {
        self.ranking.add_layer(layer);
    }

    /// Strikes out the splits that break up a block, or join it to one of `others` that it cannot
    /// share with.
    #[inline(always)]
    fn strike(
        &mut self,
        view: &mut View<'_, W>,
        slot: Slot,
        others: Option<Mask<W>>,
    ) -> Result<(), Conflict> {
        let members = view.members(slot);
        for page in self.index.pages() {
            let (mut touched, mut twice) = (0, 0);
            for member in members.iter() {
                let having = self.index.having(page, member);
                (touched, twice) = (touched | having, twice | touched & having);
            }
            if W > 2 && touched == 0 {
                continue;
            }
            if let Some(others) = others {
                touched &= self.index.touching(view, page, others);
            } else {
                for at in Index::<Table, W>::positions(page, twice & self.index.open_in(view, page))
                {
                    if self.index.item(at).is_met(view) {
                        self.index.close(view, at);
                    }
                }
                touched &= self.index.open_in(view, page);
            }
            let mut near = Mask::EMPTY;
            for bit in bits(touched) {
                near |= self.index.scope(64 * page + bit);
            }
            let barred = view.barred(slot, others.map_or(near, |others| near & others));
            for bit in bits(touched) {
                let table = self.index.item(64 * page + bit);
                let before = table.alive(view);
                let alive = before & !table.struck_by(members, barred);
                self.struck[page] |= u64::from(alive != before) << bit;
                view.set_cell(table.dead, !alive);
                view.spend(15);
                if alive == 0 {
                    return Err(view.fail(|reason| explain(table, table.all, reason)));
                }
            }
        }
        Ok(())
    }
}

impl<const W: usize> Propagator<W> for Tables<W> {
    const STAGE: Option<Stage> = Some(Stage::Sharing);

    fn watched(&self) -> Mask<W> {
        self.index.watched()
    }

    #[inline(always)]
    fn propagate(&mut self, view: &mut View<'_, W>, changes: &Changes<W>) -> Result<(), Conflict> {
        let mut narrowed = changes.narrowed;
        let mut parted = changes.parted;
        while let Some(slot) = narrowed.first() {
            (narrowed, parted) =
                (narrowed.without(view.members(slot)), parted.without(view.members(slot)));
            self.strike(view, slot, None)?;
        }
        while let Some(slot) = parted.first() {
            parted = parted.without(view.members(slot));
            if !parted.is_empty() {
                self.strike(view, slot, Some(parted))?;
            }
        }
        for page in self.index.pages() {
            while let Some(bit) = bits(self.struck[page] & self.index.open_in(view, page)).next() {
                let table = self.index.item(64 * page + bit);
                if let Some([p, q]) = table.forced_merge(view) {
                    // The others wait, since this merge may close them or end in a conflict.
                    let without = table.all & !table.needing[p][q];
                    return view.imply(Fact::same(table.slot(p), table.slot(q)), |reason| {
                        explain(table, without, reason)
                    });
                }
                self.struck[page] &= !(1 << bit);
            }
            self.struck[page] = 0;
        }
        Ok(())
    }

    #[inline(always)]
    fn propose(&mut self, blocks: &Blocks<W>) -> Option<Proposal> {
        self.ranking.best_pair(&self.index, blocks)
    }

    #[cfg(test)]
    fn audit(&self, blocks: &Blocks<W>) {
        for (at, table) in self.index.items().iter().enumerate() {
            assert_eq!(self.index.is_open(blocks, at), !table.is_met(blocks));
            let alive = table.pairs().fold(table.all, |alive, [p, q]| {
                match blocks.truth(Fact::same(table.slot(p), table.slot(q))) {
                    Some(true) => alive & table.needing[p][q],
                    Some(false) => alive & !table.needing[p][q],
                    None => alive,
                }
            });
            assert!(
                table.is_met(blocks)
                    || alive != 0
                        && alive == table.alive(blocks)
                        && table.forced_merge(blocks).is_none()
            );
        }
    }
}

/// Names facts that strike out some splits, the latest left out first.
fn explain<const W: usize>(table: &Table, mut splits: Splits, reason: &mut Reason<'_, W>) {
    const MOST_PAIRS: usize = MOST_SLOTS * (MOST_SLOTS - 1) / 2;
    let (mut strikes, mut count) = ([(0, Fact::same(0, 0), 0); MOST_PAIRS], 0);
    for [p, q] in table.pairs() {
        let pair = Fact::same(table.slot(p), table.slot(q));
        let Some(holds) = reason.truth(pair) else { continue };
        let struck = splits & if holds { !table.needing[p][q] } else { table.needing[p][q] };
        if struck != 0 {
            let fact = Fact { holds, ..pair };
            strikes[count] = (reason.age(fact), fact, struck);
            count += 1;
        }
    }
    let strikes = &mut strikes[..count];
    strikes.sort_unstable_by_key(|strike| strike.0);
    let mut by_earlier = [0; MOST_PAIRS + 1];
    (0..count).for_each(|at| by_earlier[at + 1] = by_earlier[at] | strikes[at].2);
    for (at, &(_, fact, struck)) in strikes.iter().enumerate().rev() {
        if splits & !by_earlier[at] != 0 {
            splits &= !struck;
            reason.fact(fact);
        }
    }
}
