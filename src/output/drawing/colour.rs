use std::fmt;

/// Red, green and blue in sRGB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub [u8; 3]);

impl Colour {
    pub const INK: Self = Self([32; 3]);
    pub const PAPER: Self = Self([255; 3]);
    pub const GRID: Self = Self([226; 3]);
    /// For a value that is not finite. The scale holds nothing like it.
    pub const MISSING: Self = Self([230, 40, 40]);

    /// Ten colours that are easy to tell apart, over and over.
    pub fn nth(index: usize) -> Self {
        Self(colorous::CATEGORY10[index % colorous::CATEGORY10.len()].as_array())
    }

    /// Viridis, from dark at 0 to bright at 1.
    pub fn on_scale(fraction: f64) -> Self {
        match fraction.is_finite() {
            true => Self(colorous::VIRIDIS.eval_continuous(fraction.clamp(0.0, 1.0)).as_array()),
            false => Self::MISSING,
        }
    }

    /// Paper at 0, this colour at 1.
    pub(super) fn tint(self, strength: f32) -> Self {
        Self(self.0.map(|channel| (255.0 - strength * f32::from(255 - channel)).round() as u8))
    }

    /// The index of the closest colour.
    pub(in crate::output) fn nearest_in(self, palette: &[Self]) -> usize {
        let distance = |other: Self| self.0.iter().zip(other.0).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum();
        (0..palette.len()).min_by_key::<u32, _>(|&index| distance(palette[index])).unwrap_or(0)
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(out, "#{red:02x}{green:02x}{blue:02x}")
    }
}
