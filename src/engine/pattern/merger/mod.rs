//! A search with no learning, which merges blocks until no small at-most scope has too many.
//!
//! It knows rights, separations, tabled scopes and at-least constraints, and nothing else. So it
//! can refute a problem, but a leaf is only a candidate. On random instances learnt clauses prune
//! little, and a node here costs a quarter of a conflict in `search`.
//!
//! Invariant: in each open scope, the living splits are those that keep its blocks whole and join
//! no two that are barred from each other. A decision saves the scopes and the leaders whole, and
//! changes to blocks are logged.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use itertools::Itertools;
use multiversion::multiversion;

use super::mask::Mask;
use super::ranking::Ranking;
use super::scopes::{MOST_STEPS, Scope, Splits};
use super::search::Search;
use super::staff::{Staff, Users};
use crate::model::{Kind, Problem, Step};

#[derive(Clone, Copy)]
struct Block<const W: usize> {
    head: Users,
    members: Mask<W>,
    /// Steps whose blocks this one cannot be merged with.
    barred: Mask<W>,
    /// The scopes and the floors that it has a step in.
    scopes: Mask<W>,
    floors: Mask<W>,
}

/// An at-least constraint.
struct Floor<const W: usize> {
    steps: Mask<W>,
    limit: usize,
}

/// A merge that is being tried, and what is needed to take it back.
#[derive(Clone, Copy)]
struct Decision<const W: usize> {
    leaders: [Step; 2],
    open: Mask<W>,
    logged: usize,
}

/// Where a search stands, and what it still has to try.
#[derive(Clone)]
pub(super) struct Position<const W: usize> {
    leaders: Vec<u16>,
    /// By leader.
    blocks: Vec<Block<W>>,
    alive: Vec<Splits>,
    /// The scopes that have too many blocks, and those of them that may now force a merge.
    open: Mask<W>,
    changed: Mask<W>,
    is_dead_end: bool,
    decisions: Vec<Decision<W>>,
    /// The first decisions, whose other branches other threads have taken.
    given_away: usize,
    saved_leaders: Vec<u16>,
    saved_alive: Vec<Splits>,
    log: Vec<(Step, Block<W>)>,
}

#[derive(Clone)]
pub(super) struct Merger<const W: usize> {
    scopes: Arc<[Scope]>,
    scope_steps: Vec<Mask<W>>,
    floors: Arc<[Floor<W>]>,
    staff: Staff<W>,
    ranking: Ranking,
    pub(super) now: Position<W>,
    pub(super) dead_ends: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Stop {
    /// No scope has too many blocks. The search goes on from here as from a dead end.
    Leaf,
    Exhausted,
    Paused,
}

struct DeadEnd;

impl<const W: usize> Merger<W> {
    /// Takes as many of a search's scopes, and of the floors, as a mask has bits.
    pub(super) fn new(problem: &Problem, search: &Search<W>) -> Self {
        let scopes: Arc<[Scope]> = search.scopes.list.iter().take(64 * W).cloned().collect();
        let scope_steps: Vec<_> = scopes
            .iter()
            .map(|scope| Mask::of(scope.steps().iter().map(|&step| step.into())))
            .collect();
        let floors = problem.constraints.iter().filter_map(|constraint| match constraint.kind {
            Kind::AtLeast(limit) => {
                Some(Floor { steps: Mask::of(constraint.steps.iter().copied()), limit })
            }
            _ => None,
        });
        let floors: Arc<[Floor<W>]> = floors.take(64 * W).collect();
        let block = |step| Block {
            head: search.staff.heads[step],
            members: Mask::of([step]),
            barred: search.trail.apart[step],
            scopes: Mask::of(scope_steps.iter().positions(|steps| steps.contains(step))),
            floors: Mask::of(floors.iter().positions(|floor| floor.steps.contains(step))),
        };
        let now = Position {
            leaders: (0..problem.steps as u16).collect(),
            blocks: (0..problem.steps).map(block).collect(),
            alive: scopes.iter().map(|scope| scope.all).collect(),
            open: Mask::of(0..scopes.len()),
            changed: Mask::of(0..scopes.len()),
            is_dead_end: false,
            decisions: Vec::new(),
            given_away: 0,
            saved_leaders: Vec::new(),
            saved_alive: Vec::new(),
            log: Vec::new(),
        };
        let (staff, ranking) = (search.staff.clone(), Ranking::default());
        let mut merger = Self { scopes, scope_steps, floors, staff, ranking, now, dead_ends: 0 };
        merger.now.is_dead_end = (0..problem.steps)
            .try_for_each(|step| merger.look_around(step))
            .and_then(|()| merger.propagate())
            .is_err();
        merger
    }

