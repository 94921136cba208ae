//! Writes the records of triangles and of lines.

use std::mem::offset_of;

use scoria_jit::{Access, Bool, F32, I32, LANES, U32, argument, choose, for_range, if_then, load};

use super::{Arguments, Bounds, UNFINISHED, Vertices, extremes, pixel_bounds, placement, uniforms};
use crate::setup::{Flags, PackedPixel, Primitive};
use crate::state::TILE_SHIFT;
use crate::state::uniforms::{SUBPIXELS, Uniforms};

const RECORD_BYTES: u32 = size_of::<Primitive>() as u32;

/// Sixteen survivors.
struct Survivors {
    vertices: Vertices,
    /// The corners and the ID.
    row: [U32; 4],
    is_unfinished: Bool,
    /// How the weights of the second and the third vertex change from pixel to pixel.
    weight_steps: [[F32; 2]; 2],
}

/// Writes one record for each lane.
struct Writer {
    /// The index of the first lane's record, and how many records each lane has.
    first: U32,
    each: U32,
    placements: U32,
    bias: F32,
}

/// A value at the origin, and its steps along x and y.
type Plane = [F32; 3];

impl Survivors {
    fn load(first: U32) -> Survivors {
        let row = load!(pointer argument(), Arguments, survivors)
            .offset(first * 16)
            .gather(U32::lane_index() * 16, 0, 4, Access::Invariant);
        let is_unfinished = (row[0] & UNFINISHED).ne(0);
        let row = [row[0] & !UNFINISHED, row[1], row[2], row[3]];
        let vertices = Vertices::load([row[0], row[1], row[2]]);
        let x = vertices.x;
        let y = vertices.y;
        let scale = vertices
            .area
            .ne(0)
            .select(SUBPIXELS as f32 / vertices.area.to_float(), F32::from(0.0));
        let weight_steps = [[y[2] - y[0], x[0] - x[2]], [y[0] - y[1], x[1] - x[0]]]
            .map(|steps| steps.map(|step| step.to_float() * scale));
        Survivors {
            vertices,
            row,
            is_unfinished,
            weight_steps,
        }
    }

    fn plane(&self, values: [F32; 3]) -> Plane {
        let [second, third] = self.weight_steps;
        let [along_x, along_y] = [0, 1].map(|axis| {
            (values[1] - values[0]).mul_add(second[axis], (values[2] - values[0]) * third[axis])
        });
        [values[0], along_x, along_y]
    }

    fn bias(&self) -> F32 {
        let depths = self.vertices.floats(2);
        let uniforms = uniforms();
        let bias = || {
            let [_, along_x, along_y] = self.plane(depths);
            let largest = depths[0].abs().max(depths[1].abs()).max(depths[2].abs());
            let magnitude = load!(word uniforms, Uniforms, bias.follows_exponent)
                .ne(0)
                .select((largest.bits() & 0x7f80_0000).as_float(), F32::from(1.0));
            let bias = along_x.abs().max(along_y.abs())
                * load!(float uniforms, Uniforms, bias.slope)
                + load!(float uniforms, Uniforms, bias.constant) * magnitude;
            [bias.clamp(
                load!(float uniforms, Uniforms, bias.limits, 0),
                load!(float uniforms, Uniforms, bias.limits, 1),
            )]
        };
        choose(
            load!(word uniforms, Uniforms, bias.enabled).ne(0)
                & load!(word argument(), Arguments, lines).ne(1),
            bias,
            || [F32::from(0.0)],
        )[0]
    }

    fn is_front(&self) -> Bool {
        let area = self.vertices.area;
        let [anticlockwise, clockwise] =
            [0, 1].map(|winding| load!(word uniforms(), Uniforms, is_front, winding).ne(0));
        (area.lt(0) & anticlockwise)
            | (area.gt(0) & clockwise)
            | load!(word argument(), Arguments, lines).eq(1)
    }
}

impl Writer {
    fn store(&self, at: usize, row: [U32; 4]) {
        let records =
            load!(pointer argument(), Arguments, records).offset(self.first * RECORD_BYTES);
        records.scatter(U32::lane_index() * (self.each * RECORD_BYTES), at, 16, &row);
    }

