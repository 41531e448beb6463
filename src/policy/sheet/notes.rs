//! Collects the reading of one file, so that all its doubts and mismatches are reported at once.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::hints::Hints;
use super::reading::{ColumnReading, Remark, SheetReading};
use crate::error::{Error, Result};
use crate::io::Source;
use crate::io::rows::Row;
use crate::model::{Assumed, BearsOn, Names, quoted};

const UNUSED: &str = "unused";

pub(in crate::policy) struct Notes<'a> {
    pub(in crate::policy) source: &'a Source,
    pub(in crate::policy) reading: SheetReading,
    pub(in crate::policy) warnings: Vec<String>,
    pub(in crate::policy) assumed: Vec<Assumed>,
    /// The nouns and names that have a mismatch already.
    unmatched: FxHashSet<(&'static str, String)>,
}

impl<'a> Notes<'a> {
    pub(in crate::policy) fn new(kind: &str, source: &'a Source) -> Self {
        let reading =
            SheetReading { kind: kind.into(), file: source.name.clone(), ..Default::default() };
        let mut notes = Self {
            source,
            reading,
            warnings: Vec::new(),
            assumed: Vec::new(),
            unmatched: Default::default(),
        };
        if let Some(line) = source.legacy_line {
            notes.warn(line, "the text is not UTF-8, and is read as Windows-1252");
        }
        notes
    }

    pub(in crate::policy) fn start_table(&mut self, header: &Row, rows: usize) {
        let unused = |heading: &str| ColumnReading {
            heading: heading.into(),
            purpose: UNUSED.into(),
            why: "neither its heading nor its values give it a purpose".into(),
        };
        self.reading.columns = header.cells().map(unused).collect();
        (self.reading.header_line, self.reading.rows) =
            (Some(header.line).filter(|&line| line > 0), rows);
    }

    pub(in crate::policy) fn assign(
        &mut self,
        column: usize,
        purpose: &str,
        why: impl Into<String>,
    ) {
        if let Some(reading) = self.reading.columns.get_mut(column) {
            (reading.purpose, reading.why) = (purpose.into(), why.into());
        }
    }

    /// Says why a column is harmless.
    pub(in crate::policy) fn leave_unused(&mut self, column: usize, why: impl Into<String>) {
        self.assign(column, UNUSED, why);
    }

    pub(in crate::policy) fn columns_for(&self, purpose: &str) -> Vec<usize> {
        let has_it =
            |column: &ColumnReading| column.purpose == purpose && !column.heading.is_empty();
        self.reading.columns.iter().positions(has_it).collect()
    }

    /// The columns that have a heading and no purpose yet.
    pub(in crate::policy) fn free_columns(&self) -> Vec<usize> {
        self.columns_for(UNUSED)
    }

    pub(in crate::policy) fn warn(&mut self, line: usize, cause: impl AsRef<str>) {
        self.warnings.push(self.source.warning(line, cause));
    }

    pub(in crate::policy) fn assume(
        &mut self,
        line: usize,
        bears_on: BearsOn,
        cause: impl AsRef<str>,
    ) {
        self.assumed.push(Assumed { text: self.source.warning(line, cause), bears_on });
    }

    pub(in crate::policy) fn pass_over(&mut self, row: &Row, why: &str) {
        let start = row.filled().next().map_or("", |(_, cell)| cell);
        let text = format!("{}: {why}", quoted(start));
        self.reading.passed_over.push(Remark { line: row.line, text });
    }

    pub(in crate::policy) fn doubt(&mut self, line: usize, text: String) {
        self.reading.doubts.push(Remark { line, text });
    }

    pub(in crate::policy) fn mismatch(&mut self, line: usize, text: String) {
        self.reading.mismatches.push(Remark { line, text });
    }

    /// A mismatch for each new name. `nearest` words it with a suggestion, which takes long to find.
    pub(in crate::policy) fn unknown(
        &mut self,
        line: usize,
        (noun, name): (&'static str, &str),
        nearest: impl FnOnce() -> String,
    ) {
        const MOST_SUGGESTIONS: usize = 20;
        if self.unmatched.insert((noun, name.into())) {
            let is_early = self.unmatched.len() <= MOST_SUGGESTIONS;
            self.mismatch(
                line,
                if is_early { nearest() } else { format!("unknown {noun} {}", quoted(name)) },
            );
        }
    }

    pub(in crate::policy) fn not_among(&mut self, line: usize, names: &Names, name: &str) {
        self.unknown(line, (names.noun(), name), || names.find(name).err().unwrap_or_default());
    }

    /// The reading in the order of its lines, and its warnings.
    pub(in crate::policy) fn finish(mut self, hints: &Hints) -> (SheetReading, Vec<String>) {
        let SheetReading { passed_over, mismatches, doubts, header_line, .. } = &mut self.reading;
        for remarks in [&mut *passed_over, &mut *mismatches, doubts] {
            remarks.sort_by_key(|remark| remark.line);
        }
        let below_header = passed_over.iter().filter(|remark| Some(remark.line) > *header_line);
        if let Some(Remark { line, text }) = below_header.clone().next() {
            let cause =
                format!("{} row(s) are passed over. The first is {text}", below_header.count());
            self.warnings.push(self.source.warning(*line, cause));
        }
        if let Some(Remark { line, text }) = mismatches.first().filter(|_| hints.skips_mismatches) {
            let cause = format!(
                "{} mismatch(es) are passed over, which `wsp inspect` lists. The first: {text}",
                mismatches.len()
            );
            self.warnings.insert(0, self.source.warning(*line, cause));
        }
        (self.reading, self.warnings)
    }
}

/// Fails with all that keeps these files from being used.
pub(crate) fn check_settled(sheets: &[SheetReading], hints: &Hints) -> Result<()> {
    const MOST_LINES: usize = 200;
    let (mut open, mut mismatches) = (Vec::new(), 0);
    for sheet in sheets {
        let unmatched = if hints.skips_mismatches { &[][..] } else { &sheet.mismatches };
        mismatches += unmatched.len();
        open.extend(sheet.doubts.iter().chain(unmatched).map(|remark| (&sheet.file, remark)));
    }
    let Some(&(file, first)) = open.first() else { return Ok(()) };
    let others = open.iter().take(MOST_LINES).skip(1);
    let lines = std::iter::once(first.text.clone())
        .chain(
            others.map(|(file, remark)| format!("{file}: line {}: {}", remark.line, remark.text)),
        )
        .chain(
            (open.len() > MOST_LINES).then(|| {
                format!("and {} more, which `wsp inspect` lists", open.len() - MOST_LINES)
            }),
        )
        .chain((mismatches > 0).then(|| {
            format!("{mismatches} mismatch(es) in all; --skip-mismatches passes over them")
        }));
    Err(Error::input(file, first.line, { lines }.join("\n")))
}
