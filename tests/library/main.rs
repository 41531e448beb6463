//! The library as a dependent crate sees it.

mod cancel;
mod formula;
mod released;
