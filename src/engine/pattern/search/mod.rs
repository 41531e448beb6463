//! The searches of one thread, their turns, and threads.
//!
//! | file | job |
//! | --- | --- |
//! | `depth_first.rs`, `cdcl/`, `lns.rs` | One search each. |
//! | `worker.rs` | One thread's portfolio of them. |
//! | `parallel.rs` | Workers that share the depth-first tree. |
//! | `branch_and_bound.rs`, `incremental.rs` | Optimizing, and questions under assumptions. |

mod branch_and_bound;
mod cdcl;
mod depth_first;
mod incremental;
mod lns;
mod parallel;
mod symmetry;
mod worker;

pub(super) use branch_and_bound::branch_and_bound;
pub(super) use incremental::IncrementalSearch;

use self::parallel::Team;
use self::symmetry::ValueSymmetry;
use self::worker::Worker;
use super::propagators::Node;
use super::state::Slots;
use crate::engine::Search;
use crate::model::Problem;

pub(super) fn of_problem<const W: usize>(
    problem: &Problem,
    slots: Slots,
    root: Node<W>,
) -> impl Search {
    Team::new(Worker::new(root, ValueSymmetry::new(problem, slots.into()).into(), None))
}
