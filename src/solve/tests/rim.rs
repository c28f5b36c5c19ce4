use super::CONSTANT;
use super::harness::{check, noise, solve, solve_in_place};
use super::problems::{DIRICHLET, NEUMANN, PERIODIC, Problem, Random, Side};
use crate::grid::{ORIGIN, Team};
use crate::solve::{Entry, Matrix, Reuse, SolveError, Weights};

const FOURTH_ORDER: [f64; 5] = [1.0, -16.0, 30.0, -16.0, 1.0];

/// Adds to the diagonal of the rows at the sides, by an amount that may vary along them.
fn with_leaks(mut matrix: Matrix, leak: f64, varies: bool) -> Matrix {
    let (unknowns, shape) = (matrix.unknowns[0], matrix.layout.shape);
    for patch in &mut matrix.patches {
        let ends = |axis: usize| {
            patch.nodes.start[axis] == unknowns.start[axis] || patch.nodes.end[axis] == unknowns.end[axis]
        };
        if (0..shape.axes).any(|axis| !shape.periodic[axis] && ends(axis)) {
            let values = (0..patch.nodes.count()).map(|k| leak * (1.0 + (k as f64 / 30.0).sin() / 2.0)).collect();
            patch.entries.push(Entry { field: 0, offset: ORIGIN, weights: Weights { varies: [varies; 3], values } });
        }
    }
    matrix
}

#[test]
fn rows_at_the_sides_are_corrected() {
    let mut random = Random(8);
    let ends = [DIRICHLET, NEUMANN, [Side::Dirichlet, Side::Neumann], [Side::Neumann, Side::Dirichlet]];
    for case in 0..24 {
        let nodes = random.pick(&[&[131, 140][..], &[90, 201], &[160, 75], &[27, 30, 33]]);
        let sides = [random.pick(&ends), random.pick(&ends), random.pick(&[NEUMANN, PERIODIC])];
        let mut problem = Problem::diffusion(nodes, &sides, 20.0, CONSTANT);
        if case % 2 == 1 {
            problem = (0..nodes.len()).fold(problem, |problem, axis| problem.stencil(axis, &FOURTH_ORDER, CONSTANT));
        }
        let matrix = with_leaks(problem.matrix(), 2.0, case % 3 == 0);
        let solver = check(&[matrix], random.pick(&[Reuse::Fixed, Reuse::Changing][..4 - nodes.len()]));
        assert!(solver.name().ends_with("GMRES at the sides"), "{} for {nodes:?}, {sides:?}", solver.name());
        assert!(solver.counts().iterations <= 16 * solver.counts().solves);
    }
}

#[test]
fn another_method_takes_over_where_the_correction_is_slow() {
    let matrix = with_leaks(Problem::diffusion(&[150, 140], &[NEUMANN; 2], 1e5, CONSTANT).matrix(), 1e8, true);
    for reuse in [Reuse::Fixed, Reuse::Changing] {
        let name = check(std::slice::from_ref(&matrix), reuse).name();
        assert!(!name.contains("GMRES"), "{name}");
    }
}

#[test]
fn the_correction_takes_a_right_hand_side_of_any_size() {
    let factors = [with_leaks(Problem::diffusion(&[90, 80], &[NEUMANN; 2], 10.0, CONSTANT).matrix(), 1.0, false)];
    let (mut solver, solution) = solve(&factors, Reuse::Changing, 1).unwrap();
    for scale in [0.0, 2.0_f64.powi(-800), 2.0_f64.powi(800), f64::INFINITY] {
        let mut values = noise(&factors[0], 1);
        values[0].values_mut().iter_mut().for_each(|value| *value *= scale);
        match solve_in_place(&mut solver, &factors, &values, &Team::new(1)) {
            Ok(()) => {
                assert!(values[0].values().iter().zip(solution[0].values()).all(|(value, unit)| *value == scale * unit))
            }
            Err(error) => assert_eq!((error, scale), (SolveError::NotFinite, f64::INFINITY)),
        }
    }
}
