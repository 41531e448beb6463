//! The findings by their definitions, from exhaustive play.

use std::collections::{BTreeSet, HashMap, HashSet};

use itertools::Itertools;

use crate::model::{Instance, Problem, Step, User, check};
use crate::solve::runs::tests::{Move, Moves, State, Users, holds, with};
use crate::solve::trial::Right;

#[derive(Clone)]
pub(super) struct Policy {
    pub(super) problem: Problem,
    /// By step: how many users it takes.
    performers: Vec<usize>,
    moves: Moves,
    has_a_flow: bool,
    pub(super) request: Option<Step>,
}

/// A rule must hold whichever round of a repeated step is taken, so a past has one entry for each choice.
type Past = Vec<Users>;

struct Game<'a> {
    policy: &'a Policy,
    known: HashMap<(State, Past), bool>,
}

impl Game<'_> {
    fn teams(&self, step: Step) -> Vec<Vec<User>> {
        let users = self.policy.problem.rights.users_of(step);
        users.into_iter().combinations(self.policy.performers[step]).collect()
    }

    fn wins(&mut self, state: State, past: &Past) -> bool {
        if let Some(&known) = self.known.get(&(state, past.clone())) {
            return known;
        }
        let Policy { problem, moves, .. } = self.policy;
        let outlook = moves.outlook(vec![state], |step| !past[0][step].is_empty());
        let is_valid = |users: &Users| {
            problem.constraints.iter().all(|rule| match self.policy.has_a_flow {
                true => holds(problem, rule, users),
                false => check::holds(problem, rule, &users.concat()),
            })
        };
        let wins = (!outlook.can_end || past.iter().all(is_valid))
            && outlook.steps.into_iter().all(|(step, after)| {
                self.teams(step).into_iter().any(|team| {
                    self.wins(
                        after,
                        &past.iter().map(|users| with(users, step, team.clone())).collect(),
                    )
                })
            });
        self.known.insert((state, past.clone()), wins);
        wins
    }

    /// Adds what is offered in any run from the start, in which only the steps are seen.
    fn add_offers(&mut self, start: Users, offered: &mut BTreeSet<Right>) {
        let mut pending = vec![(vec![Moves::START], start)];
        let mut seen = HashSet::new();
        while let Some((states, users)) = pending.pop() {
            let next =
                self.policy.moves.outlook(states, |_| false).steps.into_iter().into_group_map();
            for (step, states) in next {
                let states = states.into_iter().sorted().dedup().collect_vec();
                for team in self.teams(step) {
                    let after = with(&users, step, team.clone());
                    let is_another_round = !users[step].is_empty() && users[step] != team;
                    let mut past = vec![after.clone()];
                    past.extend(is_another_round.then(|| users.clone()));
                    if states.iter().all(|&state| self.wins(state, &past)) {
                        offered.extend(team.into_iter().map(|user| Right { user, step }));
                        if !is_another_round && seen.insert((states.clone(), after.clone())) {
                            pending.push((states.clone(), after));
                        }
                    }
                }
            }
        }
    }
}

impl Policy {
    /// Without `moves`, the steps follow each other.
    pub(super) fn of(instance: &Instance, moves: Option<&Moves>) -> Self {
        let problem = instance.written().problem.clone();
        let unfolding = instance.one_plan_or_stricter().unfolding.as_ref();
        let count = |step| unfolding.map_or(1, |unfolding| unfolding.performers(step).len());
        let in_a_row = |&step: &Step| {
            Vec::from_iter(
                (step < problem.steps).then_some(Move { step: Some(step), after: step + 1 }),
            )
        };
        Self {
            performers: (0..problem.steps).map(count).collect(),
            moves: moves.cloned().unwrap_or_else(|| Moves::explore(0, in_a_row).unwrap()),
            has_a_flow: moves.is_some(),
            request: instance.requester,
            problem,
        }
    }

