use itertools::Itertools;

use super::*;
use crate::engine::all_plans;
use crate::harness::generate::Random;
use crate::harness::generate::mixed::any_mix;
use crate::model::{Instance, Rights, User, as_set};
use crate::solve::Options;

fn instances(count: u64) -> impl Iterator<Item = (u64, Instance, Vec<Vec<User>>)> {
    (0..count).map(|seed| (seed, any_mix(seed))).map(|(seed, instance)| {
        let plans = all_plans(&instance.problem);
        (seed, instance, plans)
    })
}

#[test]
fn the_plans_listed_are_all_the_plans_each_once() {
    for (seed, instance, expected) in instances(800).filter(|case| case.2.len() < 400) {
        let users = |plan: crate::Plan| {
            plan.iter().map(|(_, user)| instance.user(&user).unwrap()).collect_vec()
        };
        let listed = plans(&instance, &Options::new())
            .map(|plan| users(plan.unwrap()))
            .sorted()
            .collect_vec();
        assert_eq!(listed, expected, "seed {seed}");
    }
}

#[test]
fn the_fewest_users_are_those_of_exhaustive_search() {
    let fewest = |plans: &[Vec<User>]| plans.iter().map(|plan| as_set(plan).len()).min();
    for (seed, instance, plans) in instances(1200) {
        let found = |staffing| {
            min_users(&instance, staffing, &Options::new()).unwrap().inspect(|found| {
                assert_eq!(found.plan.iter().map(|pair| pair.1).unique().count(), found.users)
            })
        };
        assert_eq!(
            found(Staffing::Authorized).map(|found| found.users),
            fewest(&plans),
            "seed {seed}"
        );
        let problem = &instance.problem;
        if problem.steps <= 5 {
            let anybody = problem.constraints.iter().all(|constraint| {
                constraint.kind.is_user_independent() && constraint.level.is_none()
            });
            let open = problem.with_rights(Rights::everything(
                problem.steps,
                if anybody { problem.steps } else { problem.users() },
            ));
            assert_eq!(
                found(Staffing::AnyUsers).map(|found| found.users),
                fewest(&all_plans(&open)),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_blocking_set_blocks_and_no_smaller_one_does() {
    for (seed, instance, plans) in instances(2500) {
        let teams =
            as_set(plans.iter().map(|plan| plan.iter().fold(0_u32, |team, user| team | 1 << user)));
        let blocks = |absent: u32| teams.iter().all(|team| team & absent != 0);
        let smallest = (0..1 << instance.users.len())
            .filter(|&absent| blocks(absent))
            .map(u32::count_ones)
            .min()
            .unwrap() as usize;
        let found = resilience(&instance, &Options::new()).unwrap();
        assert_eq!(
            found.as_ref().map(|found| found.resilience),
            smallest.checked_sub(1),
            "seed {seed}"
        );
        if let Some(found) = found {
            assert_eq!(found.blocking.len(), smallest, "seed {seed}");
            assert!(
                blocks(found.blocking.iter().map(|user| 1 << instance.user(user).unwrap()).sum()),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn resilience_does_not_try_subsets_of_interchangeable_users() {
    let instance: Instance =
        "#Steps: 6\n#Users: 500\n#Constraints: 1\nSeparation-of-duty s1 s2 s3 s4 s5 s6"
            .parse()
            .unwrap();
    assert_eq!(resilience(&instance, &Options::new()).unwrap().unwrap().resilience, 494);
}

#[test]
fn an_explanation_conflicts_and_is_minimal() {
    for (seed, instance, plans) in instances(2500) {
        let problem = &instance.problem;
        let has_plan = |positions: &[usize]| {
            !all_plans(&problem.with(
                problem.rights.clone(),
                positions.iter().map(|&at| problem.constraints[at].clone()).collect(),
            ))
            .is_empty()
        };
        let found = explain(&instance, &Options::new()).unwrap();
        assert_eq!(found.is_some(), plans.is_empty(), "seed {seed}");
        if let Some(found) = found {
            let core = found.constraints.iter().map(|constraint| constraint.position).collect_vec();
            assert!(!has_plan(&core), "seed {seed}");
            assert!(
                core.is_empty()
                    || core
                        .iter()
                        .copied()
                        .combinations(core.len() - 1)
                        .all(|rest| has_plan(&rest)),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_lack_of_users_is_said_plainly() {
    let message = |lines: &str| {
        let instance: Instance =
            format!("#Steps: 4\n#Users: 3\n#Constraints: {}\n{lines}", lines.lines().count())
                .parse()
                .unwrap();
        explain(&instance, &Options::new())
            .unwrap()
            .unwrap()
            .shortage
            .map(|shortage| shortage.message)
    };
    let all_pairs = (1..=4)
        .array_combinations()
        .map(|[s, t]| format!("Separation-of-duty s{s} s{t}\n"))
        .join("");
    let too_few = "these 4 steps need different users, and only these 3 may perform them\n  steps: s1, s2, s3, s4\n  users: u1, u2, u3";
    assert_eq!(message(&all_pairs).as_deref(), Some(too_few));
    assert_eq!(message("Separation-of-duty s1 s2 s3 s4").as_deref(), Some(too_few));
    let split = "Authorisations u1 s1 s2\nAuthorisations u2 s3\nAuthorisations u3";
    assert_eq!(message(split).as_deref(), Some("nobody may perform this step: s4"));
    let bound = "these 2 steps need the same user, and nobody may perform them all: s1, s3";
    assert_eq!(message(&format!("{split} s4\nBinding-of-duty s1 s3")).as_deref(), Some(bound));
    assert_eq!(message("Binding-of-duty s1 s2\nSeparation-of-duty s1 s2"), None);
}

/// Walks a run with random absences, and checks every question at every point of it.
#[test]
fn the_monitor_allows_exactly_the_users_who_leave_a_plan() {
    for (seed, mut instance, plans) in instances(900) {
        let random = &mut Random::new(seed);
        let (steps, users) = (instance.steps.len(), instance.users.len());
        instance.order = random.pairs(steps).take(2).map(<(_, _)>::from).collect();
        let (step_name, user_name) =
            (|step| instance.steps.name(step), |user| instance.users.name(user));
        let mut monitor = Monitor::new(&instance, &Options::new());
        let (mut done, mut absent) = (vec![None; steps], vec![false; users]);
        for next in 0..steps {
            if random.percent(30) {
                let user = random.below(users);
                absent[user] ^= true;
                monitor.set_absent(&user_name(user), absent[user]).unwrap();
            }
            let open = plans
                .iter()
                .filter(|plan| {
                    plan.iter()
                        .zip(&done)
                        .all(|(&user, done)| done.map_or(!absent[user], |done| done == user))
                })
                .collect_vec();
            let is_ready = |step: usize| {
                done[step].is_none()
                    && instance.order.iter().all(|pair| pair.1 != step || done[pair.0].is_some())
            };
            let able =
                |step: usize| as_set(open.iter().filter(|_| is_ready(step)).map(|plan| plan[step]));
            if random.percent(50) {
                let listed = monitor
                    .candidates()
                    .unwrap()
                    .into_iter()
                    .map(|each| (each.step, each.users))
                    .collect_vec();
                let expected = (0..steps)
                    .filter(|&step| is_ready(step))
                    .map(|step| (step_name(step).into_owned(), instance.users.names(&able(step))));
                assert_eq!(listed, expected.collect_vec(), "seed {seed}");
            }
            for step in 0..steps {
                let allowed = (0..users).filter(|&user| {
                    monitor.may(&step_name(step), &user_name(user)).unwrap().is_allowed()
                });
                assert_eq!(allowed.collect_vec(), able(step), "seed {seed}");
            }
            assert_eq!(monitor.can_finish().unwrap(), !open.is_empty(), "seed {seed}");
            let user = if open.is_empty() || random.percent(10) {
                random.below(users)
            } else {
                open[random.below(open.len())][next]
            };
            monitor.record(&step_name(next), &user_name(user)).unwrap();
            done[next] = Some(user);
        }
    }
}

#[test]
fn the_monitor_gives_its_reasons() {
    let instance: Instance = include_str!("../../data/purchase-order.json").parse().unwrap();
    let mut monitor = Monitor::new(&instance, &Options::new());
    assert_eq!(
        monitor.may("approve-order", "cy").unwrap(),
        Decision::NotReady(vec!["create-order".into()])
    );
    assert_eq!(monitor.may("create-order", "eli").unwrap(), Decision::NotAuthorized);
    assert_eq!(monitor.take("create-order", "bo").unwrap(), Decision::DeadEnd);
    assert_eq!(monitor.take("create-order", "cy").unwrap(), Decision::Allowed);
    assert_eq!(monitor.may("create-order", "ana").unwrap(), Decision::AlreadyDone("cy".into()));
    assert!(
        matches!(monitor.may("approve-order", "cy").unwrap(), Decision::Violates(why) if why.contains("no self-approval"))
    );
    monitor.set_absent("dee", true).unwrap();
    assert_eq!(monitor.may("approve-order", "dee").unwrap(), Decision::Absent);
    assert!(monitor.may("approve-order", "nobody").is_err());
}
