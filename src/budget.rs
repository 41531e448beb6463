//! The time, threads and memory that a piece of work may use.

use std::io::{self, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::tuning::Tuning;

/// Set by the command line's signal handlers. Work in progress then unwinds and cleans up.
pub(crate) static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Work as the engines count it, in units of roughly a microsecond. Unlike time, it is the same in
/// every run.
pub(crate) type Effort = u64;

/// Adds effort up, and at each mark waits for the next one. With none, the work has to stop.
pub(crate) struct Meter {
    used: AtomicU64,
    mark: AtomicU64,
    next_mark: Box<dyn Fn() -> Option<Effort> + Send + Sync>,
    has_run_out: AtomicBool,
}

/// What a progress display shows.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    /// Conflicts, joins or nodes so far.
    pub(crate) steps: AtomicU64,
    /// How the work stands, if it has more to say than that.
    status: Mutex<Option<String>>,
    /// Whether it has found something that is worth waiting for when time is up.
    pub(crate) holds_an_answer: AtomicBool,
}

impl Progress {
    pub(crate) fn report(&self, status: String) {
        *self.status.lock().unwrap_or_else(PoisonError::into_inner) = Some(status);
    }

    pub(crate) fn hold_an_answer(&self) {
        self.holds_an_answer.store(true, Relaxed);
    }

    pub(crate) fn status(&self) -> Option<String> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

#[derive(Clone)]
pub(crate) struct Budget {
    pub(crate) deadline: Option<Instant>,
    /// The whole time that was allowed, for an external solver that asks for it.
    pub(crate) time_limit: Option<Duration>,
    /// `None` is one for each core.
    pub(crate) threads: Option<usize>,
    pub(crate) progress: Arc<Progress>,
    pub(crate) meter: Option<Arc<Meter>>,
    pub(crate) cancel: Option<Cancel>,
    pub(crate) tuning: Arc<Tuning>,
}

impl Budget {
    /// One thread, and a limit that starts now.
    pub(crate) fn new(timeout: Option<Duration>) -> Self {
        Self {
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            time_limit: timeout,
            threads: Some(1),
            progress: Arc::default(),
            meter: None,
            cancel: None,
            tuning: Arc::default(),
        }
    }

    /// This budget, with a meter that starts now.
    pub(crate) fn metered(
        &self,
        mark: Effort,
        next_mark: impl Fn() -> Option<Effort> + Send + Sync + 'static,
    ) -> Self {
        let meter = Meter {
            used: 0.into(),
            mark: mark.into(),
            next_mark: Box::new(next_mark),
            has_run_out: false.into(),
        };
        Self { meter: Some(Arc::new(meter)), ..self.clone() }
    }

    /// The effort that its meter has counted.
    pub(crate) fn spent(&self) -> Effort {
        self.meter.as_ref().map_or(0, |meter| meter.used.load(Relaxed))
    }

    /// The result of some work, or `None` if it takes more than this effort.
    pub(crate) fn within<T>(
        &self,
        effort: Effort,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<Option<T>> {
        match work(&self.metered(effort, || None)) {
            Err(Error::Timeout) => self.check().map(|()| None),
            result => result.map(Some),
        }
    }

    fn is_interrupted(&self) -> bool {
        INTERRUPTED.load(Relaxed) || self.cancel.as_ref().is_some_and(Cancel::is_cancelled)
    }

    /// Why work has stopped early.
    pub(crate) fn cause_of_a_stop(&self) -> Error {
        if self.is_interrupted() { Error::Interrupted } else { Error::Timeout }
    }

    /// Fails once the work has to stop.
    pub(crate) fn check(&self) -> Result<()> {
        if self.is_interrupted() {
            Err(Error::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
            || self.meter.as_ref().is_some_and(|meter| meter.has_run_out.load(Relaxed))
        {
            Err(Error::Timeout)
        } else {
            Ok(())
        }
    }

    /// Counts search steps and their effort, then [checks](Self::check).
    pub(crate) fn spend(&self, steps: u64, effort: Effort) -> Result<()> {
        self.progress.steps.fetch_add(steps, Relaxed);
        if let Some(meter) = &self.meter {
            let used = meter.used.fetch_add(effort, Relaxed).saturating_add(effort);
            // One thread takes the mark away, and the others go on meanwhile.
            let take = |mark| (used > mark).then_some(Effort::MAX);
            if meter.mark.fetch_update(Relaxed, Relaxed, take).is_ok() {
                match (meter.next_mark)() {
                    Some(mark) => meter.mark.store(mark, Relaxed),
                    None => meter.has_run_out.store(true, Relaxed),
                }
            }
        }
        self.check()
    }

    /// A writer that fails once the work has to stop. Each byte stands for some effort.
    pub(crate) fn watching<'a>(
        &'a self,
        out: impl Write + 'a,
        effort_a_byte: f64,
    ) -> impl Write + 'a {
        Watched { budget: self, out, effort_a_byte }
    }

    /// The error of a [watched](Self::watching) writer, or the reason to stop that caused it.
    pub(crate) fn blame(&self, error: Error) -> Error {
        self.check().err().unwrap_or(error)
    }

    pub(crate) fn with_half_the_time(&self) -> Self {
        Self { deadline: self.remaining().map(|left| Instant::now() + left / 2), ..self.clone() }
    }

    pub(crate) fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads.unwrap_or_else(crate::os::cores)
    }
}

struct Watched<'a, W> {
    budget: &'a Budget,
    out: W,
    effort_a_byte: f64,
}

impl<W: Write> Write for Watched<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.budget
            .spend(0, (self.effort_a_byte * bytes.len() as f64) as Effort)
            .map_err(io::Error::other)?;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub(crate) const MIB: f64 = 1024.0 * 1024.0;

/// The bytes that one table or formula may take: most of what was free when first asked.
pub(crate) fn memory_allowance() -> f64 {
    static ALLOWANCE: LazyLock<f64> = LazyLock::new(|| 0.75 * crate::os::available_memory() as f64);
    *ALLOWANCE
}

pub(crate) fn fits_in_memory(bytes: f64) -> bool {
    bytes < 16.0 * MIB || bytes <= memory_allowance()
}

/// Refuses, before anything is allocated, what would not fit.
pub(crate) fn reserve_memory(bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
    if fits_in_memory(bytes) {
        return Ok(());
    }
    Err(Error::Unsupported(format!(
        "{} would need about {} of memory, and {} is available",
        what(),
        size(bytes),
        size(memory_allowance())
    )))
}

fn size(bytes: f64) -> String {
    match bytes / MIB {
        mib if mib < 10_240.0 => format!("{mib:.0} MiB"),
        mib if mib < 1e9 => format!("{:.0} GiB", mib / 1024.0),
        mib => format!("{:.1e} GiB", mib / 1024.0),
    }
}
