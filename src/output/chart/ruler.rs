//! Where values and ticks fall along an axis.

use super::labels::{is_plain, plain, rounded, scientific};
use super::{ChartAxis, Interval, Scale};

#[derive(Clone, Copy)]
pub struct Ruler {
    pub scale: Scale,
    /// In decades if the scale is logarithmic.
    pub range: Interval,
}

pub struct Tick {
    pub fraction: f64,
    /// Empty for a minor tick.
    pub label: String,
}

/// Far outside any panel, yet near enough to compute with.
const FARTHEST: f64 = 1e9;

impl Ruler {
    /// The axis's own range if it has one. Otherwise that of `values`, with some room if it is to be `padded`.
    pub fn fit(axis: &ChartAxis, values: impl Iterator<Item = f64>, padded: bool) -> Self {
        let scale = axis.scale;
        let given = axis.range.map(|range| range.ends().map(|end| scale.apply(end)));
        let range = match given.filter(|ends| ends.iter().all(|end| end.is_finite())) {
            Some(ends) => Interval::of(ends).drawable(),
            None => {
                let data = Interval::of(values.map(|value| scale.apply(value)));
                if padded { data.padded() } else { data.drawable() }
            }
        };
        Self { scale, range }
    }

    /// 0 at the start of the axis and 1 at its end. Some values have no place at all.
    pub fn fraction(self, value: f64) -> Option<f64> {
        let value = self.scale.apply(value);
        value.is_finite().then(|| self.range.fraction(value).clamp(-FARTHEST, FARTHEST))
    }

    /// Round values, labelled so as to divide the axis into at most about `parts`.
    pub fn ticks(self, parts: usize) -> Vec<Tick> {
        let marks = match self.scale {
            Scale::Linear => linear_marks(self.range, parts),
            Scale::Log => log_marks(self.range, parts),
        };
        let ticks = marks
            .into_iter()
            .filter_map(|Mark { value, label }| self.fraction(value).map(|fraction| Tick { fraction, label }));
        ticks.filter(|tick| (-1e-6..=1.0 + 1e-6).contains(&tick.fraction)).collect()
    }
}

impl Scale {
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => value.log10(),
        }
    }
}

struct Mark {
    value: f64,
    label: String,
}

fn linear_marks(range: Interval, parts: usize) -> Vec<Mark> {
    let least_step = range.half_width() / parts.max(2) as f64 * 2.0;
    if !least_step.is_normal() {
        return Vec::new();
    }
    let decade = least_step.log10().floor() as i64;
    let candidates = [(1, decade), (2, decade), (5, decade)];
    let wide_enough = candidates.into_iter().find(|&(digit, decade)| decimal(digit, decade) >= 0.95 * least_step);
    let (digit, decade) = wide_enough.unwrap_or((1, decade + 1));
    let [first, last] = range.ends().map(|end| (end / decimal(digit, decade)).round() as i64);
    let label = |value| match is_plain(range.magnitude()) {
        true => plain(value, Some((-decade).max(0) as usize)),
        false => scientific(value),
    };
    (first..=last)
        .map(|count| decimal(count * digit, decade))
        .map(|value| Mark { value, label: label(value) })
        .collect()
}

fn log_marks(decades: Interval, parts: usize) -> Vec<Mark> {
    let width = 2.0 * decades.half_width();
    if width < 0.8 {
        return linear_marks(Interval::of(decades.ends().map(|end| 10_f64.powf(end))), parts);
    }
    let stride = [1, 2, 5, 10, 20, 50, 100].into_iter().find(|&stride| width <= (stride * parts as i64) as f64 * 1.5);
    let stride = stride.unwrap_or(200);
    let digits = if stride == 1 && width < 7.0 { 1..=9 } else { 1..=1 };
    let [first, last] = decades.ends().map(|end| end.clamp(-324.0, 308.0).floor() as i64);
    let mark = |digit, decade| {
        let value = decimal(digit, decade);
        let label = match digit {
            1 | 2 | 5 if width < 2.0 && first >= -3 => rounded(value),
            2 | 5 if width < 2.0 => scientific(value),
            1 => scientific(value),
            _ => String::new(),
        };
        Mark { value, label }
    };
    let labelled = (first..=last).filter(|decade| decade % stride == 0);
    labelled.flat_map(|decade| digits.clone().map(move |digit| mark(digit, decade))).collect()
}

/// The double nearest to digits × 10^exponent, which prints as just those digits.
fn decimal(digits: i64, exponent: i64) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: ChartAxis, values: &[f64]) -> String {
        let ticks = Ruler::fit(&axis, values.iter().copied(), false).ticks(5);
        ticks.into_iter().map(|tick| tick.label).filter(|label| !label.is_empty()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct() {
        let linear = |values| labels(ChartAxis::linear(""), values);
        assert_eq!(linear(&[-0.3, 0.1]), "−0.3 −0.2 −0.1 0.0 0.1");
        assert_eq!(linear(&[0.0, 3e-9]), "0 10⁻⁹ 2×10⁻⁹ 3×10⁻⁹");
        assert_eq!(linear(&[1.0, 1.0 + 3e-9]), "1.000000000 1.000000001 1.000000002 1.000000003");
        assert_eq!(linear(&[f64::MIN, f64::MAX]), "−10³⁰⁸ 0 10³⁰⁸");
        assert_eq!(linear(&[1.0, 1.0 + f64::EPSILON]), "0.90 0.95 1.00 1.05 1.10");
        assert_eq!(linear(&[f64::NAN]), "−1.0 −0.5 0.0 0.5 1.0");

        let log = |values| labels(ChartAxis::log(""), values);
        assert_eq!(log(&[0.0, 1e-3, 2.0]), "10⁻³ 10⁻² 10⁻¹ 10⁰");
        assert_eq!(log(&[16.0, 256.0]), "20 50 100 200");
        assert_eq!(log(&[1e-300, 1e300]), "10⁻³⁰⁰ 10⁻²⁰⁰ 10⁻¹⁰⁰ 10⁰ 10¹⁰⁰ 10²⁰⁰ 10³⁰⁰");
    }
}
