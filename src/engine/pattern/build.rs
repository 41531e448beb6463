//! Sets the search up for a problem.

use itertools::Itertools;

use super::blocks::Selector;
use super::clauses::PERMANENT;
use super::mask::Mask;
use super::search::Search;
use super::trail::{Lit, Reason, Subject};
use crate::budget::{Budget, reserve_memory};
use crate::cnf::by_pair::{self, Pairs};
use crate::cnf::{Clauses, FALSE, Formula, Literal};
use crate::error::Result;
use crate::model::{Constraint, Kind, Problem, Step, User};

struct Builder<'a, const W: usize> {
    search: Search<W>,
    formula: Formula,
    budget: &'a Budget,
}

/// The sets of users to which a constraint's selectors confine steps, in the selectors' order.
pub(super) fn confining_sets(problem: &Problem, constraint: &Constraint) -> Vec<Vec<User>> {
    match &constraint.kind {
        Kind::Dependent { if_users, then_users } => vec![
            (0..problem.users()).filter(|user| if_users.binary_search(user).is_err()).collect(),
            then_users.clone(),
        ],
        kind => kind.user_sets().into_iter().cloned().collect(),
    }
}

/// `None` if the problem turns out to have no plan on the way.
pub(super) fn build<const W: usize>(
    problem: &Problem,
    budget: &Budget,
) -> Result<Option<Search<W>>> {
    let sets: Vec<_> = problem
        .constraints
        .iter()
        .flat_map(|constraint| confining_sets(problem, constraint))
        .collect();
    let mut builder =
        Builder { search: Search::<W>::new(problem, &sets), formula: Formula::default(), budget };
    // Separations come first: the other constraints then need no variables for those pairs.
    for separation in
        problem.constraints.iter().filter(|constraint| constraint.kind == Kind::Separation)
    {
        budget.check()?;
        for [&s, &t] in separation.steps.iter().array_combinations() {
            if s == t {
                return Ok(None);
            }
            builder.search.trail.separate(s, t);
        }
    }
    for (at, constraint) in problem.constraints.iter().enumerate() {
        budget.check()?;
        builder.add(at, constraint)?;
    }
    Ok(builder.finish())
}

impl<const W: usize> Builder<'_, W> {
    fn add(&mut self, at: usize, constraint: &Constraint) -> Result<()> {
        let Constraint { steps, right, .. } = constraint;
        match constraint.kind {
            Kind::Separation => Ok(()),
            Kind::AtMost(limit) if self.search.add_scope(steps, limit) => Ok(()),
            Kind::OneTeam(ref teams) => {
                let chosen: Vec<_> = teams.iter().map(|_| self.selector(steps)).collect();
                self.clause(chosen)
            }
            Kind::SuperUser { limit, .. } => {
                let only_super = self.selector(steps);
                by_pair::at_least(self, -only_super, None, steps, limit + 1)
            }
            Kind::Dependent { .. } => {
                let either = [self.selector(steps), self.selector(right)];
                self.clause(either)
            }
            Kind::Capacity { user, .. } => {
                self.search.capacities.entry(user).or_default().push(at);
                Ok(())
            }
            _ => by_pair::add(self, constraint),
        }
    }

    /// The selector of the next row.
    fn selector(&mut self, steps: &[Step]) -> Literal {
        let row = self.search.blocks.leader.len() + self.search.blocks.selectors.len();
        let lit = self.search.new_variable(Subject::Selector(row as u16));
        self.search.blocks.selectors.push(Selector { lit, steps: steps.to_vec() });
        steps.iter().for_each(|&step| self.search.blocks.confining[step].insert(row));
        lit.variable() as Literal
    }

    fn finish(self) -> Option<Search<W>> {
        let mut search = self.search;
        let mut literals = Vec::new();
        for clause in self.formula.clauses() {
            literals.clear();
            literals.extend(
                clause
                    .iter()
                    .map(|&literal| Lit(2 * literal.unsigned_abs() + u32::from(literal < 0))),
            );
            literals.iter().for_each(|lit| search.brancher.require(!Lit::positive(lit.variable())));
            match literals[..] {
                [] => return None,
                [only] if search.trail.is_false(only) => return None,
                [only] if search.trail.is_true(only) => {}
                [only] => search.trail.assign(only, Reason::None),
                _ => _ = search.clauses.add(&literals, PERMANENT, 0),
            }
        }
        for step in 0..search.blocks.leader.len() {
            search.staff.can_perform(Mask::of([step])).then(|| search.look_around(step))?;
        }
        (0..search.scopes.list.len())
            .try_for_each(|scope| search.enforce_scope(scope as u32))
            .ok()?;
        search.common_variables = search.trail.variables.len();
        Some(search)
    }
}

impl<const W: usize> Clauses for Builder<'_, W> {
    fn helper(&mut self, _role: &'static str) -> Literal {
        self.search.new_variable(Subject::Helper).variable() as Literal
    }

    fn clause(&mut self, literals: impl IntoIterator<Item = Literal>) -> Result<()> {
        self.formula.add(literals);
        if self.formula.len() % 4096 == 4095 {
            self.budget.check()?;
            let bytes = 24 * self.formula.stored() + 300 * self.search.trail.variables.len();
            reserve_memory(bytes as f64, || "the pattern engine's clauses".into())?;
        }
        Ok(())
    }
}

impl<const W: usize> Pairs for Builder<'_, W> {
    fn same(&mut self, _level: Option<usize>, s: Step, t: Step) -> Result<Literal> {
        Ok(match self.search.watched_pair(s, t) {
            Lit::FALSE => FALSE,
            pair => pair.variable() as Literal,
        })
    }

    fn differ(&mut self, level: Option<usize>, s: Step, t: Step) -> Result<Literal> {
        self.same(level, s, t).map(|same| -same)
    }
}
