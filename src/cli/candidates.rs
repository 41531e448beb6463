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
    pub(super) fn run(self) -> Result<u8> {
        self.question.answer(
            |instance, options| self.find(&instance, options),
            |(can_finish, ready)| self.show(can_finish, &ready).map(|()| true),
        )
    }

    fn find(&self, instance: &Instance, options: &Options) -> Result<(bool, Vec<Candidates>)> {
        let mut monitor = Monitor::new(instance, options);
        self.state
            .assigned(instance)?
            .into_iter()
            .try_for_each(|(step, user)| monitor.record(step, user))?;
        self.state.absent.iter().try_for_each(|user| monitor.set_absent(user, true))?;
        let ready = monitor.candidates()?;
        let can_finish = ready
            .first()
            .map_or_else(|| monitor.can_finish(), |first| Ok(!first.users.is_empty()))?;
        Ok((can_finish, ready))
    }

    fn show(&self, can_finish: bool, ready: &[Candidates]) -> Result<()> {
        if !can_finish {
            print::note("the workflow cannot finish from here: `wsp explain` says why");
        } else if ready.is_empty() {
            print::note("every step has been taken");
        }
        let line = |Candidates { step, users }: &Candidates| match users
            .iter()
            .map(|user| shown(user))
            .join(", ")
        {
            nobody if nobody.is_empty() => format!("{}: (nobody)\n", shown(step)),
            users => format!("{}: {users}\n", shown(step)),
        };
        if !self.question.json {
            return print::text(ready.iter().map(line).format(""));
        }
        let by_step: Map<String, Value> =
            ready.iter().map(|each| (each.step.clone(), json!(each.users))).collect();
        print::either(true, json!({"verdict": Verdict::of(can_finish), "candidates": by_step}), "")
    }
}
