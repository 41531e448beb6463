//! Whether some user may perform a whole set of rows. A row is a step, or a set of users to which
//! a selector confines steps.
//!
//! Users are ordered by their number of rights. The first 512, the *head*, are one vector that
//! each block carries along, and they settle most questions. For the others, answers are cached by
//! set of rows, which keeps the cost of a conflict nearly flat in the number of users.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::ops::BitAnd;
use std::sync::Arc;

use itertools::Itertools;
use multiversion::multiversion;

use super::mask::Mask;
use crate::model::{Problem, User};

/// 512 users as bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(64))]
pub(super) struct Users([u64; 8]);

impl Users {
    pub(super) const ALL: Self = Self([u64::MAX; 8]);
    const COUNT: usize = 512;

    #[inline(always)]
    pub(super) fn is_empty(self) -> bool {
        self.0.into_iter().fold(0, |any, word| any | word) == 0
    }
}

impl BitAnd for Users {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] & other.0[at]))
    }
}

#[derive(Clone)]
pub(super) struct Staff<const W: usize> {
    /// The problem's number of each user here.
    order: Arc<[User]>,
    pub(super) heads: Vec<Users>,
    /// Row after row, `tail_length` vectors each.
    tails: Arc<[Users]>,
    tail_length: usize,
    /// Sets of rows, each at the place that its hash gives, and whether the tail has a user.
    cache: Vec<(Mask<W>, bool)>,
    scratch: Vec<usize>,
}

impl<const W: usize> Staff<W> {
    /// `sets` are the rows after the steps.
    pub(super) fn new(problem: &Problem, sets: &[Vec<User>]) -> Self {
        const CACHE_WORDS: usize = 1 << 16;
        let order: Arc<[User]> = (0..problem.users())
            .sorted_by_key(|&user| Reverse(problem.rights.of(user).len()))
            .collect();
        let (rows, tail_length) =
            (problem.steps + sets.len(), order.len().div_ceil(Users::COUNT).saturating_sub(1));
        let (mut heads, mut tails) =
            (vec![Users([0; 8]); rows], vec![Users([0; 8]); rows * tail_length]);
        let mut place = vec![0; order.len()];
        let mut admit = |row: usize, at: usize| {
            let users = (at / Users::COUNT)
                .checked_sub(1)
                .map_or(&mut heads[row], |vector| &mut tails[row * tail_length + vector]);
            users.0[at / 64 % 8] |= 1 << (at % 64);
        };
        for (at, &user) in order.iter().enumerate() {
            place[user] = at;
            problem.rights.steps_of(user).for_each(|step| admit(step, at));
        }
        for (row, set) in (problem.steps..).zip(sets) {
            set.iter().for_each(|&user| admit(row, place[user]));
        }
        let cache = vec![(Mask::EMPTY, true); if tail_length == 0 { 0 } else { CACHE_WORDS / W }];
        Self { order, heads, tails: tails.into(), tail_length, cache, scratch: Vec::new() }
    }

    /// `head` must be the AND of the rows' heads.
    #[inline(always)]
    pub(super) fn has_user(&mut self, head: Users, rows: Mask<W>) -> bool {
        !head.is_empty() || (self.tail_length > 0 && self.tail_has_user(rows))
    }

    pub(super) fn head(&self, rows: Mask<W>) -> Users {
        rows.iter().fold(Users::ALL, |head, row| head & self.heads[row])
    }

    pub(super) fn can_perform(&mut self, rows: Mask<W>) -> bool {
        self.has_user(self.head(rows), rows)
    }

    #[inline(never)]
    fn tail_has_user(&mut self, rows: Mask<W>) -> bool {
        let slot = rustc_hash::FxBuildHasher.hash_one(rows) as usize & (self.cache.len() - 1);
        if self.cache[slot].0 != rows {
            self.scratch.clear();
            self.scratch.extend(rows.iter().map(|row| row * self.tail_length));
            self.cache[slot] = (rows, intersect(&self.tails, &self.scratch, self.tail_length));
        }
        self.cache[slot].1
    }

    /// The users who may perform all the rows.
    pub(super) fn users(&self, rows: Mask<W>) -> impl Iterator<Item = User> {
        let tail = (0..self.tail_length).map(move |at| {
            rows.iter()
                .fold(Users::ALL, |users, row| users & self.tails[row * self.tail_length + at])
        });
        let words = [self.head(rows)].into_iter().chain(tail).flat_map(|users| users.0).enumerate();
        words.flat_map(move |(at, word)| {
            crate::engine::bits(word).map(move |bit| self.order[64 * at + bit])
        })
    }
}

/// Whether the rows that start at these places have a bit in common.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn intersect(vectors: &[Users], starts: &[usize], length: usize) -> bool {
    (0..length).any(|at| {
        !starts.iter().fold(Users::ALL, |users, start| users & vectors[start + at]).is_empty()
    })
}
