//! Opens what `verify` is given: a plan, or a certificate, which may be too large to hold.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use super::checker;
use super::checker::Checked;
use crate::budget::{Budget, MIB};
use crate::error::{Error, Result};
use crate::io::Source;
use crate::io::compression::Compression;
use crate::model::Instance;

/// How the comment starts in which a certificate about a flow names its route.
const ROUTE: &str = "# route ";

/// For a stored formula or certificate that does not fit a flow.
pub(crate) const IF_READ_OTHERWISE: &str = "If an earlier release made it from a process model, it may have read that model otherwise. \
    Then give as the instance what that release's `wsp convert --to json` writes";

/// The first line of a certificate about a blocked route.
pub(crate) fn route_heading(route: &[String]) -> String {
    format!("{ROUTE}{}\n", serde_json::json!(route))
}

pub(crate) struct Evidence<'a> {
    name: String,
    start: Vec<u8>,
    rest: Box<dyn Read + 'a>,
    /// 0 if it is not known.
    size: u64,
}

impl<'a> Evidence<'a> {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Self::new("standard input".into(), Box::new(io::stdin()), 0);
        }
        let file = File::open(path).map_err(Error::io(path))?;
        let size = file.metadata().map_or(0, |file| file.len());
        Self::new(path.display().to_string(), Box::new(file), size)
    }

    pub(crate) fn new(name: String, mut rest: Box<dyn Read + 'a>, size: u64) -> Result<Self> {
        /// bzip2 gives nothing before it has a whole block.
        const START: u64 = 1 << 20;
        let mut start = Vec::new();
        rest.by_ref().take(START).read_to_end(&mut start).map_err(Error::io(&name))?;
        Ok(Self { name, start, rest, size })
    }

    /// The start of the text, in whatever encoding it has.
    fn opening(&self) -> Vec<u8> {
        let mut text = Vec::new();
        // What is damaged further on is reported when it is read.
        let _ = unpacked(&self.start, &self.start[..]).take(1 << 20).read_to_end(&mut text);
        text
    }

    pub(crate) fn is_certificate(&self) -> bool {
        // Its first line is ASCII, which every accepted encoding has among its bytes.
        let ascii = self.opening().into_iter().filter(|byte| (1..128).contains(byte));
        checker::is_certificate(&Vec::from_iter(
            ascii.map(|byte| if byte == b'\r' { b'\n' } else { byte }),
        ))
    }

    /// The whole text, for a plan.
    pub(crate) fn into_source(self) -> Result<Source> {
        let bytes = Cursor::new(self.start).chain(self.rest);
        Source::from_stream(&self.name, bytes, self.size)
    }

    /// A flow with no single plan may still be finished on every run. So a certificate about a flow
    /// refutes one route, which its first line names.
    fn on_its_route(
        &self,
        instance: &Instance,
        opening: &[u8],
    ) -> Result<Result<Instance, checker::Flaw>> {
        let whole_units = opening[..opening.len() & !usize::from(opening.contains(&0))].to_vec();
        let source = Source::decode(&self.name, whole_units)?;
        let named = source.lines().find_map(|(line, text)| Some((line, text.strip_prefix(ROUTE)?)));
        let (line, text) = named.unwrap_or((1, ""));
        let flaw = |cause: String| checker::Flaw { line, step: ROUTE.trim().into(), cause };
        let route = serde_json::from_str::<Vec<String>>(text)
            .map_err(|_| flaw("a certificate about a flow has to name a route".into()));
        Ok(route.and_then(|route| {
            instance.clone().on_route(route).map_err(|error| flaw(error.to_string()))
        }))
    }

    pub(crate) fn check(self, instance: &Instance, budget: &Budget) -> Result<Checked> {
        let opening = self.opening();
        let on_route =
            instance.has_a_flow().then(|| self.on_its_route(instance, &opening)).transpose()?;
        let instance = match &on_route {
            Some(Ok(on_route)) => on_route,
            Some(Err(flaw)) => return Ok(Checked { lines: flaw.line, flaw: Some(flaw.clone()) }),
            None => instance,
        };
        let problem = &instance.one_plan_or_stricter().problem;
        let bytes = self.start.as_slice().chain(self.rest);
        // UTF-16 and lone carriage returns come from editors, so the file is small enough to hold.
        if opening.contains(&0)
            || opening.windows(2).any(|pair| pair[0] == b'\r' && pair[1] != b'\n')
        {
            let source = Source::from_stream(&self.name, bytes, self.size)?;
            return checker::check(problem, &self.name, &mut source.text.as_bytes(), budget);
        }
        let counted = Counted { bytes, read: 0, size: self.size, budget };
        let mut text = unpacked(&self.start, BufReader::with_capacity(1 << 16, counted));
        checker::check(problem, &self.name, &mut text, budget)
    }
}

fn unpacked<'a>(start: &[u8], bytes: impl BufRead + 'a) -> Box<dyn BufRead + 'a> {
    match Compression::of_content(start) {
        Some(compression) => Box::new(BufReader::with_capacity(1 << 16, compression.unpack(bytes))),
        None => Box::new(bytes),
    }
}

/// Reports how much has been read.
struct Counted<'a, R> {
    bytes: R,
    read: u64,
    size: u64,
    budget: &'a Budget,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.budget.progress.report(match self.size {
            0 => format!("checking, at {:.0} MiB", self.read as f64 / MIB),
            size => format!("checking, at {}%", 100 * self.read / size),
        });
        self.bytes.read(buffer).inspect(|&count| self.read += count as u64)
    }
}
