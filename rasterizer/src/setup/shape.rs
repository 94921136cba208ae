//! Exact edge functions, and the step from a shape to a record in the bins.

use arrayvec::ArrayVec;

use super::batch::Entry;
use super::corner::{Gradients, Point, difference};
use super::primitive::PackedBounds;
use super::{Extras, Flags, PackedPixel, Primitive, RecordInTile, Setup};
use crate::state::uniforms::SUBPIXELS;
use crate::state::{TILE_SHIFT, TILE_SIZE};

pub(super) const PIXEL: i64 = SUBPIXELS as i64;
pub(super) const HALF_PIXEL: i64 = PIXEL / 2;

/// Inside where `a × x + b × y + c ≥ 0`, in subpixels.
#[derive(Clone, Copy, Default)]
pub(super) struct Edge {
    pub a: i64,
    pub b: i64,
    pub c: i64,
}

impl Edge {
    /// Has the inside on its right on screen, and includes the points on it.
    pub fn closed(from: Point, to: Point) -> Edge {
        let [dx, dy] = difference(to, from);
        Edge {
            a: -dy,
            b: dx,
            c: dy * from[0] - dx * from[1],
        }
    }

    /// Includes the points on it only if it is a top or a left edge.
    pub fn top_left(from: Point, to: Point) -> Edge {
        let edge = Edge::closed(from, to);
        Edge {
            c: edge.c - i64::from((edge.a, edge.b) <= (0, 0)),
            ..edge
        }
    }

    pub fn at_centre_of(&self, [x, y]: [i64; 2]) -> i64 {
        self.a * (x * PIXEL + HALF_PIXEL) + self.b * (y * PIXEL + HALF_PIXEL) + self.c
    }

    /// Moves it outward, so that a point is inside if any of the square with this half side around it was.
    pub fn grown(self, half_side: i64) -> Edge {
        Edge {
            c: self.c + (self.a.abs() + self.b.abs()) * half_side,
            ..self
        }
    }
}

/// The first and the last pixel along x and y.
pub(super) type Bounds = [[i64; 2]; 2];

/// The pixels whose centres are within `reach` of the points' bounding box.
pub(super) fn bounds_of(points: &[Point], reach: i64) -> Bounds {
    let extreme = |pick: fn(i64, i64) -> i64| {
        [0, 1].map(|axis| {
            points
                .iter()
                .map(|point| point[axis])
                .reduce(pick)
                .unwrap_or(0)
        })
    };
    [
        extreme(i64::min).map(|low| (low - reach + HALF_PIXEL - 1) >> 8),
        extreme(i64::max).map(|high| (high + reach - HALF_PIXEL) >> 8),
    ]
}

pub(super) struct Shape {
    pub edges: ArrayVec<Edge, 4>,
    pub bounds: Bounds,
    pub flags: Flags,
}

/// What is drawn on a shape.
#[derive(Clone, Copy)]
pub(super) struct Paint {
    pub gradients: Gradients,
    pub extras: Option<Extras>,
    pub flags: Flags,
    pub bias: f32,
}

impl Paint {
    pub fn new(gradients: Gradients, bias: f32) -> Paint {
        Paint {
            gradients,
            extras: None,
            flags: Flags::NONE,
            bias,
        }
    }
}

