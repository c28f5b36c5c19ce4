//! Why a fit has no weights.

use crate::symbolic::number;

#[derive(Clone, Debug, PartialEq)]
pub enum FitError {
    /// A function depends on time, a field or a shifted coordinate.
    NotSpatial,
    /// One function is a combination of the others, whatever the parameters.
    Dependent,
    /// No weights on so few offsets suit all the functions.
    TooManyFunctions { functions: usize, offsets: usize },
    /// The weights vary over more nodes than can be fitted in reasonable time.
    TooManyNodes { nodes: usize, most: usize },
    /// A function or its derivative has no finite value.
    Undefined(Place),
    /// The system is singular, or so nearly that rounding the spacing decides its solution.
    NoSolution(Place),
    /// The weights do not fit in a double.
    Overflow(Place),
}

/// The coordinates of the node at fault, or none if every node is alike.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Place(pub Vec<f64>);

impl FitError {
    pub fn message(&self) -> String {
        match self {
            Self::NotSpatial => "fitted functions may depend only on position and parameters".into(),
            Self::Dependent => "the fitted functions are linearly dependent".into(),
            Self::TooManyFunctions { functions, offsets } => {
                format!("the fit has no solution: {offsets} points cannot be exact for these {functions} functions")
            }
            Self::TooManyNodes { nodes, most } => {
                format!("the fitted weights vary over {nodes} nodes, more than the limit of {most}")
            }
            Self::Undefined(place) => {
                format!("a fitted function or its derivative is undefined or out of range{place}")
            }
            Self::NoSolution(place) => {
                format!("the fit has no solution{place}: the points of the stencil cannot tell its functions apart")
            }
            Self::Overflow(place) => format!("the fitted weights are too large for a double{place}"),
        }
    }

    pub fn hint(&self) -> String {
        match self {
            Self::NotSpatial => "for weights that change in time, write the stencil by hand: `stencil xx(q) = …`",
            Self::Dependent => {
                "replace the function that is a combination of the others, or agrees with one to 4000 digits"
            }
            Self::TooManyFunctions { .. } => "give as many offsets after `on` as there are functions",
            Self::TooManyNodes { .. } => "write the weights as formulas in a stencil by hand: `stencil xx(q) = …`",
            Self::Undefined(_) => "each function needs a value at every point of the stencil; `if` can supply a limit",
            Self::NoSolution(_) => "change the spacing or the frequency: their product must not be a multiple of pi",
            Self::Overflow(_) => "refine the grid, or fit functions that are less steep",
        }
        .into()
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let coordinates: Vec<String> = self.0.iter().copied().map(number).collect();
        match coordinates.as_slice() {
            [] => Ok(()),
            [only] => write!(out, " at the node {only}"),
            several => write!(out, " at the node ({})", several.join(", ")),
        }
    }
}
