//! Blocks of steps that share a user, and what follows when they grow.
//!
//! Invariants, once the trail is processed: all pairs within a block are true; each block has a
//! user; and no watched pair is open between two blocks that hold a false pair or have no common
//! user. Every change is logged, and backtracking undoes the log in reverse.

use super::mask::Mask;
use super::search::{Conflict, Search};
use super::staff::{Staff, Users};
use super::trail::{Lit, Reason};
use crate::model::Step;

/// A variable that, if true, confines some steps to the users of one row.
#[derive(Clone)]
pub(super) struct Selector {
    pub(super) lit: Lit,
    pub(super) steps: Vec<Step>,
}

#[derive(Clone)]
struct Change<const W: usize> {
    head: Users,
    rows: Mask<W>,
    leader: Step,
    /// The leader of the block that was taken in, or `leader` if only a row was added.
    joined: Step,
    /// The trail's length at the time.
    position: usize,
}

#[derive(Clone)]
pub(super) struct Blocks<const W: usize> {
    pub(super) leader: Vec<u16>,
    /// By leader: the steps; those and the rows of their true selectors; the head of those rows.
    pub(super) members: Vec<Mask<W>>,
    pub(super) rows: Vec<Mask<W>>,
    pub(super) heads: Vec<Users>,
    /// By row, less the number of steps.
    pub(super) selectors: Vec<Selector>,
    /// For each step, the rows of the selectors that can confine it.
    pub(super) confining: Vec<Mask<W>>,
    log: Vec<Change<W>>,
}

