//! The routes of flows with many branches, against those that every order of firings gives.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::routes::Routes;
use super::tokens::{Marking, Net};
use crate::harness::generate::Random;
use crate::model::{Action, Edge, Flow, Node, Scope, Step, as_set};

/// How a branch may end, beside going on to its join.
#[derive(Clone, Copy, Debug)]
enum Exit {
    None,
    /// Its token ends, and the others go on.
    End,
    Terminate,
    /// It cancels the sub-process that holds all branches, and a step of its own follows.
    Error,
}

const EXITS: [Exit; 4] = [Exit::None, Exit::End, Exit::Terminate, Exit::Error];
/// The scopes of the sub-process that holds all branches.
const FRAME: usize = 0;
const BODY: usize = 1;

#[derive(Default)]
struct Builder {
    flow: Flow,
    steps: usize,
}

impl Builder {
    fn node(&mut self, action: Action, scope: Option<usize>, after: &[usize]) -> usize {
        let node = self.flow.nodes.len();
        self.flow.nodes.push(Node { id: format!("n{node}"), action, label: String::new(), scope });
        after.iter().for_each(|&from| self.edge(from, node));
        node
    }

    fn edge(&mut self, from: usize, to: usize) {
        self.flow.edges.push(Edge { from, to, label: String::new() });
    }

    fn task(&mut self, scope: Option<usize>, after: usize) -> usize {
        self.steps += 1;
        self.node(Action::Step(self.steps - 1), scope, &[after])
    }

    /// Returns the last node of the sub-process, whose contents begin after the node that they are given.
    fn sub_process(
        &mut self,
        around: Option<usize>,
        after: usize,
        contents: impl FnOnce(&mut Self, usize, usize),
    ) -> usize {
        let frame = self.flow.scopes.len();
        let scope = |number: usize, around| Scope { name: format!("scope{number}"), around };
        self.flow.scopes.extend([scope(frame, around), scope(frame + 1, Some(frame))]);
        let entry = self.node(Action::Pass, around, &[after]);
        contents(self, frame + 1, entry);
        self.node(Action::Wait(frame + 1), Some(frame), &[entry])
    }

    /// A task, and then perhaps the exit. Returns the node from which the branch goes on.
    fn stage(&mut self, scope: usize, after: usize, exit: Exit) -> usize {
        let task = self.task(Some(scope), after);
        let choice = self.node(Action::Exclusive, Some(scope), &[task]);
        match exit {
            Exit::None => {}
            Exit::End => _ = self.node(Action::Pass, Some(scope), &[choice]),
            Exit::Terminate => _ = self.node(Action::Cancel(scope), Some(scope), &[choice]),
            Exit::Error => {
                let error = self.node(Action::Cancel(FRAME), Some(scope), &[choice]);
                self.task(None, error);
            }
        }
        self.node(Action::Pass, Some(scope), &[choice])
    }

    fn drawn_part(
        &mut self,
        scope: usize,
        after: usize,
        depth: usize,
        random: &mut Random,
    ) -> usize {
        match random.below(if depth == 0 { 5 } else { 10 }) {
            0 => after,
            1..5 => self.stage(scope, after, EXITS[random.below(EXITS.len())]),
            5 => self.sub_process(Some(scope), after, |builder, body, entry| {
                builder.drawn_part(body, entry, depth - 1, random);
            }),
            6 => {
                let again = self.node(Action::Pass, Some(scope), &[after]);
                let body = self.drawn_part(scope, again, depth - 1, random);
                let choice = self.node(Action::Exclusive, Some(scope), &[body]);
                self.edge(choice, again);
                self.node(Action::Pass, Some(scope), &[choice])
            }
            _ => self.drawn_branches(scope, after, depth - 1, random),
        }
    }

    fn drawn_branches(
        &mut self,
        scope: usize,
        after: usize,
        depth: usize,
        random: &mut Random,
    ) -> usize {
        let gateway = [Action::Parallel, Action::Inclusive][random.below(2)];
        let split = self.node(gateway, Some(scope), &[after]);
        let branches = 0..random.between(2, 3);
        let ends = branches.map(|_| self.drawn_part(scope, split, depth, random)).collect_vec();
        let join = self.node(gateway, Some(scope), &ends);
        self.task(Some(scope), join)
    }

