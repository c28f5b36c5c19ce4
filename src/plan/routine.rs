//! Compiles passes, with the tables that they share.

use super::hoist::Hoister;
use super::launch::View;
use super::lower::Lowering;
use super::share::share;
use super::{Block, DIMENSIONS, Launch, Pass, Piece, Place, Source, Store, Table};
use crate::grid::Layout;
use crate::kernel::{Compiler, Stream};
use crate::symbolic::{TableId, Uses};

pub struct Routine<T> {
    pub body: T,
    /// Each comes after those that it reads.
    pub tables: Vec<Table>,
}

pub trait Passes {
    fn passes_mut(&mut self) -> Vec<&mut Pass>;
}

impl<T: Passes> Routine<T> {
    pub fn compile(mut body: T, layout: &Layout, compiler: &mut Compiler) -> Self {
        let mut hoister = Hoister::default();
        body.passes_mut().into_iter().for_each(|pass| hoister.hoist_from(pass));
        let mut tables = hoister.tables;
        let view = |(index, table): (usize, &Table)| {
            View::compact(Place::Table(TableId(index)), &table.nodes, table.axes, table.is_timed)
        };
        let mut launcher =
            Launcher { layout, shared: *layout, compiler, tables: tables.iter().enumerate().map(view).collect() };
        for (index, table) in tables.iter_mut().enumerate() {
            if let Source::Computed(value, launch) = &mut table.source {
                let store = Store { target: Place::Table(TableId(index)), value: value.clone(), watched: None };
                let block = Block::new(&table.nodes, 0, if table.is_timed { usize::MAX } else { 1 });
                *launch = Some(launcher.launch(&[store], block, None));
            }
        }
        for pass in body.passes_mut() {
            // The layers at the sides are too thin to gain.
            let interior = pass.pieces.iter_mut().max_by_key(|piece| piece.nodes.count());
            let interior = interior.filter(|piece| piece.varies.any(Uses::TIME));
            let cost_of_preludes = interior.map_or(0, |piece| launcher.launch_preludes(piece, &tables));
            let launches = pass.pieces.iter().map(|piece| {
                let output = View::compact(Place::Output(0), &piece.nodes, piece.varies.axes(), false);
                launcher.launch(&piece.stores, Block::new(&piece.nodes, 0, 1), Some(output))
            });
            pass.launches = launches.collect();
            let costs = pass.pieces.iter().zip(&pass.launches).map(|(piece, launch)| piece.nodes.count() * launch.cost);
            pass.cost = cost_of_preludes + costs.sum::<usize>();
        }
        Self { body, tables }
    }
}

struct Launcher<'a> {
    layout: &'a Layout,
    /// The layout of the shared values of the pass at hand.
    shared: Layout,
    compiler: &'a mut Compiler,
    tables: Vec<View>,
}

impl Launcher<'_> {
    /// Takes what neighbours have in common out of a piece. Returns the cost of computing that.
    fn launch_preludes(&mut self, piece: &mut Piece, tables: &[Table]) -> usize {
        piece.sharing = share(&mut piece.stores, tables, self.layout).map(Box::new);
        let Some(sharing) = &mut piece.sharing else { return 0 };
        self.shared = sharing.layout;
        let costs = sharing.preludes.iter_mut().map(|prelude| {
            let nodes = piece.nodes.spread(&prelude.margin);
            nodes.count() * prelude.launch.insert(self.launch(&prelude.stores, Block::new(&nodes, 0, 1), None)).cost
        });
        costs.sum()
    }

    /// `output` tells how any `Place::Output` is stored.
    fn launch(&mut self, stores: &[Store], block: Block, output: Option<View>) -> Launch {
        let read =
            stores.iter().flat_map(|store| store.value.atoms(Uses::BUFFER | Uses::TABLE)).filter_map(Place::read_by);
        let mut views: Vec<View> = Vec::new();
        for place in stores.iter().map(|store| store.target).chain(read) {
            if views.iter().all(|view| view.place != place) {
                views.push(self.view(place, output));
            }
        }
        let axes = loop_order(&views, block);
        let streams = views.iter().map(|view| Stream {
            advances: view.strides[axes[0]] == 1,
            row_stride: if block.extents[axes[1]] > 1 { view.strides[axes[1]] } else { 0 },
        });
        let lowering = Lowering::new(views.iter().copied().zip(streams), stores);
        let cost = lowering.cost();
        Launch { kernel: self.compiler.add(lowering.finish()), axes, views, cost }
    }

    fn view(&self, place: Place, output: Option<View>) -> View {
        let [along_row, row, plane] =
            if matches!(place, Place::Shared(_)) { &self.shared } else { self.layout }.strides;
        match place {
            Place::Buffer(_) | Place::Shared(_) => View { place, origin: 0, strides: [along_row, row, plane, 0] },
            Place::Table(table) => self.tables[table.0],
            Place::Output(_) => View { place, ..output.expect("only pieces have outputs") },
        }
    }
}

/// Rows run along the first long axis if every array is contiguous or constant along it. If not, as in a
/// column at a side, each row is one node. Every array is so along the grid's first axis.
fn loop_order(views: &[View], block: Block) -> [usize; DIMENSIONS] {
    let first_long = (0..DIMENSIONS).find(|&axis| block.extents[axis] > 1);
    let along = first_long.filter(|&axis| views.iter().all(|view| matches!(view.strides[axis], 0 | 1))).unwrap_or(0);
    let mut axes: [usize; DIMENSIONS] = std::array::from_fn(|axis| axis);
    axes.sort_by_key(|&axis| (axis != along, block.extents[axis] <= 1));
    axes
}