    /// Each requester, or else `None` for the only case.
    pub(super) fn cases(&self) -> Vec<Option<User>> {
        match self.request {
            Some(step) => self.problem.rights.users_of(step).into_iter().map(Some).collect(),
            None => vec![None],
        }
    }

    /// The policy of one case, and its users before the start.
    fn begun(&self, requester: Option<User>) -> (Self, Users) {
        let mut start = vec![Vec::new(); self.problem.steps];
        let mut case = self.clone();
        if let Some((step, user)) = self.request.zip(requester) {
            start[step] = vec![user];
            case.problem = self.problem.narrowed(&[(step, vec![user])]);
        }
        (case, start)
    }

    pub(super) fn finishes(&self, requester: Option<User>) -> bool {
        let (policy, start) = self.begun(requester);
        Game { policy: &policy, known: HashMap::new() }.wins(Moves::START, &vec![start])
    }

    pub(super) fn is_sat(&self) -> bool {
        let cases = self.cases();
        !cases.is_empty() && cases.into_iter().all(|case| self.finishes(case))
    }

    pub(super) fn stuck(&self) -> Vec<User> {
        self.cases().into_iter().flatten().filter(|&user| !self.finishes(Some(user))).collect()
    }

    pub(super) fn sound_cases(&self) -> Vec<Option<User>> {
        self.cases().into_iter().filter(|&case| self.finishes(case)).collect()
    }

    /// Whether some of these cases, whose requester is not absent, cannot be finished.
    pub(super) fn is_blocked(&self, cases: &[Option<User>], absent: &[User]) -> bool {
        let mut rest = self.clone();
        rest.problem.rights.revoke_all(absent.iter().copied());
        let mut present =
            cases.iter().filter(|case| case.is_none_or(|user| !absent.contains(&user)));
        present.any(|&case| !rest.finishes(case))
    }

    pub(super) fn key_users(&self) -> Vec<User> {
        let cases = self.sound_cases();
        (0..self.problem.users()).filter(|&user| self.is_blocked(&cases, &[user])).collect()
    }

    /// All pairs of a user and a step that some run performs, or that is the requester's.
    pub(super) fn possible_rights(&self) -> Vec<Right> {
        let steps =
            self.moves.routes().unwrap().into_iter().flatten().chain(self.request).sorted().dedup();
        (0..self.problem.users())
            .cartesian_product(steps)
            .map(|(user, step)| Right { user, step })
            .collect()
    }

    pub(super) fn has(&self, right: Right) -> bool {
        self.problem.rights.allows(right.user, right.step)
    }

    pub(super) fn unusable_rights(&self) -> Vec<Right> {
        let mut offered = BTreeSet::new();
        for case in self.cases() {
            let (policy, start) = self.begun(case);
            Game { policy: &policy, known: HashMap::new() }.add_offers(start, &mut offered);
            // Starting a case uses the right to request, even if no route has that step.
            let request = case.zip(self.request).filter(|_| self.finishes(case));
            offered.extend(request.map(|(user, step)| Right { user, step }));
        }
        let mut rights = self.possible_rights();
        rights.retain(|right| self.has(*right) && !offered.contains(right));
        rights
    }

    pub(super) fn granting(&self, rights: &[Right]) -> Self {
        let offers = rights.iter().map(|right| (right.step, vec![right.user])).collect_vec();
        Self {
            problem: self.problem.with_rights(self.problem.rights.widened(&offers)),
            ..self.clone()
        }
    }

    pub(super) fn revoking(&self, rights: &[Right]) -> Self {
        let pairs = rights.iter().map(|right| (right.user, right.step)).collect();
        Self {
            problem: self.problem.with_rights(self.problem.rights.without(pairs)),
            ..self.clone()
        }
    }

    pub(super) fn keeping(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let mut policy = self.clone();
        let rules =
            self.problem.constraints.iter().enumerate().filter(|&(index, _)| is_kept(index));
        policy.problem.constraints = rules.map(|(_, rule)| rule.clone()).collect();
        policy
    }
}
