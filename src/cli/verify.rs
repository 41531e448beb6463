//! `wsp verify`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use itertools::Itertools;
use serde_json::json;

use super::arguments::{Input, RunState, note_a_chosen_requester, seconds};
use super::print::Form;
use super::question::{say_unknown, watch_over};
use super::watch::OnSignal;
use super::{ANSWERED, CHECK_FAILED, NO_ANSWER, print};
use crate::budget::Budget;
use crate::certificate::evidence::{Evidence, IF_READ_OTHERWISE};
use crate::error::{Error, Result};
use crate::format::PlanFile;
use crate::{Instance, Violation};

/// Check a plan and list every violation, or check a certificate that there is no plan
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wsp verify policy.json plan.txt
  wsp verify priced.json optimum.txt --priced
  wsp verify policy.json unsat.cert.gz --timeout 60")]
pub(super) struct Arguments {
    #[command(flatten)]
    input: Input,
    /// A plan as `wsp solve` prints it, or a certificate; - is standard input
    #[arg(value_name = "PLAN_OR_CERTIFICATE")]
    evidence: PathBuf,
    #[command(flatten)]
    state: RunState,
    /// Allow grants and waivers at their prices, and print the plan's cost. A cost that the file claims must be that one
    #[arg(long)]
    priced: bool,
    /// Give up after this long, and print "unknown"
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// What a check has found.
struct Judgement {
    is_valid: bool,
    json: serde_json::Value,
    /// The lines that follow "valid" or "invalid".
    details: Vec<String>,
}

fn plain_plan(instance: &Instance, file: PlanFile) -> Judgement {
    let violations = crate::verify(instance, &file.plan);
    if file.cost.is_some() {
        print::note(
            "note: this check allows no grant or waiver, and ignores the file's cost; --priced checks those",
        );
    }
    Judgement {
        is_valid: violations.is_empty(),
        json: json!({"valid": violations.is_empty(), "violations": violations}),
        details: violations.iter().map(ToString::to_string).collect(),
    }
}

fn priced_plan(instance: &Instance, file: PlanFile) -> Result<Judgement> {
    let mut priced = crate::verify_priced(instance, &file.plan)?;
    if let Some((claimed, cost)) = file.cost.transpose()?.zip(priced.cost)
        && claimed != cost
    {
        let message = format!("the file says that the plan costs {claimed}, but it costs {cost}");
        priced.violations.push(Violation { constraint: None, message });
    }
    let is_valid = priced.violations.is_empty();
    let mut json = json!(priced);
    json["valid"] = is_valid.into();
    let violations = priced.violations.iter().map(ToString::to_string);
    let details = violations.chain(priced.cost.map(|cost| format!("cost: {cost}"))).collect();
    Ok(Judgement { is_valid, json, details })
}

impl Arguments {
    pub(super) fn run(self) -> Result<u8> {
        let Judgement { is_valid, json, details } = match self.check() {
            Err(error @ Error::Timeout) => {
                return say_unknown(Form::of(self.json), &error).map(|()| NO_ANSWER);
            }
            result => result?,
        };
        let word = if is_valid { "valid" } else { "invalid" };
        let text = details.iter().map(|line| format!("{line}\n")).join("");
        print::either(Form::of(self.json), json, format_args!("{word}\n{text}"))?;
        Ok(if is_valid { ANSWERED } else { CHECK_FAILED })
    }

    fn check(&self) -> Result<Judgement> {
        let budget = Budget::new(self.timeout);
        let watch = watch_over(
            Instant::now(),
            self.timeout,
            &budget.progress,
            Form::of(self.json),
            NO_ANSWER,
            OnSignal::EndAtOnce,
        )?;
        let instance = match self.priced {
            true => self.state.apply_quietly(self.input.read()?)?,
            false => {
                self.state.apply(self.input.read_with_runs().inspect(note_a_chosen_requester)?)?
            }
        };
        let evidence = Evidence::open(&self.evidence)?;
        if !evidence.is_certificate() {
            let file = PlanFile::read(&instance, &evidence.into_source()?)?;
            return if self.priced {
                priced_plan(&instance, file)
            } else {
                Ok(plain_plan(&instance, file))
            };
        } else if self.priced {
            return Err(Error::Usage(
                "--priced is for plans: a certificate shows only that there is no plan without grants and waivers".into(),
            ));
        }
        let checked = evidence.check(&instance, &budget)?;
        drop(watch);
        if checked.is_valid() {
            print::note(match instance.has_a_flow() {
                true => "the certificate shows that a route of this flow has no plan",
                false => "the certificate shows that this instance has no plan",
            });
        } else if instance.has_a_flow() {
            print::note(format_args!(
                "the certificate does not fit this flow. {IF_READ_OTHERWISE}"
            ));
        }
        let json =
            json!({"valid": checked.is_valid(), "lines": checked.lines, "flaw": checked.flaw});
        let details = checked.flaw.iter().map(ToString::to_string).collect();
        Ok(Judgement { is_valid: checked.is_valid(), json, details })
    }
}
