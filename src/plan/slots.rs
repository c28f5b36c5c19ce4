//! Lets values share a buffer once they are dead, and stages share a system when theirs are equal.

use super::{Op, Pass, Place, Program};
use crate::grid::ORIGIN;
use crate::symbolic::{Atom, BufferId, FieldId, Uses};

/// Takes a program in which each value has its own buffer, and whose `carry` covers the history only.
pub fn allocate(mut program: Program) -> Program {
    let kept = program.carry.len();
    let mut last_use = vec![0; program.owners.len()];
    for (position, op) in program.ops.iter().enumerate() {
        mentioned(op, &program).into_iter().for_each(|value| last_use[value.0] = position + 1);
    }
    program.carry.iter().for_each(|value| last_use[value.0] = usize::MAX);
    let mut slots = Slots { of: vec![None; last_use.len()], tenants: Vec::new(), owners: &program.owners, last_use };
    (0..kept).map(BufferId).for_each(|value| slots.occupy(value, value.0));
    for (position, op) in program.ops.iter().enumerate() {
        slots.place_results(op, position + 1, &program);
    }
    // A field without unknown nodes is never written, but still needs somewhere to be.
    program.carry.iter().for_each(|&value| slots.place(value, 0, &[]));
    let Slots { of, tenants, .. } = slots;
    let slot = |value: BufferId| BufferId(of[value.0].unwrap_or(value.0));

    program.owners = tenants.iter().map(|tenant| program.owners[tenant.0]).collect();
    program.carry = permutation(program.carry.iter().map(|&value| slot(value)).collect(), &program.owners);
    let mut systems = Vec::new();
    for op in &mut program.ops {
        op.pass_mut().into_iter().for_each(|pass| rename(pass, &slot));
        let (indices, buffers) = match op {
            Op::Pass(_) => continue,
            Op::Linear(solve) => {
                ([Some(&mut solve.system), None], vec![&mut solve.rhs, &mut solve.base, &mut solve.out])
            }
            Op::Newton(solve) => {
                ([Some(&mut solve.system), solve.linear_part.as_mut()], vec![&mut solve.iterate, &mut solve.correction])
            }
        };
        buffers.into_iter().flatten().for_each(|buffer| *buffer = slot(*buffer));
        for index in indices.into_iter().flatten() {
            let mut system = program.systems[*index].clone();
            rename(&mut system.refresh, &slot);
            *index = systems.iter().position(|known| *known == system).unwrap_or(systems.len());
            systems.extend((*index == systems.len()).then_some(system));
        }
    }
    Program { systems, ..program }
}

fn buffer_of(atom: Atom) -> Option<BufferId> {
    if let Atom::Buffer { buffer, .. } = atom { Some(buffer) } else { None }
}

/// What an operation uses apart from its pass.
fn solver_buffers(op: &Op, program: &Program) -> Vec<BufferId> {
    let lists = match op {
        Op::Pass(_) => Vec::new(),
        Op::Linear(solve) => vec![&solve.rhs, &solve.base, &solve.out],
        Op::Newton(solve) => vec![&solve.iterate, &solve.correction],
    };
    let matrix =
        op.system().into_iter().flat_map(|system| program.systems[system].refresh.reads().filter_map(buffer_of));
    lists.into_iter().flatten().copied().chain(matrix).collect()
}

fn mentioned(op: &Op, program: &Program) -> Vec<BufferId> {
    let of_pass = op.pass().into_iter().flat_map(|pass| pass.reads().filter_map(buffer_of).chain(pass.writes()));
    of_pass.chain(solver_buffers(op, program)).collect()
}

struct Slots<'a> {
    /// For each value, its slot.
    of: Vec<Option<usize>>,
    /// For each slot, its latest value.
    tenants: Vec<BufferId>,
    owners: &'a [FieldId],
    /// For each value, the last operation that mentions it, counting from 1.
    last_use: Vec<usize>,
}

impl Slots<'_> {
    fn occupy(&mut self, value: BufferId, slot: usize) {
        self.of[value.0] = Some(slot);
        self.tenants.resize(self.tenants.len().max(slot + 1), value);
        self.tenants[slot] = value;
    }

    /// Prefers to overwrite one of `inputs` that dies here, which saves a stream of memory traffic.
    fn place(&mut self, value: BufferId, now: usize, inputs: &[BufferId]) {
        if self.of[value.0].is_some() {
            return;
        }
        let suits = |tenant: BufferId| self.owners[tenant.0] == self.owners[value.0];
        let dying = inputs.iter().filter(|input| suits(**input) && self.last_use[input.0] == now);
        let in_place = dying.filter_map(|input| self.tenants.iter().position(|tenant| tenant == input)).next();
        let free = || self.tenants.iter().position(|&tenant| suits(tenant) && self.last_use[tenant.0] < now);
        self.occupy(value, in_place.or_else(free).unwrap_or(self.tenants.len()));
    }

    fn place_results(&mut self, op: &Op, now: usize, program: &Program) {
        let of_solver = solver_buffers(op, program);
        if let Some(pass) = op.pass() {
            let reads: Vec<Atom> = pass.reads().collect();
            let is_local = |input: &BufferId| {
                reads.iter().all(
                    |atom| !matches!(atom, Atom::Buffer { buffer, offset } if buffer == input && *offset != ORIGIN),
                )
            };
            let is_free =
                |input: &BufferId| is_local(input) && !of_solver.contains(input) && !matches!(op, Op::Newton(_));
            let inputs: Vec<BufferId> = reads.iter().copied().filter_map(buffer_of).filter(is_free).collect();
            pass.writes().into_iter().for_each(|value| self.place(value, now, &inputs));
        }
        let results = if let Op::Linear(solve) = op { solve.out.as_slice() } else { &[] };
        of_solver.iter().filter(|value| !results.contains(value)).for_each(|&value| self.place(value, now, &[]));
        if let Op::Linear(solve) = op {
            solve
                .out
                .iter()
                .enumerate()
                .for_each(|(field, &value)| self.place(value, now, &[solve.base[field], solve.rhs[field]]));
        }
    }
}

/// Extends the slots that the history takes over to all slots, keeping each with its field.
fn permutation(mut carry: Vec<BufferId>, owners: &[FieldId]) -> Vec<BufferId> {
    for slot in carry.len()..owners.len() {
        let is_left = |other: &BufferId| owners[other.0] == owners[slot] && !carry.contains(other);
        let source = std::iter::once(slot).chain(0..owners.len()).map(BufferId).find(is_left);
        carry.push(source.expect("a field has as many arrays after a step as before"));
    }
    carry
}

fn rename(pass: &mut Pass, slot: &impl Fn(BufferId) -> BufferId) {
    let written = pass.writes();
    pass.mirrored =
        pass.mirrored.iter().filter(|buffer| written.contains(buffer)).map(|&buffer| slot(buffer)).collect();
    for store in pass.pieces.iter_mut().flat_map(|piece| &mut piece.stores) {
        if let Place::Buffer(buffer) = &mut store.target {
            *buffer = slot(*buffer);
        }
        store.value = store.value.substitute(Uses::BUFFER, |atom| match atom {
            Atom::Buffer { buffer, offset } => Some(Atom::Buffer { buffer: slot(buffer), offset }.into()),
            _ => None,
        });
    }
}
