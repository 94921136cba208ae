//! Cube map faces, as in the specification's "Cube Map Face Selection" and "Cube Map Edge Handling".

use scoria_jit::{Bool, F32, I32, U32};

/// The face that a direction points at.
pub(super) struct Face {
    is_z: Bool,
    is_y: Bool,
    major: F32,
}

impl Face {
    pub fn of([x, y, z]: [F32; 3]) -> Face {
        let is_z = z.abs().ge(x.abs().max(y.abs()));
        let is_y = !is_z & y.abs().ge(x.abs());
        Face {
            is_z,
            is_y,
            major: is_z.select(z, is_y.select(y, x)),
        }
    }

    pub fn index(&self) -> U32 {
        self.is_z.then_word(4) | self.is_y.then_word(2) | (self.major.bits() >> 31)
    }

    /// A vector's components along the face's s and t axes and its normal.
    pub fn project(&self, [x, y, z]: [F32; 3]) -> [F32; 3] {
        let along_s = self
            .is_y
            .select(x, self.is_z.select(x, -z).xor_sign(self.major));
        let along_t = self.is_y.select(z.xor_sign(self.major), -y);
        let along_major = self.is_z.select(z, self.is_y.select(y, x));
        [along_s, along_t, along_major.xor_sign(self.major)]
    }
}

/// The face and texel that a texel just beyond an edge of `face` stands for. Texels inside map to themselves.
pub(super) fn across_edge(face: U32, [i, j]: [I32; 2], size: U32) -> (U32, [U32; 2]) {
    let sign = (face << 31).as_float();
    let span = size.signed().to_float();
    // Doubled, so that texel centres and the face's plane are all at whole numbers.
    let [s, t] = [i, j].map(|index| (index * 2 + 1).to_float() - span);
    let is_z = face.ge(4);
    let is_y = (face & 6).eq(2);
    let normal = span.xor_sign(sign);
    let direction = [
        is_y.select(s, is_z.select(s.xor_sign(sign), normal)),
        is_y.select(normal, -t),
        is_y.select(t.xor_sign(sign), is_z.select(normal, (-s).xor_sign(sign))),
    ];
    let neighbour = Face::of(direction);
    let [s, t, _] = neighbour.project(direction);
    let texel_at = |along: F32| {
        let index = ((along + span) * 0.5).to_int();
        index.max(0).unsigned().min(size - 1)
    };
    (neighbour.index(), [s, t].map(texel_at))
}
