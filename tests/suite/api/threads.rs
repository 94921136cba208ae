//! The driver's threads keep out of the application's way.

use std::collections::BTreeSet;
use std::ffi::c_void;
use std::path::Path;
use std::sync::Mutex;
use std::thread::ThreadId;

use ash::{ext, khr, vk};
use scoria_tests::{Feature, Gpu, Instance, InstanceOptions, Resource, Swapchain, glsl};

use crate::support::{entry, eventually, in_child};

fn gpu_with(extensions: &[&std::ffi::CStr], features: &[Feature]) -> Gpu {
    let options = InstanceOptions {
        extensions,
        ..Default::default()
    };
    let instance = Instance::new(entry(), options).unwrap();
    Gpu::new(instance, features).unwrap()
}

struct Thread {
    name: String,
    /// A bit for each signal, from signal 1 up.
    blocked: u64,
}

impl Thread {
    /// Reads the thread's folder under `/proc`.
    fn read(task: &Path) -> Self {
        let status = std::fs::read_to_string(task.join("status")).unwrap();
        let field = |name: &str| {
            let value = status.lines().find_map(|line| line.strip_prefix(name));
            value.unwrap().trim()
        };
        Self {
            name: field("Name:").to_owned(),
            blocked: u64::from_str_radix(field("SigBlk:"), 16).unwrap(),
        }
    }

    fn blocks(&self, signal: i32) -> bool {
        self.blocked & (1 << (signal - 1)) != 0
    }
}

/// The driver's threads, once each of them has its name.
fn named_threads() -> Option<Vec<Thread>> {
    let mut threads = Vec::new();
    for task in std::fs::read_dir("/proc/self/task").unwrap() {
        let thread = Thread::read(&task.unwrap().path());
        if thread.name.starts_with("scoria-") {
            threads.push(thread);
        }
    }
    let names = BTreeSet::from_iter(threads.iter().map(|thread| thread.name.as_str()));
    let expected = ["scoria-1", "scoria-present", "scoria-queue", "scoria-watch"];
    (names == expected.into()).then_some(threads)
}

fn assert_blocks_all_but_faults(thread: &Thread) {
    let faults = [
        libc::SIGSEGV,
        libc::SIGBUS,
        libc::SIGFPE,
        libc::SIGILL,
        libc::SIGTRAP,
        libc::SIGSYS,
    ];
    let cannot_be_blocked = [libc::SIGKILL, libc::SIGSTOP];
    for signal in (1..=libc::SIGSYS).chain(libc::SIGRTMIN()..=libc::SIGRTMAX()) {
        let expected = !faults.contains(&signal) && !cannot_be_blocked.contains(&signal);
        assert_eq!(
            thread.blocks(signal),
            expected,
            "whether {} blocks signal {signal}",
            thread.name
        );
    }
}

#[test]
fn its_threads_block_every_signal_but_faults() {
    let variables = [("SCORIA_THREADS", "2"), ("SCORIA_TIMEOUT", "600")];
    in_child(&variables, || {
        let own_mask = || Thread::read("/proc/thread-self".as_ref()).blocked;
        let before = own_mask();
        let gpu = gpu_with(
            &[khr::surface::NAME, ext::headless_surface::NAME],
            &[Feature::Swapchain],
        );
        let _swapchain = Swapchain::headless(&gpu, [8, 8]);
        assert_eq!(own_mask(), before);
        for thread in eventually("the threads have their names", named_threads) {
            assert_blocks_all_but_faults(&thread);
        }
    });
}

static CALLERS: Mutex<Vec<ThreadId>> = Mutex::new(Vec::new());

extern "system" fn record_caller(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    _: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    _: *mut c_void,
) -> vk::Bool32 {
    CALLERS.lock().unwrap().push(std::thread::current().id());
    vk::FALSE
}

fn wait_for_fence(gpu: &Gpu, fence: vk::Fence) -> vk::Result {
    // SAFETY: the fence belongs to the device.
    unsafe { gpu.device.wait_for_fences(&[fence], true, u64::MAX) }.unwrap_err()
}

fn poll_fence(gpu: &Gpu, fence: vk::Fence) -> vk::Result {
    eventually("the device is lost", || {
        // SAFETY: the fence belongs to the device.
        unsafe { gpu.device.get_fence_status(fence) }.err()
    })
}

fn wait_for_device(gpu: &Gpu, _: vk::Fence) -> vk::Result {
    // SAFETY: no other thread uses the queue.
    unsafe { gpu.device.device_wait_idle() }.unwrap_err()
}

#[test]
fn a_lost_device_is_reported_inside_the_command_that_finds_it() {
    in_child(&[("SCORIA_TIMEOUT", "0.1")], || {
        for find_loss in [wait_for_fence, poll_fence, wait_for_device] {
            let gpu = gpu_with(&[ext::debug_utils::NAME], &[]);
            let functions = ext::debug_utils::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
            let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
                .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
                .message_type(vk::DebugUtilsMessageTypeFlagsEXT::GENERAL)
                .pfn_user_callback(Some(record_caller));
            // SAFETY: the callback has no user data.
            let messenger = unsafe { functions.create_debug_utils_messenger(&info, None) }.unwrap();
            let forever = "layout(binding = 0) buffer B { uint spins; }; void main() { while (spins != 1) spins += 2; }";
            let set = gpu.descriptors(&[Resource::Storage(gpu.zeroed_words(1))]);
            let commands = gpu.record(|cmd| {
                cmd.bind(&gpu.compute_program(&glsl::compute(forever), &[set], &[]));
                cmd.dispatch([1, 1, 1]);
            });
            let fence = gpu.fence();
            let submits =
                [vk::SubmitInfo::default().command_buffers(std::slice::from_ref(&commands))];
            // SAFETY: the objects belong to the device. On a slow machine, this call may be the one to find the loss.
            let _ = unsafe { gpu.device.queue_submit(gpu.queue, &submits, fence) };
            assert_eq!(find_loss(&gpu, fence), vk::Result::ERROR_DEVICE_LOST);
            let callers = std::mem::take(&mut *CALLERS.lock().unwrap());
            assert_eq!(callers, [std::thread::current().id()]);
            // SAFETY: the messenger is not used again.
            unsafe { functions.destroy_debug_utils_messenger(messenger, None) };
        }
    });
}
