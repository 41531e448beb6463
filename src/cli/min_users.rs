//! `wsp min-users`

use serde_json::json;

use super::arguments::RunState;
use super::print;
use super::question::Question;
use crate::error::Result;
use crate::{FewestUsers, Staffing};

/// Find the fewest users in a valid plan
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wsp min-users policy.json --any-users")]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    state: RunState,
    /// Suppose that everybody may do everything
    #[arg(long, conflicts_with_all = ["assign", "absent"])]
    any_users: bool,
}

impl Arguments {
    pub(super) fn run(self) -> Result<u8> {
        let staffing = if self.any_users { Staffing::AnyUsers } else { Staffing::Authorized };
        self.question.answer(
            |instance, options| crate::min_users(&self.state.apply(instance)?, staffing, options),
            |found| match found {
                None => print::either(
                    self.question.json,
                    json!({"verdict": "unsat", "users": null}),
                    "unsat\n",
                ),
                Some(FewestUsers { users, plan }) => print::either(
                    self.question.json,
                    json!({"verdict": "sat", "users": users, "plan": plan}),
                    format_args!("fewest users: {users}\n{plan}"),
                ),
            },
        )
    }
}
