//! Tests of the `wsp` program, run as a user runs it: from a Unix shell.

#![cfg(unix)]

mod adaptive;
mod assumptions;
mod bench;
mod called;
mod certificates;
mod check;
mod checker;
mod compression;
mod crosscheck;
mod docs;
mod external;
mod flows;
mod folders;
mod graphs;
mod input_errors;
mod input_variants;
mod joins;
mod kernel;
mod limits;
mod linear;
mod managers;
mod model_rights;
mod notations;
mod optimize;
mod output;
mod parts;
mod patience;
mod questions;
mod report;
mod requesters;
mod resume;
mod rights;
mod sandbox;
mod sat_route;
mod scores;
mod shapes;
mod sheets;
mod solve;
mod staff;
mod stored;
mod study;
mod tables;
