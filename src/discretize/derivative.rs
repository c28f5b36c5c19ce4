//! Derivatives: by a derived stencil that shifts inwards near a side, by hand, or in flux form.

use super::site::{Fault, Mode, Outcome, Site, on_level};
use super::weights::Family;
use crate::grid::{Index, add, along};
use crate::model::{Rule, Side, Stencil};
use crate::symbolic::{Atom, Expr, FieldId, Flux, Uses};

impl Site<'_> {
    pub(super) fn derivative(
        &mut self,
        operand: &Expr,
        axis: usize,
        order: usize,
        offset: Index,
        mode: Mode,
    ) -> Outcome {
        if let Some(flux) = operand.as_flux(axis).filter(|_| order == 1) {
            return self.divergence(&flux, axis, offset, mode);
        }
        if self.eliminations.last().is_some_and(|open| open.side.axis == axis) {
            // Term by term, so that one which must shift inwards, such as u_xyy, leaves the others central.
            let family = Family::for_condition(self.problem, axis, order);
            let terms = operand.summands().into_iter().map(|term| self.derived(&term, &family, offset, mode));
            return terms.collect::<Result<Vec<Expr>, Fault>>().map(Expr::sum);
        }
        if let Some(Stencil { rule: Rule::ByHand(body), span, .. }) = self.problem.stencil(axis, order) {
            let applied = body.substitute(Uses::FIELDS, |atom| match atom {
                Atom::Field { field: FieldId::OPERAND, level, .. } => Some(on_level(operand, level)),
                _ => None,
            });
            match self.substituting(*span, "stencil", |site| site.at(&applied, offset, mode)) {
                Err(Fault::PastSide { .. }) if mode.lenient && !mode.strict => {}
                Err(Fault::PastSide { side, stencil }) => {
                    return Err(Fault::PastSide { side, stencil: stencil.or(Some(*span)) });
                }
                outcome => return outcome,
            }
        }
        self.derived(operand, &Family::of(self.problem, axis, order), offset, mode)
    }

    fn derived(&mut self, operand: &Expr, family: &Family, offset: Index, mode: Mode) -> Outcome {
        let axis = family.axis;
        let mode = Mode { strict: false, ..mode };
        let mut outcome = self.on_offsets(operand, family, &family.offsets, offset, mode);
        let Err(Fault::PastSide { side, .. }) = outcome else { return outcome };
        // A derivative beyond the side would be an extrapolation.
        if side.axis != axis || self.depth_beyond(side, offset) > Some(0) {
            return outcome;
        }
        for offsets in family.shifted_from(side) {
            outcome = self.on_offsets(operand, family, &offsets, offset, mode);
            match outcome {
                Err(Fault::PastSide { side: passed, .. }) if passed == side => {}
                Err(Fault::PastSide { side: passed, stencil: None }) if passed.axis == axis => {
                    return Err(Fault::TooFewCells { axis });
                }
                _ => break,
            }
        }
        outcome
    }

    fn on_offsets(&mut self, operand: &Expr, family: &Family, offsets: &[isize], offset: Index, mode: Mode) -> Outcome {
        let axis = family.axis;
        let mut values = Vec::new();
        for &distance in offsets {
            let node = add(offset, along(axis, distance));
            let value = self.at(operand, node, mode)?;
            // A coefficient such as sqrt(x) has no value beyond the side.
            let passed = [false, true]
                .map(|upper| Side { axis, upper })
                .into_iter()
                .find(|&side| self.depth_beyond(side, node) > Some(0));
            if let Some(side) = passed.filter(|_| value.has(Uses::NON_FINITE)) {
                return Err(Fault::PastSide { side, stencil: None });
            }
            values.push(value);
        }
        let node = self.region[axis].map(|index| index + offset[axis]);
        let weights =
            self.weights.weights(self.problem, family, offsets, node).map_err(|error| Fault::Other(error.into()))?;
        let weighted = weights.iter().zip(values).map(|(weight, value)| Ok(self.at(weight, offset, mode)? * value));
        weighted.collect::<Result<Vec<Expr>, Fault>>().map(Expr::sum)
    }

    /// (k·w_x)_x.
    fn divergence(&mut self, flux: &Flux, axis: usize, offset: Index, mode: Mode) -> Outcome {
        let Flux { conductivity, potential } = flux;
        let expanded = conductivity * potential.along(axis, 2) + conductivity.along(axis, 1) * potential.along(axis, 1);
        if self.problem.stencils.iter().any(|stencil| stencil.axis == axis && stencil.derivative <= 2) {
            return self.at(&expanded, offset, mode);
        }
        let mode = Mode { strict: false, ..mode };
        let spacing = self.problem.axes[axis].spacing();
        let [before, after] = [-1, 1].map(|distance| add(offset, along(axis, distance)));
        let on_side = [false, true]
            .map(|upper| Side { axis, upper })
            .into_iter()
            .find(|&side| self.depth_beyond(side, offset) == Some(0));
        let compact = match on_side {
            None => {
                self.face(flux, axis, before, mode).and_then(|lower| Ok(self.face(flux, axis, offset, mode)? - lower))
            }
            // The half cell between the side and the first face.
            Some(side) => self.at(potential, if side.upper { after } else { before }, mode).and_then(|_| {
                let inner = self.face(flux, axis, if side.upper { before } else { offset }, mode)?;
                let outer = self.at(&(conductivity * potential.along(axis, 1)), offset, mode)?;
                Ok((outer.scaled(spacing) - inner).scaled(2.0 * side.outward() as f64))
            }),
        };
        match compact {
            Err(Fault::PastSide { .. }) => self.at(&expanded, offset, mode),
            compact => Ok(compact? / Expr::constant(spacing * spacing)),
        }
    }

    /// The spacing times the flux between a node and the next.
    fn face(&mut self, flux: &Flux, axis: usize, node: Index, mode: Mode) -> Outcome {
        let next = add(node, along(axis, 1));
        let difference = self.at(&flux.potential, next, mode)? - self.at(&flux.potential, node, mode)?;
        let conductivity = match flux.conductivity.has(Uses::NODAL) {
            true => (self.at(&flux.conductivity, node, mode)? + self.at(&flux.conductivity, next, mode)?).scaled(0.5),
            false => {
                let coordinate = Atom::coordinate(axis);
                let halfway = Expr::atom(coordinate) + Expr::constant(self.problem.axes[axis].spacing() / 2.0);
                self.at(&flux.conductivity.replace(coordinate, &halfway), node, mode)?
            }
        };
        Ok(conductivity * difference)
    }
}
