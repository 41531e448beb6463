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

#[derive(Clone, Default)]
pub(super) struct Ranking {
    outlooks: Vec<Outlook>,
    /// The open scopes, each with the leaders of its places.
    open: Vec<(usize, [u16; MOST_STEPS])>,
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
        self.outlooks.resize(scopes.len(), Outlook::default());
        self.first.clear();
        self.first.resize(leaders.len(), 0.0);
        self.open.clear();
        for (at, splits) in open {
            let (scope, outlook) = (&scopes[at], &mut self.outlooks[at]);
            if outlook.splits != splits {
                *outlook = Outlook::new(scope, splits);
            }
            let mut blocks = [0; MOST_STEPS];
            for ((&step, block), share) in scope.steps().iter().zip(&mut blocks).zip(outlook.shares)
            {
                *block = leaders[usize::from(step)];
                self.first[usize::from(*block)] += outlook.tightness * share;
            }
            self.open.push((at, blocks));
        }
        let places = |&(at, blocks): &(usize, [u16; MOST_STEPS])| {
            let shares = self.outlooks[at].shares;
            (0..scopes[at].steps().len())
                .map(move |place| (usize::from(blocks[place]), shares[place]))
        };
        self.pressure.clone_from(&self.first);
        for scope in &self.open {
            let own: f32 = places(scope).map(|(block, share)| self.first[block] * share).sum();
            let passed = PASSED_ON * own * self.outlooks[scope.0].tightness;
            places(scope).for_each(|(block, share)| self.pressure[block] += passed * share);
        }
        let mut best = (-1.0, 0);
        for (position, scope) in self.open.iter().enumerate() {
            let own: f32 = places(scope).map(|(block, share)| self.pressure[block] * share).sum();
            let score = own * self.outlooks[scope.0].cheapness;
            best = if score > best.0 { (score, position) } else { best };
        }
        let (at, blocks) = self.open.get(best.1)?;
        self.best_pair_in(&scopes[*at], self.outlooks[*at].splits, blocks)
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
