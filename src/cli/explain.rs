//! `wsp explain`

use serde_json::json;

use super::arguments::RunState;
use super::print;
use super::question::Question;
use crate::error::Result;

const TO_REPAIR: &str = "`wsp repair` finds the fewest rights to grant, and with --waive the fewest constraints to waive";

/// Say why there is no plan: a minimal set of constraints that conflict
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wsp explain policy.json --absent bo")]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    state: RunState,
}

impl Arguments {
    pub(super) fn run(self) -> Result<u8> {
        self.question.answer(
            |instance, options| crate::explain(&self.state.apply(instance)?, options),
            |found| match found {
                None => print::either(self.question.json, json!({"verdict": "sat", "constraints": []}), "sat\nthere is a valid plan, so nothing conflicts\n"),
                Some(why) => {
                    let positions: Vec<usize> = why.constraints.iter().map(|constraint| constraint.position).collect();
                    let json = json!({"verdict": "unsat", "constraints": positions, "details": why.constraints, "shortage": why.shortage});
                    print::either(self.question.json, json, format_args!("unsat\n{why}{TO_REPAIR}\n"))
                }
            }.map(|()| true),
        )
    }
}
