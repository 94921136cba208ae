//! Living in someone else's process.

use ash::vk;
use scoria_tests::stress::{self, Usage, use_device};
use scoria_tests::{Gpu, Instance, Resource, glsl};

use crate::support::{entry, eventually, gpu_without_layer, in_child, manifest};

#[test]
fn many_threads_load_use_and_unload_the_driver() {
    in_child(&[], || {
        let before = Usage::now();
        stress::lifecycles(64, 8);
        (0..8).for_each(stress::lifecycle);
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

#[test]
fn an_instance_starts_no_thread_and_an_idle_device_sleeps() {
    in_child(&[("SCORIA_THREADS", "4")], || {
        let entry = entry();
        let before = Usage::now().threads;
        let instance = Instance::new(entry, Default::default()).unwrap();
        assert_eq!(
            (instance.properties().device_type, Usage::now().threads),
            (vk::PhysicalDeviceType::CPU, before)
        );
        let gpu = Gpu::new(instance, &[]).unwrap();
        use_device(&gpu, 1);
        let activity = || {
            let statuses = std::fs::read_dir("/proc/self/task")
                .unwrap()
                .map(|task| std::fs::read_to_string(task.unwrap().path().join("status")).unwrap());
            let own: String = statuses
                .filter(|status| status.starts_with("Name:\tscoria"))
                .collect();
            Vec::from_iter(
                own.lines()
                    .filter(|line| line.starts_with("State") || line.contains("ctxt_switches"))
                    .map(str::to_owned),
            )
        };
        eventually("no thread of the driver runs or wakes", || {
            let first = activity();
            let _ = std::thread::sleep(std::time::Duration::from_millis(300));
            let second = activity();
            (first == second
                && first
                    .iter()
                    .filter(|line| line.contains("sleeping"))
                    .count()
                    == 4)
                .then_some(())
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
        let program = gpu.compute_program(
            &forever,
            &[gpu.descriptors(&[Resource::Storage(spins)])],
            &[],
        );
        gpu.submit(
            &[gpu.record(|cmd| (cmd.bind(&program), cmd.dispatch([9999, 1, 1])).1)],
            &[],
            &[],
            vk::Fence::null(),
        );
        eventually("the shader runs", || {
            (spins.read::<u32>() != [0]).then_some(())
        });
    });
}

#[test]
fn a_forked_child_finds_the_old_device_lost_and_can_make_a_new_one() {
    in_child(&[], || {
        for round in 0..5 {
            let inherited = gpu_without_layer(&[]);
            use_device(&inherited, round);
            // SAFETY: this is what applications do. The child leaves without unwinding into the test harness.
            unsafe {
                let child = libc::fork();
                if child == 0 {
                    let body = || {
                        assert_eq!(
                            inherited.device.device_wait_idle(),
                            Err(vk::Result::ERROR_DEVICE_LOST)
                        );
                        stress::lifecycles(4, 2);
                        drop(inherited);
                    };
                    libc::_exit(
                        std::panic::catch_unwind(std::panic::AssertUnwindSafe(body))
                            .is_err()
                            .into(),
                    );
                }
                let mut status = -1;
                assert_eq!(
                    (libc::waitpid(child, &raw mut status, 0), status),
                    (child, 0)
                );
            }
            use_device(&inherited, round + 100);
        }
    });
}

#[test]
fn it_works_beside_lavapipe_and_its_llvm() {
    let manifests = std::fs::read_dir("/usr/share/vulkan/icd.d")
        .unwrap()
        .map(|entry| entry.unwrap().path().display().to_string());
    let lavapipe = manifests
        .into_iter()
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
        assert_eq!(
            gpus.iter()
                .filter(|gpu| gpu.instance.device_name() == "Scoria")
                .count(),
            1
        );
        for number in 0..6 {
            use_device(&gpus[number as usize % 2], number);
        }
    });
}
