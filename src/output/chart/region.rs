//! The outline of a set of points.

use super::{Interval, Point};

/// A shaded part of a rectangle, such as a stability region.
#[derive(Clone, Debug)]
pub struct Region {
    pub label: String,
    pub(super) bounds: Rectangle,
    /// Each ends where it starts. A hole is a loop inside another.
    pub(super) loops: Vec<Vec<Point>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle {
    pub x: Interval,
    pub y: Interval,
}

/// Along each side. Odd, so that the middle lines of the rectangle are sampled.
const SAMPLES: usize = 301;
const BISECTIONS: usize = 7;

impl Region {
    /// The points of `bounds` at which `holds`. Parts thinner than 1/300 of a side may be missed.
    pub fn from_predicate(label: impl Into<String>, bounds: Rectangle, mut holds: impl FnMut(Point) -> bool) -> Self {
        let lattice = Lattice { bounds, columns: SAMPLES, rows: SAMPLES };
        let inside: Vec<_> = lattice.sites().map(|site| holds(lattice.point(site))).collect();
        let loops = lattice.trace(&inside, |mut within, mut beyond| {
            for _ in 0..BISECTIONS {
                let middle = midpoint(within, beyond);
                *if holds(middle) { &mut within } else { &mut beyond } = middle;
            }
            midpoint(within, beyond)
        });
        Self { label: label.into(), bounds, loops }
    }

    /// The stretches of the outline where the set itself ends, not merely the rectangle.
    pub(super) fn edges(&self) -> impl Iterator<Item = &[Point]> {
        let Rectangle { x, y } = self.bounds;
        let on_side =
            move |a: &Point, b: &Point| a.x == b.x && x.ends().contains(&a.x) || a.y == b.y && y.ends().contains(&a.y);
        self.loops
            .iter()
            .flat_map(move |points| points.chunk_by(move |a, b| !on_side(a, b)))
            .filter(|run| run.len() > 1)
    }
}

fn midpoint(a: Point, b: Point) -> Point {
    Point { x: a.x.midpoint(b.x), y: a.y.midpoint(b.y) }
}

#[derive(Clone, Copy)]
struct Lattice {
    bounds: Rectangle,
    columns: usize,
    rows: usize,
}

#[derive(Clone, Copy)]
struct Site {
    column: isize,
    row: isize,
}

impl Site {
    /// Directions count quarter turns from the right.
    fn next(self, direction: usize) -> Self {
        Self { column: self.column + [1, 0, -1, 0][direction % 4], row: self.row + [0, 1, 0, -1][direction % 4] }
    }
}

impl Lattice {
    fn sites(self) -> impl Iterator<Item = Site> {
        (0..self.rows as isize).flat_map(move |row| (0..self.columns as isize).map(move |column| Site { column, row }))
    }

    fn index(self, Site { column, row }: Site) -> Option<usize> {
        let within = (0..self.columns as isize).contains(&column) && (0..self.rows as isize).contains(&row);
        within.then(|| row as usize * self.columns + column as usize)
    }

    fn point(self, site: Site) -> Point {
        let fraction = |index: isize, count: usize| index as f64 / (count - 1).max(1) as f64;
        let Rectangle { x, y } = self.bounds;
        Point { x: x.at(fraction(site.column, self.columns)), y: y.at(fraction(site.row, self.rows)) }
    }

    /// Walks along every wall between a site inside and one outside, with the inside on the left.
    /// `crossing` says where between those two the outline passes.
    fn trace(self, inside: &[bool], mut crossing: impl FnMut(Point, Point) -> Point) -> Vec<Vec<Point>> {
        let inner = |site| self.index(site).filter(|&index| inside[index]);
        let mut walked = vec![[false; 4]; inside.len()];
        let mut loops = Vec::new();
        for (mut site, mut wall) in self.sites().flat_map(|site| (0..4).map(move |wall| (site, wall))) {
            let mut points = Vec::new();
            while let Some(index) =
                inner(site).filter(|&index| !walked[index][wall] && inner(site.next(wall)).is_none())
            {
                walked[index][wall] = true;
                let (here, beyond) = (self.point(site), site.next(wall));
                points.push(if self.index(beyond).is_some() { crossing(here, self.point(beyond)) } else { here });
                let ahead = site.next(wall + 1);
                (site, wall) = match (inner(ahead), inner(ahead.next(wall))) {
                    (None, _) => (site, (wall + 1) % 4),
                    (Some(_), None) => (ahead, wall),
                    (Some(_), Some(_)) => (ahead.next(wall), (wall + 3) % 4),
                };
            }
            if let Some(&first) = points.first() {
                points.push(first);
                loops.push(points);
            }
        }
        loops
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE: Interval = Interval { low: -2.0, high: 2.0 };
    const SQUARE: Rectangle = Rectangle { x: SIDE, y: SIDE };

    #[test]
    fn the_sides_of_the_rectangle_are_no_edge() {
        let outside_circle = Region::from_predicate("", SQUARE, |Point { x, y }| x.hypot(y) >= 1.0);
        assert_eq!(outside_circle.loops.len(), 2);
        let edges: Vec<_> = outside_circle.edges().collect();
        assert_eq!(edges.len(), 1);
        assert!(edges[0].iter().all(|point| (point.x.hypot(point.y) - 1.0).abs() < 1e-4));
    }
}
