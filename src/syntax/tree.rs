//! The tree that the parser builds. It keeps the user's names and gives them no meaning.

use super::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    /// With its parentheses, if it has any.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExpressionKind {
    Number(f64),
    /// Also `u_xx`, `exact` and `pi`; `π` is read as `pi`.
    Name(String),
    /// A string in double quotes.
    Text(String),
    Negate(Box<Expression>),
    /// Two or more terms. A subtracted one is wrapped in `Negate`.
    Sum(Vec<Expression>),
    /// Two or more factors, from the left.
    Product(Vec<Factor>),
    Power {
        base: Box<Expression>,
        exponent: Box<Expression>,
    },
    Compare {
        relation: Relation,
        left: Box<Expression>,
        right: Box<Expression>,
    },
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Not(Box<Expression>),
    /// Also `if(...)`, `table(...)` and `g.x(...)`, whose callee is `g.x`.
    Call {
        callee: Name,
        arguments: Vec<Argument>,
    },
    /// `(e)_xy`, `k(u)_x`, `u[n]_x`: the letters follow a closing bracket.
    Derivative {
        operand: Box<Expression>,
        letters: Name,
    },
    /// `e[i+1, j]`, `u[n-1]`.
    Index {
        operand: Box<Expression>,
        subscripts: Vec<Expression>,
    },
    /// `wide else narrow`, grouped to the right.
    Fallback {
        preferred: Box<Expression>,
        otherwise: Box<Expression>,
    },
}

#[derive(Clone, Debug)]
pub struct Factor {
    pub divides: bool,
    pub value: Expression,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expression,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Use {
        path: String,
    },
    Param(Binding),
    Grid(Grid),
    Time(Time),
    Field(Vec<Name>),
    Let(Let),
    Part(Part),
    Equation(Equality),
    Exact(Binding),
    /// The name is `u` or `u_t`.
    Initial(Binding),
    Observe(Binding),
    Stencil(Stencil),
    Boundary(Boundary),
    Method(Method),
    Transform(Transform),
    Solve(Solve),
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub name: Name,
    pub value: Expression,
}

#[derive(Clone, Debug)]
pub struct Equality {
    pub left: Expression,
    pub right: Expression,
}

#[derive(Clone, Debug)]
pub struct Grid {
    pub name: Name,
    pub start: Expression,
    pub end: Expression,
    pub cells: Expression,
    pub periodic: bool,
}

#[derive(Clone, Debug)]
pub struct Time {
    pub name: Name,
    pub start: Expression,
    pub end: Expression,
    pub step: Option<Expression>,
}

#[derive(Clone, Debug)]
pub struct Let {
    pub name: Name,
    /// Empty unless it is a function.
    pub parameters: Vec<Name>,
    pub value: Expression,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Explicit,
    Implicit,
}

#[derive(Clone, Debug)]
pub struct Part {
    pub role: Role,
    pub name: Name,
    pub along: Option<Name>,
    pub value: Expression,
}

#[derive(Clone, Debug)]
pub struct Stencil {
    /// `x`, `xx`, ...
    pub derivatives: Vec<Name>,
    pub rule: StencilRule,
}

#[derive(Clone, Debug)]
pub enum StencilRule {
    Order(Expression),
    On(Vec<Expression>),
    /// `fit [...]`, with `on [...]` before or after it.
    Fit {
        functions: Vec<Expression>,
        offsets: Option<Vec<Expression>>,
    },
    ByHand {
        operand: Name,
        value: Expression,
    },
}

#[derive(Clone, Debug)]
pub struct Boundary {
    pub condition: Condition,
    /// `at x = 0`.
    pub side: Option<Binding>,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Holds(Equality),
    Free(Name),
}

#[derive(Clone, Debug)]
pub struct Method {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    /// The claim `order p`.
    pub order: Option<Expression>,
    pub body: MethodBody,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Name,
    pub default: Option<Expression>,
}

#[derive(Clone, Debug)]
pub enum MethodBody {
    /// `= other(...)`.
    Alias(MethodCall),
    Block {
        lets: Vec<Let>,
        equations: Vec<MethodEquation>,
    },
}

/// `stage y at 1/2 = ...` has the stage `y` and the left side `y`.
#[derive(Clone, Debug)]
pub struct MethodEquation {
    pub stage: Option<Name>,
    pub at: Option<Expression>,
    pub equality: Equality,
    pub factor_from: Option<Expression>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct MethodCall {
    pub name: Name,
    pub arguments: Vec<Argument>,
    pub span: Span,
}

/// `transform NAME(parameters) { ... }`.
#[derive(Clone, Debug)]
pub struct Transform {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub lets: Vec<Let>,
    /// The equation that it applies to.
    pub form: Equality,
    pub rows: Vec<TransformRow>,
}

/// An equation between neighbouring transformed values, perhaps after `on x, y:`.
#[derive(Clone, Debug)]
pub struct TransformRow {
    /// Empty if it is for any grid.
    pub axes: Vec<Name>,
    pub equality: Equality,
}

/// What follows `solve with`. `start` and `factor` may come in either order.
#[derive(Clone, Debug)]
pub struct Solve {
    pub method: MethodCall,
    /// `start exact` is a call of the name `exact`.
    pub start: Option<MethodCall>,
    /// Empty without `factor`.
    pub factor: Vec<Name>,
    pub span: Span,
}
