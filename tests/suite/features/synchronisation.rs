//! Timelines, and the second generation of barriers, events and submissions.

use ash::vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::harness::*;

#[test]
fn work_waits_for_a_value_that_the_host_signals_later() {
    let gpu = testing("VK_KHR_timeline_semaphore timelineSemaphore").gpu();
    let semaphore = timeline(&gpu);
    let buffer = gpu.zeroed_words(1);
    let commands = gpu.record(|cmd| cmd.fill(buffer, 0..4, 7));
    let late = 1 << 30;
    gpu.submit(
        &[commands],
        &[(semaphore, 5)],
        &[(semaphore, late)],
        vk::Fence::null(),
    );
    let semaphores = [semaphore];
    let values = [late];
    let wait = vk::SemaphoreWaitInfo::default()
        .semaphores(&semaphores)
        .values(&values);
    let signal = vk::SemaphoreSignalInfo::default().semaphore(semaphore);
    // SAFETY: each signal raises the value, and stays below the pending one.
    unsafe {
        gpu.device.signal_semaphore(&signal.value(4)).unwrap();
        assert_eq!(
            gpu.device.wait_semaphores(&wait, 10_000_000),
            Err(vk::Result::TIMEOUT)
        );
        assert_eq!(gpu.device.get_semaphore_counter_value(semaphore), Ok(4));
        gpu.device.signal_semaphore(&signal.value(6)).unwrap();
        gpu.device.wait_semaphores(&wait, u64::MAX).unwrap();
        assert_eq!(gpu.device.get_semaphore_counter_value(semaphore), Ok(late));
    }
    assert_eq!(buffer.read::<u32>(), [7]);
}

#[test]
fn an_event_orders_two_transfers_between_two_timestamps() {
    let gpu = testing("VK_KHR_synchronization2 synchronization2").gpu();
    let [first, second] = [gpu.zeroed_words(1000), gpu.zeroed_words(1000)];
    let [used, lowered] = [(); 2].map(|()| {
        gpu.create(
            &Default::default(),
            ash::Device::create_event,
            ash::Device::destroy_event,
        )
    });
    let pool = queries(&gpu, vk::QueryType::TIMESTAMP, 2);
    let barrier = vk::MemoryBarrier2::default()
        .src_stage_mask(Stage::ALL_TRANSFER)
        .src_access_mask(Access::TRANSFER_WRITE);
    let barriers = [barrier
        .dst_stage_mask(Stage::COPY)
        .dst_access_mask(Access::TRANSFER_READ)];
    let dependency = vk::DependencyInfo::default().memory_barriers(&barriers);
    // SAFETY: the command buffer is recording, and the wait names the dependency that the event was set with.
    unsafe {
        gpu.device.set_event(lowered).unwrap();
        gpu.run(|cmd| {
            gpu.device
                .cmd_write_timestamp2(cmd.raw, Stage::ALL_COMMANDS, pool, 0);
            gpu.device.cmd_fill_buffer(cmd.raw, first.raw, 0, 4000, 7);
            gpu.device.cmd_set_event2(cmd.raw, used, &dependency);
            gpu.device.cmd_wait_events2(cmd.raw, &[used], &[dependency]);
            cmd.copy_buffer(first, 0..4000, second, 0);
            gpu.device.cmd_reset_event2(cmd.raw, lowered, Stage::COPY);
            gpu.device
                .cmd_write_timestamp2(cmd.raw, Stage::ALL_COMMANDS, pool, 1);
        });
        assert_eq!(
            [used, lowered].map(|event| gpu.device.get_event_status(event)),
            [Ok(true), Ok(false)]
        );
    }
    assert_eq!(second.read::<u32>(), [7; 1000]);
    assert!(query_result::<1>(&gpu, pool, 0) < query_result(&gpu, pool, 1));
}
