//! The assumptions about a model, each said once for all elements to which it applies.

use indexmap::IndexMap;
use itertools::Itertools;

use super::models::Models;
use super::xml::{Element, named};
use crate::model::{Assumed, BearsOn, as_set};

#[derive(PartialEq, Eq, Hash)]
struct Remark {
    words: String,
    bears_on: BearsOn,
}

#[derive(Default)]
pub(super) struct Remarks<'a> {
    elements: IndexMap<Remark, Vec<Element<'a>>>,
}

impl<'a> Remarks<'a> {
    pub(super) fn assume(
        &mut self,
        element: Element<'a>,
        bears_on: BearsOn,
        words: impl Into<String>,
    ) {
        self.elements.entry(Remark { words: words.into(), bears_on }).or_default().push(element);
    }

    pub(super) fn into_assumptions(self, models: &Models<'_>) -> Vec<Assumed> {
        const MOST_LINES: usize = 20;
        let mut assumed = Vec::new();
        for (Remark { words, bears_on }, mut elements) in self.elements {
            elements.sort_by_key(|&element| (models.file_number(element), element.range().start));
            let is_one_file = |&first: &Element<'_>, &second: &Element<'_>| {
                models.file_number(first) == models.file_number(second)
            };
            for of_one_file in elements.chunk_by(is_one_file) {
                let first = of_one_file[0];
                let mut cause = format!("{}: {words}", named(first));
                let lines = as_set(of_one_file.iter().map(|&element| models.line(element)));
                if lines.len() > 1 {
                    let others = lines[1..].iter().take(MOST_LINES).join(", ");
                    cause += &format!(" (so too on line {others})");
                }
                assumed.push(Assumed {
                    text: models.source_of(first).warning(lines[0], cause),
                    bears_on,
                });
            }
        }
        assumed
    }
}
