//! How many may be absent from the start, if every run is to be finished for each requester who is not.
//!
//! The search for one plan gives a lower bound, and a blocking set that mostly blocks the runs too. Where it
//! does not, sets of absences are tried on the runs themselves.

use std::collections::BTreeMap;

use itertools::{Itertools, iproduct};

use super::blocking::Blocking;
use super::key_users::find_key_users;
use super::resilience::Resilience;
use crate::error::{Error, Result};
use crate::model::{Constraint, Kind, Level, Links, Problem, Step, User, as_set};
use crate::optimize::fewest::{Fewest, some_that_are_enough};
use crate::solve::Solver;
use crate::solve::trial::Trial;

/// The search for one plan would block a case by taking its requester away. So the requester gets this
/// many copies there, and bounds of up to that number hold.
const COPIES: usize = 64;

/// The requester keeps only the steps that are bound to the request, and any copy can take those instead.
fn with_copies(problem: &Problem, request: Step, requester: User) -> Problem {
    let users = problem.users();
    let copies = users..users + COPIES;
    let and_copies =
        |user: User| [user].into_iter().chain(copies.clone().filter(move |_| user == requester));
    let groups = problem.bound_groups();
    let mut copied = problem.clone();
    let bound = problem
        .rights
        .steps_of(requester)
        .filter(|&step| groups.unit(step) == groups.unit(request));
    let profile = copied.rights.add_profile(bound);
    copied.rights.set_profile(requester, profile);
    copies.clone().for_each(|_| copied.rights.add_user(profile));
    for level in &mut copied.levels {
        let originals = (0..users).chain(copies.clone().map(|_| requester));
        *level = Level::from_keys(&level.name, originals.map(|user| level.unit(user)));
    }
    for relation in &mut copied.relations {
        let pairs = relation.pairs().into_iter();
        let pairs = pairs.flat_map(|(left, right)| iproduct!(and_copies(left), and_copies(right)));
        relation.links = Links::Pairs(as_set(pairs));
    }
    let mut capacities = Vec::new();
    for constraint in &mut copied.constraints {
        for set in constraint.kind.user_sets_mut() {
            *set = as_set(set.iter().flat_map(|&user| and_copies(user)));
        }
        if let Kind::Capacity { user, limit } = constraint.kind {
            for user in and_copies(user).skip(1) {
                capacities.push(Constraint {
                    kind: Kind::Capacity { user, limit },
                    ..constraint.clone()
                });
            }
        }
    }
    copied.constraints.extend(capacities);
    copied
}

/// The absences that block one case. `found` has the bounds at any time, and stays `None` if no absences
/// do, or no fewer than `too_many`.
fn blocking_one_case(
    case: &Trial,
    too_many: usize,
    solver: &mut Solver<'_>,
    found: &mut Option<Fewest<User>>,
) -> Result<()> {
    let requester = case.requesters().first().copied();
    let blocks =
        |absent: &[User], solver: &mut Solver<'_>| Ok(!case.without(absent).can_finish(solver)?);
    let problem = match case.request.zip(requester) {
        Some((request, requester)) => with_copies(case.problem(), request, requester),
        None => case.problem().clone(),
    };
    let mut others =
        (0..case.problem().users()).filter(|&user| Some(user) != requester).collect_vec();
    let mut lower = 1;
    if problem.steps > 0 && solver.solve(&problem)?.is_some() {
        let mut search = Blocking::new(&problem);
        search.too_many = too_many;
        // Half the time is kept for trying the set on the runs.
        let mut half =
            Solver { budget: solver.budget.with_half_the_time(), ..Solver::new(solver.options) };
        search.explore(&mut half).or_else(Error::unless_a_stop)?;
        lower = search.fewest.min(search.best.len());
        others.sort_by_key(|user| search.best.binary_search(user).is_err());
        let is_a_real_set = search
            .best
            .iter()
            .all(|&user| Some(user) != requester && user < case.problem().users());
        if lower >= too_many {
            return Ok(());
        } else if is_a_real_set && blocks(&search.best, solver)? {
            *found = Some(Fewest { best: search.best, lower });
        }
    }
    if found.is_none() {
        *found = some_that_are_enough(&others, solver, blocks)?.map(|best| Fewest { best, lower });
    }
    found.iter_mut().try_for_each(|found| found.improve(&others, too_many, solver, blocks))
}

/// For a trial that can be finished, and that has no key user. At the time limit it gives the bounds so far.
pub(crate) fn resilience_beyond_one(trial: &Trial, solver: &mut Solver<'_>) -> Result<Resilience> {
    const KNOWN: usize = 2;
    let users = trial.problem().users();
    let groups =
        if trial.request.is_some() { trial.grouped(&trial.requesters()) } else { vec![Vec::new()] };
    let mut smallest: Option<Vec<User>> = None;
    let mut lower = users + 1;
    for (index, group) in groups.iter().enumerate() {
        let too_many = smallest.as_ref().map_or(usize::MAX, Vec::len);
        let mut found = None;
        let case = trial.only_for(&group[..group.len().min(1)]);
        let outcome = blocking_one_case(&case, too_many, solver, &mut found);
        if outcome.is_err() && (found.is_none() || index + 1 < groups.len()) {
            lower = KNOWN;
        }
        if let Some(found) = found {
            lower = lower.min(found.lower.max(KNOWN));
            smallest = Some(found.best).filter(|best| best.len() < too_many).or(smallest);
        }
        if outcome.is_err() || smallest.as_ref().is_some_and(|best| best.len() <= KNOWN) {
            outcome.or_else(Error::unless_a_stop)?;
            break;
        }
    }
    let upper = smallest.as_ref().map_or(users + 1, Vec::len);
    let blocking = trial.one_plan.users.names(&as_set(smallest.unwrap_or_default()));
    Ok(Resilience {
        resilience: lower.min(upper) - 1,
        upper_bound: upper - 1,
        blocking,
        run: Vec::new(),
    })
}

/// `None` if there is no requester, or one is stuck with nobody absent.
pub(super) fn resilience_for_requesters(
    trial: &Trial,
    solver: &mut Solver<'_>,
) -> Result<Option<Resilience>> {
    if trial.requesters().is_empty() || !trial.can_finish(solver)? {
        return Ok(None);
    }
    solver.budget.progress.hold_an_answer();
    let mut key_users = BTreeMap::new();
    let outcome = find_key_users(trial, solver, &mut key_users);
    match key_users.keys().next() {
        Some(&user) => Ok(Some(Resilience::with_a_key_user(&trial.one_plan.users.name(user)))),
        None => outcome.and_then(|()| resilience_beyond_one(trial, solver)).map(Some),
    }
}