impl Setup<'_> {
    /// Covers the samples inside a clockwise polygon of three or four corners, by the top-left rule.
    #[inline]
    pub(super) fn fill_samples<const N: usize>(&mut self, corners: [Point; N], paint: &Paint) {
        let edges = (0..N)
            .map(|index| Edge::top_left(corners[index], corners[(index + 1) % N]))
            .collect();
        let shape = Shape {
            edges,
            bounds: bounds_of(&corners, self.uniforms.sample_reach.into()),
            flags: Flags::NONE,
        };
        if self.state.reports_full_coverage {
            self.emit_by_coverage(shape, &corners, paint)
        } else {
            self.emit(&shape, paint)
        }
    }

    pub(super) fn scissored(&self, [first, last]: Bounds) -> Option<Bounds> {
        let viewport = self.viewport();
        let cut = [
            [0, 1].map(|axis| first[axis].max(viewport.first[axis].into())),
            [0, 1].map(|axis| last[axis].min(viewport.last[axis].into())),
        ];
        (cut[0][0] <= cut[1][0] && cut[0][1] <= cut[1][1]).then_some(cut)
    }

    #[inline]
    pub(super) fn emit(&mut self, shape: &Shape, paint: &Paint) {
        let Some(bounds) = self.scissored(shape.bounds) else {
            return;
        };
        let gradients = &paint.gradients;
        let origin = paint
            .gradients
            .origin
            .position
            .map(|along| along as f32 / SUBPIXELS as f32);
        let mut record = Primitive {
            bounds: PackedBounds {
                first: PackedPixel::new(bounds[0]),
                last: PackedPixel::new(bounds[1]),
            },
            flags: shape.flags
                | paint.flags
                | Flags::FRONT.when(self.is_front)
                | Flags::BOUNDED.when(bounds != shape.bounds)
                | Flags::of_viewport(self.viewport_index),
            bias: paint.bias,
            depth: gradients.plane(0, origin[0]),
            inverse_w: gradients.plane(1, origin[1]),
            weights: [1, 2]
                .map(|vertex| gradients.plane(1 + vertex, self.clip_position(vertex)[3])),
            vertices: self.source,
            id: self.id,
            ..Primitive::default()
        };

        for (index, edge) in shape.edges.iter().enumerate() {
            let c = edge.at_centre_of([0, 0]);
            record.a[index] = edge.a as i32;
            record.b[index] = edge.b as i32;
            record.c[index] = (c >> 8) as i32;
            record.flags = record.flags | Flags::of_remainder(index, (c as u32 >> 4) & 15);
        }
        let offset = self.primitives.push(bytemuck::bytes_of(&record));
        for extras in paint.extras.iter() {
            let _ = self.primitives.push(bytemuck::bytes_of(extras));
        }
        let is_small = |edge: &Edge| edge.a.abs() + edge.b.abs() < 1 << 14;
        if (0..2).all(|axis| shape.bounds[1][axis] - shape.bounds[0][axis] < 32)
            && shape.edges.iter().all(is_small)
        {
            let tiles = bounds.map(|pixel| pixel.map(|along| (along >> TILE_SHIFT) as u32));
            self.binner.add_to_all(
                tiles,
                self.layer,
                Entry {
                    primitive: RecordInTile::new(offset),
                    draw: self.draw,
                },
            );
        } else {
            self.bin_large(&shape.edges, bounds, offset);
        }
    }

    /// Leaves out the tiles that are outside an edge, and marks the edges that a tile is wholly inside.
    fn bin_large(&mut self, edges: &[Edge], [first, last]: Bounds, primitive: u32) {
        let half_tile = i64::from(TILE_SIZE) * HALF_PIXEL;
        for row in first[1] >> TILE_SHIFT..=last[1] >> TILE_SHIFT {
            for column in first[0] >> TILE_SHIFT..=last[0] >> TILE_SHIFT {
                let [x, y] = [column, row].map(|tile| (2 * tile + 1) * half_tile);
                let ranges = edges.iter().map(|edge| {
                    (
                        edge.a * x + edge.b * y + edge.c,
                        (edge.a.abs() + edge.b.abs()) * half_tile,
                    )
                });
                if ranges.clone().all(|(middle, spread)| middle + spread >= 0) {
                    let crossing = ranges
                        .enumerate()
                        .fold(0, |bits, (index, (middle, spread))| {
                            bits | u32::from(middle < spread) << index
                        });
                    let entry = Entry {
                        primitive: RecordInTile::crossed_by(primitive, crossing),
                        draw: self.draw,
                    };
                    self.binner
                        .add([column as u32, row as u32, self.layer], entry);
                }
            }
        }
    }
}
