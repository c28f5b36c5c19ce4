//! The instructions of a kernel at two nodes, in Cranelift's IR.

use super::loops::VALUE_BYTES;
use crate::kernel::ir::{Binary, Fused, Op, Place, Unary};
use crate::kernel::{Comparison, Kernel, Value};
use crate::symbolic::Function;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I32, I64, I64X2};
use cranelift_codegen::ir::{self, AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature};
use cranelift_frontend::FunctionBuilder;

/// Cranelift's name for each value of a kernel. All have the type `f64x2`.
pub(super) struct Values<'a> {
    kernel: &'a Kernel,
    starts: &'a [ir::Value],
    /// The bytes from the start of the row.
    position: ir::Value,
    translated: Vec<Option<ir::Value>>,
}

impl<'a> Values<'a> {
    pub fn compute(
        kernel: &'a Kernel,
        builder: &mut FunctionBuilder,
        starts: &'a [ir::Value],
        position: ir::Value,
    ) -> Self {
        let mut values = Self { kernel, starts, position, translated: vec![None; kernel.instructions.len()] };
        // Loads and constants wait for their first use, so that they do not crowd the registers.
        let computed = (0..).map(Value).zip(&kernel.instructions).filter(|(_, it)| !it.operands().is_empty());
        let results = kernel.stores.iter().map(|store| store.value).chain(kernel.watched.iter().copied());
        for value in computed.map(|(value, _)| value).chain(results) {
            values.translate(builder, value);
        }
        values
    }

    /// A value that is stored or watched.
    pub fn get(&self, value: Value) -> ir::Value {
        self.translated[value.index()].expect("results are translated")
    }

    pub fn address(&self, builder: &mut FunctionBuilder, place: Place) -> (ir::Value, i32) {
        let start = self.starts[place.stream.index()];
        let node = if self.kernel.advances(place) { builder.ins().iadd(start, self.position) } else { start };
        (node, (place.offset as i64 * VALUE_BYTES) as i32)
    }

    fn translate(&mut self, builder: &mut FunctionBuilder, value: Value) -> ir::Value {
        if let Some(known) = self.translated[value.index()] {
            return known;
        }
        let instruction = &self.kernel.instructions[value.index()];
        let v: Vec<_> = instruction.operands().iter().map(|&operand| self.translate(builder, operand)).collect();
        let result = match &instruction.op {
            Op::Constant(bits) => {
                let bytes = builder.func.dfg.constants.insert(bits.to_le_bytes().repeat(2).into());
                builder.ins().vconst(F64X2, bytes)
            }
            Op::Load(place) => self.load(builder, *place),
            Op::Unary(op) => unary(builder, *op, v[0]),
            Op::Binary(op) => binary(builder, *op, v[0], v[1]),
            Op::Fused(op) => fused(builder, *op, [v[0], v[1], v[2]]),
            Op::Compare(comparison) => compare(builder, *comparison, v[0], v[1]),
            // On floats, Cranelift would turn some of these into a minimum, which flushes subnormals.
            Op::Select => on_bits(builder, [v[0], v[1], v[2]], |b, [c, x, y]| b.ins().bitselect(c, x, y)),
            Op::Call(function) => call(builder, function, [v[0], v[1], v[2], v[3]]),
        };
        *self.translated[value.index()].insert(result)
    }

    fn load(&self, builder: &mut FunctionBuilder, place: Place) -> ir::Value {
        let (address, offset) = self.address(builder, place);
        let flags = MemFlagsData::new().with_notrap();
        if self.kernel.advances(place) {
            return builder.ins().load(F64X2, flags, address, offset);
        }
        let shared = builder.ins().load(F64, flags, address, offset);
        builder.ins().splat(F64X2, shared)
    }
}

fn unary(builder: &mut FunctionBuilder, op: Unary, a: ir::Value) -> ir::Value {
    match op {
        Unary::Sqrt => builder.ins().sqrt(a),
        Unary::Floor => builder.ins().floor(a),
        Unary::ShiftLeft(count) => {
            let count = builder.ins().iconst(I32, i64::from(count));
            on_bits(builder, [a], |builder, [a]| builder.ins().ishl(a, count))
        }
        Unary::ShiftRight(count) => {
            let count = builder.ins().iconst(I32, i64::from(count));
            on_bits(builder, [a], |builder, [a]| builder.ins().ushr(a, count))
        }
    }
}

