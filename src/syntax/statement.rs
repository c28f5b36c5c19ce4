//! Builds statements from what the grammar matched.

use super::grammar::{Origin, Pair, Rule, children, optional, required};
use super::tree::{Binding, Boundary, Condition, Equality, Expression, Grid, Let, Method, MethodBody, MethodCall};
use super::tree::{
    MethodEquation, Name, Parameter, Part, Role, Solve, StatementKind, Stencil, StencilRule, Time, Transform,
    TransformRow,
};
use super::{Diagnostic, Span};

type Parsed<T> = Result<T, Diagnostic>;

pub enum BlockLine {
    Let(Let),
    Equation(Box<MethodEquation>),
    /// The `equation` line of a transform.
    Form(Box<Equality>),
    Row(Box<TransformRow>),
}

pub const TRANSFORM_LINES: &str = "a transform holds the equation that it applies to, as in `equation u_t = D*u_xx`, \
    `let` lines, and its own for each grid, as in `on x: s*U - u(0) = D*(U[i-1] - 2*U + U[i+1])/dx^2`";

impl Origin {
    pub fn statement(self, pair: &Pair, block: Vec<BlockLine>) -> Parsed<StatementKind> {
        Ok(match pair.as_rule() {
            Rule::import => {
                StatementKind::Use { path: required(pair, Rule::text, 0).as_str().trim_matches('"').into() }
            }
            Rule::param => StatementKind::Param(self.binding(pair)?),
            Rule::grid => StatementKind::Grid(Grid {
                name: self.first_name(pair),
                start: self.value(pair, 0)?,
                end: self.value(pair, 1)?,
                cells: self.value(pair, 2)?,
                periodic: optional(pair, Rule::kw_periodic).is_some(),
            }),
            Rule::time => StatementKind::Time(Time {
                name: self.first_name(pair),
                start: self.value(pair, 0)?,
                end: self.value(pair, 1)?,
                step: optional(pair, Rule::kw_step).map(|_| self.value(pair, 2)).transpose()?,
            }),
            Rule::field => StatementKind::Field(self.names(pair).collect()),
            Rule::definition => StatementKind::Let(self.definition(pair)?),
            Rule::part => StatementKind::Part(Part {
                role: if optional(pair, Rule::kw_explicit).is_some() { Role::Explicit } else { Role::Implicit },
                name: self.first_name(pair),
                along: self.names(pair).nth(1),
                value: self.value(pair, 0)?,
            }),
            Rule::equation => StatementKind::Equation(self.equality(pair)?),
            Rule::exact => StatementKind::Exact(self.binding(pair)?),
            Rule::initial => StatementKind::Initial(self.binding(pair)?),
            Rule::observe => StatementKind::Observe(self.binding(pair)?),
            Rule::stencil => StatementKind::Stencil(self.stencil(pair)?),
            Rule::boundary => StatementKind::Boundary(self.boundary(pair)?),
            Rule::method => StatementKind::Method(self.method(pair, block)?),
            Rule::transform => StatementKind::Transform(self.transform(pair, block)?),
            Rule::solve => StatementKind::Solve(self.solve(&required(pair, Rule::choice, 0))?),
            other => unreachable!("{other:?} is not a statement"),
        })
    }

    pub fn block_line(self, pair: &Pair) -> Parsed<BlockLine> {
        match pair.as_rule() {
            Rule::definition => return Ok(BlockLine::Let(self.definition(pair)?)),
            Rule::equation => return Ok(BlockLine::Form(Box::new(self.equality(pair)?))),
            Rule::row => {
                let row = TransformRow { axes: self.names(pair).collect(), equality: self.equality(pair)? };
                return Ok(BlockLine::Row(Box::new(row)));
            }
            _ => {}
        }
        // A stage is named by the first word of its left side.
        let first_word = optional(&required(pair, Rule::expression, 0), Rule::reference);
        Ok(BlockLine::Equation(Box::new(MethodEquation {
            stage: first_word.filter(|_| pair.as_rule() == Rule::stage).map(|word| self.name(&word)),
            at: self.clause(pair, Rule::stage_time)?,
            equality: self.equality(pair)?,
            factor_from: self.clause(pair, Rule::factor_from)?,
            span: self.0,
        })))
    }

    pub fn solve(self, pair: &Pair) -> Parsed<Solve> {
        let method = self.method_call(pair)?;
        Ok(Solve {
            start: optional(pair, Rule::start).map(|start| self.method_call(&start)).transpose()?,
            factor: optional(pair, Rule::sweeps).map_or_else(Vec::new, |sweeps| self.names(&sweeps).collect()),
            span: Span { start: method.span.start, ..self.0 },
            method,
        })
    }

    fn stencil(self, pair: &Pair) -> Parsed<Stencil> {
        let list = |rule| optional(pair, rule).map(|list| self.values(&list).collect::<Parsed<Vec<_>>>()).transpose();
        let rule = match (self.clause(pair, Rule::order)?, list(Rule::functions)?, list(Rule::offsets)?) {
            (Some(order), _, _) => StencilRule::Order(order),
            (_, Some(functions), offsets) => StencilRule::Fit { functions, offsets },
            (_, _, Some(offsets)) => StencilRule::On(offsets),
            (None, None, None) => {
                let Binding { name, value } = self.binding(&required(pair, Rule::by_hand, 0))?;
                StencilRule::ByHand { operand: name, value }
            }
        };
        Ok(Stencil { derivatives: self.names(pair).collect(), rule })
    }

