//! What the pipeline needs to know about a shader.

use std::collections::BTreeSet;

use spirv::BuiltIn;

use crate::environment::{Binding, Slot};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum InputPrimitive {
    Points,
    Lines,
    LinesWithAdjacency,
    Triangles,
    TrianglesWithAdjacency,
    Quads,
    Isolines,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum OutputPrimitive {
    Points,
    Lines,
    Triangles,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Spacing {
    Equal,
    FractionalEven,
    FractionalOdd,
}

/// The entry point's execution modes.
#[derive(Clone, Default, Debug)]
pub struct Modes {
    pub workgroup_size: [u32; 3],
    pub early_fragment_tests: bool,
    pub post_depth_coverage: bool,
    /// A geometry shader's input, or the domain of tessellation.
    pub input_primitive: Option<InputPrimitive>,
    pub output_primitive: Option<OutputPrimitive>,
    pub output_vertices: Option<u32>,
    /// The most that a mesh shader's workgroup makes.
    pub output_primitives: Option<u32>,
    pub invocations: Option<u32>,
    pub spacing: Option<Spacing>,
    pub clockwise: Option<bool>,
    pub point_mode: bool,
    /// Each four invocations of a workgroup form a square, for derivatives.
    pub has_square_quads: bool,
    pub needs_full_quads: bool,
    /// The widths of the floats whose operations may not fuse, unless they say otherwise.
    pub exact_widths: Vec<u32>,
    /// The widths of the floats whose operations keep infinities, NaN and signed zeros, unless they say otherwise.
    pub widths_with_specials: Vec<u32>,
}

/// One output word that transform feedback records.
#[derive(Clone, Copy, Debug)]
pub struct Capture {
    pub slot: Slot,
    pub stream: u32,
    pub buffer: u32,
    pub offset: u32,
}

/// What the code that the entry point can reach does.
#[derive(Clone, Default, Debug)]
pub struct Info {
    pub inputs: BTreeSet<Slot>,
    pub outputs: BTreeSet<Slot>,
    /// The outputs that a mesh shader declares for each primitive, and not for each vertex.
    pub per_primitive: BTreeSet<Slot>,
    /// It tells a primitive's vertices apart, by their inputs or by their weights.
    pub sees_vertices: bool,
    pub captures: Vec<Capture>,
    /// The bytes between vertices in each transform feedback buffer.
    pub capture_strides: [u32; 4],
    /// The image and sampler descriptors that it uses, with their index if that is a constant.
    pub image_descriptors: BTreeSet<(Binding, Option<u32>)>,
    /// Every binding that it uses, buffers too.
    pub bindings: BTreeSet<Binding>,
    pub workgroup_bytes: u32,
    /// What a task shader hands to its mesh shaders. It starts the workgroup's memory in both.
    pub payload_bytes: u32,
    pub zeroes_workgroup_memory: bool,
    pub has_barrier: bool,
    pub has_loops: bool,
    /// It has atomic instructions on memory that other workgroups see.
    pub has_shared_atomics: bool,
    /// It may loop until another workgroup has written something.
    pub may_wait_for_others: bool,
    /// It follows device addresses, which nothing checks.
    pub uses_addresses: bool,
    pub discards: bool,
    /// It writes memory that outlives the invocation.
    pub has_side_effects: bool,
    /// It takes derivatives, also to sample, so it needs whole quads.
    pub needs_helpers: bool,
    pub uses_subgroups: bool,
    /// It must run once for each sample.
    pub per_sample: bool,
    pub reads_input_attachments: bool,
    /// It has a critical section.
    pub interlocked: bool,
}

impl Info {
    pub fn reads(&self, built_in: BuiltIn) -> bool {
        has_any_word_of(&self.inputs, built_in)
    }

    pub fn writes(&self, built_in: BuiltIn) -> bool {
        has_any_word_of(&self.outputs, built_in)
    }
}

fn has_any_word_of(slots: &BTreeSet<Slot>, built_in: BuiltIn) -> bool {
    let words = Slot::BuiltIn(built_in, 0)..=Slot::BuiltIn(built_in, u32::MAX);
    slots.range(words).next().is_some()
}
