//! The `mwp` engine against the textbook algorithm, at its largest, and on the usual benchmark.

use wspkit::{Join, Options};

use crate::suite::{Suite, timed};

/// An instance with 1 to k/2 rights a user, and the same with two steps both bound and separated.
/// With the kernel off, only the last join shows that the second has no plan.
fn sat_and_unsat(steps: usize) -> [Suite; 2] {
    let suites = [(); 2].map(|()| Suite::new(&format!("phase -k {steps} --at-most 0"), 1));
    let path = suites[1].path(1);
    let mut json: serde_json::Value =
        serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let contradiction = ["binding", "separation"]
        .map(|kind| serde_json::json!({"type": kind, "steps": ["s1", "s2"]}));
    json["constraints"].as_array_mut().unwrap().extend(contradiction);
    std::fs::write(path, json.to_string()).unwrap();
    suites
}

pub fn joins() {
    for suite in sat_and_unsat(20) {
        let instance = suite.instance(1);
        let [(ours, fast), (textbook, slow)] = [Join::Cheapest, Join::Transform].map(|join| {
            let options = Options::new().strategy("mwp:nokernel".parse().unwrap()).join(join);
            timed(|| wspkit::solve(&instance, &options).unwrap().verdict)
        });
        assert_eq!(ours, textbook);
        println!("{ours}: {fast:.4} s, by the transform {slow:.1} s, ratio {:.0}", slow / fast);
    }
}

pub fn memory() {
    for suite in sat_and_unsat(26) {
        for run in suite.bench("--solver mwp:nokernel --timeout 600") {
            println!("{}: {:.2} s, {} MiB", run.status, run.wall_s, run.peak_mib);
        }
    }
}

/// Default `phase` instances at their threshold.
pub fn standard() {
    for (steps, separations) in [(25, 49), (30, 67)] {
        let suite = Suite::new(&format!("phase -k {steps} --separations {separations}"), 20);
        let runs = suite.bench("--solver mwp,varisat --timeout 60");
        let times = |solver: &str| {
            runs.iter().filter(|run| run.solver == solver).map(|run| run.wall_s).collect::<Vec<_>>()
        };
        let [ours, theirs] = ["mwp", "varisat"].map(times);
        println!(
            "{steps} steps: {} of {} runs solved; mwp's slowest {:.2} s, in all {:.1} times varisat's time",
            runs.iter().filter(|run| run.is_solved()).count(),
            runs.len(),
            ours.iter().copied().fold(0.0, f64::max),
            ours.iter().sum::<f64>() / theirs.iter().sum::<f64>()
        );
    }
}
