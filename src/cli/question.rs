//! What the commands that solve have in common: their arguments, the time limit, and `unknown`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::json;

use super::arguments::{Engines, Input, STRATEGY_HELP, note_a_chosen_requester, seconds, threads};
use super::print::Form;
use super::watch::{OnSignal, Watch};
use super::{NO_ANSWER, print};
use crate::budget::{Budget, Progress};
use crate::error::{Error, Result};
use crate::{Instance, Options, os};

#[derive(clap::Args)]
pub(super) struct Question {
    #[command(flatten)]
    pub(super) input: Input,
    #[arg(long, value_name = "STRATEGY", default_value = "auto", help = STRATEGY_HELP)]
    pub(super) solver: String,
    #[command(flatten)]
    engines: Engines,
    /// Give up after this long, and print "unknown"
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(super) timeout: Option<Duration>,
    /// Threads for the pattern and mwp engines [default: one for each core]
    #[arg(long, value_name = "N", value_parser = threads)]
    threads: Option<usize>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
    /// The exit code that goes with "unknown".
    #[arg(skip = NO_ANSWER)]
    pub(super) unknown_code: u8,
    #[arg(skip = OnSignal::EndAtOnce)]
    pub(super) on_signal: OnSignal,
    /// Whether the question is about the runs of a flow, and not about one plan for all its routes.
    #[arg(skip)]
    pub(super) is_about_runs: bool,
    /// Whether the answer holds for every requester. With a requester's step, it is then about runs too.
    #[arg(skip)]
    pub(super) heeds_requesters: bool,
}

/// An instance that has been read, and is being watched over until this is dropped.
pub(super) struct Asked {
    pub(super) instance: Instance,
    /// With the time that reading has left.
    pub(super) options: Options,
    pub(super) read_s: f64,
    pub(super) watch: Watch,
}

/// What goes to standard output where there is no answer.
fn unknown(form: Form, error: &Error) -> String {
    let reason = match error {
        Error::Timeout => "timeout",
        Error::GaveUp(_) => "gave_up",
        Error::Unsupported(_) => "unsupported",
        Error::NoSinglePlan => "no_single_plan",
        _ => "solver_failed",
    };
    let json = json!({"verdict": "unknown", "reason": reason, "message": error.to_string()});
    if form == Form::Json { format!("{json}\n") } else { "unknown\n".into() }
}

pub(super) fn say_unknown(form: Form, error: &Error) -> Result<()> {
    print::note(format_args!("no answer: {error}"));
    print::text(unknown(form, error))
}

/// Says why an answer is only partial, and gives the exit code.
pub(super) fn not_final() -> u8 {
    let cause = Budget::new(None).cause_of_a_stop();
    print::note(format_args!("no final answer: {cause}"));
    if matches!(cause, Error::Interrupted) { super::INTERRUPTED } else { NO_ANSWER }
}

/// Sees to it that `unknown` is said, with this exit code, at the time limit or with no memory left.
pub(super) fn watch_over(
    start: Instant,
    timeout: Option<Duration>,
    progress: &Arc<Progress>,
    form: Form,
    code: u8,
    on_signal: OnSignal,
) -> Result<Watch> {
    os::when_out_of_memory(unknown(form, &Error::Unsupported(os::OUT_OF_MEMORY.into())), code);
    let standing = progress.clone();
    let give_up = move || {
        if let Some(status) = standing.status() {
            print::note(format_args!("so far: {status}"));
        }
        say_unknown(form, &Error::Timeout).map_or(super::BAD_INPUT, |()| code)
    };
    let deadline = timeout.and_then(|timeout| start.checked_add(timeout));
    Watch::start(deadline, on_signal, progress.clone(), give_up)
}

impl Question {
    pub(super) fn form(&self) -> Form {
        Form::of(self.json)
    }

    /// Reads the instance and has `answer` deal with it. It must drop the watch before it prints.
    pub(super) fn ask(&self, answer: impl FnOnce(Asked) -> Result<u8>) -> Result<u8> {
        match self.start().and_then(answer) {
            Err(
                error @ (Error::Timeout
                | Error::NoSinglePlan
                | Error::Unsupported(_)
                | Error::SolverFailed(_)
                | Error::GaveUp(_)),
            ) => say_unknown(self.form(), &error).map(|()| self.unknown_code),
            result => result,
        }
    }

    /// Has `work` answer, then `show` print and say whether the answer is final.
    pub(super) fn answer<T>(
        &self,
        work: impl FnOnce(Instance, &Options) -> Result<T>,
        show: impl FnOnce(T) -> Result<bool>,
    ) -> Result<u8> {
        self.ask(|Asked { instance, options, watch, .. }| {
            let found = work(instance, &options)?;
            drop(watch);
            show(found).map(|is_final| if is_final { super::ANSWERED } else { not_final() })
        })
    }

    fn start(&self) -> Result<Asked> {
        let start = Instant::now();
        let strategy = self.engines.strategies(std::slice::from_ref(&self.solver))?.remove(0);
        let on_signal =
            if strategy.external().is_some() { OnSignal::Unwind } else { self.on_signal };
        let mut options = Options::new().strategy(strategy).threads(self.threads.unwrap_or(0));
        let (progress, code) = (&options.progress, self.unknown_code);
        let watch = watch_over(start, self.timeout, progress, self.form(), code, on_signal)?;
        let instance = self.input.read_with_runs()?;
        if !self.heeds_requesters {
            note_a_chosen_requester(&instance);
        }
        let is_for_requesters = self.heeds_requesters && instance.requester().is_some();
        if !self.is_about_runs && !is_for_requesters {
            self.input.note_one_plan(&instance);
        }
        options.timeout = self.timeout.map(|timeout| timeout.saturating_sub(start.elapsed()));
        Ok(Asked { instance, options, read_s: start.elapsed().as_secs_f64(), watch })
    }
}
