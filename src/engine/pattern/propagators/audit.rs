//! Walks at random through the decisions of small problems, and checks each step against the list
//! of all plans: no plan is lost, every reason holds, each propagator's invariant holds, and
//! backtracking restores everything.

use std::collections::BTreeSet;

use super::dispatch::AnyPropagator;
use super::{Next, Propagators};
use crate::budget::Budget;
use crate::engine::pattern::state::{
    Blocks, Cause, Claim, Conflict, Domain, Fact, Lit, Rule, Slots, State, Value,
};
use crate::engine::{all_plans, bits};
use crate::harness::generate::Random;
use crate::harness::generate::mixed::{
    Levels, TYPES, of_mix, on_the_listing, scarce_rights, with_wide_overlaps,
};
use crate::model::{Constraint, Kind, Problem, check};

/// The value of each slot.
type World = Vec<Value>;

struct Walk<'a> {
    problem: &'a Problem,
    slots: &'a Slots,
    worlds: Vec<World>,
    state: State<1>,
    propagators: Propagators<1>,
    /// Each decision, and the blocks before it.
    decisions: Vec<(Fact, Blocks<1>)>,
    /// The families whose deductions have been checked.
    checked: &'a mut BTreeSet<&'static str>,
}

fn worlds(problem: &Problem, slots: &Slots) -> Vec<World> {
    let world = |plan: Vec<usize>| {
        let places = slots
            .layers()
            .iter()
            .flat_map(|layer| layer.steps.iter().map(|&step| (layer.level, step)));
        let value = |(level, step): (Option<usize>, usize)| match level {
            None => slots.value(plan[step]),
            level => problem.unit(level, plan[step]),
        };
        places.map(value).collect()
    };
    all_plans(problem).into_iter().map(world).collect()
}

fn agrees(blocks: &Blocks<1>, world: &World) -> bool {
    (0..world.len()).all(|slot| {
        blocks.values(slot).has(world[slot])
            && blocks.members(slot).iter().all(|other| world[other] == world[slot])
            && blocks.known_apart(slot).iter().all(|other| world[other] != world[slot])
    })
}

impl Walk<'_> {
    fn is_true(&self, fact: Fact, world: &World) -> bool {
        let value = |slot: u16| world[usize::from(slot)];
        fact.holds
            == match fact.claim {
                Claim::Same(s, t) => value(s) == value(t),
                Claim::Is(slot, own) => value(slot) == own as Value,
                Claim::Within(slot, set) => self.state.blocks().named(set).has(value(slot)),
            }
    }

    /// The literals must be false now. Every plan must make one true, or else be `excused`.
    fn assert_valid(&self, causes: &[Lit], excused: impl Fn(&World) -> bool) {
        let trail = self.state.graph().trail();
        assert!(causes.iter().all(|&cause| trail.is_false(cause)));
        for world in self.worlds.iter().filter(|world| !excused(world)) {
            assert!(causes.iter().any(|&cause| self.is_true(trail.fact(cause), world)));
        }
    }

    fn check_reasons(&mut self, from: usize) {
        for at in from..self.state.graph().trail().literals().len() {
            let lit = self.state.graph().trail().literals()[at];
            let mut causes = Vec::new();
            self.state.explain(lit, &mut causes);
            let trail = self.state.graph().trail();
            assert!(causes.iter().all(|&cause| trail.of(cause).position < trail.of(lit).position));
            if trail.of(lit).cause != Cause::None {
                self.assert_valid(&causes, |world| self.is_true(trail.fact(lit), world));
            }
        }
        for slot in 0..self.slots.count() {
            let values = self.state.blocks().values(slot).to_vec();
            self.state.view().fail(Rule::Given, |reason| reason.within(slot, &values));
            self.assert_valid(self.state.graph().conflict(), |world| values.has(world[slot]));
        }
    }

    /// Half of the time it takes the propagators in any order, as selectors do.
    fn propagate(&mut self, random: &mut Random) -> Result<(), Conflict> {
        let is_in_order = random.percent(50);
        self.propagators.hand_out_events(&mut self.state, None);
        while self.propagators.waiting != 0 {
            let waiting: Vec<_> = bits(self.propagators.waiting.into()).collect();
            let at = waiting[if is_in_order { 0 } else { random.below(waiting.len()) }];
            let passed_over = self.propagators.waiting & ((1 << at) - 1);
            self.propagators.waiting ^= passed_over;
            let (name, before) =
                (self.propagators.entries[at].propagator.name(), self.state.blocks().clone());
            let outcome = self.propagators.run_first(&mut self.state);
            self.propagators.waiting |= passed_over;
            let blocks = self.state.blocks();
            let is_changed = |slot| {
                blocks.size(slot) != before.size(slot)
                    || (0..slot).any(|other| {
                        let pair = Fact::same(slot, other);
                        self.slots.layers()[0].slots.contains(&slot)
                            && blocks.truth(pair) != before.truth(pair)
                    })
            };
            if outcome.is_err() || (0..blocks.slots()).any(is_changed) {
                self.checked.insert(name);
            }
            outcome.inspect_err(|_| self.propagators.forget_events())?;
        }
        Ok(())
    }

    fn check_state(&self) {
        let blocks = self.state.blocks();
        for layer in self.slots.layers() {
            let known = |slot| blocks.members(slot) | blocks.known_apart(slot);
            assert!(layer.slots.clone().all(|s| known(s).iter().all(|t| layer.slots.contains(&t))));
        }
        let is_decided =
            |world: &&World| self.decisions.iter().all(|decision| self.is_true(decision.0, world));
        assert!(self.worlds.iter().filter(is_decided).all(|world| agrees(blocks, world)));
        for slot in 0..self.slots.count() {
            assert_eq!(blocks.size(slot), blocks.values(slot).size());
            assert_eq!(blocks.fixed().contains(slot), blocks.size(slot) == 1);
            assert_eq!(blocks.leading().contains(slot), blocks.leader(slot) == slot);
            assert!((0..self.slots.count()).all(|other| {
                blocks.members(slot).contains(other)
                    == (blocks.leader(other) == blocks.leader(slot))
            }));
        }
        let trail = self.state.graph().trail();
        assert!(trail.literals().iter().all(|&lit| blocks.holds(trail.fact(lit))));
        self.propagators.entries.iter().for_each(|entry| entry.propagator.audit(blocks));
    }

    /// The engine's own choice or any other, either way round. `None` at a plan.
    fn choose(&mut self, random: &mut Random) -> Result<Option<Fact>, Conflict> {
        let proposed = match self.propagators.next(&mut self.state)? {
            Next::Decide(fact, _) => Some(fact),
            Next::Again => unreachable!("there is no objective"),
            Next::Plan(values) => {
                let plan: Vec<_> = values.iter().map(|&value| self.slots.users()[value]).collect();
                assert!(check::is_valid(self.problem, &plan));
                None
            }
        };
        assert!(proposed.is_none_or(|fact| self.state.blocks().truth(fact).is_none()));
        let layer = &self.slots.layers()[random.below(self.slots.layers().len())];
        let [s, t] = [0; 2].map(|_| layer.slots.start + random.below(layer.slots.len()));
        let options = [Fact::same(s, t), Fact::is(s, random.below(layer.values))];
        let other = options.get(random.below(4)).copied().filter(|_| !layer.slots.is_empty());
        let fact = other.filter(|&fact| self.state.blocks().truth(fact).is_none()).or(proposed);
        Ok(fact.map(|fact| if random.percent(60) { fact } else { !fact }))
    }

    /// Returns false where the walk has to turn back.
    fn step(&mut self, random: &mut Random) -> bool {
        let from = self.state.graph().trail().literals().len();
        let outcome = self.choose(random).and_then(|fact| {
            let Some(fact) = fact else { return Ok(false) };
            self.decisions.push((fact, self.state.blocks().clone()));
            self.state.decide(fact);
            self.propagate(random).map(|()| true)
        });
        match outcome {
            Ok(true) => self.check_state(),
            Ok(false) => {}
            Err(_) => self.assert_valid(self.state.graph().conflict(), |_| false),
        }
        self.check_reasons(from);
        outcome.unwrap_or(false)
    }
}

