//! The blocks, the values that each may take, and which of them must differ.
//!
//! Invariants: every block has a value. If two blocks were parted, each has the other's slots in
//! `apart`; it may also hold slots whose blocks share no value with it. Above the root, a block is
//! logged before it changes and its set is copied, so backtracking undoes the log and drops the
//! copies.

use std::sync::Arc;

use super::domain::{Chunk, Domain};
use super::fact::{Claim, Fact, SetId, Slot, Value};
use crate::engine::mask::Mask;
use crate::tuning::Tuning;

#[derive(Clone, Copy, PartialEq)]
struct Block<const W: usize> {
    members: Mask<W>,
    apart: Mask<W>,
    /// Where its values are in `sets`.
    start: u32,
    chunks: u32,
    size: u32,
}

/// A word of a propagator's that backtracking restores.
#[derive(Clone, Copy)]
pub(crate) struct TrailedInt {
    position: u32,
}

/// The slots of the blocks that have changed, by what happened to them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Events<const W: usize> {
    pub(crate) merged: Mask<W>,
    /// Of two blocks that were merged, the slots of at least one.
    pub(crate) absorbed: Mask<W>,
    /// Those that lost values, and those that were merged.
    pub(crate) narrowed: Mask<W>,
    pub(crate) parted: Mask<W>,
}

