//! The data of a panel as shapes, cut to its frame.

use super::ruler::Ruler;
use super::{HeatMap, LineStyle, Point, Region, Series};
use crate::output::drawing::{Bounds, Colour, Pixels, Shape, Spot};

/// The part of the page that a panel's axes span.
#[derive(Clone, Copy)]
pub struct Viewport {
    pub bounds: Bounds,
    pub x: Ruler,
    pub y: Ruler,
}

pub const EDGE_WIDTH: f32 = 1.4;
/// Lets a curve that runs along the frame be drawn, whatever its round-off.
const SLACK: f64 = 1e-6;

impl Viewport {
    pub fn series(self, series: &Series, colour: Colour) -> Vec<Shape> {
        let mut shapes = Vec::new();
        let mut dots = Vec::new();
        let fractions: Vec<_> = series.points.iter().map(|&point| self.fractions(point)).collect();
        for run in fractions.split(Option::is_none) {
            let run: Vec<_> = run.iter().flatten().copied().collect();
            shapes.extend(self.visible_parts(&run).into_iter().map(|points| curve(series, points, colour)));
            // A lone point has no line to show it.
            if series.markers || run.len() == 1 {
                dots.extend(run.into_iter().filter(|&point| clip(point, point).is_some()));
            }
        }
        shapes.extend(dots.into_iter().map(|point| Shape::Dot { centre: self.spot(point), colour }));
        shapes
    }

    pub fn region(self, region: &Region, colour: Colour) -> Vec<Shape> {
        let fractions =
            |points: &[Point]| -> Vec<_> { points.iter().filter_map(|&point| self.fractions(point)).collect() };
        // The steps of an outline are so short that pressing its points into the frame cuts it there.
        let pressed = |Point { x, y }| self.spot(Point { x: x.clamp(0.0, 1.0), y: y.clamp(0.0, 1.0) });
        let loops = region.loops.iter().map(|points| fractions(points).into_iter().map(pressed).collect()).collect();
        let edges = region.edges().flat_map(|edge| self.visible_parts(&fractions(edge)));
        let edges = edges.map(|points| Shape::Line { points, colour, width: EDGE_WIDTH, dashed: false });
        [Shape::Area { loops, colour }].into_iter().chain(edges).collect()
    }

    pub fn heat_map(self, map: &HeatMap) -> Option<Shape> {
        let range = map.range.drawable();
        let values = map.values.chunks_exact(map.columns.max(1)).rev().flatten();
        let colours: Vec<_> = values.map(|&value| Colour::on_scale(range.fraction(value))).collect();
        let pixels = Pixels { columns: map.columns.max(1), colours };
        (!pixels.colours.is_empty()).then_some(Shape::Image { bounds: self.bounds, pixels })
    }

    /// The place on the page of a point given in fractions of the axes.
    pub fn spot(self, Point { x, y }: Point) -> Spot {
        let bounds = self.bounds;
        Spot { x: bounds.left + x as f32 * bounds.width, y: bounds.bottom() - y as f32 * bounds.height }
    }

    fn fractions(self, point: Point) -> Option<Point> {
        Some(Point { x: self.x.fraction(point.x)?, y: self.y.fraction(point.y)? })
    }

    fn visible_parts(self, fractions: &[Point]) -> Vec<Vec<Spot>> {
        let mut parts: Vec<Vec<Spot>> = Vec::new();
        for ends in fractions.windows(2).filter_map(|pair| clip(pair[0], pair[1])) {
            let [from, to] = ends.map(|end| self.spot(end));
            match parts.last_mut().filter(|part| part.last() == Some(&from)) {
                Some(part) => part.push(to),
                None => parts.push(vec![from, to]),
            }
        }
        parts
    }
}

/// Dashes are thinner, so a solid curve shows beneath them.
pub fn curve(series: &Series, points: Vec<Spot>, colour: Colour) -> Shape {
    let dashed = series.line == LineStyle::Dashed;
    Shape::Line { points, colour, width: if dashed { 1.2 } else { 2.0 }, dashed }
}

/// The part of a segment inside the unit square.
fn clip(from: Point, to: Point) -> Option<[Point; 2]> {
    let (mut enter, mut leave) = (0_f64, 1_f64);
    for (start, end) in [(from.x, to.x), (from.y, to.y)] {
        // A segment parallel to a side gets infinite bounds, which keep all of it or none.
        let [first, second] = [-SLACK, 1.0 + SLACK].map(|side| (side - start) / (end - start));
        enter = enter.max(first.min(second));
        leave = leave.min(first.max(second));
    }
    let at = |share: f64| Point { x: from.x * (1.0 - share) + to.x * share, y: from.y * (1.0 - share) + to.y * share };
    (enter <= leave).then(|| [at(enter), at(leave)])
}
