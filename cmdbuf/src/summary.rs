//! The part of the graphics state that validation reads, small enough to copy whenever a pipeline is bound.

use ash::vk;

use crate::state::{SampleGrid, StateChange as Change};
use crate::state_set::StateSet;

/// A value means something only if its state is among the `given`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Summary {
    pub given: StateSet,
    /// The boolean states that are true.
    pub switched_on: StateSet,
    pub topology: vk::PrimitiveTopology,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub line_mode: vk::LineRasterizationModeKHR,
    pub conservative: vk::ConservativeRasterizationModeEXT,
    pub stream: u32,
    pub samples: u32,
    pub masked_samples: u32,
    pub grid: SampleGrid,
    pub shades_samples: bool,
}

impl Summary {
    pub fn note(&mut self, change: &Change) {
        let states = change.dynamic_states();
        self.given = self.given.union(states);
        match *change {
            Change::RasterizerDiscard(is_on)
            | Change::DepthBiasEnabled(is_on)
            | Change::StippleEnabled(is_on)
            | Change::AlphaToCoverage(is_on)
            | Change::AlphaToOne(is_on)
            | Change::StencilTest(is_on)
            | Change::SampleLocationsEnabled(is_on) => {
                let others = self.switched_on.without(states);
                self.switched_on = if is_on { others.union(states) } else { others };
            }
            Change::Topology(topology) => self.topology = topology,
            Change::PolygonMode(mode) => self.polygon_mode = mode,
            Change::CullMode(mode) => self.cull_mode = mode,
            Change::LineMode(mode) => self.line_mode = mode,
            Change::Conservative(mode) => self.conservative = mode,
            Change::RasterizedStream(stream) => self.stream = stream,
            Change::Samples(samples) => self.samples = samples,
            Change::SampleMask(samples, _) => self.masked_samples = samples,
            Change::SampleLocations(grid, _) => self.grid = grid,
            Change::SampleShading(share) => self.shades_samples = share.is_some(),
            _ => {}
        }
    }
}
