//! Describes the shaders, resources and state of a graphics program.

use ash::vk;

use crate::glsl::Spirv;
use crate::{Descriptors, Pass, Raster, State, viewport};

/// The three ways in which state reaches the driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateSource {
    Pipeline,
    /// Everything that the enabled features can set by command. The pipeline holds defaults in its place.
    Dynamic,
    ShaderObjects,
}

impl StateSource {
    pub const ALL: [Self; 3] = [Self::Pipeline, Self::Dynamic, Self::ShaderObjects];
}

#[derive(Clone)]
pub struct Graphics {
    pub vertex: Spirv,
    /// The control and the evaluation shader, and the vertices in a patch. Only pipelines have these stages.
    pub tessellation: Option<([Spirv; 2], u32)>,
    /// Only pipelines have this stage.
    pub geometry: Option<Spirv>,
    /// Takes the place of the vertex shader. Only pipelines have this stage and the next.
    pub mesh: Option<Spirv>,
    pub task: Option<Spirv>,
    pub fragment: Option<Spirv>,
    pub sets: Vec<Descriptors>,
    /// The 32-bit values of specialisation constants 0, 1, 2 and so on.
    pub constants: Vec<u32>,
    pub state: State,
    pub source: StateSource,
    /// Gives the formats of the attachments.
    pub pass: Pass,
    /// A render pass object and the index of a subpass, in place of dynamic rendering.
    pub subpass: Option<(vk::RenderPass, u32)>,
}

impl Graphics {
    /// Unblended triangles over the whole of `pass`, with a "less" depth test if it has a depth attachment.
    pub fn new(pass: &Pass, vertex: Spirv, fragment: impl Into<Option<Spirv>>) -> Self {
        let opaque = vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(vk::ColorComponentFlags::RGBA);
        let state = State {
            vertex_bindings: Vec::new(),
            topology: vk::PrimitiveTopology::TRIANGLE_LIST,
            primitive_restart: false,
            viewport: viewport(pass.shape().size),
            scissor: pass.area(),
            raster: Raster::default(),
            samples: pass.shape().samples,
            sample_mask: !0,
            depth_test: pass.depth.map(|_| vk::CompareOp::LESS),
            depth_write: pass.depth.is_some(),
            stencil: None,
            blend: vec![opaque; pass.colors.len()],
            blend_constants: [0.0; 4],
        };
        Self {
            vertex,
            tessellation: None,
            geometry: None,
            mesh: None,
            task: None,
            fragment: fragment.into(),
            sets: Vec::new(),
            constants: Vec::new(),
            state,
            source: StateSource::Pipeline,
            pass: pass.clone(),
            subpass: None,
        }
    }

    /// Like [`Self::new`], with a mesh shader.
    pub fn of_meshes(pass: &Pass, mesh: Spirv, fragment: impl Into<Option<Spirv>>) -> Self {
        Self {
            mesh: Some(mesh),
            ..Self::new(pass, Spirv::new(), fragment)
        }
    }

    /// The vertex or mesh shader, then the fragment shader, then the others.
    pub(crate) fn stages(&self) -> Vec<(vk::ShaderStageFlags, &Spirv)> {
        use vk::ShaderStageFlags as Stage;
        let mut stages = match &self.mesh {
            Some(mesh) => vec![(Stage::MESH_EXT, mesh)],
            None => vec![(Stage::VERTEX, &self.vertex)],
        };
        if let Some(fragment) = &self.fragment {
            stages.push((Stage::FRAGMENT, fragment));
        }
        if let Some(([control, evaluation], _)) = &self.tessellation {
            stages.push((Stage::TESSELLATION_CONTROL, control));
            stages.push((Stage::TESSELLATION_EVALUATION, evaluation));
        }
        if let Some(geometry) = &self.geometry {
            stages.push((Stage::GEOMETRY, geometry));
        }
        if let Some(task) = &self.task {
            stages.push((Stage::TASK_EXT, task));
        }
        stages
    }

    pub(crate) fn patch_vertices(&self) -> u32 {
        match self.tessellation {
            Some((_, vertices)) => vertices,
            None => 1,
        }
    }
}
