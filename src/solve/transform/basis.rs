use super::complex::turn;
use crate::grid::{NodeBox, Shape};

/// The waves that every symmetric stencil along an axis merely scales, given how the axis ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Ring,
    Open { low: End, high: End },
}

/// How values continue past the last unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Odd about the next node, as at a Dirichlet side.
    Odd,
    /// Even about the last unknown, as at a Neumann side whose ghost nodes are eliminated.
    Even,
}

impl Basis {
    pub const SINE: Self = Self::Open { low: End::Odd, high: End::Odd };
    pub const COSINE: Self = Self::Open { low: End::Even, high: End::Even };
    pub const QUARTER_SINE: Self = Self::Open { low: End::Odd, high: End::Even };
    pub const QUARTER_COSINE: Self = Self::Open { low: End::Even, high: End::Odd };

    /// Odd about each side whose nodes are known, and even about the others.
    pub fn for_unknowns(shape: &Shape, unknowns: &NodeBox, axis: usize) -> Self {
        let end = |is_unknown: bool| if is_unknown { End::Even } else { End::Odd };
        let (low, high) = (end(unknowns.start[axis] == 0), end(unknowns.end[axis] == shape.nodes[axis] as isize));
        if shape.periodic[axis] { Self::Ring } else { Self::Open { low, high } }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ring => "Fourier",
            Self::Open { low: End::Odd, .. } => "sine",
            Self::Open { low: End::Even, .. } => "cosine",
        }
    }

    /// The length of an axis with this many unknowns.
    pub fn cells(self, unknowns: usize) -> usize {
        match self {
            Self::SINE => unknowns + 1,
            Self::COSINE => unknowns - 1,
            _ => unknowns,
        }
    }

    /// The factor that a transform there and back leaves on the values.
    pub fn gain(self, unknowns: usize) -> f64 {
        self.cells(unknowns) as f64 / if self == Self::Ring { 1.0 } else { 2.0 }
    }

    /// What the mean of the neighbours at `distance` on both sides does to a mode.
    pub fn eigenvalue(self, unknowns: usize, mode: usize, distance: isize) -> f64 {
        let quarter_waves = match self {
            Self::Ring => 4 * mode,
            Self::SINE => 2 * (mode + 1),
            Self::COSINE => 2 * mode,
            Self::QUARTER_COSINE => 4 * mode + 1,
            Self::QUARTER_SINE => 4 * (unknowns - 1 - mode) + 1,
        };
        turn(quarter_waves as isize * distance, 4 * self.cells(unknowns)).re
    }

    /// The unknown that stands for any node, counted from the first unknown, and the factor that it takes.
    pub fn fold(self, unknowns: usize, node: isize) -> (isize, f64) {
        let last = unknowns as isize - 1;
        let (end, edge, outward) = match self {
            Self::Ring => return (node.rem_euclid(last + 1), 1.0),
            Self::Open { low, .. } if node < 0 => (low, 0, -1),
            Self::Open { high, .. } if node > last => (high, last, 1),
            Self::Open { .. } => return (node, 1.0),
        };
        match end {
            End::Even => self.fold(unknowns, 2 * edge - node),
            End::Odd if node == edge + outward => (edge, 0.0),
            End::Odd => {
                let (image, factor) = self.fold(unknowns, 2 * (edge + outward) - node);
                (image, -factor)
            }
        }
    }
}
