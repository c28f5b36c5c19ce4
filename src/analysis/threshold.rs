//! Finding where stability is first lost.

/// A root may lie this far outside the unit circle through rounding.
pub const ROUNDING: f64 = 1e-12;

/// A loss at x is an artefact of [`ROUNDING`] if at `BEYOND`·x the growth is still below `FAINT`. The growth is then
/// a power of x, which is positive however small x is.
pub const BEYOND: f64 = 1.5;
pub const FAINT: f64 = 100.0 * ROUNDING;

/// The radius that roots must keep within, given the largest |z| that went into them.
pub fn unit_radius(largest_rate: f64) -> f64 {
    1.0 + ROUNDING + (16.0 * f64::EPSILON * largest_rate).min(1e-3)
}

/// The least x up to `last` beyond which `holds` fails. It is tried from `first` on, in steps of `ratio`.
pub fn first_loss(first: f64, last: f64, ratio: f64, holds: &dyn Fn(f64) -> bool) -> Option<f64> {
    let (mut good, mut next) = (0.0, first.max(f64::MIN_POSITIVE).min(last));
    while holds(next) {
        if next >= last {
            return None;
        }
        (good, next) = (next, (next * ratio).min(last));
    }
    Some(bisect(good, next, holds))
}

/// The edge between `good`, where `holds` is true, and the larger `bad`.
pub fn bisect(mut good: f64, mut bad: f64, holds: &dyn Fn(f64) -> bool) -> f64 {
    for _ in 0..80 {
        if bad - good <= 1e-10 * bad {
            break;
        }
        let middle = good.midpoint(bad);
        *if holds(middle) { &mut good } else { &mut bad } = middle;
    }
    good.midpoint(bad)
}
