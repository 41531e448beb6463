//! Sets of slots, steps or values in a fixed number of words, so that the usual one word stays in a register.

use std::hash::{Hash, Hasher};
use std::ops::{BitAnd, BitOr, BitOrAssign, Not};

#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct Mask<const W: usize> {
    words: [u64; W],
}

impl<const W: usize> Mask<W> {
    pub(crate) const EMPTY: Self = Self { words: [0; W] };

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn of(bits: impl IntoIterator<Item = usize>) -> Self {
        let mut mask = Self::EMPTY;
        for bit in bits {
            mask.insert(bit);
        }
        mask
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn of_word(word: u64) -> Self {
        Self { words: std::array::from_fn(|index| if index == 0 { word } else { 0 }) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn first_word(&self) -> u64 {
        self.words[0]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn combined(mut self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        for index in 0..W {
            self.words[index] = combine(self.words[index], other.words[index]);
        }
        self
    }

    // `% W` lets the compiler drop the bounds check, and for one word the index too.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn insert(&mut self, bit: usize) {
        self.words[bit / 64 % W] |= 1 << (bit % 64);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn remove(&mut self, bit: usize) {
        self.words[bit / 64 % W] &= !(1 << (bit % 64));
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn set(&mut self, bit: usize, is_member: bool) {
        let word = &mut self.words[bit / 64 % W];
        *word = *word & !(1 << (bit % 64)) | u64::from(is_member) << (bit % 64);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn contains(&self, bit: usize) -> bool {
        self.words[bit / 64 % W] >> (bit % 64) & 1 == 1
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn is_empty(&self) -> bool {
        // An iterator's `fold` is not always inlined.
        let mut any = 0;
        for word in &self.words {
            any |= word;
        }
        any == 0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn meets(&self, other: &Self) -> bool {
        !(*self & *other).is_empty()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn is_within(&self, other: &Self) -> bool {
        self.without(*other).is_empty()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn len(&self) -> usize {
        let mut count = 0;
        for word in &self.words {
            count += word.count_ones() as usize;
        }
        count
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn without(self, other: Self) -> Self {
        self.combined(other, |word, other| word & !other)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn first(&self) -> Option<usize> {
        self.words
            .iter()
            .position(|&word| word != 0)
            .map(|index| 64 * index + self.words[index].trailing_zeros() as usize)
    }

    /// How many of these come before the first that is in `other` too.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn count_before(&self, other: &Self) -> usize {
        let mut count = 0;
        for (word, other) in self.words.iter().zip(&other.words) {
            let common = word & other;
            count += (word & common.wrapping_sub(1) & !common).count_ones() as usize;
            if W > 1 && common != 0 {
                break;
            }
        }
        count
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn iter(self) -> Bits<W> {
        Bits { words: self.words, word: 0 }
    }
}

#[derive(Clone)]
pub(crate) struct Bits<const W: usize> {
    words: [u64; W],
    word: usize,
}

impl<const W: usize> Iterator for Bits<W> {
    type Item = usize;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next(&mut self) -> Option<usize> {
        while self.words[self.word % W] == 0 {
            if self.word + 1 >= W {
                return None;
            }
            self.word += 1;
        }
        let word = &mut self.words[self.word % W];
        let bit = word.trailing_zeros() as usize;
        *word &= *word - 1;
        Some(self.word % W * 64 + bit)
    }
}

/// The derived comparison would call `memcmp` for the wider masks.
impl<const W: usize> PartialEq for Mask<W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn eq(&self, other: &Self) -> bool {
        self.combined(*other, |word, other| word ^ other).is_empty()
    }
}

impl<const W: usize> Hash for Mask<W> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.words.hash(hasher);
    }
}

impl<const W: usize> Default for Mask<W> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<const W: usize> BitOr for Mask<W> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bitor(self, other: Self) -> Self {
        self.combined(other, |word, other| word | other)
    }
}

impl<const W: usize> BitOrAssign for Mask<W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl<const W: usize> BitAnd for Mask<W> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bitand(self, other: Self) -> Self {
        self.combined(other, |word, other| word & other)
    }
}

impl<const W: usize> Not for Mask<W> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn not(self) -> Self {
        self.combined(self, |word, _| !word)
    }
}

impl<const W: usize> FromIterator<usize> for Mask<W> {
    fn from_iter<I: IntoIterator<Item = usize>>(bits: I) -> Self {
        Self::of(bits)
    }
}
