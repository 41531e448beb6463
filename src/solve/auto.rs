//! Picks an engine for a kernel.

use super::{EngineKind, Solver, Strategy};
use crate::engine::{Engine, Pattern};
use crate::error::Result;
use crate::model::{Outcome, Problem};

impl Solver<'_> {
    pub(super) fn run_auto(&mut self, problem: &Problem) -> Result<Outcome> {
        let engine = if Pattern.accepts(problem).is_ok() {
            EngineKind::Pattern
        } else {
            EngineKind::Varisat
        };
        self.run(&Strategy::of(engine), problem, &self.budget.clone())
    }
}
