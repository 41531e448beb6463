//! Positions that are won or lost for a reason that needs no search.

use itertools::Itertools;

use super::position::{Board, Group, Position};
use crate::analysis::Absences;
use crate::model::step_set::{Steps, each};
use crate::model::{Constraint, Kind, Problem, Step};

/// Whether giving each open step a user or unit of its own satisfies it, if anything still does.
fn is_spreading(constraint: &Constraint) -> bool {
    matches!(
        constraint.kind,
        Kind::Separation | Kind::Different | Kind::AtLeast(_) | Kind::Counting { min: ..=1, .. }
    )
}

/// Absences that a problem with a plan survives in any order, since each step keeps a user.
pub(super) fn by_degrees(problem: &Problem) -> usize {
    let mut spare = problem.rights.counts(problem.steps);
    for constraint in &problem.constraints {
        if !is_spreading(constraint) || constraint.level.is_some() {
            return 0;
        }
        let scope = constraint.scope();
        scope.iter().for_each(|&step| spare[step] = spare[step].saturating_sub(scope.len() - 1));
    }
    spare.into_iter().min().unwrap_or(0).saturating_sub(1)
}

/// How many users have the traits that are picked.
fn count(groups: &[Group], is_picked: impl Fn(&Group) -> bool) -> usize {
    groups.iter().filter(|group| is_picked(group)).map(|group| group.size).sum()
}

impl Board {
    /// The open steps in an order that suits us: the scarcest, and what they wait for, first.
    pub(super) fn scarcest_first(&self, mut open: Steps, groups: &[Group]) -> Vec<Step> {
        let mut sizes = vec![0; self.problem.steps];
        for group in groups {
            each(group.traits.able).for_each(|step| sizes[step] += group.size);
        }
        let mut order = Vec::new();
        while let Some(goal) = each(open).min_by_key(|&step| sizes[step]) {
            let ready = self.ready(open) & (self.earlier[goal] | 1 << goal);
            let next = each(ready).min_by_key(|&step| sizes[step]).unwrap_or(goal);
            open ^= 1 << next;
            order.push(next);
        }
        order
    }

    /// Whether the adversary can leave some step without a user, or force one too many on an at-most.
    pub(super) fn is_plainly_lost(
        &self,
        position: &Position,
        groups: &[Group],
        away: usize,
    ) -> bool {
        let overflows = |(constraint, scope): (&Constraint, Steps)| {
            let limit = match (&constraint.kind, constraint.level) {
                (Kind::AtMost(limit), None) => *limit,
                (Kind::Binding, None) => 1,
                _ => return false,
            };
            // Each user who has had one of its steps is kept from the next ones.
            let had = |group: &Group| group.traits.past & scope != 0;
            let present = count(groups, |group| had(group) && group.traits.able & scope != 0);
            present + limit.saturating_sub(count(groups, had)) <= away
        };
        each(position.open)
            .any(|step| count(groups, |group| group.traits.able >> step & 1 == 1) <= away)
            || self.at_stake(position).any(overflows)
    }

    /// Whether we win by taking the steps in this order, each with a user of its own, and sparing the
    /// users of later steps that might run short. The position must still have a plan.
    pub(super) fn is_plainly_won(
        &self,
        position: &Position,
        groups: &[Group],
        order: &[Step],
        absences: Absences,
        away: usize,
    ) -> bool {
        // By step: those whose users it must avoid, and how many more users the units of others may bar.
        let (mut rivals, mut barred) = (self.separated.clone(), vec![0; self.problem.steps]);
        for (constraint, scope) in self.at_stake(position) {
            if !is_spreading(constraint) {
                return false;
            }
            for step in each(scope) {
                match constraint.level {
                    None => rivals[step] |= scope ^ 1 << step,
                    Some(level) => {
                        barred[step] +=
                            self.largest_units[level] * (scope.count_ones() as usize - 1)
                    }
                }
            }
        }
        let is_usable = |group: &Group, step: Step| {
            group.traits.able >> step & 1 == 1
                && group.traits.past & rivals[step] == 0
                && !self.is_capped[group.first]
        };
        let size = |step: Step, avoided: Steps| {
            count(groups, |group| is_usable(group, step) && group.traits.able & avoided == 0)
                .saturating_sub(barred[step])
        };
        // By step: the open rivals before it that may take one of its users.
        let (mut before, mut passed, mut critical) = (vec![0; self.problem.steps], 0, 0);
        for &step in order {
            let near = groups
                .iter()
                .filter(|group| is_usable(group, step))
                .fold(0, |near, group| near | group.traits.able);
            before[step] = rivals[step] & passed & near;
            passed |= 1 << step;
            critical |=
                Steps::from(size(step, 0) <= away + before[step].count_ones() as usize) << step;
        }
        // How many must be away for a step to take a user that a later, critical one needs.
        let to_force = |step: Step| {
            let avoided = each(critical)
                .filter(|&later| before[later] >> step & 1 == 1)
                .fold(0, |all, later| all | 1 << later);
            size(step, avoided).saturating_sub(before[step].count_ones() as usize)
        };
        each(critical).all(|step| {
            let (users, costs) =
                (size(step, 0), each(before[step]).map(to_force).sorted_unstable());
            match absences {
                Absences::Dynamic => users > away + costs.filter(|&cost| cost <= away).count(),
                // Those who left to force a rival are not among the step's own users.
                _ => [0]
                    .into_iter()
                    .chain(costs)
                    .enumerate()
                    .all(|(forced, cost)| users.saturating_sub(forced) + cost > away),
            }
        })
    }
}
