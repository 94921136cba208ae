//! Fences, semaphores, events and queries.

use ash::vk;
use scoria_tests::{Gpu, Pass, RGBA8};

use crate::support::{full_screen, gpu, gpu_without_layer, rectangle};

fn timeline(gpu: &Gpu, initial: u64) -> vk::Semaphore {
    let mut kind = vk::SemaphoreTypeCreateInfo::default()
        .semaphore_type(vk::SemaphoreType::TIMELINE)
        .initial_value(initial);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
    gpu.create(
        &info,
        ash::Device::create_semaphore,
        ash::Device::destroy_semaphore,
    )
}

fn signal(device: &ash::Device, semaphore: vk::Semaphore, value: u64) {
    let info = vk::SemaphoreSignalInfo::default()
        .semaphore(semaphore)
        .value(value);
    // SAFETY: the semaphore is a timeline of this device.
    unsafe { device.signal_semaphore(&info) }.unwrap();
}

/// The work cannot start until the host signals, and the host signals only after the submission has returned.
#[test]
fn submit_returns_before_the_work_runs() {
    let gpu = gpu(&[]);
    let source = gpu.zeroed_words(1);
    let target = gpu.zeroed_words(1);
    let gate = timeline(&gpu, 0);
    let fence = gpu.fence();
    let commands = gpu.record(|cmd| {
        cmd.barrier();
        cmd.copy_buffer(source, 0..4, target, 0);
    });
    gpu.submit(&[commands], &[(gate, 1)], &[], fence);
    // SAFETY: the fence belongs to this device.
    unsafe {
        assert_eq!(gpu.device.get_fence_status(fence), Ok(false));
        assert_eq!(
            gpu.device.wait_for_fences(&[fence], true, 1_000_000),
            Err(vk::Result::TIMEOUT)
        );
    }
    source.write(&[42u32]);
    signal(&gpu.device, gate, 1);
    gpu.wait(fence);
    assert_eq!(target.read::<u32>(), [42]);
}

#[test]
fn fences_signal_reset_and_wait_for_any() {
    let gpu = gpu(&[]);
    let info = vk::FenceCreateInfo::default().flags(vk::FenceCreateFlags::SIGNALED);
    let signalled = gpu.create(&info, ash::Device::create_fence, ash::Device::destroy_fence);
    let idle = gpu.fence();
    // SAFETY: the fences belong to this device, and none is pending when it is reset.
    unsafe {
        assert_eq!(
            gpu.device.wait_for_fences(&[idle, signalled], false, 0),
            Ok(())
        );
        assert_eq!(
            gpu.device.wait_for_fences(&[idle, signalled], true, 0),
            Err(vk::Result::TIMEOUT)
        );
        gpu.device.reset_fences(&[signalled]).unwrap();
        assert_eq!(gpu.device.get_fence_status(signalled), Ok(false));
        gpu.device.queue_submit(gpu.queue, &[], idle).unwrap();
        gpu.device.queue_wait_idle(gpu.queue).unwrap();
        assert_eq!(gpu.device.get_fence_status(idle), Ok(true));
    }
}

#[test]
fn a_binary_semaphore_orders_submissions_and_can_be_reused() {
    let gpu = gpu(&[]);
    let first = gpu.zeroed_words(1);
    let second = gpu.zeroed_words(1);
    let semaphore = gpu.semaphore();
    for value in 1..4 {
        let fence = gpu.fence();
        let fill = gpu.record(|cmd| cmd.fill(first, 0..4, value));
        gpu.submit(&[fill], &[], &[(semaphore, 0)], vk::Fence::null());
        let copy = gpu.record(|cmd| cmd.copy_buffer(first, 0..4, second, 0));
        gpu.submit(&[copy], &[(semaphore, 0)], &[], fence);
        gpu.wait(fence);
        assert_eq!(second.read::<u32>(), [value]);
    }
}

#[test]
fn a_wait_for_a_binary_semaphore_with_no_signal_is_reported_and_skipped() {
    let gpu = gpu_without_layer(&[]);
    let semaphore = gpu.semaphore();
    gpu.submit(&[], &[], &[(semaphore, 0)], vk::Fence::null());
    gpu.submit(&[], &[(semaphore, 0)], &[], vk::Fence::null());
    assert!(gpu.instance.take_messages().is_empty());
    let fence = gpu.fence();
    gpu.submit(&[], &[(semaphore, 0)], &[], fence);
    assert_eq!(
        gpu.instance.take_messages()[0].id,
        "VUID-vkQueueSubmit2-semaphore-03873"
    );
    gpu.wait(fence);
}

