//! Finds the pieces of JSON text, without reading them.

use std::borrow::Cow;

/// Outside strings, turns comments and unusual spaces into plain spaces. Lines stay as they are.
pub(super) fn without_comments(text: &str) -> Cow<'_, str> {
    if text.is_ascii() && !text.contains(['#', '%', '/', '\x0b', '\x0c']) {
        return text.into();
    }
    let mut clean = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let comment = match first {
            _ if crate::format::text::is_comment(rest) => {
                Some(rest.find('\n').unwrap_or(rest.len()))
            }
            '/' if rest.starts_with("/*") => {
                Some(rest[2..].find("*/").map_or(rest.len(), |end| end + 4))
            }
            _ if first.is_whitespace() => Some(first.len_utf8()),
            _ => None,
        };
        let length = comment
            .unwrap_or_else(|| if first == '"' { string_length(rest) } else { first.len_utf8() });
        let (piece, after) = rest.split_at(length);
        match comment {
            Some(_) => clean.extend(piece.chars().map(|c| if c == '\n' { c } else { ' ' })),
            None => clean.push_str(piece),
        }
        rest = after;
    }
    clean.into()
}

/// The length of the string literal that `text` starts with, or of all the text if it never ends.
pub(in crate::format) fn string_length(text: &str) -> usize {
    let mut escaped = false;
    let closes = |byte| {
        let is_plain = !escaped;
        escaped = is_plain && byte == b'\\';
        is_plain && byte == b'"'
    };
    text.bytes().skip(1).position(closes).map_or(text.len(), |at| at + 2)
}
