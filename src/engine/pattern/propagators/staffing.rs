//! The last word: gives the blocks of steps different users, once no propagator asks for anything.
//!
//! Where that fails, some blocks have too few users between them (Hall's condition), and two of
//! them have to share. They have fewer users than there are steps, so the search can try those.

use crate::engine::pattern::state::{
    Blocks, Chunk, Conflict, Fact, Layer, Mask, Slot, Value, Values, View,
};
use crate::model::Matching;

/// Added to each block's count of open neighbours, so that its size counts for more.
const BASE_DEGREE: f32 = 10.0;

pub(in crate::engine::pattern) enum Next {
    /// A fact to try, and how many ways there are to settle what it is about.
    Decide(Fact, usize),
    /// The value of each step.
    Plan(Vec<Value>),
}

#[derive(Clone)]
pub(super) struct Staffing<const W: usize> {
    steps: Mask<W>,
    users: usize,
    idle: Vec<Chunk>,
}

impl<const W: usize> Staffing<W> {
    pub(super) fn new(layer: &Layer) -> Self {
        Self { steps: Mask::of(layer.slots.clone()), users: layer.values, idle: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn next(&mut self, view: &mut View<'_, W>) -> Result<Next, Conflict> {
        let mut crowded = view.leading() & self.steps;
        if crowded.len() <= self.users {
            match self.match_blocks(view, crowded) {
                Ok(plan) => return Ok(Next::Plan(plan)),
                Err(blocks) => crowded = blocks,
            }
            if crowded.iter().all(|slot| crowded.without(view.barred(slot, crowded)).len() == 1) {
                let mut users = view.values(crowded.first().unwrap_or(0)).to_vec();
                crowded.iter().for_each(|slot| users.unite(view.values(slot)));
                return Err(view.fail(|reason| {
                    reason.all_apart(crowded);
                    crowded.iter().for_each(|slot| reason.within(slot, &users));
                }));
            }
        }
        view.spend(4 * crowded.len());
        Ok(self.scarcest(view, crowded.without(view.fixed())))
    }

    /// The block with the fewest users, and of those the one that is apart from most open others.
    #[inline(always)]
    fn scarcest(&self, blocks: &Blocks<W>, among: Mask<W>) -> Next {
        let (open, mut best) = (self.steps.without(blocks.fixed()), (f32::MAX, 0));
        for slot in among.iter().take(1024) {
            let degree = (blocks.known_apart(slot) & open).len();
            let size = blocks.size(slot) as f32;
            let score = size / (BASE_DEGREE + degree as f32);
            best = std::hint::select_unpredictable(score < best.0, (score, slot), best);
        }
        let slot = best.1;
        Next::Decide(Fact::is(slot, blocks.first_value(slot)), blocks.size(slot))
    }

    /// A plan, or blocks that outnumber their users.
    #[inline(never)]
    fn match_blocks(
        &mut self,
        view: &mut View<'_, W>,
        leaders: Mask<W>,
    ) -> Result<Vec<Value>, Mask<W>> {
        let mut leaders: Vec<Slot> = leaders.iter().collect();
        leaders.sort_by_key(|&leader| view.size(leader));
        view.spend(40 * leaders.len());
        // A block with as many users as there are blocks can be served last, whatever the others do.
        let mut hard = leaders.len();
        while hard > 0 && view.size(leaders[hard - 1]) >= hard {
            hard -= 1;
        }
        let users = |&leader: &Slot| view.values(leader).each().map(|user| user as u32).collect();
        let options: Vec<Vec<u32>> = leaders[..hard].iter().map(users).collect();
        view.spend(self.users / 4 + 10 * options.iter().map(Vec::len).sum::<usize>());
        let matching = Matching::maximum(&options, self.users);
        let unmatched = matching.unmatched().into_iter().take(8);
        let violators = unmatched.map(|block| matching.closure(&options, vec![block]));
        if let Some(crowded) = violators.min_by_key(Vec::len) {
            return Err(Mask::of(crowded.into_iter().map(|block| leaders[block])));
        }
        let mut plan = vec![0; self.steps.len()];
        self.idle.clear();
        self.idle.resize(view.values(0).len(), !Chunk::default());
        for (block, &leader) in leaders.iter().enumerate() {
            let user = if block < hard {
                matching.user(block)
            } else {
                view.values(leader).first_common(&self.idle)
            };
            let user = user.expect("each block is matched, or has more users than are busy");
            self.idle.discard(user);
            view.members(leader).iter().for_each(|step| plan[step] = user);
        }
        Ok(plan)
    }
}
