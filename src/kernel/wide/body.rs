//! Machine code for the steps of one loop body.

use super::Isa;
use super::assembler::{Assembler, Gpr, Immediate, Integer, RSP, Rm, When};
use super::callout::Callouts;
use super::frame::{CONDITION, Frame, POSITION, SCRATCH, TAIL, WITNESS};
use super::lower::{Action, Origin, Pass, Step, Temp};
use super::registers::Registers;
use super::vector::{FusedForm, Instruction, Mask, Opcode, Source, Vector, Width};
use crate::kernel::ir::{Binary, Fused, Place, Unary};
use crate::kernel::{Comparison, Kernel, StreamId};
use crate::symbolic::Function;

pub(super) struct Body<'a> {
    pub assembler: &'a mut Assembler,
    pub callouts: &'a mut Callouts,
    pub registers: &'a mut Registers,
    pub frame: &'a Frame,
    pub kernel: &'a Kernel,
    pub steps: &'a [Step<'a>],
    pub pass: Pass,
    /// The stream whose start the scratch register holds.
    pub in_scratch: Option<StreamId>,
}

/// The immediate operand that rounds towards minus infinity, quietly.
const ROUND_DOWN: u8 = 9;
/// The extensions of the shift opcode.
const LEFT: Vector = Vector(6);
const RIGHT: Vector = Vector(2);

