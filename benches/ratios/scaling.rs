//! What more threads gain, and what more users cost.

use crate::suite::{Run, Suite, median};

pub fn threads() {
    let suite = Suite::new("phase -k 50 --separations 110", 10);
    let mut seconds = [0.0; 2];
    for threads in [1, 2].repeat(3) {
        let runs = suite.bench(&format!("--solver auto --timeout 100 --threads {threads}"));
        seconds[threads - 1] += runs.iter().map(|run| run.wall_s).sum::<f64>() / 3.0;
    }
    println!(
        "one: {:.2} s, two: {:.2} s, ratio {:.2}",
        seconds[0],
        seconds[1],
        seconds[0] / seconds[1]
    );
}

pub fn users() {
    // The separations are those of `generate --find-threshold`.
    for (users, separations) in [(400, 87), (4000, 119), (40_000, 132)] {
        let suite = Suite::new(&format!("phase -k 40 -n {users} --separations {separations}"), 20);
        let runs = suite.bench("--solver pattern --timeout 100");
        let sum = |column: fn(&Run) -> Option<f64>| runs.iter().filter_map(column).sum::<f64>();
        println!(
            "{users} users: {:.1} µs a conflict",
            1e6 * sum(|run| run.search_s) / sum(|run| run.conflicts)
        );
    }
}

pub fn kernel() {
    for format in ["list", "json"] {
        for users in [10_000, 100_000, 1_000_000] {
            let family = format!(
                "planted -k 30 -n {users} --at-most 0 --bindings 5 --separations 20 --format {format}"
            );
            let runs = Suite::new(&family, 1).bench("--solver auto --timeout 100 --repeats 7");
            let seconds =
                median(runs.iter().map(|run| run.read_s.unwrap() + run.kernel_s.unwrap()));
            println!(
                "{format}, {users} users: {:.1} ms, {} MiB, {}",
                1e3 * seconds,
                runs[0].peak_mib,
                runs[0].status
            );
        }
    }
}
