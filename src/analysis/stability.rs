//! The stability of a method on the test equation u' = λu, with z = λ·dt.

use super::recurrence::{Rates, Recurrence};
use super::threshold::{BEYOND, FAINT, bisect, first_loss, unit_radius};
use crate::model::method::{Part, Stepping};
use num_complex::Complex64;
use std::f64::consts::FRAC_PI_2;

pub struct Stability {
    /// Why the method is not zero-stable.
    pub root_fault: Option<String>,
    /// With g = 0, if the method has an f.
    pub explicit: Option<AxisLimits>,
    /// With f = 0, if it has a g.
    pub implicit: Option<AxisLimits>,
    /// The α of A(α)-stability in degrees, unless the method fails on the negative real axis itself.
    pub alpha: Option<f64>,
    /// The growth factor as z → −∞, if it is bounded.
    pub stiff_factor: Option<f64>,
}

/// How far from 0 the region reaches without a gap; `None` if it never ends.
#[derive(Clone, Copy, serde::Serialize)]
pub struct AxisLimits {
    pub real: Option<f64>,
    pub imaginary: Option<f64>,
}

const SMALLEST_RATE: f64 = 1e-3;
const LARGEST_RATE: f64 = 1e8;

impl Stability {
    pub fn of(stepping: &Stepping) -> Self {
        let recurrence = Recurrence::new(&stepping.method, &stepping.sweeps);
        let (root_fault, zero) = (root_fault(stepping), Complex64::ZERO);
        let limits = |part, rates: &dyn Fn(Complex64) -> Rates| {
            let along = |direction: Complex64| match root_fault {
                Some(_) => Some(0.0),
                None => recurrence.reach(&|size| rates(direction * size)),
            };
            let limits = || AxisLimits { real: along(-Complex64::ONE), imaginary: along(Complex64::I) };
            stepping.method.applies(part).then(limits)
        };
        let explicit = limits(Part::Explicit, &|z| recurrence.rates(z, zero));
        let implicit = limits(Part::Implicit, &|z| recurrence.rates(zero, z));
        let is_unbounded = implicit.is_some_and(|limits| limits.real.is_none());
        let alpha = is_unbounded.then(|| recurrence.widest_sector()).flatten().map(f64::to_degrees);
        let stiff_factor = implicit.and_then(|_| recurrence.stiff_factor());
        Self { root_fault, explicit, implicit, alpha, stiff_factor }
    }

    pub fn is_a_stable(&self) -> bool {
        self.alpha == Some(90.0)
    }

    pub fn is_l_stable(&self) -> bool {
        self.is_a_stable() && self.stiff_factor == Some(0.0)
    }
}

/// How a method breaks the root condition, if it does.
pub fn root_fault(stepping: &Stepping) -> Option<String> {
    // Rounding splits a double root by about this much.
    const SPLIT: f64 = 1e-5;
    if stepping.method.oldest_level() == 0 {
        return None;
    }
    let roots = Recurrence::new(&stepping.method.in_the_limit(), &stepping.sweeps).roots(&Rates::default());
    let is_multiple = |root: &Complex64| roots.iter().filter(|other| (*other - root).norm() < SPLIT).count() > 1;
    let largest = roots.iter().map(|root| root.norm()).fold(0.0, f64::max);
    if largest < 1.0 + SPLIT && roots.iter().any(|root| root.norm() > 1.0 - SPLIT && is_multiple(root)) {
        return Some("its characteristic polynomial has a multiple root of modulus 1".into());
    }
    let modulus = || super::significant(largest, 9);
    (largest > 1.0 + 1e-8).then(|| format!("its characteristic polynomial has a root of modulus {}", modulus()))
}

impl Recurrence {
    /// Whether no solution grows when f and g have these values of z.
    pub fn is_stable(&self, explicit: Complex64, implicit: Complex64) -> bool {
        self.holds(&self.rates(explicit, implicit), 0.0)
    }

    fn holds(&self, rates: &Rates, slack: f64) -> bool {
        let largest = rates.iter().map(|rate| rate.l1_norm()).fold(0.0, f64::max);
        self.is_within(rates, unit_radius(largest) + self.rounding + slack)
    }

    fn reach(&self, ray: &dyn Fn(f64) -> Rates) -> Option<f64> {
        let edge = first_loss(SMALLEST_RATE, LARGEST_RATE, 1.01, &|size| self.holds(&ray(size), 0.0))?;
        Some(if edge < 1.0 && self.holds(&ray(BEYOND * edge), FAINT) { 0.0 } else { edge })
    }

    /// The half angle of the widest sector about the negative real axis in which each direction of g may lie.
    fn widest_sector(&self) -> Option<f64> {
        let holds = |angle| self.holds_on_edges(angle);
        match () {
            () if self.has_pole_on_the_left() || !holds(0.0) => None,
            () if holds(FRAC_PI_2) => Some(FRAC_PI_2),
            () => Some(bisect(0.0, FRAC_PI_2, &holds)),
        }
    }

    /// Without a pole in a sector, the growth factor is largest on its edges.
    fn holds_on_edges(&self, angle: f64) -> bool {
        let directions = self.parts.len() - 1;
        let count = [2400, 80, 18][directions - 1];
        // Sizes crowd around 1, where the trouble usually is.
        let size = |index: usize| LARGEST_RATE.powf((2.0 * index as f64 / (count - 1) as f64 - 1.0).powi(3));
        let upper = (0..count).map(|index| -Complex64::from_polar(size(index), angle));
        let edge: Vec<Complex64> = upper.clone().chain([Complex64::ZERO]).chain(upper.map(|z| z.conj())).collect();
        (0..edge.len().pow(directions as u32)).all(|combination| {
            let mut rates = Rates::default();
            for axis in 0..directions {
                rates[1 + axis] = edge[combination / edge.len().pow(axis as u32) % edge.len()];
            }
            self.holds(&rates, 0.0)
        })
    }

    fn stiff_factor(&self) -> Option<f64> {
        let at = |size: f64| self.rates(Complex64::ZERO, (-size).into());
        let weight = |size| self.coefficients(&at(size)).iter().map(|each| each.norm()).sum::<f64>();
        let (far, nearer) = (weight(LARGEST_RATE), weight(LARGEST_RATE / 100.0));
        if far < 1e-5 {
            return Some(0.0);
        }
        (far < 2.0 * nearer).then(|| self.roots(&at(LARGEST_RATE)).iter().map(|root| root.norm()).fold(0.0, f64::max))
    }
}
