//! The pattern engine: a search over which steps share a user, that names users only where it must.
//!
//! | folder | job | uses |
//! | --- | --- | --- |
//! | `state/` | Blocks of steps, who may still perform each, and taking changes back. | |
//! | `propagators/` | What each family of constraints implies, and what it wants tried next. | `state/` |
//! | `search/` | Deciding, learning and threads. | both |

mod propagators;
mod search;
mod state;

use std::sync::Arc;

use self::propagators::{Choice, Objective, Propagators, Selectors, Terms};
pub(crate) use self::state::Certifying;
use self::state::Slots;
use super::{Engine, Incremental, Incumbent, Tally, classes};
use crate::budget::{Budget, reserve_memory};
use crate::error::{Error, Result};
use crate::model::{Kind, Outcome, Penalty, Price, Priced, Problem};

pub(crate) struct Pattern;

/// The widths of mask that the engine is compiled for, in words.
const WIDTHS: [usize; 5] = [1, 2, 8, 32, 256];

/// The narrowest width that has a bit for each slot, if the search fits in memory.
fn width(problem: &Problem, slots: &Slots) -> Result<usize> {
    let count = slots.count();
    let Some(width) = WIDTHS.into_iter().find(|width| count <= 64 * width) else {
        let most = 64 * WIDTHS[WIDTHS.len() - 1];
        return Err(Error::Unsupported(format!(
            "{count} linked steps, counted once more for each level, are more than its {most}"
        )));
    };
    let lasting = problem
        .constraints
        .iter()
        .filter(|constraint| !matches!(constraint.kind, Kind::Separation | Kind::Binding));
    let sets = 3 * count
        + lasting.clone().map(|constraint| constraint.kind.user_sets().len()).sum::<usize>();
    let masks = 8 * count + 12 * lasting.count();
    let bytes = (sets * (problem.users() / 8 + 64) + masks * (8 * width + 256)) as f64;
    reserve_memory(bytes, || format!("a search over {} linked steps", problem.steps))?;
    Ok(width)
}

impl Engine for Pattern {
    fn accepts(&self, problem: &Problem) -> Result<()> {
        let by_units = classes::by_units(problem);
        let problem = by_units.as_ref().map_or(problem, |classes| &classes.problem);
        width(problem, &Slots::new(problem)).map(drop)
    }

    fn solve(&self, problem: &Problem, budget: &Budget, tally: &mut Tally) -> Result<Outcome> {
        classes::solve_by_units_if_valid(problem, |problem| {
            self.search(problem, None, budget, tally)
        })
    }
}

impl Pattern {
    /// Solves the problem as it is. If it has no plan, the spool then holds a certificate.
    pub(crate) fn search(
        &self,
        problem: &Problem,
        certifying: Option<&Certifying>,
        budget: &Budget,
        tally: &mut Tally,
    ) -> Result<Outcome> {
        let slots = Slots::new(problem);
        let solve = match width(problem, &slots)? {
            1 => solve::<1>,
            2 => solve::<2>,
            8 => solve::<8>,
            32 => solve::<32>,
            _ => solve::<256>,
        };
        solve(problem, &slots, certifying, budget, tally)
    }

    /// Improves the incumbent until it is optimal, or if `is_brief` only while that comes easily.
    pub(crate) fn optimize(
        &self,
        priced: &Priced,
        (incumbent, is_brief): (&Arc<Incumbent>, bool),
        budget: &Budget,
        tally: &mut Tally,
    ) -> Result<()> {
        let (terms, mut slots) =
            (Terms::new(priced, incumbent.cost()), Slots::new(&priced.problem));
        slots.selectors = terms.selectors();
        let optimize = match width(&priced.problem, &slots)? {
            1 => optimize::<1>,
            2 => optimize::<2>,
            8 => optimize::<8>,
            32 => optimize::<32>,
            _ => optimize::<256>,
        };
        optimize((priced, &terms, &slots), (incumbent, is_brief), budget, tally)
    }

    /// An engine for many questions, or `None` if there is plainly no plan. With `has_selectors`, each
    /// constraint holds only where a question assumes it.
    pub(crate) fn incremental(
        &self,
        problem: &Problem,
        has_selectors: bool,
        budget: &Budget,
    ) -> Result<Option<Box<dyn Incremental>>> {
        let switched = problem.constraints.iter().filter(|_| has_selectors);
        let choices: Vec<_> = switched
            .map(|constraint| Choice { ways: Penalty::Once(1).ways(constraint), is_nested: true })
            .collect();
        let mut slots = Slots::new(problem);
        slots.selectors = vec![2; choices.len()];
        let incremental = match width(problem, &slots)? {
            1 => incremental::<1>,
            2 => incremental::<2>,
            8 => incremental::<8>,
            32 => incremental::<32>,
            _ => incremental::<256>,
        };
        incremental(problem, &choices, slots, budget)
    }
}

fn incremental<const W: usize>(
    problem: &Problem,
    choices: &[Choice],
    slots: Slots,
    budget: &Budget,
) -> Result<Option<Box<dyn Incremental>>> {
    let bare = (!choices.is_empty()).then(|| problem.with(problem.rights.clone(), Vec::new()));
    let Some(mut root) =
        Propagators::<W>::at_root(bare.as_ref().unwrap_or(problem), &slots, None, budget)?
    else {
        return Ok(None);
    };
    if bare.is_some() {
        root.1.selector_set =
            Some(Selectors::new((problem, choices), &slots, &mut root.0, budget)?.into());
    }
    let is_open = root.1.propagate(&mut root.0).is_ok();
    Ok(is_open.then(|| Box::new(search::IncrementalSearch::new(slots, root)) as _))
}

fn optimize<const W: usize>(
    (priced, terms, slots): (&Priced, &Terms<'_>, &Slots),
    (incumbent, is_brief): (&Arc<Incumbent>, bool),
    budget: &Budget,
    tally: &mut Tally,
) -> Result<()> {
    let Some(mut root) = Propagators::<W>::at_root(&priced.hard(), slots, None, budget)? else {
        incumbent.raise(Price::MAX);
        return Ok(());
    };
    let objective = Objective::new(terms, slots, &mut root.0, incumbent.clone(), budget)?;
    root.1.objective = Some(objective.into());
    search::branch_and_bound((priced, slots), root, (incumbent, is_brief), budget, tally)
}

fn solve<const W: usize>(
    problem: &Problem,
    slots: &Slots,
    certifying: Option<&Certifying>,
    budget: &Budget,
    tally: &mut Tally,
) -> Result<Outcome> {
    let Some(root) = Propagators::<W>::at_root(problem, slots, certifying, budget)? else {
        return Ok(None);
    };
    if problem.steps == 0 {
        return Ok(Some(Vec::new()));
    }
    let values = search::run(problem, slots, &root, budget, tally)?;
    Ok(values.map(|values| values.into_iter().map(|value| slots.users()[value]).collect()))
}
