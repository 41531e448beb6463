use itertools::Itertools;

use super::mixed::any_mix;
use super::reductions::{from_graph, from_nae_formula, from_sets};
use super::*;
use crate::engine::all_plans;
use crate::model::{Format, Problem, check};
use crate::solve::{Options, Solver};

fn is_satisfiable(problem: &Problem) -> bool {
    Solver::new(&Options::new()).solve(problem).unwrap().is_some()
}

#[test]
fn a_seed_gives_the_same_instance_on_every_platform() {
    let instance = parsed("phase -k 5 -n 3 --separations 2 --at-most 1 --scope 4")
        .generate(7)
        .unwrap()
        .instance;
    let expected = "#Steps: 5\n#Users: 3\n#Constraints: 6
Authorisations u1 s2 s5\nAuthorisations u2 s1 s3\nAuthorisations u3 s1 s5
At-most-k 3 s1 s2 s3 s5\nSeparation-of-duty s2 s5\nSeparation-of-duty s1 s5\n";
    assert_eq!(instance.to_text(Format::List).unwrap(), expected);
}

#[test]
fn shuffles_are_permutations() {
    let random = &mut Random::new(1);
    for bound in 0..40 {
        assert!(random.shuffled(bound).sorted().eq(0..bound));
        assert!(random.pairs(bound).sorted().eq((0..bound).array_combinations::<2>()));
    }
}

#[test]
fn planted_plans_are_valid() {
    let families = [
        "planted",
        "planted -k 6 --separations 3",
        "planted -k 40 -n 45 --bindings 3 --at-least 9 --teams 3",
        "planted -k 30 --scope 12 --limit 4",
    ];
    for (family, seed) in itertools::iproduct!(families, 0..20) {
        let Generated { instance, plan } = parsed(family).generate(seed).unwrap();
        assert!(check::is_valid(&instance.problem, &plan.unwrap()), "{family}, seed {seed}");
    }
}

#[test]
fn about_half_of_the_mixed_instances_are_unsatisfiable() {
    let unsatisfiable =
        (0..1000).filter(|&seed| all_plans(&any_mix(seed).problem).is_empty()).count();
    assert!((400..=600).contains(&unsatisfiable), "{unsatisfiable}");
}

#[test]
fn the_reductions_keep_the_answer() {
    for seed in 0..200 {
        let random = &mut Random::new(seed);
        let edges: Vec<_> = random.pairs(6).take(9).collect();
        let mut colourings = itertools::repeat_n(0..3, 6).multi_cartesian_product();
        let colourable =
            colourings.any(|colour| edges.iter().all(|&[a, b]| colour[a] != colour[b]));
        assert_eq!(is_satisfiable(&from_graph(6, 3, edges.into_iter())), colourable);

        let clauses: Vec<_> = (0..9).map(|_| [0; 3].map(|_| random.below(12))).collect();
        let value =
            |assignment: usize, literal: usize| (assignment >> (literal % 6) & 1) ^ (literal / 6);
        let splittable = (0..64).any(|assignment| {
            clauses
                .iter()
                .all(|clause| !clause.iter().map(|&literal| value(assignment, literal)).all_equal())
        });
        assert_eq!(is_satisfiable(&from_nae_formula(6, &clauses)), splittable);

        let sets: Vec<_> = (0..5).map(|_| random.distinct(7, 2)).collect();
        let hittable = (0..7)
            .combinations(2)
            .any(|picks| sets.iter().all(|set| set.iter().any(|element| picks.contains(element))));
        assert_eq!(is_satisfiable(&from_sets(7, &sets, 2)), hittable);
    }
}

#[test]
fn the_threshold_is_where_half_the_seeds_turn_unsatisfiable() {
    let threshold =
        find_threshold(&parsed("phase -k 12"), 0..20, &Options::new(), |_, _| ()).unwrap();
    let satisfiable = |count: usize| {
        (0..20)
            .filter(|&seed| {
                is_satisfiable(
                    &parsed(&format!("phase -k 12 --separations {count}"))
                        .generate(seed)
                        .unwrap()
                        .instance
                        .problem,
                )
            })
            .count()
    };
    assert!(satisfiable(threshold) <= 10 && satisfiable(threshold - 1) > 10);
}

#[test]
fn impossible_parameters_are_refused() {
    for family in [
        "phase -k 0",
        "phase -k 4 --separations 7",
        "phase -k 4 --at-most 1",
        "phase --max-rights 21",
        "colouring -n 0",
        "phase -n 99999999999",
    ] {
        assert!(matches!(parsed(family).generate(0), Err(Error::Usage(_))), "{family}");
    }
}
