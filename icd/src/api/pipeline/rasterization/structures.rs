//! Finds the faults that lie in the structures of rasterization state, and not in the values that they give.

use std::ffi::c_void;

use ash::vk::{self, DynamicState as Dynamic, FALSE, GraphicsPipelineLibraryFlagsEXT as Part};
use ash::vk::{LineRasterizationModeKHR as LineMode, StructureType as Type, TaggedStructure};
use scoria_cmdbuf::StateSet;
use scoria_cmdbuf::validation::{Faults, Structure, Validator};

use crate::edge::{chain, find};
use crate::offer::NOT_RASTERIZATION_STATE;

type Rasterization<'a> = vk::PipelineRasterizationStateCreateInfo<'a>;
type Multisample<'a> = vk::PipelineMultisampleStateCreateInfo<'a>;
type Conservative<'a> = vk::PipelineRasterizationConservativeStateCreateInfoEXT<'a>;
type DepthClip<'a> = vk::PipelineRasterizationDepthClipStateCreateInfoEXT<'a>;
type Stream<'a> = vk::PipelineRasterizationStateStreamCreateInfoEXT<'a>;
type Lines<'a> = vk::PipelineRasterizationLineStateCreateInfoKHR<'a>;

const DYNAMIC_STATE_3: &str = "VK_EXT_extended_dynamic_state3";

const RASTERIZATION_CHAIN: &[Type] = &[
    Type::DEPTH_BIAS_REPRESENTATION_INFO_EXT,
    Type::PIPELINE_RASTERIZATION_CONSERVATIVE_STATE_CREATE_INFO_EXT,
    Type::PIPELINE_RASTERIZATION_DEPTH_CLIP_STATE_CREATE_INFO_EXT,
    Type::PIPELINE_RASTERIZATION_LINE_STATE_CREATE_INFO_KHR,
    Type::PIPELINE_RASTERIZATION_PROVOKING_VERTEX_STATE_CREATE_INFO_EXT,
    Type::PIPELINE_RASTERIZATION_STATE_STREAM_CREATE_INFO_EXT,
];

const RASTERIZATION_MEMBERS: StateSet = StateSet::of(&[
    Dynamic::DEPTH_CLAMP_ENABLE_EXT,
    Dynamic::RASTERIZER_DISCARD_ENABLE,
    Dynamic::POLYGON_MODE_EXT,
    Dynamic::CULL_MODE,
    Dynamic::FRONT_FACE,
    Dynamic::DEPTH_BIAS_ENABLE,
    Dynamic::DEPTH_BIAS,
    Dynamic::LINE_WIDTH,
]);

const MULTISAMPLE_MEMBERS: StateSet = StateSet::of(&[
    Dynamic::RASTERIZATION_SAMPLES_EXT,
    Dynamic::SAMPLE_MASK_EXT,
    Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT,
]);

#[derive(Default)]
struct Findings {
    faults: Faults,
}

impl Findings {
    fn add(&mut self, fault: Structure, found: impl Into<String>) {
        self.faults.push((fault, found.into()));
    }

    fn check_type<T: TaggedStructure>(&mut self, given: Type, fault: Structure) {
        if given != T::STRUCTURE_TYPE {
            let found = format!("sType is {given:?} in place of {:?}", T::STRUCTURE_TYPE);
            self.add(fault, found);
        }
    }

    fn check_flags(&mut self, flags: u32, fault: Structure) {
        if flags != 0 {
            self.add(fault, format!("flags is {flags:#x}"));
        }
    }

    /// A structure that Scoria does not offer may be meant for a layer, so nothing is said of it.
    ///
    /// # Safety
    /// `first` must be null or the start of a valid chain.
    unsafe fn check_chain(
        &mut self,
        first: *const c_void,
        allowed: &[Type],
        repeat: Structure,
        stranger: Structure,
    ) {
        for (index, (kind, _)) in chain(first).enumerate() {
            if allowed.contains(&kind) {
                let is_repeated = chain(first).take(index).any(|(earlier, _)| earlier == kind);
                if is_repeated {
                    self.add(repeat, format!("the chain holds {kind:?} again"));
                }
            } else if NOT_RASTERIZATION_STATE.contains(&kind.as_raw())
                || RASTERIZATION_CHAIN.contains(&kind)
            {
                self.add(stranger, format!("the chain holds {kind:?}"));
            }
        }
    }

    unsafe fn check_rasterization(&mut self, validator: &Validator, state: &Rasterization) {
        self.check_type::<Rasterization>(state.s_type, Structure::RasterizationType);
        self.check_flags(state.flags.as_raw(), Structure::RasterizationFlags);
        self.check_chain(
            state.p_next,
            RASTERIZATION_CHAIN,
            Structure::RasterizationRepeat,
            Structure::RasterizationChain,
        );
        if let Some(conservative) = find::<Conservative>(state.p_next) {
            self.check_flags(conservative.flags.as_raw(), Structure::ConservativeFlags);
        }
        if let Some(clip) = find::<DepthClip>(state.p_next) {
            self.check_flags(clip.flags.as_raw(), Structure::DepthClipFlags);
        }
        if let Some(stream) = find::<Stream>(state.p_next) {
            self.check_flags(stream.flags.as_raw(), Structure::StreamFlags);
            if !validator.is_enabled("geometryStreams") {
                let found = format!("the chain holds {:?}", stream.s_type);
                self.add(Structure::StreamFeature, found);
            }
        }
    }

