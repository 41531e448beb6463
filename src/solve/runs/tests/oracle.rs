//! Exhaustive play: every move in every order, every user, and the rules by their definition.

use std::collections::{BTreeSet, HashMap};

use itertools::Itertools;

use super::moves::{Moves, Route, State};
use crate::FlowKind;
use crate::model::{Constraint, Instance, Kind, Problem, Step, User, check};

/// By written step: its performers, or none if it has not run.
pub(crate) type Users = Vec<Vec<User>>;

pub(crate) struct Exhaustive<'a> {
    problem: &'a Problem,
    /// By written step: how many users it takes.
    performers: Vec<usize>,
    moves: &'a Moves,
    known: HashMap<(State, Users), bool>,
}

pub(crate) fn holds(problem: &Problem, rule: &Constraint, users: &Users) -> bool {
    // Listed here, and not asked of `Kind`, so that a fault there shows.
    let counts_each = matches!(
        rule.kind,
        Kind::Counting { .. }
            | Kind::AtMost(_)
            | Kind::AtLeast(_)
            | Kind::SuperUser { .. }
            | Kind::Capacity { .. }
    );
    let ways = users.iter().map(|team| match counts_each || team.is_empty() {
        true => vec![team.clone()],
        false => team.iter().map(|&user| vec![user]).collect(),
    });
    ways.multi_cartesian_product().all(|taken| {
        let owners =
            taken.iter().enumerate().flat_map(|(step, team)| vec![step; team.len()]).collect_vec();
        let performers = |step: &Step| owners.iter().positions(|owner| owner == step).collect_vec();
        let [left, right] =
            [&rule.steps, &rule.right].map(|side| side.iter().flat_map(performers).collect_vec());
        let is_void = left.is_empty() && rule.capped_user().is_none()
            || right.is_empty() && !rule.right.is_empty();
        let kind = match rule.kind {
            Kind::AtLeast(limit) => Kind::AtLeast(limit.min(left.len())),
            ref kind => kind.clone(),
        };
        let weights = owners.iter().map(|&step| rule.weight(step)).enumerate().collect();
        let cut = Constraint { weights, ..Constraint::between(kind, left, right).at(rule.level) };
        is_void || check::holds(problem, &cut, &taken.concat())
    })
}

/// The users, with a team for one more step.
pub(crate) fn with(users: &Users, step: Step, team: Vec<User>) -> Users {
    let mut users = users.clone();
    users[step] = team;
    users
}

/// The users of the steps that a route performs.
pub(super) fn on_route(users: &Users, route: &Route) -> Users {
    let kept = |(step, team): (Step, &Vec<User>)| {
        if route.contains(&step) { team.clone() } else { Vec::new() }
    };
    users.iter().enumerate().map(kept).collect()
}

impl<'a> Exhaustive<'a> {
    pub(crate) fn new(instance: &'a Instance, moves: &'a Moves) -> Self {
        let problem = &instance.written().problem;
        let unfolding = instance.one_plan_or_stricter().unfolding.as_ref().unwrap();
        let performers = (0..problem.steps).map(|step| unfolding.performers(step).len()).collect();
        Self { problem, performers, moves, known: HashMap::new() }
    }

    /// Each way to staff a step within the rights.
    pub(crate) fn teams(&self, step: Step) -> impl Iterator<Item = Vec<User>> + Clone + use<> {
        self.problem.rights.users_of(step).into_iter().combinations(self.performers[step])
    }

    /// The positions of the broken rules.
    pub(super) fn broken(&self, users: &Users) -> Vec<usize> {
        let rules = self.problem.constraints.iter();
        rules.positions(|rule| !holds(self.problem, rule, users)).collect()
    }

    /// Each way to staff the steps of some routes.
    pub(super) fn staffings(&self, routes: &[&Route]) -> impl Iterator<Item = Users> + use<> {
        let teams = |step: Step| match routes.iter().any(|route| route.contains(&step)) {
            true => self.teams(step).collect_vec(),
            false => vec![Vec::new()],
        };
        (0..self.problem.steps).map(teams).multi_cartesian_product()
    }

    /// Each of those, with the rules that it breaks on any of the routes.
    pub(crate) fn plans(&self, routes: &[&Route]) -> Vec<(Users, BTreeSet<usize>)> {
        let judged = |users: Users| {
            let broken = routes.iter().flat_map(|route| self.broken(&on_route(&users, route)));
            (users.clone(), broken.collect())
        };
        self.staffings(routes).map(judged).collect()
    }

    pub(crate) fn has_a_plan(&self, routes: &[&Route]) -> bool {
        self.staffings(routes).any(|users| {
            routes.iter().all(|route| self.broken(&on_route(&users, route)).is_empty())
        })
    }

    /// Whether every run from here can be finished. A step that is repeated keeps its users.
    pub(crate) fn wins(&mut self, state: State, users: &Users) -> bool {
        if let Some(&known) = self.known.get(&(state, users.clone())) {
            return known;
        }
        let outlook = self.moves.outlook(vec![state], |step| !users[step].is_empty());
        let wins = (!outlook.can_end || self.broken(users).is_empty())
            && outlook.steps.into_iter().all(|(step, after)| {
                self.teams(step).any(|team| self.wins(after, &with(users, step, team)))
            });
        self.known.insert((state, users.clone()), wins);
        wins
    }

    pub(crate) fn kind(&mut self, routes: &[&Route]) -> FlowKind {
        if self.has_a_plan(routes) {
            FlowKind::OnePlan
        } else if !routes.iter().all(|route| self.has_a_plan(&[route])) {
            FlowKind::BlockedRoute
        } else if self.wins(Moves::START, &vec![Vec::new(); self.problem.steps]) {
            FlowKind::Adaptive
        } else {
            FlowKind::LostInPlay
        }
    }
}
