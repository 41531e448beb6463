//! `wsp resilience`

use itertools::Itertools;
use serde_json::json;

use super::print;
use super::question::Question;
use super::watch::OnSignal;
use crate::analysis::{Move, resilience_with_moves};
use crate::error::Result;
use crate::model::{as_set, shown};
use crate::{Absences, Instance, Resilience};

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
        self.question.on_signal = OnSignal::Unwind;
        self.question.heeds_requesters = self.mode == Mode::Static;
        let absences = match self.mode {
            Mode::Static => Absences::Static,
            Mode::Decremental => Absences::Decremental,
            Mode::Dynamic => Absences::Dynamic,
        };
        self.question.answer(
            |instance, options| {
                resilience_with_moves(&instance, absences, options).map(|found| (instance, found))
            },
            |(instance, found)| self.show(&instance, found, absences),
        )
    }

    fn show(
        &self,
        instance: &Instance,
        found: Option<(Resilience, Vec<Move>)>,
        absences: Absences,
    ) -> Result<bool> {
        let one_plan = instance.one_plan()?;
        if one_plan.has_a_flow() && absences != Absences::Static {
            print::note(
                "note: the game takes each step once, in the order of the flow, as if all ran",
            );
        }
        let Some((found, run)) = found else {
            let json = json!({"verdict": "unsat", "resilience": null, "blocking": []});
            return print::either(self.question.form(), json, "unsat\n").map(|()| true);
        };
        let Resilience { resilience, upper_bound, blocking, .. } = &found;
        let json = json!({
            "verdict": "sat",
            "resilience": found.is_final().then_some(resilience),
            "blocking": blocking,
            "lower_bound": resilience,
            "upper_bound": upper_bound,
            "mode": absences,
        });
        let as_json = self.question.json;
        let mut text = match (as_json, run.is_empty()) {
            (true, true) => format!("{json}\n"),
            (true, false) => format!(r#"{},"run":["#, json.to_string().trim_end_matches('}')),
            (false, true) => format!("blocking: {}\n", listed(blocking)),
            (false, false) => format!("a run that {} absence(s) can stop:\n", upper_bound + 1),
        };
        if !as_json {
            text.insert_str(
                0,
                &format!("resilience: {}\n", print::between(resilience, upper_bound)),
            );
        }
        // Thousands may be away at each turn, so their list is spelt out only where it changes.
        for turns in run.chunk_by(|first, second| first.away == second.away) {
            let names = one_plan.users.names(&as_set(turns[0].away.iter().copied()));
            let away = match self.mode {
                _ if as_json => json!(names).to_string(),
                _ if names.is_empty() => String::new(),
                Mode::Dynamic => format!("  away for the next step: {}\n", listed(&names)),
                _ => format!("  gone from here on: {}\n", listed(&names)),
            };
            for Move { step, user, .. } in turns {
                let step =
                    if as_json { one_plan.steps.name(*step) } else { one_plan.steps.title(*step) };
                let user = user.map(|user| one_plan.users.name(user));
                text += &match user {
                    _ if as_json => {
                        let end = if user.is_some() { "," } else { "]}\n" };
                        format!(
                            r#"{{"away":{away},"step":{},"user":{}}}{end}"#,
                            json!(step),
                            json!(user)
                        )
                    }
                    Some(user) => format!("{away}  {}: {}\n", shown(&step), shown(&user)),
                    None => format!(
                        "{away}  {} is stuck: nobody who is present may take it\n",
                        shown(&step)
                    ),
                };
            }
        }
        print::text(text).map(|()| found.is_final())
    }
}
