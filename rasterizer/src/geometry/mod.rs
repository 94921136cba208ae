//! The geometry phase: from a piece of a draw to shaded vertices and the primitives that they form.

mod assemble;
mod batch;
mod capture;
mod geometry_shader;
mod layout;
pub(crate) mod outcode;
mod patches;
mod tessellator;
mod vertex;

use std::sync::Arc;

use ash::vk::{self, QueryPipelineStatisticFlags as Statistic};
use scoria_jit::{Frame, Routine};
use scoria_shader::{InputPrimitive, OutputPrimitive, Slot};

pub(crate) use assemble::{Assembly, Piece, restart_primitives};
pub(crate) use batch::{Batch, Entry, Records};
pub use capture::{CaptureBuffer, MAX_STREAMS};
pub(crate) use layout::{Layout, SCREEN_WORDS};
pub use patches::MAX_PATCH_VERTICES;
pub use tessellator::MAX_TESSELLATION_LEVEL;
pub(crate) use vertex::VertexSource;

use crate::Worker;
use crate::compiler::{Compiler, Lazy};
use crate::counters::Counters;
use crate::draw::{Draw, Plan};
use crate::pass::Round;
use crate::program::{BoundResources, Program, TextureKeys};
use crate::state::{GraphicsState, MAX_VERTEX_INPUTS};
use crate::{setup, tile};
use tessellator::Domain;
use vertex::FetchedAttribute;

/// What a stage's routine is specialised on.
#[derive(Clone, PartialEq, Eq, Hash, Default)]
pub(crate) struct StageKey {
    textures: TextureKeys,
    attributes: Vec<FetchedAttribute>,
    inputs: Layout,
    /// Vertices in an input primitive or patch.
    input_vertices: u32,
    outputs: Layout,
}

pub(crate) struct StagePlan {
    program: Arc<Program>,
    key: StageKey,
    routine: Lazy,
}

impl StagePlan {
    fn new(program: &Arc<Program>, key: StageKey) -> StagePlan {
        StagePlan {
            program: Arc::clone(program),
            routine: program.geometry_variants.entry(&key),
            key,
        }
    }

    fn routine(
        &self,
        compiler: &Compiler,
        name: &str,
        generate: fn(&StagePlan, &Compiler),
    ) -> &Routine {
        compiler.routine(&self.routine, name, || generate(self, compiler))
    }

    fn resources<'a>(
        &'a self,
        compiler: &'a Compiler,
        draw: scoria_jit::Ptr,
    ) -> BoundResources<'a> {
        BoundResources {
            compiler,
            program: &self.program,
            keys: &self.key.textures,
            arguments: draw,
        }
    }
}

pub(crate) struct GeometryPlan {
    vertex: StagePlan,
    tessellation: Option<(StagePlan, StagePlan, Domain)>,
    geometry: Option<StagePlan>,
    /// Of the vertices that the last stage makes.
    pub layout: Layout,
    /// Vertices in a primitive that reaches setup.
    pub corners: usize,
    /// Its lines form strips, along which a stipple pattern runs on.
    pub has_strips: bool,
    pub provoking_last: bool,
    pub primitives_per_batch: u32,
    rasterized_stream: u32,
    captures: bool,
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
        let mut corners =
            assemble::corners_of(state.topology, state.patch_vertices, geometry.is_some())?;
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
            layout,
            corners,
            has_strips,
            provoking_last,
            primitives_per_batch,
            rasterized_stream: state.rasterized_stream,
            captures,
        })
    }

    fn last_stage(&self) -> &StagePlan {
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

/// Primitives between two stages.
#[derive(Default)]
pub(crate) struct Primitives {
    /// The byte offset of each vertex's record, primitive after primitive.
    pub corners: Vec<u32>,
    /// The ID of each primitive.
    pub ids: Vec<u32>,
}

impl Primitives {
    fn clear(&mut self) {
        self.corners.clear();
        self.ids.clear();
    }
}

/// A worker's buffers for the geometry phase.
#[derive(Default)]
pub(crate) struct Scratch {
    assembler: assemble::Assembler,
    /// What the vertex, evaluation and geometry stages have made.
    primitives: [Primitives; 2],
    streams: [Primitives; MAX_STREAMS],
    records: [Records; 2],
    patches: patches::Scratch,
    emitted: Records,
    binner: setup::Binner,
    setup: setup::Scratch,
}

/// One piece on its way through the stages.
pub(crate) struct Job<'a> {
    pub compiler: &'a Compiler,
    pub plan: &'a Plan,
    pub draw: &'a Draw,
    pub frames: &'a mut Vec<Frame>,
    counters: &'a Counters,
}

