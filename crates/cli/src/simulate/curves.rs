//! The quality of each run as it goes on, as a table and as a picture.

use anyhow::Result;
use camel_task::Task;
use plotters::prelude::*;
use serde::Serialize;

use super::sample::Alone;

const COLOURS: [RGBColor; 5] = [
    RGBColor(0xb4, 0x53, 0x09),
    RGBColor(0x1d, 0x4e, 0xd8),
    RGBColor(0x6b, 0x72, 0x80),
    RGBColor(0x04, 0x78, 0x57),
    RGBColor(0x86, 0x19, 0x8f),
];

/// A name, and each point's place and share. If the last has no place, it is a level to compare with.
pub(super) type Line = (&'static str, Vec<(Option<f64>, f64)>);

pub(super) struct Chart {
    /// What the two axes show.
    pub(super) across: String,
    pub(super) up: &'static str,
    pub(super) lines: Vec<Line>,
}

pub(super) fn level(sample: &Alone) -> Line {
    ("sample alone", vec![(None, sample.accuracy)])
}

/// CSV of `points`: each a run's name, with a round, an ε, an accuracy and a loss.
pub(super) fn table(points: impl Iterator<Item = (&'static str, impl Serialize)>) -> Result<String> {
    let mut table = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
    table.write_record(["run", "round", "epsilon", "accuracy", "loss"])?;
    for point in points {
        table.serialize(point)?;
    }
    Ok(String::from_utf8(table.into_inner()?)?)
}

impl Chart {
    /// The picture, as SVG.
    pub(super) fn draw(&self, task: &Task) -> Result<String> {
        let points = || self.lines.iter().flat_map(|(_, points)| points);
        let widest = 1.02 * points().filter_map(|(place, _)| *place).fold(1e-3, f64::max);
        let (worst, best) = points().fold((1.0, 0.0), |(worst, best), (_, share)| (share.min(worst), share.max(best)));
        let mut picture = String::new();
        {
            let page = SVGBackend::with_string(&mut picture, (720, 460)).into_drawing_area();
            page.fill(&WHITE)?;
            let mut chart = ChartBuilder::on(&page)
                .caption(&task.name, ("sans-serif", 22))
                .margin(16)
                .x_label_area_size(44)
                .y_label_area_size(56)
                .build_cartesian_2d(0.0..widest, (100.0 * worst - 2.0).max(0.0)..(100.0 * best + 2.0).min(100.0))?;
            chart
                .configure_mesh()
                .max_light_lines(0)
                .label_style(("sans-serif", 15))
                .x_desc(&self.across)
                .y_desc(format!("{} (%)", self.up))
                .draw()?;
            for ((name, points), colour) in self.lines.iter().zip(COLOURS) {
                let line: Vec<_> = match points.last() {
                    Some((None, share)) => vec![(0.0, 100.0 * share), (widest, 100.0 * share)],
                    _ => points.iter().filter_map(|&(place, share)| Some((place?, 100.0 * share))).collect(),
                };
                let style = colour.stroke_width(2);
                let series = chart.draw_series(LineSeries::new(line, style))?;
                series
                    .label(name.replace('_', " "))
                    .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
            }
            chart
                .configure_series_labels()
                .position(if task.has_model() {
                    SeriesLabelPosition::LowerRight
                } else {
                    SeriesLabelPosition::UpperRight
                })
                .label_font(("sans-serif", 15))
                .background_style(WHITE)
                .draw()?;
            page.present()?;
        }
        Ok(picture)
    }
}
