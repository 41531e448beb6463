//! The report's plots, as SVG.

use std::ops::Range;

use itertools::Itertools;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::prelude::*;

use super::{Report, VIRTUAL_BEST, fastest};
use crate::harness::results::{Row, one_line};

/// Okabe and Ito's colours, which most colour-blind readers can tell apart, then four more.
const COLOURS: [RGBColor; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(102, 51, 153),
    RGBColor(140, 86, 75),
    RGBColor(153, 153, 51),
    RGBColor(127, 127, 127),
];

/// Shorter times are drawn as this one, since a log axis has no zero.
const SHORTEST: f64 = 1e-4;

const LARGE: (u32, u32) = (920, 440);
const SMALL: (u32, u32) = (300, 300);

/// An axis. On a logarithmic one, the positions are powers of ten.
#[derive(Clone)]
struct Axis {
    title: String,
    range: Range<f64>,
    logarithmic: bool,
}

impl Axis {
    fn linear(title: &str, values: impl Iterator<Item = f64>) -> Self {
        Self {
            title: title.into(),
            range: 0.0..values.fold(1.0, f64::max) * 1.04,
            logarithmic: false,
        }
    }

    fn logarithmic(title: &str, values: impl Iterator<Item = f64>) -> Self {
        let (least, most) = values
            .map(|value| value.max(SHORTEST).log10())
            .minmax()
            .into_option()
            .unwrap_or((0.0, 1.0));
        Self {
            title: title.into(),
            range: least.floor() - 0.05..most.max(least.floor() + 1.0) + 0.15,
            logarithmic: true,
        }
    }

    fn position(&self, value: f64) -> f64 {
        if self.logarithmic { value.max(SHORTEST).log10() } else { value }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (from, to): (i32, i32)) -> i32 {
        from + ((self.position(value) - self.range.start) / (self.range.end - self.range.start)
            * f64::from(to - from))
        .round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        if self.logarithmic {
            return (self.range.start.ceil() as i32..=self.range.end.floor() as i32)
                .map(|power| 10_f64.powi(power))
                .collect();
        }
        let gap = (0..19)
            .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(power)))
            .find(|gap| self.range.end / gap <= 10.0)
            .unwrap_or(f64::MAX);
        (0..=(self.range.end / gap) as u32).map(|count| f64::from(count) * gap).collect()
    }

    fn range(&self) -> Range<f64> {
        if self.logarithmic {
            10_f64.powf(self.range.start)..10_f64.powf(self.range.end)
        } else {
            self.range.clone()
        }
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        ((value * 1e6).round() / 1e6).to_string()
    }
}

struct Series {
    /// A series with no name has no entry in the legend.
    name: String,
    colour: RGBColor,
    points: Vec<(f64, f64)>,
    joined: bool,
}

fn diagonal(from: f64, to: f64) -> Series {
    Series {
        name: String::new(),
        colour: RGBColor(190, 190, 190),
        points: vec![(from, from), (to, to)],
        joined: true,
    }
}

fn draw(size: (u32, u32), x: Axis, y: Axis, series: &[Series]) -> String {
    const LEGEND_WIDTH: u32 = 220;
    let mut svg = String::new();
    let mut paint = || -> Result<(), Box<dyn std::error::Error + '_>> {
        let whole = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        whole.fill(&WHITE)?;
        let named = || series.iter().filter(|series| !series.name.is_empty());
        let (area, legend) = whole
            .split_horizontally(size.0 - if named().next().is_some() { LEGEND_WIDTH } else { 0 });
        let mut chart = ChartBuilder::on(&area)
            .margin(12)
            .x_label_area_size(40)
            .y_label_area_size(56)
            .build_cartesian_2d(x.clone(), y.clone())?;
        let font = ("sans-serif", 15);
        chart
            .configure_mesh()
            .x_desc(&x.title)
            .y_desc(&y.title)
            .label_style(font)
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.08))
            .draw()?;
        for Series { colour, points, joined, .. } in series {
            if *joined {
                chart
                    .draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?;
            }
            if !*joined || points.len() == 1 {
                chart.draw_series(
                    points.iter().map(|&point| Circle::new(point, 3, colour.mix(0.7).filled())),
                )?;
            }
        }
        for (series, top) in named().zip((14..).step_by(20)) {
            legend.draw(&Rectangle::new([(4, top + 3), (20, top + 9)], series.colour.filled()))?;
            legend.draw(&Text::new(one_line(&series.name), (26, top), font))?;
        }
        Ok(whole.present()?)
    };
    paint().expect("drawing into a string cannot fail");
    svg
}

impl Report {
    fn solved_by<'a>(&'a self, solver: &'a str) -> impl Iterator<Item = &'a Row> {
        self.runs
            .values()
            .filter_map(move |by_solver| by_solver.get(solver))
            .filter(|row| row.status.is_solved())
    }

