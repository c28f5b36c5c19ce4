//! What a method does to a linear problem: the new level as a combination of the earlier ones.

use crate::grid::MAX_AXES;
use crate::model::method::{Method, Part, State};
use crate::solve::complex::Matrix;
use num_complex::Complex64;
use smallvec::{SmallVec, smallvec};

pub struct Recurrence {
    /// f, and then g or each of its directions. Everything here numbers parts by their place in this list.
    pub parts: Vec<Part>,
    pub levels: usize,
    /// Whether it sees only the sum of the parts.
    pub is_unsplit: bool,
    /// By how much rounded weights alone put a root outside the unit circle.
    pub rounding: f64,
    stages: Vec<LinearStage>,
    /// The parts along which a factored stage solves, in order.
    sweeps: Vec<usize>,
}

const MOST_PARTS: usize = 1 + MAX_AXES;

/// The step times the eigenvalue of each part.
pub type Rates = [Complex64; MOST_PARTS];
type Coefficients = SmallVec<[Complex64; 4]>;

/// A linear system u' = Σ terms.
pub struct System {
    pub terms: Vec<SystemTerm>,
    /// For each unknown, the unknown that is its time derivative, if any.
    pub velocities: Vec<Option<usize>>,
}

pub struct SystemTerm {
    pub part: usize,
    /// It acts on level n − `lag`, whatever state the part is applied to.
    pub lag: Option<usize>,
    pub matrix: Matrix,
}

struct LinearStage {
    known: Vec<Use>,
    /// The weight of each part at the stage's own state.
    own: [f64; MOST_PARTS],
    factor_from: Option<State>,
}

/// The weights with which a stage holds a known state, and each part at that state.
struct Use {
    state: State,
    plain: f64,
    parts: [f64; MOST_PARTS],
}

impl Recurrence {
    pub fn new(method: &Method, sweeps: &[usize]) -> Self {
        let mut parts = vec![Part::Explicit];
        match method.is_directional() {
            true => parts.extend((0..method.directions).map(Part::Along)),
            false => parts.push(Part::Implicit),
        }
        let stages: Vec<_> = (0..method.stages.len()).map(|index| LinearStage::new(method, index, &parts)).collect();
        let is_even = |weights: &[f64; MOST_PARTS]| weights[..parts.len()].iter().all(|&weight| weight == weights[0]);
        let is_unsplit = stages.iter().all(|stage| {
            stage.factor_from.is_none() && is_even(&stage.own) && stage.known.iter().all(|each| is_even(&each.parts))
        });
        let (levels, sweeps) = (method.oldest_level() + 1, sweeps.iter().map(|axis| axis + 1).collect());
        let mut recurrence = Self { parts, levels, is_unsplit, rounding: 0.0, stages, sweeps };
        let sum: Complex64 = recurrence.coefficients(&Rates::default()).iter().sum();
        recurrence.rounding = 16.0 * (sum - 1.0).norm();
        recurrence
    }

    /// The rates with g divided equally among its directions.
    pub fn rates(&self, explicit: Complex64, implicit: Complex64) -> Rates {
        let mut rates = Rates::default();
        rates[0] = explicit;
        rates[1..self.parts.len()].fill(implicit / (self.parts.len() - 1) as f64);
        rates
    }

    /// The number of multiplications in a step of one unknown, roughly.
    pub fn work(&self) -> usize {
        self.levels * self.stages.iter().map(|stage| 2 + stage.known.len()).sum::<usize>()
    }

    pub fn solves_for(&self, part: usize) -> bool {
        self.stages.iter().any(|stage| stage.own[part] != 0.0)
    }

    /// Whether some implicit equation is singular for a decaying g.
    pub fn has_pole_on_the_left(&self) -> bool {
        self.stages.iter().any(|stage| stage.own[1..].iter().any(|&weight| weight < 0.0))
    }

    /// The weight of each earlier level in the new one, for a single unknown.
    pub fn coefficients(&self, rates: &Rates) -> Coefficients {
        let apply = |weights: &[f64; MOST_PARTS]| -> Complex64 { rates.iter().zip(weights).map(|(z, w)| z * w).sum() };
        let mut done: SmallVec<[Coefficients; 8]> = SmallVec::new();
        for stage in &self.stages {
            let (whole, mut sum): (_, Coefficients) =
                (1.0 - apply(&stage.own), smallvec![Complex64::ZERO; self.levels]);
            let mut add = |factor: Complex64, state| match state {
                State::Level(lag) => sum[lag] += factor,
                State::Stage(stage) => sum.iter_mut().zip(&done[stage]).for_each(|(sum, each)| *sum += factor * each),
            };
            let factors = self.sweeps.iter().map(|&part| 1.0 - stage.own[part] * rates[part]);
            let inverse =
                stage.factor_from.map_or(whole, |_| factors.product::<Complex64>() - stage.own[0] * rates[0]).inv();
            stage.known.iter().for_each(|each| add((each.plain + apply(&each.parts)) * inverse, each.state));
            stage.factor_from.into_iter().for_each(|base| add(1.0 - whole * inverse, base));
            done.push(sum);
        }
        done.pop().unwrap_or_default()
    }

    /// The factors by which the solutions for a single unknown grow in a step.
    pub fn roots(&self, rates: &Rates) -> Vec<Complex64> {
        Matrix::companion(Matrix::row(&self.coefficients(rates))).eigenvalues()
    }