impl Body<'_> {
    pub fn emit(mut self) {
        for (position, step) in self.steps.iter().enumerate() {
            if !matches!(step.action, Action::Fetch(_)) {
                self.registers.begin_step(position, step.operands());
                let result = self.step(step.action, step.operands());
                self.registers.release(step.operands());
                result.into_iter().for_each(|register| self.registers.assign(Temp(position as u32), register));
            }
        }
    }

    /// Emits a step, and gives the register of its result.
    fn step(&mut self, action: Action, operands: &[Temp]) -> Option<Vector> {
        match action {
            Action::Fetch(_) => unreachable!("fetches emit nothing"),
            Action::Copy => return Some(self.overwritable(operands[0])),
            Action::Unary(op) => return Some(self.unary(op, operands[0])),
            Action::Binary(op) => return Some(self.binary(op, operands[0], operands[1])),
            Action::Fused(op) => return Some(self.fused(op, [operands[0], operands[1], operands[2]])),
            Action::Align(lanes) => return Some(self.align(lanes, operands[0], operands[1])),
            Action::Compare(comparison) => return Some(self.compare(comparison, operands[0], operands[1])),
            Action::Select => return Some(self.select(operands)),
            Action::Call(function) => return Some(self.call(function, operands)),
            Action::Test(comparison) => self.test(comparison, operands[0], operands[1]),
            Action::Prefetch(place) => {
                let address = self.address(place);
                self.assembler.prefetch(address);
            }
            Action::Watch => self.watch(operands[0]),
            Action::Store(place) => self.store(place, operands[0]),
        }
        None
    }

    fn unary(&mut self, op: Unary, a: Temp) -> Vector {
        let operand = self.register(a);
        let target = self.target(&[a]);
        self.put(match op {
            Unary::Sqrt => Instruction::unary(Opcode::SQRT, target, operand),
            Unary::Floor => Instruction::unary(Opcode::ROUND, target, operand).with(ROUND_DOWN),
            Unary::ShiftLeft(count) => Instruction::new(Opcode::SHIFT, LEFT, target, operand).with(count),
            Unary::ShiftRight(count) => Instruction::new(Opcode::SHIFT, RIGHT, target, operand).with(count),
        });
        target
    }

    fn binary(&mut self, op: Binary, a: Temp, b: Temp) -> Vector {
        let (a, b) = if op.commutes() && self.folds(a) { (b, a) } else { (a, b) };
        let (target, first, source) = self.three_operands(a, b);
        self.put(Instruction::new(Opcode::binary(op), target, first, source));
        target
    }

    fn align(&mut self, lanes: u8, low: Temp, high: Temp) -> Vector {
        let (target, first, source) = self.three_operands(high, low);
        self.put(Instruction::new(Opcode::ALIGN, target, first, source).with(lanes));
        target
    }

    /// The instruction overwrites an operand: if possible one that is no longer needed, or else one still in memory.
    fn fused(&mut self, op: Fused, [a, b, c]: [Temp; 3]) -> Vector {
        let choices = [(c, a, b), (a, b, c), (b, a, c)];
        let choice = (choices.iter().position(|choice| self.registers.expendable(choice.0).is_some()))
            .or_else(|| choices.iter().position(|choice| self.is_read_once(choice.0)))
            .unwrap_or(0);
        let (overwritten, first, last) = choices[choice];
        let swapped = self.folds(first);
        let (first, last) = if swapped { (last, first) } else { (first, last) };
        let form = match (choice, swapped) {
            (0, _) => FusedForm::TargetIsAddend,
            (_, false) => FusedForm::SourceIsAddend,
            (_, true) => FusedForm::SourceIsFactor,
        };
        let first = self.register(first);
        self.prepare(last);
        let target = self.overwritable(overwritten);
        let source = self.source(last);
        self.put(Instruction::new(Opcode::fused(op, form), target, first, source));
        target
    }

    fn compare(&mut self, comparison: Comparison, a: Temp, b: Temp) -> Vector {
        let (target, first, source) = self.three_operands(a, b);
        if self.assembler.isa == Isa::Avx512 {
            self.put(Instruction::compare(comparison, CONDITION.0, first, source));
            self.put(Instruction::unary(Opcode::EXPAND_MASK, target, Rm::Register(CONDITION.0)));
        } else {
            self.put(Instruction::compare(comparison, target.0, first, source));
        }
        target
    }

    fn test(&mut self, comparison: Comparison, a: Temp, b: Temp) {
        let first = self.register(a);
        self.prepare(b);
        let source = self.source(b);
        self.put(Instruction::compare(comparison, CONDITION.0, first, source).under(self.tail()));
    }

    fn select(&mut self, operands: &[Temp]) -> Vector {
        let condition = operands.get(2).map(|&condition| self.register(condition));
        let (target, otherwise, then) = self.three_operands(operands[1], operands[0]);
        self.put(match condition {
            Some(condition) => Instruction::new(Opcode::SELECT, target, otherwise, then).with(condition.0 << 4),
            None => Instruction::new(Opcode::BLEND, target, otherwise, then).under(Some(CONDITION)),
        });
        target
    }

    fn call(&mut self, function: &Function, operands: &[Temp]) -> Vector {
        let (a, b) = (self.register(operands[0]), self.register(operands[1]));
        let condition = operands.get(3).map(|&condition| self.register(condition));
        let results = self.overwritable(operands[2]);
        self.in_scratch = None;
        match condition {
            Some(condition) => self.assembler.sign_bits(SCRATCH, condition),
            None => self.assembler.get_mask(SCRATCH, CONDITION),
        }
        self.assembler.immediate(Immediate::And, SCRATCH, if self.pass == Pass::Node { 1 } else { -1 });
        let no_lane = self.assembler.branch(When::Zero);
        self.callouts.call(self.assembler, function, [a, b, results]);
        if self.pass == Pass::Node {
            // Both lanes must hold the node's value, since `watch` looks at both.
            self.put(Instruction::copy(results, Source::Single(Rm::Register(results.0)), Width::TwoLanes));
        }
        self.assembler.land(no_lane);
        results
    }

    /// Always at full width, since a narrower instruction would clear what the other lanes have seen.
    fn watch(&mut self, temp: Temp) {
        let value = self.register(temp);
        let multiply = Instruction::new(Opcode::binary(Binary::Mul), WITNESS, WITNESS, value).under(self.tail());
        self.assembler.vector(multiply, Width::Full);
    }

    fn store(&mut self, place: Place, temp: Temp) {
        let value = self.register(temp);
        let address = self.address(place);
        self.put(match self.pass {
            Pass::Node => Instruction::unary(Opcode::STORE_SINGLE, value, Source::Single(address)),
            _ => Instruction::unary(Opcode::STORE, value, address).under(self.tail()),
        });
    }

    fn three_operands(&mut self, first: Temp, last: Temp) -> (Vector, Vector, Source) {
        let register = self.register(first);
        self.prepare(last);
        (self.target(&[first, last]), register, self.source(last))
    }

    /// A register for a result that is written after these operands are read.
    fn target(&mut self, operands: &[Temp]) -> Vector {
        operands.iter().find_map(|&temp| self.registers.expendable(temp)).unwrap_or_else(|| self.vacant())
    }

    /// A register with the value of `temp`, which the step may overwrite.
    fn overwritable(&mut self, temp: Temp) -> Vector {
        if !self.is_read_once(temp) {
            self.register(temp);
        }
        self.registers.expendable(temp).unwrap_or_else(|| self.copy_to_vacant(temp))
    }

    /// Brings `temp` into a register, where it stays.
    fn register(&mut self, temp: Temp) -> Vector {
        self.registers.register(temp).unwrap_or_else(|| {
            let register = self.copy_to_vacant(temp);
            self.registers.assign(temp, register);
            register
        })
    }

    /// Makes `temp` fit to be the last operand of an instruction.
    fn prepare(&mut self, temp: Temp) {
        if !self.folds(temp) {
            self.register(temp);
        }
    }

    /// Whether `temp` is best read from memory by the instruction that uses it.
    fn folds(&self, temp: Temp) -> bool {
        let needs_broadcast = matches!(self.steps[temp.index()].action, Action::Fetch(Origin::Single(_)));
        self.is_read_once(temp) && (self.assembler.isa == Isa::Avx512 || !needs_broadcast)
    }

    /// Whether `temp` is in memory, and not worth a register of its own.
    fn is_read_once(&self, temp: Temp) -> bool {
        let is_constant = matches!(self.steps[temp.index()].action, Action::Fetch(Origin::Constant(_)));
        self.registers.register(temp).is_none() && (is_constant || self.registers.is_last_use(temp))
    }

    fn copy_to_vacant(&mut self, temp: Temp) -> Vector {
        let (register, source) = (self.vacant(), self.source(temp));
        self.put(Instruction::copy(register, source, self.width()));
        register
    }

    fn vacant(&mut self) -> Vector {
        let vacancy = self.registers.vacate();
        if let Some(slot) = vacancy.spill {
            self.put(Instruction::unary(Opcode::STORE, vacancy.register, Rm::at(RSP, self.frame.slot(slot))));
        }
        vacancy.register
    }

    /// Where `temp` is now. This may use the scratch register, so it is good for the next instruction only.
    fn source(&mut self, temp: Temp) -> Source {
        match (self.registers.register(temp), self.steps[temp.index()].action) {
            (Some(register), _) => register.into(),
            (None, Action::Fetch(Origin::Constant(value))) => self.frame.constant(value),
            (None, Action::Fetch(Origin::Vector(place))) => Source::Whole(self.address(place)),
            (None, Action::Fetch(Origin::Single(place))) => Source::Single(self.address(place)),
            (None, _) => Rm::at(RSP, self.frame.slot(self.registers.slot(temp).expect("it was spilled"))).into(),
        }
    }

    fn address(&mut self, place: Place) -> Rm {
        let base = match self.frame.starts[place.stream.index()].expect("the stream is in use") {
            Rm::Register(number) => Gpr(number),
            in_frame => {
                if self.in_scratch.replace(place.stream) != Some(place.stream) {
                    self.assembler.integer(Integer::Load, SCRATCH, in_frame);
                }
                SCRATCH
            }
        };
        let displacement = (place.offset * size_of::<f64>() as isize) as i32;
        Rm::Memory { base, index: self.kernel.advances(place).then_some(POSITION), displacement }
    }

    fn tail(&self) -> Option<Mask> {
        (self.pass == Pass::Tail).then_some(TAIL)
    }

    fn width(&self) -> Width {
        if self.pass == Pass::Node { Width::TwoLanes } else { Width::Full }
    }

    fn put(&mut self, instruction: Instruction) {
        self.assembler.vector(instruction, self.width());
    }
}
