//! Works out which stages a draw runs before setup, and what each is specialised on.

use std::sync::Arc;

use ash::vk::{self, PrimitiveTopology as Topology};
use scoria_jit::LANES;
use scoria_kernel::{Program, TextureKeys};
use scoria_shader::{InputPrimitive, OutputPrimitive, Slot};

use super::layout::Layout;
use super::mesh::MeshPlan;
use super::stage::{FetchedAttribute, Rate, StageKey, StagePlan};
use super::tessellator::Domain;
use crate::state::{GraphicsState, MAX_PATCH_VERTICES, StageKeys};

const PRIMITIVES_PER_BATCH: u32 = 1024;
const POINTS_PER_BATCH: u32 = 2048;
/// Fewer where each may become many.
const PATCHES_PER_BATCH: u32 = 16;
const GEOMETRY_INPUTS_PER_BATCH: u32 = 128;
/// A geometry shader that can emit more than this for each input gets fewer inputs still.
const USUAL_EMITTED_VERTICES: u32 = 1024;
/// A stipple pattern runs on along a strip, which should therefore stay in one batch.
const STIPPLED_LINES_PER_BATCH: u32 = 1 << 20;

pub(super) struct TessellationPlan {
    pub control: StagePlan,
    pub evaluation: StagePlan,
    pub domain: Domain,
}

pub(crate) struct GeometryPlan {
    /// The vertex or the mesh shader.
    pub(super) vertex: StagePlan,
    pub mesh: Option<MeshPlan>,
    pub(super) tessellation: Option<TessellationPlan>,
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
    /// Of a mesh shader it counts workgroups.
    pub primitives_per_batch: u32,
    pub(super) rasterized_stream: u32,
    pub(super) captures: bool,
}

impl GeometryPlan {
    /// Gives `None` if the stages do not fit together.
    pub fn new(
        state: &GraphicsState,
        textures: &StageKeys,
        captures: bool,
    ) -> Option<GeometryPlan> {
        if let Some(program) = &state.shaders.mesh {
            return Some(GeometryPlan::of_meshes(state, textures, program));
        }
        let assembled_corners = assembled_corners(state)?;
        let planner = Planner::new(state, textures, captures)?;
        let vertex = planner.vertex_stage();

        // The vertices in a primitive, after the stages so far.
        let mut corners = assembled_corners;
        let mut has_strips = matches!(
            state.topology,
            Topology::LINE_STRIP | Topology::LINE_STRIP_WITH_ADJACENCY
        );
        let mut tessellation = None;
        if let Some(programs) = planner.tessellation {
            let stages = planner.tessellation_stages(programs, &vertex, corners)?;
            corners = stages.domain.corners();
            has_strips |= stages.domain.shape == InputPrimitive::Isolines;
            tessellation = Some(stages);
        }
        let mut geometry = None;
        if let Some(program) = &state.shaders.geometry {
            geometry = Some(planner.geometry_stage(program, corners));
            corners = emitted_corners(program);
            has_strips = true;
        }

        let primitives_per_batch = if tessellation.is_some() {
            PATCHES_PER_BATCH
        } else if let Some(stage) = &geometry {
            let modes = stage.shader().modes();
            let emitted = modes.output_vertices.unwrap_or(0) * modes.invocations.unwrap_or(1);
            (GEOMETRY_INPUTS_PER_BATCH / emitted.div_ceil(USUAL_EMITTED_VERTICES).max(1)).max(1)
        } else if has_strips && state.stipple_enabled {
            STIPPLED_LINES_PER_BATCH
        } else if corners == 1 {
            POINTS_PER_BATCH
        } else {
            PRIMITIVES_PER_BATCH
        };
        Some(GeometryPlan {
            vertex,
            mesh: None,
            tessellation,
            geometry,
            assembled_corners,
            layout: planner.final_layout,
            corners,
            has_strips,
            provoking_last: state.provoking_vertex == vk::ProvokingVertexModeEXT::LAST_VERTEX,
            primitives_per_batch,
            rasterized_stream: state.rasterized_stream,
            captures,
        })
    }

    fn of_meshes(state: &GraphicsState, textures: &StageKeys, mesh: &Arc<Program>) -> GeometryPlan {
        let shaders = &state.shaders;
        let [.., task_textures, mesh_textures, _] = textures;
        let fragment = shaders.fragment.as_ref().map(|program| &program.shader);
        let layout = Layout::for_rasterizer(&mesh.shader, fragment, false);
        let stage_of = |program: &Arc<Program>, textures: &TextureKeys, outputs: Layout| {
            let key = StageKey {
                textures: textures.clone(),
                outputs,
                ..StageKey::default()
            };
            StagePlan::new(program, key)
        };
        let task = shaders.task.as_ref();
        let task = task.map(|task| stage_of(task, task_textures, Layout::default()));
        let stage = stage_of(mesh, mesh_textures, layout.clone());
        let corners = emitted_corners(mesh);
        let provoking_last = state.provoking_vertex == vk::ProvokingVertexModeEXT::LAST_VERTEX;
        let modes = mesh.shader.modes();
        let size = modes
            .output_primitives
            .max(modes.output_vertices)
            .unwrap_or(0);
        GeometryPlan {
            mesh: Some(MeshPlan::new(task, &stage, corners, provoking_last)),
            vertex: stage,
            tessellation: None,
            geometry: None,
            assembled_corners: corners,
            layout,
            corners,
            has_strips: false,
            provoking_last,
            primitives_per_batch: PRIMITIVES_PER_BATCH.div_ceil(size.max(LANES as u32)),
            rasterized_stream: 0,
            captures: false,
        }
    }

    pub(super) fn last_stage(&self) -> &StagePlan {
        match (&self.geometry, &self.tessellation) {
            (Some(geometry), _) => geometry,
            (None, Some(tessellation)) => &tessellation.evaluation,
            (None, None) => &self.vertex,
        }
    }

