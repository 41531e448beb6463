//! Tests that recheck the incremental state from scratch at every step of a search, and check that
//! each explanation implies its literal. Both go by the problem alone.

use std::cell::RefCell;

use itertools::Itertools;

use super::Pattern;
use super::build::confining_sets;
use super::mask::Mask;
use super::search::Search;
use super::trail::{Lit, Reason, Subject};
use crate::budget::Budget;
use crate::engine::{Engine, Tally};
use crate::harness::generate::mixed::{Levels, TYPES, of_mix};
use crate::harness::generate::parsed;
use crate::model::{Kind, Level, Problem, Step, User, check, linked_groups};

struct Audit {
    problem: Problem,
    sets: Vec<Vec<User>>,
    /// The kinds of reason that have been checked.
    reasons: Vec<std::mem::Discriminant<Reason>>,
}

thread_local! {
    /// Set while an auditing test runs on this thread.
    static AUDIT: RefCell<Option<Audit>> = const { RefCell::new(None) };
}

/// What some literals say, and what follows from that by transitivity alone.
struct World<'a> {
    audit: &'a Audit,
    blocks: Level,
    apart: Vec<[Step; 2]>,
    /// Steps, and the users to which they are confined.
    confined: Vec<(Step, &'a [User])>,
}

impl<'a> World<'a> {
    fn new<const W: usize>(
        audit: &'a Audit,
        search: &Search<W>,
        literals: impl Iterator<Item = Lit>,
    ) -> Self {
        let separations = audit
            .problem
            .constraints
            .iter()
            .filter(|constraint| constraint.kind == Kind::Separation);
        let mut apart: Vec<[Step; 2]> = separations
            .flat_map(|separation| separation.steps.iter().copied().array_combinations())
            .collect();
        let (mut together, mut confined) = (Vec::new(), Vec::new());
        for lit in literals {
            match (search.trail.of(lit).subject, lit.is_positive()) {
                (Subject::Pair(s, t), true) => together.push([s.into(), t.into()]),
                (Subject::Pair(s, t), false) => apart.push([s.into(), t.into()]),
                (Subject::Selector(row), true) => {
                    let users = &audit.sets[usize::from(row) - audit.problem.steps][..];
                    confined.extend(
                        search.blocks.selector(row.into()).steps.iter().map(|&step| (step, users)),
                    );
                }
                _ => {}
            }
        }
        Self { audit, blocks: linked_groups(audit.problem.steps, together), apart, confined }
    }

    fn can_share(&self, steps: &[Step]) -> bool {
        let confinements = || self.confined.iter().filter(|confined| steps.contains(&confined.0));
        !self.apart.iter().any(|pair| pair.iter().all(|step| steps.contains(step)))
            && self
                .audit
                .problem
                .users_of_all(steps)
                .iter()
                .any(|user| confinements().all(|confined| confined.1.contains(user)))
    }

    fn can_split(&self, steps: &[Step], limit: usize, blocks: &[Vec<Step>]) -> bool {
        let Some((&step, rest)) = steps.split_first() else { return true };
        (0..limit.min(blocks.len() + 1)).any(|at| {
            let mut grown = blocks.to_vec();
            grown.resize(grown.len().max(at + 1), Vec::new());
            grown[at].push(step);
            self.can_share(&grown[at]) && self.can_split(rest, limit, &grown)
        })
    }

    fn is_impossible<const W: usize>(&self, search: &Search<W>) -> bool {
        self.blocks
            .members()
            .iter()
            .any(|block| block.len() + self.confined.len() > 1 && !self.can_share(block))
            || search
                .scopes
                .list
                .iter()
                .map(|scope| {
                    (scope.steps().iter().map(|&step| step.into()).collect_vec(), scope.limit)
                })
                .any(|(steps, limit)| !self.can_split(&steps, limit, &[]))
    }
}

impl<const W: usize> Search<W> {
    /// No plan may make the facts true and the whole clause false.
    fn assert_valid(&self, audit: &Audit, clause: &[Lit]) {
        let facts =
            self.trail.literals.iter().copied().filter(|&lit| self.trail.of(lit).level == 0);
        let world = World::new(audit, self, facts.chain(clause.iter().map(|&lit| !lit)));
        assert!(world.is_impossible(self), "the clause {clause:?} does not follow");
    }

    pub(super) fn audit_conflict(&self, clause: &[Lit]) {
        AUDIT.with_borrow(|audit| {
            if let Some(audit) = audit {
                assert!(clause.iter().all(|&lit| self.trail.is_false(lit)));
                self.assert_valid(audit, clause);
            }
        });
    }

    pub(super) fn audit(&mut self) {
        AUDIT.with_borrow_mut(|audit| {
            if let Some(audit) = audit {
                self.audit_state(audit);
                self.audit_explanations(audit);
            }
        });
    }

