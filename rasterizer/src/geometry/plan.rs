//! Works out which stages a draw runs before setup, and what each is specialised on.

use std::sync::Arc;

use ash::vk::{self, PrimitiveTopology as Topology};
use scoria_jit::Routine;
use scoria_kernel::{BoundResources, Context, Lazy, Program, TextureKeys};
use scoria_shader::{InputPrimitive, OutputPrimitive, Slot};

use super::layout::Layout;
use super::tessellator::Domain;
use crate::state::{
    Attribute, GraphicsState, MAX_PATCH_VERTICES, MAX_VERTEX_INPUTS, VertexBinding,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Rate {
    Vertex,
    Instance,
    Divided,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct FetchedAttribute(pub Attribute, pub Rate);

impl FetchedAttribute {
    pub fn new(attribute: Attribute, binding: VertexBinding) -> FetchedAttribute {
        FetchedAttribute(
            attribute,
            binding.divisor.map_or(Rate::Vertex, |divisor| {
                if divisor == 1 {
                    Rate::Instance
                } else {
                    Rate::Divided
                }
            }),
        )
    }
}

/// The vertices in an assembled primitive. Adjacent ones are dropped unless a geometry shader reads them.
fn corners_of(topology: Topology, patch_vertices: u32, keeps_adjacency: bool) -> Option<usize> {
    Some(match topology {
        Topology::POINT_LIST => 1,
        Topology::LINE_LIST_WITH_ADJACENCY | Topology::LINE_STRIP_WITH_ADJACENCY
            if keeps_adjacency =>
        {
            4
        }
        Topology::TRIANGLE_LIST_WITH_ADJACENCY | Topology::TRIANGLE_STRIP_WITH_ADJACENCY
            if keeps_adjacency =>
        {
            6
        }
        Topology::LINE_LIST
        | Topology::LINE_STRIP
        | Topology::LINE_LIST_WITH_ADJACENCY
        | Topology::LINE_STRIP_WITH_ADJACENCY => 2,
        Topology::PATCH_LIST => {
            Some(patch_vertices).filter(|count| (1..=MAX_PATCH_VERTICES).contains(count))? as usize
        }
        _ => 3,
    })
}

/// What a stage's routine is specialised on.
#[derive(Clone, PartialEq, Eq, Hash, Default)]
pub(crate) struct StageKey {
    pub(super) textures: TextureKeys,
    pub(super) attributes: Vec<FetchedAttribute>,
    pub(super) inputs: Layout,
    /// Vertices in an input primitive or patch.
    pub(super) input_vertices: u32,
    pub(super) outputs: Layout,
}

pub(crate) struct StagePlan {
    pub(super) program: Arc<Program>,
    pub(super) key: StageKey,
    routine: Lazy,
}

impl StagePlan {
    fn new(program: &Arc<Program>, key: StageKey) -> StagePlan {
        StagePlan {
            program: Arc::clone(program),
            routine: program.variant(&key),
            key,
        }
    }

    pub(super) fn routine(
        &self,
        context: &Context,
        name: &str,
        generate: fn(&StagePlan, &Context),
    ) -> &Routine {
        context
            .compiler
            .routine(&self.routine, name, || generate(self, context))
    }

    pub(super) fn resources<'a>(
        &'a self,
        context: &'a Context,
        draw: scoria_jit::Ptr,
    ) -> BoundResources<'a> {
        BoundResources {
            context,
            program: &self.program,
            keys: &self.key.textures,
            arguments: draw,
        }
    }
}

pub(crate) struct GeometryPlan {
    pub(super) vertex: StagePlan,
    pub(super) tessellation: Option<(StagePlan, StagePlan, Domain)>,
    pub(super) geometry: Option<StagePlan>,
    /// Vertices in a primitive that is assembled.
    pub(super) assembled_corners: usize,
    /// Of the vertices that the last stage makes.
    pub layout: Layout,
    /// Vertices in a primitive that reaches setup.
    pub corners: usize,
    /// Its lines form strips, along which a stipple pattern runs on.
    pub has_strips: bool,
    pub provoking_last: bool,
    pub primitives_per_batch: u32,
    pub(super) rasterized_stream: u32,
    pub(super) captures: bool,
}

