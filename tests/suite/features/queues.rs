//! Queues that run apart from each other, their priorities and their clock.

use ash::vk::QueueGlobalPriorityKHR as Priority;

use super::harness::*;

fn families(gpu: &Gpu) -> Vec<vk::QueueFamilyProperties> {
    let instance = &gpu.instance;
    // SAFETY: the physical device belongs to the instance.
    unsafe {
        instance
            .raw
            .get_physical_device_queue_family_properties(instance.physical)
    }
}

struct Queue<'a> {
    gpu: &'a Gpu,
    raw: vk::Queue,
    family: u32,
    flags: vk::QueueFlags,
}

fn every_queue(gpu: &Gpu) -> Vec<Queue<'_>> {
    let mut queues = Vec::new();
    for (properties, family) in families(gpu).iter().zip(0..) {
        for index in 0..properties.queue_count {
            // SAFETY: the device was made with every queue.
            let raw = unsafe { gpu.device.get_device_queue(family, index) };
            queues.push(Queue {
                gpu,
                raw,
                family,
                flags: properties.queue_flags,
            });
        }
    }
    queues
}

impl Queue<'_> {
    /// Runs `body` once `timeline` has reached `step`, and then moves that on by one.
    fn submit_step(&self, timeline: vk::Semaphore, step: u64, body: impl FnOnce(&Recorder)) {
        let gpu = self.gpu;
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(self.family);
        let pool = gpu.create(
            &info,
            ash::Device::create_command_pool,
            ash::Device::destroy_command_pool,
        );
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(pool)
            .command_buffer_count(1);
        // SAFETY: the pool is new.
        let raw = unsafe { gpu.device.allocate_command_buffers(&info) }.unwrap()[0];
        gpu.record_into(raw, &Default::default(), body).unwrap();
        let at = |value| {
            [vk::SemaphoreSubmitInfo::default()
                .semaphore(timeline)
                .value(value)
                .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)]
        };
        let waits = at(step);
        let signals = at(step + 1);
        let commands = [vk::CommandBufferSubmitInfo::default().command_buffer(raw)];
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&waits)
            .command_buffer_infos(&commands)
            .signal_semaphore_infos(&signals);
        // SAFETY: no other thread is using the queue.
        unsafe {
            gpu.device
                .queue_submit2(self.raw, &[info], vk::Fence::null())
        }
        .unwrap();
    }
}

fn wait_for_step(gpu: &Gpu, timeline: vk::Semaphore, step: u64) {
    const MINUTE_NANOSECONDS: u64 = 60_000_000_000;
    let semaphores = [timeline];
    let values = [step];
    let info = vk::SemaphoreWaitInfo::default()
        .semaphores(&semaphores)
        .values(&values);
    // SAFETY: the semaphore belongs to the device.
    unsafe { gpu.device.wait_semaphores(&info, MINUTE_NANOSECONDS) }
        .expect("a queue is held up by another");
}

/// The first is 7. They pass between families with no transfer of ownership, which memory of the host does not need.
fn shared_words(gpu: &Gpu, count: usize) -> Buffer {
    let mut words = vec![0_u32; count];
    words[0] = 7;
    gpu.buffer(&words)
}

#[test]
fn there_are_families_for_compute_and_for_transfers_alone() {
    use vk::QueueFlags as Flags;
    let gpu = testing("").gpu();
    let families = families(&gpu);
    let work = Flags::GRAPHICS | Flags::COMPUTE | Flags::TRANSFER;
    let kinds = Vec::from_iter(families.iter().map(|family| family.queue_flags & work));
    assert_eq!(
        kinds,
        [work, Flags::COMPUTE | Flags::TRANSFER, Flags::TRANSFER]
    );
    assert!(
        families
            .iter()
            .map(|family| family.queue_count)
            .sum::<u32>()
            >= 4
    );
}

#[test]
fn each_queue_waits_for_a_later_submission_on_another() {
    let gpu = testing("timelineSemaphore").with_every_queue().gpu();
    let mut queues = every_queue(&gpu);
    for _ in 0..2 {
        // Each step copies what the step before it wrote, and the last step is submitted first.
        let words = shared_words(&gpu, queues.len() + 1);
        let steps = timeline(&gpu);
        for (step, queue) in queues.iter().enumerate().rev() {
            let offset = 4 * step as u64;
            queue.submit_step(steps, step as u64, |cmd| {
                cmd.copy_buffer(words, offset..offset + 4, words, offset + 4);
            });
        }
        wait_for_step(&gpu, steps, queues.len() as u64);
        assert_eq!(words.read::<u32>(), vec![7; queues.len() + 1]);
        queues.reverse();
    }
}

/// Vulkan does not promise that an event works between queues, so the layer is left out.
#[test]
fn a_queue_that_waits_for_an_event_holds_up_no_other() {
    let gpu = testing("").with_every_queue().without_layer().gpu();
    let queues = every_queue(&gpu);
    let has_events = |queue: &&Queue| queue.flags.contains(vk::QueueFlags::COMPUTE);
    let first = queues.iter().find(has_events).unwrap();
    let last = queues.iter().rfind(has_events).unwrap();
    let stages = vk::PipelineStageFlags::ALL_COMMANDS;
    for [waiter, setter] in [[first, last], [last, first]] {
        let event = gpu.create(
            &Default::default(),
            ash::Device::create_event,
            ash::Device::destroy_event,
        );
        let words = shared_words(&gpu, 3);
        let finished = timeline(&gpu);
        waiter.submit_step(finished, 0, |cmd| {
            // SAFETY: the command buffer is recording.
            unsafe {
                gpu.device
                    .cmd_wait_events(cmd.raw, &[event], stages, stages, &[], &[], &[]);
            };
            cmd.copy_buffer(words, 4..8, words, 8);
        });
        for other in queues.iter().filter(|queue| queue.raw != waiter.raw) {
            let done = timeline(&gpu);
            other.submit_step(done, 0, |cmd| cmd.barrier());
            wait_for_step(&gpu, done, 1);
        }
        setter.submit_step(timeline(&gpu), 0, |cmd| {
            cmd.copy_buffer(words, 0..4, words, 4);
            // SAFETY: the command buffer is recording.
            unsafe { gpu.device.cmd_set_event(cmd.raw, event, stages) };
        });
        wait_for_step(&gpu, finished, 1);
        assert_eq!(words.read::<u32>(), [7; 3]);
    }
}

