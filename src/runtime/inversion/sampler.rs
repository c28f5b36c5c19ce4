//! Samples of the transformed solution. Each is one linear solve, and threads take whole samples.

use crate::grid::{FlushSubnormals, Index, MAX_AXES};
use crate::model::Problem;
use crate::plan::{Assembly, Piece, Routine};
use crate::runtime::execute::{Base, Bindings};
use crate::runtime::tables::{Clock, TableValues};
use crate::runtime::{Context, Failure};
use crate::solve::SolveError;
use crate::solve::complex::{ComplexSolver, Pattern, System};
use crate::symbolic::number;
use crate::syntax::Diagnostic;
use num_complex::Complex64;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

/// A value for each unknown.
pub type Sample = Vec<Complex64>;

pub struct Sampler {
    pub solver: ComplexSolver,
    equations: Equations,
    /// The most solves that run at once.
    pub width: usize,
    idle: Mutex<Vec<Workspace>>,
    solves: AtomicU64,
}

#[derive(Clone, Copy)]
pub enum Equations {
    /// Those of the method.
    Own,
    /// Those on the file's own stencils.
    Plain,
}

/// What one thread assembles a system in.
pub struct Workspace {
    tables: TableValues,
    outputs: Vec<Vec<f64>>,
    pub system: System,
}

/// Fewer solves run at once than there are threads if they would take more than this together.
const MOST_SOLVING_BYTES: usize = 900 << 20;

impl Equations {
    pub fn routine(self, context: &Context) -> &Routine<Assembly> {
        let sampling = context.plan.sampling.as_ref().expect("a transform has been planned");
        match (self, &sampling.plain) {
            (Self::Plain, Some(plain)) => plain,
            _ => &sampling.own,
        }
    }
}

impl Sampler {
    /// The solver is chosen on the system at `typical`.
    pub fn new(context: &Context, equations: Equations, typical: Complex64) -> Result<Self, Failure> {
        let (problem, routine) = (&context.model.problem, equations.routine(context));
        let boxes = problem.field_ids().map(|field| problem.unknown_nodes(field)).collect();
        let pattern = Pattern::new(problem.shape(), boxes, routine.body.footprints.clone());
        let mut workspace = Workspace::new(context, routine, &pattern)?;
        workspace.assemble(context, routine, &pattern, typical)?;
        if let Some(error) = not_finite(problem, &pattern, &workspace.system, typical) {
            return Err(Failure::from(error).suspecting(workspace.tables.doubt.as_ref()));
        }
        let solver = ComplexSolver::new(pattern, &workspace.system);
        let width = (MOST_SOLVING_BYTES / solver.bytes_per_solve().max(1)).clamp(1, context.team.size());
        Ok(Self { solver, equations, width, idle: Mutex::new(vec![workspace]), solves: AtomicU64::new(0) })
    }

    pub fn pattern(&self) -> &Pattern {
        &self.solver.pattern
    }

    pub fn solves(&self) -> u64 {
        self.solves.load(Relaxed)
    }

    /// Hands the system at `s` to `work`.
    pub fn with_system<T>(
        &self,
        context: &Context,
        s: Complex64,
        work: impl FnOnce(&System) -> T,
    ) -> Result<T, Failure> {
        let (routine, idle) =
            (self.equations.routine(context), || self.idle.lock().unwrap_or_else(PoisonError::into_inner));
        let spare = idle().pop();
        let mut workspace = spare.map_or_else(|| Workspace::new(context, routine, self.pattern()), Ok)?;
        workspace.assemble(context, routine, self.pattern(), s)?;
        let result = work(&workspace.system);
        idle().push(workspace);
        Ok(result)
    }

    /// Of several failures the first is reported, so that threads do not matter.
    pub fn sample(&self, context: &Context, points: &[Complex64]) -> Result<Vec<Sample>, Failure> {
        let (next, results) = (AtomicUsize::new(0), points.iter().map(|_| OnceLock::new()).collect::<Vec<_>>());
        context.team.run(self.width.min(points.len()), |_| {
            let _flush = FlushSubnormals::new();
            loop {
                let index = next.fetch_add(1, Relaxed);
                let Some(&s) = points.get(index) else { break };
                if results[index].get_or_init(|| self.solve(context, s)).is_err() {
                    next.fetch_max(points.len(), Relaxed);
                }
            }
        });
        results.into_iter().map_while(OnceLock::into_inner).collect()
    }

