//! Culls and sets up 16 filled triangles at a time. Those that are large or need clipping are only marked.

use std::mem::offset_of;

use scoria_jit::{Access, Bool, F32, I32, LANES, Ptr, Routine, U32, Var, argument, choose, for_range, if_then, math};

use super::{Primitive, flags};
use crate::compiler::load;
use crate::geometry::{Batch, Job, Primitives, outcode};
use crate::uniforms::{SUBPIXELS, Uniforms, Viewport};

/// Up to this extent in subpixels, areas and edge functions fit in 32 bits.
const MAX_EXTENT: i32 = 1 << 14;

#[repr(C)]
struct Arguments {
    uniforms: *const Uniforms,
    corners: *const u32,
    ids: *const u32,
    vertices: *const u8,
    records: *mut u8,
    count: u32,
    clip_mask: u32,
    /// Set by the routine, in bytes.
    written: u32,
}

/// Appends a record for each triangle that may be visible.
pub(super) fn run(job: &mut Job, routine: &Routine, clip_mask: u32, primitives: &mut Primitives, batch: &mut Batch) {
    let count = primitives.ids.len();
    primitives.ids.resize(count.next_multiple_of(LANES), 0);
    primitives.corners.resize(3 * primitives.ids.len() + 1, 0);
    let mut arguments = Arguments {
        uniforms: &raw const job.plan.uniforms,
        corners: primitives.corners.as_ptr(),
        ids: primitives.ids.as_ptr(),
        vertices: batch.vertices.as_ptr(),
        records: batch.primitives.reserve((count + 1) * size_of::<Primitive>()),
        count: count as u32,
        clip_mask,
        written: 0,
    };
    // SAFETY: the lists are padded to whole vectors with valid offsets, and there is room for a record more than needed.
    unsafe { routine.run((&raw mut arguments).cast(), &mut job.frames[0]) };
    batch.primitives.advance(arguments.written as usize);
}

struct Triangles {
    offsets: [U32; 3],
    x: [I32; 3],
    y: [I32; 3],
    depth: [F32; 3],
    inverse_w: [F32; 3],
    /// Twice the area, positive if clockwise.
    area: I32,
}

pub(super) fn generate() {
    let (uniforms, count) = (load!(pointer argument(), Arguments, uniforms), load!(word argument(), Arguments, count));
    let (viewport, written) = (uniforms.offset(offset_of!(Uniforms, viewports) as u32), Var::new(U32::from(0)));
    for_range(U32::from(0), count, LANES as u32, |first| {
        let corners = load!(pointer argument(), Arguments, corners).offset(first * 12).gather(
            U32::lane_index() * 12,
            0,
            3,
            Access::Invariant,
        );
        let rows = [0, 1, 2].map(|corner| {
            load!(pointer argument(), Arguments, vertices).gather(corners[corner], 0, 4, Access::Invariant)
        });
        let [x, y] = [0, 1].map(|axis| [0, 1, 2].map(|corner| rows[corner][axis].signed() >> 8));
        let [depth, inverse_w] = [2, 3].map(|word| [0, 1, 2].map(|corner| rows[corner][word].as_float()));
        let outcode = |join: fn(U32, U32) -> U32| {
            let [low, high] = [0, 1].map(|word| join(join(rows[0][word], rows[1][word]), rows[2][word]) & 255);
            low | (high << outcode::FIRST_DISTANCE)
        };
        let is_candidate =
            (U32::lane_index() + first).lt(count) & (outcode(|a, b| a & b) & !outcode::UNPROJECTED).eq(0);

        let [low, high] = [I32::min, I32::max]
            .map(|pick: fn(I32, I32) -> I32| [x, y].map(|along| pick(pick(along[0], along[1]), along[2])));
        let is_small = (high[0] - low[0]).max(high[1] - low[1]).lt(MAX_EXTENT);
        let is_plain = is_small & (outcode(|a, b| a | b) & load!(word argument(), Arguments, clip_mask)).eq(0);
        let reach = load!(word uniforms, Uniforms, sample_reach).signed();
        let own = [
            low.map(|low| (low + (SUBPIXELS / 2 - 1 - reach)) >> 8),
            high.map(|high| (high + (reach - SUBPIXELS / 2)) >> 8),
        ];
        let bounds = [
            [0, 1].map(|axis| own[0][axis].max(load!(word viewport, Viewport, first, axis).signed())),
            [0, 1].map(|axis| own[1][axis].min(load!(word viewport, Viewport, last, axis).signed())),
        ];
        let area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]);
        let is_kept = (area.lt(0) & load!(word uniforms, Uniforms, culls, 0).eq(0))
            | (area.gt(0) & load!(word uniforms, Uniforms, culls, 1).eq(0));
        let survives =
            is_candidate & (!is_plain | (is_kept & bounds[0][0].le(bounds[1][0]) & bounds[0][1].le(bounds[1][1])));

        if_then(survives.any(), || {
            let [packed, own] = [bounds, own].map(|bounds| bounds.map(|[x, y]| (x | (y << 16)).unsigned()));
            let is_front = area
                .gt(0)
                .select(load!(word uniforms, Uniforms, is_front, 1), load!(word uniforms, Uniforms, is_front, 0));
            let flags = is_front * flags::FRONT
                | (packed[0].ne(own[0]) | packed[1].ne(own[1])).then_word(flags::BOUNDED)
                | (!is_plain).then_word(flags::UNFINISHED);
            // A lane that does not survive writes where the next survivor will, which then overwrites it.
            let before = math::count_ones(survives.bits() & U32::per_lane(|lane| (1 << lane) - 1));
            let records = load!(pointer argument(), Arguments, records).offset(written.get());
            let store =
                |at: usize, row: [U32; 4]| records.scatter(before * size_of::<Primitive>() as u32, at, 16, &row);
            let triangles = Triangles { offsets: [corners[0], corners[1], corners[2]], x, y, depth, inverse_w, area };
            let remainders = triangles.store_edges(bounds[0], &store);
            store(offset_of!(Primitive, bounds), [packed[0], packed[1], remainders, flags]);
            triangles.store_planes(uniforms, &store);
            let id = load!(pointer argument(), Arguments, ids).offset(first * 4).load_vector(0, Access::Invariant);
            store(
                offset_of!(Primitive, vertices),
                [triangles.offsets[0], triangles.offsets[1], triangles.offsets[2], id],
            );
            written.set(written.get() + math::count_ones(survives.bits()) * size_of::<Primitive>() as u32);
        });
    });
    argument().store(offset_of!(Arguments, written), written.get());
}

