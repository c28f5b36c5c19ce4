use super::harness::{check, noise, solve, solve_in_place};
use super::problems::{DIRICHLET, MIRRORS, NEUMANN, PERIODIC, Problem, Random, Side};
use super::{CONSTANT, VARYING};
use crate::grid::{ORIGIN, Team, along};
use crate::solve::solver::Counts;
use crate::solve::transform::{Reduction, Separable};
use crate::solve::{Block, Matrix, Reuse};

const SIZES: [usize; 8] = [3, 4, 5, 8, 11, 18, 23, 37];
const DRIFTING: [f64; 3] = [-3.5, 6.0, -2.5];
const FOURTH: [f64; 5] = [2.0, -8.0, 12.0, -8.0, 2.0];

/// A grid with any sides, which is sometimes large enough for slabs and threads.
fn any_grid(random: &mut Random, axes: usize) -> (Vec<usize>, Vec<[Side; 2]>) {
    let large = random.unit() < 0.15;
    let least = if large { [0, 25_000, 160, 28][axes] } else { 0 };
    let nodes = (0..axes).map(|_| least + random.pick(&SIZES[..if axes == 3 { 6 } else { 8 }])).collect();
    let robin = [Side::Robin, Side::Dirichlet];
    (nodes, (0..axes).map(|_| if random.unit() < 0.2 { robin } else { random.pick(&MIRRORS) }).collect())
}

fn any_variation(random: &mut Random) -> [bool; 3] {
    random.pick(&[CONSTANT, CONSTANT, VARYING, [true, false, false], [false, true, false]])
}

/// The sides of a second field, which has other unknowns.
fn other_sides(random: &mut Random, sides: &[[Side; 2]]) -> Vec<[Side; 2]> {
    sides.iter().map(|&sides| if sides == PERIODIC { sides } else { random.pick(&[DIRICHLET, NEUMANN]) }).collect()
}

fn name(problem: &Problem) -> String {
    check(&[problem.matrix()], Reuse::Fixed).name()
}

#[test]
fn pointwise_systems() {
    let mut random = Random(1);
    for case in 0..40 {
        let ((nodes, sides), varies) = (any_grid(&mut random, case % 4), any_variation(&mut random));
        let problem = Problem::new(&nodes, &sides).identity().field(&other_sides(&mut random, &sides)).identity();
        let problem = problem.term(0, 1, ORIGIN, 1e3, varies).term(1, 0, ORIGIN, -2.0, CONSTANT);
        assert_eq!(name(&problem), "pointwise");
    }
    let exchange = Problem::new(&[9], &[NEUMANN]).field(&[NEUMANN]);
    assert_eq!(name(&exchange.term(0, 1, ORIGIN, 1.0, VARYING).term(1, 0, ORIGIN, 2.0, CONSTANT)), "pointwise");
}

#[test]
fn lines_along_any_axis() {
    let mut random = Random(2);
    for case in 0..300 {
        let ((nodes, sides), varies) = (any_grid(&mut random, 1 + case % 3), any_variation(&mut random));
        let axis = case / 3 % nodes.len();
        // The last two cannot do without pivoting.
        let stencils: [&[f64]; 6] =
            [&DRIFTING, &DRIFTING, &DRIFTING, &FOURTH, &[-900.0, 0.3, 900.0], &[1.0, -1.01, -1.0]];
        let stencil = random.pick(&stencils[..if nodes[axis] < 50 { 6 } else { 4 }]);
        let mut problem = Problem::new(&nodes, &sides).identity().stencil(axis, stencil, varies);
        problem = problem.stencil(axis, &[0.001], any_variation(&mut random));
        if random.unit() < 0.25 {
            problem = problem.field(&other_sides(&mut random, &sides)).identity().stencil(axis, &DRIFTING, CONSTANT);
            problem = problem.term(0, 1, along(axis, 1), 0.3, varies).term(1, 0, ORIGIN, -0.4, CONSTANT);
        }
        let name = name(&problem);
        assert!(["tridiagonal", "banded", "pointwise"].iter().any(|kind| name.ends_with(kind)), "{name}");
    }
}

#[test]
fn line_solvers_are_named() {
    let line = |sides, stencil: &[f64]| name(&Problem::new(&[20], &[sides]).identity().stencil(0, stencil, CONSTANT));
    assert_eq!(line(NEUMANN, &DRIFTING), "tridiagonal");
    assert_eq!(line(PERIODIC, &DRIFTING), "cyclic tridiagonal");
    assert_eq!(line(DIRICHLET, &FOURTH), "banded");
    assert_eq!(line(PERIODIC, &FOURTH), "cyclic banded");
}

