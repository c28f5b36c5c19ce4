//! Computes once what neighbouring nodes would each compute, such as the flux through the face between them.
//!
//! Subexpressions that are shifts of one another, and dear enough, move to a kernel of their own that runs first.

use super::cost::{self, LOAD, STORE, reachable};
use super::{Launch, Place, Store, Table};
use crate::grid::{Index, Layout, MAX_AXES, NodeBox, ORIGIN, add};
use crate::symbolic::{Atom, Expr, Node, SharedId, Uses};
use std::collections::{BTreeMap, HashMap, HashSet};

/// What runs before a piece.
#[derive(Clone, PartialEq)]
pub struct Sharing {
    /// Each comes after those that it reads.
    pub preludes: Vec<Prelude>,
    pub values: usize,
    /// The offsets from the piece's nodes at which any value is needed.
    pub margin: NodeBox,
    /// That of each value: the grid's, with room for the margin.
    pub layout: Layout,
}

/// Values that are read at several offsets.
#[derive(Clone, PartialEq)]
pub struct Prelude {
    pub stores: Vec<Store>,
    /// The offsets from the piece's nodes at which they are needed.
    pub margin: NodeBox,
    /// Set once it is compiled.
    pub launch: Option<Launch>,
}

/// Each value takes scratch memory, and each search takes time.
const MOST_VALUES: usize = 96;

