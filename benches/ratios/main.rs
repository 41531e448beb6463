//! The ratios of `docs/performance.md`, each measured side by side in one run.
//!
//! `cargo bench --bench ratios -- NAME…` runs the named ones, or all. `RIGHTS=FILE` gives those
//! that use real rights a file of user-permission pairs. `SET=FOLDER` gives `certificates`, `flows`, `parts` and
//! `explain` their instances. `BASELINE=PROGRAM` gives `staff` another build of `wsp` to run beside.

mod certificates;
mod dispatch;
mod exports;
mod flows;
mod monitor;
mod mwp;
mod parts;
mod policies;
mod python;
mod questions;
mod requesters;
mod rules;
mod scaling;
mod sheets;
mod suite;
mod sweep;

fn main() {
    let benchmarks: [(&str, fn()); _] = [
        ("threads", scaling::threads),
        ("users", scaling::users),
        ("kernel", scaling::kernel),
        ("counting", scaling::counting),
        ("rules", rules::on_sparse_instances),
        ("sparse", rules::against_reading),
        ("exports", exports::against_cnf),
        ("staff", sheets::large_staff_file),
        ("workbook", sheets::far_cell),
        ("sweep", sweep::plain_shapes),
        ("joins", mwp::joins),
        ("phase", mwp::standard),
        ("memory", mwp::memory),
        ("monitor", monitor::questions),
        ("certificates", certificates::against_a_plain_solve),
        ("candidates", questions::candidates),
        ("explain", questions::explain),
        ("absences", questions::absences),
        ("policies", policies::all_questions),
        ("check", policies::check),
        ("requesters", requesters::companies),
        ("parts", parts::against_the_whole),
        ("flows", flows::many_routes),
        ("branches", flows::independent_branches),
        ("python", python::against_rust),
        ("dispatch", dispatch::against_the_virtual_best),
    ];
    let named: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, run) in benchmarks {
        if named.is_empty() || named.iter().any(|word| word == name) {
            println!("\n{name}");
            run();
        }
    }
}
