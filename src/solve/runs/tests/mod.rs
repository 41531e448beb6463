//! Drawn flows against exhaustive play.

mod cases;
mod moves;
mod oracle;
mod process;

use std::collections::BTreeSet;

use itertools::Itertools;

use self::cases::BLOCKS;
pub(crate) use self::cases::{Case, cases};
use self::moves::Route;
pub(crate) use self::moves::{Move, Moves, State};
pub(crate) use self::oracle::{Users, holds, with};
use crate::harness::generate::Random;
use crate::model::{Instance, User, as_set};
use crate::{Error, FlowKind, Monitor, Options, Plan, Remedy, Staffing};

fn route_named(instance: &Instance, names: &[String]) -> Route {
    names.iter().map(|name| instance.written().step(name).unwrap()).collect()
}

#[test]
fn each_kind_of_flow_is_drawn_at_least_100_times() {
    let counts = BLOCKS.iter().counts_by(|case| case.kind);
    assert!(counts.len() == 4 && counts.values().all(|&count| count >= 100), "{counts:?}");
}

#[test]
fn the_routes_the_kind_of_answer_and_its_evidence_are_those_of_exhaustive_play() {
    for case @ Case { name, instance, routes, kind, .. } in &cases(400, 2000).collect_vec() {
        let mut table = instance.one_plan_or_stricter().routes().unwrap();
        let all = table.given(&[]).unwrap();
        let found: BTreeSet<Route> = table.families.sets(all).map(Route::from_iter).collect();
        assert_eq!(found, *routes, "{name}");
        let written: Instance = instance.to_text(crate::Format::Json).unwrap().parse().unwrap();
        let runs = crate::solve(&written, &Options::new()).unwrap().runs.unwrap();
        assert_eq!(runs.kind, *kind, "{name}");
        if let Some(route) = &runs.route {
            let route = route_named(instance, route);
            assert!(routes.contains(&route) && !case.play().has_a_plan(&[&route]), "{name}");
        }
        if let Some(run) = &runs.run {
            let mut monitor = Monitor::new(instance, &Options::new());
            for (step, user) in
                run.iter().filter_map(|turn| Some((&turn.step, turn.user.as_ref()?)))
            {
                assert!(instance.is_authorized(user, step).unwrap(), "{name}");
                // The run leaves out the steps that it repeats, so the monitor may refuse a step.
                let _ = monitor.record(step, user);
            }
            assert!(!monitor.can_finish().unwrap(), "{name}");
        }
    }
}

#[test]
fn a_question_about_one_plan_says_unsat_just_where_a_run_cannot_be_finished() {
    let options = &Options::new();
    for Case { name, instance, kind, .. } in &*BLOCKS {
        let has_a_plan = [
            crate::min_users(instance, Staffing::Authorized, options).map(|found| found.is_some()),
            crate::resilience(instance, options).map(|found| found.is_some()),
            crate::plans(instance, options).next().transpose().map(|found| found.is_some()),
            crate::optimize(instance, options).map(|found| found.plan.is_some()),
        ];
        for answer in has_a_plan {
            match kind {
                FlowKind::Adaptive => assert!(matches!(answer, Err(Error::NoSinglePlan)), "{name}"),
                _ => assert_eq!(answer.unwrap(), *kind == FlowKind::OnePlan, "{name}"),
            }
        }
    }
}

