use super::problems::Random;
use crate::grid::{Array, Team, add};
use crate::solve::matrix::position;
use crate::solve::{Job, Matrix, Reuse, SolveError, Solver, Update};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Solves in each way that a job allows, and holds the results against the matrices and each other.
#[track_caller]
pub fn check(factors: &[Matrix], reuse: Reuse) -> Solver {
    let (mut solver, solution) = solve(factors, reuse, 1).unwrap();
    let (error, name) = (backward_error(factors, &solution), solver.name());
    let context = format!("{name} on {:?}", factors[0].unknowns);
    assert!(error < 1e-12, "residual {error:e} from {context}");
    let (matrix, fields) = (&factors[0], solution.len());
    let (rhs, base) = (noise(matrix, 1), noise(matrix, 2));
    for (threads, out) in [(1, 1), (2, 0), (3, 2)] {
        let team = Team::new(threads);
        let sets = [noise(matrix, 3), noise(matrix, 2), noise(matrix, 4)];
        let (arrays, before): (Vec<_>, _) = (sets.iter().flatten().collect(), noise(matrix, [3, 2, 4][out]));
        let shape = matrix.layout.shape;
        let filled: Vec<_> = (0..shape.nodes[shape.outer_axis()]).map(|_| AtomicUsize::new(0)).collect();
        let fill = |slabs: Range<isize>| {
            slabs.clone().for_each(|slab| _ = filled[slab as usize].fetch_add(1, Relaxed));
            for (field, unknowns) in matrix.unknowns.iter().enumerate() {
                for node in unknowns.intersect(&unknowns.with_range(shape.outer_axis(), slabs.clone())).nodes() {
                    // SAFETY: these slabs are this call's own.
                    unsafe { *arrays[field].pointer(node) = rhs[field].get(node) };
                }
            }
        };
        let update: Vec<_> =
            (0..fields).map(|field| Update { base: fields + field, out: out * fields + field }).collect();
        let indices: Vec<_> = (0..fields).collect();
        let job = Job { arrays: &arrays, rhs: &indices, fill: Some(&fill), update: Some(&update), tolerance: 1e-13 };
        if threads == 2 {
            solver.factor(factors, &team).unwrap();
        }
        // SAFETY: the arrays are local.
        unsafe { solver.solve(factors, &job, &team) }.unwrap();
        assert!(filled.iter().all(|count| count.load(Relaxed) == 1), "{context}");
        for (field, unknowns) in matrix.unknowns.iter().enumerate() {
            for node in matrix.layout.stored().nodes() {
                let updated = base[field].get(node) + solution[field].get(node);
                let expected = if unknowns.contains(node) { updated } else { before[field].get(node) };
                assert_eq!(sets[out][field].get(node), expected, "{node:?}, {threads} threads, {context}");
            }
        }
    }
    solver
}

/// The solution for the right-hand side `noise(_, 1)`.
pub fn solve(factors: &[Matrix], reuse: Reuse, threads: usize) -> Result<(Solver, Vec<Array>), SolveError> {
    let (mut solver, team) = (Solver::new(factors, reuse)?, Team::new(threads));
    solver.factor(factors, &team)?;
    let solution = noise(&factors[0], 1);
    solve_in_place(&mut solver, factors, &solution, &team)?;
    Ok((solver, solution))
}

pub fn solve_in_place(
    solver: &mut Solver,
    factors: &[Matrix],
    values: &[Array],
    team: &Team,
) -> Result<(), SolveError> {
    let (arrays, rhs): (Vec<_>, Vec<_>) = values.iter().zip(0..).unzip();
    // SAFETY: tests share no arrays.
    unsafe {
        solver.solve(factors, &Job { arrays: &arrays, rhs: &rhs, fill: None, update: None, tolerance: 1e-13 }, team)
    }
}

/// An array for each field, with values outside the unknowns too.
pub fn noise(matrix: &Matrix, seed: u64) -> Vec<Array> {
    let mut random = Random(seed);
    let mut arrays: Vec<_> = matrix.unknowns.iter().map(|_| Array::new(matrix.layout)).collect();
    arrays.iter_mut().flat_map(Array::values_mut).for_each(|value| *value = random.unit() - 0.4);
    arrays
}

/// The largest residual of any field, over the largest term that went into one of that field.
fn backward_error(factors: &[Matrix], solution: &[Array]) -> f64 {
    let through = |each_term| {
        let (last, others) = factors.split_last().unwrap();
        others
            .iter()
            .rev()
            .fold(multiply(last, solution, each_term), |values, matrix| multiply(matrix, &values, each_term))
    };
    let (product, size, rhs, mut error) = (through(|term| term), through(f64::abs), noise(&factors[0], 1), 0.0_f64);
    for (field, unknowns) in factors[0].unknowns.iter().enumerate() {
        let size = size[field].values().iter().fold(0.0, |largest, value| value.max(largest));
        for node in factors[0].layout.stored().nodes() {
            match unknowns.contains(node) {
                true => error = error.max((product[field].get(node) - rhs[field].get(node)).abs() / size),
                false => assert_eq!(solution[field].get(node), rhs[field].get(node), "wrote outside the unknowns"),
            }
        }
    }
    error
}

fn multiply(matrix: &Matrix, values: &[Array], each_term: fn(f64) -> f64) -> Vec<Array> {
    let mut sums: Vec<_> = values.iter().map(|_| Array::new(matrix.layout)).collect();
    for patch in &matrix.patches {
        for entry in &patch.entries {
            let (strides, sum) = (entry.weights.strides(&patch.nodes), &mut sums[patch.field]);
            for node in patch.nodes.nodes() {
                let column = matrix.layout.shape.wrap(add(node, entry.offset));
                if matrix.unknowns[entry.field].contains(column) {
                    let weight = entry.weights.values[position(node, patch.nodes.start, strides)];
                    sum.set(node, sum.get(node) + each_term(weight * values[entry.field].get(column)));
                }
            }
        }
    }
    sums
}
