//! `wsp candidates`

use std::io::{self, Write};

use serde_json::json;

use super::arguments::RunState;
use super::print;
use super::question::Question;
use super::watch::OnSignal;
use crate::error::Result;
use crate::model::{User, shown};
use crate::solve::prospects::Standing;
use crate::{Instance, Monitor, Options, Verdict};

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
        self.question.on_signal = OnSignal::Unwind;
        self.question.is_about_runs = true;
        self.question.answer(
            |instance, options| self.find(&instance, options).map(|found| (instance, found)),
            |(instance, (verdict, ready))| self.show(&instance, verdict, &ready),
        )
    }

    fn find(&self, instance: &Instance, options: &Options) -> Result<(Verdict, Vec<Standing>)> {
        let mut monitor = Monitor::new(instance, options);
        let mut assigned = self.state.assigned(instance)?;
        while let Some(&(step, user)) = assigned.first() {
            // A flow takes its steps in turn, and they may be given in any order.
            match assigned.iter().position(|(step, user)| monitor.record(step, user).is_ok()) {
                Some(index) => _ = assigned.remove(index),
                None => monitor.record(step, user)?,
            }
        }
        self.state.absent.iter().try_for_each(|user| monitor.set_absent(user, true))?;
        let ready = monitor.standings()?;
        let verdict = match ready.first() {
            _ if ready.iter().any(|each| !each.open.is_empty()) && instance.has_a_flow() => {
                Verdict::Unknown
            }
            _ if instance.has_a_flow() => Verdict::of(monitor.can_finish()?),
            None => Verdict::of(monitor.can_finish()?),
            Some(first) if first.able.is_empty() && !first.open.is_empty() => Verdict::Unknown,
            Some(first) => Verdict::of(!first.able.is_empty()),
        };
        Ok((verdict, ready))
    }

    fn show(&self, instance: &Instance, verdict: Verdict, ready: &[Standing]) -> Result<bool> {
        if verdict == Verdict::Unsat {
            print::note("the workflow cannot finish from here: `wsp explain` says why");
        } else if ready.is_empty() {
            print::note("every step has been taken");
        }
        let is_final = ready.iter().all(|each| each.open.is_empty());
        let as_json = self.question.json;
        // There may be millions of names to print, so each is spelt out once.
        let steps = &instance.one_plan_or_stricter().steps;
        let spelt = |name: &str| if as_json { json!(name).to_string() } else { shown(name).into() };
        let names: Vec<String> = instance.users().map(|name| spelt(&name)).collect();
        let list = |out: &mut dyn Write, users: &[User]| {
            let listed: Vec<&str> = users.iter().map(|&user| &*names[user]).collect();
            out.write_all(listed.join(if as_json { "," } else { ", " }).as_bytes())
        };
        let by_step = |out: &mut dyn Write, users_of: fn(&Standing) -> &[User]| -> io::Result<()> {
            for (index, standing) in ready.iter().enumerate() {
                write!(
                    out,
                    "{}{}:[",
                    if index == 0 { "" } else { "," },
                    spelt(&steps.name(standing.step))
                )?;
                list(out, users_of(standing)).and_then(|()| write!(out, "]"))?;
            }
            Ok(())
        };
        let json = |out: &mut dyn Write| {
            write!(out, r#"{{"verdict":"{verdict}","candidates":{{"#)
                .and_then(|()| by_step(out, |standing| &standing.able))?;
            write!(out, r#"}},"complete":{is_final}"#)?;
            if !is_final {
                write!(out, r#","open":{{"#)
                    .and_then(|()| by_step(out, |standing| &standing.open))?;
                write!(out, r#"}},"reason":"timeout""#)?;
            }
            writeln!(out, "}}")
        };
        let text = |out: &mut dyn Write| {
            match verdict {
                _ if is_final => {}
                Verdict::Unknown => writeln!(out, "unknown")?,
                _ => writeln!(out, "confirmed so far (not final)")?,
            }
            for Standing { step, able: users, open } in ready {
                write!(out, "{}: ", spelt(&steps.label(*step)))?;
                match (users.len(), open.len()) {
                    (0, 0) => write!(out, "(nobody)")?,
                    (0, _) => write!(out, "(nobody yet)")?,
                    _ => list(out, users)?,
                }
                if !open.is_empty() {
                    write!(out, "\n  still open: ").and_then(|()| list(out, open))?;
                }
                writeln!(out)?;
            }
            Ok(())
        };
        print::to(None, |out| if as_json { json(out) } else { text(out) }).map(|()| is_final)
    }
}
