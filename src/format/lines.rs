//! What the list and matrix formats share: the header, the words of a line, and the constraints
//! that fit on one.

use std::fmt::Write;

use itertools::Itertools;

use super::Source;
use super::draft::{Draft, admit, within_limit};
use super::text::is_comment;
use crate::error::Result;
use crate::model::{Constraint, Instance, Kind, Names, as_set, unknown};

const HEADER_KEYS: [&str; 3] = ["Steps", "Users", "Constraints"];

/// Splits `#Steps: 5` into the key's position in [`HEADER_KEYS`] and the value.
fn header_field(line: &str) -> Option<(usize, &str)> {
    let (key, value) = line.strip_prefix('#').unwrap_or(line).split_once(':')?;
    let at = HEADER_KEYS.iter().position(|known| known.eq_ignore_ascii_case(key.trim()))?;
    let value = without_remark(value).trim();
    // `# Users: see below` is a comment, and `Constraints:` opens a section of the matrix format.
    let is_field = (line.starts_with('#') && !key.starts_with(char::is_whitespace))
        || (!value.is_empty() && value.bytes().all(|byte| byte.is_ascii_digit()));
    is_field.then_some((at, value))
}

fn without_remark(line: &str) -> &str {
    line.bytes()
        .position(|byte| matches!(byte, b'#' | b'%' | b'/'))
        .filter(|&at| is_comment(&line[at..]))
        .map_or(line, |at| &line[..at])
}

pub(super) struct Header {
    pub(super) users: usize,
    promised: usize,
    promise_line: usize,
    last_line: usize,
}

impl Header {
    /// Reads the three header lines, and starts a draft with their steps and users, and the
    /// users that `newcomers` adds to those.
    pub(super) fn read(
        source: &Source,
        newcomers: impl FnOnce(&Names, &Names) -> Result<Vec<String>>,
    ) -> Result<(Self, Draft)> {
        let mut fields = [None; 3];
        let mut stop = (source.last_line(), "");
        for (number, line) in source.lines() {
            match header_field(line) {
                Some((at, _)) if fields[at].is_some() => {
                    return Err(source.error(number, format!("a second #{} line", HEADER_KEYS[at])));
                }
                Some((at, value)) => {
                    let too_large =
                        !value.is_empty() && value.bytes().all(|byte| byte.is_ascii_digit());
                    let count = value.parse().ok().or(too_large.then_some(usize::MAX));
                    let count = count.ok_or_else(|| {
                        source.error(
                            number,
                            format!("#{} needs a whole number, not {value:?}", HEADER_KEYS[at]),
                        )
                    })?;
                    fields[at] = Some((count, number));
                }
                None if is_comment(line) => {}
                None => {
                    stop = (number, line);
                    break;
                }
            }
            if fields.iter().all(Option::is_some) {
                break;
            }
        }
        let [Some(steps), Some(users), Some(promise)] = fields else {
            let missing = HEADER_KEYS[fields.iter().position(Option::is_none).unwrap_or(0)];
            let found = if stop.1.is_empty() {
                "the end of the file".into()
            } else {
                format!("{:?}", stop.1.chars().take(40).collect::<String>())
            };
            return Err(source.error(
                stop.0,
                format!(
                    "expected a header line \"#{missing}: N\" (or \"{{\" for JSON), found {found}"
                ),
            ));
        };
        let mut draft = Draft::new(Names::steps(steps.0), Names::users(users.0));
        within_limit(&draft.steps, steps.0).map_err(|cause| source.error(steps.1, cause))?;
        within_limit(&draft.users, users.0).map_err(|cause| source.error(users.1, cause))?;
        let newcomers = newcomers(&draft.steps, &draft.users)?;
        admit(&mut draft.users, &newcomers).map_err(|cause| source.error(users.1, cause))?;
        Ok((
            Self {
                users: users.0,
                promised: promise.0,
                promise_line: promise.1,
                last_line: steps.1.max(users.1).max(promise.1),
            },
            draft,
        ))
    }

