use super::*;
use crate::budget::Budget;
use crate::engine::all_plans;
use crate::engine::pattern::build::build;
use crate::harness::generate::mixed::{Levels, of_mix};
use crate::harness::generate::parsed;

fn merger<const W: usize>(problem: &Problem) -> Option<Merger<W>> {
    build(problem, &Budget::new(None)).unwrap().map(|search| Merger::new(problem, &search))
}

/// Works out from the leaders and the problem what the incremental state must be.
fn audit<const W: usize>(merger: &Merger<W>, problem: &Problem) {
    let now = &merger.now;
    let block = |step| &now.blocks[now.leader(step)];
    for step in 0..problem.steps {
        let members =
            (0..problem.steps).filter(|&other| merger.is_merged(step, other)).collect_vec();
        assert_eq!(block(step).members, Mask::of(members.iter().copied()));
        assert_eq!(block(step).head, merger.staff.head(block(step).members));
        assert!(!problem.users_of_all(&members).is_empty() && !block(step).barred.contains(step));
    }
    for (at, scope) in merger.scopes.iter().enumerate() {
        let steps = scope.steps().iter().map(|&step| Step::from(step)).collect_vec();
        let is_open = steps.iter().map(|&step| now.leader(step)).unique().count() > scope.limit;
        assert_eq!(now.open.contains(at), is_open);
        let mut alive = scope.all;
        for [(p, &s), (q, &t)] in steps.iter().enumerate().array_combinations() {
            let both = (block(s).members | block(t).members).iter().collect_vec();
            if merger.is_merged(s, t) {
                alive &= scope.needing[p][q];
            } else if !(block(s).barred & block(t).members).is_empty()
                || problem.users_of_all(&both).is_empty()
            {
                alive &= !scope.needing[p][q];
            }
        }
        assert!(
            !is_open || (now.alive[at] == alive && alive != 0 && merger.forced_merge(at).is_none())
        );
    }
}

/// The leaders at each leaf, with the search split up wherever it can be.
fn audited_leaves<const W: usize>(problem: &Problem, most: usize) -> (Vec<Vec<u16>>, u64) {
    let Some(mut merger) = merger::<W>(problem) else { return (Vec::new(), 0) };
    let (mut leaves, mut parts) = (Vec::new(), Vec::new());
    while leaves.len() < most {
        match merger.run(1) {
            Stop::Leaf => {
                audit(&merger, problem);
                leaves.push(merger.now.leaders.clone());
            }
            Stop::Paused if merger.now.is_dead_end => parts.extend(merger.split()),
            Stop::Paused => audit(&merger, problem),
            Stop::Exhausted => match parts.pop() {
                Some(part) => merger.now = part,
                None => break,
            },
        }
    }
    (leaves, merger.dead_ends)
}

#[test]
fn every_valid_plan_keeps_the_blocks_of_some_leaf_whole() {
    let mixes =
        (0..2000).map(|seed| of_mix(seed, &["at_most", "at_least", "separation"], Levels::None));
    let family = parsed(
        "phase -k 9 -n 6 --min-rights 3 --max-rights 7 --separations 7 --at-least 4 --at-most 6",
    );
    let larger = (0..200).map(|seed| family.generate(seed).unwrap().instance.problem);
    let mut branched = 0;
    for (at, problem) in mixes.chain(larger).enumerate() {
        let (leaves, _) = audited_leaves::<1>(&problem, usize::MAX);
        for plan in all_plans(&problem) {
            let is_whole = |leaders: &Vec<u16>| {
                plan.iter().zip(leaders).all(|(&user, &leader)| user == plan[usize::from(leader)])
            };
            assert!(leaves.iter().any(is_whole), "instance {at}, plan {plan:?}");
        }
        branched += usize::from(leaves.len() > 1);
    }
    assert!(branched > 300, "{branched}");
}

#[test]
fn the_state_is_right_in_longer_searches() {
    let families = [
        "phase -k 26 --separations 56 --at-least 26",
        "phase -k 22 -n 1200 --max-rights 6 --separations 24",
        "phase -k 70 -n 100 --max-rights 30 --at-most 66 --separations 400",
    ];
    let dead_ends = itertools::iproduct!(families, 0..4).map(|(family, seed)| {
        audited_leaves::<2>(&parsed(family).generate(seed).unwrap().instance.problem, 5).1
    });
    assert!(dead_ends.sum::<u64>() > 500);
}
