//! Flows and several performers, turned into ordinary problems.
//!
//! | file | job |
//! | --- | --- |
//! | `tokens.rs` | The token game: what can happen next. |
//! | `families.rs` | Sets of sets of steps, without listing them. |
//! | `schedule.rs` | The few moves that are enough to find all routes. |
//! | `merging.rs` | Which markings have the same futures. |
//! | `routes.rs` | The routes that are left from any marking, and a run for one of them. |
//! | `cut.rs` | A rule cut down to the steps that ran, for each of their performers. |
//! | `unfold.rs` | An instance whose plans are those for all routes. |
//! | `requester.rs` | The same, for the cases that some users start. |
//! | `oddities.rs` | Stuck tokens, endless loops and the like, as assumptions. |
//! | `ready.rs` | Which steps are ready part-way through a run, with a flow or with an order. |
//! | `answer.rs` | The kinds of answer, and a run in words. |
//! | `verify.rs` | The check of a plan, or of one finished run. |

pub(crate) mod answer;
pub(crate) mod cut;
pub(crate) mod families;
mod merging;
mod oddities;
pub(crate) mod ready;
mod requester;
pub(crate) mod routes;
mod schedule;
#[cfg(test)]
mod tests;
pub(crate) mod tokens;
mod unfold;
mod verify;

pub(crate) use unfold::{too_wide, unfold};
pub use verify::verify;
