//! Follows one run of a flow, of which only the steps and their users are seen.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::decision::Decision;
use crate::error::{Error, Result};
use crate::flow::families::StepSets;
use crate::flow::ready::ByTokens;
use crate::flow::tokens::Marking;
use crate::model::{Level, NOBODY, OnePlan, Step, User, as_set, check};
use crate::solve::Solver;
use crate::solve::prospects::{Standing, able_users};
use crate::solve::runs::play::Play;
use crate::solve::runs::stage::{Gap, Position, Round, Serving, Stage};
use crate::solve::trial::Trial;

pub(super) struct Tracker {
    play: Play,
    tokens: ByTokens,
    /// A step is *under way* while its round lacks performers.
    past: Vec<Round>,
    /// The number of rounds that came before the run: 1 with a requester.
    before_the_run: usize,
}

/// How far a run has come.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Moment {
    markings: Vec<Marking>,
    past: Vec<Round>,
}

impl Moment {
    /// Forgets the order of the steps, and how often the same users have repeated one.
    pub(super) fn without_repeats(&self) -> Self {
        Self { markings: self.markings.clone(), past: as_set(self.past.iter().cloned()) }
    }
}

/// How it would stand if one more performer took a step, who is left to be named.
struct Next {
    tokens: ByTokens,
    past: Vec<Round>,
    gap: Gap,
}

impl Tracker {
    pub(super) fn new(one_plan: &OnePlan) -> Option<Self> {
        Stage::new(one_plan).map(Play::new).map(Self::of)
    }

    fn of(play: Play) -> Self {
        let Position { marking, past } = play.stage.start();
        Self {
            tokens: ByTokens { markings: vec![marking] },
            play,
            before_the_run: past.len(),
            past,
        }
    }

    /// Does some work on a run of a trial, which must have a flow.
    pub(super) fn following<T>(
        trial: &Trial,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut tracker = Self::of(trial.play());
        let outcome = work(&mut tracker);
        trial.after_play(tracker.play, outcome)
    }

    pub(super) fn set_absent(&mut self, absent: &[User]) {
        self.play.set_absent(absent);
    }

    /// The written step that a name stands for, which may be that of a performer.
    pub(super) fn step(&self, name: &str) -> Result<Step> {
        let Stage { one_plan, unfolding, .. } = &self.play.stage;
        one_plan
            .steps
            .get(name)
            .map_or_else(|| unfolding.written.step(name), |step| Ok(unfolding.written_step(step)))
    }

    /// Who has last taken a written step.
    pub(super) fn last_user(&self, step: Step) -> Option<User> {
        self.past[self.before_the_run..].iter().rfind(|round| round.step == step)?.users[0]
    }

    /// The instance's step for the next performer of a written one.
    pub(super) fn performer(&self, step: Step) -> Step {
        self.play.stage.unfolding.firsts[step] + self.under_way(step).map_or(0, |gap| gap.performer)
    }

    fn under_way(&self, step: Step) -> Option<Gap> {
        let gap = Gap::first(&self.past[self.before_the_run..], |other| other == step)?;
        Some(Gap { round: gap.round + self.before_the_run, ..gap })
    }

    /// `None` if the step is not ready.
    fn next(&mut self, step: Step, solver: &Solver<'_>) -> Result<Option<Next>> {
        let under_way = self.under_way(step);
        let mut past = self.past.clone();
        let stage = &mut self.play.stage;
        if let Some(gap) = under_way {
            return Ok(Some(Next { tokens: self.tokens.clone(), past, gap }));
        }
        // What follows a step that is under way has to wait for its other performers.
        let net = &stage.routes.net;
        let is_held_up = |index: usize| -> Result<bool> {
            let mut without = ByTokens { markings: vec![net.start()] };
            for (_, round) in past
                .iter()
                .enumerate()
                .skip(self.before_the_run)
                .filter(|&(other, _)| other != index)
            {
                without = without.after(net, round.step, &solver.budget)?;
            }
            Ok(without.after(net, step, &solver.budget)?.markings.is_empty())
        };
        if past
            .iter()
            .positions(|round| round.users.contains(&None))
            .filter(|&index| index >= self.before_the_run)
            .map(is_held_up)
            .process_results(|mut all| all.contains(&true))?
        {
            return Ok(None);
        }
        let mut tokens = self.tokens.after(net, step, &solver.budget)?;
        past.push(stage.new_round(step));
        for marking in std::mem::take(&mut tokens.markings) {
            let position = Position { marking, past: past.clone() };
            tokens
                .markings
                .extend((stage.futures(&position)? != StepSets::NONE).then_some(position.marking));
        }
        Ok((!tokens.markings.is_empty()).then(|| Next {
            tokens,
            gap: Gap { round: past.len() - 1, performer: 0 },
            past,
        }))
    }

