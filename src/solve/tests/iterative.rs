use super::harness::{check, noise, solve, solve_in_place};
use super::problems::{DIRICHLET, MIRRORS, NEUMANN, Problem, Side};
use super::{CONSTANT, VARYING};
use crate::grid::{ORIGIN, Team};
use crate::solve::Reuse;

/// The iterations of one solve, which must have converged without the direct solver.
#[track_caller]
fn iterations(problem: &Problem) -> u64 {
    let solver = check(&[problem.matrix()], Reuse::Changing);
    assert_eq!(solver.name(), "BiCGStab + multigrid");
    solver.counts().iterations / solver.counts().solves
}

#[test]
fn iterations_do_not_grow_with_the_grid() {
    let grids: [&[usize]; 4] = [&[33, 34], &[201, 190], &[14, 15, 16], &[37, 33, 34]];
    for sides in MIRRORS.into_iter().chain([[Side::Robin; 2]]) {
        let counts = grids.map(|nodes| iterations(&Problem::diffusion(nodes, &[sides; 3], 1e4, VARYING)));
        assert!(counts.iter().all(|&count| count <= 12), "{counts:?} for {sides:?}");
    }
}

#[test]
fn stiffness_on_either_side_of_single_precision_converges() {
    for (stiffness, sides) in
        [3e4, 1e5, 1e6, 1e9].into_iter().flat_map(|stiffness| [(stiffness, DIRICHLET), (stiffness, NEUMANN)])
    {
        let count = iterations(&Problem::diffusion(&[301, 290], &[sides; 2], stiffness, VARYING));
        assert!(count <= 12, "{count} iterations at {stiffness} for {sides:?}");
    }
}

#[test]
fn anisotropy_drift_and_wide_stencils_converge() {
    let diffusion = |stiffness| Problem::diffusion(&[90, 80], &[DIRICHLET; 2], stiffness, VARYING);
    let fourth_order = [1.0, -16.0, 30.0, -16.0, 1.0].map(|weight| weight * 10.0);
    let corners = [([1, 1, 0], -20.0), ([-1, -1, 0], -20.0), ([1, -1, 0], 20.0), ([-1, 1, 0], 20.0)];
    let counts = [
        diffusion(1.0).stencil(1, &[-1e3, 2e3, -1e3], CONSTANT),
        diffusion(50.0).stencil(0, &[-20.0, 0.0, 20.0], VARYING),
        diffusion(0.1).stencil(0, &[-0.6, 0.0, 0.6], VARYING).stencil(1, &[0.3, 0.0, -0.3], VARYING),
        diffusion(0.1).stencil(0, &fourth_order, VARYING).stencil(1, &fourth_order, VARYING),
        corners
            .into_iter()
            .fold(diffusion(100.0), |problem, (offset, weight)| problem.term(0, 0, offset, weight, VARYING)),
    ];
    let counts = counts.each_ref().map(iterations);
    assert!(counts.iter().all(|&count| count <= 30), "{counts:?}");
}

#[test]
fn the_direct_solver_takes_over_where_iteration_fails() {
    let indefinite = Problem::diffusion(&[50, 50], &[DIRICHLET; 2], 1.0, VARYING).term(0, 0, ORIGIN, -3.0, CONSTANT);
    assert_eq!(check(&[indefinite.matrix()], Reuse::Changing).name(), "sparse LU");
}

#[test]
fn the_size_of_the_right_hand_side_does_not_matter() {
    let factors = [Problem::diffusion(&[40, 40], &[DIRICHLET; 2], 10.0, VARYING).matrix()];
    let (mut solver, solution) = solve(&factors, Reuse::Changing, 1).unwrap();
    for scale in [0.0, 2.0_f64.powi(-800), 2.0_f64.powi(800)] {
        let mut values = noise(&factors[0], 1);
        values[0].values_mut().iter_mut().for_each(|value| *value *= scale);
        solve_in_place(&mut solver, &factors, &values, &Team::new(1)).unwrap();
        assert!(values[0].values().iter().zip(solution[0].values()).all(|(value, unit)| *value == scale * unit));
    }
}

#[test]
fn a_small_field_is_solved_as_well_as_a_large_one() {
    let problem = Problem::diffusion(&[40, 40], &[DIRICHLET; 2], 0.01, VARYING).field(&[DIRICHLET; 2]).identity();
    let problem = (0..2).fold(problem, |problem, axis| problem.stencil(axis, &[-50.0, 100.0, -50.0], VARYING));
    let factors = [problem.term(0, 1, ORIGIN, 0.1, CONSTANT).matrix()];
    let ((mut solver, alike), mut values) = (solve(&factors, Reuse::Changing, 1).unwrap(), noise(&factors[0], 1));
    values[0].values_mut().iter_mut().for_each(|value| *value *= 1e12);
    solve_in_place(&mut solver, &factors, &values, &Team::new(1)).unwrap();
    assert!(values[1].values().iter().zip(alike[1].values()).all(|(a, b)| (a - b).abs() < 1e-12));
}

#[test]
fn a_moderate_constant_drift_is_transformed_and_a_strong_one_is_not() {
    for nodes in [&[150, 131][..], &[30, 27, 25]] {
        let drifting = |speed: f64| {
            let diffusion = Problem::diffusion(nodes, &[DIRICHLET; 3], 50.0, CONSTANT);
            (0..nodes.len()).fold(diffusion, |problem, axis| problem.stencil(axis, &[-speed, 0.0, speed], CONSTANT))
        };
        assert_eq!(check(&[drifting(1.0).matrix()], Reuse::Changing).name(), "sine transform + tridiagonal");
        assert_eq!(check(&[drifting(20.0).matrix()], Reuse::Changing).name(), "BiCGStab + multigrid");
    }
}
