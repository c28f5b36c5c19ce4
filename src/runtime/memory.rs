//! Refuses a run that would not fit in memory, before it is allocated.

use super::{Context, Failure};
use crate::model::Problem;
use crate::syntax::Diagnostic;
use std::fs::read_to_string;

/// The memory that a run has claimed so far.
pub struct Budget {
    claimed: f64,
    /// Asked for only once a run is large enough for it to matter.
    available: Option<f64>,
}

const CERTAINLY_AVAILABLE: f64 = 64e6;

/// A first check, which keeps absurd sizes from the planner.
pub fn check_grid_fits(problem: &Problem) -> Result<(), Failure> {
    let nodes: f64 = problem.axes.iter().map(|axis| axis.nodes() as f64).product();
    Budget { claimed: 0.0, available: None }.claim(problem, nodes * 8.0 * (problem.unknowns().len() + 1) as f64)
}

impl Budget {
    /// Claims the arrays and tables of a plan.
    pub fn new(context: &Context) -> Result<Self, Failure> {
        let plan = &context.plan;
        let programs = || plan.steps.iter().flat_map(|steps| steps.start.iter().chain([&steps.main]));
        let arrays =
            1 + programs().map(|routine| routine.body.owners.len()).fold(plan.history.entries.len(), usize::max);
        let tables = programs().flat_map(|routine| &routine.tables).chain(&plan.probes.tables);
        let entries =
            programs().flat_map(|routine| &routine.body.systems).flat_map(|system| system.factors.iter().flatten());
        let entries = entries.flat_map(|patch| patch.entries.iter().map(|entry| patch.nodes.collapsed(entry.varies)));
        let compact: f64 = tables.map(|table| table.nodes).chain(entries).map(|nodes| nodes.count() as f64).sum();
        let mut budget = Self { claimed: 0.0, available: None };
        budget.claim(&context.model.problem, 8.0 * (arrays as f64 * plan.layout.len as f64 + compact))?;
        Ok(budget)
    }

    pub fn claim(&mut self, problem: &Problem, bytes: f64) -> Result<(), Failure> {
        self.claimed += bytes;
        if self.claimed < CERTAINLY_AVAILABLE {
            return Ok(());
        }
        let available = *self.available.get_or_insert_with(|| available_bytes(self.claimed));
        if self.claimed <= available {
            return Ok(());
        }
        let gigabytes = |bytes: f64| {
            if bytes < 1e15 { format!("{:.1} GB", bytes / 1e9) } else { format!("{:.1e} GB", bytes / 1e9) }
        };
        let fault = format!(
            "this grid needs at least {} of memory, and {} are available",
            gigabytes(self.claimed),
            gigabytes(available)
        );
        let span = problem.axes.iter().max_by_key(|axis| axis.cells).map_or(problem.time.span, |axis| axis.span);
        Err(Diagnostic::error(span, fault).hint("take fewer cells").into())
    }
}

/// What Linux says is left to this process. Elsewhere, `wanted` if the allocator grants that much.
fn available_bytes(wanted: f64) -> f64 {
    let number_after = |path: &str, label: &str| -> Option<f64> {
        read_to_string(path)
            .ok()?
            .lines()
            .find_map(|line| line.strip_prefix(label))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let Some(kilobytes) = number_after("/proc/meminfo", "MemAvailable:") else {
        return if Vec::<u8>::new().try_reserve_exact(wanted as usize).is_ok() { f64::INFINITY } else { 0.0 };
    };
    let address_space = number_after("/proc/self/limits", "Max address space")
        .map(|limit| limit - 1024.0 * number_after("/proc/self/status", "VmSize:").unwrap_or(0.0));
    let of_group =
        ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"].map(|path| number_after(path, ""));
    of_group.into_iter().chain([address_space]).flatten().fold(1024.0 * kilobytes, f64::min)
}
