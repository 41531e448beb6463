//! Runs strategies over instances, into a result file that can be resumed.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use itertools::{Itertools, iproduct};
use rustc_hash::{FxHashMap, FxHashSet};

use super::corpus::{InstanceFile, known_verdict};
use super::identity::Identity;
use super::journal::Journal;
use super::origin::Origins;
use super::paper_bound::PaperBound;
use super::results::{self, Certificate, Row, Status, Task, one_line};
use super::resume::{Entry, Facts, FileState, Revision, revise};
use super::run::{TimeLimits, check, run};
use crate::error::{Error, Result};
use crate::io::Source;
use crate::kernel::Size;
use crate::model::Verdict;
use crate::reader::Reader;

use crate::sat::workspace::Workspace;
use crate::solve::Strategy;
use crate::threads::share_out;

/// The part of the instances that this machine runs.
#[derive(Clone, Copy)]
pub(crate) struct Shard {
    /// From 1.
    pub(crate) part: usize,
    pub(crate) parts: usize,
}

pub(crate) struct Bench {
    /// The words that start `wsp`. With none, this very program does.
    pub(crate) launcher: Vec<OsString>,
    pub(crate) instances: Vec<InstanceFile>,
    pub(crate) strategies: Vec<Strategy>,
    pub(crate) repeats: usize,
    pub(crate) shard: Shard,
    pub(crate) limits: TimeLimits,
    pub(crate) memory_mib: Option<u64>,
    pub(crate) threads: usize,
    pub(crate) jobs: usize,
    pub(crate) certify: bool,
    pub(crate) optimize: bool,
    pub(crate) reader: Reader,
    /// The last change to the reader's files.
    pub(crate) reader_modified: Option<SystemTime>,
    /// The statuses of the finished runs that are to be made again.
    pub(crate) retry: Vec<Status>,
}

/// A benchmark whose file is open, and whose instances have all been read once.
pub(crate) struct Prepared<'a> {
    bench: &'a Bench,
    journal: Journal,
    pub(crate) pending: Vec<Job<'a>>,
    /// One message for each instance that could not be read.
    pub(crate) broken: Vec<String>,
    /// How many rows were moved out of the file, and how many were kept without proof of content.
    pub(crate) superseded: usize,
    pub(crate) trusted: usize,
    /// The solvers that have changed since they had rows, which are among the superseded ones.
    pub(crate) changed_solvers: BTreeSet<String>,
    /// Those with rows that are kept although they do not record the solver's digest.
    pub(crate) trusted_solvers: BTreeSet<String>,
    /// The instances that have rows, and were not given this time.
    pub(crate) not_given: FxHashSet<String>,
}

/// A strategy, and what its rows say of it.
struct Contestant<'a> {
    strategy: &'a Strategy,
    name: String,
    identity: Identity,
}

pub(crate) struct Job<'a> {
    path: &'a Path,
    strategy: &'a Strategy,
    row: Row,
}

