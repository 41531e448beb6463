//! The varisat adapter.

use std::io::{self, Write};

use varisat::solver::SolverError;
use varisat::{ExtendFormula, Lit, ProofFormat, Solver};

use super::{Model, SatSolver, load, model_of};
use crate::budget::Budget;
use crate::cnf::Formula;
use crate::error::{Error, Result};
use crate::format::output::OutputFile;

pub(crate) struct Varisat;

fn run(
    formula: &Formula,
    budget: &Budget,
    proof: &mut dyn Write,
    format: ProofFormat,
) -> Result<io::Result<Model>> {
    let mut solver = Solver::new();
    // varisat has no interrupt, but it stops when its proof cannot be written. The proof also
    // shows its effort: in a large formula, somewhat more propagation goes into a learnt clause.
    let effort_a_byte = 0.3 * (formula.stored() as f64 / 1e5).cbrt().max(1.0);
    solver.write_proof(budget.watching(proof, effort_a_byte), format);
    // Declared in order, so that the proof numbers the variables as the formula does.
    (0..formula.variables).for_each(|_| _ = solver.new_var());
    let mut literals = Vec::new();
    load(formula, budget, |clause| {
        literals.clear();
        literals.extend(clause.iter().map(|&literal| Lit::from_dimacs(literal as isize)));
        solver.add_clause(&literals);
    })?;
    match solver.solve().and_then(|_| solver.close_proof()) {
        Ok(()) => Ok(Ok(solver
            .model()
            .and_then(|model| model_of(formula, model.into_iter().map(Lit::to_dimacs))))),
        Err(SolverError::ProofIoError { cause }) => budget.check().map(|()| Err(cause)),
        Err(error) => Err(Error::SolverFailed(format!("varisat failed: {error}"))),
    }
}

impl SatSolver for Varisat {
    fn solve(&self, formula: &Formula, budget: &Budget) -> Result<Model> {
        run(formula, budget, &mut io::sink(), ProofFormat::BinaryDrat)?
            .map_err(Error::io("varisat"))
    }

    fn prove(&self, formula: &Formula, budget: &Budget, proof: &mut OutputFile) -> Result<Model> {
        run(formula, budget, proof, ProofFormat::Drat)?.map_err(Error::io(proof.name()))
    }
}
