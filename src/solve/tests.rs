use std::time::Duration;

use super::{solve, *};
use crate::engine::all_plans;
use crate::harness::generate::mixed::{
    Levels, TYPES, any_mix, of_mix, on_the_listing, with_wide_overlaps,
};
use crate::harness::generate::{Random, parsed};
use crate::model::{Constraint, Kind, Problem, Rights, as_set};

fn verdict(instance: &Instance, strategy: &str) -> Verdict {
    solve(instance, &Options::new().strategy(strategy.parse().unwrap())).unwrap().verdict
}

/// Checks all strategies of one engine. `solve` has put each plan to the checker.
fn agrees_with_exhaustive_search(engine: &str, seeds: u64) {
    let strategies: Vec<Strategy> = Strategy::all(&[])
        .into_iter()
        .filter(|strategy| strategy.engine.name() == engine)
        .collect();
    let single_types = itertools::iproduct!(TYPES, [Levels::None, Levels::Crossing], 0..seeds / 40)
        .map(|(name, levels, seed)| Instance::numbered(of_mix(seed, &[name], levels)));
    let listings = (0..seeds / 10).map(|seed| Instance::numbered(on_the_listing(seed)));
    let (mut answered, mut missed) = ([0; 2], 0);
    for (index, instance) in (0..seeds).map(any_mix).chain(single_types).chain(listings).enumerate()
    {
        let satisfiable = !all_plans(&instance.written().problem).is_empty();
        for strategy in &strategies {
            match solve(&instance, &Options::new().strategy(strategy.clone())) {
                Ok(answer) if answer.verdict == Verdict::of(satisfiable) => {
                    answered[usize::from(satisfiable)] += 1
                }
                // It is incomplete, so giving up is right without a plan, and allowed now and then with one.
                Ok(answer) if engine == "local" && answer.gave_up.is_some() => {
                    *(if satisfiable { &mut missed } else { &mut answered[0] }) += 1
                }
                other => panic!(
                    "{strategy} on instance {index}: {other:?}\n{}",
                    instance.to_text(crate::Format::Json).unwrap()
                ),
            }
        }
    }
    assert!(answered.iter().all(|&count| count > seeds / 2), "{answered:?}");
    assert!(20 * missed < answered[1], "{missed} plans missed, {} found", answered[1]);
}

