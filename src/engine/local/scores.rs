//! A plan with its broken constraints, their weights, and what each change of a user would cost.
//!
//! Separations of few steps, which are most constraints, and capacities have scores that each move
//! keeps up to date. The others are scored for the step that is asked about.

use itertools::Itertools;

use crate::engine::violation::{Gauge, Score, capped};
use crate::model::{Kind, Lists, NOBODY, Problem, Step, User, Weight};

/// A wider separation would make too many edges.
const MOST_PAIRED: usize = 16;

/// Two steps that must be apart.
struct Edge {
    steps: [Step; 2],
    level: Option<usize>,
    origin: usize,
}

/// The constraints are numbered as in the problem, and behind them come the edges.
pub(super) struct Scores<'a> {
    problem: &'a Problem,
    pub(super) gauge: Gauge<'a>,
    pub(super) plan: Vec<User>,
    /// By step: who may perform it, its edges, and its other constraints.
    pub(super) candidates: Lists,
    edges_of: Lists,
    others_of: Lists,
    edges: Vec<Edge>,
    /// By step and column: the weight of the edges that a user there would break.
    clashes: Vec<Score>,
    /// By user, and by constraint.
    capacities: Lists,
    loads: Vec<Weight>,
    weights: Vec<Score>,
    pub(super) broken: Vec<usize>,
    /// By constraint: where it is among the broken.
    places: Vec<Option<u32>>,
    row: Vec<Score>,
}

impl<'a> Scores<'a> {
    /// With no step given a user yet.
    pub(super) fn new(problem: &'a Problem) -> Self {
        let (mut edges, mut others) = (Vec::new(), Vec::new());
        for (index, constraint) in problem.constraints.iter().enumerate() {
            let (steps, level) = (&constraint.steps, constraint.level);
            if constraint.kind == Kind::Separation
                && steps.len() <= MOST_PAIRED
                && steps.iter().all_unique()
            {
                let pairs = steps.iter().copied().array_combinations();
                edges.extend(pairs.map(|steps| Edge { steps, level, origin: index }));
            } else {
                others.push((index, constraint.scope()));
            }
        }
        let ends =
            edges.iter().enumerate().flat_map(|(index, edge)| edge.steps.map(|step| (step, index)));
        let scopes =
            others.iter().flat_map(|(index, scope)| scope.iter().map(|&step| (step, *index)));
        let holders = (0..problem.users())
            .flat_map(|user| problem.rights.steps_of(user).map(move |step| (step, user)));
        let gauge = Gauge::new(problem);
        let count = problem.constraints.len() + edges.len();
        let mut scores = Self {
            problem,
            plan: vec![NOBODY; problem.steps],
            candidates: Lists::grouped(problem.steps, holders),
            edges_of: Lists::grouped(problem.steps, ends),
            others_of: Lists::grouped(problem.steps, scopes),
            edges,
            clashes: vec![0; problem.steps * gauge.columns.count],
            capacities: problem.capacities_by_user(),
            loads: vec![0; problem.constraints.len()],
            weights: vec![1; count],
            broken: Vec::new(),
            places: vec![None; count],
            row: vec![0; gauge.columns.count],
            gauge,
        };
        // No move ever looks at a constraint that names no step.
        for (index, _) in others.iter().filter(|(_, scope)| scope.is_empty()) {
            if problem.constraints[*index].capped_user().is_none() {
                scores.judge(*index);
            }
        }
        scores
    }

    fn edge(&self, constraint: usize) -> Option<&Edge> {
        self.edges.get(constraint.checked_sub(self.problem.constraints.len())?)
    }

    /// The position in the problem of a constraint or an edge's separation.
    pub(super) fn origin(&self, constraint: usize) -> usize {
        self.edge(constraint).map_or(constraint, |edge| edge.origin)
    }

    pub(super) fn weight(&self, constraint: usize) -> Score {
        self.weights[constraint]
    }

    /// The steps that share an edge with this one.
    pub(super) fn neighbours(&self, step: Step) -> impl ExactSizeIterator<Item = Step> {
        self.edges_of
            .iter(step)
            .map(move |index| self.edges[index].steps.iter().sum::<Step>() - step)
    }

    /// Whether some edge keeps a step from a user.
    pub(super) fn clashes_with(&self, step: Step, user: User) -> bool {
        let columns = &self.gauge.columns;
        columns.sum(self.problem, &self.clashes[step * columns.count..], user) > 0
    }

