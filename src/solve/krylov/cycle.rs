//! One cycle of multigrid, in either precision.

use super::bicgstab::length;
use super::coarsen::{children, parent};
use super::multigrid::Level;
use super::space::{Real, Slab, Space, Values};
use super::stencil::Pass;
use super::wavefront::{self, Shared, mirror};
use crate::grid::NodeBox;
use crate::solve::Workers;
use crate::solve::simd::vectorised;

/// The vectors of each level.
#[derive(Default)]
pub struct Cycle<T>(Vec<Vectors<T>>);

struct Vectors<T> {
    nodes: NodeBox,
    b: Values<T>,
    x: Values<T>,
    spare: Values<T>,
}

/// The caller's right-hand side and solution. They are `scale` times those of the finest level, which keeps
/// these within the range of single precision.
#[derive(Clone, Copy)]
struct Outside<'a> {
    rhs: &'a [f64],
    solution: Shared<'a, f64>,
    scale: f64,
}

/// What is done to the nodes of a level, in one trip through memory with others.
#[derive(Clone, Copy)]
enum Step<'a, T> {
    TakeRhs(Outside<'a>),
    /// Adds the solution of the next level, which has this space.
    Correct(&'a Space, &'a [T]),
    ToSpare(Pass),
    FromSpare(Pass),
    GiveSolution(Outside<'a>),
}

impl<T: Real> Cycle<T> {
    pub fn fit(&mut self, levels: &[Level]) {
        let kept = self.0.iter().zip(levels).take_while(|(own, level)| own.nodes == level.space.nodes).count();
        self.0.truncate(kept);
        self.0.extend(levels[kept..].iter().map(|Level { space, .. }| {
            let [b, x, spare] = [space.layout.len; 3].map(Values::zeros);
            Vectors { nodes: space.nodes, b, x, spare }
        }));
    }

    pub fn apply(&mut self, levels: &[Level], workers: Workers, rhs: &[f64], solution: &mut [f64]) {
        let scale = length(rhs).max(f64::MIN_POSITIVE);
        visit(levels, &mut self.0, workers, Some(Outside { rhs, solution: Shared::new(solution), scale }), true);
    }
}

/// Improves the solution of the first of the levels, or with `fresh` replaces it.
fn visit<T: Real>(
    levels: &[Level],
    vectors: &mut [Vectors<T>],
    workers: Workers,
    outside: Option<Outside>,
    fresh: bool,
) {
    let ([level, coarser @ ..], [own, below @ ..]) = (levels, vectors) else { return };
    let opening = |weight| Step::ToSpare(if fresh { Pass::Start(weight) } else { Pass::Relax(weight) });
    let (take, give) = (outside.map(Step::TakeRhs), outside.map(Step::GiveSolution));
    let Some(next) = coarser.first() else {
        let [there, back] = [Step::ToSpare, Step::FromSpare].map(|step| Some(step(Pass::Relax(1.0))));
        return own.run(level, workers, &[take, Some(opening(1.0)), back, there, back, give]);
    };
    let [first, second] = level.weights;
    let back = Some(Step::FromSpare(Pass::Relax(second)));
    own.run(level, workers, &[take, Some(opening(first)), back, Some(Step::ToSpare(Pass::Residual))]);
    next.space.write(workers, &mut below[0].b, &|slab| vectorised!(_V => restrict(level, &own.spare, slab)));
    // Corrections that are constant on groups are too crude for one visit to each grid. A second is made where
    // it is cheap, but not from the finest grid, where the Krylov iteration does as much.
    let shrinks_fast = level.halved.iter().filter(|&&halved| halved).count() > 1;
    let twice = outside.is_none() && shrinks_fast && coarser.len() > 1 && next.space.nodes.count() > 64;
    (0..=usize::from(twice)).for_each(|round| visit(coarser, below, workers, None, round == 0));
    let correct = Some(Step::Correct(&next.space, &below[0].x));
    own.run(level, workers, &[correct, Some(Step::ToSpare(Pass::Relax(first))), back, give]);
}

impl<T: Real> Vectors<T> {
    /// Only the first step and the last may be absent.
    fn run(&mut self, level: &Level, workers: Workers, steps: &[Option<Step<T>>]) {
        let (Level { space, stencil, .. }, [b, x, spare]) =
            (level, [&mut self.b, &mut self.x, &mut self.spare].map(|values| Shared::new(values)));
        let skipped = usize::from(steps[0].is_none());
        wavefront::run(space, workers, steps.iter().flatten().count(), &|k, nodes| {
            let stretch = space.stretch(nodes);
            let (at, count) = (stretch.start, stretch.len());
            // SAFETY: the wavefront keeps other steps away from these nodes, and from their neighbours in what is read.
            let smooth = |pass, from, to| unsafe {
                stencil.apply(pass, space, stretch.clone(), [b, from, to]);
                mirror(space, nodes, to);
            };
            match steps[k + skipped].expect("the steps have no gaps") {
                Step::ToSpare(pass) => smooth(pass, x, spare),
                Step::FromSpare(pass) => smooth(pass, spare, x),
                // SAFETY: as above.
                Step::Correct(coarse, correction) => unsafe {
                    vectorised!(_V => prolong(level, coarse, correction, nodes, x));
                    mirror(space, nodes, x);
                },
                Step::TakeRhs(Outside { rhs, scale, .. }) => {
                    // SAFETY: as above.
                    let (b, factor) = (unsafe { b.row_mut(at, count) }, 1.0 / scale);
                    vectorised!(_V => convert(&rhs[stretch], b, |value| T::narrowed(value * factor)));
                }
                Step::GiveSolution(Outside { solution, scale, .. }) => {
                    // SAFETY: as above.
                    let (x, solution) = unsafe { (x.row(at, count), solution.row_mut(at, count)) };
                    vectorised!(_V => convert(x, solution, |value| value.into() * scale));
                }
            }
        });
    }
}

#[inline(always)]
fn convert<A: Copy, B>(from: &[A], to: &mut [B], change: impl Fn(A) -> B) {
    for (to, &from) in to.iter_mut().zip(from) {
        *to = change(from);
    }
}

#[inline(always)]
fn restrict<T: Real>(fine: &Level, residual: &[T], mut slab: Slab<T>) {
    let (count, fine_count) = (slab.nodes.extent(0), fine.space.nodes.extent(0));
    let paired = if fine.halved[0] { fine_count / 2 * 2 } else { 0 };
    for first in slab.nodes.rows() {
        let sums = slab.row(first, count);
        sums.fill(T::from(0.0));
        let (of_pairs, of_singles) = sums.split_at_mut(paired / 2);
        for child in children(first, &fine.space, fine.halved).rows() {
            let at = fine.space.layout.position(child);
            let (pairs, singles) = residual[at..][..fine_count].split_at(paired);
            let (pairs, singles) = (of_pairs.iter_mut().zip(pairs.as_chunks().0), of_singles.iter_mut().zip(singles));
            if let Some(volumes) = fine.volumes.get(at..at + fine_count) {
                for ((sum, &[low, high]), &[left, right]) in pairs.zip(volumes.as_chunks().0) {
                    *sum = *sum + (low * T::from(left) + high * T::from(right));
                }
                for ((sum, &value), &volume) in singles.zip(&volumes[paired..]) {
                    *sum = *sum + value * T::from(volume);
                }
            } else {
                for (sum, &[low, high]) in pairs {
                    *sum = *sum + (low + high);
                }
                for (sum, &value) in singles {
                    *sum = *sum + value;
                }
            }
        }
    }
}

/// # Safety
/// Nothing else may touch `x` at the nodes meanwhile.
#[inline(always)]
unsafe fn prolong<T: Real>(fine: &Level, coarse: &Space, correction: &[T], nodes: NodeBox, x: Shared<T>) {
    let count = nodes.extent(0);
    for first in nodes.rows() {
        let corrections = &correction[coarse.layout.position(parent(first, &fine.space, fine.halved))..];
        let pairs = if fine.halved[0] { count / 2 } else { 0 };
        // SAFETY: passed on to the caller.
        let (paired, singles) = unsafe { x.row_mut(fine.space.layout.position(first), count) }.split_at_mut(2 * pairs);
        for ([low, high], &correction) in paired.as_chunks_mut().0.iter_mut().zip(corrections) {
            (*low, *high) = (*low + correction, *high + correction);
        }
        for (value, &correction) in singles.iter_mut().zip(&corrections[pairs..]) {
            *value = *value + correction;
        }
    }
}
