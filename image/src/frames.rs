//! Copies texels at the edges of a slice to the frames that repeat them.
//!
//! Only what was just written is copied, so threads that write different texels do not disturb each other.

use std::ops::Range;

use scoria_jit::{F32, U32, evaluate};
use scoria_runtime::with_standard_float_mode;

use crate::surface::{Cuboid, Surface};

pub(crate) const CUBE_FACES: u32 = 6;

/// Brings the opposite sides of each slice's frame up to date.
pub(crate) fn wrap(surface: &Surface, written: Cuboid) {
    let [columns, rows, slices] = written.within(surface);
    if columns.is_empty() {
        return;
    }
    for slice in slices {
        for y in rows.clone() {
            let y = y as i32;
            wrap_row(surface, slice, [y, y], &columns);
            for beyond in repeats_of(y, surface.height) {
                let row =
                    |y| surface.framed_row([columns.start as i32, y], slice, columns.len() as u32);
                row(beyond).copy_from(row(y));
                wrap_row(surface, slice, [y, beyond], &columns);
            }
        }
    }
}

/// The places in the frame that repeat an index along one axis.
fn repeats_of(index: i32, size: u32) -> impl Iterator<Item = i32> {
    let size = size as i32;
    let after = (index == 0).then_some(size);
    let before = (index == size - 1).then_some(-1);
    after.into_iter().chain(before)
}

/// Copies the ends of one row, if they are among the columns, beyond the other ends of another.
fn wrap_row(surface: &Surface, slice: u32, [from, to]: [i32; 2], columns: &Range<u32>) {
    for x in [columns.start, columns.end - 1] {
        for beyond in repeats_of(x as i32, surface.width) {
            let texel = surface.framed_row([x as i32, from], slice, 1);
            surface.framed_row([beyond, to], slice, 1).copy_from(texel);
        }
    }
}

/// A texel of a cube, as the direction from the cube's centre. It is doubled, so that all is whole numbers.
#[derive(Clone, Copy)]
struct Direction([i32; 3]);

impl Direction {
    fn of_texel(face: u32, [x, y]: [i32; 2], size: i32) -> Direction {
        let s = 2 * x + 1 - size;
        let t = 2 * y + 1 - size;
        Direction(match face {
            0 => [size, -t, -s],
            1 => [-size, -t, s],
            2 => [s, size, t],
            3 => [s, -size, -t],
            4 => [s, -t, size],
            _ => [-s, -t, -size],
        })
    }

    /// The face that lies across an axis on this side, and the place there.
    fn on_face(self, axis: usize, size: i32) -> (u32, [i32; 2]) {
        let [x, y, z] = self.0;
        let face = 2 * axis as u32 + u32::from(self.0[axis] < 0);
        let along = match face {
            0 => [-z, -y],
            1 => [z, -y],
            2 => [x, z],
            3 => [x, -z],
            4 => [x, -y],
            _ => [-x, -y],
        };
        (face, along.map(|along| (along + size).div_euclid(2)))
    }
}

/// For a texel at an edge of its face, the face across that edge and the place in its frame.
fn across(face: u32, texel: [i32; 2], outward: [i32; 2], size: i32) -> (u32, [i32; 2]) {
    let beyond = [texel[0] + outward[0], texel[1] + outward[1]];
    let Direction(mut direction) = Direction::of_texel(face, beyond, size);
    let neighbour_axis = (0..3)
        .find(|&axis| direction[axis].abs() > size)
        .unwrap_or(0);
    // Seen from the neighbour, this face's texel lies one step beyond the edge.
    let own_axis = face as usize / 2;
    direction[own_axis] += direction[own_axis].signum();
    Direction(direction).on_face(neighbour_axis, size)
}

/// Brings the sides of the frames of neighbouring faces up to date. The surface has whole cubes first.
pub(crate) fn join_cube_edges(surface: &Surface, written: Cuboid) {
    let [columns, rows, slices] = written.within(surface);
    let size = surface.width as i32;
    for slice in slices.filter(|&slice| is_in_cube(surface, slice)) {
        let face = slice % CUBE_FACES;
        let copy_across = |texel: [i32; 2], outward: [i32; 2]| {
            let (neighbour, place) = across(face, texel, outward, size);
            let target = surface.framed_row(place, slice - face + neighbour, 1);
            target.copy_from(surface.framed_row(texel, slice, 1));
        };
        for (edge, step) in [(0, -1), (size - 1, 1)] {
            if columns.contains(&(edge as u32)) {
                for y in rows.clone() {
                    copy_across([edge, y as i32], [step, 0]);
                }
            }
            if rows.contains(&(edge as u32)) {
                for x in columns.clone() {
                    copy_across([x as i32, edge], [0, step]);
                }
            }
        }
    }
}

fn is_in_cube(surface: &Surface, slice: u32) -> bool {
    slice / CUBE_FACES < surface.slices / CUBE_FACES
}

/// Where three faces meet there is no fourth texel, and their average stands in.
pub(crate) fn fill_cube_corners(surface: &Surface, written: Cuboid) {
    let [_, _, slices] = written.within(surface);
    let size = surface.width as i32;
    let last_cube = slices
        .end
        .div_ceil(CUBE_FACES)
        .min(surface.slices / CUBE_FACES);
    for cube in slices.start / CUBE_FACES..last_cube {
        for corner in 0..8 {
            let signs = [1, 2, 4].map(|bit| if corner & bit == 0 { 1 } else { -1 });
            let face_across =
                |axis: usize| cube * CUBE_FACES + Direction(signs).on_face(axis, size).0;
            if !(0..3).any(|axis| slices.contains(&face_across(axis))) {
                continue;
            }
            let texel_at = |axis: usize, reach: i32| {
                let mut direction = signs.map(|sign| sign * reach);
                direction[axis] = signs[axis] * size;
                let (face, place) = Direction(direction).on_face(axis, size);
                surface.framed_row(place, cube * CUBE_FACES + face, 1)
            };
            let texels: [[u32; 4]; 3] = [0, 1, 2].map(|axis| texel_at(axis, size - 1).read(0));
            // A copy by the host runs on the application's thread, which may be in any mode.
            let average = with_standard_float_mode(|| average(surface, texels));
            for axis in 0..3 {
                texel_at(axis, size + 1).write(0, bytemuck::bytes_of(&average));
            }
        }
    }
}

fn average(surface: &Surface, texels: [[u32; 4]; 3]) -> [u32; 4] {
    let format = surface.format;
    if texels == [texels[0]; 3] || format.is_integer() {
        return texels[0];
    }
    let colour = evaluate(|| {
        let mut sums = [F32::from(0.0); 4];
        for texel in texels {
            let colour = format.decode(&texel.map(U32::from));
            for (sum, channel) in sums.iter_mut().zip(colour) {
                *sum = *sum + channel.as_float();
            }
        }
        sums.map(|sum| (sum / 3.0).bits()).to_vec()
    });
    format.clear_texel(std::array::from_fn(|channel| colour[channel]))
}
