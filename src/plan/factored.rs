//! What ADI adds to an implicit stage.
//!
//! (1 − A_x)(1 − A_y)δ = r holds for a δ that includes the change δᵇ of the Dirichlet data. The solver knows
//! unknown nodes only, and the right-hand side has the (A_x + A_y)δᵇ of the unfactored equation already.
//! What is left, A_x·A_y·δᵇ, is subtracted from it. This gives the intermediate unknown the values (1 − A_y)δᵇ.

use super::history::at_time;
use super::implicit::Equations;
use crate::discretize::{Site, Space, couplings};
use crate::grid::{Index, ORIGIN};
use crate::model::method::Part;
use crate::model::{Placed, Side};
use crate::symbolic::{Expr, FieldId, Uses};
use crate::syntax::Diagnostic;

type Discretised = Result<Expr, Diagnostic>;

impl Equations<'_> {
    /// The share of H that goes with an axis.
    pub(super) fn directional_terms(
        &self,
        site: &mut Site,
        field: FieldId,
        axis: usize,
        discretise: impl Fn(&mut Site, &Placed) -> Discretised,
    ) -> Discretised {
        let part = Part::Along(axis);
        let terms: Result<Vec<Expr>, _> =
            self.builder.operators.terms(part, field).iter().map(|term| discretise(site, term)).collect();
        // The matrix must see the time of the right-hand side, where g may stand as a whole.
        let is_whole =
            self.method.stages[self.index].own_terms(self.index).any(|term| term.part == Some(Part::Implicit));
        let force = self.at_own_time(&Expr::sum(terms?), if is_whole { Part::Implicit } else { part });
        let weight = self.builder.dt * self.method.own_weight(self.index, part);
        Ok(self.force_scale(field, |friction| discretise(site, friction))? * force.scaled(weight))
    }

    /// The products of two or more of the A's, applied to δᵇ.
    pub(super) fn boundary_cross_terms(&self, site: &mut Site, field: FieldId) -> Discretised {
        let problem = self.builder.problem;
        let moves = |side| {
            problem.fields.iter().any(|field| field.boundary[side].dirichlet.as_ref().is_some_and(|data| data.moves))
        };
        if !(self.is_factored() && site.is_near_a_side() && Side::all(&problem.axes).any(moves)) {
            return Ok(Expr::zero());
        }
        self.products(site, self.builder.sweeps, 0, field, ORIGIN)
    }

    /// Each of the `sweeps` contributes 1 or −A, and `taken` A's have been applied already.
    fn products(&self, site: &mut Site, sweeps: &[usize], taken: usize, field: FieldId, node: Index) -> Discretised {
        if taken + sweeps.len() < 2 {
            return Ok(Expr::zero());
        }
        let Some((&axis, later)) = sweeps.split_first() else {
            let change = |data: Placed| {
                self.at_own_time(&data.value, Part::Implicit)
                    - at_time(&data.value, self.method.time(Part::Implicit, self.base))
            };
            return Ok(site.data(field, node, true)?.map_or_else(Expr::zero, change));
        };
        let mut terms = vec![self.products(site, later, taken, field, node)?];
        for coupling in couplings(&self.directional_terms(site, field, axis, |site, term| site.raw_term(term, node))?) {
            terms.push(-coupling.weight * self.products(site, later, taken + 1, coupling.field, coupling.offset)?);
        }
        Ok(Expr::sum(terms))
    }

    pub(super) fn nonlinear_factor(&self, space: &mut Space, fields: &[FieldId]) -> Diagnostic {
        let problem = self.builder.problem;
        let mut terms = fields.iter().flat_map(|&field| {
            self.builder.operators.terms(Part::Implicit, field).iter().map(move |term| (field, term))
        });
        let nonlinear = terms.find(|(field, term)| {
            let regions = space.over(problem.unknown_nodes(*field), |site| site.term(term));
            regions.is_ok_and(|regions| regions.iter().any(|region| !region.value.is_affine(Uses::CURRENT)))
        });
        let span = nonlinear.map_or(problem.fields[fields[0].0].equation, |(_, term)| term.span);
        Diagnostic::error(span, "this implicit term is nonlinear, so it cannot be factored by direction")
            .hint("move it to an explicit part, or take its coefficient from the stored level, as in `k(u[n])`")
    }
}
