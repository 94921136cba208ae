//! The description of one small program, valid or not. Its builders each change one thing.

use std::collections::BTreeSet;

use ash::vk::{self, DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Part};

use super::device::extension_of;
use super::states::{COMMANDS, Values, command_for};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Set(Dynamic),
    /// Calls the command on a command buffer that has not been begun.
    SetOutsideRecording(Dynamic),
    CreatePipeline,
    /// Records the draw command of this name, after setting every dynamic state that is not omitted.
    Draw(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shaders {
    Pipeline,
    /// A library of these parts, given the structures of all parts.
    Library(Part),
    /// A pipeline that is linked from four libraries.
    Linked,
    Objects,
}

/// What comes between setting the state and binding the shaders.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interlude {
    Nothing,
    /// The same shaders are bound and drawn with.
    Draw,
    StaticPipeline,
    /// A pipeline with no multisample state.
    DiscardingPipeline,
    /// A pipeline with null pointers for its rasterization and multisample state.
    NullPipeline,
    ComputePipeline,
    Secondary,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Query {
    None,
    Active,
    Ended,
}

pub type Edit = fn(&mut Values);
pub type RawEdit = fn(&mut vk::GraphicsPipelineCreateInfo);

#[derive(Clone)]
pub struct Attempt {
    pub action: Action,
    pub api_version: u32,
    /// The names of features and extensions.
    pub enabled: BTreeSet<&'static str>,
    pub values: Values,
    pub shaders: Shaders,
    pub has_fragment_shader: bool,
    /// The GLSL layouts of the evaluation shader's input and of the geometry shader's output.
    pub tessellation: Option<&'static str>,
    pub geometry: Option<&'static str>,
    pub dynamic: Vec<Dynamic>,
    pub omitted: Vec<Dynamic>,
    /// Commands for states that need not be dynamic.
    pub set_before_binding: Vec<Dynamic>,
    pub set_after_binding: Vec<Dynamic>,
    pub raw_edit: RawEdit,
    pub interlude: Interlude,
    pub query: Query,
    /// The one attachment, and its samples.
    pub attachment: vk::ImageAspectFlags,
    pub attachment_samples: u32,
    pub has_render_pass: bool,
}

impl Attempt {
    fn new(action: Action) -> Self {
        let attempt = Attempt {
            action,
            api_version: vk::API_VERSION_1_3,
            enabled: BTreeSet::new(),
            values: Values::plain(),
            shaders: Shaders::Pipeline,
            has_fragment_shader: true,
            tessellation: None,
            geometry: None,
            dynamic: Vec::new(),
            omitted: Vec::new(),
            set_before_binding: Vec::new(),
            set_after_binding: Vec::new(),
            raw_edit: |_| {},
            interlude: Interlude::Nothing,
            query: Query::None,
            attachment: vk::ImageAspectFlags::COLOR,
            attachment_samples: 4,
            has_render_pass: false,
        };
        attempt.with("dynamicRendering")
    }

    pub fn command(state: Dynamic) -> Self {
        Self::new(Action::Set(state)).allow(state)
    }

    pub fn pipeline() -> Self {
        Self::new(Action::CreatePipeline)
    }

    pub fn draw() -> Self {
        Self::new(Action::Draw("vkCmdDraw"))
    }

    pub fn changed(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut attempt = self.clone();
        change(&mut attempt);
        attempt
    }

    /// Enables an extension, or a feature and its extension.
    pub fn with(&self, name: &'static str) -> Self {
        self.changed(|attempt| {
            attempt.enabled.extend(extension_of(name));
            attempt.enabled.insert(name);
        })
    }

    pub fn with_all(&self, names: &[&'static str]) -> Self {
        names
            .iter()
            .fold(self.clone(), |attempt, name| attempt.with(name))
    }

    /// A feature's extension stays.
    pub fn without(&self, name: &'static str) -> Self {
        assert!(self.enabled.contains(name), "{name} is not enabled");
        self.changed(|attempt| {
            attempt.enabled.remove(name);
        })
    }

    /// Enables what the state needs to be dynamic.
    pub fn allow(&self, state: Dynamic) -> Self {
        let Some(command) = COMMANDS.iter().find(|command| command.state == state) else {
            return self.clone();
        };
        let needed = [command.feature, command.basis].into_iter().flatten();
        self.with_all(&Vec::from_iter(needed))
    }

    pub fn dynamic(&self, state: Dynamic) -> Self {
        self.allow(state).changed(|attempt| {
            attempt.dynamic.retain(|other| *other != state);
            attempt.dynamic.push(state);
        })
    }

    pub fn all_dynamic(&self, states: &[Dynamic]) -> Self {
        states
            .iter()
            .fold(self.clone(), |attempt, state| attempt.dynamic(*state))
    }

    pub fn fixed(&self, state: Dynamic) -> Self {
        self.changed(|attempt| attempt.dynamic.retain(|other| *other != state))
    }

    pub fn omit(&self, state: Dynamic) -> Self {
        self.changed(|attempt| attempt.omitted.push(state))
    }

    pub fn edit(&self, edit: impl FnOnce(&mut Values)) -> Self {
        self.changed(|attempt| edit(&mut attempt.values))
    }

    pub fn discarding(&self) -> Self {
        self.edit(|values| values.discard = true)
    }

    pub fn raw(&self, edit: RawEdit) -> Self {
        self.changed(|attempt| attempt.raw_edit = edit)
    }

    pub fn after(&self, interlude: Interlude) -> Self {
        let mut attempt = self.changed(|attempt| attempt.interlude = interlude);
        if interlude == Interlude::NullPipeline {
            for state in nullable_states() {
                attempt = attempt.allow(state);
            }
        }
        attempt
    }

    pub fn shader_objects(&self) -> Self {
        self.with("shaderObject")
            .changed(|attempt| attempt.shaders = Shaders::Objects)
    }

    fn with_libraries(&self, shaders: Shaders) -> Self {
        let attempt = self.with_all(&["VK_KHR_pipeline_library", "graphicsPipelineLibrary"]);
        attempt.changed(|attempt| attempt.shaders = shaders)
    }

    pub fn library(&self, parts: Part) -> Self {
        self.with_libraries(Shaders::Library(parts))
    }

    pub fn linked(&self) -> Self {
        self.with_libraries(Shaders::Linked)
    }

    pub fn tessellated(&self, layout: &'static str) -> Self {
        let attempt = self
            .with("tessellationShader")
            .edit(|values| values.topology = vk::PrimitiveTopology::PATCH_LIST);
        attempt.changed(|attempt| attempt.tessellation = Some(layout))
    }

    pub fn geometry(&self, layout: &'static str) -> Self {
        self.with("geometryShader")
            .changed(|attempt| attempt.geometry = Some(layout))
    }

    pub fn in_vulkan_1_2(&self) -> Self {
        self.changed(|attempt| attempt.api_version = vk::API_VERSION_1_2)
    }

    /// The states that commands set before a draw.
    pub fn commanded(&self) -> Vec<Dynamic> {
        let exists = |state: &Dynamic| {
            command_for(*state)
                .basis
                .is_none_or(|basis| self.enabled.contains(basis))
        };
        let mut states = match self.shaders {
            Shaders::Objects => COMMANDS
                .iter()
                .map(|command| command.state)
                .filter(exists)
                .collect(),
            _ => self.dynamic.clone(),
        };
        states.retain(|state| !self.omitted.contains(state));
        states.extend(&self.set_before_binding);
        states
    }
}

/// When these are dynamic, a pipeline needs no rasterization state.
pub const RASTERIZATION_MEMBERS: &[Dynamic] = &[
    Dynamic::DEPTH_CLAMP_ENABLE_EXT,
    Dynamic::RASTERIZER_DISCARD_ENABLE,
    Dynamic::POLYGON_MODE_EXT,
    Dynamic::CULL_MODE,
    Dynamic::FRONT_FACE,
    Dynamic::DEPTH_BIAS_ENABLE,
    Dynamic::DEPTH_BIAS,
    Dynamic::LINE_WIDTH,
];

/// The same for the multisample state.
pub const MULTISAMPLE_MEMBERS: &[Dynamic] = &[
    Dynamic::RASTERIZATION_SAMPLES_EXT,
    Dynamic::SAMPLE_MASK_EXT,
    Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT,
];

/// When these are dynamic, a pipeline needs neither structure.
pub fn nullable_states() -> Vec<Dynamic> {
    [RASTERIZATION_MEMBERS, MULTISAMPLE_MEMBERS].concat()
}
