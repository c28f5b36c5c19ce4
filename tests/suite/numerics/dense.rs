//! Tiny grids against dense matrices that are built here from the manual's rules.
//!
//! On a few cells every node is near a side or wraps around a ring, and every solver meets its smallest case.

use super::harness::{assert_same_values, final_field, scheme};
use ndarray::{Array1, Array2, linalg::kron};

#[derive(Clone, Copy, PartialEq)]
enum Side {
    /// u = 1 + t·x.
    Dirichlet,
    /// u_n + this·u = 0.
    Robin(f64),
}

#[derive(Clone, Copy)]
struct Axis {
    cells: usize,
    /// `None` on a ring.
    sides: Option<[Side; 2]>,
}

const NAMES: [&str; 3] = ["x", "y", "z"];
const DT: f64 = 0.01;
const STEPS: u32 = 3;

impl Axis {
    fn nodes(self) -> usize {
        self.cells + usize::from(self.sides.is_some())
    }

    fn is_fixed(self, node: usize) -> bool {
        self.sides.is_some_and(|[lower, upper]| {
            node == 0 && lower == Side::Dirichlet || node == self.cells && upper == Side::Dirichlet
        })
    }

    /// u_xx − u_x at every node.
    fn operator(self) -> Array2<f64> {
        let (count, h) = (self.nodes(), 1.0 / self.cells as f64);
        let mut matrix = Array2::eye(count) * (-2.0 / (h * h));
        for node in 0..count {
            for (end, direction) in [-1, 1].into_iter().enumerate() {
                let weight = 1.0 / (h * h) - direction as f64 / (2.0 * h);
                let neighbour = node as isize + direction;
                match self.sides.map(|sides| sides[end]).filter(|_| !(0..count as isize).contains(&neighbour)) {
                    None => matrix[[node, neighbour.rem_euclid(count as isize) as usize]] += weight,
                    Some(Side::Dirichlet) => {}
                    Some(Side::Robin(loss)) => {
                        matrix[[node, (node as isize - direction) as usize]] += weight;
                        matrix[[node, node]] -= 2.0 * h * loss * weight;
                    }
                }
            }
        }
        matrix
    }

    fn statements(self, name: &str) -> String {
        let grid = format!("grid {name} in [0, 1] cells {}", self.cells);
        let Some(sides) = self.sides else { return grid + " periodic; " };
        let [lower, upper] = sides.map(|side| match side {
            Side::Dirichlet => "u = 1 + t*x".into(),
            Side::Robin(loss) => format!("u_n + {loss}*u = 0"),
        });
        format!("{grid}; boundary {lower} at {name} = 0; boundary {upper} at {name} = 1; ")
    }
}

/// Gaussian elimination with row exchanges.
fn solve(mut matrix: Array2<f64>, mut right: Array1<f64>) -> Array1<f64> {
    let count = right.len();
    for column in 0..count {
        let pivot = (column..count).max_by(|&a, &b| matrix[[a, column]].abs().total_cmp(&matrix[[b, column]].abs()));
        let pivot = pivot.unwrap();
        (0..count).for_each(|other| matrix.swap([column, other], [pivot, other]));
        right.swap(column, pivot);
        let (leading, value) = (matrix.row(column).to_owned(), right[column]);
        for row in (0..count).filter(|&row| row != column) {
            let factor = matrix[[row, column]] / leading[column];
            matrix.row_mut(row).scaled_add(-factor, &leading);
            right[row] -= factor * value;
        }
    }
    right / matrix.diag()
}

