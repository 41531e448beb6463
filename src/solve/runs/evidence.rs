//! A blocked route with the choices that lead there, and a run that gets stuck.

use itertools::Itertools;

use super::play::{Play, Threat};
use super::stage::{Position, RuleGroup, Serving};
use crate::error::Result;
use crate::flow::answer::{FlowKind, Performed, Runs};
use crate::flow::families::StepSets;
use crate::model::Step;
use crate::solve::Solver;

impl Play {
    pub(super) fn blocked(&mut self, route: &[Step]) -> Result<Runs> {
        let start = self.stage.start();
        let steps = self.stage.unfolding.written.steps.clone();
        let firings = self.stage.routes.run_for(&start.marking, route)?;
        let net = &self.stage.routes.net;
        let mut runs = Runs::of(FlowKind::BlockedRoute);
        let mut in_order = Vec::new();
        for firing in &firings {
            runs.note_choice(net, &steps, firing);
            runs.story.extend(net.step(firing.node).map(|step| steps.phrase(&[step])));
            in_order.extend(net.step(firing.node));
        }
        Ok(Runs { route: Some(steps.names(&in_order.into_iter().unique().collect_vec())), ..runs })
    }

    /// A run that gets stuck, for rules on which the game is lost. Each step goes to users who look
    /// right when it is taken, so that a reader sees no avoidable mistake.
    pub(super) fn lost(&mut self, part: RuleGroup, solver: &mut Solver<'_>) -> Result<Runs> {
        let mut position = self.stage.start();
        let whole = self.stage.whole();
        let instance = self.stage.one_plan.clone();
        let mut runs = Runs::of(FlowKind::LostInPlay);
        let mut run = Vec::new();
        let unfolding = self.stage.unfolding.clone();
        'run: while let Some(threat) = self.threat(&position, &part, solver)? {
            let (firings, is_the_end) = match threat {
                Threat::Step(firings) => (firings, false),
                Threat::Finish(steps) => {
                    (self.stage.routes.run_for(&position.marking, &steps)?, true)
                }
            };
            for firing in firings {
                let net = &self.stage.routes.net;
                runs.note_choice(net, &unfolding.written.steps, &firing);
                let step =
                    net.step(firing.node).filter(|&step| self.stage.is_open(&position, step));
                let ways = net.fire(&position.marking, firing.node)?.into_iter();
                position.marking = ways
                    .filter(|(way, _)| *way == firing)
                    .map(|(_, after)| after)
                    .next()
                    .unwrap_or_default();
                let Some(step) = step else { continue };
                position.past.push(self.stage.new_round(step));
                let Some(users) = self.fitting_users(&position, &whole, solver)? else {
                    let step = unfolding.firsts[step];
                    runs.story.push(format!(
                        "{} is stuck: nobody may take it",
                        instance.steps.phrase(&[step])
                    ));
                    run.push(Performed { step: instance.steps.name(step).into(), user: None });
                    break 'run;
                };
                for (step, &user) in unfolding.performers(step).zip(&users) {
                    runs.story.push(format!(
                        "{}: {}",
                        instance.steps.phrase(&[step]),
                        instance.users.phrase(&[user])
                    ));
                    run.push(Performed {
                        step: instance.steps.name(step).into(),
                        user: Some(instance.users.name(user).into()),
                    });
                }
                if let Some(round) = position.past.last_mut() {
                    round.users = users.into_iter().map(Some).collect();
                }
            }
            if is_the_end {
                runs.story.push("the run ends, and these users break a rule".into());
                break;
            }
        }
        Ok(Runs { run: Some(run), ..runs })
    }

    /// Users for the last round: if it can be, some who leave a plan for what is sure to come, and else
    /// some who break nothing yet.
    fn fitting_users(
        &mut self,
        position: &Position,
        whole: &RuleGroup,
        solver: &mut Solver<'_>,
    ) -> Result<Option<Vec<usize>>> {
        let futures = self.stage.futures(position)?;
        let or_nothing = self.stage.routes.families.union(futures, StepSets::BARE);
        for futures in [futures, or_nothing] {
            let posed = self.stage.pose(position, futures, whole, Serving::WhatIsSure)?;
            if let Some(plan) = solver.solve(&posed.problem)? {
                return Ok(posed
                    .past
                    .last()
                    .map(|steps| steps.iter().map(|&step| plan[step]).collect()));
            }
        }
        Ok(None)
    }
}