    fn time_axis(&self, title: &str) -> Axis {
        Axis::logarithmic(
            title,
            self.rows
                .iter()
                .filter(|row| row.status.is_solved())
                .map(|row| row.wall_s)
                .chain([self.timeout_s]),
        )
    }

    fn coloured_solvers(&self) -> impl Iterator<Item = (&String, RGBColor)> {
        self.solvers.iter().map(|score| &score.solver).zip(COLOURS.into_iter().cycle())
    }
}

/// For each solver: its solved instances, fastest first.
pub(crate) fn cactus(report: &Report) -> String {
    let curve = |name: &str, colour, times: Vec<f64>| Series {
        name: name.into(),
        colour,
        points: (1..).map(f64::from).zip(times.into_iter().sorted_by(f64::total_cmp)).collect(),
        joined: true,
    };
    let best = curve(
        VIRTUAL_BEST,
        BLACK,
        report.runs.values().filter_map(fastest).map(|row| row.wall_s).collect(),
    );
    let solvers = report.coloured_solvers().map(|(solver, colour)| {
        curve(solver, colour, report.solved_by(solver).map(|row| row.wall_s).collect())
    });
    let series: Vec<_> = [best].into_iter().chain(solvers).collect();
    draw(
        LARGE,
        Axis::linear("instances solved", [report.instances as f64].into_iter()),
        report.time_axis("wall time (s)"),
        &series,
    )
}

/// Each pair among the best solvers, and each further solver against the best one.
pub(super) fn pairwise(report: &Report) -> Vec<String> {
    const ALL_PAIRS_AMONG: usize = 5;
    let pairs = report
        .solvers
        .iter()
        .map(|score| &score.solver)
        .enumerate()
        .array_combinations()
        .filter(|[first, second]| first.0 == 0 || second.0 < ALL_PAIRS_AMONG);
    let plot = |[(_, first), (_, second)]: [(usize, &String); 2]| {
        let time = |row: &Row| if row.status.is_solved() { row.wall_s } else { report.timeout_s };
        let points = report
            .runs
            .values()
            .filter_map(|by_solver| {
                Some((time(by_solver.get(first)?), time(by_solver.get(second)?)))
            })
            .collect();
        let [x, y] =
            [first, second].map(|solver| report.time_axis(&format!("{} (s)", one_line(solver))));
        let series = [
            diagonal(x.range().start, x.range().end),
            Series { name: String::new(), colour: COLOURS[0], points, joined: false },
        ];
        draw(SMALL, x, y, &series)
    };
    pairs.map(plot).collect()
}

/// Time against the steps, and against the users. Empty if the rows have no sizes.
pub(super) fn against_size(report: &Report) -> Vec<String> {
    let plot = |size: fn(&Row) -> Option<usize>,
                axis: fn(&str, std::vec::IntoIter<f64>) -> Axis,
                title| {
        let sizes: Vec<f64> =
            report.rows.iter().filter_map(size).map(|size| size.max(1) as f64).collect();
        let points = |solver| {
            report
                .solved_by(solver)
                .filter_map(|row| Some((size(row)?.max(1) as f64, row.wall_s)))
                .collect()
        };
        let series: Vec<_> = report
            .coloured_solvers()
            .map(|(solver, colour)| Series {
                name: solver.clone(),
                colour,
                points: points(solver),
                joined: false,
            })
            .collect();
        (!sizes.is_empty()).then(|| {
            draw(LARGE, axis(title, sizes.into_iter()), report.time_axis("wall time (s)"), &series)
        })
    };
    [
        plot(|row| row.steps, Axis::linear, "steps, k"),
        plot(|row| row.users, Axis::logarithmic, "users, n"),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The steps, and the users, that the kernel left against those that there were.
pub(super) fn kernel_effect(report: &Report) -> Vec<String> {
    let uses_kernel = |row: &&Row| {
        row.status.is_solved() && row.command.is_none() && !row.solver.ends_with(":nokernel")
    };
    let plot = |noun: &str, sizes: fn(&Row) -> Option<(usize, usize)>| {
        let sizes = report
            .runs
            .values()
            .filter_map(|by_solver| by_solver.values().filter(uses_kernel).find_map(sizes));
        let points: Vec<(f64, f64)> =
            sizes.map(|(before, after)| (before as f64, after as f64)).collect();
        let most = points.iter().map(|point| point.0).reduce(f64::max)?;
        let [x, y] = ["instance", "kernel"]
            .map(|place| Axis::linear(&format!("{noun} in the {place}"), [most].into_iter()));
        Some(draw(
            (440, 400),
            x,
            y,
            &[
                diagonal(0.0, most),
                Series { name: String::new(), colour: COLOURS[2], points, joined: false },
            ],
        ))
    };
    [
        plot("steps", |row| row.steps.zip(row.kernel_steps)),
        plot("users", |row| row.users.zip(row.kernel_users)),
    ]
    .into_iter()
    .flatten()
    .collect()
}
