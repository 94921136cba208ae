//! A routine's access to the tile buffer.

use scoria_jit::{Access, Bool, Ptr, U32};

use crate::tile::planes::{PLANE_BYTES, Planes};

/// Sixteen pixels, by their addresses in the first plane.
#[derive(Clone, Copy)]
pub(super) enum Pixels {
    Block(Ptr),
    Quads([Ptr; 4]),
}

impl Pixels {
    pub fn load(self, plane: usize) -> U32 {
        let at = plane * PLANE_BYTES;
        match self {
            Pixels::Block(block) => block.load_vector(at, Access::Ordered),
            Pixels::Quads(quads) => Ptr::load_quads(quads, at, Access::Ordered),
        }
    }

    /// The words of one sample.
    pub fn load_texel(self, planes: Planes, sample: usize) -> Vec<U32> {
        (0..usize::from(planes.words))
            .map(|word| self.load(planes.plane(sample, word)))
            .collect()
    }

    pub fn store(self, plane: usize, value: U32, mask: Bool) {
        let at = plane * PLANE_BYTES;
        match self {
            Pixels::Block(block) => {
                let merged = mask.select(value, self.load(plane));
                block.store_vector(at, merged);
            }
            Pixels::Quads(quads) => Ptr::store_quads(quads, at, value, mask),
        }
    }
}
