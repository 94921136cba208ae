//! Device-generated commands: how a sequence of them is laid out, and the shaders that it can choose from.

use std::sync::Arc;

use ash::vk;
use scoria_kernel::Program;
use scoria_runtime::{Mutex, Region};

use crate::pipeline::GraphicsPipeline;

/// Which parameters a draw has in memory.
#[derive(Clone, Copy)]
pub enum DrawKind {
    Plain,
    Indexed,
    Meshes,
}

/// Where a token puts push constants.
#[derive(Clone, Copy)]
pub struct PushTarget {
    pub stages: vk::ShaderStageFlags,
    pub offset: u32,
    pub size: u32,
}

#[derive(Clone, Copy)]
pub enum Token {
    /// With how many indices into the execution set it has.
    Bind(u32),
    Push(PushTarget),
    PushSequenceIndex(PushTarget),
    IndexBuffer {
        has_dxgi_format: bool,
    },
    /// With its binding.
    VertexBuffer(u32),
    Draw(DrawKind),
    /// It has the address, the stride and the number of the draws' parameters.
    Draws(DrawKind),
    Dispatch,
}

pub struct SequenceLayout {
    pub stride: u32,
    /// Each with the offset of its data in a sequence.
    pub tokens: Vec<(Token, u32)>,
}

impl SequenceLayout {
    pub fn draws(&self) -> bool {
        let mut tokens = self.tokens.iter();
        tokens.any(|(token, _)| matches!(token, Token::Draw(_) | Token::Draws(_)))
    }
}

#[derive(Clone)]
pub enum Bindable {
    Pipeline(Arc<GraphicsPipeline>),
    Shader(vk::ShaderStageFlags, Arc<Program>),
}

/// The host may write some entries while commands use others.
pub struct ExecutionSet(Mutex<Vec<Option<Bindable>>>);

impl ExecutionSet {
    pub fn new(capacity: u32) -> ExecutionSet {
        ExecutionSet(Mutex::new(vec![None; capacity as usize]))
    }

    /// An index beyond the capacity is ignored.
    pub fn set(&self, index: u32, entry: Bindable) {
        if let Some(slot) = self.0.lock().get_mut(index as usize) {
            *slot = Some(entry);
        }
    }

    pub(crate) fn get(&self, index: u32) -> Option<Bindable> {
        self.0.lock().get(index as usize)?.clone()
    }
}

pub struct Generated {
    pub layout: Arc<SequenceLayout>,
    pub execution_set: Option<Arc<ExecutionSet>>,
    pub sequences: Region,
    pub most_sequences: u32,
    /// Holds the number of sequences, if that is not simply the most.
    pub count: Option<Region>,
    /// For each token that has several.
    pub most_draws: u32,
}
