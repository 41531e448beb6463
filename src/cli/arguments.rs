//! Arguments that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueHint;
use itertools::Itertools;

use super::sheets::Sheets;
use super::{ANSWERED, BAD_INPUT, print};
use crate::error::{Error, Result};
use crate::harness::corpus::{self, InstanceFile};

use crate::solve::EngineKind;
use crate::{External, Format, Instance, Reader, Strategy};

pub(super) const ONE_PLAN: &str = "note: this is about one plan for all routes. `wsp solve` says whether every run can be finished";

#[derive(clap::Args)]
pub(super) struct Input {
    /// The instance, in the JSON, list or matrix format, a DIMACS graph, or a BPMN model; - is standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub(super) file: PathBuf,
    #[command(flatten)]
    pub(super) sheets: Sheets,
    /// Leave of a flow only the route that performs just these steps
    #[arg(long, value_name = "STEP,...")]
    route: Vec<String>,
    /// Ask only about the cases that this user starts
    #[arg(long, value_name = "USER")]
    requested_by: Option<String>,
}

impl Input {
    /// For a command that follows the runs of a flow.
    pub(super) fn read_with_runs(&self) -> Result<Instance> {
        let mut instance = self.sheets.reader()?.read(&self.file)?;
        print::warnings(instance.warnings());
        if let Some(user) = &self.requested_by {
            instance = instance.requested_by(user)?;
            if instance.requesters().is_empty() {
                print::warnings(&[format!("{user:?} may not start a case, so no plan is valid")]);
            }
        }
        // A label may hold a comma itself.
        let steps = self.route.iter().flat_map(|list| {
            list.split(|character| character == ',' && !instance.written().steps.is_known(list))
        });
        let steps = steps.map(str::trim).filter(|step| !step.is_empty()).collect_vec();
        if self.route.is_empty() { Ok(instance) } else { instance.on_route(steps) }
    }

    /// For a command that is about one plan.
    pub(super) fn read(&self) -> Result<Instance> {
        let instance = self.read_with_runs()?;
        self.note_one_plan(&instance);
        note_a_chosen_requester(&instance);
        Ok(instance)
    }

    pub(super) fn note_one_plan(&self, instance: &Instance) {
        if instance.has_a_flow() && self.route.is_empty() {
            print::note(ONE_PLAN);
        }
    }

    /// Whether the instance is just what its file says, so that what is recorded beside the file holds.
    pub(super) fn is_the_file_alone(&self) -> bool {
        self.route.is_empty()
            && self.requested_by.is_none()
            && self.sheets.requester.is_none()
            && self.sheets.files().next().is_none()
    }
}

/// For a command that does not hold for every requester.
pub(super) fn note_a_chosen_requester(instance: &Instance) {
    if let Some(step) = instance.requester().filter(|_| !instance.is_for_one_requester) {
        print::note(format_args!(
            "note: this takes {step:?} for an ordinary step, as if we chose who starts a case. \
             --requested-by asks about one requester, and `wsp solve` about all"
        ));
    }
}

#[derive(clap::Args)]
pub(super) struct Exclusions {
    /// Leave out the files and folders whose name or path matches, as in '*-old.txt'
    #[arg(long, value_name = "PATTERN", value_parser = |text: &str| glob::Pattern::new(text.trim_end_matches('/')))]
    exclude: Vec<glob::Pattern>,
}

impl Exclusions {
    /// Names on standard error what is no instance.
    pub(super) fn find_instances(
        &self,
        paths: &[PathBuf],
        reader: &Reader,
    ) -> Result<Vec<InstanceFile>> {
        let found = corpus::find_instances(paths, &self.exclude, reader)?;
        for message in &found.skipped {
            print::note(format_args!("skipped {message}"));
        }
        Ok(found.files)
    }
}

/// Names the broken instances. They make it a failure that would otherwise be none.
pub(super) fn with_broken(code: u8, broken: &[String]) -> u8 {
    for message in broken {
        print::note(format_args!("error: {message}"));
    }
    if code == ANSWERED && !broken.is_empty() { BAD_INPUT } else { code }
}

/// How far a run of the workflow has come.
#[derive(clap::Args)]
pub(super) struct RunState {
    /// A step that has been taken, and by whom
    #[arg(long, value_name = "STEP=USER")]
    assign: Vec<String>,
    /// A user who takes no further step
    #[arg(long, value_name = "USER")]
    pub(super) absent: Vec<String>,
}

impl RunState {
    /// The (step, user) names. A name may itself hold `=`, so the instance decides where to split.
    pub(super) fn assigned(&self, instance: &Instance) -> Result<Vec<(&str, &str)>> {
        let one_plan = instance.one_plan_or_stricter();
        let none = vec![None; one_plan.steps.len()];
        self.assign
            .iter()
            .map(|text| {
                let splits = || {
                    text.match_indices('=').map(|(index, _)| (&text[..index], &text[index + 1..]))
                };
                let known = splits().find(|(step, user)| {
                    one_plan.next_performer(&none, step).is_ok() && one_plan.user(user).is_ok()
                });
                known
                    .or_else(|| splits().next())
                    .ok_or_else(|| Error::Usage(format!("--assign takes STEP=USER, not {text:?}")))
            })
            .collect()
    }

