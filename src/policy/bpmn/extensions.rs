//! Extensions that are not read, and may hold a rule.

use itertools::Itertools;

use super::is_a_step;
use super::models::Models;
use super::remarks::Remarks;
use super::xml::{Element, attribute, kind};
use crate::model::{BearsOn, quoted};

/// An extension of a task is read, or says nothing of who performs it, if its name has one of these.
/// A task listener is not among them, since it is where engines' users put their own rules.
const HARMLESS: [&str; 25] = [
    "assignmentdefinition",
    "properties",
    "property",
    "usertask",
    "formdata",
    "formfield",
    "formproperty",
    "formdefinition",
    "inputoutput",
    "iomapping",
    "bindings",
    "taskheaders",
    "schedule",
    "priority",
    "retry",
    "executionlistener",
    "onentry",
    "onexit",
    "metadata",
    "style",
    "label",
    "bounds",
    "translation",
    "notification",
    "cancomplete",
];

/// An extension anywhere may hold a rule if its name has one of these.
const RULE_WORDS: [&str; 8] =
    ["foureye", "4eye", "vieraugen", "segregat", "separat", "dualcontrol", "makerchecker", "ofdut"];

fn has_any(name: &str, words: &[&str]) -> bool {
    let letters: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
    let letters = letters.to_ascii_lowercase();
    words.iter().any(|word| letters.contains(word))
}

/// The name by which a part of an extension speaks of a rule, unless that is one of ours.
fn name_of_a_rule(part: Element<'_>) -> Option<&str> {
    let keys = ["name", "key", "metaKey", "class", "delegateExpression", "expression"];
    let given = keys.into_iter().filter_map(|key| attribute(part, key));
    let mut names = [part.tag_name().name()].into_iter().chain(given);
    names.find(|name| has_any(name, &RULE_WORDS) && !name.to_lowercase().starts_with("wsp:"))
}

/// The names of what an element's extensions and foreign attributes may say beyond what is read.
fn unread(owner: Element<'_>) -> Vec<&str> {
    let foreign = owner.attributes().filter(|attribute| attribute.namespace().is_some());
    let mut names = foreign.map(|attribute| attribute.name()).collect_vec();
    names.retain(|name| has_any(name, &RULE_WORDS));
    let lists = owner.children().filter(|&child| kind(child) == "extensionElements");
    for extension in lists.flat_map(|list| list.children()).filter(Element::is_element) {
        let name = extension.tag_name().name();
        let is_unknown = is_a_step(owner) && !has_any(name, &HARMLESS);
        let rule = extension.descendants().filter(Element::is_element).find_map(name_of_a_rule);
        names.extend(rule.or(is_unknown.then_some(name)));
    }
    names
}

pub(super) fn note_unread<'a>(models: &Models<'a>, remarks: &mut Remarks<'a>) {
    for owner in models.descendants().filter(|&element| !kind(element).is_empty()) {
        for name in unread(owner) {
            let words =
                format!("the extension {} is not read, and is taken to hold no rule", quoted(name));
            remarks.assume(owner, BearsOn::Sat, words);
        }
    }
}
