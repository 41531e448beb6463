//! What happened to each block and when, from which follows why the blocks imply a fact.
//!
//! The blocks of the root are the *atoms*, each named by its leader. An explanation is a list of
//! false literals, all assigned by a given time, one of which every plan without the fact makes true.

use std::ops::Range;

use super::blocks::Blocks;
use super::domain::{Chunk, Domain};
use super::fact::{Claim, Fact, Slot, Value};
use super::trail::{Lit, Trail};
use crate::engine::mask::Mask;

const NONE: u32 = u32::MAX;

#[derive(Clone)]
enum What {
    Joined(Slot, Lit),
    Parted(Slot, Lit),
    /// It kept only the values of the set that starts here in `sets`, for these `causes`.
    Narrowed {
        set: usize,
        causes: Range<usize>,
        by: Narrower,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Narrower {
    Literal,
    /// A propagator took the values directly, and no literal stands for that.
    Propagator,
}

#[derive(Clone)]
struct Event {
    atom: Slot,
    /// The same atom's event before this one.
    previous: u32,
    time: u32,
    what: What,
}

/// An atom that was joined to an anchor.
#[derive(Clone, Copy)]
struct Link {
    atom: Slot,
    anchor: Slot,
    /// The link from which it was reached, by this literal.
    from: u32,
    by: Lit,
    /// When the last join on the way was made.
    time: u32,
}

/// One of the sets whose intersection is a block's: an atom's own, or that of an event.
#[derive(Clone, Copy)]
struct Tie {
    time: u32,
    link: usize,
    event: u32,
}

#[derive(Clone)]
pub(super) struct History<const W: usize> {
    pub(super) root: Blocks<W>,
    events: Vec<Event>,
    /// By atom.
    latest: Vec<u32>,
    sets: Vec<Chunk>,
    causes: Vec<Lit>,
    /// By level: the lengths of `events`, `sets` and `causes`.
    marks: Vec<[usize; 3]>,
    /// The direct narrowings that explanations have built on, by event. Their reader clears them.
    pub(super) used: Vec<u32>,
    // Scratch space.
    links: Vec<Link>,
    ties: Vec<Tie>,
    prefixes: Vec<Chunk>,
    needed: Vec<Chunk>,
}

impl<const W: usize> History<W> {
    pub(super) fn new(root: Blocks<W>) -> Self {
        Self {
            latest: vec![NONE; root.slots()],
            root,
            events: Vec::new(),
            sets: Vec::new(),
            causes: Vec::new(),
            marks: Vec::new(),
            used: Vec::new(),
            links: Vec::new(),
            ties: Vec::new(),
            prefixes: Vec::new(),
            needed: Vec::new(),
        }
    }

    pub(super) fn root(&self) -> &Blocks<W> {
        &self.root
    }

    pub(super) fn bytes(&self) -> usize {
        self.root.bytes() + size_of::<Chunk>() * self.sets.capacity() + 4 * self.causes.capacity()
    }

    pub(super) fn open_level(&mut self) {
        self.marks.push([self.events.len(), self.sets.len(), self.causes.len()]);
    }

    pub(super) fn backtrack(&mut self, level: usize) {
        let [events, sets, causes] = self.marks[level];
        for event in self.events.drain(events..).rev() {
            self.latest[event.atom] = event.previous;
        }
        self.sets.truncate(sets);
        self.causes.truncate(causes);
        self.marks.truncate(level);
    }

    fn push(&mut self, atom: Slot, time: u32, what: What) {
        let previous = std::mem::replace(&mut self.latest[atom], self.events.len() as u32);
        self.events.push(Event { atom, previous, time, what });
    }

    /// A literal has just become true, and changes the blocks.
    pub(super) fn record(&mut self, trail: &Trail, literal: Lit) {
        let (fact, time) = (trail.fact(literal), trail.time(literal));
        match fact.claim {
            Claim::Same(first, second) => {
                let what = if fact.holds { What::Joined } else { What::Parted };
                self.push(first.into(), time, what(second.into(), literal));
                self.push(second.into(), time, what(first.into(), literal));
            }
            Claim::Is(atom, _) | Claim::Within(atom, _) => {
                self.set_needed(fact);
                let start = self.sets.len();
                self.sets.extend_from_slice(&self.needed);
                self.push_narrowing(atom.into(), start, time, &[!literal], Narrower::Literal);
            }
        }
    }

    /// An atom loses the values that are in `before` and not in `kept`.
    pub(super) fn record_narrowing(
        &mut self,
        trail: &Trail,
        atom: Slot,
        [before, kept]: [&[Chunk]; 2],
        causes: &[Lit],
    ) {
        let start = self.sets.len();
        self.sets.extend(before.iter().zip(kept).map(|(&before, &kept)| kept | !before));
        let time = causes.iter().map(|&cause| trail.time(cause)).max().unwrap_or(0);
        self.push_narrowing(atom, start, time, causes, Narrower::Propagator);
    }

    fn push_narrowing(&mut self, atom: Slot, set: usize, time: u32, causes: &[Lit], by: Narrower) {
        let start = self.causes.len();
        self.causes.extend_from_slice(causes);
        self.push(atom, time, What::Narrowed { set, causes: start..self.causes.len(), by });
    }

    /// The last event, unless it follows from the root alone.
    pub(super) fn last_above_the_root(&self) -> Option<u32> {
        (self.events.last()?.time > 0).then(|| self.events.len() as u32 - 1)
    }

    /// Sets `needed` to the values that a fact about one atom allows.
    fn set_needed(&mut self, fact: Fact) {
        self.needed.clear();
        match fact.claim {
            Claim::Same(atom, _) | Claim::Is(atom, _) => {
                self.needed.resize(self.root.values(atom.into()).len(), Chunk::default())
            }
            Claim::Within(_, set) => self.needed.extend_from_slice(self.root.named(set)),
        }
        if let Claim::Is(_, value) = fact.claim {
            self.needed.add(value as Value);
        }
        if !fact.holds {
            self.needed.complement();
        }
    }

    /// An atom's events up to a time, each with its position.
    fn events_of(&self, atom: Slot, time: u32) -> impl Iterator<Item = (u32, &Event)> {
        let index = |position: u32| Some((position, self.events.get(position as usize)?));
        std::iter::successors(index(self.latest[atom]), move |(_, event)| index(event.previous))
            .filter(move |(_, event)| event.time <= time)
    }

    /// Appends to `links` the block that an atom had at a time. The joins form a tree.
    fn gather(&mut self, anchor: Slot, time: u32) {
        let mut links = std::mem::take(&mut self.links);
        let mut next = links.len();
        links.push(Link { atom: anchor, anchor, from: NONE, by: Lit::ALWAYS, time: 0 });
        while let Some(&link) = links.get(next) {
            for (_, event) in self.events_of(link.atom, time) {
                if let What::Joined(atom, by) = event.what
                    && by != link.by
                {
                    let time = link.time.max(event.time);
                    links.push(Link { atom, anchor, from: next as u32, by, time });
                }
            }
            next += 1;
        }
        self.links = links;
    }

    /// Why a link's atom is with its anchor. One literal that says so makes for a more useful
    /// clause than the joins on the way.
    fn explain_link(&self, trail: &Trail, mut index: usize, time: u32, out: &mut Vec<Lit>) {
        while let Link { atom, anchor, from, by, time: 1.. } = self.links[index] {
            let direct = (self.links[from as usize].from != NONE)
                .then(|| trail.find(Fact::same(atom.min(anchor), atom.max(anchor)).claim))
                .flatten()
                .filter(|&direct| trail.is_true(direct) && trail.time(direct) <= time);
            out.push(!direct.unwrap_or(by));
            if direct.is_some() {
                break;
            }
            index = from as usize;
        }
    }

    /// Why the blocks implied a fact about atoms at a time.
    pub(super) fn explain(&mut self, trail: &Trail, fact: Fact, time: u32, out: &mut Vec<Lit>) {
        self.links.clear();
        match fact.claim {
            Claim::Same(first, second) if fact.holds => {
                self.gather(first.into(), time);
                let index = self.links.iter().position(|link| link.atom == Slot::from(second));
                self.explain_link(trail, index.expect("they were in one block"), time, out);
            }
            Claim::Same(first, second) => {
                self.gather(first.into(), time);
                let split = self.links.len();
                self.gather(second.into(), time);
                if let Some((links, parted)) = self.earliest_parting(split, time) {
                    for index in links {
                        self.explain_link(trail, index, time, out);
                    }
                    out.push(!parted);
                } else {
                    self.set_needed(fact);
                    self.explain_no_value(trail, time, out);
                }
            }
            Claim::Is(atom, _) | Claim::Within(atom, _) => {
                self.gather(atom.into(), time);
                self.set_needed(!fact);
                self.explain_no_value(trail, time, out);
            }
        }
    }

    /// Why an atom has no value now but these.
    pub(super) fn explain_within(
        &mut self,
        trail: &Trail,
        atom: Slot,
        values: &[Chunk],
        out: &mut Vec<Lit>,
    ) {
        self.links.clear();
        self.gather(atom, u32::MAX);
        self.needed.clear();
        self.needed.extend(values.iter().map(|&chunk| !chunk));
        self.explain_no_value(trail, u32::MAX, out);
    }

    /// Two links, one before `split` and one from there on, and the literal that parted them.
    fn earliest_parting(&self, split: usize, time: u32) -> Option<([usize; 2], Lit)> {
        let others = || self.links.iter().enumerate().skip(split);
        let atoms: Mask<W> = Mask::of(others().map(|(_, link)| link.atom));
        let mut least_cost = u64::MAX;
        let mut best = None;
        for (index, link) in self.links[..split].iter().enumerate() {
            let mut offer = |other: usize, literal, time: u32| {
                let times = [link.time, self.links[other].time, time].map(u64::from);
                let cost = times[0].max(times[1]).max(times[2]) << 32 | times.iter().sum::<u64>();
                if cost < least_cost {
                    least_cost = cost;
                    best = Some(([index, other], literal));
                }
            };
            let apart = self.root.known_apart(link.atom);
            for (other, _) in
                others().filter(|(_, other)| apart.meets(&self.root.members(other.atom)))
            {
                offer(other, Lit::ALWAYS, 0);
            }
            for (_, event) in self.events_of(link.atom, time) {
                if let What::Parted(atom, literal) = event.what
                    && atoms.contains(atom)
                    && let Some((other, _)) = others().find(|(_, other)| other.atom == atom)
                {
                    offer(other, literal, event.time);
                }
            }
        }
        best
    }

    fn set_of(&self, tie: Tie, chunks: usize) -> &[Chunk] {
        match self.events.get(tie.event as usize) {
            Some(Event { what: What::Narrowed { set, .. }, .. }) => &self.sets[*set..][..chunks],
            _ => self.root.values(self.links[tie.link].atom),
        }
    }

    /// Why none of the `needed` values does for all the gathered atoms. Ties are left out, the
    /// latest first, for as long as that stays so.
    fn explain_no_value(&mut self, trail: &Trail, time: u32, out: &mut Vec<Lit>) {
        let mut ties = std::mem::take(&mut self.ties);
        let mut prefixes = std::mem::take(&mut self.prefixes);
        let mut needed = std::mem::take(&mut self.needed);
        let chunks = needed.len();
        for (link, &Link { atom, time: joined, .. }) in self.links.iter().enumerate() {
            ties.push(Tie { time: joined, link, event: NONE });
            for (index, event) in self.events_of(atom, time) {
                if let What::Narrowed { .. } = event.what {
                    ties.push(Tie { time: joined.max(event.time), link, event: index });
                }
            }
        }
        ties.sort_unstable_by_key(|tie| tie.time);
        // Each prefix is what the ties before one leave.
        prefixes.extend_from_slice(&needed);
        let mut count = 0;
        while !prefixes[count * chunks..].has_none() {
            prefixes.extend_from_within(count * chunks..);
            count += 1;
            prefixes[count * chunks..].intersect(self.set_of(ties[count - 1], chunks));
        }
        for (index, &tie) in ties[..count].iter().enumerate().rev() {
            if tie.time > 0 && needed.meets(&prefixes[index * chunks..][..chunks]) {
                needed.intersect(self.set_of(tie, chunks));
                self.explain_link(trail, tie.link, time, out);
                if let Some(Event { what: What::Narrowed { causes, by, .. }, time, .. }) =
                    self.events.get(tie.event as usize)
                {
                    out.extend_from_slice(&self.causes[causes.clone()]);
                    self.used
                        .extend((*by == Narrower::Propagator && *time > 0).then_some(tie.event));
                }
            }
        }
        ties.clear();
        prefixes.clear();
        (self.ties, self.prefixes, self.needed) = (ties, prefixes, needed);
    }
}