#[test]
fn the_monitor_allows_just_the_users_with_whom_every_run_can_be_finished() {
    let mut allowed = [0; 2];
    for (case, seed) in cases(200, 1000).zip(0..) {
        let Case { name, instance, moves, .. } = &case;
        let (mut play, random, written) = (case.play(), &mut Random::new(seed), instance.written());
        let mut monitor = Monitor::new(instance, &Options::new());
        let mut states = vec![Moves::START];
        let mut users = vec![Vec::new(); written.steps.len()];
        for _ in 0..6 {
            let next = moves.outlook(states, |_| false).steps.into_iter().into_group_map();
            let step_of = |name: &str| {
                instance.one_plan_or_stricter().written_step(instance.step(name).unwrap())
            };
            let listed = monitor.candidates().unwrap().into_iter();
            let listed =
                listed.map(|ready| (step_of(&ready.step), ready.users)).sorted().collect_vec();
            let ready = listed.iter().map(|&(step, _)| step).collect_vec();
            assert_eq!(ready, next.keys().copied().sorted().collect_vec(), "{name}");
            for (step, listed) in listed.iter().filter(|&&(step, _)| users[step].is_empty()) {
                let teams = play.teams(*step);
                let wins = |team: &Vec<User>| {
                    let after = with(&users, *step, team.clone());
                    next[step].iter().all(|&state| play.wins(state, &after))
                };
                let winners = as_set(teams.filter(wins).concat());
                assert_eq!(*listed, written.users.names(&winners), "{name}");
                for user in instance.users() {
                    let decision = monitor.may(&written.steps.name(*step), &user).unwrap();
                    assert_eq!(decision.is_allowed(), listed.contains(&user.into()), "{name}");
                    allowed[usize::from(decision.is_allowed())] += 1;
                }
            }
            let Some(&step) = ready.get(random.below(ready.len().max(1))) else { break };
            let teams = play
                .teams(step)
                .filter(|team| users[step].is_empty() || *team == users[step])
                .collect_vec();
            let Some(team) = teams.get(random.below(teams.len().max(1))) else { break };
            for &user in team {
                monitor.record(&written.steps.name(step), &written.users.name(user)).unwrap();
            }
            users[step] = team.clone();
            states = next[&step].clone();
        }
    }
    assert!(allowed.iter().all(|&count| count > 200), "{allowed:?}");
}

/// The positions of the rules that `verify` finds broken.
fn broken_by_verify(instance: &Instance, users: &Users) -> BTreeSet<usize> {
    let written = instance.written();
    let mut pairs = Vec::new();
    for (step, team) in users.iter().enumerate() {
        pairs.extend(team.iter().map(|&user| (written.steps.name(step), written.users.name(user))));
    }
    let violations = crate::verify(instance, &Plan::from_pairs(instance, pairs).unwrap());
    violations.into_iter().map(|violation| violation.constraint.unwrap()).collect()
}

#[test]
fn verify_explain_and_repair_go_by_the_written_rules() {
    let mut waived = 0;
    for (case, seed) in cases(300, 300).zip(0..) {
        let Case { name, instance, .. } = &case;
        let (play, routes, options) = (case.play(), case.all_routes(), &Options::new());
        let for_all = play.plans(&routes);
        let route = routes[Random::new(seed).below(routes.len())];
        let is_a_part = routes.iter().any(|other| !other.is_subset(route));
        for plans in [for_all.clone(), if is_a_part { play.plans(&[route]) } else { Vec::new() }] {
            for (users, broken) in plans.iter().step_by(plans.len() / 5 + 1) {
                assert_eq!(broken_by_verify(instance, users), *broken, "{name}");
            }
        }
        let fewest = for_all.iter().map(|(_, broken)| broken.len() as u64).min();
        let repair = crate::repair(instance, Remedy::Waive, options).unwrap();
        assert_eq!((repair.cost, repair.is_final()), (fewest, true), "{name}");
        assert_eq!(repair.violated.len() as u64, fewest.unwrap_or(0), "{name}");
        waived += usize::from(fewest > Some(0));
        let Some(why) = crate::explain(instance, options).unwrap().filter(|_| fewest.is_some())
        else {
            continue;
        };
        let blocked = why.runs.unwrap().route.map(|route| route_named(instance, &route));
        let plans = blocked.map_or(for_all, |route| play.plans(&[&route]));
        let written_rules = instance.written().problem.constraints.len();
        let positions = why.constraints.iter().map(|conflicting| conflicting.position);
        let core = positions.filter(|&position| position < written_rules).collect_vec();
        let has_a_plan = |rules: &[usize]| {
            plans.iter().any(|(_, broken)| rules.iter().all(|rule| !broken.contains(rule)))
        };
        assert!(!has_a_plan(&core), "{name}");
        let is_minimal =
            core.iter().copied().combinations(core.len() - 1).all(|rest| has_a_plan(&rest));
        let has_several_performers = instance.steps().count() > instance.written().steps.len();
        assert!(is_minimal || has_several_performers, "{name}");
    }
    assert!(waived > 30, "{waived}");
}
