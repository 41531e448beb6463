//! Splits CSV text into rows and cells.
//!
//! The `csv` crate would take a quote that is never closed for one long cell, and would look for
//! quotes in comments too. Either drops rows without a word.

use std::borrow::Cow;

use super::is_comment;

#[derive(Clone, Default)]
pub(crate) struct Row {
    pub(crate) line: usize,
    /// The trimmed cells, end to end: a string for each would take most of the time and memory.
    text: String,
    ends: Vec<usize>,
    /// Whether an empty row stands above it.
    pub(crate) follows_a_gap: bool,
}

impl Row {
    /// Stands in for the header of a table that has none. It is on no line.
    pub(crate) fn numbering(columns: usize) -> Self {
        let mut row = Self::default();
        for column in 1..=columns {
            row.text += &format!("column {column}");
            row.ends.push(row.text.len());
        }
        row
    }

    pub(crate) fn cell(&self, column: usize) -> &str {
        let start = column.checked_sub(1).and_then(|before| self.ends.get(before));
        self.ends.get(column).map_or("", |&end| &self.text[start.copied().unwrap_or(0)..end])
    }

    /// Writes a text into a cell that is empty.
    pub(crate) fn fill(&mut self, column: usize, text: &str) {
        self.ends.resize(self.ends.len().max(column + 1), self.text.len());
        self.text.insert_str(self.ends[column], text);
        self.ends[column..].iter_mut().for_each(|end| *end += text.len());
    }

    /// The number of cells, without the empty ones at the end.
    pub(crate) fn len(&self) -> usize {
        self.ends.partition_point(|&end| end < self.text.len()) + usize::from(!self.text.is_empty())
    }

    pub(crate) fn has_a_delimiter(&self) -> bool {
        self.ends.len() > 1
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|column| self.cell(column))
    }

    /// The cells that are not empty, with their columns.
    pub(crate) fn filled(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        self.cells().enumerate().filter(|(_, cell)| !cell.is_empty())
    }
}

/// What a spreadsheet shows for a formula that failed, such as `#REF!` or `#N/A`, in any language.
pub(crate) fn is_an_error_value(cell: &str) -> bool {
    const UNMARKED: [&str; 7] = ["N/A", "NV", "N/D", "N/B", "N/V", "Н/Д", "GETTING_DATA"];
    let Some(name) = cell.strip_prefix('#') else {
        // LibreOffice numbers most of its errors.
        return cell.strip_prefix("Err:").is_some_and(|number| number.parse::<u16>().is_ok());
    };
    let is_a_word = |word: &str| {
        !word.is_empty()
            && word.chars().all(|letter| letter.is_uppercase() || "/0¡¿".contains(letter))
    };
    UNMARKED.iter().any(|known| name.eq_ignore_ascii_case(known))
        || name.strip_suffix(['!', '?']).is_some_and(is_a_word)
}

/// A line, and what is wrong with a quote that opens there.
pub(crate) type StrayQuote = (usize, String);

