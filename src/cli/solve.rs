//! `wsp solve`

use std::path::PathBuf;

use itertools::Itertools;
use serde_json::json;

use super::arguments::{RunState, positive};
use super::question::{Asked, Question};
use super::watch::OnSignal;
use super::{ANSWERED, print};
use crate::error::{Error, Result};
use crate::kernel::Size;
use crate::model::shown;
use crate::solve::{Strategy, formula_path};
use crate::{Answer, Instance, Plan, SearchStatistics, Statistics, Verdict};

/// Decide whether an instance has a valid plan, and print one. With a flow: whether every run can be finished
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wsp solve policy.json
  wsp solve policy.json --assign create-order=ana --absent bo
  wsp solve process.bpmn --staff hr.csv --requester claim
  wsp solve policy.json --certificate unsat.cert
  wsp solve big.txt --solver varisat:direct --timeout 60 -v
  wsp solve big.txt --solver cadical --external 'cadical=cadical -q {cnf}'")]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    state: RunState,
    /// Print up to N distinct plans, and say on standard error whether that is all of them
    #[arg(long, value_name = "N", value_parser = positive, conflicts_with = "proof")]
    plans: Option<usize>,
    /// For "unsat", write a certificate that `wsp verify` can check. It is compressed if FILE ends
    /// in .gz, .xz or .bz2
    #[arg(long, value_name = "FILE", conflicts_with_all = ["plans", "proof"])]
    certificate: Option<PathBuf>,
    /// For "unsat", write a DRAT proof to FILE, and the formula that it refutes to FILE.cnf
    #[arg(long, value_name = "FILE")]
    proof: Option<PathBuf>,
    /// Exit with 10 for sat, 20 for unsat and 0 for unknown, as SAT solvers do
    #[arg(long)]
    sat_exit_codes: bool,
    /// Show the kernel's effect, the engine and the time of each phase on standard error
    #[arg(short, long)]
    verbose: bool,
}

#[derive(serde::Serialize)]
struct Printed<'a> {
    #[serde(flatten)]
    answer: &'a Answer,
    /// An adaptive flow says outright that it has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    plan: Option<()>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    read_s: f64,
}

/// The verdict's line, then the plan's.
pub(super) fn answer_text(verdict: Verdict, plan: Option<&Plan>) -> String {
    format!("{verdict}\n{}", plan.map(ToString::to_string).unwrap_or_default())
}

impl Arguments {
    pub(super) fn run(mut self) -> Result<u8> {
        if self.sat_exit_codes {
            self.question.unknown_code = 0;
        }
        self.question.is_about_runs = self.plans.is_none();
        self.question.heeds_requesters = self.plans.is_none();
        if self.proof.is_some() || self.certificate.is_some() || self.plans.is_some() {
            self.question.on_signal = OnSignal::Unwind;
        }
        let verdict = |mut asked: Asked| {
            asked.instance = self.state.apply(asked.instance)?;
            match self.plans {
                Some(most) => self.list_plans(asked, most),
                None => self.solve(asked),
            }
        };
        self.question.ask(|asked| {
            verdict(asked).map(|verdict| match verdict {
                Verdict::Unknown => self.question.unknown_code,
                Verdict::Sat if self.sat_exit_codes => 10,
                Verdict::Unsat if self.sat_exit_codes => 20,
                _ => ANSWERED,
            })
        })
    }

    fn solve(&self, Asked { instance, mut options, read_s, watch }: Asked) -> Result<Verdict> {
        options.proof.clone_from(&self.proof);
        options.certificate.clone_from(&self.certificate);
        let answer = crate::solve(&instance, &options)?;
        drop(watch);
        if self.verbose {
            show_statistics(&instance, &answer.statistics, &options.strategy, read_s);
        }
        match (answer.verdict, options.strategy.external(), &self.proof) {
            _ if let Some(cause) = &answer.gave_up => {
                print::note(format_args!("no answer: {cause}"))
            }
            (Verdict::Unknown, Some(external), _) => print::note(format_args!(
                "no answer: {external} gave none within the time limit, and has been ended"
            )),
            (Verdict::Unknown, ..) => print::note(format_args!("no answer: {}", Error::Timeout)),
            _ if answer.lacks_evidence => print::note(
                "no certificate or proof is written, since some requesters are not stuck: ask about one with --requested-by",
            ),
            _ if self.certificate.is_some()
                && answer.runs.as_ref().is_some_and(|runs| runs.route.is_none()) =>
            {
                print::note("no certificate is written: only a blocked route has one")
            }
            (Verdict::Sat, ..) if self.certificate.is_some() => {
                print::note("no certificate is written: the plan is the evidence")
            }
            (Verdict::Sat, _, Some(_)) => {
                print::note("no proof is written: the plan is the evidence")
            }
            (Verdict::Unsat, _, Some(proof)) => {
                print::note(format_args!(
                    "the proof {} refutes the formula {}",
                    proof.display(),
                    formula_path(proof).display()
                ));
                if options.strategy.kernel && answer.statistics.kernel_steps == 0 {
                    print::note(
                        "the kernel refuted this instance, so the formula is trivial; --solver varisat:nokernel proves the whole problem",
                    );
                }
            }
            _ => {}
        }
        let printed =
            Printed {
                answer: &answer,
                plan: (answer.verdict == Verdict::Sat && answer.plan.is_none()).then_some(()),
                reason: (answer.verdict == Verdict::Unknown)
                    .then_some(if answer.gave_up.is_some() { "gave_up" } else { "timeout" }),
                read_s,
            };
        // A plan alone can be handed to `verify`, and to other programs.
        let runs = answer.runs.iter().filter(|_| answer.plan.is_none()).map(ToString::to_string);
        let mut text = answer_text(answer.verdict, answer.plan.as_ref());
        match (&answer.requester, answer.stuck_requesters.as_deref()) {
            (Some(user), _) if answer.plan.is_some() && !self.question.json => print::note(
                format_args!("note: this is the plan for a case that {} starts", shown(user)),
            ),
            (Some(user), Some(stuck)) if answer.plan.is_none() => {
                if !stuck.is_empty() {
                    text += &format!(
                        "stuck requesters: {}\n",
                        stuck.iter().map(|user| shown(user)).join(", ")
                    );
                }
                if answer.runs.is_some() {
                    text += &format!("in a case that {} starts:\n", shown(user));
                }
            }
            (None, Some(_)) => text += "nobody may start a case\n",
            _ => {}
        }
        text.extend(runs);
        print::either(self.question.form(), printed, text).map(|()| answer.verdict)
    }

