//! The rights that no run can use: `candidates` offers them at no point, for no requester.
//!
//! A right that is in one plan for all routes is usable. Of the others, most fail on what is sure to come
//! with their step, or on a choice after it. Only for the rest are runs searched.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::tracker::{Moment, Tracker};
use crate::error::Result;
use crate::flow::families::StepSets;
use crate::flow::tokens::Net;
use crate::model::{Action, Level, Step, User};
use crate::solve::Solver;
use crate::solve::prospects::able_users;
use crate::solve::runs::play::Play;
use crate::solve::runs::stage::{Position, Serving};
use crate::solve::trial::{Right, Trial, extract_unable};

/// A written step, and some who have the right to it.
#[derive(Clone)]
pub(crate) struct Holders {
    pub(crate) step: Step,
    /// Ascending.
    pub(crate) users: Vec<User>,
}

impl Holders {
    pub(crate) fn rights(&self) -> impl Iterator<Item = Right> + use<'_> {
        self.users.iter().map(|&user| Right { user, step: self.step })
    }
}

/// Finds which of some rights are unusable. `found` has those that are certain at any time.
pub(crate) fn find_unusable(
    trial: &Trial,
    rights: &[Holders],
    solver: &mut Solver<'_>,
    found: &mut Vec<Holders>,
) -> Result<()> {
    let one_plan = &trial.one_plan;
    let firsts = rights.iter().map(|holders| one_plan.first_performer(holders.step)).collect_vec();
    let standings = able_users(trial.problem(), &firsts, solver)?;
    let mut in_no_plan = Vec::new();
    for (holders, standing) in rights.iter().zip(&standings) {
        let is_out = |user: &User| {
            standing.able.binary_search(user).is_err() && standing.open.binary_search(user).is_err()
        };
        let users = holders.users.iter().copied().filter(is_out).collect_vec();
        in_no_plan.extend((!users.is_empty()).then_some(Holders { users, ..*holders }));
    }
    if one_plan.has_a_flow() {
        for holders in in_no_plan {
            unusable_in_runs(trial, holders, solver, found)?;
        }
    } else {
        one_plan.exact()?;
        found.extend(in_no_plan);
    }
    match standings.iter().all(|standing| standing.open.is_empty()) {
        true => Ok(()),
        false => Err(solver.budget.cause_of_a_stop()),
    }
}

fn unusable_in_runs(
    trial: &Trial,
    Holders { step, users: mut open }: Holders,
    solver: &mut Solver<'_>,
    found: &mut Vec<Holders>,
) -> Result<()> {
    let mut note = |users: Vec<User>| match found.last_mut().filter(|last| last.step == step) {
        Some(last) => last.users = last.users.iter().copied().merge(users).collect(),
        None => found.extend((!users.is_empty()).then_some(Holders { step, users })),
    };
    let posed = trial.playing(|Play { stage, .. }| {
        let mut position = stage.start();
        let routes = stage.futures(&position)?;
        let with_the_step = stage.routes.families.having(routes, step);
        position.past.push(stage.new_round(step));
        let posed = stage.pose(&position, with_the_step, &stage.whole(), Serving::WhatIsSure)?;
        Ok((with_the_step != StepSets::NONE).then_some(posed))
    })?;
    // Only the requester's step can be on no route, and whoever can finish a case uses that right.
    let Some(posed) = posed else {
        note(trial.only_for(&open).outlook(solver)?.stuck);
        return Ok(());
    };
    let taken = posed.past[posed.past.len() - 1][0];
    note(extract_unable(&mut open, taken, &posed.problem, solver)?);
    let classes = trial.classes();
    let mut lost = Vec::new();
    trial.playing(|play| {
        for user in open.iter().copied().unique_by(|&user| classes.unit(user)) {
            if is_lost_after(play, Right { user, step }, solver)? {
                lost.push(classes.unit(user));
            }
        }
        Ok(())
    })?;
    note(open.extract_if(.., |user| lost.contains(&classes.unit(*user))).collect());
    let mut requesters = trial.requesters();
    if trial.request == Some(trial.one_plan.first_performer(step)) {
        requesters.clone_from(&open);
    }
    let groups =
        if trial.request.is_some() { trial.grouped(&requesters) } else { vec![Vec::new()] };
    for group in groups {
        if open.is_empty() {
            break;
        }
        let case = trial.only_for(&group[..group.len().min(1)]);
        Tracker::following(&case, |tracker| {
            Search { tracker, step, open: &mut open, classes: &classes, seen: FxHashSet::default() }
                .go_on(solver)
        })?;
    }
    note(open);
    Ok(())
}