    pub(super) fn is_ready(&mut self, step: Step, solver: &Solver<'_>) -> Result<bool> {
        Ok(self.next(step, solver)?.is_some())
    }

    /// The written steps that are ready, as they follow each other.
    pub(super) fn ready(&mut self, solver: &Solver<'_>) -> Result<Vec<Step>> {
        let net = &self.play.stage.routes.net;
        let mut ready = Vec::new();
        for step in net.downstream.iter().filter_map(|&node| net.step(node)).unique().collect_vec()
        {
            ready.extend(self.next(step, solver)?.map(|_| step));
        }
        Ok(ready)
    }

    /// The only step that is ready, unless some run from here does without it.
    pub(super) fn first_of_every_run(&mut self, solver: &Solver<'_>) -> Result<Option<Step>> {
        let [step] = self.ready(solver)?[..] else { return Ok(None) };
        let stage = &mut self.play.stage;
        let routes = stage.futures(&stage.start())?;
        Ok((stage.routes.families.lacking(routes, step) == StepSets::NONE).then_some(step))
    }

    /// Fails if the step is not ready.
    pub(super) fn record(&mut self, step: Step, user: User, solver: &Solver<'_>) -> Result<()> {
        let Some(Next { tokens, mut past, gap }) = self.next(step, solver)? else {
            let name = self.play.stage.unfolding.written.steps.phrase(&[step]);
            return Err(Error::Usage(format!("no run of the flow has {name} next")));
        };
        gap.fill(&mut past, user);
        (self.tokens, self.past) = (tokens, past);
        Ok(())
    }

