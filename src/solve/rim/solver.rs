use super::gmres::Gmres;
use super::mirrored::Mirrored;
use crate::grid::{Array, Index, MAX_AXES, NodeBox, add};
use crate::solve::conditioning::{MOST_UNEVEN, largest, largest_in, noise, power_of_two_below};
use crate::solve::schedule::{self, Subsystem};
use crate::solve::simd::dot;
use crate::solve::stage::Stage;
use crate::solve::{Block, Job, Part, Reuse, SolveError, Workers};
use std::ops::Range;

pub struct Rim {
    mirrored: Mirrored,
    system: Subsystem,
    /// The nodes outside the core, in the order of memory.
    nodes: Vec<Index>,
    /// The block's own rows there.
    weights: Vec<Weight>,
    /// The largest sum of magnitudes in one of those.
    norm: f64,
    /// That over the least such sum.
    unevenness: f64,
    /// The latest solution with the mirrored matrix.
    solution: Option<Array>,
    sources: Vec<f64>,
    gmres: Gmres,
}

struct Weight {
    row: usize,
    /// A position in an array.
    column: usize,
    value: f64,
}

/// The rounding that a solve by transforms leaves in a residual, relative to the matrix times the solution.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
const TRIAL_TOLERANCE: f64 = 1e-12;

impl Rim {
    pub fn new(block: Block, reuse: Reuse) -> Option<Self> {
        if reuse == Reuse::Changing && !repays_each_step(block) {
            return None;
        }
        let mirrored = Mirrored::new(block)?;
        let stage = Stage::new(Block { matrix: &mirrored.matrix, fields: &[0] }, reuse);
        let (nodes, weights, sources, gmres) = Default::default();
        let system = Subsystem::new(vec![0], vec![stage]);
        Some(Self { mirrored, system, nodes, weights, norm: 0.0, unevenness: 1.0, solution: None, sources, gmres })
    }

    pub fn name(&self) -> String {
        format!("{} + GMRES at the sides", self.system.stages[0].name())
    }

    /// Takes over the memory of the solver for an earlier matrix.
    pub fn succeeding(self, earlier: Self) -> Self {
        Self { solution: earlier.solution, gmres: earlier.gmres, ..self }
    }

    /// Returns whether this way suits the matrix. A lasting one is tried, and refused if the iteration is slow.
    pub fn factor(&mut self, block: Block, reuse: Reuse, workers: Workers) -> Result<bool, SolveError> {
        let (layout, slabs) = (block.matrix.layout, around(block.hull(), &self.mirrored.core));
        self.solution.get_or_insert_with(|| Array::new(layout));
        self.nodes = slabs.iter().flat_map(|slab| slab.nodes()).collect();
        self.nodes.sort_unstable_by_key(|&node| layout.position(node));
        let mut sums = vec![0.0; self.nodes.len()];
        for coupling in slabs.iter().flat_map(|&slab| block.couplings(slab)) {
            for node in coupling.nodes.nodes() {
                let row = self.nodes.partition_point(|&other| layout.position(other) < layout.position(node));
                let column = layout.position(layout.shape.wrap(add(node, coupling.offset)));
                self.weights.push(Weight { row, column, value: coupling.weight(node) });
                sums[row] += coupling.weight(node).abs();
            }
        }
        self.norm = largest(&sums)?;
        // The rim runs the whole length of the lines, so it has a row of every kind.
        self.unevenness = self.norm / sums.into_iter().fold(self.norm, f64::min);
        if self.unevenness > MOST_UNEVEN || self.unevenness.is_nan() {
            return Ok(false);
        }
        self.system.stages[0].factor(Block { matrix: &self.mirrored.matrix, fields: &[0] }, workers)?;
        if reuse == Reuse::Fixed {
            let mut sources: Vec<f64> = std::iter::repeat_with(noise()).take(self.nodes.len()).collect();
            let goal = TRIAL_TOLERANCE * dot(&sources, &sources).sqrt();
            self.find_sources(&mut sources, goal, workers)?;
        }
        Ok(true)
    }

    /// Solves in a part that holds all the unknowns, and returns the iterations. If it fails, the part is as it was.
    pub fn solve(&mut self, part: Part, tolerance: f64, workers: Workers) -> Result<u64, SolveError> {
        let mut sources = std::mem::take(&mut self.sources);
        let outcome = self.solve_with(&mut sources, part, tolerance, workers);
        self.sources = sources;
        outcome
    }