impl Bench {
    pub(crate) fn prepare(&self, output: &Path) -> Result<Prepared<'_>> {
        let template = Row {
            timeout_s: Some(self.limits.wall.as_secs_f64()),
            cpu_limit_s: self.limits.cpu.map(|limit| limit.as_secs_f64()),
            memory_mib: self.memory_mib,
            threads: Some(self.threads),
            version: Some(env!("CARGO_PKG_VERSION").into()),
            machine: Some(crate::os::machine()),
            format: Some(results::VERSION),
            shard: Some(self.shard.part),
            shards: Some(self.shard.parts),
            certificate: self.certify.then_some(Certificate::Absent),
            task: self.optimize.then_some(Task::Optimize),
            ..Row::default()
        };
        let (entries, broken) = self.entries()?;
        let mut journal = Journal::open(output)?;
        let contestants = self.contestants();
        check_comparable(&template, &contestants, &journal.rows, output)?;
        let (mut changed_solvers, mut trusted_solvers) = (BTreeSet::new(), BTreeSet::new());
        let keep = |row: &mut Row| {
            if self.shard.parts == 1 || row.shards.is_none() {
                (row.shard, row.shards) = (template.shard, template.shards);
            }
            let Some(contestant) =
                contestants.iter().find(|contestant| contestant.name == row.solver)
            else {
                return true;
            };
            if contestant.identity.differs_from(&Identity::of_row(row)) {
                changed_solvers.insert(row.solver.clone());
                return false;
            }
            let is_made_again = self.retry.contains(&row.status)
                && row.repeat.is_none_or(|repeat| repeat <= self.repeats);
            if !is_made_again && row.solver_digest.is_none() && contestant.identity.digest.is_some()
            {
                trusted_solvers.insert(row.solver.clone());
            }
            !is_made_again
        };
        let Revision { kept, superseded, trusted, not_given } =
            revise(&journal.rows, &entries, journal.older_file_time, keep);
        journal.revise(kept, &superseded)?;
        Ok(Prepared {
            bench: self,
            pending: self.jobs_left(&template, &entries, &contestants, &journal.rows),
            journal,
            broken,
            superseded: superseded.len(),
            trusted,
            changed_solvers,
            trusted_solvers,
            not_given,
        })
    }

    fn contestants(&self) -> Vec<Contestant<'_>> {
        let built_in = std::cell::LazyCell::new(|| Identity::of_built_in(&self.launcher));
        let mut contestants = Vec::new();
        for strategy in &self.strategies {
            let identity =
                strategy.external().map_or_else(|| built_in.clone(), Identity::of_external);
            contestants.push(Contestant {
                strategy,
                name: one_line(&strategy.to_string()),
                identity,
            });
        }
        contestants
    }

    fn jobs_left<'a>(
        &self,
        template: &Row,
        entries: &[Entry<'a>],
        contestants: &[Contestant<'a>],
        finished: &[Row],
    ) -> Vec<Job<'a>> {
        let done: FxHashSet<_> =
            finished.iter().map(|row| (&row.instance, &row.solver, row.repeat)).collect();
        let mut pending = Vec::new();
        let mut origins = Origins::default();
        // Each takes a reading of the file, so once for all its runs.
        let mut origin_of = FxHashMap::default();
        for (repeat, entry, Contestant { strategy, name, identity }) in
            iproduct!(1..=self.repeats, entries, contestants)
        {
            if let FileState::Read(facts) = &entry.standing
                && !done.contains(&(&entry.name, name, Some(repeat)))
            {
                let origin = origin_of
                    .entry(entry.path)
                    .or_insert_with(|| origins.of(entry.path).cloned())
                    .as_ref();
                let row = Row {
                    instance: entry.name.clone(),
                    solver: name.clone(),
                    repeat: Some(repeat),
                    steps: Some(facts.size.steps),
                    users: Some(facts.size.users),
                    constraints: Some(facts.size.constraints),
                    paper_bound: Some(facts.paper_bound),
                    known: facts.known,
                    content: Some(facts.content.clone()),
                    command: identity.command.clone(),
                    solver_version: identity.version.clone(),
                    solver_digest: identity.digest.clone(),
                    family: origin.map(|origin| origin.family.clone()),
                    seed: origin.map(|origin| origin.seed),
                    parameters: origin
                        .map(|origin| serde_json::json!(origin.parameters).to_string()),
                    ..template.clone()
                };
                pending.push(Job { path: entry.path, strategy, row });
            }
        }
        pending
    }

    /// All the files, of which this shard's have been read, and a message for each broken one.
    fn entries(&self) -> Result<(Vec<Entry<'_>>, Vec<String>)> {
        let (mut entries, mut broken) = (Vec::new(), Vec::new());
        for (index, file) in self.instances.iter().enumerate() {
            // Whole instances are dealt out, so that strategies are compared on one machine.
            let is_in_this_shard = index % self.shard.parts == self.shard.part - 1;
            let standing = match is_in_this_shard
                .then(|| file.unless_broken(self.facts(&file.path)))
                .transpose()?
            {
                None => FileState::OtherShard,
                Some(Ok(facts)) => FileState::Read(facts),
                Some(Err(message)) => {
                    broken.push(message);
                    FileState::Broken
                }
            };
            entries.push(Entry {
                path: &file.path,
                name: one_line(&file.path.to_string_lossy()),
                standing,
            });
        }
        Ok((entries, broken))
    }

    fn facts(&self, path: &Path) -> Result<Facts> {
        let source = Source::read(path)?;
        let instance = self.reader.read_source(&source)?;
        let problem = &instance.one_plan_or_stricter().problem;
        // The same staff file can give fewer rights on a later day.
        let settings = format!("{:?} {}", self.reader.hint_arguments(), problem.rights.pairs());
        // Stored rows have digests of these texts in this order, which must stay as it is.
        let mut files = self.reader.file_texts()?;
        let [rights, staff] = ["rights", "staff"].map(|option| {
            let first = files.iter().position(|file| file.option == option);
            first.map_or("", |first| files.remove(first).text)
        });
        let texts = [rights, staff, &settings, &source.text];
        Ok(Facts {
            content: results::digest(texts.into_iter().chain(files.iter().map(|file| file.text))),
            size: Size::of(problem),
            paper_bound: PaperBound::of(problem),
            // Prices can give a plan to an instance that has none without them.
            known: known_verdict(path)?
                .filter(|&known| !self.optimize || known == Verdict::Sat)
                .and_then(Status::of),
            modified: path
                .metadata()
                .and_then(|file| file.modified())
                .ok()
                .max(self.reader_modified),
        })
    }

    /// Gives every run the sheets that were read here, even if those came through a pipe
    /// or change meanwhile. Returns the options, and the folder that they refer to.
    fn reader_arguments(&self) -> Result<(Vec<OsString>, Option<Workspace>)> {
        let mut arguments: Vec<OsString> =
            self.reader.hint_arguments().into_iter().map(Into::into).collect();
        let files = self.reader.file_texts()?;
        if files.is_empty() {
            return Ok((arguments, None));
        }
        let folder = Workspace::new()?;
        for (number, file) in files.iter().enumerate() {
            let path = folder.path().join(format!("{}-{number}", file.option));
            std::fs::write(&path, file.text).map_err(Error::io(&path))?;
            arguments.extend([format!("--{}", file.option).into(), path.into()]);
        }
        Ok((arguments, Some(folder)))
    }

    fn wsp(&self) -> Result<Command> {
        let Some((program, arguments)) = self.launcher.split_first() else {
            return std::env::current_exe().map(Command::new).map_err(Error::io("the wsp program"));
        };
        let mut command = Command::new(program);
        command.args(arguments);
        Ok(command)
    }

    fn run(&self, reader_arguments: &[OsString], job: &mut Job<'_>) -> Result<()> {
        let mut command = self.wsp()?;
        command
            .args([if self.optimize { "optimize" } else { "solve" }, "--json", "--peak-memory"])
            .arg(format!("--solver={}", job.strategy));
        command
            .arg(format!("--timeout={}", self.limits.wall.as_secs_f64()))
            .arg(format!("--threads={}", self.threads));
        command.args(job.strategy.external().map(|external| {
            format!("--external={}", external.definition_with_limit(self.limits.stated()))
        }));
        let folder =
            (self.certify && job.strategy.can_certify()).then(Workspace::new).transpose()?;
        let certificate = folder.as_ref().map(|folder| folder.path().join("certificate"));
        command.args(certificate.iter().flat_map(|path| [Path::new("--certificate"), path]));
        command.args(reader_arguments).arg("--").arg(job.path);
        run(command, self.limits, &mut job.row)?;
        if let Some(certificate) = certificate.filter(|_| job.row.status == Status::Unsat) {
            let mut command = self.wsp()?;
            command.args(["verify", "--json"]).args(reader_arguments).arg("--").arg(job.path);
            check(command, &certificate, self.limits, &mut job.row)?;
        }
        job.row.judge_by(job.row.known);
        Ok(())
    }
}

