//! The ordinary problems about a point of a run: for all futures at once, and for what all have in common.

use std::sync::{Arc, OnceLock};

use itertools::Itertools;

use crate::error::Result;
use crate::flow::cut::{Cast, Rounds};
use crate::flow::families::StepSets;
use crate::flow::routes::Routes;
use crate::flow::tokens::Marking;
use crate::model::{
    Constraint, Kind, Known, Level, OnePlan, Problem, Step, Unfolding, User, as_set, linked_groups,
};

/// One time that a written step has been performed.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Round {
    pub(crate) step: Step,
    /// One for each performer. `None` is a *gap*: a performer who is still to be named.
    pub(crate) users: Vec<Option<User>>,
}

/// A performer who is still to be named.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    /// A position among the rounds of the past.
    pub(crate) round: usize,
    pub(crate) performer: usize,
}

impl Gap {
    /// The first gap in the rounds of the steps that are picked.
    pub(crate) fn first(past: &[Round], is_picked: impl Fn(Step) -> bool) -> Option<Self> {
        let mut picked = past.iter().enumerate().filter(|(_, round)| is_picked(round.step));
        picked.find_map(|(round, Round { users, .. })| {
            Some(Self { round, performer: users.iter().position(Option::is_none)? })
        })
    }

    pub(crate) fn fill(self, past: &mut [Round], user: User) {
        past[self.round].users[self.performer] = Some(user);
    }
}

/// Which of a position's futures a posed problem has to serve. The truth lies between the two.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Serving {
    /// Its plans are valid in every future, so a plan shows that the position is won. It has all such
    /// plans, unless a rule is too wide.
    EveryFuture,
    /// It has only what all the futures demand, so having no plan shows that the position is lost.
    WhatIsSure,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub(crate) marking: Marking,
    pub(crate) past: Vec<Round>,
}

/// Some rules with the steps that they are about, and further steps that need a user.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct RuleGroup {
    pub(crate) rules: Vec<usize>,
    /// Ascending.
    pub(crate) steps: Vec<Step>,
}

/// An ordinary problem about some rules, at some point of a run.
pub(crate) struct Posed {
    pub(crate) problem: Problem,
    /// By constraint: its rule, if it has one.
    pub(crate) origins: Vec<Option<usize>>,
    /// By round of the past: the problem's steps for its performers, if it is about the part.
    pub(crate) past: Vec<Vec<Step>>,
}

impl Posed {
    /// The problem's step for a performer who is still to be named.
    pub(crate) fn step_of(&self, gap: Gap) -> Step {
        self.past[gap.round][gap.performer]
    }
}

/// A flow with its rules, which poses the ordinary problems about any point of a run.
pub(crate) struct Stage {
    pub(crate) one_plan: OnePlan,
    pub(crate) unfolding: Arc<Unfolding>,
    pub(crate) routes: Routes,
    /// By written rule: the written steps that it depends on.
    reaches: Vec<Vec<Step>>,
    /// The requester's round, which comes before every run. It has a gap unless there is just one requester.
    request: Option<Round>,
    classes: OnceLock<Level>,
    /// The users who take no further step, and so cannot repeat one.
    pub(crate) absent: Vec<User>,
}

impl Stage {
    pub(crate) fn new(one_plan: &OnePlan) -> Option<Self> {
        Self::with_routes(one_plan, one_plan.routes()?)
    }

    /// For routes that are known already, from the same flow with other rights.
    pub(crate) fn with_routes(one_plan: &OnePlan, routes: Routes) -> Option<Self> {
        let unfolding = one_plan.unfolding.clone()?;
        let request = unfolding.begins_with.map(|step| {
            let requesters = one_plan.problem.rights.users_of(unfolding.firsts[step]);
            Round { step, users: vec![requesters.into_iter().exactly_one().ok()] }
        });
        let reach = |rule: &Constraint| match rule.capped_user() {
            Some(user) => as_set(
                one_plan.problem.rights.steps_of(user).map(|step| unfolding.written_step(step)),
            ),
            None => rule.scope(),
        };
        let reaches = unfolding.written.problem.constraints.iter().map(reach).collect();
        Some(Self {
            one_plan: one_plan.clone(),
            unfolding,
            routes,
            reaches,
            request,
            classes: OnceLock::new(),
            absent: Vec::new(),
        })
    }