    /// The lines after the header, less comments. A repeated header line is kept, to be refused.
    pub(super) fn body<'a>(
        &self,
        source: &'a Source,
    ) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        let last = self.last_line;
        let is_header = |line: &str| {
            !line[1..].starts_with(char::is_whitespace) && header_field(line).is_some()
        };
        source.lines().skip_while(move |&(number, _)| number <= last).filter_map(
            move |(number, line)| match is_comment(line) {
                true => is_header(line).then_some((number, line)),
                false => Some((number, without_remark(line).trim_end())),
            },
        )
    }

    /// Compares the number of lines with what `#Constraints` says.
    pub(super) fn check_count(
        &self,
        source: &Source,
        found: usize,
        draft: &mut Draft,
    ) -> Result<()> {
        let mismatch = format!("#Constraints says {}, but {found} follow", self.promised);
        if found < self.promised {
            return Err(source.error(
                self.promise_line,
                format!("{mismatch}, up to line {}: the file may be cut off", source.last_line()),
            ));
        }
        if found > self.promised {
            draft
                .warnings
                .push(source.warning(self.promise_line, format!("{mismatch}: all are used")));
        }
        Ok(())
    }
}

/// The words of a line. A parenthesis or a colon is a word of its own, and a comma is a space.
#[derive(Clone)]
pub(super) struct Words<'a> {
    rest: &'a str,
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let is_gap = |c: char| c.is_whitespace() || c == ',';
        let rest = self.rest.trim_start_matches(is_gap);
        let end = rest
            .find(|c| is_gap(c) || matches!(c, '(' | ')' | ':'))
            .map_or(rest.len(), |end| end.max(1));
        let (word, rest) = rest.split_at(end);
        self.rest = rest;
        (!word.is_empty()).then_some(word)
    }
}

impl<'a> Words<'a> {
    pub(super) fn new(line: &'a str) -> Self {
        Self { rest: line }
    }

