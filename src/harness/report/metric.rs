//! What runs are compared by.

use crate::harness::results::Row;

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Metric {
    /// Wall time of the whole process
    #[default]
    Wall,
    /// Processor time of the whole process and its children
    Cpu,
    /// Time in the engine: no start-up, reading, kernel or encoding
    Search,
    /// Conflicts or dead ends, for the engines that count them
    Conflicts,
}

impl Metric {
    /// `None` unless the run was solved, and this was measured.
    pub(super) fn of(self, row: &Row) -> Option<f64> {
        let value = match self {
            Self::Wall => Some(row.wall_s),
            Self::Cpu => row.cpu_s,
            Self::Search => row.search_s,
            Self::Conflicts => row.counted_conflicts().map(|conflicts| conflicts as f64),
        };
        value.filter(|value| row.status.is_solved() && (0.0..f64::MAX).contains(value))
    }

    /// The least value that is told from none. Ratios and logarithms take this for less.
    pub(super) fn resolution(self) -> f64 {
        if self == Self::Conflicts { 1.0 } else { 1e-6 }
    }

    /// For ratios and logarithmic axes, which have no 0.
    pub(super) fn positive(self, row: &Row) -> Option<f64> {
        self.of(row).map(|value| value.max(self.resolution()))
    }

    /// For PAR-2, which only a time has.
    pub(super) fn or_wall(self) -> Self {
        if self == Self::Conflicts { Self::Wall } else { self }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Wall => "wall time",
            Self::Cpu => "CPU time",
            Self::Search => "search time",
            Self::Conflicts => "conflicts",
        }
    }

    /// A heading for its values.
    pub(super) fn titled(self, what: &str) -> String {
        if self == Self::Conflicts { what.into() } else { format!("{what} (s)") }
    }
}
