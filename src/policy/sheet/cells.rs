//! The filled cells of one sheet of a workbook, and their CSV text.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::repeat_n;

use calamine::Dimensions;
use itertools::Itertools;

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
        let mut rows = (top..=bottom.min(MOST_ROWS)).collect_vec();
        if right > last_column {
            // A title or a note stands alone in its rows, and is to be read once.
            rows.retain(|&row| self.cells.range((row, 0)..(row + 1, 0)).next().is_some());
            self.take(bottom.saturating_sub(top) as usize)?;
        }
        for row in rows {
            (left..=last_column).try_for_each(|column| self.insert((row, column), text.clone()))?;
        }
        Ok(())
    }

    /// The columns that the text has, and how many cells each of its rows has at least.
    fn columns(&self) -> (Vec<u32>, usize) {
        /// An ordinary sheet is written as a spreadsheet would, with all its empty cells.
        const MOST_EMPTY_FOR_EACH_FILLED: usize = 16;
        let filled: BTreeSet<u32> = self.cells.keys().map(|&(_, column)| column).collect();
        let all = filled.first().copied().unwrap_or(0)..=filled.last().copied().unwrap_or(0);
        let width = all.clone().count();
        let rows = self.cells.keys().map(|&(row, _)| row).dedup().count();
        match rows * width <= MOST_EMPTY_FOR_EACH_FILLED * self.cells.len() {
            true => (all.collect(), width),
            false => (filled.into_iter().collect(), 2),
        }
    }

    pub(super) fn into_csv(mut self) -> Result<String, Failure> {
        /// What an empty cell takes as text, and then in a row.
        const EMPTY_CELL: usize = 9;
        let (columns, least_width) = self.columns();
        let mut csv = String::new();
        let mut line = 0;
        let cells = std::mem::take(&mut self.cells).into_iter();
        for (row, cells) in &cells.chunk_by(|&((row, _), _)| row) {
            csv.extend(repeat_n('\n', (row - line) as usize));
            line = row;
            let mut position = 0;
            for ((_, column), text) in cells {
                let next = columns.partition_point(|&other| other < column);
                self.take(EMPTY_CELL * (next - position))?;
                csv.extend(repeat_n(',', next - position));
                position = next;
                // In quotes, a cell is no comment, and no delimiter in it counts.
                let text = text.replace(['\r', '\n'], LINE_ENDS[1].encode_utf8(&mut [0; 4]));
                csv.extend(["\"", &text.replace('"', "\"\"").replace('\0', ""), "\""]);
            }
            csv.extend(repeat_n(',', least_width.saturating_sub(position + 1)));
        }
        csv.push('\n');
        Ok(csv)
    }
}
