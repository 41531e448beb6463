//! Generating instances, cross-validating strategies, benchmarking them, and reporting.

pub(crate) mod bench;
pub(crate) mod corpus;
pub(crate) mod crosscheck;
pub(crate) mod generate;
pub(crate) mod journal;
pub(crate) mod report;
pub(crate) mod results;
mod resume;
mod run;
mod shrink;

pub(crate) use run::PEAK_MEMORY;