    /// Whether all roots are smaller than `radius`, by the Schur-Cohn test.
    pub fn is_within(&self, rates: &Rates, radius: f64) -> bool {
        // The polynomial in ζ/radius, by falling powers after its leading 1.
        let (mut rest, mut scale) = (self.coefficients(rates), -1.0);
        for coefficient in &mut rest {
            scale /= radius;
            *coefficient *= scale;
        }
        while let Some(last) = rest.pop() {
            let margin = 1.0 - last.norm_sqr();
            // Dividing by a small margin would lose the digits that decide.
            if margin.abs() < 1e-6 && !rest.is_empty() {
                return self.roots(rates).iter().all(|root| root.norm() < radius);
            }
            if margin.is_nan() || margin <= 0.0 {
                return false;
            }
            rest =
                rest.iter().zip(rest.iter().rev()).map(|(own, mirror)| (own - last * mirror.conj()) / margin).collect();
        }
        true
    }

    /// The matrix that takes all levels of a system one step on.
    pub fn step_matrix(&self, system: &System, dt: f64) -> Matrix {
        let size = system.velocities.len();
        let levels = system.terms.iter().filter_map(|term| term.lag).fold(self.levels, |most, lag| most.max(lag + 1));
        let mut states: Vec<_> = (0..levels).map(|lag| Matrix::selecting(size, size * levels, size * lag)).collect();
        let place = |state| match state {
            State::Level(lag) => lag,
            State::Stage(stage) => levels + stage,
        };
        for stage in &self.stages {
            let (mut left, mut right) = (Matrix::identity(size), Matrix::zero(size, size * levels));
            stage.known.iter().for_each(|each| right.add_scaled(each.plain, &states[place(each.state)]));
            for SystemTerm { part, lag, matrix } in &system.terms {
                for each in stage.known.iter().filter(|each| each.parts[*part] != 0.0) {
                    right.add_product(dt * each.parts[*part], matrix, &states[lag.unwrap_or(place(each.state))]);
                }
                match lag {
                    Some(lag) => right.add_product(dt * stage.own[*part], matrix, &states[*lag]),
                    None => left.add_scaled(-dt * stage.own[*part], matrix),
                }
            }
            if let Some(base) = stage.factor_from {
                let extra = self.splitting_error(stage, system, dt, &left);
                right.add_product(1.0, &extra, &states[place(base)]);
                left.add_scaled(1.0, &extra);
            }
            states.push(if stage.own == [0.0; MOST_PARTS] { right } else { left.solve(right) });
        }
        Matrix::companion(states.swap_remove(states.len() - 1))
    }

    /// What factoring adds to the matrix `left` of a stage. As in a run, velocities are eliminated first.
    fn splitting_error(&self, stage: &LinearStage, system: &System, dt: f64, left: &Matrix) -> Matrix {
        let size = left.rows;
        // Each field, the row that holds its forces, and the weight that elimination gives to that row.
        let fields = (0..size).filter(|&unknown| !system.velocities.contains(&Some(unknown)));
        let equations = fields.clone().map(|field| match system.velocities[field] {
            Some(velocity) => (field, velocity, -left[(field, velocity)] / left[(velocity, velocity)]),
            None => (field, field, Complex64::ONE),
        });
        let (mut sum, mut error) = (Matrix::zero(size, size), Matrix::zero(size, size));
        for &part in &self.sweeps {
            let mut factor = Matrix::zero(size, size);
            for term in system.terms.iter().filter(|term| term.part == part && term.lag.is_none()) {
                for (field, row, weight) in equations.clone() {
                    let weight = -weight * dt * stage.own[part];
                    fields.clone().for_each(|column| factor[(field, column)] += weight * term.matrix[(row, column)]);
                }
            }
            // (1 + sum + error)(1 + factor), with the terms of first order kept apart.
            let mut so_far = error.clone();
            so_far.add_scaled(1.0, &sum);
            error.add_product(1.0, &so_far, &factor);
            sum.add_scaled(1.0, &factor);
        }
        let mut extra = Matrix::zero(size, size);
        for (field, row, weight) in equations.filter(|(_, _, weight)| *weight != Complex64::ZERO) {
            (0..size).for_each(|column| extra[(row, column)] = error[(field, column)] / weight);
        }
        extra
    }
}

impl LinearStage {
    fn new(method: &Method, index: usize, parts: &[Part]) -> Self {
        let mut known: Vec<Use> = Vec::new();
        for term in &method.stages[index].terms {
            let place = known.iter().position(|each| each.state == term.state).unwrap_or_else(|| {
                known.push(Use { state: term.state, plain: 0.0, parts: [0.0; MOST_PARTS] });
                known.len() - 1
            });
            let Use { plain, parts: weights, .. } = &mut known[place];
            match term.part {
                None => *plain += term.weight,
                Some(own) => {
                    weights.iter_mut().zip(parts).for_each(|(sum, &part)| *sum += term.weight * method.share(own, part))
                }
            }
        }
        let own =
            known.iter().position(|each| each.state == State::Stage(index)).map(|place| known.remove(place).parts);
        Self { known, own: own.unwrap_or_default(), factor_from: method.stages[index].factor_from }
    }
}
