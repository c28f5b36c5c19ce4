//! The passes that run outside the time loop: initial and boundary values, and everything that is reported.

use super::routine::Passes;
use super::stages::store;
use super::{History, Pass};
use crate::discretize::{Site, Space};
use crate::grid::{NodeBox, ORIGIN};
use crate::model::{Axis, Placed, ReductionKind};
use crate::symbolic::{Atom, BufferId, Expr, FieldId, Node, Operator, Uses};
use crate::syntax::{Diagnostic, Span};

/// A value at each of some nodes. It reads the history's buffers, and writes the one after them.
pub struct Probe {
    pub pass: Pass,
    pub span: Span,
}

pub struct Probes {
    /// For each unknown, in the problem's order, its value at the unknown nodes.
    pub initial: Vec<Probe>,
    /// For each field, the Dirichlet data that never change.
    pub fixed_data: Vec<Probe>,
    /// The fields, and then the observed fields.
    pub fields: Vec<FieldProbes>,
    /// For each reduction, its operand.
    pub operands: Vec<Probe>,
    /// For each observation that is not a field, its value at the first node.
    pub scalars: Vec<Probe>,
}

pub struct FieldProbes {
    pub name: String,
    pub value: Probe,
    pub exact: Option<Probe>,
    pub error: Option<Probe>,
}

impl Probes {
    pub fn new(space: &mut Space, history: &History) -> Result<Self, Diagnostic> {
        let problem = space.problem;
        let all = problem.shape().all();
        let mut builder = Builder { space, history };
        let mut probes = Self {
            initial: Vec::new(),
            fixed_data: Vec::new(),
            fields: Vec::new(),
            operands: Vec::new(),
            scalars: Vec::new(),
        };
        for unknown in problem.unknowns() {
            let field = &problem.fields[problem.owner(unknown).0];
            let initial =
                field.initial_rate.as_ref().filter(|_| unknown != problem.owner(unknown)).unwrap_or(&field.initial);
            let label = format!("the initial {}", problem.unknown_name(unknown));
            probes.initial.push(builder.value(
                label,
                &with_data_at(initial, problem.time.start),
                problem.unknown_nodes(unknown),
            )?);
        }
        for (id, field) in problem.field_ids().zip(&problem.fields) {
            let data = |site: &mut Site| Ok(site.data(id, ORIGIN, false)?.map(|data| data.value));
            probes.fixed_data.push(builder.probe(
                format!("the boundary value of {}", field.name),
                field.equation,
                all,
                data,
            )?);
            let value = Placed { value: Expr::field(id), span: field.equation };
            probes.fields.push(builder.field(&field.name, &value, field.exact.clone())?);
        }
        for reduction in &problem.reductions {
            let nodes = match &reduction.kind {
                ReductionKind::At(point) => around(point, &problem.axes, all),
                _ => all,
            };
            probes.operands.push(builder.value("an observed expression".into(), &reduction.operand, nodes)?);
        }
        for observation in &problem.observations {
            let Placed { value, span } = &observation.value;
            if observation.is_field {
                let exact = problem
                    .on_exact(value)
                    .filter(|_| value.has(Uses::NODAL) && !value.has(Uses::SYMBOL | Uses::STORED));
                probes.fields.push(builder.field(
                    &observation.name,
                    &observation.value,
                    exact.map(|value| Placed { value, span: *span }),
                )?);
            } else {
                probes.scalars.push(builder.value(
                    observation.name.clone(),
                    &observation.value,
                    all.collapsed([false; 3]),
                )?);
            }
        }
        Ok(probes)
    }
}

/// Fixes the time at which an initial value reads its tables, which then need no data for later times.
fn with_data_at(initial: &Placed, start: f64) -> Placed {
    let fix = |expr: &Expr| {
        matches!(expr.node(), Node::Apply(Operator::Lookup { .. }, _)).then(|| expr.replace(Atom::Time, &start.into()))
    };
    Placed { value: initial.value.rewrite(Uses::LOOKUP, fix), span: initial.span }
}

/// The nodes that interpolation at a point may need.
fn around(point: &[f64], axes: &[Axis], all: NodeBox) -> NodeBox {
    axes.iter().enumerate().filter(|(_, axis)| !axis.periodic).fold(all, |nodes, (index, axis)| {
        let neighbours = axis.interpolation(point[index]);
        nodes.with_range(index, neighbours[0].node..neighbours[neighbours.len() - 1].node + 1)
    })
}

struct Builder<'a, 'p> {
    space: &'a mut Space<'p>,
    history: &'a History,
}

impl Builder<'_, '_> {
    fn field(&mut self, name: &str, value: &Placed, exact: Option<Placed>) -> Result<FieldProbes, Diagnostic> {
        let all = self.space.problem.shape().all();
        let mut probes =
            FieldProbes { name: name.into(), value: self.value(name.into(), value, all)?, exact: None, error: None };
        if let Some(exact) = exact {
            probes.exact = Some(self.value(format!("the exact {name}"), &exact, all)?);
            let error = |site: &mut Site| Ok(Some(site.result(value)? - site.result(&exact)?));
            probes.error = Some(self.probe(format!("the error of {name}"), exact.span, all, error)?);
        }
        Ok(probes)
    }

    fn value(&mut self, label: String, value: &Placed, nodes: NodeBox) -> Result<Probe, Diagnostic> {
        self.probe(label, value.span, nodes, |site| site.result(value).map(Some))
    }

    fn probe(
        &mut self,
        label: String,
        span: Span,
        nodes: NodeBox,
        mut value: impl FnMut(&mut Site) -> Result<Option<Expr>, Diagnostic>,
    ) -> Result<Probe, Diagnostic> {
        let (history, varies) = (self.history, Uses::axes_up_to(self.space.problem.axes.len()));
        let output = BufferId(history.entries.len());
        let bind = |value: Expr| {
            store(output, history.bind(&value, |unknown| history.state(unknown, 0), 0.0), Some(FieldId(0)))
        };
        let regions = self.space.over(nodes, |site| Ok(value(site)?.into_iter().map(bind).collect()))?;
        Ok(Probe { pass: Pass::new(label, regions, varies), span })
    }
}

impl Passes for Probes {
    fn passes_mut(&mut self) -> Vec<&mut Pass> {
        let of_fields = self
            .fields
            .iter_mut()
            .flat_map(|field| [Some(&mut field.value), field.exact.as_mut(), field.error.as_mut()])
            .flatten();
        let lists = [&mut self.initial, &mut self.fixed_data, &mut self.operands, &mut self.scalars];
        lists.into_iter().flatten().chain(of_fields).map(|probe| &mut probe.pass).collect()
    }
}
