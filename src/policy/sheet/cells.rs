//! The filled cells of one sheet of a workbook, and their CSV text.

use std::collections::BTreeMap;

use calamine::Dimensions;

use super::marks::is_mark;
use super::values::LINE_ENDS;

/// A spreadsheet has no more.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

pub(super) enum Failure {
    Damaged(String),
    TooLarge,
}

/// The filled cells of a sheet, by row and column.
pub(super) struct FilledCells<'a> {
    pub(super) cells: BTreeMap<(u32, u32), String>,
    /// The bytes that the workbook may still give. A few shared strings can stand for any amount.
    pub(super) room: &'a mut usize,
}

impl FilledCells<'_> {
    fn take(&mut self, bytes: usize) -> Result<(), Failure> {
        self.room.checked_sub(bytes).map(|left| *self.room = left).ok_or(Failure::TooLarge)
    }

    pub(super) fn insert(
        &mut self,
        (row, column): (u32, u32),
        text: String,
    ) -> Result<(), Failure> {
        /// What a cell takes beside its text.
        const OVERHEAD: usize = 32;
        if row >= MOST_ROWS || column >= MOST_COLUMNS {
            return Err(Failure::Damaged("a cell lies outside the sheet".into()));
        }
        self.take(text.len() + OVERHEAD).map(|()| _ = self.cells.insert((row, column), text))
    }

    /// A merged cell speaks for each of its rows, and a merged mark for each of its columns too.
    pub(super) fn spread(&mut self, Dimensions { start, end }: Dimensions) -> Result<(), Failure> {
        let Some(text) = self.cells.get(&start).cloned() else { return Ok(()) };
        let ((top, left), (bottom, right)) = (start, end);
        let last_column = if is_mark(&text) { right } else { left };
        let is_title = right > last_column;
        for row in top..=if is_title { top } else { bottom } {
            (left..=last_column).try_for_each(|column| self.insert((row, column), text.clone()))?;
        }
        Ok(())
    }

    pub(super) fn into_csv(mut self) -> Result<String, Failure> {
        let columns = || self.cells.keys().map(|&(_, column)| column);
        let first = columns().min().unwrap_or(0);
        let last = columns().max().unwrap_or(0);
        let mut csv = String::new();
        let (mut at_row, mut at_column) = (0, first);
        let commas = |count: u32| std::iter::repeat_n(',', count as usize);
        for ((row, column), text) in std::mem::take(&mut self.cells) {
            if row > at_row {
                self.take((last - first + row - at_row) as usize)?;
                csv.extend(
                    commas(last - at_column)
                        .chain(std::iter::repeat_n('\n', (row - at_row) as usize)),
                );
                at_column = first;
            }
            csv.extend(commas(column - at_column));
            // In quotes, a cell is no comment, and no delimiter in it counts.
            let line = text.replace(['\r', '\n'], LINE_ENDS[1].encode_utf8(&mut [0; 4]));
            csv.extend(["\"", &line.replace('"', "\"\"").replace('\0', ""), "\""]);
            (at_row, at_column) = (row, column);
        }
        csv.extend(commas(last - at_column).chain(['\n']));
        Ok(csv)
    }
}
