//! Calibrated timestamps. The device's time is the host's monotonic clock.

use ash::prelude::VkResult;
use ash::vk::{self, TimeDomainKHR as Domain};
use scoria_runtime::Clock;

use crate::edge::Enumeration;
use crate::objects::device::Device;
use crate::objects::instance::PhysicalDevice;

pub fn get_physical_device_calibrateable_time_domains(
    _: &PhysicalDevice,
    out: Enumeration<Domain>,
) -> VkResult<()> {
    out.fill([
        Domain::DEVICE,
        Domain::CLOCK_MONOTONIC,
        Domain::CLOCK_MONOTONIC_RAW,
    ])
}

pub fn get_calibrated_timestamps(
    _: &Device,
    infos: &[vk::CalibratedTimestampInfoKHR],
    out: &mut [u64],
    deviation: &mut u64,
) -> VkResult<()> {
    let before = Clock::Raw.nanoseconds();
    let monotonic = Clock::Monotonic.nanoseconds();
    let after = Clock::Raw.nanoseconds();
    for (info, time) in infos.iter().zip(out) {
        *time = match info.time_domain {
            Domain::CLOCK_MONOTONIC_RAW => after,
            _ => monotonic,
        };
    }
    *deviation = after - before + 1;
    Ok(())
}
