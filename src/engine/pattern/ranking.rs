//! Which two blocks to try to merge next. Both searches branch by this.
//!
//! A block's *pressure* says how much merging it would narrow down the open scopes: a scope adds
//! to it the more, the fewer splits it has left, and the more of those merge that block. A second
//! round passes pressure on between the blocks of a scope. The best scope is the one whose splits
//! merge the blocks under most pressure. The constants were fitted on `phase` instances.

use super::scopes::{MOST_STEPS, Scope, Splits};
use crate::model::Step;

/// The part of a scope's pressure that the second round passes on.
const PASSED_ON: f32 = 0.3;

/// What follows from one scope's splits alone. It is kept until they change.
#[derive(Clone, Copy, Default)]
struct Outlook {
    splits: Splits,
    /// By place: the share of the splits that merge its block. 0 but for a block's first place.
    shares: [f32; MOST_STEPS],
    tightness: f32,
    /// Few splits and few merges make a scope cheap to branch on.
    cheapness: f32,
}

impl Outlook {
    #[inline(always)]
    fn new(scope: &Scope, splits: Splits) -> Self {
        let count = splits.count_ones() as f32;
        let (mut shares, mut blocks) = ([0.0; MOST_STEPS], 0);
        for (place, row) in scope.needing.iter().enumerate().take(scope.steps().len()) {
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
        let merges = blocks.saturating_sub(scope.limit).max(1) as f32;
        let cheapness = 1.0 / (merges * count.sqrt()).sqrt();
        let tightness = if merges > 1.0 { 1.0 } else { 0.8 } / count.sqrt();
        Self { splits, shares, tightness, cheapness }
    }
}

/// How many outlooks are kept for each scope. A search keeps coming back to the same few.
const OUTLOOKS_KEPT: usize = 16;

/// An open scope, with the leader of each place.
#[derive(Clone)]
struct Candidate {
    scope: usize,
    outlook: usize,
    blocks: [u16; MOST_STEPS],
}

impl Candidate {
    /// The weight of the blocks that a split merges, on average.
    #[inline(always)]
    fn merged_weight(&self, scope: &Scope, outlook: &Outlook, weights: &[f32]) -> f32 {
        let mut sum = 0.0;
        scope.each_place(|place| {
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
}

impl Ranking {
    /// Two steps of one open scope, in blocks that some of its splits merge. `open` gives the
    /// scopes that have too many blocks, each with its remaining splits.
    #[inline(always)]
    pub(super) fn best_pair(
        &mut self,
        scopes: &[Scope],
        open: impl Iterator<Item = (usize, Splits)>,
        leaders: &[u16],
    ) -> Option<[Step; 2]> {
        self.outlooks.resize(OUTLOOKS_KEPT * scopes.len(), Outlook::default());
        self.first.clear();
        self.first.resize(leaders.len(), 0.0);
        self.candidates.clear();
        let (outlooks, first) = (&mut self.outlooks[..], &mut self.first[..]);
        for (at, splits) in open {
            let hash = (splits.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize;
            let (scope, slot) = (&scopes[at], OUTLOOKS_KEPT * at + hash % OUTLOOKS_KEPT);
            let outlook = &mut outlooks[slot];
            if outlook.splits != splits {
                *outlook = Outlook::new(scope, splits);
            }
            let mut blocks = [0; MOST_STEPS];
            scope.each_place(|place| {
                blocks[place] = leaders[usize::from(scope.places[place])];
                first[usize::from(blocks[place])] += outlook.tightness * outlook.shares[place];
            });
            self.candidates.push(Candidate { scope: at, outlook: slot, blocks });
        }
        self.pressure.clone_from(&self.first);
        let (outlooks, pressure) = (&self.outlooks[..], &mut self.pressure[..]);
        for candidate in &self.candidates {
            let (scope, outlook) = (&scopes[candidate.scope], &outlooks[candidate.outlook]);
            let passed = PASSED_ON
                * outlook.tightness
                * candidate.merged_weight(scope, outlook, &self.first);
            scope.each_place(|place| {
                pressure[usize::from(candidate.blocks[place])] += passed * outlook.shares[place]
            });
        }
        let mut best = (-1.0, 0);
        for (position, candidate) in self.candidates.iter().enumerate() {
            let (scope, outlook) = (&scopes[candidate.scope], &outlooks[candidate.outlook]);
            let score = outlook.cheapness * candidate.merged_weight(scope, outlook, pressure);
            best = std::hint::select_unpredictable(score > best.0, (score, position), best);
        }
        let best = self.candidates.get(best.1)?;
        self.best_pair_in(&scopes[best.scope], self.outlooks[best.outlook].splits, &best.blocks)
    }

    #[inline(always)]
    fn best_pair_in(&self, scope: &Scope, splits: Splits, blocks: &[u16]) -> Option<[Step; 2]> {
        let (steps, mut best) = (scope.steps(), (-1.0, None));
        for p in 1..steps.len() {
            for q in 0..p {
                let merging = (splits & scope.needing[p][q]).count_ones();
                let pressure = [p, q].map(|place| self.pressure[usize::from(blocks[place])]);
                let score = (pressure[0] + pressure[1]) * merging as f32;
                if score > best.0 && merging > 0 && blocks[p] != blocks[q] {
                    best = (score, Some([steps[q].into(), steps[p].into()]));
                }
            }
        }
        best.1
    }
}