fn binary(builder: &mut FunctionBuilder, op: Binary, a: ir::Value, b: ir::Value) -> ir::Value {
    match op {
        Binary::Add => builder.ins().fadd(a, b),
        Binary::Sub => builder.ins().fsub(a, b),
        Binary::Mul => builder.ins().fmul(a, b),
        Binary::Div => builder.ins().fdiv(a, b),
        Binary::Lesser | Binary::Greater => {
            let (low, high) = if op == Binary::Lesser { (a, b) } else { (b, a) };
            let takes_first = compare(builder, Comparison::Less, low, high);
            builder.ins().bitselect(takes_first, a, b)
        }
        Binary::And => on_bits(builder, [a, b], |builder, [a, b]| builder.ins().band(a, b)),
        Binary::Or => on_bits(builder, [a, b], |builder, [a, b]| builder.ins().bor(a, b)),
        Binary::Xor => on_bits(builder, [a, b], |builder, [a, b]| builder.ins().bxor(a, b)),
        Binary::IntegerAdd => on_bits(builder, [a, b], |builder, [a, b]| builder.ins().iadd(a, b)),
        Binary::IntegerSub => on_bits(builder, [a, b], |builder, [a, b]| builder.ins().isub(a, b)),
    }
}

fn fused(builder: &mut FunctionBuilder, op: Fused, [mut a, b, mut c]: [ir::Value; 3]) -> ir::Value {
    match op {
        Fused::MulAdd => {}
        Fused::MulSub => c = builder.ins().fneg(c),
        Fused::NegMulAdd => a = builder.ins().fneg(a),
    }
    builder.ins().fma(a, b, c)
}

fn compare(builder: &mut FunctionBuilder, comparison: Comparison, a: ir::Value, b: ir::Value) -> ir::Value {
    let code = match comparison {
        Comparison::Less => FloatCC::LessThan,
        Comparison::LessOrEqual => FloatCC::LessThanOrEqual,
        Comparison::Equal => FloatCC::Equal,
        Comparison::NotEqual => FloatCC::NotEqual,
    };
    let mask = builder.ins().fcmp(code, a, b);
    builder.ins().bitcast(F64X2, MemFlagsData::new(), mask)
}

fn call(builder: &mut FunctionBuilder, function: &Function, [condition, a, b, otherwise]: [ir::Value; 4]) -> ir::Value {
    extern "C" fn apply(function: &Function, condition: u64, a: f64, b: f64, otherwise: f64) -> f64 {
        if condition != 0 { function.apply(a, b) } else { otherwise }
    }
    let [calls, done] = [(); 2].map(|()| builder.create_block());
    let merged = builder.append_block_param(done, F64X2);
    let condition = builder.ins().bitcast(I64X2, MemFlagsData::new(), condition);
    let any = builder.ins().vany_true(condition);
    builder.ins().brif(any, calls, &[], done, &[BlockArg::Value(otherwise)]);

    builder.switch_to_block(calls);
    builder.set_cold_block(calls);
    let mut signature = Signature::new(builder.func.signature.call_conv);
    signature.params.extend([I64, I64, F64, F64, F64].map(AbiParam::new));
    signature.returns.push(AbiParam::new(F64));
    let signature = builder.import_signature(signature);
    let callee = builder.ins().iconst(I64, apply as *const () as i64);
    let function = builder.ins().iconst(I64, std::ptr::from_ref(function) as i64);
    let mut result = otherwise;
    for lane in 0..2 {
        let [condition, a, b, otherwise] = [condition, a, b, otherwise].map(|v| builder.ins().extractlane(v, lane));
        let call = builder.ins().call_indirect(signature, callee, &[function, condition, a, b, otherwise]);
        let number = builder.inst_results(call)[0];
        result = builder.ins().insertlane(result, number, lane);
    }
    builder.ins().jump(done, &[BlockArg::Value(result)]);
    builder.switch_to_block(done);
    merged
}

fn on_bits<const N: usize>(
    builder: &mut FunctionBuilder,
    operands: [ir::Value; N],
    op: impl FnOnce(&mut FunctionBuilder, [ir::Value; N]) -> ir::Value,
) -> ir::Value {
    let integers = operands.map(|operand| builder.ins().bitcast(I64X2, MemFlagsData::new(), operand));
    let result = op(builder, integers);
    builder.ins().bitcast(F64X2, MemFlagsData::new(), result)
}
