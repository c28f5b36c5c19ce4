//! What the coefficients of m·u_tt + c·u_t = A·u tell of its modes, before anything is solved: how fast they
//! can grow, and how long those that oscillate can last. Samples are spent only on what this leaves open.

use super::operator::Operator;
use crate::grid::{Index, MAX_AXES, NodeBox};
use crate::model::Problem;

use num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};

pub struct Spectrum {
    /// No mode is expected to grow faster.
    pub fastest_growth: f64,
    modes: Vec<Mode>,
}

struct Mode {
    rate: Complex64,
    /// The time by which it has drifted out of the grid.
    lifetime: f64,
}

/// Larger systems are not analysed wave by wave, so any mode is thought possible.
const LARGEST_SYMBOL: usize = 24;
const ANY_MODE: Mode = Mode { rate: Complex64::new(0.0, f64::INFINITY), lifetime: f64::INFINITY };

impl Spectrum {
    pub fn new(problem: &Problem, operator: &Operator) -> Self {
        let with_inertia = problem.fields.iter().filter(|field| field.inertia.is_some()).count();
        let is_reversible = (with_inertia == 0 || with_inertia == problem.fields.len()) && operator.is_reversible();
        let nodes = typical_nodes(operator, problem.unknowns().len());
        let is_uniform = nodes.iter().all(|&node| operator.rows_at(node).eq(operator.rows_at(nodes[0])));
        let mut fastest_growth = operator.growth_bound();
        let modes = if is_reversible && with_inertia > 0 {
            vec![Mode { rate: operator.slowest_damped_rate(), lifetime: f64::INFINITY }]
        } else if is_reversible && !is_uniform {
            Vec::new()
        } else if problem.unknowns().len() > LARGEST_SYMBOL || nodes.is_empty() {
            vec![ANY_MODE]
        } else {
            let is_open = problem.axes.iter().all(|axis| !axis.periodic);
            // How long what a side sends back can last, once a wave has drifted there.
            let echo = match with_inertia == 0 && is_uniform && is_open {
                true if is_reversible || operator.is_monotone() => 0.0,
                true if problem.fields.len() == 1 => 30.0 / sawtooth_damping(problem, operator, nodes[0]),
                _ => f64::INFINITY,
            };
            let nodes = &nodes[..if is_uniform { 1 } else { nodes.len() }];
            nodes.iter().flat_map(|&node| frozen_modes(problem, operator, node, echo)).collect()
        };
        if with_inertia > 0 {
            fastest_growth =
                modes.iter().map(|mode| mode.rate.re).filter(|rate| rate.is_finite()).fold(fastest_growth, f64::max);
        }
        Self { fastest_growth, modes }
    }

    /// The highest frequency of a mode that may grow faster than `rate`.
    pub fn frequency_of_growth(&self, rate: f64) -> f64 {
        self.modes.iter().filter(|mode| mode.rate.re > rate).fold(0.0, |most, mode| mode.rate.im.abs().max(most))
    }

    /// The logarithm of the most that can be left, after `time`, of a mode that oscillates above `frequency`.
    pub fn survival(&self, frequency: f64, time: f64) -> f64 {
        // The wavenumbers that were tried lie this factor apart, and a frequency may go with their square.
        let beyond = self.modes.iter().filter(|mode| 2.0 * mode.rate.im.abs() > frequency && mode.lifetime > time);
        beyond.map(|mode| mode.rate.re * time).fold(f64::NEG_INFINITY, f64::max)
    }
}

/// Some nodes, spread over where every field has its usual stencil.
fn typical_nodes(operator: &Operator, unknowns: usize) -> Vec<Index> {
    const STRIDES: [f64; MAX_AXES] = [0.618_034, 0.414_214, 0.732_051];
    let pattern = operator.pattern;
    let usual = |field: usize| {
        let own = pattern.footprints.iter().filter(|footprint| footprint.field == field);
        own.max_by_key(|footprint| (footprint.nodes.count(), footprint.neighbours.len()))
            .map(|footprint| footprint.nodes)
    };
    let inner =
        (0..pattern.boxes.len()).try_fold(pattern.shape.all(), |inner, field| Some(inner.intersect(&usual(field)?)));
    let Some(inner @ NodeBox { start, .. }) = inner.filter(|inner| !inner.is_empty()) else { return Vec::new() };
    let place = |k: usize, axis: usize| ((0.5 + k as f64 * STRIDES[axis]).fract() * inner.extent(axis) as f64) as isize;
    (0..(2000 / unknowns.pow(3)).clamp(2, 16))
        .map(|k| std::array::from_fn(|axis| start[axis] + place(k, axis)))
        .collect()
}

/// The least rate at which a single field loses a wave that alternates in sign along one axis.
fn sawtooth_damping(problem: &Problem, operator: &Operator, node: Index) -> f64 {
    let along = |axis: usize| std::array::from_fn(|other| if other == axis { PI } else { 0.0 });
    let rates = (0..problem.axes.len()).map(|axis| -operator.symbol(problem, node, along(axis))[(0, 0)].re);
    rates.fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE)
}

/// The modes that plane waves have if the coefficients are everywhere as at one node.
fn frozen_modes(problem: &Problem, operator: &Operator, node: Index, echo: f64) -> Vec<Mode> {
    let cells = problem.axes.iter().map(|axis| axis.cells).max().unwrap_or(0) as f64;
    let angles =
        std::iter::successors(Some(PI), |angle| Some(angle / SQRT_2)).take_while(|angle| angle * cells > PI / 2.0);
    let around = (0..problem.axes.len())
        .fold(NodeBox { start: [0; MAX_AXES], end: [1; MAX_AXES] }, |all, axis| all.with_range(axis, -1..2));
    let directions: Vec<Index> = around.nodes().filter(|direction| *direction > [0; MAX_AXES]).collect();
    let waves =
        angles.flat_map(|angle| directions.iter().map(move |direction| direction.map(|sign| sign as f64 * angle)));
    let modes_of = |angles: [f64; MAX_AXES]| {
        let rates = operator.symbol(problem, node, angles).eigenvalues();
        if !rates.iter().all(|rate| rate.is_finite()) {
            return vec![ANY_MODE];
        }
        let phase_across: f64 =
            problem.axes.iter().zip(angles).map(|(axis, angle)| axis.cells as f64 * angle.abs()).sum();
        let lifetime = |rate: Complex64| {
            if phase_across > 0.0 { 2.0 * phase_across / rate.im.abs() + echo } else { f64::INFINITY }
        };
        rates.into_iter().map(|rate| Mode { rate, lifetime: lifetime(rate) }).collect()
    };
    waves.chain([[0.0; MAX_AXES]]).flat_map(modes_of).collect()
}