/// Whether some run is lost after a right is used, whatever came before. It looks only at the step's own
/// branch, and at the steps that always lead there. A `false` says nothing.
fn is_lost_after(play: &mut Play, right: Right, solver: &mut Solver<'_>) -> Result<bool> {
    let stage = &mut play.stage;
    let net: &Net = &stage.routes.net.clone();
    let nodes = &net.flow.nodes;
    let has = |is_it: fn(Action) -> bool| nodes.iter().any(|node| is_it(node.action));
    // An inclusive join lets one branch pass alone. In a whole run, another branch might hold it up for ever.
    let may_be_held_up = has(|action| action == Action::Inclusive)
        && (has(|action| matches!(action, Action::Cancel(_))) || !stage.routes.stuck_at.is_empty());
    if may_be_held_up || !stage.unfolding.known.is_empty() {
        return Ok(false);
    }
    let mut rules = stage.whole();
    rules.rules.retain(|&rule| stage.unfolding.rules[rule].kind.is_monotone());
    let mut taken = stage.new_round(right.step);
    taken.users[0] = Some(right.user);
    for node in (0..nodes.len()).filter(|&node| net.step(node) == Some(right.step)) {
        let mut past = play.stage.start().past;
        for &earlier in rules.steps.iter().filter(|&&step| step != right.step) {
            let reached = net.upstream([node], |other| net.step(other) != Some(earlier));
            if reached.ones().all(|other| nodes[other].action != Action::Start) {
                past.push(play.stage.new_round(earlier));
            }
        }
        past.push(taken.clone());
        for (_, marking) in net.fire(&[node as u32], node)? {
            // The game would try each way to staff the earlier steps, and so is played without them.
            let alone = Position { marking: marking.clone(), past: vec![taken.clone()] };
            let position = Position { marking, past: past.clone() };
            if play.stage.blocked_route(&position, &rules, solver)?.is_none()
                && play.wins(&alone, &rules, solver)?
            {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// A search through the runs of one case, in which each step goes to a user whom `candidates` offers.
struct Search<'a> {
    tracker: &'a mut Tracker,
    step: Step,
    /// The holders of the step who have not been offered it yet.
    open: &'a mut Vec<User>,
    classes: &'a Level,
    seen: FxHashSet<Moment>,
}

impl Search<'_> {
    fn go_on(&mut self, solver: &mut Solver<'_>) -> Result<()> {
        let here = self.tracker.moment();
        if !self.seen.insert(here.without_repeats())
            || !self.tracker.may_come(self.step, self.open, solver)?
        {
            return Ok(());
        }
        let mut ready = self.tracker.ready(solver)?;
        ready.sort_by_key(|&step| step != self.step);
        for step in ready {
            let mut able = self.tracker.able(step, solver)?;
            if step == self.step {
                let offered: FxHashSet<usize> =
                    able.iter().map(|&user| self.classes.unit(user)).collect();
                self.open.retain(|&user| !offered.contains(&self.classes.unit(user)));
            }
            self.tracker.keep_those_worth_trying(step, &mut able, self.classes);
            for user in able {
                if self.open.is_empty() {
                    return Ok(());
                }
                self.tracker.record(step, user, solver)?;
                let leads_away = step != self.step && !self.tracker.is_on_the_way(self.step)?;
                if !leads_away {
                    self.go_on(solver)?;
                }
                self.tracker.return_to(here.clone());
                if leads_away {
                    break;
                }
            }
        }
        Ok(())
    }
}
