//! A solver for the Workflow Satisfiability Problem: can authorized users be assigned to a
//! workflow's steps so that every constraint holds?
//!
//! ```
//! use std::time::Duration;
//! use wspkit::{Instance, Options, Verdict};
//!
//! // Or `Instance::read("policy.json")`.
//! let instance: Instance = r#"{
//!     "steps": ["order", "approve"],
//!     "users": ["ana", "bo"],
//!     "authorizations": {"ana": ["order"], "bo": ["order", "approve"]},
//!     "constraints": [{"type": "separation", "steps": ["order", "approve"]}]
//! }"#.parse()?;
//!
//! let answer = wspkit::solve(&instance, &Options::new().timeout(Duration::from_secs(10)))?;
//! assert_eq!(answer.verdict, Verdict::Sat);
//! // `Sat` comes with a plan, unless a flow can only be finished by choosing users as it goes.
//! if let Some(plan) = answer.plan {
//!     assert_eq!(plan.to_string(), "order: ana\napprove: bo\n");
//!     assert!(wspkit::verify(&instance, &plan).is_empty());
//! }
//! # Ok::<(), wspkit::Error>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | read and write instances | [`Instance`], [`Reader`], [`Reader::inspect`] |
//! | build one in code, or look into one | [`Builder`], [`Constraint`], [`Instance::contents`] |
//! | solve, and check plans | [`solve`], [`Options`], [`Strategy`], [`Cancel`], [`verify`] |
//! | check an `unsat` | [`Options::certificate`], [`verify_certificate`] |
//! | find the best plan, or the cheapest fix | [`optimize`], [`pareto_front`], [`repair`], [`verify_priced`] |
//! | check a policy at one go | [`check`], [`Findings`] |
//! | ask about a policy | [`explain`], [`min_users`], [`resilience`], [`plans`] |
//! | check a process with choices and loops | [`Reader::process`], [`Runs`], [`Instance::on_route`] |
//! | guard a running workflow | [`Monitor`] |
//! | use your own SAT solver | [`encode`], [`encode_with`], [`decode`], [`External`] |
//! | use a pseudo-Boolean or MIP solver | [`encode_linear`], [`decode_linear`] |
//! | solve the paper's core problem | [`max_weighted_partition`] |
//!
//! # The pipeline, and where it is in the source
//!
//! | stage | in `src/` |
//! | --- | --- |
//! | [`solve`] runs the stages below. | `solve/mod.rs`, then `solve/pipeline.rs` |
//! | The kernel shrinks the instance, by merging supersteps and by a Hopcroft–Karp matching. | `kernel/` |
//! | What is left goes to Max Weighted Partition, | `engine/mwp/` |
//! | or to the search over patterns, | `engine/pattern/` |
//! | or as CNF to a SAT solver, such as varisat or splr. | `cnf/`, then `sat/` |
//! | The plan is lifted back through the kernel, and checked. | `kernel/lift.rs`, `model/check.rs` |
//!
//! The kernel and the engines import no reader, so someone who compares solvers can leave out
//! `format/`, `policy/` and `reader/`.
//! `docs/architecture.md` describes every folder.

#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_imports, reason = "the default build finds what nothing uses")
)]

mod analysis;
mod budget;
mod cancel;
mod certificate;
mod check;
#[cfg(feature = "cli")]
mod cli;
mod cnf;
mod contents;
mod engine;
mod error;
mod export;
mod flow;
mod format;
#[cfg(any(feature = "cli", test))]
mod harness;
mod io;
mod kernel;
mod model;
mod optimize;
mod os;
mod page;
mod parts;
mod policy;
mod reader;
mod sat;
mod solve;
mod threads;
mod tuning;
mod verify;

pub use analysis::{
    Absences, Candidates, Decision, Explanation, FewestUsers, Monitor, Plans, Resilience, Shortage,
    Staffing, Turn, explain, explain_so_far, min_users, min_users_so_far, plans, resilience,
    resilience_so_far,
};
pub use cancel::Cancel;
pub use certificate::checker::{Checked, Flaw};
pub use check::{
    Action, Cause, Changes, ConflictingRights, DeadEnd, Difference, Findings, FirstStep, KeyUser,
    Question, Removed, check,
};
/// The entry points of the `wsp` program. The command line is the interface, not these functions.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{run_command_line, run_command_line_as};
pub use cnf::{Encoding, LinearFormat};
pub use contents::{Builder, Constraint, Contents, Costs, Demand, Management, Role};
pub use engine::SearchStatistics;
pub use engine::mwp::{Join, Partition, max_weighted_partition};
pub use error::{Error, Result};
pub use export::{
    Cnf, EncodeOptions, LinearModel, Objective, Wcnf, decode, decode_bytes, decode_linear,
    decode_linear_bytes, decode_wcnf, decode_wcnf_bytes, encode, encode_linear, encode_wcnf,
    encode_with,
};
pub use flow::answer::{Choice, FlowKind, Performed, Runs};
pub use flow::verify;
#[cfg(feature = "cli")]
pub use harness::generate::generate;
pub use kernel::Rules;
pub use model::{Conflicting, Format, Grouping, Instance, Penalty, Plan, Verdict, Violation};
pub use optimize::{
    Front, Grant, Optimum, PricedPlan, Remedy, Trade, optimize, pareto_front, repair,
    repair_with_alternatives, verify_priced,
};
/// The allocator of the `wsp` program, and no part of the library.
#[doc(hidden)]
pub use os::OrderlyAllocator;
pub use parts::{Joined, are_all_parts, join, split, write_parts};
pub use policy::{ColumnReading, DateOrder, Inactive, Reading, Remark, SheetReading, TaskReading};
pub use reader::Reader;
pub use sat::external::External;
pub use solve::{Answer, Options, Statistics, Strategy, solve};
pub use verify::{verify_certificate, verify_certificate_from};

/// Lets the fuzzer reach the reader of result files, which is no part of the library.
#[cfg(any(fuzzing, all(test, feature = "cli")))]
pub fn report_on(results: &[u8]) -> Result<String> {
    use harness::report::{Report, View};
    let (rows, _) = harness::result_file::read(&io::Source::decode("results", results.into())?)?;
    Report::new(rows, &View::default())
        .map(|report| report.to_text("html", "") + &report.to_text("tex", ""))
}