/// The theta method on u_t = (1 + growth·x·t)·Σ(u_xx − u_x) − u, factored in the order of `sweeps` if there are any.
fn reference(axes: &[Axis], growth: f64, weight: f64, sweeps: &[usize]) -> Vec<f64> {
    let indices: Vec<_> =
        ndarray::indices(axes.iter().map(|axis| axis.nodes()).collect::<Vec<_>>()).into_iter().collect();
    let coordinate =
        |axis: usize| Array1::from_iter(indices.iter().map(|at| at[axis] as f64 / axes[axis].cells as f64));
    let is_fixed = |node: usize| axes.iter().enumerate().any(|(index, axis)| axis.is_fixed(indices[node][index]));
    let (x, identity) = (coordinate(0), Array2::<f64>::eye(indices.len()));
    let along = |own: usize, t: f64| {
        let factor = |index: usize| if index == own { axes[own].operator() } else { Array2::eye(axes[index].nodes()) };
        let whole = (1..axes.len()).fold(factor(0), |product, index| kron(&product, &factor(index)));
        Array2::from_diag(&(1.0 + growth * t * &x)).dot(&whole) - &identity / axes.len() as f64
    };
    let whole = |t: f64| (1..axes.len()).fold(along(0, t), |sum, axis| sum + along(axis, t));
    let mut u = (1..axes.len()).fold(3.0 * &x + 1.0, |phase, axis| phase + (axis + 3) as f64 * coordinate(axis)).sin();
    (0..u.len()).filter(|&node| is_fixed(node)).for_each(|node| u[node] = 1.0);
    for step in 0..STEPS {
        let (old, new) = (f64::from(step) * DT, f64::from(step + 1) * DT);
        let mut right = (weight * whole(new) + (1.0 - weight) * whole(old)).dot(&u) * DT;
        let factors = sweeps.iter().map(|&axis| &identity - weight * DT * along(axis, new));
        let mut matrix = factors.reduce(|a, b| a.dot(&b)).unwrap_or_else(|| &identity - weight * DT * whole(new));
        for node in (0..u.len()).filter(|&node| is_fixed(node)) {
            matrix.row_mut(node).assign(&identity.row(node));
            right[node] = DT * x[node];
        }
        u += &solve(matrix, right);
    }
    u.to_vec()
}

fn compare(axes: &[Axis], growth: f64, weight: f64, sweeps: &[usize]) {
    let mut text: String = axes.iter().zip(NAMES).map(|(axis, name)| axis.statements(name)).collect();
    let terms: Vec<_> = NAMES[..axes.len()].iter().map(|name| format!("u_{name}{name} - u_{name}")).collect();
    let order: Vec<_> = sweeps.iter().map(|&axis| NAMES[axis]).collect();
    text += &format!(
        "time t in [0, {STEPS}*dt] step {DT}; field u; implicit g = (1 + {growth}*x*t)*({}) - u; equation u_t = g
         initial u = sin(1 + {}); solve with theta({weight}) {} {}",
        terms.join(" + "),
        ["3*x", "4*y", "5*z"][..axes.len()].join(" + "),
        if sweeps.is_empty() { "" } else { "factor" },
        order.join(", ")
    );
    assert_same_values(&final_field(&scheme(&text), "u"), &reference(axes, growth, weight, sweeps), 1e-11, &text);
}

fn tiny_axes() -> Vec<Axis> {
    let (fixed, insulated, cooled) = (Side::Dirichlet, Side::Robin(0.0), Side::Robin(1.5));
    let kinds = [None, Some([fixed; 2]), Some([insulated; 2]), Some([fixed, cooled]), Some([cooled, fixed])];
    (1..=4).flat_map(|cells| kinds.map(|sides| Axis { cells, sides })).collect()
}

#[test]
fn lines_of_one_to_four_cells() {
    for axis in tiny_axes() {
        for (growth, weight) in [(0.0, 0.0), (0.0, 1.0), (5.0, 0.5)] {
            compare(&[axis], growth, weight, &[]);
        }
    }
}

#[test]
fn rectangles_whole_and_factored_either_way() {
    let axes = tiny_axes();
    for (index, (first, second)) in axes.iter().flat_map(|a| axes.iter().map(move |b| (*a, *b))).enumerate().step_by(3)
    {
        let sweeps = [&[][..], &[0, 1], &[1, 0]][index / 3 % 3];
        compare(&[first, second], [0.0, 5.0][index % 2], 0.5, sweeps);
    }
}

#[test]
fn boxes_whole_and_factored_in_any_order() {
    let axes = tiny_axes();
    for index in 0..60 {
        let chosen = [index, 3 * index + index / 20, 7 * index + 2 + index / 5].map(|pick| axes[pick % axes.len()]);
        compare(&chosen, [0.0, 5.0][index % 2], 0.5, [&[][..], &[0, 1, 2], &[2, 0, 1]][index % 3]);
    }
}
