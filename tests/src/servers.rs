//! Private window systems to present to.

mod weston;
mod xvfb;

use std::process::Child;
use std::time::{Duration, Instant};

pub use weston::Weston;
pub use xvfb::Xvfb;

/// A child process that does not outlive its owner.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        // Both calls fail harmlessly on a child that has already been reaped.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Polls until `attempt` gives a value. The limit only turns a hang into a failure.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(120) {
        if let Some(value) = attempt() {
            return value;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("gave up waiting until {what}");
}
