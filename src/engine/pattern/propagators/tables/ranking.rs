//! Which two blocks of a table to try to merge next.
//!
//! A block's *pressure* says how much merging it would narrow down the open tables: a table adds
//! to it the more, the fewer splits it has left, and the more of those merge that block. Having few
//! values raises it too. A second round passes pressure on between the blocks of a table. The best
//! table is the one whose splits merge the blocks under most pressure. The constants were fitted
//! on random instances.

use super::table::{MOST_SLOTS, Splits, Table};
use crate::engine::pattern::propagators::index::Index;
use crate::engine::pattern::propagators::propagator::Proposal;
use crate::engine::pattern::state::{Blocks, Fact, Layer};

/// The part of a table's pressure that the second round passes on.
const PASSED_ON: f32 = 0.3;

/// About `size` to the power of -1/5: a float's bits are nearly its logarithm.
#[inline(always)]
fn scarcity(size: usize) -> f32 {
    const ONE: u32 = 1_f32.to_bits();
    f32::from_bits(ONE - ((size as u32 as f32).to_bits() - ONE) / 5)
}

/// What follows from one table's splits alone. It is kept until they change.
#[derive(Clone, Copy, Default)]
struct Outlook {
    splits: Splits,
    /// By place: the share of the splits that merge its block. 0 but for a block's first place.
    shares: [f32; MOST_SLOTS],
    tightness: f32,
    /// Few splits and few merges make a table cheap to branch on.
    cheapness: f32,
}

impl Outlook {
    #[inline(always)]
    fn new(table: &Table, splits: Splits) -> Self {
        let count = splits.count_ones() as f32;
        let (mut shares, mut blocks) = ([0.0; MOST_SLOTS], 0);
        for (place, row) in table.needing.iter().enumerate().take(table.places()) {
            // Two places that all splits put together are in one block.
            let (mut merging, mut is_first) = (0, true);
            for (other, &needing) in row.iter().enumerate() {
                let is_one_block = splits & !needing == 0;
                merging |= if is_one_block { 0 } else { splits & needing };
                is_first &= !is_one_block || other >= place;
            }
            shares[place] = if is_first { merging.count_ones() as f32 / count } else { 0.0 };
            blocks += usize::from(is_first);
        }
        let merges = blocks.saturating_sub(table.parts).max(1) as f32;
        let cheapness = 1.0 / (merges * count.sqrt()).sqrt();
        let tightness = if merges > 1.0 { 1.0 } else { 0.8 } / count.sqrt();
        Self { splits, shares, tightness, cheapness }
    }
}

/// How many outlooks are kept for each table. A search keeps coming back to the same few.
const OUTLOOKS_KEPT: usize = 16;

/// An open table, with the leader of each place.
#[derive(Clone)]
struct Candidate {
    table: usize,
    outlook: usize,
    blocks: [u16; MOST_SLOTS],
}

impl Candidate {
    /// The weight of the blocks that a split merges, on average.
    #[inline(always)]
    fn merged_weight(&self, table: &Table, outlook: &Outlook, weights: &[f32]) -> f32 {
        let mut sum = 0.0;
        table.each_place(|place| {
            sum += weights[usize::from(self.blocks[place])] * outlook.shares[place]
        });
        sum
    }
}

#[derive(Clone, Default)]
pub(super) struct Ranking {
    outlooks: Vec<Outlook>,
    candidates: Vec<Candidate>,
    /// By leader, after the first round and after the second.
    first: Vec<f32>,
    pressure: Vec<f32>,
    /// By slot: what makes its scarcity 1 while it has all the values of its layer.
    scales: Vec<f32>,
}

impl Ranking {
    /// The layers must come in order.
    pub(super) fn add_layer(&mut self, layer: &Layer) {
        self.scales.resize(layer.slots.end, 1.0 / scarcity(layer.values.max(1)));
    }

    /// Two slots of one open table, in blocks that some of its splits merge.
    #[inline(always)]
    pub(super) fn best_pair<const W: usize>(
        &mut self,
        index: &Index<Table, W>,
        state: &Blocks<W>,
    ) -> Option<Proposal> {
        let (tables, leaders) = (index.items(), state.leaders());
        self.outlooks.resize(OUTLOOKS_KEPT * tables.len(), Outlook::default());
        self.first.clear();
        self.first.resize(leaders.len(), 0.0);
        self.candidates.clear();
        let (outlooks, first) = (&mut self.outlooks[..], &mut self.first[..]);
        for page in index.pages() {
            for at in Index::<Table, W>::positions(page, index.open_in(state, page)) {
                let (table, splits) = (&tables[at], tables[at].alive(state));
                let hash = (splits.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize;
                let kept = OUTLOOKS_KEPT * at + hash % OUTLOOKS_KEPT;
                let outlook = &mut outlooks[kept];
                if outlook.splits != splits {
                    *outlook = Outlook::new(table, splits);
                }
                let mut blocks = [0; MOST_SLOTS];
                table.each_place(|place| {
                    blocks[place] = leaders[table.slot(place)];
                    first[usize::from(blocks[place])] += outlook.tightness * outlook.shares[place];
                });
                self.candidates.push(Candidate { table: at, outlook: kept, blocks });
            }
        }
        for leader in state.leading().iter() {
            self.first[leader] *= scarcity(state.size(leader)) * self.scales[leader];
        }
        self.pressure.clone_from(&self.first);
        let (outlooks, pressure) = (&self.outlooks[..], &mut self.pressure[..]);
        for candidate in &self.candidates {
            let (table, outlook) = (&tables[candidate.table], &outlooks[candidate.outlook]);
            let passed = PASSED_ON
                * outlook.tightness
                * candidate.merged_weight(table, outlook, &self.first);
            table.each_place(|place| {
                pressure[usize::from(candidate.blocks[place])] += passed * outlook.shares[place]
            });
        }
        let mut best = (-1.0, 0);
        for (position, candidate) in self.candidates.iter().enumerate() {
            let (table, outlook) = (&tables[candidate.table], &outlooks[candidate.outlook]);
            let score = outlook.cheapness * candidate.merged_weight(table, outlook, pressure);
            best = std::hint::select_unpredictable(score > best.0, (score, position), best);
        }
        let best = self.candidates.get(best.1)?;
        let splits = self.outlooks[best.outlook].splits;
        let fact = self.best_pair_in(&tables[best.table], splits, &best.blocks)?;
        Some(Proposal { fact, width: splits.count_ones() as usize })
    }

    #[inline(always)]
    fn best_pair_in(&self, table: &Table, splits: Splits, blocks: &[u16]) -> Option<Fact> {
        let mut best = (-1.0, None);
        for p in 1..table.places() {
            for q in 0..p {
                let merging = (splits & table.needing[p][q]).count_ones();
                let pressure = [p, q].map(|place| self.pressure[usize::from(blocks[place])]);
                let score = (pressure[0] + pressure[1]) * merging as f32;
                if score > best.0 && merging > 0 && blocks[p] != blocks[q] {
                    best = (score, Some(Fact::same(table.slot(q), table.slot(p))));
                }
            }
        }
        best.1
    }
}
