//! `wsp check`

use std::path::PathBuf;
use std::time::Duration;

use super::question::{Asked, Question};
use super::watch::OnSignal;
use super::{ANSWERED, CHECK_FAILED, INTERRUPTED, NO_ANSWER, print};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::io::Source;
use crate::{Findings, Verdict};

/// Check a policy: whether the workflow can always be finished, who is indispensable, and which rights lead nowhere
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wsp check process.bpmn --staff hr.csv --rights roles.xlsx --conflicts sod.xlsx -o report.html
  wsp check policy.json --requester claim --min-resilience 1 --baseline last.json

The time limit is 60 seconds, unless --timeout sets another.
Exit codes: 0 it can always be finished, 1 it cannot, 2 bad input or usage, 3 that is not known")]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
    /// Write the findings as a page too
    #[arg(short, long, value_name = "REPORT.html")]
    output: Option<PathBuf>,
    /// Exit with 1 also if so many absences can block the workflow
    #[arg(long, value_name = "T", default_value_t = 0)]
    min_resilience: usize,
    /// Exit with 3 where the check would pass, but rests on an assumption
    #[arg(long)]
    strict: bool,
    /// Say what is new and what is gone since this earlier result of --json
    #[arg(long, value_name = "OLD.json")]
    baseline: Option<PathBuf>,
}

impl Arguments {
    pub(super) fn run(mut self) -> Result<u8> {
        self.question.on_signal = OnSignal::Unwind;
        self.question.is_about_runs = true;
        self.question.heeds_requesters = true;
        self.question.timeout.get_or_insert(Duration::from_secs(60));
        let baseline = self.baseline.as_deref().map(Source::read).transpose()?;
        self.question.ask(|Asked { instance, options, watch, .. }| {
            let findings = baseline
                .iter()
                .try_fold(crate::check(&instance, &options)?, Findings::compared_with_source)?;
            drop(watch);
            if let Some(path) = &self.output {
                print::to(Some(path), |out| out.write_all(findings.to_html(&instance).as_bytes()))?;
            }
            if self.output.is_none() || print::file(self.output.as_deref()).is_some() {
                print::either(self.question.form(), &findings, &findings)?;
            }
            Ok(self.exit_code(&findings))
        })
    }

    fn exit_code(&self, findings: &Findings) -> u8 {
        let has_no_key_user =
            findings.key_users.is_empty() && !findings.open.contains(&crate::Question::KeyUsers);
        let [lower, upper] = findings
            .resilience
            .as_ref()
            .map_or([0, usize::MAX], |bounds| [bounds.resilience, bounds.upper_bound]);
        match findings.verdict {
            _ if matches!(Budget::new(None).cause_of_a_stop(), Error::Interrupted) => INTERRUPTED,
            _ if findings.always_stuck => CHECK_FAILED,
            Verdict::Unsat => CHECK_FAILED,
            Verdict::Sat if upper < self.min_resilience => {
                print::note(format_args!(
                    "{} absence(s) can block it, and it should survive {}",
                    upper + 1,
                    self.min_resilience
                ));
                CHECK_FAILED
            }
            Verdict::Sat if self.strict && !findings.assumptions.is_empty() => {
                print::note("the verdict rests on assumptions, which --strict does not allow");
                NO_ANSWER
            }
            Verdict::Sat if lower.max(has_no_key_user.into()) >= self.min_resilience => ANSWERED,
            _ => NO_ANSWER,
        }
    }
}
