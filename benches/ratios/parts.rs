//! The parts of a split against the whole, on instances with no plan.

use std::time::Duration;

use wspkit::{Instance, Options, Verdict};

use crate::suite::{Suite, timed};

const PARTS: usize = 64;
/// Below this, reading and the kernel are most of a part's time.
const HARD_S: f64 = 1.0;

/// Prints one instance's figures, if it is hard and has no plan.
fn compare(name: &str, instance: &Instance) -> bool {
    let solve = |instance, seconds| {
        let options = Options::new().threads(1).timeout(Duration::from_secs(seconds));
        timed(|| wspkit::solve(instance, &options).unwrap().verdict)
    };
    let (verdict, whole) = solve(instance, 20);
    if verdict != Verdict::Unsat || whole < HARD_S {
        return false;
    }
    let (parts, splitting) = timed(|| wspkit::split(instance, PARTS, &Options::new()).unwrap());
    let refute = |part| match solve(part, 600) {
        (Verdict::Unsat, seconds) => seconds,
        (verdict, _) => panic!("{name}: a part is {verdict}"),
    };
    let times: Vec<f64> = parts.iter().map(refute).collect();
    println!(
        "{name}: whole {whole:.1} s; split {splitting:.1} s; {} parts take {:.2} of the whole, the largest 1/{:.1}",
        parts.len(),
        times.iter().sum::<f64>() / whole,
        whole / times.iter().copied().fold(0.0, f64::max)
    );
    true
}

pub fn against_the_whole() {
    if let Some(suite) = Suite::given() {
        for file in suite.files() {
            compare(&file.file_name().unwrap().to_string_lossy(), &Instance::read(&file).unwrap());
        }
        return;
    }
    for steps in ["60", "62", "65"] {
        let instance = |seed| wspkit::generate(["phase", "-k", steps], seed).unwrap();
        (1..)
            .filter(|&seed| compare(&format!("{steps} steps, seed {seed}"), &instance(seed)))
            .nth(1);
    }
}
