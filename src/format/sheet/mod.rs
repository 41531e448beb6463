//! What rights, staff and conflicts files have in common.

pub(super) mod headings;
pub(crate) mod rows;
pub(crate) mod table;
