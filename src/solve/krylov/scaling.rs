use super::operator::{Operator, Sum};
use super::space::Values;
use crate::solve::conditioning::{MOST_UNEVEN, power_of_two_below};
use crate::solve::{Block, Workers};

/// Scales the rows of each field down to its smallest.
///
/// The residual of far larger rows, as of a penalty, would otherwise hide that the others are not solved yet.
pub struct Scaling {
    /// A power of two for each row.
    factors: Values,
    unscaled: Values,
}

impl Scaling {
    /// `None` if the rows are even enough. The two vectors are scratch memory, and zero outside the unknowns.
    pub fn new(operator: &Operator, block: Block, workers: Workers, [ones, sizes]: [&mut [f64]; 2]) -> Option<Self> {
        let fields = || 0..operator.spaces.len();
        fields().flat_map(|field| operator.rows(field)).for_each(|row| ones[row].fill(1.0));
        operator.multiply(Sum::Magnitudes, block, workers, ones, sizes);
        // As integers, the bits of magnitudes sort as they do, and that vectorises.
        let extremes = |field| {
            let of_row = |extremes, row| {
                let include =
                    |(least, most): (u64, u64), size: &f64| (least.min(size.to_bits()), most.max(size.to_bits()));
                <[f64]>::iter(&sizes[row]).fold(extremes, include)
            };
            let (least, most) = operator.rows(field).fold((u64::MAX, 0), of_row);
            // Every row holds the identity, so one below that has cancelled, and is no measure for the others.
            [f64::from_bits(least).max(1.0), f64::from_bits(most)]
        };
        if fields().map(extremes).all(|[least, most]| most <= MOST_UNEVEN * least) {
            return None;
        }
        let [mut factors, unscaled] = [operator.len(); 2].map(Values::zeros);
        factors.fill(1.0);
        for field in fields() {
            let [least, _] = extremes(field);
            for at in operator.rows(field).flatten() {
                factors[at] = 1.0 / power_of_two_below((sizes[at] / least).max(1.0));
            }
        }
        Some(Self { factors, unscaled })
    }

    pub fn apply(&self, values: &mut [f64]) {
        values.iter_mut().zip(&*self.factors).for_each(|(value, factor)| *value *= factor);
    }

    pub fn undone(&mut self, values: &[f64]) -> &[f64] {
        let scaled = values.iter().zip(&*self.factors);
        self.unscaled.iter_mut().zip(scaled).for_each(|(plain, (value, factor))| *plain = value / factor);
        &self.unscaled
    }
}
