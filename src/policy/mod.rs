//! The readers of an organization's own files: process models, staff exports, and tables of rights
//! and conflicts. Someone who compares solvers needs none of this.
//!
//! | in `policy/` | reads |
//! | --- | --- |
//! | `bpmn/` | A process model: its steps, its flow, and who may perform each task. |
//! | `staff/` | A table with a row for each person. |
//! | `rights/` | Who may perform what, as pairs or as a grid. |
//! | `conflicts/` | Steps that need different users. |
//! | `sheet/` | What the values of any such table could mean. |
//! | `sheets.rs` | The three kinds of table together, in the order in which they depend on each other. |
//!
//! Each adds to a `Draft` of `format/`. [`Reader`](crate::Reader) calls them.

pub(crate) mod bpmn;
mod conflicts;
pub(crate) mod rights;
pub(crate) mod sheet;
pub(crate) mod sheets;
mod staff;

pub use sheet::dates::DateOrder;
pub use sheet::reading::{ColumnReading, Inactive, Reading, Remark, SheetReading, TaskReading};
