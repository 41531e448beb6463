//! Sets of steps in a fixed number of words, so that the usual one word stays in a register.

use std::ops::{BitAnd, BitOr, BitOrAssign};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Mask<const W: usize>([u64; W]);

impl<const W: usize> Mask<W> {
    pub(super) const EMPTY: Self = Self([0; W]);

    pub(super) fn of(bits: impl IntoIterator<Item = usize>) -> Self {
        let mut mask = Self::EMPTY;
        bits.into_iter().for_each(|bit| mask.insert(bit));
        mask
    }

    pub(super) fn of_if(bit: usize, on: bool) -> Self {
        let mut mask = Self::EMPTY;
        mask.set(bit, on);
        mask
    }

    // `% W` lets the compiler drop the bounds check, and for one word the index too.
    pub(super) fn insert(&mut self, bit: usize) {
        self.0[bit / 64 % W] |= 1 << (bit % 64);
    }

    pub(super) fn remove(&mut self, bit: usize) {
        self.0[bit / 64 % W] &= !(1 << (bit % 64));
    }

    pub(super) fn set(&mut self, bit: usize, on: bool) {
        let word = &mut self.0[bit / 64 % W];
        *word = *word & !(1 << (bit % 64)) | u64::from(on) << (bit % 64);
    }

    pub(super) fn contains(&self, bit: usize) -> bool {
        self.0[bit / 64 % W] >> (bit % 64) & 1 == 1
    }

    pub(super) fn is_empty(&self) -> bool {
        *self == Self::EMPTY
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub(super) fn count_below(&self, bit: usize) -> usize {
        let below =
            |at: usize| (1_u128 << bit.saturating_sub(64 * at).min(64)).wrapping_sub(1) as u64;
        (*self & Self(std::array::from_fn(below))).len()
    }

    pub(super) fn without(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] & !other.0[at]))
    }

    pub(super) fn first(&self) -> Option<usize> {
        self.0
            .iter()
            .position(|&word| word != 0)
            .map(|at| 64 * at + self.0[at].trailing_zeros() as usize)
    }

    pub(super) fn iter(self) -> Bits<W> {
        Bits { words: self.0, at: 0 }
    }
}

pub(super) struct Bits<const W: usize> {
    words: [u64; W],
    at: usize,
}

impl<const W: usize> Iterator for Bits<W> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        while self.words[self.at % W] == 0 {
            if self.at + 1 >= W {
                return None;
            }
            self.at += 1;
        }
        let word = &mut self.words[self.at % W];
        let bit = word.trailing_zeros() as usize;
        *word &= *word - 1;
        Some(self.at % W * 64 + bit)
    }
}

impl<const W: usize> BitOr for Mask<W> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] | other.0[at]))
    }
}

impl<const W: usize> BitOrAssign for Mask<W> {
    fn bitor_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(word, other)| *word |= other);
    }
}

impl<const W: usize> BitAnd for Mask<W> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] & other.0[at]))
    }
}
