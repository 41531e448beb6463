//! Splits CSV text into rows and cells.
//!
//! The `csv` crate would take a quote that is never closed for one long cell, and would look for
//! quotes in comments too. Either drops rows without a word.

use crate::format::is_comment;

pub(crate) struct Row {
    pub(crate) line: usize,
    /// Trimmed, and without the empty ones at the end.
    pub(crate) cells: Vec<String>,
}

impl Row {
    pub(crate) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The cells that are not empty, with their columns.
    pub(in crate::format) fn filled(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        self.cells.iter().map(String::as_str).enumerate().filter(|cell| !cell.1.is_empty())
    }
}

/// A line, and what is wrong with a quote that opens there.
pub(in crate::format) type StrayQuote = (usize, String);

/// The rows that hold anything and are no comment. They end after an error.
pub(in crate::format) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    delimiter: char,
}

impl<'a> Rows<'a> {
    pub(in crate::format) fn new(text: &'a str, delimiter: char) -> Self {
        Self { rest: text, line: 1, delimiter }
    }

    /// Takes the text up to the next delimiter or line end.
    fn plain(&mut self) -> &'a str {
        let end = self.rest.find([self.delimiter, '\n']).unwrap_or(self.rest.len());
        let text;
        (text, self.rest) = self.rest.split_at(end);
        text
    }

    fn cell(&mut self) -> Result<String, StrayQuote> {
        let is_padding = |c: char| c.is_whitespace() && c != '\n' && c != self.delimiter;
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
        Ok((cell + tail).trim().into())
    }

    fn row(&mut self) -> Result<Row, StrayQuote> {
        let (line, start) = (self.line, self.rest);
        let mut cells = vec![self.cell()?];
        while let Some(rest) = self.rest.strip_prefix(self.delimiter) {
            self.rest = rest;
            cells.push(self.cell()?);
        }
        // A cell may hold line ends, but not so that each line is a row in its own right.
        let is_whole_row = |text: &str| text.matches(self.delimiter).count() + 1 == cells.len();
        let lines = start[..start.len() - self.rest.len()].split('\n');
        if self.line > line && lines.filter(|text| !text.trim().is_empty()).all(is_whole_row) {
            let cause = format!(
                "a quote opens here, and takes in the rows up to line {} as one cell",
                self.line
            );
            return Err((line, cause));
        }
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        Ok(Row { line, cells })
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row, StrayQuote>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let (first_line, _) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
            let row = (!is_comment(first_line.trim_start())).then(|| self.row());
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
            self.line += 1;
            match row {
                Some(Ok(row)) if !row.cells.is_empty() => return Some(Ok(row)),
                Some(Err(stray)) => {
                    self.rest = "";
                    return Some(Err(stray));
                }
                _ => {}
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
            table.iter().for_each(|row| writer.write_record(row).unwrap());
            let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            let read: Vec<_> = Rows::new(&text, ',').map(|row| row.unwrap().cells).collect();
            assert_eq!(read, table, "{text}");
        }
    }

    #[test]
    fn no_quote_swallows_a_row() {
        let lines = |text| -> Result<Vec<_>, _> {
            Rows::new(text, ',')
                .map(|row| row.map(|row| row.line).map_err(|stray| stray.0))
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
