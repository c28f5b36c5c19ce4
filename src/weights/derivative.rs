//! Derivatives in which no constant is rounded.
//!
//! Ordinary differentiation multiplies constants as doubles, and writes 2/√π or 1/3 as one. When the functions are
//! nearly dependent, those roundings would swamp the weights. So every constant becomes a parameter first.

use crate::symbolic::{Atom, Expr, Function, Node, Operator, Uses};

/// The functions of a fit and their derivatives.
pub struct Differentiated {
    pub functions: Vec<Expr>,
    pub derivatives: Vec<Expr>,
    /// The values of further parameters, numbered on from those of the fit.
    pub constants: Vec<f64>,
    first_constant: usize,
}

impl Differentiated {
    pub fn new(functions: &[Expr], parameters: usize, axis: usize, order: usize) -> Self {
        let mut all =
            Self { functions: Vec::new(), derivatives: Vec::new(), constants: Vec::new(), first_constant: parameters };
        for function in functions {
            let function = all.without_constants(function);
            let derivative = (0..order).fold(function.clone(), |lower, _| all.derivative(&lower, axis));
            all.functions.push(function);
            all.derivatives.push(derivative);
        }
        all
    }

    fn parameter(&mut self, value: f64) -> Expr {
        let known = self.constants.iter().position(|&other| other == value);
        let index = known.unwrap_or_else(|| {
            self.constants.push(value);
            self.constants.len() - 1
        });
        Atom::Parameter(self.first_constant + index).into()
    }

    fn without_constants(&mut self, expr: &Expr) -> Expr {
        let mut number =
            |value: f64| if [0.0, 1.0].contains(&value.abs()) { value.into() } else { self.parameter(value) };
        expr.fold(|part, children: &[Expr]| match part.node() {
            Node::Constant(value) => number(*value),
            Node::Sum { constant, terms } => {
                number(*constant)
                    + Expr::sum(terms.iter().zip(children).map(|(term, value)| number(term.weight) * value))
            }
            _ => with_children(part, |index| children[index].clone()),
        })
    }

    fn derivative(&mut self, expr: &Expr, axis: usize) -> Expr {
        expr.fold(|part, inner: &[Expr]| {
            if !part.has(Uses::axis(axis)) {
                return Expr::zero();
            }
            if part.as_atom().is_some() {
                return Expr::one();
            }
            if let Some(outer) = self.irrational_slope(part) {
                return outer * &inner[0];
            }
            // One step of the usual chain rule, with symbols standing for the children.
            let children: Vec<Expr> = part.children().cloned().collect();
            let lookup = |atom: Atom, values: &[Expr]| {
                if let Atom::Symbol(index) = atom { Some(values[index].clone()) } else { None }
            };
            with_children(part, |index| Atom::Symbol(index).into())
                .differentiate(Uses::SYMBOL, &|atom| lookup(atom, inner).unwrap_or_else(Expr::zero))
                .substitute(Uses::SYMBOL, |atom| lookup(atom, &children))
        })
    }

    /// The slope of a function whose formula holds a constant that no double equals.
    fn irrational_slope(&mut self, call: &Expr) -> Option<Expr> {
        let Node::Apply(Operator::Function(function), arguments) = call.node() else { return None };
        let of = |function, argument| Expr::call(function, [argument]);
        Some(match function {
            Function::Erf | Function::Erfc => {
                let quarter_of_pi = of(Function::Atan, self.parameter(1.0));
                let slope = of(Function::Exp, -arguments[0].powi(2)) / of(Function::Sqrt, quarter_of_pi);
                if *function == Function::Erf { slope } else { -slope }
            }
            Function::Log10 => (&arguments[0] * of(Function::Log, self.parameter(10.0))).powi(-1),
            Function::Cbrt => call.powi(-2) / self.parameter(3.0),
            _ => return None,
        })
    }
}

fn with_children(expr: &Expr, child: impl Fn(usize) -> Expr) -> Expr {
    let mut count = 0;
    expr.map(|_| {
        count += 1;
        child(count - 1)
    })
}