    /// The users whom nothing tells apart, their past aside.
    pub(crate) fn classes(&self) -> Level {
        let classes = self.classes.get_or_init(|| {
            self.one_plan
                .problem
                .with(self.one_plan.problem.rights.clone(), self.unfolding.rules.to_vec())
                .twins()
        });
        Level::from_keys(
            "",
            (0..self.one_plan.users.len())
                .map(|user| (classes.unit(user), self.absent.contains(&user))),
        )
    }

    pub(crate) fn start(&self) -> Position {
        Position { marking: self.routes.net.start(), past: Vec::from_iter(self.request.clone()) }
    }

    pub(crate) fn whole(&self) -> RuleGroup {
        RuleGroup {
            rules: (0..self.reaches.len())
                .filter(|rule| self.unfolding.waived.binary_search(rule).is_err())
                .collect(),
            steps: (0..self.unfolding.written.steps.len()).collect(),
        }
    }

    pub(crate) fn part_of(&self, rules: Vec<usize>) -> RuleGroup {
        RuleGroup {
            steps: as_set(rules.iter().flat_map(|&rule| &self.reaches[rule]).copied()),
            rules,
        }
    }

    /// A round of a step, with all its performers still to be named.
    pub(crate) fn new_round(&self, step: Step) -> Round {
        Round { step, users: vec![None; self.unfolding.performers(step).len()] }
    }

    /// Whether the instance says of a step that it runs, or that it does not.
    pub(crate) fn is_known(&self, step: Step) -> bool {
        self.unfolding.known.iter().any(|known| known.step() == step)
    }

    /// Whether a step needs users if it comes. Otherwise those who have performed it can repeat it.
    pub(crate) fn is_open(&self, position: &Position, step: Step) -> bool {
        let is_present = |user: &Option<User>| user.is_none_or(|user| !self.absent.contains(&user));
        !position.past.iter().any(|round| round.step == step && round.users.iter().all(is_present))
    }

    /// What finished runs perform from a position on, as far as that agrees with what is known.
    pub(crate) fn futures(&mut self, position: &Position) -> Result<StepSets> {
        let all = self.routes.from(&position.marking)?;
        let has_run = |step: Step| {
            let rounds = position.past.iter().filter(|round| round.step == step).count();
            rounds > usize::from(self.unfolding.begins_with == Some(step))
        };
        Ok(self.unfolding.known.iter().fold(all, |futures, &known| match known {
            Known::Runs(step) if has_run(step) => futures,
            Known::IsSkipped(step) if has_run(step) => StepSets::NONE,
            _ => self.routes.families.given(futures, known),
        }))
    }

    /// The steps of a part that may come and then need users.
    pub(crate) fn coming(
        &self,
        position: &Position,
        futures: StepSets,
        part: &RuleGroup,
    ) -> Vec<Step> {
        let mut steps = self.routes.families.support(futures);
        steps.retain(|&step| {
            part.steps.binary_search(&step).is_ok() && self.is_open(position, step)
        });
        steps
    }