impl Job<'_> {
    pub fn count(&self, statistic: Statistic, amount: usize) {
        if self.plan.counting {
            self.counters.add_statistic(statistic, amount as u64);
        }
    }
}

pub(crate) fn run(
    round: &Round,
    compiler: &Compiler,
    counters: &Counters,
    worker: &mut Worker,
    pieces: &[Piece],
    batch: &mut Batch,
) {
    crate::reserve::require_headroom();
    batch.clear();
    worker
        .frames
        .resize_with(worker.frames.len().max(1), Frame::default);
    let scratch = &mut worker.geometry;
    scratch.binner.begin(round.grid);
    for piece in pieces.iter().take_while(|_| !compiler.is_abandoned()) {
        match *piece {
            Piece::Clear(index) => tile::bin_clear(round, index, &mut scratch.binner),
            Piece::Draw {
                draw: index,
                ref primitives,
                ref instances,
            } => {
                let draw = &round.draws[index];
                let mut job = Job {
                    compiler,
                    plan: &round.plans[draw.plan],
                    draw,
                    frames: &mut worker.frames,
                    counters,
                };
                scratch.assembler.assemble(
                    &job,
                    primitives.clone(),
                    instances.clone(),
                    &mut scratch.primitives[0],
                );
                run_stages(&mut job, index, scratch, batch);
            }
        }
    }
    scratch.binner.finish(batch);
}

fn run_stages(job: &mut Job, draw: usize, scratch: &mut Scratch, batch: &mut Batch) {
    let plan = &job.plan.geometry;
    let [assembled, tessellated] = &mut scratch.primitives;
    let [vertices, evaluated] = &mut scratch.records;
    vertices.clear();
    evaluated.clear();
    let is_only_stage = plan.tessellation.is_none() && plan.geometry.is_none();
    vertex::run(
        job,
        &mut scratch.assembler,
        assembled,
        if is_only_stage {
            &mut batch.vertices
        } else {
            vertices
        },
    );
    let mut primitives = assembled;
    let mut records = vertices;
    if let Some((control, evaluation, domain)) = &plan.tessellation {
        let output = if plan.geometry.is_none() {
            &mut batch.vertices
        } else {
            &mut *evaluated
        };
        patches::run(
            job,
            (control, evaluation, domain),
            &mut scratch.patches,
            (primitives, records),
            (tessellated, output),
        );
        primitives = tessellated;
        records = evaluated;
    }
    let streams = match &plan.geometry {
        Some(stage) => {
            geometry_shader::run(
                job,
                stage,
                &mut scratch.emitted,
                (primitives, records),
                (&mut scratch.streams, &mut batch.vertices),
            );
            &mut scratch.streams[..]
        }
        None => std::slice::from_mut(primitives),
    };
    for (stream, primitives) in streams.iter_mut().enumerate() {
        if job.plan.counting {
            job.counters.primitives_generated[stream].add(primitives.ids.len() as u64);
        }
        if plan.captures {
            batch
                .captures
                .push((draw, stream, primitives.corners.clone()));
        }
        if stream as u32 == plan.rasterized_stream {
            job.count(Statistic::CLIPPING_INVOCATIONS, primitives.ids.len());
            job.count(Statistic::CLIPPING_PRIMITIVES, primitives.ids.len());
            if job.plan.fragments.is_some() {
                setup::run(
                    job,
                    draw,
                    primitives,
                    (&mut scratch.binner, &mut scratch.setup),
                    batch,
                );
            }
        }
    }
}
