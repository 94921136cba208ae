//! The other state that a change comes with. It decides whether some values are ignored.

use ash::vk::ConservativeRasterizationModeEXT as Conservative;

use crate::state::StateChange as Change;

#[derive(Clone, Copy)]
pub enum Neighbours<'a> {
    /// A command's change stands alone.
    InCommand,
    /// With all the static state of the pipeline.
    InPipeline(&'a [Change]),
}

impl<'a> Neighbours<'a> {
    fn changes(self) -> &'a [Change] {
        match self {
            Neighbours::InCommand => &[],
            Neighbours::InPipeline(changes) => changes,
        }
    }

    fn any(self, test: impl Fn(&Change) -> bool) -> bool {
        self.changes().iter().any(test)
    }

    pub fn is_command(self) -> bool {
        matches!(self, Neighbours::InCommand)
    }

    pub fn has_bias(self) -> bool {
        self.any(|change| matches!(change, Change::DepthBiasEnabled(true)))
    }

    pub fn is_stippled(self) -> bool {
        self.any(|change| matches!(change, Change::StippleEnabled(true)))
    }

    pub fn is_located(self) -> bool {
        self.is_command()
            || self.any(|change| matches!(change, Change::SampleLocationsEnabled(true)))
    }

    /// True unless the pipeline fixes another mode.
    pub fn may_overestimate(self) -> bool {
        let has_other_mode = self.any(|change| match change {
            Change::Conservative(mode) => *mode != Conservative::OVERESTIMATE,
            _ => false,
        });
        !has_other_mode
    }

    pub fn samples(self) -> Option<u32> {
        self.changes().iter().find_map(|change| match change {
            Change::Samples(count) => Some(*count),
            _ => None,
        })
    }
}
