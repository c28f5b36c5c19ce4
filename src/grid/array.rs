use super::layout::LINE;
use super::{Index, Layout};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};

/// One value per node of a [`Layout`], zero at first.
///
/// Kernels and solvers write through [`Array::pointer`] from several threads at once. Whoever does so
/// answers for there being no other access to the same nodes, and no live slice that covers them.
pub struct Array {
    layout: Layout,
    start: NonNull<f64>,
    /// Owns the memory. It is only ever reached through `start`.
    _storage: Vec<f64>,
}

// SAFETY: the array owns its memory, and writing through a shared reference needs `unsafe`.
unsafe impl Send for Array {}
// SAFETY: as above.
unsafe impl Sync for Array {}

/// Values in a page of memory.
const PAGE: usize = 512;
const HUGE_PAGE: usize = 512 * PAGE;

impl Array {
    pub fn new(layout: Layout) -> Self {
        // Arrays that start at the same place in a page make loads wait on unrelated stores. In huge pages they
        // would also compete for the sets of the second-level cache.
        static CREATED: AtomicUsize = AtomicUsize::new(0);
        let stagger = |step: usize, period: usize| CREATED.fetch_add(1, Ordering::Relaxed) * step % period;
        let (boundary, stagger) = match layout.len {
            ..PAGE => (LINE, 0),
            len if len < HUGE_PAGE / 2 => (PAGE, stagger(19 * LINE, PAGE)),
            _ => (HUGE_PAGE, stagger(7 * PAGE + 19 * LINE, 32 * PAGE)),
        };
        let huge_len = (stagger + layout.len + HUGE_PAGE / 2) / HUGE_PAGE * HUGE_PAGE;
        let huge_len = if boundary == HUGE_PAGE { huge_len } else { 0 };
        let mut storage = vec![0.0; boundary + huge_len.max(stagger + layout.len)];
        let aligned = storage.as_ptr().align_offset(boundary * size_of::<f64>());
        prefer_huge_pages(&mut storage[aligned..][..huge_len]);
        let skip = aligned + stagger;
        let start = NonNull::from(&mut storage[skip..skip + layout.len]).cast();
        Self { layout, start, _storage: storage }
    }

    /// An array whose pages are in memory already, so that the first pass over it does not wait for them.
    pub fn resident(layout: Layout) -> Self {
        let mut array = Self::new(layout);
        array.values_mut().iter_mut().step_by(PAGE).for_each(|value| *value = std::hint::black_box(0.0));
        array
    }

    /// Brings the halos of periodic axes up to date.
    pub fn mirror(&mut self) {
        // SAFETY: the array is borrowed exclusively.
        unsafe { self.layout.mirror(self.pointer(super::ORIGIN), &self.layout.shape.all()) };
    }

    /// The value at each node, the first axis fastest.
    pub fn to_dense(&self) -> Vec<f64> {
        let all = self.layout.shape.all();
        let mut values = Vec::with_capacity(all.count());
        all.rows().for_each(|first| values.extend_from_slice(self.row(first, all.extent(0))));
        values
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The address of a node, which may lie in the halo.
    pub fn pointer(&self, node: Index) -> *mut f64 {
        self.start.as_ptr().wrapping_add(self.layout.position(node))
    }

    /// All of the memory, to be indexed by [`Layout::position`].
    pub fn values(&self) -> &[f64] {
        // SAFETY: `start` points at `len` initialised values of the storage.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.layout.len) }
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        // SAFETY: as in `values`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.layout.len) }
    }

    pub fn get(&self, node: Index) -> f64 {
        self.values()[self.layout.position(node)]
    }

    pub fn set(&mut self, node: Index, value: f64) {
        let position = self.layout.position(node);
        self.values_mut()[position] = value;
    }

    /// `count` values along the first axis.
    pub fn row(&self, first: Index, count: usize) -> &[f64] {
        assert!(self.layout.position(first) + count <= self.layout.len);
        // SAFETY: the range was just checked. It covers these nodes only, so others may be written meanwhile.
        unsafe { std::slice::from_raw_parts(self.pointer(first), count) }
    }

    /// `count` values along the first axis, for writing.
    ///
    /// # Safety
    /// Nothing else may read or write these nodes while the slice lives.
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn row_mut(&self, first: Index, count: usize) -> &mut [f64] {
        assert!(self.layout.position(first) + count <= self.layout.len);
        // SAFETY: the range was just checked, and the caller guarantees exclusive access.
        unsafe { std::slice::from_raw_parts_mut(self.pointer(first), count) }
    }
}

/// Stencils touch many rows at once, and with small pages each of them costs an address translation.
#[cfg(target_os = "linux")]
fn prefer_huge_pages(values: &mut [f64]) {
    if !values.is_empty() {
        // SAFETY: the range is the slice, and the advice changes none of its contents.
        unsafe { libc::madvise(values.as_mut_ptr().cast(), size_of_val(values), libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: &mut [f64]) {}
