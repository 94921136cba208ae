//! From an instruction's coordinates to a layer, a face and a position there.

use scoria_jit::{F32, U32, math};
use scoria_shader::{Derivatives, Dim, Lod};

use super::Unit;
use super::cube::Face;
use crate::frames::CUBE_FACES;

#[derive(Clone, Copy)]
pub(super) struct Position {
    pub coordinates: [F32; 3],
    /// For a cube, that of its first face.
    pub layer: U32,
    pub face: U32,
}

/// The derivatives of a position's coordinates, along x and along y.
pub(super) type Gradients = [[F32; 3]; 2];

impl Unit<'_> {
    pub(super) fn position(&self) -> (Position, Gradients) {
        let given = self.operands.coordinates.map(U32::as_float);
        if self.is_cube() {
            return self.position_on_cube(given);
        }
        let layer = if self.operation.ty.dim == Dim::Dim3D {
            U32::from(0)
        } else {
            self.array_index(given[self.axes()], self.layers())
        };
        let position = Position {
            coordinates: [given[0], given[1], given[2]],
            layer,
            face: U32::from(0),
        };
        (position, self.given_gradients())
    }

    fn given_gradients(&self) -> Gradients {
        if self.operation.lod != Lod::Implicit {
            return self.operands.gradients;
        }
        let derive = |axis: usize| Derivatives::coarse(self.operands.coordinates[axis].as_float());
        let derivatives = [0, 1, 2].map(derive);
        [
            [0, 1, 2].map(|axis| derivatives[axis].x),
            [0, 1, 2].map(|axis| derivatives[axis].y),
        ]
    }

    fn position_on_cube(&self, given: [F32; 4]) -> (Position, Gradients) {
        let [direction @ .., cube] = given;
        let face = Face::of(direction);
        let [s, t, distance] = face.project(direction);
        // On the face, s and t run from −1 to 1, which is twice as far as coordinates do.
        let scale = 0.5 / distance;
        let s = s / distance;
        let t = t / distance;
        let gradients = self.given_gradients().map(|gradient| {
            let [ds, dt, growth] = face.project(gradient);
            [
                s.neg_mul_add(growth, ds) * scale,
                t.neg_mul_add(growth, dt) * scale,
                F32::from(0.0),
            ]
        });
        let (cubes, _) = math::divide_unsigned(self.layers(), U32::from(CUBE_FACES));
        let layer = self.array_index(cube, cubes) * CUBE_FACES;
        let position = Position {
            coordinates: [s.mul_add(0.5, 0.5), t.mul_add(0.5, 0.5), F32::from(0.0)],
            layer,
            face: face.index(),
        };
        (position, gradients)
    }

    /// The nearest of `count` layers or cubes.
    fn array_index(&self, coordinate: F32, count: U32) -> U32 {
        let index = coordinate.min(65536.0).round_to_int().max(0).unsigned();
        if self.operation.ty.arrayed {
            index.min(count.max(1) - 1)
        } else {
            U32::from(0)
        }
    }
}
