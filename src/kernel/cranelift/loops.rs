//! The loops over rows and nodes, in Cranelift's IR.

use super::values::Values;
use crate::kernel::Kernel;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64X2, I8, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature, UserFuncName};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};

pub(super) const VALUE_BYTES: i64 = size_of::<f64>() as i64;

/// A function with the signature of an [`Entry`](crate::kernel::compiler::Entry).
pub(super) fn translate(kernel: &Kernel, isa: &dyn TargetIsa) -> ir::Function {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params.extend([AbiParam::new(I64); 3]);
    signature.returns.push(AbiParam::new(I8));
    let mut function = ir::Function::with_name_signature(UserFuncName::default(), signature);
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    Loops::enter(kernel, &mut builder).over_rows();
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    function
}

struct Loops<'a, 'f> {
    kernel: &'a Kernel,
    builder: &'a mut FunctionBuilder<'f>,
    /// Where each stream starts in the current row.
    starts: Vec<Variable>,
    rows_left: Variable,
    /// The distance in bytes from the first node of a row to its last.
    last: ir::Value,
    /// Zero times everything watched, which is NaN once any of that was not finite.
    witness: Variable,
}

impl<'a, 'f> Loops<'a, 'f> {
    fn enter(kernel: &'a Kernel, builder: &'a mut FunctionBuilder<'f>) -> Self {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let [pointers, nodes, rows] = std::array::from_fn(|index| builder.block_params(entry)[index]);
        let start = |stream: usize| {
            let pointer = builder.ins().load(I64, MemFlagsData::trusted(), pointers, stream as i32 * 8);
            variable(builder, pointer)
        };
        let starts = (0..kernel.streams.len()).map(start).collect();
        let last = builder.ins().iadd_imm_s(nodes, -1);
        let last = builder.ins().imul_imm_s(last, VALUE_BYTES);
        let zero = builder.ins().f64const(0.0);
        let zeros = builder.ins().splat(F64X2, zero);
        Self { kernel, starts, rows_left: variable(builder, rows), last, witness: variable(builder, zeros), builder }
    }

    fn over_rows(mut self) {
        let [row, exit] = [(); 2].map(|()| self.builder.create_block());
        self.builder.ins().jump(row, &[]);
        self.builder.switch_to_block(row);
        self.over_nodes();
        for (&start, stream) in self.starts.iter().zip(&self.kernel.streams) {
            if stream.row_stride != 0 {
                increase(self.builder, start, stream.row_stride as i64 * VALUE_BYTES);
            }
        }
        let rows_left = increase(self.builder, self.rows_left, -1);
        self.builder.ins().brif(rows_left, row, &[], exit, &[]);

        self.builder.switch_to_block(exit);
        let witness = self.builder.use_var(self.witness);
        let ordered = self.builder.ins().fcmp(FloatCC::Equal, witness, witness);
        let finite = self.builder.ins().vall_true(ordered);
        self.builder.ins().return_(&[finite]);
    }

    /// The last node of an odd row shares the arithmetic of the pairs, and drops its second lane.
    fn over_nodes(&mut self) {
        let [compute, pair, single, done] = [(); 4].map(|()| self.builder.create_block());
        let starts: Vec<_> = self.starts.iter().map(|&start| self.builder.use_var(start)).collect();
        let zero = self.builder.ins().iconst(I64, 0);
        let counter = variable(self.builder, zero);
        self.builder.ins().jump(compute, &[]);

        self.builder.switch_to_block(compute);
        let position = self.builder.use_var(counter);
        let values = Values::compute(self.kernel, self.builder, &starts, position);
        let is_last = self.builder.ins().icmp(IntCC::Equal, position, self.last);
        self.builder.ins().brif(is_last, single, &[], pair, &[]);

        self.builder.switch_to_block(pair);
        self.write_results(&values, false);
        let next = increase(self.builder, counter, 2 * VALUE_BYTES);
        let more = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, next, self.last);
        self.builder.ins().brif(more, compute, &[], done, &[]);

        self.builder.switch_to_block(single);
        self.builder.set_cold_block(single);
        self.write_results(&values, true);
        self.builder.ins().jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    fn write_results(&mut self, values: &Values, first_lane_only: bool) {
        for store in &self.kernel.stores {
            let mut result = values.get(store.value);
            if first_lane_only {
                result = self.builder.ins().extractlane(result, 0);
            }
            let (address, offset) = values.address(self.builder, store.place);
            self.builder.ins().store(MemFlagsData::new().with_notrap(), result, address, offset);
        }
        for &watched in &self.kernel.watched {
            let mut result = values.get(watched);
            if first_lane_only {
                let lane = self.builder.ins().extractlane(result, 0);
                result = self.builder.ins().splat(F64X2, lane);
            }
            let witness = self.builder.use_var(self.witness);
            let witness = self.builder.ins().fmul(witness, result);
            self.builder.def_var(self.witness, witness);
        }
    }
}

fn variable(builder: &mut FunctionBuilder, initial: ir::Value) -> Variable {
    let variable = builder.declare_var(builder.func.dfg.value_type(initial));
    builder.def_var(variable, initial);
    variable
}

fn increase(builder: &mut FunctionBuilder, variable: Variable, amount: i64) -> ir::Value {
    let before = builder.use_var(variable);
    let after = builder.ins().iadd_imm_s(before, amount);
    builder.def_var(variable, after);
    after
}