    fn all_win(
        &mut self,
        tokens: &ByTokens,
        past: &[Round],
        solver: &mut Solver<'_>,
    ) -> Result<bool> {
        let whole = self.play.stage.whole();
        for marking in &tokens.markings {
            if !self.play.wins(
                &Position { marking: marking.clone(), past: past.to_vec() },
                &whole,
                solver,
            )? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn can_finish(&mut self, solver: &mut Solver<'_>) -> Result<bool> {
        self.all_win(&self.tokens.clone(), &self.past.clone(), solver)
    }

    /// Whether a user who has the right and is present may take a ready step.
    pub(super) fn judge(
        &mut self,
        step: Step,
        user: User,
        solver: &mut Solver<'_>,
    ) -> Result<Decision> {
        let Some(Next { tokens, mut past, gap }) = self.next(step, solver)? else {
            return Ok(Decision::DeadEnd);
        };
        let written = self.play.stage.unfolding.written.clone();
        if past[gap.round].users.contains(&Some(user)) {
            return Ok(Decision::Violates(format!(
                "the need for different performers of {}",
                written.steps.phrase(&[step])
            )));
        }
        gap.fill(&mut past, user);
        let position = Position { marking: tokens.markings[0].clone(), past };
        let whole = self.play.stage.whole();
        let futures = self.play.stage.futures(&position)?;
        let or_nothing = self.play.stage.routes.families.union(futures, StepSets::BARE);
        let posed = self.play.stage.pose(&position, or_nothing, &whole, Serving::WhatIsSure)?;
        let users = position
            .past
            .iter()
            .flat_map(|round| &round.users)
            .map(|user| user.unwrap_or(NOBODY))
            .collect_vec();
        let broken = posed
            .problem
            .constraints
            .iter()
            .position(|constraint| check::is_broken_so_far(&posed.problem, constraint, &users));
        Ok(
            match broken
                .and_then(|index| posed.origins[index])
                .map(|rule| &written.problem.constraints[rule])
            {
                Some(rule) => Decision::Violates(format!("{rule}: {}", written.describe(rule))),
                None if self.all_win(&tokens, &position.past, solver)? => Decision::Allowed,
                None => Decision::DeadEnd,
            },
        )
    }

    /// Each ready step with those who can take it, and those of whom that is not known at the time limit.
    pub(super) fn standings(&mut self, solver: &mut Solver<'_>) -> Result<Vec<Standing>> {
        let ready = self.ready(solver)?;
        solver.budget.progress.hold_an_answer();
        let standing = |step: Step| {
            let mut standing = self.all_open(step);
            self.settle(step, &mut standing, solver)
                .or_else(Error::unless_a_stop)
                .map(|()| standing)
        };
        ready.into_iter().map(standing).collect()
    }

    /// Those who can take a ready step.
    pub(super) fn able(&mut self, step: Step, solver: &mut Solver<'_>) -> Result<Vec<User>> {
        let mut standing = self.all_open(step);
        self.settle(step, &mut standing, solver).map(|()| standing.able)
    }

    fn all_open(&self, step: Step) -> Standing {
        let performer = self.performer(step);
        let Stage { one_plan, absent, .. } = &self.play.stage;
        let mut open = one_plan.problem.rights.users_of(performer);
        open.retain(|user| !absent.contains(user));
        Standing { step: performer, able: Vec::new(), open }
    }

    pub(super) fn moment(&self) -> Moment {
        Moment { markings: self.tokens.markings.clone(), past: self.past.clone() }
    }

    pub(super) fn return_to(&mut self, Moment { markings, past }: Moment) {
        (self.tokens, self.past) = (ByTokens { markings }, past);
    }

    /// Leaves one of each class of users who have had no step. A step with one performer that is repeated
    /// is left to its user, since another could only add demands.
    pub(super) fn keep_those_worth_trying(
        &self,
        step: Step,
        users: &mut Vec<User>,
        classes: &Level,
    ) {
        let has_one_performer = self.play.stage.unfolding.performers(step).len() == 1;
        if let Some(last) =
            self.last_user(step).filter(|last| has_one_performer && users.contains(last))
        {
            *users = vec![last];
        }
        let busy = self.past.iter().flat_map(|round| &round.users).flatten().collect_vec();
        let mut seen = FxHashSet::default();
        users.retain(|user| busy.contains(&user) || seen.insert(classes.unit(*user)));
    }

    /// Each marking with its futures that have a step, if it has any.
    fn futures_with(&mut self, step: Step) -> Result<Vec<(Position, StepSets)>> {
        let stage = &mut self.play.stage;
        let mut found = Vec::new();
        for marking in &self.tokens.markings {
            let position = Position { marking: marking.clone(), past: self.past.clone() };
            let futures = stage.futures(&position)?;
            let with_the_step = stage.routes.families.having(futures, step);
            found.extend((with_the_step != StepSets::NONE).then_some((position, with_the_step)));
        }
        Ok(found)
    }

    /// Whether a step is under way, or can still come.
    pub(super) fn is_on_the_way(&mut self, step: Step) -> Result<bool> {
        Ok(self.under_way(step).is_some() || !self.futures_with(step)?.is_empty())
    }

    /// False only if none of some users can take a step at any later point.
    pub(super) fn may_come(
        &mut self,
        step: Step,
        users: &[User],
        solver: &mut Solver<'_>,
    ) -> Result<bool> {
        if self.under_way(step).is_some() {
            return Ok(true);
        }
        for (mut position, futures) in self.futures_with(step)? {
            let stage = &mut self.play.stage;
            position.past.push(stage.new_round(step));
            let posed = stage.pose(&position, futures, &stage.whole(), Serving::WhatIsSure)?;
            let taken = posed.step_of(Gap { round: position.past.len() - 1, performer: 0 });
            if solver.solve(&posed.problem.narrowed(&[(taken, users.to_vec())]))?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves the open users who can take a ready step to the able ones, and drops the others.
    /// Ordinary problems settle most, and the game the rest.
    fn settle(
        &mut self,
        step: Step,
        Standing { able, open, .. }: &mut Standing,
        solver: &mut Solver<'_>,
    ) -> Result<()> {
        let Some(Next { tokens, mut past, gap }) = self.next(step, solver)? else { return Ok(()) };
        let (whole, mut sure) = (self.play.stage.whole(), open.clone());
        let servings = [Serving::EveryFuture, Serving::WhatIsSure];
        for (marking, serving) in tokens.markings.iter().cartesian_product(servings) {
            if serving == Serving::WhatIsSure && sure.len() == open.len() {
                continue;
            }
            let position = Position { marking: marking.clone(), past: past.clone() };
            let futures = self.play.stage.futures(&position)?;
            let posed = self.play.stage.pose(&position, futures, &whole, serving)?;
            let Standing { able: users, open: unsettled, .. } =
                able_users(&posed.problem, &[posed.step_of(gap)], solver)?.remove(0);
            if !unsettled.is_empty() {
                return Err(solver.budget.cause_of_a_stop());
            }
            let narrowed = match serving {
                Serving::EveryFuture => &mut sure,
                Serving::WhatIsSure => &mut *open,
            };
            narrowed.retain(|user| users.binary_search(user).is_ok());
        }
        open.retain(|user| sure.binary_search(user).is_err());
        *able = sure;
        let classes = self.play.stage.classes();
        let busy = past.iter().flat_map(|round| round.users.clone()).collect_vec();
        let kind = |user: &User| {
            if busy.contains(&Some(*user)) { Err(*user) } else { Ok(classes.unit(*user)) }
        };
        while let Some(&user) = open.first() {
            gap.fill(&mut past, user);
            let wins = self.all_win(&tokens, &past, solver)?;
            able.extend(open.extract_if(.., |other| kind(other) == kind(&user)).filter(|_| wins));
            able.sort_unstable();
        }
        Ok(())
    }
}