macro_rules! engines {
    ($($(#[$only:meta])* $engine:ident: $seeds:literal,)*) => {
        mod agrees_with_exhaustive_search {
            $(#[test] $(#[$only])* fn $engine() { super::agrees_with_exhaustive_search(stringify!($engine), $seeds) })*
        }
    };
}

engines! {
    auto: 3000,
    pattern: 6000,
    mwp: 3000,
    varisat: 1500,
    splr: 600,
    #[cfg(feature = "cadical")]
    cadical: 600,
    local: 1500,
    brute: 1000,
}

/// The encodings change their building blocks past some number of teams or steps.
#[test]
fn many_teams_and_wide_sides_keep_their_meaning() {
    let mut satisfiable = 0;
    for seed in 0..300 {
        let random = &mut Random::new(seed);
        let mut rights = vec![Vec::new(); 40];
        for step in 0..18 {
            for user in random.some(40, 1, if step < 3 { 5 } else { 1 }) {
                rights[user].push(step);
            }
        }
        let constraint = match seed % 3 {
            0 => Constraint::new(
                Kind::OneTeam((0..12).map(|_| as_set(random.distinct(40, 7))).collect()),
                0..3,
            ),
            1 => Constraint::between(Kind::Same, 0..9, 9..18),
            _ => Constraint::new(Kind::SuperUser { limit: 15, users: (0..38).collect() }, 0..18),
        };
        let instance =
            Instance::numbered(Problem::new(18, Rights::from_lists(rights), vec![constraint]));
        let expected = verdict(&instance, "brute:nokernel");
        assert_eq!(verdict(&instance, "varisat:nokernel"), expected, "seed {seed}");
        satisfiable += usize::from(expected == Verdict::Sat);
    }
    assert!((50..280).contains(&satisfiable), "{satisfiable}");
}

/// One at-most constraint fixes a step to a user whom a step of the other already has.
#[test]
fn a_user_whom_two_steps_are_fixed_to_counts_once() {
    let instance: Instance = "#Steps: 12\n#Users: 7\n#Constraints: 10
Authorisations u1 s9
Authorisations u2 s1 s2 s5 s6 s8 s12
Authorisations u3 s1 s3 s5
Authorisations u4 s1 s4 s6 s7 s10 s11 s12
Authorisations u5 s9
Authorisations u6 s3 s6 s7
Authorisations u7 s3 s9 s11 s12
Separation-of-duty s4 s11
At-most-k 3 s1 s2 s3 s4 s5 s6 s8 s9 s10
At-most-k 3 s1 s3 s5 s6 s7 s11 s12"
        .parse()
        .unwrap();
    for strategy in ["brute", "auto", "pattern", "pattern:nokernel"] {
        assert_eq!(verdict(&instance, strategy), Verdict::Sat, "{strategy}");
    }
}

/// Tiny instances never reach restarts, clause deletion, wide masks, many users or wide scopes.
#[test]
fn engines_agree_on_larger_instances() {
    let families = [
        "phase -k 28 --separations 55",
        "phase -k 20 -n 24 --max-rights 15 --at-most 9",
        "phase -k 18 -n 1500 --max-rights 5 --separations 22",
        "phase -k 16 --teams 4 --at-least 6 --separations 18",
        "phase -k 16 -n 40 --scope 11 --limit 4 --at-most 2 --separations 25",
        "phase -k 70 -n 150 --max-rights 20 --at-most 25 --separations 500",
        "phase -k 140 -n 100 --max-rights 30 --at-most 30 --separations 2000",
        "colouring -k 24 --edges 52",
        "hitting-set --sets 10 --picks 3",
    ];
    let mut verdicts = Vec::new();
    for (family, seed) in itertools::iproduct!(families, 0..6) {
        let instance = parsed(family).generate(seed).unwrap().instance;
        let expected = verdict(&instance, "varisat");
        let by_mwp = (instance.written().problem.steps <= 20).then_some("mwp");
        for strategy in ["auto", "pattern", "pattern:nokernel"].into_iter().chain(by_mwp) {
            assert_eq!(
                verdict(&instance, strategy),
                expected,
                "{strategy} on {family}, seed {seed}"
            );
        }
        verdicts.push(expected);
    }
    assert!(
        [Verdict::Sat, Verdict::Unsat].iter().all(|verdict| verdicts
            .iter()
            .filter(|&other| other == verdict)
            .count()
            >= 10)
    );
}

#[test]
fn threads_give_the_same_verdict_and_one_thread_the_same_plan() {
    let mut longest = 0;
    for seed in 0..12 {
        let instance = parsed("phase -k 42 --separations 98").generate(seed).unwrap().instance;
        let run = |threads| {
            solve(&instance, &Options::new().strategy("pattern".parse().unwrap()).threads(threads))
                .unwrap()
        };
        let (first, again) = (run(1), run(1));
        assert_eq!(format!("{:?}", first.plan), format!("{:?}", again.plan));
        assert_eq!([run(2).verdict, run(5).verdict], [first.verdict; 2], "seed {seed}");
        longest = longest.max(first.statistics.conflicts);
    }
    assert!(longest > 5000, "too easy to reach threads, restarts and clause deletion: {longest}");
}

#[test]
fn every_engine_gives_unknown_at_the_time_limit() {
    let wide = parsed("phase -k 90 --separations 260");
    let dense = parsed("colouring -k 27 -n 3 --edges 20");
    for strategy in ["auto", "pattern", "varisat", "splr", "local", "brute", "mwp:nokernel"] {
        let instance =
            if strategy.starts_with("mwp") { &dense } else { &wide }.generate(1).unwrap().instance;
        let options = Options::new()
            .strategy(strategy.parse().unwrap())
            .timeout(Duration::from_millis(if strategy.starts_with("mwp") { 1 } else { 100 }));
        assert_eq!(solve(&instance, &options).unwrap().verdict, Verdict::Unknown, "{strategy}");
    }
}

#[test]
fn strategies_have_one_spelling() {
    for strategy in Strategy::all(&[]) {
        assert_eq!(strategy.to_string().parse::<Strategy>().unwrap(), strategy);
    }
    assert_eq!("splr:sparse".parse::<Strategy>().unwrap().to_string(), "splr");
    for wrong in ["", "patern", "mwp:direct", "splr:dense", "splr:nokernel:direct", "auto:"] {
        assert!(matches!(wrong.parse::<Strategy>(), Err(Error::Usage(_))), "{wrong}");
    }
}

/// Turns of next to no effort make every search pause, and every follower of a portfolio run.
#[test]
fn no_tuning_changes_a_verdict() {
    let settings = crate::tuning::Tuning::default().settings();
    let mut engines = Vec::new();
    for seed in 0..300 {
        let random = &mut Random::new(seed);
        let instance = match seed % 2 {
            0 => Instance::numbered(with_wide_overlaps(seed, 14)),
            _ => parsed("phase -k 14 -n 30 --separations 16").generate(seed).unwrap().instance,
        };
        let mut strategy: Strategy =
            "auto:nokernel:turn=1:auto-head-start=0:auto-encoding-effort=0:auto-beside-signed=1:turns-alone=0"
                .parse()
                .unwrap();
        for _ in 0..8 {
            let setting = &settings[random.below(settings.len())];
            strategy =
                strategy.set(&setting.name, &setting.range[random.below(2)].to_string()).unwrap();
        }
        assert_eq!(strategy.to_string().parse::<Strategy>().unwrap(), strategy);
        let options = Options::new().strategy(strategy).threads(1 + seed as usize % 3);
        let answer = solve(&instance, &options).unwrap();
        assert_eq!(answer.verdict, verdict(&instance, "varisat:nokernel"), "seed {seed}");
        engines.extend(answer.statistics.searches.into_iter().map(|search| search.name));
    }
    assert!(
        [
            "depth-first",
            "cdcl",
            "signed",
            "local",
            if cfg!(feature = "cadical") { "cadical" } else { "varisat" }
        ]
        .iter()
        .all(|name| engines.iter().any(|ran| ran == name))
    );
    for wrong in ["auto:turn=0", "auto:turn=1.5", "auto:tunr=5", "auto:auto-share=NaN"] {
        assert!(matches!(wrong.parse::<Strategy>(), Err(Error::Usage(_))), "{wrong}");
    }
}

/// A share of 0 must not leave the one complete search without turns.
#[test]
fn each_end_of_each_tuning_range_leaves_the_least_cost_to_be_found() {
    let family = parsed("custom -k 9 -n 5 --add 12:separation,penalty=9 --add 4:at_most,penalty=7");
    let instance = family.generate(1).unwrap().instance;
    let least = |strategy: Strategy| {
        let options = Options::new().strategy(strategy).threads(1);
        format!("{:?}", crate::optimize(&instance, &options).unwrap().cost)
    };
    let expected = least(Strategy::default());
    for setting in crate::tuning::Tuning::default().settings() {
        for (engine, end) in itertools::iproduct!(["auto", "pattern"], setting.range) {
            let strategy = engine.parse::<Strategy>().unwrap().set(&setting.name, &end.to_string());
            assert_eq!(least(strategy.unwrap()), expected, "{engine}:{}={end}", setting.name);
        }
    }
}

/// With turns of next to no effort, the signed search starts, is advised, and mostly ends first.
#[test]
fn advice_to_the_signed_search_changes_no_verdict() {
    let strategy = "pattern:nokernel:turn=1:dfs-turns-alone=2:dfs-even-progress=1:cdcl-least-share=1000\
        :cdcl-most-share=1000:counting-entry=0:counting-share=10:counting-passes=400";
    let mut verdicts = [0; 2];
    for seed in 0..300 {
        let family = match seed % 2 {
            0 => format!("colouring -k 24 -n {} --edges {}", 3 + seed % 3, 50 + 42 * (seed % 3)),
            _ => format!("structured --size 3 --cuts {}", seed % 50),
        };
        let instance = parsed(&family).generate(seed).unwrap().instance;
        let expected = verdict(&instance, "auto:signed-most-steps=0");
        assert_eq!(verdict(&instance, strategy), expected, "seed {seed}");
        verdicts[usize::from(expected == Verdict::Sat)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 50), "{verdicts:?}");
}

#[test]
fn the_search_of_the_hardest_part_gets_its_turns_beside_cdcl() {
    let strategy = "pattern:nokernel:turn=1:dfs-turns-alone=2:cdcl-least-share=1000:cdcl-most-share=1000\
        :signed-most-sharing-steps=47:focus-entry=1:focus-share=100:focus-steps=16:counting-share=0";
    let options = Options::new().strategy(strategy.parse().unwrap()).threads(1);
    let mut focused = 0;
    for seed in 0..120 {
        let family = format!(
            "custom -k 48 -n 300 --max-rights 22 --add {}:separation,window=18 \
             --add 46:at_most,window=18 --add {}:capacity",
            60 + seed % 30,
            seed % 3
        );
        let instance = parsed(&family).generate(seed).unwrap().instance;
        let answer = solve(&instance, &options).unwrap();
        assert_eq!(answer.verdict, verdict(&instance, "pattern"), "seed {seed}");
        focused +=
            answer.statistics.searches.iter().filter(|search| search.name == "focus").count();
    }
    assert!(focused > 10, "{focused}");
}

/// Points in a square that are separated if near, with one user fewer than the largest clique needs.
#[test]
fn a_largest_clique_is_found_without_a_conflict() {
    fn largest(candidates: &[usize], are_near: &impl Fn(usize, usize) -> bool) -> usize {
        let with = |(index, &first): (usize, &usize)| {
            let rest: Vec<_> = candidates[..index]
                .iter()
                .copied()
                .filter(|&second| are_near(first, second))
                .collect();
            1 + largest(&rest, are_near)
        };
        candidates.iter().enumerate().map(with).max().unwrap_or(0)
    }
    for seed in 0..20 {
        let random = &mut Random::new(seed);
        let points: Vec<_> = (0..50).map(|_| [random.below(100), random.below(100)]).collect();
        let are_near = |first: usize, second: usize| {
            (0..2)
                .map(|axis| points[first][axis].abs_diff(points[second][axis]).pow(2))
                .sum::<usize>()
                < 1100
        };
        let pairs = random.pairs(50).filter(|&[first, second]| are_near(first, second));
        let separations = pairs.map(|pair| Constraint::new(Kind::Separation, pair)).collect();
        let users = largest(&Vec::from_iter(0..50), &are_near) - 1;
        let problem = Problem::new(50, Rights::everything(50, users), separations);
        let options = Options::new().strategy("pattern:nokernel".parse().unwrap()).threads(1);
        let answer = solve(&Instance::numbered(problem), &options).unwrap();
        assert_eq!(
            (answer.verdict, answer.statistics.conflicts),
            (Verdict::Unsat, 0),
            "seed {seed}"
        );
    }
}

#[test]
fn local_search_repeats_its_plan_for_a_seed() {
    let instance = parsed("planted -k 30 -n 12").generate(1).unwrap().instance;
    let plan = |strategy: &str| {
        let options = Options::new().strategy(strategy.parse().unwrap());
        format!("{:?}", solve(&instance, &options).unwrap().plan.unwrap())
    };
    assert_eq!(plan("local:nokernel:local-seed=7"), plan("local:nokernel:local-seed=7"));
}
