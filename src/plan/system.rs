//! The matrices of implicit stages, and the passes that compute their entries.

use super::{Pass, Piece, Place, Store};
use crate::discretize::Coupling;
use crate::grid::{Index, MAX_AXES, NodeBox};
use crate::model::Problem;
use crate::symbolic::{FieldId, Uses};

/// A product of matrices over some fields. `Place::Output(k)` is the k-th entry, counting through all factors.
#[derive(Clone, PartialEq)]
pub struct System {
    pub fields: Vec<FieldId>,
    pub factors: Vec<Vec<PatchShape>>,
    /// Computes the entries that vary by node but never change.
    pub assembly: Pass,
    /// Computes those that change with time or with the solution.
    pub refresh: Pass,
}

#[derive(Clone, PartialEq)]
pub struct PatchShape {
    /// By its position in the system, as in the entries.
    pub field: usize,
    pub nodes: NodeBox,
    pub entries: Vec<EntryShape>,
}

#[derive(Clone, PartialEq)]
pub struct EntryShape {
    pub field: usize,
    pub offset: Index,
    pub varies: [bool; MAX_AXES],
    /// Its value, if no pass computes it.
    pub constant: Option<f64>,
}

/// The rows of one field in one region.
pub struct Rows {
    pub field: usize,
    pub nodes: NodeBox,
    pub entries: Vec<Coupling>,
}

impl System {
    pub fn new(problem: &Problem, fields: Vec<FieldId>, factors: &[Vec<Rows>]) -> Self {
        let pass = |label: &str| Pass { label: label.into(), ..Pass::default() };
        let mut system =
            Self { fields, factors: Vec::new(), assembly: pass("the matrix"), refresh: pass("the changing matrix") };
        let (all_axes, mut outputs) = (Uses::axes_up_to(problem.axes.len()), 0..);
        for factor in factors {
            let patches = factor.iter().map(|rows| {
                let entries = rows
                    .entries
                    .iter()
                    .zip(&mut outputs)
                    .map(|(entry, output)| system.add(entry, output, rows.nodes, all_axes));
                PatchShape { field: rows.field, nodes: rows.nodes, entries: entries.collect() }
            });
            let patches = patches.collect();
            system.factors.push(patches);
        }
        system
    }

    fn add(&mut self, entry: &Coupling, output: usize, nodes: NodeBox, all_axes: Uses) -> EntryShape {
        let Coupling { field, offset, weight } = entry;
        let axes = if weight.has(Uses::BUFFER) { all_axes } else { weight.uses().only(Uses::SPACE) };
        if weight.as_constant().is_none() {
            let (pass, varies) = match weight.has(Uses::BUFFER | Uses::TIME) {
                true => (&mut self.refresh, axes | Uses::TIME),
                false => (&mut self.assembly, axes),
            };
            let nodes = nodes.collapsed(axes.axes());
            let store = Store { target: Place::Output(output), value: weight.clone(), watched: None };
            match pass.pieces.iter_mut().find(|piece| (piece.nodes, piece.varies) == (nodes, varies)) {
                Some(piece) => piece.stores.push(store),
                None => pass.pieces.push(Piece::new(nodes, varies, vec![store])),
            }
        }
        let field = self.fields.iter().position(|own| own == field).expect("a group holds every field that it reads");
        EntryShape { field, offset: *offset, varies: axes.axes(), constant: weight.as_constant() }
    }

    pub fn changes(&self) -> bool {
        !self.refresh.pieces.is_empty()
    }
}