impl Triangles {
    /// Evaluates each edge at the centre of a nearby pixel, where it is exact. Returns the remainders.
    fn store_edges(&self, [column, row]: [I32; 2], store: &dyn Fn(usize, [U32; 4])) -> U32 {
        let (zero, sign) = (U32::from(0), self.area >> 31);
        let (mut a, mut b, mut c, mut remainders) = ([zero; 4], [zero; 4], [zero; 4], zero);
        for (edge, (from, to)) in [(0, 1), (1, 2), (2, 0)].into_iter().enumerate() {
            let [along_x, along_y] =
                [self.y[from] - self.y[to], self.x[to] - self.x[from]].map(|step| (step ^ sign) - sign);
            let is_top_left: Bool = along_x.gt(0) | (along_x.eq(0) & along_y.gt(0));
            let [x, y] =
                [(column, self.x[from]), (row, self.y[from])].map(|(pixel, from)| (pixel << 8) + SUBPIXELS / 2 - from);
            let value = along_x * x + along_y * y - (!is_top_left).then_word(1).signed();
            (a[edge], b[edge], c[edge]) =
                (along_x.unsigned(), along_y.unsigned(), ((value >> 8) - along_x * column - along_y * row).unsigned());
            remainders = remainders | ((value.unsigned() & 255) << (8 * edge as u32));
        }
        [(offset_of!(Primitive, a), a), (offset_of!(Primitive, b), b), (offset_of!(Primitive, c), c)]
            .into_iter()
            .for_each(|(at, row)| store(at, row));
        remainders
    }

    fn store_planes(&self, uniforms: Ptr, store: &dyn Fn(usize, [U32; 4])) {
        let scale = SUBPIXELS as f32 / self.area.to_float();
        let step = |to: I32, from: I32| (to - from).to_float() * scale;
        // How the weights of the second and the third vertex change from pixel to pixel.
        let second = [step(self.y[2], self.y[0]), step(self.x[0], self.x[2])];
        let third = [step(self.y[0], self.y[1]), step(self.x[1], self.x[0])];
        let steps = |values: [F32; 3]| {
            [0, 1].map(|axis| (values[1] - values[0]).mul_add(second[axis], (values[2] - values[0]) * third[axis]))
        };
        let store_plane = |at: usize, value: F32, [along_x, along_y]: [F32; 2], rider: F32| {
            store(at, [value, along_x, along_y, rider].map(F32::bits))
        };
        let [origin_x, origin_y] = [self.x[0], self.y[0]].map(|along| along.to_float() / SUBPIXELS as f32);

        let slopes = steps(self.depth);
        let biased = || {
            let largest = self.depth[0].abs().max(self.depth[1].abs()).max(self.depth[2].abs());
            let magnitude = load!(word uniforms, Uniforms, bias.follows_exponent)
                .ne(0)
                .select((largest.bits() & 0x7f80_0000).as_float(), F32::from(1.0));
            let bias = slopes[0].abs().max(slopes[1].abs()) * load!(float uniforms, Uniforms, bias.slope)
                + load!(float uniforms, Uniforms, bias.constant) * magnitude;
            [self.depth[0]
                + bias.clamp(
                    load!(float uniforms, Uniforms, bias.limits, 0),
                    load!(float uniforms, Uniforms, bias.limits, 1),
                )]
        };
        let [depth] = choose(load!(word uniforms, Uniforms, bias.enabled).ne(0), biased, || [self.depth[0]]);
        store_plane(offset_of!(Primitive, depth), depth, slopes, origin_x);
        store_plane(offset_of!(Primitive, inverse_w), self.inverse_w[0], steps(self.inverse_w), origin_y);
        for (index, steps) in [second, third].into_iter().enumerate() {
            let inverse_w = self.inverse_w[1 + index];
            store_plane(
                offset_of!(Primitive, weights) + 16 * index,
                F32::from(0.0),
                steps.map(|step| step * inverse_w),
                1.0 / inverse_w,
            );
        }
    }
}
