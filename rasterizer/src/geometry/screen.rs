//! The row of words that starts a vertex's record for the rasterizer: its place on screen, and its outcode.

use scoria_jit::{Bool, F32, I32, Ptr, U32, load};

use crate::state::uniforms::{Uniforms, first_viewport};
use crate::state::{outcode, projection};

/// The position in clip space follows these.
pub(crate) const SCREEN_WORDS: usize = 4;

/// Below x lies the outcode's byte for the view volume, and below y its byte for the clip and cull distances.
const OUTCODE_BITS: u32 = outcode::FIRST_DISTANCE;
const OUTCODE_MASK: u32 = (1 << OUTCODE_BITS) - 1;

/// A vertex in the first viewport. It holds `u32`s in Rust, and [`U32`]s in generated code.
#[derive(Clone, Copy)]
pub(crate) struct ScreenVertex<Word = u32> {
    /// In subpixels, each above a byte of the outcode.
    position: [Word; 2],
    depth: Word,
    inverse_w: Word,
}

impl<Word: Copy> ScreenVertex<Word> {
    pub fn from_row([x, y, depth, inverse_w]: [Word; SCREEN_WORDS]) -> Self {
        ScreenVertex {
            position: [x, y],
            depth,
            inverse_w,
        }
    }

    pub fn to_row(self) -> [Word; SCREEN_WORDS] {
        let [x, y] = self.position;
        [x, y, self.depth, self.inverse_w]
    }
}

impl ScreenVertex {
    /// Meaningless if the vertex is unprojected.
    pub fn position(self) -> [i64; 2] {
        self.position
            .map(|word| i64::from(word as i32 >> OUTCODE_BITS))
    }

    pub fn depth(self) -> f32 {
        f32::from_bits(self.depth)
    }

    pub fn inverse_w(self) -> f32 {
        f32::from_bits(self.inverse_w)
    }

    pub fn outcode(self) -> u32 {
        let [volume, distances] = self.position.map(|word| word & OUTCODE_MASK);
        volume | (distances << outcode::FIRST_DISTANCE)
    }
}

impl ScreenVertex<U32> {
    /// `distances` are the clip distances and then the cull distances.
    pub fn project(
        position: [F32; 4],
        distances: impl Iterator<Item = F32>,
        uniforms: Ptr,
    ) -> Self {
        let w = position[3];
        let [x, y, depth] = projection::to_screen(position, first_viewport(uniforms));
        let is_projected = projection::has_screen_position([x, y], w);
        let volume = view_volume_outcode(position, is_projected, uniforms);
        ScreenVertex {
            position: [
                snapped(x) | volume,
                snapped(y) | distance_outcode(distances),
            ],
            depth: depth.bits(),
            inverse_w: (1.0 / w).bits(),
        }
    }

    /// Meaningless where the vertex is unprojected.
    pub fn position(self) -> [I32; 2] {
        self.position
            .map(|word| word.signed() >> OUTCODE_BITS as i32)
    }

    pub fn depth(self) -> F32 {
        self.depth.as_float()
    }

    pub fn inverse_w(self) -> F32 {
        self.inverse_w.as_float()
    }

    /// The three outcodes under a bitwise operation. Joining the words first leaves only one to unpack.
    pub fn joined_outcode(vertices: [Self; 3], join: fn(U32, U32) -> U32) -> U32 {
        let [volume, distances] = [0, 1].map(|axis| {
            let [first, second, third] = vertices.map(|vertex| vertex.position[axis]);
            join(join(first, second), third) & OUTCODE_MASK
        });
        volume | (distances << outcode::FIRST_DISTANCE)
    }
}

/// Leaves room for a byte of the outcode.
fn snapped(subpixels: F32) -> U32 {
    subpixels.round_to_int().unsigned() << OUTCODE_BITS
}

fn view_volume_outcode([x, y, z, w]: [F32; 4], is_projected: Bool, uniforms: Ptr) -> U32 {
    let tests = [
        (outcode::LEFT, x.lt(-w)),
        (outcode::RIGHT, x.gt(w)),
        (outcode::TOP, y.lt(-w)),
        (outcode::BOTTOM, y.gt(w)),
        (
            outcode::NEAR,
            z.lt(w * load!(float uniforms, Uniforms, near)),
        ),
        (outcode::FAR, z.gt(w)),
        (outcode::UNPROJECTED, !is_projected),
    ];
    let mut bits = U32::from(0);
    for (bit, is_outside) in tests {
        bits = bits | is_outside.then_word(bit);
    }
    bits & load!(word uniforms, Uniforms, outcode_mask)
}

/// With the first distance in the lowest bit.
fn distance_outcode(distances: impl Iterator<Item = F32>) -> U32 {
    let mut bits = U32::from(0);
    for (index, distance) in distances.take(outcode::MAX_DISTANCES).enumerate() {
        bits = bits | distance.lt(0.0).then_word(1 << index);
    }
    bits
}