    /// Prints each plan as it is found. The verdict is `Unknown` if time cut the list short.
    fn list_plans(
        &self,
        Asked { instance, options, watch, .. }: Asked,
        most: usize,
    ) -> Result<Verdict> {
        let mut plans = crate::plans(&instance, &options);
        let mut next = plans.next().transpose()?.map(Ok);
        drop(watch);
        let mut count = 0;
        while let Some(Ok(plan)) =
            next.take_if(|next| next.is_ok() && count < most && !print::reader_is_gone())
        {
            count += 1;
            if self.question.json {
                let plan = serde_json::to_string(&plan).expect("a plan is an object of strings");
                match count {
                    1 => print::text(format_args!(
                        r#"{{"verdict":"sat","plan":{plan},"plans":[{plan}"#
                    ))?,
                    _ => print::text(format_args!(",{plan}"))?,
                }
            } else {
                print::text(answer_text(Verdict::Sat, Some(&plan)))?
            }
            next = plans.next();
        }
        let (complete, summary) = match &next {
            None if count == 1 => (Some(true), "that is all of them, so the plan is unique".into()),
            None => (Some(true), "that is all of them".into()),
            Some(Ok(_)) => (Some(false), "there are more".into()),
            Some(Err(error)) => (None, format!("{error}, and there may be more")),
        };
        print::note(format_args!("{count} plan{}: {summary}", if count == 1 { "" } else { "s" }));
        let verdict = Verdict::of(count > 0);
        if count == 0 {
            let json = json!({"verdict": verdict, "plan": null, "plans": [], "complete": complete});
            print::either(self.question.form(), json, "unsat\n")?;
        } else if self.question.json {
            print::text(format_args!("],\"complete\":{}}}\n", json!(complete)))?;
        }
        // What has been printed is a whole answer, so no `unknown` may follow it.
        match next {
            Some(Err(
                Error::Unsupported(_) | Error::SolverFailed(_) | Error::GaveUp(_) | Error::Timeout,
            )) => {}
            Some(Err(error)) => return Err(error),
            _ => {}
        }
        Ok(if complete.is_none() && count < most { Verdict::Unknown } else { verdict })
    }
}

fn show_statistics(instance: &Instance, statistics: &Statistics, strategy: &Strategy, read_s: f64) {
    let Statistics { kernel_s, encode_s, search_s, verify_s, .. } = statistics;
    let kernel = Size {
        steps: statistics.kernel_steps,
        users: statistics.kernel_users,
        constraints: statistics.kernel_constraints,
    };
    print::note(format_args!("instance: {}", Size::of(&instance.one_plan_or_stricter().problem)));
    print::note(if strategy.kernel {
        format!("kernel:   {kernel}, {} component(s)", statistics.components)
    } else {
        "kernel:   off".into()
    });
    let mut engines = if statistics.engines.is_empty() {
        "none needed".into()
    } else {
        statistics.engines.join(", ")
    };
    if statistics.conflicts > 0 {
        engines += &format!("; {} conflicts", statistics.conflicts);
    }
    if statistics.cnf_clauses > 0 {
        engines += &format!(
            "; {} variables, {} clauses",
            statistics.cnf_variables, statistics.cnf_clauses
        );
    }
    print::note(format_args!("engine:   {engines}"));
    for SearchStatistics { name, effort, conflicts, restarts, clause_length } in
        &statistics.searches
    {
        let counts = [
            (*conflicts, "conflicts"),
            (*restarts, "restarts"),
            (clause_length.round() as u64, "literals a clause"),
        ];
        let counts = counts
            .iter()
            .filter(|&&(count, _)| count > 0)
            .map(|(count, noun)| format!(", {count} {noun}"));
        print::note(format_args!(
            "search:   {name}: effort {effort}{}",
            counts.collect::<String>()
        ));
    }
    print::note(format_args!(
        "time:     read {read_s:.4} s, kernel {kernel_s:.4} s, encode {encode_s:.4} s, search {search_s:.4} s, verify {verify_s:.4} s"
    ));
}
