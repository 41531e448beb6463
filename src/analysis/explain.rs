//! Why there is no plan.

use std::cmp::Reverse;
use std::fmt;

use itertools::Itertools;

use super::places::too_few_places;
use super::shortage::{Shortage, find_shortage};
use crate::error::{Error, Result};
use crate::flow::answer::Runs;
use crate::model::{Conflicting, Constraint, Instance, OnePlan, Verdict, shown};
use crate::solve::conflict::Conflict;
use crate::solve::runs::beyond_one_plan;
use crate::solve::trial::Trial;
use crate::solve::{Options, Solver};

/// A minimal reason why an instance has no plan. It prints as a short report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Under the instance's rights these constraints leave no plan, and without any one of them
    /// the others do. Empty if nobody may perform some step.
    pub constraints: Vec<Conflicting>,
    /// The cause in plain words, where it is a lack of users.
    pub shortage: Option<Shortage>,
    /// False only from [`explain_so_far`], at the time limit: some of the constraints may not be needed.
    pub minimal: bool,
    /// With a flow: what becomes of its runs. If a route is blocked, the conflict is on that route.
    /// Otherwise it is why no one plan serves all routes.
    pub runs: Option<Runs>,
    /// With a requester's step: the stuck requester whose case this is about.
    pub requester: Option<String>,
}

/// Finds a minimal set of constraints that conflict, or `None` if the instance has a plan.
///
/// With a requester's step, it is about the first requester who is stuck. For another, see
/// [`Instance::requested_by`].
///
/// An adaptive flow has no single plan, although every run of it can be finished. It gets an
/// explanation too, whose [`verdict`](Explanation::verdict) is `Sat`.
pub fn explain(instance: &Instance, options: &Options) -> Result<Option<Explanation>> {
    match explain_so_far(instance, options)? {
        Some(found) if !found.minimal => Err(options.budget().cause_of_a_stop()),
        found => Ok(found),
    }
}

/// As [`explain`], but at the time limit it gives the smallest conflict so far, if it has one.
pub fn explain_so_far(instance: &Instance, options: &Options) -> Result<Option<Explanation>> {
    let mut solver = Solver::new(options);
    if instance.requester.is_none() {
        return explain_one_case(instance, solver);
    }
    let requesters = instance.requesters();
    let outlook = Trial::of(instance)?.outlook(&mut solver)?;
    let worst = outlook.stuck.iter().chain(&outlook.adaptive).next().copied();
    if worst.is_none() && !requesters.is_empty() {
        return Ok(None);
    }
    let found = explain_one_case(&instance.clone().for_requester(worst)?, solver)?;
    let requester = worst.map(|user| instance.written().users.name(user).into());
    Ok(found.map(|found| Explanation { requester, ..found }))
}

fn explain_one_case(instance: &Instance, mut solver: Solver<'_>) -> Result<Option<Explanation>> {
    let all_routes = instance.one_plan_or_stricter();
    if solver.solve(&all_routes.problem)?.is_some() {
        return Ok(None);
    }
    let runs =
        instance.has_a_flow().then(|| beyond_one_plan(all_routes, &mut solver)).transpose()?;
    let route = runs.iter().flat_map(|runs| &runs.route).next();
    let on_route = route.map(|route| instance.clone().on_route(route)).transpose()?;
    let instance = on_route.as_ref().unwrap_or(instance).one_plan()?;
    solver.budget.progress.hold_an_answer();
    let mut conflict = Conflict::new(&instance.problem);
    conflict.shrink(&mut solver).or_else(Error::unless_a_stop)?;
    let mut minimal = conflict.needed() == conflict.suspects.len();
    if instance.unfolding.is_some() && minimal {
        let outcome = shrink_by_rules(instance, &mut conflict, &mut solver);
        minimal = outcome.is_ok();
        outcome.or_else(Error::unless_a_stop)?;
    }
    let shortage = minimal.then(|| conflict.with_only(&conflict.suspects)).and_then(|core| {
        find_shortage(instance, &core).or_else(|| too_few_places(instance, &core, &solver.budget))
    });
    Ok(Some(Explanation {
        constraints: conflict
            .suspects
            .iter()
            .unique_by(|&&index| instance.written_position(index))
            .map(|&index| Conflicting::at(instance, index))
            .collect(),
        runs,
        requester: None,
        shortage,
        minimal,
    }))
}

