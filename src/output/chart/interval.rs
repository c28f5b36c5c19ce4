/// A range of finite values. Its arithmetic does not overflow, even if it spans all doubles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// A spread below this share of the values is round-off, and is not magnified.
const LEAST_RELATIVE_WIDTH: f64 = 1e-12;
const LEAST_WIDTH: f64 = 1e-305;

impl Interval {
    /// The least that holds the finite values, or just 0 if there are none.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        Self::of_finite(values).unwrap_or(Self { low: 0.0, high: 0.0 })
    }

    pub fn of_finite(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let points = values.into_iter().filter(|value| value.is_finite()).map(|low| Self { low, high: low });
        points.reduce(|a, b| Self { low: a.low.min(b.low), high: a.high.max(b.high) })
    }

    pub fn ends(self) -> [f64; 2] {
        [self.low, self.high]
    }

    pub fn half_width(self) -> f64 {
        self.high / 2.0 - self.low / 2.0
    }

    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    /// 0 at the low end and 1 at the high end.
    pub fn fraction(self, value: f64) -> f64 {
        (value / 2.0 - self.low / 2.0) / self.half_width()
    }

    /// The inverse of [`fraction`](Self::fraction), exact at the ends.
    pub fn at(self, fraction: f64) -> f64 {
        self.low * (1.0 - fraction) + self.high * fraction
    }

    pub fn widened(self, margin: f64) -> Self {
        Self { low: (self.low - margin).max(f64::MIN), high: (self.high + margin).min(f64::MAX) }
    }

    /// Wide enough to carry a scale.
    pub fn drawable(self) -> Self {
        match self.magnitude() {
            0.0 => self.widened(1.0),
            size if self.half_width() > (size * LEAST_RELATIVE_WIDTH).max(LEAST_WIDTH) => self,
            size => self.widened((size / 10.0).max(2.0 * LEAST_WIDTH)),
        }
    }

    /// With room between the data and the frame.
    pub fn padded(self) -> Self {
        let drawable = self.drawable();
        drawable.widened(drawable.half_width() / 10.0)
    }
}
