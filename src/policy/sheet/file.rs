//! A rights, staff or conflicts file as it was given: text, or a workbook with its sheets.

use std::path::Path;

use itertools::Itertools;

use super::hints::{Hints, option};
use super::workbook::{self, Worksheet};
use crate::error::{Error, Result};
use crate::io::Source;
use crate::io::table::folded;
use crate::io::text::{read_bytes, unpack};
use crate::model::quoted;

#[derive(Clone, Debug)]
pub(crate) enum SheetFile {
    Text(Source),
    Workbook { name: String, filled: Vec<Worksheet> },
}

/// The name of a format that people try, and that is no table.
fn other_format(source: &Source) -> Option<&'static str> {
    let (_, first) = source.lines().find(|(_, line)| !crate::io::is_comment(line))?;
    let is_ldif = |line: &str| line.starts_with("dn:") && line.contains(['=', ':']);
    let after_bracket = first.strip_prefix('[').map(str::trim_start);
    match first {
        _ if first.starts_with('{')
            || after_bracket
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['{', '"'])) =>
        {
            Some("JSON")
        }
        _ if is_ldif(first) || first == "version: 1" => Some("LDIF"),
        _ if ["<?xml", "<html", "<!doctype", "<table", "<objs"]
            .iter()
            .any(|tag| folded(first).starts_with(tag)) =>
        {
            Some("XML or HTML")
        }
        _ => None,
    }
}

impl SheetFile {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let (name, bytes) = read_bytes(path)?;
        Self::decode(&name, bytes)
    }

    pub(crate) fn decode(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let unpacked = unpack(name, bytes)?;
        if let Some(filled) = workbook::read(name, &unpacked.bytes)? {
            return Ok(Self::Workbook { name: name.into(), filled });
        }
        let source = Source::decode_unpacked(name, unpacked)?;
        match other_format(&source) {
            Some(format) => Err(source
                .error(1, format!("this is {format}; export it as CSV or as an .xlsx workbook"))),
            None => Ok(Self::Text(source)),
        }
    }

    /// The text to read of each file of one `kind`. The second sheet that is named for it is that of the
    /// second workbook, and so on. Of several names for a single workbook, the last counts.
    pub(crate) fn sources<'a>(
        files: &'a [Self],
        kind: &str,
        hints: &Hints,
    ) -> Result<Vec<&'a Source>> {
        let named = hints.sheets.iter().filter(|(of_kind, _)| of_kind == kind);
        let mut named = named.map(|(_, sheet)| sheet).collect_vec();
        let is_a_workbook = |file: &Self| matches!(file, Self::Workbook { .. });
        let workbooks = files.iter().filter(|file| is_a_workbook(file)).count();
        if workbooks <= 1 {
            named.drain(..named.len().saturating_sub(1));
        } else if named.len() > workbooks {
            let cause = format!("{} sheets are named for {workbooks} workbooks", named.len());
            return Err(Error::Usage(format!("--sheet {kind}: {cause}")));
        }
        let mut named = named.into_iter();
        let mut sources = Vec::new();
        for file in files {
            let wanted = if is_a_workbook(file) || workbooks == 0 { named.next() } else { None };
            sources.push(file.source(kind, wanted)?);
        }
        Ok(sources)
    }

    fn source(&self, kind: &str, wanted: Option<&String>) -> Result<&Source> {
        let (name, filled) = match (self, wanted) {
            (Self::Text(source), None) => return Ok(source),
            (Self::Text(source), Some(_)) => {
                return Err(Error::Usage(format!(
                    "--sheet {kind}: {} is no workbook",
                    source.name
                )));
            }
            (Self::Workbook { name, filled }, _) => (name, filled),
        };
        // A hidden sheet is read only if it is named, or if there is no other.
        let has_a_visible_one = filled.iter().any(|sheet| sheet.is_visible);
        let counts =
            |sheet: &&Worksheet| sheet.is_visible || wanted.is_some() || !has_a_visible_one;
        let filled = filled.iter().filter(counts).collect_vec();
        let is_meant =
            |sheet: &&Worksheet| wanted.is_none_or(|wanted| folded(wanted) == folded(&sheet.name));
        let listed = || filled.iter().map(|sheet| quoted(&sheet.name)).join(", ");
        let cause = match (filled.iter().copied().filter(is_meant).exactly_one(), wanted) {
            (Ok(sheet), _) => return sheet.source(),
            _ if filled.is_empty() => "the workbook is empty".into(),
            (_, Some(wanted)) => {
                format!("no filled sheet is named {}; there are {}", quoted(wanted), listed())
            }
            (_, None) => format!(
                "the workbook has several filled sheets: {}. Name one, as in {}",
                listed(),
                option("sheet", kind, &filled[0].name)
            ),
        };
        Err(Error::input(name, 1, cause))
    }
}