    /// Appends the steps whose change can mend a constraint.
    pub(super) fn list_steps(&mut self, constraint: usize, steps: &mut Vec<Step>) {
        if let Some(edge) = self.edge(constraint) {
            return steps.extend(edge.steps);
        }
        let constraint = &self.problem.constraints[constraint];
        steps.extend(constraint.steps.iter().chain(&constraint.right));
        if let Some(user) = constraint.capped_user() {
            self.gauge.work += self.problem.rights.of(user).len() as u64;
            steps
                .extend(self.problem.rights.steps_of(user).filter(|&step| self.plan[step] == user));
        }
    }

    /// Keeps the list of broken constraints in step with a constraint's new violation.
    fn mark(&mut self, constraint: usize, violation: Score) {
        match (self.places[constraint], violation) {
            (None, 1..) => {
                self.places[constraint] = Some(self.broken.len() as u32);
                self.broken.push(constraint);
            }
            (Some(place), ..=0) => {
                self.places[self.broken[self.broken.len() - 1]] = Some(place);
                self.places[constraint] = None;
                self.broken.swap_remove(place as usize);
            }
            _ => {}
        }
    }

    fn judge(&mut self, constraint: usize) {
        let violation = self.gauge.violation(&self.problem.constraints[constraint], &self.plan);
        self.mark(constraint, violation);
    }

    fn overload(&self, capacity: usize, load: Weight) -> Score {
        let Kind::Capacity { limit, .. } = self.problem.constraints[capacity].kind else {
            return 0;
        };
        capped(load.saturating_sub(limit))
    }

    /// Adds to what an edge costs `step`, if it joins `user`.
    fn add_clash(&mut self, step: Step, level: Option<usize>, user: User, weight: Score) {
        let columns = &self.gauge.columns;
        if user != NOBODY {
            self.clashes[step * columns.count + columns.of(self.problem, level, user)] += weight;
        }
    }

    /// Updates the edges of a step that has gone from the `old` user, who may be nobody, to a `new` one.
    fn move_along_edges(&mut self, step: Step, old: User, new: User) {
        let problem = self.problem;
        let (count, first_edge) = (self.row.len(), problem.constraints.len());
        for index in 0..self.edges_of.get(step).len() {
            let index = self.edges_of.get(step)[index] as usize;
            let Edge { steps: [first, second], level, .. } = self.edges[index];
            let other = first + second - step;
            let column = |user: User| match level {
                Some(_) if user != NOBODY => self.gauge.columns.of(problem, level, user),
                _ => user,
            };
            let [left, entered, theirs] = [column(old), column(new), column(self.plan[other])];
            let weight = self.weights[first_edge + index];
            if old != NOBODY {
                self.clashes[other * count + left] -= weight;
            }
            self.clashes[other * count + entered] += weight;
            // Most edges hold before and after.
            if theirs == left || theirs == entered {
                self.mark(first_edge + index, Score::from(theirs == entered));
            }
        }
        self.gauge.work += 30 + 4 * self.edges_of.get(step).len() as u64;
    }

    pub(super) fn assign(&mut self, step: Step, user: User) {
        let problem = self.problem;
        let old = std::mem::replace(&mut self.plan[step], user);
        self.move_along_edges(step, old, user);
        for index in 0..self.others_of.get(step).len() {
            self.judge(self.others_of.get(step)[index] as usize);
        }
        for (holder, sign) in
            [(old, -1), (user, 1)].into_iter().filter(|&(holder, _)| holder != NOBODY)
        {
            for index in 0..self.capacities.get(holder).len() {
                let index = self.capacities.get(holder)[index] as usize;
                let change = sign * problem.constraints[index].weight(step) as i64;
                self.loads[index] = self.loads[index].wrapping_add_signed(change);
                self.mark(index, self.overload(index, self.loads[index]));
            }
        }
    }

