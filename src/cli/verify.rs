//! `wsp verify`

use std::path::PathBuf;

use itertools::Itertools;
use serde_json::json;

use super::arguments::Input;
use super::{ANSWERED, CHECK_FAILED, print};
use crate::Plan;
use crate::error::Result;

/// Check a plan, and list every violation
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wsp verify policy.json plan.txt")]
pub(super) struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The plan, as `wsp solve` prints it; - is standard input
    plan: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(super) fn run(self) -> Result<u8> {
        let instance = self.input.read()?;
        let violations = crate::verify(&instance, &Plan::read(&instance, &self.plan)?);
        let valid = violations.is_empty();
        let text = if valid {
            "valid\n".into()
        } else {
            format!("invalid\n{}\n", violations.iter().join("\n"))
        };
        print::either(self.json, json!({"valid": valid, "violations": violations}), text)?;
        Ok(if valid { ANSWERED } else { CHECK_FAILED })
    }
}
