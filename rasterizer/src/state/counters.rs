//! The totals that queries are made from.

use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk::QueryPipelineStatisticFlags as Statistic;

use super::MAX_STREAMS;

/// The pipeline statistics of core Vulkan, and the two of mesh shading.
pub const STATISTICS: usize = 13;

/// A running total, to which any worker may add.
#[derive(Default)]
pub struct Counter(AtomicU64);

impl Counter {
    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn add(&self, amount: u64) {
        if amount != 0 {
            self.0.fetch_add(amount, Ordering::Relaxed);
        }
    }
}

/// What some work has done. Draws add to these only while `GraphicsState::counting` is set.
#[derive(Default)]
pub struct Counters {
    pub samples_passed: Counter,
    /// In the order of the statistics' bits.
    pub statistics: [Counter; STATISTICS],
    pub primitives_generated: [Counter; MAX_STREAMS],
    pub mesh_primitives: Counter,
    pub primitives_captured: [Counter; MAX_STREAMS],
    /// Those that would have been captured, had the buffers been large enough.
    pub primitives_to_capture: [Counter; MAX_STREAMS],
}

impl Counters {
    pub(crate) fn add_statistic(&self, statistic: Statistic, amount: u64) {
        let bit = statistic.as_raw().trailing_zeros();
        self.statistics[bit as usize].add(amount);
    }
}
