//! From kernels to code that can be called.

use super::hasher::WordMap;
use super::wide::{self, Isa};
use super::{Backend, Kernel, cranelift, interpreter};

/// Gathers the kernels of a plan, to compile them together.
pub struct Compiler {
    backend: Backend,
    ids: WordMap<Kernel, KernelId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct KernelId(usize);

/// Compiled kernels.
pub struct Code {
    backend: Backend,
    /// Machine code points at the functions that these call, so they never change.
    kernels: Vec<Kernel>,
    native: Option<Native>,
}

#[derive(Debug, thiserror::Error)]
pub enum KernelError {
    #[error("this processor cannot run the {} back end", .0.name())]
    Unavailable(Backend),
    #[error("neighbouring nodes lie more than 1 GiB apart in memory")]
    TooFarApart,
    #[error("no memory for machine code: {0}")]
    Memory(#[from] std::io::Error),
    #[error("code generation failed: {0}")]
    Generation(String),
}

/// Takes the pointers, the nodes per row and the rows, the last two not zero. Gives 1 if all watched was finite.
pub(super) type Entry = unsafe extern "C" fn(*const *mut f64, usize, usize) -> u8;

/// Machine code for each kernel.
pub(super) struct Native {
    pub entries: Vec<Entry>,
    /// Frees the code when dropped.
    pub _memory: Box<dyn Send + Sync>,
}

/// Distances up to this many values fit the displacement of an instruction, with room to spare.
const REACH: usize = 1 << 27;

impl Compiler {
    pub fn new(backend: Backend) -> Self {
        Self { backend, ids: WordMap::default() }
    }

    /// Equal kernels share an id, and their code.
    pub fn add(&mut self, kernel: Kernel) -> KernelId {
        let next = KernelId(self.ids.len());
        *self.ids.entry(kernel).or_insert(next)
    }

    pub fn finish(self) -> Result<Code, KernelError> {
        let backend = self.backend;
        if !backend.is_available() {
            return Err(KernelError::Unavailable(backend));
        }
        let mut kernels = vec![Kernel::default(); self.ids.len()];
        self.ids.into_iter().for_each(|(kernel, id)| kernels[id.0] = kernel);
        if kernels.iter().flat_map(Kernel::places).any(|place| place.offset.unsigned_abs() > REACH) {
            return Err(KernelError::TooFarApart);
        }
        let native = match Isa::of(backend) {
            Some(isa) => Some(wide::compile(&kernels, isa)?),
            None if backend == Backend::Cranelift => Some(cranelift::compile(&kernels)?),
            None => None,
        };
        Ok(Code { backend, kernels, native })
    }
}

impl Code {
    /// Runs a kernel on `rows` rows of `nodes` nodes. Gives false if a watched value was NaN or infinite at any.
    ///
    /// # Safety
    /// Each pointer must be that of its stream at the first node. Whatever the kernel stores must be writable and
    /// not in use elsewhere. Whatever it loads must be readable, and so must 8 more values at both ends of each row.
    #[inline]
    pub unsafe fn call(&self, id: KernelId, pointers: &[*mut f64], nodes: usize, rows: usize) -> bool {
        let kernel = self.kernel(id);
        assert!(pointers.len() >= kernel.streams.len(), "each stream needs a pointer");
        assert!(nodes <= 1 || kernel.stores_advance(), "the nodes of a row cannot all store to one place");
        if nodes == 0 || rows == 0 {
            return true;
        }
        match &self.native {
            // SAFETY: the caller vouches for the pointers, there are enough of them, and neither count is zero.
            Some(native) => unsafe { native.entries[id.0](pointers.as_ptr(), nodes, rows) != 0 },
            // SAFETY: the caller vouches for the pointers.
            None => unsafe { interpreter::run(kernel, pointers, nodes, rows) },
        }
    }

    pub fn kernel(&self, id: KernelId) -> &Kernel {
        &self.kernels[id.0]
    }

    /// What Cranelift is given for this kernel, or would be if it were the back end.
    pub fn cranelift_ir(&self, id: KernelId) -> String {
        cranelift::ir(self.kernel(id)).unwrap_or_else(|error| format!("; {error}\n"))
    }

    /// A listing of the instructions that run.
    pub fn machine_code(&self, id: KernelId) -> String {
        match Isa::of(self.backend) {
            Some(isa) => wide::listing(self.kernel(id), isa),
            None if self.backend == Backend::Cranelift => {
                cranelift::listing(self.kernel(id)).unwrap_or_else(|error| format!("; {error}\n"))
            }
            None => "; the interpreter has no machine code\n".to_owned(),
        }
    }
}
