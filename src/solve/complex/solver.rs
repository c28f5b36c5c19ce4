use super::dissection::Dissection;
use super::separable::Separable;
use super::{Pattern, System, frontal, iterative, tridiagonal};
use crate::grid::MAX_AXES;
use crate::solve::SolveError;
use num_complex::Complex64;
use std::sync::{Mutex, PoisonError};

/// Solves systems of one pattern, any number at once. It checks every solution.
pub struct ComplexSolver {
    pub pattern: Pattern,
    method: Method,
    /// For what the method fails on. It takes one system at a time, since its memory has not been set aside.
    fallback: Mutex<Option<Method>>,
}

enum Method {
    Tridiagonal,
    Separable(Separable),
    Iterative,
    Frontal(Dissection),
}

/// The backward error above which a solution is improved, and that above which it is rejected.
const GOOD: f64 = 1e-13;
const ACCEPTABLE: f64 = 1e-11;
const REFINEMENTS: usize = 3;
/// A grid with this many nodes along every axis fills in too much to eliminate.
const SOLID: usize = 14;
const MOST_FALLBACK_BYTES: usize = 4 << 30;

impl ComplexSolver {
    /// The method is the first that solves `typical`.
    pub fn new(pattern: Pattern, typical: &System) -> Self {
        let method = if tridiagonal::is_tridiagonal(&pattern) {
            Method::Tridiagonal
        } else {
            let rhs = scattered(pattern.count());
            let fits = |method: &Method| {
                typical.residual(&pattern, &rhs, &method.solve(&pattern, typical, &rhs)).backward_error <= GOOD
            };
            let is_solid = (0..MAX_AXES).all(|axis| pattern.shape.nodes[axis] >= SOLID);
            let separable = Separable::candidates(&pattern).map(Method::Separable).find(fits);
            separable.unwrap_or_else(|| {
                if is_solid { Method::Iterative } else { Method::Frontal(Dissection::new(&pattern)) }
            })
        };
        Self { pattern, method, fallback: Mutex::new(None) }
    }

    pub fn name(&self) -> String {
        match &self.method {
            Method::Tridiagonal => "complex tridiagonal".into(),
            Method::Separable(separable) => format!("complex {}", separable.name()),
            Method::Iterative => "complex BiCGStab + incomplete LU".into(),
            Method::Frontal(_) => "complex sparse LU".into(),
        }
    }

    /// The memory that each solve takes while it runs, with its system.
    pub fn bytes_per_solve(&self) -> usize {
        let (vector, matrix) = (16 * self.pattern.count(), 16 * self.pattern.columns.len());
        let own = match &self.method {
            Method::Tridiagonal | Method::Separable(_) => vector,
            Method::Iterative => 7 * vector,
            Method::Frontal(dissection) => matrix + dissection.bytes(),
        };
        own + matrix + 5 * vector
    }

    pub fn solve(&self, system: &System) -> Result<Vec<Complex64>, SolveError> {
        if let Some(solution) = self.method.solve_well(&self.pattern, system) {
            return Ok(solution);
        }
        if !system.values.iter().chain(&system.rhs).all(|value| value.is_finite()) {
            return Err(SolveError::NotFinite);
        }
        if matches!(self.method, Method::Frontal(_)) {
            return Err(SolveError::Singular);
        }
        let mut fallback = self.fallback.lock().unwrap_or_else(PoisonError::into_inner);
        match fallback.get_or_insert_with(|| Method::Frontal(Dissection::new(&self.pattern))) {
            Method::Frontal(dissection) if dissection.bytes() > MOST_FALLBACK_BYTES => {
                Err(SolveError::TooLarge { bytes: dissection.bytes() })
            }
            method => method.solve_well(&self.pattern, system).ok_or(SolveError::Singular),
        }
    }
}

impl Method {
    fn solve(&self, pattern: &Pattern, system: &System, rhs: &[Complex64]) -> Vec<Complex64> {
        let mut values = rhs.to_vec();
        match self {
            Self::Tridiagonal => tridiagonal::solve(pattern, system, &mut values),
            Self::Separable(separable) => separable.solve(pattern, system, &mut values),
            Self::Iterative => iterative::solve(pattern, system, &mut values),
            Self::Frontal(dissection) => frontal::solve(dissection, pattern, system, &mut values),
        }
        values
    }

    /// Refines a solution that is poor, or in which the rounding of the diagonal may show.
    fn solve_well(&self, pattern: &Pattern, system: &System) -> Option<Vec<Complex64>> {
        let harmless_cancellation = match self {
            Self::Tridiagonal => f64::INFINITY,
            Self::Frontal(_) | Self::Iterative if pattern.shape.axes > 1 => 1e6,
            _ => 1e4,
        };
        let mut solution = self.solve(pattern, system, &system.rhs);
        for round in 0.. {
            let residual = system.residual(pattern, &system.rhs, &solution);
            let error = residual.backward_error;
            let is_good = error <= GOOD && (round > 0 || residual.cancellation <= harmless_cancellation);
            if is_good || round == REFINEMENTS || !error.is_finite() {
                return (error <= ACCEPTABLE).then_some(solution);
            }
            let correction = self.solve(pattern, system, &residual.values);
            solution.iter_mut().zip(correction).for_each(|(value, correction)| *value += correction);
        }
        None
    }
}

/// Numbers without a pattern, the same in every run.
pub fn scattered(count: usize) -> Vec<Complex64> {
    let uniform =
        |seed: usize| (xxhash_rust::xxh3::xxh3_64(&(seed as u64).to_le_bytes()) >> 11) as f64 / (1_u64 << 53) as f64;
    (0..count).map(|index| Complex64::new(uniform(2 * index) - 0.3, uniform(2 * index + 1) - 0.5)).collect()
}
