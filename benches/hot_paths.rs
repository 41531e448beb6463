//! The hot paths, for comparing two versions of the code: `cargo bench --bench hot_paths`.

use std::process::Command;

use criterion::Criterion;
use wspkit::{Encoding, Instance, Join, Options};

fn generated(family: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wsp"));
    let output = command.arg("generate").args(family.split(' ')).output().unwrap();
    assert!(output.status.success(), "{family}");
    String::from_utf8(output.stdout).unwrap()
}

fn reading(criterion: &mut Criterion) {
    for format in ["json", "list", "matrix"] {
        let text = generated(&format!("phase -k 30 -n 10000 --format {format}"));
        criterion.bench_function(&format!("read/{format}"), |bencher| {
            bencher.iter(|| text.parse::<Instance>().unwrap())
        });
    }
}

fn solving(criterion: &mut Criterion) {
    let dense = "phase -k 16 -n 12 --max-rights 12 --at-most 0 --separations 70";
    let cases = [
        ("kernel", "phase -k 30 -n 10000 --at-most 0 --bindings 5", "auto", Join::Cheapest),
        ("pattern/tables", "phase -k 44 --separations 104 --seed 103", "pattern", Join::Cheapest),
        ("pattern/teams", "phase -k 32 --separations 60 --teams 8", "pattern", Join::Cheapest),
        ("pattern/many-users", "phase -k 34 -n 8000 --separations 100", "pattern", Join::Cheapest),
        ("mwp/sparse", dense, "mwp:nokernel", Join::Sparse),
        ("mwp/transform", dense, "mwp:nokernel", Join::Transform),
    ];
    for (name, family, strategy, join) in cases {
        let instance: Instance = generated(family).parse().unwrap();
        let options = Options::new().strategy(strategy.parse().unwrap()).join(join);
        criterion.bench_function(name, |bencher| {
            bencher.iter(|| wspkit::solve(&instance, &options).unwrap())
        });
    }
}

fn encoding(criterion: &mut Criterion) {
    let instance: Instance = generated("phase -k 40").parse().unwrap();
    for encoding in [Encoding::Sparse, Encoding::Direct, Encoding::Pattern] {
        criterion.bench_function(&format!("encode/{encoding:?}"), |bencher| {
            bencher.iter(|| wspkit::encode(&instance, encoding, true).unwrap().clauses())
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    reading(&mut criterion);
    solving(&mut criterion);
    encoding(&mut criterion);
    criterion.final_summary();
}
