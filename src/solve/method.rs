use super::krylov::Krylov;
use super::lines::{Banded, Chain, Twisted};
use super::pointwise::Pointwise;
use super::schedule::junction;
use super::simd::Lanes;
use super::sparse::SparseLu;
use super::{Block, Part, Reuse, SolveError, Workers};

/// A way to solve one block of one matrix, with its factors.
pub enum Method {
    Pointwise(Pointwise),
    Chain(Chain),
    Twisted(Box<Twisted>),
    Banded(Banded),
    Sparse(Box<SparseLu>),
    Krylov(Box<Krylov>),
}

/// Up to this size of its factors, sparse LU beats iteration: for a matrix that is factored once, and for one
/// that is factored for every few solves.
const DIRECT_BYTES_FIXED: usize = 32 << 20;
const DIRECT_BYTES_CHANGING: usize = 256 << 10;
const QUICK_DIRECT_BYTES: usize = 4 << 20;

impl Method {
    /// For a matrix that is taken to have neighbours along `axis` only.
    pub fn lines(block: Block, axis: usize) -> Self {
        let (shape, hull) = (block.shape(), block.hull());
        let tridiagonal = block.fields.len() == 1 && block.reach()[axis] == 1 && !shape.periodic[axis];
        if tridiagonal && axis > 0 {
            Self::Twisted(Box::new(Twisted::new(block, axis, junction(shape, axis))))
        } else if tridiagonal && shape.axes == 1 && hull.count() == hull.extent(0) {
            Self::Chain(Chain::new(block))
        } else {
            Self::Banded(Banded::new(block, axis))
        }
    }

    /// For a matrix with no structure to use.
    pub fn general(block: Block, reuse: Reuse) -> Self {
        let direct = SparseLu::new(block);
        match direct.bytes_needed() <= if reuse == Reuse::Fixed { DIRECT_BYTES_FIXED } else { DIRECT_BYTES_CHANGING } {
            true => Self::Sparse(Box::new(direct)),
            false => Self::Krylov(Box::new(Krylov::new(block, direct))),
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Pointwise(_) => "pointwise",
            Self::Chain(_) | Self::Twisted(_) => "tridiagonal",
            Self::Banded(banded) => banded.name(),
            Self::Sparse(_) => "sparse LU",
            Self::Krylov(krylov) if krylov.is_direct() => "sparse LU",
            Self::Krylov(_) => "BiCGStab + multigrid",
        }
    }

    pub fn bytes_needed(&self) -> usize {
        match self {
            Self::Pointwise(pointwise) => pointwise.bytes_needed(),
            Self::Chain(chain) => chain.bytes_needed(),
            Self::Twisted(twisted) => twisted.bytes_needed(),
            Self::Banded(banded) => banded.bytes_needed(),
            Self::Sparse(sparse) => sparse.bytes_needed(),
            Self::Krylov(krylov) => krylov.bytes_needed(),
        }
    }

    pub fn line_axis(&self) -> Option<usize> {
        match self {
            Self::Chain(_) => Some(0),
            Self::Twisted(twisted) => Some(twisted.axis()),
            Self::Banded(banded) => Some(banded.axis()),
            Self::Pointwise(_) | Self::Sparse(_) | Self::Krylov(_) => None,
        }
    }

    pub fn is_general(&self) -> bool {
        matches!(self, Self::Sparse(_) | Self::Krylov(_))
    }

    /// Whether it is a general method that takes longer than some ten solves by transforms.
    pub fn is_slow(&self) -> bool {
        match self {
            Self::Sparse(sparse) => sparse.bytes_needed() > QUICK_DIRECT_BYTES,
            _ => self.is_general(),
        }
    }

    pub fn factor(&mut self, block: Block, workers: Workers) -> Result<(), SolveError> {
        let (axis, outcome) = match self {
            Self::Chain(chain) => (0, chain.factor(block)),
            Self::Twisted(twisted) => (twisted.axis(), twisted.factor(block)),
            Self::Pointwise(pointwise) => return pointwise.factor(block, workers),
            Self::Banded(banded) => return banded.factor(block, workers),
            Self::Sparse(sparse) => return sparse.factor(block),
            Self::Krylov(krylov) => {
                krylov.prepare(block, workers);
                return Ok(());
            }
        };
        outcome.or_else(|_| {
            *self = Self::Banded(Banded::standing_in(block, axis));
            self.factor(block, workers)
        })
    }

    /// Goes back to the first choice, so that what earlier matrices needed has no bearing on the next.
    pub fn restore(&mut self, block: Block) {
        if let Self::Banded(banded) = self
            && banded.is_stand_in
        {
            *self = Self::lines(block, banded.axis());
        }
    }

    /// Solves the nodes or the whole lines of a part. A general method cannot work on parts.
    pub fn solve_part(&self, part: Part, scratch: &mut Vec<Lanes>) {
        match self {
            Self::Pointwise(pointwise) => pointwise.solve(part, scratch),
            Self::Chain(chain) => chain.solve(part),
            Self::Twisted(twisted) => twisted.solve(part),
            Self::Banded(banded) => banded.solve(part, scratch),
            Self::Sparse(_) | Self::Krylov(_) => unreachable!("a general method solves all unknowns at once"),
        }
    }
}