    pub(super) fn peek(&self) -> Option<&'a str> {
        self.clone().next()
    }

    pub(super) fn next_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let mut ahead = self.clone();
        let word = ahead.next().filter(|word| wanted(word))?;
        *self = ahead;
        Some(word)
    }

    /// Passes over a keyword, in any case, if it comes next.
    pub(super) fn accept(&mut self, keyword: &str) -> bool {
        self.next_if(|word| word.eq_ignore_ascii_case(keyword)).is_some()
    }

    pub(super) fn expected(&self, what: &str) -> String {
        let found = self.peek().map_or("the end of the line".into(), |word| {
            format!("{:?}", word.chars().take(40).collect::<String>())
        });
        format!("expected {what}, found {found}")
    }

    pub(super) fn expect(&mut self, keyword: &str) -> Result<(), String> {
        if self.accept(keyword) { Ok(()) } else { Err(self.expected(&format!("{keyword:?}"))) }
    }

    pub(super) fn end(&self) -> Result<(), String> {
        self.peek().map_or(Ok(()), |_| Err(self.expected("the end of the line")))
    }

    pub(super) fn limit(&mut self) -> Result<usize, String> {
        let limit = self
            .peek()
            .and_then(|word| word.parse::<u32>().ok())
            .ok_or_else(|| self.expected("a whole number from 0 to 4294967295"))?;
        self.next();
        Ok(limit as usize)
    }

    /// The next word as one of `keywords`, whatever its case and its choice of `-` or `_`.
    pub(super) fn keyword(&mut self, keywords: &[&'static str]) -> Result<&'static str, String> {
        let word = self.next().unwrap_or_default();
        if word.starts_with('#') {
            return Err(format!("a second {word} line"));
        }
        let fold = |byte: u8| if byte == b'_' { b'-' } else { byte.to_ascii_lowercase() };
        let known = keywords.iter().find(|known| {
            known.len() == word.len() && known.bytes().map(fold).eq(word.bytes().map(fold))
        });
        known.copied().ok_or_else(|| unknown("keyword", word, keywords))
    }

    /// Reads `( … )`, with `inner` for what is between.
    pub(super) fn group(
        &mut self,
        inner: impl Fn(&mut Self) -> Result<Vec<usize>, String>,
    ) -> Result<Vec<usize>, String> {
        self.expect("(")?;
        let members = as_set(inner(self)?);
        self.expect(")")?;
        Ok(members)
    }

    /// Reads one or more groups.
    pub(super) fn groups(
        &mut self,
        inner: impl Fn(&mut Self) -> Result<Vec<usize>, String>,
    ) -> Result<Vec<Vec<usize>>, String> {
        let mut groups = vec![self.group(&inner)?];
        while self.peek() == Some("(") {
            groups.push(self.group(&inner)?);
        }
        Ok(groups)
    }
}

/// Fails unless a line has as many steps as its keyword needs.
pub(super) fn enough_steps(
    steps: Vec<usize>,
    least: usize,
    words: &Words<'_>,
) -> Result<Vec<usize>, String> {
    if steps.len() < least { Err(words.expected("a step")) } else { Ok(steps) }
}

/// Positions as they are written: from 1, each after a space and a prefix.
pub(super) fn numbers(prefix: &str, positions: impl IntoIterator<Item = usize>) -> String {
    positions.into_iter().fold(String::new(), |mut text, position| {
        let _ = write!(text, " {prefix}{}", position + 1);
        text
    })
}

/// Sets of users as ` (u1 u2) (u3)`. No team at all is written as one empty team.
pub(super) fn groups(prefix: &str, sets: &[&Vec<usize>]) -> String {
    let group =
        |set: &&Vec<usize>| format!(" ({})", numbers(prefix, set.iter().copied()).trim_start());
    if sets.is_empty() { " ()".into() } else { sets.iter().map(group).collect() }
}

pub(super) fn write_header(instance: &Instance, lines: usize) -> String {
    format!(
        "#Steps: {}\n#Users: {}\n#Constraints: {lines}\n",
        instance.steps.len(),
        instance.users.len()
    )
}

/// One line for each constraint, or the constraints that `line` has no words for.
pub(super) fn constraint_lines(
    instance: &Instance,
    line: impl Fn(&Constraint) -> Option<String>,
) -> Result<Vec<String>, Vec<String>> {
    let (mut lines, mut lacking) = (Vec::new(), Vec::new());
    for constraint in &instance.problem.constraints {
        match in_line_forms(constraint)
            .and_then(|forms| forms.iter().map(&line).collect::<Option<Vec<_>>>())
        {
            Some(said) => lines.extend(said),
            None if constraint.level.is_some() => {
                lacking.push(format!("the level of {constraint}"))
            }
            None => lacking.push(constraint.to_string()),
        }
    }
    if lacking.is_empty() { Ok(lines) } else { Err(lacking) }
}

/// Says the same in the shapes that public tools read: separation and binding go by pairs.
fn in_line_forms(constraint: &Constraint) -> Option<Vec<Constraint>> {
    let Constraint { kind, steps, right, level: None, weights, .. } = constraint else {
        return None;
    };
    let pair = |[&s, &t]: [&usize; 2]| Constraint {
        steps: vec![s, t],
        ..Constraint::new(kind.clone(), [])
    };
    Some(match kind {
        _ if !weights.is_empty() => return None,
        Kind::Separation => steps.iter().array_combinations().map(pair).collect(),
        Kind::Binding => steps.windows(2).map(|two| pair([&two[0], &two[1]])).collect(),
        Kind::Same | Kind::Different if steps.len() == 1 && right.len() == 1 => {
            let kind = if *kind == Kind::Same { Kind::Binding } else { Kind::Separation };
            vec![Constraint { steps: vec![steps[0], right[0]], ..Constraint::new(kind, []) }]
        }
        Kind::Different => vec![Constraint::new(Kind::AtLeast(2), constraint.scope())],
        Kind::AtMost(_) | Kind::AtLeast(0) | Kind::SuperUser { .. } if steps.is_empty() => {
            Vec::new()
        }
        Kind::AtLeast(_) | Kind::OneTeam(_) if steps.is_empty() => return None,
        _ => vec![constraint.clone()],
    })
}
