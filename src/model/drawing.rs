//! The picture that a process model carries.

use super::Step;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outline {
    /// Or a pool.
    Lane,
    /// An open sub-process.
    Frame,
    Task,
    Event {
        is_an_end: bool,
    },
    /// With the sign that tells its kind.
    Gateway(char),
}

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub(crate) outline: Outline,
    pub(crate) label: String,
    /// Left, top, width and height.
    pub(crate) bounds: [f64; 4],
    /// The written step that it shows.
    pub(crate) step: Option<Step>,
}

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) points: Vec<[f64; 2]>,
    pub(crate) label: String,
    pub(crate) is_a_message: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Drawing {
    pub(crate) shapes: Vec<Shape>,
    pub(crate) lines: Vec<Line>,
}
