//! The SAT route: encode, solve, and read the plan from the model.

use std::time::Instant;

use super::{Engine, Tally};
use crate::budget::Budget;
use crate::cnf::{self, Encoded, Encoding, Purpose};
use crate::error::Result;
use crate::model::{Outcome, Problem};
use crate::sat::SatSolver;

pub(crate) struct ViaSat<'a> {
    pub(crate) solver: &'a dyn SatSolver,
    pub(crate) encoding: Encoding,
}

impl ViaSat<'_> {
    pub(crate) fn encode(
        &self,
        problem: &Problem,
        budget: &Budget,
        tally: &mut Tally,
    ) -> Result<Encoded> {
        let start = Instant::now();
        let encoded = cnf::encode(problem, self.encoding, Purpose::Solve, budget);
        tally.encoding += start.elapsed();
        encoded.inspect(|encoded| {
            tally.cnf_variables += encoded.formula.variables;
            tally.cnf_clauses += encoded.formula.len();
        })
    }
}

impl Engine for ViaSat<'_> {
    fn solve(&self, problem: &Problem, budget: &Budget, tally: &mut Tally) -> Result<Outcome> {
        let encoded = self.encode(problem, budget, tally)?;
        Ok(self
            .solver
            .solve(&encoded.formula, budget)?
            .map(|model| encoded.plan(problem.steps, &model)))
    }
}
