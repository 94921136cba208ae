//! What the shader stages before setup have in common: a key, a routine, and pieces of that routine.

use std::sync::Arc;

use scoria_jit::{Access, Frame, Ptr, Routine, U32, load};
use scoria_kernel::{BoundResources, Context, Program, TextureKeys, Tiered};
use scoria_shader::{BuiltIn, Outputs, Shader, Stage};

use super::layout::Layout;
use crate::state::{Attribute, DrawArguments, VertexBinding};

pub(super) const WORD_BYTES: u32 = 4;

/// What an attribute advances with.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Rate {
    Vertex,
    Instance,
    /// With instances, under a divisor that the routine reads as data.
    Divided,
}

impl Rate {
    pub fn of(binding: VertexBinding) -> Rate {
        match binding.divisor {
            None => Rate::Vertex,
            Some(1) => Rate::Instance,
            Some(_) => Rate::Divided,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct FetchedAttribute {
    pub attribute: Attribute,
    pub rate: Rate,
}

/// What a stage's routine is specialised on.
#[derive(Clone, PartialEq, Eq, Hash, Default)]
pub(super) struct StageKey {
    pub textures: TextureKeys,
    /// Only the vertex stage has any.
    pub attributes: Vec<FetchedAttribute>,
    pub inputs: Layout,
    /// Vertices in an input primitive or patch.
    pub input_vertices: u32,
    pub outputs: Layout,
}

pub(crate) struct StagePlan {
    program: Arc<Program>,
    pub(super) key: StageKey,
    routine: Arc<Tiered>,
}

impl StagePlan {
    pub(super) fn new(program: &Arc<Program>, key: StageKey) -> StagePlan {
        StagePlan {
            program: Arc::clone(program),
            routine: program.variant(&key),
            key,
        }
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn shader(&self) -> &Shader {
        &self.program.shader
    }

    /// The bytes of each record that the stage writes.
    pub fn stride(&self) -> usize {
        self.key.outputs.stride()
    }

    /// Calls `run` with the stage's routine, which `generate` describes. It must use `frames`.
    pub fn run(
        &self,
        context: &Context,
        name: &'static str,
        generate: fn(&StagePlan, &Context),
        frames: &mut [Frame],
        run: impl FnOnce(&Routine, &mut [Frame]),
    ) {
        let body = || generate(self, context);
        context.compiler.run_tiered(
            &self.routine,
            self.program.subject(name),
            &body,
            frames,
            run,
        );
    }

    /// Writes the shader into the routine being built. `draw` points to the `DrawArguments`.
    pub fn emit_shader(&self, stage: &mut dyn Stage, context: &Context, draw: Ptr) -> Outputs {
        let mut resources = BoundResources {
            context,
            program: &self.program,
            keys: &self.key.textures,
            arguments: draw,
        };
        self.shader().emit(stage, &mut resources)
    }

    /// Writes a record for each lane, one after another from record number `first` on.
    pub fn write_records(&self, records: Ptr, first: U32, outputs: &Outputs, draw: Ptr) {
        let stride = self.stride() as u32;
        let start = records.offset(first * stride);
        let offsets = U32::lane_index() * stride;
        let uniforms = load!(pointer draw, DrawArguments, uniforms);
        self.key.outputs.write(start, offsets, outputs, uniforms);
    }
}

/// The built-ins that describe the draw, which every stage may read.
pub(super) fn draw_built_in(draw: Ptr, built_in: BuiltIn) -> U32 {
    match built_in {
        BuiltIn::BaseVertex => load!(word draw, DrawArguments, base_vertex),
        BuiltIn::BaseInstance => load!(word draw, DrawArguments, base_instance),
        BuiltIn::DrawIndex => load!(word draw, DrawArguments, draw_index),
        BuiltIn::ViewIndex => load!(word draw, DrawArguments, view_index),
        _ => U32::from(0),
    }
}

/// Each lane's element of a list of words that stays the same while the routine runs.
pub(super) fn gather_element(list: Ptr, index: U32) -> U32 {
    list.gather(index * WORD_BYTES, 0, 1, Access::Invariant)[0]
}
