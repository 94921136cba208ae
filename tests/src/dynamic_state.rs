//! Sets graphics state by command.

use ash::vk::{self, DynamicState};

use crate::{Bias, Feature, Gpu, Raster, Recorder, State};

const CORE_STATES: [DynamicState; 19] = [
    DynamicState::VIEWPORT_WITH_COUNT,
    DynamicState::SCISSOR_WITH_COUNT,
    DynamicState::PRIMITIVE_TOPOLOGY,
    DynamicState::PRIMITIVE_RESTART_ENABLE,
    DynamicState::RASTERIZER_DISCARD_ENABLE,
    DynamicState::CULL_MODE,
    DynamicState::FRONT_FACE,
    DynamicState::LINE_WIDTH,
    DynamicState::DEPTH_BIAS_ENABLE,
    DynamicState::DEPTH_BIAS,
    DynamicState::DEPTH_TEST_ENABLE,
    DynamicState::DEPTH_WRITE_ENABLE,
    DynamicState::DEPTH_COMPARE_OP,
    DynamicState::STENCIL_TEST_ENABLE,
    DynamicState::STENCIL_OP,
    DynamicState::STENCIL_COMPARE_MASK,
    DynamicState::STENCIL_WRITE_MASK,
    DynamicState::STENCIL_REFERENCE,
    DynamicState::BLEND_CONSTANTS,
];

/// Each state, after the feature that lets a pipeline make it dynamic.
#[rustfmt::skip]
const OPTIONAL_STATES: [(Feature, DynamicState); 11] = [
    (Feature::DynamicPolygonMode, DynamicState::POLYGON_MODE_EXT),
    (Feature::DynamicDepthClamp, DynamicState::DEPTH_CLAMP_ENABLE_EXT),
    (Feature::DynamicDepthClip, DynamicState::DEPTH_CLIP_ENABLE_EXT),
    (Feature::DynamicProvokingVertex, DynamicState::PROVOKING_VERTEX_MODE_EXT),
    (Feature::DynamicSamples, DynamicState::RASTERIZATION_SAMPLES_EXT),
    (Feature::DynamicSamples, DynamicState::SAMPLE_MASK_EXT),
    (Feature::DynamicLines, DynamicState::LINE_RASTERIZATION_MODE_EXT),
    (Feature::DynamicLines, DynamicState::LINE_STIPPLE_ENABLE_EXT),
    (Feature::DynamicLines, DynamicState::LINE_STIPPLE_EXT),
    (Feature::DynamicConservative, DynamicState::CONSERVATIVE_RASTERIZATION_MODE_EXT),
    (Feature::DynamicConservative, DynamicState::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT),
];

/// Every state that the enabled features can make dynamic.
pub(crate) fn dynamic_states(gpu: &Gpu) -> Vec<DynamicState> {
    let mut states = CORE_STATES.to_vec();
    for (feature, state) in OPTIONAL_STATES {
        if gpu.has(feature) {
            states.push(state);
        }
    }
    states
}

/// `state` with defaults in place of what is dynamic, so that a driver that ignores a command draws wrongly.
pub(crate) fn static_remainder(gpu: &Gpu, state: &State) -> State {
    use vk::PrimitiveTopology as Topology;
    let defaults = Raster::default();
    let pick = |feature| {
        if gpu.has(feature) {
            &defaults
        } else {
            &state.raster
        }
    };
    let raster = Raster {
        polygon_mode: pick(Feature::DynamicPolygonMode).polygon_mode,
        depth_clamp: pick(Feature::DynamicDepthClamp).depth_clamp,
        depth_clip: pick(Feature::DynamicDepthClip).depth_clip,
        provoking_vertex: pick(Feature::DynamicProvokingVertex).provoking_vertex,
        line_mode: pick(Feature::DynamicLines).line_mode,
        stipple: pick(Feature::DynamicLines).stipple,
        conservative: pick(Feature::DynamicConservative).conservative,
        extra_overestimation: pick(Feature::DynamicConservative).extra_overestimation,
        ..defaults
    };
    // The command may choose only within the pipeline's class of topology.
    let topology = match state.topology {
        Topology::LINE_STRIP => Topology::LINE_LIST,
        Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => Topology::TRIANGLE_LIST,
        list => list,
    };
    State {
        topology,
        primitive_restart: false,
        raster,
        sample_mask: if gpu.has(Feature::DynamicSamples) {
            !0
        } else {
            state.sample_mask
        },
        depth_test: None,
        depth_write: false,
        stencil: None,
        blend_constants: [0.0; 4],
        ..state.clone()
    }
}