fn audit(problem: &Problem, seed: u64, checked: &mut BTreeSet<&'static str>) {
    let (slots, random) = (&Slots::new(problem), &mut Random::new(seed));
    let worlds = worlds(problem, slots);
    let Some((mut state, propagators)) =
        Propagators::at_root(problem, slots, None, &Budget::new(None)).unwrap()
    else {
        return assert!(worlds.is_empty());
    };
    state.keep_graph();
    let mut walk =
        Walk { problem, slots, worlds, state, propagators, decisions: Vec::new(), checked };
    walk.check_state();
    for _ in 0..25 {
        if !walk.step(random) && !walk.decisions.is_empty() {
            let level = random.below(walk.decisions.len());
            walk.state.backtrack(level, |_| ());
            assert!(walk.state.blocks().is_like(&walk.decisions[level].1));
            walk.decisions.truncate(level);
        }
    }
}

/// Scopes too wide for a table, on few enough users for all plans to be listed.
fn wide_problem(seed: u64) -> Problem {
    let random = &mut Random::new(seed);
    let (steps, users) = (random.between(9, 10), random.between(4, 6));
    let rights = scarce_rights(steps, users, random);
    let mut constraints: Vec<_> = (0..random.below(8))
        .map(|_| Constraint::new(Kind::Separation, random.distinct(steps, 2)))
        .collect();
    let min = random.between(1, 3) as u64;
    match random.below(4) {
        0 => constraints.push(Constraint::new(Kind::Counting { min, max: min + 1 }, 0..steps)),
        1 => constraints.extend((0..users).map(|user| {
            Constraint::new(Kind::Capacity { user, limit: steps.div_ceil(users) as u64 }, [])
        })),
        _ => constraints.push(Constraint::new(Kind::AtMost(random.between(3, 4)), 0..steps)),
    }
    Problem::new(steps, rights, constraints)
}

#[test]
fn every_propagator_keeps_all_plans_and_gives_valid_reasons() {
    let mut checked = BTreeSet::new();
    for seed in 0..4000 {
        let levels = [Levels::None, Levels::Nested, Levels::Crossing][seed as usize % 3];
        let one_type = [TYPES[seed as usize / 6 % TYPES.len()], "separation"];
        let mut problem = of_mix(seed, if seed % 6 < 3 { &TYPES } else { &one_type }, levels);
        // The more plans there are, the more a reason has to stand up to.
        problem.constraints.truncate(1 + seed as usize % 7);
        audit(&problem, seed, &mut checked);
    }
    (0..300).for_each(|seed| audit(&on_the_listing(seed), seed, &mut checked));
    (0..300).for_each(|seed| audit(&wide_problem(seed), seed, &mut checked));
    (0..600).for_each(|seed| audit(&with_wide_overlaps(seed), seed, &mut checked));
    assert_eq!(checked, AnyPropagator::<1>::NAMES.iter().copied().collect());
}