/// The rows that hold anything and are no comment. They end after an error.
pub(crate) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    delimiter: char,
    has_given_a_table_row: bool,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(text: &'a str, delimiter: char) -> Self {
        Self { rest: text, line: 1, delimiter, has_given_a_table_row: false }
    }

    /// Takes the text up to the next delimiter or line end.
    fn plain(&mut self) -> &'a str {
        let end = self.rest.find([self.delimiter, '\n']).unwrap_or(self.rest.len());
        let text;
        (text, self.rest) = self.rest.split_at(end);
        text
    }

    fn cell(&mut self) -> Result<Cow<'a, str>, StrayQuote> {
        let is_padding = |character: char| {
            character.is_whitespace() && character != '\n' && character != self.delimiter
        };
        let Some(mut rest) = self.rest.trim_start_matches(is_padding).strip_prefix('"') else {
            return Ok(self.plain().trim().into());
        };
        let (opened, mut cell) = (self.line, String::new());
        self.rest = loop {
            let never_closed = || (opened, "a quote opens here, and is never closed".into());
            let (piece, after) = rest.split_once('"').ok_or_else(never_closed)?;
            cell.push_str(piece);
            let Some(after) = after.strip_prefix('"') else { break after };
            cell.push('"');
            rest = after;
        };
        self.line += cell.matches('\n').count();
        let tail = self.plain();
        if !tail.trim().is_empty() && cell.contains([self.delimiter, '\n']) {
            let cause = format!(
                "a quote opens here, and is not closed: the next one, on line {}, is inside a cell",
                self.line
            );
            return Err((opened, cause));
        }
        Ok((cell + tail).trim().to_owned().into())
    }

    fn row(&mut self) -> Result<Row, StrayQuote> {
        let (line, start) = (self.line, self.rest);
        let mut text = self.cell()?.into_owned();
        let mut ends = vec![text.len()];
        while let Some(rest) = self.rest.strip_prefix(self.delimiter) {
            self.rest = rest;
            text.push_str(&self.cell()?);
            ends.push(text.len());
        }
        // A cell may hold line ends, but not so that each line is a row in its own right.
        let is_whole_row = |text: &str| text.matches(self.delimiter).count() + 1 == ends.len();
        let lines = start[..start.len() - self.rest.len()].split('\n');
        if self.line > line && lines.filter(|text| !text.trim().is_empty()).all(is_whole_row) {
            let cause = format!(
                "a quote opens here, and takes in the rows up to line {} as one cell",
                self.line
            );
            return Err((line, cause));
        }
        Ok(Row { line, text, ends, follows_a_gap: false })
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row, StrayQuote>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut follows_a_gap = false;
        while !self.rest.is_empty() {
            let (first_line, _) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
            // A column of row numbers is often headed so.
            let is_heading = first_line.strip_prefix('#').and_then(|rest| rest.chars().next())
                == Some(self.delimiter)
                && first_line.contains(char::is_alphanumeric)
                && !self.has_given_a_table_row;
            let first_cell = first_line.split(self.delimiter).next().unwrap_or_default().trim();
            let is_a_row =
                is_heading || is_an_error_value(first_cell) || !is_comment(first_line.trim_start());
            let row = is_a_row.then(|| self.row());
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
            self.line += 1;
            match row {
                Some(Ok(row)) if row.text.is_empty() => follows_a_gap = true,
                Some(Ok(row)) => {
                    self.has_given_a_table_row |= row.len() > 2;
                    return Some(Ok(Row { follows_a_gap, ..row }));
                }
                Some(Err(stray)) => {
                    self.rest = "";
                    return Some(Err(stray));
                }
                None => {}
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::generate::Random;

    #[test]
    fn what_the_csv_crate_writes_is_read_back() {
        for seed in 0..2000 {
            let random = &mut Random::new(seed);
            let mut cell = || {
                let inner =
                    (0..random.below(5)).map(|_| ["a", ",", "\"", " ", "é"][random.below(5)]);
                format!("<{}>", inner.collect::<String>())
            };
            let table = [(); 3].map(|()| vec![cell(), cell()]);
            let mut writer = csv::Writer::from_writer(Vec::new());
            for row in &table {
                writer.write_record(row).unwrap();
            }
            let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            let read: Vec<_> = Rows::new(&text, ',')
                .map(|row| row.unwrap().cells().map(String::from).collect::<Vec<_>>())
                .collect();
            assert_eq!(read, table, "{text}");
        }
    }

    #[test]
    fn no_quote_swallows_a_row() {
        let lines = |text| -> Result<Vec<_>, _> {
            Rows::new(text, ',')
                .map(|row| row.map(|row| row.line).map_err(|(line, _)| line))
                .collect()
        };
        assert_eq!(lines("a,b\nc,\"d\ne,f\n"), Err(2));
        assert_eq!(lines("a,b\nc,\"d\ne,\"f\"\n"), Err(2));
        assert_eq!(lines("a,b\nc,\"d\ne,f\"\n"), Err(2));
        assert_eq!(lines("a,b\n\"c,\"d\"\n"), Err(2));
        assert_eq!(lines("a,b\n# so,\"it\nc,5\" disks\n"), Ok(vec![1, 3]));
        assert_eq!(lines("a,\"1 High St\n# 4\nYork\"\n\nc, \"d,e\"\n"), Ok(vec![1, 5]));
    }
}