impl<const W: usize> Events<W> {
    pub(crate) fn everything(slots: Mask<W>) -> Self {
        Self { merged: slots, absorbed: slots, narrowed: slots, parted: slots }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn add(&mut self, other: &Self) {
        self.merged |= other.merged;
        self.absorbed |= other.absorbed;
        self.narrowed |= other.narrowed;
        self.parted |= other.parted;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn any(&self) -> Mask<W> {
        self.narrowed | self.parted
    }
}

/// What a level has to restore.
#[derive(Clone, Copy)]
struct Checkpoint<const W: usize> {
    log: usize,
    trailed_log: usize,
    sets: usize,
    fixed: Mask<W>,
    leading: Mask<W>,
}

#[derive(Clone)]
pub(crate) struct Blocks<const W: usize> {
    leaders: Vec<u16>,
    /// By leader.
    blocks: Vec<Block<W>>,
    sets: Vec<Chunk>,
    named: Arc<Vec<Vec<Chunk>>>,
    fixed: Mask<W>,
    leading: Mask<W>,
    trailed_ints: Vec<u64>,
    /// A leader, the leader of the block that it took in or else itself, and its block before.
    log: Vec<(u16, u16, Block<W>)>,
    trailed_log: Vec<(TrailedInt, u64)>,
    marks: Vec<Checkpoint<W>>,
    /// The sets from here on were made on this level, and may be changed in place.
    first_changeable_set: usize,
    events: Events<W>,
    pub(super) has_changed: bool,
    work: u64,
    pub(crate) tuning: Arc<Tuning>,
}

/// Reading.
impl<const W: usize> Blocks<W> {
    pub(crate) fn slots(&self) -> usize {
        self.leaders.len()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn leader(&self, slot: Slot) -> Slot {
        self.leaders[slot].into()
    }

    /// The leaders of all blocks.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn leading(&self) -> Mask<W> {
        self.leading
    }

    /// The slots whose blocks have just one value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn fixed(&self) -> Mask<W> {
        self.fixed
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block(&self, slot: Slot) -> &Block<W> {
        &self.blocks[self.leader(slot)]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn members(&self, slot: Slot) -> Mask<W> {
        self.block(slot).members
    }

    /// Slots that are known to differ from this one. Others may, for want of a common value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn known_apart(&self, slot: Slot) -> Mask<W> {
        self.block(slot).apart
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set(&self, block: &Block<W>) -> &[Chunk] {
        &self.sets[block.start as usize..][..block.chunks as usize]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn values(&self, slot: Slot) -> &[Chunk] {
        self.set(self.block(slot))
    }

    /// The number of values.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn size(&self, slot: Slot) -> usize {
        self.block(slot).size as usize
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn first_value(&self, slot: Slot) -> Value {
        self.values(slot).each().next().unwrap_or(0)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn named(&self, set: SetId) -> &[Chunk] {
        &self.named[set.index()]
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = SetId> + use<W> {
        (0..self.named.len() as u32).map(SetId)
    }

    pub(super) fn named_sets(&self) -> &[Vec<Chunk>] {
        &self.named
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn trailed(&self, trailed: TrailedInt) -> u64 {
        self.trailed_ints[trailed.position as usize]
    }

    /// The first of these slots in each block.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn one_a_block(&self, slots: Mask<W>) -> Mask<W> {
        let (mut firsts, mut leaders) = (Mask::EMPTY, Mask::<W>::EMPTY);
        for slot in slots.iter() {
            let leader = self.leader(slot);
            firsts.set(slot, !leaders.contains(leader));
            leaders.insert(leader);
        }
        firsts
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn are_barred(&self, first: &Block<W>, second: &Block<W>) -> bool {
        let is_parted = first.apart.meets(&second.members);
        // No `||` for the first chunk: which side holds cannot be predicted.
        let differ =
            (self.sets[first.start as usize] & self.sets[second.start as usize]).is_empty();
        if first.chunks == 1 {
            return is_parted | differ;
        }
        is_parted || differ && !self.set(first)[1..].meets(&self.set(second)[1..])
    }

    /// Whether two slots of one layer may still get the same value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn can_share(&self, first: Slot, second: Slot) -> bool {
        !self.are_barred(self.block(first), self.block(second))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn are_all_apart(&self, slots: Mask<W>) -> bool {
        slots.iter().all(|first| {
            slots
                .iter()
                .take_while(|&second| second < first)
                .all(|second| !self.can_share(first, second))
        })
    }

    /// Whether one value would do for all these slots, of which there must be some.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn have_common_value(&self, slots: Mask<W>) -> bool {
        let chunks = slots.first().map_or(0, |slot| self.block(slot).chunks as usize);
        'chunks: for index in 0..chunks {
            let mut common = !Chunk::default();
            for slot in slots.iter() {
                common = common & self.sets[self.block(slot).start as usize + index];
                if common.is_empty() {
                    continue 'chunks;
                }
            }
            return true;
        }
        false
    }

    /// `None` if the fact is open.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn truth(&self, fact: Fact) -> Option<bool> {
        let (is_certain, is_possible) = match fact.claim {
            Claim::Same(first, second) => {
                let (first, second) = (first.into(), second.into());
                (self.leader(first) == self.leader(second), self.can_share(first, second))
            }
            Claim::Is(slot, value) => {
                let has = self.values(slot.into()).has(value as Value);
                (has && self.size(slot.into()) == 1, has)
            }
            Claim::Within(slot, set) => {
                let (values, set) = (self.values(slot.into()), self.named(set));
                (values.is_within(set), values.meets(set))
            }
        };
        (is_certain == is_possible).then_some(is_certain == fact.holds)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn holds(&self, fact: Fact) -> bool {
        self.truth(fact) == Some(true)
    }

    /// Roughly the nanoseconds spent so far, but the same in every run.
    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    pub(crate) fn level(&self) -> usize {
        self.marks.len()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Block<W>>() * (self.blocks.len() + self.log.capacity() + self.marks.capacity())
            + size_of::<Chunk>() * self.sets.capacity()
    }
}

/// Changing, which only the state itself may do.
impl<const W: usize> Blocks<W> {
    pub(super) fn new(values: Vec<Vec<Chunk>>, tuning: Arc<Tuning>) -> Self {
        let (mut sets, mut blocks) = (Vec::new(), Vec::new());
        sets.reserve(values.iter().map(Vec::len).sum());
        for (slot, set) in values.into_iter().enumerate() {
            blocks.push(Block {
                members: Mask::of([slot]),
                apart: Mask::EMPTY,
                start: sets.len() as u32,
                chunks: set.len() as u32,
                size: set.size() as u32,
            });
            sets.extend(set);
        }
        let all = Mask::of(0..blocks.len());
        Self {
            leaders: (0..blocks.len() as u16).collect(),
            fixed: Mask::of(all.iter().filter(|&slot| blocks[slot].size == 1)),
            leading: all,
            blocks,
            sets,
            named: Arc::default(),
            trailed_ints: Vec::new(),
            log: Vec::new(),
            trailed_log: Vec::new(),
            marks: Vec::new(),
            first_changeable_set: 0,
            events: Events::everything(all),
            has_changed: true,
            work: 0,
            tuning,
        }
    }

    pub(super) fn name_set(&mut self, values: Vec<Chunk>) -> SetId {
        Arc::make_mut(&mut self.named).push(values);
        SetId(self.named.len() as u32 - 1)
    }

    pub(super) fn new_trailed(&mut self) -> TrailedInt {
        self.trailed_ints.push(0);
        TrailedInt { position: self.trailed_ints.len() as u32 - 1 }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set_trailed(&mut self, trailed: TrailedInt, value: u64) {
        let old = std::mem::replace(&mut self.trailed_ints[trailed.position as usize], value);
        if !self.marks.is_empty() {
            self.trailed_log.push((trailed, old));
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn spend(&mut self, work: usize) {
        self.work += work as u64;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take_events(&mut self) -> Option<Events<W>> {
        std::mem::take(&mut self.has_changed).then(|| std::mem::take(&mut self.events))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn logged(&mut self, leader: Slot, joined: Slot) -> &mut Block<W> {
        if !self.marks.is_empty() {
            self.log.push((leader as u16, joined as u16, self.blocks[leader]));
        }
        self.spend(10 + 2 * W);
        &mut self.blocks[leader]
    }

    /// Logs a block, and gives the place of a set that this level may change.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn changeable_set(&mut self, leader: Slot, joined: Slot) -> std::ops::Range<usize> {
        let &mut Block { start, chunks, .. } = self.logged(leader, joined);
        let (mut start, chunks) = (start as usize, chunks as usize);
        if start < self.first_changeable_set {
            let copy = self.sets.len();
            if chunks == 1 {
                self.sets.push(self.sets[start]);
            } else {
                self.sets.extend_from_within(start..start + chunks);
            }
            (start, self.blocks[leader].start) = (copy, copy as u32);
        }
        self.spend(10 * chunks);
        start..start + chunks
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn note_narrowed(&mut self, leader: Slot, size: usize) {
        let block = &mut self.blocks[leader];
        block.size = size as u32;
        self.events.narrowed |= block.members;
        self.has_changed = true;
        if size == 1 {
            self.fixed |= block.members;
        }
    }

    /// Makes a fact hold that was open.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn apply(&mut self, fact: Fact) {
        match fact.claim {
            Claim::Same(first, second) if fact.holds => self.merge(first.into(), second.into()),
            Claim::Same(first, second) => self.part(first.into(), second.into()),
            Claim::Is(slot, value) => {
                let leader = self.leader(slot.into());
                let range = self.changeable_set(leader, leader);
                if fact.holds {
                    self.sets[range.clone()].empty_out();
                    self.sets[range].add(value as Value);
                    self.note_narrowed(leader, 1);
                } else {
                    self.sets[range].discard(value as Value);
                    self.note_narrowed(leader, self.size(leader) - 1);
                }
            }
            Claim::Within(slot, set) => {
                let leader = self.leader(slot.into());
                let range = self.changeable_set(leader, leader);
                for (values, &named) in
                    self.sets[range.clone()].iter_mut().zip(&self.named[set.index()])
                {
                    *values = *values & if fact.holds { named } else { !named };
                }
                self.note_narrowed(leader, self.sets[range].size());
            }
        }
    }

    /// Leaves a block those of its values that are in a set, which must have one of them.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn narrow(&mut self, slot: Slot, kept: &[Chunk]) {
        let leader = self.leader(slot);
        let range = self.changeable_set(leader, leader);
        self.sets[range.clone()].intersect(kept);
        self.note_narrowed(leader, self.sets[range].size());
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn merge(&mut self, first: Slot, second: Slot) {
        let (first, second) = (self.leader(first), self.leader(second));
        // The larger block keeps its leader, so that a long chain of merges is not quadratic.
        let is_smaller = self.blocks[first].members.len() < self.blocks[second].members.len();
        let (first, second) =
            std::hint::select_unpredictable(is_smaller, (second, first), (first, second));
        let range = self.changeable_set(first, second);
        let joined = self.blocks[second];
        for index in 0..range.len() {
            let other = self.sets[joined.start as usize + index];
            self.sets[range.start + index] = self.sets[range.start + index] & other;
        }
        for slot in joined.members.iter() {
            self.leaders[slot] = first as u16;
        }
        self.leading.remove(second);
        let block = &mut self.blocks[first];
        block.members |= joined.members;
        block.apart |= joined.apart;
        self.events.merged |= block.members;
        self.events.absorbed |= joined.members;
        self.note_narrowed(first, self.sets[range].size());
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn part(&mut self, first: Slot, second: Slot) {
        self.events.parted |= self.members(first) | self.members(second);
        self.has_changed = true;
        self.note_apart(first, second);
    }

    /// Enters two blocks in each other's `apart`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn note_apart(&mut self, first: Slot, second: Slot) {
        let (first, second) = (self.leader(first), self.leader(second));
        let left = self.blocks[first].members;
        let right = self.blocks[second].members;
        self.logged(first, first).apart |= right;
        self.logged(second, second).apart |= left;
    }

    /// Parts many slots, each in a block of its own, in time linear in their number.
    pub(super) fn part_all(&mut self, slots: Mask<W>) {
        let mut all = Mask::EMPTY;
        for slot in slots.iter() {
            all |= self.members(slot);
        }
        for slot in slots.iter() {
            let leader = self.leader(slot);
            let others = all.without(self.members(slot));
            self.logged(leader, leader).apart |= others;
        }
        self.events.parted |= all;
        self.has_changed = true;
    }

    /// Those of some slots that cannot share a value with this one. The answer is remembered.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn barred(&mut self, slot: Slot, among: Mask<W>) -> Mask<W> {
        let leader = self.leader(slot);
        let block = &self.blocks[leader];
        let (mut found, mut tests) = (Mask::EMPTY, 0);
        for other in among.without(block.members | block.apart).iter() {
            found.set(other, self.are_barred(block, self.block(other)));
            tests += 1;
        }
        self.spend(tests * (3 + W / 4 + block.chunks as usize));
        if !found.is_empty() {
            self.logged(leader, leader).apart |= found;
        }
        self.blocks[leader].apart & among
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn open_level(&mut self) {
        self.first_changeable_set = self.sets.len();
        self.marks.push(Checkpoint {
            log: self.log.len(),
            trailed_log: self.trailed_log.len(),
            sets: self.sets.len(),
            fixed: self.fixed,
            leading: self.leading,
        });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn backtrack(&mut self, level: usize) {
        let mark = self.marks[level];
        self.marks.truncate(level);
        for &(leader, joined, block) in self.log[mark.log..].iter().rev() {
            self.blocks[usize::from(leader)] = block;
            if joined != leader {
                for slot in self.blocks[usize::from(joined)].members.iter() {
                    self.leaders[slot] = joined;
                }
            }
        }
        for &(trailed, value) in self.trailed_log[mark.trailed_log..].iter().rev() {
            self.trailed_ints[trailed.position as usize] = value;
        }
        self.log.truncate(mark.log);
        self.trailed_log.truncate(mark.trailed_log);
        self.sets.truncate(mark.sets);
        self.first_changeable_set = self.marks.last().map_or(0, |mark| mark.sets);
        (self.fixed, self.leading) = (mark.fixed, mark.leading);
        (self.events, self.has_changed) = (Events::default(), false);
    }

    /// Whether all that a propagator can read is the same in both.
    #[cfg(test)]
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        (&self.leaders, &self.trailed_ints, self.fixed, self.leading)
            == (&other.leaders, &other.trailed_ints, other.fixed, other.leading)
            && self.leading.iter().all(|leader| {
                self.blocks[leader] == other.blocks[leader]
                    && self.values(leader) == other.values(leader)
            })
    }
}
