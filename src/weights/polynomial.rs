//! The classical weights.

use super::real::Real;

/// The weights on distinct `offsets`, at unit spacing, that differentiate the interpolating polynomial.
///
/// Each is a ratio of integers, which are computed without rounding. So the weights are correctly rounded, and
/// keep their symmetries and zeros exactly.
pub fn polynomial(derivative: usize, offsets: &[isize]) -> Vec<f64> {
    let reach = offsets.iter().map(|offset| offset.unsigned_abs()).max().unwrap_or(0);
    let bits =
        (128 + (offsets.len() + derivative) * (reach.max(derivative).max(1).ilog2() as usize + 3)).next_multiple_of(64);
    let integer = |value: isize| Real::exact(value as f64, bits);
    let weight = |&node: &isize| {
        // The derivatives at 0 of the product of (x − other), by Leibniz's rule, and its value at the node.
        let mut derivatives: Vec<Real> = (0..=derivative).map(|order| integer((order == 0).into())).collect();
        let mut at_node = integer(1);
        for &other in offsets.iter().filter(|&&other| other != node) {
            for order in (0..=derivative).rev() {
                let lower = if order == 0 { integer(0) } else { &derivatives[order - 1] * integer(order as isize) };
                derivatives[order] = lower - &derivatives[order] * integer(other);
            }
            at_node = at_node * integer(node - other);
        }
        (&derivatives[derivative] / at_node).to_f64()
    };
    offsets.iter().map(weight).collect()
}

#[cfg(test)]
mod tests {
    use super::polynomial;

    #[test]
    fn weights_are_the_nearest_doubles() {
        assert_eq!(polynomial(2, &[-1, 0, 1]), [1.0, -2.0, 1.0]);
        assert_eq!(polynomial(1, &[-2, -1, 0, 1, 2]), [1.0 / 12.0, -2.0 / 3.0, 0.0, 2.0 / 3.0, -1.0 / 12.0]);
        assert_eq!(polynomial(1, &[0, 1, 2, 3]), [-11.0 / 6.0, 3.0, -1.5, 1.0 / 3.0]);
        assert_eq!(polynomial(4, &[2, 1, 0, -1, -2]), [1.0, -4.0, 6.0, -4.0, 1.0]);
        assert_eq!(polynomial(0, &[1, 2]), [2.0, -1.0]);
    }

    #[test]
    fn wide_stencils_keep_their_symmetry() {
        let offsets: Vec<isize> = (-17..=17).collect();
        for (derivative, sign) in [(1, -1.0), (2, 1.0), (3, -1.0), (4, 1.0)] {
            let weights = polynomial(derivative, &offsets);
            assert!(weights.iter().zip(weights.iter().rev()).all(|(left, right)| *left == sign * right));
        }
        assert_eq!(polynomial(1, &offsets)[18], 17.0 / 18.0);
    }
}
