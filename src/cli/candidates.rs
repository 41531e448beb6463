//! `wsp candidates`

use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::arguments::RunState;
use super::print;
use super::question::Question;
use crate::error::Result;
use crate::model::shown;
use crate::{Candidates, Instance, Monitor, Options, Verdict};

/// List who may take each ready step so that the workflow can still finish
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wsp candidates policy.json --assign create-order=ana")]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    state: RunState,
}

impl Arguments {
    pub(super) fn run(mut self) -> Result<u8> {
        self.question.unwinds_on_signals = true;
        self.question.answer(
            |instance, options| self.find(&instance, options),
            |(verdict, ready)| self.show(verdict, &ready),
        )
    }

    fn find(&self, instance: &Instance, options: &Options) -> Result<(Verdict, Vec<Candidates>)> {
        let mut monitor = Monitor::new(instance, options);
        self.state
            .assigned(instance)?
            .into_iter()
            .try_for_each(|(step, user)| monitor.record(step, user))?;
        self.state.absent.iter().try_for_each(|user| monitor.set_absent(user, true))?;
        let ready = monitor.candidates_so_far()?;
        let verdict = match ready.first() {
            None => Verdict::of(monitor.can_finish()?),
            Some(first) if first.users.is_empty() && !first.open.is_empty() => Verdict::Unknown,
            Some(first) => Verdict::of(!first.users.is_empty()),
        };
        Ok((verdict, ready))
    }

    fn show(&self, verdict: Verdict, ready: &[Candidates]) -> Result<bool> {
        if verdict == Verdict::Unsat {
            print::note("the workflow cannot finish from here: `wsp explain` says why");
        } else if ready.is_empty() {
            print::note("every step has been taken");
        }
        let is_final = ready.iter().all(|each| each.open.is_empty());
        let listed = |users: &[String]| users.iter().map(|user| shown(user)).join(", ");
        let line = |Candidates { step, users, open }: &Candidates| match (
            shown(step),
            users.len(),
            open.len(),
        ) {
            (step, 0, 0) => format!("{step}: (nobody)\n"),
            (step, _, 0) => format!("{step}: {}\n", listed(users)),
            (step, 0, _) => format!("{step}: (nobody yet)\n  still open: {}\n", listed(open)),
            (step, ..) => format!("{step}: {}\n  still open: {}\n", listed(users), listed(open)),
        };
        if !self.question.json {
            let heading = match verdict {
                _ if is_final => "",
                Verdict::Unknown => "unknown\n",
                _ => "confirmed so far (not final)\n",
            };
            return print::text(format_args!("{heading}{}", ready.iter().map(line).format("")))
                .map(|()| is_final);
        }
        let by_step = |users: fn(&Candidates) -> &Vec<String>| -> Map<String, Value> {
            ready.iter().map(|each| (each.step.clone(), json!(users(each)))).collect()
        };
        let mut json = json!({"verdict": verdict, "candidates": by_step(|each| &each.users), "complete": is_final});
        if !is_final {
            (json["open"], json["reason"]) = (by_step(|each| &each.open).into(), "timeout".into());
        }
        print::either(true, json, "").map(|()| is_final)
    }
}