    unsafe fn check_multisample(
        &mut self,
        validator: &Validator,
        state: &Multisample,
        dynamic: StateSet,
    ) {
        self.check_type::<Multisample>(state.s_type, Structure::MultisampleType);
        self.check_flags(state.flags.as_raw(), Structure::MultisampleFlags);
        let allowed = [Type::PIPELINE_SAMPLE_LOCATIONS_STATE_CREATE_INFO_EXT];
        self.check_chain(
            state.p_next,
            &allowed,
            Structure::MultisampleRepeat,
            Structure::MultisampleChain,
        );
        let shades_samples = state.sample_shading_enable != FALSE;
        if shades_samples && !validator.is_enabled("sampleRateShading") {
            self.add(Structure::ShadingFeature, "sampleShadingEnable is true");
        }
        // The VUID has no such condition, but programs leave an unused share uninitialised.
        if shades_samples && !(0.0..=1.0).contains(&state.min_sample_shading) {
            let found = format!("minSampleShading is {}", state.min_sample_shading);
            self.add(Structure::ShadingShare, found);
        }
        if let Some(locations) = find::<vk::PipelineSampleLocationsStateCreateInfoEXT>(state.p_next)
            && locations.sample_locations_enable != FALSE
            && !dynamic.contains_any(&[
                Dynamic::SAMPLE_LOCATIONS_EXT,
                Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT,
            ])
        {
            let faults = sample_location_faults(&locations.sample_locations_info);
            self.faults.extend(faults);
        }
    }

    unsafe fn check_lines(
        &mut self,
        rasterization: &Rasterization,
        multisample: &Multisample,
        dynamic: StateSet,
    ) {
        let Some(lines) = find::<Lines>(rasterization.p_next) else {
            return;
        };
        let mode = lines.line_rasterization_mode;
        if dynamic.contains(Dynamic::LINE_RASTERIZATION_MODE_EXT)
            || !matches!(mode, LineMode::BRESENHAM | LineMode::RECTANGULAR_SMOOTH)
        {
            return;
        }
        let name = if multisample.alpha_to_coverage_enable != FALSE
            && !dynamic.contains(Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT)
        {
            "alphaToCoverageEnable"
        } else if multisample.alpha_to_one_enable != FALSE
            && !dynamic.contains(Dynamic::ALPHA_TO_ONE_ENABLE_EXT)
        {
            "alphaToOneEnable"
        } else if multisample.sample_shading_enable != FALSE {
            "sampleShadingEnable"
        } else {
            return;
        };
        let found = format!("the line mode is {mode:?}, and {name} is true");
        self.add(Structure::LinesWithSamples, found);
    }
}

/// Reads only the structures of these `parts`.
pub unsafe fn pipeline_faults(
    validator: &Validator,
    info: &vk::GraphicsPipelineCreateInfo,
    parts: Part,
    dynamic: StateSet,
) -> Faults {
    let mut findings = Findings::default();
    let may_be_null =
        |members: StateSet| validator.is_enabled(DYNAMIC_STATE_3) && dynamic.includes(members);

    let mut rasterization = None;
    if parts.contains(Part::PRE_RASTERIZATION_SHADERS) {
        rasterization = info.p_rasterization_state.as_ref();
        match rasterization {
            Some(state) => findings.check_rasterization(validator, state),
            None if may_be_null(RASTERIZATION_MEMBERS) => {}
            None => findings.add(
                Structure::RasterizationMissing,
                "pRasterizationState is null",
            ),
        }
        let needs_conservative = dynamic.contains(Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT)
            && !dynamic.contains(Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT);
        let conservative = rasterization.and_then(|state| find::<Conservative>(state.p_next));
        if needs_conservative && conservative.is_none() {
            let found = format!("the chain lacks {:?}", Conservative::STRUCTURE_TYPE);
            findings.add(Structure::ConservativeMissing, found);
        }
    }

    let mut multisample = None;
    if parts.contains(Part::FRAGMENT_OUTPUT_INTERFACE) {
        multisample = info.p_multisample_state.as_ref();
        let needs_alpha_to_one = validator.is_enabled("alphaToOne")
            && !dynamic.contains(Dynamic::ALPHA_TO_ONE_ENABLE_EXT);
        if multisample.is_none() && (needs_alpha_to_one || !may_be_null(MULTISAMPLE_MEMBERS)) {
            findings.add(Structure::MultisampleMissing, "pMultisampleState is null");
        }
    } else if parts.contains(Part::FRAGMENT_SHADER) {
        // In dynamic rendering the structure belongs to this part only if it turns on sample shading.
        let is_used = |state: &&Multisample| {
            state.sample_shading_enable != FALSE || info.render_pass != vk::RenderPass::null()
        };
        multisample = info.p_multisample_state.as_ref().filter(is_used);
    }
    if let Some(multisample) = multisample {
        findings.check_multisample(validator, multisample, dynamic);
        if let Some(rasterization) = rasterization {
            findings.check_lines(rasterization, multisample, dynamic);
        }
    }
    findings.faults
}

pub unsafe fn depth_bias_faults(info: &vk::DepthBiasInfoEXT) -> Faults {
    let mut findings = Findings::default();
    findings.check_type::<vk::DepthBiasInfoEXT>(info.s_type, Structure::BiasType);
    let allowed = [Type::DEPTH_BIAS_REPRESENTATION_INFO_EXT];
    findings.check_chain(
        info.p_next,
        &allowed,
        Structure::BiasRepeat,
        Structure::BiasChain,
    );
    findings.faults
}

pub fn sample_location_faults(info: &vk::SampleLocationsInfoEXT) -> Faults {
    let mut findings = Findings::default();
    findings.check_type::<vk::SampleLocationsInfoEXT>(info.s_type, Structure::LocationsType);
    findings.faults
}