    pub(super) fn is_merged(&self, s: Step, t: Step) -> bool {
        self.now.leaders[s] == self.now.leaders[t]
    }

    /// Searches for up to `allowance` dead ends.
    pub(super) fn run(&mut self, allowance: u64) -> Stop {
        run(self, allowance)
    }

    /// Gives away the other branch of the oldest decision.
    pub(super) fn split(&mut self) -> Option<Position<W>> {
        (self.now.given_away < self.now.decisions.len()).then(|| {
            let mut other = Position { is_dead_end: true, ..self.now.clone() };
            other.decisions.truncate(other.given_away + 1);
            self.now.given_away += 1;
            other
        })
    }

    #[inline(always)]
    fn leaders_of(&self, steps: Mask<W>) -> Mask<W> {
        Mask::of(steps.iter().map(|step| self.now.leader(step)))
    }

    #[inline(always)]
    fn merge(&mut self, first: Step, second: Step) -> Result<(), DeadEnd> {
        let (a, b) = (self.now.blocks[first], self.now.blocks[second]);
        let merged = Block {
            head: a.head & b.head,
            members: a.members | b.members,
            barred: a.barred | b.barred,
            scopes: a.scopes | b.scopes,
            floors: a.floors | b.floors,
        };
        if !(merged.members & merged.barred).is_empty()
            || !self.staff.has_user(merged.head, merged.members)
        {
            return Err(DeadEnd);
        }
        *self.now.block_mut(first) = merged;
        b.members.iter().for_each(|step| self.now.leaders[step] = first as u16);
        for at in (a.scopes & b.scopes & self.now.open).iter() {
            let has_too_many = self.leaders_of(self.scope_steps[at]).len() > self.scopes[at].limit;
            self.now.open.set(at, has_too_many);
        }
        self.look_around(first)?;
        (a.floors & b.floors).iter().try_for_each(|floor| self.enforce_floor(floor))
    }

    /// Bars from a block that has grown what it can no longer be merged with.
    #[inline(always)]
    fn look_around(&mut self, leader: Step) -> Result<(), DeadEnd> {
        let Block { head, members, mut barred, scopes, .. } = self.now.blocks[leader];
        let scopes = scopes & self.now.open;
        let near = scopes.iter().fold(Mask::EMPTY, |near, at| near | self.scope_steps[at]);
        for step in near.without(members | barred).iter() {
            let other = &self.now.blocks[self.now.leader(step)];
            // No `||`: which side holds cannot be predicted.
            let is_barred = !(other.members & self.now.blocks[leader].barred).is_empty()
                | !self.staff.has_user(head & other.head, members | other.members);
            barred.set(step, is_barred);
        }
        self.now.blocks[leader].barred = barred;
        self.strike_splits(leader, scopes)
    }

    #[inline(always)]
    fn strike_splits(&mut self, leader: Step, scopes: Mask<W>) -> Result<(), DeadEnd> {
        let Block { members, barred, .. } = self.now.blocks[leader];
        let all_if = |condition: bool| Splits::from(condition).wrapping_neg();
        for at in scopes.iter() {
            let (scope, steps) = (&self.scopes[at], self.scope_steps[at]);
            let place = steps.count_below((steps & members).first().unwrap_or(0));
            let mut struck = 0;
            scope.each_place(|other| {
                let (step, needing) =
                    (scope.places[other].into(), scope.needing[place % MOST_STEPS][other]);
                struck |= needing & all_if(barred.contains(step))
                    | !needing & all_if(members.contains(step));
            });
            let alive = &mut self.now.alive[at];
            self.now.changed |= Mask::of_if(at, *alive & struck != 0);
            *alive &= !struck;
            if *alive == 0 {
                return Err(DeadEnd);
            }
        }
        Ok(())
    }

    /// Decides that two blocks stay apart.
    #[inline(always)]
    fn part(&mut self, first: Step, second: Step) -> Result<(), DeadEnd> {
        let (a, b) = (self.now.blocks[first], self.now.blocks[second]);
        self.now.block_mut(first).barred |= b.members;
        self.now.block_mut(second).barred |= a.members;
        self.strike_splits(first, a.scopes & b.scopes & self.now.open)
    }

