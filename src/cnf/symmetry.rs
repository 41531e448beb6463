//! Spares a SAT solver the permutations of interchangeable users.
//!
//! Any plan can be relabelled so that the users of a class first appear in the class's own order.
//! So for any order of the steps, a class's i-th user need not have the first i - 1 of its steps.
//! That decides most where those steps are separated from each other.

use std::borrow::Cow;

use crate::kernel::cliques::Graph;
use crate::model::{Kind, Problem, Step, User};
use crate::tuning::Tuning;

/// Whether a formula has every plan, or only one of those that differ by interchangeable users.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Symmetry {
    #[default]
    Keep,
    Break,
}

impl Symmetry {
    /// The problem to encode. It has the same steps and users.
    pub(crate) fn applied_to<'a>(self, problem: &'a Problem, tuning: &Tuning) -> Cow<'a, Problem> {
        match self {
            Self::Keep => Cow::Borrowed(problem),
            Self::Break => Cow::Owned(broken(problem, tuning)),
        }
    }
}

/// A large clique, and then each step the one with the most separations from those before it, then in all.
fn clique_first(problem: &Problem, count: usize) -> Vec<Step> {
    let separations =
        || problem.constraints.iter().filter(|constraint| constraint.kind == Kind::Separation);
    let mut scores = vec![Some((0, 0)); problem.steps];
    for separation in separations() {
        for &step in &separation.steps {
            scores[step] = scores[step].map(|(near, all)| (near, all + separation.steps.len() - 1));
        }
    }
    let mut clique = Graph::of(problem, None).large_clique().into_iter();
    let count = count.max(clique.len().min(4 * count));
    let next = |_| {
        let best = clique.next().or_else(|| (0..problem.steps).max_by_key(|&step| scores[step]))?;
        scores[best] = None;
        for separation in separations().filter(|separation| separation.steps.contains(&best)) {
            for &step in &separation.steps {
                scores[step] = scores[step].map(|(near, all)| (near + 1, all));
            }
        }
        Some(best)
    };
    (0..problem.steps.min(count)).map_while(next).collect()
}

/// A problem with the same verdict, whose plans are plans of this one.
fn broken(problem: &Problem, tuning: &Tuning) -> Problem {
    let mut narrowed = problem.clone();
    let classes = problem.interchangeable();
    if classes.units() == problem.users() {
        return narrowed;
    }
    let order = clique_first(problem, tuning.auto_symmetry_steps);
    // Each narrowed user gets a copy of the rights, which many may have shared.
    let most_stored = (1 << 20) + 2 * problem.rights.stored();
    for class in classes.members() {
        if narrowed.rights.stored() > most_stored {
            break;
        }
        let allowed = order.iter().copied().filter(|&step| problem.rights.allows(class[0], step));
        let mut dropped = Vec::new();
        for (step, &user) in allowed.zip(&class[1..]) {
            dropped.push(step);
            let kept = problem.rights.steps_of(user).filter(|step| !dropped.contains(step));
            let profile = narrowed.rights.add_profile(kept);
            narrowed.rights.set_profile(user, profile);
        }
    }
    narrowed
}

/// The rights that a search can do without, since a plan that uses one has a like plan that uses none.
pub(crate) fn spared_pairs(problem: &Problem, tuning: &Tuning) -> Vec<(Step, User)> {
    let left = broken(problem, tuning).rights;
    let mut pairs = Vec::new();
    for user in 0..problem.users() {
        let lost = problem.rights.steps_of(user).filter(|&step| !left.allows(user, step));
        pairs.extend(lost.map(|step| (step, user)));
    }
    pairs
}

#[cfg(test)]
mod tests {
    use crate::engine::all_plans;
    use crate::harness::generate::mixed::any_mix;

    #[test]
    fn fewer_plans_are_left_but_never_none() {
        let mut narrowed = 0;
        for seed in 0..4000 {
            let problem = any_mix(seed).into_written().problem;
            let all = all_plans(&problem);
            let left = all_plans(&super::broken(&problem, &Default::default()));
            assert_eq!(all.is_empty(), left.is_empty(), "seed {seed}");
            assert!(left.iter().all(|plan| all.binary_search(plan).is_ok()), "seed {seed}");
            narrowed += usize::from(left.len() < all.len());
        }
        assert!(narrowed > 200, "{narrowed}");
    }
}
