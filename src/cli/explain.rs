//! `wsp explain`

use serde_json::json;

use super::arguments::RunState;
use super::print;
use super::question::Question;
use super::watch::OnSignal;
use crate::error::Result;
use crate::model::Verdict;
use crate::{Explanation, Instance};

const TO_REPAIR: &str = "`wsp repair` finds the fewest rights to grant, and with --waive the fewest constraints to waive";

/// Say why there is no plan: a minimal set of constraints that conflict
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wsp explain policy.json --absent bo")]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    state: RunState,
    /// List every constraint of a large conflict, and not a summary
    #[arg(long)]
    all: bool,
}

impl Arguments {
    pub(super) fn run(mut self) -> Result<u8> {
        self.question.on_signal = OnSignal::Unwind;
        self.question.heeds_requesters = true;
        let find = |instance, options: &_| {
            let instance = self.state.apply(instance)?;
            Ok((crate::explain_so_far(&instance, options)?, instance))
        };
        self.question.answer(find, |(found, instance)| self.show(found, &instance))
    }

    fn show(&self, found: Option<Explanation>, instance: &Instance) -> Result<bool> {
        let Some(why) = found else {
            let json = json!({"verdict": "sat", "constraints": []});
            let text = "sat\nthere is a valid plan, so nothing conflicts\n";
            return print::either(self.question.form(), json, text).map(|()| true);
        };
        let positions: Vec<usize> =
            why.constraints.iter().map(|conflicting| conflicting.position).collect();
        let mut json = json!({
            "verdict": why.verdict(),
            "constraints": positions,
            "details": why.constraints,
            "shortage": why.shortage,
            "minimal": why.minimal,
        });
        if let Some((json, serde_json::Value::Object(runs))) =
            json.as_object_mut().zip(Some(json!(why.runs)))
        {
            json.extend(runs);
        }
        if let Some(requester) = &why.requester {
            json["requester"] = json!(requester);
        }
        let advice =
            if why.verdict() == Verdict::Unsat { format!("{TO_REPAIR}\n") } else { String::new() };
        let report = if self.all { why.to_string() } else { why.summary(instance) };
        print::either(
            self.question.form(),
            json,
            format_args!("{}\n{report}{advice}", why.verdict()),
        )
        .map(|()| why.minimal)
    }
}