    /// Splits some rules into groups that share no step that is still to come. A step that has its
    /// users links nothing, so the groups can be played one by one.
    pub(crate) fn split(
        &self,
        position: &Position,
        futures: StepSets,
        part: &RuleGroup,
    ) -> Vec<RuleGroup> {
        let coming = self.coming(position, futures, part);
        let count = part.rules.len();
        let links = part.rules.iter().enumerate().map(|(index, &rule)| {
            let steps =
                self.reaches[rule].iter().filter_map(|step| coming.binary_search(step).ok());
            steps.map(|step| count + step).chain([index]).collect_vec()
        });
        let part_of = |members: Vec<usize>| {
            let (rules, steps) = members.split_at(members.partition_point(|&index| index < count));
            let of_the_rules = self.part_of(rules.iter().map(|&index| part.rules[index]).collect());
            RuleGroup {
                steps: as_set(
                    of_the_rules
                        .steps
                        .into_iter()
                        .chain(steps.iter().map(|&index| coming[index - count])),
                ),
                ..of_the_rules
            }
        };
        linked_groups(count + coming.len(), links).members().into_iter().map(part_of).collect()
    }

    /// The problem of staffing some rules' steps in these futures.
    pub(crate) fn pose(
        &mut self,
        position: &Position,
        futures: StepSets,
        part: &RuleGroup,
        serving: Serving,
    ) -> Result<Posed> {
        let mut coming = self.coming(position, futures, part);
        let families = &mut self.routes.families;
        let maybe = coming
            .extract_if(.., |&mut step| {
                serving == Serving::WhatIsSure && families.lacking(futures, step) != StepSets::NONE
            })
            .collect_vec();
        // By step of the problem: that of the instance, and its user if it has one.
        let mut steps = Vec::<(Step, Option<User>)>::new();
        let mut past = vec![Vec::new(); position.past.len()];
        let mut rounds = vec![Rounds::default(); self.unfolding.written.steps.len()];
        let (mut constraints, mut origins) = (Vec::new(), Vec::new());
        let mut add_round = |step: Step, users: &[Option<User>]| {
            let users = users.iter().copied().chain(std::iter::repeat(None));
            let start = steps.len();
            steps.extend(self.unfolding.performers(step).zip(users));
            constraints.extend(
                (steps.len() > start + 1)
                    .then(|| Constraint::new(Kind::Separation, start..steps.len())),
            );
            (start..steps.len()).collect_vec()
        };
        for (index, round) in position.past.iter().enumerate() {
            if part.steps.binary_search(&round.step).is_ok() {
                past[index] = add_round(round.step, &round.users);
                rounds[round.step].past.push(past[index].clone());
            }
        }
        for &step in &coming {
            rounds[step].coming = Some(add_round(step, &[]));
        }
        origins.resize(constraints.len(), None);
        let cast = Cast { rounds: &rounds, steps: steps.len() };
        for &index in &part.rules {
            let rule = &self.unfolding.rules[index];
            let reach = &self.reaches[index];
            let may_be_skipped = |step: &Step| maybe.binary_search(step).is_ok();
            let cuts = match serving {
                // A step that may not come could still mend such a rule, so nothing of it is sure.
                Serving::WhatIsSure
                    if !rule.kind.is_monotone() && reach.iter().any(may_be_skipped) =>
                {
                    continue;
                }
                Serving::WhatIsSure => cast.in_one(rule, reach, &coming),
                Serving::EveryFuture => cast.in_all(rule, reach, families, futures).or_else(|| {
                    cast.in_one(rule, reach, &coming).filter(|_| rule.kind.is_monotone())
                }),
            };
            constraints.extend(cuts.ok_or_else(|| crate::flow::too_wide(rule))?);
            origins.resize(constraints.len(), Some(index));
        }
        self.routes.check()?;
        let whole = &self.one_plan.problem;
        let rights = whole.rights.mapped(0..whole.users(), |old, new| {
            new.extend(
                steps.iter().positions(|&(step, _)| old.binary_search(&(step as u32)).is_ok()),
            )
        });
        let problem = Problem { steps: steps.len(), ..whole.with(rights, constraints) };
        let done = steps.iter().map(|&(_, user)| user).collect_vec();
        Ok(Posed { problem: problem.in_progress(&done, &self.absent), origins, past })
    }
}
