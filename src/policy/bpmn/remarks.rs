//! The assumptions about a model, each said once for all elements to which it applies.

use indexmap::IndexMap;
use itertools::Itertools;

use super::xml::{Element, Xml, named};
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

    pub(super) fn into_assumptions(self, xml: &Xml<'_>) -> Vec<Assumed> {
        const MOST_LINES: usize = 20;
        let mut assumed = Vec::new();
        for (Remark { words, bears_on }, elements) in self.elements {
            let Some(&first) = elements.iter().min_by_key(|element| element.range().start) else {
                continue;
            };
            let mut cause = format!("{}: {words}", named(first));
            let others = as_set(elements.iter().map(|&element| xml.line(element)));
            if others.len() > 1 {
                cause += &format!(
                    " (so too on line {})",
                    others[1..].iter().take(MOST_LINES).join(", ")
                );
            }
            assumed.push(Assumed { text: xml.source.warning(xml.line(first), cause), bears_on });
        }
        assumed
    }
}
