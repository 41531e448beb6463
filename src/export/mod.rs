//! DIMACS out, and a solver's answer back in.
//!
//! The comments of an exported file hold all that is needed to turn a model into a plan. Decoding
//! runs neither the kernel nor an encoder, so a file stays good when those change.

mod decode;
mod encode;
mod fingerprint;

pub use decode::{decode, decode_bytes};
pub use encode::{Cnf, encode};
pub(crate) use fingerprint::{Method, fingerprint};

/// The first comment is this word and the format's version.
const MAGIC: &str = "wspkit-cnf";
const VERSION: u32 = 1;
