//! How many absences a workflow survives, in Wang and Li's three senses.

use itertools::Itertools;

use super::absences::Absences;
use super::blocking::Blocking;
use super::game::{self, Loss};
use super::resilience_of_runs::resilience_for_requesters;
use crate::error::{Error, Result};
use crate::model::{Instance, OnePlan, User, Workflow, as_set};
use crate::solve::trial::Trial;
use crate::solve::{Options, Solver, ask_about_one_plan};

/// One turn of a run that cannot be finished.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Turn {
    /// Who leaves before it: for good, or under [`Absences::Dynamic`] for this turn.
    pub away: Vec<String>,
    /// The step that is taken, or in the last turn is stuck.
    pub step: String,
    /// Who takes it. `None` in the last turn: nobody who is present can take any ready step
    /// without breaking a constraint.
    pub user: Option<String>,
}

/// How many absences a workflow survives.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Resilience {
    /// The largest t such that any t users may be absent. Only from [`resilience_so_far`], at the
    /// time limit, can the true value be higher.
    pub resilience: usize,
    /// The true value is at most this.
    pub upper_bound: usize,
    /// `upper_bound` + 1 users whose absence leaves no plan. With absences in mid-run, all who are
    /// away in `run`. Empty for a workflow with no steps.
    pub blocking: Vec<String>,
    /// With absences in mid-run: one in which `upper_bound` + 1 of them win.
    pub run: Vec<Turn>,
}

impl Resilience {
    pub(crate) fn with_a_key_user(user: &str) -> Self {
        Self { resilience: 0, upper_bound: 0, blocking: vec![user.into()], run: Vec::new() }
    }

    /// Whether the bounds have met.
    pub fn is_final(&self) -> bool {
        self.resilience == self.upper_bound
    }
}

/// Finds how many users may be absent from the start, whoever they are. `None` if the instance is
/// `unsat` to begin with.
///
/// With a flow, it is about one plan for all routes. For an adaptive flow the call fails with
/// [`Error::NoSinglePlan`]. But with a [requester's step](Instance::requester) it is about the runs, and
/// absences block the workflow if they leave a requester stuck who is not absent.
pub fn resilience(instance: &Instance, options: &Options) -> Result<Option<Resilience>> {
    match resilience_so_far(instance, Absences::Static, options)? {
        Some(found) if !found.is_final() => Err(options.budget().cause_of_a_stop()),
        found => Ok(found),
    }
}

/// As [`resilience`], for any kind of absence. At the time limit it gives the bounds so far, if it
/// knows that there is a plan.
pub fn resilience_so_far(
    instance: &Instance,
    absences: Absences,
    options: &Options,
) -> Result<Option<Resilience>> {
    let Workflow { steps, users, .. } = &**instance.one_plan()?;
    let turn = |game::Move { away, step, user }| Turn {
        away: users.names(&as_set(away)),
        step: steps.name(step).into(),
        user: user.map(|user| users.name(user).into()),
    };
    let found = resilience_with_moves(instance, absences, options)?;
    Ok(found.map(|(found, run)| Resilience { run: run.into_iter().map(turn).collect(), ..found }))
}

/// As [`resilience_so_far`], but the run comes separately and in numbers. With names it could be very
/// large, since each turn may list every user.
pub(crate) fn resilience_with_moves(
    instance: &Instance,
    absences: Absences,
    options: &Options,
) -> Result<Option<(Resilience, Vec<game::Move>)>> {
    if instance.requester.is_some() && absences == Absences::Static {
        let found = resilience_for_requesters(&Trial::of(instance)?, &mut Solver::new(options))?;
        return Ok(found.map(|found| (found, Vec::new())));
    }
    ask_about_one_plan(instance, options, |one_plan| resilience_of(one_plan, absences, options))
}

fn resilience_of(
    one_plan: &OnePlan,
    absences: Absences,
    options: &Options,
) -> Result<Option<(Resilience, Vec<game::Move>)>> {
    let problem = &one_plan.problem;
    let solver = &mut Solver::new(options);
    let Some(plan) = solver.solve(problem)? else { return Ok(None) };
    solver.budget.progress.hold_an_answer();
    if problem.steps == 0 {
        let users = problem.users();
        return Ok(Some((
            Resilience {
                resilience: users,
                upper_bound: users,
                blocking: Vec::new(),
                run: Vec::new(),
            },
            Vec::new(),
        )));
    }
    let mut search = Blocking::new(problem);
    let names = |users: &[User]| one_plan.users.names(&as_set(users.iter().copied()));
    if absences == Absences::Static {
        search.explore(solver).or_else(Error::unless_a_stop)?;
        let resilience = search.fewest.min(search.best.len()) - 1;
        let upper_bound = search.best.len() - 1;
        return Ok(Some((
            Resilience { resilience, upper_bound, blocking: names(&search.best), run: Vec::new() },
            Vec::new(),
        )));
    }
    let mut bounds = game::Bounds {
        one_plan,
        absences,
        plan,
        lower: 0,
        upper: search.best.len() - 1,
        loss: Loss::Blocked(search.best.clone()),
    };
    let outcome = game::play(&mut bounds, solver, |solver, bounds| {
        (search.fewest, search.too_many) = (bounds.lower + 1, bounds.upper + 1);
        let outcome = search.explore(solver);
        if search.best.len() <= bounds.upper {
            (bounds.upper, bounds.loss) =
                (search.best.len() - 1, Loss::Blocked(search.best.clone()));
        }
        outcome
    });
    outcome.or_else(Error::unless_a_stop)?;
    let run = bounds.lost_run();
    let away = run.iter().map(|turn| &turn.away).dedup().flatten().copied().collect_vec();
    let (resilience, upper_bound) = (bounds.lower, bounds.upper);
    Ok(Some((Resilience { resilience, upper_bound, blocking: names(&away), run: Vec::new() }, run)))
}
