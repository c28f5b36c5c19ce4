use super::band;
use super::pivoted::Pivoted;
use super::{Group, NeedsPivoting, Tiling};
use crate::grid::{MAX_AXES, NodeBox, ORIGIN};
use crate::solve::simd::{LANES, Lanes, Vector, vectorised};
use crate::solve::workers::take;
use crate::solve::{Block, Part, SolveError, Workers};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Lines of any width and any number of fields, open or closed into rings.
///
/// The unknowns of a line are ordered by node and then by field, with a row of the identity for a field that is
/// known at a node. A ring is folded, its nodes taken from both ends in turn, which leaves a band twice as wide.
pub struct Banded {
    /// Whether it has replaced a faster method that cannot pivot.
    pub is_stand_in: bool,
    tiling: Tiling,
    boxes: Vec<NodeBox>,
    cyclic: bool,
    width: usize,
    /// Whether all lines are equal, and so share the factors of the first.
    shared: bool,
    needs_pivoting: bool,
    /// The band of the first line.
    first: Vec<f64>,
    /// The band of each group of lines.
    groups: Vec<Lanes>,
    /// For the first line, or for each lane of each group.
    pivoted: Vec<Pivoted>,
    norms: Vec<f64>,
}

impl Banded {
    pub fn new(block: Block, axis: usize) -> Self {
        let (hull, cyclic) = (block.hull(), block.shape().periodic[axis]);
        let fields = block.fields.len() as isize;
        let distances = block.couplings(hull).map(|coupling| {
            let (nodes, between) =
                (coupling.offset[axis], coupling.column_field as isize - coupling.row_field as isize);
            if cyclic { 2 * nodes.abs() * fields + between.abs() } else { (nodes * fields + between).abs() }
        });
        Self {
            is_stand_in: false,
            tiling: Tiling::new(hull, axis),
            boxes: block.boxes().collect(),
            cyclic,
            width: distances.max().unwrap_or(0).max(1) as usize,
            shared: lines_are_equal(block, axis),
            needs_pivoting: false,
            first: Vec::new(),
            groups: Vec::new(),
            pivoted: Vec::new(),
            norms: Vec::new(),
        }
    }

    pub fn standing_in(block: Block, axis: usize) -> Self {
        Self { is_stand_in: true, ..Self::new(block, axis) }
    }

