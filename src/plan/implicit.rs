//! Finds out what a stage must solve, and how.
//!
//! Each field has an equation Y = R + H(Y), where R is known. With u_tt the velocity V = (R_v + H_v(Y))/D is
//! eliminated through the coupling Y = R_u + hV, and D holds the damping. A linear equation is solved for the
//! change δ from a known state B: (1 − H′)δ = R − B + H(B), which keeps rounding errors small.

use super::history::at_time;
use super::stages::{Builder, read, store};
use super::system::{Rows, System};
use super::{LinearSolve, NewtonSolve, Op, Pass, Store};
use crate::discretize::{Site, Space, couplings};
use crate::grid::ORIGIN;
use crate::model::method::{Method, Part, State};
use crate::symbolic::{Atom, BufferId, Expr, FieldId, Uses};
use crate::syntax::Diagnostic;

/// Fields that are solved for together.
struct Group {
    kind: Kind,
    fields: Vec<FieldId>,
    /// For each field, what the stage's first pass writes: R for Newton's method, else the right-hand side.
    known: Vec<BufferId>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Explicit,
    /// Linear in the field at the node itself.
    Local,
    Linear {
        changes: bool,
    },
    Nonlinear,
}

/// One stage of a method.
pub(super) struct Equations<'a> {
    pub builder: &'a Builder<'a>,
    pub method: &'a Method,
    pub index: usize,
    /// B.
    pub base: State,
}

impl Builder<'_> {
    pub(super) fn solve_stage(&mut self, space: &mut Space, method: &Method, index: usize) -> Result<(), Diagnostic> {
        let latest = index.checked_sub(1).map_or(State::Level(0), State::Stage);
        let base = method.stages[index].factor_from.unwrap_or(latest);
        let mut groups = Equations { builder: self, method, index, base }.groups(space)?;
        let mut corrections = Vec::new();
        for group in &mut groups {
            let mut buffers =
                |wanted: bool| group.fields.iter().filter(|_| wanted).map(|&field| self.buffer(field)).collect();
            corrections.push(buffers(group.kind == Kind::Nonlinear));
            group.known = buffers(group.kind > Kind::Local);
        }
        let (mut ops, mut systems) = (Vec::new(), Vec::new());
        let equations = Equations { builder: self, method, index, base };
        let mut first_pass = Some(equations.first_pass(space, &groups)?);
        for (group, correction) in groups.iter().zip(corrections).filter(|(group, _)| group.kind > Kind::Local) {
            let system = self.systems.len() + systems.len();
            systems.push(equations.system(space, group, |terms| terms)?);
            if group.kind == Kind::Nonlinear {
                ops.extend(first_pass.take().map(Op::Pass));
                let mut newton = equations.newton(space, group, system, correction)?;
                // Along one axis the whole Jacobian is as quick to solve with as any part of it.
                if newton.residual.reach.iter().filter(|&&reach| reach > 0).count() > 1 && !newton.has_roots {
                    newton.linear_part = Some(system + 1);
                    systems.push(equations.system(space, group, fixed_linear_terms)?);
                }
                ops.push(Op::Newton(newton));
            } else {
                let buffers = |state| {
                    group
                        .fields
                        .iter()
                        .filter(|_| !equations.keeps_change(group))
                        .map(|&field| self.state(state, field))
                        .collect()
                };
                let (base, out) = (buffers(base), buffers(equations.own()));
                ops.push(Op::Linear(LinearSolve {
                    system,
                    fill: first_pass.take(),
                    rhs: group.known.clone(),
                    base,
                    out,
                }));
            }
        }
        ops.extend(first_pass.map(Op::Pass));
        ops.extend(Some(equations.last_pass(space, &groups)?).filter(|pass| !pass.pieces.is_empty()).map(Op::Pass));
        self.divides |= groups.iter().any(|group| group.kind == Kind::Local);
        self.ops.extend(ops);
        self.systems.extend(systems);
        Ok(())
    }
}

