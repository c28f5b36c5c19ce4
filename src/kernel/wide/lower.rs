//! A kernel as the steps of one loop body, each close to a single machine instruction.

use super::{Isa, LINE};
use crate::kernel::ir::{Binary, Fused, Op, Place, Unary};
use crate::kernel::{Comparison, Kernel, Value};
use crate::symbolic::Function;

/// How many nodes one turn of a loop covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pass {
    /// This many whole vectors, interleaved so that one computes while another waits for a result.
    Vectors(usize),
    /// The part of an AVX-512 vector that is left at the end of a row.
    Tail,
    /// One node. Wider loads would stall on the narrow stores that typically come just before.
    Node,
}

/// The result of the step with this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Temp(pub u32);

#[derive(Clone, Copy)]
pub(super) struct Step<'k> {
    pub action: Action<'k>,
    operands: [Temp; 4],
    arity: u8,
}

#[derive(Clone, Copy)]
pub(super) enum Action<'k> {
    /// Emits nothing: later steps read the memory when they need to, and again if registers run short.
    Fetch(Origin),
    Copy,
    Unary(Unary),
    Binary(Binary),
    Fused(Fused),
    /// Of `[low, high]`: the vector that starts this many lanes into `low`.
    Align(u8),
    Compare(Comparison),
    /// AVX-512: compares into the condition mask, for the next step.
    Test(Comparison),
    /// Of `[then, otherwise]`, and for AVX2 the condition.
    Select,
    /// Of `[a, b, otherwise]`, and for AVX2 the condition.
    Call(&'k Function),
    Prefetch(Place),
    Watch,
    Store(Place),
}

#[derive(Clone, Copy)]
pub(super) enum Origin {
    Constant(Value),
    Vector(Place),
    Single(Place),
}

impl Step<'_> {
    pub fn operands(&self) -> &[Temp] {
        &self.operands[..self.arity.into()]
    }
}

impl Temp {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// In values. It speeds up grids in main memory by an eighth, and costs those in the cache about 2%.
const PREFETCH_DISTANCE: isize = 64;

pub(super) struct Lowering<'k> {
    kernel: &'k Kernel,
    isa: Isa,
    /// What the kernel loads, in order.
    loads: Vec<Place>,
    pass: Pass,
    steps: Vec<Step<'k>>,
    /// For each interleaved vector in turn, the temporary of each value.
    temps: Vec<Option<Temp>>,
    /// The aligned vectors fetched so far, in order of their places.
    aligned: Vec<(Place, Temp)>,
}

impl<'k> Lowering<'k> {
    pub fn new(kernel: &'k Kernel, isa: Isa) -> Self {
        let mut loads: Vec<_> = kernel.loads().collect();
        loads.sort_unstable();
        Self { kernel, isa, loads, pass: Pass::Node, steps: Vec::new(), temps: Vec::new(), aligned: Vec::new() }
    }

    pub fn steps(&mut self, pass: Pass) -> Vec<Step<'k>> {
        let kernel = self.kernel;
        let vectors = if let Pass::Vectors(count) = pass { count } else { 1 };
        self.pass = pass;
        self.aligned.clear();
        self.temps.clear();
        self.temps.resize(vectors * kernel.instructions.len(), None);
        self.steps.reserve(self.temps.len() + vectors * (kernel.stores.len() + kernel.watched.len()));

