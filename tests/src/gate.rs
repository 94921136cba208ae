//! Holds a queue up until the host lets it go on.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use ash::vk;

use crate::Gpu;

/// Turns a deadlock into a failure. No test measures anything against it.
const HANG: Duration = Duration::from_secs(60);

/// Later submissions wait until it is opened or dropped.
pub struct Gate {
    opener: Sender<()>,
    /// Gives whether it had to open the gate by itself.
    keeper: JoinHandle<bool>,
}

impl Gate {
    pub fn close(gpu: &Gpu) -> Gate {
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        let semaphore = gpu.create(
            &info,
            ash::Device::create_semaphore,
            ash::Device::destroy_semaphore,
        );
        gpu.submit(&[], &[(semaphore, 1)], &[], vk::Fence::null());
        let (opener, opened) = channel();
        let device = gpu.device.clone();
        let keeper = std::thread::spawn(move || {
            let has_hung = opened.recv_timeout(HANG) == Err(RecvTimeoutError::Timeout);
            let info = vk::SemaphoreSignalInfo::default()
                .semaphore(semaphore)
                .value(1);
            // SAFETY: the semaphore and its device live until the queue is idle, which is after this.
            unsafe { device.signal_semaphore(&info) }.unwrap();
            has_hung
        });
        Gate { opener, keeper }
    }

    pub fn open(self) {
        drop(self.opener);
        let has_hung = self.keeper.join().unwrap();
        assert!(!has_hung, "a call waited for the gate to open");
    }
}
