//! How far a plan is from keeping a constraint, and how that depends on one step's user.
//!
//! A violation is roughly the number of steps that must change, so that a move towards a constraint
//! counts before it holds. Steps that have no user yet are left out.

use itertools::Itertools;

use crate::model::{Constraint, Kind, Lists, NOBODY, Problem, Step, User, Weight};

pub(super) type Score = i64;

/// A score for each user, and behind those one for each unit of each level in use.
pub(super) struct Columns {
    /// By level.
    starts: Vec<usize>,
    pub(super) levels: Vec<usize>,
    pub(super) count: usize,
}

impl Columns {
    pub(super) fn new(problem: &Problem) -> Self {
        let levels = problem.used_levels();
        let mut count = problem.users();
        let mut starts = vec![0; problem.levels.len()];
        for &level in &levels {
            starts[level] = count;
            count += problem.levels[level].units();
        }
        Self { starts, levels, count }
    }

    pub(super) fn of(&self, problem: &Problem, level: Option<usize>, user: User) -> usize {
        level.map_or(0, |level| self.starts[level]) + problem.unit(level, user)
    }

    /// The user's own score, and those of the user's units.
    pub(super) fn sum(&self, problem: &Problem, row: &[Score], user: User) -> Score {
        let units = self.levels.iter().map(|&level| row[self.of(problem, Some(level), user)]);
        row[user] + units.sum::<Score>()
    }
}

pub(super) struct Gauge<'a> {
    problem: &'a Problem,
    pub(super) columns: Columns,
    /// By column: the load that the steps of the constraint at hand put on it.
    loads: Vec<Weight>,
    /// The columns that those steps are in.
    groups: Vec<usize>,
    /// The elementary steps taken.
    pub(super) work: u64,
}

/// Keeps sums of weighted violations from overflowing.
pub(super) fn capped(violation: Weight) -> Score {
    violation.min(1 << 12) as Score
}

fn off_range(load: Weight, min: Weight, max: Weight) -> Score {
    capped(if load > max { load - max } else { load.min(min.saturating_sub(load)) })
}

fn users<'p>(steps: &'p [Step], plan: &'p [User]) -> impl Iterator<Item = User> + Clone + 'p {
    steps.iter().map(|&step| plan[step]).filter(|&user| user != NOBODY)
}

fn outside(set: &[User], steps: &[Step], plan: &[User]) -> usize {
    users(steps, plan).filter(|user| set.binary_search(user).is_err()).count()
}

