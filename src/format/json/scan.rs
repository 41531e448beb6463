//! Finds the pieces of JSON text, without reading them.

use std::borrow::Cow;

/// Outside strings, turns comments and unusual spaces into plain spaces. Lines stay as they are.
pub(super) fn without_comments(text: &str) -> Cow<'_, str> {
    let is_odd = |byte| matches!(byte, b'#' | b'%' | b'/' | 0x0b | 0x0c | 0x80..);
    // No early exit, so that it takes many bytes at a time.
    if !text.bytes().fold(false, |any, byte| any | is_odd(byte)) {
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
#[inline]
pub(in crate::format) fn string_length(text: &str) -> usize {
    let mut at = 1;
    while let Some(&byte) = text.as_bytes().get(at) {
        match byte {
            b'"' => return at + 1,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    text.len()
}

/// The length of the valid list or object that `text` starts with.
fn container_length(text: &str) -> usize {
    let (mut at, mut depth, mut is_in_string) = (0, 0, false);
    while let Some(&byte) = text.as_bytes().get(at) {
        at += 1;
        // Quotes are too frequent to branch on. The test finds `[`, `\`, `]` and `{`, `|`, `}`.
        is_in_string ^= byte == b'"';
        if (b'{'..=b'}').contains(&(byte | 0x20)) {
            match byte {
                b'\\' => at += 1,
                _ if is_in_string => {}
                b'[' | b'{' => depth += 1,
                _ if depth == 1 => break,
                _ => depth -= 1,
            }
        }
    }
    at
}

/// The items of a valid list, or the keys and values of a valid object in turn.
pub(super) fn parts(container: &str) -> impl Iterator<Item = &str> {
    let is_between = |byte: u8| byte <= b' ' || byte == b',' || byte == b':';
    let mut rest = &container[1..container.len() - 1];
    std::iter::from_fn(move || {
        rest = &rest[rest.bytes().position(|byte| !is_between(byte))?..];
        let length = match rest.as_bytes()[0] {
            b'"' => string_length(rest),
            b'[' | b'{' => container_length(rest),
            _ => rest.bytes().position(is_between).unwrap_or(rest.len()),
        };
        let part;
        (part, rest) = rest.split_at(length);
        Some(part)
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::harness::generate::Random;

    fn any_text(random: &mut Random) -> String {
        let letters = ['"', '\\', '[', ']', '{', '}', '|', ',', ':', ' ', '\n', 'é', 'a'];
        (0..random.below(5)).map(|_| letters[random.below(letters.len())]).collect()
    }

    fn any_value(random: &mut Random, depth: usize) -> Value {
        let count = random.below(4);
        match random.below(if depth == 0 { 2 } else { 4 }) {
            0 => [json!(null), json!(true), json!(-1.5e30), json!(7)][count].clone(),
            1 => any_text(random).into(),
            2 => (0..count).map(|_| any_value(random, depth - 1)).collect(),
            _ => (0..count).map(|_| (any_text(random), any_value(random, depth - 1))).collect(),
        }
    }

    #[test]
    fn the_parts_are_those_that_a_parser_finds() {
        for seed in 0..3000 {
            let value = any_value(&mut Random::new(seed), 3);
            let expected: Vec<Value> = match value.clone() {
                Value::Array(items) => items,
                Value::Object(entries) => {
                    entries.into_iter().flat_map(|(key, value)| [key.into(), value]).collect()
                }
                _ => continue,
            };
            for text in [format!("{value}"), format!("{value:#}")] {
                let found = parts(&text).map(|part| part.parse::<Value>().unwrap());
                assert_eq!(found.collect::<Vec<_>>(), expected, "{text}");
            }
        }
    }
}
