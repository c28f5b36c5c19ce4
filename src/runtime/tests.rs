//! Random schemes give the same bits on every back end, thread count and schedule.

use super::{Context, Run, Tuning};
use crate::grid::Team;
use crate::kernel::Backend;
use crate::model::{self, Origin, Settings};
use crate::plan::{Op, Plan, SHARING_IS_OFF};
use crate::syntax::Sources;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::cell::Cell;

const AXES: [&str; 3] = ["x", "y", "z"];
const METHODS: [&str; 10] = [
    "forward_euler",
    "ab3",
    "rk4",
    "ssp_rk3",
    "heun",
    "ab2 start heun",
    "sbdf2",
    "ars222",
    "douglas",
    "crank_nicolson",
];

/// Cuts up even the smallest grid.
const EAGER: Tuning =
    Tuning { least_share: 1, cache_bytes: 2048, tile_bytes: 2048, least_tile: [8, 3], block_nodes: 11, wedge_share: 2 };

/// A bounded term in the fields u and v.
fn term(axes: usize) -> impl Strategy<Value = String> {
    let mut leaves: Vec<String> = ["u", "v", "t", "0.3", "u[n-1]", "sin(40*t)"].map(String::from).into();
    for (axis, letter) in AXES.into_iter().zip(["i", "j", "k"]).take(axes) {
        leaves.extend([
            axis.into(),
            format!("u_{axis}/20"),
            format!("(v^2)_{axis}/20"),
            format!("(v[{letter}-2] else u)"),
        ]);
    }
    select(leaves).prop_recursive(4, 40, 3, |inner| {
        let unary = select(&["sin", "tanh", "abs", "atan", "cos"][..]);
        prop_oneof![
            (inner.clone(), select(&["+", "-", "*"][..]), inner.clone())
                .prop_map(|(a, operator, b)| format!("({a} {operator} {b})")),
            (unary, inner.clone()).prop_map(|(function, a)| format!("{function}({a})")),
            (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("{a}/(1 + exp(-{b}^2))")),
            (inner.clone(), inner.clone(), inner).prop_map(|(a, b, c)| format!("if({a} < {b}, {c}, min({a}, 1))")),
        ]
    })
}

/// A bounded term that takes one formula at several nodes, perhaps within another such.
fn neighbourly_term(axes: usize) -> impl Strategy<Value = String> {
    const SHIFTS: [&str; 3] =
        ["(sin(#)[&+1] - sin(#)[&-1] else 0)", "(cos(#)[&+2]*cos(#) else 0)", "(u[&-1]/(2 + (#)^2) else v)"];
    const DERIVATIVES: [&str; 3] = ["(sin(#))_@@/400", "(sin(#))_@/20", "(exp(sin(#))*u_@)_@/900"];
    let around = move |forms: Vec<&'static str>, inner: BoxedStrategy<String>| {
        (proptest::collection::vec((select(forms), 0..axes), 1..3), inner).prop_map(|(forms, inner)| {
            let apply = |&(form, axis): &(&str, usize)| {
                form.replace('@', AXES[axis]).replace('&', ["i", "j", "k"][axis]).replace('#', &inner)
            };
            forms.iter().map(apply).collect::<Vec<_>>().join(" + ")
        })
    };
    let leaves = select(&["u", "u - v", "v*x + t", "x*t", "u/(2 + v^2)", "u[n-1]"][..]).prop_map(String::from);
    let inner = prop_oneof![leaves.clone(), around(SHIFTS.into(), leaves.boxed())];
    around([SHIFTS, DERIVATIVES].concat(), inner.boxed())
}

/// The lines for one axis: its grid, its stencil and its conditions.
fn axis(index: usize, most_cells: usize) -> impl Strategy<Value = String> {
    let condition = || select(&["_ = 0.5", "_ = cos(9*t + x)", "_n + _ = t", "_ free"][..]);
    let cells = prop_oneof![1 => 2..8usize, 4 => 8..=most_cells];
    (cells, 0..4, any::<bool>(), [condition(), condition(), condition(), condition()]).prop_map(
        move |(cells, kind, is_wide, conditions)| {
            let name = AXES[index];
            let stencil =
                if is_wide && cells > 6 { format!("stencil {name}, {name}{name} order 4\n") } else { String::new() };
            let grid = format!("grid {name} in [0, {cells}/10] cells {cells}");
            let lines = conditions.iter().enumerate().map(|(position, condition)| {
                let (field, side) = (["u", "v"][position % 2], [0, cells][position / 2]);
                let condition = if cells < 4 { "_ = t" } else { condition };
                format!(
                    "boundary {} at {name} = {side}/10\n",
                    condition.replace("_n", "N").replace('_', field).replace('N', &format!("{field}_n"))
                )
            });
            if kind == 0 {
                format!("{grid} periodic\n{stencil}")
            } else {
                format!("{grid}\n{stencil}{}", lines.collect::<String>())
            }
        },
    )
}