/// A rule may stand for several constraints, and the others of them may make another rule needless.
fn shrink_by_rules(
    one_plan: &OnePlan,
    conflict: &mut Conflict<'_>,
    solver: &mut Solver<'_>,
) -> Result<()> {
    let rules = |conflict: &Conflict<'_>| {
        conflict
            .suspects
            .iter()
            .map(|&index| one_plan.written_position(index))
            .dedup()
            .collect_vec()
    };
    // No part of these is a conflict. That is no longer so once whole rules have taken their place.
    let minimal = conflict.suspects.clone();
    for dropped in rules(conflict) {
        let kept = rules(conflict).into_iter().filter(|&rule| rule != dropped).collect_vec();
        let rest = (0..one_plan.problem.constraints.len())
            .filter(|&index| kept.contains(&one_plan.written_position(index)))
            .collect_vec();
        if rest.iter().any(|index| !minimal.contains(index))
            && solver.solve(&conflict.with_only(&rest))?.is_none()
        {
            conflict.suspects = rest;
        }
    }
    Ok(())
}

impl Explanation {
    /// The verdict of [`solve`](crate::solve): `Unsat`, unless this only explains why an adaptive
    /// flow has no single plan.
    pub fn verdict(&self) -> Verdict {
        Verdict::of(self.runs.as_ref().is_some_and(|runs| runs.kind.can_finish()))
    }
    fn heading(&self) -> String {
        let runs = self.runs.iter().map(|runs| match runs.route {
            Some(_) => runs.to_string(),
            None => format!("{runs}no one plan is valid on all routes, and this is why:\n"),
        });
        let requester =
            self.requester.iter().map(|user| format!("in a case that {} starts:\n", shown(user)));
        let shortage = requester
            .chain(runs)
            .chain(self.shortage.iter().map(|shortage| format!("{}\n", shortage.message)))
            .join("");
        let conflict = match (self.constraints.len(), self.minimal) {
            (0, _) => return shortage,
            (1, true) => "this constraint cannot hold".into(),
            (count, true) => {
                format!("these {count} constraints conflict, and each of them is needed for that")
            }
            (count, false) => format!(
                "these {count} constraints conflict; the list is not yet minimal (not final)"
            ),
        };
        format!("{shortage}under the given rights, {conflict}:\n")
    }

    /// The report, with a long list grouped by type and counted. It must be about this instance.
    pub fn summary(&self, instance: &Instance) -> String {
        const LISTED_WHOLE: usize = 12;
        const SHOWN: usize = 3;
        if self.constraints.len() <= LISTED_WHOLE {
            return self.to_string();
        }
        let written = instance.written();
        let constraint =
            |conflicting: &Conflicting| written.problem.constraints.get(conflicting.position);
        let steps =
            self.constraints.iter().filter_map(constraint).flat_map(Constraint::scope).counts();
        let busiest = steps.iter().k_smallest_by_key(5, |(step, count)| (Reverse(**count), **step));
        let busiest = busiest
            .map(|(&step, count)| format!("{} ({count})", written.steps.phrase(&[step])))
            .join(", ");
        let mut lines = Vec::from_iter(
            (!steps.is_empty())
                .then(|| format!("  they are about {} steps, most often {busiest}", steps.len())),
        );
        let groups = self.constraints.iter().into_group_map_by(|conflicting| {
            constraint(conflicting).map(|conflicting| (conflicting.kind.name(), conflicting.level))
        });
        for (key, group) in
            groups.into_iter().sorted_by_key(|(key, group)| (Reverse(group.len()), *key))
        {
            let (name, level) = key.unwrap_or(("other", None));
            let level = level.map(|level| {
                format!(" on the level {}", shown(&written.problem.levels[level].name))
            });
            lines.push(format!("  {} of type {name}{}:", group.len(), level.unwrap_or_default()));
            let (first, rest) =
                group.split_at(if group.len() > SHOWN + 1 { SHOWN } else { group.len() });
            lines.extend(first.iter().map(|conflicting| format!("    {conflicting}")));
            lines.extend(
                (!rest.is_empty())
                    .then(|| format!("    and {} more, {}", rest.len(), places(rest))),
            );
        }
        format!("{}{}\n", self.heading(), lines.join("\n"))
    }
}

/// Where some constraints are, as in `on lines 3, 7-12`.
fn places(constraints: &[&Conflicting]) -> String {
    let lines: Option<Vec<usize>> =
        constraints.iter().map(|conflicting| conflicting.line).collect();
    let (noun, numbers) = match lines.filter(|lines| lines.iter().all_unique()) {
        Some(lines) => ("on lines", lines),
        None => {
            ("at positions", constraints.iter().map(|conflicting| conflicting.position).collect())
        }
    };
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run.iter().join(""),
    };
    format!("{noun} {}", numbers.chunk_by(|first, second| first + 1 == *second).map(run).join(", "))
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.heading())?;
        self.constraints.iter().try_for_each(|constraint| writeln!(f, "  {constraint}"))
    }
}
