//! One table: the ways to divide a few slots among values.

use crate::engine::bits;
use crate::engine::pattern::state::{Blocks, Cell, Mask, Slot, State};
use crate::model::Weight;

/// A set of one table's splits.
pub(super) type Splits = u64;

pub(crate) const MOST_SLOTS: usize = 8;

/// Some of a table's places, as bits.
type Part = u8;

#[derive(Clone)]
pub(crate) enum Demand {
    /// The splits have exactly this many parts. A plan with fewer joins all that one of them does.
    AtMost(usize),
    /// Each part weighs from `min` to `max`. The weights are by place.
    Shares { weights: Vec<Weight>, min: Weight, max: Weight },
}

#[derive(Clone)]
pub(super) struct Table {
    /// By two places: the splits that join them. Here and in `slots`, the places past the last
    /// repeat the first.
    pub(super) needing: [[Splits; MOST_SLOTS]; MOST_SLOTS],
    slots: [u16; MOST_SLOTS],
    places: usize,
    /// The most parts that a split has.
    pub(super) parts: usize,
    pub(super) all: Splits,
    pub(super) dead: Cell,
    demand: Demand,
}

impl Table {
    /// Has only the splits whose parts can each share a value. `None` if those are too many.
    pub(super) fn new<const W: usize>(
        state: &mut State<W>,
        slots: Mask<W>,
        demand: Demand,
    ) -> Option<Self> {
        let places = Some(slots.len()).filter(|&places| places <= MOST_SLOTS)?;
        let mut own = [slots.first()? as u16; MOST_SLOTS];
        own.iter_mut().zip(slots.iter()).for_each(|(own, slot)| *own = slot as u16);
        let mut lister = Lister {
            blocks: state.blocks(),
            slots: &own[..places],
            demand: &demand,
            can_share: [None; 1 << MOST_SLOTS],
            parts: Vec::new(),
            needing: [[0; MOST_SLOTS]; MOST_SLOTS],
            count: 0,
            most_parts: 0,
        };
        lister.extend(0)?;
        let Lister { needing, most_parts: parts, .. } = lister;
        let place = |place: usize| if place < places { place } else { 0 };
        Some(Self {
            needing: std::array::from_fn(|p| std::array::from_fn(|q| needing[place(p)][place(q)])),
            slots: own,
            places,
            parts,
            all: needing[0][0],
            dead: state.new_cell(),
            demand,
        })
    }

    #[inline(always)]
    pub(super) fn places(&self) -> usize {
        self.places.min(MOST_SLOTS)
    }

    #[inline(always)]
    pub(super) fn slot(&self, place: usize) -> Slot {
        self.slots[place % MOST_SLOTS].into()
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        (1..self.places).flat_map(|p| (0..p).map(move |q| [p, q]))
    }

    /// Visits all the places and maybe some repeats, in a loop that the compiler can unroll.
    #[inline(always)]
    pub(super) fn each_place(&self, mut visit: impl FnMut(usize)) {
        const USUAL: usize = 5;
        for place in 0..USUAL {
            visit(place);
        }
        for place in USUAL..self.places() {
            visit(place);
        }
    }

    #[inline(always)]
    pub(super) fn alive<const W: usize>(&self, blocks: &Blocks<W>) -> Splits {
        self.all & !blocks.cell(self.dead)
    }

    /// Whether no further merge is needed.
    #[inline(always)]
    pub(super) fn is_met<const W: usize>(&self, blocks: &Blocks<W>) -> bool {
        match &self.demand {
            Demand::AtMost(limit) => {
                let mut leaders = Mask::<W>::EMPTY;
                self.each_place(|place| leaders.insert(blocks.leader(self.slot(place))));
                leaders.len() <= *limit
            }
            Demand::Shares { weights, min, .. } => (0..self.places).all(|p| {
                let is_with = |&q: &usize| blocks.members(self.slot(p)).contains(self.slot(q));
                (0..self.places).filter(is_with).map(|q| weights[q]).sum::<Weight>() >= *min
            }),
        }
    }

