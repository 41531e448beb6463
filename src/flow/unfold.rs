//! Works out the problem of one plan for all routes from the policy as it was written.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;

use super::cut::{Cast, MOST_CUTS, Rounds};
use super::families::StepSets;
use super::oddities::{always_stuck_at, assumptions};
use super::routes::Routes;
use super::tokens::Net;
use crate::error::{Error, Result};
use crate::model::{
    Constraint, Costs, Flow, Instance, Kind, Known, Names, OnePlan, Role, Step, Unfolding, User,
    Workflow, as_set,
};

/// `performers` has the steps that need more than one. The assumptions about the flow name the `file`.
pub(crate) fn unfold(
    written: Workflow,
    flow: Option<Flow>,
    performers: &BTreeMap<Step, usize>,
    file: &str,
) -> Result<Instance> {
    if flow.is_none() && performers.is_empty() {
        return Ok(written.into());
    }
    let counts = (0..written.steps.len()).map(|step| performers.get(&step).copied().unwrap_or(1));
    let firsts = [0]
        .into_iter()
        .chain(counts)
        .scan(0, |sum, count| Some(*sum + count).inspect(|&next| *sum = next));
    let firsts = firsts.collect_vec();
    let performers_of = |step: Step| firsts[step]..firsts[step + 1];
    let mut rules = written.problem.constraints.clone();
    for (&step, count) in performers {
        let mut rule = Constraint::new(Kind::Separation, [step]);
        rule.label.name = Some(format!("{count} performers").into());
        rules.push(rule);
    }
    let mut workflow = written.clone();
    let Workflow { problem, organization, costs, .. } = &mut workflow;
    let spread = |old: &[u32], new: &mut Vec<Step>| {
        new.extend(old.iter().flat_map(|&step| performers_of(step as Step)))
    };
    let by_pair = |prices: &BTreeMap<(User, Step), _>| {
        prices
            .iter()
            .flat_map(|(&(user, step), &price)| {
                performers_of(step).map(move |performer| ((user, performer), price))
            })
            .collect()
    };
    (problem.steps, problem.rights) =
        (firsts[written.steps.len()], problem.rights.mapped(0..problem.users(), spread));
    organization.direct_rights =
        organization.direct_rights.as_ref().map(|rights| rights.mapped(0..rights.users(), spread));
    for Role { steps, .. } in &mut organization.roles {
        *steps = steps.iter().flat_map(|&step| performers_of(step)).collect()
    }
    *costs = Costs {
        assignments: by_pair(&costs.assignments),
        grants: by_pair(&costs.grants),
        ..costs.clone()
    };
    workflow.steps = performers_names(&written.steps, performers_of)?.into();
    let mut routes = flow.map(|flow| Routes::new(flow.into(), written.steps.len()));
    let order =
        routes.as_ref().map_or_else(|| written.order.clone(), |routes| order_of(&routes.net));
    workflow.order = order
        .into_iter()
        .flat_map(|(first, second)| performers_of(first).cartesian_product(performers_of(second)))
        .collect();
    let written = Arc::new(written);
    let unfolding = Unfolding {
        written: written.clone(),
        flow: routes.as_ref().map(|routes| routes.net.flow.clone()),
        firsts,
        rules: rules.into(),
        origins: Vec::new(),
        known: Vec::new(),
        begins_with: None,
        waived: Vec::new(),
        is_idle: Vec::new(),
        too_wide: None,
    };
    let mut one_plan = OnePlan { workflow: workflow.into(), unfolding: None, has_moved_on: false };
    one_plan.cut_down(unfolding, routes.as_mut())?;
    let mut instance = Instance::new(written, one_plan);
    if let Some(routes) = &routes {
        instance.assumed = assumptions(instance.one_plan_or_stricter(), routes, file);
        instance.always_stuck_at = always_stuck_at(routes);
    }
    Ok(instance)
}

fn performers_names(
    written: &Names,
    performers: impl Fn(Step) -> std::ops::Range<Step>,
) -> Result<Names> {
    let (mut names, mut labels) = (Names::steps(0), Vec::new());
    for (step, name) in written.iter().enumerate() {
        for number in 1..=performers(step).len() {
            let suffix =
                if performers(step).len() > 1 { format!("#{number}") } else { String::new() };
            if !names.push(&format!("{name}{suffix}")) {
                return Err(Error::Usage(format!(
                    "the step {name}{suffix} has the name of another's performer"
                )));
            }
            labels.push(
                written.given_label(step).map_or(String::new(), |label| format!("{label}{suffix}")),
            );
        }
    }
    Ok(names.with_labels(labels))
}

