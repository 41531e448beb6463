//! The header that the list and matrix formats share.

use super::Source;
use super::draft::{Draft, admit, within_limit};
use super::text::is_comment;
use crate::error::Result;
use crate::model::Names;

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