    fn solve(&self, context: &Context, s: Complex64) -> Result<Sample, Failure> {
        let problem = &context.model.problem;
        self.solves.fetch_add(1, Relaxed);
        self.with_system(context, s, |system| {
            self.solver.solve(system).map_err(|reason| {
                let error = not_finite(problem, self.pattern(), system, s).unwrap_or_else(|| {
                    let fault = format!("cannot solve the transformed equation at s = {}: {reason}", shown(s));
                    Diagnostic::error(problem.fields[0].equation, fault).hint(match reason {
                        SolveError::TooLarge { .. } => "take fewer cells, or a time-stepping method",
                        _ => "check the signs of the terms and the boundary conditions, or try another `period`",
                    })
                });
                Failure::Numerics(error.into())
            })
        })?
    }
}

impl Workspace {
    fn new(context: &Context, routine: &Routine<Assembly>, pattern: &Pattern) -> Result<Self, Failure> {
        let of_piece = |piece: &Piece| vec![vec![0.0; piece.nodes.count()]; piece.stores.len()];
        let outputs = routine.body.pass.pieces.iter().flat_map(of_piece).collect();
        Ok(Self { tables: TableValues::new(context, &routine.tables, 1)?, outputs, system: System::new(pattern) })
    }

    fn assemble(
        &mut self,
        context: &Context,
        routine: &Routine<Assembly>,
        pattern: &Pattern,
        s: Complex64,
    ) -> Result<(), Failure> {
        self.tables.refresh(context, &routine.tables, Clock { start: 0.0, dt: 0.0, step: 0 }, 1, &[s.re, s.im])?;
        let outputs: Vec<Base> = self.outputs.iter_mut().map(|values| Base(values.as_mut_ptr())).collect();
        let bindings = Bindings { context, buffers: &[], tables: self.tables.bases(), outputs: &outputs, step: 0 };
        // SAFETY: the tables and outputs were made for this routine, and are borrowed exclusively.
        // Nothing is watched, since the solver refuses a system that is not finite.
        _ = unsafe { bindings.run(&routine.body.pass) };

        let (mut outputs, System { values, sums, rhs }) = (self.outputs.as_chunks::<2>().0.iter(), &mut self.system);
        for (footprint, [weights, data]) in pattern.footprints.iter().zip(routine.body.pass.pieces.as_chunks().0) {
            let (count, length) = (footprint.neighbours.len(), footprint.nodes.extent(0));
            for (index, parts) in outputs.by_ref().take(count + 2).enumerate() {
                for node in footprint.nodes.rows() {
                    let row = pattern.unknown(footprint.field, node);
                    let (target, stride, piece) = match index.checked_sub(count) {
                        None => (&mut values[pattern.row(row).start + index..], count, weights),
                        Some(0) => (&mut sums[row..], 1, weights),
                        Some(_) => (&mut rhs[row..], 1, data),
                    };
                    let (first, step) = (place_in(piece, node), usize::from(piece.varies.axes()[0]));
                    for i in 0..length {
                        target[i * stride] = Complex64::new(parts[0][first + i * step], parts[1][first + i * step]);
                    }
                }
            }
        }
        Ok(())
    }
}

/// Where the outputs of a piece hold the value for a node.
fn place_in(piece: &Piece, node: Index) -> usize {
    let strides = piece.nodes.compact_strides(piece.varies.axes());
    (0..MAX_AXES).map(|axis| (node[axis] - piece.nodes.start[axis]) * strides[axis]).sum::<isize>() as usize
}

/// The first node whose equation is not finite.
fn not_finite(problem: &Problem, pattern: &Pattern, system: &System, s: Complex64) -> Option<Diagnostic> {
    pattern.boxes.iter().enumerate().find_map(|(field, nodes)| {
        let is_finite = |row: usize| {
            system.values[pattern.row(row)].iter().all(|value| value.is_finite()) && system.rhs[row].is_finite()
        };
        let (node, _) = nodes.nodes().zip(pattern.unknowns_of(field)).find(|(_, row)| !is_finite(*row))?;
        let fault = format!("the transformed equation is not finite for s = {}{}", shown(s), problem.place(node));
        let hint =
            "look for a division by zero or an overflow in the coefficients, the data and the transform's weights";
        Some(Diagnostic::error(problem.fields[field].equation, fault).hint(hint))
    })
}

fn shown(s: Complex64) -> String {
    format!("{} + {}i", number(s.re), number(s.im))
}