#[test]
fn a_timeline_passes_between_the_queue_and_host_threads() {
    // Debian 12's layer loses track of a timeline that one thread signals while another waits.
    let gpu = gpu_without_layer(&[]);
    let semaphore = timeline(&gpu, 5);
    let device = &gpu.device;
    let wait = |value: u64, timeout| {
        let semaphores = [semaphore];
        let values = [value];
        let info = vk::SemaphoreWaitInfo::default()
            .semaphores(&semaphores)
            .values(&values);
        // SAFETY: the semaphore is a timeline of this device.
        unsafe { device.wait_semaphores(&info, timeout) }
    };
    assert_eq!(wait(5, 0), Ok(()));
    assert_eq!(wait(6, 0), Err(vk::Result::TIMEOUT));
    gpu.submit(
        &[],
        &[(semaphore, 7)],
        &[(semaphore, 20)],
        vk::Fence::null(),
    );
    std::thread::scope(|threads| {
        threads.spawn(|| signal(device, semaphore, 8));
        assert_eq!(wait(15, 300_000_000_000), Ok(()));
    });
    // SAFETY: the semaphore is a timeline of this device.
    let value = unsafe { device.get_semaphore_counter_value(semaphore) };
    assert_eq!(value, Ok(20));
}

#[test]
fn events_are_set_and_reset_from_both_sides() {
    let gpu = gpu(&[]);
    let event = || {
        gpu.create(
            &Default::default(),
            ash::Device::create_event,
            ash::Device::destroy_event,
        )
    };
    let from_host = event();
    let from_queue = event();
    let stage = vk::PipelineStageFlags::TRANSFER;
    // SAFETY: the events belong to this device, and the host sets its event before the queue waits for it.
    unsafe {
        gpu.device.set_event(from_host).unwrap();
        assert_eq!(gpu.device.get_event_status(from_queue), Ok(false));
        gpu.run(|cmd| {
            gpu.device.cmd_wait_events(
                cmd.raw,
                &[from_host],
                vk::PipelineStageFlags::HOST,
                stage,
                &[],
                &[],
                &[],
            );
            gpu.device.cmd_set_event(cmd.raw, from_queue, stage);
        });
        assert_eq!(gpu.device.get_event_status(from_queue), Ok(true));
        gpu.run(|cmd| gpu.device.cmd_reset_event(cmd.raw, from_host, stage));
        assert_eq!(gpu.device.get_event_status(from_host), Ok(false));
    }
}

#[test]
fn an_occlusion_query_tells_drawn_from_hidden() {
    let gpu = gpu(&[]);
    let info = vk::QueryPoolCreateInfo::default()
        .query_type(vk::QueryType::OCCLUSION)
        .query_count(2);
    let pool = gpu.create(
        &info,
        ash::Device::create_query_pool,
        ash::Device::destroy_query_pool,
    );
    let pass = Pass::new(
        &[gpu.attachment(RGBA8, [80, 80])],
        Some(gpu.attachment(vk::Format::D32_SFLOAT, [80, 80])),
    );
    let mut graphics = full_screen(&pass, "void main() { result = vec4(1); }");
    graphics.state.scissor = rectangle(60, 60, 10, 10);
    let program = gpu.program(&graphics);
    let mut counts = [0u64; 2];
    // SAFETY: each query is reset, begun and ended before its result is read.
    unsafe {
        gpu.run(|cmd| {
            gpu.device.cmd_reset_query_pool(cmd.raw, pool, 0, 2);
            cmd.render(&pass, || {
                cmd.bind(&program);
                // The second draw is at the same depth as the first, so it fails the "less" test.
                for query in 0..2 {
                    gpu.device
                        .cmd_begin_query(cmd.raw, pool, query, Default::default());
                    cmd.draw(0..3);
                    gpu.device.cmd_end_query(cmd.raw, pool, query);
                }
            });
        });
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        gpu.device
            .get_query_pool_results(pool, 0, &mut counts, flags)
            .unwrap();
    }
    assert!(counts[0] > 0 && counts[1] == 0, "{counts:?}");
}
