//! The driver's threads keep out of the application's way.

use std::collections::BTreeSet;
use std::ffi::c_void;
use std::sync::Mutex;
use std::thread::ThreadId;

use ash::{ext, khr, vk};
use scoria_tests::{Feature, Gpu, Instance, InstanceOptions, Resource, Swapchain, glsl};

use crate::support::{entry, eventually, in_child};

fn gpu_with(extensions: &[&std::ffi::CStr], features: &[Feature]) -> Gpu {
    Gpu::new(
        Instance::new(
            entry(),
            InstanceOptions {
                extensions,
                ..Default::default()
            },
        )
        .unwrap(),
        features,
    )
    .unwrap()
}

/// The name of the thread whose folder this is, and the signals that it blocks.
fn name_and_mask(task: &std::path::Path) -> (String, u64) {
    let status = std::fs::read_to_string(task.join("status")).unwrap();
    let field = |name: &str| {
        status
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .unwrap()
            .trim()
    };
    (
        field("Name:").to_owned(),
        u64::from_str_radix(field("SigBlk:"), 16).unwrap(),
    )
}

#[test]
fn its_threads_block_every_signal_but_faults() {
    in_child(
        &[("SCORIA_THREADS", "2"), ("SCORIA_TIMEOUT", "600")],
        || {
            let own_mask = || name_and_mask("/proc/thread-self".as_ref()).1;
            let before = own_mask();
            let gpu = gpu_with(
                &[khr::surface::NAME, ext::headless_surface::NAME],
                &[Feature::Swapchain],
            );
            let _swapchain = Swapchain::headless(&gpu, [8, 8]);
            assert_eq!(own_mask(), before);
            let threads = eventually("the threads have their names", || {
                let tasks = std::fs::read_dir("/proc/self/task")
                    .unwrap()
                    .map(|task| name_and_mask(&task.unwrap().path()));
                let threads: Vec<(String, u64)> = tasks
                    .filter(|(name, _)| name.starts_with("scoria-"))
                    .collect();
                let names: BTreeSet<&str> = threads.iter().map(|(name, _)| name.as_str()).collect();
                (names == ["scoria-1", "scoria-present", "scoria-queue", "scoria-watch"].into())
                    .then_some(threads.clone())
            });
            let faults = [
                libc::SIGSEGV,
                libc::SIGBUS,
                libc::SIGFPE,
                libc::SIGILL,
                libc::SIGTRAP,
                libc::SIGSYS,
            ];
            let cannot_be_blocked = [libc::SIGKILL, libc::SIGSTOP];
            for (name, mask) in threads {
                for signal in (1..=libc::SIGSYS).chain(libc::SIGRTMIN()..=libc::SIGRTMAX()) {
                    let expected =
                        !faults.contains(&signal) && !cannot_be_blocked.contains(&signal);
                    assert_eq!(
                        mask >> (signal - 1) & 1 == 1,
                        expected,
                        "whether {name} blocks signal {signal}"
                    );
                }
            }
        },
    );
}

static CALLERS: Mutex<Vec<ThreadId>> = Mutex::new(Vec::new());

unsafe extern "system" fn record_caller(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    _: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    _: *mut c_void,
) -> vk::Bool32 {
    CALLERS.lock().unwrap().push(std::thread::current().id());
    vk::FALSE
}

#[test]
fn a_lost_device_is_reported_inside_the_command_that_finds_it() {
    in_child(&[("SCORIA_TIMEOUT", "0.1")], || {
        // SAFETY: each is given a fence of the device.
        let ways: [fn(&Gpu, vk::Fence) -> vk::Result; 3] = unsafe {
            [
                |gpu, fence| {
                    gpu.device
                        .wait_for_fences(&[fence], true, u64::MAX)
                        .unwrap_err()
                },
                |gpu, fence| {
                    eventually("the device is lost", || {
                        gpu.device.get_fence_status(fence).err()
                    })
                },
                |gpu, _| gpu.device.device_wait_idle().unwrap_err(),
            ]
        };
        for find_loss in ways {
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
            assert_eq!(
                std::mem::take(&mut *CALLERS.lock().unwrap()),
                [std::thread::current().id()]
            );
            // SAFETY: the messenger is not used again.
            unsafe { functions.destroy_debug_utils_messenger(messenger, None) };
        }
    });
}