impl GeometryPlan {
    /// Gives `None` if the stages do not fit together.
    pub fn new(
        state: &GraphicsState,
        textures: &[TextureKeys; 5],
        captures: bool,
    ) -> Option<GeometryPlan> {
        let shaders = &state.shaders;
        let vertex = shaders.vertex.as_ref()?;
        let geometry = shaders.geometry.as_ref();
        let tessellation = shaders.control.as_ref().zip(shaders.evaluation.as_ref());
        let last = geometry
            .or(tessellation.map(|stages| stages.1))
            .unwrap_or(vertex);
        let layout = Layout::for_rasterizer(
            &last.shader,
            shaders.fragment.as_ref().map(|program| &program.shader),
            captures,
        );
        let assembled_corners =
            corners_of(state.topology, state.patch_vertices, geometry.is_some())?;
        let mut corners = assembled_corners;
        if tessellation.is_some() != (state.topology == vk::PrimitiveTopology::PATCH_LIST) {
            return None;
        }
        let feeding = |next: Option<&Arc<Program>>| {
            next.map_or_else(
                || layout.clone(),
                |next| Layout::of(&next.shader.info().inputs),
            )
        };

        let attributes = state
            .attributes
            .iter()
            .filter(|attribute| (attribute.binding as usize) < MAX_VERTEX_INPUTS);
        let attributes = attributes
            .map(|&attribute| {
                FetchedAttribute::new(attribute, state.vertex_bindings[attribute.binding as usize])
            })
            .collect();
        let outputs = feeding(tessellation.map(|stages| stages.0).or(geometry));
        let vertex = StagePlan::new(
            vertex,
            StageKey {
                textures: textures[0].clone(),
                attributes,
                outputs,
                ..StageKey::default()
            },
        );

        let mut stages = None;
        if let Some((control, evaluation)) = tessellation {
            let domain = Domain::new(
                control.shader.modes(),
                evaluation.shader.modes(),
                state.domain_origin,
            )?;
            let patch = Layout::for_patches(control.shader.info(), domain.patch_vertices);
            let inputs = vertex.key.outputs.clone();
            let control_key = StageKey {
                textures: textures[1].clone(),
                inputs,
                input_vertices: corners as u32,
                outputs: patch.clone(),
                attributes: Vec::new(),
            };
            let evaluation_key = StageKey {
                textures: textures[2].clone(),
                inputs: patch,
                input_vertices: domain.patch_vertices,
                outputs: feeding(geometry),
                attributes: Vec::new(),
            };
            corners = domain.corners();
            stages = Some((
                StagePlan::new(control, control_key),
                StagePlan::new(evaluation, evaluation_key),
                domain,
            ));
        }
        let mut has_strips = matches!(
            state.topology,
            vk::PrimitiveTopology::LINE_STRIP | vk::PrimitiveTopology::LINE_STRIP_WITH_ADJACENCY
        );
        let geometry = geometry.map(|program| {
            let key = StageKey {
                textures: textures[3].clone(),
                inputs: feeding(geometry),
                input_vertices: corners as u32,
                outputs: layout.clone(),
                attributes: Vec::new(),
            };
            corners = match program.shader.modes().output_primitive {
                Some(OutputPrimitive::TriangleStrip) => 3,
                Some(OutputPrimitive::LineStrip) => 2,
                _ => 1,
            };
            has_strips = true;
            StagePlan::new(program, key)
        });
        has_strips |= stages
            .as_ref()
            .is_some_and(|stages| stages.2.shape == InputPrimitive::Isolines);
        let primitives_per_batch = match (&stages, &geometry) {
            (Some(_), _) => 16,
            (_, Some(_)) => 128,
            _ if has_strips && state.stipple_enabled => 1 << 20,
            _ => 1024,
        };
        let provoking_last = state.provoking_vertex == vk::ProvokingVertexModeEXT::LAST_VERTEX;
        Some(GeometryPlan {
            vertex,
            tessellation: stages,
            geometry,
            assembled_corners,
            layout,
            corners,
            has_strips,
            provoking_last,
            primitives_per_batch,
            rasterized_stream: state.rasterized_stream,
            captures,
        })
    }

    pub(super) fn last_stage(&self) -> &StagePlan {
        self.geometry
            .as_ref()
            .or(self.tessellation.as_ref().map(|stages| &stages.1))
            .unwrap_or(&self.vertex)
    }

    pub fn writes(&self, slot: Slot) -> bool {
        self.last_stage()
            .program
            .shader
            .info()
            .outputs
            .contains(&slot)
    }
}
