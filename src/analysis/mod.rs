//! A policy designer's questions, each answered by solving variations of the instance.
//!
//! A variation is a set of assumptions for a `Session`, which keeps the engine's work. Only its
//! verdict, one checked plan and the assumptions that a refutation used are taken from it.

mod absences;
mod blocking;
mod decision;
mod explain;
mod game;
pub(crate) mod key_users;
mod min_users;
mod monitor;
mod places;
mod plans;
mod resilience;
pub(crate) mod resilience_of_runs;
mod shortage;
#[cfg(test)]
mod tests;
mod tracker;
pub(crate) mod usable;

pub use absences::Absences;
pub use decision::Decision;
pub use explain::{Explanation, explain, explain_so_far};
pub(crate) use game::Move;
pub use min_users::{FewestUsers, Staffing, min_users, min_users_so_far};
pub(crate) use monitor::first_step;
pub use monitor::{Candidates, Monitor};
pub use plans::{Plans, plans};
pub(crate) use resilience::resilience_with_moves;
pub use resilience::{Resilience, Turn, resilience, resilience_so_far};
pub use shortage::Shortage;
