//! `wsp resilience`

use itertools::Itertools;
use serde_json::json;

use super::print;
use super::question::Question;
use crate::error::Result;
use crate::model::shown;
use crate::{Absences, Resilience, Turn};

/// Find how many users may be absent, and how one more can block the workflow
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wsp resilience policy.json --staff staff.csv
  wsp resilience policy.json --mode dynamic")]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
    /// When users are away
    #[arg(long, default_value = "static", ignore_case = true)]
    mode: Mode,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Mode {
    /// From the start
    Static,
    /// More may leave for good before any step
    Decremental,
    /// Any may be away before each step, for that step only
    Dynamic,
}

fn listed(users: &[String]) -> String {
    users.iter().map(|user| shown(user)).join(", ")
}

impl Arguments {
    pub(super) fn run(mut self) -> Result<u8> {
        self.question.unwinds_on_signals = true;
        let absences = match self.mode {
            Mode::Static => Absences::Static,
            Mode::Decremental => Absences::Decremental,
            Mode::Dynamic => Absences::Dynamic,
        };
        self.question.answer(
            |instance, options| crate::resilience_so_far(&instance, absences, options),
            |found| self.show(found, absences),
        )
    }

    fn show(&self, found: Option<Resilience>, absences: Absences) -> Result<bool> {
        let Some(found) = found else {
            let json = json!({"verdict": "unsat", "resilience": null, "blocking": []});
            return print::either(self.question.json, json, "unsat\n").map(|()| true);
        };
        let Resilience { resilience, upper_bound, blocking, run } = &found;
        let mut json = json!({
            "verdict": "sat",
            "resilience": found.is_final().then_some(resilience),
            "blocking": blocking,
            "lower_bound": resilience,
            "upper_bound": upper_bound,
            "mode": absences,
        });
        let mut evidence = format!("blocking: {}\n", listed(blocking));
        if !run.is_empty() {
            json["run"] = json!(run);
            let turns = run.iter().map(|turn| self.turn(turn)).join("");
            evidence = format!("a run that {} absence(s) can stop:\n{turns}", upper_bound + 1);
        }
        let text =
            format_args!("resilience: {}\n{evidence}", print::between(resilience, upper_bound));
        print::either(self.question.json, json, text).map(|()| found.is_final())
    }

    fn turn(&self, Turn { away, step, user }: &Turn) -> String {
        let away = match self.mode {
            _ if away.is_empty() => String::new(),
            Mode::Dynamic => format!("  away for the next step: {}\n", listed(away)),
            _ => format!("  gone from here on: {}\n", listed(away)),
        };
        match user {
            Some(user) => format!("{away}  {}: {}\n", shown(step), shown(user)),
            None => {
                format!("{away}  {} is stuck: nobody who is present may take it\n", shown(step))
            }
        }
    }
}