impl<'a> Gauge<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let columns = Columns::new(problem);
        Self { problem, loads: vec![0; columns.count], columns, groups: Vec::new(), work: 0 }
    }

    /// Fills `loads` and `groups`, and returns the number of steps that have a user.
    fn group<'s>(
        &mut self,
        constraint: &Constraint,
        steps: impl IntoIterator<Item = &'s Step>,
        plan: &[User],
    ) -> usize {
        for column in self.groups.drain(..) {
            self.loads[column] = 0;
        }
        let is_weighted = constraint.kind.has_weights();
        let mut count = 0;
        for &step in steps.into_iter().filter(|&&step| plan[step] != NOBODY) {
            let column = self.columns.of(self.problem, constraint.level, plan[step]);
            let weight = if is_weighted { constraint.weight(step) } else { 1 };
            if self.loads[column] == 0 && weight > 0 {
                self.groups.push(column);
            }
            self.loads[column] += weight;
            count += 1;
        }
        self.work += 10 + 4 * count as u64;
        count
    }

    /// The `limit` largest groups, the largest first.
    fn largest(&mut self, limit: usize) -> &[usize] {
        self.work += 4 * self.groups.len() as u64;
        self.groups.sort_unstable_by_key(|&column| std::cmp::Reverse(self.loads[column]));
        &self.groups[..limit.min(self.groups.len())]
    }

    /// Whether a whole plan keeps all constraints.
    pub(super) fn is_kept_by(&mut self, plan: &[User]) -> bool {
        let steps_of = Lists::grouped(self.problem.users(), plan.iter().copied().zip(0..));
        self.problem.constraints.iter().all(|constraint| match constraint.kind {
            Kind::Capacity { user, limit } => {
                steps_of.iter(user).map(|step| constraint.weight(step)).sum::<Weight>() <= limit
            }
            _ => self.violation(constraint, plan) == 0,
        })
    }

    /// Zero exactly if a whole plan keeps the constraint. It is not for capacities.
    pub(super) fn violation(&mut self, constraint: &Constraint, plan: &[User]) -> Score {
        let Constraint { steps, right, level, .. } = constraint;
        let is_joint = constraint.kind == Kind::Different;
        let count =
            self.group(constraint, steps.iter().chain(right.iter().filter(|_| is_joint)), plan);
        let distinct = self.groups.len();
        let violation = match constraint.kind {
            Kind::Separation => count - distinct,
            Kind::Binding | Kind::AtMost(_) => {
                let kept = self.largest(most_groups(constraint)).len();
                count
                    - self.groups[..kept]
                        .iter()
                        .map(|&index| self.loads[index] as usize)
                        .sum::<usize>()
            }
            Kind::Different => 2usize.saturating_sub(distinct),
            Kind::AtLeast(limit) => limit.saturating_sub(distinct),
            Kind::Same => usize::from(
                users(right, plan)
                    .all(|user| self.loads[self.columns.of(self.problem, *level, user)] == 0),
            ),
            Kind::Counting { min, max } => {
                return self
                    .groups
                    .iter()
                    .map(|&index| off_range(self.loads[index], min, max))
                    .sum();
            }
            Kind::Related(relation) => {
                self.work += 8 * (steps.len() * right.len()) as u64;
                let relation = &self.problem.relations[relation];
                let has_partner =
                    |first| users(right, plan).any(|second| relation.holds(first, second));
                usize::from(!users(steps, plan).any(has_partner))
            }
            Kind::OneTeam(ref teams) => {
                self.work += 10 * (teams.len() * count) as u64;
                teams.iter().map(|team| outside(team, steps, plan)).min().unwrap_or(1)
            }
            Kind::SuperUser { limit, ref users } => {
                limit.saturating_add(1).saturating_sub(distinct).min(outside(users, steps, plan))
            }
            Kind::Dependent { ref if_users, ref then_users } => {
                (count - outside(if_users, steps, plan)) * outside(then_users, right, plan)
            }
            Kind::Capacity { .. } => unreachable!("the loads of capacities are kept as sums"),
        };
        violation as Score
    }

    /// Adds to `row` the weighted violation for each of the `candidates` of a step that has no user in
    /// the plan, up to a constant.
    pub(super) fn score(
        &mut self,
        (constraint, weight): (&Constraint, Score),
        (step, candidates): (Step, &[u32]),
        plan: &mut [User],
        row: &mut [Score],
    ) {
        let Constraint { steps, right, level, .. } = constraint;
        let is_left = steps.binary_search(&step).is_ok();
        let is_on_both_sides = is_left && right.binary_search(&step).is_ok();
        let mut add = |columns: &[usize], score: Score| {
            for &column in columns {
                row[column] += score * weight;
            }
        };
        match constraint.kind {
            Kind::Separation | Kind::Different | Kind::AtLeast(_) => {
                self.group(constraint, steps.iter().chain(right), plan);
                let wanted = match constraint.kind {
                    Kind::AtLeast(limit) => limit,
                    Kind::Different => 2,
                    _ => usize::MAX,
                };
                add(&self.groups, Score::from(self.groups.len() < wanted));
            }
            Kind::Binding | Kind::AtMost(_) => {
                self.group(constraint, steps, plan);
                let limit = most_groups(constraint);
                if limit > 0 && self.largest(limit).len() == limit {
                    let least = self.loads[self.groups[limit - 1]];
                    let large = self.groups.partition_point(|&index| self.loads[index] >= least);
                    add(&self.groups[..large], -1);
                }
            }
            Kind::Same if is_on_both_sides => {}
            Kind::Same => {
                let [its_side, other] = if is_left { [steps, right] } else { [right, steps] };
                self.group(constraint, other, plan);
                let is_shared = |user| self.loads[self.columns.of(self.problem, *level, user)] > 0;
                add(&self.groups, -Score::from(!users(its_side, plan).any(is_shared)));
            }
            Kind::Counting { min, max } => {
                self.group(constraint, steps, plan);
                let added = constraint.weight(step);
                let off = |load| off_range(load, min, max);
                for &index in &self.groups {
                    add(
                        &[index],
                        off(self.loads[index] + added) - off(self.loads[index]) - off(added),
                    );
                }
            }
            Kind::OneTeam(ref teams) => {
                let nearest = teams.iter().min_set_by_key(|team| outside(team, steps, plan));
                self.work += 50 + 10 * (teams.len() * steps.len()) as u64;
                // Teams may overlap, and a member of two gains only once.
                self.group(constraint, [], plan);
                for &user in nearest.into_iter().flatten() {
                    if std::mem::replace(&mut self.loads[user], 1) == 0 {
                        self.groups.push(user);
                    }
                }
                self.work += 3 * self.groups.len() as u64;
                add(&self.groups, -1);
            }
            Kind::SuperUser { limit, ref users } if level.is_none() => {
                self.group(constraint, steps, plan);
                self.work += (20 * steps.len() + users.len()) as u64;
                let lacking = limit.saturating_add(1).saturating_sub(self.groups.len());
                let others = outside(users, steps, plan);
                // The step's user adds 0 or 1 to the users, and 0 or 1 to the steps of ordinary users.
                let violation = |new_users: usize, ordinary: usize| {
                    lacking.saturating_sub(new_users).min(others + ordinary) as Score
                };
                add(users, violation(1, 0) - violation(1, 1));
                for &user in &self.groups {
                    let ordinary = usize::from(users.binary_search(&user).is_err());
                    add(&[user], violation(0, ordinary) - violation(1, ordinary));
                }
            }
            Kind::Dependent { ref if_users, ref then_users } if !is_on_both_sides => {
                self.work += 30 + if_users.len().max(then_users.len()) as u64 / 2;
                if is_left && outside(then_users, right, plan) > 0 {
                    add(if_users, 1);
                } else if users(steps, plan).any(|user| if_users.binary_search(&user).is_ok()) {
                    add(then_users, -1);
                }
            }
            Kind::Related(_)
            | Kind::SuperUser { .. }
            | Kind::Dependent { .. }
            | Kind::Capacity { .. } => {
                for &user in candidates {
                    plan[step] = user as User;
                    add(&[user as User], self.violation(constraint, plan));
                }
                plan[step] = NOBODY;
            }
        }
    }
}

fn most_groups(constraint: &Constraint) -> usize {
    if let Kind::AtMost(limit) = constraint.kind { limit } else { 1 }
}
