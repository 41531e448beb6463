//! External solvers that take a whole instance.

use super::Solver;
use crate::error::{Error, Result};
use crate::format::read_answer;
use crate::model::{Format, Instance, NOBODY, Outcome, Verdict};
use crate::sat::external::External;
use crate::sat::workspace::Workspace;

impl Solver<'_> {
    /// Hands over the instance's own file, or else a copy in its format if that loses no names.
    pub(super) fn ask_whole_solver(
        &mut self,
        external: &External,
        instance: &Instance,
    ) -> Result<Outcome> {
        let mut workspace = Workspace::new()?;
        let path = match &instance.path {
            Some(path) => std::path::absolute(path).map_err(Error::io(path))?,
            None => {
                let in_own_format = (instance.format != Format::Json
                    && instance.users.is_numbered())
                .then(|| instance.to_text(instance.format).ok());
                let (name, text) = match in_own_format.flatten() {
                    Some(text) => ("instance.txt", text),
                    None => ("instance.json", instance.to_text(Format::Json)?),
                };
                let path = workspace.path().join(name);
                std::fs::write(&path, text).map_err(Error::io(&path))?;
                path
            }
        };
        let (options, budget) = (self.options, self.budget.clone());
        self.recorded(&options.strategy, |_| {
            external.ask(&path, &mut workspace, 256 * instance.steps.len(), &budget, |source| {
                let answer = read_answer(instance, source)?;
                match answer.verdict {
                    Some((_, Verdict::Sat)) => Ok(Some(Some(
                        answer.users.iter().map(|user| user.unwrap_or(NOBODY)).collect(),
                    ))),
                    Some((line, Verdict::Unsat)) if answer.users.iter().any(Option::is_some) => {
                        Err(source.error(line, "a plan with the verdict \"unsat\""))
                    }
                    Some((_, Verdict::Unsat)) => Ok(Some(None)),
                    Some((_, Verdict::Unknown)) => Ok(None),
                    None => Err(source.error(1, "a plan with no verdict")),
                }
            })
        })
    }
}
