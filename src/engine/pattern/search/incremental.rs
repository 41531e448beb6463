//! Searches that are asked again and again, under other assumptions each time.
//!
//! Both searches keep what they have deduced from the assumptions that a question starts with in
//! common with the last one. The CDCL search keeps its clauses too, and can say which
//! assumptions a refutation used. The depth-first one is the faster, and goes first.

use super::cdcl::Cdcl;
use super::depth_first::DepthFirst;
use super::parallel::Status;
use super::worker::TURN;
use crate::budget::{Budget, Effort};
use crate::engine::pattern::propagators::Propagators;
use crate::engine::pattern::state::{Conflict, Domain, Fact, Rule, Slots, State, View};
use crate::engine::{Assumption, Incremental, Reply};
use crate::error::Result;
use crate::model::{Step, User};

/// Each set that a question names slows the CDCL search a little. After so many it starts anew.
const MOST_SETS: usize = 200;

pub(in crate::engine::pattern) struct IncrementalSearch<const W: usize> {
    slots: Slots,
    root: (State<W>, Propagators<W>),
    depth_first: DepthFirst<'static, W>,
    /// What the depth-first search has made, one for each level.
    assumed: Vec<Assumption>,
    learner: Option<Learner<W>>,
}

struct Learner<const W: usize> {
    search: Box<Cdcl<W>>,
    /// The last question, and the facts of each of its assumptions.
    assumed: Vec<Assumption>,
    facts: Vec<Vec<Fact>>,
    sets: usize,
}

fn in_common(old: &[Assumption], new: &[Assumption]) -> usize {
    old.iter().zip(new).take_while(|pair| pair.0 == pair.1).count()
}

fn narrow<const W: usize>(
    assumption: &Assumption,
    slots: &Slots,
    view: &mut View<'_, W>,
) -> Result<(), Conflict> {
    match assumption {
        Assumption::Only(step, users) => {
            view.narrow(*step, &slots.set_of(users), Rule::Given, |_| ())
        }
        Assumption::Barred(steps, users) => {
            let mut others = slots.set_of(users);
            others.complement();
            steps.iter().try_for_each(|&step| view.narrow(step, &others, Rule::Given, |_| ()))
        }
        Assumption::Holds(at) => {
            view.imply(Fact::is(slots.first_selector() + at, 0), Rule::Given, |_| ())
        }
    }
}

impl<const W: usize> Learner<W> {
    fn assume(&mut self, assumptions: &[Assumption], slots: &Slots) {
        let common = in_common(&self.assumed, assumptions);
        self.assumed.truncate(common);
        self.facts.truncate(common);
        for assumption in &assumptions[common..] {
            let mut among = |steps: &[Step], users: &[User], holds: bool| {
                self.sets += usize::from(users.len() != 1);
                let set = (users.len() != 1).then(|| self.search.name_set(slots.set_of(users)));
                let fact = |step| {
                    set.map_or_else(
                        || Fact::is(step, slots.value(users[0])),
                        |set| Fact::within(step, set),
                    )
                };
                steps.iter().map(|&step| Fact { holds, ..fact(step) }).collect()
            };
            let facts = match assumption {
                Assumption::Only(step, users) => among(&[*step], users, true),
                Assumption::Barred(steps, users) => among(steps, users, false),
                Assumption::Holds(at) => vec![Fact::is(slots.first_selector() + at, 0)],
            };
            self.facts.push(facts);
            self.assumed.push(assumption.clone());
        }
        self.search.assume(&self.facts.concat());
    }

    /// The assumptions whose facts the last refutation used.
    fn core(&self) -> Vec<usize> {
        let owners =
            self.facts.iter().enumerate().flat_map(|(at, facts)| facts.iter().map(move |_| at));
        let owners: Vec<usize> = owners.collect();
        crate::model::as_set(self.search.core.iter().map(|&fact| owners[fact]))
    }
}

impl<const W: usize> IncrementalSearch<W> {
    pub(in crate::engine::pattern) fn new(slots: Slots, root: (State<W>, Propagators<W>)) -> Self {
        Self {
            slots,
            depth_first: DepthFirst::new(root.clone(), None),
            root,
            assumed: Vec::new(),
            learner: None,
        }
    }

    /// If some first assumptions are enough for a conflict, says how many.
    fn assume_plainly(&mut self, assumptions: &[Assumption]) -> Option<usize> {
        self.assumed.truncate(in_common(&self.assumed, assumptions));
        self.depth_first.keep_assumptions(self.assumed.len());
        for assumption in &assumptions[self.assumed.len()..] {
            if self.depth_first.assume(|view| narrow(assumption, &self.slots, view)).is_err() {
                return Some(self.assumed.len() + 1);
            }
            self.assumed.push(assumption.clone());
        }
        // The search ends in a conflict on the level that it starts from, so it gets one of its own.
        self.depth_first.assume(|_| Ok(())).err().map(|_| assumptions.len())
    }

    fn plan(&self, values: Vec<usize>) -> Reply {
        Reply::Plan(values.into_iter().map(|value| self.slots.users()[value]).collect())
    }
}

impl<const W: usize> Incremental for IncrementalSearch<W> {
    fn attempt(
        &mut self,
        assumptions: &[Assumption],
        wants_core: bool,
        effort: Effort,
        budget: &Budget,
    ) -> Result<Option<Reply>> {
        // A few turns are enough for a descent with hardly any dead end.
        const DEAD_ENDS_ALONE: u64 = 50;
        let (mut refuted, dead_ends) =
            (self.assume_plainly(assumptions), self.depth_first.dead_ends());
        let (mut spent, mut is_asked) = (0, false);
        while spent < 1000 * effort && (refuted.is_none() || wants_core) {
            let mut work = 0;
            if refuted.is_none() {
                let before = self.depth_first.state().blocks().work();
                match self.depth_first.run(TURN) {
                    Status::Plan(values) => return Ok(Some(self.plan(values))),
                    Status::Paused => work = self.depth_first.state().blocks().work() - before,
                    Status::Exhausted | Status::Refuted(_) => refuted = Some(assumptions.len()),
                }
            }
            if refuted
                .map_or(self.depth_first.dead_ends() > dead_ends + DEAD_ENDS_ALONE, |_| wants_core)
            {
                self.learner.take_if(|learner| !is_asked && learner.sets > MOST_SETS);
                let learner = self.learner.get_or_insert_with(|| Learner {
                    search: Cdcl::new(self.root.clone(), 0).into(),
                    assumed: Vec::new(),
                    facts: Vec::new(),
                    sets: 0,
                });
                if !std::mem::replace(&mut is_asked, true) {
                    learner.assume(assumptions, &self.slots);
                }
                match learner.search.run(TURN) {
                    Status::Plan(values) => return Ok(Some(self.plan(values))),
                    Status::Paused => work += TURN,
                    Status::Exhausted => return Ok(Some(Reply::Refuted(learner.core()))),
                    Status::Refuted(_) => {
                        self.learner = None;
                        return Ok(Some(Reply::Refuted(Vec::new())));
                    }
                }
            }
            spent += work;
            budget.spend(0, work / 1000)?;
        }
        Ok(refuted.map(|count| Reply::Refuted((0..count).collect())))
    }

    fn possible_users(&self, step: Step) -> Vec<User> {
        crate::model::as_set(
            self.root.0.blocks().values(step).each().map(|value| self.slots.users()[value]),
        )
    }
}