#[test]
fn tiny_rings_and_fields_without_unknowns() {
    for nodes in 1..4 {
        check(&[Problem::new(&[nodes], &[PERIODIC]).identity().stencil(0, &FOURTH, CONSTANT).matrix()], Reuse::Fixed);
        check(&[Problem::diffusion(&[nodes, 2], &[PERIODIC; 2], 2.0, VARYING).matrix()], Reuse::Fixed);
    }
    let problem = Problem::diffusion(&[2], &[DIRICHLET], 1.0, CONSTANT).field(&[NEUMANN]).identity();
    assert_eq!(name(&problem.term(1, 0, ORIGIN, 1.0, CONSTANT)), "pointwise");
}

fn factored(nodes: &[usize], sides: &[[Side; 2]], varies: [bool; 3], order: &[usize]) -> Vec<Matrix> {
    order.iter().map(|&axis| Problem::new(nodes, sides).identity().stencil(axis, &DRIFTING, varies).matrix()).collect()
}

#[test]
fn products_of_lines() {
    let mut random = Random(3);
    for case in 0..80 {
        let ((nodes, sides), varies) = (any_grid(&mut random, 2 + case % 2), any_variation(&mut random));
        let mut order: Vec<_> = (0..nodes.len()).collect();
        order.rotate_left(case / 2 % nodes.len());
        check(&factored(&nodes, &sides, varies, &order), Reuse::Fixed);
    }
    let solver = check(&factored(&[257, 257], &[DIRICHLET; 2], CONSTANT, &[0, 1]), Reuse::Fixed);
    assert_eq!(solver.name(), "tridiagonal along each of 2 axes");
    assert_eq!(solver.counts(), Counts { factorisations: 2, solves: 4, iterations: 0 });
    assert!(solver.bytes_needed() < 257 * 32 * 8, "equal lines share their factors");
}

/// `check` holds the shared pass of one or two threads against the separate passes of three.
#[test]
fn equal_lines_share_a_pass() {
    let planes = (97..131).map(|rows| vec![257 + rows % 9, rows]).chain([vec![9000, 3], vec![9000, 4], vec![5, 9000]]);
    for (case, nodes) in planes.chain([vec![37, 35, 21], vec![41, 3, 300]]).enumerate() {
        let sides = vec![[DIRICHLET, NEUMANN, [Side::Robin, Side::Dirichlet]][case % 3]; nodes.len()];
        let along_itself = |axis| {
            let varies = std::array::from_fn(|other| other == axis && case % 2 == 1);
            Problem::new(&nodes, &sides).identity().stencil(axis, &DRIFTING, varies).matrix()
        };
        check(&(0..nodes.len()).map(along_itself).collect::<Vec<_>>(), Reuse::Fixed);
    }
}

#[test]
fn transforms_of_any_length() {
    let lengths = (5..28).chain([33, 48, 54, 60, 65, 108, 129, 510, 513, 1002]);
    for (nodes, sides) in lengths.flat_map(|nodes| MIRRORS.map(|sides| (nodes, sides))) {
        let name = name(&Problem::diffusion(&[nodes, 19], &[sides, DIRICHLET], 30.0, CONSTANT));
        assert!(name.ends_with(" transform + tridiagonal"), "{name}");
    }
}

#[test]
fn five_point_matrices_reduced_to_strips() {
    let mut random = Random(6);
    for rows in (74..91).chain([129, 200, 203]) {
        for ends in [DIRICHLET, NEUMANN, [Side::Robin, Side::Dirichlet]] {
            let nodes = [random.pick(&[74, 81, 82, 90, 132]), rows];
            let sides = [random.pick(&[MIRRORS[0], MIRRORS[1], MIRRORS[3], MIRRORS[4]]), ends];
            let problem = Problem::diffusion(&nodes, &sides, random.pick(&[1e-3, 1.0, 1e6]), CONSTANT);
            let matrix = problem.stencil(random.pick(&[0, 1]), &[-4.0, 8.0, -4.0], CONSTANT).matrix();
            let block = Block { matrix: &matrix, fields: &[0] };
            assert!(Reduction::factor(block, &Separable::detect(block).unwrap()).is_some());
            check(&vec![matrix; random.pick(&[1, 1, 2])], Reuse::Fixed);
        }
    }
}

