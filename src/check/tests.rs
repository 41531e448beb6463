use std::collections::BTreeSet;
use std::time::Duration;

use itertools::Itertools;

use super::*;
use crate::engine::all_plans;
use crate::harness::generate::mixed::any_mix;
use crate::harness::generate::parsed;
use crate::model::Kind;
use crate::model::check::is_valid;
use crate::solve::runs::tests::{Case, Exhaustive, Users, cases};

/// `plans` has every way to staff the steps within the rights, with the rules that it breaks.
fn assert_found(instance: &Instance, plans: &[(Users, BTreeSet<usize>)], case: &str) -> [usize; 4] {
    let findings = check(instance, &Options::new()).unwrap();
    let steps = &instance.written().steps;
    let valid =
        plans.iter().filter(|(_, broken)| broken.is_empty()).map(|(plan, _)| plan).collect_vec();
    let users = 0..instance.written().users.len();
    let name = |user| instance.written().users.name(user).into_owned();
    assert!(
        findings.open.is_empty()
            && findings.to_html(instance).contains(&*crate::page::escaped(&findings.headline)),
        "{case}"
    );
    let held = itertools::iproduct!(
        users.clone(),
        instance.written().problem.constraints.iter().enumerate()
    )
    .filter_map(|(user, (index, rule))| {
        let held_steps =
            rule.scope().into_iter().filter(|&step| holds(instance, user, step)).collect_vec();
        (rule.kind == Kind::Separation && rule.level.is_none() && held_steps.len() > 1)
            .then(|| (name(user), steps.names(&held_steps), index))
    });
    let found = findings
        .conflicting_rights
        .iter()
        .map(|holder| (holder.user.clone(), holder.steps.clone(), holder.constraint));
    assert_eq!(found.collect_vec(), held.collect_vec(), "{case}");
    assert_eq!(findings.plan.is_some(), !valid.is_empty(), "{case}");
    if valid.is_empty() {
        let fewest = plans.iter().map(|(_, broken)| broken.len()).min();
        assert_eq!(findings.waivers.as_ref().map(Vec::len), fewest, "{case}");
        assert!(findings.cause.is_some_and(|cause| cause.minimal), "{case}");
        return [0, 0, findings.conflicting_rights.len(), 1];
    }
    let key_users =
        users.clone().filter(|user| valid.iter().all(|plan| plan.concat().contains(user)));
    assert_eq!(findings.key_users, key_users.map(name).collect_vec(), "{case}");
    assert_eq!(
        findings.resilience.unwrap().resilience == 0,
        !findings.key_users.is_empty(),
        "{case}"
    );
    let unusable = itertools::iproduct!(users, 0..steps.len()).filter(|&(user, step)| {
        holds(instance, user, step) && valid.iter().all(|plan| !plan[step].contains(&user))
    });
    let unusable =
        unusable.map(|(user, step)| (name(user), steps.name(step).into_owned())).collect_vec();
    assert_eq!(findings.unusable_rights, unusable, "{case}");
    assert_eq!(
        findings.dead_ends.iter().map(|dead_end| dead_end.users.len()).sum::<usize>(),
        unusable.len(),
        "{case}"
    );
    for DeadEnd { step, users, constraints } in &findings.dead_ends {
        let is_theirs = |plan: &Users| {
            plan[steps.get(step).unwrap()].iter().any(|&user| users.contains(&name(user)))
        };
        let mut theirs = plans.iter().filter(|(plan, _)| is_theirs(plan));
        assert!(
            theirs
                .all(|(_, broken)| constraints.iter().any(|rule| broken.contains(&rule.position))),
            "{case}"
        );
    }
    for KeyUser { user, steps, grants, .. } in &findings.deputies {
        assert!(
            !steps.is_empty() && grants.iter().flatten().all(|grant| grant.user != *user),
            "{case}"
        );
        let mut contents = instance.contents().unwrap();
        let everything =
            || contents.users.iter().map(|user| (user.clone(), contents.steps.clone())).collect();
        let mut rights = contents.authorizations.clone().unwrap_or_else(everything);
        grants.iter().flatten().for_each(|grant| {
            rights.entry(grant.user.clone()).or_default().push(grant.step.clone())
        });
        // A grant would move its user on the level of equal rights.
        if instance.written().problem.levels.iter().all(|level| level.name != "rights") {
            (contents.authorizations, contents.inactive) = (Some(rights), vec![user.clone()]);
            let mended = crate::Builder::from(contents).build().unwrap();
            let mended = &mended.one_plan().unwrap().problem;
            assert_eq!(
                all_plans(mended).iter().any(|plan| is_valid(mended, plan)),
                grants.is_some(),
                "{case}"
            );
        }
    }
    [findings.key_users.len(), unusable.len(), findings.conflicting_rights.len(), 0]
}

fn add(sums: [usize; 4], more: [usize; 4]) -> [usize; 4] {
    std::array::from_fn(|index| sums[index] + more[index])
}

#[test]
fn each_finding_is_that_of_exhaustive_search() {
    let tiny = (0..900).map(|seed| (seed, any_mix(seed))).filter(|(_, instance)| {
        instance.written().users.len().pow(instance.written().steps.len() as u32) < 700
    });
    let counts = tiny.map(|(seed, instance)| {
        let problem = &instance.written().problem;
        let judged = |plan: Vec<User>| {
            let broken = problem
                .constraints
                .iter()
                .positions(|constraint| !crate::model::check::holds(problem, constraint, &plan));
            (plan.iter().map(|&user| vec![user]).collect(), broken.collect())
        };
        assert_found(
            &instance,
            &all_plans(&problem.with(problem.rights.clone(), Vec::new()))
                .into_iter()
                .map(judged)
                .collect_vec(),
            &format!("seed {seed}"),
        )
    });
    let counts = counts.fold([0; 4], add);
    assert!(counts.iter().all(|&count| count > 50), "{counts:?}");
}

#[test]
fn so_it_is_with_flows() {
    let (mut counts, mut adaptive) = ([0; 4], 0);
    for case @ Case { name, instance, moves, kind, .. } in &cases(250, 700).collect_vec() {
        let routes = case.all_routes();
        if *kind != crate::FlowKind::Adaptive {
            counts = add(counts, assert_found(instance, &case.play().plans(&routes), name));
            continue;
        }
        let is_key = |user: &std::borrow::Cow<'_, str>| {
            let mut contents = instance.contents().unwrap();
            contents.inactive.push(user.to_string());
            let without = crate::Builder::from(contents).build().unwrap();
            !Exhaustive::new(&without, moves).kind(&routes).can_finish()
        };
        let findings = check(instance, &Options::new()).unwrap();
        if instance.written().problem.levels.iter().all(|level| level.name != "rights") {
            assert_eq!(findings.key_users, instance.users().filter(is_key).collect_vec(), "{name}");
            adaptive += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 20) && adaptive >= 100, "{counts:?}, {adaptive}");
}

#[test]
fn what_the_time_limit_leaves_open_is_neither_clean_nor_gone() {
    let instance = parsed("policy -k 12 -n 100").generate(1).unwrap().instance;
    let whole = check(&instance, &Options::new()).unwrap();
    let cut = check(&instance, &Options::new().timeout(Duration::ZERO)).unwrap();
    assert!(!whole.unusable_rights.is_empty() && cut.open.contains(&Question::UnusableRights));
    assert!(cut.to_html(&instance).contains("<strong>Open:</strong> who is indispensable"));
    let changes =
        cut.compared_with("old", &serde_json::to_vec(&whole).unwrap()).unwrap().changes.unwrap();
    assert!(changes.gone.unusable_rights.is_empty());
}