    /// Writes the edges and the bounds of a polygon, which is clockwise unless `sign` is −1.
    fn store_shape(&self, survivors: &Survivors, x: &[I32], y: &[I32], sign: I32, is_wanted: Bool) {
        let [own, bounds] = pixel_bounds(extremes(x, y), I32::from(0));
        let [column, row] = bounds[0];
        let zero = U32::from(0);
        let mut a = [zero; 4];
        let mut b = [zero; 4];
        let mut c = [zero; 4];
        let mut remainders = Flags(zero);
        // Negative if the centre is outside, for the first pixel and its three neighbours.
        let mut margins = [I32::from(0); 4];
        for (edge, next) in (0..x.len()).map(|edge| (edge, (edge + 1) % x.len())) {
            let [along_x, along_y] =
                [y[edge] - y[next], x[next] - x[edge]].map(|step| (step ^ sign) - sign);
            let is_top_left = along_x.gt(0) | (along_x.eq(0) & along_y.gt(0));
            // Evaluated at the first pixel, where it is small enough to be exact.
            let [dx, dy] = [(column, x[edge]), (row, y[edge])]
                .map(|(pixel, from)| (pixel << 8) + SUBPIXELS / 2 - from);
            let value = along_x * dx + along_y * dy - (!is_top_left).then_word(1).signed();
            let first = value >> 8;
            a[edge] = along_x.unsigned();
            b[edge] = along_y.unsigned();
            c[edge] = (first - along_x * column - along_y * row).unsigned();
            remainders = remainders | Flags::of_remainder(edge, value.unsigned().field(4, 4));
            for (margin, value) in margins.iter_mut().zip([
                first,
                first + along_x,
                first + along_y,
                first + along_x + along_y,
            ]) {
                *margin = *margin | value;
            }
        }
        let [packed, own] =
            [bounds, own].map(|bounds| bounds.map(|pixel| PackedPixel::of_lanes(pixel).0));
        let flags = Flags::FRONT.in_lanes(survivors.is_front())
            | Flags::BOUNDED.in_lanes(packed[0].ne(own[0]) | packed[1].ne(own[1]));
        self.store(offset_of!(Primitive, a), a);
        self.store(offset_of!(Primitive, b), b);
        self.store(offset_of!(Primitive, c), c);
        self.store(
            offset_of!(Primitive, bounds),
            [
                packed[0],
                packed[1],
                self.bias.bits(),
                (flags | remainders).0,
            ],
        );
        self.store_placement(
            survivors,
            bounds,
            is_wanted,
            (margins[0] & margins[1] & margins[2] & margins[3]).lt(0),
        );
    }

    /// `misses` says that none of the first two by two pixel centres is inside.
    fn store_placement(
        &self,
        survivors: &Survivors,
        [first, last]: Bounds,
        is_wanted: Bool,
        misses: Bool,
    ) {
        let [width, height] = [0, 1].map(|axis| last[axis] - first[axis]);
        let only_centres_count = load!(word uniforms(), Uniforms, sample_reach).eq(0);
        let is_empty = !is_wanted
            | (width | height).lt(0)
            | (misses & (width | height).lt(2) & only_centres_count);
        let [first, last] =
            [first, last].map(|pixel| pixel.map(|along| along.unsigned() >> TILE_SHIFT));
        let spans = first[0].ne(last[0]).then_word(placement::SPANS_COLUMNS)
            | first[1].ne(last[1]).then_word(placement::SPANS_ROWS);
        // Only the first record of an unfinished primitive stands for it.
        let unfinished = self.placements.eq(self.first).select(
            U32::from(placement::UNFINISHED),
            U32::from(placement::EMPTY),
        );
        let place = survivors.is_unfinished.select(
            unfinished,
            is_empty.select(
                U32::from(placement::EMPTY),
                first[0] | (first[1] << 8) | spans,
            ),
        );
        load!(pointer argument(), Arguments, placements)
            .offset(self.placements * 4)
            .store_vector(0, place);
    }

