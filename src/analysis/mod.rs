//! A policy designer's questions, each answered by solving variations of the instance.
//!
//! The kernel runs anew on each variation, and only its verdict and one checked plan are used.

mod explain;
mod min_users;
mod monitor;
mod plans;
mod repair;
mod resilience;
mod shortage;
#[cfg(test)]
mod tests;

pub use explain::{Conflicting, Explanation, explain};
pub use min_users::{FewestUsers, Staffing, min_users, min_users_so_far};
pub use monitor::{Candidates, Decision, Monitor};
pub use plans::{Plans, plans};
pub use resilience::{Resilience, resilience};
pub use shortage::Shortage;