    /// A sub-process with these contents, and a last task.
    fn routes(contents: impl FnOnce(&mut Self, usize)) -> Routes {
        let mut builder = Self::default();
        let start = builder.node(Action::Start, None, &[]);
        let end = builder.sub_process(None, start, |builder, _, entry| contents(builder, entry));
        builder.task(None, end);
        Routes::new(Arc::new(builder.flow), builder.steps)
    }
}

/// `None` if there are too many orders to follow.
fn routes_in_every_order(net: &Net) -> Option<BTreeSet<Vec<Step>>> {
    const MOST_STATES: usize = 4000;
    let mut pending = vec![(net.start(), Vec::new())];
    let mut seen = FxHashSet::<(Marking, Vec<Step>)>::default();
    let mut routes = BTreeSet::new();
    while let Some((marking, steps)) = pending.pop() {
        let enabled = net.enabled(&marking);
        for &node in &enabled {
            let steps = as_set(steps.iter().copied().chain(net.step(node)));
            for (_, after) in net.fire(&marking, node).unwrap() {
                if seen.insert((after.clone(), steps.clone())) {
                    pending.push((after, steps.clone()));
                }
            }
        }
        if enabled.is_empty() {
            routes.insert(steps);
        }
        if seen.len() > MOST_STATES {
            return None;
        }
    }
    Some(routes)
}

#[test]
fn branches_that_end_in_any_way_have_the_routes_of_every_order_and_a_run_for_each() {
    let mut compared = 0;
    for seed in 0..600 {
        let random = &mut Random::new(seed);
        let depth = random.below(3);
        let mut routes = Builder::routes(|builder, entry| {
            _ = builder.drawn_branches(BODY, entry, depth, random)
        });
        let net = routes.net.clone();
        let Some(expected) = routes_in_every_order(&net) else { continue };
        compared += 1;
        let all = routes.given(&[]).unwrap();
        assert_eq!(routes.families.sets(all).collect::<BTreeSet<_>>(), expected, "seed {seed}");
        for route in expected.iter().step_by(7) {
            let mut marking = net.start();
            let mut performed = Vec::new();
            for firing in routes.run_for(&marking, route).unwrap() {
                // Any of the cancellations that have one effect may stand for the others.
                let is_a_cancellation = net.cancels_itself(firing.node).is_some();
                assert!(
                    is_a_cancellation || net.enabled(&marking).contains(&firing.node),
                    "seed {seed}"
                );
                performed.extend(net.step(firing.node));
                let mut ways = net.fire(&marking, firing.node).unwrap().into_iter();
                (_, marking) = ways.find(|(way, _)| *way == firing).unwrap();
            }
            assert!(net.enabled(&marking).is_empty(), "seed {seed}");
            assert_eq!(as_set(performed), *route, "seed {seed}");
        }
    }
    assert!(compared >= 300, "{compared}");
}

#[test]
fn the_markings_of_independent_branches_do_not_multiply() {
    let gateways = [Action::Parallel, Action::Inclusive];
    for (gateway, exit, is_wrapped) in itertools::iproduct!(gateways, EXITS, [false, true]) {
        let markings = |branches: usize| {
            let mut routes = Builder::routes(|builder, entry| {
                let split = builder.node(gateway, Some(BODY), &[entry]);
                let mut ends = Vec::new();
                for _ in 0..branches {
                    let first = match is_wrapped {
                        true => builder.sub_process(Some(BODY), split, |builder, body, entry| {
                            builder.stage(body, entry, exit);
                        }),
                        false => builder.stage(BODY, split, exit),
                    };
                    ends.push(builder.stage(BODY, first, exit));
                }
                let join = builder.node(gateway, Some(BODY), &ends);
                builder.task(Some(BODY), join);
            });
            routes.given(&[]).unwrap();
            routes.markings()
        };
        // Twice the branches may have 2^3 times the markings, but not 2^6 times.
        let [few, many] = [6, 12].map(markings);
        assert!(many <= 10 * few, "{gateway:?}, {exit:?}, {is_wrapped}: {few} and {many}");
    }
}
