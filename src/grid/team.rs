//! A pool whose hand-off costs well under a microsecond, since a whole time step may take only a few.

use super::FlushSubnormals;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, JoinHandle};

/// Threads that run the shares of one job at a time. They start on first use.
pub struct Team {
    size: usize,
    shared: Arc<Shared>,
    workers: OnceLock<Vec<JoinHandle<()>>>,
    /// Held while a job runs.
    busy: Mutex<()>,
}

type Job<'a> = &'a (dyn Fn(usize) + Sync);

struct Shared {
    /// The number of the latest job.
    round: AtomicU64,
    job: AtomicPtr<()>,
    /// For each share, the latest round in which somebody took it.
    taken: Vec<OwnLine<AtomicU64>>,
    unfinished: OwnLine<AtomicUsize>,
    panicked: AtomicBool,
    closing: AtomicBool,
}

#[repr(align(128))]
#[derive(Default)]
struct OwnLine<T>(T);

const SPINS_BEFORE_YIELDING: u32 = 2_000;
const SPINS_BEFORE_SLEEPING: u32 = 6_000;

impl Team {
    pub fn new(size: usize) -> Self {
        let size = size.max(1);
        let shared = Shared {
            round: AtomicU64::new(0),
            job: AtomicPtr::default(),
            taken: (0..size).map(|_| OwnLine::default()).collect(),
            unfinished: OwnLine::default(),
            panicked: AtomicBool::new(false),
            closing: AtomicBool::new(false),
        };
        Self { size, shared: Arc::new(shared), workers: OnceLock::new(), busy: Mutex::new(()) }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Calls `work(share)` once for each share below `shares`, and returns when all are done.
    ///
    /// Share k normally runs on thread k, whose cache holds its data, but a thread that is done takes
    /// over those not yet begun. So shares must not wait for each other. A nested call runs serially.
    pub fn run(&self, shares: usize, work: impl Fn(usize) + Sync) {
        let guard = if shares > 1 && self.size > 1 { self.busy.try_lock().ok() } else { None };
        if guard.is_none() {
            return (0..shares).for_each(work);
        }
        let job: Job = &|first| (first..shares).step_by(self.size).for_each(&work);
        let shared = &*self.shared;
        let workers = self.workers.get_or_init(|| self.spawn());
        shared.job.store((&raw const job).cast_mut().cast(), Relaxed);
        shared.unfinished.0.store(self.size, Relaxed);
        let round = shared.round.fetch_add(1, SeqCst) + 1;
        workers.iter().for_each(|worker| worker.thread().unpark());
        shared.take_part(round, 0);
        let mut spins = 0;
        while shared.unfinished.0.load(Acquire) != 0 {
            pause(&mut spins);
        }
        drop(guard);
        assert!(!shared.panicked.swap(false, Relaxed), "a worker thread panicked");
    }

    /// A thread that the system refuses is not missed: the others take its share.
    fn spawn(&self) -> Vec<JoinHandle<()>> {
        let start = |own| {
            let shared = Arc::clone(&self.shared);
            thread::Builder::new().spawn(move || shared.serve(own)).ok()
        };
        (1..self.size).map_while(start).collect()
    }
}

impl Shared {
    fn serve(&self, own: usize) {
        let (mut served, mut spins) = (0, 0);
        while !self.closing.load(Acquire) {
            let round = self.round.load(Acquire);
            if round != served {
                self.take_part(round, own);
                (served, spins) = (round, 0);
            } else if spins < SPINS_BEFORE_SLEEPING {
                pause(&mut spins);
            } else {
                thread::park();
            }
        }
    }

    fn take_part(&self, round: u64, own: usize) {
        let _flush = FlushSubnormals::new();
        for share in (own..self.taken.len()).chain(0..own) {
            let taken = &self.taken[share].0;
            if taken.load(Relaxed) < round && taken.fetch_max(round, Acquire) < round {
                // SAFETY: `run` keeps the job of this round alive until the share just taken is finished.
                let job = unsafe { *self.job.load(Relaxed).cast::<Job>() };
                if catch_unwind(AssertUnwindSafe(|| job(share))).is_err() {
                    self.panicked.store(true, Relaxed);
                }
                self.unfinished.0.fetch_sub(1, Release);
            }
        }
    }
}

fn pause(spins: &mut u32) {
    *spins = spins.saturating_add(1);
    match *spins < SPINS_BEFORE_YIELDING {
        true => std::hint::spin_loop(),
        false => thread::yield_now(),
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.shared.closing.store(true, Release);
        for worker in self.workers.take().into_iter().flatten() {
            worker.thread().unpark();
            // Panics in jobs were caught and reported by `run`.
            let _ = worker.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_share_runs_once() {
        let team = Team::new(3);
        for shares in (0..8).cycle().take(2000) {
            let calls: Vec<_> = (0..shares).map(|_| AtomicUsize::new(0)).collect();
            team.run(shares, |share| _ = calls[share].fetch_add(1, Relaxed));
            assert!(calls.iter().all(|count| count.load(Relaxed) == 1));
        }
    }
}
