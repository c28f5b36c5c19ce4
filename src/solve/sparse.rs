use super::matrix::position;
use super::{Block, Part, SolveError};
use crate::grid::{Index, MAX_AXES, NodeBox, add};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

/// Sparse LU with partial pivoting, for any matrix that fits. It uses one thread, to round the same way always.
pub struct SparseLu {
    boxes: Vec<NodeBox>,
    bytes: usize,
    analysis: Option<Analysis>,
    factors: NumericLu<usize, f64>,
    values: Vec<f64>,
    /// Rows are scaled alike first, or the largest row would win every pivot.
    scales: Vec<f64>,
    solution: Vec<f64>,
}

/// What depends on the structure alone.
struct Analysis {
    column_starts: Vec<usize>,
    rows: Vec<usize>,
    /// Where each weight goes among the values, in the order of [`SparseLu::for_each_weight`].
    places: Vec<usize>,
    symbolic: SymbolicLu<usize>,
    stack: MemBuffer,
}

/// Factors larger than this would also take minutes to compute.
const MAX_BYTES: usize = 6 << 30;

impl SparseLu {
    pub fn new(block: Block) -> Self {
        let [values, scales, solution] = Default::default();
        let (boxes, bytes) = (block.boxes().collect(), estimate_bytes(block));
        Self { boxes, bytes, analysis: None, factors: NumericLu::new(), values, scales, solution }
    }

    pub fn bytes_needed(&self) -> usize {
        self.bytes
    }

    pub fn fits(&self) -> bool {
        self.bytes <= MAX_BYTES
    }

    /// Calls `visit(row, column, weight)`, with the unknowns numbered field by field.
    fn for_each_weight(block: Block, mut visit: impl FnMut(usize, usize, f64)) {
        let numbering = |field: usize| {
            let before: usize = block.boxes().take(field).map(|nodes| nodes.count()).sum();
            let nodes = block.unknowns(field);
            let strides = nodes.compact_strides([true; MAX_AXES]);
            move |node: Index| before + position(node, nodes.start, strides)
        };
        for coupling in block.couplings(block.hull()) {
            let (row, column) = (numbering(coupling.row_field), numbering(coupling.column_field));
            for node in coupling.nodes.nodes() {
                visit(row(node), column(block.shape().wrap(add(node, coupling.offset))), coupling.weight(node));
            }
        }
    }

    fn analyse(block: Block) -> Option<Analysis> {
        let (count, mut entries) = (block.count(), Vec::new());
        Self::for_each_weight(block, |row, column, _| entries.push((column, row, entries.len())));
        entries.sort_unstable();
        let (mut column_starts, mut rows, mut places) = (vec![0; count + 1], Vec::new(), vec![0; entries.len()]);
        for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (column, row, _) = same[0];
            same.iter().for_each(|&(.., order)| places[order] = rows.len());
            rows.push(row);
            column_starts[column + 1] += 1;
        }
        (0..count).for_each(|column| column_starts[column + 1] += column_starts[column]);
        let pattern = SymbolicSparseColMatRef::new_checked(count, count, &column_starts, None, &rows);
        let symbolic = factorize_symbolic_lu(pattern, Default::default()).ok()?;
        let factoring = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let stack = MemBuffer::try_new(factoring.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))).ok()?;
        Some(Analysis { column_starts, rows, places, symbolic, stack })
    }

    pub fn factor(&mut self, block: Block) -> Result<(), SolveError> {
        let (count, too_large) = (block.count(), SolveError::TooLarge { bytes: self.bytes });
        if self.analysis.is_none() && self.fits() {
            self.analysis = Self::analyse(block);
        }
        let Analysis { column_starts, rows, places, symbolic, stack } = self.analysis.as_mut().ok_or(too_large)?;
        for (buffer, len) in [(&mut self.values, rows.len()), (&mut self.scales, count), (&mut self.solution, count)] {
            buffer.clear();
            buffer.resize(len, 0.0);
        }
        let mut next = 0;
        Self::for_each_weight(block, |row, _, weight| {
            self.values[places[next]] += weight;
            self.scales[row] += weight.abs();
            next += 1;
        });
        if self.scales.contains(&0.0) {
            return Err(SolveError::Singular);
        }
        self.scales.iter_mut().for_each(|scale| *scale = scale.recip());
        self.values.iter_mut().zip(&*rows).for_each(|(value, &row)| *value *= self.scales[row]);
        let pattern = SymbolicSparseColMatRef::new_checked(count, count, column_starts, None, rows);
        let (matrix, stack) = (SparseColMatRef::new(pattern, &self.values), MemStack::new(stack));
        match symbolic.factorize_numeric_lu(&mut self.factors, matrix, Par::Seq, stack, Default::default()) {
            Ok(_) => Ok(()),
            Err(LuError::SymbolicSingular { .. }) => Err(SolveError::Singular),
            Err(LuError::Generic(_)) => Err(too_large),
        }
    }

    /// Solves in a part that holds all the unknowns.
    pub fn solve(&mut self, part: Part) {
        let Analysis { symbolic, stack, .. } = self.analysis.as_mut().expect("factored before solving");
        let cells = || {
            self.boxes
                .iter()
                .enumerate()
                .flat_map(|(field, nodes)| nodes.rows().flat_map(move |first| part.row(field, first, nodes.extent(0))))
        };
        cells().enumerate().for_each(|(row, cell)| self.solution[row] = cell.get() * self.scales[row]);
        let column = MatMut::from_column_major_slice_mut(&mut self.solution, self.scales.len(), 1);
        let factors = LuRef::new_unchecked(symbolic, &self.factors);
        factors.solve_in_place_with_conj(Conj::No, column, Par::Seq, MemStack::new(stack));
        cells().enumerate().for_each(|(row, cell)| cell.set(self.solution[row]));
    }
}

/// The fill of nested dissection: each unknown meets a few times log(n) others in a plane, and a multiple of the
/// thinnest extent in a solid. Pivoting and wide stencils thicken the separators.
fn estimate_bytes(block: Block) -> usize {
    let hull = block.hull();
    let mut extents: [f64; MAX_AXES] = std::array::from_fn(|axis| hull.extent(axis) as f64);
    extents.sort_by(f64::total_cmp);
    let [thin, middle, _] = extents;
    let reach = block.reach().into_iter().fold(1, usize::max) as f64;
    let rings = block.shape().periodic.iter().filter(|&&periodic| periodic).count() as f64;
    let fill = 24.0 * thin * (1.0 + (middle / thin).log2()) * reach.powf(1.5) * (1.0 + 0.3 * rings);
    let per_unknown = (fill * block.fields.len() as f64).min(block.count() as f64) + 64.0;
    (block.count() as f64 * per_unknown * size_of::<f64>() as f64) as usize
}
