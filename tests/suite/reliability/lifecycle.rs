//! Living in someone else's process.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use ash::vk;
use scoria_tests::stress::{self, Usage, use_device};
use scoria_tests::{Gpu, Instance, Resource, glsl};

use crate::support::{entry, gpu_without_layer, in_child, manifest, paths_in, wait_until};

#[test]
fn many_threads_load_use_and_unload_the_driver() {
    in_child(&[], || {
        let before = Usage::now();
        stress::lifecycles(64, 8);
        for number in 0..8 {
            stress::lifecycle(number);
        }
        before.assert_counts_return();
    });
}

#[test]
fn frames_leak_nothing() {
    // With one arena, freed memory is soon used again.
    in_child(&[("MALLOC_ARENA_MAX", "1")], || {
        let [early, late] = stress::frames(600);
        assert!(
            late.mapped_bytes < early.mapped_bytes + (6 << 20),
            "{early:?} {late:?}"
        );
    });
}

/// The state of each of the driver's threads, and how often it has been switched out.
fn driver_activity() -> Vec<String> {
    let mut activity = Vec::new();
    for task in paths_in("/proc/self/task") {
        let status = std::fs::read_to_string(task.join("status")).unwrap();
        if !status.starts_with("Name:\tscoria") {
            continue;
        }
        for line in status.lines() {
            if line.starts_with("State") || line.contains("ctxt_switches") {
                activity.push(line.to_owned());
            }
        }
    }
    activity
}

#[test]
fn an_instance_starts_no_thread_and_an_idle_device_sleeps() {
    in_child(&[("SCORIA_THREADS", "4")], || {
        let entry = entry();
        let before = Usage::now().threads;
        let instance = Instance::new(entry, Default::default()).unwrap();
        assert_eq!(
            instance.properties().device_type,
            vk::PhysicalDeviceType::CPU
        );
        assert_eq!(Usage::now().threads, before);
        let gpu = Gpu::new(instance, &[]).unwrap();
        use_device(&gpu, 1);
        wait_until("no thread of the driver runs or wakes", || {
            let first = driver_activity();
            std::thread::sleep(Duration::from_millis(300));
            let sleeping = first.iter().filter(|line| line.contains("sleeping"));
            first == driver_activity() && sleeping.count() == 4
        });
    });
}

#[test]
fn a_process_exits_with_a_device_that_is_still_working() {
    in_child(&[], || {
        let gpu = Box::leak(Box::new(gpu_without_layer(&[])));
        let spins = gpu.zeroed_words(1);
        let forever = glsl::compute(
            "layout(binding = 0) buffer B { uint spins; }; void main() { while (spins != 1) spins += 2; }",
        );
        let set = gpu.descriptors(&[Resource::Storage(spins)]);
        let program = gpu.compute_program(&forever, &[set], &[]);
        let commands = gpu.record(|cmd| {
            cmd.bind(&program);
            cmd.dispatch([9999, 1, 1]);
        });
        gpu.submit(&[commands], &[], &[], vk::Fence::null());
        wait_until("the shader runs", || spins.read::<u32>() != [0]);
    });
}

/// What a forked child does with the device that it has inherited.
fn carry_on_in_child(inherited: Gpu) {
    // SAFETY: the child has no other thread that could use the queue.
    let waited = unsafe { inherited.device.device_wait_idle() };
    assert_eq!(waited, Err(vk::Result::ERROR_DEVICE_LOST));
    stress::lifecycles(4, 2);
    drop(inherited);
}

#[test]
fn a_forked_child_finds_the_old_device_lost_and_can_make_a_new_one() {
    in_child(&[], || {
        for round in 0..5 {
            let inherited = gpu_without_layer(&[]);
            use_device(&inherited, round);
            // SAFETY: this is what applications do. The child leaves without unwinding into the test harness.
            let child = unsafe { libc::fork() };
            if child == 0 {
                let result =
                    std::panic::catch_unwind(AssertUnwindSafe(|| carry_on_in_child(inherited)));
                // SAFETY: nothing of the child is needed afterwards.
                unsafe { libc::_exit(result.is_err().into()) };
            }
            let mut status = -1;
            // SAFETY: `status` can be written.
            let ended = unsafe { libc::waitpid(child, &raw mut status, 0) };
            assert_eq!(ended, child);
            assert_eq!(status, 0);
            use_device(&inherited, round + 100);
        }
    });
}

#[test]
fn it_works_beside_lavapipe_and_its_llvm() {
    let lavapipe = paths_in("/usr/share/vulkan/icd.d")
        .iter()
        .map(|path| path.display().to_string())
        .find(|path| path.contains("/lvp_icd"))
        .expect("lavapipe is installed");
    in_child(&[], || {
        let both = format!("{}:{lavapipe}", manifest().display());
        // SAFETY: the child runs nothing else.
        unsafe { std::env::set_var("VK_ICD_FILENAMES", both) };
        let gpus = [0, 1].map(|index| {
            let mut instance = Instance::new(entry(), Default::default()).unwrap();
            // SAFETY: the instance is alive.
            instance.physical =
                unsafe { instance.raw.enumerate_physical_devices() }.unwrap()[index];
            Gpu::new(instance, &[]).unwrap()
        });
        let is_scoria = |gpu: &&Gpu| gpu.instance.device_name() == "Scoria";
        assert_eq!(gpus.iter().filter(is_scoria).count(), 1);
        for number in 0..6 {
            use_device(&gpus[number as usize % 2], number);
        }
    });
}
