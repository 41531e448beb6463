//! The sheets of an `.xlsx` workbook as CSV text, a line a row. All else then reads them as CSV.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use zip::ZipArchive;

use super::cells::{Failure, FilledCells};
use super::dates::COUNTS_FROM_1904;
use crate::budget::reserve_memory;
use crate::error::{Error, Result};
use crate::io::Source;

/// The most that a workbook's parts may unpack to, and the most text that its cells may give.
const MOST_UNPACKED: usize = 1 << 30;
const WORKBOOK_PART: &str = "xl/workbook.xml";

#[derive(Clone, Debug)]
pub(crate) struct Worksheet {
    pub(super) name: String,
    pub(super) is_visible: bool,
    source: Source,
    /// The first row with a formula whose value was not saved.
    uncomputed: Option<usize>,
}

impl Worksheet {
    pub(super) fn source(&self) -> Result<&Source> {
        let cause =
            "a formula here has no saved value: open the workbook in a spreadsheet, and save it";
        self.uncomputed.map_or(Ok(&self.source), |line| Err(self.source.error(line, cause)))
    }
}

fn text(value: DataRef<'_>) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(is_true) => is_true.to_string(),
        DataRef::SharedString(text) => text.into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
        DataRef::DateTime(time)
            if time.is_datetime() && (1.0..2_958_466.0).contains(&time.as_f64()) =>
        {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}")
        }
        DataRef::DateTime(time) => time.as_f64().to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

impl From<XlsxError> for Failure {
    fn from(error: XlsxError) -> Self {
        Self::Damaged(error.to_string())
    }
}

/// Whether the values that formulas were saved with can be trusted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SavedValues {
    Calculated,
    /// A program that cannot calculate saves 0 or no text, and asks the spreadsheet to do it on opening.
    MayBeStandIns,
}

impl SavedValues {
    fn of(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Self {
        let mut xml = String::new();
        let part = archive.by_name(WORKBOOK_PART).ok();
        let is_read = part.is_some_and(|mut part| part.read_to_string(&mut xml).is_ok());
        let value =
            xml.split_once("fullCalcOnLoad").and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
        if is_read && matches!(value, Some("1" | "true")) {
            Self::MayBeStandIns
        } else {
            Self::Calculated
        }
    }

    fn is_missing(self, value: &DataRef<'_>) -> bool {
        *value == DataRef::Empty
            || self == Self::MayBeStandIns && matches!(&*text(value.clone()), "" | "0")
    }
}

fn filled_sheets(file: &str, bytes: &[u8], saved: SavedValues) -> Result<Vec<Worksheet>, Failure> {
    let mut book = Xlsx::new(Cursor::new(bytes))?;
    let mut room = MOST_UNPACKED;
    let mut filled = Vec::new();
    let sheets = book.sheets_metadata().to_vec();
    for sheet in sheets.into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let (name, is_visible) = (sheet.name, sheet.visible == SheetVisible::Visible);
        let mut cells = FilledCells { cells: BTreeMap::new(), room: &mut room };
        let mut uncomputed = None;
        let mut reader = book.worksheet_cells_reader(&name)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata()? {
            if cell.formula.is_some() && saved.is_missing(&cell.value) {
                let (row, _) = cell.pos;
                uncomputed.get_or_insert(row as usize + 1);
            }
            match text(cell.value) {
                text if text.trim().is_empty() => {}
                text => cells.insert(cell.pos, text)?,
            }
        }
        drop(reader);
        if !cells.cells.is_empty() {
            book.merge_cells_by_sheet_name(&name)?
                .into_iter()
                .try_for_each(|merged| cells.spread(merged))?;
            let epoch = if book.has_1904_epoch() { COUNTS_FROM_1904 } else { "" };
            let source = Source::of_text(format!("{file}[{name}]"), cells.into_csv()? + epoch);
            filled.push(Worksheet { name, is_visible, source, uncomputed });
        }
    }
    Ok(filled)
}

/// What the parts really unpack to, whatever sizes the archive states.
fn unpacked_size(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<usize, Failure> {
    let mut size = 0;
    for part in 0..archive.len() {
        let part = archive.by_index(part).map_err(|error| Failure::Damaged(error.to_string()))?;
        let read = io::copy(&mut part.take((MOST_UNPACKED - size) as u64 + 1), &mut io::sink());
        size += read.map_err(|error| Failure::Damaged(error.to_string()))? as usize;
        if size > MOST_UNPACKED {
            return Err(Failure::TooLarge);
        }
    }
    Ok(size)
}

/// The filled sheets, or `None` if this is no workbook.
pub(super) fn read(file: &str, bytes: &[u8]) -> Result<Option<Vec<Worksheet>>> {
    let refuse = |failure| {
        let cause = match failure {
            Failure::Damaged(cause) => {
                format!("this workbook or zip archive is damaged or cut off: {cause}")
            }
            Failure::TooLarge => {
                format!(
                    "this workbook unpacks to more than {} GiB, which is the limit",
                    MOST_UNPACKED >> 30
                )
            }
        };
        Error::input(file, 1, cause)
    };
    if !bytes.starts_with(b"PK\x03\x04") {
        return Ok(None);
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes))
        .map_err(|error| refuse(Failure::Damaged(error.to_string())))?;
    if archive.index_for_name(WORKBOOK_PART).is_none() {
        return Ok(None);
    }
    let size = unpacked_size(&mut archive).map_err(refuse)?;
    reserve_memory(4.0 * size as f64, || format!("reading {file}"))?;
    filled_sheets(file, bytes, SavedValues::of(&mut archive)).map(Some).map_err(refuse)
}
