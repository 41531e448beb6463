//! The check of a plan for all routes, or of the steps and users of one finished run.

use itertools::Itertools;

use super::cut::{Cast, Rounds};
use crate::model::{Instance, OnePlan, Plan, Rights, Step, User, Violation, as_set, check};

/// Lists everything that is wrong with a plan. It is valid if the list is empty.
///
/// A constraint on a step that has no user is reported only if no user could mend it. With a flow,
/// a plan that has just the steps of one route, or repeats a step, is checked as a run on that route.
pub fn verify(instance: &Instance, plan: &Plan) -> Vec<Violation> {
    let one_plan = instance.one_plan_or_stricter();
    as_a_run(one_plan, plan).unwrap_or_else(|| {
        // The requester of a plan for all routes is bound on those that skip the requester's step too.
        let binds_a_requester = instance.has_a_flow() && instance.requester.is_some();
        let begun = binds_a_requester.then(|| instance.one_plan_for(&instance.requesters()).ok());
        let one_plan = begun.iter().flatten().next().unwrap_or(one_plan);
        let mut violations = check::violations(one_plan, plan);
        let is_partial = plan.iter().count() < one_plan.live_steps();
        let has_a_flow = one_plan.has_a_flow();
        let cause = match one_plan.exact() {
            _ if is_partial && has_a_flow => {
                Some("no finished run performs just these steps".into())
            }
            Err(error) if !violations.is_empty() => {
                Some(format!("the check may be too strict: {error}"))
            }
            _ => None,
        };
        violations.extend(cause.map(|message| Violation { constraint: None, message }));
        violations
    })
}

/// `None` if it is no run.
fn as_a_run(one_plan: &OnePlan, plan: &Plan) -> Option<Vec<Violation>> {
    let unfolding = one_plan.unfolding.as_ref()?;
    let mut routes = one_plan.routes()?;
    let taken =
        plan.iter().map(|(step, user)| one_plan.steps.get(&step).zip(one_plan.users.get(&user)));
    let mut taken: Vec<(Step, User)> = taken.collect::<Option<_>>()?;
    let route = as_set(taken.iter().map(|&(step, _)| unfolding.written_step(step)));
    let all = routes.given(&unfolding.known).ok()?;
    let is_a_plan =
        taken.iter().map(|&(step, _)| step).all_unique() && taken.len() >= one_plan.live_steps();
    if is_a_plan || !routes.families.has_between(all, &route, &route) {
        return None;
    }
    if let Some(step) = unfolding.begins_with.filter(|step| !route.contains(step)) {
        let step = unfolding.firsts[step];
        taken.extend(one_plan.problem.rights.users_of(step).first().map(|&user| (step, user)));
    }
    // Each time that a step was performed becomes a step of an ordinary instance.
    let mut rounds = vec![Rounds::default(); unfolding.written.steps.len()];
    for (index, &(step, _)) in taken.iter().enumerate() {
        let rounds_of_step = &mut rounds[unfolding.written_step(step)].past;
        let times = taken[..index].iter().filter(|&&(earlier, _)| earlier == step).count();
        rounds_of_step.resize(rounds_of_step.len().max(times + 1), Vec::new());
        rounds_of_step[times].push(index);
    }
    let cast = Cast { rounds: &rounds, steps: taken.len() };
    let users = taken.iter().map(|&(_, user)| user).collect_vec();
    let shown = |&index: &Step| {
        let (step, user) = taken[index];
        format!("{}={}", one_plan.steps.phrase(&[step]), one_plan.users.phrase(&[user]))
    };
    let mut violations = Vec::new();
    let mut report = |constraint, message| violations.push(Violation { constraint, message });
    for &(step, user) in
        taken.iter().unique().filter(|&&(step, user)| !one_plan.problem.rights.allows(user, step))
    {
        report(
            None,
            format!(
                "{} is not authorized for {}",
                one_plan.users.phrase(&[user]),
                one_plan.steps.phrase(&[step])
            ),
        );
    }
    for (step, round) in
        route.iter().flat_map(|&step| rounds[step].past.iter().map(move |round| (step, round)))
    {
        let needed = unfolding.performers(step).len();
        if round.iter().map(|&index| users[index]).unique().count() < needed {
            report(
                None,
                format!(
                    "{} needs {needed} different performers",
                    unfolding.written.steps.phrase(&[step])
                ),
            );
        }
    }
    let problem = crate::model::Problem {
        steps: taken.len(),
        ..one_plan.problem.with(Rights::default(), Vec::new())
    };
    for (index, rule) in unfolding.written.problem.constraints.iter().enumerate() {
        let Some(cuts) = cast.in_one(rule, &unfolding.reach(rule), &[]) else {
            report(Some(index), super::too_wide(rule).to_string());
            continue;
        };
        if let Some(cut) = cuts.iter().find(|cut| !check::holds(&problem, cut, &users)) {
            let involved = cut.capped_user().map_or(cut.scope(), |user| {
                users.iter().positions(|&other| other == user).collect()
            });
            let demand = unfolding.written.describe(rule);
            let found = involved.iter().take(20).map(shown).join(", ");
            report(Some(index), format!("{rule} is broken: {demand}; the run has {found}"));
        }
    }
    Some(violations)
}
