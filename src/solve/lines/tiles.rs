use super::{Columns, Rows};
use crate::grid::NodeBox;
use crate::solve::Part;
use crate::solve::part::Row;
use crate::solve::simd::{LANES, Lanes, Vector, each_vector};
use crate::solve::workers::group_origin;

/// Divides the lines along one axis into groups of eight neighbours.
#[derive(Clone, Copy)]
pub struct Tiling {
    pub hull: NodeBox,
    pub axis: usize,
    /// The axis along which the lines of a group lie side by side.
    pub across: usize,
    /// The remaining axis.
    layers: usize,
}

/// Eight lines, one in each lane. Those that lie outside the unknowns read as zero and are never written.
#[derive(Clone, Copy)]
pub struct Group {
    pub nodes: NodeBox,
    axis: usize,
}

impl Tiling {
    pub fn new(hull: NodeBox, axis: usize) -> Self {
        let across = usize::from(axis == 0);
        Self { hull, axis, across, layers: 3 - axis - across }
    }

    /// The groups that meet `nodes`, leaving room for `together - 1` more after each.
    pub fn groups(self, nodes: NodeBox, together: usize) -> impl Iterator<Item = Group> + Send {
        let (nodes, lines) = (nodes.intersect(&self.hull), together * LANES);
        let skew = (nodes.start[self.across] - group_origin(&self.hull, self.across)).rem_euclid(lines as isize);
        let layers = if nodes.is_empty() { 0..0 } else { nodes.range(self.layers) };
        layers.flat_map(move |layer| {
            let layer = self.hull.with_range(self.layers, layer..layer + 1);
            (nodes.start[self.across] - skew..nodes.end[self.across]).step_by(lines).map(move |first| Group {
                nodes: layer.with_range(self.across, first..first + LANES as isize),
                axis: self.axis,
            })
        })
    }

    /// The group beside this one.
    pub fn next(self, group: Group) -> Group {
        let first = group.nodes.end[self.across];
        Group { nodes: group.nodes.with_range(self.across, first..first + LANES as isize), ..group }
    }

    pub fn group_count(self) -> usize {
        self.groups_in_layer() * self.hull.extent(self.layers)
    }

    /// The place of a group among all those of the hull.
    pub fn number(self, group: Group) -> usize {
        let layer = (group.nodes.start[self.layers] - self.hull.start[self.layers]) as usize;
        layer * self.groups_in_layer() + (group.nodes.start[self.across] - self.first_line()) as usize / LANES
    }

    fn first_line(self) -> isize {
        let start = self.hull.start[self.across];
        start - (start - group_origin(&self.hull, self.across)) % LANES as isize
    }

    fn groups_in_layer(self) -> usize {
        ((self.hull.end[self.across] - self.first_line()) as usize).div_ceil(LANES)
    }
}

impl Group {
    /// The lines of a group along the first axis.
    #[inline(always)]
    pub fn rows<'a>(&self, part: &Part<'a>, field: usize, unknowns: &NodeBox) -> Rows<'a> {
        let mut rows: [Row; LANES] = [&[]; LANES];
        for first in self.nodes.intersect(unknowns).rows() {
            rows[(first[1] - self.nodes.start[1]) as usize] = part.row(field, first, unknowns.extent(0));
        }
        Rows::new(rows)
    }

    /// Copies the k-th unknown of each line to `tile[slot(k)]`.
    #[inline(always)]
    pub fn gather<V: Vector>(
        &self,
        part: &Part,
        field: usize,
        unknowns: &NodeBox,
        tile: &mut [Lanes],
        slot: impl Fn(usize) -> usize,
    ) {
        let (count, nodes) = (unknowns.extent(self.axis), self.nodes.intersect(unknowns));
        if nodes.is_empty() {
            (0..count).for_each(|k| tile[slot(k)] = Lanes::default());
        } else if self.axis == 0 {
            let rows = self.rows(part, field, unknowns);
            each_vector!(i < count => {
                for (k, column) in rows.read_columns::<V>(i.start, i.len)[0][..i.len].iter().enumerate() {
                    tile[slot(i.start + k)] = column.stored();
                }
            });
        } else {
            let (values, stride) = part.stretch(field, nodes.start, nodes.end.map(|end| end - 1), self.axis);
            for k in 0..count {
                tile[slot(k)] = V::read(&values[k * stride..][..nodes.extent(0)]).stored();
            }
            if let skipped @ 1.. = (nodes.start[0] - self.nodes.start[0]) as usize {
                (0..count).for_each(|k| tile[slot(k)].0.rotate_right(skipped));
            }
        }
    }

    /// The reverse of [`Group::gather`].
    #[inline(always)]
    pub fn scatter<V: Vector>(
        &self,
        part: &Part,
        field: usize,
        unknowns: &NodeBox,
        tile: &mut [Lanes],
        slot: impl Fn(usize) -> usize,
    ) {
        let (count, nodes) = (unknowns.extent(self.axis), self.nodes.intersect(unknowns));
        if self.axis == 0 {
            let rows = self.rows(part, field, unknowns);
            each_vector!(i < count => {
                let mut columns = [V::splat(0.0); LANES];
                for (k, column) in columns[..i.len].iter_mut().enumerate() {
                    *column = V::load(&tile[slot(i.start + k)]);
                }
                rows.write_columns([columns], i.start, i.len);
            });
        } else if !nodes.is_empty() {
            if let skipped @ 1.. = (nodes.start[0] - self.nodes.start[0]) as usize {
                (0..count).for_each(|k| tile[slot(k)].0.rotate_left(skipped));
            }
            let (values, stride) = part.stretch(field, nodes.start, nodes.end.map(|end| end - 1), self.axis);
            for k in 0..count {
                V::load(&tile[slot(k)]).write(&values[k * stride..][..nodes.extent(0)]);
            }
        }
    }
}