        if let Pass::Vectors(count) = pass {
            self.prefetch(count);
        }
        for (value, instruction) in (0..).map(Value).zip(&kernel.instructions) {
            // The others are lowered where they are first used, if their users need them in a register at all.
            if !matches!(instruction.op, Op::Constant(_) | Op::Load(_) | Op::Compare(_)) {
                (0..vectors).for_each(|vector| _ = self.temp(value, vector));
            }
        }
        let mut stores = Vec::with_capacity(vectors * kernel.stores.len());
        for store in &kernel.stores {
            for vector in 0..vectors {
                let mut temp = self.temp(store.value, vector);
                // An earlier store might overwrite the memory that a fetch stands for.
                if matches!(self.steps[temp.index()].action, Action::Fetch(Origin::Vector(_) | Origin::Single(_))) {
                    temp = self.push(Action::Copy, &[temp]);
                }
                stores.push((self.shifted(store.place, vector), temp));
            }
        }
        for &value in &kernel.watched {
            for vector in 0..vectors {
                let temp = self.temp(value, vector);
                self.push(Action::Watch, &[temp]);
            }
        }
        stores.into_iter().for_each(|(place, temp)| _ = self.push(Action::Store(place), &[temp]));
        std::mem::take(&mut self.steps)
    }

    /// Asks early for what each stream will reach first: its loads further back find that in the cache.
    fn prefetch(&mut self, vectors: usize) {
        let kernel = self.kernel;
        let leading = self.loads.chunk_by(|a, b| a.stream == b.stream).filter_map(|loads| loads.last().copied());
        let stored = kernel.stores.iter().map(|store| store.place);
        let places = leading.chain(stored.filter(|place| self.loads.binary_search(place).is_err()));
        let places: Vec<_> = places.filter(|&place| kernel.advances(place)).collect();
        for line in (0..vectors * self.isa.lanes()).step_by(LINE / size_of::<f64>()) {
            for &place in &places {
                let offset = place.offset + line as isize + PREFETCH_DISTANCE;
                self.push(Action::Prefetch(Place { offset, ..place }), &[]);
            }
        }
    }

    #[inline]
    fn temp(&mut self, value: Value, vector: usize) -> Temp {
        let key = vector * self.kernel.instructions.len() + value.index();
        self.temps[key].unwrap_or_else(|| {
            let temp = self.lower(value, vector);
            *self.temps[key].insert(temp)
        })
    }

    fn lower(&mut self, value: Value, vector: usize) -> Temp {
        let instruction = &self.kernel.instructions[value.index()];
        let (action, operands) = match (&instruction.op, instruction.operands()) {
            (Op::Load(place), _) if self.kernel.advances(*place) => return self.load(*place, vector),
            (Op::Constant(_) | Op::Load(_), _) if vector > 0 => return self.temp(value, 0),
            (Op::Constant(_), none) => (Action::Fetch(Origin::Constant(value)), none),
            (Op::Load(place), none) => (Action::Fetch(Origin::Single(*place)), none),
            (Op::Unary(op), operands) => (Action::Unary(*op), operands),
            (Op::Binary(op), operands) => (Action::Binary(*op), operands),
            (Op::Fused(op), operands) => (Action::Fused(*op), operands),
            (Op::Compare(comparison), operands) => (Action::Compare(*comparison), operands),
            (Op::Select, operands) => (Action::Select, &operands[1..]),
            (Op::Call(function), operands) => (Action::Call(function), &operands[1..]),
        };
        let mut step = Step { action, operands: [Temp(0); 4], arity: operands.len() as u8 };
        for (temp, &operand) in step.operands.iter_mut().zip(operands) {
            *temp = self.temp(operand, vector);
        }
        if matches!(action, Action::Select | Action::Call(_)) {
            let condition = instruction.operands()[0];
            if self.isa == Isa::Avx512 {
                self.test(condition, vector);
            } else {
                step.operands[operands.len()] = self.temp(condition, vector);
                step.arity += 1;
            }
        }
        self.steps.push(step);
        Temp(self.steps.len() as u32 - 1)
    }

    fn test(&mut self, condition: Value, vector: usize) {
        let instruction = &self.kernel.instructions[condition.index()];
        let (comparison, operands) = match (instruction.op, instruction.operands()) {
            (Op::Compare(comparison), &[a, b]) => (comparison, [a, b]),
            // The bits of a condition that holds are those of a NaN.
            _ => (Comparison::NotEqual, [condition; 2]),
        };
        let operands = operands.map(|operand| self.temp(operand, vector));
        self.push(Action::Test(comparison), &operands);
    }

    /// An unaligned AVX-512 load always straddles two cache lines, and costs twice. So neighbours along the row
    /// are cut out of the aligned vectors that they share.
    fn load(&mut self, place: Place, vector: usize) -> Temp {
        let lanes = self.isa.lanes() as isize;
        let lane = place.offset.rem_euclid(lanes);
        let shifted = self.shifted(place, vector);
        match self.pass {
            Pass::Node => self.push(Action::Fetch(Origin::Single(place)), &[]),
            Pass::Vectors(_) if self.isa == Isa::Avx512 && self.has_neighbour(place) => {
                let low = self.fetch_aligned(Place { offset: shifted.offset - lane, ..place });
                if lane == 0 {
                    return low;
                }
                let high = self.fetch_aligned(Place { offset: shifted.offset - lane + lanes, ..place });
                self.push(Action::Align(lane as u8), &[low, high])
            }
            _ => self.push(Action::Fetch(Origin::Vector(shifted)), &[]),
        }
    }

    fn has_neighbour(&self, place: Place) -> bool {
        let position = self.loads.partition_point(|&other| other < place);
        [position.wrapping_sub(1), position + 1]
            .into_iter()
            .filter_map(|position| self.loads.get(position))
            .any(|other| other.stream == place.stream && other.offset.abs_diff(place.offset) < self.isa.lanes())
    }

    fn fetch_aligned(&mut self, place: Place) -> Temp {
        match self.aligned.binary_search_by_key(&place, |&(known, _)| known) {
            Ok(position) => self.aligned[position].1,
            Err(position) => {
                let temp = self.push(Action::Fetch(Origin::Vector(place)), &[]);
                self.aligned.insert(position, (place, temp));
                temp
            }
        }
    }

    fn shifted(&self, place: Place, vectors: usize) -> Place {
        Place { offset: place.offset + (vectors * self.isa.lanes()) as isize, ..place }
    }

    fn push(&mut self, action: Action<'k>, given: &[Temp]) -> Temp {
        let operands = std::array::from_fn(|position| given.get(position).copied().unwrap_or(Temp(0)));
        self.steps.push(Step { action, operands, arity: given.len() as u8 });
        Temp(self.steps.len() as u32 - 1)
    }
}
