use super::*;
use crate::engine::{Pattern, Status, all_plans};
use crate::harness::generate::mixed::{any_mix, scarce_rights};
use crate::harness::generate::{Random, parsed};
use crate::model::{Constraint, Kind, Rights, check};

fn solved(engine: &dyn Engine, problem: &Problem, tally: &mut Tally) -> Result<Outcome> {
    let outcome = engine.solve(problem, &Budget::new(None), tally)?;
    assert!(outcome.iter().all(|plan| check::is_valid(problem, plan)));
    Ok(outcome)
}

/// Every second one has users who are all alike.
fn without_separations(steps: usize, users: usize, seed: u64) -> Problem {
    let rights = match seed % 2 {
        0 => Rights::everything(steps, users),
        _ => scarce_rights(steps, users, &mut Random::new(seed)),
    };
    Problem::new(steps, rights, Vec::new())
}

#[test]
fn it_agrees_with_exhaustive_search_as_separations_are_added_until_no_plan_is_left() {
    let mut searched = [0; 2];
    for seed in 0..1500 {
        let random = &mut Random::new(seed);
        let mut problem = without_separations(random.between(5, 7), random.between(2, 4), seed);
        let mut plans = all_plans(&problem);
        for pair @ [first, second] in random.pairs(problem.steps) {
            problem.constraints.push(Constraint::new(Kind::Separation, pair));
            plans.retain(|plan| plan[first] != plan[second]);
            let tally = &mut Tally::default();
            let outcome = solved(&Colouring, &problem, tally).unwrap();
            assert_eq!(outcome.is_none(), plans.is_empty(), "seed {seed}");
            // It had to come back from a choice.
            searched[usize::from(plans.is_empty())] +=
                usize::from(tally.conflicts > u64::from(plans.is_empty()));
            if plans.is_empty() {
                break;
            }
        }
    }
    assert!(searched.iter().all(|&count| count > 100), "{searched:?}");
}

#[test]
fn with_other_constraints_it_is_right_or_gives_up() {
    let (mut plans, mut refutations, mut given_up) = (0, 0, 0);
    for seed in 0..4000 {
        let problem = any_mix(seed).into_written().problem;
        match solved(&Colouring, &problem, &mut Tally::default()) {
            Ok(Some(_)) => plans += 1,
            Ok(None) => {
                assert!(all_plans(&problem).is_empty(), "seed {seed}");
                refutations += 1;
            }
            Err(Error::GaveUp(_)) => given_up += 1,
            Err(error) => panic!("seed {seed}: {error}"),
        }
    }
    let counts = [plans, refutations, given_up];
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

fn graph(words: &str, seed: u64) -> Problem {
    parsed(words).generate(seed).unwrap().instance.into_written().problem
}

#[test]
fn it_agrees_with_the_pattern_engine_at_each_width() {
    for steps in [64, 65, 200, 500, MOST_STEPS] {
        let mut verdicts = [0; 2];
        for seed in 0..40 {
            let small = graph("colouring -k 30 -n 4 --edges 104", seed);
            let has_a_plan = solved(&Pattern, &small, &mut Tally::default()).unwrap().is_some();
            // The graph's vertices are scattered among steps that nothing constrains.
            let places = Random::new(seed).distinct(steps, small.steps);
            let moved = small.constraints.iter().map(|edge| {
                Constraint::new(Kind::Separation, edge.steps.iter().map(|&step| places[step]))
            });
            let wide = Problem::new(steps, Rights::everything(steps, 4), moved.collect());
            let outcome = solved(&Colouring, &wide, &mut Tally::default()).unwrap();
            assert_eq!(outcome.is_some(), has_a_plan, "{steps} steps, seed {seed}");
            verdicts[usize::from(has_a_plan)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count >= 5), "{verdicts:?}");
    }
}

#[test]
fn it_tells_a_tree_that_it_can_finish_from_one_that_it_cannot() {
    let budget = &Budget::new(None);
    let effort_left = |problem: &Problem| {
        let mut search = Colouring.start(problem, budget).unwrap();
        while search.spent() < 2000 {
            assert!(matches!(search.advance(100, budget), Ok(Status::Paused)));
        }
        search.effort_left().unwrap_or(f64::INFINITY)
    };
    for seed in 0..5 {
        let near = effort_left(&graph("colouring -k 120 -n 6 --edges 1150", seed));
        let far = effort_left(&graph("colouring -k 200 -n 22 --edges 10000", seed));
        assert!(near < 1e6 && far > 1e9, "seed {seed}: {near}, {far}");
    }
}