    pub(super) fn apply(&self, instance: Instance) -> Result<Instance> {
        let one_plan = instance.one_plan_or_stricter();
        let none = vec![None; one_plan.steps.len()];
        for (step, user) in self.assigned(&instance)? {
            if !one_plan
                .problem
                .rights
                .allows(one_plan.user(user)?, one_plan.next_performer(&none, step)?)
            {
                print::warnings(&[format!(
                    "{user:?} is not authorized for {step:?}, so no plan is valid"
                )]);
            }
        }
        self.apply_quietly(instance)
    }

    /// For where a right that an assigned step lacks can be granted.
    pub(super) fn apply_quietly(&self, instance: Instance) -> Result<Instance> {
        let assigned = self.assigned(&instance)?;
        instance.in_progress(&assigned, &self.absent.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

#[derive(clap::Args)]
pub(super) struct Engines {
    /// Add an engine that is another program: a SAT solver if the command has {cnf}, a MaxSAT
    /// solver if it has {wcnf} or, for the format with a "p wcnf" line, {wcnf-old}; a pseudo-Boolean solver if it has {opb}; CBC if it has {lp}; a WSP solver if it has {instance}, which {task} tells to solve or optimize. With {out}, the answer is read from that file. {timeout} is the time limit in whole seconds
    #[arg(long, value_name = "NAME=COMMAND")]
    external: Vec<String>,
    /// Change a tuning number, which `wsp tuning` lists. A strategy can have its own, as in
    /// pattern:restart-unit=50
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
}

impl Engines {
    pub(super) fn parse(&self) -> Result<Vec<External>> {
        let externals: Vec<External> =
            self.external.iter().map(|definition| definition.parse()).try_collect()?;
        match externals.iter().duplicates_by(|external| &external.name).next() {
            Some(twice) => Err(Error::Usage(format!("{twice} is defined twice"))),
            None => Ok(externals),
        }
    }

    /// The named strategies, each once. With no name, all that can give both verdicts.
    pub(super) fn strategies(&self, names: &[String]) -> Result<Vec<Strategy>> {
        let mut externals = self.parse()?;
        let engines = names.iter().filter_map(|name| name.split(':').next()).unique();
        let undefined = engines.filter(|&engine| {
            externals.iter().all(|external| external.name != engine)
                && EngineKind::BUILT_IN.iter().all(|built_in| built_in.name() != engine)
        });
        externals.extend(undefined.filter_map(External::well_known).collect_vec());
        let complete =
            Strategy::all(&externals).into_iter().filter(|strategy| strategy.engine.is_complete());
        let all =
            names.is_empty().then(|| complete.map(|strategy| strategy.to_string()).collect_vec());
        if let Some(text) = self.set.iter().find(|text| !text.contains('=') || text.contains(':')) {
            return Err(Error::Usage(format!("--set takes NAME=VALUE, not {text:?}")));
        }
        // A strategy's own settings come last, and so win.
        let tuned = |name: &String| {
            let (settings, words): (Vec<_>, Vec<_>) =
                name.split(':').partition(|word| word.contains('='));
            let text = words
                .into_iter()
                .chain(self.set.iter().map(String::as_str))
                .chain(settings)
                .join(":");
            Strategy::with_externals(&text, &externals)
        };
        let strategies: Vec<Strategy> =
            all.as_deref().unwrap_or(names).iter().map(tuned).try_collect()?;
        for unused in externals.iter().filter(|external| {
            !names.is_empty()
                && strategies.iter().all(|strategy| strategy.external() != Some(external))
        }) {
            print::warnings(&[format!(
                "{unused} is not used: name it with --solver {}",
                unused.name
            )]);
        }
        Ok(strategies.into_iter().unique_by(ToString::to_string).collect())
    }
}

pub(super) const RULES_HELP: &str = "The kernel's rules, joined by +, as in supersteps+matching. \
    `paper` is the paper's three, and `wsp kernel` lists them all";

pub(super) const STRATEGY_HELP: &str = "ENGINE[:ENCODING][:nokernel][:NAME=VALUE]. Engines: auto, pattern, mwp, varisat, splr, local, counting, colouring, brute, or a well-known SAT solver on the PATH, such as cadical, kissat or minisat. Encodings: sparse, direct, pattern. Settings: rules=paper for the kernel, symmetry=break for a SAT solver, join=transform for mwp, and the numbers of `wsp tuning`";

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".into())
}

pub(super) fn positive(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|&count| count > 0)
        .ok_or_else(|| "expected a whole number from 1".into())
}

pub(super) fn threads(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|count| (1..=1024).contains(count))
        .ok_or_else(|| "expected a whole number from 1 to 1024".into())
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum FormatName {
    Json,
    List,
    Matrix,
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Json => Self::Json,
            FormatName::List => Self::List,
            FormatName::Matrix => Self::Matrix,
        }
    }
}
