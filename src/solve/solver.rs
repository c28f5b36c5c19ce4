use super::block::coupled_fields;
use super::schedule::{self, Subsystem};
use super::stage::Stage;
use super::workers::Scratch;
use super::{Block, Job, Matrix, SolveError, Workers};
use crate::grid::{FlushSubnormals, MAX_AXES, Team};

/// Solves with a product of matrices, the first of them first. Fields that none of them couples are solved apart.
///
/// A solution depends on the latest factors and the right-hand side alone: not on the number of threads, and not
/// on earlier solves.
pub struct Solver {
    systems: Vec<Subsystem>,
    scratch: Vec<Scratch>,
    /// The number of unknowns.
    size: usize,
    bytes_needed: usize,
    factored: bool,
    counts: Counts,
}

/// Whether the values of a matrix change from step to step. Its structure never does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reuse {
    Fixed,
    Changing,
}

/// The calls of [`Solver::factor`] and [`Solver::solve`], and the iterations that the latter took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub factorisations: u64,
    pub solves: u64,
    pub iterations: u64,
}

impl Solver {
    /// Chooses the methods, without allocating their memory. All factors have the same layout and unknowns.
    pub fn new(factors: &[Matrix], reuse: Reuse) -> Result<Self, SolveError> {
        let Matrix { layout, unknowns, .. } = &factors[0];
        assert!(factors.iter().all(|matrix| (&matrix.layout, &matrix.unknowns) == (layout, unknowns)));
        for nodes in unknowns.iter().filter(|nodes| !nodes.is_empty()) {
            let shape = layout.shape;
            assert!((0..MAX_AXES).all(|axis| !shape.periodic[axis] || nodes.range(axis) == shape.all().range(axis)));
        }
        let (mut systems, mut bytes_needed) = (Vec::new(), 0_usize);
        for fields in coupled_fields(factors) {
            let blocks = factors.iter().map(|matrix| Block { matrix, fields: &fields });
            let stages: Vec<_> = blocks.clone().map(|block| Stage::new(block, reuse)).collect();
            let needs = stages.iter().zip(blocks).map(|(stage, block)| stage.bytes_needed(block));
            bytes_needed = needs.fold(bytes_needed, usize::saturating_add);
            systems.push(Subsystem::new(fields, stages));
        }
        if bytes_needed > isize::MAX as usize {
            return Err(SolveError::TooLarge { bytes: bytes_needed });
        }
        let size = unknowns.iter().map(|nodes| nodes.count()).sum();
        Ok(Self { systems, scratch: Vec::new(), size, bytes_needed, factored: false, counts: Counts::default() })
    }

    /// The methods in use, for a report. Factoring may revise a choice that depends on values.
    pub fn name(&self) -> String {
        let mut names = Vec::new();
        for name in self.systems.iter().map(|system| describe(&system.stages)) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        // A field with no implicit terms is not worth a mention beside others.
        if names.len() > 1 {
            names.retain(|name| name != "pointwise");
        }
        if names.is_empty() { "pointwise".to_owned() } else { names.join("; ") }
    }

    /// Whether it has found structure to use in every block, so that a solve takes a few passes over the grid.
    pub fn is_structured(&self) -> bool {
        self.systems.iter().flat_map(|system| &system.stages).all(Stage::is_structured)
    }

    /// About how much memory the factors and the work arrays take.
    pub fn bytes_needed(&self) -> usize {
        self.bytes_needed
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    pub fn factor(&mut self, factors: &[Matrix], team: &Team) -> Result<(), SolveError> {
        let (workers, _flush) = (Workers::new(team, &mut self.scratch, self.size), FlushSubnormals::new());
        self.counts.factorisations += 1;
        self.factored = false;
        for Subsystem { fields, stages, .. } in &mut self.systems {
            let mut blocks = stages.iter_mut().zip(factors);
            blocks.try_for_each(|(stage, matrix)| stage.factor(Block { matrix, fields }, workers))?;
        }
        self.factored = true;
        Ok(())
    }

    /// Solves with the matrices that were last factored, which must still have the same values.
    ///
    /// # Safety
    /// Nothing else may touch the job's arrays meanwhile. Its `fill` must write only within the slabs that it is
    /// given, and must not read the right-hand side of others.
    pub unsafe fn solve(&mut self, factors: &[Matrix], job: &Job, team: &Team) -> Result<(), SolveError> {
        assert!(self.factored, "solving needs factors");
        let workers = Workers::new(team, &mut self.scratch, self.size);
        // Other threads flush, so this one must wherever they might have had a share.
        let _flush = Workers::may_share(self.size).then(FlushSubnormals::new);
        self.counts.solves += 1;
        // SAFETY: passed on to the caller.
        self.counts.iterations += unsafe { schedule::run(&mut self.systems, factors, job, workers) }?;
        Ok(())
    }
}

fn describe(stages: &[Stage]) -> String {
    let mut names: Vec<_> = stages.iter().map(Stage::name).collect();
    names.dedup();
    match &names[..] {
        [name] if stages.len() > 1 && stages.iter().all(Stage::is_along_lines) => {
            format!("{name} along each of {} axes", stages.len())
        }
        _ => names.join(", then "),
    }
}
