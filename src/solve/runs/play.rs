//! The game of a flow: the other side makes the choices and picks a ready step, and we give it a user.
//!
//! A position is won if one plan is valid in all its futures, and lost if what they have in common has
//! none. Only between the two are moves tried. The other side puts off each choice for as long as it can,
//! and we keep a repeated step's user, since another could only add demands.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::stage::{Gap, Position, Round, RuleGroup, Serving, Stage};
use crate::error::Result;
use crate::flow::families::StepSets;
use crate::flow::tokens::Firing;
use crate::model::{Step, User};
use crate::solve::Solver;

/// Past this many positions, they are forgotten.
const MOST_REMEMBERED: usize = 1 << 18;

/// How a position is lost.
#[derive(Clone)]
pub(crate) enum Threat {
    /// These firings end with a step for which no user wins.
    Step(Vec<Firing>),
    /// A run that goes on with just these steps has no plan.
    Finish(Vec<Step>),
}

pub(crate) struct Play {
    pub(crate) stage: Stage,
    known: FxHashMap<(Position, RuleGroup), Option<Threat>>,
}

impl Play {
    pub(crate) fn new(stage: Stage) -> Self {
        Self { stage, known: FxHashMap::default() }
    }

    pub(crate) fn set_absent(&mut self, absent: &[User]) {
        self.stage.absent = absent.to_vec();
        self.known.clear();
    }

    fn has_a_plan(
        &mut self,
        position: &Position,
        futures: StepSets,
        part: &RuleGroup,
        serving: Serving,
        solver: &mut Solver<'_>,
    ) -> Result<bool> {
        let posed = self.stage.pose(position, futures, part, serving)?;
        Ok(solver.solve(&posed.problem)?.is_some())
    }

    /// Whether every run from a position can be finished. Its rounds may lack performers.
    pub(crate) fn wins(
        &mut self,
        position: &Position,
        part: &RuleGroup,
        solver: &mut Solver<'_>,
    ) -> Result<bool> {
        let Some(gap) = Gap::first(&position.past, |step| part.steps.contains(&step)) else {
            return Ok(self.threat(position, part, solver)?.is_none());
        };
        let futures = self.stage.futures(position)?;
        let posed = self.stage.pose(position, futures, part, Serving::WhatIsSure)?;
        let (step, problem) = (posed.step_of(gap), &posed.problem);
        let Some(plan) = solver.solve(problem)? else { return Ok(futures == StepSets::NONE) };
        // Users who are alike and have had no step win or lose together, so one of them is tried.
        let classes = self.stage.classes();
        let busy = position.past.iter().flat_map(|round| &round.users).flatten().collect_vec();
        let users = [plan[step]].into_iter().chain(problem.rights.users_of(step));
        for user in
            users.unique_by(
                |user| if busy.contains(&user) { Err(*user) } else { Ok(classes.unit(*user)) },
            )
        {
            let mut next = position.clone();
            gap.fill(&mut next.past, user);
            if self.wins(&next, part, solver)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// How the other side wins a position, if it does.
    pub(crate) fn threat(
        &mut self,
        position: &Position,
        part: &RuleGroup,
        solver: &mut Solver<'_>,
    ) -> Result<Option<Threat>> {
        let futures = self.stage.futures(position)?;
        if futures == StepSets::NONE
            || self.has_a_plan(position, futures, part, Serving::EveryFuture, solver)?
        {
            return Ok(None);
        } else if !self.has_a_plan(position, futures, part, Serving::WhatIsSure, solver)? {
            return Ok(self.stage.routes.families.sets(futures).next().map(Threat::Finish));
        }
        for part in self.stage.split(position, futures, part) {
            let mut of_the_part = position.clone();
            of_the_part.past.retain(|round| {
                part.steps.contains(&round.step) || self.stage.is_known(round.step)
            });
            of_the_part.past.sort_unstable();
            let key = (of_the_part, part);
            let threat = match self.known.get(&key) {
                Some(known) => known.clone(),
                None => {
                    let (position, part) = &key;
                    self.threat_to_one(position, futures, part, solver)?
                }
            };
            if self.known.len() >= MOST_REMEMBERED {
                self.known.clear();
            }
            self.known.insert(key, threat.clone());
            if threat.is_some() {
                return Ok(threat);
            }
        }
        Ok(None)
    }

    fn threat_to_one(
        &mut self,
        position: &Position,
        futures: StepSets,
        part: &RuleGroup,
        solver: &mut Solver<'_>,
    ) -> Result<Option<Threat>> {
        if self.has_a_plan(position, futures, part, Serving::EveryFuture, solver)? {
            return Ok(None);
        }
        let coming = self.stage.coming(position, futures, part);
        let families = &mut self.stage.routes.families;
        let without = coming.iter().fold(futures, |rest, &step| families.lacking(rest, step));
        if without != StepSets::NONE
            && !self.has_a_plan(position, without, part, Serving::EveryFuture, solver)?
        {
            return Ok(self.stage.routes.families.sets(without).next().map(Threat::Finish));
        }
        for &step in &coming {
            let is_watched = |step: Step| coming.binary_search(&step).is_ok();
            for (firings, marking) in self.stage.routes.net.ways_to(
                &position.marking,
                step,
                is_watched,
                &solver.budget,
            )? {
                let mut next = Position { marking, past: position.past.clone() };
                // All that matters of the other steps on the way is that they have run.
                let passed =
                    firings.iter().filter_map(|firing| self.stage.routes.net.step(firing.node));
                for other in passed {
                    if other != step && self.stage.is_known(other) && !part.steps.contains(&other) {
                        next.past.push(Round { step: other, users: Vec::new() });
                    } else if self.stage.is_known(other)
                        && self.stage.unfolding.begins_with == Some(other)
                    {
                        next.past.extend(self.stage.start().past);
                    }
                }
                next.past.push(self.stage.new_round(step));
                if !self.wins(&next, part, solver)? {
                    return Ok(Some(Threat::Step(firings)));
                }
            }
        }
        Ok(None)
    }
}
