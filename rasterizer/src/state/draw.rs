//! The parameters of one draw, as the application gives them and as routines read them.

use scoria_kernel::ShaderArguments;
use scoria_runtime::Region;

use super::uniforms::Uniforms;
use super::{IndexBuffer, VertexBinding};

/// The parameters of one draw.
#[derive(Clone, Copy, Default, Debug)]
pub struct DrawCall {
    /// The first vertex, or with an index buffer the first index.
    pub first: u32,
    pub count: u32,
    pub first_instance: u32,
    pub instances: u32,
    /// The buffer, and what is added to each index.
    pub indices: Option<(IndexBuffer, i32)>,
    pub draw_index: u32,
}

impl DrawCall {
    /// What is added to each index, or to each position if there are no indices.
    pub(crate) fn base_vertex(&self) -> u32 {
        match self.indices {
            Some((_, offset)) => offset as u32,
            None => self.first,
        }
    }
}

/// What routines read about one draw.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct DrawArguments {
    pub shader: ShaderArguments,
    pub uniforms: *const Uniforms,
    /// By binding.
    pub vertex_sources: *const VertexSource,
    pub base_vertex: u32,
    pub base_instance: u32,
    pub draw_index: u32,
    pub view_index: u32,
}

impl DrawArguments {
    pub const EMPTY: DrawArguments = DrawArguments {
        shader: ShaderArguments {
            sets: std::ptr::null(),
            push_constants: std::ptr::null(),
            push_constant_bytes: 0,
        },
        uniforms: std::ptr::null(),
        vertex_sources: std::ptr::null(),
        base_vertex: 0,
        base_instance: 0,
        draw_index: 0,
        view_index: 0,
    };
}

/// What routines read about one vertex buffer.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct VertexSource {
    pub base: *const u8,
    pub size: u32,
    pub stride: u32,
    pub divisor: u32,
}

impl VertexSource {
    pub fn new(memory: Region, binding: VertexBinding) -> VertexSource {
        // As the limit of a read, `u32::MAX` would mean that there is none.
        let size = memory.len().min(u32::MAX as usize - 1) as u32;
        VertexSource {
            base: memory.as_ptr(),
            size,
            stride: binding.stride,
            divisor: binding.divisor.unwrap_or(1),
        }
    }
}
