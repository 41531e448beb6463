//! Merges the steps that are bound to one user.

use std::collections::BTreeMap;

use super::{Fate, Kernel, Refuted};
use crate::model::{Constraint, Kind, Step, Weight};

pub(super) fn apply(kernel: &mut Kernel) -> Result<bool, Refuted> {
    let problem = &mut kernel.problem;
    let groups = problem.bound_groups();
    if groups.units() == problem.steps {
        return Ok(false);
    }
    let members = groups.members();
    let mut held = vec![0; members.len()];
    problem.rights = problem.rights.mapped(0..problem.users(), |old, new| {
        let touched = old.iter().map(|&step| groups.unit(step as Step));
        touched.clone().for_each(|group| held[group] += 1);
        new.extend(
            touched.filter(|&group| std::mem::take(&mut held[group]) == members[group].len()),
        );
    });
    let merged: Vec<Step> =
        members.iter().filter(|group| group.len() > 1).flatten().copied().collect();
    for constraint in &mut problem.constraints {
        let weights = merged_weights(constraint, &merged, |step| groups.unit(step));
        constraint.renumber_steps(|step| Some(groups.unit(step)));
        constraint.weights = weights;
    }
    problem.steps = members.len();
    kernel.lift.redirect(|step| Fate::Kept(groups.unit(step)));
    Ok(true)
}

/// A superstep weighs what those of its steps weigh that the constraint counts.
fn merged_weights(
    constraint: &Constraint,
    merged: &[Step],
    group: impl Fn(Step) -> Step,
) -> Vec<(Step, Weight)> {
    let (counted, bound) = match constraint.kind {
        Kind::Counting { max, .. } => (constraint.steps.clone(), max),
        Kind::Capacity { limit, .. } => (
            crate::model::as_set(
                merged.iter().copied().chain(constraint.weights.iter().map(|pair| pair.0)),
            ),
            limit,
        ),
        Kind::Separation
        | Kind::Binding
        | Kind::Same
        | Kind::Different
        | Kind::AtMost(_)
        | Kind::AtLeast(_)
        | Kind::Related(_)
        | Kind::OneTeam(_)
        | Kind::SuperUser { .. }
        | Kind::Dependent { .. } => return Vec::new(),
    };
    let mut sums = BTreeMap::new();
    for step in counted {
        *sums.entry(group(step)).or_insert(0) += constraint.weight(step);
    }
    // Any weight above the bound means the same, and a small one can be written to a file.
    sums.into_iter()
        .map(|(group, sum)| (group, sum.min(bound + 1)))
        .filter(|pair| pair.1 != 1)
        .collect()
}
