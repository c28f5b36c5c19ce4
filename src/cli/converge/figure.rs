//! Studies as a figure on logarithmic axes.

use super::options::{Abscissa, ConvergeOptions, Norm};
use super::study::{Quantity, Study, sizes};
use super::table::{measures, seconds};
use crate::output::{ChartAxis, Colour, Figure, Panel, Point, Series};

pub fn figure(studies: &[Study], options: &ConvergeOptions) -> Figure {
    let panels = measures(studies, options).map(|(quantity, norm)| panel(studies, quantity, norm, options.against));
    Figure { panels: panels.collect() }
}

fn panel(studies: &[Study], quantity: &Quantity, norm: Norm, against: Abscissa) -> Panel {
    let curve = |study: &Study| {
        let sizes = sizes(&study.entries);
        let point = |row: usize| {
            let x = match against {
                Abscissa::Spacing => sizes.as_ref().map(|sizes| sizes.values[row]),
                Abscissa::Time => seconds(&study.entries[row]),
            };
            Point { x: x.unwrap_or(f64::NAN), y: study.error(row, quantity, norm).unwrap_or(f64::NAN) }
        };
        Series::new(study.label(), (0..study.entries.len()).map(point)).with_markers()
    };
    let mut series: Vec<Series> = studies.iter().map(curve).collect();
    let label = match against {
        Abscissa::Spacing => {
            series.extend(slopes(studies, &series, quantity, norm));
            sizes(&studies[0].entries).map_or("spacing", |sizes| sizes.name)
        }
        Abscissa::Time => "run time in seconds",
    };
    let (x, y) = (ChartAxis::log(label), ChartAxis::log(quantity.caption(norm)));
    Panel { title: format!("Convergence of {}", quantity.name), x, y, series, ..Panel::default() }
}

/// A line of each whole order that the studies end near, a little below its curve.
fn slopes(studies: &[Study], curves: &[Series], quantity: &Quantity, norm: Norm) -> Vec<Series> {
    let mut lines: Vec<Series> = Vec::new();
    for (study, curve) in studies.iter().zip(curves) {
        let last = (0..study.entries.len()).rev().find_map(|row| Some((row, study.order(row, quantity, norm)?)));
        let Some((row, order)) = last.filter(|(_, order)| *order > 0.5 && (order - order.round()).abs() < 0.25) else {
            continue;
        };
        let (end, order) = (curve.points[row], order.round());
        let ends = [curve.points[quantity.first_order() - 1].x, end.x];
        let line =
            Series::new(format!("order {order}"), ends.map(|x| Point { x, y: 0.5 * end.y * (x / end.x).powf(order) }));
        if lines.iter().all(|known| known.label != line.label) {
            let colour = if lines.is_empty() { Colour::INK } else { Colour::nth(studies.len() + lines.len()) };
            lines.push(line.dashed().coloured(colour));
        }
    }
    lines
}