    fn boundary(self, pair: &Pair) -> Parsed<Boundary> {
        let is_free = optional(pair, Rule::kw_free).is_some();
        let condition =
            if is_free { Condition::Free(self.first_name(pair)) } else { Condition::Holds(self.equality(pair)?) };
        let side = match self.names(pair).nth(usize::from(is_free)) {
            Some(name) => Some(Binding { name, value: self.value(pair, if is_free { 0 } else { 2 })? }),
            None => None,
        };
        Ok(Boundary { condition, side })
    }

    fn method(self, pair: &Pair, block: Vec<BlockLine>) -> Parsed<Method> {
        let (lets, equations) = separate(block);
        Ok(Method {
            name: self.first_name(pair),
            parameters: self.parameters(pair)?,
            order: self.clause(pair, Rule::order)?,
            body: match optional(pair, Rule::open_brace) {
                Some(_) => MethodBody::Block { lets, equations },
                None => MethodBody::Alias(self.method_call(pair)?),
            },
        })
    }

    fn transform(self, pair: &Pair, block: Vec<BlockLine>) -> Parsed<Transform> {
        let (name, mut lets, mut forms, mut rows) = (self.first_name(pair), Vec::new(), Vec::new(), Vec::new());
        for line in block {
            match line {
                BlockLine::Let(definition) => lets.push(definition),
                BlockLine::Form(form) => forms.push(*form),
                BlockLine::Row(row) => rows.push(*row),
                BlockLine::Equation(line) => {
                    return Err(Diagnostic::error(line.span, "`stage` belongs in a method, not in a transform")
                        .hint(TRANSFORM_LINES));
                }
            }
        }
        if let Some(second) = forms.get(1) {
            return Err(
                Diagnostic::error(second.left.span, "a transform has one `equation` line").hint(TRANSFORM_LINES)
            );
        }
        let Some(form) = forms.pop().filter(|_| !rows.is_empty()) else {
            let lacking = if rows.is_empty() { "equation for `U`" } else { "`equation` line" };
            return Err(Diagnostic::error(name.span, format!("this transform has no {lacking}")).hint(TRANSFORM_LINES));
        };
        Ok(Transform { name, parameters: self.parameters(pair)?, lets, form, rows })
    }

    fn method_call(self, parent: &Pair) -> Parsed<MethodCall> {
        let pair = required(parent, Rule::method_call, 0);
        let name = self.first_name(&pair);
        Ok(match optional(&pair, Rule::arguments) {
            Some(list) => MethodCall { arguments: self.arguments(&list)?, span: name.span.to(self.span(&list)), name },
            None => MethodCall { arguments: Vec::new(), span: name.span, name },
        })
    }

    fn parameters(self, pair: &Pair) -> Parsed<Vec<Parameter>> {
        let parameter = |pair: Pair| {
            Ok(Parameter { name: self.first_name(&pair), default: self.values(&pair).next().transpose()? })
        };
        children(pair, Rule::parameter).map(parameter).collect()
    }

    fn definition(self, pair: &Pair) -> Parsed<Let> {
        let Binding { name, value } = self.binding(pair)?;
        Ok(Let { name, parameters: self.names(pair).skip(1).collect(), value })
    }

    fn binding(self, pair: &Pair) -> Parsed<Binding> {
        Ok(Binding { name: self.first_name(pair), value: self.value(pair, 0)? })
    }

    fn equality(self, pair: &Pair) -> Parsed<Equality> {
        Ok(Equality { left: self.value(pair, 0)?, right: self.value(pair, 1)? })
    }

    /// The expression after an optional keyword.
    fn clause(self, pair: &Pair, rule: Rule) -> Parsed<Option<Expression>> {
        optional(pair, rule).map(|clause| self.value(&clause, 0)).transpose()
    }

    fn value(self, pair: &Pair, index: usize) -> Parsed<Expression> {
        self.expression(required(pair, Rule::expression, index))
    }

    fn values(self, pair: &Pair) -> impl Iterator<Item = Parsed<Expression>> {
        children(pair, Rule::expression).map(move |child| self.expression(child))
    }

    fn first_name(self, pair: &Pair) -> Name {
        self.name(&required(pair, Rule::name, 0))
    }

    fn names(self, pair: &Pair) -> impl Iterator<Item = Name> {
        children(pair, Rule::name).map(move |child| self.name(&child))
    }
}

fn separate(block: Vec<BlockLine>) -> (Vec<Let>, Vec<MethodEquation>) {
    let (mut lets, mut equations) = (Vec::new(), Vec::new());
    for line in block {
        match line {
            BlockLine::Let(definition) => lets.push(definition),
            BlockLine::Equation(equation) => equations.push(*equation),
            BlockLine::Form(_) | BlockLine::Row(_) => unreachable!("the grammar has these in transforms only"),
        }
    }
    (lets, equations)
}