/// Checks that the first family lists `priority` among consecutive ones, and that its queue works.
fn check_priority(gpu: &Gpu, priority: Priority) {
    let mut answer = vk::QueueFamilyGlobalPriorityPropertiesKHR::default();
    let mut all = vec![vk::QueueFamilyProperties2::default(); families(gpu).len()];
    all[0].p_next = (&raw mut answer).cast();
    let instance = &gpu.instance;
    // SAFETY: the physical device belongs to the instance.
    unsafe {
        instance
            .raw
            .get_physical_device_queue_family_properties2(instance.physical, &mut all);
    };
    let listed = &answer.priorities[..answer.priority_count as usize];
    assert!(listed.contains(&priority), "{listed:?}");
    for pair in listed.windows(2) {
        assert_eq!(pair[1].as_raw(), 2 * pair[0].as_raw());
    }
    let words = gpu.zeroed_words(1);
    gpu.run(|cmd| cmd.fill(words, 0..4, 7));
    assert_eq!(words.read::<u32>(), [7]);
}

#[test]
fn a_queue_may_have_a_global_priority_that_its_family_lists() {
    let low = vk::DeviceQueueGlobalPriorityCreateInfoKHR::default().global_priority(Priority::LOW);
    let first =
        testing("VK_KHR_global_priority globalPriorityQuery").gpu_with_queue_chain(next(&low));
    check_priority(&first, Priority::LOW);
    let high = low.global_priority(Priority::HIGH);
    let second = testing("VK_EXT_global_priority VK_EXT_global_priority_query")
        .needing("globalPriorityQuery")
        .gpu_with_queue_chain(next(&high));
    check_priority(&second, Priority::HIGH);
}

fn monotonic_nanoseconds() -> u64 {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `time` is a place for the answer.
    let status = unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut time) };
    assert_eq!(status, 0);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// `calibrate` reads the clocks that it is asked for.
fn check_clocks(
    gpu: &Gpu,
    domains: &[vk::TimeDomainKHR],
    calibrate: impl Fn(&[vk::CalibratedTimestampInfoKHR]) -> Vec<u64>,
) {
    let wanted = [
        vk::TimeDomainKHR::DEVICE,
        vk::TimeDomainKHR::CLOCK_MONOTONIC,
    ];
    assert!(
        wanted.iter().all(|domain| domains.contains(domain)),
        "{domains:?}"
    );
    let infos = wanted.map(|domain| vk::CalibratedTimestampInfoKHR::default().time_domain(domain));
    let pool = queries(gpu, vk::QueryType::TIMESTAMP, 1);
    let start = monotonic_nanoseconds();
    let before = calibrate(&infos);
    // SAFETY: the command buffer is recording, and the query is reset.
    gpu.run(|cmd| unsafe {
        gpu.device
            .cmd_write_timestamp2(cmd.raw, vk::PipelineStageFlags2::ALL_COMMANDS, pool, 0);
    });
    let after = calibrate(&infos);
    let end = monotonic_nanoseconds();
    let [written] = query_result(gpu, pool, 0);
    let on_device = [before[0], written, after[0]];
    assert!(on_device.is_sorted(), "{on_device:?}");
    let on_host = [start, before[1], after[1], end];
    assert!(on_host.is_sorted(), "{on_host:?}");
}

#[test]
fn a_timestamp_lies_between_the_calibrations_around_it() {
    let gpu = testing("VK_KHR_calibrated_timestamps")
        .since_layer(275)
        .gpu();
    let instance = &gpu.instance;
    let clocks = khr::calibrated_timestamps::Instance::new(&instance.entry, &instance.raw);
    let commands = commands_of(&gpu, khr::calibrated_timestamps::Device::new);
    // SAFETY: the physical device belongs to the instance, and only listed domains are asked for.
    unsafe {
        let domains = clocks
            .get_physical_device_calibrateable_time_domains(instance.physical)
            .unwrap();
        check_clocks(&gpu, &domains, |infos| {
            commands.get_calibrated_timestamps(infos).unwrap().0
        });
    }
}

#[test]
fn the_older_extension_calibrates_the_same_clocks() {
    let gpu = testing("VK_EXT_calibrated_timestamps").gpu();
    let instance = &gpu.instance;
    let clocks = ext::calibrated_timestamps::Instance::new(&instance.entry, &instance.raw);
    let commands = commands_of(&gpu, ext::calibrated_timestamps::Device::new);
    // SAFETY: the physical device belongs to the instance, and only listed domains are asked for.
    unsafe {
        let domains = clocks
            .get_physical_device_calibrateable_time_domains(instance.physical)
            .unwrap();
        check_clocks(&gpu, &domains, |infos| {
            commands.get_calibrated_timestamps(infos).unwrap().0
        });
    }
}
