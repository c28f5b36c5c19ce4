//! The time of one step, for each kind of kernel and solver, on one thread.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use schemec::Scheme;

struct Case {
    name: &'static str,
    /// What follows `cells` on each `grid` line.
    axes: &'static [&'static str],
    right_side: &'static str,
    method: &'static str,
}

const fn case(
    name: &'static str,
    axes: &'static [&'static str],
    right_side: &'static str,
    method: &'static str,
) -> Case {
    Case { name, axes, right_side, method }
}

const KERNELS: &[Case] = &[
    case("three points", &["100"], "u_xx", "ftcs"),
    case("five points", &["128", "128"], "u_xx + u_yy - u*u_x", "ftcs"),
    case("five points on a torus", &["128 periodic", "128 periodic"], "u_xx + u_yy - u*u_x", "ftcs"),
    case("seven points", &["32", "32", "32"], "u_xx + u_yy + u_zz", "ftcs"),
    case("functions", &["128", "128"], "u_xx + if(u > 0, exp(-u), tanh(u))", "ftcs"),
    case("shared values", &["128", "128"], "(exp(u)*u_x)_x + (exp(u)*u_y)_y", "ftcs"),
    case("four stages", &["128", "128"], "u_xx + u_yy", "rk4"),
];

const SOLVERS: &[Case] = &[
    case("tridiagonal", &["1000"], "u_xx", "imex_euler"),
    case("cyclic banded", &["1000 periodic"], "-u_xxxx", "imex_euler"),
    case("ADI", &["256", "256"], "u_xx + u_yy", "douglas"),
    case("sine transform", &["256", "256"], "u_xx + u_yy", "imex_euler"),
    case("sine transform of prime length", &["257", "257"], "u_xx + u_yy", "imex_euler"),
    case("Fourier transform", &["256 periodic", "256 periodic"], "u_xx + u_yy", "imex_euler"),
    case("sparse LU", &["64", "64"], "(2 + sin(x*y))*(u_xx + u_yy)", "imex_euler"),
    case("multigrid", &["256", "256"], "(2 + sin(x*y))*(u_xx + u_yy)", "imex_euler"),
    case("Newton", &["1000"], "((1 + u^2)*u_x)_x", "backward_euler"),
];

/// A source keeps the solution moving, so that iterative solvers have work to do at every step.
fn text(case: &Case) -> String {
    let grid: String = case
        .axes
        .iter()
        .zip(["x", "y", "z"])
        .map(|(cells, name)| format!("grid {name} in [0, 100] cells {cells}\n"))
        .collect();
    format!(
        "{grid}time t in [0, 1e8] step 1e-3\nfield u\nequation u_t = {} + sin(x + 1)*cos(9*t)\n\
         initial u = 0\nboundary u = 0\nsolve with {}",
        case.right_side, case.method
    )
}

fn measure(criterion: &mut Criterion, title: &str, cases: &[Case]) {
    let mut group = criterion.benchmark_group(title);
    for case in cases {
        let mut simulation = Scheme::from_text(case.name, text(case)).threads(1).compile().expect("the case compiles");
        group.throughput(Throughput::Elements(simulation.field("u").expect("u is a field").len() as u64));
        group.bench_function(case.name, |bencher| {
            bencher.iter_custom(|steps| {
                let began = std::time::Instant::now();
                simulation.run_until(simulation.time() + 1e-3 * steps as f64).expect("the case is stable");
                began.elapsed()
            });
        });
    }
}

fn steps(criterion: &mut Criterion) {
    measure(criterion, "kernels", KERNELS);
    measure(criterion, "solvers", SOLVERS);
}

criterion_group!(benches, steps);
criterion_main!(benches);
