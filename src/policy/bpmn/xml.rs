//! A BPMN file as XML: parsed within limits, with lines for messages.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};
use itertools::Itertools;
use roxmltree::{Attribute, Document, ParsingOptions};

use crate::error::{Error, Result};
use crate::io::Source;
use crate::model::quoted;

pub(super) type Element<'a> = roxmltree::Node<'a, 'a>;

const MODEL: &str = "http://www.omg.org/spec/BPMN/20100524/MODEL";

const MOST_BYTES: usize = 64 << 20;
const MOST_DEPTH: usize = 250;
const MOST_ATTRIBUTES: usize = 1000;

pub(crate) fn looks_like_xml(source: &Source) -> bool {
    source.text.trim_start().starts_with('<')
}

/// The text, decoded again if it was not UTF-8 and says what it is.
pub(super) fn text(source: &Source) -> Cow<'_, str> {
    let declaration = source.text.split("?>").next().filter(|_| source.legacy_line.is_some());
    let label = declaration
        .and_then(|start| start.split_once("encoding"))
        .and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    match label
        .and_then(|label| Encoding::for_label(label.as_bytes()))
        .filter(|encoding| encoding.is_ascii_compatible() && *encoding != encoding_rs::UTF_8)
    {
        Some(declared) => {
            let (bytes, ..) = WINDOWS_1252.encode(&source.text);
            let (text, ..) = declared.decode(&bytes);
            text.into_owned().into()
        }
        None => Cow::Borrowed(&source.text),
    }
}

pub(super) struct Xml<'a> {
    pub(super) source: &'a Source,
    document: Document<'a>,
    line_starts: Vec<usize>,
}

/// Where elements first nest too deeply or one has too many attributes. The parser recurses for the
/// first, and takes quadratic time for the second.
fn first_excess(text: &str) -> Option<usize> {
    let (mut index, mut depth) = (0, 0_usize);
    loop {
        index += text[index..].find('<')?;
        let rest = &text[index..];
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")]
            .into_iter()
            .find(|(start, _)| rest.starts_with(start));
        if let Some((start, end)) = skipped {
            index += start.len() + rest[start.len()..].find(end)?;
            continue;
        }
        let (mut quote, mut attributes) = (None, 0);
        let length = rest.find(|character| {
            match quote {
                Some(open) if open == character => (quote, attributes) = (None, attributes + 1),
                None if matches!(character, '"' | '\'') => quote = Some(character),
                _ => {}
            }
            quote.is_none() && character == '>'
        });
        let tag = &rest[..length.unwrap_or(rest.len())];
        depth = if tag.starts_with("</") {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!tag.ends_with('/'))
        };
        if depth > MOST_DEPTH || attributes > MOST_ATTRIBUTES {
            return Some(index);
        }
        index += length?;
    }
}

impl<'a> Xml<'a> {
    /// A DTD is refused, so no entity is expanded and nothing is fetched.
    pub(super) fn parse(source: &'a Source, text: &'a str) -> Result<Self> {
        if text.len() > MOST_BYTES {
            return Err(
                source.error(1, format!("a model may have at most {} MiB", MOST_BYTES >> 20))
            );
        }
        // Blank lines before the declaration are common, and not well-formed.
        let (whole, text) = (text, text.trim_start());
        let blank = whole[..whole.len() - text.len()].matches('\n').count();
        let line_starts = vec![0; blank + 1]
            .into_iter()
            .chain(text.match_indices('\n').map(|(position, _)| position + 1))
            .collect_vec();
        let line = |index: usize| line_starts.partition_point(|&start| start <= index);
        if let Some(index) = first_excess(text) {
            let cause = format!(
                "elements may nest {MOST_DEPTH} deep, and have {MOST_ATTRIBUTES} attributes, at most"
            );
            return Err(source.error(line(index), cause));
        }
        let document =
            Document::parse_with_options(text, ParsingOptions::default()).map_err(|error| {
                match error {
                    roxmltree::Error::DtdDetected => source.error(
                        line(text.find("<!DOCTYPE").unwrap_or(0)),
                        "a DOCTYPE is not read: a BPMN model has none",
                    ),
                    roxmltree::Error::UnexpectedEndOfStream
                    | roxmltree::Error::UnclosedRootNode => {
                        source.error(source.last_line(), format!("this is not XML: {error}"))
                    }
                    _ => source.error(
                        blank + error.pos().row as usize,
                        format!("this is not XML: {error}"),
                    ),
                }
            })?;
        let xml = Self { source, document, line_starts };
        match xml.root() {
            root if kind(root) == "definitions" => Ok(xml),
            root => {
                let name = root.tag_name().name();
                let namespace = root.tag_name().namespace().unwrap_or("none");
                let cause = format!(
                    "this is not BPMN 2.0: its root is {}, in the namespace {}",
                    quoted(name),
                    quoted(namespace)
                );
                Err(source.error(xml.line(root), cause))
            }
        }
    }

