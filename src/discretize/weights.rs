//! Which offsets a derived stencil uses, and its weights on them.

use crate::model::{Problem, Rule, Side, Stencil, central_offsets};
use crate::symbolic::Expr;
use crate::syntax::Diagnostic;
use crate::weights::{Fit, fitted, polynomial};
use std::collections::HashMap;

/// A derived stencil, before it is placed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Family {
    pub axis: usize,
    pub derivative: usize,
    /// Where there is room.
    pub offsets: Vec<isize>,
    /// The statement whose functions it is exact on, if not polynomials.
    fit: Option<usize>,
}

impl Family {
    pub fn of(problem: &Problem, axis: usize, derivative: usize) -> Self {
        let position =
            problem.stencils.iter().position(|stencil| (stencil.axis, stencil.derivative) == (axis, derivative));
        let (offsets, fit) = match position.map(|position| &problem.stencils[position].rule) {
            Some(Rule::Polynomial { offsets }) => (offsets.clone(), None),
            Some(Rule::Fitted { offsets, .. }) => (offsets.clone(), position),
            Some(Rule::ByHand(_)) | None => (central_offsets(derivative, 2), None),
        };
        Self { axis, derivative, offsets, fit }
    }

    /// The central difference in a boundary condition. It is as accurate as the axis's best stencil, and exact
    /// on the same functions, or it would spoil them.
    pub fn for_condition(problem: &Problem, axis: usize, derivative: usize) -> Self {
        let families = problem
            .stencils
            .iter()
            .filter(|stencil| stencil.axis == axis)
            .map(|stencil| Self::of(problem, axis, stencil.derivative));
        let accuracy = families.clone().map(|family| family.accuracy().next_multiple_of(2)).max().unwrap_or(2);
        let fit = families
            .filter(|family| family.fit.is_some())
            .max_by_key(|family| (family.derivative == derivative, family.derivative));
        let mut offsets = central_offsets(derivative, accuracy);
        if let Some(reach) = fit.as_ref().map(|fit| fit.offsets.len() as isize / 2).filter(|&reach| reach > -offsets[0])
        {
            offsets = (-reach..=reach).collect();
        }
        Self { axis, derivative, offsets, fit: fit.and_then(|family| family.fit) }
    }

    /// Whether symmetry gives it one order more than its number of points does.
    fn gains_by_symmetry(&self) -> bool {
        let mirrored = self.offsets.iter().rev().map(|offset| -offset);
        (self.offsets.len() - self.derivative) % 2 == 1 && mirrored.eq(self.offsets.iter().copied())
    }

    fn accuracy(&self) -> usize {
        self.offsets.len() - self.derivative + usize::from(self.gains_by_symmetry())
    }

    /// Offsets of the same accuracy, ever further from a side, until they end at the node itself.
    pub fn shifted_from(&self, side: Side) -> impl Iterator<Item = Vec<isize>> {
        let (first, last) = (self.offsets[0], self.offsets[self.offsets.len() - 1]);
        let (outermost, extra) = if side.upper { (last, first - 1) } else { (-first, last + 1) };
        (1..=outermost).map(move |distance| {
            let widened = self.offsets.iter().copied().chain(self.gains_by_symmetry().then_some(extra));
            let mut offsets: Vec<isize> = widened.map(|offset| offset - distance * side.outward()).collect();
            offsets.sort_unstable();
            offsets
        })
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Placement {
    family: Family,
    offsets: Vec<isize>,
    node: Option<isize>,
}

#[derive(Default)]
pub(super) struct WeightCache(HashMap<Placement, Vec<Expr>>);

impl WeightCache {
    /// The weights at one node along the axis, or at all nodes where the offsets fit.
    pub fn weights(
        &mut self,
        problem: &Problem,
        family: &Family,
        offsets: &[isize],
        node: Option<isize>,
    ) -> Result<Vec<Expr>, Diagnostic> {
        let placement = Placement {
            family: family.clone(),
            offsets: offsets.to_vec(),
            node: node.filter(|_| family.fit.is_some()),
        };
        if let Some(known) = self.0.get(&placement) {
            return Ok(known.clone());
        }
        let weights = placement.derive(problem)?;
        self.0.insert(placement, weights.clone());
        Ok(weights)
    }
}

impl Placement {
    fn derive(&self, problem: &Problem) -> Result<Vec<Expr>, Diagnostic> {
        let (Family { axis, derivative, fit, .. }, offsets) = (&self.family, &self.offsets);
        let own = &problem.axes[*axis];
        let Some(Stencil { rule: Rule::Fitted { functions, parameters, .. }, span, .. }) =
            fit.map(|index| &problem.stencils[index])
        else {
            let scale = own.spacing().powi(-(*derivative as i32));
            return Ok(polynomial(*derivative, offsets)
                .into_iter()
                .map(|weight| Expr::constant(weight * scale))
                .collect());
        };
        let count = own.nodes() as isize;
        let first = (-offsets[0]).clamp(0, count - 1);
        let range = match self.node {
            Some(node) => node..node + 1,
            None if own.periodic => 0..count,
            None => first..(count - offsets[offsets.len() - 1]).clamp(first + 1, count),
        };
        let axes: Vec<_> = problem.axes.iter().map(|axis| axis.as_nodes()).collect();
        let nodes = problem.shape().all().with_range(*axis, range);
        fitted(&Fit { functions, parameters, axes: &axes, axis: *axis, derivative: *derivative, offsets, nodes })
            .map_err(|error| Diagnostic::error(*span, error.message()).hint(error.hint()))
    }
}
