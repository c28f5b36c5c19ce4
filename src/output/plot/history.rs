//! Without a grid, each unknown and observed value is a curve over time.

use super::reduce::extremes;
use super::view::equation;
use super::{Format, MOST_ANIMATION_FRAMES, animate, spread};
use crate::output::chart::arrange;
use crate::output::drawing::Drawing;
use crate::output::{AtomicFile, ChartAxis, Colour, Frame, Interval, Mesh, OutputError, Panel, Point, Series, Sink};

pub struct History {
    file: AtomicFile,
    format: Format,
    time_name: String,
    traces: Vec<Trace>,
}

struct Trace {
    name: String,
    computed: Vec<Point>,
    exact: Vec<Point>,
}

/// A curve that outgrows this is thinned to the extremes of `THINNED_SPANS` equal spans of time.
const MOST_POINTS: usize = 10_000;
const THINNED_SPANS: f64 = 2000.0;
/// Up to this many saved times are marked.
const FEW_TIMES: usize = 33;

impl History {
    pub fn new(file: AtomicFile, format: Format, mesh: &Mesh) -> Self {
        Self { file, format, time_name: mesh.time_name.clone(), traces: Vec::new() }
    }
}

impl Sink for History {
    fn write(&mut self, frame: &Frame) -> Result<(), OutputError> {
        if self.traces.is_empty() {
            self.traces =
                frame.names().map(|name| Trace { name: name.into(), computed: vec![], exact: vec![] }).collect();
        }
        let at = |y| Point { x: frame.time, y };
        let (fields, scalars) = self.traces.split_at_mut(frame.fields.len());
        for (trace, field) in fields.iter_mut().zip(&frame.fields) {
            extend(&mut trace.computed, at(field.values[0]));
            if let Some(exact) = &field.exact {
                extend(&mut trace.exact, at(exact[0]));
            }
        }
        for (trace, scalar) in scalars.iter_mut().zip(&frame.scalars) {
            extend(&mut trace.computed, at(scalar.value));
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<(), OutputError> {
        let Self { mut file, format, time_name, traces } = *self;
        file.write_with(|file| match format {
            Format::Still(format) => draw(&traces, &time_name, None).write(format, file),
            Format::Gif => {
                let points = traces.first().map_or(&[][..], |trace| &trace.computed);
                let chosen = spread(points.len(), MOST_ANIMATION_FRAMES);
                let time = |index: usize| chosen.get(index).map(|&point| points[point].x);
                animate(file, chosen.len().max(1), |index| Ok(draw(&traces, &time_name, time(index))))
            }
        })?;
        file.commit()
    }
}

fn extend(curve: &mut Vec<Point>, point: Point) {
    if curve.len() >= MOST_POINTS {
        let times = Interval::of([curve[0].x, point.x]).drawable();
        let span = |point: &Point| (times.fraction(point.x) * THINNED_SPANS) as usize;
        let spans = curve.chunk_by(|a, b| span(a) == span(b));
        *curve = [curve[0]].into_iter().chain(spans.flat_map(|points| extremes(points, |point| point.y))).collect();
    }
    curve.push(point);
}

/// The curves up to the time `until`, on axes that fit the whole of them.
fn draw(traces: &[Trace], time_name: &str, until: Option<f64>) -> Drawing {
    let panel = |Trace { name, computed, exact }: &Trace| {
        let all = || computed.iter().chain(exact);
        let curve = |label, points: &[Point]| {
            Series::new(label, points.iter().copied().filter(|point| until.is_none_or(|time| point.x <= time)))
        };
        let label = if exact.is_empty() { "" } else { "computed" };
        let mut series = vec![Series { markers: computed.len() <= FEW_TIMES, ..curve(label, computed) }];
        if !exact.is_empty() {
            series.push(curve("exact", exact).dashed().coloured(Colour::INK));
        }
        Panel {
            title: until.map_or(String::new(), |time| equation(time_name, time)),
            x: ChartAxis::linear(time_name).within(Interval::of(all().map(|point| point.x))),
            y: ChartAxis::linear(name).within(Interval::of(all().map(|point| point.y)).padded()),
            series,
            ..Panel::default()
        }
    };
    arrange(&traces.iter().map(panel).collect::<Vec<_>>(), traces.len().isqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_curve_stays_small_and_keeps_its_ends_and_spike() {
        let point = |step: i32| Point { x: step.into(), y: if step == 777 { 9.0 } else { f64::from(step).sin() } };
        let mut curve = Vec::new();
        (0..=200_000).for_each(|step| extend(&mut curve, point(step)));
        assert!(curve.len() <= MOST_POINTS && curve.is_sorted_by_key(|point| point.x));
        assert!([0, 777, 200_000].iter().all(|&step| curve.contains(&point(step))));
    }
}
