//! Accuracy against ε, as a table and as a picture.

use std::path::Path;

use anyhow::{Context, Result};
use camel_simulate::Point;
use camel_task::Task;
use plotters::prelude::*;

use super::Run;

const COLOURS: [RGBColor; 4] =
    [RGBColor(0xb4, 0x53, 0x09), RGBColor(0x1d, 0x4e, 0xd8), RGBColor(0x6b, 0x72, 0x80), RGBColor(0x04, 0x78, 0x57)];

pub(super) fn write_csv(path: &Path, runs: &[Run]) -> Result<()> {
    let write = || {
        let mut table = csv::WriterBuilder::new().has_headers(false).from_path(path)?;
        table.write_record(["run", "round", "epsilon", "accuracy", "loss"])?;
        for Run { name, curve, .. } in runs {
            curve.iter().try_for_each(|point| table.serialize((name, point)))?;
        }
        anyhow::Ok(table.flush()?)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// The picture, as SVG.
pub(super) fn draw(task: &Task, runs: &[Run]) -> Result<String> {
    let points = || runs.iter().flat_map(|run| &run.curve);
    // People who come once spend all of their ε in one round, so their curves go by the round.
    let by_round = task.privacy.max_submissions() == 1;
    let place = |point: &Point| if by_round { Some(f64::from(point.round)) } else { point.epsilon };
    let widest = 1.02 * points().filter_map(place).fold(1e-3, f64::max);
    let (worst, best) =
        points().fold((1.0, 0.0), |(worst, best), point| (point.accuracy.min(worst), point.accuracy.max(best)));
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
        let spent = if by_round { "round".to_owned() } else { format!("ε spent (δ = {:e})", task.privacy.delta) };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 15))
            .x_desc(spent)
            .y_desc(format!("{} (%)", task.data.measure()))
            .draw()?;
        for (run, colour) in runs.iter().zip(COLOURS) {
            let line: Vec<_> = match run.curve.last() {
                // With no ε to plot against, the final accuracy is a level to compare with.
                Some(last) if place(last).is_none() => {
                    vec![(0.0, 100.0 * last.accuracy), (widest, 100.0 * last.accuracy)]
                }
                _ => run.curve.iter().filter_map(|point| Some((place(point)?, 100.0 * point.accuracy))).collect(),
            };
            let style = colour.stroke_width(2);
            let series = chart.draw_series(LineSeries::new(line, style))?;
            series
                .label(run.name.replace('_', " "))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::LowerRight)
            .label_font(("sans-serif", 15))
            .background_style(WHITE)
            .draw()?;
        page.present()?;
    }
    Ok(picture)
}