    fn audit_explanations(&mut self, audit: &mut Audit) {
        let start = self.trail.level_starts.last().copied().unwrap_or(self.trail.literals.len());
        for at in start..self.trail.literals.len() {
            let lit = self.trail.literals[at];
            let (variable, mut clause) = (*self.trail.of(lit), Vec::new());
            self.explain(lit, variable.reason, variable.position, &mut clause);
            assert!(clause.iter().all(|&cause| self.trail.is_false(cause)
                && self.trail.of(cause).position < variable.position));
            if !matches!(variable.reason, Reason::None | Reason::Clause(_)) {
                clause.push(lit);
                self.assert_valid(audit, &clause);
                audit.reasons.push(std::mem::discriminant(&variable.reason));
            }
        }
    }

    fn audit_state(&self, audit: &Audit) {
        let world = World::new(audit, self, self.trail.literals.iter().copied());
        let members = world.blocks.members();
        for block in &members {
            let leader = self.blocks.leader(block[0]);
            assert!(block.iter().all(|&step| self.blocks.leader(step) == leader));
            assert_eq!(self.blocks.members[leader], Mask::of(block.iter().copied()));
            let confining = block.iter().flat_map(|&step| self.blocks.confining[step].iter());
            let rows = self.blocks.members[leader]
                | Mask::of(
                    confining.filter(|&row| self.trail.is_true(self.blocks.selector(row).lit)),
                );
            assert_eq!(
                (self.blocks.rows[leader], self.blocks.heads[leader]),
                (rows, self.staff.head(rows))
            );
            assert!(world.can_share(block));
        }
        for [s, t] in (0..audit.problem.steps).array_combinations() {
            let (pair, blocks) =
                (self.trail.pair(s, t), [s, t].map(|step| world.blocks.unit(step)));
            let is_open =
                pair != Lit::NONE && self.trail.is_open(pair) && self.trail.of(pair).watched;
            assert_eq!(blocks[0] == blocks[1], self.trail.is_true(pair));
            assert_eq!(
                [self.trail.open[s].contains(t), self.trail.open[t].contains(s)],
                [is_open; 2]
            );
            assert_eq!(
                [self.trail.apart[s].contains(t), self.trail.apart[t].contains(s)],
                [pair != Lit::NONE && self.trail.is_false(pair); 2]
            );
            // A lemma brings pairs into play late, and backtracking may then leave them open.
            assert!(
                !is_open
                    || self.has_lemmas
                    || world.can_share(&blocks.map(|block| &members[block][..]).concat()),
                "{s} and {t} cannot be joined"
            );
        }
        for (at, scope) in self.scopes.list.iter().enumerate() {
            let alive = scope
                .pairs
                .iter()
                .filter(|pair| self.trail.is_false(pair.0))
                .fold(scope.all, |alive, pair| alive & !pair.1);
            assert_eq!(self.scopes.alive[at], alive);
            assert!(
                alive != 0
                    && scope
                        .pairs
                        .iter()
                        .all(|&(lit, needing)| alive & !needing != 0 || self.trail.is_true(lit))
            );
        }
        for literals in self.clauses.all().map(|clause| self.clauses.literals(clause)) {
            let open = literals.iter().filter(|&&lit| self.trail.is_open(lit)).count();
            assert!(
                literals.iter().any(|&lit| self.trail.is_true(lit))
                    || open > usize::from(!self.has_lemmas)
            );
        }
    }
}

/// Solves under audit. Returns the kinds of reason that were checked.
fn audited(problem: Problem) -> Vec<std::mem::Discriminant<Reason>> {
    let sets = problem
        .constraints
        .iter()
        .flat_map(|constraint| confining_sets(&problem, constraint))
        .collect();
    AUDIT.set(Some(Audit { problem: problem.clone(), sets, reasons: Vec::new() }));
    let outcome = Pattern.solve(&problem, &Budget::new(None), &mut Tally::default()).unwrap();
    assert!(outcome.is_none_or(|plan| check::is_valid(&problem, &plan)));
    AUDIT.take().unwrap().reasons
}

#[test]
fn propagation_and_explanations_hold_on_tiny_instances_of_every_type() {
    let types: Vec<&str> = TYPES.into_iter().filter(|&name| name != "related").collect();
    let reasons = (0..3000).flat_map(|seed| audited(of_mix(seed, &types, Levels::None)));
    assert!(reasons.unique().count() >= 3);
}

#[test]
fn propagation_and_explanations_hold_in_longer_searches() {
    let families = [
        "phase -k 14 --separations 18 --teams 2",
        "phase -k 16 -n 20 --max-rights 12 --at-most 8",
        "phase -k 16 -n 1200 --max-rights 5 --at-most 20 --separations 16",
    ];
    let instances = itertools::iproduct!(families, 0..6)
        .map(|(family, seed)| parsed(family).generate(seed).unwrap().instance);
    let reasons = instances.flat_map(|instance| audited(instance.problem));
    assert_eq!(reasons.unique().count(), 5, "every propagator's reason must have been checked");
}
