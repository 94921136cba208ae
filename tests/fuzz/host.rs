//! The least surroundings that a shader can be emitted in.

use scoria_jit::{Access, Ptr, U32, argument};
use scoria_shader::{Buffer, Handle, ImageOperands, ImageOperation, Input, Resources, Stage};

/// Every input is the lane's index, and every buffer is at the routine's argument.
pub struct Host {
    pub buffer_bytes: u32,
}

impl Stage for Host {
    fn input(&mut self, _: Input) -> U32 {
        U32::lane_index()
    }

    fn workgroup_memory(&mut self) -> Ptr {
        argument()
    }
}

impl Resources for Host {
    fn buffer(&mut self, _: Handle) -> Buffer {
        self.push_constants()
    }

    fn push_constants(&mut self) -> Buffer {
        Buffer {
            base: argument(),
            size: U32::from(self.buffer_bytes),
            access: Access::Ordered,
        }
    }

    fn image(
        &mut self,
        _: ImageOperation,
        _: Handle,
        _: Option<Handle>,
        operands: &ImageOperands,
    ) -> [U32; 4] {
        operands.coordinates
    }
}
