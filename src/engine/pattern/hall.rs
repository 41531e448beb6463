//! Matches the blocks to distinct users. Where that fails, some blocks have too few users between
//! them (Hall's condition), so two of them must merge or one must shrink. That becomes a clause.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::clauses::PERMANENT;
use super::mask::Mask;
use super::search::{Conflict, Search};
use super::trail::{Lit, Reason};
use crate::model::{Kind, Matching, Problem, Step, User, Weight};

/// For each user, the positions of the capacity constraints.
pub(super) type Capacities = rustc_hash::FxHashMap<User, Vec<usize>>;

impl<const W: usize> Search<W> {
    /// The users who may perform the rows, and have the capacity for the steps among them.
    fn able_users(&self, problem: &Problem, rows: Mask<W>) -> impl Iterator<Item = User> {
        let has_room = move |&at: &usize| {
            let constraint = &problem.constraints[at];
            let load: Weight = rows
                .iter()
                .take_while(|&row| row < problem.steps)
                .map(|step| constraint.weight(step))
                .sum();
            matches!(constraint.kind, Kind::Capacity { limit, .. } if load <= limit)
        };
        self.staff.users(rows).filter(move |user| {
            self.capacities.get(user).is_none_or(|own| own.iter().all(has_room))
        })
    }

    /// A plan, or a clause that the present blocks do not satisfy.
    pub(super) fn match_blocks(&mut self, problem: &Problem) -> Result<Vec<User>, Vec<Lit>> {
        let leaders: Vec<Step> = self.blocks.leaders().collect();
        // A block with as many users as there are blocks can always be served.
        let users = |&leader: &Step| {
            self.able_users(problem, self.blocks.rows[leader])
                .take(leaders.len())
                .map(|user| user as u32)
                .collect()
        };
        let options: Vec<Vec<u32>> = leaders.iter().map(users).collect();
        let matching = Matching::maximum(&options, problem.users());
        let violators = matching
            .unmatched()
            .into_iter()
            .take(8)
            .map(|block| matching.closure(&options, vec![block]));
        let Some(crowded) = violators.min_by_key(Vec::len) else {
            let user = |step| {
                leaders
                    .binary_search(&self.blocks.leader(step))
                    .ok()
                    .and_then(|block| matching.user(block))
            };
            return Ok((0..problem.steps).filter_map(user).collect());
        };
        let mut scarce = FixedBitSet::with_capacity(problem.users());
        scarce.extend(crowded.iter().flat_map(|&block| &options[block]).map(|&user| user as User));
        let mut clause = Vec::new();
        // The lowest step stands for its block, since a leader changes with the order of joins.
        let anchors: Vec<Step> = crowded
            .iter()
            .filter_map(|&block| self.blocks.members[leaders[block]].first())
            .collect();
        for &anchor in &anchors {
            let mut ties = Vec::new();
            let mut rows = self.gather_ties(anchor, Mask::EMPTY, u32::MAX, &mut ties);
            for tie in ties.iter().sorted_unstable_by_key(|tie| tie.position).rev() {
                rows.remove(tie.row);
                if !self.able_users(problem, rows).all(|user| scarce.contains(user)) {
                    rows.insert(tie.row);
                    self.push_causes(tie.causes, &mut clause);
                }
            }
        }
        for [&s, &t] in anchors.iter().array_combinations() {
            let pair = self.watched_pair(s, t);
            if self.trail.is_open(pair)
                && let Some(reason) = self.obstacle(self.blocks.leader(s), self.blocks.leader(t))
            {
                self.trail.assign(!pair, reason);
            }
            if self.trail.is_open(pair) || self.trail.of(pair).level > 0 {
                self.brancher.require(pair);
                clause.push(pair);
            }
        }
        Err(crate::model::as_set(clause))
    }

    /// Adds a clause that has no true literal, in the middle of the search.
    pub(super) fn add_lemma(&mut self, mut clause: Vec<Lit>) -> Result<(), Conflict> {
        self.has_lemmas = true;
        clause.sort_by_key(|&lit| {
            std::cmp::Reverse(if self.trail.is_open(lit) {
                u32::MAX
            } else {
                self.trail.of(lit).position
            })
        });
        match clause[..] {
            [only] if self.trail.is_open(only) => {
                self.backtrack(0);
                self.trail.assign(only, Reason::None);
            }
            [first, second, ..] if self.trail.is_open(first) => {
                let stored = self.clauses.add(&clause, PERMANENT, 0);
                if self.trail.is_false(second) {
                    self.trail.assign(first, Reason::Clause(stored));
                }
            }
            _ => {
                self.analysis.clause = clause;
                return Err(Conflict);
            }
        }
        Ok(())
    }
}
