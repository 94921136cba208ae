//! The routines that turn survivors into the records of triangles and of lines.

use scoria_jit::{Bool, F32, I32, LANES, Scalar, U32, argument, choose, for_range, load};

use super::arguments::{Arguments, are_lines, lines_per_primitive, uniforms};
use super::vertices::Vertices;
use super::writer::{Plane, RECORD_BYTES, Survivors, Writer};
use crate::setup::corner::Interpolants;
use crate::setup::rules::{self, BiasFactors};
use crate::state::uniforms::{SUBPIXELS, Uniforms};

/// What the weights of a triangle's second and third vertex gain for each pixel along x and y.
#[derive(Clone, Copy)]
struct WeightSteps {
    second: [F32; 2],
    third: [F32; 2],
}

impl WeightSteps {
    /// They are zero for a triangle without area.
    fn of(vertices: &Vertices) -> WeightSteps {
        let has_area = vertices.area.ne(0);
        let scale = has_area.select(SUBPIXELS as f32 / vertices.area.to_float(), F32::from(0.0));
        let [second, third] = rules::weight_steps(vertices.positions)
            .map(|steps| steps.map(|step| step.to_float() * scale));
        WeightSteps { second, third }
    }

    /// Through the values at the three vertices.
    fn plane(self, [first, second, third]: [F32; 3]) -> Plane {
        let step = |axis: usize| {
            (second - first).mul_add(self.second[axis], (third - first) * self.third[axis])
        };
        Plane {
            value: first,
            steps: [step(0), step(1)],
        }
    }
}

fn depth_bias(vertices: &Vertices, weight_steps: WeightSteps) -> F32 {
    let uniforms = uniforms();
    let is_biased = load!(word uniforms, Uniforms, bias.enabled).ne(0) & !are_lines();
    let biased = || {
        let depths = vertices.depths();
        let steps = weight_steps.plane(depths).steps;
        let factors = BiasFactors {
            slope: load!(float uniforms, Uniforms, bias.slope),
            constant: load!(float uniforms, Uniforms, bias.constant),
            follows_exponent: load!(word uniforms, Uniforms, bias.follows_exponent).ne(0),
            limits: [0, 1].map(|end| load!(float uniforms, Uniforms, bias.limits, end)),
        };
        [rules::depth_bias(&factors, steps, depths)]
    };
    let [bias] = choose(is_biased, biased, || [F32::from(0.0)]);
    bias
}

/// Gives `body` the index of the first of each 16 survivors.
fn for_each_vector(body: impl FnOnce(U32)) {
    let start = U32::from(0);
    let count = load!(word argument(), Arguments, count);
    for_range(start, count, LANES as u32, body);
}

pub(super) fn generate_triangles() {
    for_each_vector(|first| {
        let survivors = Survivors::load(first);
        let vertices = &survivors.vertices;
        let weight_steps = WeightSteps::of(vertices);
        let writer = Writer {
            survivors: &survivors,
            first_record: first * RECORD_BYTES,
            stride: U32::from(RECORD_BYTES),
            is_front: survivors.face_front(),
            first_placement: first,
            is_later_record: Bool::from(false),
            bias: depth_bias(vertices, weight_steps),
        };
        let sign = vertices.area >> (i32::BITS as i32 - 1);
        writer.store_shape(&vertices.positions, sign, Bool::from(true));

        let inverse_ws = vertices.inverse_ws();
        let weight_plane = |steps: [F32; 2], inverse_w: F32| Plane {
            value: F32::from(0.0),
            steps: steps.map(|step| step * inverse_w),
        };
        let planes = Interpolants {
            depth: weight_steps.plane(vertices.depths()),
            inverse_w: weight_steps.plane(inverse_ws),
            weights: [
                weight_plane(weight_steps.second, inverse_ws[1]),
                weight_plane(weight_steps.third, inverse_ws[2]),
            ],
        };
        writer.store_paint(vertices.positions[0], planes);
    });
}

pub(super) fn generate_lines() {
    let lines = lines_per_primitive();
    for_each_vector(|first| {
        let survivors = Survivors::load(first);
        let bias = depth_bias(&survivors.vertices, WeightSteps::of(&survivors.vertices));
        for_range(U32::from(0), lines, 1, |line| {
            let writer = Writer {
                survivors: &survivors,
                first_record: (first * lines + line) * RECORD_BYTES,
                stride: lines * RECORD_BYTES,
                is_front: survivors.face_front(),
                first_placement: first * lines + line * LANES as u32,
                is_later_record: line.ne(0),
                bias,
            };
            write_line(&writer, line);
        });
    });
}

/// Of the values at the three vertices, those at the ends of a line. It runs from the vertex of its index to the next.
fn at_ends<T: Scalar>(line: U32, values: [T; 3]) -> [T; 2] {
    [0, 1].map(|end| {
        let is_first = line.eq(0);
        let of_later_line = line.eq(1).select(values[end + 1], values[(end + 2) % 3]);
        is_first.select(values[end], of_later_line)
    })
}

fn write_line(writer: &Writer, line: U32) {
    let vertices = &writer.survivors.vertices;
    let [xs, ys] = [0, 1].map(|axis| at_ends(line, vertices.positions.map(|point| point[axis])));
    let from = [xs[0], ys[0]];
    let to = [xs[1], ys[1]];
    let [dx, dy] = rules::difference(to, from).map(I32::to_float);
    let length_squared = dx.mul_add(dx, dy * dy);
    let to_side = load!(float argument(), Arguments, half_width) / length_squared.sqrt();
    let side = rules::leftward([dx, dy]).map(|across| (across * to_side).round_to_int());
    let rectangle = rules::line_rectangle([from, to], side);
    writer.store_shape(&rectangle, I32::from(0), length_squared.gt(0.0));

    // How much of the way from one end to the other a pixel along x and y is.
    let shares = [dx, dy].map(|along| along * (SUBPIXELS as f32 / length_squared));
    let zero = F32::from(0.0);
    let inverse_ws = vertices.inverse_ws();
    let at_vertices = Interpolants {
        depth: vertices.depths(),
        inverse_w: inverse_ws,
        weights: [[zero, inverse_ws[1], zero], [zero, zero, inverse_ws[2]]],
    };
    let planes = at_vertices.map(|values| {
        let [start, end] = at_ends(line, values);
        Plane {
            value: start,
            steps: shares.map(|share| (end - start) * share),
        }
    });
    writer.store_paint(from, planes);
}
