//! The expression type.
//!
//! An expression is identified by a 128-bit fingerprint of its structure. Equal expressions are thus one
//! key in every table, comparing them takes constant time, and the order of the terms of a sum, which
//! decides its rounding, is the same in every run.

use super::{Atom, Operator, Uses};
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_128;

/// An immutable, simplified expression. Cloning it is cheap.
#[derive(Clone)]
pub struct Expr(Arc<Inner>);

struct Inner {
    node: Node,
    fingerprint: u128,
    uses: Uses,
    depth: u32,
}

#[derive(Clone, Debug)]
pub enum Node {
    Constant(f64),
    Atom(Atom),
    /// Its terms are distinct, in order, and neither constants nor sums. A multiple is a sum of one term.
    Sum {
        constant: f64,
        terms: Vec<Term>,
    },
    /// Its bases are distinct, in order, and not constants.
    Product(Vec<Factor>),
    Apply(Operator, Vec<Expr>),
}

#[derive(Clone, Debug)]
pub struct Term {
    pub weight: f64,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Factor {
    pub base: Expr,
    pub power: i32,
}

impl Expr {
    pub fn constant(value: f64) -> Self {
        Self::intern(Node::Constant(if value.is_nan() { f64::NAN } else { value + 0.0 }))
    }

    pub fn zero() -> Self {
        Self::constant(0.0)
    }

    pub fn one() -> Self {
        Self::constant(1.0)
    }

    pub fn atom(atom: Atom) -> Self {
        Self::intern(Node::Atom(atom))
    }

    pub fn node(&self) -> &Node {
        &self.0.node
    }

    pub fn fingerprint(&self) -> u128 {
        self.0.fingerprint
    }

    pub fn uses(&self) -> Uses {
        self.0.uses
    }

    pub fn has(&self, any_of: Uses) -> bool {
        self.0.uses.any(any_of)
    }

    pub fn depth(&self) -> usize {
        self.0.depth as usize
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self.node() {
            Node::Constant(value) => Some(*value),
            _ => None,
        }
    }

    pub fn as_atom(&self) -> Option<Atom> {
        match self.node() {
            Node::Atom(atom) => Some(*atom),
            _ => None,
        }
    }

    pub fn is_zero(&self) -> bool {
        self.as_constant() == Some(0.0)
    }

    pub fn children(&self) -> impl Iterator<Item = &Expr> {
        self.node().children()
    }

    /// Wraps a node that is already in its simplest form.
    pub(super) fn intern(node: Node) -> Self {
        let mut bytes = Vec::with_capacity(96);
        let mut uses = node.children().fold(Uses::NOTHING, |uses, child| uses | child.uses());
        let mut number = |value: f64, bytes: &mut Vec<u8>| {
            bytes.extend(value.to_le_bytes());
            if !value.is_finite() {
                uses = uses | Uses::NON_FINITE;
            }
        };
        match &node {
            Node::Constant(value) => {
                bytes.push(0);
                number(*value, &mut bytes);
            }
            Node::Atom(atom) => {
                bytes.push(1);
                bytes.extend(atom.code().into_iter().flat_map(i64::to_le_bytes));
                uses = atom.uses();
            }
            Node::Sum { constant, terms } => {
                bytes.push(2);
                number(*constant, &mut bytes);
                terms.iter().for_each(|term| number(term.weight, &mut bytes));
            }
            Node::Product(factors) => {
                bytes.push(3);
                bytes.extend(factors.iter().flat_map(|factor| factor.power.to_le_bytes()));
            }
            Node::Apply(operator, arguments) => {
                bytes.push(4);
                operator.encode(&mut bytes);
                uses = operator.uses(uses, arguments);
            }
        }
        node.children().for_each(|child| bytes.extend(child.fingerprint().to_le_bytes()));
        let depth = 1 + node.children().map(|child| child.0.depth).max().unwrap_or(0);
        Self(Arc::new(Inner { node, fingerprint: xxh3_128(&bytes), uses, depth }))
    }
}

impl Node {
    fn children(&self) -> impl Iterator<Item = &Expr> {
        let (terms, factors, arguments): (&[Term], &[Factor], &[Expr]) = match self {
            Self::Constant(_) | Self::Atom(_) => (&[], &[], &[]),
            Self::Sum { terms, .. } => (terms, &[], &[]),
            Self::Product(factors) => (&[], factors, &[]),
            Self::Apply(_, arguments) => (&[], &[], arguments),
        };
        terms.iter().map(|term| &term.value).chain(factors.iter().map(|factor| &factor.base)).chain(arguments)
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint() == other.fingerprint()
    }
}

impl Eq for Expr {}

impl std::hash::Hash for Expr {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.fingerprint() as u64);
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl From<Atom> for Expr {
    fn from(atom: Atom) -> Self {
        Self::atom(atom)
    }
}