    /// Tells `visit` of each other candidate of a step, and what moving there adds to the weighted
    /// violation. For a step with no user, that is so up to a constant.
    pub(super) fn moves(&mut self, step: Step, mut visit: impl FnMut(User, Score)) {
        let (problem, count) = (self.problem, self.row.len());
        let present = std::mem::replace(&mut self.plan[step], NOBODY);
        let candidates = self.candidates.get(step);
        self.row.copy_from_slice(&self.clashes[step * count..][..count]);
        for index in self.others_of.iter(step) {
            let weighted = (&problem.constraints[index], self.weights[index]);
            self.gauge.score(weighted, (step, candidates), &mut self.plan, &mut self.row);
        }
        self.plan[step] = present;
        let score = |user: User| {
            let overloads = self.capacities.iter(user).map(|index| {
                let weight = problem.constraints[index].weight(step);
                let rest = self.loads[index] - if user == present { weight } else { 0 };
                self.weights[index]
                    * (self.overload(index, rest + weight) - self.overload(index, rest))
            });
            self.gauge.columns.sum(problem, &self.row, user) + overloads.sum::<Score>()
        };
        let now = if present == NOBODY { 0 } else { score(present) };
        for user in self.candidates.iter(step).filter(|&user| user != present) {
            visit(user, score(user) - now);
        }
        self.gauge.work +=
            (20 + count / 4 + (5 + 2 * self.gauge.columns.levels.len()) * candidates.len()) as u64;
    }

    /// The number of weights.
    pub(super) fn constraints(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn add_weight(&mut self, constraint: usize, change: Score) {
        self.weights[constraint] += change;
        self.gauge.work += 6;
        if let Some(&Edge { steps: [first, second], level, .. }) = self.edge(constraint) {
            self.add_clash(first, level, self.plan[second], change);
            self.add_clash(second, level, self.plan[first], change);
        }
    }

    /// Halves the weights, so that what was hard long ago stops shaping the search.
    pub(super) fn forget(&mut self) {
        for index in 0..self.weights.len() {
            self.add_weight(index, -(self.weights[index] / 2));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::generate::Random;
    use crate::harness::generate::mixed::any_mix;
    use crate::model::check;

    /// The weighted violation, from nothing but the plan and the weights.
    fn total(scores: &mut Scores<'_>, plan: &[User]) -> Score {
        let problem = scores.problem;
        let violation = |index: usize| match (scores.edge(index), problem.constraints.get(index)) {
            (Some(edge), _) => Score::from(
                edge.steps.iter().map(|&step| problem.unit(edge.level, plan[step])).all_equal(),
            ),
            (_, Some(constraint)) if let Some(user) = constraint.capped_user() => {
                let steps = plan.iter().positions(|&other| other == user);
                scores.overload(index, steps.map(|step| constraint.weight(step)).sum())
            }
            _ if (0..plan.len()).all(|step| !scores.others_of.iter(step).contains(&index)) => 0,
            _ => Gauge::new(problem).violation(&problem.constraints[index], plan),
        };
        (0..scores.constraints()).map(|index| scores.weights[index] * violation(index)).sum()
    }

    #[test]
    fn scores_are_what_a_move_changes_and_only_a_valid_plan_breaks_nothing() {
        let mut valid = [0; 2];
        for seed in 0..3000 {
            let problem = any_mix(seed).into_written().problem;
            let random = &mut Random::new(seed);
            if problem.steps == 0 || problem.rights.counts(problem.steps).contains(&0) {
                continue;
            }
            let scores = &mut Scores::new(&problem);
            for turn in 0..problem.steps + 12 {
                let step = turn % problem.steps;
                let candidates = scores.candidates.get(step);
                scores.assign(step, candidates[random.below(candidates.len())] as User);
                if turn + 1 < problem.steps || scores.constraints() == 0 {
                    continue;
                }
                scores.add_weight(random.below(scores.constraints()), 3);
                random.percent(20).then(|| scores.forget());
                let mut plan = scores.plan.clone();
                assert_eq!(
                    scores.broken.is_empty(),
                    check::is_valid(&problem, &plan),
                    "seed {seed}"
                );
                valid[usize::from(scores.broken.is_empty())] += 1;
                let (before, mut moves) = (total(scores, &plan), Vec::new());
                scores.moves(step, |user, change| moves.push((user, change)));
                for (user, change) in moves {
                    plan[step] = user;
                    // A step that is named twice in one separation breaks it whoever gets it.
                    let repeats = |constraint: &crate::model::Constraint| {
                        !constraint.steps.iter().all_unique()
                    };
                    if !problem.constraints.iter().any(repeats) {
                        assert_eq!(total(scores, &plan) - before, change, "seed {seed}");
                    }
                }
            }
        }
        assert!(valid.iter().all(|&count| count > 1000), "{valid:?}");
    }
}
