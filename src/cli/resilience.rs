//! `wsp resilience`

use itertools::Itertools;
use serde_json::json;

use super::print;
use super::question::Question;
use crate::Resilience;
use crate::error::Result;
use crate::model::shown;

/// Find how many users may be absent, and a smallest set whose absence blocks the workflow
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wsp resilience policy.json --staff staff.csv")]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
}

impl Arguments {
    pub(super) fn run(self) -> Result<u8> {
        self.question.answer(
            |instance, options| crate::resilience(&instance, options),
            |found| {
                match found {
                None => print::either(
                    self.question.json,
                    json!({"verdict": "unsat", "resilience": null, "blocking": []}),
                    "unsat\n",
                ),
                Some(Resilience { resilience, blocking }) => {
                    let names = blocking.iter().map(|user| shown(user)).join(", ");
                    let json =
                        json!({"verdict": "sat", "resilience": resilience, "blocking": blocking});
                    print::either(
                        self.question.json,
                        json,
                        format_args!("resilience: {resilience}\nblocking: {names}\n"),
                    )
                }
            }.map(|()| true)
            },
        )
    }
}
