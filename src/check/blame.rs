//! Which choices are to blame for a blocked route.

use itertools::Itertools;

use crate::error::Result;
use crate::flow::answer::{Choice, FlowKind, Runs};
use crate::flow::families::StepSets;
use crate::flow::routes::Routes;
use crate::flow::tokens::Firing;
use crate::model::{Action, Step};
use crate::solve::Solver;
use crate::solve::runs::stage::{Serving, Stage};

#[derive(Clone, Debug)]
pub(super) enum Blame {
    /// The steps that every route has cannot be staffed.
    EveryRoute,
    Choices(Vec<Choice>),
}

#[derive(PartialEq, Eq)]
enum Prospect {
    Never,
    Maybe,
    Surely,
}

/// For each of some steps, whether it comes after a marking.
fn prospects(routes: &mut Routes, marking: &[u32], steps: &[Step]) -> Result<Vec<Prospect>> {
    let futures = routes.from(marking)?;
    let families = &mut routes.families;
    let prospect = |&step: &Step| match families.having(futures, step) {
        StepSets::NONE => Prospect::Never,
        with_it if with_it == futures => Prospect::Surely,
        _ => Prospect::Maybe,
    };
    Ok(steps.iter().map(prospect).collect())
}

/// The steps of a blocked route that are needed to block it, and the skipped ones that would mend it.
fn deciding_steps(stage: &mut Stage, route: &[Step], solver: &mut Solver<'_>) -> Result<Vec<Step>> {
    let whole = stage.whole();
    let mut needed = route.to_vec();
    for step in route {
        let without = needed.iter().copied().filter(|other| other != step).collect_vec();
        if stage.is_blocked(&without, &whole, solver)? {
            needed = without;
        }
    }
    let rules = stage.unfolding.rules.iter().filter(|rule| !rule.kind.is_monotone());
    let skipped = rules.flat_map(|rule| rule.scope()).filter(|step| !route.contains(step));
    let mut deciding = needed.clone();
    for step in skipped.unique().collect_vec() {
        if !stage.is_blocked(&[&needed[..], &[step]].concat(), &whole, solver)? {
            deciding.push(step);
        }
    }
    Ok(deciding)
}

/// A choice is to blame if going another way there changes whether one of the deciding steps comes.
/// `route` ascends.
pub(super) fn blame(stage: &mut Stage, route: &[Step], solver: &mut Solver<'_>) -> Result<Blame> {
    let start = stage.start();
    let all = stage.futures(&start)?;
    if solver
        .solve(&stage.pose(&start, all, &stage.whole(), Serving::WhatIsSure)?.problem)?
        .is_none()
    {
        return Ok(Blame::EveryRoute);
    }
    let mut deciding = deciding_steps(stage, route, solver)?;
    let (net, names) = (stage.routes.net.clone(), stage.unfolding.written.steps.clone());
    let mut blamed = Runs::of(FlowKind::BlockedRoute);
    let mut marking = start.marking;
    for firing in stage.routes.run_for(&marking, route)? {
        solver.budget.check()?;
        let Firing { node, edges } = &firing;
        deciding.retain(|&step| net.step(*node) != Some(step));
        let after = |edges: Vec<usize>| {
            let (_, after) = net.fire_along(&marking, *node, vec![edges]).remove(0);
            after
        };
        let other_way = |edge: usize| match net.flow.nodes[*node].action {
            Action::Exclusive => vec![edge],
            Action::Inclusive if edges.len() > 1 => edges
                .iter()
                .copied()
                .filter(|&other| other != edge)
                .chain((!edges.contains(&edge)).then_some(edge))
                .collect(),
            Action::Inclusive => vec![edge],
            _ => edges.clone(),
        };
        let taken = after(edges.clone());
        for other in net.outs.iter(*node).map(other_way).filter(|other| other != edges) {
            let routes = &mut stage.routes;
            if prospects(routes, &after(other), &deciding)? != prospects(routes, &taken, &deciding)?
            {
                blamed.note_choice(&net, &names, &firing);
                break;
            }
        }
        marking = taken;
    }
    Ok(Blame::Choices(blamed.choices))
}
