//! Replaces derivatives by stencils and eliminates what boundary conditions fix.
//!
//! The grid is divided into regions in each of which one formula holds: the interior, and one layer for
//! each node near a side. So a kernel never asks where it is, and their number does not grow with the grid.

mod derivative;
mod ghost;
mod listing;
mod site;
mod weights;

pub use listing::stencils_in_use;
pub use site::{Coupling, Site, couplings};

use crate::grid::{MAX_AXES, NodeBox};
use crate::model::{Problem, Side};
use crate::syntax::Diagnostic;
use site::Memory;
use std::collections::HashMap;
use weights::WeightCache;

/// What holds on a box of nodes.
#[derive(Clone, Debug, PartialEq)]
pub struct Regional<T> {
    pub nodes: NodeBox,
    pub value: T,
}

/// For each axis, the index of a layer near a side, or `None` away from both sides.
type Region = [Option<isize>; MAX_AXES];

/// A number of nodes at the lower and at the upper end of each axis.
type Margins = [[usize; 2]; MAX_AXES];

pub struct Space<'p> {
    pub problem: &'p Problem,
    /// The nodes that have formulas of their own. They grow as wider stencils are met.
    zones: Margins,
    memories: HashMap<Region, Memory>,
    weights: WeightCache,
}

impl<'p> Space<'p> {
    pub fn new(problem: &'p Problem) -> Self {
        let mut zones = Margins::default();
        for side in Side::all(&problem.axes) {
            let is_fixed = problem.fields.iter().any(|field| field.boundary[side].dirichlet.is_some());
            zones[side.axis][usize::from(side.upper)] = usize::from(is_fixed);
        }
        Self { problem, zones, memories: HashMap::new(), weights: WeightCache::default() }
    }

    /// Works something out in each region of the grid.
    pub fn over_grid<T: PartialEq>(
        &mut self,
        work_out: impl FnMut(&mut Site) -> Result<T, Diagnostic>,
    ) -> Result<Vec<Regional<T>>, Diagnostic> {
        self.over(self.problem.shape().all(), work_out)
    }

    /// Works something out in each region that meets `within`. Neighbours with equal results are joined.
    pub fn over<T: PartialEq>(
        &mut self,
        within: NodeBox,
        mut work_out: impl FnMut(&mut Site) -> Result<T, Diagnostic>,
    ) -> Result<Vec<Regional<T>>, Diagnostic> {
        'zones: loop {
            let (zones, mut results) = (self.zones, Vec::new());
            for Regional { nodes, value: region } in self.regions() {
                let nodes = nodes.intersect(&within);
                if nodes.is_empty() {
                    continue;
                }
                let memory = self.memories.entry(region).or_default();
                let value = work_out(&mut Site::new(self.problem, region, memory, &mut self.weights, &mut self.zones));
                if self.zones != zones {
                    continue 'zones;
                }
                results.push(Regional { nodes, value: value? });
            }
            return Ok(joined(results));
        }
    }

    /// The interior comes first, since it tells how wide the zones must be.
    fn regions(&self) -> Vec<Regional<Region>> {
        let shape = self.problem.shape();
        let mut regions = vec![Regional { nodes: shape.all(), value: [None; MAX_AXES] }];
        for axis in (0..shape.axes).filter(|&axis| !shape.periodic[axis]) {
            let (count, [lower, upper]) = (shape.nodes[axis] as isize, self.zones[axis].map(|zone| zone as isize));
            let interior = lower.min(count)..(count - upper).max(lower.min(count));
            let layers = (0..interior.start).chain(interior.end..count).map(|index| (index..index + 1, Some(index)));
            let classes: Vec<_> =
                (!interior.is_empty()).then(|| (interior.clone(), None)).into_iter().chain(layers).collect();
            let divide = |region: &Regional<Region>| {
                let region = region.clone();
                classes.iter().map(move |(range, class)| {
                    let mut value = region.value;
                    value[axis] = *class;
                    Regional { nodes: region.nodes.with_range(axis, range.clone()), value }
                })
            };
            regions = regions.iter().flat_map(divide).collect();
        }
        regions
    }
}

/// Joins boxes that share a whole face and have equal values.
pub fn joined<T: PartialEq>(mut regions: Vec<Regional<T>>) -> Vec<Regional<T>> {
    for axis in 0..MAX_AXES {
        let face = |nodes: &NodeBox| {
            let face = nodes.with_range(axis, 0..1);
            (face.start, face.end)
        };
        regions.sort_by_key(|region| (face(&region.nodes), region.nodes.start[axis]));
        regions.dedup_by(|next, kept| {
            let joins = face(&next.nodes) == face(&kept.nodes)
                && next.nodes.start[axis] == kept.nodes.end[axis]
                && next.value == kept.value;
            if joins {
                kept.nodes.end[axis] = next.nodes.end[axis];
            }
            joins
        });
    }
    regions
}

impl Problem {
    /// The nodes at which a field is not given by Dirichlet data.
    pub fn unknown_nodes(&self, field: crate::symbolic::FieldId) -> NodeBox {
        let mut nodes = self.shape().all();
        for side in
            Side::all(&self.axes).filter(|&side| self.fields[self.owner(field).0].boundary[side].dirichlet.is_some())
        {
            match side.upper {
                true => nodes.end[side.axis] -= 1,
                false => nodes.start[side.axis] += 1,
            }
        }
        nodes
    }
}
