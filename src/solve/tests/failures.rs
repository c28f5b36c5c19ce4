use super::harness::{check, noise, solve, solve_in_place};
use super::problems::{DIRICHLET, NEUMANN, PERIODIC, Problem};
use super::{CONSTANT, VARYING};
use crate::grid::{ORIGIN, Team};
use crate::solve::{Reuse, SolveError};
use std::f64::consts::PI;

fn failure(problem: &Problem, reuse: Reuse) -> Option<SolveError> {
    solve(&[problem.matrix()], reuse, 1).err()
}

#[test]
fn a_laplacian_without_a_fixed_side_is_singular() {
    let grids: [&[usize]; 7] = [&[3], &[50], &[3001], &[9, 14], &[70, 61], &[6, 7, 8], &[13, 14, 15]];
    for (nodes, sides) in grids.into_iter().flat_map(|nodes| [(nodes, NEUMANN), (nodes, PERIODIC)]) {
        for (varies, reuse) in [(CONSTANT, Reuse::Fixed), (VARYING, Reuse::Fixed), (VARYING, Reuse::Changing)] {
            let second = |problem: Problem, axis| problem.stencil(axis, &[-0.7, 1.4, -0.7], varies);
            let whole = (0..nodes.len()).fold(Problem::new(nodes, &[sides; 3]), second);
            assert_eq!(failure(&whole, reuse), Some(SolveError::Singular), "{nodes:?} {sides:?} {varies:?}");
            let lines = second(Problem::new(nodes, &[sides; 3]), nodes.len() - 1);
            assert_eq!(failure(&lines, reuse), Some(SolveError::Singular), "{nodes:?} {sides:?} {varies:?}");
        }
    }
}

#[test]
fn a_resonance_is_singular() {
    for (cells, mode) in [(10, 1), (200, 1), (200, 77), (64, 32)] {
        let eigenvalue = 2.0 * (PI * f64::from(mode) / cells as f64).cos();
        let resonant = |problem: Problem, axis| problem.stencil(axis, &[-1.0, eigenvalue, -1.0], CONSTANT);
        for axes in 1..3 {
            let problem = (0..axes).fold(Problem::new(&vec![cells + 1; axes], &[DIRICHLET; 2]), resonant);
            assert_eq!(failure(&problem, Reuse::Fixed), Some(SolveError::Singular), "{cells} {mode} {axes}");
        }
    }
}

#[test]
fn dependent_fields_are_singular() {
    let pair = Problem::new(&[5, 4], &[NEUMANN; 2]).field(&[NEUMANN; 2]);
    assert_eq!(failure(&pair, Reuse::Fixed), Some(SolveError::Singular));
    let cancelled = Problem::new(&[], &[]).stencil(0, &[0.1_f64.mul_add(-10.0, 1.0)], CONSTANT);
    assert_eq!(failure(&cancelled, Reuse::Fixed), Some(SolveError::Singular));
    let weights = [(0, 0, 0.1), (0, 1, 0.3), (1, 0, 0.7), (1, 1, 2.1)];
    let problem =
        weights.into_iter().fold(pair, |pair, (row, column, weight)| pair.term(row, column, ORIGIN, weight, VARYING));
    assert_eq!(failure(&problem, Reuse::Fixed), Some(SolveError::Singular));
}

#[test]
fn stiff_and_badly_scaled_matrices_are_solved() {
    let fourth = [1.0, -4.0, 6.0, -4.0, 1.0].map(|weight| weight * 1e12);
    for sides in [DIRICHLET, NEUMANN, PERIODIC] {
        check(&[Problem::new(&[4001], &[sides]).identity().stencil(0, &fourth, CONSTANT).matrix()], Reuse::Fixed);
        check(&[Problem::diffusion(&[40, 50], &[sides; 2], 1e12, CONSTANT).matrix()], Reuse::Fixed);
    }
    for nodes in [&[][..], &[30], &[12, 13], &[40, 41]] {
        let problem = Problem::diffusion(nodes, &[NEUMANN; 2], 3.0, VARYING).field(&[NEUMANN; 2]).identity();
        let problem = problem.term(0, 1, ORIGIN, 1e20, CONSTANT).term(1, 0, ORIGIN, -1e-20, CONSTANT);
        for reuse in [Reuse::Fixed, Reuse::Changing] {
            check(&[problem.matrix()], reuse);
        }
    }
}

#[test]
fn values_that_are_not_finite_are_reported() {
    let grids: [&[usize]; 5] = [&[], &[9], &[9, 9], &[90, 90], &[200, 200]];
    for (nodes, varies) in grids.into_iter().flat_map(|nodes| [(nodes, CONSTANT), (nodes, VARYING)]) {
        let problem = Problem::diffusion(nodes, &[DIRICHLET; 2], 1.0, varies);
        assert_eq!(
            failure(&problem.clone().stencil(0, &[f64::NAN], varies), Reuse::Fixed),
            Some(SolveError::NotFinite)
        );
        let factors = [problem.matrix()];
        let ((mut solver, _), mut values) = (solve(&factors, Reuse::Fixed, 1).unwrap(), noise(&factors[0], 1));
        values[0].set(factors[0].unknowns[0].start, f64::INFINITY);
        assert_eq!(solve_in_place(&mut solver, &factors, &values, &Team::new(2)), Err(SolveError::NotFinite));
    }
}
