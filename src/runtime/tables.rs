//! The values of a routine's tables. Those that depend on time are computed for a batch of steps at once.

use super::execute::{Base, Bindings};
use super::{Context, Failure};
use crate::grid::{Index, ORIGIN};
use crate::plan::{Block, Source, Table};
use crate::symbolic::{Atom, Expr, Node, Operator, Samples};
use crate::syntax::Diagnostic;
use std::ops::Range;

/// Level n of a run, and the times around it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    pub start: f64,
    pub dt: f64,
    pub step: u64,
}

pub struct TableValues {
    /// Owns what `bases` points into.
    _memory: Vec<Vec<f64>>,
    bases: Vec<Base>,
    /// The most steps that a batch holds.
    pub capacity: usize,
    /// The steps of the present batch.
    pub batch: Range<u64>,
    /// A table in a branch of an `if` that has been asked for a value it lacks. That may be harmless.
    pub doubt: Option<Diagnostic>,
}

/// Kernels may read this far past either end.
const SLACK: usize = 8;

/// What the given tables are evaluated from.
struct Givens<'a> {
    context: &'a Context,
    clock: Clock,
    reductions: &'a [f64],
}

impl TableValues {
    /// Computes the tables that never change.
    pub fn new(context: &Context, tables: &[Table], capacity: usize) -> Result<Self, Failure> {
        let length = |table: &Table| table.nodes.count() * if table.is_timed { capacity } else { 1 };
        let mut memory: Vec<Vec<f64>> = tables.iter().map(|table| vec![0.0; length(table) + 2 * SLACK]).collect();
        let bases = memory.iter_mut().map(|values| Base(values.as_mut_ptr().wrapping_add(SLACK))).collect();
        let mut values = Self { _memory: memory, bases, capacity, batch: 0..0, doubt: None };
        let givens = Givens { context, clock: Clock { start: 0.0, dt: 0.0, step: 0 }, reductions: &[] };
        values.fill(tables, false, &givens, 1)?;
        Ok(values)
    }

    pub fn bases(&self) -> &[Base] {
        &self.bases
    }

    /// Computes the other tables, for `steps` steps from that of the clock.
    pub fn refresh(
        &mut self,
        context: &Context,
        tables: &[Table],
        clock: Clock,
        steps: usize,
        reductions: &[f64],
    ) -> Result<(), Failure> {
        assert!(steps <= self.capacity);
        self.batch = 0..0;
        self.fill(tables, true, &Givens { context, clock, reductions }, steps)?;
        self.batch = clock.step..clock.step + steps as u64;
        Ok(())
    }

    fn fill(&mut self, tables: &[Table], timed: bool, givens: &Givens, steps: usize) -> Result<(), Failure> {
        for (index, table) in tables.iter().enumerate().filter(|(_, table)| table.is_timed == timed) {
            match &table.source {
                Source::Computed(_, launch) => {
                    let bindings =
                        Bindings { context: givens.context, buffers: &[], tables: &self.bases, outputs: &[], step: 0 };
                    let launch = launch.as_ref().expect("a routine is compiled whole");
                    // SAFETY: the tables are this routine's, have room for the steps, and are borrowed exclusively.
                    unsafe { bindings.launch(launch, Block::new(&table.nodes, 0, steps)) };
                }
                Source::Given(expr) => {
                    // SAFETY: the table was allocated for this many values, and is borrowed exclusively.
                    let values =
                        unsafe { std::slice::from_raw_parts_mut(self.bases[index].0, table.nodes.count() * steps) };
                    match givens.fill(expr, table, values) {
                        Some(error) if table.is_certainly_used => return Err(error.into()),
                        Some(error) => self.doubt = Some(error),
                        None => {}
                    }
                }
            }
        }
        Ok(())
    }
}

impl Givens<'_> {
    /// Returns the first complaint of a lookup, which leaves NaN there.
    fn fill(&self, expr: &Expr, table: &Table, values: &mut [f64]) -> Option<Diagnostic> {
        if let Some(atom @ Atom::Instant(_)) = expr.as_atom() {
            values.iter_mut().zip(self.clock.step..).for_each(|(value, step)| *value = self.atom(atom, ORIGIN, step));
            return None;
        }
        let mut complaint = None;
        for (step, values) in values.chunks_mut(table.nodes.count()).enumerate() {
            for (node, value) in table.nodes.nodes().zip(values) {
                let evaluate = |expr: &Expr| expr.evaluate(|atom| self.atom(atom, node, self.clock.step + step as u64));
                *value = match expr.node() {
                    Node::Apply(Operator::Lookup { samples, slopes }, arguments) => {
                        let point: smallvec::SmallVec<[f64; 4]> = arguments.iter().map(evaluate).collect();
                        complaint = complaint.or_else(|| self.out_of_range(samples, &point));
                        samples.at(&point, *slopes)
                    }
                    _ => evaluate(expr),
                };
            }
        }
        complaint
    }

    fn atom(&self, atom: Atom, node: Index, step: u64) -> f64 {
        match atom {
            Atom::Coordinate { axis, offset } => self.context.model.problem.axes[axis].coordinate(node[axis] + offset),
            Atom::Instant(instant) => self.clock.start + instant.steps(step) * self.clock.dt,
            // A reduction that is not known yet is not used yet.
            Atom::Symbol(index) => self.reductions.get(index).copied().unwrap_or(0.0),
            _ => unreachable!("{atom:?} does not occur in a table"),
        }
    }

    fn out_of_range(&self, samples: &Samples, point: &[f64]) -> Option<Diagnostic> {
        let argument = (0..point.len()).find(|&argument| !samples.covers(argument, point[argument]))?;
        Some(self.context.model.problem.beyond_table(samples, argument, point[argument]))
    }
}