    pub fn name(&self) -> &'static str {
        match (self.cyclic, self.width, self.boxes.len()) {
            (false, 1, 1) => "tridiagonal",
            (true, 2, 1) => "cyclic tridiagonal",
            (false, ..) => "banded",
            (true, ..) => "cyclic banded",
        }
    }

    pub fn bytes_needed(&self) -> usize {
        let lines = if self.shared { 1 } else { self.tiling.group_count() * LANES };
        (lines * self.band_len() + LANES * self.len()) * size_of::<f64>()
    }

    pub fn axis(&self) -> usize {
        self.tiling.axis
    }

    fn is_tridiagonal(&self) -> bool {
        !self.cyclic && self.width == 1 && self.boxes.len() == 1
    }

    /// The factors, if the lines are equal, tridiagonal and along the first axis.
    pub fn shared_rows(&self) -> Option<&[[f64; 3]]> {
        let plain = self.axis() == 0 && self.is_tridiagonal() && self.shared && !self.needs_pivoting;
        plain.then(|| self.first.as_chunks().0)
    }

    /// The number of rows in the system of a line.
    fn len(&self) -> usize {
        self.tiling.hull.extent(self.axis()) * self.boxes.len()
    }

    pub fn row_len(&self) -> usize {
        2 * self.width + 1
    }

    fn band_len(&self) -> usize {
        self.len() * self.row_len()
    }

    /// The row of a field at a node, counted from the start of the hull.
    #[inline(always)]
    fn row(&self, node: usize, field: usize) -> usize {
        let count = self.tiling.hull.extent(self.axis());
        let place = if self.cyclic { (2 * node).min(2 * (count - node) - 1) } else { node };
        place * self.boxes.len() + field
    }

    pub fn factor(&mut self, block: Block, workers: Workers) -> Result<(), SolveError> {
        self.shared = lines_are_equal(block, self.axis());
        let outcome = if self.shared { self.factor_first(block) } else { self.factor_groups(block, workers) };
        self.needs_pivoting = outcome.is_err();
        if self.needs_pivoting { self.factor_with_pivoting(block) } else { Ok(()) }
    }

    fn first_line(&self) -> NodeBox {
        self.tiling.hull.collapsed(std::array::from_fn(|axis| axis == self.axis()))
    }

    fn factor_first(&mut self, block: Block) -> Result<(), NeedsPivoting> {
        let mut first = std::mem::take(&mut self.first);
        first.resize(self.band_len(), 0.0);
        self.assemble(block, self.first_line(), &mut first);
        self.first = first;
        self.norms.resize(self.len(), 0.0);
        vectorised!(V => band::factor::<<V as Vector>::Single>(&mut self.first, self.width, &mut self.norms))
    }

    fn factor_groups(&mut self, block: Block, workers: Workers) -> Result<(), NeedsPivoting> {
        let (mut bands, failed) = (std::mem::take(&mut self.groups), AtomicBool::new(false));
        bands.resize(self.tiling.group_count() * self.band_len(), Lanes::default());
        let groups = self.tiling.groups(self.tiling.hull, 1).zip(bands.chunks_exact_mut(self.band_len()));
        workers.for_each(groups, |(group, band), scratch| {
            self.assemble(block, group.nodes, bytemuck::cast_slice_mut(band));
            let norms = take(scratch, self.len());
            failed.fetch_or(vectorised!(V => band::factor::<V>(band, self.width, norms)).is_err(), Relaxed);
        });
        self.groups = bands;
        if failed.into_inner() { Err(NeedsPivoting) } else { Ok(()) }
    }

    fn factor_with_pivoting(&mut self, block: Block) -> Result<(), SolveError> {
        let (mut band, mut pivoted) = (std::mem::take(&mut self.first), std::mem::take(&mut self.pivoted));
        band.resize(self.band_len(), 0.0);
        pivoted.resize_with(if self.shared { 1 } else { self.tiling.group_count() * LANES }, Pivoted::default);
        let across = self.tiling.across;
        let lines = self.tiling.groups(self.tiling.hull, 1).flat_map(|group| {
            group.nodes.range(across).map(move |line| group.nodes.with_range(across, line..line + 1))
        });
        let outcome = pivoted.iter_mut().zip(lines).try_for_each(|(factors, line)| {
            self.assemble(block, if self.shared { self.first_line() } else { line }, &mut band);
            factors.factor(&band, self.width)
        });
        (self.first, self.pivoted) = (band, pivoted);
        outcome
    }

    /// Writes the bands of one line, or of a group with its lanes side by side.
    fn assemble(&self, block: Block, lines: NodeBox, band: &mut [f64]) {
        let (axis, across, fields) = (self.axis(), self.tiling.across, self.boxes.len());
        let (lanes, count, row_len) = (lines.extent(across), lines.extent(axis), self.row_len());
        band.fill(0.0);
        for (field, unknowns) in self.boxes.iter().enumerate().filter(|(_, nodes)| nodes.intersect(&lines) != lines) {
            for node in lines.nodes().filter(|&node| !unknowns.contains(node)) {
                let row = self.row((node[axis] - lines.start[axis]) as usize, field);
                band[(row * row_len + self.width) * lanes + (node[across] - lines.start[across]) as usize] = 1.0;
            }
        }
        let mut strides = ORIGIN;
        (strides[across], strides[axis]) = (1, (fields * row_len * lanes) as isize);
        for coupling in block.couplings(lines) {
            let place = |node: isize| {
                let neighbour = node + coupling.offset[axis];
                let inside = (0..count as isize).contains(&neighbour);
                let neighbour = if inside { neighbour } else { neighbour.rem_euclid(count as isize) };
                let row = self.row(node as usize, coupling.row_field);
                (row * row_len + self.width + self.row(neighbour as usize, coupling.column_field) - row) * lanes
            };
            let (start, mut origin) = (coupling.nodes.start[axis], lines.start);
            if self.cyclic {
                for node in coupling.nodes.nodes() {
                    band[place(node[axis]) + (node[across] - origin[across]) as usize] += coupling.weight(node);
                }
            } else {
                origin[axis] = start;
                coupling.add_to(&mut band[place(start - lines.start[axis])..], origin, strides);
            }
        }
    }

    pub fn solve(&self, part: Part, scratch: &mut Vec<Lanes>) {
        let tile = take(scratch, self.len() + 2 * self.width);
        if self.axis() == 0 && self.tiling.hull.count() == self.tiling.hull.extent(0) {
            return self.solve_single(part, &mut bytemuck::cast_slice_mut(tile)[..self.len() + 2 * self.width]);
        }
        for group in self.tiling.groups(part.nodes, 1) {
            if self.axis() == 0 && self.is_tridiagonal() && !self.needs_pivoting {
                let (rows, upcoming) =
                    (group.rows(&part, 0, &self.boxes[0]), part.upcoming(0, group.nodes.start, part.ahead));
                match self.shared {
                    true => vectorised!(V => rows.solve::<V, _>(&self.first, &mut tile[2..], upcoming)),
                    false => vectorised!(V => rows.solve::<V, _>(self.band_of(group), &mut tile[2..], upcoming)),
                }
            } else {
                vectorised!(V => self.solve_group::<V>(part, group, tile));
            }
        }
    }

    fn band_of(&self, group: Group) -> &[Lanes] {
        &self.groups[self.tiling.number(group) * self.band_len()..][..self.band_len()]
    }

    /// Where the k-th unknown of a field lies in a tile.
    #[inline(always)]
    fn slots(&self, field: usize) -> impl Fn(usize) -> usize {
        let skipped = (self.boxes[field].start[self.axis()] - self.tiling.hull.start[self.axis()]) as usize;
        // A fold beyond the end leaves an open line as it is.
        let (spread, fold) =
            if self.cyclic { (2, 2 * self.tiling.hull.extent(self.axis()) - 1) } else { (1, usize::MAX) };
        let (first, fields) = (self.width + field, self.boxes.len());
        move |k| first + (spread * (skipped + k)).min(fold - spread * (skipped + k)) * fields
    }

    #[inline(always)]
    fn solve_group<V: Vector>(&self, part: Part, group: Group, tile: &mut [Lanes]) {
        if self.boxes.iter().all(|nodes| *nodes == self.tiling.hull) {
            tile[..self.width].fill(Lanes::default());
            tile[self.width + self.len()..].fill(Lanes::default());
        } else {
            tile.fill(Lanes::default());
        }
        for (field, unknowns) in self.boxes.iter().enumerate() {
            group.gather::<V>(&part, field, unknowns, tile, self.slots(field));
        }
        match (self.needs_pivoting, self.shared) {
            (false, true) => band::solve::<V, _>(&self.first, self.width, tile),
            (false, false) => band::solve::<V, _>(self.band_of(group), self.width, tile),
            (true, shared) => (0..LANES).for_each(|lane| {
                let line = if shared { 0 } else { self.tiling.number(group) * LANES + lane };
                self.pivoted[line].solve(&mut bytemuck::cast_slice_mut(&mut tile[self.width..])[lane..], LANES);
            }),
        }
        for (field, unknowns) in self.boxes.iter().enumerate() {
            group.scatter::<V>(&part, field, unknowns, tile, self.slots(field));
        }
    }

    fn solve_single(&self, part: Part, values: &mut [f64]) {
        if part.nodes.intersect(&self.tiling.hull).is_empty() {
            return;
        }
        let rows = self.boxes.iter().enumerate();
        let rows = rows.map(|(field, nodes)| (part.row(field, nodes.start, nodes.extent(0)), self.slots(field)));
        values.fill(0.0);
        for (row, slot) in rows.clone() {
            row.iter().enumerate().for_each(|(k, cell)| values[slot(k)] = cell.get());
        }
        match self.needs_pivoting {
            true => self.pivoted[0].solve(&mut values[self.width..], 1),
            false => vectorised!(V => band::solve::<<V as Vector>::Single, _>(&self.first, self.width, values)),
        }
        for (row, slot) in rows {
            row.iter().enumerate().for_each(|(k, cell)| cell.set(values[slot(k)]));
        }
    }
}

fn lines_are_equal(block: Block, axis: usize) -> bool {
    (0..MAX_AXES).all(|other| other == axis || block.is_uniform_along(other, |_| true))
}