#[test]
fn separable_matrices() {
    let mut random = Random(4);
    for case in 0..80 {
        let (mut nodes, mut sides) = any_grid(&mut random, 2 + case % 2);
        nodes.iter_mut().for_each(|count| *count += 4);
        let free = case / 2 % nodes.len();
        (0..nodes.len()).filter(|&axis| axis != free).for_each(|axis| sides[axis] = random.pick(&MIRRORS));
        let varies = std::array::from_fn(|axis| axis == free && random.unit() < 0.5);
        let mut problem = Problem::diffusion(&nodes, &sides, 5.0, varies).stencil(free, &DRIFTING, varies);
        if random.unit() < 0.3 {
            problem = (0..nodes.len()).fold(problem, |problem, axis| problem.stencil(axis, &FOURTH, CONSTANT));
        }
        if random.unit() < 0.3 {
            problem = problem.field(&sides).identity().stencil(free, &DRIFTING, CONSTANT);
            problem = problem.term(0, 1, ORIGIN, 0.5, CONSTANT).term(1, 0, ORIGIN, -0.5, varies);
        }
        let name = name(&problem);
        assert!(name.contains("transform"), "{name} for {nodes:?} {sides:?}");
    }
}

#[test]
fn uncoupled_fields_are_solved_apart() {
    let problem = Problem::diffusion(&[150, 140], &[DIRICHLET; 2], 3.0, CONSTANT).field(&[NEUMANN; 2]).identity();
    let problem = problem.stencil(0, &[-1.0, 2.0, -1.0], CONSTANT).stencil(1, &DRIFTING, CONSTANT);
    assert_eq!(name(&problem), "sine transform + tridiagonal; cosine transform + tridiagonal");
}

#[test]
fn nearly_separable_matrices_are_not_transformed() {
    let diffusion = |sides| Problem::diffusion(&[12, 13], &[sides; 2], 2.0, CONSTANT);
    assert_eq!(name(&diffusion([Side::Robin; 2])), "sparse LU");
    assert_eq!(name(&diffusion(DIRICHLET).term(0, 0, [1, 1, 0], 1e-9, CONSTANT)), "sparse LU");
    let mut matrix = diffusion(DIRICHLET).matrix();
    matrix.patches[0].entries[0].weights.values[0] += 1e-9;
    assert_eq!(check(&[matrix], Reuse::Fixed).name(), "sparse LU");
}

#[test]
fn coupled_fields_with_no_structure() {
    let mut random = Random(5);
    for case in 0..30 {
        let (nodes, sides) = any_grid(&mut random, 2 + case % 2);
        let problem = Problem::diffusion(&nodes, &sides, 2.0, VARYING).field(&other_sides(&mut random, &sides));
        let problem = problem.identity().stencil(1, &FOURTH, VARYING).term(0, 1, [1, -1, 0], 0.3, VARYING);
        check(&[problem.term(1, 0, ORIGIN, -0.2, CONSTANT).matrix()], random.pick(&[Reuse::Fixed, Reuse::Changing]));
    }
}

#[test]
fn a_solution_does_not_depend_on_earlier_matrices() {
    let line = |nodes: &[usize], weights: [f64; 3]| {
        Problem::new(nodes, &[DIRICHLET; 2]).stencil(nodes.len() - 1, &weights, CONSTANT).matrix()
    };
    let plane = |drift: f64| {
        let weights = [-1.0 - drift, 3.0, -1.0 + drift];
        Problem::new(&[9, 9], &[DIRICHLET; 2]).stencil(0, &weights, CONSTANT).stencil(1, &weights, CONSTANT).matrix()
    };
    let pairs = [&[22][..], &[9, 22]].map(|nodes| [line(nodes, [1.0, 0.0, -1.0]), line(nodes, DRIFTING)]);
    for [a, b] in pairs.into_iter().chain([[plane(0.0), plane(0.1)]]) {
        for (earlier, later) in [(a.clone(), b.clone()), (b, a)] {
            let (team, later) = (Team::new(1), [later]);
            let (mut solver, _) = solve(&[earlier], Reuse::Changing, 1).unwrap();
            let (values, (_, fresh)) = (noise(&later[0], 1), solve(&later, Reuse::Changing, 1).unwrap());
            solver.factor(&later, &team).unwrap();
            solve_in_place(&mut solver, &later, &values, &team).unwrap();
            assert_eq!(values[0].values(), fresh[0].values());
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn narrower_instructions_solve_too() {
    for bits in [256, 128] {
        crate::solve::simd::x86::WIDEST_BITS.set(bits);
        for (sides, varies) in MIRRORS.into_iter().flat_map(|sides| [(sides, CONSTANT), (sides, VARYING)]) {
            check(&factored(&[93, 55], &[sides; 2], varies, &[0, 1]), Reuse::Fixed);
            check(&factored(&[37, 21], &[sides; 2], varies, &[0, 1]), Reuse::Fixed);
            check(&[Problem::diffusion(&[80, 75], &[sides; 2], 9.0, varies).matrix()], Reuse::Changing);
        }
    }
}
