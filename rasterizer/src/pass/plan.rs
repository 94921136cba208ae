//! What each stage needs from the state, worked out once for all the draws that share it.

use ash::vk;

use crate::geometry::GeometryPlan;
use crate::setup::SetupState;
use crate::state::{GraphicsState, MAX_SAMPLES, Shaders, StageKeys, Target};
use crate::tile::{self, FragmentPlan};

pub(super) struct Plan {
    pub geometry: GeometryPlan,
    pub setup: SetupState,
    /// `None` if nothing is rasterized.
    pub fragments: Option<FragmentPlan>,
    pub samples: u32,
    /// Their addresses name it in the cache.
    _shaders: Shaders,
}

/// What a plan depends on besides the state.
pub(super) struct Circumstances<'a> {
    pub target: &'a Target,
    pub captures: bool,

    pub routines: &'a tile::Routines,
}

fn rasterizes_nothing(state: &GraphicsState, geometry: &GeometryPlan, samples: u32) -> bool {
    let culls_all = geometry.corners == 3 && state.cull_mode == vk::CullModeFlags::FRONT_AND_BACK;
    let all_samples = (1 << samples) - 1;
    state.rasterizer_discard || culls_all || state.sample_mask & all_samples == 0
}

impl Plan {
    /// Gives `None` if the stages do not fit together.
    pub fn new(
        state: &GraphicsState,
        texture_keys: &StageKeys,
        circumstances: &Circumstances,
    ) -> Option<Plan> {
        let target = circumstances.target;
        let samples_without_attachments = state
            .samples
            .clamp(1, MAX_SAMPLES as u32)
            .next_power_of_two();
        let samples = target.samples().unwrap_or(samples_without_attachments);
        let geometry = GeometryPlan::new(state, texture_keys, circumstances.captures)?;
        let setup = SetupState::new(state, &geometry, target);
        let [.., fragment_keys] = texture_keys;
        let fragments = if rasterizes_nothing(state, &geometry, samples) {
            None
        } else {
            Some(FragmentPlan::new(
                circumstances.routines,
                state,
                target,
                &geometry,
                &setup,
                fragment_keys,
                samples,
            ))
        };
        Some(Plan {
            geometry,
            setup,
            fragments,
            samples,
            _shaders: state.shaders.clone(),
        })
    }
}
