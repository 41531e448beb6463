//! Runs strategies over instances, into a result file that can be resumed.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use itertools::iproduct;
use rustc_hash::{FxHashMap, FxHashSet};

use super::corpus::{InstanceFile, known_verdict};
use super::journal::Journal;
use super::results::{self, Row, one_line};
use super::run::run;
use crate::error::{Error, Result};
use crate::format::Reader;
use crate::kernel::Size;
use crate::model::Verdict;
use crate::solve::Strategy;
use crate::threads::share_out;

pub(crate) struct Bench {
    pub(crate) instances: Vec<InstanceFile>,
    pub(crate) strategies: Vec<Strategy>,
    pub(crate) repeats: usize,
    /// This machine's part, from 1, and the number of parts.
    pub(crate) shard: (usize, usize),
    pub(crate) timeout: Duration,
    pub(crate) memory_mib: Option<u64>,
    pub(crate) threads: usize,
    pub(crate) jobs: usize,
    pub(crate) reader: Reader,
    /// What gives a child the same reader.
    pub(crate) reader_arguments: Vec<OsString>,
}

/// A benchmark whose file is open, and whose instances have all been read once.
pub(crate) struct Prepared<'a> {
    bench: &'a Bench,
    journal: Journal,
    /// The rows that the file had.
    pub(crate) finished: Vec<Row>,
    pub(crate) pending: Vec<Job<'a>>,
    /// One message for each instance that could not be read.
    pub(crate) broken: Vec<String>,
}

pub(crate) struct Job<'a> {
    path: &'a Path,
    strategy: &'a Strategy,
    known: Option<Verdict>,
    row: Row,
}

impl Bench {
    pub(crate) fn prepare(&self, output: &Path) -> Result<Prepared<'_>> {
        let template = Row {
            timeout_s: Some(self.timeout.as_secs_f64()),
            memory_mib: self.memory_mib,
            threads: Some(self.threads),
            version: Some(env!("CARGO_PKG_VERSION").into()),
            machine: Some(crate::os::machine()),
            format: Some(results::VERSION),
            ..Row::default()
        };
        // Whole instances are dealt out, so that strategies are compared on one machine.
        let (mut own, mut broken) = (Vec::new(), Vec::new());
        for file in self.instances.iter().skip(self.shard.0 - 1).step_by(self.shard.1) {
            let path = &file.path;
            let facts =
                || Ok((path, Size::of(&self.reader.read(path)?.problem), known_verdict(path)?));
            match file.unless_broken(facts())? {
                Ok(facts) => own.push(facts),
                Err(message) => broken.push(message),
            }
        }
        let (journal, finished) =
            Journal::open(output, |rows| self.check_comparable(&template, rows, output))?;
        let done: FxHashSet<_> =
            finished.iter().map(|row| (&row.instance, &row.solver, row.repeat)).collect();
        let mut pending = Vec::new();
        for (repeat, &(path, size, known), strategy) in
            iproduct!(1..=self.repeats, &own, &self.strategies)
        {
            let row = Row {
                instance: one_line(&path.to_string_lossy()),
                solver: one_line(&strategy.to_string()),
                repeat: Some(repeat),
                steps: Some(size.steps),
                users: Some(size.users),
                constraints: Some(size.constraints),
                command: strategy.external().map(|external| one_line(&external.command)),
                ..template.clone()
            };
            if !done.contains(&(&row.instance, &row.solver, row.repeat)) {
                pending.push(Job { path, strategy, known, row });
            }
        }
        Ok(Prepared { bench: self, journal, finished, pending, broken })
    }

    fn check_comparable(&self, template: &Row, rows: &[Row], output: &Path) -> Result<()> {
        let commands: FxHashMap<_, _> = self
            .strategies
            .iter()
            .map(|strategy| {
                (
                    strategy.to_string(),
                    strategy.external().map(|external| one_line(&external.command)),
                )
            })
            .collect();
        let difference = |row: &Row| {
            if row.limits() != template.limits() {
                Some(format!("other limits ({}, not {})", row.limits(), template.limits()))
            } else if row.version != template.version {
                Some(format!("version {}", row.version.as_deref().unwrap_or("unknown")))
            } else {
                commands
                    .get(&row.solver)
                    .is_some_and(|command| *command != row.command)
                    .then(|| format!("another command for {}", row.solver))
            }
        };
        rows.iter().find_map(difference).map_or(Ok(()), |difference| {
            Err(Error::Usage(format!(
                "{} holds runs made with {difference}: choose another file",
                output.display()
            )))
        })
    }

    fn command(&self, program: &Path, job: &Job<'_>) -> Command {
        let mut command = Command::new(program);
        command
            .args(["solve", "--json", "--peak-memory"])
            .arg(format!("--solver={}", job.strategy));
        command
            .arg(format!("--timeout={}", self.timeout.as_secs_f64()))
            .arg(format!("--threads={}", self.threads));
        command.args(
            job.strategy
                .external()
                .map(|external| format!("--external={}={}", external.name, external.command)),
        );
        command.args(&self.reader_arguments).arg("--").arg(job.path);
        command
    }
}

impl Prepared<'_> {
    /// Runs what is pending, and returns all the rows of the file. `ended` hears of each new one.
    pub(crate) fn run(self, ended: impl Fn(&Row) + Sync) -> Result<Vec<Row>> {
        let program = std::env::current_exe().map_err(Error::io("the wsp program"))?;
        let state = Mutex::new((self.journal, self.finished));
        share_out(self.pending.into_iter(), self.bench.jobs, |mut job| {
            run(self.bench.command(&program, &job), self.bench.timeout, job.known, &mut job.row)?;
            let (journal, rows) = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
            journal.add(&job.row)?;
            ended(&job.row);
            rows.push(job.row);
            Ok(())
        })?;
        Ok(state.into_inner().unwrap_or_else(PoisonError::into_inner).1)
    }
}
