//! The parts f, g and g.x, g.y, g.z of the first-order system that a method steps.

use crate::discretize::{Site, Space};
use crate::model::method::Part;
use crate::model::{Placed, Problem, Role};
use crate::symbolic::{Atom, Expr, FieldId, Instant, Level, Uses};
use crate::syntax::Diagnostic;
use std::collections::HashMap;

pub struct Operators<'p> {
    problem: &'p Problem,
    /// The terms of each field's equation, divided by its leading coefficient.
    terms: HashMap<(Part, FieldId), Vec<Placed>>,
    /// The k of the oldest stored level n − k that each role's terms read, if they read any.
    oldest: HashMap<Role, usize>,
}

impl<'p> Operators<'p> {
    pub fn new(space: &mut Space<'p>, is_directional: bool) -> Result<Self, Diagnostic> {
        let problem = space.problem;
        let mut operators = Self { problem, terms: HashMap::new(), oldest: HashMap::new() };
        for (id, field) in problem.field_ids().zip(&problem.fields) {
            let divided = |value: &Expr, span| Placed { value: value / field.leading(), span };
            for (part, role) in [(Part::Explicit, Role::Explicit), (Part::Implicit, Role::Implicit)] {
                let terms = field.terms.iter().filter(|term| term.role == role);
                operators.terms.insert((part, id), terms.map(|term| divided(&term.value, term.span)).collect());
                // Boundary conditions and hand-written stencils may read stored levels too.
                let regions = space.over(problem.unknown_nodes(id), |site| operators.force(site, part, id))?;
                if let Some(lag) = regions.iter().filter_map(|region| oldest_level(&region.value)).max() {
                    operators.oldest.entry(role).and_modify(|oldest| *oldest = lag.max(*oldest)).or_insert(lag);
                }
            }
            for (axis, terms) in
                if is_directional { problem.by_direction(field)? } else { Vec::new() }.iter().enumerate()
            {
                operators.terms.insert(
                    (Part::Along(axis), id),
                    terms.iter().map(|term| divided(&term.value, term.span)).collect(),
                );
            }
        }
        Ok(operators)
    }

    pub fn terms(&self, part: Part, field: FieldId) -> &[Placed] {
        self.terms.get(&(part, field)).map_or(&[], Vec::as_slice)
    }

    /// The sum of a part's terms in a field's equation.
    pub fn force(&self, site: &mut Site, part: Part, field: FieldId) -> Result<Expr, Diagnostic> {
        self.terms(part, field).iter().map(|term| site.term(term)).collect::<Result<Vec<_>, _>>().map(Expr::sum)
    }

    /// A part's share of the coupling u_t = v and of the damping, which are implicit and have no direction.
    pub fn coupling(&self, part: Part) -> f64 {
        match part {
            Part::Explicit => 0.0,
            Part::Implicit => 1.0,
            Part::Along(_) => 1.0 / self.problem.directions() as f64,
        }
    }

    /// The rate at which damping slows the velocity of a field.
    pub fn friction(&self, field: FieldId) -> Placed {
        let field = &self.problem.fields[field.0];
        Placed { value: &field.damping / field.leading(), span: field.equation }
    }

    /// What a part adds to the time derivative of a field or a velocity.
    pub fn slope(&self, site: &mut Site, part: Part, unknown: FieldId) -> Result<Expr, Diagnostic> {
        let field = self.problem.owner(unknown);
        let Some(velocity) = self.problem.velocity(field) else { return self.force(site, part, field) };
        let coupled = Expr::field(velocity).scaled(self.coupling(part));
        if unknown == field {
            Ok(coupled)
        } else {
            Ok(self.force(site, part, field)? - site.term(&self.friction(field))? * coupled)
        }
    }

    pub fn has_slope(&self, part: Part, unknown: FieldId) -> bool {
        let field = self.problem.owner(unknown);
        let is_second_order = self.problem.velocity(field).is_some();
        let is_forced = !self.terms(part, field).is_empty() && (unknown != field || !is_second_order);
        is_forced || is_second_order && self.coupling(part) != 0.0
    }

    /// Whether a part's value at an old level changes from step to step, so that it cannot be kept.
    pub fn reads_stored_levels(&self, part: Part) -> bool {
        self.oldest.contains_key(&if part == Part::Explicit { Role::Explicit } else { Role::Implicit })
    }

    pub fn oldest_level(&self) -> usize {
        self.oldest.values().copied().max().unwrap_or(0)
    }
}

pub fn oldest_level(expr: &Expr) -> Option<usize> {
    let lag = |atom| match atom {
        Atom::Field { level: Level::Stored(lag), .. } | Atom::Instant(Instant::Stored(lag)) => Some(lag),
        _ => None,
    };
    expr.atoms(Uses::STORED | Uses::TIME).into_iter().filter_map(lag).max()
}