    pub fn writes(&self, slot: Slot) -> bool {
        self.last_stage().shader().info().outputs.contains(&slot)
    }
}

/// The vertices in an assembled primitive. Adjacent ones are dropped unless a geometry shader reads them.
fn assembled_corners(state: &GraphicsState) -> Option<usize> {
    let keeps_adjacency = state.shaders.geometry.is_some();
    match state.topology {
        Topology::POINT_LIST => Some(1),
        Topology::LINE_LIST | Topology::LINE_STRIP => Some(2),
        Topology::LINE_LIST_WITH_ADJACENCY | Topology::LINE_STRIP_WITH_ADJACENCY => {
            Some(if keeps_adjacency { 4 } else { 2 })
        }
        Topology::TRIANGLE_LIST_WITH_ADJACENCY | Topology::TRIANGLE_STRIP_WITH_ADJACENCY => {
            Some(if keeps_adjacency { 6 } else { 3 })
        }
        Topology::PATCH_LIST => match state.patch_vertices {
            count @ 1..=MAX_PATCH_VERTICES => Some(count as usize),
            _ => None,
        },
        _ => Some(3),
    }
}

/// The vertices in a primitive that a geometry or mesh shader emits.
fn emitted_corners(geometry: &Program) -> usize {
    match geometry.shader.modes().output_primitive {
        Some(OutputPrimitive::Triangles) => 3,
        Some(OutputPrimitive::Lines) => 2,
        _ => 1,
    }
}

#[derive(Clone, Copy)]
struct TessellationPrograms<'a> {
    control: &'a Arc<Program>,
    evaluation: &'a Arc<Program>,
}

/// What the key of each stage is made from.
struct Planner<'a> {
    state: &'a GraphicsState,
    textures: &'a StageKeys,
    vertex: &'a Arc<Program>,
    /// One of the two shaders without the other is ignored.
    tessellation: Option<TessellationPrograms<'a>>,
    /// Of the records that reach setup.
    final_layout: Layout,
}

impl<'a> Planner<'a> {
    fn new(
        state: &'a GraphicsState,
        textures: &'a StageKeys,
        captures: bool,
    ) -> Option<Planner<'a>> {
        let shaders = &state.shaders;
        let vertex = shaders.vertex.as_ref()?;
        let tessellation = match (&shaders.control, &shaders.evaluation) {
            (Some(control), Some(evaluation)) => Some(TessellationPrograms {
                control,
                evaluation,
            }),
            _ => None,
        };
        if tessellation.is_some() != (state.topology == Topology::PATCH_LIST) {
            return None;
        }
        let evaluation = tessellation.map(|programs| programs.evaluation);
        let last = shaders.geometry.as_ref().or(evaluation).unwrap_or(vertex);
        let fragment = shaders.fragment.as_ref().map(|program| &program.shader);
        Some(Planner {
            state,
            textures,
            vertex,
            tessellation,
            final_layout: Layout::for_rasterizer(&last.shader, fragment, captures),
        })
    }

    /// Of the records that the `next` shader reads, or setup if there is none.
    fn layout_read_by(&self, next: Option<&Arc<Program>>) -> Layout {
        match next {
            Some(program) => Layout::of(&program.shader.info().inputs),
            None => self.final_layout.clone(),
        }
    }

    fn vertex_stage(&self) -> StagePlan {
        let state = self.state;
        let [textures, ..] = self.textures;
        let mut attributes = Vec::new();
        for &attribute in &state.attributes {
            if let Some(&binding) = state.vertex_bindings.get(attribute.binding as usize) {
                let rate = Rate::of(binding);
                attributes.push(FetchedAttribute { attribute, rate });
            }
        }
        let control = self.tessellation.map(|programs| programs.control);
        let next = control.or(state.shaders.geometry.as_ref());
        let key = StageKey {
            textures: textures.clone(),
            attributes,
            outputs: self.layout_read_by(next),
            ..StageKey::default()
        };
        StagePlan::new(self.vertex, key)
    }

    fn tessellation_stages(
        &self,
        programs: TessellationPrograms,
        vertex: &StagePlan,
        input_vertices: usize,
    ) -> Option<TessellationPlan> {
        let [_, control_textures, evaluation_textures, ..] = self.textures;
        let control = &programs.control.shader;
        let evaluation = &programs.evaluation.shader;
        let domain = Domain::new(
            control.modes(),
            evaluation.modes(),
            self.state.domain_origin,
        )?;
        let patch = Layout::for_patches(control.info(), domain.patch_vertices);
        let control_key = StageKey {
            textures: control_textures.clone(),
            attributes: Vec::new(),
            inputs: vertex.key.outputs.clone(),
            input_vertices: input_vertices as u32,
            outputs: patch.clone(),
        };
        let evaluation_key = StageKey {
            textures: evaluation_textures.clone(),
            attributes: Vec::new(),
            inputs: patch,
            input_vertices: domain.patch_vertices,
            outputs: self.layout_read_by(self.state.shaders.geometry.as_ref()),
        };
        Some(TessellationPlan {
            control: StagePlan::new(programs.control, control_key),
            evaluation: StagePlan::new(programs.evaluation, evaluation_key),
            domain,
        })
    }

    fn geometry_stage(&self, program: &Arc<Program>, input_vertices: usize) -> StagePlan {
        let [_, _, _, textures, ..] = self.textures;
        let key = StageKey {
            textures: textures.clone(),
            attributes: Vec::new(),
            inputs: self.layout_read_by(Some(program)),
            input_vertices: input_vertices as u32,
            outputs: self.final_layout.clone(),
        };
        StagePlan::new(program, key)
    }
}
