//! A flow: a graph of choices, forks and loops that says which steps a run performs.

use super::{Drawing, Step};

/// Flows with more steps, nodes, scopes within each other, or ways out of an inclusive node are refused.
pub(crate) const MOST_FLOW_STEPS: usize = 2000;
pub(crate) const MOST_NODES: usize = 20_000;
pub(crate) const MOST_NESTED: usize = 100;
pub(crate) const MOST_INCLUSIVE: usize = 100;
pub(crate) const MOST_PERFORMERS: usize = 100;

/// What a node does. Unless it is a join, it first takes one token from any edge that leads to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// Has a token when a run begins, and puts one on each edge.
    Start,
    /// Has the step performed, and puts a token on each edge.
    Step(Step),
    /// Puts a token on each edge.
    Pass,
    /// Puts a token on one edge.
    Exclusive,
    /// Takes a token from each edge, and puts one on each.
    Parallel,
    /// Waits for the tokens that can still come, and puts one on some edges.
    Inclusive,
    /// Passes once this scope has no token.
    Wait(usize),
    /// Removes all tokens from this scope, and passes.
    Cancel(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) id: String,
    pub(crate) action: Action,
    /// Empty if it has none.
    pub(crate) label: String,
    pub(crate) scope: Option<usize>,
}

impl Node {
    /// Whether it stands in the author's model. The nodes that a reader adds have a space in their
    /// ids, which an id in XML cannot have.
    pub(crate) fn is_from_the_model(&self) -> bool {
        !self.id.contains(' ')
    }
}

/// A part of a flow, such as a sub-process, whose tokens can be awaited or cancelled together.
#[derive(Clone, Debug)]
pub(crate) struct Scope {
    pub(crate) name: String,
    /// The scope that holds this one. It is listed earlier.
    pub(crate) around: Option<usize>,
}

/// What is known of a written step, in the runs that are still possible.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Known {
    Runs(Step),
    IsSkipped(Step),
}

impl Known {
    pub(crate) fn step(self) -> Step {
        match self {
            Self::Runs(step) | Self::IsSkipped(step) => step,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) label: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Flow {
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) scopes: Vec<Scope>,
    pub(crate) drawings: Vec<Drawing>,
}

impl Flow {
    /// A scope and those around it, the innermost first.
    pub(crate) fn outwards(&self, scope: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(scope, |&scope| self.scopes[scope].around)
    }

    pub(crate) fn is_within(&self, node: usize, scope: usize) -> bool {
        self.outwards(self.nodes[node].scope).any(|around| around == scope)
    }

    /// The first node at which the flow exceeds a limit, and a message that names the limit.
    pub(crate) fn excess(&self) -> Option<(usize, String)> {
        let mut ways = vec![0; self.nodes.len()];
        for edge in &self.edges {
            ways[edge.from] += 1;
        }
        self.nodes.iter().enumerate().find_map(|(index, node)| {
            let cause = match node.action {
                _ if index == MOST_NODES => format!("a flow may have at most {MOST_NODES} nodes"),
                Action::Step(MOST_FLOW_STEPS..) => {
                    format!("a flow may have at most {MOST_FLOW_STEPS} steps")
                }
                Action::Inclusive if ways[index] > MOST_INCLUSIVE => {
                    format!("an inclusive choice may have at most {MOST_INCLUSIVE} ways")
                }
                _ if self.outwards(node.scope).nth(MOST_NESTED).is_some() => {
                    format!("at most {MOST_NESTED} scopes may lie within each other")
                }
                _ => return None,
            };
            Some((index, cause))
        })
    }
}
