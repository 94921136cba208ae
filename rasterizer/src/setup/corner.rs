//! Vertices on screen, and the planes through them.

use super::{Plane, Setup};
use crate::geometry::SCREEN_WORDS;
use crate::state::outcode;
use crate::state::uniforms::{GUARD_BAND, SUBPIXELS};

/// In subpixels.
pub(super) type Point = [i64; 2];

#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub position: Point,
    /// Depth, 1/w, and the weights of the second and the third source vertex divided by w.
    pub values: [f64; 4],
}

/// The four values of a `Corner` over the whole screen.
#[derive(Clone, Copy)]
pub(super) struct Gradients {
    pub origin: Corner,
    /// For each subpixel along x and y.
    pub steps: [[f64; 4]; 2],
}

pub(super) fn difference(to: Point, from: Point) -> Point {
    [to[0] - from[0], to[1] - from[1]]
}

/// Twice the area, positive if the corners run clockwise on screen.
pub(super) fn doubled_area([a, b, c]: [Point; 3]) -> i64 {
    let [x1, y1] = difference(b, a);
    let [x2, y2] = difference(c, a);
    x1 * y2 - x2 * y1
}

pub(super) fn in_guard_band(position: i64) -> i64 {
    position.clamp(
        GUARD_BAND[0] as i64 * i64::from(SUBPIXELS),
        GUARD_BAND[1] as i64 * i64::from(SUBPIXELS),
    )
}

impl Gradients {
    pub fn constant(origin: Corner) -> Gradients {
        Gradients {
            origin,
            steps: [[0.0; 4]; 2],
        }
    }

    /// Constant across the line.
    pub fn along(from: Corner, to: Corner) -> Gradients {
        let direction = difference(to.position, from.position).map(|along| along as f64);
        let scale = 1.0 / (direction[0] * direction[0] + direction[1] * direction[1]).max(1.0);
        Gradients {
            origin: from,
            steps: direction.map(|along| {
                std::array::from_fn(|value| {
                    (to.values[value] - from.values[value]) * (along * scale)
                })
            }),
        }
    }

    /// A triangle without area takes its first corner's values.
    pub fn across([a, b, c]: [Corner; 3]) -> Gradients {
        let area = doubled_area([a.position, b.position, c.position]);
        let scale = if area == 0 { 0.0 } else { 1.0 / area as f64 };
        let [x1, y1] = difference(b.position, a.position);
        let [x2, y2] = difference(c.position, a.position);
        let step = |[first, second]: [i64; 2]| {
            std::array::from_fn(|value| {
                ((b.values[value] - a.values[value]) * first as f64
                    + (c.values[value] - a.values[value]) * second as f64)
                    * scale
            })
        };
        Gradients {
            origin: a,
            steps: [step([y2, -y1]), step([-x2, x1])],
        }
    }

    /// The same planes from an origin that single precision can name exactly.
    pub fn recentred(self) -> Gradients {
        let position = self.origin.position.map(in_guard_band);
        let [x, y] = difference(position, self.origin.position).map(|shift| shift as f64);
        let values = std::array::from_fn(|value| {
            self.origin.values[value] + x * self.steps[0][value] + y * self.steps[1][value]
        });
        Gradients {
            origin: Corner { position, values },
            ..self
        }
    }

    pub fn plane(&self, value: usize, rider: f32) -> Plane {
        Plane {
            value: self.origin.values[value] as f32,
            steps: self
                .steps
                .map(|steps| (steps[value] * f64::from(SUBPIXELS)) as f32),
            rider,
        }
    }
}

impl Setup<'_> {
    pub(super) fn clip_position(&self, vertex: usize) -> [f32; 4] {
        *self
            .vertices
            .get(self.source[vertex] as usize + 4 * SCREEN_WORDS)
    }

    /// The arithmetic of `Layout::screen_words`, before snapping.
    pub(super) fn to_screen(&self, position: [f32; 4]) -> [f32; 3] {
        let viewport = self.viewport();
        [0, 1, 2]
            .map(|axis| position[axis] / position[3] * viewport.scale[axis] + viewport.offset[axis])
    }

    pub(super) fn outcode(&self, vertex: usize) -> u32 {
        let stored =
            (self.word(vertex, 0) & 255) | (self.word(vertex, 4) & 255) << outcode::FIRST_DISTANCE;
        if self.viewport_index == 0 {
            return stored;
        }
        let position = self.clip_position(vertex);
        let is_inside = |along: &f32| {
            *along > GUARD_BAND[0] * SUBPIXELS as f32 && *along < GUARD_BAND[1] * SUBPIXELS as f32
        };
        let is_projected = position[3] > 0.0 && self.to_screen(position)[..2].iter().all(is_inside);
        stored & !outcode::UNPROJECTED
            | if is_projected {
                0
            } else {
                outcode::UNPROJECTED
            }
    }

    /// A source vertex that has a screen position.
    pub(super) fn corner(&self, vertex: usize) -> Corner {
        let [x, y, depth, inverse_w]: [u32; SCREEN_WORDS] =
            *self.vertices.get(self.source[vertex] as usize);
        let (position, depth) = if self.viewport_index == 0 {
            (
                [x, y].map(|word| i64::from(word as i32 >> 8)),
                f32::from_bits(depth),
            )
        } else {
            let [x, y, depth] = self.to_screen(self.clip_position(vertex));
            ([x, y].map(|along| along.round_ties_even() as i64), depth)
        };
        let inverse_w = f64::from(f32::from_bits(inverse_w));
        Corner {
            position,
            values: [
                depth.into(),
                inverse_w,
                if vertex == 1 { inverse_w } else { 0.0 },
                if vertex == 2 { inverse_w } else { 0.0 },
            ],
        }
    }
}
