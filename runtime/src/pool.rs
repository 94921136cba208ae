//! The worker threads of one device. The thread that starts a job takes part as worker 0.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::float_mode::with_standard_float_mode;
use crate::sync::{Condvar, Mutex};
use crate::thread::{STACK_BYTES, spawn_thread};

/// The next phase of a frame usually starts sooner than a sleeping thread wakes.
const SPIN_TIME: Duration = Duration::from_micros(40);

thread_local! {
    static WORKER: Cell<usize> = const { Cell::new(0) };
}

/// The number of the worker that this thread is, for code that generated code calls.
pub fn current_worker() -> usize {
    WORKER.get()
}

type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Board {
    /// Withdrawn as soon as the starting thread has done its share, so late workers cost nothing.
    job: Option<Job<'static>>,
    stopping: bool,
    panic: Option<Box<dyn Any + Send>>,
}

#[derive(Default)]
struct Shared {
    board: Mutex<Board>,
    /// These two change only under the lock, and are atomic so that threads can spin on them.
    generation: AtomicUsize,
    busy: AtomicUsize,
    posted: Condvar,
    finished: Condvar,
}

pub struct Pool {
    shared: Arc<Shared>,
    threads: Vec<JoinHandle<()>>,
}

fn spin_until(done: impl Fn() -> bool) {
    let start = Instant::now();
    while !done() && start.elapsed() < SPIN_TIME {
        for _ in 0..16 {
            std::hint::spin_loop();
        }
    }
}

impl Pool {
    pub fn new(workers: usize) -> std::io::Result<Pool> {
        let mut pool = Pool {
            shared: Arc::default(),
            threads: Vec::new(),
        };
        for worker in 1..workers {
            let shared = Arc::clone(&pool.shared);
            let thread = std::thread::Builder::new()
                .name(format!("scoria-{worker}"))
                .stack_size(STACK_BYTES);
            let serve = move || with_standard_float_mode(|| shared.serve(worker));
            pool.threads.push(spawn_thread(thread, serve)?);
        }
        Ok(pool)
    }

    pub fn workers(&self) -> usize {
        self.threads.len() + 1
    }

    /// Runs `job` on this thread and on every worker that wakes before it returns. A panic in any is raised here.
    pub fn share(&mut self, job: Job) {
        if self.threads.is_empty() {
            job(0);
            return;
        }
        let shared = &self.shared;
        {
            let mut board = shared.board.lock();
            // SAFETY: below, the job is withdrawn and all who took it have finished before its borrow ends.
            board.job = Some(unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) });
            shared.generation.fetch_add(1, Ordering::Relaxed);
        }
        shared.posted.notify_all();
        let outcome = catch_unwind(AssertUnwindSafe(|| job(0)));
        shared.board.lock().job = None;
        spin_until(|| shared.busy.load(Ordering::Relaxed) == 0);
        let is_busy = |_: &mut Board| shared.busy.load(Ordering::Relaxed) > 0;
        let mut board = shared.finished.wait_while(shared.board.lock(), is_busy);
        let worker_panic = board.panic.take();
        drop(board);
        if let Some(panic) = worker_panic.or(outcome.err()) {
            resume_unwind(panic);
        }
    }

    /// Calls `task` with a worker's number for each index below `count`.
    pub fn run_jobs(&mut self, count: usize, task: impl Fn(usize, usize) + Sync) {
        if count <= 1 {
            for index in 0..count {
                task(0, index);
            }
            return;
        }
        let next = Tickets::new(count);
        self.share(&|worker| {
            while let Some(index) = next.take() {
                task(worker, index);
            }
        });
    }
}

/// Hands out each index below a bound once.
pub struct Tickets {
    next: AtomicUsize,
    end: usize,
}

impl Tickets {
    pub fn new(end: usize) -> Tickets {
        Tickets {
            next: AtomicUsize::new(0),
            end,
        }
    }

    #[inline]
    pub fn take(&self) -> Option<usize> {
        let index = self.next.fetch_add(1, Ordering::Relaxed);
        (index < self.end).then_some(index)
    }

    pub fn taken(&self) -> usize {
        self.next.load(Ordering::Relaxed).min(self.end)
    }
}

impl Shared {
    fn serve(&self, worker: usize) {
        WORKER.set(worker);
        let mut seen = 0;
        loop {
            spin_until(|| self.generation.load(Ordering::Relaxed) != seen);
            let board = self.posted.wait_while(self.board.lock(), |board| {
                self.generation.load(Ordering::Relaxed) == seen && !board.stopping
            });
            seen = self.generation.load(Ordering::Relaxed);
            if board.stopping {
                return;
            }
            let Some(job) = board.job else { continue };
            self.busy.fetch_add(1, Ordering::Relaxed);
            drop(board);
            let outcome = catch_unwind(AssertUnwindSafe(|| job(worker)));
            let mut board = self.board.lock();
            if board.panic.is_none() {
                board.panic = outcome.err();
            }
            self.busy.fetch_sub(1, Ordering::Relaxed);
            self.finished.notify_all();
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.board.lock().stopping = true;
        self.shared.posted.notify_all();
        for thread in self.threads.drain(..) {
            drop(thread.join());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_on_any_worker_reaches_the_driving_thread() {
        let mut pool = Pool::new(3).unwrap();
        for failing in 0..3 {
            let all_started = std::sync::Barrier::new(3);
            let job = |worker: usize| {
                all_started.wait();
                assert_ne!(worker, failing, "the planted fault");
            };
            let panic = catch_unwind(AssertUnwindSafe(|| pool.share(&job))).unwrap_err();
            assert!(
                panic
                    .downcast_ref::<String>()
                    .unwrap()
                    .contains("the planted fault")
            );
        }
    }
}