    pub(super) fn root(&self) -> Element<'_> {
        self.document.root_element()
    }

    pub(super) fn line(&self, element: Element<'_>) -> usize {
        self.line_starts.partition_point(|&start| start <= element.range().start)
    }

    /// The text with an id for each of these elements, which have none. Every line stays where it is.
    pub(super) fn with_ids(&self, elements: &[Element<'_>]) -> String {
        let old = self.document.input_text();
        let mut text = "\n".repeat(self.line_starts.partition_point(|&start| start == 0) - 1);
        let mut copied = 0;
        for (number, &element) in (1..).zip(elements) {
            let start = element.range().start;
            let end_of_name =
                start + old[start..].find([' ', '\t', '\r', '\n', '/', '>']).unwrap_or(0);
            let is_the_id = |attribute: &Attribute<'_, '_>| {
                attribute.name() == "id" && attribute.namespace().is_none()
            };
            let place = element
                .attributes()
                .find(is_the_id)
                .map_or(end_of_name..end_of_name, |empty| empty.range());
            text += &format!("{} id='unnamed-{number}' ", &old[copied..place.start]);
            copied = place.end;
        }
        text + &old[copied..]
    }

    /// Names the element and its line.
    pub(super) fn error(&self, element: Element<'_>, cause: impl std::fmt::Display) -> Error {
        self.source.error(self.line(element), format!("{}: {cause}", named(element)))
    }
}

/// The name of an element of BPMN's own, and otherwise nothing.
pub(super) fn kind(element: Element<'_>) -> &str {
    let name = element.tag_name();
    if name.namespace() == Some(MODEL) { name.name() } else { "" }
}

pub(super) fn children<'a>(
    element: Element<'a>,
    of_kind: &str,
) -> impl Iterator<Item = Element<'a>> + Clone {
    element.children().filter(move |&child| kind(child) == of_kind)
}

/// An attribute with no namespace.
pub(super) fn attribute<'a>(element: Element<'a>, name: &str) -> Option<&'a str> {
    let found = element
        .attributes()
        .find(|attribute| attribute.name() == name && attribute.namespace().is_none());
    found.map(|attribute| attribute.value().trim()).filter(|value| !value.is_empty())
}

pub(super) fn id(element: Element<'_>) -> &str {
    attribute(element, "id").unwrap_or_default()
}

/// The id in a reference, which may have a prefix.
pub(super) fn referred(reference: &str) -> &str {
    reference.trim().rsplit(':').next().unwrap_or_default()
}

/// Its `name` on one line.
pub(super) fn label(element: Element<'_>) -> String {
    attribute(element, "name").unwrap_or_default().split_whitespace().join(" ")
}

pub(super) fn content(element: Element<'_>) -> String {
    element
        .children()
        .filter(Element::is_text)
        .filter_map(|child| child.text())
        .join("")
        .trim()
        .into()
}

/// As in `the userTask "Approve order"`.
pub(super) fn named(element: Element<'_>) -> String {
    let label = label(element);
    format!(
        "the {} {}",
        element.tag_name().name(),
        quoted(if label.is_empty() { id(element) } else { &label })
    )
}