    /// The planes are those of depth, of 1/w and of the two weights, from the vertex at `origin`.
    fn store_paint(&self, survivors: &Survivors, origin: [I32; 2], planes: [Plane; 4]) {
        let [origin_x, origin_y] = origin.map(|along| along.to_float() / SUBPIXELS as f32);
        let store = |at: usize, [value, along_x, along_y]: Plane, rider: F32| {
            self.store(at, [value, along_x, along_y, rider].map(F32::bits))
        };
        store(offset_of!(Primitive, depth), planes[0], origin_x);
        store(offset_of!(Primitive, inverse_w), planes[1], origin_y);
        if_then(load!(word argument(), Arguments, is_shaded).ne(0), || {
            for index in 0..2 {
                store(
                    offset_of!(Primitive, weights) + 16 * index,
                    planes[2 + index],
                    1.0 / survivors.vertices.floats(3)[1 + index],
                );
            }
            self.store(offset_of!(Primitive, vertices), survivors.row);
        });
    }
}

pub(super) fn generate_triangles() {
    for_range(
        U32::from(0),
        load!(word argument(), Arguments, count),
        LANES as u32,
        |first| {
            let survivors = Survivors::load(first);
            let writer = Writer {
                first,
                each: U32::from(1),
                placements: first,
                bias: survivors.bias(),
            };
            let Vertices { x, y, area, .. } = &survivors.vertices;
            let inverse_w = survivors.vertices.floats(3);
            writer.store_shape(&survivors, x, y, *area >> 31, Bool::from(true));
            let depth = survivors.plane(survivors.vertices.floats(2));
            let weight = |index: usize| {
                [
                    F32::from(0.0),
                    survivors.weight_steps[index][0] * inverse_w[1 + index],
                    survivors.weight_steps[index][1] * inverse_w[1 + index],
                ]
            };
            writer.store_paint(
                &survivors,
                [x[0], y[0]],
                [depth, survivors.plane(inverse_w), weight(0), weight(1)],
            );
        },
    );
}

pub(super) fn generate_lines() {
    let each = load!(word argument(), Arguments, lines);
    for_range(
        U32::from(0),
        load!(word argument(), Arguments, count),
        LANES as u32,
        |first| {
            let survivors = Survivors::load(first);
            let vertices = &survivors.vertices;
            let bias = survivors.bias();
            let zero = F32::from(0.0);
            let depth = vertices.floats(2);
            let inverse_w = vertices.floats(3);
            for_range(U32::from(0), each, 1, |line| {
                let ends = |values: [U32; 3]| {
                    [0, 1].map(|step| {
                        line.eq(0).select(
                            values[step],
                            line.eq(1).select(values[step + 1], values[(step + 2) % 3]),
                        )
                    })
                };
                let [x, y] = [vertices.x, vertices.y]
                    .map(|along| ends(along.map(I32::unsigned)).map(U32::signed));
                let [dx, dy] = [x, y].map(|along| (along[1] - along[0]).to_float());
                let length_squared = dx.mul_add(dx, dy * dy);
                let to_side =
                    load!(float argument(), Arguments, half_width) / length_squared.sqrt();
                let corners = |ends: [I32; 2], across: F32| {
                    let side = (across * to_side).round_to_int();
                    [
                        ends[0] + side,
                        ends[1] + side,
                        ends[1] - side,
                        ends[0] - side,
                    ]
                };
                let writer = Writer {
                    first: first * each + line,
                    each,
                    placements: first * each + line * LANES as u32,
                    bias,
                };
                writer.store_shape(
                    &survivors,
                    &corners(x, dy),
                    &corners(y, -dx),
                    I32::from(0),
                    length_squared.gt(0.0),
                );

                let steps = [dx, dy].map(|along| along * (SUBPIXELS as f32 / length_squared));
                let planes = [
                    depth,
                    inverse_w,
                    [zero, inverse_w[1], zero],
                    [zero, zero, inverse_w[2]],
                ]
                .map(|values| {
                    let [from, to] = ends(values.map(F32::bits)).map(U32::as_float);
                    [from, (to - from) * steps[0], (to - from) * steps[1]]
                });

                writer.store_paint(&survivors, [x[0], y[0]], planes);
            });
        },
    );
}