impl Recorder<'_> {
    /// Sets every state that the enabled features can make dynamic.
    pub fn set_state(&self, state: &State) {
        self.set_state_except(state, None);
    }

    /// Like [`Self::set_state`], but leaves out the command for one state.
    pub fn set_state_except(&self, state: &State, omitted: Option<DynamicState>) {
        for which in dynamic_states(self.gpu) {
            if Some(which) != omitted {
                self.set(which, state);
            }
        }
    }

    /// Records the one command that sets `which` to its value in `state`.
    pub fn set(&self, which: DynamicState, state: &State) {
        if CORE_STATES.contains(&which) {
            self.set_core(which, state);
        } else {
            self.set_optional(which, state);
        }
    }

    fn set_core(&self, which: DynamicState, state: &State) {
        let device = &self.gpu.device;
        let cmd = self.raw;
        let raster = &state.raster;
        // SAFETY: a `Recorder`'s command buffer is recording, and the commands copy their arguments.
        unsafe {
            match which {
                DynamicState::VIEWPORT_WITH_COUNT => {
                    device.cmd_set_viewport_with_count(cmd, &[state.viewport]);
                }
                DynamicState::SCISSOR_WITH_COUNT => {
                    device.cmd_set_scissor_with_count(cmd, &[state.scissor]);
                }
                DynamicState::PRIMITIVE_TOPOLOGY => {
                    device.cmd_set_primitive_topology(cmd, state.topology);
                }
                DynamicState::PRIMITIVE_RESTART_ENABLE => {
                    device.cmd_set_primitive_restart_enable(cmd, state.primitive_restart);
                }
                DynamicState::RASTERIZER_DISCARD_ENABLE => {
                    device.cmd_set_rasterizer_discard_enable(cmd, raster.discard);
                }
                DynamicState::CULL_MODE => device.cmd_set_cull_mode(cmd, raster.cull_mode),
                DynamicState::FRONT_FACE => device.cmd_set_front_face(cmd, raster.front_face),
                DynamicState::LINE_WIDTH => device.cmd_set_line_width(cmd, raster.line_width),
                DynamicState::DEPTH_BIAS_ENABLE => {
                    device.cmd_set_depth_bias_enable(cmd, raster.bias.is_some());
                }
                DynamicState::DEPTH_BIAS => self.set_bias(raster.bias.unwrap_or_default()),
                DynamicState::DEPTH_TEST_ENABLE => {
                    device.cmd_set_depth_test_enable(cmd, state.depth_test.is_some());
                }
                DynamicState::DEPTH_WRITE_ENABLE => {
                    device.cmd_set_depth_write_enable(cmd, state.depth_write);
                }
                DynamicState::DEPTH_COMPARE_OP => {
                    device.cmd_set_depth_compare_op(cmd, state.depth_test.unwrap_or_default());
                }
                DynamicState::STENCIL_TEST_ENABLE => {
                    device.cmd_set_stencil_test_enable(cmd, state.stencil.is_some());
                }
                DynamicState::STENCIL_OP
                | DynamicState::STENCIL_COMPARE_MASK
                | DynamicState::STENCIL_WRITE_MASK
                | DynamicState::STENCIL_REFERENCE => {
                    let [front, back] = state.stencil.unwrap_or_default();
                    self.set_stencil(which, vk::StencilFaceFlags::FRONT, front);
                    self.set_stencil(which, vk::StencilFaceFlags::BACK, back);
                }
                DynamicState::BLEND_CONSTANTS => {
                    device.cmd_set_blend_constants(cmd, &state.blend_constants);
                }
                other => unreachable!("{other:?} is not one of `CORE_STATES`"),
            }
        }
    }

    fn set_stencil(&self, which: DynamicState, face: vk::StencilFaceFlags, op: vk::StencilOpState) {
        let device = &self.gpu.device;
        let cmd = self.raw;
        // SAFETY: a `Recorder`'s command buffer is recording.
        unsafe {
            match which {
                DynamicState::STENCIL_OP => device.cmd_set_stencil_op(
                    cmd,
                    face,
                    op.fail_op,
                    op.pass_op,
                    op.depth_fail_op,
                    op.compare_op,
                ),
                DynamicState::STENCIL_COMPARE_MASK => {
                    device.cmd_set_stencil_compare_mask(cmd, face, op.compare_mask);
                }
                DynamicState::STENCIL_WRITE_MASK => {
                    device.cmd_set_stencil_write_mask(cmd, face, op.write_mask);
                }
                DynamicState::STENCIL_REFERENCE => {
                    device.cmd_set_stencil_reference(cmd, face, op.reference);
                }
                other => unreachable!("{other:?} is not the state of a face"),
            }
        }
    }

    fn set_optional(&self, which: DynamicState, state: &State) {
        let extended = &self.gpu.dynamic_state_3;
        let cmd = self.raw;
        let raster = &state.raster;
        let samples = vk::SampleCountFlags::from_raw(state.samples);
        // SAFETY: a `Recorder`'s command buffer is recording, and the commands copy their arguments.
        unsafe {
            match which {
                DynamicState::POLYGON_MODE_EXT => {
                    extended.cmd_set_polygon_mode(cmd, raster.polygon_mode);
                }
                DynamicState::DEPTH_CLAMP_ENABLE_EXT => {
                    extended.cmd_set_depth_clamp_enable(cmd, raster.depth_clamp);
                }
                DynamicState::DEPTH_CLIP_ENABLE_EXT => {
                    let clips = raster.depth_clip.unwrap_or(!raster.depth_clamp);
                    extended.cmd_set_depth_clip_enable(cmd, clips);
                }
                DynamicState::PROVOKING_VERTEX_MODE_EXT => {
                    extended.cmd_set_provoking_vertex_mode(cmd, raster.provoking_vertex);
                }
                DynamicState::RASTERIZATION_SAMPLES_EXT => {
                    extended.cmd_set_rasterization_samples(cmd, samples);
                }
                DynamicState::SAMPLE_MASK_EXT => {
                    // ash's wrapper asserts a length that is right only from 32 samples up.
                    (extended.fp().cmd_set_sample_mask_ext)(cmd, samples, &state.sample_mask);
                }
                DynamicState::LINE_RASTERIZATION_MODE_EXT => {
                    extended.cmd_set_line_rasterization_mode(cmd, raster.line_mode);
                }
                DynamicState::LINE_STIPPLE_ENABLE_EXT => {
                    extended.cmd_set_line_stipple_enable(cmd, raster.stipple.is_some());
                }
                DynamicState::LINE_STIPPLE_EXT => {
                    let (factor, pattern) = raster.stipple.unwrap_or((1, 0));
                    let lines = self.gpu.line_rasterization.fp();
                    (lines.cmd_set_line_stipple_ext)(cmd, factor, pattern);
                }
                DynamicState::CONSERVATIVE_RASTERIZATION_MODE_EXT => {
                    extended.cmd_set_conservative_rasterization_mode(cmd, raster.conservative);
                }
                DynamicState::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT => {
                    let size = raster.extra_overestimation;
                    extended.cmd_set_extra_primitive_overestimation_size(cmd, size);
                }
                other => panic!("`State` does not hold {other:?}"),
            }
        }
    }

    /// Uses `vkCmdSetDepthBias2EXT` where the device has it enabled.
    fn set_bias(&self, bias: Bias) {
        if !self.gpu.has(Feature::DepthBiasControl) {
            let device = &self.gpu.device;
            // SAFETY: a `Recorder`'s command buffer is recording.
            unsafe { device.cmd_set_depth_bias(self.raw, bias.constant, bias.clamp, bias.slope) };
            return;
        }
        let mut representation = bias.representation_info();
        let mut info = vk::DepthBiasInfoEXT::default()
            .depth_bias_constant_factor(bias.constant)
            .depth_bias_clamp(bias.clamp)
            .depth_bias_slope_factor(bias.slope);
        if let Some(representation) = &mut representation {
            info = info.push_next(representation);
        }
        // SAFETY: a `Recorder`'s command buffer is recording, and `info` borrows its chain.
        unsafe { (self.gpu.depth_bias_control.fp().cmd_set_depth_bias2_ext)(self.raw, &info) };
    }

    /// Sets the rest of what shader objects need, which a dynamic pipeline may keep static.
    pub fn set_shader_object_state(&self, state: &State) {
        for (feature, which) in OPTIONAL_STATES {
            let is_needed = match feature {
                Feature::DynamicDepthClamp => self.gpu.has(Feature::DepthClamp),
                Feature::DynamicDepthClip => self.gpu.has(Feature::DepthClipEnable),
                Feature::DynamicProvokingVertex => self.gpu.has(Feature::ProvokingVertexLast),
                Feature::DynamicLines => self.gpu.has(Feature::LineModes),
                Feature::DynamicConservative => self.gpu.has(Feature::Conservative),
                _ => true,
            };
            if is_needed && !self.gpu.has(feature) {
                self.set(which, state);
            }
        }
        self.set_vertex_input(state);
        self.set_blending(state);
    }

    fn set_vertex_input(&self, state: &State) {
        let mut bindings = Vec::new();
        for from in state.vertex_binding_descriptions() {
            let binding = vk::VertexInputBindingDescription2EXT::default()
                .binding(from.binding)
                .stride(from.stride)
                .input_rate(from.input_rate)
                .divisor(1);
            bindings.push(binding);
        }
        let mut attributes = Vec::new();
        for from in state.vertex_attributes() {
            let attribute = vk::VertexInputAttributeDescription2EXT::default()
                .location(from.location)
                .binding(from.binding)
                .format(from.format)
                .offset(from.offset);
            attributes.push(attribute);
        }
        let commands = &self.gpu.shader_object;
        // SAFETY: a `Recorder`'s command buffer is recording, and the command copies its arguments.
        unsafe { commands.cmd_set_vertex_input(self.raw, &bindings, &attributes) };
    }

    fn set_blending(&self, state: &State) {
        let commands = &self.gpu.shader_object;
        let cmd = self.raw;
        // SAFETY: a `Recorder`'s command buffer is recording, and the commands copy their arguments.
        unsafe {
            commands.cmd_set_alpha_to_coverage_enable(cmd, false);
            for (blend, index) in state.blend.iter().zip(0..) {
                let equation = vk::ColorBlendEquationEXT {
                    src_color_blend_factor: blend.src_color_blend_factor,
                    dst_color_blend_factor: blend.dst_color_blend_factor,
                    color_blend_op: blend.color_blend_op,
                    src_alpha_blend_factor: blend.src_alpha_blend_factor,
                    dst_alpha_blend_factor: blend.dst_alpha_blend_factor,
                    alpha_blend_op: blend.alpha_blend_op,
                };
                commands.cmd_set_color_blend_enable(cmd, index, &[blend.blend_enable]);
                commands.cmd_set_color_blend_equation(cmd, index, &[equation]);
                commands.cmd_set_color_write_mask(cmd, index, &[blend.color_write_mask]);
            }
        }
    }
}