fn check_comparable(
    template: &Row,
    contestants: &[Contestant<'_>],
    rows: &[Row],
    output: &Path,
) -> Result<()> {
    let difference = |row: &Row| {
        let has_another_command = |contestant: &Contestant<'_>| {
            contestant.name == row.solver && contestant.identity.command != row.command
        };
        if row.limits() != template.limits() {
            Some(format!("other limits ({}, not {})", row.limits(), template.limits()))
        } else if row.version != template.version {
            Some(format!("version {}", row.version.as_deref().unwrap_or("unknown")))
        } else {
            contestants
                .iter()
                .any(has_another_command)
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

impl Prepared<'_> {
    /// The rows that the file has so far.
    pub(crate) fn finished(&self) -> &[Row] {
        &self.journal.rows
    }

    /// Runs what is pending, and returns the rows of the instances that were given. `ended` hears of each new one.
    pub(crate) fn run(self, ended: impl Fn(&Row) + Sync) -> Result<Vec<Row>> {
        let (reader_arguments, _folder) = self.bench.reader_arguments()?;
        let journal = Mutex::new(self.journal);
        share_out(self.pending.into_iter(), self.bench.jobs, |mut job| {
            self.bench.run(&reader_arguments, &mut job)?;
            let mut journal = journal.lock().unwrap_or_else(PoisonError::into_inner);
            journal.add(job.row.clone()).map(|()| ended(&job.row))
        })?;
        let rows = journal.into_inner().unwrap_or_else(PoisonError::into_inner).rows;
        Ok(rows.into_iter().filter(|row| !self.not_given.contains(&row.instance)).collect_vec())
    }
}
