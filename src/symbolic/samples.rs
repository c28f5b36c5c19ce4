//! Values given at points rather than by a formula: measurements, and weights that vary by node.

use xxhash_rust::xxh3::Xxh3;

/// A multilinear interpolant on a rectangular set of knots.
#[derive(Debug)]
pub struct Samples {
    /// What messages call it.
    pub name: String,
    /// For each argument, strictly increasing.
    knots: Vec<Vec<f64>>,
    /// The first argument varies fastest.
    values: Vec<f64>,
    fingerprint: u128,
}

impl Samples {
    pub fn new(name: String, knots: Vec<Vec<f64>>, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), knots.iter().map(Vec::len).product::<usize>());
        let mut hasher = Xxh3::new();
        for numbers in knots.iter().chain([&values]) {
            hasher.update(&(numbers.len() as u64).to_le_bytes());
            numbers.iter().for_each(|number| hasher.update(&number.to_le_bytes()));
        }
        Self { name, knots, values, fingerprint: hasher.digest128() }
    }

    pub fn fingerprint(&self) -> u128 {
        self.fingerprint
    }

    /// The first and last knot of an argument.
    pub fn range(&self, argument: usize) -> std::ops::RangeInclusive<f64> {
        let knots = &self.knots[argument];
        knots[0]..=knots[knots.len() - 1]
    }

    /// Whether `point` lies among the knots of an argument, allowing for the rounding of coordinates.
    pub fn covers(&self, argument: usize, point: f64) -> bool {
        let (first, last) = self.range(argument).into_inner();
        let slack = 1e-9 * (last - first) + 4.0 * f64::EPSILON * first.abs().max(last.abs());
        point >= first - slack && point <= last + slack
    }

    /// The value at `point`, differentiated once by each argument whose bit is set in `slopes`.
    /// It is NaN outside the knots.
    pub fn at(&self, point: &[f64], slopes: u8) -> f64 {
        self.interpolate(point, slopes, &self.values)
    }

    fn interpolate(&self, point: &[f64], slopes: u8, values: &[f64]) -> f64 {
        let Some((&last, others)) = point.split_last() else { return values[0] };
        let argument = others.len();
        if !self.covers(argument, last) {
            return f64::NAN;
        }
        let knots = &self.knots[argument];
        let size = values.len() / knots.len();
        let layer = |knot: usize| self.interpolate(others, slopes, &values[knot * size..][..size]);
        let differentiate = slopes >> argument & 1 == 1;
        if knots.len() == 1 {
            return if differentiate { 0.0 } else { layer(0) };
        }
        let upper = knots.partition_point(|&knot| knot < last).clamp(1, knots.len() - 1);
        let width = knots[upper] - knots[upper - 1];
        let fraction = (last - knots[upper - 1]) / width;
        let knot = match fraction {
            ..1e-9 => Some(upper - 1),
            0.999_999_999.. => Some(upper),
            _ => None,
        };
        match (differentiate, knot) {
            (false, Some(knot)) => layer(knot),
            (false, None) => (1.0 - fraction) * layer(upper - 1) + fraction * layer(upper),
            // At a kink, neither side is preferred.
            (true, Some(knot)) => {
                let (before, after) = (knot.saturating_sub(1), (knot + 1).min(knots.len() - 1));
                (layer(after) - layer(before)) / (knots[after] - knots[before])
            }
            (true, None) => (layer(upper) - layer(upper - 1)) / width,
        }
    }
}