    /// The splits that break up a block with a slot here, or join it to one that is barred from it.
    #[inline(always)]
    pub(super) fn struck_by<const W: usize>(&self, members: Mask<W>, barred: Mask<W>) -> Splits {
        let all_if = |condition: bool| Splits::from(condition).wrapping_neg();
        let (mut own, mut struck) = (0, 0);
        self.each_place(|place| {
            own = std::hint::select_unpredictable(members.contains(self.slot(place)), place, own)
        });
        self.each_place(|other| {
            let (slot, needing) = (self.slot(other), self.needing[own % MOST_SLOTS][other]);
            struck |=
                needing & all_if(barred.contains(slot)) | !needing & all_if(members.contains(slot));
        });
        struck
    }

    /// Two places, in different blocks, that all the living splits join.
    #[inline(always)]
    pub(super) fn forced_merge<const W: usize>(&self, blocks: &Blocks<W>) -> Option<[usize; 2]> {
        let (alive, mut leaders) = (self.alive(blocks), [0; MOST_SLOTS]);
        self.each_place(|place| leaders[place] = blocks.leader(self.slot(place)));
        // Gathered as bits first, since which pair it is cannot be predicted.
        let mut forced = 0_u64;
        self.each_place(|p| {
            for q in 0..p {
                let is_forced = (alive & !self.needing[p][q] == 0) & (leaders[p] != leaders[q]);
                forced |= u64::from(is_forced) << (MOST_SLOTS * p + q);
            }
        });
        bits(forced).next().map(|bit| [bit % MOST_SLOTS, bit / MOST_SLOTS])
    }
}

/// Lists the splits, a place at a time.
struct Lister<'a, const W: usize> {
    blocks: &'a Blocks<W>,
    slots: &'a [u16],
    demand: &'a Demand,
    /// By part, once it is known.
    can_share: [Option<bool>; 1 << MOST_SLOTS],
    parts: Vec<Part>,
    needing: [[Splits; MOST_SLOTS]; MOST_SLOTS],
    count: u32,
    most_parts: usize,
}

impl<const W: usize> Lister<'_, W> {
    fn weight(weights: &[Weight], part: Part) -> Weight {
        bits(part.into()).map(|place| weights[place]).sum()
    }

    fn can_share(&mut self, part: Part) -> bool {
        *self.can_share[usize::from(part)].get_or_insert_with(|| {
            let slots = Mask::of(bits(part.into()).map(|place| self.slots[place].into()));
            let is_light = match self.demand {
                Demand::AtMost(_) => true,
                Demand::Shares { weights, max, .. } => Self::weight(weights, part) <= *max,
            };
            is_light
                && slots.iter().all(|slot| !self.blocks.known_apart(slot).meets(&slots))
                && self.blocks.have_common_value(slots)
        })
    }

    /// `None` once there are too many.
    fn extend(&mut self, place: usize) -> Option<()> {
        let left = self.slots.len() - place;
        let may_open = match *self.demand {
            Demand::AtMost(limit) if self.parts.len() + left < limit => return Some(()),
            Demand::AtMost(limit) => self.parts.len() < limit,
            Demand::Shares { .. } => true,
        };
        if left == 0 {
            return self.record();
        }
        for at in 0..self.parts.len() {
            if self.can_share(self.parts[at] | 1 << place) {
                self.parts[at] ^= 1 << place;
                self.extend(place + 1)?;
                self.parts[at] ^= 1 << place;
            }
        }
        if may_open {
            self.parts.push(1 << place);
            self.extend(place + 1)?;
            self.parts.pop();
        }
        Some(())
    }

    fn record(&mut self) -> Option<()> {
        if let Demand::Shares { weights, min, .. } = self.demand
            && self.parts.iter().any(|&part| Self::weight(weights, part) < *min)
        {
            return Some(());
        }
        let split = (1 as Splits).checked_shl(self.count)?;
        self.count += 1;
        self.most_parts = self.most_parts.max(self.parts.len());
        for &part in &self.parts {
            for p in bits(part.into()) {
                bits(part.into()).for_each(|q| self.needing[p][q] |= split);
            }
        }
        Some(())
    }
}
