//! Turns a SAT solver's output for an exported formula into a checked answer.

use std::path::Path;

use itertools::Itertools;

use super::fingerprint::{Method, fingerprint};
use super::legend::{plan_of, records};
use super::{LinearFile, MAGIC, NEWEST_VERSION};
use crate::certificate::evidence::IF_READ_OTHERWISE;
use crate::cnf::{Formula, dimacs};
use crate::error::Result;
use crate::io::Source;
use crate::model::{Instance, OnePlan, User, Verdict};
use crate::sat::{Model, output};
use crate::solve::{Answer, Statistics, ask_about_one_plan, brief_options, checked_plan};

/// Reads a solver's output for a file that [`encode`](crate::encode) made from this instance.
///
/// It also takes an OPB or LP file that was made with [`Objective::AnyPlan`](crate::Objective).
///
/// A plan is lifted through the kernel and checked; `unsat` is taken on the solver's word. The
/// call fails if the formula is another instance's, if a file is cut off, or if the model does
/// not satisfy the formula. The path `-` is standard input.
///
/// The formula of a flow asks for one plan for all routes. If it is unsatisfiable and the flow is not
/// found to be `unsat` too, the call fails with [`Error::NoSinglePlan`](crate::Error::NoSinglePlan).
pub fn decode(
    instance: &Instance,
    cnf: impl AsRef<Path>,
    solver_output: impl AsRef<Path>,
) -> Result<Answer> {
    decode_sources(instance, &Source::read(cnf.as_ref())?, &Source::read(solver_output.as_ref())?)
}

/// As [`decode`], from memory.
pub fn decode_bytes(instance: &Instance, cnf: &[u8], solver_output: &[u8]) -> Result<Answer> {
    decode_sources(
        instance,
        &Source::decode("the formula", cnf.into())?,
        &Source::decode("the solver's output", solver_output.into())?,
    )
}

pub(crate) fn decode_sources(
    instance: &Instance,
    cnf: &Source,
    solver_output: &Source,
) -> Result<Answer> {
    if let Some(linear) = LinearFile::of(cnf) {
        return linear.answer(instance, solver_output);
    }
    let one_plan = instance.one_plan_or_stricter();
    check_origin(one_plan, cnf, MAGIC)?;
    let formula = dimacs::read(cnf)?;
    let model = output::read(solver_output, &formula)?;
    let users = |model: &[bool]| plan_of(one_plan, cnf, model);
    answer(instance, model, &solver_output.name, size_of(&formula), users)
}

pub(super) fn size_of(formula: &Formula) -> Statistics {
    Statistics {
        cnf_variables: formula.variables,
        cnf_clauses: formula.len(),
        ..Statistics::default()
    }
}

/// A model in memory as a solver would print it, so that it meets the same checks.
pub(super) fn reply(status: &str, model: Option<&[i32]>) -> Result<Source> {
    let text = model.map_or("s UNSATISFIABLE\n".into(), |model| {
        let literals = model.strip_suffix(&[0]).unwrap_or(model);
        format!("v {} 0\ns {status}\n", literals.iter().join(" "))
    });
    Source::decode("the model", text.into())
}

/// `model` is `None` for a solver's own "unknown".
pub(super) fn answer(
    instance: &Instance,
    model: Option<Model>,
    author: &str,
    statistics: Statistics,
    users: impl FnOnce(&[bool]) -> Result<Vec<User>>,
) -> Result<Answer> {
    ask_about_one_plan(instance, &brief_options(), |one_plan| {
        let (verdict, plan) = match model {
            None => (Verdict::Unknown, None),
            Some(None) => (Verdict::Unsat, None),
            Some(Some(model)) => {
                (Verdict::Sat, Some(checked_plan(one_plan, &users(&model)?, author)?))
            }
        };

        Ok(Answer::new(verdict, plan, statistics))
    })
}

pub(super) fn check_origin(one_plan: &OnePlan, cnf: &Source, magic: &'static str) -> Result<()> {
    let field = |keyword| {
        let found = records(cnf, keyword).find_map(|(line, mut words)| Some((line, words.next()?)));
        found.ok_or_else(|| cnf.error(1, format!("no \"c {keyword}\" comment: this is not a file from `wsp encode`, or it has lost its comments")))
    };
    let (line, version) = field(magic)?;
    if !version.parse().is_ok_and(|version| (1..=NEWEST_VERSION).contains(&version)) {
        return Err(cnf.error(
            line,
            format!(
                "CNF format version {version} is not known: this release reads versions up to {NEWEST_VERSION}"
            ),
        ));
    }
    let (line, recorded) = field("fingerprint")?;
    let method = match field("fingerprint-method") {
        Err(_) | Ok((_, "1")) => Method::Repeating,
        Ok((_, "2")) => Method::Referring,
        Ok((line, other)) => {
            return Err(cnf.error(line, format!("the fingerprint method {other} is not known")));
        }
    };
    if recorded == fingerprint(one_plan, method) {
        Ok(())
    } else {
        let mut cause =
            String::from("this formula was made from another instance: the fingerprints differ");
        if one_plan.has_a_flow() {
            cause += &format!(". {IF_READ_OTHERWISE}");
        }
        Err(cnf.error(line, cause))
    }
}
