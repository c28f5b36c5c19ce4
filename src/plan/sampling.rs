//! The complex linear system of a Laplace-transform method, and the pass that computes it for one sample of s.
//!
//! The real and imaginary parts of s are the symbols 0 and 1, and each complex number is two outputs.

use super::routine::Passes;
use super::{Pass, Piece, Place, Routine, Store};
use crate::discretize::{Site, Space, couplings};
use crate::grid::{NodeBox, ORIGIN};
use crate::model::Placed;
use crate::model::transform::{Row, no_transform, not_linear, unsteady_coefficient};
use crate::solve::complex::{Footprint, Neighbour};
use crate::symbolic::{ComplexExpr, Expr, FieldId, Pole, Uses};
use crate::syntax::Diagnostic;

pub struct Sampling {
    pub own: Routine<Assembly>,
    /// The transform of the equations on the file's own stencils, unless that is the same.
    pub plain: Option<Routine<Assembly>>,
}

#[derive(PartialEq)]
pub struct Assembly {
    /// It has two pieces for each footprint. The first writes the weights of the neighbours and then the sum of
    /// those of the row's own field, and the second the right-hand side.
    pub pass: Pass,
    pub footprints: Vec<Footprint>,
    /// Those of the sources and the boundary data.
    pub poles: Vec<Pole>,
}

/// A row at the nodes of one region.
#[derive(PartialEq)]
struct Stencil {
    neighbours: Vec<Neighbour>,
    weights: Vec<ComplexExpr>,
    sum: ComplexExpr,
    rhs: ComplexExpr,
}

impl Assembly {
    pub fn new(space: &mut Space, rows: &[Row]) -> Result<Self, Diagnostic> {
        let pass = Pass { label: "the system at one sample of s".into(), ..Pass::default() };
        let mut assembly = Self { pass, footprints: Vec::new(), poles: Vec::new() };
        for (field, row) in space.problem.field_ids().zip(rows) {
            let nodes = space.problem.unknown_nodes(field);
            for region in space.over(nodes, |site| stencil(site, field, row, &mut assembly.poles))? {
                let Stencil { neighbours, mut weights, sum, rhs } = region.value;
                weights.push(sum);
                assembly.add_piece(region.nodes, weights);
                assembly.add_piece(region.nodes, vec![rhs]);
                assembly.footprints.push(Footprint { field: field.0, nodes: region.nodes, neighbours });
            }
        }
        Ok(assembly)
    }

    fn add_piece(&mut self, nodes: NodeBox, values: Vec<ComplexExpr>) {
        let parts: Vec<Expr> = values.into_iter().flat_map(|value| [value.re, value.im]).collect();
        let varies = parts.iter().fold(Uses::NOTHING, |uses, part| uses | part.uses()).only(Uses::SPACE);
        let outputs = (self.pass.stores().count()..).map(Place::Output);
        let stores = outputs.zip(parts).map(|(target, value)| Store { target, value, watched: None }).collect();
        self.pass.pieces.push(Piece::new(nodes.collapsed(varies.axes()), varies, stores));
    }
}

impl Passes for Assembly {
    fn passes_mut(&mut self) -> Vec<&mut Pass> {
        vec![&mut self.pass]
    }
}

fn stencil(site: &mut Site, field: FieldId, row: &Row, poles: &mut Vec<Pole>) -> Result<Stencil, Diagnostic> {
    let (problem, zero) = (site.problem, ComplexExpr::real(Expr::zero()));
    let at_site = |site: &mut Site, value: &ComplexExpr| -> Result<ComplexExpr, Diagnostic> {
        let mut part =
            |value: &Expr| site.term(&Placed { value: value.clone(), span: problem.fields[field.0].equation });
        Ok(ComplexExpr { re: part(&value.re)?, im: part(&value.im)? })
    };
    let (mut neighbours, mut weights) = (vec![Neighbour { field: field.0, offset: ORIGIN }], vec![zero.clone()]);
    let (mut sum, mut known) = (zero.clone(), at_site(site, &row.known)?);
    for summand in &row.summands {
        let (weight, operand, span) =
            (at_site(site, &summand.weight)?, site.term(&summand.operand)?, summand.operand.span);
        // The terms have been checked, but stencils written by hand have not.
        if !operand.is_affine(Uses::CURRENT) || operand.has(Uses::STORED) {
            return Err(not_linear(span).hint("a stencil that is written by hand must be linear too"));
        }
        let mut own = Vec::new();
        for coupling in couplings(&operand) {
            if coupling.weight.has(Uses::TIME) {
                return Err(unsteady_coefficient(span));
            }
            let neighbour = Neighbour { field: coupling.field.0, offset: coupling.offset };
            let index = neighbours.iter().position(|known| *known == neighbour).unwrap_or(neighbours.len());
            if index == neighbours.len() {
                neighbours.push(neighbour);
                weights.push(zero.clone());
            }
            weights[index] = weights[index].plus(&weight.scaled(&coupling.weight));
            own.extend((coupling.field == field).then_some(coupling.weight));
        }
        sum = sum.plus(&weight.scaled(&Expr::sum(own)));
        let data = operand.data_part();
        let data = data.laplace(problem.time.start).ok_or_else(|| no_transform(span))?;
        known = known.plus(&weight.times(&data.value));
        for pole in data.poles {
            if !poles.contains(&pole) {
                poles.push(pole);
            }
        }
    }
    Ok(Stencil { neighbours, weights, sum, rhs: known.map(|part| part.scaled(-1.0)) })
}
