//! Times `laplace_fd` on the periodic potential against Crank-Nicolson with the longest step that is as accurate.
//!
//! Both work on one grid. Errors are measured against an extrapolation from two finer grids, so that of the
//! transform is the grid's own. Run it with `cargo bench --bench laplace`.

use schemec::{Error, Scheme};
use std::time::Instant;

const CELLS: usize = 24576;
/// Crank-Nicolson is as accurate if its largest error is no more than this times the transform's.
const ALLOWANCE: f64 = 1.1;
const REPEATS: usize = 5;

fn main() -> Result<(), Error> {
    println!("scheme                        t  threads    error  laplace_fd    steps  crank_nicolson   ratio");
    let problems = ["laplace_periodic_potential", "laplace_steep_potential"];
    for (name, end) in problems.into_iter().flat_map(|name| [(name, 500.0), (name, 10000.0)]) {
        let transform = Scheme::from_file(name).until(end).cells(&[CELLS]);
        let [fine, finer] = [2, 4].map(|refinement| solution(&transform, refinement));
        let truth: Vec<f64> = fine?.iter().zip(finer?).map(|(fine, finer)| (4.0 * finer - fine) / 3.0).collect();
        let error = |scheme: &Scheme| -> Result<f64, Error> {
            Ok(solution(scheme, 1)?.iter().zip(&truth).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max))
        };
        let (target, stepping) = (error(&transform)?, transform.clone().method("crank_nicolson"));
        let with_steps = |steps: u32| stepping.clone().dt(end / f64::from(steps));
        let steps = fewest(|steps| Ok(error(&with_steps(steps))? <= ALLOWANCE * target))?;
        for threads in [1, std::thread::available_parallelism().map_or(1, usize::from)] {
            let (ours, theirs) =
                (seconds(&transform.clone().threads(threads))?, seconds(&with_steps(steps).threads(threads))?);
            let ratio = theirs / ours;
            println!("{name:26}{end:6}{threads:8}{target:9.1e}{ours:10.3} s{steps:9}{theirs:14.3} s{ratio:8.2}");
        }
    }
    Ok(())
}

/// At the nodes of the coarsest grid.
fn solution(scheme: &Scheme, refinement: usize) -> Result<Vec<f64>, Error> {
    let mut simulation = scheme.clone().cells(&[CELLS * refinement]).compile()?;
    simulation.run()?;
    Ok(simulation.field("u")?.iter().copied().step_by(refinement).collect())
}

/// The least number that suffices, to within 3 %.
fn fewest(suffices: impl Fn(u32) -> Result<bool, Error>) -> Result<u32, Error> {
    let mut enough = 2;
    while !suffices(enough)? {
        enough *= 2;
    }
    let mut too_few = enough / 2;
    while enough - too_few > (enough / 32).max(1) {
        let middle = too_few.midpoint(enough);
        *(if suffices(middle)? { &mut enough } else { &mut too_few }) = middle;
    }
    Ok(enough)
}

/// The best of some runs, from the text to the solution.
fn seconds(scheme: &Scheme) -> Result<f64, Error> {
    (0..REPEATS).try_fold(f64::INFINITY, |best, _| {
        let began = Instant::now();
        scheme.compile()?.run()?;
        Ok(best.min(began.elapsed().as_secs_f64()))
    })
}
