//! `wsp optimize` and `wsp repair`

use std::fmt::Write;

use super::arguments::RunState;
use super::print::Form;
use super::question::{Asked, Question, not_final};
use super::watch::OnSignal;
use super::{ANSWERED, print};
use crate::error::Result;
use crate::{Front, Instance, Optimum, Options, Remedy, Verdict};

/// Find a plan of least cost, by the instance's prices and penalties
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wsp optimize priced.json --timeout 60
  wsp optimize priced.json --pareto
  wsp optimize priced.json --solver rc2 --external 'rc2=rc2.py -vv {wcnf}'")]
pub(super) struct Optimize {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    state: RunState,
    /// List every best trade between staffing cost and penalty
    #[arg(long)]
    pareto: bool,
}

/// Find the fewest rights to grant, or constraints to waive, for there to be a plan
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wsp repair policy.json --absent bo --alternatives 3
  wsp repair policy.json --waive")]
pub(super) struct Repair {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    state: RunState,
    /// Waive constraints, and grant no right
    #[arg(long)]
    waive: bool,
    /// List up to N other sets of rights that would do as well
    #[arg(long, value_name = "N", default_value_t = 0, conflicts_with = "waive")]
    alternatives: usize,
}

#[derive(serde::Serialize)]
struct Printed<'a> {
    #[serde(flatten)]
    optimum: &'a Optimum,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    read_s: Option<f64>,
}

/// Why a search has ended, should it have no final answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// By the time limit, or a signal.
    Stopped,
    /// An external solver has ended by itself.
    GaveUp,
}

/// Prints an optimum whose cost is called `what`, and gives the exit code.
pub(super) fn show(
    optimum: &Optimum,
    what: &str,
    form: Form,
    ending: Ending,
    read_s: Option<f64>,
) -> Result<u8> {
    let text = match (optimum.cost, optimum.lower_bound) {
        (Some(cost), Some(lower)) => format!("{what}: {}\n{optimum}", print::between(lower, cost)),
        _ => format!("{}\n", optimum.verdict),
    };
    let cause = if ending == Ending::Stopped { "timeout" } else { "gave_up" };
    let reason = (!optimum.is_final()).then_some(cause);
    print::either(form, Printed { optimum, reason, read_s }, text)?;
    Ok(match ending {
        _ if optimum.is_final() => ANSWERED,
        Ending::Stopped => not_final(),
        Ending::GaveUp => {
            print::note(
                "no final answer: the solver gave up before it had shown a plan to be optimal",
            );
            super::NO_ANSWER
        }
    })
}

fn answer(
    question: &Question,
    state: &RunState,
    (what, if_none): (&str, &str),
    find: impl FnOnce(&Instance, &Options) -> Result<Optimum>,
) -> Result<u8> {
    question.ask(|Asked { instance, options, read_s, watch }| {
        let clock = options.budget();
        let optimum = find(&state.apply_quietly(instance)?, &options)?;
        let ending = if clock.check().is_ok() { Ending::GaveUp } else { Ending::Stopped };
        drop(watch);
        if optimum.verdict == Verdict::Unsat {
            print::note(if_none);
        }
        show(&optimum, what, question.form(), ending, Some(read_s))
    })
}

impl Optimize {
    pub(super) fn run(mut self) -> Result<u8> {
        self.question.on_signal = OnSignal::Unwind;
        if !self.pareto {
            let words =
                ("least cost", "no plan is allowed at any price: `wsp repair` says what to change");
            return answer(&self.question, &self.state, words, crate::optimize);
        }
        self.question.ask(|Asked { instance, options, watch, .. }| {
            let front = crate::pareto_front(&self.state.apply_quietly(instance)?, &options)?;
            drop(watch);
            print::either(self.question.form(), &front, text(&front))?;
            Ok(if front.complete { ANSWERED } else { not_final() })
        })
    }
}

fn text(front: &Front) -> String {
    if front.verdict != Verdict::Sat {
        return format!("{}\n", front.verdict);
    }
    let mut text = format!(
        "best trades: {}{}\n",
        front.front.len(),
        if front.complete { "" } else { " so far (not final)" }
    );
    for trade in &front.front {
        let _ = writeln!(text, "staffing {}, penalty {}", trade.staffing, trade.penalty);
        let grants = trade.granted.iter().map(ToString::to_string);
        let waivers = trade.details.iter().map(|constraint| format!("waive {constraint}"));
        let steps: Vec<String> = trade.plan.to_string().lines().map(Into::into).collect();
        grants.chain(waivers).chain(steps).for_each(|line| _ = writeln!(text, "  {line}"));
    }
    text
}

impl Repair {
    pub(super) fn run(mut self) -> Result<u8> {
        self.question.heeds_requesters = true;
        self.question.on_signal = OnSignal::Unwind;
        let (remedy, words) = match self.waive {
            true => (
                Remedy::Waive,
                (
                    "constraints to waive",
                    "some step has nobody, so no waiver helps: try `wsp repair` without --waive",
                ),
            ),
            false => (
                Remedy::Grant,
                ("rights to grant", "no rights would help: try `wsp repair --waive`"),
            ),
        };
        answer(&self.question, &self.state, words, |instance, options| match remedy {
            Remedy::Grant => crate::repair_with_alternatives(instance, self.alternatives, options),
            Remedy::Waive => crate::repair(instance, remedy, options),
        })
    }
}