#[cfg(test)]
thread_local! {
    /// Lets a test compare with a plan that shares nothing.
    pub static IS_OFF: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Rewrites the stores to read shared values, if that pays.
pub fn share(stores: &mut [Store], tables: &[Table], grid: &Layout) -> Option<Sharing> {
    #[cfg(test)]
    if IS_OFF.get() {
        return None;
    }
    let (axes, outer_axis) = (tables.iter().map(|table| table.axes).collect(), grid.shape.outer_axis());
    let mut sharer = Sharer { axes, outer_axis, shifts: HashMap::new(), groups: Vec::new(), values: 0 };
    sharer.extract(stores);
    let here = NodeBox { start: ORIGIN, end: [1; MAX_AXES] };
    let mut needed: HashMap<Place, NodeBox> = HashMap::new();
    let note_reads = |needed: &mut HashMap<Place, NodeBox>, stores: &[Store], margin: NodeBox| {
        for atom in stores.iter().flat_map(|store| store.value.atoms(Uses::BUFFER)) {
            if let Atom::Shared { value, offset } = atom {
                let read = margin.shifted(offset);
                needed.entry(Place::Shared(value)).and_modify(|known| *known = known.hull(&read)).or_insert(read);
            }
        }
    };
    note_reads(&mut needed, stores, here);
    let mut preludes = Vec::new();
    for stores in sharer.groups.into_iter().rev() {
        let reads = stores.iter().filter_map(|store| needed.get(&store.target).copied());
        let Some(margin) = reads.reduce(|all, read| all.hull(&read)) else { continue };
        note_reads(&mut needed, &stores, margin);
        preludes.insert(0, Prelude { stores, margin, launch: None });
    }
    let margin = preludes.iter().fold(here, |all, prelude| all.hull(&prelude.margin));
    let layout = Layout::new(grid.shape, std::array::from_fn(|axis| margin.extent(axis) - 1), grid.aligned);
    (!preludes.is_empty()).then_some(Sharing { preludes, values: sharer.values, margin, layout })
}

struct Sharer {
    /// Those along which each table varies.
    axes: Vec<[bool; MAX_AXES]>,
    outer_axis: usize,
    shifts: HashMap<(Expr, Index), Expr>,
    groups: Vec<Vec<Store>>,
    values: usize,
}

/// A subexpression that is `sign` times the first of its family, `offset` nodes further on.
#[derive(Clone)]
struct Member {
    expr: Expr,
    offset: Index,
    sign: f64,
}

/// Shifts of one expression, in the order of their offsets.
type Family = Vec<Member>;

/// What is known of a subexpression and all below it.
#[derive(Clone, Copy, Default)]
struct Extent {
    /// The least offset that it reads along each axis.
    anchor: [Option<isize>; MAX_AXES],
    /// An upper bound.
    cost: usize,
}

impl Sharer {
    /// Takes out the most rewarding group of families until none is left that pays.
    fn extract(&mut self, stores: &mut [Store]) {
        loop {
            let roots: Vec<Expr> = stores.iter().map(|store| store.value.clone()).collect();
            let before = cost::of_kernel(&roots, &HashSet::new());
            let groups = self.families_by_offsets(&roots).into_values().map(|group| outermost(&roots, group));
            let groups = groups.filter(|group| self.values + group.len() <= MOST_VALUES);
            let gains =
                groups.filter_map(|group| Some((before.checked_sub(self.cost_with(&roots, &group) + 1)?, group)));
            let Some((_, group)) = gains.max_by_key(|(gain, _)| *gain) else { return };

            let (mut replaced, mut prelude) = (HashMap::new(), Vec::new());
            for family in group {
                let value = SharedId(self.values);
                self.values += 1;
                prelude.push(Store { target: Place::Shared(value), value: family[0].expr.clone(), watched: None });
                for Member { expr, offset, sign } in family {
                    replaced.insert(expr, Expr::atom(Atom::Shared { value, offset }).scaled(sign));
                }
            }
            stores.iter_mut().for_each(|store| store.value = replace(&store.value, &mut replaced));
            self.extract(&mut prelude);
            self.groups.push(prelude);
        }
    }

    /// Families with the same offsets go in one kernel, where they can share their own subexpressions.
    fn families_by_offsets(&mut self, roots: &[Expr]) -> BTreeMap<Vec<Index>, Vec<Family>> {
        let mut extents = HashMap::new();
        roots.iter().for_each(|root| _ = self.measure(root, &mut extents));
        // Ordered maps keep the plan the same from run to run.
        let mut families: BTreeMap<_, Family> = BTreeMap::new();
        for (expr, extent) in extents.into_iter().filter(|(expr, extent)| extent.cost > STORE && !is_condition(expr)) {
            let offset = extent.anchor.map(|least| least.unwrap_or(0));
            let at_origin = self.shifted(&expr, offset.map(|distance| -distance)).split_scale();
            let key = (at_origin.value.fingerprint(), at_origin.weight.abs().to_bits());
            families.entry(key).or_default().push(Member { expr, offset, sign: at_origin.weight.signum() });
        }
        let mut groups: BTreeMap<_, Vec<Family>> = BTreeMap::new();
        for mut family in families.into_values() {
            // No offset along the first axis is then negative, so a prelude's rows start on a cache line too.
            family.sort_by_key(|member| (member.offset, member.expr.fingerprint()));
            let Member { offset: first, sign, .. } = family[0];
            for member in &mut family {
                (member.offset, member.sign) =
                    (add(member.offset, first.map(|distance| -distance)), member.sign * sign);
            }
            let mut offsets: Vec<_> = family.iter().map(|member| member.offset).collect();
            offsets.dedup();
            if offsets.len() > 1 {
                groups.entry(offsets).or_default().push(family);
            }
        }
        groups
    }

    fn measure(&self, expr: &Expr, extents: &mut HashMap<Expr, Extent>) -> Extent {
        if let Some(&known) = extents.get(expr) {
            return known;
        }
        let anchor = match expr.as_atom() {
            Some(Atom::Buffer { offset, .. } | Atom::Shared { offset, .. }) => offset.map(Some),
            Some(Atom::Table { table, offset }) => {
                std::array::from_fn(|axis| self.axes[table.0][axis].then_some(offset[axis]))
            }
            _ => [None; MAX_AXES],
        };
        let mut extent = Extent { anchor, cost: cost::of_operation(expr) };
        for child in expr.children() {
            let child = self.measure(child, extents);
            extent.cost = extent.cost.saturating_add(child.cost);
            for (least, other) in extent.anchor.iter_mut().zip(child.anchor) {
                *least = least.iter().copied().chain(other).min();
            }
        }
        extents.insert(expr.clone(), extent);
        extent
    }

    fn shifted(&mut self, expr: &Expr, shift: Index) -> Expr {
        let key = (expr.clone(), shift);
        if let Some(known) = self.shifts.get(&key) {
            return known.clone();
        }
        let result = match expr.as_atom() {
            Some(Atom::Buffer { buffer, offset }) => Atom::Buffer { buffer, offset: add(offset, shift) }.into(),
            Some(Atom::Shared { value, offset }) => Atom::Shared { value, offset: add(offset, shift) }.into(),
            Some(Atom::Table { table, offset }) => {
                let moved = |axis: usize| if self.axes[table.0][axis] { offset[axis] + shift[axis] } else { 0 };
                Atom::Table { table, offset: std::array::from_fn(moved) }.into()
            }
            _ => expr.map(|child| self.shifted(child, shift)),
        };
        self.shifts.insert(key, result.clone());
        result
    }

    /// The cost of both kernels, if a group were taken out.
    fn cost_with(&self, roots: &[Expr], group: &[Family]) -> usize {
        let members: HashSet<&Expr> = group.iter().flatten().map(|member| &member.expr).collect();
        let firsts: Vec<Expr> = group.iter().map(|family| family[0].expr.clone()).collect();
        let prelude = cost::of_kernel(&firsts, &HashSet::new()) + STORE * group.len();
        // The margins of one block of nodes are computed again for the next.
        let places = || group.iter().flatten().map(|member| member.offset[self.outer_axis]);
        let span = places().max().unwrap_or(0).abs_diff(places().min().unwrap_or(0));
        let again = if self.outer_axis == 0 { 0 } else { prelude * span / 8 };
        // The estimate is rough, so a small gain is not trusted.
        cost::of_kernel(roots, &members) + LOAD * members.len() + prelude + again + prelude / 8
    }
}

/// The families that are still in use when those around them have been taken out.
fn outermost(roots: &[Expr], mut group: Vec<Family>) -> Vec<Family> {
    let members: HashSet<&Expr> = group.iter().flatten().map(|member| &member.expr).collect();
    let reached: HashSet<Expr> = reachable(roots, &members).into_iter().cloned().collect();
    group.retain(|family| family.iter().filter(|member| reached.contains(&member.expr)).count() > 1);
    group
}

fn is_condition(expr: &Expr) -> bool {
    matches!(expr.node(), Node::Apply(operator, _) if operator.is_condition())
}

fn replace(expr: &Expr, replaced: &mut HashMap<Expr, Expr>) -> Expr {
    if let Some(known) = replaced.get(expr) {
        return known.clone();
    }
    let result = expr.map(|child| replace(child, replaced));
    replaced.insert(expr.clone(), result.clone());
    result
}