/// Pairs of steps of which the second can follow the first directly, but for the ways back of loops.
fn order_of(net: &Net) -> Vec<(Step, Step)> {
    let mut places = vec![usize::MAX; net.downstream.len()];
    let mut before = vec![Vec::new(); places.len()];
    let mut order = Vec::new();
    let mut first_places = BTreeMap::new();
    for (place, &node) in net.downstream.iter().enumerate() {
        let mut last = as_set(std::mem::take(&mut before[node]));
        places[node] = place;
        if let Some(step) = net.step(node) {
            let first_place = *first_places.entry(step).or_insert(place);
            order.extend(
                last.iter()
                    .filter(|earlier| first_places[*earlier] < first_place)
                    .map(|&earlier| (earlier, step)),
            );
            last = vec![step];
        }
        let onwards = net
            .outs
            .iter(node)
            .map(|edge| net.target(edge))
            .filter(|&next| places[next] == usize::MAX);
        // Many optional steps in a row would make the pairs quadratic.
        for next in onwards {
            before[next].extend(last.iter().rev().take(32));
        }
    }
    as_set(order)
}

impl OnePlan {
    /// A table of the flow's routes, if it has a flow.
    pub(crate) fn routes(&self) -> Option<Routes> {
        let unfolding = self.unfolding.as_ref()?;
        Some(Routes::new(unfolding.flow.clone()?, unfolding.written.steps.len()))
    }

    /// Works out the constraints for the routes that agree with what is known.
    fn cut_down(&mut self, mut unfolding: Unfolding, routes: Option<&mut Routes>) -> Result<()> {
        let written = unfolding.written.clone();
        let everything = (0..written.steps.len()).collect_vec();
        let mut rounds = everything
            .iter()
            .map(|&step| Rounds {
                past: Vec::new(),
                coming: Some(unfolding.performers(step).collect()),
            })
            .collect_vec();
        if let Some(Rounds { past, coming }) = unfolding.begins_with.map(|step| &mut rounds[step]) {
            past.extend(coming.take());
        }
        let cast = Cast { rounds: &rounds, steps: self.problem.steps };
        let mut routes = routes
            .map(|routes| routes.given(&unfolding.known).map(|all| (routes, all)))
            .transpose()?;
        if routes.as_ref().is_some_and(|&(_, all)| all == StepSets::NONE) {
            return Err(Error::Usage("no finished run of the flow performs these steps".into()));
        }
        let live = routes
            .as_ref()
            .map_or(everything.clone(), |(routes, all)| routes.families.support(*all));
        let live = as_set(live.into_iter().chain(unfolding.begins_with));
        let mut constraints = Vec::new();
        let mut last = None::<(&Constraint, Vec<Constraint>)>;
        (unfolding.origins, unfolding.too_wide) = (Vec::new(), None);
        let rules = unfolding.rules.clone();
        for (index, rule) in rules.iter().enumerate() {
            let reach = unfolding.reach(rule);
            let cuts = match (&mut routes, &last) {
                _ if index >= written.problem.constraints.len() => {
                    let all_different =
                        Constraint::new(Kind::Separation, unfolding.performers(rule.steps[0]));
                    Some(Vec::from_iter(
                        live.contains(&rule.steps[0])
                            .then(|| Constraint { label: rule.label.clone(), ..all_different }),
                    ))
                }
                // Thousands of users may have the same capacity.
                (_, Some((other, cuts)))
                    if rule.capped_user().is_some()
                        && (rule.kind.most_load(), &rule.weights)
                            == (other.kind.most_load(), &other.weights) =>
                {
                    Some(cuts.iter().map(|cut| cut.for_the_user_of(rule)).collect())
                }
                (Some((routes, all)), _) => cast.in_all(rule, &reach, &mut routes.families, *all),
                (None, _) => cast.in_one(rule, &reach, &reach),
            };
            let is_swamped = rule.capped_user().is_some() && constraints.len() > 100 * MOST_CUTS;
            let cuts = match cuts.filter(|cuts| cuts.len() <= 1 || !is_swamped) {
                Some(cuts) => cuts,
                None => {
                    unfolding.too_wide.get_or_insert_with(|| too_wide(rule).to_string());
                    cast.in_one(rule, &reach, &live)
                        .filter(|_| rule.kind.is_monotone())
                        .ok_or_else(|| too_wide(rule))?
                }
            };
            last = rule.capped_user().map(|_| (rule, cuts.clone()));
            unfolding.origins.extend(std::iter::repeat_n(index, cuts.len()));
            constraints.extend(cuts);
        }
        routes.iter().try_for_each(|(routes, _)| routes.check())?;
        constraints.iter_mut().zip(0..).for_each(|(constraint, index): (&mut Constraint, _)| {
            constraint.label.position = Some(index)
        });
        let penalty = |(index, origin)| Some((index, written.costs.penalties.get(origin)?.clone()));
        let workflow = Arc::make_mut(&mut self.workflow);
        workflow.costs.penalties =
            unfolding.origins.iter().enumerate().filter_map(penalty).collect();
        unfolding.is_idle = (0..workflow.problem.steps)
            .map(|step| live.binary_search(&unfolding.written_step(step)).is_err())
            .collect();
        let idle = unfolding.is_idle.iter().positions(|&is_idle| is_idle);
        let offers = idle.map(|step| (step, (0..workflow.users.len()).collect())).collect_vec();
        workflow.costs.assignments.retain(|&(_, step), _| !unfolding.is_idle[step]);
        workflow.problem.rights = workflow.problem.rights.widened(&offers);
        workflow.problem.constraints = constraints;
        self.unfolding = Some(Arc::new(unfolding));
        Ok(())
    }

