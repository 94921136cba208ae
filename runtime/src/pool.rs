//! The worker threads of one device, which its queues share. The thread that starts a job takes part as worker 0, so
//! a job gets done even while every other worker serves another queue.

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

/// What one queue has posted.
#[derive(Default)]
struct Post {
    /// Withdrawn as soon as the starting thread has done its share, so late workers cost nothing.
    job: Option<Job<'static>>,
    /// The generation in which the job was posted.
    generation: usize,
    panic: Option<Box<dyn Any + Send>>,
}

struct Board {
    /// By seat.
    posts: Vec<Post>,
    stopping: bool,
}

struct Shared {
    board: Mutex<Board>,
    /// These two change only under the lock, and are atomic so that threads can spin on them.
    generation: AtomicUsize,
    /// For each seat, the workers that are running its job.
    busy: Vec<AtomicUsize>,
    posted: Condvar,
    finished: Condvar,
}

struct Threads {
    shared: Arc<Shared>,
    handles: Vec<JoinHandle<()>>,
}

/// One queue's use of the workers.
pub struct Pool {
    threads: Arc<Threads>,
    seat: usize,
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
    /// Starts the workers, and gives a pool for each of the threads that will post jobs to them.
    pub fn start(workers: usize, seats: usize) -> std::io::Result<Vec<Pool>> {
        let board = Board {
            posts: (0..seats).map(|_| Post::default()).collect(),
            stopping: false,
        };
        let shared = Arc::new(Shared {
            board: Mutex::new(board),
            generation: AtomicUsize::new(0),
            busy: (0..seats).map(|_| AtomicUsize::new(0)).collect(),
            posted: Condvar::default(),
            finished: Condvar::default(),
        });
        let mut threads = Threads {
            shared,
            handles: Vec::new(),
        };
        for worker in 1..workers {
            let shared = Arc::clone(&threads.shared);
            let thread = std::thread::Builder::new()
                .name(format!("scoria-{worker}"))
                .stack_size(STACK_BYTES);
            let serve = move || with_standard_float_mode(|| shared.serve(worker));
            threads.handles.push(spawn_thread(thread, serve)?);
        }
        let threads = Arc::new(threads);
        let pool_at = |seat: usize| Pool {
            threads: Arc::clone(&threads),
            seat,
        };
        Ok((0..seats).map(pool_at).collect())
    }

    pub fn workers(&self) -> usize {
        self.threads.handles.len() + 1
    }

    /// Runs `job` on this thread and on every worker that wakes before it returns. A panic in any is raised here.
    pub fn share(&mut self, job: Job) {
        if self.workers() == 1 {
            job(0);
            return;
        }
        let shared = &self.threads.shared;
        {
            let post = &mut shared.board.lock().posts[self.seat];
            // SAFETY: below, the job is withdrawn and all who took it have finished before its borrow ends.
            post.job = Some(unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) });
            post.generation = shared.generation.fetch_add(1, Ordering::Relaxed) + 1;
        }
        shared.posted.notify_all();
        let outcome = catch_unwind(AssertUnwindSafe(|| job(0)));
        shared.board.lock().posts[self.seat].job = None;
        let busy = &shared.busy[self.seat];
        spin_until(|| busy.load(Ordering::Relaxed) == 0);
        let is_busy = |_: &mut Board| busy.load(Ordering::Relaxed) > 0;
        let mut board = shared.finished.wait_while(shared.board.lock(), is_busy);
        let worker_panic = board.posts[self.seat].panic.take();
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
            if board.stopping {
                return;
            }
            // Jobs are taken in the order of their posting, so none is taken twice.
            let posts = board.posts.iter().enumerate();
            let open = posts.filter(|(_, post)| post.job.is_some() && post.generation > seen);
            let oldest = open.min_by_key(|(_, post)| post.generation);
            let Some((
                seat,
                &Post {
                    job: Some(job),
                    generation,
                    ..
                },
            )) = oldest
            else {
                seen = self.generation.load(Ordering::Relaxed);
                continue;
            };
            seen = generation;
            self.busy[seat].fetch_add(1, Ordering::Relaxed);
            drop(board);
            let outcome = catch_unwind(AssertUnwindSafe(|| job(worker)));
            let post = &mut self.board.lock().posts[seat];
            if post.panic.is_none() {
                post.panic = outcome.err();
            }
            self.busy[seat].fetch_sub(1, Ordering::Relaxed);
            self.finished.notify_all();
        }
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.shared.board.lock().stopping = true;
        self.shared.posted.notify_all();
        for thread in self.handles.drain(..) {
            drop(thread.join());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_ends_while_another_seat_holds_every_worker() {
        let mut pools = Pool::start(3, 2).unwrap();
        let mut second = pools.pop().unwrap();
        let all_held = std::sync::Barrier::new(4);
        let sum = AtomicUsize::new(0);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                pools[0].share(&|_| {
                    all_held.wait();
                    all_held.wait();
                });
            });
            all_held.wait();
            second.run_jobs(10, |_, index| _ = sum.fetch_add(index, Ordering::Relaxed));
            all_held.wait();
        });
        assert_eq!(sum.into_inner(), 45);
    }

    #[test]
    fn a_panic_on_any_worker_reaches_the_driving_thread() {
        let mut pool = Pool::start(3, 1).unwrap().remove(0);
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