impl<const W: usize> Blocks<W> {
    pub(super) fn new(steps: usize, staff: &Staff<W>) -> Self {
        let members: Vec<_> = (0..steps).map(|step| Mask::of([step])).collect();
        Self {
            leader: (0..steps as u16).collect(),
            rows: members.clone(),
            members,
            heads: staff.heads[..steps].to_vec(),
            selectors: Vec::new(),
            confining: vec![Mask::EMPTY; steps],
            log: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn leader(&self, step: Step) -> Step {
        self.leader[step].into()
    }

    pub(super) fn leaders(&self) -> impl Iterator<Item = Step> {
        (0..self.leader.len()).filter(|&step| self.leader(step) == step)
    }

    pub(super) fn selector(&self, row: usize) -> &Selector {
        &self.selectors[row - self.leader.len()]
    }

    fn grow(&mut self, leader: Step, joined: Step, rows: Mask<W>, head: Users, position: usize) {
        self.log.push(Change {
            head: self.heads[leader],
            rows: self.rows[leader],
            leader,
            joined,
            position,
        });
        (self.heads[leader], self.rows[leader]) = (head, rows);
        if joined != leader {
            let newcomers = self.members[joined];
            self.members[leader] |= newcomers;
            newcomers.iter().for_each(|step| self.leader[step] = leader as u16);
        }
    }

    /// Undoes what happened while the trail was longer than `length`.
    pub(super) fn backtrack(&mut self, length: usize) {
        while let Some(Change { head, rows, leader, joined, .. }) =
            self.log.pop_if(|change| change.position > length)
        {
            (self.heads[leader], self.rows[leader]) = (head, rows);
            if joined != leader {
                self.members[leader] = self.members[leader].without(self.members[joined]);
                self.members[joined].iter().for_each(|step| self.leader[step] = joined as u16);
            }
        }
    }
}

impl<const W: usize> Search<W> {
    /// The pair of `a` and `b` has become true.
    pub(super) fn join(&mut self, lit: Lit, a: Step, b: Step) -> Result<(), Conflict> {
        let (first, second) = (self.blocks.leader(a), self.blocks.leader(b));
        if first == second {
            return Ok(());
        }
        let (left, right) = (self.blocks.members[first], self.blocks.members[second]);
        if self.holds_false_pair(left, right) {
            return Err(self.conflict_over(!lit, Reason::Apart));
        }
        let (rows, head) = (
            self.blocks.rows[first] | self.blocks.rows[second],
            self.blocks.heads[first] & self.blocks.heads[second],
        );
        if !self.staff.has_user(head, rows) {
            return Err(self.conflict_over(!lit, Reason::NoCommonUser));
        }
        for s in left.iter() {
            for t in right.iter() {
                let pair = self.pair(s, t);
                if self.trail.is_open(pair) {
                    let (own_first, own_second) = if s < t { (a, b) } else { (b, a) };
                    self.trail.assign(pair, Reason::Joined(own_first as u16, own_second as u16));
                }
            }
        }
        self.blocks.grow(first, second, rows, head, self.trail.literals.len());
        self.look_around(first);
        Ok(())
    }

    fn holds_false_pair(&self, left: Mask<W>, right: Mask<W>) -> bool {
        left.iter().any(|step| !(self.trail.apart[step] & right).is_empty())
    }

    /// The pair of `a` and `b` has become false.
    pub(super) fn part(&mut self, a: Step, b: Step) {
        let members = |step| self.blocks.members[self.blocks.leader(step)];
        self.close_pairs(members(a), members(b), Reason::Apart);
    }

    /// A selector has become true.
    pub(super) fn confine(&mut self, row: usize) -> Result<(), Conflict> {
        for at in 0..self.blocks.selector(row).steps.len() {
            let step = self.blocks.selector(row).steps[at];
            let leader = self.blocks.leader(step);
            if self.blocks.rows[leader].contains(row) {
                continue;
            }
            let (rows, head) = (
                self.blocks.rows[leader] | Mask::of([row]),
                self.blocks.heads[leader] & self.staff.heads[row],
            );
            if !self.staff.has_user(head, rows) {
                return Err(self.conflict_over(
                    !self.blocks.selector(row).lit,
                    Reason::NoneConfined(step as u16),
                ));
            }
            self.blocks.grow(leader, leader, rows, head, self.trail.literals.len());
            self.look_around(leader);
        }
        Ok(())
    }

    /// Why two blocks cannot be joined, if they cannot.
    pub(super) fn obstacle(&mut self, first: Step, second: Step) -> Option<Reason> {
        if self.holds_false_pair(self.blocks.members[first], self.blocks.members[second]) {
            return Some(Reason::Apart);
        }
        (!self.staff.can_perform(self.blocks.rows[first] | self.blocks.rows[second]))
            .then_some(Reason::NoCommonUser)
    }

    /// Falsifies the open pairs and selectors that a block, having grown, now rules out.
    pub(super) fn look_around(&mut self, leader: Step) {
        let (members, rows, head) =
            (self.blocks.members[leader], self.blocks.rows[leader], self.blocks.heads[leader]);
        let (mut open, mut apart, mut confining) = (Mask::EMPTY, Mask::EMPTY, Mask::EMPTY);
        for step in members.iter() {
            open |= self.trail.open[step];
            apart |= self.trail.apart[step];
            confining |= self.blocks.confining[step];
        }
        while let Some(step) = open.first() {
            let other = self.blocks.leader(step);
            let others = self.blocks.members[other];
            open = open.without(others);
            if !(others & apart).is_empty() {
                self.close_pairs(members, others, Reason::Apart);
            } else if !self
                .staff
                .has_user(head & self.blocks.heads[other], rows | self.blocks.rows[other])
            {
                self.close_pairs(members, others, Reason::NoCommonUser);
            }
        }
        for row in confining.iter() {
            let lit = self.blocks.selector(row).lit;
            if self.trail.is_open(lit)
                && !self.staff.has_user(head & self.staff.heads[row], rows | Mask::of([row]))
            {
                let step = members
                    .iter()
                    .find(|&step| self.blocks.confining[step].contains(row))
                    .unwrap_or(leader);
                self.trail.assign(!lit, Reason::NoneConfined(step as u16));
            }
        }
    }

    #[inline]
    fn close_pairs(&mut self, left: Mask<W>, right: Mask<W>, reason: Reason) {
        for s in left.iter() {
            for t in (self.trail.open[s] & right).iter() {
                self.trail.assign(!self.trail.pair(s, t), reason);
            }
        }
    }
}