    fn enforce_floor(&mut self, floor: usize) -> Result<(), DeadEnd> {
        let Floor { steps, limit } = self.floors[floor];
        let leaders = self.leaders_of(steps);
        match leaders.len().checked_sub(limit) {
            None => Err(DeadEnd),
            Some(0) => leaders.iter().try_for_each(|first| {
                leaders
                    .iter()
                    .take_while(|&second| second < first)
                    .try_for_each(|second| self.part(first, second))
            }),
            Some(_) => Ok(()),
        }
    }

    /// Two blocks that all the living splits of a scope merge.
    #[inline(always)]
    fn forced_merge(&self, at: usize) -> Option<[Step; 2]> {
        let (scope, alive) = (&self.scopes[at], self.now.alive[at]);
        let leader = |place: usize| self.now.leader(scope.places[place % MOST_STEPS].into());
        // Gathered as bits first, since which pair it is cannot be predicted.
        let mut forced = 0_u64;
        scope.each_place(|p| {
            for q in 0..p {
                let is_forced = (alive & !scope.needing[p][q] == 0) & (leader(p) != leader(q));
                forced |= u64::from(is_forced) << (MOST_STEPS * p + q);
            }
        });
        crate::engine::bits(forced)
            .next()
            .map(|bit| [bit % MOST_STEPS, bit / MOST_STEPS].map(leader))
    }

    #[inline(always)]
    fn propagate(&mut self) -> Result<(), DeadEnd> {
        while let Some(at) = (self.now.changed & self.now.open).first() {
            match self.forced_merge(at) {
                Some([first, second]) => self.merge(first, second)?,
                None => self.now.changed.remove(at),
            }
        }
        Ok(())
    }
}

impl<const W: usize> Position<W> {
    #[inline(always)]
    fn leader(&self, step: Step) -> Step {
        self.leaders[step].into()
    }

    #[inline(always)]
    fn block_mut(&mut self, leader: Step) -> &mut Block<W> {
        self.log.push((leader, self.blocks[leader]));
        &mut self.blocks[leader]
    }

    #[inline(always)]
    fn save(&mut self, leaders: [Step; 2]) {
        self.decisions.push(Decision { leaders, open: self.open, logged: self.log.len() });
        self.saved_leaders.extend_from_slice(&self.leaders);
        self.saved_alive.extend_from_slice(&self.alive);
    }

    /// Goes back to before the last decision that is still this search's own.
    #[inline(always)]
    fn restore(&mut self) -> Option<[Step; 2]> {
        fn pop_into<T: Copy>(saved: &mut Vec<T>, depth: usize, values: &mut [T]) {
            values.copy_from_slice(&saved[depth * values.len()..][..values.len()]);
            saved.truncate(depth * values.len());
        }
        let depth =
            self.decisions.len().checked_sub(1).filter(|&depth| depth >= self.given_away)?;
        let Decision { leaders, open, logged } = self.decisions.pop()?;
        pop_into(&mut self.saved_leaders, depth, &mut self.leaders);
        pop_into(&mut self.saved_alive, depth, &mut self.alive);
        self.log.drain(logged..).rev().for_each(|(leader, block)| self.blocks[leader] = block);
        (self.open, self.changed) = (open, Mask::EMPTY);
        Some(leaders)
    }
}

/// All that this calls is inlined, so that it is compiled once for each set of instructions.
#[multiversion(targets(
    "x86_64+avx512f+avx512vl+avx512bw+avx512dq+bmi1+bmi2+popcnt",
    "x86_64+avx2+bmi1+bmi2+popcnt"
))]
fn run<const W: usize>(merger: &mut Merger<W>, allowance: u64) -> Stop {
    let pause = merger.dead_ends + allowance;
    while merger.dead_ends < pause {
        let outcome = if merger.now.is_dead_end {
            merger.dead_ends += 1;
            let Some([first, second]) = merger.now.restore() else { return Stop::Exhausted };
            merger.part(first, second)
        } else {
            let now = &mut merger.now;
            let open = now.open.iter().map(|at| (at, now.alive[at]));
            let Some(pair) = merger.ranking.best_pair(&merger.scopes, open, &now.leaders) else {
                now.is_dead_end = true;
                return Stop::Leaf;
            };
            let [first, second] = pair.map(|step| now.leader(step));
            now.save([first, second]);
            merger.merge(first, second)
        };
        merger.now.is_dead_end = outcome.is_err() || merger.propagate().is_err();
    }
    Stop::Paused
}