    fn solve_with(
        &mut self,
        sources: &mut Vec<f64>,
        part: Part,
        tolerance: f64,
        workers: Workers,
    ) -> Result<u64, SolveError> {
        let (rhs, hull) = (part.array(0), self.mirrored.matrix.unknowns[0]);
        // Scaling keeps squares within range.
        let size = largest_in(rhs, hull)?;
        let scale = power_of_two_below(size);
        let goal = (tolerance / self.unevenness).max(f64::EPSILON) * size / scale * (self.nodes.len() as f64).sqrt();
        self.solve_mirrored(Some((rhs, 1.0 / scale)), &[], workers)?;
        sources.resize(self.nodes.len(), 0.0);
        self.find_residual(rhs, scale, sources);
        let iterations = self.find_sources(sources, goal / 2.0, workers)?;
        if iterations > 0 {
            self.solve_mirrored(Some((rhs, 1.0 / scale)), sources, workers)?;
            // The residual that the iteration carries drifts, so only a fresh one is believed.
            self.find_residual(rhs, scale, sources);
            let rounding = ROUNDING * self.norm * largest_in(self.solution(), hull)? * (self.nodes.len() as f64).sqrt();
            let residual = dot(sources, sources).sqrt();
            if residual > goal + rounding || residual.is_nan() {
                return Err(SolveError::NotConverged { iterations, residual });
            }
        }
        for first in hull.rows() {
            let (row, solution) = (part.row(0, first, hull.extent(0)), self.solution().row(first, hull.extent(0)));
            row.iter().zip(solution).for_each(|(cell, value)| cell.set(value * scale));
        }
        Ok(iterations)
    }

    fn solution(&self) -> &Array {
        self.solution.as_ref().expect("factored before solving")
    }

    /// Replaces a residual on the rim by the sources that remove it.
    fn find_sources(&mut self, values: &mut [f64], goal: f64, workers: Workers) -> Result<u64, SolveError> {
        let mut gmres = std::mem::take(&mut self.gmres);
        let outcome = gmres.solve(values, goal, |sources, product| {
            self.solve_mirrored(None, sources, workers).map(|()| self.multiply(product))
        });
        self.gmres = gmres;
        outcome
    }

    /// The rim's rows times the solution.
    fn multiply(&self, product: &mut [f64]) {
        let solution = self.solution().values();
        product.fill(0.0);
        self.weights.iter().for_each(|weight| product[weight.row] += weight.value * solution[weight.column]);
    }

    fn find_residual(&self, rhs: &Array, scale: f64, residual: &mut [f64]) {
        self.multiply(residual);
        residual.iter_mut().zip(&self.nodes).for_each(|(value, &node)| *value = rhs.get(node) / scale - *value);
    }

    /// Solves for a multiple of an array, or zero, plus any sources.
    fn solve_mirrored(
        &mut self,
        rhs: Option<(&Array, f64)>,
        sources: &[f64],
        workers: Workers,
    ) -> Result<(), SolveError> {
        let Self { mirrored: Mirrored { matrix, .. }, system, nodes, solution, .. } = self;
        let solution = solution.as_ref().expect("factored before solving");
        let (hull, outer) = (matrix.unknowns[0], matrix.layout.shape.outer_axis());
        let fill = |slabs: Range<isize>| {
            // SAFETY: the schedule gives these slabs to this call alone, and each slice ends before the next.
            let row = |first, count| unsafe { solution.row_mut(first, count) };
            for first in hull.intersect(&hull.with_range(outer, slabs.clone())).rows() {
                let row = row(first, hull.extent(0));
                let Some((rhs, factor)) = rhs else {
                    row.fill(0.0);
                    continue;
                };
                row.iter_mut().zip(rhs.row(first, hull.extent(0))).for_each(|(to, from)| *to = factor * from);
            }
            let [start, end] = [slabs.start, slabs.end].map(|place| nodes.partition_point(|node| node[outer] < place));
            nodes.iter().zip(sources).take(end).skip(start).for_each(|(&node, source)| row(node, 1)[0] += source);
        };
        let job = Job { arrays: &[solution], rhs: &[0], fill: Some(&fill), update: None, tolerance: 0.0 };
        // SAFETY: the array is this solver's own, and `fill` keeps to its slabs.
        unsafe { schedule::run(std::slice::from_mut(system), std::slice::from_ref(matrix), &job, workers) }.map(drop)
    }
}

/// Whether it is worth setting up anew for a few solves. Multigrid is quick where the matrix is hardly stiff.
fn repays_each_step(block: Block) -> bool {
    const LEAST_STIFFNESS: f64 = 10.0;
    const LEAST_INTERIOR_SHARE: f64 = 0.85;
    block.patches().any(|(_, patch)| {
        patch.nodes.count() as f64 > LEAST_INTERIOR_SHARE * block.count() as f64
            && patch.entries.iter().map(|entry| entry.weights.values[0].abs()).sum::<f64>() > LEAST_STIFFNESS
    })
}

/// Boxes that tile the nodes outside the core.
fn around(mut nodes: NodeBox, core: &NodeBox) -> Vec<NodeBox> {
    let mut slabs = Vec::new();
    for axis in 0..MAX_AXES {
        slabs.push(nodes.with_range(axis, nodes.start[axis]..core.start[axis]));
        slabs.push(nodes.with_range(axis, core.end[axis]..nodes.end[axis]));
        nodes = nodes.with_range(axis, core.range(axis));
    }
    slabs
}