impl Equations<'_> {
    pub fn own(&self) -> State {
        State::Stage(self.index)
    }

    fn own_buffer(&self, unknown: FieldId) -> BufferId {
        self.builder.state(self.own(), unknown)
    }

    pub fn is_factored(&self) -> bool {
        self.method.stages[self.index].factor_from.is_some() && self.method.directions > 1
    }

    /// The parts at the stage's own state, each with its weight times dt.
    fn own_parts(&self) -> impl Iterator<Item = (Part, f64)> {
        let terms = self.method.stages[self.index].own_terms(self.index);
        terms.filter_map(|term| Some((term.part?, term.weight * self.builder.dt)))
    }

    pub fn at_own_time(&self, expr: &Expr, part: Part) -> Expr {
        at_time(expr, self.method.time(part, self.own()))
    }

    /// h.
    fn coupling(&self) -> f64 {
        self.own_parts().map(|(part, weight)| weight * self.builder.operators.coupling(part)).sum()
    }

    /// h/D, by which the forces are scaled once the velocity is eliminated, or 1 if there is none.
    /// `discretise` takes the friction to the node in question.
    pub fn force_scale(
        &self,
        field: FieldId,
        discretise: impl FnOnce(&crate::model::Placed) -> Result<Expr, Diagnostic>,
    ) -> Result<Expr, Diagnostic> {
        let operators = self.builder.operators;
        if self.builder.problem.velocity(field).is_none() {
            return Ok(Expr::one());
        }
        let friction = discretise(&operators.friction(field))?;
        let damping = self
            .own_parts()
            .map(|(part, weight)| self.at_own_time(&friction, part).scaled(weight * operators.coupling(part)));
        Ok(Expr::constant(self.coupling()) / (Expr::one() + Expr::sum(damping)))
    }

    /// The weighted forces at the stage's own state, in terms of the fields.
    fn forces(&self, site: &mut Site, field: FieldId) -> Result<Expr, Diagnostic> {
        let force = |(part, weight)| {
            Ok(self.at_own_time(&self.builder.operators.force(site, part, field)?, part).scaled(weight))
        };
        self.own_parts().map(force).collect::<Result<Vec<_>, _>>().map(Expr::sum)
    }

    /// H.
    fn implicit_terms(&self, site: &mut Site, field: FieldId) -> Result<Expr, Diagnostic> {
        Ok(self.force_scale(field, |friction| site.term(friction))? * self.forces(site, field)?)
    }

    fn known_terms(&self, site: &mut Site, unknown: FieldId) -> Result<Expr, Diagnostic> {
        self.builder.known_terms(site, self.method, self.index, unknown, Expr::zero())
    }

    /// R − `base`.
    fn known_side(&self, site: &mut Site, field: FieldId, base: Expr) -> Result<Expr, Diagnostic> {
        let own = self.builder.known_terms(site, self.method, self.index, field, base)?;
        let Some(velocity) = self.builder.problem.velocity(field) else { return Ok(own) };
        Ok(own + self.force_scale(field, |friction| site.term(friction))? * self.known_terms(site, velocity)?)
    }

    /// Every time in `expr` has been set already.
    pub fn on(&self, expr: &Expr, state: State) -> Expr {
        self.builder.bind(expr, state, 0.0)
    }

    fn groups(&self, space: &mut Space) -> Result<Vec<Group>, Diagnostic> {
        let problem = self.builder.problem;
        let mut groups: Vec<Group> = Vec::new();
        for field in problem.field_ids() {
            let mut own = Group { kind: Kind::Explicit, fields: vec![field], known: Vec::new() };
            for region in space.over(problem.unknown_nodes(field), |site| self.implicit_terms(site, field))? {
                own.kind = own.kind.max(self.kind(&region.value, field));
                own.fields.extend(region.value.current_fields());
            }
            for other in groups
                .extract_if(.., |other| other.fields.iter().any(|field| own.fields.contains(field)))
                .collect::<Vec<_>>()
            {
                own.kind = own.kind.max(other.kind);
                own.fields.extend(other.fields);
            }
            own.fields.sort();
            own.fields.dedup();
            groups.push(own);
        }
        // The solver tells uncoupled fields apart itself, and can fuse their right-hand sides with its sweeps.
        groups.sort_by_key(|group| group.kind);
        groups.dedup_by(|next, kept| {
            let joins = next.kind == kept.kind && kept.kind != Kind::Nonlinear;
            kept.fields.extend(next.fields.iter().filter(|_| joins));
            joins
        });
        if let Some(group) = groups.iter().find(|group| group.kind == Kind::Nonlinear && self.is_factored()) {
            return Err(self.nonlinear_factor(space, &group.fields));
        }
        Ok(groups)
    }

    fn kind(&self, implicit_terms: &Expr, field: FieldId) -> Kind {
        if !implicit_terms.is_affine(Uses::CURRENT) {
            return Kind::Nonlinear;
        }
        let couplings = couplings(implicit_terms);
        let is_local = couplings.iter().all(|each| (each.field, each.offset) == (field, ORIGIN));
        // A plain division would not notice that its divisor is all rounding error, as the solvers do.
        let cancels =
            couplings.iter().any(|each| each.weight.as_constant().is_some_and(|own| (1.0 - own).abs() < 1e-9));
        match is_local && !cancels && !self.is_factored() {
            _ if couplings.is_empty() => Kind::Explicit,
            true => Kind::Local,
            false => Kind::Linear { changes: couplings.iter().any(|each| each.weight.has(Uses::TIME | Uses::STORED)) },
        }
    }

    /// Whether a linear solve leaves δ, from which velocities follow without cancellation.
    fn keeps_change(&self, group: &Group) -> bool {
        matches!(group.kind, Kind::Linear { .. })
            && group.fields.iter().any(|&field| self.builder.problem.velocity(field).is_some())
    }

    /// The velocity, given the new value of its field.
    fn velocity(&self, site: &mut Site, field: FieldId, value: Expr) -> Result<Option<Store>, Diagnostic> {
        let Some(velocity) = self.builder.problem.velocity(field) else { return Ok(None) };
        let value = match self.coupling() {
            0.0 => self.known_terms(site, velocity)? + self.on(&self.forces(site, field)?, self.own()),
            coupling => (value - self.known_terms(site, field)?) / Expr::constant(coupling),
        };
        Ok(Some(store(self.own_buffer(velocity), value, Some(velocity))))
    }

    fn is_explicit(&self) -> bool {
        self.own_parts().next().is_none()
    }

    fn first_pass(&self, space: &mut Space, groups: &[Group]) -> Result<Pass, Diagnostic> {
        let states =
            groups.iter().filter(|group| !matches!(group.kind, Kind::Linear { .. })).flat_map(|group| &group.fields);
        let label = self.method.stages[self.index].name.clone();
        self.builder.pass(space, label, states.map(|&field| self.own_buffer(field)).collect(), |site| {
            let mut stores =
                self.builder.stored_slopes(site, self.index, |part, state| self.method.time(part, state))?;
            for (group, position, field) in members(groups) {
                if !site.is_unknown(field) {
                    continue;
                }
                let (own, base) = (self.own_buffer(field), read(self.builder.state(self.base, field)));
                let origin = if matches!(group.kind, Kind::Linear { .. }) { base.clone() } else { Expr::zero() };
                let (known, implicit) = (self.known_side(site, field, origin)?, self.implicit_terms(site, field)?);
                match group.kind {
                    Kind::Explicit | Kind::Local => {
                        let atom = Atom::field(field);
                        let value = (known + implicit.replace(atom, &Expr::zero())) / (Expr::one() - implicit.by(atom));
                        let value = self.on(&value, self.base);
                        if self.is_explicit() {
                            stores.extend(self.velocity(site, field, value.clone())?);
                        }
                        stores.push(store(own, value, Some(field)));
                    }
                    Kind::Linear { .. } => {
                        let residual =
                            known + self.on(&(implicit - self.boundary_cross_terms(site, field)?), self.base);
                        stores.push(store(group.known[position], residual, None));
                    }
                    Kind::Nonlinear => {
                        stores.extend([store(group.known[position], known, Some(field)), store(own, base, None)])
                    }
                }
            }
            Ok(stores)
        })
    }

    fn last_pass(&self, space: &mut Space, groups: &[Group]) -> Result<Pass, Diagnostic> {
        let states = groups.iter().filter(|group| self.keeps_change(group)).flat_map(|group| &group.fields);
        let label = format!("the velocities of {}", self.method.stages[self.index].name);
        self.builder.pass(space, label, states.map(|&field| self.own_buffer(field)).collect(), |site| {
            let mut stores = Vec::new();
            for (group, position, field) in members(groups) {
                if !site.is_unknown(field) || self.is_explicit() {
                    continue;
                }
                let mut value = read(self.own_buffer(field));
                if self.keeps_change(group) {
                    value = read(self.builder.state(self.base, field)) + read(group.known[position]);
                    stores.push(store(self.own_buffer(field), value.clone(), Some(field)));
                }
                stores.extend(self.velocity(site, field, value)?);
            }
            Ok(stores)
        })
    }

    /// The derivative of Y − `part`(H).
    fn system(&self, space: &mut Space, group: &Group, part: fn(Expr) -> Expr) -> Result<System, Diagnostic> {
        let sweeps: Vec<Option<usize>> =
            if self.is_factored() { self.builder.sweeps.iter().copied().map(Some).collect() } else { vec![None] };
        let mut factors = Vec::new();
        for sweep in sweeps {
            let mut rows = Vec::new();
            for (position, &field) in group.fields.iter().enumerate() {
                let regions = space.over(self.builder.problem.unknown_nodes(field), |site| {
                    let implicit = match sweep {
                        Some(axis) => self.directional_terms(site, field, axis, |site, term| site.term(term))?,
                        None => self.implicit_terms(site, field)?,
                    };
                    let mut entries = couplings(&(Expr::field(field) - part(implicit)));
                    entries.iter_mut().for_each(|entry| entry.weight = self.on(&entry.weight, self.own()));
                    Ok(entries)
                })?;
                rows.extend(regions.into_iter().map(|region| Rows {
                    field: position,
                    nodes: region.nodes,
                    entries: region.value,
                }));
            }
            factors.push(rows);
        }
        Ok(System::new(self.builder.problem, group.fields.clone(), &factors))
    }

    fn newton(
        &self,
        space: &mut Space,
        group: &Group,
        system: usize,
        correction: Vec<BufferId>,
    ) -> Result<NewtonSolve, Diagnostic> {
        let label = format!("the residual of {}", self.method.stages[self.index].name);
        let mut has_roots = false;
        let residual = self.builder.pass(space, label, Vec::new(), |site| {
            let mut stores = Vec::new();
            for (position, &field) in group.fields.iter().enumerate() {
                if site.is_unknown(field) {
                    let implicit = self.implicit_terms(site, field)?;
                    has_roots |= implicit.has_root();
                    let unknown = self.on(&(implicit - Expr::field(field)), self.own());
                    stores.push(store(correction[position], read(group.known[position]) + unknown, Some(field)));
                }
            }
            Ok(stores)
        })?;
        Ok(NewtonSolve {
            system,
            linear_part: None,
            residual,
            iterate: group.fields.iter().map(|&field| self.own_buffer(field)).collect(),
            correction,
            has_roots,
        })
    }
}

fn fixed_linear_terms(implicit_terms: Expr) -> Expr {
    let is_fixed = |term: &Expr| couplings(term).iter().all(|each| !each.weight.has(Uses::FIELDS | Uses::TIME));
    Expr::sum(implicit_terms.summands().into_iter().filter(|term| term.is_affine(Uses::CURRENT) && is_fixed(term)))
}

/// Each field with its group and its position there.
fn members(groups: &[Group]) -> impl Iterator<Item = (&Group, usize, FieldId)> {
    groups
        .iter()
        .flat_map(|group| group.fields.iter().enumerate().map(move |(position, &field)| (group, position, field)))
}