    /// Counts a written step as performed before any run of the flow begins.
    pub(super) fn begin_with(&mut self, step: Step) -> Result<()> {
        let Some(unfolding) =
            self.unfolding.as_deref().filter(|unfolding| unfolding.begins_with.is_none())
        else {
            return Ok(());
        };
        let unfolding = Unfolding { begins_with: Some(step), ..unfolding.clone() };
        match self.routes() {
            Some(mut routes) => self.cut_down(unfolding, Some(&mut routes)),
            None => Ok(()),
        }
    }

    /// Leaves only the routes that agree with these facts about written steps.
    fn learn(&mut self, facts: impl IntoIterator<Item = Known>) -> Result<()> {
        let Some(mut unfolding) = self.unfolding.as_deref().cloned() else { return Ok(()) };
        unfolding.known = as_set(unfolding.known.into_iter().chain(facts));
        self.has_moved_on = true;
        let mut routes = self.routes();
        self.cut_down(unfolding, routes.as_mut())
    }
}

impl Instance {
    /// The instance with only one route of its flow left: the one that performs just these steps.
    ///
    /// Fails if it has no flow, a name is unknown, or no finished run performs just those.
    pub fn on_route(self, steps: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        if !self.has_a_flow() {
            return Err(Error::Usage("only an instance with a flow has routes".into()));
        }
        let written = self.written();
        let route: Vec<Step> =
            steps.into_iter().map(|step| written.step(step.as_ref())).try_collect()?;
        let known =
            |step| if route.contains(&step) { Known::Runs(step) } else { Known::IsSkipped(step) };
        let facts = (0..written.steps.len()).map(known).collect_vec();
        self.changed(|one_plan| one_plan.learn(facts))
    }

    /// The instance part-way through a run: each (step, user) in `assigned` is settled, and the
    /// `absent` users take no further step. The `rights` level keeps the units that it had. Of a flow,
    /// the routes with the assigned steps are left.
    ///
    /// Fails if a name is unknown, or a step is given two users. If a user is not authorized for
    /// an assigned step, the result has no plan.
    pub fn in_progress(self, assigned: &[(&str, &str)], absent: &[&str]) -> Result<Self> {
        if assigned.is_empty() && absent.is_empty() {
            return Ok(self);
        }
        self.changed(|one_plan| {
            let mut done = vec![None; one_plan.problem.steps];
            for (step, user) in assigned {
                one_plan.settle(&mut done, step, user)?;
            }
            let absent: Vec<User> = absent.iter().map(|user| one_plan.user(user)).try_collect()?;
            let taken = done.iter().positions(Option::is_some);
            let facts = taken.map(|step| Known::Runs(one_plan.written_step(step))).collect_vec();
            one_plan.advance(&done, &absent);
            one_plan.learn(facts)
        })
    }
}

pub(crate) fn too_wide(rule: &Constraint) -> Error {
    Error::Unsupported(format!(
        "{rule} can be cut down to the steps that ran, and their performers, in more than {MOST_CUTS} ways, which is the limit"
    ))
}
