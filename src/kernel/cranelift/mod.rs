//! The portable back end: Cranelift, with vectors of two values.

mod loops;
mod values;

use super::compiler::{Entry, Native};
use super::{Kernel, KernelError};
use cranelift_codegen::Context;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

/// The code refers to the kernels, which must outlive it.
pub(super) fn compile(kernels: &[Kernel]) -> Result<Native, KernelError> {
    let isa = host()?;
    let mut builder = JITBuilder::with_isa(isa.clone(), default_libcall_names());
    // Processors without these instructions get calls instead.
    builder.symbol("fma", fma as *const u8).symbol("floor", floor as *const u8);
    let mut memory = Memory(None);
    let module = memory.0.insert(JITModule::new(builder));
    let mut context = Context::new();
    let mut ids = Vec::with_capacity(kernels.len());
    for kernel in kernels {
        context.clear();
        context.func = loops::translate(kernel, &*isa);
        let id = module.declare_anonymous_function(&context.func.signature).map_err(failed)?;
        module.define_function(id, &mut context).map_err(failed)?;
        ids.push(id);
    }
    module.finalize_definitions().map_err(failed)?;
    // SAFETY: each function was given the signature of an `Entry`, in the platform's calling convention.
    let entry = |id| unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
    Ok(Native { entries: ids.into_iter().map(entry).collect(), _memory: Box::new(memory) })
}

pub(super) fn ir(kernel: &Kernel) -> Result<String, KernelError> {
    Ok(loops::translate(kernel, &*host()?).display().to_string())
}

pub(super) fn listing(kernel: &Kernel) -> Result<String, KernelError> {
    let isa = host()?;
    let mut context = Context::for_function(loops::translate(kernel, &*isa));
    context.set_disasm(true);
    let compiled = context.compile(&*isa, &mut Default::default()).map_err(|error| failed(error.inner))?;
    Ok(compiled.vcode.clone().unwrap_or_default())
}

fn host() -> Result<OwnedTargetIsa, KernelError> {
    let mut flags = settings::builder();
    for (name, value) in [
        // The kernel is optimised already, and folding would not heed the flushing of subnormals.
        ("opt_level", "none"),
        ("enable_verifier", if cfg!(test) { "true" } else { "false" }),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).map_err(failed)?;
    }
    cranelift_native::builder().map_err(failed)?.finish(settings::Flags::new(flags)).map_err(failed)
}

fn failed(error: impl ToString) -> KernelError {
    KernelError::Generation(error.to_string())
}

extern "C" fn fma(a: f64, b: f64, c: f64) -> f64 {
    libm::fma(a, b, c)
}

extern "C" fn floor(a: f64) -> f64 {
    a.floor()
}

struct Memory(Option<JITModule>);

// SAFETY: a shared reference gives no access to the module.
unsafe impl Sync for Memory {}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: the entries are dropped together with this, and a call borrows both.
            unsafe { module.free_memory() };
        }
    }
}