fn scheme<S: Strategy<Value = String>>(term: fn(usize) -> S) -> impl Strategy<Value = String> {
    (1..=3usize).prop_flat_map(move |axes| {
        let grid: Vec<_> = (0..axes).map(|index| axis(index, [700, 45, 21][axes - 1])).collect();
        (grid, term(axes), term(axes), select(&METHODS[..]), 3..20).prop_map(
            move |(grid, of_u, of_v, method, steps)| {
                let diffusion = |field: &str| {
                    AXES[..axes].iter().map(|axis| format!("{field}_{axis}{axis}")).collect::<Vec<_>>().join(" + ")
                };
                format!(
                    "{}time t in [0, {steps}*dt] step 5e-4\nfield u, v\n\
                 equation u_t = {} + tanh({of_u})\nequation v_t = (2 + sin(x))/3*({}) + sin({of_v})\n\
                 initial u = sin(3*({position}))\ninitial v = cos(x*({position}))\nsolve with {method}\n",
                    grid.concat(),
                    diffusion("u"),
                    diffusion("v"),
                    position = AXES[..axes].join(" + "),
                )
            },
        )
    })
}

fn start(text: &str, backend: Backend, threads: usize, tuning: Tuning) -> Run {
    let origin = Origin::Text { name: "random".into(), text: text.into() };
    let model = model::check(&origin, &Settings::default(), &mut Sources::default()).expect("the scheme is sound");
    let plan =
        Plan::new(&model, &mut crate::discretize::Space::new(&model.problem), backend).expect("the scheme compiles");
    Run::new(Context { model, plan, team: Team::new(threads), tuning }).expect("the run starts")
}

/// The bits of both fields at the end, or `None` if Newton's method met a jump that it cannot resolve.
fn finish(mut run: Run, pause: f64) -> Option<Vec<u64>> {
    run.advance_to(pause).and_then(|()| run.advance_to(f64::INFINITY)).ok()?;
    let fields = run.frame(false).expect("the fields are finite").fields;
    Some(fields.iter().flat_map(|field| &field.values).map(|value| (value + 0.0).to_bits()).collect())
}

fn runner(cases: u32) -> TestRunner {
    let seeded = Config { cases, rng_seed: RngSeed::Fixed(7), ..Config::default() };
    TestRunner::new(Config { failure_persistence: None, max_shrink_iters: 200, ..seeded })
}

/// The result of the interpreter without tiles, if every other way gives its bits. Counts the runs that were tiled.
fn agreed_result(text: &str, tiled: &Cell<usize>) -> Result<Option<Vec<u64>>, TestCaseError> {
    let untiled = Tuning { cache_bytes: usize::MAX, ..Tuning::default() };
    let expected = finish(start(text, Backend::Interpreter, 1, untiled), 0.0);
    for (index, backend) in Backend::ALL.into_iter().filter(|backend| backend.is_available()).enumerate() {
        let run = start(text, backend, [2, 1, 3, 2][index], EAGER);
        tiled.set(tiled.get() + usize::from(index == 0 && run.steps_per_visit() > 1));
        prop_assert!(finish(run, 5e-4 * index as f64) == expected, "{backend:?} differs on\n{text}");
    }
    Ok(expected)
}

#[test]
fn back_ends_threads_and_tiles_agree() {
    let (finished, tiled) = (Cell::new(0), Cell::new(0));
    let outcome = runner(100).run(&scheme(term), |text| {
        finished.set(finished.get() + usize::from(agreed_result(&text, &tiled)?.is_some()));
        Ok(())
    });
    outcome.unwrap();
    assert!(finished.get() >= 90 && tiled.get() >= 20, "{finished:?} runs finished, and {tiled:?} were tiled");
}

#[test]
fn shared_values_change_nothing_but_rounding() {
    let (shared, tiled) = (Cell::new(0), Cell::new(0));
    let outcome = runner(50).run(&scheme(neighbourly_term), |text| {
        let Some(found) = agreed_result(&text, &tiled)? else { return Ok(()) };
        let run = || start(&text, Backend::Interpreter, 1, Tuning::default());
        let shares = run()
            .context
            .plan
            .steps
            .iter()
            .flat_map(|steps| &steps.main.body.ops)
            .filter_map(Op::pass)
            .any(|pass| pass.pieces.iter().any(|piece| piece.sharing.is_some()));
        shared.set(shared.get() + usize::from(shares));
        SHARING_IS_OFF.set(true);
        let plain = run();
        SHARING_IS_OFF.set(false);
        for (found, wanted) in found.into_iter().zip(finish(plain, 0.0).expect("it finished with sharing")) {
            prop_assert!((f64::from_bits(found) - f64::from_bits(wanted)).abs() < 1e-12, "it differs on\n{text}");
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(shared.get() >= 25 && tiled.get() >= 5, "{shared:?} runs shared values, and {tiled:?} were tiled");
}
